//! Where a finding or a value is, told so that no position gives away a secret's length.

use super::file::FileMarks;
use super::{MASK, Masker};
use crate::diagnostic::{Origin, OriginKind};
use crate::source::{Home, Position, Span};

/// The source of a value as reports give it. One from the command line has no file and no position.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct SourceLocation {
    pub kind: OriginKind,
    /// The variable or flag.
    pub name: Option<String>,
    pub file: Option<String>,
    pub start: Option<Position>,
    pub end: Option<Position>,
}

impl SourceLocation {
    /// For a value that is masked although its place is no secret one.
    pub(super) fn hide_length(&mut self) {
        self.end = self.start.map(end_of_mask);
    }
}

fn end_of_mask(start: Position) -> Position {
    Position { column: start.column + MASK.len(), ..start }
}

impl Masker<'_> {
    pub fn place(&self, span: Span, origin: &Origin) -> SourceLocation {
        let marks = self.file(span.file);
        let source = &marks.document.source;
        let name = origin.name.as_ref().map(|name| self.redact(name));
        if matches!(source.home, Home::CommandLine) {
            return SourceLocation { kind: origin.kind, name, file: None, start: None, end: None };
        }

        let span = start_of_broken_value(&marks, span).unwrap_or(span);
        let start = source.position(span.range().start);
        // Where a secret ends is its length.
        let holds_secret = self.masked_in(&marks).iter().any(|spans| spans.touches(span));
        let end = if holds_secret { end_of_mask(start) } else { source.position(span.range().end) };
        SourceLocation { kind: origin.kind, name, file: Some(source.name.clone()), start: Some(start), end: Some(end) }
    }

    /// Locates a span where the repository has it, even if it lies in a text that a program has rendered.
    pub(super) fn place_in_repository(&self, span: Span, origin: &Origin) -> SourceLocation {
        self.place(self.run.store.in_repository(span), origin)
    }
}

/// A syntax error inside a value would tell how far into the value it is, so it moves to the value's start.
fn start_of_broken_value(marks: &FileMarks, span: Span) -> Option<Span> {
    if !marks.document.broken {
        return None;
    }
    let source = &marks.document.source;
    let offset = span.range().start;
    let line_so_far = source.span(source.line_around(offset).start..offset);
    let last_value = marks.hidden.within(line_so_far).next()?;
    (last_value.end == offset).then(|| source.span(last_value.start..last_value.start))
}
