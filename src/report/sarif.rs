//! SARIF 2.1.0, within the bounds that GitHub's code scanning sets.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{fingerprints, sentence};
use crate::diagnostic::Code;
use crate::mask::{Diagnostic, Report};
use crate::source::Position;

const MOST_RESULTS: usize = 25_000;
const ESCAPED_IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn document(report: &Report) -> Value {
    let mut results = Vec::from_iter(report.diagnostics.iter().zip(fingerprints(report)));
    let left_out = results.len().saturating_sub(MOST_RESULTS);
    if left_out > 0 {
        results.sort_by_key(|(diagnostic, _)| diagnostic.severity);
        results.truncate(MOST_RESULTS);
    }
    let notices = (left_out > 0)
        .then(|| json!({"level": "warning", "message": {"text": format!("{left_out} more findings are left out")}}));
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "cfglint", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(Code::all().map(rule))}},
            "invocations": [{"executionSuccessful": !report.is_fatal, "toolExecutionNotifications": Vec::from_iter(notices)}],
            "columnKind": "unicodeCodePoints",
            "results": Vec::from_iter(results.into_iter().map(|(diagnostic, fingerprint)| result(diagnostic, &fingerprint))),
        }],
    })
}

fn rule(code: Code) -> Value {
    json!({
        "id": code.name(),
        "shortDescription": {"text": code.summary()},
        "fullDescription": {"text": code.page().split("\n\n").skip(1).take(2).collect::<Vec<_>>().join(" ").replace('\n', " ")},
        "help": {"text": code.page(), "markdown": code.page()},
        "defaultConfiguration": {"level": code.severity().name()},
    })
}

fn result(diagnostic: &Diagnostic, fingerprint: &str) -> Value {
    let (place, first) = (&diagnostic.anchor, Position { line: 1, column: 1 });
    let (start, end) = (place.start.unwrap_or(first), place.end.unwrap_or(first));
    // In a SARIF message, `[text](target)` is a link.
    let text = sentence(diagnostic).replace("](", "\\](");
    json!({
        "ruleId": diagnostic.code.name(),
        "ruleIndex": diagnostic.code as usize,
        "level": diagnostic.severity.name(),
        "message": {"text": text},
        "locations": [{"physicalLocation": {
            "artifactLocation": {"uri": utf8_percent_encode(place.file.as_deref().unwrap_or("."), ESCAPED_IN_PATHS).to_string()},
            "region": {"startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column},
        }}],
        "partialFingerprints": {"cfglint/v1": fingerprint},
    })
}
