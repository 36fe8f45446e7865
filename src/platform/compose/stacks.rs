//! Which Compose files are run together, going by the repository's commands, their names and what each leaves out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use super::commands::Commands;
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
pub struct Stack {
    pub files: Vec<Arc<Document>>,
    /// How many of the files are bases whose services belong to another stack.
    borrowed: usize,
}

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

/// Each file that no other beside it builds on, over its own bases.
pub fn all(survey: &Survey<'_>) -> Vec<Stack> {
    let documents = survey.documents(recognises);
    let mut folders: BTreeMap<&Path, Vec<&Arc<Document>>> = BTreeMap::new();
    for document in &documents {
        folders.entry(paths::folder_of(path_of(document))).or_default().push(document);
    }

    let commands = if documents.len() > 1 { Commands::around(survey.store, survey.folder) } else { Arc::default() };
    let mut stacks = Vec::new();
    for beside in folders.values() {
        for own in beside {
            let is_part = beside.iter().any(|other| overrides(other, own) || includes(other, own));
            if !is_part {
                let files = as_commanded(survey, &commands, own).unwrap_or_else(|| with_bases(survey, own));
                let borrowed = if stem(own).ends_with(".override") { 0 } else { files.len() - 1 };
                stacks.push(Stack { files, borrowed });
            }
        }
    }
    without_mere_bases(stacks, &commands)
}

/// The files of a command that lays `own` over others. Compose finds an override or a usual file by itself.
fn as_commanded(survey: &Survey<'_>, commands: &Commands, own: &Arc<Document>) -> Option<Vec<Arc<Document>>> {
    let bases = commands.bases_of(path_of(own))?;
    let is_beside = paths::folder_of(&bases[0]) == paths::folder_of(path_of(own));
    if is_beside && (is_usual(own) || stem(own).ends_with(".override")) {
        return None;
    }
    let mut files = Vec::from_iter(bases.iter().map(|path| survey.store.load(path, Format::Yaml, Role::Manifest)));
    files.push(Arc::clone(own));
    files.iter().all(|file| recognises(file)).then_some(files)
}

/// Drops each stack that only its overlays complete, and gives its services to those.
fn without_mere_bases(mut stacks: Vec<Stack>, commands: &Commands) -> Vec<Stack> {
    let mut dropped = BTreeSet::new();
    for stack in &stacks {
        for (position, base) in stack.files[..stack.borrowed].iter().enumerate() {
            if is_mere_base(&stack.files[..=position], stack.top(), commands) {
                dropped.insert(path_of(base).to_owned());
            }
        }
    }

    stacks.retain(|stack| !dropped.contains(path_of(stack.top())));
    for stack in &mut stacks {
        while stack.borrowed > 0 && dropped.contains(path_of(&stack.files[stack.borrowed - 1])) {
            stack.borrowed -= 1;
        }
    }
    stacks
}

/// Whether the last of `files` is never run without an overlay such as this one.
fn is_mere_base(files: &[Arc<Document>], overlay: &Document, commands: &Commands) -> bool {
    let base = &files[files.len() - 1];
    if services(base).iter().any(|service| needs_overlay(files, service, overlay)) {
        return true;
    }
    // People start the usual file by hand too, so only an overlay that deploys it speaks against that.
    let is_deployed = |word: &str| file_names::is_environment(word) && !word.starts_with("test");
    let may_be_run_by_hand = commands.has_bare_command || !file_names::words(&stem(overlay)).any(is_deployed);
    adds_to(overlay, base) && commands.is_always_overlaid(path_of(base)) && !(is_usual(base) && may_be_run_by_hand)
}

/// Whether Compose refuses a service of `files` for want of something that `overlay` has.
fn needs_overlay(files: &[Arc<Document>], service: &Entry, overlay: &Document) -> bool {
    let has = |file: &Document, path: &[&str]| file.roots.iter().any(|root| root.dig(path).is_some());
    let is_only_in_overlay = |paths: &[&[&str]]| {
        paths.iter().any(|path| has(overlay, path))
            && !files.iter().any(|file| paths.iter().any(|path| has(file, path)))
    };

    let name = service.key.name.as_str();
    let sources = ["image", "build", "extends"].map(|key| ["services", name, key]);
    if is_only_in_overlay(&sources.each_ref().map(|path| &path[..])) {
        return true;
    }
    let uses = [("depends_on", "services"), ("networks", "networks"), ("secrets", "secrets"), ("volumes", "volumes")];
    uses.into_iter().any(|(key, section)| {
        let used = service.node.get(key).map(names_in).unwrap_or_default();
        let mut names = used.into_iter().filter_map(|(text, _)| text.split(':').next());
        names.any(|name| name != "default" && is_only_in_overlay(&[&[section, name]]))
    })
}

/// Whether `overlay` changes a service of `base`, and doesn't just run others beside it.
fn adds_to(overlay: &Document, base: &Document) -> bool {
    services(overlay).iter().any(|service| service_called(base, &service.key.name).is_some())
}

fn is_usual(document: &Document) -> bool {
    USUAL_STEMS.contains(&stem(document).as_str())
}

/// Compose lays `compose.override.yaml` over `compose.yaml` by itself.
fn overrides(outer: &Document, inner: &Document) -> bool {
    stem(outer).strip_suffix(".override") == Some(&stem(inner))
}

fn stem(document: &Document) -> String {
    paths::file_stem(path_of(document)).into_owned()
}

