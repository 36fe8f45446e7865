//! `cfglint init`.

use std::path::Path;
use std::sync::Arc;

use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::edit::init;
use crate::mask::printable;
use crate::parse::Store;
use crate::project;
use crate::report::inert;
use crate::source::{Existing, Files, paths, write_atomically};

pub fn run(typed: &Path, console: &Console) -> Outcome {
    let here = request::working_folder()?;
    let store = Arc::new(Store::new(Files::default(), here.clone(), here));
    let folder = store.absolute(typed);
    if !store.files.is_folder(&folder) {
        return Err(format!("`{}` is not a folder", typed.display()).into());
    }
    if let Some(existing) = project::file_in(&store.files, &folder) {
        return Err(format!("`{}` already exists, and is left as it is", store.name_of(&existing)).into());
    }
    let (draft, file) = (init::draft(&store, &folder)?, folder.join(crate::input::PROJECT_FILE_NAMES[0]));
    let name = store.name_of(&file);
    write_atomically(&file, draft.text.as_bytes(), Existing::Keep)
        .map_err(|error| format!("`{name}` can't be written: {}", paths::reason(&error)))?;
    let targets = format!("{} ({})", suggest::count(draft.targets.len(), "target"), draft.targets.join(", "));
    let path = shlex::try_quote(&store.name_of(&folder)).map(String::from).unwrap_or_default();
    let lines = std::iter::once(format!("Wrote {name}: {}, {targets}.", suggest::count(draft.settings, "setting")))
        .chain(draft.notes.iter().map(|note| format!("Note: {note}.")))
        .chain([format!("Next, read it over and run `cfglint check {path}`.")]);
    console.print(&inert(&lines.map(|line| printable(&line) + "\n").collect::<String>()))?;
    Ok(Status::Passed)
}
