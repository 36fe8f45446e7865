//! The `.env` grammars of the programs that pass over what they can't read.

use super::{BLANKS, Dialect, split_line, without_export};
use crate::diagnostic::{Code, Finding};
use crate::parse::reader::Reader;
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, KeyPath, Node, Value};

/// Reads the assignment at the start of a text, if there is one.
type Grammar = fn(&str) -> Option<Assignment<'_>>;

pub struct Assignment<'a> {
    name: &'a str,
    /// With its quotes.
    written: &'a str,
    /// Nothing for a name alone.
    value: Option<String>,
    /// From the end of the value to the end of the file.
    rest: &'a str,
}

pub fn grammar(dialect: Dialect) -> Option<Grammar> {
    match dialect {
        Dialect::Node => Some(node),
        Dialect::Python => Some(python),
        Dialect::ConfigLoader => Some(config_loader),
        Dialect::Systemd => Some(systemd),
        Dialect::Plain | Dialect::Compose | Dialect::Raw => None,
    }
}

pub fn read(reader: &mut Reader<'_>, grammar: Grammar) -> Node {
    let (text, mut entries) = (reader.source.text.as_str(), Vec::new());
    let mut unread = text.trim_start();
    while !unread.is_empty() {
        let (line, next) = split_line(unread);
        unread = match (!line.starts_with(['#', ';'])).then(|| grammar(unread)) {
            None => next,
            Some(None) => {
                pass_over(reader, line);
                next
            }
            Some(Some(Assignment { name, written, value, rest })) => {
                let span = reader.span(range_in(text, written));
                let node = value.map_or(Node::new(Value::Null, span), |value| Node::text(value, span));
                remark(reader, &node, written, rest);
                if name.contains(char::is_whitespace) {
                    pass_over(reader, line);
                } else {
                    entries.push(Entry { key: Key::new(name, reader.span(range_in(text, name))), node });
                }
                split_line(rest).1
            }
        }
        .trim_start();
    }
    Node::new(Value::Map(reader.map(entries.into_iter())), reader.span(0..0))
}

/// The finding's path is the name that the line seems to set, so that the caller can tell if it matters.
fn pass_over(reader: &mut Reader<'_>, line: &str) {
    let (span, assignment) = (reader.span(range_in(&reader.source.text, line)), without_export(line));
    reader.shadowed.push(Node::text("", span));
    if let Some((name, _)) = assignment.split_once(['=', ':']) {
        let finding = Finding::new(Code::SurprisingValue, span.part(0..0), "this line is passed over");
        reader
            .problems
            .push(finding.path(KeyPath::of_key(name.trim())).help("write `NAME=value`, and close any quote"));
    }
}

fn remark(reader: &mut Reader<'_>, value: &Node, written: &str, rest: &str) {
    let is_verbatim = value.as_str() == Some(written);
    if is_verbatim
        && rest.starts_with('#')
        && !reader.source.text[..range_in(&reader.source.text, rest).start].ends_with(BLANKS)
    {
        reader.remark(
            value.span,
            "the loader takes the `#` for the start of a comment, and drops the rest",
            "put the value in quotes",
        );
    } else if is_verbatim && (written.contains(" #") || written.starts_with(['"', '\'', '`'])) {
        reader.remark(
            value.span,
            "quotes or a comment here are taken for part of the value",
            "write only the value, on one line",
        );
    }
}

fn ends_line(rest: &str) -> bool {
    matches!(split_line(rest).0.trim_start().as_bytes(), [] | [b'#', ..])
}

/// Where the quote that `text` starts with may close: at its first unescaped twin, or else at an escaped one.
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

