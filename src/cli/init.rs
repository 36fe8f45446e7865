//! `cfglint init`.

use std::path::Path;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::init::{self, Drafted};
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
    let path = shlex::try_quote(&store.name_of(&folder)).map(String::from).unwrap_or_default();
    let next = match draft.services.iter().map(|service| service.errors).sum() {
        0 => format!("Next, read it over and run `cfglint check {path}`."),
        errors => {
            format!("Next, read it over. `cfglint check {path}` finds {} already.", suggest::count(errors, "error"))
        }
    };
    let targets = suggest::count(draft.services.iter().map(|service| service.targets.len()).sum::<usize>(), "target");
    let first = format!("Wrote {name}: {}, {targets}.", suggest::count(draft.services.len(), "service"));
    let parts = [
        vec![first],
        table(&draft.services),
        remarks("Guessed:", &draft.remarks.guessed),
        remarks("Left out:", &draft.remarks.left_out),
        vec![next],
    ];
    let paragraphs = parts
        .iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| String::from_iter(lines.iter().map(|line| printable(line) + "\n")));
    console.print(&inert(&Vec::from_iter(paragraphs).join("\n")))?;
    Ok(Status::Passed)
}

fn table(services: &[Drafted]) -> Vec<String> {
    let heading = ["SERVICE", "SETTINGS", "LOADER", "TARGETS"].map(str::to_owned);
    let row = |own: &Drafted| [own.name.clone(), own.schema.clone(), own.loader.clone(), listed(own.targets.iter())];
    let rows = Vec::from_iter([heading].into_iter().chain(services.iter().map(row)));
    let [a, b, c] = [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.iter()
        .map(|[name, schema, loader, targets]| format!("{name:a$}  {schema:b$}  {loader:c$}  {targets}"))
        .collect()
}

fn remarks(title: &str, all: &IndexMap<&'static str, IndexSet<String>>) -> Vec<String> {
    let lines = all.iter().map(|(remark, subjects)| format!("  {}: {remark}", listed(subjects.iter())));
    (!all.is_empty()).then(|| title.to_owned()).into_iter().chain(lines).collect()
}

fn listed<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    const MOST: usize = 8;
    let more = names
        .len()
        .checked_sub(MOST)
        .filter(|more| *more > 0)
        .map_or(String::new(), |more| format!(" and {more} more"));
    Vec::from_iter(names.take(MOST).map(String::as_str)).join(", ") + &more
}
