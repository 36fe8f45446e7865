//! Writes the draft as a person would: on one line what fits there.

use serde_json::{Map, Value as Json};

const WIDTH: usize = 120;
/// Each of their entries gets its own line.
const LISTINGS: [&str; 3] = ["services", "targets", "fields"];
const HEADING: &str =
    "# What each service needs in order to start, and where it runs. Check it with `cfglint check`.\n";
const DRAFTED: &str = "# Fields were drafted from today's values; tighten them with `oneOf` and `validate`.\n";

pub fn project(keys: &Map<String, Json>) -> String {
    let services = keys.get("services").and_then(Json::as_object);
    let is_drafted = keys.contains_key("fields")
        || services.is_some_and(|all| all.values().any(|service| service.get("fields").is_some()));
    let mut text = format!("{HEADING}{}", if is_drafted { DRAFTED } else { "" });
    write_service(&mut text, keys, "");
    text
}

fn write_service(text: &mut String, keys: &Map<String, Json>, indent: &str) {
    for (key, value) in keys {
        let Some(entries) = value.as_object().filter(|entries| LISTINGS.contains(&key.as_str()) && !entries.is_empty())
        else {
            write_entry(text, key, value, indent);
            continue;
        };
        text.extend([indent, key, ":\n"]);
        for (position, (name, entry)) in entries.iter().enumerate() {
            match entry.as_object().filter(|_| key == "services") {
                Some(service) => {
                    text.extend([if position > 0 { "\n  " } else { "  " }, &scalar(name), ":\n"]);
                    write_service(text, service, "    ");
                }
                None => write_entry(text, name, entry, &format!("{indent}  ")),
            }
        }
    }
}

fn write_entry(text: &mut String, key: &str, value: &Json, indent: &str) {
    let (start, line) = (format!("{indent}{}:", scalar(key)), inline(value));
    match value {
        Json::Object(entries) if start.len() + line.len() >= WIDTH && !entries.is_empty() => {
            text.extend([&start, "\n"]);
            entries.iter().for_each(|(key, value)| write_entry(text, key, value, &format!("{indent}  ")));
        }
        Json::Array(items) if start.len() + line.len() >= WIDTH && !items.is_empty() => {
            text.extend([&start, "\n"]);
            items.iter().for_each(|item| text.extend([indent, "  - ", &inline(item), "\n"]));
        }
        _ => text.extend([&start, " ", &line, "\n"]),
    }
}

fn inline(value: &Json) -> String {
    match value {
        Json::String(text) => scalar(text),
        Json::Array(items) => format!("[{}]", Vec::from_iter(items.iter().map(inline)).join(", ")),
        Json::Object(entries) => {
            format!(
                "{{{}}}",
                Vec::from_iter(entries.iter().map(|(key, value)| format!("{}: {}", scalar(key), inline(value))))
                    .join(", ")
            )
        }
        other => other.to_string(),
    }
}

/// Bare where every YAML reader takes it for a string, in a block or between braces.
fn scalar(text: &str) -> String {
    let is_word = text.chars().all(|c| c.is_alphanumeric() || "_-./#".contains(c));
    let starts_well =
        text == "." || text.trim_start_matches('.').starts_with(|c: char| c.is_alphabetic() || "_/".contains(c));
    let is_keyword = ["null", "true", "false", "yes", "no", "on", "off", "y", "n", ".inf", ".nan"]
        .contains(&text.to_lowercase().as_str());
    if is_word && starts_well && !is_keyword { text.to_owned() } else { Json::from(text).to_string() }
}
