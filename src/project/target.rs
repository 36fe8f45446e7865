//! Targets as the project file writes them, with `extends` and `each` worked out.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::{EcoString, eco_format};
use foldhash::HashSet;

use super::Project;
use crate::diagnostic::{Checked, Finding, text};
use crate::input::{BASELINE_KEY, Block, FileRef, Finder, Listing, PROJECT};
use crate::loader::{Chosen, Convention, Loader, Search};
use crate::parse::{Format, Store, words};
use crate::platform::{self, Deploys, PLATFORMS};
use crate::schema::known::{self, Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

/// Beside these, each platform has a key.
pub const TARGET_KEYS: [Known; 11] = [
    key("extends", Takes::Text, "Another target, whose sources come first"),
    key("files", Listing::TAKES_LAYERS, "Config files; a later one wins"),
    key("firstFileWins", Takes::Flag, ""),
    key("each", Listing::TAKES_CONFIG, "One target for each match"),
    key("envFiles", Listing::TAKES_ENV, ".env files; a later one wins"),
    key("env", Takes::VARIABLES, "Variables, as written"),
    key("provided", Takes::NAMES, "Variables that the platform injects"),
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
    /// The match of `each`, which lies over the plan's files.
    pub own_file: Option<PathBuf>,
    pub plan: Arc<Plan>,
}

/// In every list a later entry wins.
#[derive(Default)]
pub struct Plan {
    /// The name in the project file, which all targets of one `each` share.
    pub name: EcoString,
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
    /// The image's first.
    pub platforms: Vec<Box<dyn Deploys>>,
    /// A pattern that matches nothing.
    pub faults: Vec<Finding>,
}

impl Target {
    pub fn new(plan: Plan) -> Self {
        Self { name: plan.name.clone(), own_start: 0, own_file: None, plan: Arc::new(plan) }
    }

    pub fn group(&self) -> &str {
        &self.plan.name
    }

    pub(super) fn place_in(&mut self, service: &str) {
        (self.name, self.own_start) = (eco_format!("{service}/{}", self.name), service.len() + 1);
    }

    /// As `when` and expressions know it.
    pub fn own_name(&self) -> &str {
        &self.name[self.own_start..]
    }

    pub fn service(&self) -> Option<&str> {
        self.own_start.checked_sub(1).map(|end| &self.name[..end])
    }

    pub fn answers_to(&self, name: &str) -> bool {
        self.is_called(name) || self.is_reached_through_service(name)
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

pub(super) fn by_convention(store: &Store, project: &Project, loader: &Chosen) -> Vec<Target> {
    let claimed = HashSet::from_iter(
        project.own_files().chain(project.documents.iter().flat_map(|set| &set.files)).map(PathBuf::as_path),
    );
    let is_baseline = |path: &Path| {
        let role = loader.files.role;
        Format::of(path) == Some(Format::Json)
            && store
                .load(path, role.dialect().format_of(path), role)
                .roots
                .iter()
                .any(|root| root.get(BASELINE_KEY).is_some())
    };
    let search = Search {
        store,
        folder: &loader.folder,
        role: loader.files.role,
        is_free: &|path| !claimed.contains(path) && !project.excludes(path) && !is_baseline(path),
    };
    let named = |paths: Vec<PathBuf>| paths.into_iter().map(FileRef::new).collect();
    let plan = |Convention { name, files, env_files, variable }| Plan {
        env: Vec::from_iter(variable.map(|variable| store.variable("target", variable, &name))),
        name: name.into(),
        is_implied: true,
        files: named(files),
        env_files: named(env_files),
        ..Plan::default()
    };
    (loader.files.targets)(&search).into_iter().map(plan).map(Target::new).collect()
}

pub(super) fn read_all(store: &Store, project: &Project, loader: &Loader, written: &Node) -> Checked<Vec<Target>> {
    if PROJECT.map(written)?.is_empty() {
        return PROJECT
            .refuse(written.span, "`targets` is empty, so nothing would be checked")
            .help("leave it out to make targets of the files beside it")
            .fail();
    }
    let mut targets = Vec::new();
    for Entry { key, node } in written.entries() {
        let lineage = lineage(written, key, node)?;
        let mut plan = plan(store, project.finder(), loader, key, &lineage)?;
        let mut matches = lineage
            .last("each", |_, node| project.finder().expand(node, Listing::CONFIG, &mut plan.faults))?
            .unwrap_or_default();
        matches.retain(|file| !project.own_files().any(|own| own.as_os_str() == file.path.as_os_str()));
        let shared = Target::new(plan);
        if matches.is_empty() && (lineage.all("each").next().is_none() || !shared.plan.faults.is_empty()) {
            targets.push(shared.clone());
        }
        let stems = stems(&matches);
        targets.extend(matches.into_iter().zip(stems).map(|(file, stem)| Target {
            name: eco_format!("{}/{stem}", key.name),
            own_start: 0,
            own_file: Some(file.path),
            plan: Arc::clone(&shared.plan),
        }));
    }
    Ok(targets)
}

fn lineage<'a>(targets: &'a Node, name: &Key, mut node: &'a Node) -> Checked<Block<'a>> {
    let (mut chain, mut keys) = (Vec::new(), known::names(&TARGET_KEYS));
    keys.extend(PLATFORMS.map(|platform| platform.key));
    loop {
        if !node.is_null() {
            PROJECT.keys(node, &keys)?;
        }
        chain.push(node);
        let Some(parent) = PROJECT.optional(node, "extends", Shape::name)? else { break };
        node = targets.get(&parent.name).ok_or_else(|| {
            PROJECT.unknown(&parent, "target", targets.entries().iter().map(|entry| entry.key.name.as_str()))
        })?;
        if chain.len() > targets.entries().len() {
            return PROJECT.refuse(parent.span, text!("`{}` extends itself, in a cycle", &parent)).fail();
        }
    }
    chain.reverse();
    Ok(Block { maps: chain, span: name.span })
}

fn plan(store: &Store, finder: Finder<'_>, loader: &Loader, name: &Key, lineage: &Block<'_>) -> Checked<Plan> {
    let flag = |key| Checked::Ok(lineage.last(key, Shape::flag)?.unwrap_or(false));
    let text = |node: &Node| {
        if node.is_container() { PROJECT.expected(node, "text; put it in quotes") } else { Ok(store.as_text(node)) }
    };
    let mut plan = Plan {
        name: name.name.clone(),
        interpolate: flag("interpolate")?,
        empty_is_unset: flag("emptyIsUnset")?,
        ..Plan::default()
    };
    plan.files = lineage.files(
        "files",
        Finder { extensions: loader.files.extensions, ..finder },
        Listing::LAYERS,
        &mut plan.faults,
    )?;
    if flag("firstFileWins")? {
        plan.files.reverse();
    }
    plan.env_files = lineage.files("envFiles", finder, Listing::ENV, &mut plan.faults)?;
    for names in lineage.all("provided") {
        plan.provided.extend(PROJECT.variables(names)?);
    }
    plan.env = lineage.variables("env", store)?;
    for args in lineage.all("args") {
        plan.args.extend(match args.as_str() {
            Some(line) => words::split(line, &store.written(args.span), args.span)
                .ok_or_else(|| PROJECT.refuse(args.span, "a quote in `args` is never closed"))?,
            None => PROJECT.list(args)?.iter().map(text).collect::<Checked<_>>()?,
        });
    }
    plan.defaults =
        lineage.all("defaults").map(|node| PROJECT.map(node).map(|_| node.clone())).collect::<Checked<_>>()?;
    plan.platforms = platform::plan(lineage, finder)?;
    Ok(plan)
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
