//! Writes the draft as a person would: a line for each setting, and a few comments.

use std::fmt::Write;
use std::path::Path;

use super::infer::{Fields, Shape};
use super::survey::{FileEntry, Sources, Survey};
use crate::platform::Detected;
use crate::source::paths;

const HEADING: &str = "\
# What the service needs in order to start. Check it with `cfglint check`.
# Types were read from the files; tighten them with `oneOf` and `validate`:
#   port: {type: integer, required: true, validate: {min: 1, max: 65535}}
";

pub fn project(fields: &Fields, targets: &str) -> String {
    let mut text = format!("{HEADING}fields:{}\n", if fields.is_empty() { " {}" } else { "" });
    write_fields(&mut text, fields, 1);
    format!("{text}\n# Each target is one deployment. In each list, a later file wins.\n{targets}")
}

pub fn targets(survey: &Survey, folder: &Path) -> String {
    let mut text = "targets:\n".to_owned();
    for (name, own) in &survey.targets {
        let Sources { empty_is_unset, deployment, .. } = own;
        // A container sees the variables that its platform gives it, not the developer's `.env`.
        let base_env = if deployment.is_some() { &[][..] } else { &survey.base.env_files };

        let lists = [
            ("files", Vec::from_iter(survey.base.files.iter().chain(&own.files).map(entry))),
            ("envFiles", base_env.iter().chain(&own.env_files).map(entry).collect()),
        ];
        let _ = writeln!(text, "  {}:", scalar(name));
        for (key, items) in lists.iter().filter(|(_, items)| !items.is_empty()) {
            write_list(&mut text, "    ", key, items);
        }
        text.extend(empty_is_unset.then_some("    emptyIsUnset: true\n"));
        if let Some((platform, Detected { files: (key, files), choices, provided, .. })) = deployment {
            let _ = writeln!(text, "    {platform}:");
            write_list(
                &mut text,
                "      ",
                key,
                &Vec::from_iter(files.iter().map(|path| scalar(&paths::relative_name(folder, path)))),
            );
            text.extend(choices.iter().map(|(key, name)| format!("      {key}: {}\n", scalar(name))));
            if !provided.is_empty() {
                text.push_str("      shell:\n");
                write_list(
                    &mut text,
                    "        ",
                    "provided",
                    &Vec::from_iter(provided.iter().map(|name| scalar(name))),
                );
            }
        }
    }
    text
}

fn entry(FileEntry { path, optional, document }: &FileEntry) -> String {
    let mut keys = vec![("path", scalar(path))];
    keys.extend(optional.then(|| ("optional", "true".to_owned())));
    keys.extend(document.map(|number| ("document", number.to_string())));
    if keys.len() == 1 { scalar(path) } else { inline(&keys) }
}

fn write_list(text: &mut String, indent: &str, key: &str, items: &[String]) {
    let line = format!("{indent}{key}: [{}]\n", items.join(", "));
    text.push_str(&if line.len() <= 100 {
        line
    } else {
        items.iter().fold(format!("{indent}{key}:\n"), |list, item| format!("{list}{indent}  - {item}\n"))
    });
}

fn write_fields(text: &mut String, fields: &Fields, depth: usize) {
    for (name, shape) in fields {
        write_field(text, &scalar(name), shape, depth);
    }
}

fn write_field(text: &mut String, name: &str, shape: &Shape, depth: usize) {
    let (indent, mut keys) = ("  ".repeat(depth), keys(shape));
    let is_one_type = branches(shape).len() == 1;
    let fields = shape.fields.as_ref().filter(|fields| is_one_type && !fields.is_empty());
    let item = shape.item.as_ref().filter(|item| is_one_type && item.fields.is_some());
    if fields.is_none() && item.is_none() && shape.description.is_none() {
        return text.push_str(&format!("{indent}{name}: {}\n", inline(&keys)));
    }
    keys.retain(|(key, _)| !(*key == "fields" && fields.is_some() || *key == "item" && item.is_some()));
    keys.extend(shape.description.iter().map(|description| ("description", scalar(description))));
    let _ = writeln!(text, "{indent}{name}:");
    text.extend(keys.iter().map(|(key, value)| format!("{indent}  {key}: {value}\n")));
    if let Some(fields) = fields {
        let _ = writeln!(text, "{indent}  fields:");
        write_fields(text, fields, depth + 2);
    }
    item.inspect(|item| write_field(text, "item", item, depth + 1));
}

type Keys = Vec<(&'static str, String)>;

/// The keys of each type that the setting has somewhere.
fn branches(shape: &Shape) -> Vec<Keys> {
    let typed = |name: &str| ("type", name.to_owned());
    let mut branches: Vec<Keys> = shape.scalar_types().into_iter().map(|name| vec![typed(name)]).collect();
    branches.extend(shape.item.as_ref().map(|item| {
        std::iter::once(typed("array"))
            .chain((!branches_are_unknown(item)).then(|| ("item", inline(&keys(item)))))
            .collect()
    }));
    branches.extend(shape.fields.as_ref().map(|fields| {
        let members =
            Vec::from_iter(fields.iter().map(|(name, shape)| format!("{}: {}", scalar(name), inline(&keys(shape)))));
        vec![if fields.is_empty() { typed("map") } else { ("fields", format!("{{{}}}", members.join(", "))) }]
    }));
    branches
}

fn branches_are_unknown(shape: &Shape) -> bool {
    shape.scalar_types().is_empty() && shape.fields.is_none() && shape.item.is_none()
}

fn keys(shape: &Shape) -> Keys {
    let mut keys = match branches(shape).as_slice() {
        [] => vec![("type", if shape.env.is_some() || shape.sensitive { "string" } else { "any" }.to_owned())],
        [only] => only.clone(),
        several => vec![
            ("type", "union".to_owned()),
            ("of", format!("[{}]", Vec::from_iter(several.iter().map(inline)).join(", "))),
        ],
    };
    let switches = [("required", shape.required), ("nullable", shape.nullable), ("sensitive", shape.sensitive)];
    keys.extend(switches.into_iter().filter(|(_, is_on)| *is_on).map(|(key, _)| (key, "true".to_owned())));
    keys.extend(shape.env.as_ref().map(|name| ("env", scalar(name))));
    keys.extend(shape.format().map(|format| ("validate", format!("{{format: {format}}}"))));
    keys
}

fn inline(keys: &Keys) -> String {
    match keys.as_slice() {
        [("type", name)] => name.clone(),
        _ => format!("{{{}}}", Vec::from_iter(keys.iter().map(|(key, value)| format!("{key}: {value}"))).join(", ")),
    }
}

/// Bare where every YAML reader takes it for a string, in a block or between braces.
fn scalar(text: &str) -> String {
    let is_word = text.chars().all(|c| c.is_alphanumeric() || "_-./ ".contains(c)) && !text.ends_with(' ');
    let starts_well = text.trim_start_matches('.').starts_with(|c: char| c.is_alphabetic() || c == '_');
    let is_keyword = ["null", "true", "false", "yes", "no", "on", "off", "y", "n", ".inf", ".nan"]
        .contains(&text.to_lowercase().as_str());
    if is_word && starts_well && !is_keyword { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}
