//! Walks the schema and the layers together, and gives each field its value.
//!
//! This is the pipeline's first pass. For each field, `preprocess` drops the values that the loader skips, and the
//! strongest of the rest wins. A scalar then goes to `coerce`, a union to `union`, and a container is merged with
//! weaker ones by `merge` and resolved child by child.

use std::cell::LazyCell;

use ecow::EcoString;
use smallvec::SmallVec;

use super::cases::Siblings;
use super::merge::{self, Candidate, Candidates, Items, Members};
use super::setting::{Given, History, Member, Setting, State};
use super::site::{Hop, Outcome, Purpose, Site};
use super::{coerce, handling, preprocess, surprises, union, unknown};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, OriginKind, Severity, Text, suggest, text};
use crate::loader::{Lists, TextMaps};
use crate::schema::{Array, Field, FieldId, Kind, Object, UnknownKeys};
use crate::tree::{Form, Key, Node, Value};

/// A container's value, and how many of its candidates had a part in it.
struct Merged {
    state: State,
    used: usize,
}

impl Merged {
    /// A value that the winner alone has made.
    fn winner_only(state: State) -> Self {
        Self { state, used: 1 }
    }
}

/// The setting of the field `id`, from the values that the layers offer for it, the strongest first.
pub fn resolve(site: &Site<'_>, id: FieldId, offered: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    if !site.schema[id].handling.falls_back {
        return resolve_as_given(site, id, offered, out);
    }
    // The findings are held back, since the fallback may take this value's place.
    let mut own = Outcome::default();
    let setting = resolve_as_given(site, id, offered, &mut own);
    handling::or_fallback(site, setting, own, out)
}

fn resolve_as_given(site: &Site<'_>, id: FieldId, offered: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    let site = &site.of_field(field);

    let mut candidates = Candidates::new();
    if let Some(settled) = preprocess::select(site, id, offered, &mut candidates, out) {
        return *settled;
    }

    if candidates.is_empty() {
        if let Some(trusted) = handling::trusted_default(site, id) {
            return trusted;
        }
        if field.undefinable {
            return Setting::new(id, State::Absent);
        }
    }

    if let Some(default) = &field.default
        && takes_default(site, field, &candidates)
    {
        candidates.push(Candidate { node: default, key: field.span, layer: site.defaults_layer() });
    }

    if candidates.is_empty() { absent(site, id, out) } else { settle(site, id, &candidates, out) }
}

/// Whether the field's default joins `candidates` as the weakest of them.
fn takes_default(site: &Site<'_>, field: &Field, candidates: &[Candidate<'_>]) -> bool {
    // The loaders that JSON Schemas are exported from use a default whole or not at all.
    let is_all_or_nothing =
        site.schema.standard.is_some() || (field.handling.trusts_default && field.kind.is_container());
    !is_all_or_nothing || (candidates.is_empty() && !site.is_document())
}

/// The setting of a field that has no value in any layer, and no default.
fn absent(site: &Site<'_>, id: FieldId, out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    let is_root = id == FieldId::ROOT;
    let state = match &field.kind {
        _ if field.default_expr.is_some() => State::Pending,
        Kind::Object(object) if is_root || has_fields_when_absent(site, object) => {
            State::Object(members(site, field, object, &[], out))
        }
        Kind::Union(branches) if is_root => return Setting { field: id, ..absent(site, branches[0], out) },
        kind => {
            let empty =
                if site.schema.implicit_defaults { kind.empty_value() } else { (site.loader.values.zero)(field) };
            empty.map_or(State::Absent, |value| State::Implicit(Node::new(value, field.span)))
        }
    };
    Setting::new(id, state)
}

/// Whether the fields of an absent object are still resolved, so that they get their defaults or are found missing.
///
/// They are not in a JSON Schema, nor in a type that holds itself, which would never end.
fn has_fields_when_absent(site: &Site<'_>, object: &Object) -> bool {
    site.schema.standard.is_none() && !object.fields.is_empty() && !site.is_inside(object)
}

