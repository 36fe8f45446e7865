//! `diff`, `--watch` and `--diff`: what differs.

use serde_json::json;

use super::values::{origin, shown, table};
use super::{Style, inert, json, json_text};
use crate::mask::{Change, FixPreview, Masked, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Both values, each with its source
    Table,
    /// For programs
    Json,
}

/// `names` are those of the two sides.
pub fn render(changes: &Masked<Vec<Change>>, names: [&str; 2], format: Format, style: Style) -> String {
    if format == Format::Json {
        let entry = |change: &Change| {
            let [old, new] = [&change.old, &change.new].map(Option::as_ref);
            json!({
                "path": change.path, "type": kind(change), "old": old.map(|side| &side.0), "new": new.map(|side| &side.0),
                "oldSource": old.map(|side| json::source(&side.1)), "newSource": new.map(|side| json::source(&side.1)),
            })
        };
        return json_text(&json!({"version": json::VERSION, "changes": Vec::from_iter(changes.iter().map(entry))}));
    }
    let [old, new] = names.map(printable);
    if changes.is_empty() {
        return inert(&format!("{old} and {new} have the same values\n"));
    }
    let row = |change: &Change| {
        let sides = [&change.old, &change.new].map(|side| {
            side.as_ref()
                .map_or(String::new(), |(value, place)| format!("{}\n  {}", shown(value), printable(&origin(place))))
        });
        [printable(&change.path), kind(change).to_owned()].into_iter().chain(sides).collect()
    };
    inert(&table(&["SETTING", "CHANGE", &old, &new], changes.iter().map(row), style))
}

/// A line for each, as `--watch` says them.
pub fn lines(target: &str, changes: &Masked<Vec<Change>>) -> String {
    let line = |change: &Change| {
        let [old, new] = [&change.old, &change.new]
            .map(|side| side.as_ref().map_or("(not set)".to_owned(), |(value, _)| shown(value)));
        printable(&format!("{target}: {} {}: {old} -> {new}", change.path, kind(change))) + "\n"
    };
    inert(&changes.iter().map(line).collect::<String>())
}

pub fn fixes(previews: &Masked<Vec<FixPreview>>, style: Style) -> String {
    let hunk = |FixPreview { place, before, after }: &FixPreview| {
        format!(
            "{}\n{}\n{}\n",
            style.paint("1", &printable(&origin(place))),
            style.paint("31", &format!("-{before}")),
            style.paint("32", &format!("+{after}"))
        )
    };
    inert(&previews.iter().map(hunk).collect::<String>())
}

fn kind(change: &Change) -> &'static str {
    match (&change.old, &change.new) {
        (None, _) => "added",
        (_, None) => "removed",
        _ => "changed",
    }
}
