//! A shortcut for what most of any config file is: block maps and lists of one-line scalars.
//!
//! It is several times as fast as the full parser, and reports nothing. It hands any other kind of entry to the full
//! parser. At a fault it gives up, and the full parser reads the file from its start. A property test holds the two to
//! the same trees.

use super::aliases::Aliases;
use super::dialects;
use super::full;
use crate::parse::reader::{MAX_DEPTH, Reader};
use crate::source::Span;
use crate::source::strings::offset_in;
use crate::tree::{Entry, Form, Key, Map, Node, Value};

/// YAML's own bound is 1,024.
const LONGEST_KEY: usize = 1000;
/// Whether each byte may stand in a key that the shortcut reads.
static IS_IN_KEY: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = starts_plainly(byte as u8) || byte as u8 == b'-';
        byte += 1;
    }
    table
};

/// The shortcut can't read this file, and the full parser must.
struct GiveUp;

/// Reads the whole file, and gives a root for each document. Returns `None` if it gives up.
pub fn read(reader: &mut Reader<'_>) -> Option<Vec<Node>> {
    if has_unusual_characters(&reader.source.text) {
        return None;
    }
    let mut shortcut = Shortcut::new(reader);
    let roots = shortcut.documents().ok()?;
    reader.aliased = shortcut.aliased;
    Some(roots)
}

/// Whether the text has a tab, a control character, or a blank or line end other than the usual ones.
fn has_unusual_characters(text: &str) -> bool {
    let bytes = text.as_bytes();
    // With no branch and no early exit, this loop is compiled to vector instructions.
    let has_control = bytes.iter().fold(false, |found, &byte| found | is_ascii_control(byte));
    has_control
        || (!text.is_ascii() && text.chars().any(is_unusual_unicode))
        || memchr::memchr_iter(b'\r', bytes).any(|at| bytes.get(at + 1) != Some(&b'\n'))
}

/// Line ends don't count.
fn is_ascii_control(byte: u8) -> bool {
    ((byte < b' ') & (byte != b'\n') & (byte != b'\r')) | (byte == 0x7f)
}

/// The range holds the byte-order mark, and the non-characters that YAML forbids.
fn is_unusual_unicode(c: char) -> bool {
    !c.is_ascii() && (c.is_control() || c.is_whitespace() || ('\u{fe00}'..='\u{ffff}').contains(&c))
}

/// The unread part of a line, without the blanks around it.
#[derive(Clone, Copy)]
struct Line<'a> {
    column: usize,
    content: &'a str,
}

impl Line<'_> {
    fn starts_item(self) -> bool {
        self.content.starts_with("- ")
    }

    fn starts_document(self) -> bool {
        self.column == 0 && self.content == "---"
    }
}

struct Shortcut<'r, 'a> {
    reader: &'r Reader<'a>,
    /// The current line. There is none at the end of the file.
    line: Option<Line<'a>>,
    /// The text after the current line.
    unread: &'a str,
    /// The offset of the end of the last value that was read.
    end: u32,
    /// The children of all open containers, so that each container is allocated once, at its size.
    entries: Vec<Entry>,
    items: Vec<Node>,
    /// An anchor has no node while its value is being read.
    anchors: foldhash::HashMap<&'a str, Option<Node>>,
    aliases: Aliases,
    aliased: Vec<Span>,
}

impl<'r, 'a> Shortcut<'r, 'a> {
    fn new(reader: &'r Reader<'a>) -> Self {
        Self {
            reader,
            line: None,
            unread: &reader.source.text,
            end: 0,
            entries: Vec::new(),
            items: Vec::new(),
            anchors: foldhash::HashMap::default(),
            aliases: Aliases::default(),
            aliased: Vec::new(),
        }
    }

    /// Moves to the next line that is neither blank nor a comment.
    fn advance(&mut self) {
        while !self.unread.is_empty() {
            let length = memchr::memchr(b'\n', self.unread.as_bytes()).map_or(self.unread.len(), |end| end + 1);
            let (line, rest) = self.unread.split_at(length);
            self.unread = rest;

            let content = line.trim_ascii();
            if !content.is_empty() && !content.starts_with('#') {
                self.line = Some(Line { column: offset_in(line, content), content });
                return;
            }
        }
        self.line = None;
    }

    fn is_deeper_than(&self, column: usize) -> bool {
        self.line.is_some_and(|line| line.column > column)
    }

