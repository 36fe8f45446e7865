//! Finds a root module's `.tfvars` files, and tells which environment each is for.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;

use super::language::Module;
use crate::loader::file_names::{self, words};
use crate::parse::{Document, Format, Role, Store};
use crate::source::paths;
use crate::tree::Node;

/// A file with such a name lies under those of the environments beside it.
const SHARED_NAMES: &[&str] = &["all", "base", "common", "default", "defaults", "global", "globals", "shared"];
/// These say nothing of an environment, as in `variables-prod.tfvars`.
const FILLER_WORDS: &[&str] =
    &["auto", "config", "env", "input", "inputs", "main", "terraform", "tf", "values", "variables", "vars"];

pub fn is_var_file(path: &Path) -> bool {
    let name = paths::file_name(path);
    name.ends_with(".tfvars") || name.ends_with(".tfvars.json")
}

pub fn load(store: &Store, path: &Path) -> Arc<Document> {
    let is_json = path.extension().is_some_and(|extension| extension == "json");
    store.load(path, if is_json { Format::Json } else { Format::Hcl }, Role::Data)
}

/// The files that Terraform loads unasked, in the order of "Variable Definition Precedence" in its docs.
pub fn automatic(store: &Store, folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::from_iter(store.files.names_in(folder).iter().map(|name| folder.join(name)));
    files.retain(|file| is_automatic(file));
    files.sort_by_key(|file| (stem(file) != "terraform", file.clone()));
    files
}

pub fn is_automatic(path: &Path) -> bool {
    is_var_file(path) && (stem(path) == "terraform" || stem(path).ends_with(".auto"))
}

fn stem(path: &Path) -> String {
    paths::file_name(path).trim_end_matches(".json").trim_end_matches(".tfvars").to_owned()
}

/// The files that one deploy names.
#[derive(Default)]
struct FileGroup {
    files: Vec<PathBuf>,
    variables: BTreeSet<EcoString>,
}

/// The environments that these files make for `root`, each with its files in order.
pub fn environments(store: &Store, root: &Module, files: &[&PathBuf]) -> BTreeMap<String, Vec<PathBuf>> {
    let mut files = files.to_vec();
    files.sort_by_key(|file| stem(file).len());

    let mut shared = Vec::new();
    let mut groups: BTreeMap<String, FileGroup> = BTreeMap::new();
    for file in files {
        let Some(variables) = variables_for(store, root, file) else { continue };
        let name = environment_name(file);
        if SHARED_NAMES.contains(&name.as_str()) {
            shared.push(file.clone());
            continue;
        }

        // `prod-secrets` adds to `prod` if they set different variables, and is another environment if they don't.
        let adds_to = |(other, group): &(&String, &FileGroup)| {
            is_same_family(&name, other) && group.variables.is_disjoint(&variables)
        };
        let name = match groups.iter().find(adds_to) {
            Some((other, _)) => other.clone(),
            None if groups.contains_key(&name) => format!("{name}-{}", stem(file)),
            None => name,
        };
        let group = groups.entry(name).or_default();
        group.files.push(file.clone());
        group.variables.extend(variables);
    }

    if groups.is_empty() && !shared.is_empty() {
        groups.insert(String::new(), FileGroup::default());
    }
    groups.into_iter().map(|(name, group)| (name, [shared.clone(), group.files].concat())).collect()
}

/// The root's variables that a file sets. A file for a backend or for another module gives nothing.
fn variables_for(store: &Store, root: &Module, file: &Path) -> Option<BTreeSet<EcoString>> {
    if file_names::is_example(file) || words(&stem(file)).any(|word| word == "backend") {
        return None;
    }
    let document = load(store, file);
    let names = Vec::from_iter(document.roots.iter().flat_map(Node::entries).map(|entry| entry.key.name.clone()));
    let declared = BTreeSet::from_iter(names.iter().filter(|name| root.block("variable", name).is_some()).cloned());
    (2 * declared.len() >= names.len()).then_some(declared)
}

/// A file goes by its own name, unless only its folder's tells the environment.
fn environment_name(file: &Path) -> String {
    let stem = stem(file);
    let folder = paths::file_name(paths::folder_of(file));
    let own_words = Vec::from_iter(words(&stem).filter(|word| !FILLER_WORDS.contains(word)));
    let names_environment = own_words.iter().any(|word| file_names::is_environment(word));
    if own_words.is_empty() || (!names_environment && words(&folder).any(file_names::is_environment)) {
        return folder.into_owned();
    }
    own_words.join("-")
}

fn is_same_family(name: &str, other: &str) -> bool {
    name == other || name.starts_with(&format!("{other}-")) || name.ends_with(&format!("-{other}"))
}
