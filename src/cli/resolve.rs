//! `cfglint resolve`.

use super::args::Resolve;
use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::mask::{Masker, Variables};
use crate::report::{self, Format, values};
use crate::run::{Request, Run, Trace};

pub fn run(flags: &Resolve, console: &Console) -> Outcome {
    let mut request =
        Request { targets_only: true, trace: true, ..request::full(Vec::from_iter(flags.path.clone()), &flags.run)? };
    if request.schema.is_some() {
        // One file has values only as a target's one layer.
        request.sources.files.splice(0..0, std::mem::take(&mut request.paths));
    }
    let run = request::perform(&request, console)?;
    let masker = Masker::new(&run);
    match chosen_traces(&run, &request.targets).as_slice() {
        _ if run.results.is_fatal() => {}
        [] => return Err("there is no target here; `cfglint init` writes a project file".into()),
        [trace] => {
            let values =
                if flags.all { masker.values_and_variables(trace, Variables::All) } else { masker.values(trace) };
            if let Some(values) = values {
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

/// A deployment's name stands for all of its workloads, and may also be the full name of one, which is then meant.
fn chosen_traces<'a>(run: &'a Run, names: &[String]) -> Vec<&'a Trace> {
    let traces = &run.results.traces;
    let named = Vec::from_iter(traces.iter().filter(|trace| matches!(names, [name] if *name == trace.name)));
    if named.is_empty() { traces.iter().collect() } else { named }
}
