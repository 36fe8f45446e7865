//! How a loader turns one value into its field's type.

use crate::diagnostic::OriginKind;
use crate::schema::{Array, Field, Kind};
use crate::tree::{Node, Number, Value};

#[derive(Clone, Copy)]
pub struct Values {
    pub bools: Grammar<fn(&str) -> Option<bool>>,
    pub integers: Grammar<fn(&str) -> Option<Number>>,
    pub numbers: Grammar<fn(&str) -> Option<Number>>,
    pub lists: Grammar<fn(&Node, &Array) -> Option<Node>>,
    pub maps: Grammar<fn(&Node) -> Option<Node>>,
    /// For a number, a bool or a date, in a field of another type.
    pub cast: Grammar<fn(&Kind, &Node) -> Option<Value>>,
    /// What it does with a value before any of those is asked: with null, for one.
    pub stance: fn(&Offer<'_>) -> Stance,
    /// Which of the allowed values a text names.
    pub choose: fn(&str, &[Node]) -> Choice,
    /// Its own types that stand for a `format`.
    pub formats: &'static [TextFormat],
    /// What a field holds that nothing sets.
    pub zero: fn(&Field) -> Option<Value>,
    pub remarks: Remarks,
}

#[derive(Clone, Copy)]
pub struct Grammar<Read> {
    pub read: Read,
    /// How to write for it.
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

/// Where there are words, the reading is a surprise, and they are its help.
pub enum Stance {
    Read,
    /// As if this source had none.
    Skipped(Option<&'static str>),
    /// As if no weaker source had one either.
    Reset(Option<&'static str>),
    Becomes(Value, Option<&'static str>),
    Refused(&'static str),
}

pub enum Choice {
    /// Only the very text will do.
    Exact,
    Is(usize),
    /// It takes the text, though it names none of them.
    Undefined,
}

pub struct TextFormat {
    pub name: &'static str,
    /// It may be given a number from a file.
    pub read: fn(&Node) -> Fit,
    pub help: &'static str,
}

pub enum Fit {
    Taken,
    Refused,
    /// Taken, and read as this, which is hardly what was meant.
    Means(String),
}

/// What is said about a value that converts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remarks {
    /// That loaders disagree on it, since none is named.
    Doubts,
    /// That this loader reads it as something else than it seems.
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
