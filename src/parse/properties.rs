//! Java's `.properties`, as `Properties.load` reads them. Dots nest.

use super::nest::{Nest, split_dotted};
use super::reader::{Reader, lines};
use crate::diagnostic::Checked;
use crate::source::strings::{offset_in, range_in};
use crate::source::{Encoding, Span};
use crate::tree::{Key, Node};

const BLANKS: [char; 3] = [' ', '\t', '\x0c'];

pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    let (text, is_springs) = (reader.source.text.as_str(), reader.dialect.spring_properties);
    let (mut roots, mut root, mut lines) = (Vec::new(), Nest::default(), lines(text));
    while let Some((_, line)) = lines.next() {
        if is_springs && matches!(line.trim_end(), "#---" | "!---") {
            roots.push(std::mem::take(&mut root).finish(reader.span(0..0)));
        }
        let mut last = line.trim_start_matches(BLANKS);
        if last.is_empty() || last.starts_with(['#', '!']) {
            continue;
        }
        let start = offset_in(text, last);
        while continues(last)
            && let Some((_, next)) = lines.next()
        {
            last = next;
        }
        let (name, written) = split_entry(&text[start..range_in(text, last).end]);
        let (name_span, span) = (reader.span(range_in(text, name)), reader.span(range_in(text, written)));
        let (name, value) = (unescape(reader, name)?, unescape(reader, written)?);
        let path = if is_springs { vec![Key::new(name, name_span)] } else { split_dotted(&name, name_span) };
        let value = if is_springs { as_spring_reads(reader, written, value, span) } else { value };
        root.set(reader, &path, Node::text(value, span))?;
    }
    roots.push(root.finish(reader.span(0..0)));
    Ok(roots)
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

fn continues(line: &str) -> bool {
    line.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1
}

/// The name ends at the first `=`, `:` or blank that is not escaped.
fn split_entry(entry: &str) -> (&str, &str) {
    let mut escaped = false;
    let ends_name = |c: char| {
        let ends = !escaped && (matches!(c, '=' | ':') || BLANKS.contains(&c));
        escaped = !escaped && c == '\\';
        ends
    };
    let (name, rest) = entry.split_at(entry.find(ends_name).unwrap_or(entry.len()));
    let rest = rest.trim_start_matches(BLANKS);
    (name, rest.strip_prefix(['=', ':']).unwrap_or(rest).trim_start_matches(BLANKS))
}

fn unescape(reader: &Reader<'_>, written: &str) -> Checked<String> {
    if !written.contains('\\') {
        return Ok(written.to_owned());
    }
    // `\uXXXX` gives UTF-16 units, two of which may make one character.
    let (mut units, mut rest) = (Vec::new(), written);
    while let Some((before, after)) = rest.split_once('\\') {
        units.extend(before.encode_utf16());
        let mut characters = after.chars();
        let escape = characters.next();
        rest = characters.as_str();
        match escape {
            None => {}
            Some('\r' | '\n') => rest = rest.strip_prefix('\n').unwrap_or(rest).trim_start_matches(BLANKS),
            Some('u') => {
                let digits = rest.get(..4).filter(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit()));
                let Some(unit) = digits.and_then(|digits| u16::from_str_radix(digits, 16).ok()) else {
                    let finding = reader.syntax(
                        offset_in(&reader.source.text, written),
                        "`\\u` must be followed by four hexadecimal digits",
                    );
                    return finding.help("write a backslash as `\\\\`").fail();
                };
                units.push(unit);
                rest = &rest[4..];
            }
            Some('t') => units.push(0x09),
            Some('n') => units.push(0x0A),
            Some('f') => units.push(0x0C),
            Some('r') => units.push(0x0D),
            Some(other) => units.extend_from_slice(other.encode_utf16(&mut [0; 2])),
        }
    }
    units.extend(rest.encode_utf16());
    Ok(String::from_utf16_lossy(&units))
}
