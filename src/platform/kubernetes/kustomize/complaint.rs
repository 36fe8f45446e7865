//! Words the reason why Kustomize refused an overlay.
//!
//! Its errors quote whole objects, lines of secret files, and even their bytes. So its text only chooses among our own
//! words, and points at a place.

use super::files::Clues;
use crate::diagnostic::{phrase, text};
use crate::platform::Context;
use crate::platform::kubernetes::origins::Written;
use crate::platform::kubernetes::render::Failure;

/// Kustomize's phrases, each with our words for it. It wraps one error in another, so the most telling come first.
const CAUSES: &[(&str, &str)] = &[
    ("cycle detected", "the kustomizations build on each other in a circle"),
    ("--enable-helm", "`helmCharts` needs `--enable-helm`, which cfglint doesn't pass"),
    ("external plugins disabled", "it needs a plugin, and cfglint runs none"),
    ("unable to load builtin", "it names a built-in plugin that doesn't exist"),
    ("already registered id", "two resources have the same kind and name"),
    ("does not exist; cannot merge or replace", "a generator merges into an object that no base has"),
    ("behavior must be merge or replace", "a generator makes an object that a base has, and sets no `behavior`"),
    ("failed to find unique target for patch", "a patch matches no resource, or more than one"),
    ("no matches for", "a patch matches no resource"),
    ("unable to parse SM or JSON patch", "a patch is neither a strategic merge patch nor a JSON patch"),
    ("operation does not apply", "a JSON patch names a path that the resource lacks"),
    ("testing value", "a JSON patch's `test` failed"),
    ("nothing selected by", "a replacement's source matches no resource"),
    ("unable to find field", "a replacement names a field that the resource lacks"),
    ("is missing for replacement source", "a replacement names a field that the resource lacks"),
    ("invalid literal source", "a generator's literal has no `=`"),
    ("invalid utf8 bytes", "a generator's file is not UTF-8"),
    ("is not a valid key name", "a generator has a key that Kubernetes doesn't allow"),
    ("illegally repeats the key", "a generator has the same key twice"),
    ("missing metadata.name", "an object has no `metadata.name`"),
    ("missing kind", "an object has no `kind`"),
    ("missing Resource metadata", "a file holds no Kubernetes object"),
    ("already defined", "a map has the same key twice"),
    ("MalformedYAMLError", "a file is not valid YAML"),
    (": yaml: ", "a file is not valid YAML"),
    ("cannot unmarshal", "a key of the kustomization has the wrong type"),
    ("kustomization.yaml is empty", "the kustomization is empty"),
    ("Found multiple kustomization files", "a folder has more than one kustomization"),
    ("expected kind", "a component is listed as a resource, or a resource as a component"),
    ("git fetch", "a remote base can't be downloaded"),
    ("no such file or directory", "a file that it names is not there, or a folder has no kustomization"),
    ("unable to find one of", "a folder that it names has no kustomization"),
    ("is not in or below", "a file lies outside the folder of the kustomization that names it"),
    ("cannot be absolute", "a base's path is absolute"),
];

pub fn explain(context: &Context<'_>, complaint: &str, clues: Clues, written: &[Written]) -> Failure {
    // Warnings come first. `kustomize` writes `Error:`, and `kubectl` writes `error:`.
    let error = complaint.find("rror: ").map_or(complaint, |start| &complaint[start..]);
    if !context.allows_network && Failure::is_for_want_of_network(error) {
        let is_address = |value: &&Written| value.text.contains('/') && error.contains(value.text.as_str());
        let address = written.iter().filter(is_address).max_by_key(|value| value.text.len());
        return Failure::needs_network(address.map_or(clues.start, |value| value.node.span));
    }
    if let Some(failure) = clues.outside {
        return failure;
    }
    if let Some(key) = unknown_key(error, written) {
        return Failure::refused(
            "Kustomize",
            key.node.span,
            text!("a kustomization has no key `{}`", phrase(&key.text)),
        );
    }
    let at = clues.missing.unwrap_or(clues.start);
    Failure::refused("Kustomize", at, Failure::cause_in(error, CAUSES))
}

/// The key that Kustomize doesn't know, if it is a plain word that one of the files has as a key.
fn unknown_key<'w>(error: &str, written: &'w [Written]) -> Option<&'w Written> {
    let (name, _) = error.split_once("unknown field \"")?.1.split_once('"')?;
    if !name.chars().all(|character| character.is_ascii_alphabetic()) {
        return None;
    }
    written.iter().find(|each| each.is_key && each.text == name)
}
