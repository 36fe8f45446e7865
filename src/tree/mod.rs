//! The tree that every format is read into, with a span on each key and value.

mod map;
mod number;
mod path;

use std::fmt;
use std::sync::Arc;

use ecow::EcoString;
pub use map::{Entry, Key, Map};
pub use number::Number;
pub use path::{KeyPath, Segment};

use crate::source::Span;

/// Cloning is cheap: short strings are inline, and the rest is shared.
#[derive(Clone)]
pub struct Node {
    pub value: Value,
    pub span: Span,
    pub form: Form,
}

/// A tag of a whole word lets it be moved in whole words. With one byte, the processor stalls on each move.
#[derive(Clone)]
#[repr(u64)]
pub enum Value {
    Null,
    Bool(bool),
    Number(Number),
    String(EcoString),
    Array(Arc<[Node]>),
    Map(Map),
}

/// How a value was written, as far as that changes what it may mean. It fills the rest of a node's last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Form {
    /// The syntax gives the type: JSON, TOML, and YAML's containers and quoted or tagged scalars.
    Typed,
    /// An unquoted YAML scalar, whose type comes from its spelling.
    Bare,
    /// An unquoted YAML number that is read in another base by some: one with a leading zero, or with colons.
    ZeroLed,
    /// What a loader's parser makes a date of. Its value is the text.
    Date,
    /// A map that stands for some items of a list, by their indexes.
    Indexed,
    /// The null after a YAML key that has no colon.
    Unwritten,
    /// A YAML block scalar.
    Block,
    /// A YAML node with an application's own tag.
    Tagged,
    /// Untyped text: a variable, an argument, an INI or `.properties` value.
    Text,
    /// Untyped text that was written without quotes in a `.env` file.
    BareText,
    /// Present, with a value that only the platform knows.
    Provided,
}

impl Form {
    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::BareText)
    }
}

impl Node {
    pub fn new(value: Value, span: Span) -> Self {
        Self { value, span, form: Form::Typed }
    }

    pub fn text(text: impl Into<EcoString>, span: Span) -> Self {
        Self { value: Value::String(text.into()), span, form: Form::Text }
    }

    pub fn provided(span: Span) -> Self {
        Self { value: Value::Null, span, form: Form::Provided }
    }

    /// A tree in which every key and value has the one span.
    pub fn from_json(json: &serde_json::Value, span: Span) -> Self {
        use serde_json::Value as Json;
        let entry = |(name, value): (&String, &Json)| Entry {
            key: Key::new(name.as_str(), span),
            node: Self::from_json(value, span),
        };
        let value = match json {
            Json::Null => Value::Null,
            Json::Bool(flag) => Value::Bool(*flag),
            Json::Number(number) => Value::Number(number.into()),
            Json::String(text) => Value::String(text.as_str().into()),
            Json::Array(items) => Value::Array(items.iter().map(|item| Self::from_json(item, span)).collect()),
            Json::Object(members) => Value::Map(members.iter().map(entry).collect()),
        };
        Self::new(value, span)
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = &self.value { Some(text) } else { None }
    }

    pub fn as_bool(&self) -> Option<bool> {
        if let Value::Bool(flag) = self.value { Some(flag) } else { None }
    }

    pub fn as_number(&self) -> Option<Number> {
        if let Value::Number(number) = self.value { Some(number) } else { None }
    }

    pub fn as_array(&self) -> Option<&[Node]> {
        if let Value::Array(items) = &self.value { Some(items) } else { None }
    }

    pub fn as_map(&self) -> Option<&Map> {
        if let Value::Map(map) = &self.value { Some(map) } else { None }
    }

    pub fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub fn is_container(&self) -> bool {
        matches!(self.value, Value::Array(_) | Value::Map(_))
    }

    /// Whether it is a map, or an array with one somewhere in it.
    pub fn holds_map(&self) -> bool {
        self.as_map().is_some() || self.items().iter().any(Self::holds_map)
    }

    /// The items of an array; none for anything else.
    pub fn items(&self) -> &[Node] {
        self.as_array().unwrap_or_default()
    }

    /// The items of an array, or else this node alone.
    pub fn one_or_many(&self) -> &[Node] {
        self.as_array().unwrap_or(std::slice::from_ref(self))
    }

