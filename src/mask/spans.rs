//! A set of spans, which answers whether another span reaches into any of them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::source::{FileId, Span};

/// Maps each span's start to its end. Spans that overlap are joined.
///
/// An empty span counts too, since to show that a secret is empty is to show its length.
#[derive(Default)]
pub struct Spans(BTreeMap<(FileId, u32), u32>);

impl Spans {
    pub fn insert(&mut self, mut span: Span) {
        while let Some(known) = self.last_touching(span) {
            self.0.remove(&(known.file, known.start));
            span.start = span.start.min(known.start);
            span.end = span.end.max(known.end);
        }
        self.0.insert((span.file, span.start), span.end);
    }

    pub fn touches(&self, span: Span) -> bool {
        self.last_touching(span).is_some()
    }

    pub fn covers(&self, span: Span) -> bool {
        self.back_from(span.file, span.start).next().is_some_and(|known| span.end <= known.end)
    }

    /// Gives those that reach into `span`, cut to it, from the last to the first.
    pub fn within(&self, span: Span) -> impl Iterator<Item = Range<usize>> {
        let reaching = self.back_from(span.file, span.end).take_while(move |known| known.end >= span.start);
        reaching.map(move |known| known.start.max(span.start) as usize..known.end.min(span.end) as usize)
    }

    fn last_touching(&self, span: Span) -> Option<Span> {
        let last_offset = if span.is_empty() { span.start } else { span.end - 1 };
        self.back_from(span.file, last_offset)
            .next()
            .filter(|known| known.end > span.start || known.start == span.start)
    }

    /// Gives those that start at or before `offset`, from the last to the first.
    fn back_from(&self, file: FileId, offset: u32) -> impl Iterator<Item = Span> {
        self.0.range((file, 0)..=(file, offset)).rev().map(|(&(file, start), &end)| Span { file, start, end })
    }
}

impl Extend<Span> for Spans {
    fn extend<I: IntoIterator<Item = Span>>(&mut self, spans: I) {
        for span in spans {
            self.insert(span);
        }
    }
}

impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut set = Self::default();
        set.extend(spans);
        set
    }
}
