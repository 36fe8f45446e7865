//! The state and the helpers that the readers of all formats share: errors, limits, repeated keys and lines.

use std::ops::Range;

use ecow::EcoString;
use indexmap::IndexMap;

use super::dialect::Dialect;
use crate::diagnostic::{Checked, Code, Finding, Text, text};
use crate::source::strings::{offset_in, range_in};
use crate::source::{Source, Span};
use crate::tree::{Entry, Key, KeyPath, Map, Node, Segment};

/// No tree is nested deeper than this, so code that walks one may recurse.
pub const MAX_DEPTH: usize = 128;

/// One text that is being read, and all that is found in it apart from its tree. The lists end up in the `Document`,
/// which describes them.
pub struct Reader<'a> {
    pub source: &'a Source,
    pub dialect: &'static Dialect,
    pub problems: Vec<Finding>,
    pub remarks: Vec<Finding>,
    pub shadowed: Vec<Node>,
    pub aliased: Vec<Span>,
    pub tags: Vec<(Span, String)>,
}

impl<'a> Reader<'a> {
    pub fn new(source: &'a Source, dialect: &'static Dialect) -> Self {
        Self {
            source,
            dialect,
            problems: Vec::new(),
            remarks: Vec::new(),
            shadowed: Vec::new(),
            aliased: Vec::new(),
            tags: Vec::new(),
        }
    }

    /// Adds a warning about one value, which counts only if the service gets that value.
    pub fn remark(&mut self, value: Span, message: impl Into<Text>, help: &'static str) {
        self.remarks.push(Finding::new(Code::SurprisingValue, value, message).help(help));
    }

    /// Makes a span from offsets that are known to be on character boundaries.
    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.source.id, range)
    }

    /// Makes the span of `part`, which must be a slice of the text.
    pub fn span_of(&self, part: &str) -> Span {
        self.span(range_in(&self.source.text, part))
    }

    /// Makes a syntax error at the start of `part`, which must be a slice of the text.
    pub fn syntax_at(&self, part: &str, message: impl Into<Text>) -> Finding {
        self.syntax(offset_in(&self.source.text, part), message)
    }

    pub fn syntax(&self, offset: usize, message: impl Into<Text>) -> Finding {
        Finding::new(Code::Syntax, self.source.span(offset..offset), message)
    }

    pub fn past_limit<T>(&self, offset: usize, message: impl Into<Text>) -> Checked<T> {
        Finding::new(Code::Limit, self.source.span(offset..offset), message).fail()
    }

    pub fn too_deep<T>(&self, offset: usize, levels: usize) -> Checked<T> {
        self.past_limit(offset, text!("nested more than {} levels deep", levels))
    }

    /// Makes a map, and reports each repeated key. Its last value stays, as in most loaders.
    pub fn map(&mut self, entries: impl ExactSizeIterator<Item = Entry>) -> Map {
        let map = Map::new(entries);
        if !map.has_repeats() {
            return map;
        }
        let mut kept: IndexMap<EcoString, Entry> = IndexMap::new();
        for entry in map.entries() {
            if let Some(earlier) = kept.insert(entry.key.name.clone(), entry.clone()) {
                self.repeated(earlier, &entry.key, KeyPath::of_key(&entry.key.name));
            }
        }
        Map::new(kept.into_values())
    }

    pub fn repeated(&mut self, earlier: Entry, again: &Key, path: KeyPath) {
        let finding = Finding::new(Code::DuplicateKey, again.span, "this key is set twice")
            .path(path)
            .label("set again here")
            .related(earlier.key.span, "first set here")
            .help("keep one of them: some loaders take the last, and others refuse the file");
        self.problems.push(finding);
        self.shadowed.push(earlier.node);
    }

    /// Puts `segment` before the path of each problem from the index `since` on. Paths are built on the way out of
    /// the tree, which costs a sound file nothing.
    pub fn prefix_paths(&mut self, since: usize, segment: impl Fn() -> Segment) {
        for problem in &mut self.problems[since..] {
            problem.path.0.insert(0, segment());
        }
    }
}

/// Gives each line's offset, and its text without its end.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split(['\n', '\r']).map(move |line| (offset_in(text, line), line)).filter(move |(start, _)| {
        let between_cr_and_lf = *start > 0 && text.as_bytes()[start - 1..].starts_with(b"\r\n");
        !between_cr_and_lf
    })
}

/// Cuts `text` at the first comment that follows a blank.
pub fn before_comment<'a>(text: &'a str, openers: &[char]) -> &'a str {
    let comment = text.match_indices(openers).find(|(at, _)| text[..*at].ends_with([' ', '\t']));
    comment.map_or(text, |(at, _)| &text[..at])
}
