//! Text that remembers the values it was joined from, so that JSON in a template still leads to the line to edit.

use std::ops::Range;

use super::traced::{BYTES_PER_UNIT, Content, Evaluated, Halt, MAX_SIZE, Piece, Traced};
use crate::input::interpolate::UNKNOWN;
use crate::parse::Store;
use crate::source::Span;

#[derive(Default)]
pub struct Rope {
    text: String,
    pieces: Vec<Piece>,
    size: usize,
}

impl Rope {
    /// Adds a value, as `${…}` does.
    pub fn push(&mut self, value: &Traced) -> Evaluated<()> {
        if value.text() == Err(Halt::Fails) {
            return Err(Halt::Fails);
        }
        self.push_as(&value.partial_text(), value)
    }

    /// Adds `text`, which stands for `value`.
    pub fn push_as(&mut self, text: &str, value: &Traced) -> Evaluated<()> {
        let start = self.text.len();
        self.push_plain(text)?;
        self.size += value.size();
        self.pieces.push(Piece { range: start..self.text.len(), value: value.clone() });
        Ok(())
    }

    /// Adds text that comes from no value.
    pub fn push_plain(&mut self, text: &str) -> Evaluated<()> {
        if self.size > MAX_SIZE || self.text.len() + text.len() > MAX_SIZE * BYTES_PER_UNIT {
            return Err(Halt::Unknown);
        }
        self.text.push_str(text);
        Ok(())
    }

    pub fn push_unknown(&mut self) {
        self.text.push(UNKNOWN);
    }

    pub fn finish(self, span: Span) -> Traced {
        let content = Content::String(self.text.into(), self.pieces.as_slice().into());
        Traced::derived(content, span, self.pieces.iter().map(|piece| &piece.value))
    }
}

/// Traces a `range` of the text of `whole` to where it is written.
pub fn slice(store: &Store, whole: &Traced, range: Range<usize>) -> Traced {
    let Content::String(text, pieces) = &whole.content else { return whole.clone() };
    let Some(part) = text.get(range.clone()).filter(|part| part.len() < text.len()) else { return whole.clone() };
    if pieces.is_empty() {
        let span = if whole.sources.is_empty() { locate(store, whole.span, text, range) } else { whole.span };
        let mut value = whole.with(Content::string(part));
        value.span = span;
        return value;
    }

    let mut touched = Vec::new();
    let first = pieces.partition_point(|piece| piece.range.end <= range.start);
    for piece in pieces[first..].iter().take_while(|piece| piece.range.start < range.end.max(range.start + 1)) {
        let is_verbatim = piece.value.partial_text().len() == piece.range.len();
        let start = range.start.saturating_sub(piece.range.start);
        let end = range.end.min(piece.range.end).saturating_sub(piece.range.start);
        touched.push(if is_verbatim { slice(store, &piece.value, start..end) } else { piece.value.clone() });
    }
    match &touched[..] {
        [] => whole.with(Content::string(part)),
        [only] => only.clone(),
        [first, ..] => Traced::derived(Content::string(part), first.span, &touched),
    }
}

/// Finds a part of a literal's text in its file. Escapes and a heredoc's indentation shift it, so it is searched for.
fn locate(store: &Store, literal: Span, text: &str, range: Range<usize>) -> Span {
    let document = store.document(literal.file);
    let written = document.source.slice(literal);
    let part = &text[range.clone()];
    if written.len() == text.len() && written.get(range.clone()) == Some(part) {
        return literal.part(range);
    }
    let earlier = text[..range.start].matches(part).count();
    written.match_indices(part).nth(earlier).map_or(literal, |(start, _)| literal.part(start..start + part.len()))
}
