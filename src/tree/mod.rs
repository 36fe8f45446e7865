//! The tree that every format is read into, with a span on each key and value. `parse` makes these trees, and all
//! that comes after it works on them, whatever the file's format was.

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

/// A value, with where and how it is written. Cloning is cheap: short strings are inline, and the rest is shared.
#[derive(Clone)]
pub struct Node {
    pub value: Value,
    pub span: Span,
    pub form: Form,
}

/// The types of JSON.
///
/// The tag takes a whole word so that a value is moved in whole words. With one byte, the processor stalls on each move.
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

/// How a value was written, as far as that changes what it may mean.
///
/// It takes four bytes so as to fill the rest of a node's last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Form {
    /// The syntax gives the type: JSON, TOML, and YAML's containers and quoted or tagged scalars.
    Typed,
    /// An unquoted YAML scalar, whose type comes from its spelling.
    Bare,
    /// An unquoted YAML number with a leading zero or with colons, which some parsers read in another base.
    ZeroLed,
    /// A scalar that the loader's parser turns into a date. Its value is the text.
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
    /// A value that is set, but that only the platform knows.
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

    pub fn map(entries: impl IntoIterator<Item = Entry>, span: Span) -> Self {
        Self::new(Value::Map(entries.into_iter().collect()), span)
    }

    /// Makes untyped text, such as a variable's value.
    pub fn text(text: impl Into<EcoString>, span: Span) -> Self {
        Self { value: Value::String(text.into()), span, form: Form::Text }
    }

    /// Makes a value that is set, but not known here.
    pub fn provided(span: Span) -> Self {
        Self { value: Value::Null, span, form: Form::Provided }
    }

    /// A tree in which every key and value has the one span.
    pub fn from_json(json: &serde_json::Value, span: Span) -> Self {
        use serde_json::Value as Json;
        let value = match json {
            Json::Null => Value::Null,
            Json::Bool(flag) => Value::Bool(*flag),
            Json::Number(number) => Value::Number(number.into()),
            Json::String(text) => Value::String(text.as_str().into()),
            Json::Array(items) => Value::Array(items.iter().map(|item| Self::from_json(item, span)).collect()),
            Json::Object(members) => {
                let entries = members.iter().map(|(name, value)| Entry {
                    key: Key::new(name.as_str(), span),
                    node: Self::from_json(value, span),
                });
                Value::Map(Map::new(entries))
            }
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

    /// Identifies a map without comparing it. A file's root and its clones share an identity; a map that is made from
    /// them has another.
    pub fn identity(&self) -> (*const Entry, Span) {
        (self.entries().as_ptr(), self.span)
    }

    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.as_map()?.get(name)
    }

    pub fn get(&self, name: &str) -> Option<&Node> {
        self.entry(name).map(|entry| &entry.node)
    }

    /// Follows keys down through nested maps.
    pub fn dig(&self, names: &[&str]) -> Option<&Node> {
        names.iter().try_fold(self, |node, name| node.get(name))
    }

    /// The way to the innermost key or value that starts at or before `offset`.
    pub fn path_to(&self, offset: u32) -> KeyPath {
        let mut path = KeyPath::default();
        let mut node = self;
        while let Some((segment, child)) = node.child_at(offset) {
            path.0.push(segment);
            node = child;
        }
        path
    }

    /// Finds the entry or item that starts last, of those that start at or before `offset`.
    fn child_at(&self, offset: u32) -> Option<(Segment, &Node)> {
        if let Some(items) = self.as_array() {
            let started = items.iter().enumerate().filter(|(_, item)| item.span.start <= offset);
            let (index, item) = started.max_by_key(|(_, item)| item.span.start)?;
            return Some((Segment::Index(index), item));
        }
        let started = self.entries().iter().filter(|entry| entry.key.span.start <= offset);
        let entry = started.max_by_key(|entry| entry.key.span.start)?;
        Some((Segment::Key(entry.key.name.clone()), &entry.node))
    }

    pub fn children(&self) -> impl Iterator<Item = &Node> {
        self.items().iter().chain(self.entries().iter().map(|entry| &entry.node))
    }

    /// Copies the tree, with each scalar replaced by what `replace` returns for it, if anything. What doesn't change
    /// is shared.
    pub fn with_scalars(&self, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Self {
        self.replaced(replace).unwrap_or_else(|| self.clone())
    }

    /// Returns `None` if nothing in this tree is replaced. A container is copied when its first child changes.
    fn replaced(&self, replace: &mut impl FnMut(&Node) -> Option<Node>) -> Option<Self> {
        let value = match &self.value {
            Value::Array(items) => {
                let mut copy = None;
                for (index, item) in items.iter().enumerate() {
                    if let Some(new) = item.replaced(replace) {
                        copy.get_or_insert_with(|| items.to_vec())[index] = new;
                    }
                }
                Value::Array(copy?.into())
            }
            Value::Map(map) => {
                let mut copy = None;
                for (index, entry) in map.entries().iter().enumerate() {
                    if let Some(new) = entry.node.replaced(replace) {
                        copy.get_or_insert_with(|| map.entries().to_vec())[index].node = new;
                    }
                }
                Value::Map(Map::new(copy?.into_iter()))
            }
            _ => return replace(self),
        };
        Some(Self { value, ..*self })
    }

    pub fn each_scalar(&self, visit: &mut impl FnMut(&Node)) {
        if !self.is_container() {
            return visit(self);
        }
        for child in self.children() {
            child.each_scalar(visit);
        }
    }
}

impl Value {
    /// The type in words, as in "found an array".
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
                a.entries().len() == b.entries().len()
                    && a.entries()
                        .iter()
                        .all(|ours| b.get(&ours.key.name).is_some_and(|theirs| theirs.node.value == ours.node.value))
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
