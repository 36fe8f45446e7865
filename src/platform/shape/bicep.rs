//! How Bicep files name each other: a file of parameters its template, and a template its modules.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{environments, files, members};
use crate::platform::Survey;
use crate::source::paths;

/// One `module` statement.
#[derive(Clone)]
pub struct Call {
    pub file: PathBuf,
    /// Its symbolic name.
    pub name: String,
    pub image: Option<String>,
}

impl Call {
    /// Where its arguments are in its file's tree.
    pub fn at(&self) -> String {
        format!("resources.{}.params", self.name)
    }
}

/// The statements that deploy `module` with plain arguments.
pub fn calls_of(survey: &Survey<'_>, module: &Path) -> Vec<Call> {
    let mut calls = Vec::new();
    if !has_extension(module, "bicep") {
        return calls;
    }
    for file in survey.files.iter().filter(|file| has_extension(file, "bicep")) {
        let document = files::load(survey.store, file);
        for rest in document.source.text.lines().filter_map(|line| line.strip_prefix("module ")) {
            let name = rest.split_whitespace().next().unwrap_or_default();
            let arguments = document.roots.first().and_then(|root| root.dig(&["resources", name, "params"]));
            if let Some(arguments) = arguments.filter(|arguments| arguments.as_map().is_some())
                && names(file, rest, module)
            {
                let image = arguments.get("image").and_then(members::image_name);
                calls.push(Call { file: file.clone(), name: name.to_owned(), image });
            }
        }
    }
    calls
}

/// The `.bicepparam` files whose `using` names `template`, by environment. One that names none has an empty name.
pub fn parameter_files(survey: &Survey<'_>, template: &Path) -> BTreeMap<String, Vec<PathBuf>> {
    let mut found = BTreeMap::new();
    if !has_extension(template, "bicep") {
        return found;
    }
    for file in survey.files.iter().filter(|file| has_extension(file, "bicepparam")) {
        let document = files::load(survey.store, file);
        let mut uses = document.source.text.lines().filter_map(|line| line.strip_prefix("using "));
        if uses.any(|rest| names(file, rest, template)) {
            let name = environments::named_by(survey, file).unwrap_or_else(|| environments::own_words(file));
            found.insert(name, vec![file.clone()]);
        }
    }
    found
}

/// Whether the first string in a statement of `file` is a path to `other`.
fn names(file: &Path, statement: &str, other: &Path) -> bool {
    statement.split('\'').nth(1).is_some_and(|path| paths::join(paths::folder_of(file), path) == other)
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension == wanted)
}
