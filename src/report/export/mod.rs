//! Renders a schema in the forms of `export`: help for its flags, an example `.env` file, a Markdown table of its
//! settings, and JSON Schema.

mod json_schema;

use std::fmt::Write;

pub use json_schema::{json_schema, passed_through};

use super::{Ink, Style, escape_controls, inert, markdown};
use crate::mask::{HIDDEN_DEFAULT, Masked, printable};
use crate::schema::{Binding, Field, FieldId, Kind, Schema};
use crate::tree::{KeyPath, Node};

/// One setting, as the exports describe it.
struct Setting<'a> {
    binding: &'a Binding,
    field: &'a Field,
    type_name: String,
    is_secret: bool,
}

fn settings(schema: &Schema) -> impl Iterator<Item = Setting<'_>> {
    let listed = schema.bindings.all.iter().filter(|binding| is_listed(schema, binding.field));
    listed.map(|binding| Setting {
        binding,
        field: &schema[binding.field],
        type_name: schema.type_name(binding.field),
        is_secret: is_under_secret(schema, &binding.path),
    })
}

/// An object is left to its fields, unless it has a variable or flag of its own, or no fields to stand for it.
fn is_listed(schema: &Schema, id: FieldId) -> bool {
    let field = &schema[id];
    let has_own_name = !field.env.is_empty() || field.cli == Some(true);
    let mut objects = schema.alternatives(id).into_iter().filter_map(|id| schema[id].as_object());
    let has_fields = objects.any(|object| !object.fields.is_empty());
    field.rules.never.is_none() && (has_own_name || !has_fields)
}

/// Whether the field at `path`, or one of its ancestors, is sensitive.
fn is_under_secret(schema: &Schema, path: &KeyPath) -> bool {
    let mut ancestors = (1..=path.0.len()).filter_map(|length| schema.bindings.at(&KeyPath(path.0[..length].to_vec())));
    ancestors.any(|ancestor| schema[ancestor.field].sensitive)
}

impl Setting<'_> {
    /// The default, if it may be shown.
    fn default(&self) -> Option<&Node> {
        self.field.default.as_ref().filter(|default| default.form != HIDDEN_DEFAULT)
    }

    fn is_required(&self) -> bool {
        self.field.rules.required.is_some_and(|required| required.explicit || !self.field.has_default())
    }

    fn default_in_words(&self) -> Option<String> {
        if !self.field.has_default() {
            return None;
        }
        Some(match self.default() {
            Some(default) => plain(default),
            None if self.field.default.is_some() => "***".to_owned(),
            None => "computed".to_owned(),
        })
    }

    fn allowed(&self) -> Vec<String> {
        self.field.rules.one_of.iter().flat_map(|one_of| &one_of.values).map(plain).collect()
    }

    /// Lists what is known of the setting: "required", "default: 80", "one of: a, b" and so on.
    fn facts(&self) -> Vec<String> {
        let mut facts = Vec::new();
        if self.is_required() {
            facts.push("required".to_owned());
        }
        if self.is_secret {
            facts.push("secret".to_owned());
        }
        if self.field.deprecated.is_some() {
            facts.push("deprecated".to_owned());
        }
        if let Some(default) = self.default_in_words() {
            facts.push(format!("default: {default}"));
        }
        let allowed = self.allowed();
        if !allowed.is_empty() {
            facts.push(format!("one of: {}", allowed.join(", ")));
        }
        facts
    }

    fn description_in_one_line(&self) -> Option<String> {
        self.field.description.as_ref().map(|text| text.trim().replace('\n', " "))
    }
}

/// Writes a value as JSON, but a string without its quotes unless it is empty.
fn plain(node: &Node) -> String {
    match node.as_str() {
        Some(text) if !text.is_empty() => text.to_owned(),
        _ => node.value.to_json().to_string(),
    }
}

/// Lists the service's flags as its `--help` might.
pub fn help(schema: &Masked<Schema>, style: Style) -> String {
    let wrapping = textwrap::Options::new(style.width)
        .initial_indent("      ")
        .subsequent_indent("      ")
        .break_words(false)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);

    let mut out = String::new();
    for setting in settings(schema).filter(|setting| !setting.binding.flags.is_empty()) {
        let _ = writeln!(out, "  {}", flag_usage(&setting, style));
        let about = flag_description(&setting);
        if !about.is_empty() {
            let _ = writeln!(out, "{}", textwrap::fill(&printable(&about), &wrapping));
        }
    }
    inert(&out)
}

