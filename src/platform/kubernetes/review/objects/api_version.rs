//! An `apiVersion` under which the API server doesn't have the object's kind.

use super::kinds::{self, KINDS};
use super::subject::{Subject, is_placeholder};
use crate::diagnostic::{Finding, Severity, suggest, text};
use crate::platform::{MANIFEST, slips};

pub fn check(subject: &Subject<'_>, findings: &mut Vec<Finding>) {
    let version = subject.api_version();
    let Some(written) = subject.object.node.get("apiVersion") else { return };
    if is_placeholder(version) || !kinds::is_built_in(version) {
        return;
    }
    let Some(kind) = kinds::find(version, &subject.object.kind) else {
        return findings.extend(misspelt_kind(subject));
    };
    if kind.versions.contains(&version) {
        return;
    }

    let finding = match kind.removed.iter().find(|(removed, _)| *removed == version) {
        // A chart may choose by the cluster's version, and then the old one is only its last resort.
        Some(_) if is_chosen(subject, written.span) => return,
        Some((removed, release)) => {
            let message = text!("since {}, Kubernetes has no {} in `{}`", *release, kind.name, *removed);
            MANIFEST.refuse(written.span, message).severity(Severity::Warning)
        }
        None => {
            let message = text!("Kubernetes has no {} in {}", kind.name, subject.quoted(version, written.span));
            MANIFEST.refuse(written.span, message)
        }
    };
    findings.push(finding.help(text!("write `apiVersion: {}`", kind.versions[0])));
}

fn is_chosen(subject: &Subject<'_>, span: crate::source::Span) -> bool {
    let Some(origin) = subject.store.origin_of(span) else { return false };
    !subject.is_typed_out(subject.api_version(), span)
        || subject.store.document(origin.span.file).source.text.contains(".Capabilities")
}

fn misspelt_kind(subject: &Subject<'_>) -> Option<Finding> {
    let typed = &subject.object.kind;
    let of_version = KINDS.iter().filter(|kind| kind.versions.contains(&subject.api_version()));
    let meant = of_version.map(|kind| kind.name).find(|name| slips::is_slip(typed, name))?;
    let span = subject.object.node.get("kind")?.span;
    let message = text!("Kubernetes has no kind {}", subject.quoted(typed, span));
    Some(MANIFEST.refuse(span, message).help(suggest::did_you_mean(meant)))
}
