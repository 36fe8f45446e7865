//! Renders a line for each finding, `FILE:LINE:COLUMN: error[CODE] PATH: MESSAGE`, which editors can follow.

use super::{Style, coverage_lines, location, sentence, summary_line, unchecked_lines};
use crate::mask::{Diagnostic, Report, printable};

pub fn render(report: &Report, style: Style) -> String {
    report
        .diagnostics
        .iter()
        .map(|diagnostic| line(diagnostic, style))
        .chain(unchecked_lines(report))
        .chain(coverage_lines(report))
        .chain([summary_line(report.summary)])
        .map(|line| line + "\n")
        .collect()
}

pub fn line(diagnostic: &Diagnostic, style: Style) -> String {
    let title = style.title(diagnostic);
    format!("{}: {title} {}", printable(&location(&diagnostic.source)), printable(&sentence(diagnostic)))
}