fn includes(outer: &Document, inner: &Document) -> bool {
    let folder = paths::folder_of(path_of(outer));
    let mut is_included = false;
    for included in outer.roots.iter().filter_map(|root| root.get("include")) {
        included.each_scalar(&mut |node| {
            is_included |= node.as_str().is_some_and(|name| paths::join(folder, name) == path_of(inner));
        });
    }
    is_included
}

/// `compose.prod.yaml` lies over `compose.yaml`, unless it can stand alone.
fn with_bases(survey: &Survey<'_>, own: &Arc<Document>) -> Vec<Arc<Document>> {
    let mut files = match base_of(survey, own) {
        Some(base) if overrides(own, &base) || !stands_alone(own, &base) => with_bases(survey, &base),
        _ => Vec::new(),
    };
    files.push(Arc::clone(own));
    files
}

/// The Compose file beside `own` whose name is its own without the environment, or the longest start of its own, or
/// else the usual one.
fn base_of(survey: &Survey<'_>, own: &Document) -> Option<Arc<Document>> {
    let folder = paths::folder_of(path_of(own));
    let name = stem(own);
    if USUAL_STEMS.contains(&name.as_str()) {
        return None;
    }
    let shorter = name.rmatch_indices(['.', '-', '_']).map(|(at, _)| &name[..at]);
    let plain = without_environment(&name);
    let mut candidates = plain
        .as_deref()
        .into_iter()
        .chain(shorter)
        .chain(USUAL_STEMS)
        .flat_map(|stem| ["yaml", "yml"].map(|extension| folder.join(format!("{stem}.{extension}"))));
    let path = candidates.find(|path| survey.store.files.is_file(path))?;
    let base = survey.store.load(&path, Format::Yaml, Role::Manifest);
    recognises(&base).then_some(base)
}

/// `compose.prod-swarm` gives `compose.swarm`. An environment at the end of a name gives nothing.
fn without_environment(name: &str) -> Option<String> {
    const SEPARATORS: [char; 3] = ['.', '-', '_'];
    let mut parts = Vec::from_iter(name.split_inclusive(SEPARATORS));
    let position =
        parts.iter().position(|part| part.strip_suffix(SEPARATORS).is_some_and(file_names::is_environment))?;
    parts.remove(position);
    Some(parts.concat())
}

/// A file stands alone if it needs nothing from `base`, and says again either much of what that does, or nothing.
fn stands_alone(own: &Document, base: &Document) -> bool {
    if !services(own).iter().all(|service| is_complete(own, &service.node)) {
        return false;
    }
    let mut shared_services = 0;
    let mut keys = 0;
    let mut repeated_keys = 0;
    for first in services(base) {
        let Some(again) = service_called(own, &first.key.name) else { continue };
        shared_services += 1;
        keys += first.node.entries().len();
        repeated_keys += first.node.entries().iter().filter(|entry| again.get(&entry.key.name).is_some()).count();
    }
    shared_services == 0 || (2 * repeated_keys >= keys && 2 * shared_services >= services(base).len())
}

fn is_complete(file: &Document, service: &Node) -> bool {
    let has_image = ["image", "build", "extends"].iter().any(|key| service.get(key).is_some());
    let mut dependencies = service.get("depends_on").into_iter().flat_map(names_in);
    has_image && dependencies.all(|(name, _)| service_called(file, name).is_some())
}

fn service_called<'d>(file: &'d Document, name: &str) -> Option<&'d Node> {
    file.roots.first()?.dig(&["services", name])
}

/// The keys of a map, or the items of a list.
pub fn names_in(node: &Node) -> Vec<(&str, crate::source::Span)> {
    let keys = node.entries().iter().map(|entry| (entry.key.name.as_str(), entry.key.span));
    keys.chain(node.items().iter().filter_map(|item| Some((item.as_str()?, item.span)))).collect()
}

impl Stack {
    pub fn top(&self) -> &Document {
        &self.files[self.files.len() - 1]
    }

    /// Compose takes its paths and its `.env` from the folder of the first file.
    pub fn folder(&self) -> &Path {
        paths::folder_of(path_of(&self.files[0]))
    }

    pub fn has(&self, path: &Path) -> bool {
        self.files.iter().any(|file| path_of(file) == path)
    }

    /// Whether its first file is one that Compose finds by itself, and so is no overlay of something unseen.
    pub fn starts_from_usual_file(&self) -> bool {
        is_usual(&self.files[0])
    }

    /// `compose`, or `compose-prod`.
    pub fn name(&self) -> String {
        // A file that only brings a base's neighbours along doesn't say what the stack is for.
        let lowest = &self.files[self.borrowed];
        let is_named_by_base = !is_usual(lowest) && !adds_to(self.top(), lowest);
        let stem = stem(if is_named_by_base { lowest } else { self.top() });
        let own = file_names::words(&stem).filter(|word| !["docker", "compose", "override"].contains(word));
        Vec::from_iter(["compose"].into_iter().chain(own)).join("-")
    }

    /// Whether a service is this stack's own. One that the top file leaves alone belongs to the stack of its base.
    pub fn deploys(&self, service: &str) -> bool {
        self.borrowed == 0 || self.files[self.borrowed..].iter().any(|file| service_called(file, service).is_some())
    }

    pub fn load(&self, context: &Context<'_>, shell: Environment, notes: &mut Notes) -> Checked<Project> {
        let files = Vec::from_iter(self.files.iter().map(|document| FileRef::new(path_of(document).to_owned())));
        Project::load(context, &files, self.folder(), shell, notes)
    }
}
