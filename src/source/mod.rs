//! Where text comes from, and places in it.
//!
//! `Files` gives a file's bytes, `decode` turns them into text, and a `Source` holds that text with its name. Every
//! later stage points back into a `Source` with a `Span`.

pub mod child;
mod decode;
mod files;
pub mod layout;
mod lines;
pub mod paths;
pub mod strings;
pub mod system;
pub mod tier;
mod write;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use decode::{Encoding, MAX_FILE_BYTES, ReadError, decode, read_limited};
pub use files::{FileKind, Files, Listed, Unignored, outward_link_error};
use lines::LineIndex;
use sha2::{Digest, Sha256};
pub use write::{Existing, write_atomically};

/// Identifies one text within a run. Ids depend on thread timing, so output is never ordered by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in a decoded text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        // The size limit keeps every offset far below `u32::MAX`.
        Self { file, start: range.start as u32, end: range.end.max(range.start) as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn len(self) -> usize {
        self.range().len()
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// A part of this span, counted from its start.
    pub fn part(self, range: Range<usize>) -> Self {
        Self::new(self.file, self.start as usize + range.start..self.start as usize + range.end)
    }
}

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// Where a text came from.
#[derive(Clone, Debug)]
pub enum Home {
    File(PathBuf),
    /// Text that stands in for a file.
    Unsaved(PathBuf),
    /// Standard input, or a download.
    Stream,
    /// Typed as flags, so it has no file or position to report.
    CommandLine,
    /// A string in another file. Only in a literal block do its lines and columns follow from `start`.
    Embedded {
        string: Span,
        start: Position,
        is_line_for_line: bool,
    },
}

/// One decoded text, with what is needed to name a place in it.
pub struct Source {
    pub id: FileId,
    /// The name in reports, relative to the working folder.
    pub name: String,
    pub home: Home,
    pub text: String,
    pub encoding: Encoding,
    lines: OnceLock<LineIndex>,
}

impl Source {
    pub fn new(id: FileId, name: String, home: Home, text: String, encoding: Encoding) -> Self {
        Self { id, name, home, text, encoding, lines: OnceLock::new() }
    }

    /// The span of `range`, with each end moved back to the start of its character.
    pub fn span(&self, range: Range<usize>) -> Span {
        let start = self.text.floor_char_boundary(range.start);
        let end = self.text.floor_char_boundary(range.end);
        Span::new(self.id, start..end)
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    pub fn path(&self) -> Option<&Path> {
        match &self.home {
            Home::File(path) | Home::Unsaved(path) => Some(path),
            _ => None,
        }
    }

    /// The position that a person sees in the file that `name` names.
    pub fn position(&self, offset: usize) -> Position {
        let own = self.lines().position(&self.text, offset);
        match self.home {
            Home::Embedded { start, is_line_for_line: true, .. } => {
                Position { line: start.line + own.line - 1, column: start.column + own.column - 1 }
            }
            Home::Embedded { start, .. } => start,
            _ => own,
        }
    }

    /// The line that holds `offset`, without its line end.
    pub fn line_around(&self, offset: usize) -> Range<usize> {
        self.lines().line_around(&self.text, offset)
    }

    fn lines(&self) -> &LineIndex {
        self.lines.get_or_init(|| LineIndex::new(&self.text))
    }
}

/// SHA-256, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
