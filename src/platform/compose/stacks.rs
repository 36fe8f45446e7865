//! Which Compose files are run together, going by their names and by what each leaves out.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use super::project::Project;
use crate::diagnostic::Checked;
use crate::input::{Environment, FileRef, Notes};
use crate::loader::file_names;
use crate::parse::{Document, Format, Role};
use crate::platform::scripts::Scripts;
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

/// Each file that no other beside it builds on, over its own bases.
pub fn all(survey: &Survey<'_>) -> Vec<Stack> {
    let documents = survey.documents(recognises);
    let mut folders: BTreeMap<&Path, Vec<&Arc<Document>>> = BTreeMap::new();
    for document in &documents {
        folders.entry(paths::folder_of(path_of(document))).or_default().push(document);
    }

    let mut stacks = Vec::new();
    for beside in folders.values() {
        for own in beside {
            let is_part = beside.iter().any(|other| overrides(other, own) || includes(other, own));
            if !is_part {
                stacks.push(Stack(with_bases(survey, own)));
            }
        }
    }
    stacks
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
        Some(base) if overrides(own, &base) || !stands_alone(own, &base) || are_run_together(survey, &base, own) => {
            with_bases(survey, &base)
        }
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

/// Whether one command in a script names `base` and then `own`, perhaps with a variable for a part of its name.
fn are_run_together(survey: &Survey<'_>, base: &Document, own: &Document) -> bool {
    let base_name = paths::file_name(path_of(base));
    let own_name = paths::file_name(path_of(own));
    let names_both = |command: &str| {
        let Some((_, rest)) = command.split_once(&*base_name) else { return false };
        let words = Vec::from_iter(rest.split_whitespace());
        let mut files = words.windows(2).filter(|pair| ["-c", "-f", "--compose-file", "--file"].contains(&pair[0]));
        files.any(|pair| may_stand_for(pair[1], &own_name))
    };
    let scripts = Scripts::around(survey.store, survey.folder);
    let mut texts = scripts.texts.iter().map(|(_, text)| text).filter(|text| text.contains(&*base_name));
    texts.any(|text| text.replace("\\\n", " ").lines().any(names_both))
}

fn may_stand_for(word: &str, file_name: &str) -> bool {
    let word = word.trim_matches(['"', '\'']);
    let word = word.rsplit('/').next().unwrap_or(word);
    let Some((start, variable)) = word.split_once('$') else { return word == file_name };
    let end = variable.trim_start_matches(|character: char| character.is_alphanumeric() || "_{}()".contains(character));
    !start.is_empty() && file_name.starts_with(start) && file_name.ends_with(end)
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

    /// Whether a service is this stack's own. One that the top file leaves alone belongs to the stack of its base.
    pub fn deploys(&self, service: &str) -> bool {
        let is_only_stack_of_base = self.0.len() == 1 || stem(self.top()).ends_with(".override");
        is_only_stack_of_base || service_called(self.top(), service).is_some()
    }

    pub fn load(&self, context: &Context<'_>, shell: Environment, notes: &mut Notes) -> Checked<Project> {
        let files = Vec::from_iter(self.0.iter().map(|document| FileRef::new(path_of(document).to_owned())));
        Project::load(context, &files, self.folder(), shell, notes)
    }
}
