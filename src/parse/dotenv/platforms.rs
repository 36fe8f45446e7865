//! The grammars of Compose's `env_file` and of `docker --env-file`. Each reads the entry at the start of a text.

use super::{BLANKS, split_line, without_export};
use crate::diagnostic::Checked;
use crate::parse::reader::Reader;
use crate::tree::{Entry, Key, Node, Value};

/// An entry, and the text that follows it.
type Read<'a> = Checked<(Entry, &'a str)>;

/// All that follows the first `=` of the line is the value, with any quotes and comments.
pub fn docker<'a>(reader: &Reader<'a>, text: &'a str) -> Read<'a> {
    let (line, rest) = split_line(text);
    let name = line.split('=').next().unwrap_or(line);
    if name.is_empty() || name.contains(BLANKS) {
        let finding = reader.syntax_at(line, "docker needs a name with no blank in it");
        return finding.help("write `NAME=value`, without `export` or blanks around the `=`").fail();
    }

    let key = Key::new(name, reader.span_of(name));
    let node = match line[name.len()..].strip_prefix('=') {
        Some(value) => Node::text(value, reader.span_of(value)),
        None => Node::new(Value::Null, key.span),
    };
    Ok((Entry { key, node }, rest))
}

/// A name is followed by `=` or `:` and a value, or stands alone.
pub fn compose<'a>(reader: &Reader<'a>, text: &'a str) -> Read<'a> {
    let text = without_export(text);
    let (name, after) = text.split_at(text.find(['=', ':', '\n']).unwrap_or(text.len()));
    let name = name.trim_end();
    if !name.chars().all(|c| c.is_alphanumeric() || "_.-[]".contains(c)) {
        let finding = reader.syntax_at(text, "expected `NAME=value`");
        return finding.help("start a comment with `#`, and put a value of several lines in quotes").fail();
    }
    let key = Key::new(name, reader.span_of(name));

    let Some(written) = after.strip_prefix(['=', ':']) else {
        return Ok((Entry { node: Node::new(Value::Null, key.span), key }, after));
    };
    let written = written.trim_start_matches([' ', '\t', '\r']);
    if !written.starts_with(['"', '\'']) {
        let (line, rest) = written.split_at(written.find('\n').unwrap_or(written.len()));
        let value = line.split(" #").next().unwrap_or(line).trim_end();
        return Ok((Entry { key, node: Node::text(value, reader.span_of(value)) }, rest));
    }

    let Some(length) = quoted_length(written) else {
        return reader.syntax_at(written, "this quote is never closed").fail();
    };
    let (quoted, rest) = written.split_at(length);
    Ok((Entry { key, node: Node::text(compose_unquote(quoted, "$"), reader.span_of(quoted)) }, rest))
}

/// The length of the quoted text at the start of `text`, with its quotes. A backslash escapes either kind of quote.
fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut offset = 1;
    loop {
        match *bytes.get(offset)? {
            b'\\' => offset += 2,
            byte if byte == bytes[0] => return Some(offset + 1),
            _ => offset += 1,
        }
    }
}

/// A quoted value without its quotes and escapes. `dollar` is what a literal `$` becomes.
pub fn compose_unquote(quoted: &str, dollar: &str) -> String {
    let mut rest = &quoted[1..quoted.len() - 1];
    if quoted.starts_with('\'') {
        return rest.replace("\\'", "'").replace('$', dollar);
    }

    let mut value = String::new();
    while let Some((before, after)) = rest.split_once('\\') {
        value.push_str(before);
        rest = if let Some(tail) = after.strip_prefix('$') {
            value.push_str(dollar);
            tail
        } else if let Some((character, tail)) = escape(after) {
            value.push(character);
            tail
        } else {
            value.push('\\');
            after
        };
    }
    value + rest
}

/// The character that the escape after a backslash stands for, and the text that follows it.
fn escape(text: &str) -> Option<(char, &str)> {
    let character = match text.chars().next()? {
        // Three octal digits follow the zero.
        '0' => return Some((u8::from_str_radix(text.get(1..4)?, 8).ok()?.into(), &text[4..])),
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        itself @ ('"' | '\\') => itself,
        _ => return None,
    };
    Some((character, &text[1..]))
}
