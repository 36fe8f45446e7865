//! A shortcut for what most of any config file is: block maps and lists of one-line scalars.
//!
//! It is several times as fast as the full parser, and judges nothing. It hands any other entry to the full parser. At
//! a fault it gives up, and that reads the file from its start. A property test holds the two to the same trees.

use super::aliases::Aliases;
use super::dialects;
use super::full;
use crate::parse::reader::{MAX_DEPTH, Reader};
use crate::source::Span;
use crate::source::strings::{offset_in, range_in};
use crate::tree::{Entry, Form, Key, Map, Node, Value};

/// YAML's own bound is 1,024.
const LONGEST_KEY: usize = 1000;
static IS_IN_KEY: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < table.len() {
        table[byte] = starts_plainly(byte as u8) || byte as u8 == b'-';
        byte += 1;
    }
    table
};

pub fn read(outer: &mut Reader<'_>) -> Option<Vec<Node>> {
    let text = outer.source.text.as_str();
    let is_odd = |byte: u8| ((byte < b' ') & (byte != b'\n') & (byte != b'\r')) | (byte == 0x7f);
    let is_odd_letter =
        |c: char| !c.is_ascii() && (c.is_control() || c.is_whitespace() || ('\u{fe00}'..='\u{ffff}').contains(&c));
    let has_lone_return =
        || memchr::memchr_iter(b'\r', text.as_bytes()).any(|at| text.as_bytes().get(at + 1) != Some(&b'\n'));
    if text.bytes().fold(false, |found, byte| found | is_odd(byte))
        || (!text.is_ascii() && text.chars().any(is_odd_letter))
        || has_lone_return()
    {
        return None;
    }
    let (entries, items, anchors, aliases, aliased) = Default::default();
    let mut lines = Lines { outer, unread: text, line: None, end: 0, entries, items, anchors, aliases, aliased };
    let mut roots = Vec::new();
    lines.advance();
    while roots.is_empty() || lines.line.is_some() {
        match lines.line {
            Some((0, "---")) => lines.advance(),
            _ => roots.is_empty().then_some(())?,
        }
        lines.anchors.clear();
        roots.push(lines.block(0)?);
    }
    outer.aliased = lines.aliased;
    Some(roots)
}

