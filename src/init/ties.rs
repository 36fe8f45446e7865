//! Whose each deployment is: by what its Dockerfile builds, by what it mounts, or by the name of its image.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::images::{RUNTIMES, STOCK, image_name, is_stock};
use super::names::Names;
use super::repository::{Repository, is_side_folder};
use crate::loader::file_names::words;
use crate::parse::code::Language;
use crate::platform::Sighting;
use crate::source::paths;
use crate::source::strings::is_among;

/// They hold the Dockerfiles of code that is elsewhere.
const BUILD_FOLDERS: &str =
    "docker dockerfiles build deploy deployment deployments compose containers infra ops ci packaging devcontainer cmd";

/// What may turn out to be a service.
pub struct Candidate<'s> {
    /// Its folder. A published image has none.
    pub home: Option<PathBuf>,
    pub deployments: Vec<Tie<'s>>,
}

#[derive(Clone, Copy)]
pub struct Tie<'s> {
    pub sighting: &'s Sighting,
    /// Nothing speaks for it but that the repository has no other service.
    pub is_guess: bool,
    /// Its deployment has no other image that could be ours.
    pub is_alone: bool,
}

/// Every package and built folder, and the deployments that are no one's.
pub fn tie<'s>(repository: &Repository<'_>, sightings: &'s [Sighting]) -> (Vec<Candidate<'s>>, Vec<&'s Sighting>) {
    let mut names = Names::of(repository);
    let built = Vec::from_iter(sightings.iter().map(|sighting| built_from(repository, sighting, &names)));
    for (sighting, home) in sightings.iter().zip(&built).filter_map(|(sighting, home)| Some((sighting, home.as_ref()?)))
    {
        sighting.image.iter().for_each(|image| _ = names.images.insert(image.clone(), home.clone()));
        names.add(&sighting.name, home);
    }
    let mut homes: BTreeMap<PathBuf, Vec<Tie<'s>>> = BTreeMap::from([(repository.folder.to_owned(), Vec::new())]);
    let packages =
        repository.packages.iter().filter(|(folder, package)| !package.is_library && !repository.is_aside(folder));
    homes.extend(packages.map(|(folder, _)| (folder.clone(), Vec::new())));
    let (only, mut others, mut taken) = (only_home(repository, &homes), Vec::new(), HashSet::default());
    for (sighting, built) in sightings.iter().zip(built) {
        let is_pulled = sighting.build.is_none();
        let home = built
            .or_else(|| is_pulled.then(|| mounted(repository, sighting).or_else(|| names.home_of(sighting))).flatten());
        match home
            .filter(|_| !repository.is_aside(paths::folder_of(&sighting.place)) && !is_side_folder(&sighting.name))
        {
            Some(home) => {
                taken.insert(&sighting.place);
                homes.entry(home).or_default().push(Tie { sighting, is_guess: false, is_alone: false });
            }
            None => others.push(sighting),
        }
    }
    let is_open = |sighting: &&Sighting| {
        sighting.build.is_none()
            && !is_stock(sighting)
            && !taken.contains(&sighting.place)
            && !repository.is_aside(paths::folder_of(&sighting.place))
    };
    let (open, others): (Vec<_>, Vec<_>) = others.into_iter().partition(|sighting| only.is_some() && is_open(sighting));
    let mut images: HashMap<&Path, BTreeSet<&str>> = HashMap::default();
    open.iter().for_each(|sighting| _ = images.entry(&sighting.place).or_default().insert(image_name(sighting)));
    let guess = |sighting: &'s Sighting| Tie {
        sighting,
        is_guess: true,
        is_alone: images[sighting.place.as_path()].len() == 1,
    };
    only.into_iter().for_each(|home| homes.entry(home).or_default().extend(open.iter().copied().map(guess)));
    (homes.into_iter().map(|(home, deployments)| Candidate { home: Some(home), deployments }).collect(), others)
}

