//! A line with those that continue it, and its words.

use crate::parse::reader::Reader;
use crate::source::Span;
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Entry, Key, Node, Value};

/// Several lines of a file as one text, which remembers where each piece is written.
#[derive(Default)]
pub struct LogicalLine {
    pub text: String,
    pieces: Vec<Piece>,
}

struct Piece {
    in_text: usize,
    in_file: usize,
}

/// What keeps a blank from ending a word, apart from quotes.
#[derive(Clone, Copy)]
pub struct Escape {
    pub mark: char,
    pub works_in_single_quotes: bool,
}

impl LogicalLine {
    /// Adds `piece`, which is a slice of the file.
    pub fn push(&mut self, reader: &Reader<'_>, piece: &str) {
        self.pieces.push(Piece { in_text: self.text.len(), in_file: offset_in(&reader.source.text, piece) });
        self.text.push_str(piece);
    }

    /// Where `part`, a slice of the text, is written.
    pub fn span_of(&self, reader: &Reader<'_>, part: &str) -> Span {
        let range = range_in(&self.text, part);
        let start = self.in_file(range.start);
        let end = if range.is_empty() { start } else { self.in_file(range.end - 1) + 1 };
        reader.span(start..end)
    }

    /// A text node of `part`, a slice of the text.
    pub fn node(&self, reader: &Reader<'_>, part: &str) -> Node {
        Node::text(part, self.span_of(reader, part))
    }

    fn in_file(&self, offset: usize) -> usize {
        let piece = &self.pieces[self.pieces.partition_point(|piece| piece.in_text <= offset) - 1];
        piece.in_file + offset - piece.in_text
    }
}

/// Splits `text` at the blanks outside quotes. A quote that is never closed makes one word of all the rest.
pub fn words(text: &str, escape: Escape, is_blank: fn(char) -> bool) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = text.trim_start_matches(is_blank);
    while !rest.is_empty() {
        let (word, after) = rest.split_at(word_length(rest, escape, is_blank));
        words.push(word);
        rest = after.trim_start_matches(is_blank);
    }
    words
}

fn word_length(text: &str, escape: Escape, is_blank: fn(char) -> bool) -> usize {
    let mut quote = None;
    let mut characters = text.char_indices();
    while let Some((offset, character)) = characters.next() {
        if character == escape.mark && (quote != Some('\'') || escape.works_in_single_quotes) {
            characters.next();
        } else if quote == Some(character) {
            quote = None;
        } else if quote.is_none() && matches!(character, '"' | '\'') {
            quote = Some(character);
        } else if quote.is_none() && is_blank(character) {
            return offset;
        }
    }
    text.len()
}

/// The node `{keyword: [words]}`, whose span is that of the words.
pub fn instruction(keyword: Key, words: Vec<Node>) -> Node {
    let span = match (words.first(), words.last()) {
        (Some(first), Some(last)) => Span { end: last.span.end, ..first.span },
        _ => keyword.span,
    };
    let entry = Entry { key: keyword, node: Node::new(Value::Array(words.into()), span) };
    Node::new(Value::Map([entry].into_iter().collect()), span)
}
