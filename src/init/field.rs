//! All that the targets say of one setting, and the field that is drafted from that.

use std::collections::BTreeSet;

use heck::{ToShoutySnakeCase, ToSnakeCase};
use indexmap::IndexMap;
use serde_json::{Map, Value as Json, json};

use crate::diagnostic::credentials;
use crate::schema::formats::FORMATS;
use crate::tree::{Form, Node, Number, Value};

/// A setting whose name ends in one of these is text, even if today's value is digits.
const TEXT_WORDS: &[&str] =
    &["code", "id", "key", "name", "prefix", "release", "sha", "sid", "tag", "token", "user", "username", "version"];
/// A number under such a name may be written with a unit tomorrow.
const TIME_WORDS: &[&str] =
    &["age", "delay", "duration", "expiration", "expiry", "interval", "lifetime", "period", "timeout", "ttl"];

/// One setting, or the object that holds others.
#[derive(Default)]
pub struct Observed {
    name: String,
    /// The types that typed files give it.
    typed: BTreeSet<&'static str>,
    /// The types that its text suggests, where a source has only text.
    guessed: BTreeSet<&'static str>,
    /// Whether all its strings are URLs. This is unset before the first string.
    are_urls: Option<bool>,
    is_nullable: bool,
    /// Some file of the repository spells its value out.
    is_written: bool,
    /// The positions of the targets in which it must stay set.
    pub kept_by: BTreeSet<usize>,
    pub members: Option<IndexMap<String, Observed>>,
    pub variable: Option<String>,
    pub has_flag: bool,
    /// It has keys that may not be copied, and so gets no fields.
    pub has_other_keys: bool,
}

/// What the fields of one service have in common.
#[derive(Default)]
pub struct Style<'a> {
    pub targets: Vec<&'a str>,
    /// `autoEnv` names the variables, so no field has to.
    pub has_auto_env: bool,
    /// The loader reads a time's unit.
    pub has_units: bool,
}

impl Observed {
    pub fn member(&mut self, name: &str) -> &mut Self {
        let members = self.members.get_or_insert_default();
        members.entry(name.to_owned()).or_insert_with(|| Self { name: name.to_owned(), ..Self::default() })
    }

    pub fn each_member(&self) -> impl Iterator<Item = &Self> {
        self.members.iter().flat_map(IndexMap::values)
    }

    /// Whether each member is a variable that `autoEnv` would name.
    pub fn is_all_variables(&self) -> bool {
        let is_variable = |member: &Self| member.variable == Some(member.name.to_shouty_snake_case());
        self.members.is_some() && self.each_member().all(is_variable)
    }

    /// Takes in one value. `written` is how its file spells it.
    pub fn note(&mut self, node: &Node, written: &str) {
        if matches!(node.form, Form::Provided | Form::Tagged) {
            return;
        }
        let kind = match &node.value {
            Value::Null => {
                self.is_nullable = true;
                return;
            }
            Value::String(text) => return self.note_text(text, node.form.is_text() || written.contains("${")),
            Value::Array(_) | Value::Map(_) => "array",
            Value::Bool(_) => "bool",
            Value::Number(Number::Float(_)) => "number",
            Value::Number(_) => "integer",
        };
        self.typed.insert(kind);
    }

    /// `is_untyped` says that the source can hold nothing but text.
    fn note_text(&mut self, text: &str, is_untyped: bool) {
        if text.is_empty() || text.starts_with("ENC[") {
            return;
        }
        self.is_written |= !credentials::is_reference(text);
        // What a placeholder or a build's token gives isn't known.
        if text.contains("${") || text.starts_with('@') {
            self.are_urls = Some(false);
            return;
        }
        if is_untyped {
            self.guessed.extend(guess(text));
        } else {
            self.typed.insert("string");
        }
        let is_url =
            text.contains("://") && FORMATS.iter().any(|format| format.name == "url" && (format.accepts)(text));
        self.are_urls = Some(is_url && self.are_urls != Some(false));
    }

