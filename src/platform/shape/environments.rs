//! Tells the environments that a deploy file serves, and the other files that each of them takes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::blocks::blocks;
use super::{files, parameters, values};
use crate::loader::file_names;
use crate::parse::{Document, Format};
use crate::platform::Survey;
use crate::source::paths;
use crate::tree::Node;

/// These say what a file is, and not for which environment.
const PLAIN_WORDS: &[&str] = &[
    "app",
    "application",
    "azuredeploy",
    "bicep",
    "bicepparam",
    "config",
    "deploy",
    "deployment",
    "env",
    "fly",
    "hcl",
    "j2",
    "job",
    "json",
    "jsonc",
    "main",
    "manifest",
    "nais",
    "naiserator",
    "nomad",
    "param",
    "parameters",
    "params",
    "template",
    "toml",
    "values",
    "vars",
    "wrangler",
    "yaml",
    "yml",
];
/// A file or folder that lies under each environment's own has one of these in place of the environment's name.
const SHARED_WORDS: &[&str] = &["all", "base", "common", "default", "defaults", "shared"];
/// A template's parameter files lie no deeper than this under the folder around its own.
const MOST_LEVELS: usize = 3;

/// The environment that a path names. `dev-gcp.yaml` and `dev-fss.yaml` name two.
pub fn named_by(survey: &Survey<'_>, path: &Path) -> Option<String> {
    let environment = survey.environment_in(path)?;
    let own = own_words(path);
    Some(if own.starts_with(&environment) { own } else { environment })
}

/// The words of a file's name that could tell it from its like.
pub fn own_words(path: &Path) -> String {
    let name = paths::file_name(path);
    Vec::from_iter(file_names::words(&name).filter(|word| !PLAIN_WORDS.contains(word))).join("-")
}

/// Those of them that name no environment, if there are any.
pub fn own_name(path: &Path) -> Option<String> {
    let own = own_words(path);
    let words = Vec::from_iter(file_names::words(&own).filter(|word| !file_names::is_environment(word)));
    (!words.is_empty()).then(|| words.join("-"))
}

/// The file that `path` lies over: `deploy.yml` for `deploy.staging.yml`, or `base/app.yml` for `prod/app.yml`.
pub fn shared_file(survey: &Survey<'_>, path: &Path) -> Option<PathBuf> {
    let name = survey.name(path);
    let mut candidates = Vec::new();
    if let Some(environment) = survey.environment_in(path)
        && let Some((before, after)) = name.rsplit_once(&environment)
    {
        candidates.push(format!("{}{after}", before.trim_end_matches(['.', '-', '_'])));
        candidates.extend(SHARED_WORDS.iter().map(|word| format!("{before}{word}{after}")));
    }
    candidates.iter().map(|name| paths::join(survey.folder, name)).find(|file| file != path && survey.has(file))
}

/// Whether `path` is called such as `base/app.yml`, and has such a file as `prod/app.yml` over it.
pub fn only_lies_under_others(survey: &Survey<'_>, path: &Path) -> bool {
    let around = path.ancestors().nth(2).unwrap_or(survey.folder);
    let lies_over_it =
        |file: &PathBuf| file.extension() == path.extension() && shared_file(survey, file).as_deref() == Some(path);
    files::has_word(survey, path, SHARED_WORDS) && survey.under(around).iter().any(lies_over_it)
}

/// The files near a template that give its variables' placeholders their values, by environment.
pub fn parameter_files(survey: &Survey<'_>, path: &Path, template: &Document) -> BTreeMap<String, Vec<PathBuf>> {
    let mut found: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    let wanted = placeholders(template);
    if wanted.is_empty() {
        return found;
    }
    let folder = paths::folder_of(path);
    let around = if folder == survey.folder { folder } else { paths::folder_of(folder) };
    let is_near = |file: &&PathBuf| file.ancestors().take(MOST_LEVELS + 1).any(|outer| outer == around);
    let near = Vec::from_iter(survey.under(around).iter().filter(is_near).filter(|file| *file != path));

    let is_named = |file: &Path| survey.environment_in(file).is_some();
    let fits = |file: &Path| gives_values_to(survey, file, template, &wanted);
    let mut files = Vec::from_iter(near.iter().filter(|file| is_named(file) && fits(file)));
    // What lies with `production.yml` and is like it is an environment too, whatever it is called.
    let is_like = |file: &Path, other: &Path| file.parent() == other.parent() && file.extension() == other.extension();
    let is_sibling = |file: &Path| !is_script(file) && files.iter().any(|other| is_like(file, other));
    let siblings = Vec::from_iter(near.iter().filter(|file| !is_named(file) && is_sibling(file) && fits(file)));
    files.extend(siblings);

    let mut shared = Vec::new();
    for &file in files {
        let name = named_by(survey, file).unwrap_or_else(|| own_words(file));
        if name.is_empty() || SHARED_WORDS.contains(&name.as_str()) {
            shared.push(file.clone());
        } else {
            found.entry(name).or_default().push(file.clone());
        }
    }
    for files in found.values_mut() {
        // Of several, the one beside the template is most likely its own.
        files.sort_by_key(|file| file.starts_with(folder));
        files.splice(..0, shared.iter().cloned());
    }
    found
}

/// The parameters that the file's variables ask for.
fn placeholders(template: &Document) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let mut add = |scalar: &Node| {
        let text = scalar.as_str().unwrap_or_default();
        names.extend(values::names_in(text).into_iter().map(str::to_owned));
    };
    for entry in template.roots.iter().flat_map(blocks).flat_map(|block| block.variables) {
        entry.node.each_scalar(&mut add);
    }
    names
}

fn is_script(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "sh")
}

/// It must set a wanted parameter, and the template must know most of what it sets.
fn gives_values_to(survey: &Survey<'_>, file: &Path, template: &Document, wanted: &BTreeSet<String>) -> bool {
    let is_data = files::plain_format(file).is_some_and(|format| format != Format::Mentions);
    let name = paths::file_name(file);
    // Bicep's own files of parameters say which template they are for.
    let is_anothers = name.starts_with(".env") || name.ends_with(".bicepparam");
    if !(is_data || is_script(file)) || is_anothers || files::is_of_a_tool(survey, file) {
        return false;
    }
    let document = files::load(survey.store, file);
    let [root] = &document.roots[..] else { return false };
    let is_template = ["kind", "applications", "Resources"].iter().any(|key| root.get(key).is_some())
        || root.get("resources").is_some_and(|resources| resources.children().any(Node::is_container));

    let names = parameters::names_in(root);
    let known = names.iter().filter(|name| template.source.text.contains(**name)).count();
    // A script passes parameters to many templates.
    let share = if is_script(file) { 4 } else { 2 };
    !is_template && names.iter().any(|name| wanted.contains(*name)) && share * known >= names.len()
}
