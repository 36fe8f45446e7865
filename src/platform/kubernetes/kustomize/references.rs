//! The entries of a kustomization that must name a file, and where each leads.
//!
//! This serves to find mistakes and to tell overlays from bases. What a build may read doesn't rest on it.

use std::path::{Path, PathBuf};

use crate::parse::Store;
use crate::platform::kubernetes::origins::field;
use crate::source::paths;
use crate::tree::Node;

pub const FILE_NAMES: [&str; 3] = ["kustomization.yaml", "kustomization.yml", "Kustomization"];

/// The fields of Kustomize's `Kustomization` type that name other files. Those that are applied last come first.
const KEYS_WITH_FILES: [&str; 15] = [
    "replacements",
    "patches",
    "patchesJson6902",
    "patchesStrategicMerge",
    "transformers",
    "validators",
    "configMapGenerator",
    "secretGenerator",
    "generators",
    "components",
    "resources",
    "bases",
    "crds",
    "configurations",
    "openapi",
];
/// The keys that name files inside a patch's or a generator's entry.
const INNER_KEYS_WITH_FILES: [&str; 4] = ["path", "files", "envs", "env"];

/// Where a reference leads.
pub enum Place {
    /// A file, or the kustomization of a folder.
    File(PathBuf),
    Remote,
    Missing(PathBuf),
}

pub fn is_kustomization(path: &Path) -> bool {
    FILE_NAMES.contains(&&*paths::file_name(path))
}

pub fn kustomization_in(store: &Store, folder: &Path) -> Option<PathBuf> {
    FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| store.files.is_file(path))
}

/// The nodes that may name a file, each with its key in the kustomization.
pub fn references(root: &Node) -> impl Iterator<Item = (&'static str, &Node)> {
    let mut found = Vec::new();
    for key in KEYS_WITH_FILES {
        for entry in field(root, key).map_or(&[][..], Node::one_or_many) {
            found.push((key, entry));
            for names in INNER_KEYS_WITH_FILES.iter().filter_map(|inner| field(entry, inner)) {
                found.extend(names.one_or_many().iter().map(|name| (key, name)));
            }
        }
    }
    found.into_iter()
}

/// Gives nothing if `reference` is itself a patch or a plugin's settings.
pub fn place_of(store: &Store, folder: &Path, reference: &Node) -> Option<Place> {
    let name = without_key(reference.as_str().filter(|text| !is_inline(text))?);
    let path = paths::join(folder, name);
    if let Some(kustomization) = kustomization_in(store, &path) {
        return Some(Place::File(kustomization));
    }
    if store.files.is_file(&path) {
        return Some(Place::File(path));
    }
    Some(if is_address(name) { Place::Remote } else { Place::Missing(path) })
}

/// Whether `text` is YAML or JSON, which Kustomize takes in place of some files.
pub fn is_inline(text: &str) -> bool {
    text.contains('\n') || text.contains(": ") || text.trim_start().starts_with(['{', '['])
}

/// A generator's file may be given a key, as in `app.yaml=production.yaml`.
pub fn without_key(text: &str) -> &str {
    match text.split_once('=') {
        Some((key, name)) if !key.contains(['/', '?']) => name,
        _ => text,
    }
}

fn is_address(name: &str) -> bool {
    let has_host = name.split_once('/').is_some_and(|(host, _)| host.trim_matches('.').contains('.'));
    has_host || name.contains([':', '?'])
}
