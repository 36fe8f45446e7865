//! A discovered project, written out so that it needs no discovery.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use indexmap::IndexSet;
use serde_json::{Map, Value as Json, json};

use super::ProjectFile;
use crate::code;
use crate::parse::code::Language;
use crate::project::{FoundService, Project, TargetKind};
use crate::run::Run;
use crate::source::paths;

const HEADING: &str = "What cfglint discovered, written out. Unlike `discover: true`, it won't follow the repository.";
const WITHOUT_OVERRIDES: &str =
    "What cfglint discovered, written out. Unlike `discover: true`, it won't follow the repository.
The keys of the present project file are not repeated here.";
/// Up to this many files or folders are listed under `code`. More are named by the folder that holds them.
const MOST_ROOTS: usize = 4;
/// These mark tests wherever they are, so one pattern stands for all such files.
const TEST_ENDINGS: [&str; 6] = ["_test.go", ".test.ts", ".spec.ts", ".test.tsx", ".test.js", ".spec.js"];

pub fn written_out(run: &Run, project: &Project) -> ProjectFile {
    let open_traces = run.results.traces.iter().filter(|trace| !trace.gaps.is_empty());
    let open = Vec::from_iter(open_traces.map(|trace| trace.target.name.clone()));
    let heading = if project.has_file { WITHOUT_OVERRIDES } else { HEADING };
    let mut keys = service(project, &open).unwrap_or_default();
    let mut services = Map::new();
    for own in &project.services {
        if let Some((name, keys)) = own.name.as_ref().zip(service(own, &open)) {
            services.insert(name.name.to_string(), keys.into());
        }
    }
    if !services.is_empty() {
        keys.insert("services".to_owned(), services.into());
    }
    ProjectFile { heading, keys }
}

fn service(project: &Project, open: &[EcoString]) -> Option<Map<String, Json>> {
    let found = project.found.as_ref()?;
    let mut keys = Map::new();
    if let Some(declarations) = &found.declarations {
        let locations = &declarations.value[..];
        keys.insert("schema".to_owned(), if let [only] = locations { json!(only) } else { json!(locations) });
    }
    let reads_variables = !project.service.as_ref()?.reads.all.is_empty();
    let mut source_files = found.reading_files.clone();
    if found.declarations.is_none() {
        let declaring = project.service.as_ref()?.schema.files.iter().filter(|file| Language::of(file).is_some());
        source_files.extend(declaring.cloned());
    }
    if reads_variables || source_files.len() > found.reading_files.len() {
        keys.insert("code".to_owned(), code_patterns(project, found, &source_files).into());
    }
    if let Some(loader) = &found.loader {
        keys.insert("loader".to_owned(), loader.value.clone());
    }

    // Reads alone make a schema that has no room for the keys of config files.
    let has_config_files = found.loader.is_some() || project.targets.iter().any(|target| !target.plan.files.is_empty());
    if found.declarations.is_none() && (has_config_files || !reads_variables) {
        keys.insert("unknownKeys".to_owned(), "allow".into());
        keys.insert("fields".to_owned(), json!({}));
    }
    keys.insert("targets".to_owned(), targets(project, Some(open)).into());
    Some(keys)
}

/// Each target with its keys. Given the names of those that turned out to be `open`, it says of each whether it is.
pub fn targets(project: &Project, open: Option<&[EcoString]>) -> Map<String, Json> {
    let mut targets = Map::new();
    for target in &project.targets {
        let Some(found) = &target.plan.found else { continue };
        let mut keys = found.keys.clone();
        let has_gap = found.gap.is_some() || !found.set_at_start.is_empty();
        let may_need_less = target.plan.kind != TargetKind::Deployment;
        if open.is_some_and(|open| has_gap || may_need_less || open.contains(&target.name)) {
            keys["open"] = true.into();
        }
        targets.insert(target.own_name().to_owned(), keys);
    }
    targets
}

/// The value of `code`: the places of the service's reads, less the other files there that read variables.
fn code_patterns(project: &Project, found: &FoundService, source_files: &[PathBuf]) -> Vec<String> {
    let name = |path: &Path| paths::relative_name(project.folder(), path);
    let home = found.folder.as_ref().map_or(project.folder(), |folder| &folder.value);
    let mut roots = IndexSet::<PathBuf>::from_iter(source_files.iter().map(|file| top_of(home, file)));
    if roots.len() > MOST_ROOTS {
        roots = IndexSet::from([home.to_owned()]);
    }

    let mut patterns = IndexSet::<String>::from_iter(roots.iter().map(|root| name(root)));
    let others = found.other_files.iter().filter(|file| roots.iter().any(|root| file.starts_with(root)));
    for file in code::reads::in_files(project.store(), others.cloned().collect()).files {
        let file_name = paths::file_name(&file);
        if let Some(ending) = TEST_ENDINGS.iter().find(|ending| file_name.ends_with(**ending)) {
            patterns.insert(format!("!*{ending}"));
        } else {
            let holds_ours = |folder: &&Path| source_files.iter().any(|own| own.starts_with(folder));
            let outermost = file.ancestors().take_while(|part| !holds_ours(part)).last().unwrap_or(&file);
            patterns.insert(format!("!/{}", name(outermost)).replace(['[', ']', '{', '}'], "?"));
        }
    }
    patterns.into_iter().collect()
}

/// The file or folder right in `home` that holds `file`.
fn top_of(home: &Path, file: &Path) -> PathBuf {
    home.join(file.strip_prefix(home).ok().and_then(|rest| rest.iter().next()).unwrap_or_default())
}
