//! Reads `.env` files, each into a flat map of text.
//!
//! Every program has its own grammar. This file has cfglint's own, `platforms` has those of Compose and Docker, which
//! refuse a bad line, and `forgiving` has those that pass over one. PHP's two libraries have a file each.

mod forgiving;
mod phpdotenv;
mod platforms;
mod symfony;
mod unquoted;

pub use super::format::EnvDialect as Dialect;
use super::reader::{Reader, before_comment};
use crate::diagnostic::Checked;
use crate::tree::{Entry, Form, Key, Node, Value};

const BLANKS: [char; 2] = [' ', '\t'];
const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// How a framework picks `.env` files by the name of its environment. It takes all its settings from variables.
#[derive(Clone, Copy)]
pub struct Cascade {
    /// The variable that names the environment.
    pub variable: &'static str,
    /// The name that deployments commonly run under.
    pub production: &'static str,
    /// An environment's file lies over `.env`, which holds the defaults. Otherwise it takes its place.
    pub is_layered: bool,
}

pub(super) fn read(reader: &mut Reader<'_>, dialect: Dialect) -> Checked<Node> {
    if let Some(grammar) = forgiving::grammar(dialect) {
        return Ok(forgiving::read(reader, grammar));
    }
    let entries = if dialect == Dialect::Phpdotenv { phpdotenv::read(reader)? } else { entries(reader, dialect)? };
    Ok(Node::new(Value::Map(reader.map(entries.into_iter())), reader.span(0..0)))
}

fn entries(reader: &Reader<'_>, dialect: Dialect) -> Checked<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut rest = reader.source.text.trim_start();
    while !rest.is_empty() {
        if rest.starts_with('#') {
            rest = split_line(rest).1;
        } else {
            let (entry, after) = match dialect {
                Dialect::Compose => platforms::compose(reader, rest)?,
                Dialect::Raw => platforms::docker(reader, rest)?,
                Dialect::Symfony => symfony::entry(reader, rest)?,
                _ => entry(reader, rest)?,
            };
            entries.push(entry);
            rest = after;
        }
        rest = rest.trim_start();
    }
    Ok(entries)
}

/// Reads the entry at the start of `text`, and gives the text after it too.
fn entry<'a>(reader: &Reader<'a>, text: &'a str) -> Checked<(Entry, &'a str)> {
    let after_export = without_export(text);
    let is_exported = after_export.len() < text.len();
    // In `export = 1`, the word is a name.
    let start = if after_export.starts_with('=') { text } else { after_export };

    let (name, after_name) = start.split_at(start.find(|c| !is_in_name(c)).unwrap_or(start.len()));
    if name.is_empty() {
        return not_an_entry(reader, start);
    }
    let key = Key::new(name, reader.span_of(name));
    let after_name = after_name.trim_start_matches(BLANKS);

    let is_alone = after_name.is_empty() || after_name.starts_with(['\n', '\r', '#']);
    if is_alone && is_exported {
        return Ok((Entry { node: Node::new(Value::Null, key.span), key }, after_name));
    }
    let Some(written) = after_separator(after_name) else { return not_an_entry(reader, start) };
    let (node, rest) = value(reader, written)?;
    Ok((Entry { key, node }, rest))
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.' | '-' | '[' | ']')
}

/// Strips the `=` after a name, or a `:` that a blank follows.
fn after_separator(text: &str) -> Option<&str> {
    text.strip_prefix('=').or_else(|| text.strip_prefix(':').filter(|rest| rest.starts_with(char::is_whitespace)))
}

fn not_an_entry<T>(reader: &Reader<'_>, line: &str) -> Checked<T> {
    let finding = reader.syntax_at(line, "expected `NAME=value`");
    finding.help("start a comment with `#`, and put a value of several lines in quotes").fail()
}

/// Reads the value at the start of `written`, and gives the text after its last line too.
fn value<'a>(reader: &Reader<'a>, written: &'a str) -> Checked<(Node, &'a str)> {
    let opened = written.trim_start_matches(BLANKS);
    if !opened.starts_with(['"', '\'']) {
        let (line, rest) = split_line(written);
        let value = before_comment(line, &['#']).trim_matches(BLANKS);
        return Ok((Node { form: Form::BareText, ..Node::text(value, reader.span_of(value)) }, rest));
    }

    let Some(length) = quoted_length(opened) else {
        return reader.syntax_at(opened, "this quote is never closed").fail();
    };
    let (quoted, after) = opened.split_at(length);
    let (tail, rest) = split_line(after);
    if !tail.trim_start().is_empty() && !tail.trim_start().starts_with('#') {
        let message = "text follows this value's closing quote; is a quote missing, or not escaped?";
        return reader.syntax_at(opened, message).fail();
    }
    Ok((Node::text(unquote(quoted, "$"), reader.span_of(quoted)), rest))
}

/// The length of the quoted text at the start of `text`, with its quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = bytes[0];
    let mut at = 1;
    loop {
        match *bytes.get(at)? {
            byte if byte == quote => return Some(at + 1),
            // In single quotes a backslash is text (`'C:\'`), unless a quote follows it and the line goes on.
            b'\\' if quote == b'"' || is_escaped_single_quote(&bytes[at + 1..]) => at += 2,
            _ => at += 1,
        }
    }
}

fn is_escaped_single_quote(after_backslash: &[u8]) -> bool {
    let Some(rest) = after_backslash.strip_prefix(b"'") else { return false };
    rest.iter().take_while(|byte| !matches!(byte, b'\n' | b'\r')).any(|&byte| byte == b'\'')
}

/// Removes the quotes and works out the escapes. A `$` that must not be interpolated becomes `dollar`.
fn unquote(quoted: &str, dollar: &str) -> String {
    let inner = quoted[1..quoted.len() - 1].replace("\r\n", "\n");
    if quoted.starts_with('\'') {
        return inner.replace("\\'", "'").replace('$', dollar);
    }
    let mut value = String::with_capacity(inner.len());
    let mut characters = inner.chars();
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' { characters.next() } else { None };
        match escaped {
            None => value.push(character),
            Some('n') => value.push('\n'),
            Some('r') => value.push('\r'),
            Some('t') => value.push('\t'),
            Some('$') => value.push_str(dollar),
            Some(escaped @ ('"' | '\\')) => value.push(escaped),
            Some(other) => value.extend(['\\', other]),
        }
    }
    value
}

/// A value as interpolation must see it, given its spelling: `'$A'` and `"\$A"` become `$$A`.
pub fn template(dialect: Dialect, written: &str, value: &str) -> String {
    match dialect {
        Dialect::Plain if written.starts_with(['"', '\'']) => unquote(written, "$$"),
        Dialect::Compose if written.starts_with(['"', '\'']) => platforms::compose_unquote(written, "$$"),
        Dialect::Phpdotenv => phpdotenv::unquote(written).unwrap_or_default().template,
        Dialect::Symfony => symfony::unquote(written).unwrap_or_default().template,
        _ => value.to_owned(),
    }
}

/// Splits `text` before its first line end.
fn split_line(text: &str) -> (&str, &str) {
    text.split_at(text.find(LINE_ENDS).unwrap_or(text.len()))
}

fn without_export(line: &str) -> &str {
    line.strip_prefix("export")
        .filter(|rest| rest.starts_with(BLANKS))
        .map_or(line, |rest| rest.trim_start_matches(BLANKS))
}
