//! The state that `fields` and `types` share while they read a settings class. Each calls into the other through it.

use std::cell::RefCell;

use super::config::Config;
use super::model::Model;
use crate::code::evaluate::Evaluator;
use crate::code::libraries::options::Options;
use crate::source::Span;

pub const MAX_NESTING: usize = 16;

/// Reads a settings class and the models inside it.
pub struct Reader<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub is_version_1: bool,
    /// The configuration of the settings class, which also says how the variables of inner models are read.
    pub settings: &'a Config,
    /// The models that are being read, each inside the one before.
    pub enclosing: RefCell<Vec<Span>>,
}

impl<'a> Reader<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, model: &Model, settings: &'a Config) -> Self {
        Self { evaluator, is_version_1: model.is_version_1, settings, enclosing: RefCell::default() }
    }
}

/// The field that a type is read for.
#[derive(Clone, Copy)]
pub struct Holder<'a> {
    /// The field's name, which stands in for a type that is written elsewhere.
    pub at: Span,
    pub config: &'a Config,
    /// How many types are around this one.
    pub depth: usize,
    /// The keywords of the field's own `Field`, of which a scalar takes those that constrain it.
    pub keywords: Option<&'a Options>,
}

impl Holder<'_> {
    /// The holder of an item or a value, to which the field's keywords don't apply.
    pub fn inside(self) -> Self {
        Self { keywords: None, ..self.deeper() }
    }

    pub fn deeper(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }
}
