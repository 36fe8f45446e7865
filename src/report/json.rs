//! The JSON report, version 1. These types may gain keys, and never lose one.

use serde::Serialize;

use crate::mask::{Report, SourceLocation};

pub const VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Document<'a> {
    version: u32,
    diagnostics: Vec<Diagnostic<'a>>,
    summary: Summary,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unchecked: Vec<Unchecked<'a>>,
}

#[derive(Serialize)]
struct Unchecked<'a> {
    path: &'a str,
    target: Option<&'a str>,
    source: Source<'a>,
    reason: &'static str,
}

#[derive(Serialize)]
struct Diagnostic<'a> {
    code: &'static str,
    severity: &'static str,
    path: &'a str,
    message: &'a str,
    help: Option<&'a str>,
    targets: &'a [String],
    source: Source<'a>,
    template: Option<&'a str>,
}

/// Where a value is written, as every JSON output gives it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Source<'a> {
    kind: &'static str,
    name: Option<&'a str>,
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    end_line: Option<usize>,
    end_column: Option<usize>,
}

#[derive(Serialize)]
struct Summary {
    files: usize,
    targets: usize,
    errors: usize,
    warnings: usize,
    unchecked: usize,
    unread: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    baselined: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    preexisting: Option<usize>,
}

pub fn source(place: &SourceLocation) -> Source<'_> {
    Source {
        kind: place.kind.name(),
        name: place.name.as_deref(),
        file: place.file.as_deref(),
        line: place.start.map(|start| start.line),
        column: place.start.map(|start| start.column),
        end_line: place.end.map(|end| end.line),
        end_column: place.end.map(|end| end.column),
    }
}

pub fn document(report: &Report) -> Document<'_> {
    let diagnostics = report.diagnostics.iter().map(|diagnostic| Diagnostic {
        code: diagnostic.code.name(),
        severity: diagnostic.severity.name(),
        path: &diagnostic.path,
        message: &diagnostic.message,
        help: diagnostic.help.as_deref(),
        targets: &diagnostic.targets,
        source: source(&diagnostic.source),
        template: diagnostic.template.as_deref(),
    });
    let unchecked_values = report.unchecked.iter().map(|value| Unchecked {
        path: &value.path,
        target: value.target.as_deref(),
        source: source(&value.source),
        reason: value.reason,
    });
    let crate::mask::Summary { files, targets, errors, warnings, unchecked, unread, baselined, preexisting } =
        report.summary;
    Document {
        version: VERSION,
        unchecked: unchecked_values.collect(),
        diagnostics: diagnostics.collect(),
        summary: Summary { files, targets, errors, warnings, unchecked, unread, baselined, preexisting },
    }
}
