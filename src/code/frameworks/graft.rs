//! Adds settings up: the drafts that several places declare, and then those and the fields that a schema already has.
//!
//! What the project file writes beats the code, and the code beats a field that was only inferred from a key.

use std::mem;
use std::sync::Arc;

use crate::code::draft::{Draft, Members, Parts};
use crate::diagnostic::suggest;
use crate::schema::{Field, FieldId, Kind, Object, UnknownKeys};
use crate::source::Span;
use crate::tree::Key;

/// Two keys are the same if this makes them so.
pub type Fold = fn(&str) -> String;

const READ_TWICE: &str = "the code reads this setting in another way too, and only that is checked";

/// An object that only leads to settings. Nothing says what else it holds.
pub fn section(span: Span) -> Draft {
    Draft::object(span).with(|section| section.field.handling.is_inferred = true)
}

/// Wraps `draft` in a section for each key of `path`.
pub fn under(path: &[Key], mut draft: Draft) -> Draft {
    for key in path.iter().rev() {
        let mut outer = section(key.span);
        outer.add(key, draft);
        draft = outer;
    }
    draft
}

/// Adds `other` to the draft that is at the same path.
pub fn merge(own: &mut Draft, mut other: Draft, fold: Fold) {
    if weight(&other) > weight(own) {
        mem::swap(own, &mut other);
    }
    own.field.handling.unread.append(&mut other.field.handling.unread);
    own.field.sensitive |= other.field.sensitive;

    match (&mut own.parts, mem::replace(&mut other.parts, Parts::None)) {
        (Parts::Object(members, _), Parts::Object(others, _)) => merge_members(members, others, fold),
        (_, parts) => merge_rules(own, &Draft { parts, ..other }),
    }
}

fn merge_members(members: &mut Members, others: Members, fold: Fold) {
    for (name, other) in others {
        let folded = fold(&name);
        match members.iter_mut().find(|(own, _)| fold(own) == folded) {
            Some((_, own)) => merge(own, other, fold),
            None => {
                members.insert(name, other);
            }
        }
    }
}

/// Of two drafts at one path, the heavier gives the field its type.
fn weight(draft: &Draft) -> impl Ord + use<> {
    let is_declared = !draft.field.handling.is_inferred;
    let takes_any_text = draft.is_text() && draft.has_no_rules();
    let can_refuse = !draft.has_unknown_type() && !takes_any_text;
    let is_read_at_start = draft.field.handling.late.is_none();
    (
        draft.is_container(),
        is_declared && draft.is_object(),
        is_declared,
        can_refuse,
        is_read_at_start,
        draft.is_required(),
    )
}

fn merge_rules(own: &mut Draft, other: &Draft) {
    let asks_nothing = (other.is_text() || other.has_unknown_type()) && other.has_no_rules() && !other.is_required();
    let has_same_type =
        !own.is_container() && !other.is_container() && own.field.kind.name() == other.field.kind.name();
    let asks_the_same = has_same_type
        && other.field.rules.steps.len() <= own.field.rules.steps.len()
        && other.field.rules.one_of.is_some() == own.field.rules.one_of.is_some()
        && (own.is_required() || !other.is_required());
    if !asks_nothing && !asks_the_same {
        own.leave(other.field.span, READ_TWICE);
    }
}

/// Adds the object `draft` to the object at `id`.
pub fn onto(fields: &mut Vec<Field>, id: FieldId, draft: Draft, fold: Fold) {
    let Draft { field: mut declared, parts: Parts::Object(members, _), .. } = draft else { return };
    let Some(mut object) = fields[id.0].as_object().cloned() else { return };

    if fields[id.0].handling.is_inferred && !declared.handling.is_inferred && declared.handling.unread.is_empty() {
        expose_slips(&mut object, &members, fold);
    }
    for (name, member) in members {
        match position_of(fields, &object, &name, &member, fold) {
            Some(position) => object.fields[position] = grafted(fields, object.fields[position], member, fold),
            // The schema describes any key here.
            None if !object.rest.is_empty() => {}
            None => {
                object.fields.entry(name).or_insert_with(|| member.flatten(fields));
            }
        }
    }

    let field = &mut fields[id.0];
    if field.handling.is_inferred && !declared.handling.is_inferred {
        *field = declared;
    } else {
        field.handling.unread.append(&mut declared.handling.unread);
    }
    field.kind = Kind::Object(Arc::new(object));
}

/// Makes an unknown key of each inferred one that is nearly the name of a class's member, which no file sets.
fn expose_slips(inferred: &mut Object, members: &Members, fold: Fold) {
    let in_files = Vec::from_iter(inferred.names().map(fold));
    let declared = Vec::from_iter(members.keys().map(|name| fold(name)));
    let unset = Vec::from_iter(declared.iter().filter(|name| !in_files.contains(name)));

    let is_slip = |name: &String| !declared.contains(name) && unset.iter().any(|own| suggest::is_near_miss(name, own));
    if in_files.iter().any(is_slip) {
        inferred.fields.retain(|name, _| !is_slip(&fold(name)));
        inferred.unknown_keys = Some(UnknownKeys::Warn);
    }
}

/// A variable that the code reads directly, such as `DATABASE`, is not the section of that name.
fn position_of(fields: &[Field], object: &Object, name: &str, member: &Draft, fold: Fold) -> Option<usize> {
    let folded = fold(name);
    let is_a_read = |field: &Field| field.handling.is_inferred && !field.env.is_empty();
    object.fields.iter().position(|(own, id)| fold(own) == folded && !(member.is_object() && is_a_read(&fields[id.0])))
}

/// The field that takes the place of the one at `id`, now that the code declares `draft` there.
fn grafted(fields: &mut Vec<Field>, id: FieldId, mut draft: Draft, fold: Fold) -> FieldId {
    let field = &fields[id.0];
    let is_inferred = field.handling.is_inferred;
    let lists_all_keys = matches!(draft.parts, Parts::Object(_, Some(UnknownKeys::Warn | UnknownKeys::Error)));

    if field.as_object().is_some() && draft.is_object() && !(is_inferred && lists_all_keys) {
        // A written field may be a named type, which other paths share.
        let own = if is_inferred { id } else { copy_of(fields, id) };
        onto(fields, own, draft, fold);
        return own;
    }

    let would_lose_keys = field.as_object().is_some() && !draft.is_container() && !draft.has_unknown_type();
    if !is_inferred || would_lose_keys {
        return id;
    }
    draft.field.env.extend(field.env.iter().cloned());
    draft.flatten(fields)
}

fn copy_of(fields: &mut Vec<Field>, id: FieldId) -> FieldId {
    fields.push(fields[id.0].clone());
    FieldId(fields.len() - 1)
}
