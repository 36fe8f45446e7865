//! Rows for the variables that give no setting its value, for `diff` and `resolve --all`.
//!
//! No field vouches for such a variable, so it is shown only if nothing suggests that it is a secret.

use ecow::EcoString;
use foldhash::HashSet;
use serde_json::Value as Json;

use super::names::SecretNames;
use super::sensitive::holders_of_secrets;
use super::values::{PROVIDED, Raw, Row, Secrecy, Values};
use super::{MASK, Masked, Masker};
use crate::diagnostic::{Origin, OriginKind, suggest};
use crate::input::{Variable, interpolate};
use crate::loader::Service;
use crate::run::Trace;
use crate::source::Home;
use crate::tree::{Form, KeyPath, Node, Value};

/// Words and version numbers are shorter than this, and keys are longer.
const SHORTEST_RANDOM_WORD: usize = 20;

/// Which variables get a row beside a target's settings.
#[derive(Clone, Copy)]
pub enum Variables {
    /// Those that the service's code reads.
    Read,
    /// Every one, since a framework may read what the code doesn't name.
    All,
}

impl Masker<'_> {
    /// Gives a target's settings and then its variables, or nothing if one of its sources could not be read.
    pub fn values_and_variables(&self, trace: &Trace, which: Variables) -> Option<Masked<Values>> {
        self.settings_and_variables(trace, which, &Secrecy::default()).map(Masked)
    }

    pub(super) fn settings_and_variables(
        &self,
        trace: &Trace,
        which: Variables,
        also_secret: &Secrecy,
    ) -> Option<Values> {
        let mut values = self.settings(trace, also_secret)?;
        let suspects = self.suspects(trace);

        let mut have_rows = HashSet::from_iter(values.rows.iter().filter_map(|row| row.raw.variable.clone()));
        let paths = HashSet::from_iter(values.rows.iter().map(|row| row.raw.path.clone()));
        for name in self.variable_names(trace, which) {
            if !have_rows.insert(name.clone()) {
                continue;
            }
            let variable = match trace.variables.get(name) {
                Some(variable) => Some(variable.clone()),
                None if has_setting(&trace.service, name, &paths) => None,
                None => fallback(&trace.service, name),
            };
            let Some(variable) = variable else { continue };

            let is_secret = also_secret.variables.contains(name)
                || suspects.contains(name.as_str())
                || self.is_suspect(trace, name, &variable);
            let row = self.variable_row(trace, name, &variable, is_secret);
            if is_secret || row.value == MASK {
                values.secrecy.variables.insert(name.clone());
            }
            values.rows.push(row);
        }
        Some(values)
    }

    /// The variables that seem to be meant for a secret, and those that a secret's text refers to.
    fn suspects<'t>(&self, trace: &'t Trace) -> HashSet<&'t str> {
        let lookalikes = Lookalikes::of(&trace.service, &self.names);
        let mut suspects = HashSet::default();
        for variable in trace.variables.all().filter(|variable| !is_switch(variable)) {
            let name = variable.name.name.as_str();
            let text = variable.value.as_str().unwrap_or_default();
            let is_lookalike = lookalikes.include(name) || (text.starts_with('{') && lookalikes.are_named_in(text));
            if is_lookalike {
                suspects.insert(name);
            }
            if text.contains("${") && (is_lookalike || self.is_secret(variable.value.span)) {
                suspects.extend(interpolate::names(text));
            }
        }
        suspects
    }

    fn variable_names<'t>(&self, trace: &'t Trace, which: Variables) -> Vec<&'t EcoString> {
        let service = &trace.service;
        let mut names = Vec::from_iter(service.reads.all.iter().map(|read| &read.name.name));
        // A field speaks for a variable that is set.
        names.retain(|name| !service.reads_variable(name) || trace.variables.get(name).is_none());
        if let Variables::All = which {
            let written = trace.variables.winners().filter(|variable| !self.is_automatic(variable));
            names.extend(written.map(|variable| &variable.name.name));
        }
        names
    }

    /// Whether the platform sets it by itself, so that no file has it.
    fn is_automatic(&self, variable: &Variable) -> bool {
        let document = self.run.store.document(variable.name.span.file);
        variable.value.form == Form::Provided && matches!(document.source.home, Home::CommandLine)
    }

    /// Whether a variable's name, or the look of its value, suggests a secret.
    fn is_suspect(&self, trace: &Trace, name: &str, variable: &Variable) -> bool {
        let field = trace.service.locate(name).and_then(|located| located.field);
        if field.is_some_and(|id| trace.service.schema[id].sensitive) {
            return true;
        }
        if self.names.hides(name, Some(&variable.value)) || (self.names.is_secret(name) && !is_switch(variable)) {
            return true;
        }
        let is_read = trace.service.reads.all.iter().any(|read| read.name.name == name);
        !is_read && has_random_word(&self.redact(variable.value.as_str().unwrap_or_default()))
    }

    fn variable_row(&self, trace: &Trace, name: &EcoString, variable: &Variable, is_secret: bool) -> Row {
        let path = KeyPath::of_key(name);
        let mut overrode = Vec::new();
        for loser in trace.variables.definitions(name).iter().rev().skip(1) {
            let is_secret = is_secret || self.is_suspect(trace, name, loser);
            let source = self.place_in_repository(loser.value.span, &loser.origin);
            overrode.push((self.variable_value(&loser.value, is_secret), source));
        }

        let mut source = self.place_in_repository(variable.value.span, &variable.origin);
        if is_secret {
            source.hide_length();
        }
        Row {
            path: self.path(&path),
            value: self.variable_value(&variable.value, is_secret),
            source,
            via: self.via(&variable.origin, &path),
            overrode,
            raw: Raw { path, value: variable.value.clone(), variable: Some(name.clone()), is_variable: true },
        }
    }

    fn variable_value(&self, node: &Node, is_secret: bool) -> Json {
        match node.value.to_text() {
            _ if node.form == Form::Provided => PROVIDED.into(),
            _ if node.is_null() => Json::Null,
            Some(text) if !is_secret => self.reveal_unless_secret(node, &text).unwrap_or(MASK.to_owned()).into(),
            None if !is_secret => node.items().iter().map(|item| self.variable_value(item, false)).collect(),
            _ => MASK.into(),
        }
    }

    /// Gives `text`, which stands for `node`, without its passwords. Gives nothing if its place is a secret one.
    pub(super) fn reveal_unless_secret(&self, node: &Node, text: &str) -> Option<String> {
        if self.is_secret(node.span) {
            return None;
        }
        let redacted = self.redact(text);
        // A piece of a larger text has lost the context that marks it as a password.
        let is_piece = redacted == text && self.file(node.span.file).parts.touches(node.span);
        if is_piece { None } else { Some(redacted) }
    }
}

