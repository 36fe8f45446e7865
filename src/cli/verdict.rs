//! One check, as `check` and `check --watch` share it: its run, its findings printed and written, and its status.

use super::args::Check;
use super::console::Console;
use super::{Outcome, Status, baseline, outputs, request};
use crate::diagnostic::suggest;
use crate::mask::Masker;
use crate::report::{self, Format};
use crate::run::{Refusal, Request, Run};

/// Runs the request, and applies or writes the baseline.
pub fn perform(flags: &Check, request: &Request, console: &Console) -> Result<Run, Refusal> {
    let mut run = request::perform(request, console)?;
    refuse_if_empty(flags, request, &run)?;

    if let Some(typed) = flags.baseline.as_ref().or(flags.write_baseline.as_ref()) {
        outputs::refuse_baseline(typed, &flags.report, &run.store)?;
    }
    baseline::apply(flags, &mut run, console)?;
    Ok(run)
}

/// Prints the findings, writes the reports, and gives the status.
pub fn show(flags: &Check, run: &Run, masker: &Masker<'_>, console: &Console) -> Outcome {
    outputs::refuse_inputs(&flags.report, &run.store)?;

    let needs_snippets =
        flags.format == Format::Pretty || flags.report.iter().any(|(format, _)| *format == Format::Pretty);
    let report = masker.report(needs_snippets);
    console.print(&report::render(&report, flags.format, console.out))?;
    outputs::write(&flags.report, &report, &run.store, console)?;

    if flags.write_baseline.is_some() && !report.is_fatal {
        return Ok(Status::Passed);
    }
    Ok(Status::of(&report, flags.run.strict))
}

/// A run that found nothing to check is more likely a wrong path than a pass.
pub fn refuse_if_empty(flags: &Check, request: &Request, run: &Run) -> Result<(), Refusal> {
    const NO_FILES: &str = "there is no target, and no YAML, JSON, TOML or .env file";

    let results = &run.results;
    if flags.allow_empty || results.targets + results.documents > 0 || !results.findings.is_empty() {
        return Ok(());
    }

    let place = match (&request.paths[..], &request.schema) {
        ([], Some(_)) => "against this schema: name files, or give source flags".to_owned(),
        ([], None) => format!("here: {NO_FILES}"),
        (paths, _) => {
            let names = suggest::quoted_list(paths.iter().take(5).map(|path| path.display()), "or");
            format!("in {names}: {NO_FILES}")
        }
    };
    Err(format!("nothing to check {place}\n`--allow-empty` makes this a pass").into())
}
