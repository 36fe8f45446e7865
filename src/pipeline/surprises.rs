//! Builds `surprising-value` findings: the service starts, but with something other than what was written.
//!
//! These need a named loader, whose reading is known. Without one, `doubts` speaks instead.

use super::merge::Candidate;
use super::site::Site;
use crate::diagnostic::{Code, Finding, Fix, OriginKind, Severity, Text, phrase, text};
use crate::loader::{Lists, Remarks, plain_bool, plain_number};
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Number, Value};

fn about(site: &Site<'_>, field: &Field, written: Candidate<'_>, message: Text) -> Finding {
    site.about(Code::SurprisingValue, field, Some(written.given()), message)
}

/// The loader takes the value to mean `meaning`.
pub fn read_as(site: &Site<'_>, field: &Field, written: Candidate<'_>, meaning: Text, help: &'static str) -> Finding {
    about(site, field, written, text!("{} reads this as {}", site.loader.title, meaning)).help(help)
}

/// The loader skips the value.
pub fn ignored(site: &Site<'_>, field: &Field, written: Candidate<'_>, help: &'static str) -> Finding {
    // Where a list is set item by item, the help names the variable for its first item.
    let wants_indexes =
        field.as_array().is_some() && site.loader.merging.lists == Lists::ByIndex && !written.node.is_container();
    let help = if wants_indexes
        && let Some(variable) = site.schema.bindings.variable_at(&site.path())
        && let Some(auto_env) = &site.schema.naming.auto_env
    {
        text!("{}, as in `{}{}0`", help, phrase(variable), phrase(&auto_env.separator))
    } else {
        help.into()
    };
    about(site, field, written, text!("{} ignores this value", site.loader.title)).help(help)
}

/// The value makes the loader forget those under it.
pub fn erasing(site: &Site<'_>, field: &Field, written: Candidate<'_>, help: &'static str) -> Finding {
    let result = if field.has_default() { "gets the default" } else { "gets no value" };
    let message = text!("with this, {} drops what weaker sources say, and the service {}", site.loader.title, result);
    about(site, field, written, message).help(help)
}

/// Holds `got`, which the loader made of a scalar, against what a person would take that scalar for.
pub fn of_scalar(site: &Site<'_>, field: &Field, winner: Candidate<'_>, got: &Node) -> Option<Finding> {
    let node = winner.node;
    let is_unchanged = got.value.described() == node.value.described()
        && node.form != Form::ZeroLed
        && (got.value == node.value || got.as_str().is_some());
    if is_unchanged {
        return unexpanded(site, field, winner);
    }

    let values = site.values(winner.layer);
    let written = site.job.store.as_text(node);
    let written = written.as_str().unwrap_or_default();
    let help = match (&got.value, &field.kind) {
        (Value::Bool(flag), _) if plain_bool(written) != Some(*flag) => values.bools.help,
        (Value::Number(number), Kind::Integer | Kind::Number) if !looks_like(written, *number) => match field.kind {
            _ if node.form == Form::ZeroLed => "write it in plain decimal",
            Kind::Integer => values.integers.help,
            _ => values.numbers.help,
        },
        (Value::String(text), _) if text != written => values.cast.help,
        _ => return None,
    };

    let is_in_file = site.layers[winner.layer].origin.kind == OriginKind::File;
    let fix = (is_in_file && got.as_str().is_some()).then_some(Fix::Quote);
    Some(Finding { fix, ..read_as(site, field, winner, got.into(), help) })
}

/// Whether a person would read `written` as `number`.
fn looks_like(written: &str, number: Number) -> bool {
    let names_infinity = number.as_f64().is_infinite() && written.to_lowercase().contains("inf");
    names_infinity || plain_number(&written.replace('_', "")) == Some(number)
}

/// The finding for a `${VARIABLE}` that nothing expands.
fn unexpanded(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let node = winner.node;
    let (before, inside) = node.as_str()?.split_once("${")?;
    let name = inside.split([':', '}']).next()?;
    if !inside.contains('}') || !is_variable_name(name) {
        return None;
    }

    let was_expanded = site.notes.derived.contains(&node.span);
    let is_escaped = before.ends_with('$') || site.job.store.written(node.span).contains("\\$");
    if was_expanded || is_escaped {
        return None;
    }

    let words = Text::revealing(
        node,
        "expands no `${...}` here, so the service gets it as text",
        "takes this value as it is written",
    );
    let help = "write the value itself or, if something else expands it, give the target `interpolate: true`";
    let finding = about(site, field, winner, text!("{} {}", site.loader.title, words));
    Some(finding.help(Text::revealing(node, help, "")))
}

fn is_variable_name(name: &str) -> bool {
    name.len() > 1 && name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}

/// The finding for `split`, a list or a map that the loader has cut from text, if it was cut oddly.
pub fn of_split(site: &Site<'_>, field: &Field, winner: Candidate<'_>, split: &Node) -> Option<Finding> {
    let values = site.values(winner.layer);
    let text = winner.node.as_str()?.trim();
    if values.remarks != Remarks::Surprises || !split.children().any(|piece| piece.form.is_text()) {
        return None;
    }

    let oddity = oddity_of_split(text, split)?;
    let words = Text::revealing(winner.node, oddity, "splits this otherwise than it seems to be meant");
    let help = if split.as_map().is_some() { values.maps.help } else { values.lists.help };
    Some(about(site, field, winner, text!("{} {}", site.loader.title, words)).help(help))
}

/// What the loader did in cutting `text` into `split` that its writer can't have meant.
fn oddity_of_split(text: &str, split: &Node) -> Option<&'static str> {
    let keys = split.entries().iter().map(|entry| entry.key.name.as_str());
    let texts = split.children().filter(|piece| piece.form.is_text()).filter_map(Node::as_str);
    let pieces = Vec::from_iter(keys.chain(texts));

    // An IPv6 address has brackets of its own.
    let is_bracketed = pieces.first().is_some_and(|first| first.starts_with(['[', '{'])) && text.ends_with([']', '}']);
    if is_bracketed && !text.contains("::") {
        return Some("keeps the brackets and quotes, and only splits the text");
    }

    let odd = pieces.into_iter().find(|piece| piece.is_empty() || piece.trim() != *piece)?;
    Some(if odd.is_empty() { "gives the service an empty item" } else { "keeps the blanks around the items" })
}

/// The finding for a list that is shorter than the merged `length`: merged by index, it doesn't replace a longer one.
pub fn of_leftovers(site: &Site<'_>, field: &Field, lists: &[Candidate<'_>], length: usize) -> Option<Finding> {
    let is_shorter = lists[0].node.as_array().is_some_and(|items| items.len() < length);
    if !is_shorter || site.loader.merging.lists != Lists::ByIndex {
        return None;
    }
    let message = text!(
        "{} merges lists by index, so the service also gets items from weaker sources or the default",
        site.loader.title
    );
    Some(about(site, field, lists[0], message).help("leave the list out of the weaker source"))
}

/// For a loader that drops bad items: turns an item's type errors into warnings, and returns whether it had any.
pub fn demote_item_failures(site: &Site<'_>, findings: &mut [Finding]) -> bool {
    let mut has_failed = false;
    for finding in findings.iter_mut().filter(|finding| finding.code == Code::Type) {
        has_failed = true;
        finding.code = Code::SurprisingValue;
        finding.severity = Severity::Warning;
        finding.message = text!("{} drops this item from the list: {}", site.loader.title, finding.message.clone());
    }
    has_failed
}
