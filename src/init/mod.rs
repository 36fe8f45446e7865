//! Drafts a project file for a repository. It holds names and types, and never a value.
//!
//! `ties` finds whose each deployment is. For each service, `declarations`, `source` and `environments` say what its
//! folder holds, `infer` drafts fields where the code declares none, and `settle` checks the draft and mends it.

mod environments;
mod flags;
mod images;
mod infer;
mod names;
mod outline;
mod own_files;
mod repository;
mod service;
mod settle;
mod shape;
mod source;
mod target;
mod ties;
mod trial;
mod yaml;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value as Json};

use crate::input::SharedFiles;
use crate::parse::{Format, Store};
use crate::platform::{self, Sighting};
use crate::project::unread::Environments;
use crate::run::{self, Refusal};
use repository::Repository;
pub use service::Drafted;
use ties::Candidate;

pub struct Draft {
    pub text: String,
    pub services: Vec<Drafted>,
    pub remarks: Remarks,
}

/// Each with the things that it is said of.
#[derive(Default)]
pub struct Remarks {
    pub guessed: IndexMap<&'static str, IndexSet<String>>,
    pub left_out: IndexMap<&'static str, IndexSet<String>>,
}

impl Remarks {
    fn guess(&mut self, what: &'static str, subject: impl Into<String>) {
        self.guessed.entry(what).or_default().insert(subject.into());
    }

    fn leave_out(&mut self, why: &'static str, subject: impl Into<String>) {
        self.left_out.entry(why).or_default().insert(subject.into());
    }

    fn absorb(&mut self, other: Self) {
        other.guessed.into_iter().for_each(|(what, subjects)| self.guessed.entry(what).or_default().extend(subjects));
        other.left_out.into_iter().for_each(|(why, subjects)| self.left_out.entry(why).or_default().extend(subjects));
    }
}

pub fn draft(store: &Arc<Store>, folder: &Path) -> Result<Draft, Refusal> {
    run::start_threads();
    let (repository, mut remarks) = (Repository::read(store, folder), Remarks::default());
    let detection = platform::detect(&repository.survey());
    detection.left_out.into_iter().for_each(|(place, why)| remarks.leave_out(why, place));
    let (candidates, others) = ties::tie(&repository, &detection.sightings);
    let mut services = draft_all(&repository, &candidates, &mut remarks);
    if services.iter().all(|service| !service.has_code && service.deployed.is_empty()) {
        services.extend(draft_all(&repository, &ties::published(&detection.sightings), &mut remarks));
    }
    drop_copies(&mut services);
    let told = services.iter().flat_map(|service| &service.deployed).chain(remarks.left_out.values().flatten());
    let tied = HashSet::from_iter(told.cloned());
    let guessed = candidates
        .iter()
        .flat_map(|candidate| &candidate.deployments)
        .filter(|tie| tie.is_guess)
        .map(|tie| tie.sighting);
    for Sighting { name, .. } in others.into_iter().chain(guessed).filter(|sighting| !tied.contains(&sighting.name)) {
        remarks.leave_out("not this repository's own code", name);
    }
    if services.is_empty() {
        let reasons = remarks.left_out.iter().map(|(why, subjects)| {
            format!("\n{why}: {}", Vec::from_iter(subjects.iter().map(String::as_str)).join(", "))
        });
        let name = store.name_of(folder);
        return Err(format!(
            "there is no config file, `.env` file or deployment with settings in `{name}`{}",
            String::from_iter(reasons)
        )
        .into());
    }
    let mut root = match &services[..] {
        [only] => only.keys.clone(),
        _ => Map::from_iter([("services".to_owned(), named(&mut services))]),
    };
    let unread = unread_environments(&repository, &root, &services)?;
    unread.iter().for_each(|file| remarks.leave_out("no service was tied to it, so it is under `exclude`", file));
    root.extend(
        (!unread.is_empty())
            .then(|| ("exclude".to_owned(), Json::from_iter(unread.iter().map(|file| format!("/{file}"))))),
    );
    Ok(Draft { text: yaml::project(&root), services, remarks })
}

fn draft_all(repository: &Repository<'_>, candidates: &[Candidate<'_>], remarks: &mut Remarks) -> Vec<Drafted> {
    let drafts = run::in_parallel(candidates, |candidate| {
        let mut own = Remarks::default();
        (service::draft(repository, candidate, &mut own), own)
    });
    drafts.into_iter().filter_map(|(service, own)| (remarks.absorb(own), service).1).collect()
}

/// A workspace's root has the `.env` files of the services inside it, and is none itself.
fn drop_copies(services: &mut Vec<Drafted>) {
    let is_bare = |service: &Drafted| service.deployed.is_empty() && !service.keys.contains_key("schema");
    let taken: HashSet<PathBuf> =
        services.iter().filter(|service| !is_bare(service)).flat_map(|service| service.files.clone()).collect();
    services.retain(|service| {
        !is_bare(service) || service.files.is_empty() || !service.files.iter().all(|file| taken.contains(file))
    });
}

fn named(services: &mut [Drafted]) -> Json {
    let mut counts = foldhash::HashMap::<String, usize>::default();
    services.iter().for_each(|service| *counts.entry(service.name.clone()).or_default() += 1);
    let mut all = Map::new();
    for service in services {
        let wanted = if counts[&service.name] > 1 { &service.long_name } else { &service.name };
        service.name = target::unused(wanted, |name| all.contains_key(name));
        all.insert(service.name.clone(), service.keys.clone().into());
    }
    all.into()
}

/// The files for which `check` would give `unread-file`.
fn unread_environments(
    repository: &Repository<'_>,
    root: &Map<String, Json>,
    services: &[Drafted],
) -> Result<Vec<String>, Refusal> {
    let project =
        trial::load(repository, root).ok_or("the names here make no project file; write `cfglint.yaml` by hand")?;
    let shared = SharedFiles::from_iter(services.iter().map(|service| service.shared_files.clone()));
    let read = Vec::from_iter(services.iter().flat_map(|service| &service.files).chain(shared.iter()).cloned());
    let (environments, read) = (Environments::of(&project, &read), HashSet::from_iter(&read));
    let is_unread = |file: &&PathBuf| Format::of(file).is_some() && !read.contains(file) && environments.include(file);
    Ok(repository.files.iter().filter(is_unread).map(|file| repository.name(file)).collect())
}
