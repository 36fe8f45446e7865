//! A Dockerfile's instructions, cut as BuildKit cuts them.
//!
//! Two things stay as plain text: the first word of a line that is no instruction, and the marker of a here-document
//! that never ends.

use super::lines::{self, Escape, LogicalLine};
use crate::parse::reader::Reader;
use crate::tree::{Key, Node, Value};

/// From BuildKit's `frontend/dockerfile/command`.
pub const KEYWORDS: [&str; 18] = [
    "ADD",
    "ARG",
    "CMD",
    "COPY",
    "ENTRYPOINT",
    "ENV",
    "EXPOSE",
    "FROM",
    "HEALTHCHECK",
    "LABEL",
    "MAINTAINER",
    "ONBUILD",
    "RUN",
    "SHELL",
    "STOPSIGNAL",
    "USER",
    "VOLUME",
    "WORKDIR",
];
/// From BuildKit's `frontend/dockerfile/parser`, as are the rules below.
const DIRECTIVES: [&str; 3] = ["syntax", "escape", "check"];
const TAKE_HERE_DOCUMENTS: [&str; 3] = ["ADD", "COPY", "RUN"];

/// The value of a parser directive such as `# syntax=…`. The first line that is no directive ends them.
pub fn directive<'t>(text: &'t str, wanted: &str) -> Option<&'t str> {
    for line in text.lines() {
        let (name, value) = line.trim_start().strip_prefix('#')?.split_once('=')?;
        let name = DIRECTIVES.iter().find(|known| name.trim().eq_ignore_ascii_case(known))?;
        if *name == wanted {
            return Some(value.trim());
        }
    }
    None
}

/// The character that escapes others and continues a line. Files for Windows choose the backtick.
pub fn escape_of(text: &str) -> char {
    if directive(text, "escape") == Some("`") { '`' } else { '\\' }
}

pub fn read(reader: &Reader<'_>) -> Node {
    let text = reader.source.text.as_str();
    let escape = escape_of(text);
    let mut lines = text.split('\n').map(|line| line.trim_end_matches('\r'));

    let mut items = Vec::new();
    while let Some(line) = logical_line(reader, &mut lines, escape) {
        let whole = line.text.trim();
        if whole.is_empty() {
            continue;
        }
        items.push(instruction(reader, &line, whole, escape));
        for document in here_documents(whole) {
            if !lines.any(|next| document.ends_at(next)) {
                items.push(line.node(reader, document.marker));
            }
        }
    }
    Node::new(Value::Array(items.into()), reader.span(0..0))
}

/// The next line with those that continue it. Comments and blank lines between them are dropped.
fn logical_line<'a>(
    reader: &Reader<'_>,
    lines: &mut impl Iterator<Item = &'a str>,
    escape: char,
) -> Option<LogicalLine> {
    let mut joined: Option<LogicalLine> = None;
    for line in lines {
        if line.trim().is_empty() || line.trim_start().starts_with('#') {
            continue;
        }
        let continued = line.trim_end_matches([' ', '\t']).strip_suffix(escape).filter(|rest| !rest.ends_with(escape));
        joined.get_or_insert_default().push(reader, continued.unwrap_or(line));
        if continued.is_none() {
            break;
        }
    }
    joined
}

/// The first word of `text`, and what follows the blanks after it.
fn split_first_word(text: &str) -> (&str, &str) {
    let (first, rest) = text.split_at(text.find(|c: char| c.is_ascii_whitespace()).unwrap_or(text.len()));
    (first, rest.trim_start())
}

fn keyword_of(word: &str) -> Option<&'static str> {
    KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word))
}

/// Reads `text`, which is a slice of `line`. The only word of `ONBUILD` is the instruction that it holds.
fn instruction(reader: &Reader<'_>, line: &LogicalLine, text: &str, escape: char) -> Node {
    let (first, rest) = split_first_word(text);
    let Some(keyword) = keyword_of(first) else { return line.node(reader, first) };
    let key = Key::new(keyword, line.span_of(reader, first));

    let (name, value) = split_first_word(rest);
    if keyword == "ONBUILD" && keyword_of(name).is_some_and(|inner| inner != "ONBUILD") {
        return lines::instruction(key, vec![instruction(reader, line, rest, escape)]);
    }

    let mut words = lines::words(rest, Escape { mark: escape, works_in_single_quotes: false }, char::is_whitespace);
    // In the old form, `ENV NAME a value`, all that follows the name is one word.
    let is_old_form = matches!(keyword, "ENV" | "LABEL") && words.first().is_some_and(|first| !first.contains('='));
    if is_old_form && !value.is_empty() {
        words = vec![name, value];
    }
    lines::instruction(key, words.into_iter().map(|word| line.node(reader, word)).collect())
}

/// Lines that follow an instruction and are its input.
struct HereDocument<'t> {
    /// The word with the `<<`.
    marker: &'t str,
    terminator: String,
    /// With `<<-`, tabs may precede the terminator.
    strips_tabs: bool,
}

impl HereDocument<'_> {
    fn ends_at(&self, line: &str) -> bool {
        let line = if self.strips_tabs { line.trim_start_matches('\t') } else { line };
        line == self.terminator
    }
}

fn here_documents(line: &str) -> Vec<HereDocument<'_>> {
    let (mut keyword, rest) = split_first_word(line);
    if keyword_of(keyword) == Some("ONBUILD") {
        keyword = split_first_word(rest).0;
    }
    if !rest.contains("<<") || !keyword_of(keyword).is_some_and(|keyword| TAKE_HERE_DOCUMENTS.contains(&keyword)) {
        return Vec::new();
    }

    let words = lines::words(rest, Escape { mark: '\\', works_in_single_quotes: false }, char::is_whitespace);
    let starting_at = |index: usize| here_document(words[index], words.get(index + 1).copied());
    (0..words.len()).filter_map(starting_at).collect()
}

/// The here-document that `marker` opens: `<<EOF`, `3<<-"EOF"`, or `<<` with the terminator as the `next` word.
fn here_document<'t>(marker: &'t str, next: Option<&str>) -> Option<HereDocument<'t>> {
    let after = marker.trim_start_matches(|c: char| c.is_ascii_digit()).strip_prefix("<<")?;
    let written = if after.is_empty() { next? } else { after.strip_prefix('-').unwrap_or(after) };
    // A third `<` makes a here-string, which has no lines.
    if written.is_empty() || written.contains('<') {
        return None;
    }
    let terminator = written.replace(['"', '\'', '\\'], "");
    Some(HereDocument { marker, terminator, strips_tabs: after.starts_with('-') })
}
