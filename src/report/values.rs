//! Renders what `resolve` prints: a target's final values, and where each came from.

use comfy_table::{ColumnConstraint, ContentArrangement, Table, presets};
use serde_json::{Value as Json, json};

use super::{Ink, Style, inert, json, json_text, location};
use crate::diagnostic::OriginKind;
use crate::mask::{MASK, Masked, PROVIDED, Row, SourceLocation, Values, is_control, printable};

/// The formats of `resolve`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Each value with its source, and what it overrode
    Table,
    /// The configuration, and each value's source
    Json,
    /// The configuration alone
    Yaml,
}

pub fn render(values: &Masked<Values>, format: Format, style: Style) -> String {
    match format {
        Format::Table => inert(&table(&["SETTING", "VALUE", "SOURCE"], values.rows.iter().map(cells), style)),
        Format::Yaml => as_yaml(values),
        Format::Json => as_json(values),
    }
}

fn as_yaml(values: &Values) -> String {
    let config = yaml_document(&values.config);
    let variables: serde_json::Map<_, _> = variables(values).map(|row| (row.path.clone(), row.value.clone())).collect();
    if variables.is_empty() { config } else { format!("{config}---\n{}", yaml_document(&variables.into())) }
}

fn yaml_document(document: &Json) -> String {
    let yaml = serde_yaml::to_string(document).unwrap_or_default();
    // `serde_yaml` writes some invisible characters as they are. JSON is YAML too, and can escape them.
    if yaml.contains(|c| c != '\n' && is_control(c)) { json_text(document) } else { inert(&yaml) }
}

fn as_json(values: &Values) -> String {
    let settings = values.rows.iter().filter(|row| !row.is_variable());
    let sources: serde_json::Map<_, _> = settings.map(|row| (row.path.clone(), source(row))).collect();
    let mut document =
        json!({"version": json::VERSION, "target": values.target, "config": values.config, "sources": sources});
    for row in variables(values) {
        document["variables"][&row.path] = json!({"value": row.value, "source": source(row)});
    }
    json_text(&document)
}

fn variables(values: &Values) -> impl Iterator<Item = &Row> {
    values.rows.iter().filter(|row| row.is_variable())
}

fn source(row: &Row) -> Json {
    let mut source = json!(json::source(&row.source));
    if !row.via.is_empty() {
        source["via"] = row.via.iter().map(|(_, place)| json!(json::source(place))).collect();
    }
    if !row.overrode.is_empty() {
        source["overrode"] =
            row.overrode.iter().map(|(value, place)| json!({"value": value, "source": json::source(place)})).collect();
    }
    source
}

fn cells(row: &Row) -> Vec<String> {
    let mut sources = vec![printable(&origin(&row.source))];
    for (words, place) in &row.via {
        sources.push(printable(&format!("  {} at {}", words.trim_end_matches(" here"), origin(place))));
    }
    for (value, place) in &row.overrode {
        sources.push(printable(&format!("  over {} from {}", shown(value), origin(place))));
    }
    vec![printable(&row.path), shown(&row.value), sources.join("\n")]
}

/// Writes a value as JSON. What stands in for a hidden or unknown value gets no quotes.
pub(super) fn shown(value: &Json) -> String {
    match value.as_str() {
        Some(stand_in @ (MASK | PROVIDED)) => printable(stand_in),
        _ => printable(&value.to_string()),
    }
}

/// Says where a value came from: its variable or flag if it has one, and its file and line.
pub(super) fn origin(place: &SourceLocation) -> String {
    let location = location(place);
    let file_and_line = match location.rsplit_once(':') {
        Some((file_and_line, _column)) if place.file.is_some() => Some(file_and_line),
        _ => None,
    };
    match (&place.name, file_and_line) {
        (Some(name), Some(line)) => format!("{name}, {line}"),
        (Some(name), None) => format!("{name}, command line"),
        (None, Some(line)) if place.kind == OriginKind::Default => format!("default, {line}"),
        (None, Some(line)) => line.to_owned(),
        (None, None) => "command line".to_owned(),
    }
}

/// Cells wrap only on a terminal; in a pipe each stays whole, for `grep`.
pub(super) fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>, style: Style) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    if style.color {
        table
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(style.width.try_into().unwrap_or(u16::MAX));
        table.set_constraints([ColumnConstraint::ContentWidth]);
    }
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }

    let text = table.trim_fmt();
    let (heading, body) = text.split_once('\n').unwrap_or((&text, ""));
    format!("{}\n{body}\n", style.paint(Ink::Bold, heading))
}
