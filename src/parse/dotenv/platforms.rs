//! The grammars of Compose's `env_file` and of `docker --env-file`. Each reads the entry at the start of a text.

use super::{BLANKS, split_line, without_export};
use crate::diagnostic::Checked;
use crate::parse::reader::Reader;
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Entry, Key, Node, Value};

type Read<'a> = Checked<(Entry, &'a str)>;

pub fn docker<'a>(reader: &Reader<'a>, text: &'a str) -> Read<'a> {
    let span = |part| reader.span(range_in(&reader.source.text, part));
    let (line, rest) = split_line(text);
    let (name, value) = line.split_once('=').map_or((line, None), |(name, value)| (name, Some(value)));
    if name.is_empty() || name.contains(BLANKS) {
        let finding = reader.syntax(offset_in(&reader.source.text, line), "docker needs a name with no blank in it");
        return finding.help("write `NAME=value`, without `export` or blanks around the `=`").fail();
    }
    let node = value.map_or(Node::new(Value::Null, span(name)), |value| Node::text(value, span(value)));
    Ok((Entry { key: Key::new(name, span(name)), node }, rest))
}

pub fn compose<'a>(reader: &Reader<'a>, text: &'a str) -> Read<'a> {
    let span = |part| reader.span(range_in(&reader.source.text, part));
    let fail = |at, message| reader.syntax(offset_in(&reader.source.text, at), message);
    let text = without_export(text);
    let (name, after) = text.split_at(text.find(['=', ':', '\n']).unwrap_or(text.len()));
    let name = name.trim_end();
    if !name.chars().all(|c| c.is_alphanumeric() || "_.-[]".contains(c)) {
        return fail(text, "expected `NAME=value`")
            .help("start a comment with `#`, and put a value of several lines in quotes")
            .fail();
    }
    let key = Key::new(name, span(name));
    let Some(opened) = after.strip_prefix(['=', ':']).map(|value| value.trim_start_matches([' ', '\t', '\r'])) else {
        return Ok((Entry { node: Node::new(Value::Null, key.span), key }, after));
    };
    let Some(quote) = opened.chars().next().filter(|c| matches!(c, '"' | '\'')) else {
        let (line, rest) = opened.split_at(opened.find('\n').unwrap_or(opened.len()));
        let value = line.split(" #").next().unwrap_or(line).trim_end();
        return Ok((Entry { key, node: Node::text(value, span(value)) }, rest));
    };
    let mut is_escaped = false;
    let closing = opened[1..].find(|c| {
        let closes = c == quote && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        closes
    });
    let Some((quoted, rest)) = closing.map(|at| opened.split_at(at + 2)) else {
        return fail(opened, "this quote is never closed").fail();
    };
    Ok((Entry { key, node: Node::text(compose_unquote(quoted, "$"), span(quoted)) }, rest))
}

/// `dollar` is what a literal `$` becomes.
pub fn compose_unquote(quoted: &str, dollar: &str) -> String {
    let mut rest = &quoted[1..quoted.len() - 1];
    if quoted.starts_with('\'') {
        return rest.replace("\\'", "'").replace('$', dollar);
    }
    let mut value = String::new();
    while let Some((before, after)) = rest.split_once('\\') {
        value.push_str(before);
        let octal = after.strip_prefix('0').and_then(|digits| u8::from_str_radix(digits.get(..3)?, 8).ok());
        let simple = after
            .chars()
            .next()
            .and_then(|escape| "\x07\x08\x0c\n\r\t\x0b\"\\".chars().nth("abfnrtv\"\\".find(escape)?));
        let (meaning, length) = match (octal, simple) {
            _ if after.starts_with('$') => (dollar.to_owned(), 1),
            (Some(byte), _) => (char::from(byte).into(), 4),
            (_, Some(character)) => (character.into(), 1),
            _ => ("\\".to_owned(), 0),
        };
        value.push_str(&meaning);
        rest = &after[length..];
    }
    value + rest
}