struct Lines<'r, 'a> {
    outer: &'r Reader<'a>,
    unread: &'a str,
    /// The column at which the current line's unread part starts, and that part.
    line: Option<(usize, &'a str)>,
    /// Of the last value that was read.
    end: u32,
    entries: Vec<Entry>,
    items: Vec<Node>,
    /// With no node while it is being read.
    anchors: foldhash::HashMap<&'a str, Option<Node>>,
    aliases: Aliases,
    aliased: Vec<Span>,
}

impl<'a> Lines<'_, 'a> {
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
        self.outer.span(range_in(&self.outer.source.text, part))
    }

    fn block(&mut self, depth: usize) -> Option<Node> {
        let (column, content) = self.line.filter(|_| depth + 1 < MAX_DEPTH)?;
        let value =
            if content.starts_with("- ") { self.sequence(column, depth)? } else { self.mapping(column, depth)? };
        // A deeper line here would go on with a scalar, or be a fault.
        self.line
            .is_none_or(|(next, _)| next <= column)
            .then(|| Node::new(value, Span { end: self.end, ..self.span(content) }))
    }

    fn sequence(&mut self, column: usize, depth: usize) -> Option<Value> {
        let first = self.items.len();
        while let Some(line @ (_, content)) =
            self.line.filter(|(own, content)| *own == column && content.starts_with("- "))
        {
            let inner = content[2..].trim_ascii_start();
            self.line = Some((column + offset_in(content, inner), inner));
            let item = match inner.starts_with("- ") || split_key(inner).is_some() {
                true => self.block(depth + 1)?,
                false if inner.starts_with('#') => return None,
                false => self.last_on_line(inner, depth).or_else(|| only(self.by_full_parser(line, depth)?.items()))?,
            };
            self.items.push(item);
        }
        Some(Value::Array(self.items.drain(first..).collect()))
    }

    fn mapping(&mut self, column: usize, depth: usize) -> Option<Value> {
        let (first, merged) =
            (self.entries.len(), self.line?.1.strip_prefix("<<: ").filter(|_| self.outer.dialect.yaml.merges));
        let merged = merged.map_or(Some(None), |alias| {
            self.last_on_line(alias, depth).filter(|node| node.as_map().is_some()).map(Some)
        })?;
        while let Some(line @ (_, content)) = self.line.filter(|line| line.0 == column && *line != (0, "---")) {
            if let Some((name, written)) = split_key(content)
                && let key = Key::new(name, self.span(name))
                && let Some(node) = self.value(written, column, depth)?
            {
                self.entries.push(Entry { key, node });
                continue;
            }
            // On its own, a line that starts otherwise could pass for a whole map.
            content.starts_with(|c: char| c.is_alphanumeric() || "_/$\"'".contains(c)).then_some(())?;
            let entry = only(self.by_full_parser(line, depth)?.entries())?;
            self.entries.push(entry);
        }
        let own = Some(Map::new(self.entries.drain(first..)))
            .filter(|own| !own.has_repeats() && !own.entries().is_empty())?;
        let Some(merged) = merged else { return Some(Value::Map(own)) };
        Some(Value::Map(
            merged
                .entries()
                .iter()
                .filter(|entry| own.get(&entry.key.name).is_none())
                .chain(own.entries())
                .cloned()
                .collect(),
        ))
    }

    /// What follows a key's colon. The inner nothing leaves it to the full parser.
    fn value(&mut self, written: &'a str, column: usize, depth: usize) -> Option<Option<Node>> {
        if let Some(anchored) = written.strip_prefix('&') {
            return self.anchored(anchored, column, depth).map(Some);
        }
        if !written.is_empty() && !written.starts_with('#') {
            return Some(self.last_on_line(written, depth));
        }
        let here = (self.unread, self.line);
        self.advance();
        if self.line.is_some_and(|(next, content)| next > column || (next == column && content.starts_with("- "))) {
            return self.block(depth + 1).map(Some);
        }
        (self.unread, self.line) = here;
        Some(None)
    }

    /// An anchor's name, and the value behind it.
    fn anchored(&mut self, written: &'a str, column: usize, depth: usize) -> Option<Node> {
        let (name, rest) = split_name(written);
        let is_plain = !name.is_empty()
            && (rest.is_empty() || rest.starts_with(' '))
            && !rest.trim_ascii_start().starts_with(['&', '*']);
        (is_plain && self.anchors.insert(name, None).is_none()).then_some(())?;
        let node = self.value(rest.trim_ascii_start(), column, depth)??;
        self.anchors.insert(name, Some(node.clone()));
        Some(node)
    }

    /// A scalar or an alias. If it is neither, nothing is taken.
    fn last_on_line(&mut self, written: &'a str, depth: usize) -> Option<Node> {
        if let Some((name, rest)) = written.strip_prefix('*').map(split_name) {
            let node = self.anchors.get(name)?.clone().filter(|_| is_blank_or_comment(rest))?;
            self.aliases.admit(&node, depth + 1).ok()?;
            self.aliased.push(node.span);
            self.leave_line(rest);
            return Some(node);
        }
        let (text, rest) = written.split_at(scalar_length(written)?);
        is_blank_or_comment(rest).then(|| self.leave_line(rest))?;
        let (value, form) = match text.starts_with(['"', '\'']) {
            true => (Value::String(text[1..text.len() - 1].into()), Form::Typed),
            false => dialects::scalar(self.outer.dialect.yaml.scalars, text),
        };
        Some(Node { value, form, span: self.span(text) })
    }

    /// `rest` is what follows the line's value.
    fn leave_line(&mut self, rest: &str) {
        self.end = self.span(rest).start;
        self.advance();
    }

    /// The line and those under it, as a map or a list of that one entry.
    fn by_full_parser(&mut self, (column, content): (usize, &'a str), depth: usize) -> Option<Node> {
        let start = self.span(content).range().start - column;
        self.advance();
        while self.line.is_some_and(|(next, _)| next > column) {
            self.advance();
        }
        let text = &self.outer.source.text;
        let lines = start..self.line.map_or(text.len(), |(next, rest)| offset_in(text, rest) - next);
        let whole = full::read_part(self.outer, lines.clone(), depth)?;
        // An empty key or value is placed at the next token, which may lie outside these lines.
        let mut ends_in_nothing = whole.span.range().end > start + text[lines].trim_ascii_end().len();
        whole.each_scalar(&mut |node| {
            ends_in_nothing |= node.form == Form::Block && node.as_str().is_some_and(|text| text.trim().is_empty())
        });
        (!ends_in_nothing).then_some(())?;
        self.end = whole.span.end;
        text[start..start + column].matches('-').try_fold(whole, |outer, _| only(outer.items()))
    }
}

