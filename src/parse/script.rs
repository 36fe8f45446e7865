//! Reads a JavaScript config file. It is never run, so only one that exports a literal gives values.

use super::format::Format;
use super::json;
use super::reader::Reader;
use crate::source::strings::offset_in;
use crate::source::{Encoding, Home, Source};
use crate::tree::Node;

/// The exported literal. Any other file may set anything, and gives a provided value.
pub fn read(reader: &mut Reader<'_>) -> Node {
    if let Some(root) = read_literal(reader) {
        return root;
    }
    // Nothing says which parts of such a file are safe to show, so all of it is masked.
    reader.shadowed.push(Node::text("", reader.span(0..reader.source.text.len())));
    Node::provided(reader.span(0..0))
}

fn read_literal(reader: &mut Reader<'_>) -> Option<Node> {
    let source = reader.source;
    let literal = exported_literal(&source.text)?;

    // Blanks stand for what comes before the literal, so that its spans are the file's.
    let text = " ".repeat(offset_in(&source.text, literal)) + literal;
    let alone = Source::new(source.id, String::new(), Home::Stream, text, Encoding::Utf8);
    let mut inner = Reader::new(&alone, reader.dialect);
    let root = json::read(&mut inner, Format::Json5).ok()?;

    reader.problems = inner.problems;
    reader.shadowed = inner.shadowed;
    Some(root)
}

/// The text of the object that is exported, if the file has nothing else but comments and `'use strict'`.
fn exported_literal(text: &str) -> Option<&str> {
    let mut rest = after_comments(text);
    if let Some(after) = ["'use strict'", "\"use strict\""].iter().find_map(|directive| rest.strip_prefix(directive)) {
        rest = after_comments(after.trim_start_matches(';'));
    }

    let exported = match rest.strip_prefix("export default") {
        Some(exported) => exported,
        None => rest.strip_prefix("module.exports")?.trim_start().strip_prefix('=')?,
    };
    let (literal, end) = exported.split_at(exported.rfind('}')? + 1);
    after_comments(end.trim_start().trim_start_matches(';')).is_empty().then_some(literal)
}

/// `text` without the blanks and comments that it starts with.
fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        text = match text.get(..2) {
            Some("//") => text.split_once('\n').map_or("", |(_, rest)| rest),
            Some("/*") => text.split_once("*/").map_or("", |(_, rest)| rest),
            _ => return text,
        };
    }
}
