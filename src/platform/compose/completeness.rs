//! Judges the faults of a project whose files are only guessed to be all that Compose is given.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::commands::{Commands, is_named_like_compose};
use super::project::Project;
use super::rules::{Fault, Lack};
use super::stacks::Stack;
use crate::diagnostic::{Finding, Severity, phrase, text};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::scripts::Automation;
use crate::platform::survey::path_of;
use crate::source::paths;

/// What remains of a fault, given that another Compose file nearby may be passed too and supply what is lacking.
pub fn judge(store: &Store, stack: &Stack, project: &Project, fault: Fault) -> Option<Finding> {
    let Fault { finding, lack } = fault;
    let Some(lack) = lack else { return Some(finding) };

    // `extends` takes in one service and nothing around it, which is easy to forget.
    let extended = project.extended_files();
    let mut declarations = extended.iter().filter_map(|file| file.root.get(lack.section)?.entry(&lack.name));
    if let Some(declaration) = declarations.next() {
        let finding = finding.related(declaration.key.span, "`extends` doesn't take this in");
        let top = phrase(store.name_of(path_of(stack.top())));
        let help = text!("add `{}` under `{}` in `{}`", phrase(&lack.name), lack.section, top);
        return Some(finding.severity(Severity::Warning).help(help));
    }

    let commands = Commands::around(store, stack.folder());
    let is_run_alone = stack.files.len() == 1 && commands.run_alone.contains(path_of(stack.top()));
    if is_run_alone {
        return Some(finding);
    }
    if others_nearby(store, stack, project).iter().any(|other| may_supply(other, stack, &lack)) {
        return None;
    }
    Some(if stack.starts_from_usual_file() { finding } else { finding.severity(Severity::Warning) })
}

/// The Compose files in the stack's folder, above it and below it, that are no part of the project.
fn others_nearby(store: &Store, stack: &Stack, project: &Project) -> Vec<Arc<Document>> {
    let folder = stack.folder();
    let is_nearby = |path: &&PathBuf| {
        let is_own = project.files().iter().any(|file| path_of(&file.document) == *path);
        let is_compose = Format::of(path) == Some(Format::Yaml) && is_named_like_compose(&store.name_of(path));
        let other = paths::folder_of(path);
        (other.starts_with(folder) || folder.starts_with(other)) && is_compose && !is_own
    };
    let scripts = Automation::around(store, folder);
    let beside = store.files.list(folder, 1);
    let beside = beside.iter().filter(|path| Format::of(path) == Some(Format::Yaml) && !stack.has(path));
    let paths = scripts.files.iter().filter(is_nearby).chain(beside);
    paths.filter(|path| store.files.stays_in_checkout(path)).map(|path| load(store, path)).collect()
}

fn load(store: &Store, path: &Path) -> Arc<Document> {
    store.load(path, Format::Yaml, Role::Manifest)
}

/// A file that only lends its services to another's `extends` needs nothing of its own either.
fn may_supply(other: &Document, stack: &Stack, lack: &Lack) -> bool {
    let has_it = other.roots.iter().any(|root| root.dig(&[lack.section, &lack.name]).is_some());
    let name = paths::file_name(path_of(stack.top()));
    let names_stack = other.source.text.lines().any(|line| line.contains("file:") && line.contains(&*name));
    has_it || (names_stack && !stack.starts_from_usual_file())
}
