//! The grammar of Symfony's Dotenv, which is a shell's: quoted and bare pieces join into one value.

use super::unquoted::{Refusal, Unquoted};
use super::{BLANKS, LINE_ENDS, without_export};
use crate::diagnostic::Checked;
use crate::parse::reader::Reader;
use crate::tree::{Entry, Key, KeyPath, Node};

/// Reads the entry at the start of `text`, and gives the text after it too.
pub fn entry<'a>(reader: &Reader<'a>, text: &'a str) -> Checked<(Entry, &'a str)> {
    let (name, after_name) = split_name(without_export(text));
    if name.is_empty() || !after_name.starts_with('=') {
        let finding = reader.syntax_at(text, "Symfony refuses this line, and so the whole file");
        return finding.help("write `NAME=value`, with only letters, digits and `_` before the `=`").fail();
    }

    let written = &after_name[1..];
    match unquote(written) {
        Ok(value) => {
            let (own, rest) = written.split_at(value.length);
            let node = Node::text(value.text, reader.span_of(own));
            Ok((Entry { key: Key::new(name, reader.span_of(name)), node }, rest))
        }
        Err(Refusal { message, help }) => {
            reader.syntax_at(written, message).path(KeyPath::of_key(name)).help(help).fail()
        }
    }
}

/// A name starts with a letter, or with `_` and a letter. It is empty if `text` starts with none.
fn split_name(text: &str) -> (&str, &str) {
    if !text.strip_prefix('_').unwrap_or(text).starts_with(|c: char| c.is_ascii_alphabetic()) {
        return text.split_at(0);
    }
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()))
}

/// Reads the value at the start of `written`.
pub fn unquote(written: &str) -> Result<Unquoted, Refusal> {
    let mut value = Unquoted::default();
    if matches!(written.trim_start_matches(BLANKS).as_bytes(), [] | [b'#' | b'\n' | b'\r', ..]) {
        return Ok(value);
    }
    if written.starts_with(BLANKS) {
        return Err(Refusal {
            message: "Symfony refuses a blank before a value, and so the whole file",
            help: "write the value right after the `=`",
        });
    }

    let mut rest = written;
    while !rest.is_empty() && !rest.starts_with(LINE_ENDS) {
        let (piece, after) = match rest.as_bytes()[0] {
            b'\'' => single_quoted(rest, &mut value)?,
            b'"' => double_quoted(rest, &mut value)?,
            _ => bare(rest, &mut value)?,
        };
        if !piece.is_empty() {
            value.length = written.len() - rest.len() + piece.len();
        }
        let starts_comment = after.starts_with('#') && rest[..rest.len() - after.len()].ends_with(BLANKS);
        if starts_comment {
            break;
        }
        rest = after;
    }
    Ok(value)
}

/// A piece of a value as it is written, and the text after it.
type Piece<'t> = Result<(&'t str, &'t str), Refusal>;

fn single_quoted<'t>(text: &'t str, value: &mut Unquoted) -> Piece<'t> {
    let end = text[1..].find('\'').ok_or(Refusal::UNCLOSED)? + 1;
    value.push_literal(&text[1..end].replace("\r\n", "\n"));
    Ok(text.split_at(end + 1))
}

fn double_quoted<'t>(text: &'t str, value: &mut Unquoted) -> Piece<'t> {
    let is_escaped = |at: usize| text[..at].ends_with('\\') && !text[..at].ends_with(r"\\");
    let mut quotes = text.match_indices('"').skip(1).map(|(at, _)| at);
    let end = quotes.find(|&at| !is_escaped(at)).ok_or(Refusal::UNCLOSED)?;

    let inside = text[1..end].replace("\r\n", "\n").replace("\\\"", "\"").replace(r"\r", "\r").replace(r"\n", "\n");
    push_with_references(&inside, value)?;
    Ok(text.split_at(end + 1))
}

fn bare<'t>(text: &'t str, value: &mut Unquoted) -> Piece<'t> {
    let (piece, after) = text.split_at(bare_length(text)?);
    let piece = piece.trim_ascii_end();
    let inside = piece.replace("\\\"", "\"").replace(r"\'", "'");

    // Symfony looks for blanks only in a piece in which it has replaced nothing.
    let is_changed = push_with_references(&inside, value)?;
    if !is_changed && inside.contains(|c: char| c.is_ascii_whitespace()) {
        return Err(Refusal {
            message: "Symfony refuses a blank outside quotes, and so the whole file",
            help: "put the value in quotes",
        });
    }
    Ok((piece, after))
}

fn bare_length(text: &str) -> Result<usize, Refusal> {
    let bytes = text.as_bytes();
    let mut at = 0;
    loop {
        at += match bytes[at..] {
            [] | [b'\n' | b'\r' | b'"' | b'\'', ..] => return Ok(at),
            [b' ' | b'\t', b'#', ..] => return Ok(at + 1),
            [b'\\', b'"' | b'\'', ..] => 2,
            [b'$', b'(', ..] => command_length(&text[at..]).ok_or(Refusal {
                message: "Symfony takes `$(` for the start of a command, which is never closed here",
                help: "put the value in single quotes",
            })?,
            _ => 1,
        };
    }
}

/// The length of the `$(…)` at the start of `text`, if it is closed on its line.
fn command_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' => depth += 1,
            b')' if depth == 1 => return Some(at + 1),
            b')' => depth -= 1,
            b'\n' | b'\r' => break,
            _ => {}
        }
    }
    None
}

/// Adds a piece in which `$` and the backslash have a meaning. Tells whether Symfony replaces any of it.
fn push_with_references(piece: &str, value: &mut Unquoted) -> Result<bool, Refusal> {
    let mut is_changed = false;
    let mut rest = piece;
    while let Some(at) = rest.find(['$', '\\']) {
        value.push_literal(&rest[..at]);
        rest = &rest[at..];

        if rest.starts_with(r"\\") || rest.starts_with(r"\$") {
            value.push_literal(&rest[1..2]);
            rest = &rest[2..];
            is_changed = true;
        } else if let Some(length) = reference_length(rest)? {
            value.push_reference(&rest[..length]);
            value.end_name();
            rest = &rest[length..];
            is_changed = true;
        } else {
            value.push_literal(&rest[..1]);
            rest = &rest[1..];
        }
    }
    value.push_literal(rest);
    Ok(is_changed)
}

/// The length of the `$NAME`, `${NAME}`, `${NAME:-default}` or `$(command)` at the start of `text`.
fn reference_length(text: &str) -> Result<Option<usize>, Refusal> {
    let Some(after_dollar) = text.strip_prefix('$') else { return Ok(None) };
    if after_dollar.starts_with('(') {
        // A command that is never closed leaves the rest unknown, which also keeps the search linear.
        return Ok(Some(command_length(text).unwrap_or(text.len())));
    }
    let braced = after_dollar.strip_prefix('{');
    let (name, after_name) = split_name(braced.unwrap_or(after_dollar));
    if name.is_empty() {
        return Ok(None);
    }
    if braced.is_none() {
        return Ok(Some(1 + name.len()));
    }

    let may_close = ["}", ":-", ":="].iter().any(|mark| after_name.starts_with(mark));
    match after_name.split_once('}') {
        Some((_, rest)) if may_close => Ok(Some(text.len() - rest.len())),
        _ => Err(Refusal {
            message: "Symfony refuses a `${` that no brace closes after the name, and so the whole file",
            help: "write `${NAME}` or `${NAME:-default}`, or put the value in single quotes",
        }),
    }
}
