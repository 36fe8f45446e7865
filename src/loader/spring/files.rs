//! Which of Spring's files and documents apply, and in what order.

use std::path::{Path, PathBuf};

use super::placeholders::Sources;
use super::profiles;
use super::properties::{self, Properties, as_text};
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::input::{Layer, Notes};
use crate::loader::row::{Convention, Lookup, Search};
use crate::loader::shared::discovery;
use crate::source::paths;
use crate::tree::{Form, Node};

/// The weakest first.
const EXTENSIONS: [&str; 3] = ["yaml", "yml", "properties"];
const ON_PROFILE: &str = "spring.config.activate.on-profile";
const ACTIVE: &str = "spring.profiles.active";
const INCLUDE: &str = "spring.profiles.include";

/// A file's document, or one that it imports.
struct Part {
    root: Node,
    /// Only those under `spring`.
    properties: Properties,
    /// One of each list must hold: its own, and its importers'.
    conditions: Vec<Vec<Node>>,
}

pub fn targets(search: &Search<'_>) -> Vec<Convention> {
    let mut names = Vec::new();
    let files = search.files().chain(search.store.files.list(&search.folder.join("config"), 1));
    for file in files.filter(|file| EXTENSIONS.iter().any(|known| file.extension().is_some_and(|own| own == *known))) {
        let stem = paths::file_stem(&file);
        names.extend(stem.strip_prefix("application-").map(str::to_owned));
        if stem == "application" {
            let document = search.store.load(&file, search.role.dialect().format_of(&file), search.role);
            let conditions = document.roots.iter().flat_map(|root| own_properties(root).list(ON_PROFILE));
            names.extend(conditions.flat_map(|node| {
                Vec::from_iter(profiles::names(node.as_str().unwrap_or_default()).map(str::to_owned))
            }));
        }
    }
    discovery::by_variable("SPRING_PROFILES_ACTIVE", "default", names.into_iter())
}

pub fn find(lookup: &mut Lookup<'_>) -> Vec<Layer> {
    let folder = &lookup.service.loader.folder;
    let present = lookup.store.share(format!("spring {}", folder.display()), || {
        let nested = lookup.store.files.list(&folder.join("config"), 2);
        let (direct, deeper): (Vec<_>, Vec<_>) =
            nested.into_iter().partition(|file| paths::folder_of(file).ends_with("config"));
        [lookup.store.files.list(folder, 1), direct, deeper].concat()
    });
    let mut parts = Vec::new();
    add_named(lookup, &present, "application", &mut parts);
    let (active, unknown) = active_profiles(lookup, &parts, &present);
    let shared = parts.len();
    active.iter().for_each(|profile| add_named(lookup, &present, &format!("application-{profile}"), &mut parts));

    let mut layers = Vec::new();
    for (position, Part { root, properties, conditions }) in parts.iter().enumerate() {
        let is_active =
            conditions.iter().all(|any| any.iter().any(|condition| holds(condition, &active, lookup.notes)));
        let legacy = properties
            .list("spring.profiles")
            .pop()
            .map(|node| (node, "write `spring.config.activate.on-profile` in its place"));
        let is_specific = position >= shared || !conditions.is_empty();
        let misplaced = [ACTIVE, INCLUDE, "spring.profiles.default"]
            .iter()
            .find_map(|name| properties.list(name).pop())
            .filter(|_| is_specific);
        if let Some((node, help)) = legacy
            .or(misplaced.map(|node| (node, "only a document for all profiles may choose profiles")))
            .filter(|_| is_active)
        {
            lookup
                .notes
                .report(Finding::new(Code::Forbidden, node.span, "Spring refuses this property here").help(help));
        }
        let is_on_cloud = properties.get("spring.config.activate.on-cloud-platform").is_some();
        let applies = is_active && (!is_on_cloud || lookup.environment.get("KUBERNETES_SERVICE_HOST").is_some());
        layers.extend(applies.then(|| Layer::of_file(root, false, lookup.notes)).flatten());
    }
    layers.extend(unknown.map(|variable| lookup.unknown_files(&variable)));
    layers
}

fn own_properties(root: &Node) -> Properties {
    let is_springs = |entry: &&crate::tree::Entry| entry.key.name.starts_with("spring");
    Properties::of(&Node::new(
        crate::tree::Value::Map(root.entries().iter().filter(is_springs).cloned().collect()),
        root.span,
    ))
}

fn add_named(lookup: &mut Lookup<'_>, present: &[PathBuf], stem: &str, parts: &mut Vec<Part>) {
    let rank = |file: &PathBuf| EXTENSIONS.iter().position(|known| file.extension().is_some_and(|own| own == *known));
    let mut files = Vec::from_iter(
        present.iter().filter(|file| file.file_stem().is_some_and(|own| own == stem) && rank(file).is_some()),
    );
    files.chunk_by_mut(|a, b| a.parent() == b.parent()).for_each(|beside| beside.sort_by_key(|file| rank(file)));
    files.into_iter().for_each(|file| add_file(lookup, file, &[], parts));
}

/// An imported file lies over the document that names it, and is read once.
fn add_file(lookup: &mut Lookup<'_>, path: &Path, outer: &[Vec<Node>], parts: &mut Vec<Part>) {
    let is_new = !lookup.notes.files.iter().any(|known| known == path);
    let Some(file) = is_new.then(|| lookup.read(path.to_owned())).flatten() else { return };
    for root in &file.roots {
        let properties = own_properties(root);
        let own = Some(properties.list(ON_PROFILE)).filter(|conditions| !conditions.is_empty());
        let (imports, conditions) =
            (properties.list("spring.config.import"), Vec::from_iter(outer.iter().cloned().chain(own)));
        parts.push(Part { root: root.clone(), properties, conditions: conditions.clone() });
        for node in &imports {
            for location in
                node.as_str().unwrap_or_default().split(',').map(str::trim).filter(|location| !location.is_empty())
            {
                import(lookup, paths::folder_of(path), (node, location), &conditions, parts);
            }
        }
    }
}

