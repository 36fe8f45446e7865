//! Python's manifests: `pyproject.toml`, `Pipfile`, requirements files, `setup.py` and `setup.cfg`.

use super::manifest::{Ecosystem, Manifest, ManifestFile, Scope, entries_at, items_at, text_at};
use super::script::Script;
use crate::parse::code::Language;
use crate::parse::{Format, Role};
use crate::source::strings::range_in;
use crate::source::{Source, Span, paths};
use crate::tree::{Entry, Node};

pub static PYTHON: Ecosystem = Ecosystem { name: "PyPI", is_manifest, read };

/// The words that mark a requirements file or an extra as one for developers.
const DEVELOPMENT_WORDS: [&str; 9] = ["dev", "development", "test", "tests", "testing", "lint", "doc", "docs", "ci"];

fn is_manifest(name: &str) -> bool {
    let is_requirements = name.starts_with("requirements") && name.ends_with(".txt");
    is_requirements || matches!(name, "pyproject.toml" | "Pipfile" | "setup.py" | "setup.cfg")
}

fn read(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    match &*paths::file_name(file.path) {
        "pyproject.toml" => read_pyproject(file, manifest),
        "Pipfile" => read_pipfile(file, manifest),
        "setup.py" => read_setup_script(file, manifest),
        "setup.cfg" => read_setup_config(file, manifest),
        _ => read_requirements(file, manifest),
    }
}

fn read_pyproject(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let Some(root) = file.tree() else { return };
    manifest.set_name(text_at(&root, &["project", "name"]).or(text_at(&root, &["tool", "poetry", "name"])));

    add_list(items_at(&root, &["project", "dependencies"]), Scope::Runtime, manifest);
    for extra in entries_at(&root, &["project", "optional-dependencies"]) {
        add_list(extra.node.items(), scope_by_name(&extra.key.name), manifest);
    }
    for group in entries_at(&root, &["dependency-groups"]) {
        add_list(group.node.items(), Scope::Development, manifest);
    }

    add_table(entries_at(&root, &["tool", "poetry", "dependencies"]), Scope::Runtime, manifest);
    add_table(entries_at(&root, &["tool", "poetry", "dev-dependencies"]), Scope::Development, manifest);
    for group in entries_at(&root, &["tool", "poetry", "group"]) {
        add_table(entries_at(&group.node, &["dependencies"]), scope_by_name(&group.key.name), manifest);
    }

    add_list(items_at(&root, &["tool", "uv", "dev-dependencies"]), Scope::Development, manifest);
    for source in entries_at(&root, &["tool", "uv", "sources"]) {
        add_path(&source.node, manifest);
    }
}

fn read_pipfile(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let document = file.store.load(file.path, Format::Toml, Role::Manifest);
    let Some(root) = document.roots.first() else { return };
    add_table(entries_at(root, &["packages"]), Scope::Runtime, manifest);
    add_table(entries_at(root, &["dev-packages"]), Scope::Development, manifest);
}

fn read_requirements(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let document = file.text(Language::Python);
    let scope = scope_by_name(&paths::file_stem(file.path));
    for line in document.source.text.lines() {
        add_line(&document.source, line, scope, manifest);
    }
}

/// Reads the literals in `setup(name=…, install_requires=[…])`.
fn read_setup_script(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let script = Script::read(file, Language::Python);
    let end = script.positions().end;
    if let Some(call) = script.positions().find(|&at| script.code(at) == "setup" && script.code(at + 1) == "(") {
        manifest.set_name(script.named_string(call..end, "name"));
    }

    // The list is often kept in a constant, such as `REQUIREMENTS`.
    let mut scope = None;
    for at in script.positions() {
        let word = script.code(at).to_ascii_lowercase();
        if word.contains("require") && script.code(at + 1) == "=" && script.code(at + 2) == "[" {
            scope = Some(scope_by_name(&word));
        } else if word == "]" {
            scope = None;
        } else if let (Some(scope), Some(requirement)) = (scope, script.string(at)) {
            add_requirement(requirement, script.span(at), scope, manifest);
        }
    }
}

/// A value here goes on over indented lines, which the INI reader doesn't allow.
fn read_setup_config(file: &ManifestFile<'_>, manifest: &mut Manifest) {
    let document = file.text(Language::Python);
    let mut section = "";
    let mut key = "";

    for line in document.source.text.lines() {
        let mut value = line.trim();
        if line.starts_with('[') {
            section = value;
            key = "";
        } else if !line.starts_with([' ', '\t', '#', ';'])
            && let Some((name, rest)) = line.split_once(['=', ':'])
        {
            key = name.trim();
            value = rest.trim();
        }

        match (section, key) {
            ("[metadata]", "name") if manifest.name.is_none() => manifest.set_name(Some(value)),
            ("[options]", "install_requires") => add_line(&document.source, value, Scope::Runtime, manifest),
            ("[options.extras_require]", extra) => add_line(&document.source, value, scope_by_name(extra), manifest),
            _ => {}
        }
    }
}

fn scope_by_name(name: &str) -> Scope {
    let is_for_development = name.split(['-', '_', '.']).any(|word| DEVELOPMENT_WORDS.contains(&word));
    if is_for_development { Scope::Development } else { Scope::Runtime }
}

fn add_list(requirements: &[Node], scope: Scope, manifest: &mut Manifest) {
    for node in requirements {
        add_requirement(node.as_str().unwrap_or_default(), node.span, scope, manifest);
    }
}

/// Adds a table from names to versions, as Poetry and Pipenv have.
fn add_table(entries: &[Entry], scope: Scope, manifest: &mut Manifest) {
    for entry in entries.iter().filter(|entry| entry.key.name != "python") {
        add_requirement(&entry.key.name, entry.key.span, scope, manifest);
        add_path(&entry.node, manifest);
    }
}

fn add_path(source: &Node, manifest: &mut Manifest) {
    if let Some(path) = text_at(source, &["path"]) {
        manifest.local_paths.push(path.to_owned());
    }
}

/// Adds a line of a requirements file. `line` is a slice of `source`.
fn add_line(source: &Source, line: &str, scope: Scope, manifest: &mut Manifest) {
    let Some(first) = line.split_whitespace().find(|word| !matches!(*word, "-e" | "--editable")) else { return };
    if first.starts_with('.') {
        let path = first.split_once('[').map_or(first, |(path, _extras)| path);
        manifest.local_paths.push(path.to_owned());
    } else if let Some(name) = project_name(first) {
        add_requirement(name, source.span(range_in(&source.text, name)), scope, manifest);
    }
}

/// The name is normalised as package indexes do it, so that `Foo_Bar` is `foo-bar`.
fn add_requirement(requirement: &str, span: Span, scope: Scope, manifest: &mut Manifest) {
    if let Some(name) = project_name(requirement) {
        manifest.depend(name.to_ascii_lowercase().replace(['_', '.'], "-"), span, scope);
    }
}

/// The name at the start of `django[argon2]>=5`. An option, a comment and a bare URL have none.
fn project_name(requirement: &str) -> Option<&str> {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    let (name, rest) = requirement.split_at(requirement.find(|c| !is_in_name(c)).unwrap_or(requirement.len()));
    let is_name = name.starts_with(|c: char| c.is_ascii_alphanumeric()) && !rest.starts_with([':', '+', '/']);
    is_name.then_some(name)
}
