//! Rewords a syntax error that comes from pasting text into a file: a Markdown code fence, or a no-break space. A
//! parser's own message names neither.

use super::reader::lines;
use crate::diagnostic::{Code, Finding};
use crate::source::Source;

const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

/// Gives the failure in other words if such a cause stands on its line or before it, and else as it is.
pub fn explain(source: &Source, failure: Finding) -> Finding {
    if failure.code != Code::Syntax {
        return failure;
    }
    let read = &source.text[..source.line_around(failure.at.span.range().start).end];

    if let Some((start, _)) = lines(read).find(|(_, line)| line.starts_with("```")) {
        return Finding::new(Code::Syntax, source.span(start..start), "this line is a Markdown code fence")
            .help("remove the lines of backticks around the file's text");
    }
    if let Some(offset) = lines(read).find_map(|(start, line)| Some(start + misplaced_space(line)?)) {
        let message = "this blank is a no-break space (U+00A0 or its like)";
        return Finding::new(Code::Syntax, source.span(offset..offset), message)
            .help("replace it with an ordinary space");
    }
    failure
}

/// Finds a no-break space in a line's indentation, or beside the `:` or `=` after a key. Within a value or a comment
/// it does no harm.
fn misplaced_space(line: &str) -> Option<usize> {
    let offset = line.find(NO_BREAK_SPACES)?;
    let before = line[..offset].trim_start();
    let after = line[offset..].trim_start();
    if matches!(before, "" | "-") {
        return Some(offset);
    }
    let key = match before.trim_end().strip_suffix([':', '=']) {
        Some(key) => key,
        None if after.starts_with([':', '=']) => before,
        None => return None,
    };
    if key.contains([':', '=', '#']) { None } else { Some(offset) }
}
