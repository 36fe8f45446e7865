//! Words that a step's failure and a JSON Schema's share.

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

pub fn size(value: &Value) -> Option<(usize, &'static str)> {
    match value {
        Value::String(text) => Some((text.chars().count(), "character")),
        Value::Array(items) => Some((items.len(), "item")),
        Value::Map(map) => Some((map.entries().len(), "key")),
        _ => None,
    }
}

pub fn repeated(items: &[Node]) -> Option<&Node> {
    let mut seen = foldhash::HashSet::default();
    items.iter().filter(|item| item.form != Form::Provided).find(|item| {
        let mut json = item.value.to_json();
        json.sort_all_objects();
        !seen.insert(json.to_string())
    })
}

pub fn not_one_of(node: &Node, allowed: &[Node]) -> Text {
    Text::from("expected ").then(Text::choices(allowed)).then(", found ").then(node)
}

pub fn nearest_value(node: &Node, allowed: &[Node]) -> Option<Text> {
    let meant = suggest::nearest(node.as_str()?, allowed.iter().filter_map(Node::as_str))?;
    let is_meant = |choice: &&Node| choice.as_str() == Some(meant);
    // Naming the choice would give away a secret on either side.
    let both = Node::new(Value::Array([node.clone(), allowed.iter().find(is_meant)?.clone()].into()), node.span);
    Some(Text::revealing(&both, format!("did you mean {meant:?}?"), ""))
}

/// For `deprecated` and `never`, at the key.
pub fn notice(site: &Site<'_>, code: Code, field: &Field, notice: &Notice, given: Given) -> Finding {
    let ours = if code == Code::Deprecated { "this setting is deprecated" } else { "this setting must not be set" };
    let message = notice.message.as_ref().map_or(ours.into(), |theirs| text!("{}: {}", ours, phrase(theirs)));
    site.about(code, field, Some(Given { value: given.key, ..given }), message).rule(notice.span, "says so")
}
