//! Which of a service's files run as it starts. What any other needs is never proof.

use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::program::{File, declarations};
use crate::source::{FileId, layout, paths};

/// A file with one of these words in its name is the service, or is loaded by it, even if it can be run by itself.
#[rustfmt::skip]
const WORDS_OF_A_SERVICE: &[&str] = &[
    "api", "app", "application", "asgi", "bot", "config", "configuration", "constants", "env", "index", "init", "main",
    "server", "service", "settings", "wsgi",
];
/// Django loads a command only to run it, and Knex, Prisma and Sequelize a seed.
const FOLDERS_OF_COMMANDS: &[&str] = &["commands", "seeders", "seeds"];

/// The tests and scripts among the files that `code` names. If it names nothing else, they are the service.
pub fn aside(folder: &Path, files: &[PathBuf]) -> HashSet<PathBuf> {
    let is_aside = |path: &&PathBuf| {
        let purpose = paths::folder_of(path).strip_prefix(folder).ok().and_then(layout::purpose_of);
        purpose.is_some() || layout::is_test_file(&paths::file_name(path))
    };
    let aside = HashSet::from_iter(files.iter().filter(is_aside).cloned());
    if aside.len() == files.len() { HashSet::default() } else { aside }
}

/// `file_count` is the number of the service's source files, picked or not.
pub fn started<'f>(files: impl Iterator<Item = &'f File> + Clone, file_count: usize) -> HashSet<FileId> {
    // Of several programs, it is not known which one a target runs.
    let mut programs = HashSet::from_iter(files.clone().filter(|file| has_main(file)).map(File::folder));
    if programs.len() == 1 {
        programs.clear();
    }

    let is_started = |file: &&File| {
        (file.semantics.is_loaded_at_start)(&file.path)
            && file.is_loaded_at_start
            && !programs.contains(file.folder())
            && (file_count == 1 || !is_script(file))
    };
    files.filter(is_started).map(File::id).collect()
}

fn has_main(file: &File) -> bool {
    file.semantics.entry_points.contains(&"main")
        && declarations(&file.module.body).iter().any(|(name, _)| *name == "main")
}

fn is_script(file: &File) -> bool {
    let text = &file.document.source.text;
    let stem = paths::file_stem(&file.path);
    let can_be_run =
        text.starts_with("#!") || text.contains("\nif __name__ ==") || text.contains("require.main === module");
    let is_of_service = stem.split(['_', '-', '.']).any(|word| WORDS_OF_A_SERVICE.contains(&word));
    let is_command = FOLDERS_OF_COMMANDS.contains(&&*paths::file_name(file.folder())) || stem == "seed";
    is_command || (can_be_run && !is_of_service)
}
