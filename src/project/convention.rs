//! Targets made from the names of the files beside the project file.

use std::collections::BTreeMap;
use std::path::Path;

use super::{FileRef, Plan, Project, Target};
use crate::parse::Format;
use crate::source::paths;

const NOT_TARGETS: [&str; 5] = ["example", "sample", "template", "local", "schema"];

/// What a file's name makes it. No target's name means the base.
pub struct Beside {
    pub target: Option<String>,
    pub is_env: bool,
}

pub fn beside(path: &Path) -> Option<Beside> {
    let (name, format) = (paths::file_name(path), Format::of(path).filter(|format| format.is_scanned())?);
    if format.is_env() {
        let target = name
            .strip_prefix(".env.")
            .filter(|target| !NOT_TARGETS.iter().any(|word| target.rsplit('.').next() == Some(word)));
        return (target.is_some() || name == ".env")
            .then(|| Beside { target: target.map(str::to_owned), is_env: true });
    }
    let stem = name.rsplit_once('.')?.0;
    // A dot-file has no name before its extension, and belongs to some other tool.
    let is_target = !name.starts_with('.') && !name.contains(".schema.") && !super::is_project_file(path);
    is_target.then(|| Beside { target: (!matches!(stem, "default" | "base")).then(|| stem.to_owned()), is_env: false })
}

pub(super) fn targets(project: &Project) -> Vec<Target> {
    let claimed: foldhash::HashSet<_> =
        project.own_files().chain(project.documents.iter().flat_map(|set| &set.files)).collect();
    let (mut base, mut named) = (Plan::default(), BTreeMap::<String, Plan>::new());
    for path in project
        .finder()
        .files
        .list(project.folder(), 1)
        .into_iter()
        .filter(|path| !claimed.contains(path) && !project.excludes(path))
    {
        let Some(Beside { target, is_env }) = beside(&path) else { continue };
        let plan = target.map_or(&mut base, |name| named.entry(name).or_default());
        if is_env { &mut plan.env_files } else { &mut plan.files }.push(FileRef::new(path));
    }
    if named.is_empty() {
        named.insert("default".to_owned(), Plan::default());
    }
    let over_base = |(name, own): (String, Plan)| Plan {
        name: name.into(),
        files: [&base.files[..], &own.files].concat(),
        env_files: [&base.env_files[..], &own.env_files].concat(),
        ..own
    };
    named.into_iter().map(over_base).map(Target::new).collect()
}
