//! Which of the source files in a folder a deployed service runs.

use std::path::{Path, PathBuf};

use super::repository::Repository;
use crate::parse::code::Language;
use crate::source::{layout, paths};

/// Build tools run these, from the top of a package.
const BUILD_SCRIPTS: &[&str] = &["build.rs", "fabfile.py", "gulpfile.js", "Gruntfile.js", "noxfile.py", "setup.py"];

/// The source of the service in `home`, without tests, scripts and the settings of tools. It is sorted.
pub fn files_of(repository: &Repository<'_>, home: &Path) -> Vec<PathBuf> {
    repository.own_files(home).into_iter().filter(|file| is_run(home, file)).cloned().collect()
}

/// The source files in `home` that are not among the service's `own`.
pub fn others_in(repository: &Repository<'_>, home: &Path, own: &[PathBuf]) -> Vec<PathBuf> {
    let source = repository.under(home).iter().filter(|file| Language::of(file).is_some());
    source.filter(|file| own.binary_search(file).is_err()).cloned().collect()
}

fn is_run(home: &Path, file: &Path) -> bool {
    if Language::of(file).is_none() {
        return false;
    }
    let name = paths::file_name(file);
    let folder = paths::folder_of(file);
    let is_for_tools = folder == home && is_tool_setting(&name);
    let is_only_types = name.contains(".d.");
    !is_for_tools && !is_only_types && !name.starts_with('.') && !layout::is_test_file(&name) && !is_aside(home, folder)
}

/// Next.js loads its own settings when it starts. Other tools' are for the build.
fn is_tool_setting(name: &str) -> bool {
    BUILD_SCRIPTS.contains(&name) || (name.contains(".config.") && !name.starts_with("next"))
}

fn is_aside(home: &Path, folder: &Path) -> bool {
    folder.strip_prefix(home).is_ok_and(|relative| layout::purpose_of(relative).is_some())
}
