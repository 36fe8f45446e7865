//! Elixir's `mix.exs`.

use std::ops::Range;

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope};
use super::script::Script;
use crate::parse::code::Language;

pub static MIX: Ecosystem = Ecosystem { name: "Hex", is_manifest: |name| name == "mix.exs", read };

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let script = Script::read(file, Language::Elixir);

    for at in script.positions() {
        if script.code(at) == "app" && script.code(at + 1) == ":" && manifest.name.is_none() {
            manifest.set_name(atom(&script, at + 2));
        }
        if script.code(at) == "{" {
            read_dependency(&script, at + 1, manifest);
        }
    }
    manifest.is_library = is_in_umbrella(&script) || is_only_published(&script);
}

/// An umbrella's applications share its settings, and are released together.
fn is_in_umbrella(script: &Script) -> bool {
    script.named_string(script.positions(), "config_path").is_some_and(|path| path.starts_with("../"))
}

/// A package for Hex that has no application to start and no release is a library.
fn is_only_published(script: &Script) -> bool {
    let has_key = |key| script.positions().any(|at| script.code(at) == key && script.code(at + 1) == ":");
    has_key("package") && !["mod", "releases", "escript"].into_iter().any(has_key)
}

fn atom(script: &Script, at: usize) -> Option<&str> {
    if script.code(at) == ":" { script.word(at + 1) } else { None }
}

/// Reads a tuple such as `{:plug, "~> 1.0", only: :test}`, whose first item starts at `start`.
fn read_dependency(script: &Script, start: usize, manifest: &mut Manifest) {
    let Some(name) = atom(script, start) else { return };
    let has_version_or_options = script.string(start + 3).is_some() || script.code(start + 4) == ":";
    if script.code(start + 2) != "," || !has_version_or_options {
        return;
    }

    let options = rest_of_tuple(script, start + 3);
    let has = |word| options.clone().any(|at| script.code(at) == word);
    let scope = if has("only") && !has("prod") { Scope::Development } else { Scope::Runtime };
    manifest.depend(name, script.span(start + 1), scope);

    if has("in_umbrella") {
        manifest.local_paths.push(format!("../{name}"));
    } else if let Some(path) = script.named_string(options, "path") {
        manifest.local_paths.push(path.to_owned());
    }
}

fn rest_of_tuple(script: &Script, start: usize) -> Range<usize> {
    let last = script.positions().end;
    start..(start..last).find(|&at| matches!(script.code(at), "{" | "}")).unwrap_or(last)
}
