//! Converts our values to CEL's, and back.

use std::collections::HashMap;
use std::sync::Arc;

use cel::Value as Cel;
use cel::objects::{Key as CelKey, Map as CelMap};

use crate::source::Span;
use crate::tree::{Entry, Key, Node, Number, Value};

pub fn cel_map<'k>(members: impl Iterator<Item = (&'k str, Cel)>) -> Cel {
    let map: HashMap<CelKey, Cel> =
        members.map(|(name, value)| (CelKey::String(Arc::new(name.to_owned())), value)).collect();
    Cel::Map(CelMap { map: Arc::new(map) })
}

pub fn to_cel(value: &Value) -> Cel {
    match value {
        Value::Null => Cel::Null,
        Value::Bool(flag) => Cel::Bool(*flag),
        Value::Number(number) => match number.simplified() {
            Number::Int(int) => Cel::Int(int),
            Number::Large(large) => Cel::UInt(large),
            Number::Float(float) => Cel::Float(float),
        },
        Value::String(text) => Cel::String(Arc::new(text.to_string())),
        Value::Array(items) => Cel::List(Arc::new(items.iter().map(|item| to_cel(&item.value)).collect())),
        Value::Map(map) => {
            cel_map(map.entries().iter().map(|entry| (entry.key.name.as_str(), to_cel(&entry.node.value))))
        }
    }
}

/// An expression's result as a node at `span`, unless it holds something that JSON can't.
pub fn from_cel(result: &Cel, span: Span) -> Option<Node> {
    let value = match result {
        Cel::Null => Value::Null,
        Cel::Bool(flag) => Value::Bool(*flag),
        Cel::Int(int) => Value::Number(Number::Int(*int)),
        Cel::UInt(large) => Value::Number(Number::from_whole((*large).into())),
        Cel::Float(float) if float.is_finite() => Value::Number(Number::Float(*float).simplified()),
        Cel::String(text) => Value::String(text.as_str().into()),
        Cel::List(items) => Value::Array(items.iter().map(|item| from_cel(item, span)).collect::<Option<_>>()?),
        Cel::Map(map) => {
            let mut entries = Vec::with_capacity(map.map.len());
            for (key, value) in map.map.iter() {
                entries.push(Entry { key: Key::new(key.to_string(), span), node: from_cel(value, span)? });
            }
            // CEL's maps have no order, and output must be the same on every run.
            entries.sort_by(|a, b| a.key.name.cmp(&b.key.name));
            Value::Map(entries.into_iter().collect())
        }
        _ => return None,
    };
    Some(Node::new(value, span))
}
