//! Cuts a line to fit a terminal. Masking comes first, so the cut tells no secret's length.

use std::ops::Range;

/// With the gutter, this many characters fit 80 columns.
pub const WIDTH: usize = 72;
/// How many characters are kept before the first label.
pub const LEAD: usize = 24;
/// The width of the `╰── ` before a label's words.
const ELBOW: usize = 4;

pub struct Line {
    pub text: String,
    /// Each is a range of `text`, with the words that hang from it.
    pub labels: Vec<(Range<usize>, String)>,
    /// Whether the file's line goes on before and after `text`.
    pub is_cut_before: bool,
    pub is_cut_after: bool,
}

impl Line {
    /// Keeps `WIDTH` characters around the labels, and marks each cut with an ellipsis.
    pub fn clipped(self) -> Self {
        let columns = Columns::of(&self.text);
        let first = self.first_column_to_keep(&columns);
        let start = columns.offset(first);
        let end = columns.offset(first + WIDTH);

        let is_cut_before = self.is_cut_before || start > 0;
        let is_cut_after = self.is_cut_after || end < self.text.len();
        let lead = if is_cut_before { "…" } else { "" };
        let tail = if is_cut_after { "…" } else { "" };

        let mut labels = self.labels;
        for (range, _) in &mut labels {
            for offset in [&mut range.start, &mut range.end] {
                *offset = (*offset).clamp(start, end) - start + lead.len();
            }
        }
        Self { text: format!("{lead}{}{tail}", &self.text[start..end]), labels, is_cut_before, is_cut_after }
    }

    fn first_column_to_keep(&self, columns: &Columns) -> usize {
        let length = columns.count();
        let first = columns.at(self.labels.iter().map(|(range, _)| range.start).min().unwrap_or(0));
        let last = columns.at(self.labels.iter().map(|(range, _)| range.end).max().unwrap_or(0)).min(length);
        let from = if last < WIDTH { 0 } else { first.saturating_sub(LEAD).min(length.saturating_sub(WIDTH)) };

        // A label's words hang from its middle, and must fit too.
        let mut overhang = 0;
        for (range, words) in self.labels.iter().filter(|(_, words)| !words.is_empty()) {
            let middle = columns.at(range.start).midpoint(columns.at(range.end).min(from + WIDTH));
            overhang = overhang.max((middle + ELBOW + words.chars().count()).saturating_sub(WIDTH));
        }
        from.max(overhang.min(first).min(length))
    }
}

/// The offset of each character of a text, and then that of its end.
struct Columns(Vec<usize>);

impl Columns {
    fn of(text: &str) -> Self {
        Self(text.char_indices().map(|(at, _)| at).chain([text.len()]).collect())
    }

    fn count(&self) -> usize {
        self.0.len() - 1
    }

    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start < offset)
    }

    fn offset(&self, column: usize) -> usize {
        self.0[column.min(self.count())]
    }
}