/// Merges and coerces a value that some layer gives. `candidates` is not empty, and its first is the winner.
pub fn settle(site: &Site<'_>, id: FieldId, candidates: &[Candidate<'_>], out: &mut Outcome) -> Setting {
    let field = &site.schema[id];
    let winner = candidates[0];
    if let Some(steps) = site.trial_steps {
        steps.set(steps.get().saturating_sub(1));
    }

    let has_failed = report_deferred(site, field, winner, out);
    let Merged { state, used } = match (&field.kind, &winner.node.value) {
        _ if has_failed => Merged::winner_only(State::Failed(winner.node.clone())),
        // A source that can't be read here may set any of the root's fields.
        (Kind::Object(shape), _)
            if id == FieldId::ROOT && site.is_provided(winner.node) && !site.layers[winner.layer].lenient =>
        {
            object(site, field, shape, candidates, out)
        }
        _ if is_unknowable(site, field, winner) => Merged::winner_only(State::Provided),
        (Kind::Union(branches), value) if !(field.nullable && matches!(value, Value::Null)) => {
            return union::choose(site, id, branches, candidates, resolve, out);
        }
        (_, Value::Null) => Merged::winner_only(coerce::null(site, field, winner, out)),
        (Kind::Object(shape), _) => object(site, field, shape, candidates, out),
        (Kind::Array(shape), _) => array(site, field, shape, candidates, out),
        (Kind::Any, Value::Map(_)) => {
            let any_map = Object { rest: vec![(None, site.schema.free())], ..Object::default() };
            object(site, field, &any_map, candidates, out)
        }
        (Kind::Any, Value::Array(_)) => {
            let any_list = Array { prefix: Vec::new(), item: Some(site.schema.free()), separator: None };
            array(site, field, &any_list, candidates, out)
        }
        _ => Merged::winner_only(coerce::scalar(site, field, winner, out)),
    };

    let is_set = site.layers[winner.layer].origin.kind != OriginKind::Default;
    let may_have_losers = candidates.len() > 1 || is_hidden(site, &winner);
    let history = if may_have_losers { review_losers(site, id, candidates, used, out) } else { None };
    Setting { given: Some(winner.given()), is_set, history, ..Setting::new(id, state) }
}

