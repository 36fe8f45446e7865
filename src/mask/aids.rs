//! What an editor shows beside a finding: its other locations, and edits that mend it. An edit holds nothing of a value.

use std::ops::Range;

use super::{MASK, Masker, SourceLocation};
use crate::diagnostic::{Finding, Fix, Origin, suggest};
use crate::fix;
use crate::parse::{DIRECTIVE, Document, Format};
use crate::source::Position;
use crate::source::strings::range_in;

/// What an editor gets with one diagnostic.
#[derive(Default)]
pub struct Aids {
    /// The schema's rule comes first.
    pub related: Vec<(String, SourceLocation)>,
    /// They edit the finding's own file, and the best comes first.
    pub fixes: Vec<QuickFix>,
}

/// An action that an editor offers for a finding.
pub struct QuickFix {
    pub title: String,
    pub edits: Vec<Edit>,
    /// It mends the fault, and doesn't just silence it.
    pub is_mend: bool,
}

/// A text that takes the place of a range.
pub struct Edit {
    pub range: Range<Position>,
    pub text: String,
}

impl Masker<'_> {
    /// `help` is the finding's, already masked.
    pub(super) fn aids(&self, finding: &Finding, help: Option<&str>) -> Aids {
        let document = &self.file(finding.at.span.file).document;
        let mut fixes = Vec::new();
        if document.source.path().is_some() {
            fixes.extend(requote(document, finding));
            fixes.extend(help.and_then(|help| respell(document, finding, help)));
            fixes.extend(silence(document, finding));
        }
        Aids { related: self.related(finding), fixes }
    }

    fn related(&self, finding: &Finding) -> Vec<(String, SourceLocation)> {
        let origin = Origin::default();
        let mut related = Vec::new();
        for label in finding.rule.iter().chain(&finding.related).chain(&finding.origin.via) {
            related.push((self.text(&label.words, &finding.path), self.place_in_repository(label.span, &origin)));
        }
        if let (Some(field), None) = (finding.field, &finding.rule) {
            related.push(("declared here".to_owned(), self.place_in_repository(field, &origin)));
        }
        related
    }
}

fn edit(document: &Document, range: Range<usize>, text: impl Into<String>) -> Edit {
    Edit { range: document.source.position(range.start)..document.source.position(range.end), text: text.into() }
}

fn requote(document: &Document, finding: &Finding) -> Option<QuickFix> {
    let Range { start, end } = finding.at.span.range();
    let fix = finding.fix.filter(|&fix| fix::keeps_meaning(document, finding.at.span, fix))?;
    Some(match fix {
        Fix::Quote => QuickFix {
            title: "Put it in quotes".to_owned(),
            edits: vec![edit(document, start..start, "\""), edit(document, end..end, "\"")],
            is_mend: true,
        },
        Fix::Unquote => QuickFix {
            title: "Remove the quotes".to_owned(),
            edits: vec![edit(document, start..start + 1, ""), edit(document, end - 1..end, "")],
            is_mend: true,
        },
    })
}

/// Puts what the help suggests in the place of the part of the text that is nearest to it.
fn respell(document: &Document, finding: &Finding, help: &str) -> Option<QuickFix> {
    let meant = suggestion_in(help)?;
    let typed = replaceable_parts(document.source.slice(finding.at.span));

    let wanted = std::iter::once(meant).chain(meant.split('/')).filter(|part| !typed.contains(part));
    let pairs = wanted.flat_map(|new| typed.iter().map(move |old| (*old, new)));
    let near_pairs = pairs.filter(|(old, new)| suggest::nearest(old, [*new]).is_some());
    let (old, new) = near_pairs.min_by_key(|(old, new)| strsim::osa_distance(old, new))?;

    Some(QuickFix {
        title: format!("Change to `{new}`"),
        edits: vec![edit(document, range_in(&document.source.text, old), new)],
        is_mend: true,
    })
}

/// A suggestion that was masked, cut short or escaped is not the text that is meant.
fn suggestion_in(help: &str) -> Option<&str> {
    let quoted = help.strip_prefix("did you mean ")?.strip_suffix('?')?;
    let is_altered = quoted.contains(MASK) || quoted.contains(['…', '\\']);
    if is_altered { None } else { Some(quoted.trim_matches(['`', '"'])) }
}

/// The slip may be in one part of what is written: of a path, a dotted key or a `${…}`.
fn replaceable_parts(written: &str) -> Vec<&str> {
    let whole = written.trim_matches(['"', '\'']);
    let mut parts = vec![whole];
    for part in whole.split(|c: char| c.is_whitespace() || "/${}=:".contains(c)) {
        parts.push(part);
        parts.extend(part.split('.'));
    }
    parts.retain(|part| !part.is_empty() && !part.contains('$'));
    parts
}

fn silence(document: &Document, finding: &Finding) -> Option<QuickFix> {
    if document.format == Format::Json || finding.blocks {
        return None;
    }
    let comment_start = format!("{} {DIRECTIVE} ignore[", document.format.comment_openers().first()?);
    let text = &document.source.text;
    let code = finding.code.name();
    let line = document.source.line_around(finding.at.span.range().start);
    let line_above = text[..line.start].lines().next_back().unwrap_or_default();

    let edit = match line_above.trim_start().strip_prefix(&comment_start) {
        // Only the line right above counts, so the code joins those that are there.
        Some(codes) => edit(document, range_in(text, &codes[..0]), format!("{code}, ")),
        None => {
            let indent = &text[line.start..line.end - text[line.clone()].trim_start().len()];
            let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
            edit(document, line.start..line.start, format!("{indent}{comment_start}{code}]{line_end}"))
        }
    };
    Some(QuickFix { title: format!("Ignore `{code}` on this line"), edits: vec![edit], is_mend: false })
}
