//! Walks the schema and the layers together, and gives each field its value.

use std::cell::LazyCell;

use ecow::EcoString;
use smallvec::SmallVec;

use super::merge::{self, Candidate, Candidates, Members};
use super::setting::{Member, Setting, State};
use super::site::{Hop, Outcome, Purpose, Site};
use super::{coerce, union, unknown};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, OriginKind, Text, suggest, text};
use crate::schema::{Array, Field, FieldId, Kind, Object, UnknownKeys};
use crate::tree::{Form, Key, Node, Number, Value};

pub fn resolve(site: &Site<'_>, id: FieldId, sources: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    if sources.is_empty() && field.undefinable {
        return Setting::new(id, State::Absent);
    }
    // The loaders that JSON Schemas are exported from use a default whole or not at all.
    let takes_default = site.schema.standard.is_none() || (sources.is_empty() && !site.is_document());
    let default = field.default.as_ref().filter(|_| takes_default);
    let default = default.map(|node| Candidate { node, key: field.span, layer: site.defaults_layer() });
    let site = &site.of_field(field);
    match (sources, default) {
        ([], None) => absent(site, id, out),
        (_, None) => settle(site, id, sources, out),
        _ => settle(site, id, &Candidates::from_iter(sources.iter().copied().chain(default)), out),
    }
}

fn absent(site: &Site<'_>, id: FieldId, out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    // A type that holds itself ends where its values do; a JSON Schema's absent object has no fields.
    let is_entered = |object: &Object| {
        id == FieldId::ROOT || (site.schema.standard.is_none() && !object.fields.is_empty() && !site.is_inside(object))
    };
    let state = match &field.kind {
        _ if field.default_expr.is_some() => State::Pending,
        Kind::Object(object) if is_entered(object) => State::Object(members(site, field, object, &[], out)),
        Kind::Union(branches) if id == FieldId::ROOT => return Setting { field: id, ..absent(site, branches[0], out) },
        kind if site.schema.implicit_defaults => {
            empty_value(kind).map_or(State::Absent, |value| State::Implicit(Node::new(value, field.span)))
        }
        _ => State::Absent,
    };
    Setting::new(id, state)
}

/// Merges and coerces a value that some layer gives.
pub fn settle(site: &Site<'_>, id: FieldId, candidates: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let (field, winner) = (&site.schema[id], candidates[0]);
    site.trial_steps.inspect(|steps| steps.set(steps.get().saturating_sub(1)));
    let free = site.schema.free();
    let (state, merged) = match (&field.kind, &winner.node.value) {
        _ if has_earlier_fault(site, winner, out) => (State::Failed(winner.node.clone()), 1),
        _ if is_provided(site, winner.node) => (State::Provided, 1),
        (Kind::Union(branches), value) if !(field.nullable && matches!(value, Value::Null)) => {
            return union::choose(site, id, branches, candidates, resolve, out);
        }
        (_, Value::Null) => (coerce::null(site, field, winner, out), 1),
        (Kind::Object(shape), _) => object(site, field, shape, candidates, out),
        (Kind::Any, Value::Map(_)) => {
            object(site, field, &Object { rest: vec![(None, free)], ..Object::default() }, candidates, out)
        }
        (Kind::Array(shape), _) => (array(site, field, shape, winner, out), 1),
        (Kind::Any, Value::Array(_)) => {
            let shape = Array { prefix: Vec::new(), item: Some(free), separator: EcoString::new() };
            (array(site, field, &shape, winner, out), 1)
        }
        _ => (coerce::scalar(site, field, winner, out), 1),
    };
    let is_set = site.layers[winner.layer].origin.kind != OriginKind::Default;
    let mut setting = Setting { given: Some(winner.given()), is_set, ..Setting::new(id, state) };
    for &loser in &candidates[merged..] {
        report_unknown_keys_in(site, id, loser, out);
        if site.job.purpose == Purpose::Trace {
            setting.overrode.push((loser.node.clone(), loser.layer));
        }
    }
    setting
}

/// Reports what went wrong in making the value, now that it is known to win.
fn has_earlier_fault(site: &Site<'_>, winner: Candidate<'_>, out: &mut Outcome) -> bool {
    if winner.node.is_container() {
        return false;
    }
    let faults = site.notes.latent.get(&winner.node.span).map_or(&[][..], Vec::as_slice);
    out.findings
        .extend(faults.iter().map(|fault| fault.clone().path(site.path()).origin(site.origin(Some(winner.given())))));
    !faults.is_empty() || (winner.node.form == Form::Provided && site.notes.faulty.contains(&winner.node.span))
}

fn is_provided(site: &Site<'_>, node: &Node) -> bool {
    let is_encrypted = node.as_str().is_some_and(|text| text.starts_with("ENC[") && text.ends_with(']'));
    node.form == Form::Provided || is_encrypted || (node.form == Form::Tagged && !site.is_document())
}

