//! Findings made printable: masked, merged across targets, and put in order.

use indexmap::{IndexMap, IndexSet};

use super::{Aids, MASK, Masked, Masker, Snippet};
use crate::diagnostic::{Code, Finding, Fix, Label, Origin, OriginKind, Severity};
use crate::parse::Role;
use crate::schema::Schema;
use crate::source::{Home, Position, Span};

/// A check that reads a large array would otherwise show all of it.
const MOST_LABELS: usize = 8;

pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    pub summary: Summary,
    /// Empty unless they were asked for.
    pub unchecked: Vec<UncheckedValue>,
    /// How many services the scan saw that no project covers.
    pub uncovered: usize,
    /// The check could not be run.
    pub is_fatal: bool,
    /// The schema whose flags were misused, for its help.
    pub flags_at_fault: Option<Masked<Schema>>,
}

#[derive(Clone, Copy)]
pub struct Summary {
    pub files: usize,
    pub targets: usize,
    pub errors: usize,
    pub warnings: usize,
    pub unchecked: usize,
    /// The findings that a baseline has left out, if there is one.
    pub baselined: Option<usize>,
}

pub struct UncheckedValue {
    pub path: String,
    pub target: Option<String>,
    pub source: Place,
    pub reason: &'static str,
}

pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub path: String,
    pub message: String,
    pub help: Option<String>,
    pub description: Option<String>,
    pub targets: Vec<String>,
    pub source: Place,
    /// In a file: for a value from the command line or a pipe, the field's place in the schema.
    pub anchor: Place,
    /// The Helm template that the manifest was rendered from.
    pub template: Option<String>,
    pub snippets: Vec<Snippet>,
    pub is_fixable: bool,
    /// Empty but for an editor.
    pub aids: Aids,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub kind: OriginKind,
    pub name: Option<String>,
    pub file: Option<String>,
    pub start: Option<Position>,
    pub end: Option<Position>,
}

/// A line before and after one fix.
pub struct FixPreview {
    pub place: Place,
    pub before: String,
    pub after: String,
}

