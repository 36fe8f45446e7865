//! One check: its run, its findings printed and written, and its status.

use super::args::Check;
use super::console::Console;
use super::{Outcome, Status, baseline, outputs, request};
use crate::diagnostic::suggest;
use crate::mask::Masker;
use crate::report::{self, Format};
use crate::run::{Refusal, Request, Run};

pub fn show(flags: &Check, run: &Run, masker: &Masker<'_>, console: &Console) -> Outcome {
    outputs::refuse_inputs(&flags.report, &run.store)?;
    let report = masker.report(
        flags.report.iter().map(|(format, _)| format).chain([&flags.format]).any(|format| *format == Format::Pretty),
    );
    console.print(&report::render(&report, flags.format, console.out))?;
    outputs::write(&flags.report, &report, &run.store, console)?;
    Ok(if flags.write_baseline.is_some() && !report.is_fatal {
        Status::Passed
    } else {
        Status::of(&report, flags.run.strict)
    })
}

fn refuse_if_empty(flags: &Check, request: &Request, run: &Run) -> Result<(), Refusal> {
    let results = &run.results;
    if flags.allow_empty || results.targets + results.documents > 0 || !results.findings.is_empty() {
        return Ok(());
    }
    let place = match (&request.paths[..], &request.schema) {
        ([], Some(_)) => "against this schema: name files, or give source flags".to_owned(),
        ([], None) => "here: there is no target, and no YAML, JSON, TOML or .env file".to_owned(),
        (paths, _) => format!(
            "in {}: there is no target, and no YAML, JSON, TOML or .env file",
            suggest::quoted_list(paths.iter().take(5).map(|path| path.display()), "or")
        ),
    };
    Err(format!("nothing to check {place}\n`--allow-empty` makes this a pass").into())
}

pub fn perform(flags: &Check, request: &Request, console: &Console) -> Result<Run, Refusal> {
    let mut run = request::perform(request, console)?;
    refuse_if_empty(flags, request, &run)?;
    baseline::apply(flags, &mut run, console)?;
    Ok(run)
}
