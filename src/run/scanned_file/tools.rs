//! What a scanned file's own tool puts up with.
//!
//! `Format::of` knows the files that take comments by their names. Those here are known by their text or their
//! neighbours, which is worth a look only once a file has failed.

use std::path::Path;

use serde::de::IgnoredAny;

use crate::diagnostic::Code;
use crate::parse::{Document, Format, templates};
use crate::source::{Files, paths};

/// Text that shows a JSON file to be for a tool that takes comments, whatever the file is called.
const COMMENTED_CLUES: &[&str] = &[
    // TypeScript's shared settings.
    "\"compilerOptions\"",
    "schemastore.org/tsconfig",
    // Azure's templates and their parameters.
    "schema.management.azure.com",
    // A browser extension's manifest.
    "\"manifest_version\"",
    // VS Code's themes.
    "\"tokenColors\"",
    "vscode://schemas/",
    // Rush, Heft and API Extractor.
    "developer.microsoft.com/json-schemas/",
    // The header that Shopify's theme editor writes.
    "Shopify admin",
];
/// .NET's configuration takes comments in any JSON file that a project adds to it.
const DOTNET_PROJECTS: &[&str] = &[".csproj", ".fsproj", ".vbproj"];

/// Translations are read by Psych or by `JSON.parse`, which keep the last of a repeated key.
const TRANSLATION_FOLDERS: &[&str] = &["_locales", "i18n", "l10n", "lang", "locale", "locales"];
/// How the names start of the files whose tools keep the last of a repeated key.
const REPEATING_NAMES: &[&str] = &[
    // Helm.
    "Chart.yaml",
    // PyYAML reads these.
    ".pre-commit-config.",
    ".readthedocs.",
    "environment.y",
    "mkdocs.",
    // Psych reads these.
    ".gitlab-ci.",
    ".rubocop",
    ".travis.",
    "_config.y",
    // npm, TypeScript and Composer.
    "composer.json",
    "jsconfig",
    "package.json",
    "tsconfig",
];
/// Ansible warns of a repeated key, and goes on.
const ANSIBLE_FOLDERS: &[&str] = &["group_vars", "host_vars", "playbooks"];
const ANSIBLE_ROLE_FOLDERS: &[&str] = &["defaults", "handlers", "meta", "tasks", "vars"];

/// Whether the tool of a `.json` file that has failed takes comments and trailing commas.
pub fn takes_comments(files: &Files, file: &Path, document: &Document) -> bool {
    if COMMENTED_CLUES.iter().any(|clue| document.source.text.contains(clue)) {
        return true;
    }

    let is_nodes = paths::file_name(file).starts_with("package");
    let is_dotnet_project = |name: &String| DOTNET_PROJECTS.iter().any(|ending| name.ends_with(ending));
    !is_nodes && files.names_in(paths::folder_of(file)).iter().any(is_dotnet_project)
}

/// Whether a file's tool keeps the last of a repeated key, where others refuse the file.
pub fn takes_repeated_keys(files: &Files, file: &Path, format: Format) -> bool {
    if !matches!(format, Format::Yaml | Format::Json | Format::Jsonc) {
        return false;
    }

    let name = paths::file_name(file);
    if REPEATING_NAMES.iter().any(|start| name.starts_with(start)) || lies_in(file, TRANSLATION_FOLDERS) {
        return true;
    }
    if format != Format::Yaml {
        return paths::folder_of(file).ends_with(".vscode");
    }
    is_helm_values(files, file) || is_rails_config(files, file) || is_ansibles(file)
}

