//! A systemd unit's settings, cut as systemd cuts them.
//!
//! A section's header stays as plain text, and so does a line without `=`.

use super::lines::{self, Escape, LogicalLine};
use crate::parse::reader::{self, Reader};
use crate::tree::{Key, Node, Value};

const ESCAPE: Escape = Escape { mark: '\\', works_in_single_quotes: true };

fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t')
}

pub fn read(reader: &Reader<'_>) -> Node {
    let mut lines = reader::lines(&reader.source.text).map(|(_, line)| line);
    let mut items = Vec::new();
    while let Some(line) = logical_line(reader, &mut lines) {
        items.extend(setting(reader, &line));
    }
    Node::new(Value::Array(items.into()), reader.span(0..0))
}

/// The next line with those that continue it. A comment between them is dropped, and a blank line ends them.
fn logical_line<'a>(reader: &Reader<'_>, lines: &mut impl Iterator<Item = &'a str>) -> Option<LogicalLine> {
    let mut joined: Option<LogicalLine> = None;
    for line in lines {
        if line.trim_start_matches(is_blank).starts_with(['#', ';']) {
            continue;
        }
        let joined = joined.get_or_insert_default();
        let backslashes = line.len() - line.trim_end_matches('\\').len();
        if backslashes.is_multiple_of(2) {
            joined.push(reader, line);
            break;
        }
        // A blank takes the place of the backslash.
        joined.push(reader, &line[..line.len() - 1]);
        joined.text.push(' ');
    }
    joined
}

fn setting(reader: &Reader<'_>, line: &LogicalLine) -> Option<Node> {
    let text = line.text.trim_matches(is_blank);
    if text.is_empty() {
        return None;
    }
    let (name, value) = match text.split_once('=') {
        Some((name, value)) if !text.starts_with('[') => (name.trim_end_matches(is_blank), value),
        _ => return Some(line.node(reader, text)),
    };
    let words = lines::words(value, ESCAPE, is_blank).into_iter().map(|word| line.node(reader, word));
    Some(lines::instruction(Key::new(name, line.span_of(reader, name)), words.collect()))
}
