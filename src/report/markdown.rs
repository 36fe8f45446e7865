//! A table of every finding, for a job summary.

use super::{headline, location, summary_line, unchecked_lines, uncovered_line};
use crate::mask::{Diagnostic, Report, printable};

pub fn render(report: &Report) -> String {
    let row = |diagnostic: &Diagnostic| {
        let finding = diagnostic.help.iter().fold(headline(diagnostic), |text, help| format!("{text}; {help}"));
        let (severity, code) = (diagnostic.severity.name().to_owned(), format!("`{}`", diagnostic.code.name()));
        vec![severity, code, text(&location(&diagnostic.source)), text(&diagnostic.targets.join(", ")), text(&finding)]
    };
    let findings = if report.diagnostics.is_empty() {
        String::new()
    } else {
        table(&["Level", "Code", "Where", "Targets", "Finding"], report.diagnostics.iter().map(row)) + "\n"
    };
    let unchecked: String = unchecked_lines(report).map(|line| format!("- {}\n\n", text(&line))).collect();
    let uncovered = uncovered_line(report).map_or(String::new(), |line| line + "\n\n");
    format!("### cfglint\n\n{findings}{unchecked}{uncovered}{}\n", summary_line(report.summary))
}

pub fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let heading = [header.iter().map(ToString::to_string).collect(), vec!["---".to_owned(); header.len()]];
    heading.into_iter().chain(rows).map(|cells| format!("| {} |\n", cells.join(" | "))).collect()
}

/// Users' text as a table cell in which nothing is markup: no link, image, tag, mention or new cell.
pub fn text(raw: &str) -> String {
    let escaped = printable(raw).chars().fold(String::new(), |mut cell, character| {
        match character {
            '<' => cell.push_str("&lt;"),
            '>' => cell.push_str("&gt;"),
            '&' => cell.push_str("&amp;"),
            '@' => cell.push_str("@<!-- -->"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' => cell.extend(['\\', character]),
            _ => cell.push(character),
        }
        cell
    });
    escaped.replace("://", ":<!-- -->//").replace("www.", "www<!-- -->.")
}

/// Users' text as code in a table cell.
pub fn code(raw: &str) -> String {
    if raw.contains(['`', '\\']) || raw.is_empty() {
        text(raw)
    } else {
        format!("`{}`", printable(raw).replace('|', "\\|"))
    }
}
