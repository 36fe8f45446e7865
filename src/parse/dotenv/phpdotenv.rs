//! The grammar of vlucas/phpdotenv, which Laravel reads `.env` with. It refuses a whole file for one bad line.

use super::unquoted::{Refusal, Unquoted};
use crate::diagnostic::{Checked, Code, Finding, Severity};
use crate::parse::reader::{Reader, lines};
use crate::tree::{Entry, Key, KeyPath, Node, Value};

pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Entry>> {
    let mut entries = Vec::new();
    for written in logical_lines(reader) {
        let trimmed = written.trim_ascii();
        if !trimmed.is_empty() && !trimmed.starts_with('#') {
            entries.push(entry(reader, written)?);
        }
    }
    Ok(entries)
}

/// The file's lines, with those of one value in double quotes joined.
fn logical_lines<'a>(reader: &mut Reader<'a>) -> Vec<&'a str> {
    let text = reader.source.text.as_str();
    let mut joined = Vec::new();
    let mut opened_at = None;
    for (start, line) in lines(text) {
        match opened_at {
            None if line.contains("=\"") && unescaped_quotes(line) < 2 => opened_at = Some(start),
            None => joined.push(line),
            Some(first) if line == "\"" || unescaped_quotes(line) > 0 => {
                joined.push(&text[first..start + line.len()]);
                opened_at = None;
            }
            Some(_) => {}
        }
    }

    if let Some(start) = opened_at {
        report_dropped_rest(reader, &text[start..]);
    }
    joined
}

/// Counts as phpdotenv does, which misses a quote at the start of the line.
fn unescaped_quotes(line: &str) -> usize {
    let line = line.replace(r"\\", "");
    line.as_bytes().windows(2).filter(|pair| pair[0] != b'\\' && pair[1] == b'"').count()
}

fn report_dropped_rest(reader: &mut Reader<'_>, rest: &str) {
    let span = reader.span_of(rest);
    // The dropped lines may hold secrets.
    reader.shadowed.push(Node::text("", span));
    let message = "a quote on this line is never closed, so phpdotenv drops the rest of the file";
    let finding = Finding::new(Code::Syntax, span.part(0..0), message).help("close the quote");
    reader.problems.push(finding.severity(Severity::Warning));
}

fn entry(reader: &mut Reader<'_>, line: &str) -> Checked<Entry> {
    let (before, written) = match line.split_once('=') {
        Some((before, written)) => (before.trim_ascii(), Some(written.trim_ascii())),
        None => (line, None),
    };
    let Some(name) = name_in(before) else {
        let finding = reader.syntax_at(line.trim_ascii_start(), "phpdotenv refuses this name, and so the whole file");
        return finding.help("write `NAME=value`, with only letters, digits, `_` and `.` in the name").fail();
    };
    let key = Key::new(name, reader.span_of(name));
    let Some(written) = written else { return Ok(Entry { node: Node::new(Value::Null, key.span), key }) };

    let value = match unquote(written) {
        Ok(value) => value,
        Err(Refusal { message, help }) => {
            return reader.syntax_at(written, message).path(KeyPath::of_key(name)).help(help).fail();
        }
    };
    let (own, after) = written.split_at(value.length);
    let node = Node::text(value.text, reader.span_of(own));
    let starts_with_hash = own.is_empty() && line.contains("=#");
    if after.starts_with('#') && !own.starts_with(['"', '\'']) && (starts_with_hash || !own.is_empty()) {
        let message = "phpdotenv takes the `#` for the start of a comment, and drops the rest";
        reader.remark(node.span, message, "put the value in quotes");
    }
    Ok(Entry { key, node })
}

fn name_in(written: &str) -> Option<&str> {
    let exported = written.strip_prefix("export").filter(|rest| rest.len() > 2 && rest.starts_with([' ', '\t']));
    let name = exported.map_or(written, str::trim_ascii_start);
    let unquoted = ['"', '\''].into_iter().find_map(|quote| name.strip_prefix(quote)?.strip_suffix(quote));
    let name = unquoted.unwrap_or(name);
    let is_valid = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '.');
    is_valid.then_some(name)
}

/// Reads the value at the start of `written`, which only blanks and a comment may follow.
pub fn unquote(written: &str) -> Result<Unquoted, Refusal> {
    let mut value = Unquoted::default();
    let is_quoted = written.starts_with(['"', '\'']);
    value.length = if let Some(inside) = written.strip_prefix('\'') {
        let end = inside.find('\'').ok_or(Refusal::UNCLOSED)?;
        value.push_literal(&inside[..end]);
        end + 2
    } else if is_quoted {
        read_double_quoted(written, &mut value)?
    } else {
        let end = written.find(|c: char| c == '#' || c.is_ascii_whitespace()).unwrap_or(written.len());
        let mut rest = &written[..end];
        while !rest.is_empty() {
            rest = push_next(rest, &mut value);
        }
        end
    };

    let after = written[value.length..].trim_ascii_start();
    if after.is_empty() || after.starts_with('#') {
        Ok(value)
    } else if is_quoted {
        Err(Refusal {
            message: "phpdotenv refuses text after a closing quote, and so the whole file",
            help: "write a quote inside the value as `\\\"`",
        })
    } else {
        Err(Refusal {
            message: "phpdotenv refuses a blank outside quotes, and so the whole file",
            help: "put the value in quotes",
        })
    }
}

/// Gives the length of the quoted text, with its quotes.
fn read_double_quoted(written: &str, value: &mut Unquoted) -> Result<usize, Refusal> {
    let mut rest = &written[1..];
    loop {
        rest = match rest.as_bytes() {
            [] | [b'\\'] => return Err(Refusal::UNCLOSED),
            [b'"', ..] => return Ok(written.len() - rest.len() + 1),
            [b'\r', b'\n', ..] => &rest[1..],
            [b'\\', letter, ..] => {
                value.push_literal(escape(*letter)?);
                &rest[2..]
            }
            _ => push_next(rest, value),
        };
    }
}

fn escape(letter: u8) -> Result<&'static str, Refusal> {
    Ok(match letter {
        b'"' => "\"",
        b'\\' => "\\",
        b'$' => "$",
        b'f' => "\x0c",
        b'n' => "\n",
        b'r' => "\r",
        b't' => "\t",
        b'v' => "\x0b",
        _ => {
            return Err(Refusal {
                message: "phpdotenv refuses an escape in this value, and so the whole file",
                help: "write the backslash twice, or use single quotes",
            });
        }
    })
}

/// Adds the reference or the character at the start of `text`, and gives what follows it.
fn push_next<'t>(text: &'t str, value: &mut Unquoted) -> &'t str {
    if let Some(opened) = text.strip_prefix("${") {
        let after_name = opened.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_' || c == '.');
        if after_name.len() < opened.len()
            && let Some(rest) = after_name.strip_prefix('}')
        {
            value.push_reference(&text[..text.len() - rest.len()]);
            return rest;
        }
    }
    let (character, rest) = text.split_at(text.ceil_char_boundary(1));
    value.push_literal(character);
    rest
}
