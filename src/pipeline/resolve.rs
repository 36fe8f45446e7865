//! Walks the schema and the layers together, and gives each field its value.

use std::cell::LazyCell;

use ecow::EcoString;
use smallvec::SmallVec;

use super::merge::{self, Candidate, Candidates, Items, Members};
use super::setting::{Given, History, Member, Setting, State};
use super::site::{Hop, Outcome, Purpose, Site};
use super::{coerce, handling, preprocess, surprises, union, unknown};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, OriginKind, Severity, Text, suggest, text};
use crate::loader::{Lists, TextMaps};
use crate::schema::{Array, Field, FieldId, Kind, Object, UnknownKeys};
use crate::tree::{Form, Key, Node, Value};

pub fn resolve(site: &Site<'_>, id: FieldId, sources: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    if !site.schema[id].handling.falls_back {
        return resolve_as_given(site, id, sources, out);
    }
    let mut own = Outcome::default();
    handling::or_fallback(site, resolve_as_given(site, id, sources, &mut own), own, out)
}

fn resolve_as_given(site: &Site<'_>, id: FieldId, sources: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    let site = &site.of_field(field);
    let mut candidates = Candidates::new();
    if let Some(settled) = preprocess::sift(site, id, sources, &mut candidates, out) {
        return *settled;
    }
    if let Some(trusted) = candidates.is_empty().then(|| handling::trusted_default(site, id)).flatten() {
        return trusted;
    }
    if candidates.is_empty() && field.undefinable {
        return Setting::new(id, State::Absent);
    }
    // The loaders that JSON Schemas are exported from use a default whole or not at all.
    let is_whole = site.schema.standard.is_some() || (field.handling.trusts_default && field.kind.is_container());
    let takes_default = !is_whole || (candidates.is_empty() && !site.is_document());
    if let Some(node) = field.default.as_ref().filter(|_| takes_default) {
        candidates.push(Candidate { node, key: field.span, layer: site.defaults_layer() });
    }
    if candidates.is_empty() { absent(site, id, out) } else { settle(site, id, &candidates, out) }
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
        kind => {
            let empty =
                if site.schema.implicit_defaults { kind.empty_value() } else { (site.loader.values.zero)(field) };
            empty.map_or(State::Absent, |value| State::Implicit(Node::new(value, field.span)))
        }
    };
    Setting::new(id, state)
}

/// Merges and coerces a value that some layer gives.
pub fn settle(site: &Site<'_>, id: FieldId, candidates: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let (field, winner) = (&site.schema[id], candidates[0]);
    site.trial_steps.inspect(|steps| steps.set(steps.get().saturating_sub(1)));
    let free = site.schema.free();
    // How many candidates have a part in the value.
    let mut merged = 1;
    let mut of_container = |(state, count)| {
        merged = count;
        state
    };
    let state = match (&field.kind, &winner.node.value) {
        _ if has_earlier_fault(site, field, winner, out) => State::Failed(winner.node.clone()),
        // A source that can't be read here may set any of the root's fields.
        (Kind::Object(shape), _)
            if id == FieldId::ROOT && site.is_provided(winner.node) && !site.layers[winner.layer].lenient =>
        {
            of_container(object(site, field, shape, candidates, out))
        }
        _ if site.is_provided(winner.node) => State::Provided,
        _ if winner.layer != site.defaults_layer() && handling::is_opaque(field, winner.node) => State::Provided,
        (Kind::Union(branches), value) if !(field.nullable && matches!(value, Value::Null)) => {
            return union::choose(site, id, branches, candidates, resolve, out);
        }
        (_, Value::Null) => coerce::null(site, field, winner, out),
        (Kind::Object(shape), _) => of_container(object(site, field, shape, candidates, out)),
        (Kind::Any, Value::Map(_)) => of_container(object(
            site,
            field,
            &Object { rest: vec![(None, free)], ..Object::default() },
            candidates,
            out,
        )),
        (Kind::Array(shape), _) => of_container(array(site, field, shape, candidates, out)),
        (Kind::Any, Value::Array(_)) => {
            let shape = Array { prefix: Vec::new(), item: Some(free), separator: None };
            of_container(array(site, field, &shape, candidates, out))
        }
        _ => coerce::scalar(site, field, winner, out),
    };
    let is_set = site.layers[winner.layer].origin.kind != OriginKind::Default;
    let history =
        if candidates.len() > 1 || is_hidden(site, &winner) { losers(site, id, candidates, merged, out) } else { None };
    Setting { given: Some(winner.given()), is_set, history, ..Setting::new(id, state) }
}