fn flag_usage(setting: &Setting<'_>, style: Style) -> String {
    let flags = style.paint(Ink::Bold, &printable(&setting.binding.flags.join(", ")));
    match setting.field.kind {
        Kind::Bool => flags,
        _ => format!("{flags} <{}>", setting.type_name),
    }
}

fn flag_description(setting: &Setting<'_>) -> String {
    let mut parts = Vec::from_iter(setting.description_in_one_line());
    let facts = setting.facts();
    if !facts.is_empty() {
        parts.push(format!("({})", facts.join("; ")));
    }
    parts.join(" ")
}

/// Writes a `.env.example` file, with a paragraph for each variable.
pub fn env_example(schema: &Masked<Schema>) -> String {
    let entries: Vec<String> = settings(schema).filter_map(|setting| env_entry(&setting)).collect();
    inert(&entries.join("\n"))
}

fn env_entry(setting: &Setting<'_>) -> Option<String> {
    let name = printable(setting.binding.variables.first()?);

    let mut entry = String::new();
    for line in setting.field.description.iter().flat_map(|text| text.lines()) {
        let _ = writeln!(entry, "# {}", printable(line));
    }
    let mut facts = vec![setting.type_name.clone()];
    facts.extend(setting.facts().into_iter().filter(|fact| !fact.starts_with("default")));
    let _ = writeln!(entry, "# {}", printable(&facts.join("; ")));

    // An optional variable with no default is commented out, since set to nothing it would fail its type.
    let value = setting.default().filter(|default| !default.is_null()).map(env_value);
    let has_secret_default = setting.is_secret && setting.field.default.is_some();
    let is_set = value.is_some() || setting.is_required() || has_secret_default;
    let assignment = format!("{name}={}", value.unwrap_or_default());
    if !is_set || !is_safe_to_source(&name, &assignment) {
        entry += "# ";
    }
    Some(entry + &assignment + "\n")
}

/// Whether a shell and a dotenv library would both read the line as an assignment. A shell runs a line whose name is
/// not plain as a command, and only a shell understands an escaped backtick.
fn is_safe_to_source(name: &str, line: &str) -> bool {
    let is_plain_name =
        name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric()) && !name.starts_with(|c: char| c.is_ascii_digit());
    is_plain_name && !(line.ends_with('"') && line.contains('`'))
}

fn env_value(default: &Node) -> String {
    let text = default.value.to_text().map_or_else(|| default.value.to_json().to_string(), Into::into);
    if text.chars().all(|c| c.is_alphanumeric() || "_-.,:/@+=".contains(c)) {
        text
    } else if text.contains(|c| c == '\'' || c == '\\' || crate::mask::is_control(c)) {
        escape_controls(&serde_json::Value::from(text).to_string()).replace('$', "\\$").replace('`', "\\`")
    } else {
        format!("'{text}'")
    }
}

/// Writes a table with a row for each setting.
pub fn markdown(schema: &Masked<Schema>) -> String {
    let header = ["Setting", "Type", "Default", "Variable", "Flag", "Description"];
    inert(&markdown::table(&header, settings(schema).map(|setting| markdown_row(&setting))))
}

fn markdown_row(setting: &Setting<'_>) -> Vec<String> {
    let default =
        if setting.is_required() { "required".to_owned() } else { code_list(setting.default_in_words().as_slice()) };
    vec![
        markdown::code(&setting.binding.path.to_string()),
        markdown::code(&setting.type_name),
        default,
        code_list(&setting.binding.variables),
        code_list(&setting.binding.flags),
        markdown_description(setting),
    ]
}

fn markdown_description(setting: &Setting<'_>) -> String {
    let mut sentences = Vec::new();
    if let Some(description) = setting.description_in_one_line() {
        sentences.push(markdown::text(&description));
    }
    let allowed = setting.allowed();
    if !allowed.is_empty() {
        sentences.push(format!("One of {}.", code_list(&allowed)));
    }
    if setting.is_secret {
        sentences.push("Secret.".to_owned());
    }
    if setting.field.deprecated.is_some() {
        sentences.push("Deprecated.".to_owned());
    }
    sentences.join(" ")
}

fn code_list(texts: &[impl AsRef<str>]) -> String {
    Vec::from_iter(texts.iter().map(|text| markdown::code(text.as_ref()))).join(", ")
}
