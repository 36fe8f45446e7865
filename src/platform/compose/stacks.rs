//! Which Compose files are run together, going by their names and by what each leaves out.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::project::Project;
use crate::diagnostic::Checked;
use crate::input::{Environment, FileRef, Notes};
use crate::loader::file_names;
use crate::parse::{Document, Format, Role};
use crate::platform::survey::path_of;
use crate::platform::{Context, Survey};
use crate::source::paths;
use crate::tree::{Entry, Node};

const USUAL_STEMS: [&str; 2] = ["compose", "docker-compose"];

pub const TOP_LEVEL_KEYS: [&str; 9] =
    ["configs", "include", "models", "name", "networks", "secrets", "services", "version", "volumes"];

/// The files of one `docker compose -f … -f …`.
pub struct Stack(pub Vec<Arc<Document>>);

pub fn recognises(document: &Document) -> bool {
    let Some(root) = document.roots.first() else { return false };
    let name = paths::file_name(path_of(document));
    if name.contains("compose") && !name.starts_with("composer") {
        return root.get("services").or(root.get("include")).is_some() && root.get("jobs").is_none();
    }
    // Pipelines and hosts' own files have `services` too, with keys of their own.
    let is_ours = |entry: &Entry| is_top_level_key(&entry.key.name);
    let has_image = |entry: &Entry| {
        entry.node.get("image").is_some_and(|image| image.as_str().is_some()) || entry.node.get("build").is_some()
    };
    let is_foreign =
        |entry: &Entry| entry.node.entries().iter().filter(|own| !super::service::is_key(&own.key.name)).count() > 1;
    let is_hidden = name.starts_with('.') || name.starts_with("values");
    !is_hidden
        && root.entries().iter().all(is_ours)
        && services(document).iter().any(has_image)
        && !services(document).iter().any(is_foreign)
}

pub fn is_top_level_key(name: &str) -> bool {
    name.starts_with("x-") || TOP_LEVEL_KEYS.contains(&name)
}

pub fn services(document: &Document) -> &[Entry] {
    document.roots.first().and_then(|root| root.get("services")).map_or(&[], Node::entries)
}

pub fn all(survey: &Survey<'_>) -> Vec<Stack> {
    let mut folders: BTreeMap<&Path, Vec<&Arc<Document>>> = BTreeMap::new();
    let documents = survey.documents(recognises);
    documents
        .iter()
        .for_each(|document| folders.entry(paths::folder_of(path_of(document))).or_default().push(document));
    let stack = |(own, beside): (&Arc<Document>, &Vec<&Arc<Document>>)| {
        let overridden = format!("{}.override", stem(own));
        let is_part = |other: &&Arc<Document>| stem(other) == overridden || includes(other, own);
        (!beside.iter().any(is_part)).then(|| Stack(with_bases(survey, own)))
    };
    folders.values().flat_map(|beside| beside.iter().map(move |own| (*own, beside))).filter_map(stack).collect()
}

fn stem(document: &Document) -> String {
    paths::file_stem(path_of(document)).into_owned()
}

fn includes(outer: &Document, inner: &Document) -> bool {
    let mut is_named = false;
    let mut look = |node: &Node| {
        is_named |=
            node.as_str().is_some_and(|name| paths::join(paths::folder_of(path_of(outer)), name) == path_of(inner))
    };
    outer.roots.iter().filter_map(|root| root.get("include")).for_each(|included| included.each_scalar(&mut look));
    is_named
}

/// `compose.prod.yaml` lies over `compose.yaml`, unless it can stand alone.
fn with_bases(survey: &Survey<'_>, own: &Arc<Document>) -> Vec<Arc<Document>> {
    let (folder, name) = (paths::folder_of(path_of(own)), stem(own));
    let shorter = name.rmatch_indices(['.', '-', '_']).map(|(at, _)| &name[..at]);
    let stems = shorter.chain(USUAL_STEMS).filter(|_| !USUAL_STEMS.contains(&name.as_str()));
    let mut files = stems.flat_map(|stem| ["yaml", "yml"].map(|extension| folder.join(format!("{stem}.{extension}"))));
    let base = files
        .find(|path| survey.store.files.is_file(path))
        .map(|path| survey.store.load(&path, Format::Yaml, Role::Manifest));
    let base = base.filter(|base| recognises(base) && (name.ends_with(".override") || !stands_alone(own, base)));
    base.map(|base| with_bases(survey, &base)).unwrap_or_default().into_iter().chain([Arc::clone(own)]).collect()
}

/// It needs nothing from `base`, and says again much of what that does, or else nothing of it.
fn stands_alone(own: &Document, base: &Document) -> bool {
    let find = |name: &str| own.roots.first()?.dig(&["services", name]);
    let is_complete = |Entry { node, .. }: &Entry| {
        let needs = node.get("depends_on").into_iter().flat_map(names_in);
        ["image", "build", "extends"].iter().any(|key| node.get(key).is_some())
            && needs.into_iter().all(|(name, _)| find(name).is_some())
    };
    let shared = Vec::from_iter(services(base).iter().filter_map(|entry| Some((&entry.node, find(&entry.key.name)?))));
    let keys = Vec::from_iter(
        shared
            .iter()
            .flat_map(|(first, again)| first.entries().iter().map(|entry| again.get(&entry.key.name).is_some())),
    );
    let is_repeated =
        2 * keys.iter().filter(|is_again| **is_again).count() >= keys.len() && 2 * shared.len() >= services(base).len();
    services(own).iter().all(is_complete) && (shared.is_empty() || is_repeated)
}

/// The keys of a map, or the items of a list.
pub fn names_in(node: &Node) -> Vec<(&str, crate::source::Span)> {
    let keys = node.entries().iter().map(|entry| (entry.key.name.as_str(), entry.key.span));
    keys.chain(node.items().iter().filter_map(|item| Some((item.as_str()?, item.span)))).collect()
}

impl Stack {
    pub fn top(&self) -> &Document {
        &self.0[self.0.len() - 1]
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(path_of(self.top()))
    }

    /// `compose`, or `compose-prod`.
    pub fn name(&self) -> String {
        let stem = stem(self.top());
        let own = file_names::words(&stem).filter(|word| !["docker", "compose", "override"].contains(word));
        Vec::from_iter(["compose"].into_iter().chain(own)).join("-")
    }

    pub fn load(&self, context: &Context<'_>, shell: Environment, notes: &mut Notes) -> Checked<Project> {
        let files = Vec::from_iter(self.0.iter().map(|document| FileRef::new(path_of(document).to_owned())));
        Project::load(context, &files, self.folder(), shell, notes)
    }
}