    fn documents(&mut self) -> Result<Vec<Node>, GiveUp> {
        let mut roots = Vec::new();
        self.advance();
        while roots.is_empty() || self.line.is_some() {
            // Only the first document may do without its `---`.
            if self.line.is_some_and(Line::starts_document) {
                self.advance();
            } else if !roots.is_empty() {
                return Err(GiveUp);
            }
            self.anchors.clear();
            roots.push(self.block(0)?);
        }
        Ok(roots)
    }

    /// Reads the map or the list that the current line starts.
    fn block(&mut self, depth: usize) -> Result<Node, GiveUp> {
        let first = self.line.ok_or(GiveUp)?;
        if depth + 1 >= MAX_DEPTH {
            return Err(GiveUp);
        }
        let value = if first.starts_item() { self.sequence(first.column, depth)? } else { self.mapping(first, depth)? };
        // A deeper line here would go on with a scalar, or be a fault.
        if self.is_deeper_than(first.column) {
            return Err(GiveUp);
        }
        Ok(Node::new(value, Span { end: self.end, ..self.reader.span_of(first.content) }))
    }

    fn sequence(&mut self, column: usize, depth: usize) -> Result<Value, GiveUp> {
        let first = self.items.len();
        while let Some(line) = self.line
            && line.column == column
            && line.starts_item()
        {
            // What follows the dash is read as if it were a line of its own.
            let content = line.content["- ".len()..].trim_ascii_start();
            let after_dash = Line { column: column + offset_in(line.content, content), content };
            self.line = Some(after_dash);

            let item = if after_dash.starts_item() || split_key(content).is_some() {
                self.block(depth + 1)?
            } else if content.starts_with('#') {
                return Err(GiveUp);
            } else if let Some(node) = self.last_on_line(content, depth) {
                node
            } else {
                only(self.by_full_parser(line, depth)?.items())?
            };
            self.items.push(item);
        }
        Ok(Value::Array(self.items.drain(first..).collect()))
    }

    fn mapping(&mut self, first_line: Line<'a>, depth: usize) -> Result<Value, GiveUp> {
        let first = self.entries.len();
        let column = first_line.column;
        let merged = self.merged_map(first_line, depth)?;
        while let Some(line) = self.line
            && line.column == column
            && !line.starts_document()
        {
            if let Some((name, written)) = split_key(line.content)
                && let key = Key::new(name, self.reader.span_of(name))
                && let Some(node) = self.value(written, column, depth)?
            {
                self.entries.push(Entry { key, node });
            } else {
                let entry = self.entry_by_full_parser(line, depth)?;
                self.entries.push(entry);
            }
        }

        let own = Map::new(self.entries.drain(first..));
        if own.has_repeats() || own.entries().is_empty() {
            return Err(GiveUp);
        }
        let Some(merged) = merged else { return Ok(Value::Map(own)) };
        let inherited = merged.entries().iter().filter(|entry| own.get(&entry.key.name).is_none());
        Ok(Value::Map(inherited.chain(own.entries()).cloned().collect()))
    }

    /// Reads `<<: *anchor`, which the shortcut takes only as the first line of a map.
    fn merged_map(&mut self, line: Line<'a>, depth: usize) -> Result<Option<Node>, GiveUp> {
        let Some(alias) = line.content.strip_prefix("<<: ") else { return Ok(None) };
        if !self.reader.dialect.yaml.merges {
            return Ok(None);
        }
        match self.last_on_line(alias, depth) {
            Some(node) if node.as_map().is_some() => Ok(Some(node)),
            _ => Err(GiveUp),
        }
    }

    /// Reads what follows a key's colon. Returns `None`, and takes nothing, if the entry is one for the full parser.
    fn value(&mut self, written: &'a str, column: usize, depth: usize) -> Result<Option<Node>, GiveUp> {
        if let Some(anchored) = written.strip_prefix('&') {
            return self.anchored(anchored, column, depth).map(Some);
        }
        if !written.is_empty() && !written.starts_with('#') {
            return Ok(self.last_on_line(written, depth));
        }

        let key_line = self.line;
        let after_key_line = self.unread;
        self.advance();
        // A list's items may stand at the indentation of its key.
        if self.line.is_some_and(|next| next.column > column || (next.column == column && next.starts_item())) {
            return self.block(depth + 1).map(Some);
        }
        self.line = key_line;
        self.unread = after_key_line;
        Ok(None)
    }

