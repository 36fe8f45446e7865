//! A shortcut for the YAML that most config files are: block maps and lists of one-line scalars.
//!
//! It is several times as fast as the full parser, and judges nothing. At anything else, or any fault, it gives up and
//! the full parser reads the file from its start. A property test holds the two to the same trees.

use super::dialects;
use crate::parse::dialect::Scalars;
use crate::parse::reader::{MAX_DEPTH, offset_in, range_in};
use crate::source::{Source, Span};
use crate::tree::{Entry, Key, Map, Node, Value};

/// YAML's own bound is 1,024.
const LONGEST_KEY: usize = 1000;

pub fn read(source: &Source, scalars: Scalars) -> Option<Node> {
    let text = source.text.as_str();
    let has_odd_byte =
        text.bytes().fold(false, |found, byte| found | ((byte < b' ') & (byte != b'\n')) | (byte == 0x7f));
    if has_odd_byte
        || (!text.is_ascii()
            && text.chars().any(|c| {
                !c.is_ascii() && (c.is_control() || c.is_whitespace() || ('\u{fe00}'..='\u{ffff}').contains(&c))
            }))
    {
        return None;
    }
    let mut reader = Reader { source, scalars, unread: text, line: None, entries: Vec::new(), items: Vec::new() };
    reader.advance();
    if reader.line == Some((0, "---")) {
        reader.advance();
    }
    let root = reader.block(0)?;
    reader.line.is_none().then_some(root)
}

struct Reader<'a> {
    source: &'a Source,
    scalars: Scalars,
    unread: &'a str,
    /// The column at which the current line's unread part starts, and that part.
    line: Option<(usize, &'a str)>,
    entries: Vec<Entry>,
    items: Vec<Node>,
}

impl<'a> Reader<'a> {
    /// To the next line that is neither blank nor a comment.
    fn advance(&mut self) {
        self.line = None;
        while self.line.is_none() && !self.unread.is_empty() {
            let (line, rest) = self
                .unread
                .split_at(memchr::memchr(b'\n', self.unread.as_bytes()).map_or(self.unread.len(), |end| end + 1));
            let content = line.trim_ascii();
            self.unread = rest;
            self.line = (!content.is_empty() && !content.starts_with('#')).then(|| (offset_in(line, content), content));
        }
    }

    fn span(&self, part: &str) -> Span {
        Span::new(self.source.id, range_in(&self.source.text, part))
    }

    fn block(&mut self, depth: usize) -> Option<Node> {
        let (column, content) = self.line.filter(|_| depth + 1 < MAX_DEPTH)?;
        let (value, end) =
            if content.starts_with("- ") { self.sequence(column, depth)? } else { self.mapping(column, depth)? };
        // A deeper line here would go on with a scalar, or be a fault.
        self.line.is_none_or(|(next, _)| next <= column).then(|| Node::new(value, Span { end, ..self.span(content) }))
    }

    fn sequence(&mut self, column: usize, depth: usize) -> Option<(Value, u32)> {
        let first = self.items.len();
        while let Some((_, content)) = self.line.filter(|(own, content)| *own == column && content.starts_with("- ")) {
            let inner = content[2..].trim_ascii_start();
            self.line = Some((column + offset_in(content, inner), inner));
            let item = if inner.starts_with("- ") || split_key(inner).is_some() {
                self.block(depth + 1)?
            } else {
                self.last_on_line(inner)?
            };
            self.items.push(item);
        }
        let end = self.items.last()?.span.end;
        Some((Value::Array(self.items.drain(first..).collect()), end))
    }

    fn mapping(&mut self, column: usize, depth: usize) -> Option<(Value, u32)> {
        let first = self.entries.len();
        while let Some((_, content)) = self.line.filter(|(own, _)| *own == column) {
            let (name, written) = split_key(content)?;
            let node = if written.is_empty() || written.starts_with('#') {
                self.advance();
                self.line.filter(|(next, content)| *next > column || (*next == column && content.starts_with("- ")))?;
                self.block(depth + 1)?
            } else {
                self.last_on_line(written)?
            };
            self.entries.push(Entry { key: Key::new(name, self.span(name)), node });
        }
        let end = self.entries.last()?.node.span.end;
        let map = Map::new(self.entries.drain(first..));
        (!map.has_repeats()).then_some((Value::Map(map), end))
    }

    fn last_on_line(&mut self, written: &'a str) -> Option<Node> {
        let (node, rest) =
            if written.starts_with('[') { self.flow_list(written)? } else { self.scalar(written, false)? };
        self.advance();
        (rest.is_empty() || (rest.starts_with(' ') && rest.trim_ascii_start().starts_with('#'))).then_some(node)
    }

