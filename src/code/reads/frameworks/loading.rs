//! What the frameworks share when they say how one of their files is loaded.

use std::path::Path;

use crate::code::imports::upward;
use crate::code::syntax::Expr;
use crate::source::{Files, paths};

/// When the top of a file runs.
pub enum Loading {
    AtStart,
    /// It runs at the start where this holds, and never elsewhere.
    Where(Expr),
    Perhaps,
    /// It runs in a build or a task, so it needs nothing of a deployment.
    Elsewhere,
}

/// The nearest folder above `file`, inside its checkout, that has one of `marks`.
pub fn home_of<'p>(files: &Files, file: &'p Path, marks: &[&str]) -> Option<&'p Path> {
    let folders = upward(files, paths::folder_of(file));
    folders.into_iter().find(|folder| marks.iter().any(|mark| files.exists(&folder.join(mark))))
}
