//! What all readers share: errors, limits and repeated keys.

use std::ops::Range;

use ecow::EcoString;
use indexmap::IndexMap;

use super::dialect::Dialect;
use crate::diagnostic::{Checked, Code, Finding, Text, text};
use crate::source::strings::offset_in;
use crate::source::{Source, Span};
use crate::tree::{Entry, Key, KeyPath, Map, Node, Segment};

pub const MAX_DEPTH: usize = 128;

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
        let (problems, remarks, shadowed, aliased, tags) = Default::default();
        Self { source, dialect, problems, remarks, shadowed, aliased, tags }
    }

    pub fn remark(&mut self, value: Span, message: impl Into<Text>, help: &'static str) {
        self.remarks.push(Finding::new(Code::SurprisingValue, value, message).help(help));
    }

    /// For offsets that are known to be on character boundaries.
    pub fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.source.id, range)
    }

    pub fn syntax(&self, offset: usize, message: impl Into<Text>) -> Finding {
        Finding::new(Code::Syntax, self.source.span(offset..offset), message)
    }

    pub fn too_deep<T>(&self, offset: usize, levels: usize) -> Checked<T> {
        Finding::new(Code::Limit, self.source.span(offset..offset), text!("nested more than {} levels deep", levels))
            .fail()
    }

    /// Of a repeated key the last value stays, as in most loaders.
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

    /// Completes the paths of what was found under `segment`. Doing it on the way out costs a sound file nothing.
    pub fn prefix_paths(&mut self, since: usize, segment: impl Fn() -> Segment) {
        for problem in &mut self.problems[since..] {
            problem.path.0.insert(0, segment());
        }
    }
}

/// Each line without its end, and its offset.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split(['\n', '\r']).map(move |line| (offset_in(text, line), line)).filter(move |(start, _)| {
        let between_cr_and_lf = *start > 0 && text.as_bytes()[start - 1..].starts_with(b"\r\n");
        !between_cr_and_lf
    })
}

/// `text` up to a comment that follows a blank.
pub fn before_comment<'a>(text: &'a str, openers: &[char]) -> &'a str {
    let comment = text.match_indices(openers).find(|(at, _)| text[..*at].ends_with([' ', '\t']));
    comment.map_or(text, |(at, _)| &text[..at])
}
