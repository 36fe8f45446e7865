//! All that the environments say of one setting, and the field that it makes.

use std::collections::BTreeSet;

use heck::ToSnakeCase;
use indexmap::IndexMap;
use serde_json::{Map, Value as Json, json};

use crate::diagnostic::credentials;
use crate::schema::formats::FORMATS;
use crate::source::strings::is_among;
use crate::tree::{Form, Node, Number, Value};

/// A setting with such a last word is text, even if today's is digits.
const TEXT_WORDS: &str = "id version tag name user username key code sid token release sha prefix";
/// Such a number may be written with a unit tomorrow.
const SPAN_WORDS: &str = "timeout interval ttl period duration delay age lifetime expiration expiry";

#[derive(Default)]
pub struct Shape {
    pub name: String,
    /// As typed files give them, and as text suggests them.
    typed: BTreeSet<&'static str>,
    guessed: BTreeSet<&'static str>,
    /// Nothing before the first string.
    are_urls: Option<bool>,
    /// The targets in which it must stay, by their positions.
    pub needed_in: BTreeSet<usize>,
    /// By their folded names.
    pub members: Option<IndexMap<String, Shape>>,
    nullable: bool,
    /// Some file of the repository spells its value out.
    is_written: bool,
    pub variable: Option<String>,
    pub has_flag: bool,
    /// The code asks for it only when some feature is on.
    pub is_conditional: bool,
}

/// What the fields of one service have in common.
pub struct Style<'a> {
    pub targets: Vec<&'a str>,
    /// `autoEnv` names the variables.
    pub is_auto: bool,
    /// The loader reads a time's unit.
    pub has_units: bool,
    /// Paths whose inferred type, or whose being required, `check` has found fault with.
    pub untyped: &'a BTreeSet<String>,
    pub optional: &'a BTreeSet<String>,
}

impl Shape {
    pub fn member(&mut self, name: &str, fold: Option<fn(&str) -> String>) -> &mut Self {
        let key = fold.map_or(name.to_owned(), |fold| fold(name));
        self.members
            .get_or_insert_default()
            .entry(key)
            .or_insert_with(|| Self { name: name.to_owned(), ..Self::default() })
    }

    pub fn declare(&mut self, kind: &'static str) {
        (self.typed, self.guessed) = (BTreeSet::from([kind]), BTreeSet::new());
    }

    /// A value that is no map.
    pub fn note(&mut self, node: &Node) {
        match &node.value {
            _ if matches!(node.form, Form::Provided | Form::Tagged) => {}
            Value::Null => self.nullable = true,
            Value::Array(_) | Value::Map(_) => _ = self.typed.insert("array"),
            Value::Bool(_) => _ = self.typed.insert("bool"),
            Value::Number(Number::Float(_)) => _ = self.typed.insert("number"),
            Value::Number(_) => _ = self.typed.insert("integer"),
            Value::String(text) if text.is_empty() || text.starts_with("ENC[") => {}
            // What a placeholder gives isn't known, but its default is of the same type.
            Value::String(text) if text.contains("${") || text.starts_with('@') => {
                let default = text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')?.split_once(':'));
                self.guessed.extend(default.and_then(|(_, default)| guess(default)).filter(|kind| *kind != "string"));
                self.are_urls = Some(false);
                self.is_written |= !credentials::is_reference(text);
            }
            Value::String(text) => {
                if node.form.is_text() {
                    self.guessed.extend(guess(text))
                } else {
                    self.typed.extend(["string"])
                }
                let is_url =
                    text.contains("://") && FORMATS.iter().any(|format| format.name == "url" && (format.accepts)(text));
                self.are_urls = Some(is_url && self.are_urls != Some(false));
                self.is_written |= !credentials::is_reference(text);
            }
        }
    }

    fn last_word(&self) -> String {
        self.name.to_snake_case().rsplit('_').next().unwrap_or_default().to_owned()
    }

    fn is_secret(&self) -> bool {
        credentials::is_credential_name(&self.name) && !self.typed.contains("bool") && !self.guessed.contains("bool")
    }

    fn kind(&self, style: &Style<'_>) -> &'static str {
        let ends_in = |known: &str| is_among(&self.last_word(), known);
        let is_text = self.is_secret() || ends_in(TEXT_WORDS);
        match Vec::from_iter(&self.typed | &self.guessed)[..] {
            [] if self.variable.is_some() || self.has_flag || self.is_secret() => "string",
            ["integer" | "number"] if self.typed.is_empty() && is_text => "string",
            ["integer" | "number"] if (is_text && self.is_secret()) || (style.has_units && ends_in(SPAN_WORDS)) => {
                "any"
            }
            [only] => only,
            ["integer", "number"] => "number",
            [_, ..] if self.typed.iter().all(|kind| *kind == "string") => "string",
            _ => "any",
        }
    }

    pub fn fields(&self, path: &str, style: &Style<'_>) -> Map<String, Json> {
        let field = |member: &Self| {
            let path = if path.is_empty() { member.name.clone() } else { format!("{path}.{}", member.name) };
            (member.name.clone(), member.field(&path, style))
        };
        self.members.iter().flat_map(IndexMap::values).map(field).collect()
    }

    fn field(&self, path: &str, style: &Style<'_>) -> Json {
        let is_untyped = style.untyped.contains(path)
            || (self.members.is_some() && !(self.typed.is_empty() && self.guessed.is_empty()));
        let kind = if is_untyped { "any" } else { self.kind(style) };
        let mut field = match &self.members {
            Some(members) if !is_untyped && !members.is_empty() => json!({"fields": self.fields(path, style)}),
            _ => json!({"type": kind}),
        };
        let is_leaf = field.get("type").is_some();
        let needed = Vec::from_iter(
            self.needed_in.iter().map(|&at| style.targets[at]).filter(|_| is_leaf && !style.optional.contains(path)),
        );
        let is_url = kind == "string" && self.are_urls == Some(true) && ["url", "uri"].contains(&&*self.last_word());
        let keys = [
            ("required", (needed.len() == style.targets.len()).then_some(json!(true))),
            (
                "when",
                (1..style.targets.len())
                    .contains(&needed.len())
                    .then(|| json!({"target": needed, "then": {"required": true}})),
            ),
            ("undefinable", self.is_conditional.then_some(json!(true))),
            ("nullable", self.nullable.then_some(json!(true))),
            // Where today's value is in plain text, that would be a warning on every run. Its name has it masked anyway.
            ("sensitive", (is_leaf && kind == "string" && self.is_secret() && !self.is_written).then_some(json!(true))),
            ("env", self.variable.as_ref().filter(|_| !style.is_auto).map(|name| json!(name))),
            ("cli", self.has_flag.then_some(json!(true))),
            ("validate", is_url.then(|| json!({"format": "url"}))),
        ];
        keys.into_iter().filter_map(|(key, value)| Some((key, value?))).for_each(|(key, value)| field[key] = value);
        if field.as_object().is_some_and(|keys| keys.len() == 1) && is_leaf { kind.into() } else { field }
    }
}

/// Only what reads back exactly: `007` and `1.10` are text. `0` and `1` may as well be bools.
fn guess(text: &str) -> Option<&'static str> {
    Some(match Number::from_decimal(text).filter(|number| number.to_string() == text) {
        _ if text.is_empty() || text == "0" || text == "1" => return None,
        Some(Number::Float(_)) => "number",
        Some(_) => "integer",
        None if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => "bool",
        None => "string",
    })
}
