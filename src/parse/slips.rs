//! What pasting leaves in a file, which a parser's own words don't name.

use crate::diagnostic::{Code, Finding};
use crate::source::Source;

const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

/// The failure in other words, if such a slip is at or before it.
pub fn explain(source: &Source, failure: Finding) -> Finding {
    let read = &source.text[..source.line_around(failure.at.span.range().start).end];
    let at = |offset: usize, message: &'static str, help: &'static str| {
        Finding::new(Code::Syntax, source.span(offset..offset), message).help(help)
    };
    let mut lines = super::reader::lines(read);
    if failure.code != Code::Syntax {
        failure
    } else if let Some((start, _)) = lines.find(|(_, line)| line.starts_with("```")) {
        at(start, "this line is a Markdown code fence", "remove the lines of backticks around the file's text")
    } else if let Some(offset) = misplaced_space(read) {
        at(offset, "this blank is a no-break space (U+00A0 or its like)", "replace it with an ordinary space")
    } else {
        failure
    }
}

/// One in a line's indentation, or beside the mark after a key. Within a value or a comment it does no harm.
fn misplaced_space(text: &str) -> Option<usize> {
    super::reader::lines(text).find_map(|(start, line)| {
        let offset = line.find(NO_BREAK_SPACES)?;
        let (before, after) = (line[..offset].trim_start(), line[offset..].trim_start());
        let key = before.trim_end().strip_suffix([':', '=']).or(after.starts_with([':', '=']).then_some(before));
        let is_beside_key = key.is_some_and(|key| !key.contains([':', '=', '#']));
        (matches!(before, "" | "-") || is_beside_key).then_some(start + offset)
    })
}
