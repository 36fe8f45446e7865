//! A target's final values made printable, and what differs between two sets of them.

use foldhash::{HashMap, HashSet};
use serde_json::Value as Json;

use super::{MASK, Masked, Masker, Place};
use crate::diagnostic::{Origin, OriginKind};
use crate::pipeline::{Setting, State};
use crate::run::Trace;
use crate::tree::{Form, KeyPath, Node, Segment, Value};

pub const PROVIDED: &str = "<provided>";

pub struct Values {
    pub target: String,
    pub config: Json,
    /// One for each scalar and each array, as those are what a source sets whole.
    pub rows: Vec<Row>,
}

pub struct Row {
    pub path: String,
    pub value: Json,
    pub source: Place,
    /// The references that lead from the source to the service.
    pub via: Vec<(String, Place)>,
    pub overrode: Vec<(Json, Place)>,
    /// Private, and only ever compared: it tells that a masked value has changed.
    raw: (KeyPath, Node),
}

pub struct Change {
    pub path: String,
    pub old: Option<(Json, Place)>,
    pub new: Option<(Json, Place)>,
}

struct Viewer<'a> {
    masker: &'a Masker<'a>,
    trace: &'a Trace,
    rows: Vec<Row>,
}

impl Masker<'_> {
    /// Nothing if one of the target's sources could not be read.
    pub fn values(&self, trace: &Trace) -> Option<Masked<Values>> {
        let mut viewer = Viewer { masker: self, trace, rows: Vec::new() };
        let config = viewer.view(trace.root.as_ref()?, &KeyPath::default(), false, true);
        Some(Masked(Values { target: trace.name.clone(), config, rows: viewer.rows }))
    }

    pub(super) fn json(&self, node: &Node, is_secret: bool) -> Json {
        let member = |entry: &crate::tree::Entry| {
            (self.key(&entry.key), self.json(&entry.node, self.names.hides(false, &entry.key.name, Some(&entry.node))))
        };
        match &node.value {
            _ if node.form == Form::Provided => PROVIDED.into(),
            Value::Null => Json::Null,
            _ if is_secret => MASK.into(),
            Value::Array(items) => items.iter().map(|item| self.json(item, false)).collect(),
            Value::Map(map) => map.entries().iter().map(member).collect(),
            _ => self.reveal(node).map_or(MASK.into(), |value| match value {
                // JSON has no such numbers.
                Value::Number(number) if !number.as_f64().is_finite() => {
                    number.to_string().replace("inf", "Infinity").into()
                }
                other => other.to_json(),
            }),
        }
    }

    fn key(&self, key: &crate::tree::Key) -> String {
        self.redact(&key.name)
    }
}

impl Viewer<'_> {
    fn view(&mut self, setting: &Setting, path: &KeyPath, mut is_declared: bool, makes_rows: bool) -> Json {
        let schema = &self.trace.service.schema;
        let field = &schema[setting.shaped_by()];
        let has_secret_keys = field.as_object().is_some_and(|object| schema.has_secret_keys(object));
        let is_sensitive = has_secret_keys || setting.fields().any(|id| schema[id].sensitive);
        is_declared |= is_sensitive || setting.is_unknown;
        let node = || setting.to_node(field.span);
        let leaf = setting.members().is_empty().then(node);
        let is_secret = is_declared || self.masker.names.hides_path(path, leaf.as_ref());
        let value = match &setting.state {
            // The keys that a schema declares are no secret; a map's are part of its value.
            State::Object(members)
                if (setting.is_present() || path.0.is_empty()) && (!is_secret || field.kind.name() == "object") =>
            {
                let present = members.iter().filter(|member| member.setting.is_present());
                let object: serde_json::Map<_, _> = present
                    .map(|member| {
                        (
                            self.masker.key(&member.key),
                            self.view(&member.setting, &path.with_key(&member.key.name), is_declared, makes_rows),
                        )
                    })
                    .collect();
                if !object.is_empty() || path.0.is_empty() {
                    return object.into();
                }
                object.into()
            }
            State::Array(items) if !is_secret => items
                .iter()
                .enumerate()
                .map(|(index, item)| self.view(item, &path.with(Segment::Index(index)), false, false))
                .collect(),
            State::Unavailable => Json::Null,
            _ => self.masker.json(&node(), is_secret),
        };
        if makes_rows {
            let row = self.row(setting, path, value.clone(), node(), is_secret);
            self.rows.push(row);
        }
        value
    }

    fn row(&self, setting: &Setting, path: &KeyPath, value: Json, node: Node, is_secret: bool) -> Row {
        let (masker, default) = (self.masker, Origin::of(OriginKind::Default));
        let written = |span| masker.run.store.in_repository(span);
        let origin_of = |layer: usize| self.trace.layers.get(layer).map_or(&default, |layer| &layer.origin);
        let origin = setting.given.map_or(&default, |given| origin_of(given.layer));
        let via = origin
            .via
            .iter()
            .map(|label| (masker.text(&label.words, path), masker.place(written(label.span), &Origin::default())))
            .collect();
        // A loser was never matched to fields, so its unknown keys can't be told from the rest.
        let loser = |node: &Node| {
            if node.holds_map() && !is_secret {
                format!("<{}>", node.value.described()).into()
            } else {
                masker.json(node, is_secret)
            }
        };
        let overrode = setting
            .overrode()
            .iter()
            .map(|(node, layer)| (loser(node), masker.place(written(node.span), origin_of(*layer))))
            .collect();
        Row {
            path: masker.path(path),
            value,
            source: masker.place(written(setting.given.map_or(node.span, |given| given.value)), origin),
            via,
            overrode,
            raw: (path.clone(), node),
        }
    }
}

/// In the order of `old`, and then what is only in `new`.
pub fn changes(old: &Masked<Values>, new: &Masked<Values>) -> Masked<Vec<Change>> {
    let by_path: HashMap<&KeyPath, &Row> = new.rows.iter().map(|row| (&row.raw.0, row)).collect();
    let in_old: HashSet<&KeyPath> = old.rows.iter().map(|row| &row.raw.0).collect();
    let kept = old.rows.iter().map(|row| (row, Some(row), by_path.get(&row.raw.0).copied()));
    let added = new.rows.iter().filter(|row| !in_old.contains(&row.raw.0)).map(|row| (row, None, Some(row)));
    let is_same = |a: &Row, b: &Row| {
        a.raw.1.value == b.raw.1.value && (a.raw.1.form == Form::Provided) == (b.raw.1.form == Form::Provided)
    };
    let changed = kept.chain(added).filter(|(_, old, new)| !old.zip(*new).is_some_and(|(old, new)| is_same(old, new)));
    let side = |row: &Row| (row.value.clone(), row.source.clone());
    Masked(
        changed
            .map(|(row, old, new)| Change { path: row.path.clone(), old: old.map(side), new: new.map(side) })
            .collect(),
    )
}
