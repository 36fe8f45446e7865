//! Targets, and how they are read from a project file's keys, with `extends` and `each` worked out.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::{EcoString, eco_format};
use foldhash::HashSet;

use super::{FoundTarget, Project, TargetKind};
use crate::diagnostic::{Checked, Finding, text};
use crate::input::{BASELINE_KEY, Block, FileRef, Finder, Listing, PROJECT};
use crate::loader::{Chosen, Convention, Loader, Search};
use crate::parse::{Format, Store, words};
use crate::platform::{self, Deploys, Depth, PLATFORMS};
use crate::schema::known::{self, Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

/// Beside these, each platform has a key.
pub const TARGET_KEYS: [Known; 14] = [
    key("extends", Takes::Text, "Another target, whose sources come first"),
    key("files", Listing::TAKES_LAYERS, "Config files; a later one wins"),
    key("firstFileWins", Takes::Flag, ""),
    key("each", Listing::TAKES_CONFIG, "One target for each match"),
    key("envFiles", Listing::TAKES_ENV, ".env files; a later one wins"),
    key("env", Takes::VARIABLES, "Variables, as written"),
    platform::VARIABLES_KEY,
    platform::bundle::KEY,
    key("provided", Takes::NAMES, "Variables that the platform injects; `*` stands for any text"),
    key("open", Takes::Flag, "Whether it may have variables that are not seen here"),
    key("args", Takes::Either(&[Takes::Text, Takes::List(&Takes::Anything)]), "The service's arguments"),
    key("defaults", Takes::Map(&Takes::Anything), "Values under the files"),
    key("interpolate", Takes::Flag, "Expand ${NAME} in values"),
    key("emptyIsUnset", Takes::Flag, "An empty variable counts as not set"),
];

/// One deployment: the sources that one running copy of the service will see.
#[derive(Clone)]
pub struct Target {
    pub name: EcoString,
    /// Where its own name starts, after that of its service.
    own_start: usize,
    /// The name of a repository's only service. Its targets' names leave it out, and they answer to it all the same.
    pub(super) only_service: Option<EcoString>,
    /// The match of `each`, which lies over the plan's files.
    pub own_file: Option<PathBuf>,
    pub plan: Arc<Plan>,
}

/// A target's sources. In every list a later entry wins.
#[derive(Default)]
pub struct Plan {
    /// The name of its environment. All targets of one `each` share it, and so do the workloads of one deployment.
    pub name: EcoString,
    pub kind: TargetKind,
    /// Its platform as people call it, if it has one.
    pub platform: Option<&'static str>,
    pub found: Option<FoundTarget>,
    /// The owner says that it has sources of variables which cfglint can't see.
    pub is_open: bool,
    pub files: Vec<FileRef>,
    pub env_files: Vec<FileRef>,
    pub env: Vec<Entry>,
    pub provided: Vec<Key>,
    pub args: Vec<Node>,
    pub defaults: Vec<Node>,
    /// It is not written, and comes from the names of files.
    pub is_implied: bool,
    pub interpolate: bool,
    pub empty_is_unset: bool,
    /// A Dockerfile comes before the platform that runs its image.
    pub platforms: Vec<Box<dyn Deploys>>,
    /// A finding for each pattern that matches nothing.
    pub faults: Vec<Finding>,
}

impl Plan {
    pub fn depth(&self) -> Depth {
        self.found.as_ref().map_or(Depth::Exact, |found| found.depth)
    }
}

impl Target {
    pub fn new(plan: Plan) -> Self {
        Self { name: plan.name.clone(), own_start: 0, only_service: None, own_file: None, plan: Arc::new(plan) }
    }

    /// The same target under a name of its own, as one of several that share a plan's name.
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Tells it from all other targets of a run, even those of the same name in other projects.
    pub fn identity(&self) -> (usize, &str) {
        (Arc::as_ptr(&self.plan).addr(), &self.name)
    }

    pub fn group(&self) -> &str {
        &self.plan.name
    }

    pub(super) fn place_in(&mut self, service: &str) {
        self.name = eco_format!("{service}/{}", self.name);
        self.own_start = service.len() + 1;
    }

    /// As `when` and expressions know it.
    pub fn own_name(&self) -> &str {
        &self.name[self.own_start..]
    }

    pub fn service(&self) -> Option<&str> {
        self.own_start.checked_sub(1).map(|end| &self.name[..end])
    }

    pub fn answers_to(&self, name: &str) -> bool {
        let own = self.only_service.as_ref().and_then(|service| name.strip_prefix(service.as_str())?.strip_prefix('/'));
        self.is_called(name) || self.is_reached_through_service(name) || own.is_some_and(|own| self.is_called(own))
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.own_name() == name || self.group() == name
    }

    /// By `SERVICE` or `SERVICE/TARGET`.
    pub fn is_reached_through_service(&self, name: &str) -> bool {
        let rest = self.service().and_then(|service| name.strip_prefix(service));
        rest.is_some_and(|rest| rest.is_empty() || rest.strip_prefix('/').is_some_and(|own| self.is_called(own)))
    }
}

/// The targets of a project that lists none, going by the names of the files beside it.
pub fn by_convention(project: &Project, loader: &Chosen) -> Vec<Target> {
    let store = project.store();
    let documents = project.documents.iter().flat_map(|set| &set.files);
    let claimed = HashSet::from_iter(project.own_files().chain(documents).map(PathBuf::as_path));
    let search = Search {
        store,
        folder: &loader.folder,
        role: loader.files.role,
        is_free: &|path| !claimed.contains(path) && !project.excludes(path) && !is_baseline(store, loader, path),
    };
    (loader.files.targets)(&search).into_iter().map(|convention| Target::new(implied(store, convention))).collect()
}

fn is_baseline(store: &Store, loader: &Loader, path: &Path) -> bool {
    if Format::of(path) != Some(Format::Json) {
        return false;
    }
    let role = loader.files.role;
    store.load(path, role.dialect().format_of(path), role).roots.iter().any(|root| root.get(BASELINE_KEY).is_some())
}

fn implied(store: &Store, Convention { name, files, env_files, variable }: Convention) -> Plan {
    Plan {
        env: Vec::from_iter(variable.map(|variable| store.variable("target", variable, &name))),
        name: name.into(),
        is_implied: true,
        files: files.into_iter().map(FileRef::new).collect(),
        env_files: env_files.into_iter().map(FileRef::new).collect(),
        ..Plan::default()
    }
}

pub(super) fn read_all(project: &Project, loader: &Loader, written: &Node) -> Checked<Vec<Target>> {
    if PROJECT.map(written)?.is_empty() {
        return PROJECT
            .refuse(written.span, "`targets` is empty, so nothing would be checked")
            .help("leave it out to make targets of the files beside it")
            .fail();
    }
    let mut targets = Vec::new();
    for entry in written.entries() {
        let lineage = lineage(written, entry)?;
        let plan = plan(project.finder(), loader, &entry.key.name, &lineage)?;
        targets.extend(with_each(project, plan, &lineage)?);
    }
    Ok(targets)
}

/// One target for each match of `each`, or else just one.
pub fn with_each(project: &Project, mut plan: Plan, lineage: &Block<'_>) -> Checked<Vec<Target>> {
    let Some(pattern) = lineage.all("each").last() else { return Ok(vec![Target::new(plan)]) };
    let mut matches = project.finder().expand(pattern, Listing::CONFIG, &mut plan.faults)?;
    matches.retain(|file| !project.own_files().any(|own| own.as_os_str() == file.path.as_os_str()));
    // A pattern that matches nothing still needs a target to be reported in.
    if matches.is_empty() && !plan.faults.is_empty() {
        return Ok(vec![Target::new(plan)]);
    }

    let plan = Arc::new(plan);
    let stems = stems(&matches);
    let mut targets = Vec::with_capacity(matches.len());
    for (file, stem) in matches.into_iter().zip(stems) {
        let name = eco_format!("{}/{stem}", plan.name);
        targets.push(Target {
            name,
            own_start: 0,
            only_service: None,
            own_file: Some(file.path),
            plan: Arc::clone(&plan),
        });
    }
    Ok(targets)
}

/// An entry of `targets`, over all those that it extends.
pub fn lineage<'a>(targets: &'a Node, entry: &'a Entry) -> Checked<Block<'a>> {
    let mut chain = Vec::new();
    let mut node = &entry.node;
    loop {
        check_keys(node)?;
        chain.push(node);
        let Some(parent) = PROJECT.optional(node, "extends", Shape::name)? else { break };
        let names = targets.entries().iter().map(|entry| entry.key.name.as_str());
        node = targets.get(&parent.name).ok_or_else(|| PROJECT.unknown(&parent, "target", names))?;
        if chain.len() > targets.entries().len() {
            return PROJECT.refuse(parent.span, text!("`{}` extends itself, in a cycle", &parent)).fail();
        }
    }
    chain.reverse();
    Ok(Block { maps: chain, span: entry.key.span })
}

pub fn check_keys(target: &Node) -> Checked<()> {
    let mut keys = known::names(&TARGET_KEYS);
    keys.extend(PLATFORMS.map(|platform| platform.key));
    if !target.is_null() {
        PROJECT.keys(target, &keys)?;
    }
    Ok(())
}

/// Reads a target's keys. `lineage` has those that are extended or overridden first.
pub fn plan(finder: Finder<'_>, loader: &Loader, name: &str, lineage: &Block<'_>) -> Checked<Plan> {
    let is_open = is_on(lineage, "open")?;
    let mut plan = Plan {
        name: name.into(),
        kind: if is_open { TargetKind::Deployment } else { TargetKind::Written },
        is_open,
        platform: platform::title_in(lineage),
        interpolate: is_on(lineage, "interpolate")?,
        empty_is_unset: is_on(lineage, "emptyIsUnset")?,
        ..Plan::default()
    };

    let with_extensions = Finder { extensions: loader.files.extensions, ..finder };
    plan.files = lineage.files("files", with_extensions, Listing::LAYERS, &mut plan.faults)?;
    if is_on(lineage, "firstFileWins")? {
        plan.files.reverse();
    }
    plan.env_files = lineage.files("envFiles", finder, Listing::ENV, &mut plan.faults)?;
    for names in lineage.all("provided") {
        plan.provided.extend(PROJECT.variables(names)?);
    }
    plan.env = lineage.variables("env", finder.store)?;
    for written in lineage.all("args") {
        plan.args.extend(arguments(finder.store, written)?);
    }
    for defaults in lineage.all("defaults") {
        PROJECT.map(defaults)?;
        plan.defaults.push(defaults.clone());
    }
    plan.platforms = platform::plan(lineage, finder)?;
    Ok(plan)
}

fn is_on(lineage: &Block<'_>, key: &'static str) -> Checked<bool> {
    Ok(lineage.last(key, Shape::flag)?.unwrap_or(false))
}

/// `args` is a line that is split as a shell would, or a list of words.
fn arguments(store: &Store, written: &Node) -> Checked<Vec<Node>> {
    if let Some(line) = written.as_str() {
        let words = words::split(line, &store.written(written.span), written.span);
        return words.map_or_else(|| PROJECT.refuse(written.span, "a quote in `args` is never closed").fail(), Ok);
    }
    let mut words = Vec::new();
    for word in PROJECT.list(written)? {
        if word.is_container() {
            return PROJECT.expected(word, "text; put it in quotes");
        }
        words.push(store.as_text(word));
    }
    Ok(words)
}

/// Each file's stem, or where stems repeat (`*/config.yaml`) its path from the folder that all share.
fn stems(files: &[FileRef]) -> Vec<String> {
    let mut shared = files.first().map_or(Path::new(""), |file| &file.path);
    let stems: Vec<String> = files.iter().map(|file| paths::file_stem(&file.path).into_owned()).collect();
    if HashSet::from_iter(&stems).len() == stems.len() {
        return stems;
    }
    for file in files {
        shared = shared.ancestors().find(|folder| file.path.starts_with(folder)).unwrap_or(shared);
    }
    files.iter().map(|file| paths::relative_name(shared, &file.path)).collect()
}
