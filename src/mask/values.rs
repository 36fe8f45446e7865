//! A target's final values made printable. `variables` adds rows to them, and `changes` compares them.

use ecow::EcoString;
use foldhash::HashSet;
use serde_json::Value as Json;

use super::{MASK, Masked, Masker, SourceLocation};
use crate::diagnostic::{Origin, OriginKind};
use crate::pipeline::{Setting, State};
use crate::run::Trace;
use crate::tree::{Entry, Form, KeyPath, Node, Segment, Value};

/// What stands for a value that only the platform knows.
pub const PROVIDED: &str = "<provided>";

/// One target's settings, as a tree and as a table.
pub struct Values {
    pub target: String,
    pub config: Json,
    /// There is one for each scalar and each array, as those are what a source sets whole.
    pub rows: Vec<Row>,
    pub(super) secrecy: Secrecy,
}

/// One setting's or variable's value, and where that came from.
pub struct Row {
    pub path: String,
    pub value: Json,
    pub source: SourceLocation,
    /// The references that lead from the source to the service.
    pub via: Vec<(String, SourceLocation)>,
    pub overrode: Vec<(Json, SourceLocation)>,
    pub(super) raw: Raw,
}

impl Row {
    /// Whether it is a variable that gives no setting its value.
    pub fn is_variable(&self) -> bool {
        self.raw.is_variable
    }

    /// The name of the variable that gives the value.
    pub fn variable(&self) -> Option<&str> {
        if self.is_variable() {
            return Some(&self.path);
        }
        self.raw.variable.as_ref().and(self.source.name.as_deref())
    }
}

/// What a row is, unmasked. It is only ever compared, which tells that a masked value has changed.
pub(super) struct Raw {
    pub path: KeyPath,
    pub value: Node,
    /// The variable that gives the value.
    pub variable: Option<EcoString>,
    /// The row is a variable that gives no setting its value, and its path is that variable's name.
    pub is_variable: bool,
}

/// The settings and variables of one target that are secret as a whole.
#[derive(Default)]
pub(super) struct Secrecy {
    pub paths: HashSet<KeyPath>,
    pub variables: HashSet<EcoString>,
}

impl Secrecy {
    pub fn covers(&self, row: &Row) -> bool {
        let is_secret_setting = !row.is_variable() && self.paths.contains(&row.raw.path);
        is_secret_setting || row.raw.variable.as_ref().is_some_and(|name| self.variables.contains(name))
    }

    pub fn add(&mut self, row: &Row) {
        if !row.is_variable() {
            self.paths.insert(row.raw.path.clone());
        }
        self.variables.extend(row.raw.variable.clone());
    }
}

impl Masker<'_> {
    /// Gives a target's settings, or nothing if one of its sources could not be read.
    pub fn values(&self, trace: &Trace) -> Option<Masked<Values>> {
        self.settings(trace, &Secrecy::default()).map(Masked)
    }

    /// Masks what `also_secret` names, on top of all that this run knows to be secret.
    pub(super) fn settings(&self, trace: &Trace, also_secret: &Secrecy) -> Option<Values> {
        let mut viewer = Viewer { masker: self, trace, also_secret, rows: Vec::new(), secrecy: Secrecy::default() };
        let config = viewer.view(trace.root.as_ref()?, &KeyPath::default(), Ancestors::default());
        Some(Values { target: trace.name.clone(), config, rows: viewer.rows, secrecy: viewer.secrecy })
    }

    pub(super) fn json(&self, node: &Node, is_secret: bool) -> Json {
        match &node.value {
            _ if node.form == Form::Provided => PROVIDED.into(),
            Value::Null => Json::Null,
            _ if is_secret => MASK.into(),
            Value::Array(items) => items.iter().map(|item| self.json(item, false)).collect(),
            Value::Map(map) => map.entries().iter().map(|entry| self.json_member(entry)).collect(),
            _ => self.reveal(node).map_or(MASK.into(), scalar_json),
        }
    }

    /// The references that lead from a value's source to the service.
    pub(super) fn via(&self, origin: &Origin, path: &KeyPath) -> Vec<(String, SourceLocation)> {
        let mut via = Vec::new();
        for label in &origin.via {
            via.push((self.text(&label.words, path), self.place_in_repository(label.span, &Origin::default())));
        }
        via
    }

    fn json_member(&self, Entry { key, node }: &Entry) -> (String, Json) {
        (self.redact(&key.name), self.json(node, self.names.hides(&key.name, Some(node))))
    }
}

fn scalar_json(value: Value) -> Json {
    match value {
        // JSON has no such numbers.
        Value::Number(number) if !number.as_f64().is_finite() => number.to_string().replace("inf", "Infinity").into(),
        other => other.to_json(),
    }
}

/// Walks a target's settings, and gathers their rows on the way.
struct Viewer<'a> {
    masker: &'a Masker<'a>,
    trace: &'a Trace,
    also_secret: &'a Secrecy,
    rows: Vec<Row>,
    secrecy: Secrecy,
}

