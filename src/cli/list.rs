//! `cfglint list`.

use super::args::List;
use super::console::Console;
use super::{Outcome, Status, request};
use crate::mask::Masker;
use crate::report::{self, Format, listing};
use crate::run::{Refusal, Request, Run};

pub fn run(flags: &List, console: &Console) -> Outcome {
    let request = request::basic(Vec::from_iter(flags.path.clone()), &flags.schemas, Some(&flags.exec))?;
    let Some(run) = survey(request, console)? else { return Ok(Status::NotRun) };
    console.print(&listing::render(&Masker::new(&run).listing(), flags.format, flags.why))?;
    Ok(Status::Passed)
}

/// Runs every target, and keeps the projects. It returns nothing if one is faulty, which has then been reported.
pub fn survey(request: Request, console: &Console) -> Result<Option<Run>, Refusal> {
    let request = Request { targets_only: true, trace: true, lists_unchecked: true, keeps_projects: true, ..request };
    let run = request::perform(&request, console)?;
    if run.results.is_fatal() {
        console.remark(&report::render(&Masker::new(&run).report(true), Format::Pretty, console.err));
        return Ok(None);
    }
    Ok(Some(run))
}
