//! Messages that `steps` and `standard` share, so that a fault reads the same under either kind of schema.

use super::setting::Given;
use super::site::Site;
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::schema::step::Comparison;
use crate::schema::{Field, Notice};
use crate::tree::{Form, Node, Value};

pub const GAVE_UP: &str = "the schema's pattern backtracks too much on this value, so it could not be checked";

pub fn expected(what: impl Into<Text>, node: &Node) -> Text {
    text!("expected {}, found {}", what.into(), node)
}

/// "expected at least 3 items, found 1". A secret's length is not told.
pub fn wrong_size(comparison: Comparison, limit: impl std::fmt::Display, node: &Node) -> Text {
    let (length, unit) = size(&node.value).unwrap_or((0, "item"));
    let found = Text::revealing(node, format!(", found {length}"), "");
    text!("expected {} {}{}", comparison.words(), suggest::count(limit, unit), found)
}

/// A value's length, and the unit that it is counted in.
pub fn size(value: &Value) -> Option<(usize, &'static str)> {
    match value {
        Value::String(text) => Some((text.chars().count(), "character")),
        Value::Array(items) => Some((items.len(), "item")),
        Value::Map(map) => Some((map.entries().len(), "key")),
        _ => None,
    }
}

/// The first item that equals an earlier one. Items that are not known here are left out.
pub fn repeated(items: &[Node]) -> Option<&Node> {
    let mut seen = foldhash::HashSet::default();
    for item in items.iter().filter(|item| item.form != Form::Provided) {
        let mut json = item.value.to_json();
        json.sort_all_objects();
        if !seen.insert(json.to_string()) {
            return Some(item);
        }
    }
    None
}

pub fn not_one_of(node: &Node, allowed: &[Node]) -> Text {
    Text::from("expected ").then(Text::choices(allowed)).then(", found ").then(node)
}

/// The help that names the allowed value which `node` may be a misspelling of.
pub fn nearest_value(node: &Node, allowed: &[Node]) -> Option<Text> {
    let meant = suggest::nearest(node.as_str()?, allowed.iter().filter_map(Node::as_str))?;
    let choice = allowed.iter().find(|choice| choice.as_str() == Some(meant))?;

    // Naming the choice would give away a secret on either side.
    let both = Node::new(Value::Array([node.clone(), choice.clone()].into()), node.span);
    Some(Text::revealing(&both, format!("did you mean {meant:?}?"), ""))
}

/// The finding for a setting that is `deprecated` or must `never` be set. It points at the key.
pub fn notice(site: &Site<'_>, code: Code, field: &Field, notice: &Notice, given: Given) -> Finding {
    let ours = if code == Code::Deprecated { "this setting is deprecated" } else { "this setting must not be set" };
    let message = notice.message.as_ref().map_or(ours.into(), |theirs| text!("{}: {}", ours, phrase(theirs)));
    site.about(code, field, Some(Given { value: given.key, ..given }), message).rule(notice.span, "says so")
}
