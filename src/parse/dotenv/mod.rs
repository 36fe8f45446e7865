//! `.env` files: a flat map of text.

mod forgiving;
mod platforms;

pub use super::format::EnvDialect as Dialect;
use super::reader::{Reader, before_comment};
use crate::diagnostic::Checked;
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Entry, Form, Key, Node, Value};

const BLANKS: [char; 2] = [' ', '\t'];
const LINE_ENDS: [char; 2] = ['\n', '\r'];

pub(super) fn read(reader: &mut Reader<'_>, dialect: Dialect) -> Checked<Node> {
    if let Some(grammar) = forgiving::grammar(dialect) {
        return Ok(forgiving::read(reader, grammar));
    }
    let text = reader.source.text.as_str();
    let mut entries = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        if rest.starts_with('#') {
            rest = split_line(rest).1;
        } else {
            let (entry, after) = match dialect {
                Dialect::Compose => platforms::compose(reader, rest)?,
                Dialect::Raw => platforms::docker(reader, rest)?,
                _ => entry(reader, rest)?,
            };
            entries.push(entry);
            rest = after;
        }
        rest = rest.trim_start();
    }
    Ok(Node::new(Value::Map(reader.map(entries.into_iter())), reader.span(0..0)))
}

fn entry<'a>(reader: &Reader<'a>, line: &'a str) -> Checked<(Entry, &'a str)> {
    let text = reader.source.text.as_str();
    let exported =
        line.strip_prefix("export").filter(|rest| rest.starts_with(BLANKS)).map(|rest| rest.trim_start_matches(BLANKS));
    let line = exported.filter(|rest| !rest.starts_with('=')).unwrap_or(line);
    let is_in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-' | '[' | ']');
    let (name, after_name) = line.split_at(line.find(|c| !is_in_name(c)).unwrap_or(line.len()));
    let key = Key::new(name, reader.span(range_in(text, name)));
    let after_name = after_name.trim_start_matches(BLANKS);
    let is_alone = after_name.is_empty() || after_name.starts_with(['\n', '\r', '#']);
    if is_alone && !name.is_empty() && exported.is_some() {
        return Ok((Entry { node: Node::new(Value::Null, key.span), key }, after_name));
    }
    let assigned = after_name
        .strip_prefix('=')
        .or_else(|| after_name.strip_prefix(':').filter(|rest| rest.starts_with(char::is_whitespace)));
    let Some(written) = assigned.filter(|_| !name.is_empty()) else {
        let finding = reader.syntax(offset_in(text, line), "expected `NAME=value`");
        return finding.help("start a comment with `#`, and put a value of several lines in quotes").fail();
    };
    let (node, rest) = value(reader, written)?;
    Ok((Entry { key, node }, rest))
}

fn value<'a>(reader: &Reader<'a>, written: &'a str) -> Checked<(Node, &'a str)> {
    let text = reader.source.text.as_str();
    let opened = written.trim_start_matches(BLANKS);
    if !opened.starts_with(['"', '\'']) {
        let (line, rest) = split_line(written);
        let value = before_comment(line, &['#']).trim_matches(BLANKS);
        return Ok((Node { form: Form::BareText, ..Node::text(value, reader.span(range_in(text, value))) }, rest));
    }
    let unclosed = |message| reader.syntax(offset_in(text, opened), message).fail();
    let Some(length) = quoted_length(opened) else { return unclosed("this quote is never closed") };
    let (quoted, after) = opened.split_at(length);
    let (tail, rest) = split_line(after);
    if !tail.trim_start().is_empty() && !tail.trim_start().starts_with('#') {
        return unclosed("text follows this value's closing quote; is a quote missing, or not escaped?");
    }
    Ok((Node::text(unquote(quoted, "$"), reader.span(range_in(text, quoted))), rest))
}

/// The length of the quoted text at the start of `text`, with its quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let (bytes, mut at) = (text.as_bytes(), 1);
    let quote = bytes[0];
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

/// `dollar` is what a literal `$` becomes.
fn unquote(quoted: &str, dollar: &str) -> String {
    let inner = quoted[1..quoted.len() - 1].replace("\r\n", "\n");
    if quoted.starts_with('\'') {
        return inner.replace("\\'", "'").replace('$', dollar);
    }
    let (mut value, mut characters) = (String::with_capacity(inner.len()), inner.chars());
    while let Some(character) = characters.next() {
        match (character == '\\').then(|| characters.next()).flatten() {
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
        _ => value.to_owned(),
    }
}

fn split_line(text: &str) -> (&str, &str) {
    text.split_at(text.find(LINE_ENDS).unwrap_or(text.len()))
}

fn without_export(line: &str) -> &str {
    line.strip_prefix("export")
        .filter(|rest| rest.starts_with(BLANKS))
        .map_or(line, |rest| rest.trim_start_matches(BLANKS))
}
