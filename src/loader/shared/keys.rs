//! Rewrites the keys of a layer as the schema spells them, where the loader takes them for the same. Spans stay.

use ecow::{EcoString, eco_format};
use foldhash::HashMap;
use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding, OriginKind, Severity, suggest};
use crate::input::Notes;
use crate::loader::row::{Indexes, Keys, MapKeys, Stack};
use crate::loader::service::Service;
use crate::parse::MAX_DEPTH;
use crate::schema::{FieldId, Kind, Object};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Value};

pub fn respell(Stack { service, arguments, variables, files, notes, .. }: &mut Stack<'_>) {
    let mut speller = Speller { service, keys: &service.loader.keys, spellings: HashMap::default(), notes };
    for layer in arguments.iter_mut().chain(variables).chain(files) {
        if layer.origin.kind != OriginKind::Default && !speller.is_as_declared(FieldId::ROOT, &layer.root, 0) {
            layer.root = speller.node(FieldId::ROOT, &layer.root, Level::default());
        }
    }
}

/// Splits a key at its first dot.
pub fn at_dot(key: &str, _: usize) -> Option<std::ops::Range<usize>> {
    key.find('.').map(|at| at..at + 1)
}

/// Splits a key at a dot or before a subscript, as in `hosts[0]`, whose own dots don't count.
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

/// How far down a layer's tree a node is.
#[derive(Clone, Copy, Default)]
struct Level {
    depth: usize,
    /// It lies in a section that belongs to the framework.
    is_foreign: bool,
}

/// All that one map says about one key, under any of its spellings.
struct Member {
    key: Span,
    field: Option<FieldId>,
    value: Option<Node>,
    entries: Vec<Entry>,
    /// Where the entries are, if there are any or the map is empty.
    map: Option<Span>,
}

impl Member {
    fn new(key: Span, field: Option<FieldId>) -> Self {
        Self { key, field, value: None, entries: Vec::new(), map: None }
    }
}

