//! One file a format. Each takes only what `mask` has made, and returns text.

pub mod changes;
pub mod export;
mod github;
mod gitlab;
mod json;
mod junit;
pub mod markdown;
mod pretty;
mod sarif;
mod short;
pub mod values;

use std::fmt::Write;

use crate::diagnostic::{Severity, suggest};
use crate::mask::{Diagnostic, Masked, Place, Report, Summary, UncheckedValue, printable};
use crate::source::digest;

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

/// What the place that text goes to can show.
#[derive(Clone, Copy)]
pub struct Style {
    pub color: bool,
    pub width: usize,
}

impl Style {
    pub const PLAIN: Self = Self { color: false, width: 80 };

    fn paint(self, code: &str, text: &str) -> String {
        if self.color { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_owned() }
    }

    fn by_severity(self, severity: Severity, text: &str) -> String {
        self.paint(if severity == Severity::Error { "1;31" } else { "1;33" }, text)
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

/// Whether `text` is a report, in any format.
pub fn is_report(text: &str) -> bool {
    let Ok(json) = serde_json::from_str::<serde_json::Value>(text) else {
        return text.contains("<testsuites name=\"cfglint\"")
            || text.lines().last().is_some_and(|line| line.contains(" unchecked value"));
    };
    json["diagnostics"].is_array() && json["summary"]["unchecked"].is_number()
        || json["runs"][0]["tool"]["driver"]["name"] == "cfglint"
        || json.as_array().is_some_and(|issues| issues.iter().all(|issue| issue["check_name"].is_string()))
}

/// GitHub's runner obeys a line that starts with `::`, and `##[` anywhere. Any output may end up in its log.
pub fn inert(text: &str) -> String {
    let disarm =
        |line: &str| if line.trim_start().starts_with("::") { line.replacen("::", ": :", 1) } else { line.to_owned() };
    if text.contains("::") || text.contains("##[") {
        text.replace("##[", "## [").split_inclusive('\n').map(disarm).collect()
    } else {
        text.to_owned()
    }
}

/// JSON can spell any character as an escape, so it stays exact and is inert too.
pub fn json_text(document: &impl serde::Serialize) -> String {
    escape_controls(&serde_json::to_string_pretty(document).unwrap_or_default().replace("##[", "#\\u0023[")) + "\n"
}

/// For JSON, in whose strings alone these characters can stand.
fn escape_controls(text: &str) -> String {
    let escape = |mut safe: String, character: char| {
        let _ = if character != '\n' && crate::mask::is_control(character) {
            character.encode_utf16(&mut [0; 2]).iter().try_for_each(|unit| write!(safe, "\\u{unit:04x}"))
        } else {
            safe.write_char(character)
        };
        safe
    };
    text.chars().fold(String::with_capacity(text.len() + 1), escape)
}

fn summary_line(summary: Summary) -> String {
    let Summary { files, targets, errors, warnings, unchecked, baselined } = summary;
    let counts = [
        (files, "file"),
        (targets, "target"),
        (errors, "error"),
        (warnings, "warning"),
        (unchecked, "unchecked value"),
    ];
    counts.map(|(number, noun)| suggest::count(number, noun).to_string()).join(", ")
        + &baselined.map_or(String::new(), |count| format!(", {count} in the baseline"))
}

fn uncovered_line(report: &Report) -> Option<String> {
    let services = suggest::count(report.uncovered, "service");
    (report.uncovered > 0)
        .then(|| format!("No project checks the settings of {services} here; `cfglint init` drafts one."))
}

/// A line for each value that `--show-unchecked` lists.
fn unchecked_lines(report: &Report) -> impl Iterator<Item = String> {
    report.unchecked.iter().map(|UncheckedValue { path, target, source, reason }| {
        let target = target.as_ref().map_or(String::new(), |target| format!(" (in {target})"));
        printable(&format!("{}: {}: {reason}{target}", location(source), format!("unchecked {path}").trim_end()))
    })
}

/// `file:line:column`, or for the command line the variable or flag.
pub fn location(place: &Place) -> String {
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

pub fn sentence(diagnostic: &Diagnostic) -> String {
    let notes = Vec::from_iter(notes(diagnostic)).join("; ");
    if notes.is_empty() { headline(diagnostic) } else { format!("{} ({notes})", headline(diagnostic)) }
}

/// Made of names alone, so that one survives moved lines and can't be used to guess a value.
fn fingerprints(report: &Report) -> Vec<String> {
    let mut seen = foldhash::HashMap::<String, usize>::default();
    let fingerprint = |diagnostic: &Diagnostic| {
        let Diagnostic { code, path, anchor, source, .. } = diagnostic;
        let identity =
            [code.name(), anchor.file.as_deref().unwrap_or_default(), path, source.name.as_deref().unwrap_or_default()]
                .join("\0");
        let occurrence = seen.entry(identity.clone()).and_modify(|count| *count += 1).or_default();
        digest(format!("{identity}\0{occurrence}").as_bytes())[..32].to_owned()
    };
    report.diagnostics.iter().map(fingerprint).collect()
}
