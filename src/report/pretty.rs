//! Renders findings for people, each with its lines of source. miette draws them, one finding at a time.

use std::fmt::{self, Display, Write};

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents, ThemeStyles,
};

use super::{Ink, Style, coverage_lines, export, headline, in_targets, summary_line, unchecked_lines};
use crate::diagnostic::{Severity, suggest};
use crate::mask::{Diagnostic, Report, Snippet, printable};
use crate::run::in_parallel;

pub fn render(report: &Report, style: Style) -> String {
    let handler = handler(style);
    let mut out = in_parallel(&report.diagnostics, |diagnostic| paragraph(diagnostic, &handler, style)).concat();

    if let Some(schema) = &report.flags_at_fault
        && schema.bindings.has_flags()
    {
        let _ = writeln!(out, "The service's flags:\n{}", export::help(schema, style));
    }
    out.extend(unchecked_lines(report).map(|line| line + "\n"));
    write_next_steps(&mut out, report);

    let ink = match (report.summary.errors, report.summary.warnings) {
        (0, 0) => Ink::BoldGreen,
        (0, _) => Ink::BoldYellow,
        _ => Ink::BoldRed,
    };
    out + &style.paint(ink, &summary_line(report.summary)) + "\n"
}

fn handler(style: Style) -> GraphicalReportHandler {
    let theme = GraphicalTheme {
        styles: if style.color { ThemeStyles::ansi() } else { ThemeStyles::none() },
        ..GraphicalTheme::unicode()
    };
    GraphicalReportHandler::new_themed(theme)
        .with_width(style.width)
        .with_links(false)
        .with_break_words(false)
        .with_word_separator(textwrap::WordSeparator::AsciiSpace)
        .with_word_splitter(textwrap::WordSplitter::NoHyphenation)
}

/// Names the commands that would help with these findings.
fn write_next_steps(out: &mut String, report: &Report) {
    let fixable = report.diagnostics.iter().filter(|diagnostic| diagnostic.is_fixable).count();
    if fixable > 0 {
        let _ = writeln!(out, "`cfglint check --fix` can mend {}.", suggest::count(fixable, "finding"));
    }
    if let Some(first) = report.diagnostics.first() {
        let _ = writeln!(out, "For more on a code, run `cfglint explain {}`.", first.code.name());
    }
    for line in coverage_lines(report) {
        let _ = writeln!(out, "{line}");
    }
}

fn paragraph(diagnostic: &Diagnostic, handler: &GraphicalReportHandler, style: Style) -> String {
    let targets = printable(&in_targets(diagnostic).unwrap_or_default());
    let mut drawn = format!("{} {targets}\n", style.title(diagnostic));
    // Writing to a string can't fail.
    let _ = handler.render_report(&mut drawn, &Shown::new(diagnostic));

    let mut tidy = String::with_capacity(drawn.len());
    for line in drawn.lines().map(str::trim_end).filter(|line| !line.is_empty()) {
        tidy.extend([line, "\n"]);
    }
    tidy + "\n"
}

/// A finding as miette takes it.
///
/// Given a whole file, miette is quadratic and shows neighbouring lines, which may hold secrets. So it gets only the
/// masked snippets, laid end to end as one made-up source. Each snippet answers for its own file and line.
struct Shown<'a> {
    diagnostic: &'a Diagnostic,
    lines: Vec<Line<'a>>,
}

struct Line<'a> {
    snippet: &'a Snippet,
    /// Where the line starts in the made-up source.
    start: usize,
    /// The snippet's text, with a blank at the end for a label to stand on.
    text: String,
}

impl Line<'_> {
    fn contains(&self, span: &SourceSpan) -> bool {
        self.start <= span.offset() && span.offset() + span.len() <= self.start + self.text.len()
    }

    fn labels(&self) -> impl Iterator<Item = LabeledSpan> {
        self.snippet.labels.iter().map(|(range, words)| {
            let words = if words.is_empty() { None } else { Some(words.clone()) };
            LabeledSpan::new(words, self.start + range.start, range.len().max(1))
        })
    }
}

impl<'a> Shown<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        /// This much room between lines keeps miette from joining the labels of two.
        const GAP: usize = 4;

        let mut lines = Vec::with_capacity(diagnostic.snippets.len());
        let mut start = 0;
        for snippet in &diagnostic.snippets {
            lines.push(Line { snippet, start, text: format!("{} ", snippet.text) });
            start += snippet.text.len() + GAP;
        }
        Self { diagnostic, lines }
    }
}

impl SourceCode for Shown<'_> {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let Line { snippet, start, text } =
            self.lines.iter().find(|line| line.contains(span)).ok_or(MietteError::OutOfBounds)?;
        let (line, column) = snippet.position.map_or((0, 0), |position| (position.line - 1, position.column - 1));
        // miette asks without context only for the header's position.
        let column = if lines_after == 0 { column } else { 0 };
        Ok(Box::new(MietteSpanContents::new_named(
            snippet.file.clone(),
            text.as_bytes(),
            (*start, text.len()).into(),
            line,
            column,
            1,
        )))
    }
}

impl miette::Diagnostic for Shown<'_> {
    fn severity(&self) -> Option<miette::Severity> {
        Some(if self.diagnostic.severity == Severity::Error {
            miette::Severity::Error
        } else {
            miette::Severity::Warning
        })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn Display + 'a>> {
        let Diagnostic { help, description, template, path, .. } = self.diagnostic;
        let mut lines = Vec::new();
        if let Some(help) = help {
            lines.push(printable(help));
        }
        if let Some(template) = template {
            lines.push(printable(&format!("edit the template that this was rendered from, {template}")));
        }
        if let Some(first_line) = description.as_ref().and_then(|description| description.lines().next()) {
            // The root has no path to name.
            lines.push(printable(&format!("`{path}`: {first_line}").replace("``: ", "")));
        }
        if lines.is_empty() { None } else { Some(Box::new(lines.join("\n"))) }
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.lines.iter().flat_map(Line::labels)))
    }
}

impl Display for Shown<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&printable(&headline(self.diagnostic)))
    }
}

impl fmt::Debug for Shown<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, out)
    }
}

impl std::error::Error for Shown<'_> {}
