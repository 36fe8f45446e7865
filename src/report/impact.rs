//! Renders what `diff --since` prints: the values that a change alters, and what it does to whole targets.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};

use super::changes::{self, Format, Page};
use super::values::table;
use super::{Style, inert, json, json_text, markdown};
use crate::diagnostic::suggest;
use crate::mask::{Event, Impact, Masked, SharedChange, TargetEvent, Uncompared, When, printable};

/// Markdown names this many targets in one place, and counts the rest.
const MOST_MARKDOWN_TARGETS: usize = 8;
/// The bytes that each list of notes may take in Markdown. The one after the table must fit in what a page leaves free.
const MARKDOWN_LIST_BYTES: usize = 4000;
const LONGEST_MARKDOWN_NOTE: usize = 400;

/// `since` is the ref as it was typed.
pub fn render(impact: &Masked<Impact>, since: &str, format: Format, style: Style) -> String {
    match format {
        Format::Table => inert(&as_table(impact, since, style)),
        Format::Json => as_json(impact, since),
        Format::Markdown => inert(&as_markdown(impact, since)),
    }
}

fn as_table(impact: &Impact, since: &str, style: Style) -> String {
    let mut out = String::new();
    if !impact.changes.is_empty() {
        out +=
            &table(&["SETTING", "CHANGE", "TARGETS", "BEFORE", "AFTER"], impact.changes.iter().map(table_row), style);
        out += "\n";
    }
    for line in event_notes(impact, usize::MAX).into_iter().chain(unread_notes(impact)).chain([summary(impact, since)])
    {
        out += &printable(&line);
        out += "\n";
    }
    out
}

fn table_row(SharedChange { change, targets }: &SharedChange) -> Vec<String> {
    let mut cells = changes::table_row(change);
    cells.insert(2, Vec::from_iter(targets.iter().map(|target| printable(target))).join("\n"));
    cells
}

fn as_markdown(impact: &Impact, since: &str) -> String {
    let mut page = Page::default();
    page.add("### cfglint: configuration changes");
    page.add(&markdown::text(&summary(impact, since)));

    add_list(&mut page, &event_notes(impact, MOST_MARKDOWN_TARGETS));
    if !impact.changes.is_empty() {
        page.add_table(&["Targets", "Setting", "Before", "After"], impact.changes.iter().map(markdown_row));
    }
    add_list(&mut page, &unread_notes(impact));
    page.finish("cfglint diff --since")
}

fn add_list(page: &mut Page, notes: &[String]) {
    let mut list = String::new();
    for (position, note) in notes.iter().enumerate() {
        let item = markdown_item(note);
        if list.len() + item.len() > MARKDOWN_LIST_BYTES {
            list += &format!("- `cfglint diff --since` lists {} more.", notes.len() - position);
            break;
        }
        list += &item;
        list += "\n";
    }
    if !list.is_empty() {
        page.add(list.trim_end());
    }
}

fn markdown_item(note: &str) -> String {
    let kept = &note[..note.floor_char_boundary(LONGEST_MARKDOWN_NOTE)];
    let mark = if kept.len() < note.len() { "…" } else { "" };
    // A note puts names between backticks.
    let pieces = kept.split('`').enumerate();
    let pieces =
        pieces.map(|(index, piece)| if index % 2 == 1 { markdown::code(piece) } else { markdown::text(piece) });
    format!("- {}{mark}", String::from_iter(pieces))
}

fn markdown_row(SharedChange { change, targets }: &SharedChange) -> Vec<String> {
    let mut names = Vec::from_iter(targets.iter().take(MOST_MARKDOWN_TARGETS).map(|target| markdown::text(target)));
    if targets.len() > MOST_MARKDOWN_TARGETS {
        names.push(format!("and {} more", targets.len() - MOST_MARKDOWN_TARGETS));
    }
    let mut cells = changes::markdown_row(change);
    cells.insert(0, names.join("<br>"));
    cells
}

fn summary(impact: &Impact, since: &str) -> String {
    if impact.compared == 0 {
        return format!("No target was read both now and at {since}, so no values were compared.");
    }
    let compared = suggest::count(impact.compared, "target");
    if impact.changes.is_empty() {
        return format!("Since {since}, no value has changed in the {compared} compared.");
    }
    let changes = suggest::count(impact.changes.len(), "change");
    let changed = foldhash::HashSet::from_iter(impact.changes.iter().flat_map(|shared| &shared.targets)).len();
    format!("Since {since}, {changes} in {changed} of the {compared} compared.")
}

/// A sentence for each thing that has happened to whole targets.
fn event_notes(impact: &Impact, most_targets: usize) -> Vec<String> {
    let mut by_event = IndexMap::<&Event, Vec<&str>>::new();
    for TargetEvent { target, event } in &impact.events {
        by_event.entry(event).or_default().push(target);
    }

    let mut notes = Vec::new();
    for (event, targets) in by_event {
        let mut names = Vec::from_iter(targets.iter().take(most_targets).map(|target| format!("`{target}`")));
        if targets.len() > most_targets {
            names.push(format!("{} more", targets.len() - most_targets));
        }
        notes.push(format!("{}: {}.", heading(event), suggest::list(&names, "and")));
    }
    notes
}

fn unread_notes(impact: &Impact) -> Vec<String> {
    let mut notes = Vec::new();
    for Uncompared { path, reason, is_past } in &impact.unread {
        let side = if *is_past { on_side(When::Before) } else { "" };
        notes.push(format!("Not read{side}: `{path}`: {reason}."));
    }
    notes
}

fn heading(event: &Event) -> String {
    match event {
        Event::Added => "New".to_owned(),
        Event::Removed => "Gone".to_owned(),
        Event::Unread(when) => format!("Not read{}, so not compared", on_side(*when)),
        Event::GainedSource(source) => format!("Unseen variables now come from {source}"),
        Event::LostSource(source) => format!("Unseen variables no longer come from {source}"),
    }
}

fn on_side(when: When) -> &'static str {
    match when {
        When::Before => " before the change",
        When::After => " after the change",
        When::Both => "",
    }
}

fn as_json(impact: &Impact, since: &str) -> String {
    let changes: Json =
        impact.changes.iter().map(|shared| changes::json_entry(&shared.change, &shared.targets)).collect();
    let targets: Json = impact.events.iter().map(json_event).collect();
    let unread: Json = impact.unread.iter().map(json_unread).collect();
    json_text(&json!({
        "version": json::VERSION,
        "since": since,
        "compared": impact.compared,
        "changes": changes,
        "targets": targets,
        "unread": unread,
    }))
}

fn json_event(TargetEvent { target, event }: &TargetEvent) -> Json {
    match event {
        Event::Added => json!({"target": target, "type": "added"}),
        Event::Removed => json!({"target": target, "type": "removed"}),
        Event::Unread(when) => json!({"target": target, "type": "unread", "side": side_name(*when)}),
        Event::GainedSource(source) => json!({"target": target, "type": "source-added", "source": source}),
        Event::LostSource(source) => json!({"target": target, "type": "source-removed", "source": source}),
    }
}

fn json_unread(Uncompared { path, reason, is_past }: &Uncompared) -> Json {
    json!({"path": path, "reason": reason, "onlyBefore": is_past})
}

fn side_name(when: When) -> &'static str {
    match when {
        When::Before => "old",
        When::After => "new",
        When::Both => "both",
    }
}
