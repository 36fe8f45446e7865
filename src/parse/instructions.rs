//! Dockerfiles and systemd units, as a list of `{keyword: [words]}`. A word keeps its quotes and escapes.

use super::reader::{Reader, lines};
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Entry, Key, Node, Value};

pub fn dockerfile(reader: &Reader<'_>) -> Node {
    let text = reader.source.text.as_str();
    let mut directives = lines(text).map_while(|(_, line)| line.strip_prefix('#')?.split_once('='));
    let is_windows = directives.any(|(name, value)| name.trim().eq_ignore_ascii_case("escape") && value.trim() == "`");
    let escape = if is_windows { '`' } else { '\\' };
    let (mut found, mut lines) = (Vec::new(), lines(text).map(|(_, line)| line));
    while let Some(pieces) = logical_line(&mut lines, &['#'], escape) {
        let first = pieces[0].trim_start();
        let (keyword, rest) = first.split_at(first.find(char::is_whitespace).unwrap_or(first.len()));
        let words = words(reader, [rest].into_iter().chain(pieces[1..].iter().copied()), escape, false);
        // A here-document's lines are no instructions.
        for marker in
            words.iter().filter_map(|word| word.as_str()?.strip_prefix("<<")).filter(|marker| !marker.is_empty())
        {
            lines.find(|line| line.trim() == marker.trim_matches(['-', '"', '\'']));
        }
        found.push(instruction(reader, keyword, &keyword.to_uppercase(), words));
    }
    Node::new(Value::Array(found.into()), reader.span(0..0))
}

/// Only the `[Service]` section.
pub fn unit(reader: &Reader<'_>) -> Node {
    let (mut found, mut is_service, mut lines) = (Vec::new(), false, lines(&reader.source.text).map(|(_, line)| line));
    while let Some(pieces) = logical_line(&mut lines, &['#', ';'], '\\') {
        match pieces[0].trim().split_once('=') {
            _ if pieces[0].trim_start().starts_with('[') => is_service = pieces[0].trim() == "[Service]",
            Some((name, _)) if is_service => {
                let rest = pieces[0].split_once('=').map_or("", |(_, rest)| rest);
                let words = words(reader, [rest].into_iter().chain(pieces[1..].iter().copied()), '\\', true);
                found.push(instruction(reader, name.trim(), name.trim(), words));
            }
            _ => {}
        }
    }
    Node::new(Value::Array(found.into()), reader.span(0..0))
}

/// The next line with those that continue it, each without its mark. Comments between them are dropped.
fn logical_line<'a>(lines: &mut impl Iterator<Item = &'a str>, comments: &[char], mark: char) -> Option<Vec<&'a str>> {
    let mut pieces = Vec::new();
    for line in lines.filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with(comments)) {
        let continued = line.trim_end().strip_suffix(mark);
        pieces.push(continued.unwrap_or(line));
        if continued.is_none() {
            break;
        }
    }
    (!pieces.is_empty()).then_some(pieces)
}

fn instruction(reader: &Reader<'_>, written: &str, name: &str, words: Vec<Node>) -> Node {
    let key = Key::new(name, reader.span(range_in(&reader.source.text, written)));
    let span = words
        .first()
        .zip(words.last())
        .map_or(key.span, |(first, last)| reader.span(first.span.range().start..last.span.range().end));
    Node::new(
        Value::Map([Entry { key, node: Node::new(Value::Array(words.into()), span) }].into_iter().collect()),
        span,
    )
}

/// Split at the blanks outside quotes. With `is_joint_blank`, the end of a piece is one.
fn words<'a>(
    reader: &Reader<'_>,
    pieces: impl Iterator<Item = &'a str>,
    escape: char,
    is_joint_blank: bool,
) -> Vec<Node> {
    let (mut words, mut word, mut range) = (Vec::new(), String::new(), 0..0);
    let (mut quote, mut is_escaped) = (None, false);
    for piece in pieces {
        let start = offset_in(&reader.source.text, piece);
        let characters = piece.char_indices().map(|(at, c)| (start + at, c.len_utf8(), c));
        for (at, length, character) in characters.chain(is_joint_blank.then_some((start + piece.len(), 0, ' '))) {
            if character.is_whitespace() && quote.is_none() && !is_escaped {
                words.extend(
                    (!word.is_empty()).then(|| Node::text(std::mem::take(&mut word), reader.span(range.clone()))),
                );
                continue;
            }
            range = if word.is_empty() { at } else { range.start }..at + length;
            // The readers of a word know only one escape, so Windows' is spelt as that.
            match character {
                '\\' if escape != '\\' && quote != Some('\'') => word.push_str("\\\\"),
                _ => {
                    word.push(if character == escape && !is_escaped && quote != Some('\'') { '\\' } else { character })
                }
            }
            if !is_escaped && (quote == Some(character) || (quote.is_none() && matches!(character, '"' | '\''))) {
                quote = quote.xor(Some(character));
            }
            is_escaped = !is_escaped && character == escape && quote != Some('\'');
        }
    }
    words.extend((!word.is_empty()).then(|| Node::text(word, reader.span(range))));
    words
}