    fn flow_list(&mut self, written: &'a str) -> Option<(Node, &'a str)> {
        let (first, mut rest) = (self.items.len(), written[1..].trim_ascii_start());
        while !rest.starts_with(']') {
            let (item, after) = self.scalar(rest, true)?;
            self.items.push(item);
            let after = after.trim_ascii_start();
            rest = if after.starts_with(']') { after } else { after.strip_prefix(',')?.trim_ascii_start() };
        }
        let (list, rest) = written.split_at(offset_in(written, rest) + 1);
        Some((Node::new(Value::Array(self.items.drain(first..).collect()), self.span(list)), rest))
    }

    /// The scalar at the start of `written`, and what follows it.
    fn scalar(&self, written: &'a str, in_flow: bool) -> Option<(Node, &'a str)> {
        let bytes = written.as_bytes();
        if let quote @ (b'"' | b'\'') = *bytes.first()? {
            let (quoted, rest) = written.split_at(memchr::memchr(quote, &bytes[1..])? + 2);
            return (!quoted.contains('\\'))
                .then(|| (Node::new(Value::String(quoted[1..quoted.len() - 1].into()), self.span(quoted)), rest));
        }
        let ends_it = |&at: &usize| match bytes[at] {
            b'#' => bytes[at - 1] == b' ',
            b':' => in_flow || matches!(bytes.get(at + 1), None | Some(b' ')),
            b',' | b'[' | b']' | b'{' | b'}' => in_flow,
            _ => false,
        };
        let text = written[..(1..bytes.len()).find(ends_it).unwrap_or(bytes.len())].trim_ascii_end();
        if !(starts_plainly(bytes[0]) || matches!(bytes, [b'-', b'0'..=b'9', ..] | [b'-', b'-', b'a'..=b'z', ..]))
            || (in_flow && text.ends_with('-'))
        {
            return None;
        }
        let (value, form) = dialects::scalar(self.scalars, text);
        Some((Node { value, form, span: self.span(text) }, &written[text.len()..]))
    }
}

fn starts_plainly(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'/' | b'.' | b'$' | b'~' | 0x80..)
}

/// A key of one word, and what follows its colon.
fn split_key(content: &str) -> Option<(&str, &str)> {
    let length = content.bytes().position(|byte| !starts_plainly(byte) && byte != b'-')?;
    let (name, rest) = (&content[..length], content[length..].strip_prefix(':')?);
    let is_key = (1..LONGEST_KEY).contains(&length)
        && !name.starts_with('-')
        && !name.starts_with("...")
        && (rest.is_empty() || rest.starts_with(' '));
    is_key.then(|| (name, rest.trim_ascii_start()))
}

/// Whether the shortcut reads `source`. If so, its tree must be the full parser's, spans and all.
#[cfg(any(fuzzing, test))]
pub fn assert_shortcut_agrees(source: &Source) -> bool {
    fn outline(node: &Node) -> String {
        let keys = Vec::from_iter(node.entries().iter().map(|entry| &entry.key));
        let children = Vec::from_iter(node.children().map(outline)).join(", ");
        format!("{:?} {node:?} {:?} {keys:?} [{children}]", node.value.to_text(), node.form)
    }
    let Some(quick) = read(source, Scalars::Core) else { return false };
    let mut reader = crate::parse::Reader::new(source, &crate::parse::Dialect::OWN);
    let full = super::read_any(&mut reader).map(|roots| Vec::from_iter(roots.iter().map(outline)));
    assert_eq!(full.ok().filter(|_| reader.problems.is_empty()), Some(vec![outline(&quick)]));
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed, TestRunner};

    use super::*;
    use crate::source::{Encoding, FileId, Home};

    #[test]
    fn agrees_with_the_full_parser_or_gives_up() {
        let value = prop_oneof![
            6 => r#"(a|1|-2|010|1\.5|true|~|é x|a#b|a:b|--x|"q"|'q r'|\[\]|\[a, "b",1 ,\]|http://h:1/)( # c)?"#,
            1 => r#"[-a1:#'"\[\]{},&*!|>%@?.\\ ]{0,5}"#,
        ];
        let line = (
            "( {2}){0,1}|( {0,3})",
            "(|||- |- |- - |-  )",
            "([a-z]{1,2}: |[a-z]: |k:\n  [a-z]: |k:\n- ||# |---|\\.\\.\\.: )",
            value,
        );
        let lines = prop::collection::vec(
            line.prop_map(|(indent, dash, key, value)| format!("{indent}{dash}{key}{value}\n")),
            1..4,
        );
        let taken = std::cell::Cell::new(0);
        let config =
            Config { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
        let outcome = TestRunner::new(config).run(&lines.prop_map(|lines| lines.concat()), |text| {
            let source = Source::new(FileId(0), String::new(), Home::Stream, text, Encoding::Utf8);
            taken.set(taken.get() + usize::from(assert_shortcut_agrees(&source)));
            Ok(())
        });
        outcome.unwrap();
        assert!(taken.get() > 500, "only {} files took the shortcut", taken.get());
    }
}