fn import(
    lookup: &mut Lookup<'_>,
    beside: &Path,
    (node, location): (&Node, &str),
    conditions: &[Vec<Node>],
    parts: &mut Vec<Part>,
) {
    let (folder, needed) = (&lookup.service.loader.folder, location.strip_prefix("optional:").unwrap_or(location));
    let (scheme, name) = needed.split_once(':').unwrap_or(("", needed));
    let path = match scheme {
        "classpath" => paths::join(folder, name.trim_start_matches('/')),
        "file" => paths::join(folder, name),
        _ => paths::join(beside, name),
    };
    let is_elsewhere = !matches!(scheme, "" | "file" | "classpath")
        || name.contains(['$', '['])
        || name.ends_with('/')
        || !path.starts_with(folder);
    let stand_in = |root| Part { root, properties: Properties::default(), conditions: conditions.to_vec() };
    if lookup.store.files.is_file(&path) {
        add_file(lookup, &path, conditions, parts);
    } else if is_elsewhere && (needed == location || !matches!(scheme, "" | "file" | "classpath")) {
        parts.push(stand_in(lookup.notes.unknowable(node.span, "this import can't be read here")));
    } else if needed == location {
        let finding = Finding::new(
            Code::MissingFile,
            node.span,
            text!("Spring can't import `{}`", phrase(lookup.store.name_of(&path))),
        );
        let finding = finding.help("if it may be absent, put `optional:` before it");
        if conditions.is_empty() {
            lookup.notes.report(finding);
        } else {
            lookup.notes.defer(finding);
            parts.push(stand_in(Node::provided(node.span)));
        }
    }
}

/// In order, with the members of their groups; and the value that chooses them, if that isn't known here.
fn active_profiles(lookup: &mut Lookup<'_>, parts: &[Part], present: &[PathBuf]) -> (Vec<String>, Option<Node>) {
    let arguments =
        lookup.command_lines.iter().flat_map(|(words, _)| properties::arguments(words, &mut Notes::default()));
    let given = arguments.chain(properties::application_json(lookup.environment, &mut Notes::default()));
    let unconditional = parts.iter().rev().filter(|part| part.conditions.is_empty());
    let sources = Sources {
        over_variables: given.map(|layer| Properties::of(&layer.root)).collect(),
        environment: lookup.environment,
        under_variables: unconditional.map(|part| Properties::of(&part.root)).collect(),
    };
    let (mut unknown, mut chooser) = (None, None);
    let mut list = |name: &str| {
        lookup
            .notes
            .interpolated
            .extend(properties::variable(lookup.environment, name).map(|variable| variable.name.name.clone()));
        let indexed = || sources.under_variables.iter().map(|source| source.list(name)).find(|list| !list.is_empty());
        let written = sources.get(name).map(|value| vec![value.clone()]).or_else(indexed).unwrap_or_default();
        let values = Vec::from_iter(
            written
                .iter()
                .map(|node| if node.as_str().is_some() { sources.expand(node, lookup.notes) } else { node.clone() }),
        );
        unknown = unknown.take().or(values.iter().find(|value| value.form == Form::Provided).cloned());
        chooser = values.first().filter(|_| name == ACTIVE).cloned().or(chooser.take());
        let texts = Vec::from_iter(values.iter().filter_map(as_text));
        Vec::from_iter(
            texts
                .iter()
                .flat_map(|text| text.split(','))
                .map(str::trim)
                .filter(|name| !name.is_empty())
                .map(str::to_owned),
        )
    };
    let mut waiting = [list(INCLUDE), list(ACTIVE)].concat();
    if waiting.is_empty() {
        waiting = Some(list("spring.profiles.default"))
            .filter(|names| !names.is_empty())
            .unwrap_or(vec!["default".to_owned()]);
    }
    waiting.reverse();
    let mut active = Vec::new();
    while let Some(profile) = waiting.pop() {
        if !active.contains(&profile) {
            waiting.extend(list(&format!("spring.profiles.group.{profile}")).into_iter().rev());
            active.push(profile);
        }
    }
    let with_files = || present.iter().filter_map(|file| file.file_stem()?.to_str()?.strip_prefix("application-"));
    for profile in active.iter().filter(|profile| !with_files().any(|known| known == *profile)) {
        if let Some((chooser, meant)) =
            chooser.as_ref().zip(with_files().find(|known| suggest::is_near_miss(profile, known)))
        {
            let finding = Finding::new(
                Code::SurprisingValue,
                chooser.span,
                "Spring has no file for a profile that is named here",
            );
            lookup.notes.report(finding.help(suggest::did_you_mean(meant)));
        }
    }
    (active, unknown)
}

fn holds(condition: &Node, active: &[String], notes: &mut Notes) -> bool {
    let text = as_text(condition).unwrap_or_default();
    let verdicts: Option<Vec<bool>> = text.split(',').map(|expression| profiles::holds(expression, active)).collect();
    if verdicts.is_none() {
        let finding = Finding::new(Code::Syntax, condition.span, "Spring can't read this expression of profiles");
        notes.report(finding.help("use parentheses where `&` and `|` meet"));
    }
    verdicts.is_some_and(|verdicts| verdicts.contains(&true))
}