/// Looks over the candidates that had no part in the value. Only a trace keeps them.
fn losers(
    site: &Site<'_>,
    id: FieldId,
    candidates: &[Candidate<'_>],
    merged: usize,
    out: &mut Outcome,
) -> Option<Box<History>> {
    let mut history: Option<Box<History>> = None;
    for (_, &loser) in candidates.iter().enumerate().filter(|&(rank, loser)| rank >= merged || is_hidden(site, loser)) {
        report_unknown_keys_in(site, id, loser, out);
        if site.job.purpose == Purpose::Trace {
            history.get_or_insert_default().overrode.push((loser.node.clone(), loser.layer));
        }
    }
    history
}

/// Reports what went wrong in making the value, now that it is known to win.
fn has_earlier_fault(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> bool {
    if winner.node.is_container() {
        return false;
    }
    let mut has_failed = winner.node.form == Form::Provided && site.notes.faulty.contains(&winner.node.span);
    for fault in site.notes.deferred.get(&winner.node.span).into_iter().flatten() {
        // A loader that makes do without a variable fails where the field can't take what is left.
        let is_cause = fault.code == Code::UndefinedVariable && !coerce::takes(site, field, winner);
        let severity = if is_cause { Severity::Error } else { fault.severity };
        has_failed |= severity == Severity::Error;
        out.findings.push(fault.clone().path(site.path()).origin(site.origin(Some(winner.given()))).severity(severity));
    }
    has_failed
}

/// The value of a variable that the service never sees.
fn is_hidden(site: &Site<'_>, candidate: &Candidate<'_>) -> bool {
    site.layers[candidate.layer].is_overridden && !candidate.node.is_container()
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
        candidates.iter().map(|candidate| (site.values(candidate.layer).maps.read)(candidate.node)).collect();
    let (merging, mut maps, mut merged, mut has_text) = (site.loader.merging, Candidates::new(), 0, false);
    for (candidate, parsed) in candidates.iter().zip(&parsed) {
        let map = parsed.as_ref().map_or(*candidate, |node| candidate.with(node));
        // A default is under what files give at most, unless it is an object's, which stands for its fields' own.
        let takes_default = (merging.keeps_default && !has_text) || !object.fields.is_empty();
        let is_left_out = map.layer == site.defaults_layer() && !maps.is_empty() && !takes_default;
        let is_provided = site.is_provided(map.node);
        let is_passed_over =
            merging.passes_over_variables && !maps.is_empty() && map.node.form.is_text() && map.node.as_map().is_none();
        if !is_hidden(site, candidate) && !is_passed_over {
            if is_left_out || !(is_provided || map.node.as_map().is_some()) {
                break;
            }
            maps.push(map);
            has_text |= parsed.is_some();
        }
        merged += 1;
        if (is_provided && !is_hidden(site, candidate)) || (has_text && merging.text == TextMaps::Replace) {
            break;
        }
    }
    if maps.is_empty() {
        return (coerce::mismatch(site, field, candidates[0], out), 1);
    }
    if let Some(split) = &parsed[0] {
        out.conversions += 1;
        out.findings.extend(surprises::of_split(site, field, candidates[0], split));
    }
    (State::Object(members(site, field, object, &maps, out)), merged)
}

fn members(site: &Site<'_>, field: &Field, object: &Object, maps: &[Candidate<'_>], out: &mut Outcome) -> Vec<Member> {
    let site = &site.of_object(object);
    let Members { declared, others } = merge::members(object, maps, |node| site.is_provided(node));
    let mut members = Vec::with_capacity(declared.len() + others.len());
    for ((name, &id), candidates) in object.fields.iter().zip(&declared) {
        members.push(member(site, object, name, id, candidates, out));
    }
    let known = LazyCell::new(|| Names::new(object.names()));
    for (name, candidates) in others {
        if let Some(id) = object.fields_for(name).next() {
            members.push(member(site, object, name, id, &candidates, out));
        } else if site.unknown_keys() == UnknownKeys::Allow || site.schema.standard.is_some() {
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

/// With the number of candidates that had a part in it.
fn array(
    site: &Site<'_>,
    field: &Field,
    array: &Array,
    candidates: &[Candidate<'_>],
    out: &mut Outcome,
) -> (State, usize) {
    let (winner, policy) = (candidates[0], site.loader.merging.lists);
    let is_list = |node: &Node| node.as_array().is_some() || node.form == Form::Indexed;
    let wraps = site.layers[winner.layer].lenient && !winner.node.form.is_text() && !is_list(winner.node);
    let wrapped = || wraps.then(|| Node::new(Value::Array([winner.node.clone()].into()), winner.node.span));
    let parsed = (site.values(winner.layer).lists.read)(winner.node, array).or_else(wrapped);
    let top = parsed.as_ref().map_or(winner, |node| winner.with(node));
    let lists = Candidates::from_iter(
        [top].into_iter().chain(candidates[1..].iter().copied()).take_while(|list| is_list(list.node)),
    );
    if lists.is_empty() {
        return (coerce::mismatch(site, field, winner, out), 1);
    }
    if let Some(split) = &parsed {
        out.conversions += 1;
        out.findings.extend(surprises::of_split(site, field, winner, split));
    }
    let Items { items, merged, after_gap } = merge::items(policy, &lists, |layer| site.layers[layer].origin.kind);
    let failure = if let Some(item) = after_gap {
        let finding = site.about(
            Code::Type,
            field,
            Some(Given { value: item.key, ..item.given() }),
            "this index leaves a gap in the list",
        );
        Some(finding.help("count from 0, and set every item in the same kind of source"))
    } else {
        (array.item.is_none() && items.len() != array.prefix.len()).then(|| {
            let found = Text::revealing(winner.node, format!(", found {}", items.len()), "");
            let message = text!("expected {}{}", suggest::count(array.prefix.len(), "item"), found);
            site.about(Code::Type, field, Some(winner.given()), message)
                .rule(field.type_span, "a tuple has a fixed length")
        })
    };
    if let Some(finding) = failure {
        out.report(field, finding);
        return (State::Failed(winner.node.clone()), merged);
    }
    out.findings.extend(surprises::of_leftovers(site, field, &lists[..merged], items.len()));
    let drops_bad_items = policy == Lists::ByIndex && site.unknown_keys() != UnknownKeys::Error;
    let items = items.iter().enumerate().filter_map(|(index, candidates)| {
        let known = out.findings.len();
        let item = resolve(&site.at(Hop::Index(index)), array.field_for(index)?, candidates, out);
        let is_dropped = drops_bad_items && surprises::of_dropped_item(site, &mut out.findings[known..]);
        (!is_dropped).then_some(item)
    });
    (State::Array(items.collect()), merged)
}
