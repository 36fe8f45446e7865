//! Lets the validator read our tree in place. A copy into `serde_json` would cost more than the validation.

use std::borrow::Cow;
use std::{iter, slice};

use ecow::EcoString;
use jsonschema::JsonType;
use jsonschema::json::{self, Json, JsonNumber, NodeIdentity};

use crate::source::{FileId, Span};
use crate::tree::{Entry, Map, Node, Number, Value};

/// Tells the validator that the values which it judges are our [`Node`]s.
pub struct Tree;

impl Json for Tree {
    type Node<'a> = &'a Node;
    type PreparedKey = EcoString;
    type StringBuffer = ();

    const ACYCLIC: bool = true;

    fn prepare_key(key: &str) -> EcoString {
        key.into()
    }

    fn with_string_node<T>((): &mut (), string: &str, read: impl FnOnce(&Node) -> T) -> T {
        read(&Node::new(Value::String(string.into()), Span::new(FileId(0), 0..0)))
    }
}

impl<'a> json::Node<'a, Tree> for &'a Node {
    type Object = &'a Map;
    type Array = Items<'a>;
    type Number = Number;

    fn as_object(&self) -> Option<&'a Map> {
        Node::as_map(self)
    }

    fn as_array(&self) -> Option<Items<'a>> {
        Node::as_array(self).map(Items)
    }

    fn as_string(&self) -> Option<Cow<'a, str>> {
        Node::as_str(self).map(Cow::Borrowed)
    }

    fn as_number(&self) -> Option<Number> {
        Node::as_number(self)
    }

    fn as_boolean(&self) -> Option<bool> {
        Node::as_bool(self)
    }

    fn is_null(&self) -> bool {
        Node::is_null(self)
    }

    fn json_type(&self) -> JsonType {
        match self.value {
            Value::Null => JsonType::Null,
            Value::Bool(_) => JsonType::Boolean,
            Value::Number(_) => JsonType::Number,
            Value::String(_) => JsonType::String,
            Value::Array(_) => JsonType::Array,
            Value::Map(_) => JsonType::Object,
        }
    }

    fn to_value(&self) -> Cow<'a, serde_json::Value> {
        Cow::Owned(self.value.to_json())
    }

    fn identity(&self) -> Option<NodeIdentity> {
        Some(NodeIdentity::new(std::ptr::from_ref::<Node>(self) as usize))
    }
}

impl<'a> json::Object<'a, Tree> for &'a Map {
    type Node = &'a Node;
    type MemberName = &'a str;
    type MembersIter = iter::Map<slice::Iter<'a, Entry>, fn(&'a Entry) -> (&'a str, &'a Node)>;

    fn len(&self) -> usize {
        self.entries().len()
    }

    fn get(&self, key: &EcoString) -> Option<&'a Node> {
        Map::get(self, key).map(|entry| &entry.node)
    }

    fn members(&self) -> Self::MembersIter {
        self.entries().iter().map(|entry| (&entry.key.name, &entry.node))
    }
}

pub struct Items<'a>(&'a [Node]);

impl<'a> json::Array<'a, Tree> for Items<'a> {
    type Node = &'a Node;
    type ElementsIter = slice::Iter<'a, Node>;

    fn len(&self) -> usize {
        self.0.len()
    }

    fn elements(&self) -> Self::ElementsIter {
        self.0.iter()
    }
}

impl JsonNumber for Number {
    fn as_u64(&self) -> Option<u64> {
        match *self {
            Self::Int(int) => int.try_into().ok(),
            Self::Large(large) => Some(large),
            Self::Float(_) => None,
        }
    }

    fn as_i64(&self) -> Option<i64> {
        if let Self::Int(int) = *self { Some(int) } else { None }
    }

    fn as_f64(&self) -> Option<f64> {
        Some(Number::as_f64(*self))
    }

    fn as_str(&self) -> Cow<'_, str> {
        Cow::Owned(self.to_json().to_string())
    }

    fn to_number(&self) -> Cow<'_, serde_json::Number> {
        Cow::Owned(self.to_json())
    }

    fn is_integer(&self) -> bool {
        !matches!(self, Self::Float(float) if float.fract() != 0.0)
    }
}
