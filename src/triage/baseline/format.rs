//! The baseline's file, which is JSON with a line for each entry, so that a change reads well as a diff.
//!
//! Version 2 added `severity`, `at` and `subject`. An entry of version 1 means the same in a file of version 2, where
//! it stays until its target or file is recorded again.

use std::path::Path;

use crate::diagnostic::{Checked, Code, Finding, Severity};
use crate::input::{BASELINE_KEY, PROJECT};
use crate::parse::{Format, Role, Store};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Node, Number};
use crate::triage::identity::{Identity, without_credential};
use crate::triage::tally::{Recorded, Tally};

const VERSION: i64 = 2;
const ENTRY_KEYS: [&str; 11] =
    ["project", "target", "file", "at", "path", "variable", "code", "rule", "subject", "severity", "count"];
const SEVERITIES: [(&str, Severity); 2] = [("error", Severity::Error), ("warning", Severity::Warning)];

pub struct Entry {
    pub recorded: Recorded,
    pub count: usize,
    pub span: Span,
}

pub fn read(store: &Store, file: &Path) -> Checked<Vec<Entry>> {
    // The scan may have loaded the file before another run wrote to it, so it is read afresh.
    let document = store.keep(store.read(file, Format::Json, Role::Data));
    if document.source.text.contains(BASELINE_KEY)
        && let Some(problem) = document.problems.iter().find(|problem| problem.is_error())
    {
        return Finding { code: Code::InvalidProject, blocks: true, ..problem.clone() }.fail();
    }
    let Some(root) = document.roots.first().filter(|root| root.get(BASELINE_KEY).is_some()) else {
        let refusal = PROJECT.refuse(document.start(), "this file is no baseline");
        return refusal.help("`--write-baseline` writes one").fail();
    };

    let version = PROJECT.needed(root, BASELINE_KEY)?;
    if !matches!(version.as_number(), Some(Number::Int(1..=VERSION))) {
        return PROJECT.refuse(version.span, "this baseline was written by a later cfglint").fail();
    }

    PROJECT.keys(root, &[BASELINE_KEY, "findings"])?;
    PROJECT.list(PROJECT.needed(root, "findings")?)?.iter().map(read_entry).collect()
}

fn read_entry(entry: &Node) -> Checked<Entry> {
    PROJECT.keys(entry, &ENTRY_KEYS)?;
    let identity = Identity {
        project: text_under(entry, "project")?,
        target: text_under(entry, "target")?,
        file: text_under(entry, "file")?,
        path: text_under(entry, "path")?,
        // Version 1 has the name as it was written.
        variable: without_credential(&text_under(entry, "variable")?).to_owned(),
        code: PROJECT.code(&PROJECT.name(PROJECT.needed(entry, "code")?)?)?,
        rule: text_under(entry, "rule")?,
        at: text_under(entry, "at")?,
        subject: text_under(entry, "subject")?,
    };
    let severity = PROJECT.optional(entry, "severity", |shape, node| shape.choice(node, "level", &SEVERITIES))?;

    let span = entry.span.part(0..0);
    if severity.is_none() && identity != identity.coarse() {
        return PROJECT.refuse(span, "an entry with `at` or `subject` needs a `severity`").fail();
    }
    let count = match PROJECT.optional(entry, "count", Shape::number)? {
        None => 1,
        Some(Number::Int(count @ 1..=1_000_000)) => count as usize,
        Some(_) => return PROJECT.refuse(span, "an entry's `count` is a whole number, from 1").fail(),
    };
    Ok(Entry { recorded: Recorded { identity, severity }, count, span })
}

fn text_under(entry: &Node, key: &str) -> Checked<String> {
    Ok(PROJECT.optional(entry, key, Shape::text)?.unwrap_or_default().to_string())
}

pub fn write(entries: &Tally) -> String {
    let lines = Vec::from_iter(entries.counts.iter().map(|(recorded, &count)| line(recorded, count)));
    let findings = if lines.is_empty() { String::new() } else { format!("\n    {}\n  ", lines.join(",\n    ")) };
    format!("{{\n  \"{BASELINE_KEY}\": {VERSION},\n  \"findings\": [{findings}]\n}}\n")
}

fn line(Recorded { identity, severity }: &Recorded, count: usize) -> String {
    let texts = [
        ("project", identity.project.as_str()),
        ("target", &identity.target),
        ("file", &identity.file),
        ("at", &identity.at),
        ("path", &identity.path),
        ("variable", &identity.variable),
        ("code", identity.code.name()),
        ("rule", &identity.rule),
        ("subject", &identity.subject),
        ("severity", severity.map_or("", Severity::name)),
    ];

    let mut members = Vec::new();
    for (key, text) in texts {
        if !text.is_empty() {
            members.push(format!("\"{key}\": {}", serde_json::Value::from(text)));
        }
    }
    if count > 1 {
        members.push(format!("\"count\": {count}"));
    }
    format!("{{{}}}", members.join(", "))
}
