//! Turns the places of one run, which count lines and characters from one, into the editor's URIs and ranges.

use std::cell::RefCell;
use std::ops::Range;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use serde_json::{Value as Json, json};
use url::Url;

use super::workspace::{Workspace, lines};
use crate::mask::SourceLocation;
use crate::source::{Position, paths};

/// Locates places for the editor. It keeps the lines of each file that it has read, so it serves one run alone.
pub struct Locator<'a> {
    workspace: &'a Workspace,
    lines_by_file: RefCell<HashMap<PathBuf, Vec<String>>>,
}

impl<'a> Locator<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self { workspace, lines_by_file: RefCell::default() }
    }

    /// Returns `None` for a place that is in no file.
    pub fn path(&self, place: &SourceLocation) -> Option<PathBuf> {
        let path = paths::join(self.workspace.naming_folder(), place.file.as_ref()?);
        self.workspace.has_file(&path).then_some(path)
    }

    pub fn uri(&self, path: &Path) -> Option<String> {
        match self.workspace.uri_of_open_file(path) {
            Some(uri) => Some(uri.to_owned()),
            None => Url::from_file_path(path).ok().map(String::from),
        }
    }

    pub fn location(&self, place: &SourceLocation) -> Option<Json> {
        let path = self.path(place)?;
        Some(json!({"uri": self.uri(&path)?, "range": self.range(&path, place.start?..place.end?)}))
    }

    pub fn range(&self, path: &Path, range: Range<Position>) -> Json {
        let mut lines_by_file = self.lines_by_file.borrow_mut();
        let lines = lines_by_file.entry(path.to_owned()).or_insert_with(|| {
            let text = self.workspace.current_text(path).unwrap_or_default();
            lines(&text).map(str::to_owned).collect()
        });
        json!({"start": self.position(lines, range.start), "end": self.position(lines, range.end)})
    }

    fn position(&self, lines: &[String], Position { line, column }: Position) -> Json {
        let text = lines.get(line - 1).map_or("", String::as_str);
        // A place may lie past the end of its line.
        let before = text.chars().chain(std::iter::repeat(' ')).take(column - 1);
        let units: usize = before.map(|character| self.workspace.encoding.width(character)).sum();
        json!({"line": line - 1, "character": units})
    }
}
