//! Targets as the project file writes them, with `extends` and `each` worked out.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::{EcoString, eco_format};
use foldhash::HashSet;
use indexmap::IndexMap;

use super::files::{FileRef, Finder, Listing};
use super::{Compose, Kubernetes, Project, SHAPE};
use crate::diagnostic::{Checked, Finding, text};
use crate::parse::{Store, words};
use crate::schema::shape::Shape;
use crate::source::paths;
use crate::tree::{Entry, Key, Node};

pub const TARGET_KEYS: [&str; 13] = [
    "extends",
    "files",
    "firstFileWins",
    "each",
    "envFiles",
    "env",
    "provided",
    "args",
    "defaults",
    "interpolate",
    "emptyIsUnset",
    "compose",
    "kubernetes",
];

/// One deployment: the sources that one running copy of the service will see.
#[derive(Clone)]
pub struct Target {
    pub name: EcoString,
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
    pub interpolate: bool,
    pub empty_is_unset: bool,
    pub compose: Option<Compose>,
    pub kubernetes: Option<Kubernetes>,
    /// A pattern that matches nothing.
    pub faults: Vec<Finding>,
}

impl Target {
    pub fn new(plan: Plan) -> Self {
        Self { name: plan.name.clone(), own_file: None, plan: Arc::new(plan) }
    }

    pub fn group(&self) -> &str {
        &self.plan.name
    }

    pub fn answers_to(&self, name: &str) -> bool {
        self.name == name || self.group() == name
    }
}

/// A target's map after those it extends.
pub(super) struct Lineage<'a>(pub Vec<&'a Node>);

impl<'a> Lineage<'a> {
    pub fn all(&self, key: &'static str) -> impl Iterator<Item = &'a Node> {
        self.0.iter().filter_map(move |node| node.get(key))
    }

    pub fn last<T>(&self, key: &'static str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<Option<T>> {
        self.all(key).last().map(|node| read(SHAPE, node)).transpose()
    }

    pub fn names(&self, key: &'static str) -> Checked<Vec<Key>> {
        Ok(self.all(key).map(|names| SHAPE.names(names)).collect::<Checked<Vec<_>>>()?.concat())
    }

    pub fn files(
        &self,
        key: &'static str,
        finder: Finder<'_>,
        listing: Listing,
        faults: &mut Vec<Finding>,
    ) -> Checked<Vec<FileRef>> {
        Ok(self.all(key).map(|entries| finder.expand(entries, listing, faults)).collect::<Checked<Vec<_>>>()?.concat())
    }
}

pub(super) fn read_all(store: &Store, project: &Project, written: &Node) -> Checked<Vec<Target>> {
    if SHAPE.map(written)?.is_empty() {
        return SHAPE
            .refuse(written.span, "`targets` is empty, so nothing would be checked")
            .help("leave it out to make targets of the files beside it")
            .fail();
    }
    let mut targets = Vec::new();
    for Entry { key, node } in written.entries() {
        let lineage = lineage(written, node)?;
        let mut plan = plan(store, project.finder(), key, &lineage)?;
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
            own_file: Some(file.path),
            plan: Arc::clone(&shared.plan),
        }));
    }
    Ok(targets)
}

fn lineage<'a>(targets: &'a Node, mut node: &'a Node) -> Checked<Lineage<'a>> {
    let mut chain = Vec::new();
    loop {
        if !node.is_null() {
            SHAPE.keys(node, &TARGET_KEYS)?;
        }
        chain.push(node);
        let Some(parent) = SHAPE.optional(node, "extends", Shape::name)? else { break };
        node = targets.get(&parent.name).ok_or_else(|| {
            SHAPE.unknown(&parent, "target", targets.entries().iter().map(|entry| entry.key.name.as_str()))
        })?;
        if chain.len() > targets.entries().len() {
            return SHAPE.refuse(parent.span, text!("`{}` extends itself, in a cycle", &parent)).fail();
        }
    }
    chain.reverse();
    Ok(Lineage(chain))
}

fn plan(store: &Store, finder: Finder<'_>, name: &Key, lineage: &Lineage<'_>) -> Checked<Plan> {
    let flag = |key| Checked::Ok(lineage.last(key, Shape::flag)?.unwrap_or(false));
    let text = |node: &Node| {
        if node.is_container() { SHAPE.expected(node, "text; put it in quotes") } else { Ok(store.as_text(node)) }
    };
    let mut plan = Plan {
        name: name.name.clone(),
        interpolate: flag("interpolate")?,
        empty_is_unset: flag("emptyIsUnset")?,
        ..Plan::default()
    };
    plan.files = lineage.files("files", finder, Listing::LAYERS, &mut plan.faults)?;
    if flag("firstFileWins")? {
        plan.files.reverse();
    }
    plan.env_files = lineage.files("envFiles", finder, Listing::ENV, &mut plan.faults)?;
    for names in lineage.all("provided") {
        plan.provided.extend(SHAPE.variables(names)?);
    }
    let mut env = IndexMap::new();
    for variables in lineage.all("env") {
        for Entry { key, node } in SHAPE.map(variables)? {
            env.insert(&key.name, Entry { key: key.clone(), node: text(node)? });
        }
    }
    plan.env = env.into_values().collect();
    for args in lineage.all("args") {
        plan.args.extend(match args.as_str() {
            Some(line) => words::split(line, &store.written(args.span), args.span)
                .ok_or_else(|| SHAPE.refuse(args.span, "a quote in `args` is never closed"))?,
            None => SHAPE.list(args)?.iter().map(text).collect::<Checked<_>>()?,
        });
    }
    plan.defaults =
        lineage.all("defaults").map(|node| SHAPE.map(node).map(|_| node.clone())).collect::<Checked<_>>()?;
    plan.compose = Compose::read(lineage, finder, &mut plan.faults)?;
    plan.kubernetes = Kubernetes::read(lineage, finder)?;
    if let (Some(compose), Some(kubernetes)) = (&plan.compose, &plan.kubernetes) {
        return SHAPE
            .refuse(kubernetes.span, "a target runs under Compose or Kubernetes, not both")
            .related(compose.span, "Compose")
            .fail();
    }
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