    /// Reads an anchor's name, and the value behind it.
    fn anchored(&mut self, written: &'a str, column: usize, depth: usize) -> Result<Node, GiveUp> {
        let (name, rest) = split_anchor_name(written);
        let value = rest.trim_ascii_start();
        let is_plain = !name.is_empty() && (rest.is_empty() || rest.starts_with(' ')) && !value.starts_with(['&', '*']);
        if !is_plain || self.anchors.contains_key(name) {
            return Err(GiveUp);
        }
        self.anchors.insert(name, None);
        let node = self.value(value, column, depth)?.ok_or(GiveUp)?;
        self.anchors.insert(name, Some(node.clone()));
        Ok(node)
    }

    /// Reads a scalar or an alias that ends its line. Returns `None`, and takes nothing, for anything else.
    fn last_on_line(&mut self, written: &'a str, depth: usize) -> Option<Node> {
        if let Some(alias) = written.strip_prefix('*') {
            return self.alias(alias, depth);
        }
        let (text, rest) = written.split_at(scalar_length(written)?);
        if !is_blank_or_comment(rest) {
            return None;
        }
        self.leave_line(rest);
        let (value, form) = if text.starts_with(['"', '\'']) {
            (Value::String(text[1..text.len() - 1].into()), Form::Typed)
        } else {
            dialects::scalar(self.reader.dialect.yaml.scalars, text)
        };
        Some(Node { value, form, span: self.reader.span_of(text) })
    }

    fn alias(&mut self, written: &str, depth: usize) -> Option<Node> {
        let (name, rest) = split_anchor_name(written);
        if !is_blank_or_comment(rest) {
            return None;
        }
        let node = self.anchors.get(name)?.clone()?;
        self.aliases.admit(&node, depth + 1).ok()?;
        self.aliased.push(node.span);
        self.leave_line(rest);
        Some(node)
    }

    /// Moves on from a line whose value has been read. `rest` is what follows that value.
    fn leave_line(&mut self, rest: &str) {
        self.end = self.reader.span_of(rest).start;
        self.advance();
    }

    fn entry_by_full_parser(&mut self, line: Line<'a>, depth: usize) -> Result<Entry, GiveUp> {
        // On its own, a line that starts otherwise could pass for a whole map.
        if !line.content.starts_with(|c: char| c.is_alphanumeric() || "_/$\"'".contains(c)) {
            return Err(GiveUp);
        }
        only(self.by_full_parser(line, depth)?.entries())
    }

    /// Has the full parser read the line and those under it, as a map or a list of that one entry.
    fn by_full_parser(&mut self, line: Line<'a>, depth: usize) -> Result<Node, GiveUp> {
        let text = self.reader.source.text.as_str();
        let start = offset_in(text, line.content) - line.column;
        self.advance();
        while self.is_deeper_than(line.column) {
            self.advance();
        }
        let end = self.line.map_or(text.len(), |next| offset_in(text, next.content) - next.column);

        let mut node = full::read_part(self.reader, start..end, depth).ok_or(GiveUp)?;
        // An empty key or value is placed at the next token, which may lie outside these lines.
        let content_end = start + text[start..end].trim_ascii_end().len();
        if node.span.range().end > content_end || has_blank_block_scalar(&node) {
            return Err(GiveUp);
        }
        self.end = node.span.end;

        // The full parser saw the whole line, and made a list for each dash that the shortcut had already taken.
        for _dash in text[start..start + line.column].matches('-') {
            node = only(node.items())?;
        }
        Ok(node)
    }
}

fn has_blank_block_scalar(node: &Node) -> bool {
    match node.as_str() {
        Some(text) => node.form == Form::Block && text.trim().is_empty(),
        None => node.children().any(has_blank_block_scalar),
    }
}

/// Measures the scalar at the start of `written`, with its quotes. Returns `None` if it has an escape, doesn't close
/// on its line, or may be something other than a scalar.
fn scalar_length(written: &str) -> Option<usize> {
    let bytes = written.as_bytes();
    if let quote @ (b'"' | b'\'') = *bytes.first()? {
        let length = memchr::memchr(quote, &bytes[1..])? + 2;
        return if bytes[..length].contains(&b'\\') { None } else { Some(length) };
    }

    let is_negative_or_flag = matches!(bytes, [b'-', b'0'..=b'9', ..] | [b'-', b'-', b'a'..=b'z', ..]);
    if !starts_plainly(bytes[0]) && !is_negative_or_flag {
        return None;
    }
    let end = bytes.iter().enumerate().position(|(at, &byte)| match byte {
        b'#' => bytes[at - 1] == b' ',
        b':' => matches!(bytes.get(at + 1), None | Some(b' ')),
        _ => false,
    });
    Some(bytes[..end.unwrap_or(bytes.len())].trim_ascii_end().len())
}

