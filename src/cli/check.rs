//! `cfglint check`.

use super::args::Check;
use super::console::Console;
use super::verdict::{perform, refuse_if_empty, show};
use super::{Outcome, Status, outputs, request, watch};
use crate::diagnostic::suggest;
use crate::fix;
use crate::mask::Masker;
use crate::report::changes;
use crate::run::{Discovering, Request};
use crate::since;

pub fn run(flags: &Check, console: &Console) -> Outcome {
    let mut request = request::full(flags.paths.clone(), &flags.run)?;
    request.lists_unchecked = flags.show_unchecked;
    request.catalog = flags.catalog.clone();
    if flags.no_discover {
        request.discovering = Discovering::Nowhere;
    }
    request.has_baseline = flags.baseline.is_some() || flags.write_baseline.is_some();
    outputs::hide_reports(&flags.report, &mut request);
    if (request.stdin.is_some() || flags.run.stdin_filename.is_some()) && flags.watch {
        return Err("`--watch` can't watch standard input".into());
    }
    if flags.watch {
        return watch::run(flags, request, console);
    }
    if let Some(reference) = &flags.since {
        return run_since(flags, &request, reference, console);
    }

    let mut run = perform(flags, &request, console)?;
    let mut left = Vec::new();
    if (flags.fix || flags.diff) && !run.results.is_fatal() {
        let masker = Masker::new(&run);
        let fixes = fix::plan(&run.store, &run.results.findings);
        if flags.diff {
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
            run = perform(flags, &request, console)?;
        }
    }
    let outcome = show(flags, &run, &Masker::new(&run), console);
    // The process is about to end, and freeing a large tree node by node takes longer than checking it.
    std::mem::forget(run);
    if left.is_empty() { outcome } else { Err(left.join("\n").into()) }
}

fn run_since(flags: &Check, request: &Request, reference: &str, console: &Console) -> Outcome {
    let sides = console.with_progress(&request.progress, || since::check(request, reference))?;
    refuse_if_empty(flags, request, &sides.after)?;
    let outcome = show(flags, &sides.after, &Masker::after(&sides), console);
    std::mem::forget(sides);
    outcome
}
