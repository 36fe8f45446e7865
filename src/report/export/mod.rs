//! `export`: the schema in other forms.

mod json_schema;

use std::fmt::Write;

pub use json_schema::{json_schema, passed_through};

use super::{Style, escape_controls, inert, markdown};
use crate::mask::{HIDDEN_DEFAULT, Masked, printable};
use crate::schema::{Binding, Field, FieldId, Kind, Schema};
use crate::tree::{KeyPath, Node, Segment};

/// One setting, as the exports describe it.
struct Described<'a> {
    binding: &'a Binding,
    field: &'a Field,
    type_name: String,
    is_secret: bool,
}

/// An object is left to its fields, unless it has a name of its own or nothing else would stand for it.
fn settings(schema: &Schema) -> impl Iterator<Item = Described<'_>> {
    let has_fields = |id: FieldId| {
        schema.alternatives(id).iter().any(|&id| schema[id].as_object().is_some_and(|object| !object.fields.is_empty()))
    };
    let shown = schema.bindings.all.iter().filter(move |binding| {
        let field = &schema[binding.field];
        field.rules.never.is_none() && (!has_fields(binding.field) || !field.env.is_empty() || field.cli == Some(true))
    });
    shown.map(|binding| {
        let ancestors = (1..=binding.path.0.len())
            .filter_map(|length| schema.bindings.at(&KeyPath(Vec::<Segment>::from(&binding.path.0[..length]))));
        let is_secret = ancestors.into_iter().any(|ancestor| schema[ancestor.field].sensitive);
        Described { binding, field: &schema[binding.field], type_name: schema.type_name(binding.field), is_secret }
    })
}

impl Described<'_> {
    fn default(&self) -> Option<&Node> {
        self.field.default.as_ref().filter(|default| default.form != HIDDEN_DEFAULT)
    }

    fn is_required(&self) -> bool {
        self.field.rules.required.is_some_and(|required| required.explicit || !self.field.has_default())
    }

    fn default_in_words(&self) -> Option<String> {
        let unshown = || if self.field.default.is_some() { "***" } else { "computed" }.to_owned();
        self.field.has_default().then(|| self.default().map_or_else(unshown, plain))
    }

    fn allowed(&self) -> Vec<String> {
        self.field.rules.one_of.iter().flat_map(|one_of| &one_of.values).map(plain).collect()
    }

    /// "required", "default: 80", "one of: a, b" and so on.
    fn facts(&self) -> Vec<String> {
        let allowed = Some(self.allowed())
            .filter(|values| !values.is_empty())
            .map(|values| format!("one of: {}", values.join(", ")));
        let marks = [
            (self.is_required(), "required"),
            (self.is_secret, "secret"),
            (self.field.deprecated.is_some(), "deprecated"),
        ];
        let marks = marks.into_iter().filter(|(applies, _)| *applies).map(|(_, word)| word.to_owned());
        marks.chain(self.default_in_words().map(|default| format!("default: {default}"))).chain(allowed).collect()
    }
}

fn plain(node: &Node) -> String {
    node.as_str().filter(|text| !text.is_empty()).map_or_else(|| node.value.to_json().to_string(), str::to_owned)
}

/// The service's flags.
pub fn help(schema: &Masked<Schema>, style: Style) -> String {
    let mut out = String::new();
    for setting in settings(schema).filter(|setting| !setting.binding.flags.is_empty()) {
        let flags = Vec::from_iter(setting.binding.flags.iter().map(|flag| printable(flag))).join(", ");
        let value =
            if matches!(setting.field.kind, Kind::Bool) { String::new() } else { format!(" <{}>", setting.type_name) };
        let facts =
            Some(setting.facts()).filter(|facts| !facts.is_empty()).map(|facts| format!("({})", facts.join("; ")));
        let about =
            Vec::from_iter(setting.field.description.iter().map(|text| text.trim().replace('\n', " ")).chain(facts))
                .join(" ");
        let _ = writeln!(out, "  {}{value}", style.paint("1", &flags));
        if !about.is_empty() {
            let options = textwrap::Options::new(style.width)
                .initial_indent("      ")
                .subsequent_indent("      ")
                .break_words(false);
            let _ = writeln!(
                out,
                "{}",
                textwrap::fill(&printable(&about), options.word_splitter(textwrap::WordSplitter::NoHyphenation))
            );
        }
    }
    inert(&out)
}

/// An optional variable with no default is commented out, since set to nothing it would fail its type.
pub fn env_example(schema: &Masked<Schema>) -> String {
    let entry = |setting: Described<'_>| {
        let name = printable(setting.binding.variables.first()?);
        let facts = std::iter::once(setting.type_name.clone())
            .chain(setting.facts().into_iter().filter(|fact| !fact.starts_with("default")));
        let comments = setting
            .field
            .description
            .iter()
            .flat_map(|text| text.lines().map(str::to_owned))
            .chain([Vec::from_iter(facts).join("; ")]);
        let value = setting.default().filter(|default| !default.is_null()).map(env_value);
        let is_live =
            value.is_some() || setting.is_required() || (setting.is_secret && setting.field.default.is_some());
        let line = format!("{name}={}", value.unwrap_or_default());
        let comments: String = comments.map(|line| format!("# {}\n", printable(&line))).collect();
        Some(format!("{comments}{}{line}\n", if is_live && is_safe_to_source(&name, &line) { "" } else { "# " }))
    };
    inert(&Vec::from_iter(settings(schema).filter_map(entry)).join("\n"))
}

/// A shell takes a line that assigns to no plain name for a command, and an escaped backtick is a shell's alone.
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

pub fn markdown(schema: &Masked<Schema>) -> String {
    let codes = |texts: Vec<String>| Vec::from_iter(texts.iter().map(|text| markdown::code(text))).join(", ");
    let names = |names: &[ecow::EcoString]| codes(names.iter().map(ToString::to_string).collect());
    let row = |setting: Described<'_>| {
        let allowed = Some(setting.allowed())
            .filter(|values| !values.is_empty())
            .map(|values| format!("One of {}.", codes(values)));
        let description =
            setting.field.description.as_ref().map(|text| markdown::text(&text.trim().replace('\n', " ")));
        let marks = [(setting.is_secret, "Secret."), (setting.field.deprecated.is_some(), "Deprecated.")]
            .map(|(applies, words)| applies.then(|| words.to_owned()));
        vec![
            markdown::code(&setting.binding.path.to_string()),
            markdown::code(&setting.type_name),
            if setting.is_required() {
                "required".to_owned()
            } else {
                codes(Vec::from_iter(setting.default_in_words()))
            },
            names(&setting.binding.variables),
            names(&setting.binding.flags),
            Vec::from_iter([description, allowed].into_iter().chain(marks).flatten()).join(" "),
        ]
    };
    inert(&markdown::table(
        &["Setting", "Type", "Default", "Variable", "Flag", "Description"],
        settings(schema).map(row),
    ))
}