fn is_blank_or_comment(rest: &str) -> bool {
    rest.is_empty() || (rest.starts_with(' ') && rest.trim_ascii_start().starts_with('#'))
}

fn only<T: Clone>(all: &[T]) -> Result<T, GiveUp> {
    if let [only] = all { Ok(only.clone()) } else { Err(GiveUp) }
}

/// Splits an anchor's name from what follows it.
fn split_anchor_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c)).unwrap_or(text.len()))
}

/// Whether a scalar that starts with this byte is sure to be a plain one.
const fn starts_plainly(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'/' | b'.' | b'$' | b'~' | 0x80..)
}

/// Splits a key of one word from what follows its colon.
fn split_key(content: &str) -> Option<(&str, &str)> {
    let length = content.bytes().position(|byte| !IS_IN_KEY[usize::from(byte)])?;
    let name = &content[..length];
    let rest = content[length..].strip_prefix(':')?;
    let is_key = (1..LONGEST_KEY).contains(&length)
        && !name.starts_with('-')
        && !name.starts_with("...")
        && (rest.is_empty() || rest.starts_with(' '));
    if is_key { Some((name, rest.trim_ascii_start())) } else { None }
}

/// Whether the shortcut reads `source`. If so, its tree must be the full parser's, spans and all.
#[cfg(any(fuzzing, test))]
pub fn assert_shortcut_agrees(source: &crate::source::Source) -> bool {
    fn outline(node: &Node) -> String {
        let keys = Vec::from_iter(node.entries().iter().map(|entry| &entry.key));
        let children = Vec::from_iter(node.children().map(outline)).join(", ");
        format!("{:?} {node:?} {:?} {keys:?} [{children}]", node.value.to_text(), node.form)
    }

    let text = &source.text;
    let mut quick = Reader::new(source, &crate::parse::Dialect::OWN);
    let Some(roots) = read(&mut quick) else { return false };

    let mut full = Reader::new(source, &crate::parse::Dialect::OWN);
    let Ok(expected) = full::read(&mut full) else { panic!("only the shortcut takes {text:?}") };
    assert!(full.problems.is_empty() && full.shadowed.is_empty() && full.tags.is_empty(), "{text:?}");
    assert_eq!(Vec::from_iter(roots.iter().map(outline)), Vec::from_iter(expected.iter().map(outline)), "{text:?}");
    assert_eq!(quick.aliased, full.aliased, "{text:?}");
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::{Config, RngSeed, TestRunner};

    use super::*;
    use crate::source::{Encoding, FileId, Home, Source};

    /// The pieces of a line, in order. `·` parts the choices for each.
    const PIECES: [&str; 5] = [
        "····  ·  · ·   ",
        "····- ·- ·- - ·-  ",
        "a: ·b: ·cd: ·e: ·k:\n  f: ·k:\n- ·k: &x\n  g: ·k: |\n  ·<<: ·\"q\": ·? ·: ··# ·---\n·---·...: ·!t ·&z ",
        r#"a·1·-2·010·1.5·true·~·é x·a#b·a:b·--x·"q"·'q r'·[]·[a, "b",1 ,]·http://h:1/·&x·&x 1·&y [1]·*x·*x·|·>-·|+·|2·{a: 1}·!t a·"a\n"··'·[·}·%·@·?·-·:·a: b·!"#,
        "···· # c·#· ·:",
    ];

    fn source(text: String) -> Source {
        Source::new(FileId(0), String::new(), Home::Stream, text, Encoding::Utf8)
    }

    #[test]
    fn a_map_behind_a_tag_or_an_anchor_is_no_entry() {
        for start in ["!!map {a: 1}", "&x {a: 1}", "!!map\n  a: 1"] {
            assert!(!assert_shortcut_agrees(&source(format!("{start}\nb: 2\n"))), "{start}");
        }
    }

    #[test]
    fn agrees_with_the_full_parser_or_gives_up() {
        let line =
            PIECES.map(|choices| select(Vec::from_iter(choices.split('·')))).prop_map(|line| line.concat() + "\n");
        let file = (prop::collection::vec(line, 1..6), select(["\n", "\r\n"].as_slice()));
        let taken = std::cell::Cell::new(0);
        let config =
            Config { cases: 10_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
        let outcome =
            TestRunner::new(config).run(&file.prop_map(|(lines, end)| lines.concat().replace('\n', end)), |text| {
                taken.set(taken.get() + usize::from(assert_shortcut_agrees(&source(text))));
                Ok(())
            });
        outcome.unwrap();
        assert!(taken.get() > 300, "only {} files took the shortcut", taken.get());
    }
}
