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
    let mut findings = Vec::from_iter(report.diagnostics.iter().zip(fingerprints(report)));
    let mut notices = Vec::new();
    if findings.len() > MOST_RESULTS {
        let text = format!("{} more findings are left out", findings.len() - MOST_RESULTS);
        notices.push(json!({"level": "warning", "message": {"text": text}}));
        // Warnings are the first to go.
        findings.sort_by_key(|(diagnostic, _)| diagnostic.severity);
        findings.truncate(MOST_RESULTS);
    }

    let rules: Value = Code::all().map(rule).collect();
    let results: Value = findings.iter().map(|(diagnostic, fingerprint)| result(diagnostic, fingerprint)).collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "cfglint", "version": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "invocations": [{"executionSuccessful": !report.is_fatal, "toolExecutionNotifications": notices}],
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    })
}

fn rule(code: Code) -> Value {
    // A code's page starts with a title, and then describes the code in two paragraphs.
    let paragraphs: Vec<&str> = code.page().split("\n\n").skip(1).take(2).collect();
    json!({
        "id": code.name(),
        "shortDescription": {"text": code.summary()},
        "fullDescription": {"text": paragraphs.join(" ").replace('\n', " ")},
        "help": {"text": code.page(), "markdown": code.page()},
        "defaultConfiguration": {"level": code.severity().name()},
    })
}

fn result(diagnostic: &Diagnostic, fingerprint: &str) -> Value {
    const TOP: Position = Position { line: 1, column: 1 };

    let anchor = &diagnostic.anchor;
    let uri = utf8_percent_encode(anchor.file.as_deref().unwrap_or("."), ESCAPED_IN_PATHS).to_string();
    let start = anchor.start.unwrap_or(TOP);
    let end = anchor.end.unwrap_or(TOP);
    // In a SARIF message, `[text](target)` is a link.
    let text = sentence(diagnostic).replace("](", "\\](");
    json!({
        "ruleId": diagnostic.code.name(),
        "ruleIndex": diagnostic.code as usize,
        "level": diagnostic.severity.name(),
        "message": {"text": text},
        "locations": [{"physicalLocation": {
            "artifactLocation": {"uri": uri},
            "region": {"startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column},
        }}],
        "partialFingerprints": {"cfglint/v1": fingerprint},
    })
}