impl Speller<'_> {
    /// Most files need no change, which is worth finding out before anything is copied.
    fn is_as_declared(&self, id: FieldId, node: &Node, depth: usize) -> bool {
        match (&node.value, &self.service.schema[self.service.container(id)].kind) {
            (Value::Map(map), Kind::Object(object)) => map.entries().iter().all(|entry| {
                let child = self.field_as_written(object, entry, depth);
                child.is_some_and(|child| self.is_as_declared(child, &entry.node, depth + 1))
            }),
            (Value::Array(items), Kind::Array(array)) => items
                .iter()
                .enumerate()
                .all(|(at, item)| array.field_for(at).is_none_or(|id| self.is_as_declared(id, item, depth + 1))),
            (Value::Map(_), Kind::Array(_)) => false,
            _ => true,
        }
    }

    /// The field of an entry whose key is sure to stay as it is written.
    fn field_as_written(&self, object: &Object, Entry { key, node }: &Entry, depth: usize) -> Option<FieldId> {
        if let Some(&field) = object.fields.get(&key.name) {
            return Some(field);
        }
        if !object.fields.is_empty() || node.is_container() {
            return None;
        }
        let is_kept = match self.keys.of_maps {
            MapKeys::Exact => (self.keys.split)(&key.name, depth).is_none(),
            MapKeys::AnyCase => false,
            _ => key.name.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit()),
        };
        if is_kept { object.fields_for(&key.name).next() } else { None }
    }

    fn node(&mut self, id: FieldId, node: &Node, level: Level) -> Node {
        let id = self.service.container(id);
        match (&node.value, &self.service.schema[id].kind) {
            (Value::Map(map), Kind::Object(_) | Kind::Array(_)) => self.map(id, map.entries(), node.span, level),
            (Value::Array(items), Kind::Array(array)) => {
                let inner = Level { depth: level.depth + 1, ..level };
                let mut respelt = Vec::with_capacity(items.len());
                for (at, item) in items.iter().enumerate() {
                    respelt.push(array.field_for(at).map_or_else(|| item.clone(), |id| self.node(id, item, inner)));
                }
                Node { value: Value::Array(respelt.into()), ..*node }
            }
            _ => node.clone(),
        }
    }

    /// Respells the `entries` of a map that stands for the field `id`, which may also be a list.
    fn map(&mut self, id: FieldId, entries: &[Entry], span: Span, level: Level) -> Node {
        let members = if self.keys.of_maps == MapKeys::Flattened && self.is_map_of_scalars(id) {
            let flattened = self.flattened(entries);
            self.members(id, &flattened, false, level)
        } else {
            self.members(id, entries, level.depth < MAX_DEPTH, level)
        };

        let mut respelt = Vec::with_capacity(members.len());
        for (name, member) in members {
            respelt.push(self.entry(name, member, level));
        }

        let is_indexed = self.service.schema[id].as_array().is_some()
            && self.may_be_indexes(entries)
            && respelt.iter().all(|entry| entry.key.name.parse::<u32>().is_ok());
        let form = if is_indexed { Form::Indexed } else { Form::Typed };
        Node { value: Value::Map(respelt.into_iter().collect()), span, form }
    }

    fn is_map_of_scalars(&self, id: FieldId) -> bool {
        let schema = &self.service.schema;
        let Some(object) = schema[id].as_object().filter(|object| object.fields.is_empty()) else { return false };
        let Some(&(_, values)) = object.rest.first() else { return false };
        !matches!(schema[values].kind, Kind::Object(_) | Kind::Array(_) | Kind::Any)
    }

    /// Whether the loader takes keys that are written like these for the indexes of a list.
    fn may_be_indexes(&self, entries: &[Entry]) -> bool {
        match self.keys.indexes {
            Indexes::None => false,
            Indexes::Subscripts => !entries.is_empty() && entries.iter().all(|entry| entry.key.name.starts_with('[')),
            Indexes::Numbers => true,
        }
    }

    /// Gathers entries under the schema's spelling. If it `splits_keys`, then `db.port` is an entry of `db`.
    fn members(
        &mut self,
        id: FieldId,
        entries: &[Entry],
        splits_keys: bool,
        level: Level,
    ) -> IndexMap<EcoString, Member> {
        let mut members = IndexMap::new();
        for Entry { key, node } in entries {
            let is_whole = !splits_keys || self.service.member(id, &key.name, false).is_some();
            let joint = if is_whole { None } else { (self.keys.split)(&key.name, level.depth) };
            let joint = joint.filter(|joint| joint.start > 0);

            let first_name = joint.as_ref().map_or(key.name.as_str(), |joint| &key.name[..joint.start]);
            let Some((name, field)) = self.name(id, first_name, level) else { continue };
            let member = members.entry(name).or_insert(Member::new(key.span, field));

            match (joint, &node.value) {
                (Some(joint), _) => {
                    member.entries.push(Entry { key: Key::new(&key.name[joint.end..], key.span), node: node.clone() });
                    member.map.get_or_insert(key.span);
                }
                (None, Value::Map(map)) => {
                    member.entries.extend_from_slice(map.entries());
                    member.map.get_or_insert(node.span);
                }
                (None, _) => self.set(member, key, node),
            }
        }
        members
    }

    fn set(&mut self, member: &mut Member, key: &Key, node: &Node) {
        if member.value.replace(node.clone()).is_some() {
            let finding = Finding::new(Code::DuplicateKey, key.span, "to the loader, this key is set twice");
            // .NET, which alone keeps a map's spellings, refuses the file.
            let severity = if self.keys.of_maps == MapKeys::AnyCase { Severity::Error } else { Severity::Warning };
            self.notes
                .report(finding.related(member.key, "first set here").help("keep one of them").severity(severity));
        }
    }

    fn entry(&mut self, name: EcoString, member: Member, level: Level) -> Entry {
        let inner = Level { depth: level.depth + 1, is_foreign: level.is_foreign || self.is_foreign(&name, level) };
        let field = member.field.map(|id| self.service.container(id));
        let container = field.filter(|&id| self.service.schema[id].kind.is_container());
        let node = match (member.value, member.map, container) {
            (_, Some(span), Some(id)) => self.map(id, &member.entries, span, inner),
            (Some(value), ..) => field.map_or(value.clone(), |id| self.node(id, &value, inner)),
            (None, span, _) => {
                let distinct = IndexMap::<_, _>::from_iter(
                    member.entries.into_iter().map(|entry| (entry.key.name.clone(), entry)),
                );
                Node::new(Value::Map(distinct.into_values().collect()), span.unwrap_or(member.key))
            }
        };
        Entry { key: Key::new(name, member.key), node }
    }

    /// The schema's spelling of a key, and its field. There is nothing for a key that is the framework's.
    fn name(&mut self, id: FieldId, written: &str, level: Level) -> Option<(EcoString, Option<FieldId>)> {
        let subscript = written.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let object = match &self.service.schema[id].kind {
            Kind::Object(object) => object,
            Kind::Array(array) => {
                let index = subscript.unwrap_or(written);
                return Some((index.into(), index.parse().ok().and_then(|index| array.field_for(index))));
            }
            _ => return Some((written.into(), None)),
        };

        if let Some((name, child)) = self.service.member(id, written, level.depth < self.keys.folds_above) {
            return Some((name.clone(), Some(child)));
        }
        let Some(child) = object.fields_for(written).next() else {
            let is_foreign = level.is_foreign || self.is_foreign(written, level);
            if is_foreign && !object.names().any(|known| suggest::is_near_miss(written, known)) {
                return None;
            }
            return Some((written.into(), None));
        };

        let name = match self.keys.of_maps {
            MapKeys::Exact => written.into(),
            MapKeys::LowerCase => written.to_lowercase().into(),
            MapKeys::AnyCase => self.spellings.entry((id, written.to_lowercase())).or_insert(written.into()).clone(),
            MapKeys::Flattened => subscript.unwrap_or(written).into(),
        };
        Some((name, Some(child)))
    }

    fn is_foreign(&self, name: &str, level: Level) -> bool {
        level.depth == 0 && self.keys.foreign.iter().any(|section| section.eq_ignore_ascii_case(name))
    }

    /// Joins nested keys with dots, so that `a: {b: 1}` is `a.b: 1`.
    fn flattened(&mut self, entries: &[Entry]) -> Vec<Entry> {
        let mut flat = Vec::new();
        for Entry { key, node } in entries {
            let name = self.kept_characters(key);
            if node.as_map().is_none() {
                flat.push(Entry { key: Key::new(name, key.span), node: node.clone() });
                continue;
            }
            for Entry { key, node } in self.flattened(node.entries()) {
                flat.push(Entry { key: Key::new(eco_format!("{name}.{}", key.name), key.span), node });
            }
        }
        flat
    }

    /// Outside brackets, a key keeps only letters, digits, dashes, underscores and dots.
    fn kept_characters(&mut self, key: &Key) -> EcoString {
        if let Some(bracketed) = key.name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            return bracketed.into();
        }
        let name = EcoString::from_iter(key.name.chars().filter(|&c| c.is_alphanumeric() || "-_.".contains(c)));
        if name != key.name {
            let finding =
                Finding::new(Code::SurprisingValue, key.span, "the loader drops some characters from this key");
            self.notes.report(finding.help("put the key in brackets, as in `\"[a/b]\"`"));
        }
        name
    }
}
