//! Builds trees from the events of the full parser.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, StrInput, Tag};

use super::aliases::{Aliases, Excess};
use super::dialects;
use super::scalars::plain;
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::parse::dialect::{Documents, Tags};
use crate::parse::reader::{MAX_DEPTH, Reader};
use crate::tree::{Entry, Form, Key, Map, Node, Number, Segment, Value};

/// Whole lines, as if they were a file. Nothing if they hold anything that bears on the rest, or deserves a word.
pub fn read_part(outer: &Reader<'_>, lines: Range<usize>, depth: usize) -> Option<Node> {
    let mut reader = Reader::new(outer.source, outer.dialect);
    let mut builder = Builder::new(&mut reader, lines);
    // Past the starts of the stream and of its document.
    let (event, range) = builder.next().and_then(|_| builder.next()).and_then(|_| builder.next()).ok()?;
    let node = builder.node(event, range, depth).ok()?;
    let is_all = matches!(
        [(); 2].map(|()| builder.next()),
        [Ok((Event::DocumentEnd { .. }, _)), Ok((Event::StreamEnd { .. }, _))]
    );
    let is_alone = is_all && builder.anchors.is_empty();
    (is_alone
        && reader.problems.is_empty()
        && reader.remarks.is_empty()
        && reader.tags.is_empty()
        && reader.shadowed.is_empty())
    .then_some(node)
}

pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    let mut builder = Builder::new(reader, 0..reader.source.text.len());
    let (mut roots, mut empty) = (Vec::new(), None);
    loop {
        match builder.next()? {
            (Event::StreamEnd { .. }, _) => {
                roots.extend(
                    empty.filter(|_| roots.len() == 1 && builder.reader.dialect.yaml.documents == Documents::One),
                );
                return Ok(roots);
            }
            (Event::StreamStart { .. } | Event::DocumentStart { .. } | Event::DocumentEnd { .. }, _) => {}
            (event, range) => {
                let root = builder.node(event, range, 0)?;
                if root.is_null() && root.span.is_empty() { empty = Some(root) } else { roots.push(root) }
            }
        }
    }
}

struct Builder<'r, 'a> {
    reader: &'r mut Reader<'a>,
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    aliases: Aliases,
    /// Where the text that the parser has starts.
    start: usize,
    /// The children of all open containers, so that each container is allocated once, at its size.
    entries: Vec<Entry>,
    items: Vec<Node>,
}

impl<'r, 'a> Builder<'r, 'a> {
    fn new(reader: &'r mut Reader<'a>, lines: Range<usize>) -> Self {
        let (start, options) = (lines.start, granit_parser::options! { emit_comments: false });
        let parser = Parser::new_from_str_with_options(&reader.source.text[lines], options);
        let (anchors, aliases, entries, items) = Default::default();
        Self { reader, parser, anchors, aliases, start, entries, items }
    }

