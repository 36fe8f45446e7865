//! A target's final values made printable, and what differs between two sets of them.

use foldhash::{HashMap, HashSet};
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
}

/// One setting's value, and where that came from.
pub struct Row {
    pub path: String,
    pub value: Json,
    pub source: SourceLocation,
    /// The references that lead from the source to the service.
    pub via: Vec<(String, SourceLocation)>,
    pub overrode: Vec<(Json, SourceLocation)>,
    /// The unmasked path and value are only ever compared, which tells that a masked value has changed.
    raw_path: KeyPath,
    raw_value: Node,
}

/// A setting that two sets of values differ in. One of them may lack it.
pub struct Change {
    pub path: String,
    pub old: Option<(Json, SourceLocation)>,
    pub new: Option<(Json, SourceLocation)>,
}

impl Masker<'_> {
    /// Gives nothing if one of the target's sources could not be read.
    pub fn values(&self, trace: &Trace) -> Option<Masked<Values>> {
        let mut viewer = Viewer { masker: self, trace, rows: Vec::new() };
        let config = viewer.view(trace.root.as_ref()?, &KeyPath::default(), Ancestors::default());
        Some(Masked(Values { target: trace.name.clone(), config, rows: viewer.rows }))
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
    rows: Vec<Row>,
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
        let is_declared = ancestors.are_secret || setting.is_unknown || self.is_sensitive(setting);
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

        let mut via = Vec::new();
        for label in &origin.via {
            via.push((masker.text(&label.words, path), masker.place_in_repository(label.span, &Origin::default())));
        }

        let mut overrode = Vec::new();
        for (loser, layer) in setting.overrode() {
            let source = masker.place_in_repository(loser.span, self.origin(Some(*layer)));
            overrode.push((self.loser(loser, is_secret), source));
        }
        Row { path: masker.path(path), value, source, via, overrode, raw_path: path.clone(), raw_value: node }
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

impl Row {
    fn has_value_of(&self, other: &Self) -> bool {
        let [own, other] = [&self.raw_value, &other.raw_value];
        own.value == other.value && (own.form == Form::Provided) == (other.form == Form::Provided)
    }

    fn side(&self) -> (Json, SourceLocation) {
        (self.value.clone(), self.source.clone())
    }
}

/// The changes come in the order of `old`, and then those that are only in `new`.
pub fn changes(old: &Masked<Values>, new: &Masked<Values>) -> Masked<Vec<Change>> {
    let mut changes = Vec::new();

    let new_rows: HashMap<&KeyPath, &Row> = new.rows.iter().map(|row| (&row.raw_path, row)).collect();
    for row in &old.rows {
        let new_row = new_rows.get(&row.raw_path).copied();
        if !new_row.is_some_and(|new_row| new_row.has_value_of(row)) {
            changes.push(Change { path: row.path.clone(), old: Some(row.side()), new: new_row.map(Row::side) });
        }
    }

    let old_paths: HashSet<&KeyPath> = old.rows.iter().map(|row| &row.raw_path).collect();
    for row in &new.rows {
        if !old_paths.contains(&row.raw_path) {
            changes.push(Change { path: row.path.clone(), old: None, new: Some(row.side()) });
        }
    }
    Masked(changes)
}
