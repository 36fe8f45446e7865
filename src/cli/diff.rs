//! `cfglint diff`.

use super::args::Diff;
use super::console::Console;
use super::{Outcome, Status, request};
use crate::diagnostic::suggest;
use crate::mask::{self, Masker};
use crate::report::{self, Format, changes};
use crate::run::{Refusal, Request, Run, Trace};

pub fn run(flags: &Diff, console: &Console) -> Outcome {
    let basic = request::basic(Vec::from_iter(flags.path.clone()), &flags.schemas, Some(&flags.exec))?;
    let request =
        Request { targets: vec![flags.old.clone(), flags.new.clone()], targets_only: true, trace: true, ..basic };
    let run = request::perform(&request, console)?;
    let masker = Masker::new(&run);
    let values = |name| Ok::<_, Refusal>(masker.values(only_trace(&run, name)?));
    let sides = if run.results.is_fatal() { None } else { values(&flags.old)?.zip(values(&flags.new)?) };
    let Some((old, new)) = sides else {
        console.remark(&report::render(&masker.report(true), Format::Pretty, console.err));
        return Ok(Status::NotRun);
    };
    let changes = mask::changes(&old, &new);
    console.print(&changes::render(&changes, [&flags.old, &flags.new], flags.format, console.out))?;
    Ok(if flags.exit_code && !changes.is_empty() { Status::Failed } else { Status::Passed })
}

fn only_trace<'a>(run: &'a Run, name: &str) -> Result<&'a Trace, Refusal> {
    match Vec::from_iter(run.results.traces.iter().filter(|trace| trace.name == name))[..] {
        [trace] => Ok(trace),
        [] => Err(format!(
            "`{name}` is not one target\n{}",
            suggest::choices(run.results.traces.iter().map(|trace| trace.name.as_str()), "targets")
        )
        .into()),
        _ => Err(format!("several projects have a target `{name}`; name the folder of one").into()),
    }
}
