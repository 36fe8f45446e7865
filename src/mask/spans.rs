//! A set of places in files.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::source::{FileId, Span};

/// Start to end, with overlapping spans joined. An empty span counts too: that a secret is empty is its length.
#[derive(Default)]
pub struct Spans(BTreeMap<(FileId, u32), u32>);

impl Spans {
    pub fn insert(&mut self, mut span: Span) {
        while let Some(known) = self.last_touching(span) {
            self.0.remove(&(known.file, known.start));
            (span.start, span.end) = (span.start.min(known.start), span.end.max(known.end));
        }
        self.0.insert((span.file, span.start), span.end);
    }

    pub fn touches(&self, span: Span) -> bool {
        self.last_touching(span).is_some()
    }

    pub fn covers(&self, span: Span) -> bool {
        let last = self.0.range((span.file, 0)..=(span.file, span.start)).next_back();
        last.is_some_and(|(_, &end)| span.end <= end)
    }

    /// Those that reach into `span`, cut to it, from the last to the first.
    pub fn within(&self, span: Span) -> impl Iterator<Item = Range<usize>> {
        let before = self.0.range((span.file, 0)..=(span.file, span.end)).rev();
        let reaching = before.take_while(move |&(_, &end)| end >= span.start).map(move |(&(file, start), &end)| Span {
            file,
            start,
            end,
        });
        reaching.map(move |known| known.start.max(span.start) as usize..known.end.min(span.end) as usize)
    }

    fn last_touching(&self, span: Span) -> Option<Span> {
        let last_start = if span.is_empty() { span.start } else { span.end - 1 };
        let (&(file, start), &end) = self.0.range((span.file, 0)..=(span.file, last_start)).next_back()?;
        (end > span.start || start == span.start).then_some(Span { file, start, end })
    }
}

impl Extend<Span> for Spans {
    fn extend<I: IntoIterator<Item = Span>>(&mut self, spans: I) {
        spans.into_iter().for_each(|span| self.insert(span));
    }
}

impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut set = Self::default();
        set.extend(spans);
        set
    }
}
