//! Findings made printable: masked, merged across targets, and put in order.

use indexmap::{IndexMap, IndexSet};

use super::{Aids, Masked, Masker, Snippet, SourceLocation, UnreadDeployment, redact_urls};
use crate::diagnostic::{Code, Finding, Fix, Label, Origin, Severity};
use crate::fix;
use crate::parse::Role;
use crate::schema::Schema;
use crate::source::{Home, Position, Span};

/// A check that reads a large array would otherwise show all of it.
const MOST_LABELS: usize = 8;

/// All that a check prints, in whichever format.
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    pub summary: Summary,
    /// It is empty unless the unchecked values were asked for.
    pub unchecked: Vec<UncheckedValue>,
    pub unread: Vec<UnreadDeployment>,
    /// How many services the scan saw that no project covers.
    pub uncovered: usize,
    /// The check could not be run.
    pub is_fatal: bool,
    /// The schema whose flags were misused, for its help.
    pub flags_at_fault: Option<Masked<Schema>>,
}

/// The counts on a report's last line.
#[derive(Clone, Copy)]
pub struct Summary {
    pub files: usize,
    pub targets: usize,
    pub errors: usize,
    pub warnings: usize,
    pub unchecked: usize,
    /// How many deployments were seen and not read.
    pub unread: usize,
    /// The findings that a baseline has left out, if there is one.
    pub baselined: Option<usize>,
    /// The findings that `--since` has left out.
    pub preexisting: Option<usize>,
}

/// A value or a rule that could not be checked.
pub struct UncheckedValue {
    pub path: String,
    pub target: Option<String>,
    pub source: SourceLocation,
    pub reason: &'static str,
}

/// A finding as it is printed, once for all the targets that have it.
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub path: String,
    pub message: String,
    pub help: Option<String>,
    pub description: Option<String>,
    pub targets: Vec<String>,
    pub source: SourceLocation,
    /// Where an annotation goes. For a value from the command line or a pipe, that is its field in the schema.
    pub anchor: SourceLocation,
    /// The Helm template that the manifest was rendered from.
    pub template: Option<String>,
    pub snippets: Vec<Snippet>,
    pub is_fixable: bool,
    /// Only a report for an editor has any.
    pub aids: Aids,
}

/// A line before and after one fix.
pub struct FixPreview {
    pub place: SourceLocation,
    pub before: String,
    pub after: String,
}

/// What a report has beside the findings' own words. Each costs time, so it is made only for those who show it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extras {
    None,
    Snippets,
    Aids,
}

/// What a finding says, once it is masked. Findings that say the same are one diagnostic.
#[derive(PartialEq, Eq, Hash)]
struct Statement {
    source: SourceLocation,
    code: Code,
    severity: Severity,
    path: String,
    message: String,
    help: Option<String>,
    related: Vec<Span>,
}

/// The findings that make one statement.
struct Merged<'a> {
    first: &'a Finding,
    targets: IndexSet<&'a str>,
}

