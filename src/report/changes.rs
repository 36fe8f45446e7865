//! Renders what differs: between two targets for `diff`, between two runs for `--watch`, and what `--fix` would change.

use serde_json::{Value as Json, json};

use super::values::{origin, shown, table};
use super::{Ink, Style, inert, json, json_text, markdown};
use crate::diagnostic::OriginKind;
use crate::mask::{Change, FixPreview, Masked, Side, SourceLocation, printable};

/// The formats of `diff`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Both values, each with its source
    Table,
    /// For programs
    Json,
    /// For a job summary or a comment
    Markdown,
}

/// GitHub takes a comment of 65,536 characters. This leaves room for a note on what was cut, and for a bot's own words.
const MARKDOWN_BYTES: usize = 60_000;
/// A longer value is cut in Markdown, where it would push the other side out of sight.
const LONGEST_MARKDOWN_VALUE: usize = 120;
/// Where the start of a value is cut, this much is kept before the first difference.
const CHARACTERS_BEFORE_DIFFERENCE: usize = 30;
const MOST_MARKDOWN_SOURCES: usize = 3;

/// Renders the changes between the two targets that `names` names.
pub fn render(changes: &Masked<Vec<Change>>, names: [&str; 2], format: Format, style: Style) -> String {
    match format {
        Format::Json => {
            let entries: Json = changes.iter().map(|change| json_entry(change, &names)).collect();
            json_text(&json!({"version": json::VERSION, "changes": entries}))
        }
        Format::Table => inert(&as_table(changes, names.map(printable), style)),
        Format::Markdown => inert(&as_markdown(changes, names.map(markdown::text))),
    }
}

fn as_table(changes: &[Change], [old, new]: [String; 2], style: Style) -> String {
    if changes.is_empty() {
        return format!("{old} and {new} have the same values\n");
    }
    table(&["SETTING", "CHANGE", &old, &new], changes.iter().map(table_row), style)
}

fn as_markdown(changes: &[Change], [old, new]: [String; 2]) -> String {
    if changes.is_empty() {
        return format!("{old} and {new} have the same values.\n");
    }
    let mut page = Page::default();
    page.add_table(&["Setting", &old, &new], changes.iter().map(markdown_row));
    page.finish("cfglint diff")
}

pub(super) fn json_entry(change: &Change, targets: &[impl AsRef<str>]) -> Json {
    let mut entry = json!({
        "path": change.path,
        "type": kind(change),
        "old": change.old.as_ref().map(|side| &side.value),
        "new": change.new.as_ref().map(|side| &side.value),
        "oldSource": change.old.as_ref().and_then(|side| side.sources.first()).map(json::source),
        "newSource": change.new.as_ref().and_then(|side| side.sources.first()).map(json::source),
        "targets": Vec::from_iter(targets.iter().map(AsRef::as_ref)),
        "variable": change.variable,
    });
    for (name, side) in [("old", &change.old), ("new", &change.new)] {
        let Some(side) = side else { continue };
        if let Some(reference) = &side.reference {
            entry[format!("{name}Reference")] = json!(reference);
        }
        if side.sources.len() > 1 {
            entry[format!("{name}Sources")] = side.sources.iter().map(|source| json!(json::source(source))).collect();
        }
    }
    entry
}

pub(super) fn table_row(change: &Change) -> Vec<String> {
    let [old, new] = [&change.old, &change.new].map(|side| side.as_ref().map(table_cell).unwrap_or_default());
    vec![printable(&change.path), kind(change).to_owned(), old, new]
}

fn table_cell(side: &Side) -> String {
    let mut lines = vec![shown(&side.value)];
    lines.extend(side.reference.iter().map(|reference| printable(&format!("  from {reference}"))));
    lines.extend(side.sources.iter().map(|source| printable(&format!("  {}", origin(source)))));
    lines.join("\n")
}

/// The cells of a change: its name, and its two sides.
pub(super) fn markdown_row(change: &Change) -> Vec<String> {
    let mut name = markdown::code(&excerpt(&change.path, 0));
    if let Some(variable) = change.variable.as_ref().filter(|variable| **variable != change.path) {
        name += &format!("<br><sub>{}</sub>", markdown::text(variable));
    }

    let [old, new] = [&change.old, &change.new].map(|side| side.as_ref().map(|side| shown(&side.value)));
    let shared = match (&old, &new) {
        (Some(old), Some(new)) => old.chars().zip(new.chars()).take_while(|(old, new)| old == new).count(),
        _ => 0,
    };
    vec![name, markdown_cell(change.old.as_ref(), shared), markdown_cell(change.new.as_ref(), shared)]
}

