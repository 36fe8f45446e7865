//! What an editor shows beside a finding: its other places, and edits that mend it. An edit holds nothing of a value.

use std::ops::Range;

use super::{MASK, Masker, Place};
use crate::diagnostic::{Finding, Fix, Origin, suggest};
use crate::fix;
use crate::parse::{DIRECTIVE, Document, Format};
use crate::source::Position;
use crate::source::strings::range_in;

#[derive(Default)]
pub struct Aids {
    /// The schema's rule first.
    pub related: Vec<(String, Place)>,
    /// In the finding's own file, the best first.
    pub fixes: Vec<QuickFix>,
}

pub struct QuickFix {
    pub title: String,
    pub edits: Vec<Edit>,
    /// It mends the fault, and doesn't just silence it.
    pub is_mend: bool,
}

pub struct Edit {
    pub range: Range<Position>,
    pub text: String,
}

impl Masker<'_> {
    /// `help` is the finding's, already masked.
    pub(super) fn aids(&self, finding: &Finding, help: Option<&str>) -> Aids {
        let written = |span| self.place(self.run.store.in_repository(span), &Origin::default());
        let labels = finding.rule.iter().chain(&finding.related).chain(&finding.origin.via);
        let mut related =
            Vec::from_iter(labels.map(|label| (self.text(&label.words, &finding.path), written(label.span))));
        related.extend(
            finding.field.filter(|_| finding.rule.is_none()).map(|span| ("declared here".to_owned(), written(span))),
        );
        let document = &self.file(finding.at.span.file).document;
        let fixes = [
            requote(document, finding),
            help.and_then(|help| respell(document, finding, help)),
            silence(document, finding),
        ];
        Aids { related, fixes: fixes.into_iter().flatten().filter(|_| document.source.path().is_some()).collect() }
    }
}

fn edit(document: &Document, range: Range<usize>, text: impl Into<String>) -> Edit {
    Edit { range: document.source.position(range.start)..document.source.position(range.end), text: text.into() }
}

fn requote(document: &Document, finding: &Finding) -> Option<QuickFix> {
    let Range { start, end } = finding.at.span.range();
    let (title, edits) = match finding.fix.filter(|&fix| fix::keeps_meaning(document, finding.at.span, fix))? {
        Fix::Quote => ("Put it in quotes", [start..start, end..end].map(|range| edit(document, range, "\""))),
        Fix::Unquote => ("Remove the quotes", [start..start + 1, end - 1..end].map(|range| edit(document, range, ""))),
    };
    Some(QuickFix { title: title.to_owned(), edits: edits.into(), is_mend: true })
}

/// The slip may be one part of what is written: of a path, a dotted key or a `${…}`.
fn respell(document: &Document, finding: &Finding, help: &str) -> Option<QuickFix> {
    let quoted = help
        .strip_prefix("did you mean ")?
        .strip_suffix('?')
        .filter(|meant| !meant.contains(MASK) && !meant.contains(['…', '\\']))?;
    let (meant, written) = (quoted.trim_matches(['`', '"']), document.source.slice(finding.at.span));
    let whole = written.trim_matches(['"', '\'']);
    let parts = whole
        .split(|c: char| c.is_whitespace() || "/${}=:".contains(c))
        .flat_map(|part| [part].into_iter().chain(part.split('.')));
    let typed = Vec::from_iter([whole].into_iter().chain(parts).filter(|part| !part.is_empty() && !part.contains('$')));
    let wanted = [meant].into_iter().chain(meant.split('/')).filter(|part| !typed.contains(part));
    let pairs = wanted
        .flat_map(|new| typed.iter().map(move |old| (*old, new)))
        .filter(|(old, new)| suggest::nearest(old, [*new]).is_some());
    let (old, new) = pairs.min_by_key(|(old, new)| strsim::osa_distance(old, new))?;
    Some(QuickFix {
        title: format!("Change to `{new}`"),
        edits: vec![edit(document, range_in(&document.source.text, old), new)],
        is_mend: true,
    })
}

fn silence(document: &Document, finding: &Finding) -> Option<QuickFix> {
    let opener =
        document.format.comment_openers().first().filter(|_| document.format != Format::Json && !finding.blocks)?;
    let (text, code) = (&document.source.text, finding.code.name());
    let line = document.source.line_around(finding.at.span.range().start);
    let (start, above) =
        (format!("{opener} {DIRECTIVE} ignore["), text[..line.start].lines().next_back().unwrap_or_default());
    let edit = match above.trim_start().strip_prefix(&start) {
        // Only the line right above counts, so the code joins those that are there.
        Some(codes) => edit(document, range_in(text, &codes[..0]), format!("{code}, ")),
        None => {
            let indent = &text[line.start..line.end - text[line.clone()].trim_start().len()];
            edit(
                document,
                line.start..line.start,
                format!("{indent}{start}{code}]{}", if text.contains("\r\n") { "\r\n" } else { "\n" }),
            )
        }
    };
    Some(QuickFix { title: format!("Ignore `{code}` on this line"), edits: vec![edit], is_mend: false })
}