fn has_setting(service: &Service, variable: &str, paths: &HashSet<KeyPath>) -> bool {
    service.reads_variable(variable) && paths.contains(&service.path_of_variable(variable))
}

/// What the code takes for a variable that is not set. Where its reads disagree, that is a list of their fallbacks.
fn fallback(service: &Service, name: &str) -> Option<Variable> {
    let reads = Vec::from_iter(service.reads.all.iter().filter(|read| read.name.name == name));
    let mut literals = Vec::from_iter(reads.iter().filter_map(|read| read.fallback.clone()));
    literals.sort_by(|one, other| one.as_str().cmp(&other.as_str()));
    literals.dedup_by(|one, other| one.value == other.value);

    let value = match &literals[..] {
        [] => return None,
        [only] => only.clone(),
        [first, ..] => Node::new(Value::Array(literals.as_slice().into()), first.span),
    };
    let variable = Variable::of(reads.first()?.name.clone(), value, OriginKind::Default);
    Some(Variable { origin: Origin::of(OriginKind::Default), ..variable })
}

fn is_switch(variable: &Variable) -> bool {
    matches!(variable.value.as_str(), Some("true" | "false"))
}

/// The names of a service's secrets. A variable that was meant for one holds the secret, even if it misses its mark.
struct Lookalikes<'a> {
    /// The secret variables that the service reads, which may be misspelt.
    variables: Vec<&'a str>,
    /// The letters of each sensitive field's path and variables, which may be joined as another loader would.
    stems: Vec<String>,
}

impl<'a> Lookalikes<'a> {
    fn of(service: &'a Service, names: &SecretNames) -> Self {
        let schema = &service.schema;
        let reads = service.reads.all.iter().map(|read| read.name.name.as_str());
        let variables = schema.bindings.variables().chain(reads).filter(|name| names.is_secret(name)).collect();

        let holds_secret = holders_of_secrets(schema);
        let mut stems = Vec::new();
        for binding in &schema.bindings.all {
            let field = &schema[binding.field];
            let is_section = field.kind.name() == "object" && !field.sensitive;
            if holds_secret[binding.field.0] && !is_section {
                stems.push(letters_of(&binding.path.to_string()));
                stems.extend(binding.variables.iter().map(|name| letters_of(name)));
            }
        }
        Self { variables, stems }
    }

    fn include(&self, name: &str) -> bool {
        self.are_named_in(name) || self.variables.iter().any(|secret| suggest::is_near_miss(name, secret))
    }

    fn are_named_in(&self, text: &str) -> bool {
        let letters = letters_of(text);
        self.stems.iter().any(|stem| letters.contains(stem))
    }
}

fn letters_of(name: &str) -> String {
    name.to_lowercase().replace(|character: char| !character.is_alphanumeric(), "")
}

/// Whether a text has a long run of letters and digits, as a generated key has.
fn has_random_word(text: &str) -> bool {
    text.split(|character: char| !character.is_ascii_alphanumeric()).any(|word| {
        word.len() >= SHORTEST_RANDOM_WORD
            && word.contains(|character: char| character.is_ascii_digit())
            && word.contains(|character: char| character.is_ascii_alphabetic())
    })
}