    /// The entries of a map; none for anything else.
    pub fn entries(&self) -> &[Entry] {
        self.as_map().map_or(&[], Map::entries)
    }

    /// The same for a file's root and its clones, and not for a map that is made from it.
    pub fn identity(&self) -> (*const Entry, Span) {
        (self.entries().as_ptr(), self.span)
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.as_map()?.get(name)
    }

    pub fn get(&self, name: &str) -> Option<&Node> {
        self.entry(name).map(|entry| &entry.node)
    }

    pub fn dig(&self, names: &[&str]) -> Option<&Node> {
        names.iter().try_fold(self, |node, name| node.get(name))
    }

    /// The way to the innermost key or value that starts at or before `offset`.
    pub fn path_to(&self, offset: u32) -> KeyPath {
        let (mut path, mut node) = (KeyPath::default(), self);
        loop {
            let entries = node
                .entries()
                .iter()
                .map(|entry| (entry.key.span.start, Segment::Key(entry.key.name.clone()), &entry.node));
            let items = node.items().iter().enumerate().map(|(at, item)| (item.span.start, Segment::Index(at), item));
            let Some((_, segment, child)) =
                entries.chain(items).filter(|(start, ..)| *start <= offset).max_by_key(|(start, ..)| *start)
            else {
                return path;
            };
            path.0.push(segment);
            node = child;
        }
    }

    pub fn children(&self) -> impl Iterator<Item = &Node> {
        self.items().iter().chain(self.entries().iter().map(|entry| &entry.node))
    }

    /// The same tree, with each scalar that `replace` has another for replaced. What doesn't change is shared.
    pub fn with_scalars(&self, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Self {
        self.replaced(replace).unwrap_or_else(|| self.clone())
    }

    fn replaced(&self, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Option<Self> {
        if !self.is_container() {
            return replace(self);
        }
        let changes =
            Vec::from_iter(self.children().enumerate().filter_map(|(at, child)| Some((at, child.replaced(replace)?))));
        changes.first()?;
        let (mut items, mut entries) = (self.items().to_vec(), self.entries().to_vec());
        for (at, new) in changes {
            *entries.get_mut(at).map_or_else(|| &mut items[at], |entry| &mut entry.node) = new;
        }
        let value =
            if entries.is_empty() { Value::Array(items.into()) } else { Value::Map(entries.into_iter().collect()) };
        Some(Self { value, ..*self })
    }

    pub fn each_scalar(&self, visit: &mut impl FnMut(&Node)) {
        if self.is_container() { self.children().for_each(|child| child.each_scalar(visit)) } else { visit(self) }
    }
}

impl Value {
    /// The type in words, for "found a list".
    pub fn described(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a bool",
            Self::Number(_) => "a number",
            Self::String(_) => "a string",
            Self::Array(_) => "an array",
            Self::Map(_) => "an object",
        }
    }

    /// A string as it is, or a number or bool as JavaScript would write it.
    pub fn to_text(&self) -> Option<EcoString> {
        match self {
            Self::String(text) => Some(text.clone()),
            Self::Number(number) => Some(ecow::eco_format!("{number}")),
            Self::Bool(flag) => Some(ecow::eco_format!("{flag}")),
            _ => None,
        }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Null => serde_json::Value::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Number(number) => number.to_json().into(),
            Self::String(text) => text.as_str().into(),
            Self::Array(items) => items.iter().map(|item| item.value.to_json()).collect(),
            Self::Map(map) => {
                map.entries().iter().map(|entry| (entry.key.name.as_str(), entry.node.value.to_json())).collect()
            }
        }
    }
}

/// Equality as JSON has it: spans, key order and `1` against `1.0` make no difference.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::String(a), Self::String(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => a.iter().map(|item| &item.value).eq(b.iter().map(|item| &item.value)),
            (Self::Map(a), Self::Map(b)) => {
                let in_both =
                    |entry: &Entry| b.get(&entry.key.name).is_some_and(|twin| twin.node.value == entry.node.value);
                a.entries().len() == b.entries().len() && a.entries().iter().all(in_both)
            }
            _ => false,
        }
    }
}

/// Shows the type only, so that no panic or log can hold a secret.
impl fmt::Debug for Node {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} at {:?}", self.value.described(), self.span.range())
    }
}
