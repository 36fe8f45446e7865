//! `cfglint check`.

use super::args::Check;
use super::console::Console;
use super::{Outcome, Status, outputs, request, watch};
use crate::diagnostic::suggest;
use crate::edit::fix;
use crate::mask::Masker;
use crate::report::{self, Format, changes};
use crate::run::{Refusal, Request, Run};

pub fn run(flags: &Check, console: &Console) -> Outcome {
    let mut request = request::full(flags.paths.clone(), &flags.run)?;
    outputs::hide_reports(&flags.report, &mut request);
    if (request.stdin.is_some() || flags.run.stdin_filename.is_some()) && flags.watch {
        return Err("`--watch` can't watch standard input".into());
    }
    if flags.watch {
        return watch::run(flags, request, console);
    }
    let (mut run, mut left) = (request::perform(&request, console)?, Vec::new());
    if (flags.fix || flags.diff) && !run.results.is_fatal() {
        let masker = Masker::new(&run);
        let fixes = fix::plan(&run.store, &masker.findings());
        if flags.diff {
            refuse_if_empty(flags, &request, &run)?;
            console.print(&changes::fixes(&masker.fix_previews(&fixes), console.out))?;
            console.remark(&format!("`--fix` would change {}\n", suggest::count(fixes.len(), "value")));
            return Ok(if fixes.is_empty() {
                Status::of(&masker.report(false), flags.run.strict)
            } else {
                Status::Failed
            });
        }
        outputs::refuse_inputs(&flags.report, &run.store)?;
        let fixed;
        (fixed, left) = fix::apply(&run.store, &fixes);
        console.remark(&format!("fixed {}\n", suggest::count(fixed, "value")));
        if fixed > 0 {
            run = request::perform(&request, console)?;
        }
    }
    let outcome = show(flags, &request, &run, &Masker::new(&run), console);
    // The process is about to end, and freeing a large tree node by node takes longer than checking it.
    std::mem::forget(run);
    if left.is_empty() { outcome } else { Err(left.join("\n").into()) }
}

pub fn show(flags: &Check, request: &Request, run: &Run, masker: &Masker<'_>, console: &Console) -> Outcome {
    refuse_if_empty(flags, request, run)?;
    outputs::refuse_inputs(&flags.report, &run.store)?;
    let report = masker.report(
        flags.report.iter().map(|(format, _)| format).chain([&flags.format]).any(|format| *format == Format::Pretty),
    );
    console.print(&report::render(&report, flags.format, console.out))?;
    outputs::write(&flags.report, &report, &run.store, console)?;
    Ok(Status::of(&report, flags.run.strict))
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
