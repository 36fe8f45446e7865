//! Renders findings as GitHub Actions' workflow commands, which become annotations.

use super::{coverage_lines, inert, location, sentence, summary_line, unchecked_lines};
use crate::mask::{Diagnostic, Report, SourceLocation, printable};

pub fn render(report: &Report) -> String {
    report
        .diagnostics
        .iter()
        .map(command)
        .chain(unchecked_lines(report).map(|line| inert(&line)))
        .chain(coverage_lines(report).iter().map(|line| inert(line)))
        .chain([summary_line(report.summary)])
        .map(|line| line + "\n")
        .collect()
}

fn command(diagnostic: &Diagnostic) -> String {
    let mut properties = Vec::new();
    if let SourceLocation { file: Some(file), start: Some(start), end: Some(end), .. } = &diagnostic.anchor {
        properties.extend([
            format!("file={}", escape_property(file)),
            format!("line={}", start.line),
            format!("endLine={}", end.line),
        ]);
        // The runner drops an annotation's columns if it spans lines.
        if start.line == end.line {
            properties.extend([format!("col={}", start.column), format!("endColumn={}", end.column)]);
        }
    }
    properties.push(format!("title={}", escape_property(&format!("cfglint ({})", diagnostic.code.name()))));
    // GitHub shows ten annotations. Of the rest only the message reaches the log, so it carries the position.
    let message = format!("{}: {}", location(&diagnostic.source), sentence(diagnostic));
    format!("::{} {}::{}", diagnostic.severity.name(), properties.join(","), escape_data(&message))
}

fn escape_data(text: &str) -> String {
    printable(&text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")).replace("##[", "## [")
}

fn escape_property(text: &str) -> String {
    escape_data(text).replace(':', "%3A").replace(',', "%2C")
}
