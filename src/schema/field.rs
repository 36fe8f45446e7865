//! What a schema says about one value: its type, its default, the names that set it, and its rules.
//!
//! Every schema language loads into these types, so the pipeline knows no other.

use std::sync::Arc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::expr::Expr;
use super::step::{Step, Test, Transform};
use super::{Handling, Pattern};
use crate::diagnostic::Code;
use crate::source::Span;
use crate::tree::{Key, Node, Number, Value};

/// A field's position in its schema's table of fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub usize);

impl FieldId {
    pub const ROOT: Self = Self(0);
}

/// One setting as a schema declares it. An array's item and a union's branch are fields too.
#[derive(Clone)]
pub struct Field {
    /// Where its name is written in the schema.
    pub span: Span,
    pub type_span: Span,
    pub kind: Kind,
    pub description: Option<EcoString>,
    pub default: Option<Node>,
    pub default_expr: Option<Arc<Expr>>,
    /// The variables that it names for itself.
    pub env: Vec<Key>,
    /// Whether it has a flag. If the field doesn't say, `autoCli` decides.
    pub cli: Option<bool>,
    pub cli_aliases: Vec<Key>,
    pub sensitive: bool,
    /// The code doesn't declare it `sensitive`. It is so because its default is made from a secret.
    pub is_sensitive_by_inference: bool,
    pub nullable: bool,
    /// It stays absent, with no default and no checks, unless a source sets it.
    pub undefinable: bool,
    pub deprecated: Option<Notice>,
    pub rules: Rules,
    pub when: Vec<When>,
    pub checks: Vec<Check>,
    /// The user's own words for findings, by their code.
    pub messages: Vec<(Code, EcoString)>,
    pub handling: Handling,
}

/// A field's type.
#[derive(Clone)]
pub enum Kind {
    String,
    Number,
    Integer,
    Bool,
    Date,
    Any,
    Object(Arc<Object>),
    Array(Arc<Array>),
    Union(Vec<FieldId>),
}

/// The keys of an object, which has `fields`, or of a map, which has `rest`. A JSON Schema may give both.
#[derive(Clone, Default)]
pub struct Object {
    pub fields: IndexMap<EcoString, FieldId, foldhash::fast::RandomState>,
    /// The fields for keys that `fields` lacks. The first that matches applies, and one without a pattern always does.
    pub rest: Vec<(Option<Pattern>, FieldId)>,
    /// The field that a map's keys are held against.
    pub keys: Option<FieldId>,
    pub unknown_keys: Option<UnknownKeys>,
    pub relations: Vec<Relation>,
    /// Where its fields are written. Meeting the same place again on the way down is recursion.
    pub definition: Option<Span>,
}

/// The items of an array, which has `item`, or of a tuple, which has `prefix`. A JSON Schema may give both.
#[derive(Clone)]
pub struct Array {
    pub prefix: Vec<FieldId>,
    pub item: Option<FieldId>,
    /// What text is split at, if the schema says.
    pub separator: Option<EcoString>,
}

/// What to do with a key that an object doesn't declare.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnknownKeys {
    Error,
    Warn,
    Allow,
}

/// What a field demands of its value. A `when` adds a further set of these.
#[derive(Clone, Default)]
pub struct Rules {
    pub required: Option<Required>,
    pub one_of: Option<OneOf>,
    pub steps: Vec<Step>,
    /// Setting the field at all is an error.
    pub never: Option<Notice>,
    /// Values that pass whatever the type and the other rules say.
    pub exempt: Vec<Node>,
}

/// The demand that a field has a value.
#[derive(Clone, Copy)]
pub struct Required {
    /// A default is not enough.
    pub explicit: bool,
    pub span: Span,
}

/// The values that a field allows.
#[derive(Clone)]
pub struct OneOf {
    pub values: Vec<Node>,
    pub span: Span,
}

/// What `deprecated` or `never` says when a field is set.
#[derive(Clone)]
pub struct Notice {
    pub message: Option<EcoString>,
    pub span: Span,
}

/// Rules that apply only in some targets, or under a condition.
#[derive(Clone)]
pub struct When {
    pub targets: Option<Vec<Key>>,
    pub condition: Option<Arc<Expr>>,
    pub then: Rules,
    pub otherwise: Rules,
}

/// An expression that must hold for an object.
#[derive(Clone)]
pub struct Check {
    pub expr: Arc<Expr>,
    pub message: Option<EcoString>,
}

/// A demand on how many of some sibling fields are set.
#[derive(Clone)]
pub struct Relation {
    pub kind: RelationKind,
    /// Positions in the object's `fields`, in order.
    pub members: Vec<usize>,
    pub span: Span,
}

/// How many of a relation's members must be set: all or none, at least one, or exactly one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RelationKind {
    And,
    Or,
    Xor,
}

