//! Renders findings and values as text, with a file for each format. This file has the wording that they share.
//!
//! A renderer takes only what `mask` has made, so it can't print a secret. It returns text, which `cli` prints.

pub mod changes;
pub mod export;
mod github;
mod gitlab;
pub mod impact;
mod json;
mod junit;
pub mod listing;
pub mod markdown;
mod pretty;
pub mod project_file;
mod sarif;
mod short;
pub mod values;

use std::fmt::Write;

use crate::diagnostic::{Severity, suggest};
use crate::mask::{Diagnostic, Masked, Report, SourceLocation, Summary, UncheckedValue, printable};
use crate::source::digest;

/// The formats of a report of findings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Source lines with labels, for people
    Pretty,
    /// One line a finding
    Short,
    /// For programs
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// GitHub Actions annotations
    Github,
    /// GitLab Code Quality
    Gitlab,
    /// JUnit XML
    Junit,
    /// A table, for a job summary or a comment
    Markdown,
}

/// What the terminal, pipe or file that takes the text can show.
#[derive(Clone, Copy)]
pub struct Style {
    pub color: bool,
    pub width: usize,
}

impl Style {
    pub const PLAIN: Self = Self { color: false, width: 80 };

    fn paint(self, ink: Ink, text: &str) -> String {
        if self.color { format!("\x1b[{}m{text}\x1b[0m", ink.ansi_code()) } else { text.to_owned() }
    }

    /// Writes `error[code]` or `warning[code]` in the color of its severity.
    fn title(self, diagnostic: &Diagnostic) -> String {
        let ink = match diagnostic.severity {
            Severity::Error => Ink::BoldRed,
            Severity::Warning => Ink::BoldYellow,
        };
        self.paint(ink, &format!("{}[{}]", diagnostic.severity.name(), diagnostic.code.name()))
    }
}

#[derive(Clone, Copy)]
enum Ink {
    Bold,
    Red,
    Green,
    BoldRed,
    BoldGreen,
    BoldYellow,
}

impl Ink {
    fn ansi_code(self) -> &'static str {
        match self {
            Self::Bold => "1",
            Self::Red => "31",
            Self::Green => "32",
            Self::BoldRed => "1;31",
            Self::BoldGreen => "1;32",
            Self::BoldYellow => "1;33",
        }
    }
}

pub fn render(report: &Masked<Report>, format: Format, style: Style) -> String {
    match format {
        Format::Pretty => inert(&pretty::render(report, style)),
        Format::Short => inert(&short::render(report, style)),
        Format::Json => json_text(&json::document(report)),
        Format::Sarif => json_text(&sarif::document(report)),
        Format::Github => github::render(report),
        Format::Gitlab => json_text(&gitlab::document(report)),
        Format::Junit => junit::render(report),
        Format::Markdown => inert(&markdown::render(report)),
    }
}

/// Whether `text` is a report of ours, in any format, and so may be overwritten.
pub fn is_report(text: &str) -> bool {
    let Ok(json) = serde_json::from_str::<serde_json::Value>(text) else {
        let is_junit = text.contains("<testsuites name=\"cfglint\"");
        let ends_in_summary = text.lines().last().is_some_and(|line| line.contains(" unchecked value"));
        return is_junit || ends_in_summary;
    };
    let is_json = json["diagnostics"].is_array() && json["summary"]["unchecked"].is_number();
    let is_sarif = json["runs"][0]["tool"]["driver"]["name"] == "cfglint";
    let is_gitlab = json.as_array().is_some_and(|issues| issues.iter().all(|issue| issue["check_name"].is_string()));
    is_json || is_sarif || is_gitlab
}

/// Breaks up whatever GitHub's runner would obey as a command: `::` at the start of a line, and `##[` anywhere.
/// Any output may end up in the runner's log.
pub fn inert(text: &str) -> String {
    if !text.contains("::") && !text.contains("##[") {
        return text.to_owned();
    }
    let mut safe = String::with_capacity(text.len());
    for line in text.replace("##[", "## [").split_inclusive('\n') {
        if line.trim_start().starts_with("::") {
            safe.push_str(&line.replacen("::", ": :", 1));
        } else {
            safe.push_str(line);
        }
    }
    safe
}

/// Writes a document as JSON. JSON can spell any character as an escape, so the text stays exact and is inert too.
pub fn json_text(document: &impl serde::Serialize) -> String {
    let text = serde_json::to_string_pretty(document).unwrap_or_default();
    escape_controls(&text.replace("##[", "#\\u0023[")) + "\n"
}

