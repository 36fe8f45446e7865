//! Whose each deployment is: by what its Dockerfile builds, by what it mounts, or by the name of its image.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::repository::{Repository, is_side_folder};
use crate::loader::file_names::words;
use crate::parse::code::Language;
use crate::platform::Sighting;
use crate::source::paths;

/// Words in the names of images that services run beside.
const STOCK: &str = "postgres postgresql postgis pgvector timescaledb pgbouncer mysql mariadb mssql mongo mongodb redis valkey memcached \
    cassandra clickhouse cockroach couchdb influxdb neo4j elasticsearch opensearch kibana logstash meilisearch solr rabbitmq kafka \
    zookeeper redpanda nats mosquitto nginx httpd traefik caddy haproxy envoy varnish minio seaweedfs localstack azurite mailhog mailpit \
    maildev mailcatcher smtp adminer pgadmin4 phpmyadmin prometheus alertmanager grafana loki tempo jaeger jaegertracing zipkin \
    collector exporter keycloak vault consul etcd sonarqube selenium certbot watchtower busybox alpine ubuntu debian curl kubectl";
const RUNTIMES: &str = "node python golang ruby php openjdk temurin maven gradle rust bun deno sdk";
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

fn is_among(word: &str, known: &str) -> bool {
    known.split_ascii_whitespace().any(|own| own == word)
}

/// Without its registry, its owner and its tag.
fn image_name(sighting: &Sighting) -> &str {
    let image = sighting.image.as_deref().unwrap_or(&sighting.name);
    image.rsplit('/').next().and_then(|last| last.split([':', '@']).next()).unwrap_or(image)
}

fn is_stock(sighting: &Sighting) -> bool {
    let image = sighting.image.as_deref().unwrap_or(&sighting.name).split(':').next().unwrap_or_default();
    image.split('/').flat_map(words).any(|word| is_among(word, STOCK))
        || words(image_name(sighting)).any(|word| is_among(word, RUNTIMES))
}

fn folded(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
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

/// What the repository's own things are called.
#[derive(Default)]
struct Names {
    /// Folded. Nothing for a name that two folders have.
    homes: HashMap<String, Option<PathBuf>>,
    /// The last words of packages' names, which images often go by.
    endings: HashMap<String, Option<PathBuf>>,
    images: HashMap<String, PathBuf>,
}

impl Names {
    fn of(repository: &Repository<'_>) -> Self {
        let mut names = Self::default();
        let built =
            repository.files.iter().filter(|file| file.ends_with("Dockerfile")).map(|file| paths::folder_of(file));
        let is_own = |folder: &&Path| repository.right_in(folder).any(|file| Language::of(file).is_some());
        for home in repository
            .packages
            .keys()
            .map(PathBuf::as_path)
            .chain(built.filter(is_own))
            .filter(|home| !repository.is_aside(home))
        {
            let package = repository.packages.get(home);
            let folder =
                home.ancestors().map(paths::file_name).find(|name| name != "src").filter(|_| home != repository.folder);
            for name in package
                .iter()
                .filter(|package| !package.is_library)
                .flat_map(|package| &package.names)
                .map(String::as_str)
                .chain(folder.as_deref())
            {
                names.add(name, home);
                let starts = name.match_indices(['-', '_', '.']).map(|(at, _)| &name[at + 1..]);
                starts.for_each(|ending| note(&mut names.endings, ending, home));
            }
        }
        names
    }

    fn add(&mut self, name: &str, home: &Path) {
        note(&mut self.homes, name, home);
    }

    fn exact(&self, name: &str) -> Option<&PathBuf> {
        self.homes.get(&folded(name))?.as_ref()
    }

    fn home_of(&self, sighting: &Sighting) -> Option<PathBuf> {
        let image = image_name(sighting);
        let same = sighting.image.as_ref().and_then(|image| self.images.get(image));
        let by_name = || {
            let mut endings = image.match_indices(['-', '_']).map(|(at, _)| &image[at + 1..]);
            let by_ending = endings
                .find_map(|ending| self.exact(ending).filter(|_| folded(&sighting.name).ends_with(&folded(ending))));
            let is_placeholder = image.contains(['$', '<']) || image == image.to_uppercase();
            let by_own_name = || self.exact(&sighting.name).filter(|_| is_placeholder);
            by_ending.or_else(|| self.endings.get(&folded(image))?.as_ref()).or_else(by_own_name)
        };
        let exact = || self.exact(image).filter(|_| !is_among(image, STOCK));
        same.or_else(exact).or_else(|| by_name().filter(|_| !is_stock(sighting))).cloned()
    }
}

fn note(names: &mut HashMap<String, Option<PathBuf>>, name: &str, home: &Path) {
    names.entry(folded(name)).or_insert(Some(home.to_owned())).take_if(|known| known != home);
}
