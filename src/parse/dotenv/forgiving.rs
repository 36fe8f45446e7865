//! The `.env` grammars of the programs that pass over what they can't read.

use super::{BLANKS, Dialect, LINE_ENDS, split_line, without_export};
use crate::diagnostic::{Code, Finding};
use crate::parse::reader::{Reader, before_comment};
use crate::source::strings::offset_in;
use crate::tree::{Entry, Key, KeyPath, Node, Value};

const QUOTES: [char; 3] = ['"', '\'', '`'];

/// Reads the assignment at the start of a text, if there is one.
type Grammar = fn(&str) -> Option<Assignment<'_>>;

pub struct Assignment<'a> {
    name: &'a str,
    /// The value as it is written, with its quotes.
    written: &'a str,
    /// A name with no `=` has no value.
    value: Option<String>,
    /// The text from the end of the value to the end of the file.
    rest: &'a str,
}

pub fn grammar(dialect: Dialect) -> Option<Grammar> {
    match dialect {
        Dialect::Node => Some(node),
        Dialect::Python => Some(python),
        Dialect::ConfigLoader => Some(config_loader),
        Dialect::Systemd => Some(systemd),
        Dialect::Plain | Dialect::Compose | Dialect::Raw | Dialect::Phpdotenv | Dialect::Symfony => None,
    }
}

pub fn read(reader: &mut Reader<'_>, grammar: Grammar) -> Node {
    let mut entries = Vec::new();
    let mut unread = reader.source.text.trim_start();
    while !unread.is_empty() {
        let (line, after_line) = split_line(unread);
        if line.starts_with(['#', ';']) {
            unread = after_line.trim_start();
            continue;
        }
        let Some(Assignment { name, written, value, rest }) = grammar(unread) else {
            pass_over(reader, line);
            unread = after_line.trim_start();
            continue;
        };

        let node = match value {
            Some(value) => Node::text(value, reader.span_of(written)),
            None => Node::new(Value::Null, reader.span_of(written)),
        };
        warn_of_misreading(reader, &node, written, rest);
        if name.contains(char::is_whitespace) {
            pass_over(reader, line);
        } else {
            entries.push(Entry { key: Key::new(name, reader.span_of(name)), node });
        }
        let (_, after_value_line) = split_line(rest);
        unread = after_value_line.trim_start();
    }
    Node::new(Value::Map(reader.map(entries.into_iter())), reader.span(0..0))
}

/// Reports a line that the program skips. The finding's path is the name that the line seems to set, so that the
/// caller can tell if it matters.
fn pass_over(reader: &mut Reader<'_>, line: &str) {
    let span = reader.span_of(line);
    // The line may hold a secret.
    reader.shadowed.push(Node::text("", span));
    if let Some((name, _)) = without_export(line).split_once(['=', ':']) {
        let finding = Finding::new(Code::SurprisingValue, span.part(0..0), "this line is passed over")
            .path(KeyPath::of_key(name.trim()))
            .help("write `NAME=value`, and close any quote");
        reader.problems.push(finding);
    }
}

/// Warns where the program's idea of the value's end is not likely to be its author's.
fn warn_of_misreading(reader: &mut Reader<'_>, value: &Node, written: &str, rest: &str) {
    let is_verbatim = value.as_str() == Some(written);
    if !is_verbatim {
        return;
    }
    let text = reader.source.text.as_str();
    let is_cut_at_hash = rest.starts_with('#') && !text[..offset_in(text, rest)].ends_with(BLANKS);
    if is_cut_at_hash {
        let message = "the loader takes the `#` for the start of a comment, and drops the rest";
        reader.remark(value.span, message, "put the value in quotes");
    } else if written.contains(" #") || written.starts_with(QUOTES) {
        let message = "quotes or a comment here are taken for part of the value";
        reader.remark(value.span, message, "write only the value, on one line");
    }
}

/// Whether only blanks or a comment are left on the line.
fn ends_line(rest: &str) -> bool {
    matches!(split_line(rest).0.trim_start().as_bytes(), [] | [b'#', ..])
}

/// Lists where the quoted text at the start of `text` may end: after each escaped quote, and the first unescaped one.
fn closings(text: &str) -> Vec<usize> {
    let mut found = Vec::new();
    for (at, _) in text.match_indices(&text[..1]).skip(1) {
        found.push(at + 1);
        if !text[..at].ends_with('\\') {
            break;
        }
    }
    found
}

fn unquoted<'a>(written: &'a str, quotes: &[char]) -> Option<&'a str> {
    quotes.iter().find_map(|&quote| written.strip_prefix(quote)?.strip_suffix(quote))
}

/// Reads as Node's `dotenv` package does.
fn node(text: &str) -> Option<Assignment<'_>> {
    let text = without_export(text);
    let (name, after_name) = text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c))?);
    if name.is_empty() {
        return None;
    }
    let assigned = match after_name.trim_start().strip_prefix('=') {
        Some(assigned) => assigned,
        None => after_name.strip_prefix(':').filter(|rest| rest.starts_with(BLANKS))?,
    };

    // A quoted value may even start on a later line.
    let (written, rest) = split_node_quoted(assigned.trim_start())
        .unwrap_or_else(|| assigned.split_at(assigned.find(['#', '\n', '\r']).unwrap_or(assigned.len())));
    let written = written.trim();
    let mut value = unquoted(written, &QUOTES).unwrap_or(written).replace("\r\n", "\n");
    if written.starts_with('"') {
        value = value.replace("\\n", "\n").replace("\\r", "\r");
    }
    Some(Assignment { name, written, value: Some(value), rest })
}

