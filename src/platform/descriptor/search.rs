//! What the platforms share in looking for their deploys: their files, the names of environments, and deploy commands.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value as Json;

use crate::loader::file_names;
use crate::parse::Document;
use crate::platform::Survey;
use crate::platform::shape::{Scripts, environments, files};
use crate::source::paths;

/// One file that has a platform's name.
pub struct Candidate<'s> {
    pub path: &'s Path,
    pub document: Arc<Document>,
}

impl Candidate<'_> {
    /// Whether its root has one of these keys.
    pub fn has_any(&self, keys: &[&str]) -> bool {
        self.document.roots.first().is_some_and(|root| keys.iter().any(|key| root.get(key).is_some()))
    }
}

/// The files whose names fit, but for examples and workflows.
pub fn candidates<'s>(survey: &Survey<'s>, fits: impl Fn(&str) -> bool) -> Vec<Candidate<'s>> {
    let mut found = Vec::new();
    for path in survey.files {
        let name = paths::file_name(path);
        if !fits(&name) || files::plain_format(path).is_none() {
            continue;
        }
        let is_example = file_names::words(&name).any(|word| word == "example" || word == "sample");
        if !is_example && !files::is_in_chart(survey, path) {
            found.push(Candidate { path, document: files::load(survey.store, path) });
        }
    }
    found
}

/// The environment that a file's path names, or else the one whose scripts name the file.
pub fn environment_of(survey: &Survey<'_>, path: &Path) -> Option<String> {
    environments::named_by(survey, path).or_else(|| Scripts::of(survey).environment_that_names(&survey.name(path)))
}

/// The same, for a platform whose files differ in name only by their environments, as `fly.eu.toml` does.
pub fn environment_or_own_words(survey: &Survey<'_>, path: &Path) -> Option<String> {
    let own_words = Some(environments::own_words(path)).filter(|words| !words.is_empty());
    environment_of(survey, path).or(own_words)
}

/// The word after each use of `option` in a script, as in `--stage prod` or `--stage=prod`, without its quotes.
pub fn arguments_of<'t>(script: &'t str, option: &str) -> Vec<&'t str> {
    let mut arguments = Vec::new();
    for (at, _) in script.match_indices(option) {
        let rest = &script[at + option.len()..];
        if script[..at].ends_with(char::is_whitespace) && rest.starts_with([' ', '=']) {
            let rest = rest.trim_start_matches([' ', '=', '"', '\'', '\\']);
            arguments.extend(rest.split(|c: char| c.is_whitespace() || "\"';".contains(c)).next());
        }
    }
    arguments
}

/// The names that some script or workflow gives a value, as a deploy command does with `Name=value`.
pub struct Assigned(BTreeSet<String>);

impl Assigned {
    pub fn of(survey: &Survey<'_>) -> Arc<Self> {
        survey.store.share(format!("{:?}", survey.folder), || {
            let mut names = BTreeSet::new();
            for text in Scripts::of(survey).texts().chain(package_scripts(survey).iter().map(String::as_str)) {
                let before_each = text.split_inclusive('=').filter_map(|part| part.strip_suffix('='));
                names.extend(before_each.filter_map(|part| part.rsplit(ends_name).next()).map(str::to_owned));
                // CloudFormation's long form is `ParameterKey=Name,ParameterValue=value`.
                let after_each = text.split("ParameterKey").skip(1).map(|part| part.trim_start_matches(ends_name));
                names.extend(after_each.filter_map(|part| part.split(ends_name).next()).map(str::to_owned));
            }
            Self(names)
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}

fn ends_name(character: char) -> bool {
    !character.is_alphanumeric() && !"_-".contains(character)
}

/// The `scripts` of every `package.json`.
pub fn package_scripts(survey: &Survey<'_>) -> Vec<String> {
    let mut scripts = Vec::new();
    for path in survey.files.iter().filter(|path| path.ends_with("package.json")) {
        let manifest: Json =
            serde_json::from_slice(&survey.store.files.read(path).unwrap_or_default()).unwrap_or_default();
        let own = manifest["scripts"].as_object().into_iter().flat_map(|scripts| scripts.values());
        scripts.extend(own.filter_map(Json::as_str).map(str::to_owned));
    }
    scripts
}

/// Files as a target's block would list them.
pub fn names_of(survey: &Survey<'_>, files: &[PathBuf]) -> Json {
    files.iter().map(|file| survey.name(file)).collect()
}
