//! Rewrites the keys of a layer as the schema spells them, where the loader takes them for the same. Spans stay.

use ecow::{EcoString, eco_format};
use foldhash::HashMap;
use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding, OriginKind, Severity, suggest};
use crate::input::Notes;
use crate::loader::row::{Indexes, Keys, MapKeys, Stack};
use crate::loader::service::Service;
use crate::parse::MAX_DEPTH;
use crate::schema::{FieldId, Kind};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Value};

pub fn respell(Stack { service, arguments, variables, files, notes, .. }: &mut Stack<'_>) {
    let mut speller = Speller { service, keys: &service.loader.keys, spellings: HashMap::default(), notes };
    for layer in arguments.iter_mut().chain(variables).chain(files) {
        if layer.origin.kind != OriginKind::Default && !speller.is_as_declared(FieldId::ROOT, &layer.root, 0) {
            layer.root = speller.node(FieldId::ROOT, &layer.root, Place::default());
        }
    }
}

pub fn at_dot(key: &str, _: usize) -> Option<std::ops::Range<usize>> {
    key.find('.').map(|at| at..at + 1)
}

/// Also before a subscript, as in `hosts[0]`, whose own dots don't count.
pub fn at_dot_or_bracket(key: &str, _: usize) -> Option<std::ops::Range<usize>> {
    let from = if key.starts_with('[') { key.find(']')? } else { 0 };
    let at = from + key[from..].find(['.', '['])?;
    Some(at..at + usize::from(key[at..].starts_with('.')))
}

struct Speller<'a> {
    service: &'a Service,
    keys: &'a Keys,
    /// The first spelling of each key of a map, which is the strongest layer's.
    spellings: HashMap<(FieldId, String), EcoString>,
    notes: &'a mut Notes,
}

#[derive(Clone, Copy, Default)]
struct Place {
    depth: usize,
    is_foreign: bool,
}

/// All that one map says about one key, under any of its spellings.
struct Parts {
    key: Span,
    field: Option<FieldId>,
    value: Option<Node>,
    entries: Vec<Entry>,
    /// Where the entries are, if there are any or the map is empty.
    map: Option<Span>,
}