/// What the settings above one make of it.
#[derive(Clone, Copy, Default)]
struct Ancestors {
    /// One of them is sensitive, or unknown to the schema.
    are_secret: bool,
    /// One of them is an array, whose row holds all that is in it.
    have_row: bool,
}

impl Viewer<'_> {
    fn view(&mut self, setting: &Setting, path: &KeyPath, ancestors: Ancestors) -> Json {
        let field = &self.trace.service.schema[setting.shaped_by()];
        let is_declared = ancestors.are_secret
            || setting.is_unknown
            || self.is_sensitive(setting)
            || self.is_also_secret(setting, path);
        if is_declared {
            self.secrecy.paths.insert(path.clone());
        }
        let leaf = setting.members().is_empty().then(|| setting.to_node(field.span));
        let is_secret = is_declared || self.masker.names.hides_path(path, leaf.as_ref());
        let is_root = path.0.is_empty();
        // The keys that a schema declares are no secret. A map's are part of its value.
        let shows_keys = !is_secret || field.kind.name() == "object";

        let value = match &setting.state {
            State::Object(_) if (setting.is_present() || is_root) && shows_keys => {
                let object = self.view_members(setting, path, Ancestors { are_secret: is_declared, ..ancestors });
                // Its members have rows of their own.
                if !object.is_empty() || is_root {
                    return object.into();
                }
                object.into()
            }
            State::Array(items) if !is_secret => self.view_items(items, path),
            State::Unavailable => Json::Null,
            _ => self.masker.json(&setting.to_node(field.span), is_secret),
        };

        if is_secret || value == MASK {
            self.secrecy.paths.insert(path.clone());
            self.secrecy.variables.extend(self.variable_of(setting));
        }
        if !ancestors.have_row {
            let row = self.row(setting, path, value.clone(), setting.to_node(field.span), is_secret);
            self.rows.push(row);
        }
        value
    }

    fn is_sensitive(&self, setting: &Setting) -> bool {
        let schema = &self.trace.service.schema;
        let has_secret_keys = schema[setting.shaped_by()].as_object().is_some_and(|own| schema.has_secret_keys(own));
        has_secret_keys || setting.fields().any(|id| schema[id].sensitive)
    }

    fn is_also_secret(&self, setting: &Setting, path: &KeyPath) -> bool {
        // An object takes its origin from its strongest member, which says nothing of the others.
        let variable = if setting.members().is_empty() { self.variable_of(setting) } else { None };
        self.also_secret.paths.contains(path) || variable.is_some_and(|name| self.also_secret.variables.contains(&name))
    }

    fn variable_of(&self, setting: &Setting) -> Option<EcoString> {
        let origin = self.origin(setting.given.map(|given| given.layer));
        match origin.kind {
            OriginKind::Env | OriginKind::EnvFile | OriginKind::Provided => origin.name.clone(),
            OriginKind::File | OriginKind::Args | OriginKind::Default | OriginKind::Schema => None,
        }
    }

    fn view_members(
        &mut self,
        parent: &Setting,
        path: &KeyPath,
        ancestors: Ancestors,
    ) -> serde_json::Map<String, Json> {
        let mut object = serde_json::Map::new();
        for member in parent.members().iter().filter(|member| member.setting.is_present()) {
            let name = &member.key.name;
            let value = self.view(&member.setting, &path.with_key(name), ancestors);
            object.insert(self.masker.redact(name), value);
        }
        object
    }

    fn view_items(&mut self, items: &[Setting], path: &KeyPath) -> Json {
        let ancestors = Ancestors { are_secret: false, have_row: true };
        let mut values = Vec::new();
        for (index, item) in items.iter().enumerate() {
            values.push(self.view(item, &path.with(Segment::Index(index)), ancestors));
        }
        values.into()
    }

    fn row(&self, setting: &Setting, path: &KeyPath, value: Json, node: Node, is_secret: bool) -> Row {
        let masker = self.masker;
        let origin = self.origin(setting.given.map(|given| given.layer));
        let source = masker.place_in_repository(setting.given.map_or(node.span, |given| given.value), origin);

        let mut overrode = Vec::new();
        for (loser, layer) in setting.overrode() {
            let source = masker.place_in_repository(loser.span, self.origin(Some(*layer)));
            overrode.push((self.loser(loser, is_secret), source));
        }

        let raw = Raw { path: path.clone(), value: node, variable: self.variable_of(setting), is_variable: false };
        Row { path: masker.path(path), value, source, via: masker.via(origin, path), overrode, raw }
    }

    /// A value that no layer has given is a default.
    fn origin(&self, layer: Option<usize>) -> &Origin {
        static DEFAULT: Origin = Origin::of(OriginKind::Default);
        layer.and_then(|layer| self.trace.layers.get(layer)).map_or(&DEFAULT, |layer| &layer.origin)
    }

    /// A value that was overridden was never matched to fields, so its unknown keys can't be told from the rest.
    fn loser(&self, node: &Node, is_secret: bool) -> Json {
        if node.holds_map() && !is_secret {
            format!("<{}>", node.value.described()).into()
        } else {
            self.masker.json(node, is_secret)
        }
    }
}
