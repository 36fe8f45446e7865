//! Builds trees from the events of `granit-parser`, which reads all of YAML.

use std::ops::Range;

use foldhash::{HashMap, HashSet};
use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, StrInput, Tag};

use super::aliases::{Aliases, Excess};
use super::dialects;
use super::scalars::plain;
use crate::diagnostic::{Checked, phrase, text};
use crate::parse::dialect::{Documents, Tags};
use crate::parse::reader::{MAX_DEPTH, Reader};
use crate::tree::{Entry, Form, Key, Map, Node, Number, Segment, Value};

/// The parser's number for the anchor of a node that has none.
const NO_ANCHOR: usize = 0;

/// Reads some whole lines for the shortcut, as if they were a file. Returns `None` if they hold anything that bears on
/// the rest of the file, such as an anchor, or anything that must be reported.
pub fn read_part(outer: &Reader<'_>, lines: Range<usize>, depth: usize) -> Option<Node> {
    let mut reader = Reader::new(outer.source, outer.dialect);
    let mut builder = Builder::new(&mut reader, lines);

    let _stream_start = builder.next().ok()?;
    let _document_start = builder.next().ok()?;
    let (event, range) = builder.next().ok()?;
    let node = builder.node(event, range, depth).ok()?;
    let (Event::DocumentEnd { .. }, _) = builder.next().ok()? else { return None };
    let (Event::StreamEnd { .. }, _) = builder.next().ok()? else { return None };

    let stands_alone = builder.anchors.is_empty()
        && reader.problems.is_empty()
        && reader.remarks.is_empty()
        && reader.tags.is_empty()
        && reader.shadowed.is_empty();
    stands_alone.then_some(node)
}

/// Reads the whole file, and gives a root for each document that is not empty.
pub fn read(reader: &mut Reader<'_>) -> Checked<Vec<Node>> {
    let mut builder = Builder::new(reader, 0..reader.source.text.len());
    let mut roots = Vec::new();
    let mut empty_document = None;
    loop {
        let (event, range) = builder.next()?;
        match event {
            Event::StreamEnd { .. } => break,
            Event::StreamStart { .. } | Event::DocumentStart { .. } | Event::DocumentEnd { .. } => continue,
            _ => {}
        }
        let root = builder.node(event, range, 0)?;
        if is_absent(&root) {
            empty_document = Some(root);
        } else {
            roots.push(root);
        }
    }

    // A loader that takes one document refuses even an empty second one, so that is kept to be reported.
    if roots.len() == 1 && builder.reader.dialect.yaml.documents == Documents::One {
        roots.extend(empty_document);
    }
    Ok(roots)
}

/// Whether nothing at all is written for the node, not even `null` or `~`.
fn is_absent(node: &Node) -> bool {
    node.span.is_empty() && node.is_null()
}

struct Builder<'r, 'a> {
    reader: &'r mut Reader<'a>,
    parser: Parser<'a, StrInput<'a>>,
    anchors: HashMap<usize, Node>,
    aliases: Aliases,
    /// The offset in the file of the text that the parser was given.
    start: usize,
    /// The children of all open containers, so that each container is allocated once, at its size.
    entries: Vec<Entry>,
    items: Vec<Node>,
}

impl<'r, 'a> Builder<'r, 'a> {
    fn new(reader: &'r mut Reader<'a>, lines: Range<usize>) -> Self {
        let start = lines.start;
        let options = granit_parser::options! { emit_comments: false };
        let parser = Parser::new_from_str_with_options(&reader.source.text[lines], options);
        Self {
            reader,
            parser,
            anchors: HashMap::default(),
            aliases: Aliases::default(),
            start,
            entries: Vec::new(),
            items: Vec::new(),
        }
    }