impl Speller<'_> {
    /// Most files need no change, which is worth finding out before anything is copied.
    fn is_as_declared(&self, id: FieldId, node: &Node, depth: usize) -> bool {
        let is_kept = |name: &str| match self.keys.of_maps {
            MapKeys::Exact => (self.keys.split)(name, depth).is_none(),
            MapKeys::AnyCase => false,
            _ => name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit()),
        };
        match (&node.value, &self.service.schema[self.service.container(id)].kind) {
            (Value::Map(map), Kind::Object(object)) => map.entries().iter().all(|Entry { key, node }| {
                let other = || {
                    object
                        .fields_for(&key.name)
                        .next()
                        .filter(|_| object.fields.is_empty() && is_kept(&key.name) && !node.is_container())
                };
                object
                    .fields
                    .get(&key.name)
                    .copied()
                    .or_else(other)
                    .is_some_and(|child| self.is_as_declared(child, node, depth + 1))
            }),
            (Value::Array(items), Kind::Array(array)) => items
                .iter()
                .enumerate()
                .all(|(at, item)| array.field_for(at).is_none_or(|id| self.is_as_declared(id, item, depth + 1))),
            (Value::Map(_), Kind::Array(_)) => false,
            _ => true,
        }
    }

    fn node(&mut self, id: FieldId, node: &Node, place: Place) -> Node {
        let id = self.service.container(id);
        match (&node.value, &self.service.schema[id].kind) {
            (Value::Map(map), Kind::Object(_) | Kind::Array(_)) => self.map(id, map.entries(), node.span, place),
            (Value::Array(items), Kind::Array(array)) => {
                let inner = Place { depth: place.depth + 1, ..place };
                let item = |(at, item): (usize, &Node)| {
                    array.field_for(at).map_or(item.clone(), |id| self.node(id, item, inner))
                };
                Node { value: Value::Array(items.iter().enumerate().map(item).collect()), ..*node }
            }
            _ => node.clone(),
        }
    }

    fn map(&mut self, id: FieldId, entries: &[Entry], span: Span, place: Place) -> Node {
        let (field, mut members) = (&self.service.schema[id], IndexMap::<EcoString, Parts>::new());
        let has_indexes = match self.keys.indexes {
            Indexes::Subscripts => !entries.is_empty() && entries.iter().all(|entry| entry.key.name.starts_with('[')),
            other => other == Indexes::Numbers,
        };
        let values = field.as_object().filter(|object| object.fields.is_empty()).and_then(|object| object.rest.first());
        let holds_scalars = values.is_some_and(|&(_, id)| {
            !matches!(self.service.schema[id].kind, Kind::Object(_) | Kind::Array(_) | Kind::Any)
        });
        let flattened = (holds_scalars && self.keys.of_maps == MapKeys::Flattened).then(|| self.flattened(entries));
        for Entry { key, node } in flattened.as_deref().unwrap_or(entries) {
            let is_whole =
                flattened.is_some() || place.depth >= MAX_DEPTH || self.service.member(id, &key.name, false).is_some();
            let joint = (self.keys.split)(&key.name, place.depth).filter(|joint| !is_whole && joint.start > 0);
            let Some((name, field)) =
                self.name(id, joint.as_ref().map_or(&key.name, |joint| &key.name[..joint.start]), place)
            else {
                continue;
            };
            let parts = members.entry(name).or_insert(Parts {
                key: key.span,
                field,
                value: None,
                entries: Vec::new(),
                map: None,
            });
            match (joint, &node.value) {
                (Some(joint), _) => {
                    parts.entries.push(Entry { key: Key::new(&key.name[joint.end..], key.span), node: node.clone() });
                    parts.map.get_or_insert(key.span);
                }
                (None, Value::Map(map)) => {
                    parts.entries.extend_from_slice(map.entries());
                    parts.map.get_or_insert(node.span);
                }
                (None, _) => self.set(parts, key, node),
            }
        }
        let entries = Vec::from_iter(members.into_iter().map(|(name, parts)| self.entry(name, parts, place)));
        let is_indexed = field.as_array().is_some()
            && has_indexes
            && entries.iter().all(|entry| entry.key.name.parse::<u32>().is_ok());
        Node {
            value: Value::Map(entries.into_iter().collect()),
            span,
            form: if is_indexed { Form::Indexed } else { Form::Typed },
        }
    }

    fn set(&mut self, parts: &mut Parts, key: &Key, node: &Node) {
        if parts.value.replace(node.clone()).is_some() {
            let finding = Finding::new(Code::DuplicateKey, key.span, "to the loader, this key is set twice");
            // .NET, which alone keeps a map's spellings, refuses the file.
            let severity = if self.keys.of_maps == MapKeys::AnyCase { Severity::Error } else { Severity::Warning };
            self.notes.report(finding.related(parts.key, "first set here").help("keep one of them").severity(severity));
        }
    }

    fn entry(&mut self, name: EcoString, parts: Parts, place: Place) -> Entry {
        let inner = Place { depth: place.depth + 1, is_foreign: place.is_foreign || self.is_foreign(&name, place) };
        let field = parts.field.map(|id| self.service.container(id));
        let container = field.filter(|&id| self.service.schema[id].kind.is_container());
        let node = match (parts.value, parts.map, container) {
            (_, Some(span), Some(id)) => self.map(id, &parts.entries, span, inner),
            (Some(value), ..) => field.map_or(value.clone(), |id| self.node(id, &value, inner)),
            (None, span, _) => {
                let distinct =
                    IndexMap::<_, _>::from_iter(parts.entries.into_iter().map(|entry| (entry.key.name.clone(), entry)));
                Node::new(Value::Map(distinct.into_values().collect()), span.unwrap_or(parts.key))
            }
        };
        Entry { key: Key::new(name, parts.key), node }
    }

    /// Nothing for a key that is the framework's.
    fn name(&mut self, id: FieldId, written: &str, place: Place) -> Option<(EcoString, Option<FieldId>)> {
        let subscript = written.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let object = match &self.service.schema[id].kind {
            Kind::Object(object) => object,
            Kind::Array(array) => {
                let index = subscript.unwrap_or(written);
                return Some((index.into(), index.parse().ok().and_then(|index| array.field_for(index))));
            }
            _ => return Some((written.into(), None)),
        };
        if let Some((name, child)) = self.service.member(id, written, place.depth < self.keys.folds_above) {
            return Some((name.clone(), Some(child)));
        }
        let Some(child) = object.fields_for(written).next() else {
            let is_foreign = place.is_foreign || self.is_foreign(written, place);
            let is_slip = || object.names().any(|known| suggest::is_near_miss(written, known));
            return (!is_foreign || is_slip()).then(|| (written.into(), None));
        };
        let name = match self.keys.of_maps {
            MapKeys::Exact => written.into(),
            MapKeys::LowerCase => written.to_lowercase().into(),
            MapKeys::AnyCase => self.spellings.entry((id, written.to_lowercase())).or_insert(written.into()).clone(),
            MapKeys::Flattened => subscript.unwrap_or(written).into(),
        };
        Some((name, Some(child)))
    }

    fn is_foreign(&self, name: &str, place: Place) -> bool {
        place.depth == 0 && self.keys.foreign.iter().any(|section| section.eq_ignore_ascii_case(name))
    }

    /// Outside brackets, a key keeps only letters, digits, dashes, underscores and dots.
    fn flattened(&mut self, entries: &[Entry]) -> Vec<Entry> {
        let mut flat = Vec::new();
        for Entry { key, node } in entries {
            let is_kept = |c: &char| c.is_alphanumeric() || "-_.".contains(*c);
            let is_bracketed = key.name.starts_with('[') && key.name.ends_with(']');
            let name = if is_bracketed {
                key.name[1..key.name.len() - 1].into()
            } else {
                EcoString::from_iter(key.name.chars().filter(is_kept))
            };
            if !is_bracketed && name != key.name {
                let finding =
                    Finding::new(Code::SurprisingValue, key.span, "the loader drops some characters from this key");
                self.notes.report(finding.help("put the key in brackets, as in `\"[a/b]\"`"));
            }
            if node.as_map().is_none() {
                flat.push(Entry { key: Key::new(name, key.span), node: node.clone() });
            } else {
                let inner = self.flattened(node.entries()).into_iter();
                flat.extend(inner.map(|Entry { key, node }| Entry {
                    key: Key::new(eco_format!("{name}.{}", key.name), key.span),
                    node,
                }));
            }
        }
        flat
    }
}
