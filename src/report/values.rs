//! `resolve`: a target's final values, and where each came from.

use comfy_table::{ColumnConstraint, ContentArrangement, Table, presets};
use serde_json::{Value as Json, json};

use super::{Style, inert, json, json_text, location};
use crate::diagnostic::OriginKind;
use crate::mask::{MASK, Masked, PROVIDED, Place, Row, Values, is_control, printable};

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
        Format::Yaml => match serde_yaml::to_string(&values.config).unwrap_or_default() {
            // It writes some invisible characters as they are. JSON is YAML too, and can escape them.
            yaml if yaml.contains(|c| c != '\n' && is_control(c)) => json_text(&values.config),
            yaml => inert(&yaml),
        },
        Format::Json => {
            let sources: serde_json::Map<_, _> =
                values.rows.iter().map(|row| (row.path.clone(), source(row))).collect();
            json_text(
                &json!({"version": json::VERSION, "target": values.target, "config": values.config, "sources": sources}),
            )
        }
    }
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
    let via = row.via.iter().map(|(words, place)| format!("{} at {}", words.trim_end_matches(" here"), origin(place)));
    let overrode = row.overrode.iter().map(|(value, place)| format!("over {} from {}", shown(value), origin(place)));
    let chain: Vec<String> = std::iter::once(origin(&row.source))
        .chain(via.chain(overrode).map(|line| format!("  {line}")))
        .map(|line| printable(&line))
        .collect();
    vec![printable(&row.path), shown(&row.value), chain.join("\n")]
}

pub(super) fn shown(value: &Json) -> String {
    printable(
        &value.as_str().filter(|text| [MASK, PROVIDED].contains(text)).map_or_else(|| value.to_string(), str::to_owned),
    )
}

pub(super) fn origin(place: &Place) -> String {
    let line = location(place).rsplit_once(':').filter(|_| place.file.is_some()).map(|(line, _)| line.to_owned());
    match (&place.name, line) {
        (Some(name), Some(line)) => format!("{name}, {line}"),
        (Some(name), None) => format!("{name}, command line"),
        (None, Some(line)) if place.kind == OriginKind::Default => format!("default, {line}"),
        (None, line) => line.unwrap_or("command line".to_owned()),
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
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    let text = table.trim_fmt();
    let (heading, body) = text.split_once('\n').unwrap_or((&text, ""));
    format!("{}\n{body}\n", style.paint("1", heading))
}
