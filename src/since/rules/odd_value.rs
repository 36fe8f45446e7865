//! `odd-value`: a value was a number, bool, URL, duration or list, and now is not.
//!
//! A value that the target didn't have is held against what the service's other targets had, or else against the
//! value that it overrides.

use super::change::Side;
use super::keys::FileKey;
use super::{Change, Remark};
use crate::across::look::{self, is_typed};
use crate::diagnostic::{Code, Finding, text};
use crate::input::Variable;
use crate::pipeline::{Setting, State};
use crate::tree::{KeyPath, Node};

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let variables = change.written_variables().filter_map(|variable| of_variable(change, variable));
    variables.chain(change.after.keys.in_files().filter_map(|key| of_key(change, key))).collect()
}

fn of_variable(change: &Change<'_>, variable: &Variable) -> Option<Remark> {
    let name = &variable.name.name;
    let service = &change.after.trace.service;
    let located = service.locate(name).filter(|located| located.field.is_some());
    if located.as_ref().and_then(|located| located.field).is_some_and(|field| is_typed(&service.schema[field])) {
        return None;
    }

    let value_in = |side: &Side<'_>| match side.variable(name) {
        Some(earlier) => Some(earlier.value.clone()),
        None => value_of(side.keys.at(&located.as_ref()?.path)?),
    };
    let overridden = change.after.trace.variables.definitions(name).iter().rev().nth(1);
    let earlier = earlier_values(change, value_in, overridden.map(|variable| &variable.value));
    let finding = judge(change, name, &earlier, &variable.value)?;
    Some(Remark::about(name, finding.path(KeyPath::of_key(name)).origin(variable.origin.clone())))
}

fn of_key(change: &Change<'_>, key: &FileKey<'_>) -> Option<Remark> {
    if key.declared.is_some_and(is_typed) {
        return None;
    }
    let overridden = key.setting.overrode().first().map(|(node, _)| node);
    let earlier = earlier_values(change, |side| value_of(side.keys.at(&key.path)?), overridden);
    let finding = judge(change, key.path.names().last()?, &earlier, &value_of(key.setting)?)?;
    Some(Remark::about(&key.path, finding.path(key.path.clone())))
}

fn value_of(setting: &Setting) -> Option<Node> {
    let is_known = matches!(setting.state, State::Scalar(_) | State::Array(_));
    setting.given.filter(|given| is_known && !given.value.is_empty()).map(|given| setting.to_node(given.value))
}

fn earlier_values(
    change: &Change<'_>,
    value_in: impl Fn(&Side<'_>) -> Option<Node>,
    overridden: Option<&Node>,
) -> Vec<Node> {
    if let Some(own) = change.before.and_then(&value_in) {
        return vec![own];
    }
    let of_others = Vec::from_iter(change.earlier.iter().filter_map(value_in));
    if of_others.is_empty() { overridden.into_iter().cloned().collect() } else { of_others }
}

fn judge(change: &Change<'_>, name: &str, earlier: &[Node], value: &Node) -> Option<Finding> {
    let was = look::departure(name, earlier, value)?;
    if change.uses().code_has_changed_around(name) {
        return None;
    }
    let message = text!("this was {} before the change, and now is not", was.described());
    Some(Finding::new(Code::OddValue, value.span, message).help("check that whatever reads it takes this form"))
}