/// Whether the value is only known when the service runs, or first goes through code that can't be read.
fn is_unknowable(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> bool {
    site.is_provided(winner.node) || (winner.layer != site.defaults_layer() && handling::is_opaque(field, winner.node))
}

/// Looks for unknown keys in the candidates that had no part in the value. Only a trace keeps them, as its history.
fn review_losers(
    site: &Site<'_>,
    id: FieldId,
    candidates: &[Candidate<'_>],
    used: usize,
    out: &mut Outcome,
) -> Option<Box<History>> {
    let mut history: Option<Box<History>> = None;
    for (rank, &candidate) in candidates.iter().enumerate() {
        let had_a_part = rank < used && !is_hidden(site, &candidate);
        if had_a_part {
            continue;
        }
        report_unknown_keys_in(site, id, candidate, out);
        if site.job.purpose == Purpose::Trace {
            history.get_or_insert_default().overrode.push((candidate.node.clone(), candidate.layer));
        }
    }
    history
}

/// Reports what went wrong in making a value, now that it is known to win, and returns whether it has failed.
fn report_deferred(site: &Site<'_>, field: &Field, winner: Candidate<'_>, out: &mut Outcome) -> bool {
    if winner.node.is_container() {
        return false;
    }
    let mut has_failed = winner.node.form == Form::Provided && site.notes.faulty.contains(&winner.node.span);
    for fault in site.notes.deferred.get(&winner.node.span).into_iter().flatten() {
        // A loader that makes do without a variable fails where the field can't take what is left.
        let is_fatal = fault.code == Code::UndefinedVariable && !coerce::takes(site, field, winner);
        let severity = if is_fatal { Severity::Error } else { fault.severity };
        has_failed |= severity == Severity::Error;

        let origin = site.origin(Some(winner.given()));
        out.findings.push(fault.clone().path(site.path()).origin(origin).severity(severity));
    }
    has_failed
}

/// Whether this is the value of a variable that another overrides, so that the service never sees it.
fn is_hidden(site: &Site<'_>, candidate: &Candidate<'_>) -> bool {
    site.layers[candidate.layer].is_overridden && !candidate.node.is_container()
}

fn object(site: &Site<'_>, field: &Field, object: &Object, candidates: &[Candidate<'_>], out: &mut Outcome) -> Merged {
    // A loader may read a map out of text, such as JSON in a variable.
    let from_text: SmallVec<[Option<Node>; 4]> =
        candidates.iter().map(|candidate| (site.values(candidate.layer).maps.read)(candidate.node)).collect();

    let mut maps = Candidates::new();
    let used = select_maps(site, object, candidates, &from_text, &mut maps);
    if maps.is_empty() {
        return Merged::winner_only(coerce::mismatch(site, field, candidates[0], out));
    }

    if let Some(split) = &from_text[0] {
        note_split(site, field, candidates[0], split, out);
    }
    Merged { state: State::Object(members(site, field, object, &maps, out)), used }
}

/// Adds to `maps` the candidates that merge into an object, and returns how many candidates that has used up.
///
/// `from_text` has, for each candidate, the map that the loader reads out of its text.
fn select_maps<'n>(
    site: &Site<'_>,
    object: &Object,
    candidates: &[Candidate<'n>],
    from_text: &'n [Option<Node>],
    maps: &mut Candidates<'n>,
) -> usize {
    let merging = site.loader.merging;
    let mut used = 0;
    let mut has_text = false;

    for (candidate, parsed) in candidates.iter().zip(from_text) {
        let map = parsed.as_ref().map_or(*candidate, |node| candidate.with(node));
        let is_map = map.node.as_map().is_some();
        let is_provided = site.is_provided(map.node);
        let is_hidden = is_hidden(site, candidate);
        let is_under_a_map = !maps.is_empty();

        let is_passed_over = merging.passes_over_variables && is_under_a_map && map.node.form.is_text() && !is_map;
        if !is_hidden && !is_passed_over {
            // An object's default stands for its fields' own, and always merges. A map's merges with files at most.
            let merges_default = !object.fields.is_empty() || (merging.keeps_default && !has_text);
            let is_unused_default = map.layer == site.defaults_layer() && is_under_a_map && !merges_default;
            if is_unused_default || !(is_provided || is_map) {
                break;
            }
            maps.push(map);
            has_text |= parsed.is_some();
        }
        used += 1;

        let hides_weaker = (is_provided && !is_hidden) || (has_text && merging.text == TextMaps::Replace);
        if hides_weaker {
            break;
        }
    }
    used
}

/// Counts a container that the loader has cut from text as a conversion, and reports it if it was cut oddly.
fn note_split(site: &Site<'_>, field: &Field, winner: Candidate<'_>, split: &Node, out: &mut Outcome) {
    out.conversions += 1;
    out.findings.extend(surprises::of_split(site, field, winner, split));
}

/// Resolves an object's declared fields, and then the other keys that `maps` have.
fn members(site: &Site<'_>, field: &Field, object: &Object, maps: &[Candidate<'_>], out: &mut Outcome) -> Vec<Member> {
    let site = &site.of_object(object);
    let Members { declared, others } = merge::members(object, maps, |node| site.is_provided(node));

    let mut members = Vec::with_capacity(declared.len() + others.len());
    let siblings = &Siblings { object, offered: &declared, resolve };
    for ((name, &id), candidates) in object.fields.iter().zip(&declared) {
        members.push(member(site, siblings, name, id, candidates, out));
    }

    let known = LazyCell::new(|| Names::new(object.names()));
    for (name, candidates) in others {
        if let Some(id) = object.fields_for(name).next() {
            let first_finding = out.findings.len();
            let entry = member(site, siblings, name, id, &candidates, out);
            if !(drops_bad_items(site) && surprises::demote_item_failures(site, &mut out.findings[first_finding..])) {
                members.push(entry);
            }
        } else if site.unknown_keys() == UnknownKeys::Allow || site.schema.standard.is_some() {
            // The key is kept. A JSON Schema's validator decides later whether it may be there.
            let mut member = member(site, siblings, name, site.schema.free(), &candidates, out);
            member.setting.is_unknown = true;
            members.push(member);
        } else {
            for &candidate in &candidates {
                unknown::report(site, field, &known, name, candidate, out);
            }
        }
    }
    members
}

