//! `surprising-value`: the service starts, with something else than what was written.

use super::merge::Candidate;
use super::site::Site;
use crate::diagnostic::{Code, Finding, Fix, OriginKind, Severity, Text, phrase, text};
use crate::loader::{Lists, Remarks, plain_bool, plain_number};
use crate::schema::{Field, Kind};
use crate::tree::{Form, Node, Value};

fn about(site: &Site<'_>, field: &Field, written: Candidate<'_>, message: Text) -> Finding {
    site.about(Code::SurprisingValue, field, Some(written.given()), message)
}

pub fn read_as(site: &Site<'_>, field: &Field, written: Candidate<'_>, meaning: Text, help: &'static str) -> Finding {
    about(site, field, written, text!("{} reads this as {}", site.loader.title, meaning)).help(help)
}

pub fn ignored(site: &Site<'_>, field: &Field, written: Candidate<'_>, help: &'static str) -> Finding {
    let variable = site.schema.bindings.variable_at(&site.path());
    let is_split =
        field.as_array().is_some() && site.loader.merging.lists == Lists::ByIndex && !written.node.is_container();
    let help = match variable.zip(site.schema.naming.auto_env.as_ref()).filter(|_| is_split) {
        Some((name, auto)) => text!("{}, as in `{}{}0`", help, phrase(name), phrase(&auto.separator)),
        None => help.into(),
    };
    about(site, field, written, text!("{} ignores this value", site.loader.title)).help(help)
}

pub fn erasing(site: &Site<'_>, field: &Field, written: Candidate<'_>, help: &'static str) -> Finding {
    let result = if field.has_default() { "gets the default" } else { "gets no value" };
    about(
        site,
        field,
        written,
        text!("with this, {} drops what weaker sources say, and the service {}", site.loader.title, result),
    )
    .help(help)
}

/// Holds what the loader made of a scalar against what a person would take it for.
pub fn of_scalar(site: &Site<'_>, field: &Field, winner: Candidate<'_>, got: &Node) -> Option<Finding> {
    let (node, values) = (winner.node, site.values(winner.layer));
    if got.value.described() == node.value.described()
        && node.form != Form::ZeroLed
        && (got.value == node.value || got.as_str().is_some())
    {
        return unexpanded(site, field, winner);
    }
    let written = site.job.store.as_text(node);
    let written = written.as_str().unwrap_or_default();
    let (is_meant, help) = match (&got.value, &field.kind) {
        (Value::Bool(flag), _) => (plain_bool(written) == Some(*flag), values.bools.help),
        (Value::Number(number), Kind::Integer | Kind::Number) => {
            let meant = plain_number(&written.replace('_', ""));
            let help = if matches!(field.kind, Kind::Integer) { values.integers.help } else { values.numbers.help };
            let is_named = number.as_f64().is_infinite() && written.to_lowercase().contains("inf");
            (
                meant == Some(*number) || is_named,
                if node.form == Form::ZeroLed { "write it in plain decimal" } else { help },
            )
        }
        (Value::String(text), _) => (text == written, values.cast.help),
        _ => (true, ""),
    };
    let is_in_file = site.layers[winner.layer].origin.kind == OriginKind::File;
    let fix = (is_in_file && got.as_str().is_some()).then_some(Fix::Quote);
    (!is_meant).then(|| Finding { fix, ..read_as(site, field, winner, got.into(), help) })
}

fn unexpanded(site: &Site<'_>, field: &Field, winner: Candidate<'_>) -> Option<Finding> {
    let (before, inside) = winner.node.as_str()?.split_once("${")?;
    let name = inside.split([':', '}']).next().filter(|name| name.len() > 1 && inside.contains('}'))?;
    let is_variable = name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_');
    let span = winner.node.span;
    let was_expanded =
        site.notes.derived.contains(&span) || site.job.store.written(span).contains("\\$") || before.ends_with('$');
    (is_variable && !was_expanded).then(|| {
        let words = Text::revealing(
            winner.node,
            "expands no `${...}` here, so the service gets it as text",
            "takes this value as it is written",
        );
        let help = "write the value itself or, if something else expands it, give the target `interpolate: true`";
        about(site, field, winner, text!("{} {}", site.loader.title, words)).help(Text::revealing(
            winner.node,
            help,
            "",
        ))
    })
}

/// For a list or a map that the loader has cut from text.
pub fn of_split(site: &Site<'_>, field: &Field, winner: Candidate<'_>, split: &Node) -> Option<Finding> {
    let (values, text) = (site.values(winner.layer), winner.node.as_str()?.trim());
    let keys = split.entries().iter().map(|entry| entry.key.name.as_str());
    let pieces =
        Vec::from_iter(keys.chain(split.children().filter(|piece| piece.form.is_text()).filter_map(Node::as_str)));
    let is_bracketed = pieces.first().is_some_and(|first| first.starts_with(['[', '{'])) && text.ends_with([']', '}']);
    let oddity = match pieces.iter().find(|piece| piece.is_empty() || piece.trim() != **piece) {
        _ if values.remarks != Remarks::Surprises || !split.children().any(|piece| piece.form.is_text()) => {
            return None;
        }
        _ if is_bracketed && !text.contains("::") => "keeps the brackets and quotes, and only splits the text",
        Some(&"") => "gives the service an empty item",
        Some(_) => "keeps the blanks around the items",
        None => return None,
    };
    let words = Text::revealing(winner.node, oddity, "splits this otherwise than it seems to be meant");
    let help = if split.as_map().is_some() { values.maps.help } else { values.lists.help };
    Some(about(site, field, winner, text!("{} {}", site.loader.title, words)).help(help))
}

/// Where lists merge by index, a shorter one doesn't replace a longer.
pub fn of_leftovers(site: &Site<'_>, field: &Field, lists: &[Candidate<'_>], length: usize) -> Option<Finding> {
    let is_shorter = lists[0].node.as_array().is_some_and(|items| items.len() < length);
    (is_shorter && site.loader.merging.lists == Lists::ByIndex).then(|| {
        let message = text!(
            "{} merges lists by index, so the service also gets items from weaker sources or the default",
            site.loader.title
        );
        about(site, field, lists[0], message).help("leave the list out of the weaker source")
    })
}

/// Turns an item's failures to convert into warnings, and tells whether there were any.
pub fn of_dropped_item(site: &Site<'_>, findings: &mut [Finding]) -> bool {
    let failures = Vec::from_iter(findings.iter_mut().filter(|finding| finding.code == Code::Type));
    let has_failed = !failures.is_empty();
    for finding in failures {
        (finding.code, finding.severity) = (Code::SurprisingValue, Severity::Warning);
        finding.message = text!("{} drops this item from the list: {}", site.loader.title, finding.message.clone());
    }
    has_failed
}
