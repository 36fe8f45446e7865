//! Keeps what a run writes apart from what it reads.

use std::path::{Path, PathBuf};

use super::console::Console;
use crate::mask::{Masked, Report};
use crate::parse::Store;
use crate::report::{self, Format, Style};
use crate::run::{Refusal, Request};
use crate::source::{Existing, Files, paths, write_atomically};

const STDOUT: &str = "/dev/stdout";
const STDERR: &str = "/dev/stderr";

/// With `check > out.json`, the shell has made that file before the run starts.
pub fn hiding_streams() -> Files {
    let mut files = Files::default();
    [STDOUT, STDERR].iter().for_each(|stream| files.hide_output(Path::new(stream)));
    files
}

/// A file that holds anything but an earlier report stays in sight, so that it is found to be an input.
pub fn hide_reports(reports: &[(Format, PathBuf)], request: &mut Request) {
    for (_, file) in reports {
        let path = paths::join(&request.working_folder, file);
        let old = request.files.is_file(&path).then(|| request.files.read(&path).ok()).flatten();
        if old.is_none_or(|bytes| bytes.is_empty() || report::is_report(&String::from_utf8_lossy(&bytes))) {
            request.files.hide_output(&path);
        }
    }
}

pub fn refuse_inputs(reports: &[(Format, PathBuf)], store: &Store) -> Result<(), Refusal> {
    let is_input = |path: PathBuf| store.files.is_file(&path) && store.has_read(&path);
    match reports.iter().find(|(_, file)| is_input(store.absolute(file))) {
        Some((_, file)) => {
            Err(format!("`{}` is one of the files that are checked; give the report another name", file.display())
                .into())
        }
        None => Ok(()),
    }
}

pub fn write(
    reports: &[(Format, PathBuf)],
    report: &Masked<Report>,
    store: &Store,
    console: &Console,
) -> Result<(), Refusal> {
    for (format, file) in reports {
        let (text, path) = (report::render(report, *format, Style::PLAIN), store.absolute(file));
        let is_stream = |stream: &str| store.files.identity(Path::new(stream)) == store.files.identity(&path);
        // Replacing the file that a stream leads to would lose what else is written to it.
        if is_stream(STDOUT) {
            console.print(&text)?;
        } else if is_stream(STDERR) {
            console.remark(&text);
        } else {
            write_atomically(&path, text.as_bytes(), Existing::Replace).map_err(|error| {
                format!("the report `{}` can't be written: {}", file.display(), paths::reason(&error))
            })?;
        }
    }
    Ok(())
}
