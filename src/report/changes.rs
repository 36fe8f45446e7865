//! Renders what differs: between two targets for `diff`, between two runs for `--watch`, and what `--fix` would change.

use serde_json::{Value as Json, json};

use super::values::{origin, shown, table};
use super::{Ink, Style, inert, json, json_text};
use crate::mask::{Change, FixPreview, Masked, SourceLocation, printable};

/// The formats of `diff`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Both values, each with its source
    Table,
    /// For programs
    Json,
}

/// A value and its source, on one side of a change. A side where the setting is not set has neither.
type Side = Option<(Json, SourceLocation)>;

/// Renders the changes between the two sides that `names` names.
pub fn render(changes: &Masked<Vec<Change>>, names: [&str; 2], format: Format, style: Style) -> String {
    if format == Format::Json {
        let entries: Json = changes.iter().map(json_entry).collect();
        return json_text(&json!({"version": json::VERSION, "changes": entries}));
    }
    let [old, new] = names.map(printable);
    if changes.is_empty() {
        return inert(&format!("{old} and {new} have the same values\n"));
    }
    inert(&table(&["SETTING", "CHANGE", &old, &new], changes.iter().map(row), style))
}

fn json_entry(change: &Change) -> Json {
    json!({
        "path": change.path,
        "type": kind(change),
        "old": change.old.as_ref().map(|(value, _)| value),
        "new": change.new.as_ref().map(|(value, _)| value),
        "oldSource": change.old.as_ref().map(|(_, source)| json::source(source)),
        "newSource": change.new.as_ref().map(|(_, source)| json::source(source)),
    })
}

fn row(change: &Change) -> Vec<String> {
    vec![printable(&change.path), kind(change).to_owned(), cell(&change.old), cell(&change.new)]
}

fn cell(side: &Side) -> String {
    match side {
        Some((value, source)) => format!("{}\n  {}", shown(value), printable(&origin(source))),
        None => String::new(),
    }
}

/// Renders a line for each change, as `--watch` says them.
pub fn lines(target: &str, changes: &Masked<Vec<Change>>) -> String {
    let mut out = String::new();
    for change in changes.iter() {
        let old = value_or_unset(&change.old);
        let new = value_or_unset(&change.new);
        out += &printable(&format!("{target}: {} {}: {old} -> {new}", change.path, kind(change)));
        out += "\n";
    }
    inert(&out)
}

fn value_or_unset(side: &Side) -> String {
    match side {
        Some((value, _)) => shown(value),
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