/// With the number of candidates that had a part in it.
fn object(
    site: &Site<'_>,
    field: &Field,
    object: &Object,
    candidates: &[Candidate<'_>],
    out: &mut Outcome,
) -> (State, usize) {
    let parsed: SmallVec<[Option<Node>; 4]> =
        candidates.iter().map(|candidate| (site.loader.values.maps.read)(candidate.node)).collect();
    let mut maps = Candidates::new();
    for (candidate, parsed) in candidates.iter().zip(&parsed) {
        let candidate = parsed.as_ref().map_or(*candidate, |node| candidate.with(node));
        let is_provided = is_provided(site, candidate.node);
        if is_provided || candidate.node.as_map().is_some() {
            maps.push(candidate);
        }
        if is_provided || candidate.node.as_map().is_none() {
            break;
        }
    }
    if maps.is_empty() {
        return (coerce::mismatch(site, field, candidates[0], out), 1);
    }
    out.conversions += usize::from(parsed[0].is_some());
    (State::Object(members(site, field, object, &maps, out)), maps.len())
}

fn members(site: &Site<'_>, field: &Field, object: &Object, maps: &[Candidate<'_>], out: &mut Outcome) -> Vec<Member> {
    let site = &site.of_object(object);
    let Members { declared, others } = merge::members(object, maps, |node| is_provided(site, node));
    let mut members = Vec::with_capacity(declared.len() + others.len());
    for ((name, &id), candidates) in object.fields.iter().zip(&declared) {
        members.push(member(site, object, name, id, candidates, out));
    }
    let known = LazyCell::new(|| Names::new(object.names()));
    for (name, candidates) in others {
        if let Some(id) = object.fields_for(name).next() {
            members.push(member(site, object, name, id, &candidates, out));
        } else if site.unknown_keys == UnknownKeys::Allow || site.schema.standard.is_some() {
            let mut member = member(site, object, name, site.schema.free(), &candidates, out);
            member.setting.is_unknown = true;
            members.push(member);
        } else {
            candidates.iter().for_each(|&candidate| unknown::report(site, field, &known, name, candidate, out));
        }
    }
    members
}

fn member(
    site: &Site<'_>,
    object: &Object,
    name: &EcoString,
    id: FieldId,
    candidates: &[Candidate<'_>],
    out: &mut Outcome,
) -> Member {
    let key = Key::new(name.clone(), candidates.first().map_or(site.schema[id].span, |winner| winner.key));
    let site = &site.at(Hop::Key(site.shown_key(object, name)));
    // A map's keys are text, and go through the pipeline like values.
    let key_setting = object
        .keys
        .zip(candidates.first())
        .map(|(keys, winner)| Box::new(resolve(site, keys, &[winner.with(&Node::text(name.clone(), key.span))], out)));
    Member { key, key_setting, setting: resolve(site, id, candidates, out) }
}

/// Only the winning value is checked, but a misspelt key is a fault in any file.
fn report_unknown_keys_in(site: &Site<'_>, id: FieldId, loser: Candidate<'_>, out: &mut Outcome) {
    if loser.layer == site.defaults_layer() || site.schema.standard.is_some() {
        return;
    }
    if loser.node.is_container() {
        let mut own = Outcome::default();
        settle(site, id, &[loser], &mut own);
        own.findings.retain(|finding| finding.code == Code::UnknownKey);
        out.absorb(Outcome { conversions: 0, ..own });
    } else if let Some(object) = site.schema[id].as_object() {
        unknown::report_in_text(site, &site.schema[id], object, loser, out);
    }
}

fn array(site: &Site<'_>, field: &Field, array: &Array, winner: Candidate<'_>, out: &mut Outcome) -> State {
    let parsed = (site.loader.values.lists.read)(winner.node, array);
    let wraps = site.layers[winner.layer].lenient && !winner.node.form.is_text();
    let list = parsed.as_ref().unwrap_or(winner.node).as_array().or(wraps.then(|| std::slice::from_ref(winner.node)));
    let Some(list) = list else { return coerce::mismatch(site, field, winner, out) };
    out.conversions += usize::from(winner.node.as_array().is_none());
    if array.item.is_none() && list.len() != array.prefix.len() {
        let found = Text::revealing(winner.node, format!(", found {}", list.len()), "");
        let message = text!("expected {}{}", suggest::count(array.prefix.len(), "item"), found);
        let finding = site.about(Code::Type, field, Some(winner.given()), message);
        out.report(field, finding.rule(field.type_span, "a tuple has a fixed length"));
        return State::Failed(winner.node.clone());
    }
    let items = list.iter().enumerate().filter_map(|(index, node)| {
        let item = Candidate { node, key: node.span, layer: winner.layer };
        Some(resolve(&site.at(Hop::Index(index)), array.field_for(index)?, &[item], out))
    });
    State::Array(items.collect())
}

fn empty_value(kind: &Kind) -> Option<Value> {
    Some(match kind {
        Kind::String => Value::String(EcoString::new()),
        Kind::Number | Kind::Integer => Value::Number(Number::Int(0)),
        Kind::Bool => Value::Bool(false),
        Kind::Array(_) => Value::Array([].into()),
        Kind::Object(_) => Value::Map([].into_iter().collect()),
        Kind::Date | Kind::Any | Kind::Union(_) => return None,
    })
}
