//! `cfglint init`.

use std::path::Path;

use super::args::SchemaFlags;
use super::console::Console;
use super::{Outcome, Status, list, request};
use crate::diagnostic::suggest;
use crate::init;
use crate::mask::{Masker, printable};
use crate::project::{self, Project};
use crate::report::{inert, listing, project_file};
use crate::run::{Discovering, Request, Run};
use crate::source::{Existing, paths, write_atomically};

pub fn run(typed: &Path, console: &Console) -> Outcome {
    let request = request::basic(vec![typed.to_owned()], &SchemaFlags::default(), None)?;
    let folder = paths::join(&request.working_folder, typed);
    if !request.files.is_folder(&folder) {
        return Err(format!("`{}` is not a folder", typed.display()).into());
    }
    if let Some(existing) = project::file_in(&request.files, &folder) {
        let name = paths::relative_name(&request.working_folder, &existing);
        return Err(format!("`{name}` already exists, and is left as it is").into());
    }

    let request = Request { discovering: Discovering::ForInit, ..request };
    let Some(run) = list::survey(request, console)? else { return Ok(Status::NotRun) };
    let project = run.results.projects.first().ok_or("nothing could be discovered here")?;
    refuse_if_empty(&run, project)?;

    let masker = Masker::new(&run);
    let draft = init::draft(&run, project);
    let text = project_file::render(&masker.project_file(&draft.keys), draft.heading);
    let name = run.store.name_of(&project.file);
    write_atomically(&project.file, text.as_bytes(), Existing::Keep)
        .map_err(|error| format!("`{name}` can't be written: {}", paths::reason(&error)))?;

    let listed = listing::render(&masker.listing(), listing::Format::Table, false);
    let next = next_step(&run.store.name_of(&folder), masker.report(false).summary.errors);
    console.print(&inert(&format!("Wrote {}.\n\n{listed}\n{}\n", printable(&name), printable(&next))))?;
    Ok(Status::Passed)
}

/// A package that has no target yet is worth a project file, as discovery follows the repository.
fn refuse_if_empty(run: &Run, project: &Project) -> Result<(), String> {
    let has_package = run.store.files.list(project.folder(), 1).iter().any(|file| crate::package::is_manifest(file));
    if run.results.targets == 0 && run.results.unread.is_empty() && !has_package {
        let name = run.store.name_of(project.folder());
        return Err(format!("there is no config file, `.env` file or deployment with settings in `{name}`"));
    }
    Ok(())
}

fn next_step(folder: &str, errors: usize) -> String {
    let path = shlex::try_quote(folder).map(String::from).unwrap_or_default();
    match errors {
        0 => format!("Next, read it over and run `cfglint check {path}`."),
        _ => format!("Next, read it over. `cfglint check {path}` finds {} already.", suggest::count(errors, "error")),
    }
}