fn node(text: &str) -> Option<Assignment<'_>> {
    const QUOTES: [char; 3] = ['"', '\'', '`'];
    let text = without_export(text);
    let (name, after) = text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && !"_.-".contains(c))?);
    let after_colon = || after.strip_prefix(':').filter(|rest| rest.starts_with(BLANKS));
    let opened = after.trim_start().strip_prefix('=').or_else(after_colon).filter(|_| !name.is_empty())?;
    // A quoted value may even start on a later line.
    let quoted = Some(opened.trim_start()).filter(|start| start.starts_with(QUOTES)).and_then(|start| {
        closings(start).into_iter().rev().map(|end| start.split_at(end)).find(|(_, rest)| ends_line(rest))
    });
    let (written, rest) =
        quoted.unwrap_or_else(|| opened.split_at(opened.find(['#', '\n', '\r']).unwrap_or(opened.len())));
    let written = written.trim();
    let mut value = unquoted(written, &QUOTES).unwrap_or(written).replace("\r\n", "\n");
    if written.starts_with('"') {
        value = value.replace("\\n", "\n").replace("\\r", "\r");
    }
    Some(Assignment { name, written, value: Some(value), rest })
}

fn python(text: &str) -> Option<Assignment<'_>> {
    let text = without_export(text);
    let (name, after) =
        text.split_at(text.find(|c: char| c == '=' || c == '#' || c.is_whitespace()).unwrap_or(text.len()));
    if !name.is_empty() && ends_line(after) {
        return Some(Assignment { name, written: &after[..0], value: None, rest: after });
    }
    let assigned = after.trim_start_matches(BLANKS).strip_prefix('=').filter(|_| !name.is_empty())?;
    let (name, opened) = (unquoted(name, &['\'']).unwrap_or(name), assigned.trim_start_matches(BLANKS));
    if !opened.starts_with(['"', '\'']) {
        let line = split_line(assigned).0;
        let written = crate::parse::reader::before_comment(line, &['#']).trim();
        return Some(Assignment { name, written, value: Some(written.to_owned()), rest: &assigned[line.len()..] });
    }
    let (quote, mut value, mut characters) = (opened.chars().next()?, String::new(), opened[1..].chars());
    loop {
        match characters.next()? {
            closing if closing == quote => break,
            '\\' => match (characters.next()?, quote) {
                (escaped @ ('\\' | '\''), _) | (escaped @ '"', '"') => value.push(escaped),
                (escaped, '"') if "abfnrtv".contains(escaped) => {
                    value.extend("abfnrtv".find(escaped).and_then(|at| "\x07\x08\x0c\n\r\t\x0b".chars().nth(at)));
                }
                (other, _) => value.extend(['\\', other]),
            },
            '\r' if characters.as_str().starts_with('\n') => {}
            other => value.push(other),
        }
    }
    let rest = Some(characters.as_str()).filter(|rest| ends_line(rest))?;
    Some(Assignment { name, written: &opened[..opened.len() - rest.len()], value: Some(value), rest })
}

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

/// `EnvironmentFile=`.
fn systemd(text: &str) -> Option<Assignment<'_>> {
    let name = split_line(text).0.split_once('=')?.0;
    let opened = text[name.len() + 1..].trim_start_matches(BLANKS);
    let (mut value, mut kept, mut quote, mut is_bare) = (String::new(), 0, None, false);
    let mut characters = opened.chars();
    while let Some(character) = characters.clone().next().filter(|c| quote.is_some() || !matches!(c, '\n' | '\r')) {
        characters.next();
        match (character, quote) {
            ('"' | '\'', None) if !is_bare => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            ('\\', None | Some('"')) => match characters.next() {
                None | Some('\n') => {}
                Some(escaped) if quote.is_none() || "\"\\`$".contains(escaped) => value.push(escaped),
                Some(other) => value.extend(['\\', other]),
            },
            (' ' | '\t', None) => {
                value.extend(is_bare.then_some(character));
                continue;
            }
            _ => {
                is_bare |= quote.is_none();
                value.push(character);
            }
        }
        kept = value.len();
    }
    value.truncate(kept);
    let rest = characters.as_str();
    Some(Assignment {
        name: name.trim_end(),
        written: opened[..opened.len() - rest.len()].trim_end(),
        value: Some(value),
        rest,
    })
}
