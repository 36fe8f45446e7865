//! The rules that hold any Kubernetes object against what the API server takes. Each is a row of [`RULES`].

mod api_version;
mod embedded_file;
mod fields;
mod kinds;
mod misplaced_key;
mod names;
mod subject;
pub mod template_parameters;

use foldhash::HashSet;

use crate::diagnostic::{Finding, Label, Severity};
use crate::parse::{Document, Store};
use crate::platform::kubernetes::cluster::{Cluster, Object};
use crate::source::Span;
use subject::Subject;

type Rule = fn(&Subject<'_>, &mut Vec<Finding>);

const RULES: [Rule; 4] = [api_version::check, names::check, misplaced_key::check, embedded_file::check];

/// The faults of objects that are applied as they are written.
pub fn check_written(store: &Store, cluster: &Cluster) -> Vec<Finding> {
    let mut findings = Vec::new();
    for object in cluster.objects() {
        check(&Subject { store, object }, &mut findings);
    }
    findings
}

/// The faults of the objects that Helm or Kustomize has made, each at the line in the repository that it comes from.
///
/// Nothing here knows which rendered values were made from secrets, so no finding shows any rendered text.
/// `is_open` says that the deploy may have other values.
pub fn check_rendered(store: &Store, cluster: &Cluster, is_open: bool) -> Vec<Finding> {
    let mut placed = Vec::new();
    for object in cluster.objects() {
        let mut findings = Vec::new();
        check(&Subject { store, object }, &mut findings);
        for mut finding in findings {
            // The scan looks after the plain manifests that are applied beside the rendered ones.
            let Some(origin) = store.origin_of(finding.at.span) else { continue };
            let is_literal = origin.is_null();
            let span =
                if is_literal { line_in_template(store, object, finding.at.span, origin.span) } else { origin.span };
            if is_open && !is_literal {
                finding.severity = Severity::Warning;
            }
            placed.push(Finding { at: Label::new(span, ""), related: Vec::new(), ..finding });
        }
    }
    placed
}

/// Adds those of `new` that no other environment has given.
pub fn add_new(findings: &mut Vec<Finding>, new: Vec<Finding>) {
    if new.is_empty() {
        return;
    }
    let mut known = HashSet::from_iter(findings.iter().map(|finding| (finding.code, finding.at.span)));
    findings.extend(new.into_iter().filter(|finding| known.insert((finding.code, finding.at.span))));
}

fn check(subject: &Subject<'_>, findings: &mut Vec<Finding>) {
    // Other tools have files with a `kind` too, and those have no `metadata.name`.
    if subject.object.name.is_empty() {
        return;
    }
    for rule in RULES {
        rule(subject, findings);
    }
}

/// A template may hold several objects. This finds the rendered line in the one of the right kind.
fn line_in_template(store: &Store, object: &Object, rendered: Span, origin: Span) -> Span {
    let output = store.document(rendered.file);
    let wanted = output.source.text[output.source.line_around(rendered.range().start)].trim();
    let template = store.document(origin.file);
    let kind = format!("kind: {}", object.kind);
    let mut sections = template.source.text.split("\n---").filter(|section| section.contains(&kind));
    sections.find_map(|section| line_in(&template, section, wanted)).unwrap_or(origin)
}

fn line_in(template: &Document, section: &str, wanted: &str) -> Option<Span> {
    let line = section.lines().map(str::trim).find(|line| *line == wanted)?;
    let start = crate::source::strings::range_in(&template.source.text, line).start;
    Some(template.source.span(start..start))
}
