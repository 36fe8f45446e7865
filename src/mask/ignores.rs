//! `# cfglint: ignore[CODE, …]` comments.

use foldhash::HashSet;

use super::file::FileMarks;
use crate::diagnostic::Code;

const MARKER: &str = "cfglint:";

/// The silenced codes, each with the offset at which its line starts.
pub fn read(marks: &FileMarks) -> HashSet<(usize, Code)> {
    let (source, format) = (&marks.document.source, marks.document.format);
    let mut silenced = HashSet::default();
    for at in memchr::memmem::find_iter(source.text.as_bytes(), MARKER) {
        let line = source.line_around(at);
        let is_in_value = marks.tokens_in(source.span(at..at)).iter().any(|token| token.span.range().contains(&at));
        let before = format
            .comment_openers()
            .iter()
            .find_map(|opener| source.text[line.start..at].trim_end().strip_suffix(opener));
        let list = source.text[at + MARKER.len()..line.end]
            .trim_start()
            .strip_prefix("ignore[")
            .and_then(|rest| rest.split_once(']'));
        let (Some(before), Some((names, _)), false) = (before, list, is_in_value) else { continue };
        let next_line = line.end + if source.text[line.end..].starts_with("\r\n") { 2 } else { 1 };
        let start = if before.trim().is_empty() { next_line } else { line.start };
        silenced.extend(names.split(',').filter_map(|name| Code::named(name.trim())).map(|code| (start, code)));
    }
    silenced
}
