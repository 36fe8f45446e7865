//! Finds what a Dockerfile copies and its context lacks.
//!
//! A step before the build may make any file, so this is a warning, and is given only where nothing speaks for such a step.

use std::path::{Path, PathBuf};

use super::outline::Outline;
use crate::diagnostic::{Code, Finding, Severity, credentials, phrase, suggest, text};
use crate::parse::{Format, Role, Store};
use crate::platform::scripts::Automation;
use crate::platform::{Context, Detection, Survey, slips};
use crate::source::layout::{self, Purpose};
use crate::source::paths;
use crate::tree::Node;

/// The folders that the common build tools and package managers write into.
const OUTPUT_FOLDERS: &[&str] = &[
    ".next",
    ".output",
    "_build",
    "_output",
    "artifacts",
    "bin",
    "build",
    "deps",
    "dist",
    "generated",
    "node_modules",
    "obj",
    "out",
    "output",
    "publish",
    "release",
    "target",
    "tmp",
    "vendor",
];
/// The extensions of what they make, and of the keys and variables that a pipeline writes from its secrets.
const OUTPUT_EXTENSIONS: &[&str] = &[
    "crt", "deb", "dll", "ear", "env", "exe", "gz", "jar", "key", "pem", "rpm", "so", "tar", "tgz", "war", "whl", "zip",
];

/// Checks each Dockerfile of the repository, with no knowledge of its context.
pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    for file in survey.files.iter().filter(|file| is_dockerfile(&paths::file_name(file))) {
        found.findings.extend(check(survey.store, file, None));
    }
}

fn is_dockerfile(name: &str) -> bool {
    let is_template = ["j2", "tmpl", "tpl", "template", "dockerignore"].iter().any(|ending| name.ends_with(ending));
    let mut parts = name.split('.');
    parts.any(|part| part.eq_ignore_ascii_case("dockerfile") || part == "Containerfile") && !is_template
}

/// Where the `context` is not known, a source is missing only if no folder of the checkout has it.
pub fn check(store: &Store, dockerfile: &Path, context: Option<&Path>) -> Vec<Finding> {
    let files = &store.files;
    if !files.is_file(dockerfile)
        || !files.stays_in_checkout(dockerfile)
        || context.is_some_and(|folder| !files.is_folder(folder))
    {
        return Vec::new();
    }
    let document = store.load(dockerfile, Format::Dockerfile, Role::Manifest);
    let Some(outline) = Outline::of(&document) else { return Vec::new() };

    let build = Build { store, folder: context.unwrap_or(paths::folder_of(dockerfile)), is_known: context.is_some() };
    let sources = outline.stages.iter().flat_map(|stage| &stage.sources);
    sources.filter_map(|source| build.check(source)).collect()
}

struct Build<'a> {
    store: &'a Store,
    /// The context, or else the Dockerfile's folder.
    folder: &'a Path,
    is_known: bool,
}

impl Build<'_> {
    fn check(&self, source: &Node) -> Option<Finding> {
        let name = source.as_str()?.trim_start_matches("./").trim_matches('/');
        // A pattern may match nothing, an address is downloaded, and a build argument may be given another value.
        let is_plain =
            !name.contains(['*', '?', '[', ':', '\\', '{']) && !self.store.written(source.span).contains('$');
        let path = paths::join(self.folder, name);
        if !is_plain || name.contains("..") || self.store.files.exists(&path) || self.store.files.is_link(&path) {
            return None;
        }

        let scripts = Automation::around(self.store, self.folder);
        let is_anywhere = || scripts.files.iter().any(|file| file.ancestors().any(|held| held.ends_with(name)));
        if (!self.is_known && is_anywhere()) || self.may_be_made(name, &scripts) {
            return None;
        }

        let help = match (slips::of_path(self.store, &path), self.moved_to(name, &scripts)) {
            (Some(meant), _) => suggest::did_you_mean(paths::relative_name(self.folder, &meant)),
            (None, Some(moved)) => phrase(format_args!("`{}` has that name", self.store.name_of(moved))),
            // With no extension it may well be a program that was just compiled.
            (None, None) if path.extension().is_none() && !self.is_known => return None,
            (None, None) => phrase("mend the path, or add the file"),
        };
        let lacking = match self.is_known {
            true => text!("the build's context `{}`", phrase(self.store.name_of(self.folder))),
            false => "the repository".into(),
        };
        let message = text!("this copies `{}`, which {} lacks", phrase(name), lacking);
        Some(Finding::new(Code::MissingFile, source.span, message).severity(Severity::Warning).help(help))
    }

    fn may_be_made(&self, name: &str, scripts: &Automation) -> bool {
        let is_output = |part: &str| {
            OUTPUT_FOLDERS.contains(&part.to_lowercase().as_str())
                || part.split('.').skip(1).any(|extension| OUTPUT_EXTENSIONS.contains(&extension))
                || layout::purpose_of(Path::new(part)) == Some(Purpose::Vendored)
        };
        if name.split('/').any(is_output) || credentials::holds_credential(name) {
            return true;
        }

        let files = &self.store.files;
        let folders = self.folder.ancestors().take_while(|folder| folder.starts_with(&scripts.top));
        let mut contexts = folders.take(if self.is_known { 1 } else { usize::MAX });
        let path = paths::join(self.folder, name);
        let first_absent = path.ancestors().take_while(|part| !files.exists(part)).last().unwrap_or(&path);
        let is_submodule = files.is_folder(paths::folder_of(first_absent))
            && files.names_in(paths::folder_of(first_absent)).is_empty();
        let is_made_by_script =
            scripts.mention(&paths::file_name(first_absent)) && self.moved_to(name, scripts).is_none();
        is_submodule || is_made_by_script || contexts.any(|folder| files.is_ignored(&paths::join(folder, name)))
    }

    /// The nearest file of the same name in the context or, where that is not known, in the checkout.
    fn moved_to<'s>(&self, name: &str, scripts: &'s Automation) -> Option<&'s PathBuf> {
        let file_name = Path::new(name).file_name()?;
        let is_in_reach = |file: &&PathBuf| !self.is_known || file.starts_with(self.folder);
        let namesakes = scripts.files.iter().filter(|file| file.file_name() == Some(file_name)).filter(is_in_reach);
        namesakes.min_by_key(|file| paths::relative_name(self.folder, file).len())
    }
}
