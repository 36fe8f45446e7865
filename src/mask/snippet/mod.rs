//! One line of a file, masked, without its comments, and clipped around what is pointed at.
//!
//! This module decides what to replace in the line, with `gaps` for what lies between its keys and values. `rewrite`
//! makes the replacements, and `clip` cuts the result to fit a terminal.

mod clip;
mod gaps;
mod rewrite;

use std::ops::Range;

use super::exposure::Exposure;
use super::file::{FileMarks, Stretch};
use super::{Masker, printable};
use crate::diagnostic::{Code, Label, Origin};
use crate::source::strings::range_in;
use crate::source::{Position, Source, Span, paths};
use crate::tree::KeyPath;
use clip::{LEAD, Line, WIDTH};
use rewrite::{Replacement, Rewritten};

/// How far from a label the line is read at all, so that a long line costs no more than a short one.
const REACH: usize = 400;

/// A line as a report shows it.
pub struct Snippet {
    pub file: String,
    /// Where its first label is. The command line has no position.
    pub position: Option<Position>,
    pub text: String,
    /// Each is a range of `text`, with the words that hang from it.
    pub labels: Vec<(Range<usize>, String)>,
}

impl Masker<'_> {
    /// Labels near each other on one line share a snippet.
    pub(super) fn snippets(&self, code: Code, labels: &[&Label]) -> Vec<Snippet> {
        let mut groups: Vec<Vec<&Label>> = Vec::new();
        for &label in labels {
            let source = &self.file(label.span.file).document.source;
            match groups.iter_mut().find(|group| are_near(source, group[0].span, label.span)) {
                Some(group) if group.iter().any(|other| other.span == label.span) => {}
                Some(group) => group.push(label),
                None if source.text.is_empty() => {}
                None => groups.push(vec![label]),
            }
        }
        groups.iter().map(|group| self.snippet(code, group)).collect()
    }

    fn snippet(&self, code: Code, labels: &[&Label]) -> Snippet {
        let first = labels[0].span;
        let marks = self.file(first.file);
        let source = &marks.document.source;

        // An error at the very end is shown after the last line that has something on it.
        let last = source.text.trim_end().len();
        let start = first.range().start.min(last);
        let line = source.line_around(start);
        let window = source.span(line.start.max(start.saturating_sub(REACH))..line.end.min(start + REACH));

        let replacements = self.replacements(&marks, code, window, labels);
        let rewritten = Rewritten::new(&source.text, window.range(), replacements);

        let mut worded = Vec::new();
        for label in labels {
            let Range { start, end } = label.span.range();
            let words = printable(&self.text(&label.words, &KeyPath::default()));
            worded.push((rewritten.range_of(start.min(last)..end.min(last)), words));
        }
        let whole = Line {
            text: rewritten.shown.trim_end().to_owned(),
            labels: worded,
            is_cut_before: window.range().start > line.start,
            is_cut_after: window.range().end < line.end,
        };

        let Line { text, labels, .. } = whole.clipped();
        Snippet { file: printable(&source.name), position: self.place(first, &Origin::default()).start, text, labels }
    }

    fn replacements(&self, marks: &FileMarks, code: Code, window: Span, labels: &[&Label]) -> Vec<Replacement> {
        let document = &marks.document;
        let secrets = self.masked_in(marks).into_iter().flat_map(|spans| spans.within(window));
        let mut replacements = Vec::from_iter(secrets.map(Replacement::mask));

        let bounds = window.range();
        let mut reached = bounds.start;
        for stretch in marks.stretches_in(window) {
            let range = stretch.span.range().start.max(bounds.start)..stretch.span.range().end.min(bounds.end);
            match self.treatment(stretch, code, labels) {
                Treatment::Show => {}
                Treatment::Drop => replacements.push(Replacement::drop(range.clone())),
                Treatment::Mask => replacements.push(Replacement::mask(range.clone())),
                Treatment::MaskUnvouched => replacements.extend(self.unvouched(&document.source, range.clone())),
            }
            gaps::tidy(document, reached..range.start.max(reached), labels, &mut replacements);
            reached = reached.max(range.end);
        }
        if !document.broken {
            gaps::tidy(document, reached..bounds.end, labels, &mut replacements);
        }
        replacements
    }

    fn treatment(&self, stretch: &Stretch, code: Code, labels: &[&Label]) -> Treatment {
        // No schema has vouched for a file while it is being read, and a faulty schema vouches for nothing.
        let is_about_reading = matches!(code, Code::Syntax | Code::DuplicateKey | Code::Encoding);
        let is_faulty = code.is_fatal();
        let is_labelled = labels.iter().any(|label| stretch.holds(label.span));

        match stretch.exposure {
            Exposure::Keyword => Treatment::Show,
            Exposure::Comment => Treatment::Drop,
            _ if is_about_reading => Treatment::Mask,
            Exposure::Name if is_faulty && (is_labelled || self.names_a_path(stretch.span)) => Treatment::Show,
            _ if is_faulty => Treatment::Mask,
            Exposure::Guarded if !is_labelled => Treatment::Mask,
            Exposure::Guarded | Exposure::Data => Treatment::MaskUnvouched,
            Exposure::Identifier | Exposure::Declared | Exposure::Name => Treatment::Show,
        }
    }

    /// Whether a file or folder has the name that is written here. A pattern counts by what precedes its wildcard.
    fn names_a_path(&self, span: Span) -> bool {
        let store = &self.run.store;
        let written = store.written(span);
        let name = written.trim_matches(['"', '\'']).trim_start_matches('!');
        let fixed = name.split(['*', '#']).next().unwrap_or_default();
        let has_only_pattern_left = fixed.len() == name.len() || fixed.ends_with('/') || fixed.contains('.');

        !fixed.is_empty() && has_only_pattern_left && store.files.exists(&paths::join(&store.folder_at(span), fixed))
    }

    /// A command line, or JSON in a variable, is one stretch with many values. What joins those stays.
    fn unvouched(&self, source: &Source, stretch: Range<usize>) -> Vec<Replacement> {
        let span = source.span(stretch.clone());
        let mut vouched = Vec::from_iter(self.vouched.within(span).filter(|part| !part.is_empty()));
        if vouched.is_empty() {
            return if self.vouched.covers(span) { Vec::new() } else { vec![Replacement::mask(stretch)] };
        }
        vouched.reverse();
        vouched.push(stretch.end..stretch.end);

        let mut masks = Vec::new();
        let mut reached = stretch.start;
        for part in vouched {
            let between = source.text.get(reached..part.start).unwrap_or_default();
            let value = between.trim_matches(|c: char| c.is_whitespace() || "\"'=:,[]{}".contains(c));
            if !value.is_empty() {
                masks.push(Replacement::mask(range_in(&source.text, value)));
            }
            reached = part.end;
        }
        masks
    }
}

/// What a snippet does with one stretch of its line.
enum Treatment {
    Show,
    Drop,
    Mask,
    MaskUnvouched,
}

/// `source` is that of `second`.
fn are_near(source: &Source, first: Span, second: Span) -> bool {
    first.file == second.file
        && source.line_around(first.range().start) == source.line_around(second.range().start)
        && first.start.abs_diff(second.start) as usize <= WIDTH - LEAD
}