impl Field {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            span,
            type_span: span,
            kind,
            description: None,
            default: None,
            default_expr: None,
            env: Vec::new(),
            cli: None,
            cli_aliases: Vec::new(),
            sensitive: false,
            is_sensitive_by_inference: false,
            nullable: false,
            undefinable: false,
            deprecated: None,
            rules: Rules::default(),
            when: Vec::new(),
            checks: Vec::new(),
            messages: Vec::new(),
            handling: Handling::default(),
        }
    }

    /// Its own rules, and those of every `when`.
    pub fn all_rules(&self) -> impl Iterator<Item = &Rules> {
        std::iter::once(&self.rules).chain(self.when.iter().flat_map(|when| [&when.then, &when.otherwise]))
    }

    pub fn message_for(&self, code: Code) -> Option<&EcoString> {
        self.messages.iter().find(|(own, _)| *own == code).map(|(_, message)| message)
    }

    /// Whether one of its own steps asks for a format of this name.
    pub fn has_format(&self, name: &str) -> bool {
        self.rules.steps.iter().any(|step| matches!(step.test, Test::Format(format) if format.name == name))
    }

    pub fn has_default(&self) -> bool {
        self.default.is_some() || self.default_expr.is_some()
    }

    pub fn as_object(&self) -> Option<&Object> {
        if let Kind::Object(object) = &self.kind { Some(object) } else { None }
    }

    pub fn as_array(&self) -> Option<&Array> {
        if let Kind::Array(array) = &self.kind { Some(array) } else { None }
    }

    /// The fields directly inside it: an object's members and keys, an array's items, or a union's branches.
    pub fn children(&self) -> Vec<FieldId> {
        match &self.kind {
            Kind::Object(object) => {
                let rest = object.rest.iter().map(|(_, id)| id);
                object.fields.values().chain(rest).chain(&object.keys).copied().collect()
            }
            Kind::Array(array) => array.prefix.iter().chain(&array.item).copied().collect(),
            Kind::Union(branches) => branches.clone(),
            _ => Vec::new(),
        }
    }

    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let in_steps = self.all_rules().flat_map(|rules| &rules.steps).filter_map(|step| match &step.test {
            Test::Expr(expr) | Test::Transform(Transform::Expr(expr)) => Some(expr),
            _ => None,
        });
        let conditions = self.when.iter().flat_map(|when| &when.condition);
        let checks = self.checks.iter().map(|check| &check.expr);
        self.default_expr.iter().chain(checks).chain(conditions).chain(in_steps).map(Arc::as_ref)
    }
}

impl Rules {
    pub fn exempts(&self, node: &Node) -> bool {
        self.exempt.iter().any(|exempt| exempt.value == node.value)
    }
}

impl Kind {
    pub fn is_container(&self) -> bool {
        matches!(self, Self::Object(_) | Self::Array(_))
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::String | Self::Number | Self::Integer | Self::Bool | Self::Date)
    }

    pub fn empty_value(&self) -> Option<Value> {
        Some(match self {
            Self::String => Value::String(EcoString::new()),
            Self::Number | Self::Integer => Value::Number(Number::Int(0)),
            Self::Bool => Value::Bool(false),
            Self::Array(_) => Value::Array([].into()),
            Self::Object(_) => Value::Map([].into_iter().collect()),
            Self::Date | Self::Any | Self::Union(_) => return None,
        })
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::String => "string",
            Self::Number => "number",
            Self::Integer => "integer",
            Self::Bool => "bool",
            Self::Date => "date",
            Self::Any => "any",
            Self::Object(object) if object.fields.is_empty() && !object.rest.is_empty() => "map",
            Self::Object(_) => "object",
            Self::Array(array) if array.item.is_none() => "tuple",
            Self::Array(_) => "array",
            Self::Union(_) => "union",
        }
    }

    /// The type in words, for "expected an integer".
    pub fn described(&self) -> &'static str {
        match self.name() {
            "string" => "a string",
            "number" => "a number",
            "integer" => "an integer",
            "bool" => "a bool",
            "date" => "a date",
            "map" => "a map",
            "object" => "an object",
            "tuple" => "a tuple",
            "array" => "an array",
            _ => "a value",
        }
    }
}

impl Object {
    /// The fields that describe `key`: its own, or else each of `rest` that matches.
    pub fn fields_for(&self, key: &str) -> impl Iterator<Item = FieldId> {
        let own = self.fields.get(key).copied();
        let rest = if own.is_some() { &[][..] } else { &self.rest[..] };
        let matching = rest
            .iter()
            .filter(move |(pattern, _)| pattern.as_ref().is_none_or(|pattern| pattern.is_match(key) == Some(true)));
        own.into_iter().chain(matching.map(|(_, id)| *id))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.fields.keys().map(EcoString::as_str)
    }
}

impl Array {
    pub fn separator(&self) -> &str {
        self.separator.as_deref().unwrap_or(",")
    }

    pub fn field_for(&self, index: usize) -> Option<FieldId> {
        self.prefix.get(index).copied().or(self.item)
    }
}
