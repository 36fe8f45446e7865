//! Renders findings as a Markdown table, for a job summary. The exports and the editor's hover use its escaping too.

use super::{coverage_lines, headline, location, summary_line, unchecked_lines};
use crate::mask::{Diagnostic, Report, printable};

pub fn render(report: &Report) -> String {
    let mut out = String::from("### cfglint\n\n");
    if !report.diagnostics.is_empty() {
        out += &table(&["Level", "Code", "Where", "Targets", "Finding"], report.diagnostics.iter().map(row));
        out += "\n";
    }
    for line in unchecked_lines(report) {
        out += &format!("- {}\n\n", text(&line));
    }
    for line in coverage_lines(report) {
        out += &format!("{}\n\n", line.split('`').map(text).collect::<Vec<_>>().join("`"));
    }
    out + &summary_line(report.summary) + "\n"
}

fn row(diagnostic: &Diagnostic) -> Vec<String> {
    let finding = match &diagnostic.help {
        Some(help) => format!("{}; {help}", headline(diagnostic)),
        None => headline(diagnostic),
    };
    vec![
        diagnostic.severity.name().to_owned(),
        format!("`{}`", diagnostic.code.name()),
        text(&location(&diagnostic.source)),
        text(&diagnostic.targets.join(", ")),
        text(&finding),
    ]
}

/// Lays out cells that are already escaped.
pub fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut out = format!("| {} |\n", header.join(" | "));
    out += &format!("| {} |\n", vec!["---"; header.len()].join(" | "));
    for cells in rows {
        out += &format!("| {} |\n", cells.join(" | "));
    }
    out
}

/// Users' text as a table cell in which nothing is markup: no link, image, tag, mention or new cell.
pub fn text(raw: &str) -> String {
    let mut cell = String::new();
    for character in printable(raw).chars() {
        match character {
            '<' => cell.push_str("&lt;"),
            '>' => cell.push_str("&gt;"),
            '&' => cell.push_str("&amp;"),
            '@' => cell.push_str("@<!-- -->"),
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' => cell.extend(['\\', character]),
            _ => cell.push(character),
        }
    }
    // An empty comment keeps an address from becoming a link.
    cell.replace("://", ":<!-- -->//").replace("www.", "www<!-- -->.")
}

/// Users' text as code in a table cell.
pub fn code(raw: &str) -> String {
    if raw.contains(['`', '\\']) || raw.is_empty() {
        text(raw)
    } else {
        format!("`{}`", printable(raw).replace('|', "\\|"))
    }
}
