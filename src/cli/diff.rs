//! `cfglint diff`: between two targets, or between each target and what it was before a change.

use std::ffi::OsString;
use std::path::PathBuf;

use super::args::Diff;
use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::mask::{self, Masker, Variables};
use crate::report::{self, Format, changes, impact};
use crate::run::{Refusal, Request, Run, Trace};
use crate::since;

pub fn run(flags: &Diff, console: &Console) -> Outcome {
    match &flags.since {
        Some(reference) => since_commit(flags, reference, console),
        None => between_targets(flags, console),
    }
}

fn request_for(flags: &Diff, paths: &[OsString], targets: Vec<String>) -> Result<Request, Refusal> {
    let paths = paths.iter().map(PathBuf::from).collect();
    let mut request = request::basic(paths, &flags.schemas, Some(&flags.exec))?;
    if let Some(folder) = &flags.relative_to {
        request::name_files_from(folder, &mut request)?;
    }
    Ok(Request { targets, targets_only: true, trace: true, ..request })
}

fn since_commit(flags: &Diff, reference: &str, console: &Console) -> Outcome {
    let request = request_for(flags, &flags.operands, flags.target.clone())?;
    let sides = console.with_progress(&request.progress, || since::runs(&request, reference))?;
    if sides.after.results.is_fatal() {
        return Err(format!("the project can't be read\n`cfglint check --since {reference}` says why").into());
    }

    let impact = mask::impact(&sides, &flags.target);
    console.print(&impact::render(&impact, reference, flags.format, console.out))?;
    Ok(status(flags, impact.has_differences()))
}

fn between_targets(flags: &Diff, console: &Console) -> Outcome {
    let (names, paths) = match &flags.operands[..] {
        [old, new, paths @ ..] if paths.len() <= 1 => {
            ([old, new].map(|name| name.to_string_lossy().into_owned()), paths)
        }
        _ => return Err("`diff` takes two targets and at most one folder, or else `--since REF`".into()),
    };
    let run = request::perform(&request_for(flags, paths, names.to_vec())?, console)?;
    let masker = Masker::new(&run);
    if run.results.is_fatal() {
        return Ok(show_faults(&masker, console));
    }

    let which = if flags.all { Variables::All } else { Variables::Read };
    let old = masker.values_and_variables(one_target(&run, &names[0])?, which);
    let new = masker.values_and_variables(one_target(&run, &names[1])?, which);
    let (Some(old), Some(new)) = (old, new) else { return Ok(show_faults(&masker, console)) };

    let changes = mask::changes(&old, &new);
    console.print(&changes::render(&changes, [&names[0], &names[1]], flags.format, console.out))?;
    Ok(status(flags, !changes.is_empty()))
}

fn status(flags: &Diff, has_changes: bool) -> Status {
    if flags.exit_code && has_changes { Status::Failed } else { Status::Passed }
}

/// Says why there are no values to compare.
fn show_faults(masker: &Masker<'_>, console: &Console) -> Status {
    console.remark(&report::render(&masker.report(true), Format::Pretty, console.err));
    Status::NotRun
}

/// Finds the target that has this full name, or else the only one that answers to it.
fn one_target<'a>(run: &'a Run, name: &str) -> Result<&'a Trace, Refusal> {
    let traces = &run.results.traces;
    let named = Vec::from_iter(traces.iter().filter(|trace| trace.name == name));
    let answering = Vec::from_iter(traces.iter().filter(|trace| trace.target.answers_to(name)));
    match (&named[..], &answering[..]) {
        ([trace], _) | ([], [trace]) => Ok(trace),
        ([], []) => Err(format!("the target `{name}` could not be read\n`cfglint list` says why").into()),
        ([], _) => {
            let choices = suggest::choices(answering.iter().map(|trace| trace.name.as_str()), "targets");
            Err(format!("`{name}` is not one target\n{choices}").into())
        }
        _ => Err(format!("several projects have a target `{name}`; name the folder of one").into()),
    }
}