/// The first `shared` characters of the value are the same on the other side.
fn markdown_cell(side: Option<&Side>, shared: usize) -> String {
    let Some(side) = side else { return "*not set*".to_owned() };
    let mut cell = markdown::code(&excerpt(&shown(&side.value), shared));
    if let Some(reference) = &side.reference {
        cell += &format!(" from {}", markdown::code(&excerpt(reference, 0)));
    }

    for source in side.sources.iter().take(MOST_MARKDOWN_SOURCES) {
        cell += &format!("<br><sub>{}</sub>", markdown::text(&file_and_line(source)));
    }
    if side.sources.len() > MOST_MARKDOWN_SOURCES {
        cell += &format!("<br><sub>and {} more</sub>", side.sources.len() - MOST_MARKDOWN_SOURCES);
    }
    cell
}

fn file_and_line(source: &SourceLocation) -> String {
    if source.file.is_none() && source.kind == OriginKind::Provided {
        return "set by the platform".to_owned();
    }
    origin(&SourceLocation { name: None, ..source.clone() })
}

/// Cuts a long text down to the part around `difference`, which counts characters.
fn excerpt(text: &str, difference: usize) -> String {
    let length = text.chars().count();
    if length <= LONGEST_MARKDOWN_VALUE {
        return text.to_owned();
    }
    let start = difference.saturating_sub(CHARACTERS_BEFORE_DIFFERENCE);
    let kept = String::from_iter(text.chars().skip(start).take(LONGEST_MARKDOWN_VALUE));
    let before = if start > 0 { "…" } else { "" };
    let after = if start + LONGEST_MARKDOWN_VALUE < length { "…" } else { "" };
    format!("{before}{kept}{after}")
}

/// Markdown that stops growing before it is too long for a comment, and counts the changes that it leaves out.
#[derive(Default)]
pub(super) struct Page {
    text: String,
    left_out: usize,
}

impl Page {
    /// Adds a short block, whatever room is left.
    pub fn add(&mut self, block: &str) {
        self.text += block;
        self.text += "\n\n";
    }

    pub fn add_table(&mut self, header: &[&str], rows: impl Iterator<Item = Vec<String>>) {
        let mut size = self.text.len();
        let mut kept = Vec::new();
        for cells in rows {
            size += cells.iter().map(|cell| cell.len() + " | ".len()).sum::<usize>() + "|\n".len();
            if size > MARKDOWN_BYTES {
                self.left_out += 1;
            } else {
                kept.push(cells);
            }
        }
        self.add(markdown::table(header, kept.into_iter()).trim_end());
    }

    /// `command` is what prints all of the changes.
    pub fn finish(mut self, command: &str) -> String {
        if self.left_out > 0 {
            let count = self.left_out;
            self.add(&format!("**Cut to fit a comment: {count} more not shown.** `{command}` lists them all."));
        }
        self.text.trim_end().to_owned() + "\n"
    }
}

/// Renders a line for each change, as `--watch` says them.
pub fn lines(target: &str, changes: &Masked<Vec<Change>>) -> String {
    let mut out = String::new();
    for change in changes.iter() {
        let old = value_or_unset(change.old.as_ref());
        let new = value_or_unset(change.new.as_ref());
        out += &printable(&format!("{target}: {} {}: {old} -> {new}", change.path, kind(change)));
        out += "\n";
    }
    inert(&out)
}

fn value_or_unset(side: Option<&Side>) -> String {
    match side {
        Some(side) => shown(&side.value),
        None => "(not set)".to_owned(),
    }
}

/// Renders each fix as its line before and after.
pub fn fixes(previews: &Masked<Vec<FixPreview>>, style: Style) -> String {
    let mut out = String::new();
    for FixPreview { place, before, after } in previews.iter() {
        let heading = style.paint(Ink::Bold, &printable(&origin(place)));
        let removed = style.paint(Ink::Red, &format!("-{before}"));
        let added = style.paint(Ink::Green, &format!("+{after}"));
        out += &format!("{heading}\n{removed}\n{added}\n");
    }
    inert(&out)
}

fn kind(change: &Change) -> &'static str {
    match (&change.old, &change.new) {
        (None, _) => "added",
        (_, None) => "removed",
        _ => "changed",
    }
}
