//! The steps that a field lists under `validate`, as data.
//!
//! `native::steps` and the readers in `code` make them, and `pipeline::steps` runs them.

use std::cmp::Ordering;
use std::path::PathBuf;
use std::sync::Arc;

use ecow::EcoString;

use super::Pattern;
use super::expr::Expr;
use super::formats::StringFormat;
use super::json::JsonSchema;
use crate::source::Span;
use crate::tree::{Node, Number};

/// One step, with its place in the schema and the user's own message for its failure.
#[derive(Clone)]
pub struct Step {
    pub test: Test,
    pub span: Span,
    pub message: Option<EcoString>,
}

/// What a step does with a value.
#[derive(Clone)]
pub enum Test {
    Bound(Comparison, Number),
    Int,
    MultipleOf(Number),
    NotEmpty,
    Length(Comparison, usize),
    Unique,
    Pattern(Pattern),
    Substring(SubstringAt, EcoString),
    Format(&'static StringFormat),
    /// `before` is `Less`, `after` is `Greater`.
    Date(Comparison, jiff::Timestamp),
    Const(Node),
    Expr(Arc<Expr>),
    Transform(Transform),
    JsonSchema(Arc<JsonSchema>),
    External(Arc<External>),
}

/// A step that changes the value, for the steps after it and for the service.
#[derive(Clone)]
pub enum Transform {
    Trim,
    Lower,
    Upper,
    Number,
    /// Replaces each occurrence of the first text with the second.
    Replace(EcoString, EcoString),
    Expr(Arc<Expr>),
}

/// A validator that is the user's own code.
#[derive(PartialEq, Eq, Hash)]
pub enum External {
    StandardSchema { module: PathBuf, export: String },
    Command { words: Vec<String>, folder: PathBuf },
}

/// Where in a value a substring must be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SubstringAt {
    Start,
    Anywhere,
    End,
}

/// How a value must compare with a limit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Exactly,
    AtLeast,
    Greater,
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, value: &T, limit: &T) -> bool {
        value.partial_cmp(limit).is_some_and(match self {
            Self::Less => Ordering::is_lt,
            Self::AtMost => Ordering::is_le,
            Self::Exactly => Ordering::is_eq,
            Self::AtLeast => Ordering::is_ge,
            Self::Greater => Ordering::is_gt,
        })
    }

    pub fn words(self) -> &'static str {
        match self {
            Self::Less => "less than",
            Self::AtMost => "at most",
            Self::Exactly => "exactly",
            Self::AtLeast => "at least",
            Self::Greater => "greater than",
        }
    }
}

/// What a step needs a value to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    Number,
    String,
    Array,
    /// A string, an array or a map.
    Size,
    Date,
    Anything,
}

impl Needs {
    pub fn words(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::String => "a string",
            Self::Array => "an array",
            Self::Size => "a string, an array or a map",
            Self::Date => "a date",
            Self::Anything => "any value",
        }
    }
}

impl Step {
    /// Whether it can turn a value into one of any type.
    pub fn may_reshape(&self) -> bool {
        matches!(self.test, Test::Transform(Transform::Expr(_)) | Test::External(_))
    }
}

impl Test {
    pub fn needs(&self) -> Needs {
        match self {
            Self::Bound(..) | Self::Int | Self::MultipleOf(_) => Needs::Number,
            Self::NotEmpty | Self::Length(..) => Needs::Size,
            Self::Unique => Needs::Array,
            Self::Date(..) => Needs::Date,
            Self::Const(_)
            | Self::Expr(_)
            | Self::Transform(Transform::Expr(_))
            | Self::JsonSchema(_)
            | Self::External(_) => Needs::Anything,
            Self::Pattern(_) | Self::Substring(..) | Self::Format(_) | Self::Transform(_) => Needs::String,
        }
    }
}