impl Masker<'_> {
    pub fn report(&self, with_snippets: bool) -> Masked<Report> {
        self.report_with(if with_snippets { Extras::Snippets } else { Extras::None })
    }

    pub fn report_for_editor(&self) -> Masked<Report> {
        self.report_with(Extras::Aids)
    }

    fn report_with(&self, extras: Extras) -> Masked<Report> {
        let results = &self.run.results;
        let diagnostics = self.diagnostics(extras);

        let errors = diagnostics.iter().filter(|diagnostic| diagnostic.severity == Severity::Error).count();
        let summary = Summary {
            files: results.files,
            targets: results.targets,
            errors,
            warnings: diagnostics.len() - errors,
            unchecked: results.unchecked,
            unread: results.unread.len(),
            baselined: results.baselined,
            preexisting: results.preexisting,
        };
        let flags_at_fault = match &results.flags_at_fault {
            Some(schema) if extras == Extras::Snippets && errors > 0 => Some(self.schema(schema)),
            _ => None,
        };

        Masked(Report {
            diagnostics,
            summary,
            unchecked: self.unchecked_values(),
            unread: self.unread_deployments(),
            uncovered: results.uncovered,
            is_fatal: results.is_fatal(),
            flags_at_fault,
        })
    }

    fn diagnostics(&self, extras: Extras) -> Vec<Diagnostic> {
        let mut merged = IndexMap::new();
        for finding in &self.run.results.findings {
            let alike =
                merged.entry(self.statement(finding)).or_insert(Merged { first: finding, targets: IndexSet::new() });
            alike.targets.extend(finding.target.as_deref());
        }

        let mut diagnostics =
            Vec::from_iter(merged.into_iter().map(|(statement, alike)| self.diagnostic(statement, alike, extras)));
        // The sort is stable, so findings with no file stay in the order of the schema's fields.
        diagnostics.sort_by(|a, b| order(&a.source).cmp(&order(&b.source)));
        diagnostics
    }

    fn statement(&self, finding: &Finding) -> Statement {
        let help = finding.help.as_ref().map(|help| self.text(help, &finding.path));
        Statement {
            source: self.place(finding.at.span, &finding.origin),
            code: finding.code,
            severity: finding.severity,
            path: self.path(&finding.path),
            message: self.text(&finding.message, &finding.path),
            help: help.filter(|help| !help.is_empty()),
            related: finding.related.iter().map(|label| label.span).filter(|span| !self.is_rendered(*span)).collect(),
        }
    }

    /// Each target has a render of its own, in which one line of a template comes out at another place.
    fn is_rendered(&self, span: Span) -> bool {
        matches!(self.run.store.document(span.file).source.home, Home::Stream)
    }

    fn diagnostic(&self, statement: Statement, alike: Merged<'_>, extras: Extras) -> Diagnostic {
        let Statement { source, code, severity, path, message, help, .. } = statement;
        let finding = alike.first;
        let span = finding.at.span;
        Diagnostic {
            anchor: self.anchor(finding).unwrap_or_else(|| source.clone()),
            aids: if extras == Extras::Aids { self.aids(finding, help.as_deref()) } else { Aids::default() },
            snippets: if extras == Extras::Snippets { self.snippets_of(finding) } else { Vec::new() },
            description: finding.description.as_deref().map(redact_urls),
            targets: alike.targets.into_iter().map(str::to_owned).collect(),
            template: self.template_of(span),
            is_fixable: finding.fix.is_some_and(|fix| fix::is_safe(&self.file(span.file).document, span, fix)),
            source,
            code,
            severity,
            path,
            message,
            help,
        }
    }

    fn unchecked_values(&self) -> Vec<UncheckedValue> {
        let values = self.run.results.unchecked_values.iter().map(|(target, value)| UncheckedValue {
            path: self.path(&value.path),
            target: target.as_ref().map(ToString::to_string),
            source: self.place_in_repository(value.span, &value.origin),
            reason: value.reason,
        });
        values.collect()
    }

    pub fn fix_previews(&self, fixes: &[(Span, Fix)]) -> Masked<Vec<FixPreview>> {
        Masked(fixes.iter().filter_map(|&(span, fix)| self.fix_preview(span, fix)).collect())
    }

    fn fix_preview(&self, span: Span, fix: Fix) -> Option<FixPreview> {
        let Snippet { text, labels, .. } = self.snippets(Code::ImplicitCoercion, &[&Label::new(span, "")]).pop()?;
        let (value, _) = &labels[0];
        let mut after = text.clone();
        after.replace_range(value.clone(), &fix.apply(&text[value.clone()]));
        Some(FixPreview { place: self.place(span, &Origin::default()), before: text, after })
    }

    fn snippets_of(&self, finding: &Finding) -> Vec<Snippet> {
        let mut labels = Vec::new();
        // `required` points at the field, and its rule says the same in more words.
        let is_repeated_by_rule = finding.rule.as_ref().is_some_and(|rule| rule.span == finding.at.span);
        if !is_repeated_by_rule || !finding.at.words.is_empty() {
            labels.push(&finding.at);
        }
        labels.extend(finding.related.iter().chain(&finding.origin.via).take(MOST_LABELS));
        labels.extend(&finding.rule);
        self.snippets(finding.code, &labels)
    }

    /// The first of these that lies in a file: the finding's own span, its field, its rule, and any schema's root.
    fn anchor(&self, finding: &Finding) -> Option<SourceLocation> {
        let own = [Some(finding.at.span), finding.field, finding.rule.as_ref().map(|rule| rule.span)];
        let roots = self.run.results.readings.iter().map(|(service, _)| service.schema.fields[0].span);
        let span = own.into_iter().flatten().chain(roots).find(|span| self.is_in_a_file(*span))?;
        Some(self.place(span, &finding.origin))
    }

    fn is_in_a_file(&self, span: Span) -> bool {
        let store = &self.run.store;
        let source = &self.file(span.file).document.source;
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
        if document.role != Role::Manifest {
            return None;
        }

        let started = document.roots.partition_point(|root| root.span.start <= span.start);
        let root = document.roots[..started].last()?;
        let lines_above = document.source.text[..root.span.range().start].lines().rev();
        let mut comments = lines_above.take_while(|line| line.is_empty() || line.starts_with('#'));
        comments.find_map(|line| line.strip_prefix("# Source: ")?.split_whitespace().next()).map(str::to_owned)
    }
}

/// Diagnostics go by file and position, and those with no file come last.
fn order(source: &SourceLocation) -> (bool, Option<&str>, Option<Position>) {
    (source.file.is_none(), source.file.as_deref(), source.start)
}