    fn next(&mut self) -> Checked<(Event<'a>, Range<usize>)> {
        match self.parser.next() {
            Some(Ok((event, span))) => {
                let mut range = span.byte_range().map_or(0..0, |own| self.start + own.start..self.start + own.end);
                if let Event::Scalar { style: ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. }, .. } = event {
                    // It is reported with the blank lines after it.
                    range.end = range.start
                        + self.reader.source.text.get(range.clone()).map_or(0, |block| block.trim_end().len());
                }
                Ok((event, range))
            }
            Some(Err(error)) => self.failure(&error),
            None => self.reader.syntax(self.reader.source.text.len(), "the file ends too early").fail(),
        }
    }

    fn failure<T>(&self, error: &ScanError) -> Checked<T> {
        let offset = error.marker().byte_offset().unwrap_or(0);
        let (message, help) = match error.kind() {
            ErrorKind::RecursionLimitExceeded => return self.reader.too_deep(offset, MAX_DEPTH),
            // The parser's own words would quote the character.
            ErrorKind::UnexpectedCharacter { .. } => ("this character can't stand here", "put the value in quotes"),
            ErrorKind::UnknownAnchor => {
                ("no anchor has this name", "if this is text that starts with `*`, put it in quotes")
            }
            ErrorKind::MappingValueNotAllowed => {
                ("a key can't start here", "check this line's indentation, and quote any value that holds `: `")
            }
            _ => return self.reader.syntax(offset, phrase(error.info())).fail(),
        };
        self.reader.syntax(offset, message).help(help).fail()
    }

    fn node(&mut self, event: Event<'a>, range: Range<usize>, depth: usize) -> Checked<Node> {
        let (mut node, anchor, tag) = match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                (self.scalar(&value, style, tag.as_deref(), range)?, anchor_id, tag)
            }
            Event::Alias { anchor_id, .. } => return self.alias(anchor_id, range, depth),
            _ if depth >= MAX_DEPTH => return self.reader.too_deep(range.start, MAX_DEPTH),
            Event::SequenceStart { anchor_id, tag, .. } => (self.sequence(range, depth)?, anchor_id, tag),
            Event::MappingStart { anchor_id, tag, .. } => (self.mapping(range, depth)?, anchor_id, tag),
            _ => return self.reader.syntax(range.start, "expected a value").fail(),
        };
        if let Some(tag) = tag.filter(|tag| is_applications(tag)) {
            match self.reader.dialect.yaml.tags {
                Tags::Kept => {
                    node.form = Form::Tagged;
                    self.reader.tags.push((node.span, tag.suffix().to_owned()));
                }
                Tags::Dropped => self.reader.remark(
                    node.span,
                    "the loader drops this value's tag, and takes the rest as it is",
                    "remove the tag",
                ),
                Tags::Refused => {
                    let finding =
                        self.reader.syntax(node.span.range().start, "the loader doesn't know this value's tag");
                    return finding.help("if it is text that starts with `!`, put it in quotes").fail();
                }
            }
        }
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn scalar(&self, text: &str, style: ScalarStyle, tag: Option<&Tag>, range: Range<usize>) -> Checked<Node> {
        let string = || Value::String(text.into());
        let (mut value, mut form) = match style {
            ScalarStyle::Plain { .. } if range.is_empty() => (Value::Null, Form::Bare),
            ScalarStyle::Plain { .. } => dialects::scalar(self.reader.dialect.yaml.scalars, text),
            ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. } => (string(), Form::Block),
            _ => (string(), Form::Typed),
        };
        if let Some(tag) = tag.filter(|tag| !is_applications(tag)) {
            form = if form == Form::Block { form } else { Form::Typed };
            value = match (tag.core_suffix(), plain(text).0) {
                (Some("int"), whole @ Value::Number(Number::Int(_) | Number::Large(_))) => whole,
                (Some("float"), number @ Value::Number(_)) => number,
                (Some("bool"), flag @ Value::Bool(_)) => flag,
                (Some("null"), Value::Null) => Value::Null,
                (Some(name @ ("int" | "float" | "bool" | "null")), _) => {
                    return self
                        .reader
                        .syntax(range.start, text!("the value doesn't fit its `!!{}` tag", phrase(name)))
                        .fail();
                }
                _ if range.is_empty() => Value::String("".into()),
                _ => string(),
            };
        }
        Ok(Node { value, span: self.reader.span(range), form })
    }

    /// The node keeps the anchor's spans: that is where it is edited, and where a secret must be masked.
    fn alias(&mut self, anchor: usize, range: Range<usize>, depth: usize) -> Checked<Node> {
        let limit = |message: &'static str| {
            Finding::new(Code::Limit, self.reader.source.span(range.start..range.start), message).fail()
        };
        let Some(node) = self.anchors.get(&anchor) else {
            return limit("this alias is inside its own anchor, so the value has no end");
        };
        match self.aliases.admit(node, depth) {
            Err(Excess::Values) => return limit("aliases add more than 1,000,000 values to this file"),
            Err(Excess::Depth) => return self.reader.too_deep(range.start, MAX_DEPTH),
            Ok(()) => {}
        }
        self.reader.aliased.push(node.span);
        Ok(node.clone())
    }

    fn sequence(&mut self, opening: Range<usize>, depth: usize) -> Checked<Node> {
        let (first, mut end) = (self.items.len(), opening.end);
        loop {
            let (event, range) = self.next()?;
            if matches!(event, Event::SequenceEnd { .. }) {
                let span = self.reader.span(opening.start..self.closing(end, range));
                return Ok(Node::new(Value::Array(self.items.drain(first..).collect()), span));
            }
            let (problems, index) = (self.reader.problems.len(), self.items.len() - first);
            end = end.max(range.end);
            let item = self.node(event, range, depth + 1)?;
            self.reader.prefix_paths(problems, || Segment::Index(index));
            end = end.max(item.span.end as usize);
            self.items.push(item);
        }
    }

    fn mapping(&mut self, opening: Range<usize>, depth: usize) -> Checked<Node> {
        let (first, mut end) = (self.entries.len(), opening.end);
        let mut merged = Vec::new();
        loop {
            let (event, range) = self.next()?;
            if matches!(event, Event::MappingEnd { .. }) {
                let own = self.reader.map(self.entries.drain(first..));
                let map = if merged.is_empty() { own } else { self.merge(&own, &merged)? };
                return Ok(Node::new(Value::Map(map), self.reader.span(opening.start..self.closing(end, range))));
            }
            let merges = self.reader.dialect.yaml.merges
                && matches!(&event, Event::Scalar { value, style: ScalarStyle::Plain { .. }, .. } if value == "<<");
            let key = self.key(event, range, depth)?;
            let (event, range) = self.next()?;
            let problems = self.reader.problems.len();
            end = end.max(range.end);
            let mut node = self.node(event, range, depth + 1)?;
            // A list that is not indented under its key is reported from after its first dash.
            if node.as_array().is_some()
                && let Some(before) =
                    self.reader.source.text[..node.span.range().start].trim_end_matches(' ').strip_suffix('-')
                && before.ends_with([' ', '\n', '\r'])
            {
                let reported = node.span;
                node.span.start = before.len() as u32;
                self.reader
                    .tags
                    .last_mut()
                    .filter(|tag| tag.0 == reported)
                    .into_iter()
                    .for_each(|tag| tag.0 = node.span);
            }
            if node.span.is_empty() && node.is_null() {
                let has_colon = self.reader.source.text[key.span.range().end..].trim_start().starts_with(':');
                node = Node {
                    span: key.span.part(key.span.len()..0),
                    form: if has_colon { node.form } else { Form::Unwritten },
                    ..node
                };
            }
            self.reader.prefix_paths(problems, || Segment::Key(key.name.clone()));
            end = end.max(node.span.end as usize);
            if merges { merged.push(Entry { key, node }) } else { self.entries.push(Entry { key, node }) }
        }
    }

    /// A block container's end event stands at the next token, which is no part of it.
    fn closing(&self, last_child: usize, event: Range<usize>) -> usize {
        let is_bracket = matches!(self.reader.source.text.get(event.clone()), Some("]" | "}"));
        if is_bracket { event.end } else { last_child }
    }

    /// Keys are text as written, so `on`, `1.10` and `null` stay what they look like.
    fn key(&mut self, event: Event<'a>, range: Range<usize>, depth: usize) -> Checked<Key> {
        let span = self.reader.span(range.clone());
        let written = match &event {
            Event::Scalar { value, anchor_id: 0, .. } => {
                return Ok(Key::new(if range.is_empty() { "" } else { value }, span));
            }
            Event::Scalar { value, .. } => Some(value.as_ref().into()),
            _ => None,
        };
        let text = &self.reader.source.text;
        if text[..range.start].ends_with('{') && text[range.start..].starts_with('{') {
            let finding = self.reader.syntax(range.start - 1, "this is a template's placeholder, not YAML");
            return finding
                .help("check the rendered file and list the template under `exclude`; if it is text, put it in quotes")
                .fail();
        }
        let node = self.node(event, range, depth + 1)?;
        let name = written.or_else(|| node.value.to_text()).unwrap_or_else(|| {
            // A container used as a key may hold values, so it is named by its place.
            self.reader.shadowed.push(node.clone());
            ecow::eco_format!("<key at byte {}>", span.start)
        });
        Ok(Key::new(name, span))
    }

    fn merge(&mut self, own: &Map, merged: &[Entry]) -> Checked<Map> {
        let mut seen: HashSet<&str> = own.entries().iter().map(|entry| entry.key.name.as_str()).collect();
        let mut entries = Vec::new();
        for Entry { key, node } in merged {
            for source in node.one_or_many() {
                if source.as_map().is_none() {
                    return self.reader.syntax(key.span.start as usize, "`<<` merges a map, or a list of maps").fail();
                }
                for entry in source.entries() {
                    if seen.insert(&entry.key.name) {
                        entries.push(entry.clone());
                    } else if entry.node.span.start > key.span.start {
                        self.reader.shadowed.push(entry.node.clone());
                    }
                }
            }
        }
        Ok(entries.into_iter().chain(own.entries().iter().cloned()).collect())
    }
}

fn is_applications(tag: &Tag) -> bool {
    let name = [tag.handle(), tag.suffix()].concat();
    name != "!" && !name.starts_with("tag:yaml.org,2002:")
}
