//! Renders findings as GitLab's Code Quality report.

use serde_json::{Value, json};

use super::{fingerprints, sentence};
use crate::diagnostic::Severity;
use crate::mask::{Diagnostic, Report};

pub fn document(report: &Report) -> Value {
    let findings = report.diagnostics.iter().zip(fingerprints(report));
    findings.map(|(diagnostic, fingerprint)| issue(diagnostic, &fingerprint)).collect()
}

fn issue(diagnostic: &Diagnostic, fingerprint: &str) -> Value {
    let severity = match diagnostic.severity {
        _ if diagnostic.code.is_fatal() => "blocker",
        Severity::Error => "major",
        Severity::Warning => "minor",
    };
    json!({
        "description": sentence(diagnostic),
        "check_name": diagnostic.code.name(),
        "fingerprint": fingerprint,
        "severity": severity,
        "location": {
            "path": diagnostic.anchor.file.as_deref().unwrap_or("."),
            "lines": {"begin": diagnostic.anchor.start.map_or(1, |start| start.line)},
        },
    })
}
