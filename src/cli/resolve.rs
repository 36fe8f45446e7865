//! `cfglint resolve`.

use super::args::Resolve;
use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::mask::Masker;
use crate::report::{self, Format, values};
use crate::run::Request;

pub fn run(flags: &Resolve, console: &Console) -> Outcome {
    let mut request =
        Request { targets_only: true, trace: true, ..request::full(Vec::from_iter(flags.path.clone()), &flags.run)? };
    if request.schema.is_some() {
        // One file has values only as a target's one layer.
        request.sources.files.splice(0..0, std::mem::take(&mut request.paths));
    }
    let run = request::perform(&request, console)?;
    let masker = Masker::new(&run);
    match run.results.traces.as_slice() {
        _ if run.results.is_fatal() => {}
        [] => return Err("there is no target here; `cfglint init` writes a project file".into()),
        [trace] => {
            if let Some(values) = masker.values(trace) {
                console.print(&values::render(&values, flags.format, console.out))?;
            }
        }
        traces => {
            return Err(format!(
                "name one target with `--target`\n{}",
                suggest::choices(traces.iter().map(|trace| trace.name.as_str()), "targets")
            )
            .into());
        }
    }
    let report = masker.report(true);
    if !report.diagnostics.is_empty() {
        console.remark(&report::render(&report, Format::Pretty, console.err));
    }
    Ok(Status::of(&report, flags.run.strict))
}