/// Splits off the longest quoted text that ends its line, as the package's regular expression does by backtracking.
fn split_node_quoted(text: &str) -> Option<(&str, &str)> {
    if !text.starts_with(QUOTES) {
        return None;
    }
    closings(text).into_iter().rev().map(|end| text.split_at(end)).find(|(_, rest)| ends_line(rest))
}

/// Reads as python-dotenv does.
fn python(text: &str) -> Option<Assignment<'_>> {
    let text = without_export(text);
    let name_end = text.find(|c: char| c == '=' || c == '#' || c.is_whitespace()).unwrap_or(text.len());
    let (name, after_name) = text.split_at(name_end);
    if name.is_empty() {
        return None;
    }
    if ends_line(after_name) {
        return Some(Assignment { name, written: &after_name[..0], value: None, rest: after_name });
    }
    let name = unquoted(name, &['\'']).unwrap_or(name);
    let assigned = after_name.trim_start_matches(BLANKS).strip_prefix('=')?;

    let opened = assigned.trim_start_matches(BLANKS);
    if !opened.starts_with(['"', '\'']) {
        let (line, rest) = split_line(assigned);
        let written = before_comment(line, &['#']).trim();
        return Some(Assignment { name, written, value: Some(written.to_owned()), rest });
    }
    let (value, rest) = python_unquote(opened)?;
    if !ends_line(rest) {
        return None;
    }
    Some(Assignment { name, written: &opened[..opened.len() - rest.len()], value: Some(value), rest })
}

/// Gives the value of the quoted text at the start of `text`, and what follows its closing quote.
fn python_unquote(text: &str) -> Option<(String, &str)> {
    let mut characters = text.chars();
    let quote = characters.next()?;
    let mut value = String::new();
    loop {
        match characters.next()? {
            closing if closing == quote => return Some((value, characters.as_str())),
            '\\' => {
                let escaped = characters.next()?;
                match python_escape(escaped, quote) {
                    Some(meant) => value.push(meant),
                    None => value.extend(['\\', escaped]),
                }
            }
            '\r' if characters.as_str().starts_with('\n') => {}
            other => value.push(other),
        }
    }
}

/// Says what a backslash and `escaped` stand for inside `quote`, if they are an escape there.
fn python_escape(escaped: char, quote: char) -> Option<char> {
    match escaped {
        '\\' | '\'' => Some(escaped),
        _ if quote != '"' => None,
        '"' => Some('"'),
        'a' => Some('\x07'),
        'b' => Some('\x08'),
        'f' => Some('\x0c'),
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        'v' => Some('\x0b'),
        _ => None,
    }
}

/// Reads as config-loader does: a value is the rest of its line, without any quotes around it.
fn config_loader(text: &str) -> Option<Assignment<'_>> {
    let (line, rest) = split_line(text);
    let (name, written) = line.split_once('=').filter(|(name, _)| !name.is_empty())?;
    let written = written.trim();
    Some(Assignment {
        name: name.trim(),
        written,
        value: Some(unquoted(written, &['"', '\'']).unwrap_or(written).to_owned()),
        rest,
    })
}

/// Reads as systemd does an `EnvironmentFile=`.
fn systemd(text: &str) -> Option<Assignment<'_>> {
    let (line, _) = split_line(text);
    let (name, _) = line.split_once('=')?;
    let opened = text[name.len() + 1..].trim_start_matches(BLANKS);
    let (value, rest) = systemd_value(opened);
    let written = opened[..opened.len() - rest.len()].trim_end();
    Some(Assignment { name: name.trim_end(), written, value: Some(value), rest })
}

/// Gives the value at the start of `text`, and the text from the line end that ends it.
fn systemd_value(text: &str) -> (String, &str) {
    let mut value = String::new();
    let mut length_without_trailing_blanks = 0;
    let mut quote = None;
    // Once unquoted text has begun, quotes and blanks are ordinary characters.
    let mut is_bare = false;

    let mut characters = text.chars();
    while quote.is_some() || !characters.as_str().starts_with(LINE_ENDS) {
        let Some(character) = characters.next() else { break };
        match (character, quote) {
            ('"' | '\'', None) if !is_bare => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            ('\\', None | Some('"')) => match characters.next() {
                None | Some('\n') => {}
                Some(escaped) if quote.is_none() || "\"\\`$".contains(escaped) => value.push(escaped),
                Some(other) => value.extend(['\\', other]),
            },
            (' ' | '\t', None) => {
                if is_bare {
                    value.push(character);
                }
                continue;
            }
            _ => {
                is_bare |= quote.is_none();
                value.push(character);
            }
        }
        length_without_trailing_blanks = value.len();
    }
    value.truncate(length_without_trailing_blanks);
    (value, characters.as_str())
}