/// Why a file that has failed is not broken: what its tool reads is made from it, or is not in the checkout.
pub fn why_unreadable(files: &Files, file: &Path, document: &Document) -> Option<&'static str> {
    if !document.broken {
        return None;
    }

    let text = &document.source.text;
    if templates::is_broken_by_marks(document) || is_in_project_template(document) || has_front_matter(document) {
        Some("this file is a template")
    } else if document.format == Format::Json && is_json_stream(text) {
        Some("this file is a stream of JSON values")
    } else if is_broken_by_lone_dash(document) {
        Some("YAML 1.2 refuses a lone `-` between brackets, which libyaml and Symfony take for text")
    } else if text.starts_with("version https://git-lfs.github.com/spec/") {
        Some("this file is kept in Git LFS")
    } else if text.starts_with("$ANSIBLE_VAULT;") || is_git_crypts(files, file, document) {
        Some("this file is encrypted")
    } else if is_link_to_ignored(files, file, document) {
        Some("this link leads to a file that git ignores")
    } else {
        None
    }
}

fn is_broken_by_lone_dash(document: &Document) -> bool {
    let Some(fault) = document.problems.first() else { return false };
    let (before, rest) = document.source.text.split_at(fault.at.span.range().start);
    document.format == Format::Yaml && before.ends_with(": ") && (rest.starts_with("-,") || rest.starts_with("-}"))
}

/// A chart's values may be kept anywhere, but are nearly always named so. In a chart, `ci` holds more of them.
fn is_helm_values(files: &Files, file: &Path) -> bool {
    let folder = paths::folder_of(file);
    let is_named_so = paths::file_stem(file).split(['.', '-', '_']).any(|word| word == "values");
    let is_for_chart_tests = folder.ends_with("ci") && files.exists(&folder.with_file_name("Chart.yaml"));
    is_named_so || folder.ends_with("values") || is_for_chart_tests
}

fn is_rails_config(files: &Files, file: &Path) -> bool {
    let mut folders = file.ancestors().filter(|folder| folder.ends_with("config"));
    file.extension().is_some_and(|extension| extension == "yml")
        && folders.any(|config| files.exists(&config.with_file_name("Gemfile")))
}

fn is_ansibles(file: &Path) -> bool {
    let is_in_role = file.ancestors().nth(3).is_some_and(|folder| folder.ends_with("roles"))
        && ANSIBLE_ROLE_FOLDERS.contains(&&*paths::file_name(paths::folder_of(file)));
    is_in_role || lies_in(file, ANSIBLE_FOLDERS)
}

/// Whether one of the two folders around `file` has one of these names, as in `locales/en/app.json`.
fn lies_in(file: &Path, names: &[&str]) -> bool {
    file.ancestors().skip(1).take(2).any(|folder| names.contains(&&*paths::file_name(folder)))
}

/// Cookiecutter and Copier put marks in the names of folders too.
fn is_in_project_template(document: &Document) -> bool {
    let source = &document.source;
    source.name.contains("{{") && (source.text.contains("{{") || source.text.contains("{%"))
}

/// Jekyll renders any file that starts with front matter.
fn has_front_matter(document: &Document) -> bool {
    let mut lines = document.source.text.lines();
    document.format == Format::Json && lines.next() == Some("---") && lines.any(|line| line == "---")
}

/// Database imports and logs keep one value on each line, often under the name `.json`.
fn is_json_stream(text: &str) -> bool {
    let is_value = |line: &str| line.starts_with(['{', '[']) && serde_json::from_str::<IgnoredAny>(line).is_ok();
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    lines.clone().nth(1).is_some() && lines.all(is_value)
}

fn is_git_crypts(files: &Files, file: &Path, document: &Document) -> bool {
    // A binary file leaves no text to look at.
    document.source.text.is_empty() && files.read(file).is_ok_and(|bytes| bytes.starts_with(b"\0GITCRYPT\0"))
}

/// The packages of a monorepo often link to one `.env`, which each developer makes.
fn is_link_to_ignored(files: &Files, file: &Path, document: &Document) -> bool {
    if !document.problems.iter().any(|problem| problem.code == Code::MissingFile) || !files.is_link(file) {
        return false;
    }
    let target = files.real_path(file);
    !files.exists(&target) && files.is_ignored(&target)
}
