//! `--baseline` and `--write-baseline`.

use std::io;
use std::path::Path;

use super::args::Check;
use super::console::Console;
use super::lock;
use crate::diagnostic::{Checked, suggest};
use crate::run::{Refusal, Run};
use crate::source::{Existing, paths, write_atomically};
use crate::triage::Baseline;

/// Writes the baseline if that is asked for, and then leaves out what it holds.
pub fn apply(flags: &Check, run: &mut Run, console: &Console) -> Result<(), Refusal> {
    if run.results.is_fatal() {
        return Ok(());
    }
    let baseline = match (&flags.baseline, &flags.write_baseline) {
        (Some(typed), _) => read(typed, run)?,
        (None, Some(typed)) => update(typed, run, console)?,
        (None, None) => return Ok(()),
    };

    match baseline {
        Ok(baseline) => baseline.apply(run),
        Err(fault) => run.results.findings.push(*fault),
    }

    if flags.write_baseline.is_some() && !run.results.findings.is_empty() && !run.results.is_fatal() {
        let left = suggest::count(run.results.findings.len(), "finding");
        console.remark(&format!("Not recorded, as a target can't be checked until it is mended: {left}.\n"));
    }
    Ok(())
}

fn read(typed: &Path, run: &Run) -> Result<Checked<Baseline>, Refusal> {
    let file = run.store.absolute(typed);
    if !run.store.files.is_file(&file) {
        return Err(format!("the baseline `{}` does not exist\n`--write-baseline` writes one", typed.display()).into());
    }
    Ok(Baseline::read(&run.store, &file))
}

/// Reads the baseline, records the run in it and writes it, while other runs wait.
fn update(typed: &Path, run: &Run, console: &Console) -> Result<Checked<Baseline>, Refusal> {
    let file = run.store.absolute(typed);
    let lock = lock::acquire(&file).map_err(|error| unwritable(typed, &error))?;
    if lock.is_none() {
        console.remark("The baseline's folder can't be locked, so runs that write it side by side may lose entries.\n");
    }

    let files = &run.store.files;
    let is_new = !files.exists(&file) || files.read(&file).is_ok_and(|bytes| bytes.is_empty());
    let mut baseline = if is_new { Ok(Baseline::empty(&file)) } else { Baseline::read(&run.store, &file) };

    if let Ok(baseline) = &mut baseline {
        baseline.record(run);
        let written = write_atomically(&file, baseline.text().as_bytes(), Existing::Replace);
        written.map_err(|error| unwritable(typed, &error))?;
    }
    Ok(baseline)
}

fn unwritable(typed: &Path, error: &io::Error) -> Refusal {
    format!("the baseline `{}` can't be written: {}", typed.display(), paths::reason(error)).into()
}
