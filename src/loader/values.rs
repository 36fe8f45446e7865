//! How a loader turns one value into its field's type. The pipeline asks these for each value that it resolves.

use crate::diagnostic::OriginKind;
use crate::schema::{Array, Field, Kind};
use crate::tree::{Node, Number, Value};

/// The part of a loader's row that converts values.
#[derive(Clone, Copy)]
pub struct Values {
    pub bools: Grammar<fn(&str) -> Option<bool>>,
    pub integers: Grammar<fn(&str) -> Option<Number>>,
    pub numbers: Grammar<fn(&str) -> Option<Number>>,
    pub lists: Grammar<fn(&Node, &Array) -> Option<Node>>,
    pub maps: Grammar<fn(&Node) -> Option<Node>>,
    /// Converts a number, a bool or a date that stands in a field of another type.
    pub cast: Grammar<fn(&Kind, &Node) -> Option<Value>>,
    /// What it does with a value before any of those is asked: with null, for one.
    pub treatment: fn(&Offer<'_>) -> Treatment,
    /// Which of the allowed values a text names.
    pub choose: fn(&str, &[Node]) -> Choice,
    /// Its own types that stand for a `format`.
    pub formats: &'static [TextFormat],
    /// What a field holds that nothing sets.
    pub zero: fn(&Field) -> Option<Value>,
    pub remarks: Remarks,
}

/// A reader for one type. It gives nothing for a value that the loader refuses.
#[derive(Clone, Copy)]
pub struct Grammar<Read> {
    pub read: Read,
    /// How to write a value that it takes.
    pub help: &'static str,
}

/// One source's value for a field.
pub struct Offer<'a> {
    pub field: &'a Field,
    pub node: &'a Node,
    pub origin: OriginKind,
    pub is_item: bool,
    /// No weaker source has one.
    pub is_lowest: bool,
}

/// What a loader does with a source's value before converting it. Text here is help, and marks a surprise.
pub enum Treatment {
    /// The value goes on to be converted.
    Read,
    /// The loader acts as if this source had no value.
    Skipped(Option<&'static str>),
    /// The loader acts as if no weaker source had a value either.
    Reset(Option<&'static str>),
    /// The field gets this value, with no conversion.
    Becomes(Value, Option<&'static str>),
    /// The loader fails.
    Refused(&'static str),
}

/// Which of a field's allowed values a text names.
pub enum Choice {
    /// Only the very text will do.
    Exact,
    /// The text names the value at this position.
    Is(usize),
    /// It takes the text, though it names none of them.
    Undefined,
}

/// A loader's own type for a `format`, such as its duration or its URL.
pub struct TextFormat {
    pub name: &'static str,
    /// It may be given a number from a file.
    pub read: fn(&Node) -> Fit,
    pub help: &'static str,
}

/// Whether a [`TextFormat`] takes a value.
pub enum Fit {
    Taken,
    Refused,
    /// The value is taken, and read as this, which is hardly what was meant.
    Means(String),
}

/// What is said about a value that converts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remarks {
    /// No loader is named, so a warning says where loaders disagree on it.
    Doubts,
    /// A warning says where this loader reads it as something other than it seems.
    Surprises,
}

impl Values {
    pub fn format(&self, name: &str) -> Option<&'static TextFormat> {
        self.formats.iter().find(|format| format.name == name)
    }

    /// The loader's own type that a string field stands for.
    pub fn format_of(&self, field: &Field) -> Option<&'static TextFormat> {
        self.formats.iter().find(|format| field.has_format(format.name))
    }
}

impl Offer<'_> {
    pub fn is_empty_text(&self) -> bool {
        self.node.as_str() == Some("")
    }

    pub fn is_from_file(&self) -> bool {
        self.origin == OriginKind::File
    }

    pub fn is_container_for_scalar(&self) -> bool {
        self.node.is_container() && self.field.kind.is_scalar()
    }
}

impl Fit {
    pub fn of(is_taken: bool) -> Self {
        if is_taken { Self::Taken } else { Self::Refused }
    }
}