/// Of the scalar at the start of `written`, with its quotes.
fn scalar_length(written: &str) -> Option<usize> {
    let bytes = written.as_bytes();
    if let quote @ (b'"' | b'\'') = *bytes.first()? {
        return Some(memchr::memchr(quote, &bytes[1..])? + 2).filter(|&length| !bytes[..length].contains(&b'\\'));
    }
    let ends_it = |(at, &byte): (usize, &u8)| match byte {
        b'#' => bytes[at - 1] == b' ',
        b':' => matches!(bytes.get(at + 1), None | Some(b' ')),
        _ => false,
    };
    let is_plain = starts_plainly(bytes[0]) || matches!(bytes, [b'-', b'0'..=b'9', ..] | [b'-', b'-', b'a'..=b'z', ..]);
    is_plain.then(|| bytes[..bytes.iter().enumerate().position(ends_it).unwrap_or(bytes.len())].trim_ascii_end().len())
}

fn is_blank_or_comment(rest: &str) -> bool {
    rest.is_empty() || (rest.starts_with(' ') && rest.trim_ascii_start().starts_with('#'))
}

fn only<T: Clone>(all: &[T]) -> Option<T> {
    if let [only] = all { Some(only.clone()) } else { None }
}

/// An anchor's name, and what follows it.
fn split_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c)).unwrap_or(text.len()))
}

const fn starts_plainly(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'/' | b'.' | b'$' | b'~' | 0x80..)
}

/// A key of one word, and what follows its colon.
fn split_key(content: &str) -> Option<(&str, &str)> {
    let length = content.bytes().position(|byte| !IS_IN_KEY[usize::from(byte)])?;
    let (name, rest) = (&content[..length], content[length..].strip_prefix(':')?);
    let is_key = (1..LONGEST_KEY).contains(&length)
        && !name.starts_with('-')
        && !name.starts_with("...")
        && (rest.is_empty() || rest.starts_with(' '));
    is_key.then(|| (name, rest.trim_ascii_start()))
}

/// Whether the shortcut reads `source`. If so, its tree must be the full parser's, spans and all.
#[cfg(any(fuzzing, test))]
pub fn assert_shortcut_agrees(source: &crate::source::Source) -> bool {
    fn outline(node: &Node) -> String {
        let keys = Vec::from_iter(node.entries().iter().map(|entry| &entry.key));
        let children = Vec::from_iter(node.children().map(outline)).join(", ");
        format!("{:?} {node:?} {:?} {keys:?} [{children}]", node.value.to_text(), node.form)
    }
    let [mut quick, mut full] = [(); 2].map(|()| Reader::new(source, &crate::parse::Dialect::OWN));
    let Some(roots) = read(&mut quick) else { return false };
    let outlines = |roots: Vec<Node>| Vec::from_iter(roots.iter().map(outline));
    let expected = full::read(&mut full)
        .ok()
        .filter(|_| full.problems.is_empty() && full.shadowed.is_empty() && full.tags.is_empty());
    assert_eq!((expected.map(outlines), full.aliased), (Some(outlines(roots)), quick.aliased), "{:?}", source.text);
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
