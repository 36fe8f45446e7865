//! Writes a project file as a person would: on one line what fits there.

use serde_json::{Map, Value as Json};

use crate::mask::Masked;

const WIDTH: usize = 120;
/// Each entry of these maps gets a line of its own.
const LISTINGS: [&str; 3] = ["services", "targets", "fields"];

/// `heading` becomes a comment above the keys.
pub fn render(keys: &Masked<Map<String, Json>>, heading: &str) -> String {
    let mut text = String::new();
    for line in heading.lines() {
        text.extend(["# ", line, "\n"]);
    }
    write_service(&mut text, keys, "");
    text
}

fn write_service(text: &mut String, keys: &Map<String, Json>, indent: &str) {
    for (key, value) in keys {
        match value.as_object() {
            Some(entries) if LISTINGS.contains(&key.as_str()) && !entries.is_empty() => {
                write_listing(text, key, entries, indent);
            }
            _ => write_entry(text, key, value, indent),
        }
    }
}

fn write_listing(text: &mut String, key: &str, entries: &Map<String, Json>, indent: &str) {
    text.extend([indent, key, ":\n"]);
    for (position, (name, entry)) in entries.iter().enumerate() {
        match entry.as_object() {
            Some(service) if key == "services" => {
                let blank_line = if position > 0 { "\n" } else { "" };
                text.extend([blank_line, "  ", &scalar(name), ":\n"]);
                write_service(text, service, "    ");
            }
            _ => write_entry(text, name, entry, &format!("{indent}  ")),
        }
    }
}

fn write_entry(text: &mut String, key: &str, value: &Json, indent: &str) {
    let start = format!("{indent}{}:", scalar(key));
    let line = inline(value);
    let is_too_long = start.len() + line.len() >= WIDTH;
    match value {
        Json::Object(entries) if is_too_long && !entries.is_empty() => {
            text.extend([&start, "\n"]);
            for (key, value) in entries {
                write_entry(text, key, value, &format!("{indent}  "));
            }
        }
        Json::Array(items) if is_too_long && !items.is_empty() => {
            text.extend([&start, "\n"]);
            for item in items {
                text.extend([indent, "  - ", &inline(item), "\n"]);
            }
        }
        _ => text.extend([&start, " ", &line, "\n"]),
    }
}

fn inline(value: &Json) -> String {
    match value {
        Json::String(text) => scalar(text),
        Json::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        Json::Object(entries) => {
            let entries = entries.iter().map(|(key, value)| format!("{}: {}", scalar(key), inline(value)));
            format!("{{{}}}", Vec::from_iter(entries).join(", "))
        }
        other => other.to_string(),
    }
}

/// Leaves the quotes off where every YAML reader takes the text for a string, in a block or between braces.
fn scalar(text: &str) -> String {
    const KEYWORDS: [&str; 11] = ["null", "true", "false", "yes", "no", "on", "off", "y", "n", ".inf", ".nan"];
    let is_word = text.chars().all(|c| c.is_alphanumeric() || "_-./#".contains(c));
    let starts_well =
        text == "." || text.trim_start_matches('.').starts_with(|c: char| c.is_alphabetic() || "_/".contains(c));
    if is_word && starts_well && !KEYWORDS.contains(&text.to_lowercase().as_str()) {
        text.to_owned()
    } else {
        super::escape_controls(&Json::from(text).to_string())
    }
}
