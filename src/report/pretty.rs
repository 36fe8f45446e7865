//! For people: miette's source snippets, one diagnostic at a time.

use std::fmt::{self, Display, Write};

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan,
    SpanContents, ThemeStyles,
};

use super::{Style, export, headline, in_targets, summary_line, unchecked_lines, uncovered_line};
use crate::diagnostic::{Severity, suggest};
use crate::mask::{Diagnostic, Report, Snippet, printable};
use crate::run::in_parallel;

pub fn render(report: &Report, style: Style) -> String {
    let theme = GraphicalTheme {
        styles: if style.color { ThemeStyles::ansi() } else { ThemeStyles::none() },
        ..GraphicalTheme::unicode()
    };
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_width(style.width)
        .with_links(false)
        .with_break_words(false)
        .with_word_separator(textwrap::WordSeparator::AsciiSpace)
        .with_word_splitter(textwrap::WordSplitter::NoHyphenation);
    let mut out = in_parallel(&report.diagnostics, |diagnostic| paragraph(diagnostic, &handler, style)).concat();
    if let Some(schema) = report.flags_at_fault.as_ref().filter(|schema| schema.bindings.has_flags()) {
        let _ = writeln!(out, "The service's flags:\n{}", export::help(schema, style));
    }
    out.extend(unchecked_lines(report).map(|line| line + "\n"));
    if let Some(first) = report.diagnostics.first() {
        let fixable = report.diagnostics.iter().filter(|diagnostic| diagnostic.is_fixable).count();
        if fixable > 0 {
            let _ = writeln!(out, "`cfglint check --fix` can mend {}.", suggest::count(fixable, "finding"));
        }
        let _ = writeln!(out, "For more on a code, run `cfglint explain {}`.", first.code.name());
    }
    out.extend(uncovered_line(report).map(|line| line + "\n"));
    let color = match (report.summary.errors, report.summary.warnings) {
        (0, 0) => "1;32",
        (0, _) => "1;33",
        _ => "1;31",
    };
    out + &style.paint(color, &summary_line(report.summary)) + "\n"
}

fn paragraph(diagnostic: &Diagnostic, handler: &GraphicalReportHandler, style: Style) -> String {
    let title =
        style.by_severity(diagnostic.severity, &format!("{}[{}]", diagnostic.severity.name(), diagnostic.code.name()));
    let mut whole = format!("{title} {}\n", printable(&in_targets(diagnostic).unwrap_or_default()));
    // Writing to a string can't fail.
    let _ = handler.render_report(&mut whole, &Shown::new(diagnostic));
    let mut tidy = String::with_capacity(whole.len());
    whole.lines().map(str::trim_end).filter(|line| !line.is_empty()).for_each(|line| tidy.extend([line, "\n"]));
    tidy + "\n"
}

/// Given a whole file, miette is quadratic and shows neighbouring lines. It gets only the masked snippets,
/// laid end to end, each of which answers for its own file and line.
struct Shown<'a> {
    diagnostic: &'a Diagnostic,
    /// Each snippet's offset, and its text with a blank at the end for a label to stand on.
    lines: Vec<(usize, &'a Snippet, String)>,
}

impl<'a> Shown<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        let lines = diagnostic.snippets.iter().scan(0, |offset, snippet| {
            let start = std::mem::replace(offset, *offset + snippet.text.len() + 4);
            Some((start, snippet, format!("{} ", snippet.text)))
        });
        Self { diagnostic, lines: lines.collect() }
    }
}

impl SourceCode for Shown<'_> {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _: usize,
        lines_after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let holds = |(start, _, text): &&(usize, &Snippet, String)| {
            *start <= span.offset() && span.offset() + span.len() <= start + text.len()
        };
        let (start, snippet, text) = self.lines.iter().find(holds).ok_or(MietteError::OutOfBounds)?;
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
        let template =
            template.as_ref().map(|template| format!("edit the template that this was rendered from, {template}"));
        let description = description
            .as_ref()
            .and_then(|description| description.lines().next())
            .map(|line| format!("`{path}`: {line}").replace("``: ", ""));
        let lines: Vec<String> = help.iter().chain(&template).chain(&description).map(|line| printable(line)).collect();
        (!lines.is_empty()).then(|| Box::new(lines.join("\n")) as Box<dyn Display>)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.lines.iter().flat_map(|(start, snippet, _)| {
            snippet.labels.iter().map(move |(range, words)| {
                LabeledSpan::new(
                    Some(words.clone()).filter(|words| !words.is_empty()),
                    start + range.start,
                    range.len().max(1),
                )
            })
        })))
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
