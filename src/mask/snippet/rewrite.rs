//! Makes the replacements in a line, and keeps track of where its labels go.

use std::cmp::Reverse;
use std::ops::Range;

use crate::mask::{MASK, printable};

/// What takes the place of some bytes of the file.
pub struct Replacement {
    pub range: Range<usize>,
    pub text: &'static str,
}

impl Replacement {
    pub fn mask(range: Range<usize>) -> Self {
        Self { range, text: MASK }
    }

    pub fn drop(range: Range<usize>) -> Self {
        Self { range, text: "" }
    }
}

/// A window of a file after its replacements.
pub struct Rewritten<'a> {
    pub shown: String,
    original: &'a str,
    window: Range<usize>,
    pieces: Vec<Piece>,
}

/// A run of the file that was copied, or one that was replaced.
struct Piece {
    original: Range<usize>,
    shown: Range<usize>,
    is_copy: bool,
}

impl<'a> Rewritten<'a> {
    /// Of replacements that overlap, the first stands for all.
    pub fn new(original: &'a str, window: Range<usize>, mut replacements: Vec<Replacement>) -> Self {
        replacements.sort_by_key(|replacement| (replacement.range.start, Reverse(replacement.range.end)));
        // This one has the rest of the window copied.
        replacements.push(Replacement::drop(window.end..window.end));

        let mut reached = window.start;
        let mut rewritten = Self { shown: String::new(), original, window, pieces: Vec::new() };
        for Replacement { range, text } in replacements {
            // Two masks in a row would tell that there are two parts.
            let continues_mask = range.start == reached && text == MASK && rewritten.shown.ends_with(MASK);
            let end = range.end;
            match rewritten.pieces.last_mut() {
                Some(last) if range.start < reached || continues_mask => last.original.end = last.original.end.max(end),
                _ => {
                    rewritten.push(reached..range.start, &copy(original, reached..range.start), true);
                    rewritten.push(range, text, false);
                }
            }
            reached = reached.max(end);
        }
        rewritten
    }

    fn push(&mut self, original: Range<usize>, text: &str, is_copy: bool) {
        let start = self.shown.len();
        self.shown.push_str(text);
        self.pieces.push(Piece { original, shown: start..self.shown.len(), is_copy });
    }

    /// Where a range of the file is now. One that reaches into a replacement takes in all of it.
    pub fn range_of(&self, original: Range<usize>) -> Range<usize> {
        let start = self.start_of(original.start.clamp(self.window.start, self.window.end));
        let end = self.end_of(original.end.clamp(self.window.start, self.window.end));
        start..end.max(start)
    }

    fn start_of(&self, offset: usize) -> usize {
        match self.pieces.iter().find(|piece| piece.original.contains(&offset) || piece.original == (offset..offset)) {
            Some(piece) if piece.is_copy => self.offset_in_copy(piece, offset),
            Some(piece) => piece.shown.start,
            None => self.edge(offset),
        }
    }

    fn end_of(&self, offset: usize) -> usize {
        match self.pieces.iter().find(|piece| piece.original.start < offset && offset <= piece.original.end) {
            Some(piece) if piece.is_copy => self.offset_in_copy(piece, offset),
            Some(piece) => piece.shown.end,
            None => self.edge(offset),
        }
    }

    fn offset_in_copy(&self, piece: &Piece, offset: usize) -> usize {
        piece.shown.start + copy(self.original, piece.original.start..offset).len()
    }

    /// An offset that no piece holds is at one end of the window.
    fn edge(&self, offset: usize) -> usize {
        if offset == self.window.start { 0 } else { self.shown.len() }
    }
}

/// The whole characters in `range`, as they are shown.
fn copy(text: &str, range: Range<usize>) -> String {
    let start = text.ceil_char_boundary(range.start);
    let end = text.floor_char_boundary(range.end).max(start);
    printable(&text[start..end].replace('\t', " "))
}
