//! Reads Java's `.properties` as `Properties.load` does. Dots nest, except for Spring, which splits names itself.

use super::nest::{Nest, split_dotted};
use super::reader::{Reader, lines};
use crate::diagnostic::Checked;
use crate::source::strings::{offset_in, range_in};
use crate::source::{Encoding, Span};
use crate::tree::{Key, Node};

const BLANKS: [char; 3] = [' ', '\t', '\x0c'];

/// Gives a root for each document. Only Spring has more than one in a file.
pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    let text = reader.source.text.as_str();
    let mut roots = Vec::new();
    let mut root = Nest::default();
    let mut lines = lines(text);
    while let Some((_, line)) = lines.next() {
        if reader.dialect.spring_properties && matches!(line.trim_end(), "#---" | "!---") {
            roots.push(std::mem::take(&mut root).finish(reader.span(0..0)));
        }
        let first = line.trim_start_matches(BLANKS);
        if first.is_empty() || first.starts_with(['#', '!']) {
            continue;
        }

        let mut last = first;
        while continues(last)
            && let Some((_, next)) = lines.next()
        {
            last = next;
        }
        assign(reader, &mut root, &text[offset_in(text, first)..range_in(text, last).end])?;
    }
    roots.push(root.finish(reader.span(0..0)));
    Ok(roots)
}

/// Reads one entry, which may take several lines.
fn assign(reader: &mut Reader<'_>, root: &mut Nest, entry: &str) -> Checked<()> {
    let (written_name, written_value) = split_entry(entry);
    let name_span = reader.span_of(written_name);
    let value_span = reader.span_of(written_value);
    let name = unescape(reader, written_name)?;
    let value = unescape(reader, written_value)?;

    if reader.dialect.spring_properties {
        let value = as_spring_reads(reader, written_value, value, value_span);
        root.set(reader, &[Key::new(name, name_span)], Node::text(value, value_span))
    } else {
        root.set(reader, &split_dotted(&name, name_span), Node::text(value, value_span))
    }
}

fn as_spring_reads(reader: &mut Reader<'_>, written: &str, value: String, span: Span) -> String {
    if !written.is_ascii() && reader.source.encoding != Encoding::Windows1252 {
        reader.remark(
            span,
            "Spring reads this file as Latin-1, which garbles this value",
            "write other characters as `\\uXXXX`",
        );
        return value.bytes().map(char::from).collect();
    }
    if written.starts_with(['"', '\'']) || written.ends_with(BLANKS) || written.contains(" # ") {
        reader.remark(span, "quotes, trailing blanks and comments are part of a value here", "write only the value");
    }
    value
}

/// Whether the line ends in a backslash that is not itself escaped.
fn continues(line: &str) -> bool {
    line.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
}

/// Splits an entry into its name and its value, both as written.
fn split_entry(entry: &str) -> (&str, &str) {
    let (name, rest) = entry.split_at(name_length(entry));
    let rest = rest.trim_start_matches(BLANKS);
    let value = rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start_matches(BLANKS);
    (name, value)
}

/// The name ends at the first `=`, `:` or blank that is not escaped.
fn name_length(entry: &str) -> usize {
    let mut is_escaped = false;
    for (offset, character) in entry.char_indices() {
        if !is_escaped && (matches!(character, '=' | ':') || BLANKS.contains(&character)) {
            return offset;
        }
        is_escaped = !is_escaped && character == '\\';
    }
    entry.len()
}

/// Reads the four hexadecimal digits after a `\u`.
fn utf16_unit(text: &str) -> Option<u16> {
    let digits = text.get(..4).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()))?;
    u16::from_str_radix(digits, 16).ok()
}

fn unescape(reader: &Reader<'_>, written: &str) -> Checked<String> {
    if !written.contains('\\') {
        return Ok(written.to_owned());
    }
    // `\uXXXX` gives UTF-16 units, two of which may make one character.
    let mut units = Vec::new();
    let mut rest = written;
    while let Some((before, after)) = rest.split_once('\\') {
        units.extend(before.encode_utf16());
        let mut characters = after.chars();
        let escape = characters.next();
        rest = characters.as_str();
        match escape {
            None => {}
            Some('\r' | '\n') => rest = rest.strip_prefix('\n').unwrap_or(rest).trim_start_matches(BLANKS),
            Some('u') => {
                let Some(unit) = utf16_unit(rest) else {
                    let finding = reader.syntax_at(written, "`\\u` must be followed by four hexadecimal digits");
                    return finding.help("write a backslash as `\\\\`").fail();
                };
                units.push(unit);
                rest = &rest[4..];
            }
            Some('t') => units.push(b'\t'.into()),
            Some('n') => units.push(b'\n'.into()),
            Some('f') => units.push(b'\x0c'.into()),
            Some('r') => units.push(b'\r'.into()),
            Some(other) => units.extend_from_slice(other.encode_utf16(&mut [0; 2])),
        }
    }
    units.extend(rest.encode_utf16());
    Ok(String::from_utf16_lossy(&units))
}