/// Writes the control characters in JSON text as escapes. Apart from line ends, they can only stand in its strings.
fn escape_controls(json: &str) -> String {
    let mut safe = String::with_capacity(json.len() + 1);
    for character in json.chars() {
        if character != '\n' && crate::mask::is_control(character) {
            for unit in character.encode_utf16(&mut [0; 2]) {
                let _ = write!(safe, "\\u{unit:04x}");
            }
        } else {
            safe.push(character);
        }
    }
    safe
}

fn summary_line(summary: Summary) -> String {
    let Summary { files, targets, errors, warnings, unchecked, baselined, preexisting, unread } = summary;
    let counts = [
        (files, "file"),
        (targets, "target"),
        (errors, "error"),
        (warnings, "warning"),
        (unchecked, "unchecked value"),
    ];
    let mut line = counts.map(|(number, noun)| suggest::count(number, noun).to_string()).join(", ");
    if unread > 0 {
        let _ = write!(line, ", {} not read", suggest::count(unread, "deployment"));
    }
    if let Some(count) = baselined {
        let _ = write!(line, ", {count} in the baseline");
    }
    if let Some(count) = preexisting {
        let _ = write!(line, ", {count} preexisting");
    }
    line
}

/// The lines before the summary, which say what the run did not cover.
fn coverage_lines(report: &Report) -> Vec<String> {
    const MOST_UNREAD: usize = 5;
    let mut lines = Vec::new();
    for unread in report.unread.iter().take(MOST_UNREAD) {
        lines.push(printable(&format!("Not read: {}: {}.", unread.path, unread.reason)));
    }
    match report.unread.len() {
        0 => {}
        1..=MOST_UNREAD => lines.push("`cfglint list` says how to have a deployment read.".to_owned()),
        all => lines.push(format!("`cfglint list` names {} more, and says how to have them read.", all - MOST_UNREAD)),
    }
    if report.uncovered > 0 {
        let services = suggest::count(report.uncovered, "service");
        lines.push(format!("No project checks the settings of {services} here; `cfglint init` drafts one."));
    }
    lines
}

/// A line for each value that `--show-unchecked` lists.
fn unchecked_lines(report: &Report) -> impl Iterator<Item = String> {
    report.unchecked.iter().map(|UncheckedValue { path, target, source, reason }| {
        let target = target.as_ref().map_or(String::new(), |target| format!(" (in {target})"));
        let subject = format!("unchecked {path}");
        printable(&format!("{}: {}: {reason}{target}", location(source), subject.trim_end()))
    })
}

/// Writes `file:line:column`, or names the variable or flag that was given on the command line.
pub fn location(place: &SourceLocation) -> String {
    match (&place.file, place.start, &place.name) {
        (Some(file), Some(start), _) => format!("{file}:{}:{}", start.line, start.column),
        (.., Some(name)) => format!("<{} {name}>", place.kind.name()),
        _ => "<command line>".to_owned(),
    }
}

fn headline(diagnostic: &Diagnostic) -> String {
    if diagnostic.path.is_empty() {
        diagnostic.message.clone()
    } else {
        format!("{}: {}", diagnostic.path, diagnostic.message)
    }
}

fn in_targets(diagnostic: &Diagnostic) -> Option<String> {
    const MOST: usize = 6;
    match diagnostic.targets.as_slice() {
        [] => None,
        all if all.len() <= MOST => Some(format!("in {}", all.join(", "))),
        all => Some(format!("in {} and {} more", all[..MOST - 1].join(", "), all.len() - MOST + 1)),
    }
}

/// What follows the headline where there is no room for snippets.
fn notes(diagnostic: &Diagnostic) -> impl Iterator<Item = String> {
    let template = diagnostic.template.as_ref().map(|template| format!("rendered from {template}"));
    in_targets(diagnostic).into_iter().chain(template).chain(diagnostic.help.clone())
}

/// Says all of a finding but its location in one line.
pub fn sentence(diagnostic: &Diagnostic) -> String {
    let notes = Vec::from_iter(notes(diagnostic)).join("; ");
    if notes.is_empty() { headline(diagnostic) } else { format!("{} ({notes})", headline(diagnostic)) }
}

/// Identifies each finding across runs. A fingerprint is made of names alone, so it survives moved lines and can't
/// be used to guess a value.
fn fingerprints(report: &Report) -> Vec<String> {
    let mut occurrences = foldhash::HashMap::<String, usize>::default();
    let mut fingerprints = Vec::with_capacity(report.diagnostics.len());
    for Diagnostic { code, path, anchor, source, .. } in &report.diagnostics {
        let file = anchor.file.as_deref().unwrap_or_default();
        let variable = source.name.as_deref().unwrap_or_default();
        let identity = [code.name(), file, path, variable].join("\0");

        let earlier = occurrences.entry(identity.clone()).or_default();
        fingerprints.push(digest(format!("{identity}\0{earlier}").as_bytes())[..32].to_owned());
        *earlier += 1;
    }
    fingerprints
}