impl Masker<'_> {
    pub fn report(&self, with_snippets: bool) -> Masked<Report> {
        self.report_with(with_snippets, |_, _| Aids::default())
    }

    pub fn report_for_editor(&self) -> Masked<Report> {
        self.report_with(false, |finding, help| self.aids(finding, help))
    }

    fn report_with(&self, with_snippets: bool, aids: impl Fn(&Finding, Option<&str>) -> Aids) -> Masked<Report> {
        let mut merged: IndexMap<_, (&Finding, IndexSet<&str>)> = IndexMap::new();
        for finding in &self.run.results.findings {
            let help = finding.help.as_ref().map(|help| self.text(help, &finding.path)).filter(|help| !help.is_empty());
            let related: Vec<Span> = finding.related.iter().map(|label| label.span).collect();
            let identity = (
                self.place(finding.at.span, &finding.origin),
                finding.code,
                finding.severity,
                self.path(&finding.path),
                self.text(&finding.message, &finding.path),
                help,
                related,
            );
            merged.entry(identity).or_insert((finding, IndexSet::new())).1.extend(finding.target.as_deref());
        }
        let mut diagnostics: Vec<Diagnostic> = (merged.into_iter())
            .map(|((source, code, severity, path, message, help, _), (finding, targets))| Diagnostic {
                anchor: self.anchor(finding, &source),
                aids: aids(finding, help.as_deref()),
                description: finding.description.as_ref().map(|description| self.words(description)),
                targets: targets.into_iter().map(str::to_owned).collect(),
                template: self.template_of(finding.at.span),
                snippets: if with_snippets { self.snippets_of(finding) } else { Vec::new() },
                is_fixable: finding.fix.is_some_and(|fix| {
                    crate::fix::is_safe(&self.file(finding.at.span.file).document, finding.at.span, fix)
                }),
                source,
                code,
                severity,
                path,
                message,
                help,
            })
            .collect();
        // The sort is stable, so findings with no file stay in the order of the schema's fields.
        diagnostics.sort_by(|a, b| {
            (a.source.file.is_none(), &a.source.file, a.source.start).cmp(&(
                b.source.file.is_none(),
                &b.source.file,
                b.source.start,
            ))
        });
        let (results, errors) =
            (&self.run.results, diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count());
        let summary = Summary {
            files: results.files,
            targets: results.targets,
            errors,
            warnings: diagnostics.len() - errors,
            unchecked: results.unchecked,
            baselined: results.baselined,
        };
        let flags_at_fault =
            results.flags_at_fault.as_ref().filter(|_| with_snippets && errors > 0).map(|schema| self.schema(schema));
        let unchecked = results.unchecked_values.iter().map(|(target, value)| UncheckedValue {
            path: self.path(&value.path),
            target: target.as_ref().map(ToString::to_string),
            source: self.place(self.run.store.in_repository(value.span), &value.origin),
            reason: value.reason,
        });
        Masked(Report {
            unchecked: unchecked.collect(),
            diagnostics,
            summary,
            uncovered: results.uncovered,
            is_fatal: results.is_fatal(),
            flags_at_fault,
        })
    }

    pub fn fix_previews(&self, fixes: &[(Span, Fix)]) -> Masked<Vec<FixPreview>> {
        let preview = |&(span, fix): &(Span, Fix)| {
            let Snippet { text, labels, .. } = self.snippets(Code::ImplicitCoercion, &[&Label::new(span, "")]).pop()?;
            let (range, mut after) = (labels[0].0.clone(), text.clone());
            after.replace_range(range.clone(), &fix.apply(&text[range]));
            Some(FixPreview { place: self.place(span, &Origin::default()), before: text, after })
        };
        Masked(fixes.iter().filter_map(preview).collect())
    }

    fn snippets_of(&self, finding: &Finding) -> Vec<Snippet> {
        let others = finding.related.iter().chain(&finding.origin.via).take(MOST_LABELS);
        let mut labels: Vec<&Label> = std::iter::once(&finding.at).chain(others).chain(&finding.rule).collect();
        // `required` points at the field, and its rule says the same in more words.
        if finding.rule.as_ref().is_some_and(|rule| rule.span == finding.at.span) && finding.at.words.is_empty() {
            labels.remove(0);
        }
        self.snippets(finding.code, &labels)
    }

    pub fn place(&self, mut span: Span, origin: &Origin) -> Place {
        let marks = self.file(span.file);
        let source = &marks.document.source;
        let name = origin.name.as_ref().map(ToString::to_string);
        if matches!(source.home, Home::CommandLine) {
            return Place { kind: origin.kind, name, file: None, start: None, end: None };
        }
        if marks.document.broken
            && let Some(value) = marks
                .hidden
                .within(source.span(source.line_around(span.range().start).start..span.range().start))
                .next()
                .filter(|value| value.end == span.range().start)
        {
            span = source.span(value.start..value.start);
        }
        let start = source.position(span.range().start);
        // Where a secret ends is its length.
        let holds_secret =
            [&self.hidden, &self.veiled, &marks.hidden, &marks.parts].iter().any(|spans| spans.touches(span));
        let end = if holds_secret {
            Position { column: start.column + MASK.len(), ..start }
        } else {
            source.position(span.range().end)
        };
        Place { kind: origin.kind, name, file: Some(source.name.clone()), start: Some(start), end: Some(end) }
    }

    fn anchor(&self, finding: &Finding, source: &Place) -> Place {
        let schemas = self.run.results.readings.iter().map(|(service, _)| &service.schema);
        let in_schema = finding.field.into_iter().chain(finding.rule.as_ref().map(|rule| rule.span));
        let mut spans =
            std::iter::once(finding.at.span).chain(in_schema).chain(schemas.map(|schema| schema.fields[0].span));
        spans
            .find(|span| self.is_in_a_file(*span))
            .map_or_else(|| source.clone(), |span| self.place(span, &finding.origin))
    }

    fn is_in_a_file(&self, span: Span) -> bool {
        let (store, source) = (&self.run.store, &self.file(span.file).document.source);
        match source.home {
            Home::File(_) | Home::Unsaved(_) => true,
            Home::Stream => store.files.is_file(&store.path_named(&source.name)),
            Home::CommandLine => false,
            Home::Embedded { string, .. } => self.is_in_a_file(string),
        }
    }

    /// Helm writes `# Source: chart/templates/x.yaml` at the top of each document.
    fn template_of(&self, span: Span) -> Option<String> {
        let document = &self.file(span.file).document;
        if let Home::Embedded { string, .. } = document.source.home {
            return self.template_of(string);
        }
        let roots = Some(&document.roots).filter(|_| document.role == Role::Manifest)?;
        let root = roots.get(roots.partition_point(|root| root.span.start <= span.start).checked_sub(1)?)?;
        let mut comments = document.source.text[..root.span.range().start]
            .lines()
            .rev()
            .take_while(|line| line.is_empty() || line.starts_with('#'));
        comments.find_map(|line| line.strip_prefix("# Source: ")?.split_whitespace().next()).map(str::to_owned)
    }
}
