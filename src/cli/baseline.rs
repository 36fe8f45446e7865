//! `--baseline` and `--write-baseline`.

use super::args::Check;
use super::console::Console;
use crate::diagnostic::suggest;
use crate::run::{Refusal, Run};
use crate::source::{Existing, paths, write_atomically};
use crate::triage::Baseline;

/// Writes the baseline if that is asked for, and then leaves out what it holds.
pub fn apply(flags: &Check, run: &mut Run, console: &Console) -> Result<(), Refusal> {
    let Some(typed) = flags.baseline.as_ref().or(flags.write_baseline.as_ref()).filter(|_| !run.results.is_fatal())
    else {
        return Ok(());
    };
    let (file, files) = (run.store.absolute(typed), &run.store.files);
    if flags.baseline.is_some() && !files.is_file(&file) {
        return Err(format!("the baseline `{}` does not exist\n`--write-baseline` writes one", typed.display()).into());
    }
    let is_new =
        flags.baseline.is_none() && (!files.exists(&file) || files.read(&file).is_ok_and(|bytes| bytes.is_empty()));
    let mut baseline = match if is_new { Ok(Baseline::empty(&file)) } else { Baseline::read(&run.store, &file) } {
        Ok(baseline) => baseline,
        Err(fault) => {
            run.results.findings.push(*fault);
            return Ok(());
        }
    };
    if flags.write_baseline.is_some() {
        baseline.record(run);
        write_atomically(&file, baseline.text().as_bytes(), Existing::Replace).map_err(|error| {
            format!("the baseline `{}` can't be written: {}", typed.display(), paths::reason(&error))
        })?;
    }
    baseline.apply(run);
    if flags.write_baseline.is_some() && !run.results.findings.is_empty() {
        let left = suggest::count(run.results.findings.len(), "finding");
        console.remark(&format!("Not recorded, as a target can't be checked until it is mended: {left}.\n"));
    }
    Ok(())
}
