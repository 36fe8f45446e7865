//! Reads a chart's values by their shape, where the templates that take them can't be rendered.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::environments::Setup;
use super::outline;
use crate::diagnostic::Phrase;
use crate::parse::Document;
use crate::platform::survey::path_of;
use crate::platform::{Depth, Survey, Workload, shape};
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};

/// The blocks of variables that stand side by side in the values, which most likely go to one container.
struct Section {
    span: Span,
    /// The weakest comes first.
    blocks: Vec<(PathBuf, KeyPath)>,
}

/// A workload for each section under one of the top `keys`, or for every section if there are none.
pub fn workloads(survey: &Survey<'_>, setup: &Setup<'_>, keys: Option<&[&str]>, gap: &Phrase) -> Vec<Workload> {
    let files = std::iter::once(setup.chart.defaults()).chain(setup.values.iter().cloned());
    let documents = Vec::from_iter(files.filter(|file| survey.has(file)).map(|file| outline::load(survey, &file)));

    let mut workloads = Vec::new();
    for (path, section) in sections(&documents) {
        let is_wanted = keys.is_none_or(|keys| path.keys().next().is_some_and(|top| keys.contains(&top)));
        if !is_wanted || is_disabled(&documents, &path) {
            continue;
        }
        let image = image_of(&documents, &path);
        let name = name_of(setup, &path, image.is_some());
        workloads.push(Workload {
            depth: Depth::Shape,
            deployment: setup.deployment(),
            image,
            gap: Some(gap.clone()),
            target: target_of(survey, setup, &documents, &path, &section),
            ..Workload::new("Helm", setup.environment.clone(), name, setup.file(), section.span)
        });
    }
    workloads
}

fn sections(documents: &[Arc<Document>]) -> IndexMap<KeyPath, Section> {
    let mut sections: IndexMap<KeyPath, Section> = IndexMap::new();
    for document in documents {
        let Some(root) = document.roots.first() else { continue };
        for block in shape::blocks(root) {
            let Some(node) = follow(root, &block.at.0) else { continue };
            let section =
                sections.entry(owner_of(&block.at)).or_insert(Section { span: node.span, blocks: Vec::new() });
            // Helm merges maps, and takes the last of several lists.
            if node.as_array().is_some() {
                section.blocks.retain(|(_, at)| *at != block.at);
            }
            section.blocks.push((path_of(document).to_owned(), block.at));
        }
    }
    sections
}

/// The path to the map that holds a block's key, also where that is split, as in `env.secret`.
fn owner_of(block: &KeyPath) -> KeyPath {
    let mut owner = block.clone();
    owner.0.pop();
    if matches!(owner.0.last(), Some(Segment::Key(key)) if key == "env") {
        owner.0.pop();
    }
    owner
}

fn follow<'n>(root: &'n Node, path: &[Segment]) -> Option<&'n Node> {
    path.iter().try_fold(root, |node, segment| segment.within(node))
}

/// What each file has at `path`, the strongest first.
fn layers<'d>(documents: &'d [Arc<Document>], path: &'d [Segment]) -> impl Iterator<Item = &'d Node> {
    documents.iter().rev().filter_map(|document| follow(document.roots.first()?, path))
}

fn is_disabled(documents: &[Arc<Document>], path: &KeyPath) -> bool {
    let switch_at =
        |length: usize| layers(documents, &path.0[..length]).find_map(|node| node.get("enabled")?.as_bool());
    (1..=path.0.len()).any(|length| switch_at(length) == Some(false))
}

/// `helm create` writes `image.repository`, and other charts take the image as one string.
fn image_of(documents: &[Arc<Document>], path: &KeyPath) -> Option<String> {
    let images = layers(documents, &path.0).filter_map(|node| node.get("image"));
    let mut names = images.filter_map(|image| image.get("repository").unwrap_or(image).as_str());
    names.find(|name| !name.is_empty() && !name.contains(['$', '{'])).map(str::to_owned)
}

/// A chart that hands its own image to a dependency is that dependency's workload.
fn name_of(setup: &Setup<'_>, path: &KeyPath, has_image: bool) -> String {
    let keys = Vec::from_iter(path.keys());
    let is_whole_chart = match keys[..] {
        [] => true,
        [top] => has_image && setup.chart.dependencies.first().is_some_and(|(key, _)| key == top),
        _ => false,
    };
    if is_whole_chart { setup.chart.name.clone() } else { keys.join("-") }
}

fn target_of(
    survey: &Survey<'_>,
    setup: &Setup<'_>,
    documents: &[Arc<Document>],
    path: &KeyPath,
    section: &Section,
) -> Json {
    let sources = section.blocks.iter().map(|(file, at)| json!({"file": survey.name(file), "at": at.to_string()}));
    let mut target = json!({"variables": Json::from_iter(sources)});

    let mut provided = BTreeSet::new();
    for node in layers(documents, &path.0) {
        add_secret_names(node, false, &mut provided);
    }
    let prefix = if path.0.is_empty() { String::new() } else { format!("{path}.") };
    for entry in setup.command.iter().flat_map(|command| &command.install.set) {
        let last_key = entry.key.name.strip_prefix(&prefix).and_then(|rest| rest.rsplit('.').next());
        provided.extend(last_key.filter(|key| is_in_capitals(key)).map(str::to_owned));
    }
    if !provided.is_empty() {
        target["provided"] = Json::from_iter(provided);
    }
    target
}

/// Charts have keys of their own for variables that come from Secrets, such as `secrets: {db: {DB_URL: url}}`.
fn add_secret_names(node: &Node, is_under_secrets: bool, names: &mut BTreeSet<String>) {
    for item in node.items() {
        add_secret_names(item, is_under_secrets, names);
    }
    for entry in node.entries() {
        let key = entry.key.name.as_str();
        let name = if key == "alias" { entry.node.as_str().unwrap_or_default() } else { key };
        if is_under_secrets && is_in_capitals(name) {
            names.insert(name.to_owned());
        }
        add_secret_names(&entry.node, is_under_secrets || key.to_lowercase().contains("secret"), names);
    }
}

fn is_in_capitals(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_uppercase()) && name == name.to_uppercase()
}