    fn ends_in(&self, words: &[&str]) -> bool {
        self.name.to_snake_case().rsplit('_').next().is_some_and(|last| words.contains(&last))
    }

    fn is_secret(&self) -> bool {
        credentials::is_credential_name(&self.name) && !self.typed.contains("bool") && !self.guessed.contains("bool")
    }

    fn is_object(&self) -> bool {
        self.each_member().next().is_some() && self.typed.is_empty() && self.guessed.is_empty() && !self.has_other_keys
    }

    fn kind(&self, style: &Style<'_>) -> &'static str {
        let is_text = self.is_secret() || self.ends_in(TEXT_WORDS);
        let may_gain_a_unit = style.has_units && self.ends_in(TIME_WORDS);
        match Vec::from_iter(&self.typed | &self.guessed)[..] {
            _ if self.members.is_some() => "any",
            [] if self.variable.is_some() || self.has_flag || self.is_secret() => "string",
            ["integer" | "number"] if self.typed.is_empty() && is_text => "string",
            ["integer" | "number"] if self.is_secret() || may_gain_a_unit => "any",
            [only] => only,
            ["integer", "number"] => "number",
            [_, ..] if self.typed.iter().all(|kind| *kind == "string") => "string",
            _ => "any",
        }
    }

    /// A field for each member that is a number or a bool, and for each flag. None of them is required.
    pub fn types(&self, style: &Style<'_>) -> Map<String, Json> {
        let mut fields = Map::new();
        for member in self.each_member() {
            if member.is_object() {
                let inner = member.types(style);
                if !inner.is_empty() {
                    fields.insert(member.name.clone(), json!({"fields": inner}));
                }
                continue;
            }
            // A flag of any type is worth a field, so that a slip in its name shows.
            let kind = member.kind(style);
            if member.has_flag || ["bool", "integer", "number"].contains(&kind) {
                fields.insert(member.name.clone(), shortened(member.with_names(json!({"type": kind}), style)));
            }
        }
        fields
    }

    /// A field for each member, which keeps it as it is today.
    pub fn fields(&self, style: &Style<'_>) -> Map<String, Json> {
        self.each_member().map(|member| (member.name.clone(), member.field(style))).collect()
    }

    fn field(&self, style: &Style<'_>) -> Json {
        if self.is_object() {
            return json!({"fields": self.fields(style)});
        }
        let kind = self.kind(style);
        let mut field = json!({"type": kind});
        let keepers = Vec::from_iter(self.kept_by.iter().map(|&position| style.targets[position]));
        if keepers.len() == style.targets.len() {
            field["required"] = true.into();
        } else if !keepers.is_empty() {
            field["when"] = json!({"target": keepers, "then": {"required": true}});
        }
        // Where today's value is in plain text, `sensitive` would warn on every run. Its name has it masked anyway.
        if kind == "string" && self.is_secret() && !self.is_written {
            field["sensitive"] = true.into();
        }
        field = self.with_names(field, style);
        if kind == "string" && self.are_urls == Some(true) && self.ends_in(&["uri", "url"]) {
            field["validate"] = json!({"format": "url"});
        }
        shortened(field)
    }

    fn with_names(&self, mut field: Json, style: &Style<'_>) -> Json {
        if self.is_nullable {
            field["nullable"] = true.into();
        }
        if let Some(variable) = &self.variable
            && !style.has_auto_env
        {
            field["env"] = variable.as_str().into();
        }
        if self.has_flag {
            field["cli"] = true.into();
        }
        field
    }
}

/// A field that has only a type is written as that type.
fn shortened(field: Json) -> Json {
    if field.as_object().is_some_and(|keys| keys.len() == 1) { field["type"].clone() } else { field }
}

/// A type only for what reads back exactly, since `007` and `1.10` are text. `0` and `1` may as well be bools.
fn guess(text: &str) -> Option<&'static str> {
    if text == "0" || text == "1" {
        return None;
    }
    Some(match Number::from_decimal(text).filter(|number| number.to_string() == text) {
        Some(Number::Float(_)) => "number",
        Some(_) => "integer",
        None if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => "bool",
        None => "string",
    })
}
