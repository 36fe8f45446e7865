//! A JavaScript config file. It is never run, so only one that exports a literal can be read.

use super::format::Format;
use super::json;
use super::reader::Reader;
use crate::source::strings::range_in;
use crate::source::{Encoding, Home, Source};
use crate::tree::Node;

/// Any other file may set anything, which a provided value says.
pub fn read(reader: &mut Reader<'_>) -> Node {
    let source = reader.source;
    let parsed = literal(&source.text).and_then(|literal| {
        // Blanks stand for what comes before it, so that its spans are the file's.
        let text = " ".repeat(range_in(&source.text, literal).start) + literal;
        let alone = Source::new(source.id, String::new(), Home::Stream, text, Encoding::Utf8);
        let mut inner = Reader::new(&alone, reader.dialect);
        let root = json::read(&mut inner, Format::Json5).ok()?;
        (reader.problems, reader.shadowed) = (inner.problems, inner.shadowed);
        Some(root)
    });
    parsed.unwrap_or_else(|| {
        reader.shadowed.push(Node::text("", reader.span(0..source.text.len())));
        Node::provided(reader.span(0..0))
    })
}

fn literal(text: &str) -> Option<&str> {
    let mut rest = after_comments(text);
    if let Some(after) = ["'use strict'", "\"use strict\""].iter().find_map(|directive| rest.strip_prefix(directive)) {
        rest = after_comments(after.trim_start_matches(';'));
    }
    let assigned = || rest.strip_prefix("module.exports")?.trim_start().strip_prefix('=');
    let exported = rest.strip_prefix("export default").or_else(assigned)?;
    let (literal, end) = exported.split_at(exported.rfind('}')? + 1);
    after_comments(end.trim_start().trim_start_matches(';')).is_empty().then_some(literal)
}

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