    /// Gives the next event, with its range in the whole file.
    fn next(&mut self) -> Checked<(Event<'a>, Range<usize>)> {
        match self.parser.next() {
            Some(Ok((event, span))) => {
                let mut range = span.byte_range().map_or(0..0, |own| self.start + own.start..self.start + own.end);
                if let Event::Scalar { style: ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. }, .. } = event {
                    // The parser counts the blank lines after a block scalar as part of it.
                    let block = self.reader.source.text.get(range.clone()).unwrap_or_default();
                    range.end = range.start + block.trim_end().len();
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

    /// Reads the node that `event` starts.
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
        if let Some(tag) = tag.filter(|tag| is_custom(tag)) {
            self.apply_custom_tag(&mut node, &tag)?;
        }
        if anchor != NO_ANCHOR {
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    fn apply_custom_tag(&mut self, node: &mut Node, tag: &Tag) -> Checked<()> {
        match self.reader.dialect.yaml.tags {
            Tags::Kept => {
                node.form = Form::Tagged;
                self.reader.tags.push((node.span, tag.suffix().to_owned()));
            }
            Tags::Dropped => {
                let message = "the loader drops this value's tag, and takes the rest as it is";
                self.reader.remark(node.span, message, "remove the tag");
            }
            Tags::Refused => {
                let finding = self.reader.syntax(node.span.range().start, "the loader doesn't know this value's tag");
                return finding.help("if it is text that starts with `!`, put it in quotes").fail();
            }
        }
        Ok(())
    }

    fn scalar(&self, text: &str, style: ScalarStyle, tag: Option<&Tag>, range: Range<usize>) -> Checked<Node> {
        let (mut value, mut form) = match style {
            ScalarStyle::Plain { .. } if range.is_empty() => (Value::Null, Form::Bare),
            ScalarStyle::Plain { .. } => dialects::scalar(self.reader.dialect.yaml.scalars, text),
            ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. } => (Value::String(text.into()), Form::Block),
            _ => (Value::String(text.into()), Form::Typed),
        };
        if let Some(tag) = tag.filter(|tag| !is_custom(tag)) {
            value = self.by_standard_tag(text, tag, &range)?;
            if form != Form::Block {
                form = Form::Typed;
            }
        }
        Ok(Node { value, span: self.reader.span(range), form })
    }

    /// Reads a scalar as the type that a tag such as `!!int` names. Any other of YAML's own tags gives a string.
    fn by_standard_tag(&self, text: &str, tag: &Tag, range: &Range<usize>) -> Checked<Value> {
        let (untagged, _) = plain(text);
        Ok(match (tag.core_suffix(), untagged) {
            (Some("int"), whole @ Value::Number(Number::Int(_) | Number::Large(_))) => whole,
            (Some("float"), number @ Value::Number(_)) => number,
            (Some("bool"), flag @ Value::Bool(_)) => flag,
            (Some("null"), Value::Null) => Value::Null,
            (Some(name @ ("int" | "float" | "bool" | "null")), _) => {
                let message = text!("the value doesn't fit its `!!{}` tag", phrase(name));
                return self.reader.syntax(range.start, message).fail();
            }
            _ if range.is_empty() => Value::String("".into()),
            _ => Value::String(text.into()),
        })
    }

    /// The node keeps the anchor's spans: that is where it is edited, and where a secret must be masked.
    fn alias(&mut self, anchor: usize, range: Range<usize>, depth: usize) -> Checked<Node> {
        let Some(node) = self.anchors.get(&anchor) else {
            return self.reader.past_limit(range.start, "this alias is inside its own anchor, so the value has no end");
        };
        match self.aliases.admit(node, depth) {
            Err(Excess::Values) => {
                return self.reader.past_limit(range.start, "aliases add more than 1,000,000 values to this file");
            }
            Err(Excess::Depth) => return self.reader.too_deep(range.start, MAX_DEPTH),
            Ok(()) => {}
        }
        self.reader.aliased.push(node.span);
        Ok(node.clone())
    }

    fn sequence(&mut self, opening: Range<usize>, depth: usize) -> Checked<Node> {
        let first = self.items.len();
        let mut end = opening.end;
        loop {
            let (event, range) = self.next()?;
            if matches!(event, Event::SequenceEnd { .. }) {
                let span = self.reader.span(opening.start..self.closing(end, range));
                return Ok(Node::new(Value::Array(self.items.drain(first..).collect()), span));
            }
            end = end.max(range.end);

            let index = self.items.len() - first;
            let earlier_problems = self.reader.problems.len();
            let item = self.node(event, range, depth + 1)?;
            self.reader.prefix_paths(earlier_problems, || Segment::Index(index));

            end = end.max(item.span.end as usize);
            self.items.push(item);
        }
    }

    fn mapping(&mut self, opening: Range<usize>, depth: usize) -> Checked<Node> {
        let first = self.entries.len();
        let mut end = opening.end;
        let mut merged = Vec::new();
        loop {
            let (event, range) = self.next()?;
            if matches!(event, Event::MappingEnd { .. }) {
                let own = self.reader.map(self.entries.drain(first..));
                let map = if merged.is_empty() { own } else { self.merge(&own, &merged)? };
                return Ok(Node::new(Value::Map(map), self.reader.span(opening.start..self.closing(end, range))));
            }
            let is_merge = self.reader.dialect.yaml.merges && is_merge_key(&event);
            let key = self.key(event, range, depth)?;

            let (event, range) = self.next()?;
            end = end.max(range.end);
            let earlier_problems = self.reader.problems.len();
            let mut node = self.node(event, range, depth + 1)?;
            if node.as_array().is_some() {
                self.include_first_dash(&mut node);
            } else if is_absent(&node) {
                self.place_absent_value(&mut node, &key);
            }
            self.reader.prefix_paths(earlier_problems, || Segment::Key(key.name.clone()));

            end = end.max(node.span.end as usize);
            if is_merge {
                merged.push(Entry { key, node });
            } else {
                self.entries.push(Entry { key, node });
            }
        }
    }

    /// The parser starts a list that is not indented under its key after its first dash.
    fn include_first_dash(&mut self, list: &mut Node) {
        let before_list = self.reader.source.text[..list.span.range().start].trim_end_matches(' ');
        let Some(before_dash) = before_list.strip_suffix('-') else { return };
        if !before_dash.ends_with([' ', '\n', '\r']) {
            return;
        }
        let reported = list.span;
        list.span.start = before_dash.len() as u32;
        // A tag is found by its node's span.
        if let Some((tagged, _)) = self.reader.tags.last_mut()
            && *tagged == reported
        {
            *tagged = list.span;
        }
    }

    /// The parser puts an absent value at the next token. It belongs at the end of its key.
    fn place_absent_value(&self, node: &mut Node, key: &Key) {
        node.span = key.span.part(key.span.len()..0);
        let has_colon = self.reader.source.text[key.span.range().end..].trim_start().starts_with(':');
        if !has_colon {
            node.form = Form::Unwritten;
        }
    }

    /// Finds where a container ends. A block container's end event stands at the next token, which is no part of it.
    fn closing(&self, last_child: usize, event: Range<usize>) -> usize {
        let is_bracket = matches!(self.reader.source.text.get(event.clone()), Some("]" | "}"));
        if is_bracket { event.end } else { last_child }
    }

    /// Keys are text as written, so `on`, `1.10` and `null` stay what they look like.
    fn key(&mut self, event: Event<'a>, range: Range<usize>, depth: usize) -> Checked<Key> {
        let span = self.reader.span(range.clone());
        let written = match &event {
            Event::Scalar { value, anchor_id: NO_ANCHOR, .. } => {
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
        if let Some(name) = written.or_else(|| node.value.to_text()) {
            return Ok(Key::new(name, span));
        }
        // A container used as a key may hold values, so it is named by its place.
        self.reader.shadowed.push(node);
        Ok(Key::new(ecow::eco_format!("<key at byte {}>", span.start), span))
    }

    /// Adds the entries of a map's `<<` keys to its own. Its own win, and then those that are merged first.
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
                        // It is written here and not at an anchor, so no other part of the tree has it.
                        self.reader.shadowed.push(entry.node.clone());
                    }
                }
            }
        }
        Ok(entries.into_iter().chain(own.entries().iter().cloned()).collect())
    }
}

fn is_merge_key(event: &Event<'_>) -> bool {
    matches!(event, Event::Scalar { value, style: ScalarStyle::Plain { .. }, .. } if value == "<<")
}

/// Whether the tag is an application's, such as `!vault`, and not one of YAML's own.
fn is_custom(tag: &Tag) -> bool {
    let name = [tag.handle(), tag.suffix()].concat();
    name != "!" && !name.starts_with("tag:yaml.org,2002:")
}