fn member(
    site: &Site<'_>,
    siblings: &Siblings<'_, '_>,
    name: &EcoString,
    id: FieldId,
    candidates: &[Candidate<'_>],
    out: &mut Outcome,
) -> Member {
    let object = siblings.object;
    let winner = candidates.first();
    let key = Key::new(name.clone(), winner.map_or(site.schema[id].span, |winner| winner.key));
    let site = &site.at(Hop::Key(site.shown_key(object, name)));

    // A map's keys are text, and go through the pipeline like values.
    let key_setting = if let Some(key_field) = object.keys
        && let Some(winner) = winner
    {
        let key_node = Node::text(name.clone(), key.span);
        Some(Box::new(resolve(site, key_field, &[winner.with(&key_node)], out)))
    } else {
        None
    };

    let setting = match site.schema[id].handling.cases {
        Some(_) => siblings.setting(site, id, candidates, out),
        None => resolve(site, id, candidates, out),
    };
    Member { key, key_setting, setting }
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

fn array(site: &Site<'_>, field: &Field, array: &Array, candidates: &[Candidate<'_>], out: &mut Outcome) -> Merged {
    let winner = candidates[0];
    let converted = convert_to_list(site, array, winner);
    let strongest = converted.as_ref().map_or(winner, |node| winner.with(node));

    let all = std::iter::once(strongest).chain(candidates[1..].iter().copied());
    let lists = Candidates::from_iter(all.take_while(|candidate| is_list(candidate.node)));
    if lists.is_empty() {
        return Merged::winner_only(coerce::mismatch(site, field, winner, out));
    }
    if let Some(split) = &converted {
        note_split(site, field, winner, split, out);
    }

    let policy = site.loader.merging.lists;
    let Items { items, used, after_gap } = merge::items(policy, &lists, |layer| site.layers[layer].origin.kind);
    let failure = match after_gap {
        Some(item) => Some(gap_in_list(site, field, item)),
        None if array.item.is_none() && items.len() != array.prefix.len() => {
            Some(wrong_tuple_length(site, field, winner, array.prefix.len(), items.len()))
        }
        None => None,
    };
    if let Some(finding) = failure {
        out.report(field, finding);
        return Merged { state: State::Failed(winner.node.clone()), used };
    }

    out.findings.extend(surprises::of_leftovers(site, field, &lists[..used], items.len()));
    Merged { state: State::Array(resolve_items(site, array, &items, out)), used }
}

fn is_list(node: &Node) -> bool {
    node.as_array().is_some() || node.form == Form::Indexed
}

/// The list that the loader makes of a value that is none: it splits text, and a lenient layer wraps a single item.
fn convert_to_list(site: &Site<'_>, array: &Array, winner: Candidate<'_>) -> Option<Node> {
    let node = winner.node;
    if let Some(split) = (site.values(winner.layer).lists.read)(node, array) {
        return Some(split);
    }
    let is_single_item = site.layers[winner.layer].lenient && !node.form.is_text() && !is_list(node);
    is_single_item.then(|| Node::new(Value::Array([node.clone()].into()), node.span))
}

/// Whether the loader leaves out an item of a list, or an entry of a map, that it can't convert.
fn drops_bad_items(site: &Site<'_>) -> bool {
    site.loader.merging.lists == Lists::ByIndex && site.unknown_keys() != UnknownKeys::Error
}

fn resolve_items(site: &Site<'_>, array: &Array, items: &[Candidates<'_>], out: &mut Outcome) -> Vec<Setting> {
    let mut settings = Vec::with_capacity(items.len());
    for (index, candidates) in items.iter().enumerate() {
        let Some(id) = array.field_for(index) else { continue };
        let first_finding = out.findings.len();
        let item = resolve(&site.at(Hop::Index(index)), id, candidates, out);
        if drops_bad_items(site) && surprises::demote_item_failures(site, &mut out.findings[first_finding..]) {
            continue;
        }
        settings.push(item);
    }
    settings
}

fn gap_in_list(site: &Site<'_>, field: &Field, item: Candidate<'_>) -> Finding {
    let at_index = Given { value: item.key, ..item.given() };
    site.about(Code::Type, field, Some(at_index), "this index leaves a gap in the list")
        .help("count from 0, and set every item in the same kind of source")
}

fn wrong_tuple_length(site: &Site<'_>, field: &Field, winner: Candidate<'_>, expected: usize, found: usize) -> Finding {
    let found = Text::revealing(winner.node, format!(", found {found}"), "");
    let message = text!("expected {}{}", suggest::count(expected, "item"), found);
    site.about(Code::Type, field, Some(winner.given()), message).rule(field.type_span, "a tuple has a fixed length")
}
