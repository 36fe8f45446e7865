//! One line of a file, masked, without its comments, and clipped around what is pointed at.

use std::ops::Range;

use super::exposure::Exposure;
use super::file::FileMarks;
use super::{MASK, Masker, printable};
use crate::diagnostic::{Code, Label};
use crate::parse::Format;
use crate::source::strings::range_in;
use crate::source::{Position, Source, Span, paths};
use crate::tree::KeyPath;

/// How far from a label the line is read at all, so that a long line costs no more than a short one.
const REACH: usize = 400;
/// With the gutter, this fits 80 columns.
const WIDTH: usize = 72;
const LEAD: usize = 24;
/// The `╰── ` before a label's words.
const ELBOW: usize = 4;

pub struct Snippet {
    pub file: String,
    /// Of its first label. Nothing for the command line.
    pub position: Option<Position>,
    pub text: String,
    pub labels: Labels,
}

type Labels = Vec<(Range<usize>, String)>;

/// What takes the place of some bytes of the line.
type Edit = (Range<usize>, &'static str);

impl Masker<'_> {
    /// Labels near each other on one line share a snippet.
    pub(super) fn snippets(&self, code: Code, labels: &[&Label]) -> Vec<Snippet> {
        let mut groups: Vec<Vec<&Label>> = Vec::new();
        for &label in labels {
            let source = &self.file(label.span.file).document.source;
            let line_of = |span: Span| source.line_around(span.range().start);
            let is_near = |other: &Label| {
                other.span.file == label.span.file
                    && line_of(other.span) == line_of(label.span)
                    && other.span.start.abs_diff(label.span.start) as usize <= WIDTH - LEAD
            };
            match groups.iter_mut().find(|group| is_near(group[0])) {
                Some(group) if group.iter().any(|other| other.span == label.span) => {}
                Some(group) => group.push(label),
                None if source.text.is_empty() => {}
                None => groups.push(vec![label]),
            }
        }
        groups.iter().map(|group| self.snippet(code, group)).collect()
    }

    fn snippet(&self, code: Code, labels: &[&Label]) -> Snippet {
        let marks = self.file(labels[0].span.file);
        let source = &marks.document.source;
        // An error at the very end is shown after the last line that has something on it.
        let last = source.text.trim_end().len();
        let ranges: Vec<Range<usize>> = labels
            .iter()
            .map(|label| label.span.range())
            .map(|range| range.start.min(last)..range.end.min(last))
            .collect();
        let (start, line) = (ranges[0].start, source.line_around(ranges[0].start));
        let window =
            source.span(line.start.max(start.saturating_sub(REACH))..line.end.min(start + REACH).max(line.start));
        let mut edits = self.edits(&marks, code, window, labels);
        edits.sort_by_key(|(range, _)| (range.start, std::cmp::Reverse(range.end)));
        let (text, ranges) = apply(&source.text, window.range(), &edits, ranges);
        let worded = ranges
            .into_iter()
            .zip(labels.iter().map(|label| printable(&self.text(&label.words, &KeyPath::default()))))
            .collect();
        let (text, clipped) =
            clip(text.trim_end(), worded, window.range().start > line.start, window.range().end < line.end);
        let place = self.place(labels[0].span, &crate::diagnostic::Origin::default());
        Snippet { file: printable(&source.name), position: place.start, text, labels: clipped }
    }

    fn edits(&self, marks: &FileMarks, code: Code, window: Span, labels: &[&Label]) -> Vec<Edit> {
        let document = &marks.document;
        // No schema has vouched for a file while it is being read.
        let is_about_reading = matches!(code, Code::Syntax | Code::DuplicateKey | Code::Encoding);
        let is_labelled =
            |span: Span| labels.iter().any(|label| span.start <= label.span.start && label.span.end <= span.end);
        let mut edits: Vec<Edit> = [&self.hidden, &self.veiled, &marks.hidden, &marks.parts]
            .into_iter()
            .flat_map(|spans| spans.within(window))
            .map(|range| (range, MASK))
            .collect();
        let mut reached = window.range().start;
        for token in marks.tokens_in(window) {
            let range =
                token.span.range().start.max(window.range().start)..token.span.range().end.min(window.range().end);
            let is_about_it = is_labelled(token.span);
            match token.exposure {
                Exposure::Keyword => {}
                Exposure::Comment => edits.push((range.clone(), "")),
                Exposure::Name
                    if !is_about_reading && (is_about_it || !code.is_fatal() || self.names_a_path(token.span)) => {}
                _ if is_about_reading || code.is_fatal() => edits.push((range.clone(), MASK)),
                Exposure::Guarded if !is_about_it => edits.push((range.clone(), MASK)),
                Exposure::Guarded | Exposure::Data => edits.extend(self.unvouched(&document.source, range.clone())),
                Exposure::Name | Exposure::Declared | Exposure::Identifier => {}
            }
            tidy_gap(&document.source.text, reached..range.start.max(reached), document.format, labels, &mut edits);
            reached = reached.max(range.end);
        }
        if !document.broken {
            tidy_gap(&document.source.text, reached..window.range().end, document.format, labels, &mut edits);
        }
        edits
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

    /// A command line, or JSON in a variable, is one token with many values. What joins those stays.
    fn unvouched(&self, source: &Source, token: Range<usize>) -> Vec<Edit> {
        let mut vouched =
            Vec::from_iter(self.vouched.within(source.span(token.clone())).filter(|part| !part.is_empty()));
        if vouched.is_empty() {
            return Vec::from_iter((!self.vouched.covers(source.span(token.clone()))).then_some((token, MASK)));
        }
        vouched.reverse();
        let starts = std::iter::once(token.start).chain(vouched.iter().map(|part| part.end));
        let ends = vouched.iter().map(|part| part.start).chain([token.end]);
        let gaps = starts.zip(ends).filter_map(|(start, end)| source.text.get(start..end));
        let rests = gaps.map(|gap| gap.trim_matches(|c: char| c.is_whitespace() || "\"'=:,[]{}".contains(c)));
        rests.filter(|rest| !rest.is_empty()).map(|rest| (range_in(&source.text, rest), MASK)).collect()
    }
}

/// Between tokens, drops comments, and the names of anchors and tags: `password: &abc` is one of those.
fn tidy_gap(text: &str, gap: Range<usize>, format: Format, labels: &[&Label], edits: &mut Vec<Edit>) {
    // The comments in code are tokens.
    let Some(between) = text.get(gap.clone()).filter(|_| !matches!(format, Format::Code(_))) else { return };
    let openers = format.comment_openers();
    let comment = openers.iter().filter_map(|opener| between.find(opener)).min();
    let closed = between.rfind("*/").filter(|_| openers.contains(&"/*")).map(|at| at + 2);
    let dropped = match (comment, closed) {
        (Some(start), Some(end))
            if !between.contains("//") && between.matches("/*").count() == between.matches("*/").count() =>
        {
            start.min(end)..end
        }
        (_, Some(_)) => 0..between.len(),
        (Some(start), None) => start..between.len(),
        (None, None) => between.len()..between.len(),
    };
    let (start, end) = (gap.start + dropped.start, gap.start + dropped.end);
    // A comment that names a schema is what its finding is about.
    match labels
        .iter()
        .map(|label| label.span.range())
        .find(|label| start < label.start && label.start < end && !label.is_empty())
    {
        Some(label) => {
            let url = text.get(label.clone()).unwrap_or_default();
            edits.extend(
                crate::diagnostic::credentials::url_secrets(url)
                    .into_iter()
                    .map(|part| (label.start + part.start..label.start + part.end, MASK)),
            );
            edits.push((label.end.min(end)..end, ""));
        }
        None if start < end => edits.push((start..end, "")),
        None => {}
    }
    if format == Format::Yaml {
        let words = between[..dropped.start]
            .split_whitespace()
            .filter_map(|word| Some(&word[word.find(['&', '!', '*'])? + 1..]));
        edits.extend(words.map(|name| (range_in(text, name.trim_end_matches([',', '}', ']'])), "…")));
    }
}

/// The window's text after `edits`, and `ranges` moved along with it.
fn apply(text: &str, window: Range<usize>, edits: &[Edit], ranges: Vec<Range<usize>>) -> (String, Vec<Range<usize>>) {
    // For each piece: the bytes it stands for, where it is in the result, and whether it was copied.
    let mut pieces: Vec<(Range<usize>, Range<usize>, bool)> = Vec::new();
    let (mut shown, mut reached) = (String::new(), window.start);
    let plain = |range: Range<usize>| {
        printable(
            &text[text.ceil_char_boundary(range.start)
                ..text.floor_char_boundary(range.end).max(text.ceil_char_boundary(range.start))]
                .replace('\t', " "),
        )
    };
    for (range, replacement) in edits.iter().chain([&(window.end..window.end, "")]) {
        match pieces.last_mut() {
            Some(last)
                if range.start < reached
                    || (range.start == reached && shown.ends_with(MASK) && *replacement == MASK) =>
            {
                last.0.end = last.0.end.max(range.end)
            }
            _ => {
                for (bytes, new, is_copy) in [
                    (reached..range.start, plain(reached..range.start), true),
                    (range.clone(), (*replacement).to_owned(), false),
                ] {
                    pieces.push((bytes, shown.len()..shown.len() + new.len(), is_copy));
                    shown.push_str(&new);
                }
            }
        }
        reached = reached.max(range.end);
    }
    let moved = |offset: usize, is_end: bool| {
        let offset = offset.clamp(window.start, window.end);
        let holds = |bytes: &Range<usize>| {
            if is_end {
                bytes.start < offset && offset <= bytes.end
            } else {
                bytes.contains(&offset) || *bytes == (offset..offset)
            }
        };
        match pieces.iter().find(|(bytes, ..)| holds(bytes)) {
            Some((bytes, place, true)) => place.start + plain(bytes.start..offset).len(),
            Some((_, place, false)) => {
                if is_end {
                    place.end
                } else {
                    place.start
                }
            }
            None => {
                if offset == window.start {
                    0
                } else {
                    shown.len()
                }
            }
        }
    };
    let ranges = ranges
        .into_iter()
        .map(|range| moved(range.start, false)..moved(range.end, true).max(moved(range.start, false)))
        .collect();
    (shown, ranges)
}

/// Keeps `WIDTH` characters around the labels. Masking comes first, so the cut tells no secret's length.
fn clip(text: &str, labels: Labels, is_cut_before: bool, is_cut_after: bool) -> (String, Labels) {
    let starts: Vec<usize> = text.char_indices().map(|(at, _)| at).chain([text.len()]).collect();
    let (length, index_of) = (starts.len() - 1, |offset: usize| starts.partition_point(|&start| start < offset));
    let first = index_of(labels.iter().map(|(range, _)| range.start).min().unwrap_or(0));
    let last = index_of(labels.iter().map(|(range, _)| range.end).max().unwrap_or(0)).min(length);
    let from = if last < WIDTH { 0 } else { first.saturating_sub(LEAD).min(length.saturating_sub(WIDTH)) };
    // A label's words hang from its middle, and must fit too.
    let words_end = |(range, words): &(Range<usize>, String)| {
        index_of(range.start).midpoint(index_of(range.end).min(from + WIDTH)) + ELBOW + words.chars().count()
    };
    let overhang =
        labels.iter().filter(|(_, words)| !words.is_empty()).map(words_end).max().unwrap_or(0).saturating_sub(WIDTH);
    let from = from.max(overhang.min(first).min(length));
    let (start, end) = (starts[from], starts[(from + WIDTH).min(length)]);
    let (lead, tail) =
        (if start > 0 || is_cut_before { "…" } else { "" }, if end < text.len() || is_cut_after { "…" } else { "" });
    let moved = |offset: usize| offset.clamp(start, end) - start + lead.len();
    (
        format!("{lead}{}{tail}", &text[start..end]),
        labels.into_iter().map(|(range, words)| (moved(range.start)..moved(range.end), words)).collect(),
    )
}
