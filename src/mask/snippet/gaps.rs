//! What lies between a line's keys and values. Its punctuation is shown, but a comment there may hold anything.

use std::ops::Range;

use super::rewrite::Replacement;
use crate::diagnostic::{Label, credentials};
use crate::parse::{Document, Format, TemplateSyntax};
use crate::source::strings::range_in;

/// Drops the comments in a gap, and the names of YAML's anchors and tags: `password: &abc` is one of those.
pub fn tidy(document: &Document, gap: Range<usize>, labels: &[&Label], replacements: &mut Vec<Replacement>) {
    // The comments in code are tokens.
    if matches!(document.format, Format::Code(_)) {
        return;
    }
    let text = &document.source.text;
    let Some(between) = text.get(gap.clone()) else { return };

    let comment = comment_in(between, document.format.comment_openers());
    drop_comment(text, gap.start + comment.start..gap.start + comment.end, labels, replacements);

    if matches!(document.format, Format::Yaml | Format::Template(TemplateSyntax::Yaml)) {
        for name in between[..comment.start].split_whitespace().filter_map(anchor_or_tag) {
            replacements.push(Replacement { range: range_in(text, name), text: "…" });
        }
    }
}

/// The part of a gap that may be comments. With none, it is empty and at the gap's end.
fn comment_in(gap: &str, openers: &[&str]) -> Range<usize> {
    let start = openers.iter().filter_map(|opener| gap.find(opener)).min();
    let block_end = if openers.contains(&"/*") { gap.rfind("*/").map(|at| at + 2) } else { None };
    let has_line_comment = openers.iter().any(|opener| *opener != "/*" && gap.contains(opener));
    let has_only_whole_blocks = !has_line_comment && gap.matches("/*").count() == gap.matches("*/").count();

    match (start, block_end) {
        (Some(start), Some(end)) if has_only_whole_blocks => start.min(end)..end,
        // A block may have started on an earlier line.
        (_, Some(_)) => 0..gap.len(),
        (Some(start), None) => start..gap.len(),
        (None, None) => gap.len()..gap.len(),
    }
}

/// A comment that names a schema is what its finding is about, so it is kept up to the end of that name.
fn drop_comment(text: &str, comment: Range<usize>, labels: &[&Label], replacements: &mut Vec<Replacement>) {
    if comment.is_empty() {
        return;
    }
    let mut ranges = labels.iter().map(|label| label.span.range());
    let Some(name) = ranges.find(|label| comment.start < label.start && label.start < comment.end && !label.is_empty())
    else {
        return replacements.push(Replacement::drop(comment));
    };

    for secret in credentials::url_secrets(text.get(name.clone()).unwrap_or_default()) {
        replacements.push(Replacement::mask(name.start + secret.start..name.start + secret.end));
    }
    replacements.push(Replacement::drop(name.end.min(comment.end)..comment.end));
}

/// The name in `&name`, `*name` or `!name`.
fn anchor_or_tag(word: &str) -> Option<&str> {
    let (_, name) = word.split_once(['&', '!', '*'])?;
    Some(name.trim_end_matches([',', '}', ']']))
}