/// For a repository that only deploys: each image that is no database or the like.
pub fn published(sightings: &[Sighting]) -> Vec<Candidate<'_>> {
    let mut images: BTreeMap<&str, Vec<Tie<'_>>> = BTreeMap::new();
    for sighting in sightings.iter().filter(|sighting| !is_stock(sighting)) {
        images.entry(image_name(sighting)).or_default().push(Tie { sighting, is_guess: false, is_alone: false });
    }
    images.into_values().map(|deployments| Candidate { home: None, deployments }).collect()
}

/// The one folder that an unknown image could be made of.
fn only_home(repository: &Repository<'_>, homes: &BTreeMap<PathBuf, Vec<Tie<'_>>>) -> Option<PathBuf> {
    let is_built = |home: &&PathBuf| repository.has(&home.join("Dockerfile"));
    let is_package = |home: &&PathBuf| repository.packages.contains_key(*home);
    match (&Vec::from_iter(homes.keys().filter(is_built))[..], &Vec::from_iter(homes.keys().filter(is_package))[..]) {
        ([only], _) | ([], [only]) => Some((*only).clone()),
        _ => None,
    }
}

fn built_from(repository: &Repository<'_>, sighting: &Sighting, names: &Names) -> Option<PathBuf> {
    let (context, dockerfile) =
        sighting.build.as_ref().filter(|(context, _)| context.starts_with(repository.folder))?;
    let (beside, text) = (paths::folder_of(dockerfile), repository.text(dockerfile).to_lowercase());
    let is_package = |folder: &Path| repository.packages.contains_key(folder);
    let is_for_builds = repository.name(beside).split('/').flat_map(words).any(|word| is_among(word, BUILD_FOLDERS));
    let mut home = if is_package(beside) || (beside.starts_with(context) && !is_for_builds) { beside } else { context };
    let base =
        text.lines().filter_map(|line| line.strip_prefix("from ")?.split(':').next()).next_back().unwrap_or_default();
    let is_stock = base
        .split('/')
        .flat_map(words)
        .any(|word| is_among(word, STOCK) && !is_among(word, "alpine ubuntu debian busybox"));
    let copies = text.lines().any(|line| line.starts_with("copy ") || line.starts_with("add "));
    let has_source = |folder: &Path| {
        repository
            .own_files(folder)
            .iter()
            .any(|file| Language::of(file).is_some() && !file.to_string_lossy().contains(".config."))
    };
    // An image that takes in nothing of a folder is some tool's, unless the folder is mounted.
    let is_tool =
        !copies && !text.is_empty() && is_package(home) && !sighting.mounts.iter().any(|mount| mount.starts_with(home));
    let stages = text.lines().filter(|line| line.starts_with("from ")).count();
    let is_stock = is_stock || (!is_package(home) && is_among(&paths::file_name(home), STOCK));
    if is_tool
        || (is_stock && (stages == 1 || !is_package(home)))
        || repository.is_aside(home)
        || !repository.store.files.is_folder(home)
    {
        return None;
    }
    // One Dockerfile at a workspace's root may build any package in it.
    let inner = Vec::from_iter(repository.inner_packages(home).filter(|folder| !repository.is_aside(folder)));
    let called = names.exact(&sighting.name).filter(|folder| inner.contains(folder));
    let mentioned = Vec::from_iter(
        inner
            .iter()
            .filter(|folder| inner.len() == 1 || text.contains(&paths::relative_name(home, folder).to_lowercase())),
    );
    match (called, &mentioned[..]) {
        (Some(folder), _) => home = folder,
        (None, [only]) if !has_source(home) => home = only,
        _ => {}
    }
    Some(home.to_owned())
}

/// A bare runtime, with the code mounted into it.
fn mounted(repository: &Repository<'_>, sighting: &Sighting) -> Option<PathBuf> {
    let is_runtime = words(image_name(sighting)).any(|word| is_among(word, RUNTIMES));
    sighting.mounts.iter().find(|mount| is_runtime && repository.packages.contains_key(*mount)).cloned()
}
