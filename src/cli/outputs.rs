//! Keeps what a run writes apart from what it reads, and inside the checkout.
//!
//! A workflow names its reports, but a pull request decides what stands under those names.

use std::path::{Path, PathBuf};

use super::console::Console;
use crate::mask::{Masked, Report};
use crate::parse::Store;
use crate::parse::code::Language;
use crate::report::{self, Format, Style};
use crate::run::{Refusal, Request};
use crate::source::{Files, outward_link_error, paths};

const STDOUT: &str = "/dev/stdout";
const STDERR: &str = "/dev/stderr";

/// The disk without the files that the streams lead to. With `check > out.json`, the shell makes one before the run.
pub fn hiding_streams() -> Files {
    let mut files = Files::default();
    for stream in [STDOUT, STDERR] {
        files.hide_output(Path::new(stream));
    }
    files
}

/// Keeps the reports out of the run's sight. A file that holds anything else stays, so that it is found to be an input.
pub fn hide_reports(reports: &[(Format, PathBuf)], request: &mut Request) {
    for (_, typed) in reports {
        let path = paths::join(&request.working_folder, typed);
        if holds_other_text(&request.files, &path) {
            request.files.watch_for_reads(&path);
        } else {
            request.files.hide_output(&path);
        }
    }
}

/// Refuses a report that would replace an input or source code, or land outside the checkout through a link.
pub fn refuse_inputs(reports: &[(Format, PathBuf)], store: &Store) -> Result<(), Refusal> {
    for (_, typed) in reports {
        let path = store.absolute(typed);
        if stream_behind(&store.files, &path).is_none() {
            refuse_outward_link("report", typed, store)?;
        }
        if let Some(what) = reason_to_keep(store, &path) {
            return Err(format!("`{}` is {what}; give the report another name", typed.display()).into());
        }
    }
    Ok(())
}

/// Refuses a baseline that a link leads out of the checkout, or that a report would replace.
pub fn refuse_baseline(typed: &Path, reports: &[(Format, PathBuf)], store: &Store) -> Result<(), Refusal> {
    refuse_outward_link("baseline", typed, store)?;

    let baseline = store.files.identity(&store.absolute(typed));
    if reports.iter().any(|(_, report)| store.files.identity(&store.absolute(report)) == baseline) {
        return Err(format!("`{}` is the baseline; give the report another name", typed.display()).into());
    }
    Ok(())
}

pub fn write(
    reports: &[(Format, PathBuf)],
    report: &Masked<Report>,
    store: &Store,
    console: &Console,
) -> Result<(), Refusal> {
    for (format, typed) in reports {
        let text = report::render(report, *format, Style::PLAIN);
        let path = store.absolute(typed);

        // Replacing the file that a stream leads to would lose what else is written to it.
        match stream_behind(&store.files, &path) {
            Some(STDOUT) => console.print(&text)?,
            Some(_) => console.remark(&text),
            None => store.files.write(&path, text.as_bytes()).map_err(|error| {
                format!("the report `{}` can't be written: {}", typed.display(), paths::reason(&error))
            })?,
        }
    }
    Ok(())
}

fn refuse_outward_link(noun: &str, typed: &Path, store: &Store) -> Result<(), Refusal> {
    if store.files.stays_in_checkout(&store.absolute(typed)) {
        return Ok(());
    }
    let cause = paths::reason(&outward_link_error());
    let help = "remove the link, or name the place that it leads to";
    Err(format!("the {noun} `{}` can't be used: {cause}\n{help}", typed.display()).into())
}

/// What the file at `path` is, if no report may replace it.
fn reason_to_keep(store: &Store, path: &Path) -> Option<&'static str> {
    let files = &store.files;
    if !files.is_file(path) {
        return None;
    }
    if store.has_read(path) || files.was_read(path) {
        return Some("one of the files that are checked");
    }
    if Language::of(&files.real_path(path)).is_some() {
        return Some("a source file");
    }

    // Whoever typed the name may not know of the link, and so didn't choose the file behind it.
    let is_diverted = files.is_link(path) && stream_behind(files, path).is_none() && !path.starts_with("/dev");
    (is_diverted && holds_other_text(files, path)).then_some("a link to a file that is no report")
}

/// Whether a file is at `path` that is neither empty nor an earlier report.
fn holds_other_text(files: &Files, path: &Path) -> bool {
    if !files.is_file(path) {
        return false;
    }
    let bytes = files.read(path).unwrap_or_default();
    !bytes.is_empty() && !report::is_report(&String::from_utf8_lossy(&bytes))
}

/// The standard stream that leads to the same file as `path`.
fn stream_behind(files: &Files, path: &Path) -> Option<&'static str> {
    let identity = files.identity(path);
    [STDOUT, STDERR].into_iter().find(|stream| files.identity(Path::new(stream)) == identity)
}
