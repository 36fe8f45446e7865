//! What is known of an expression's result, without any of the chart's values.

use std::rc::Rc;

use ecow::EcoString;

use super::path_tree::ValuePath;
use crate::source::Span;

/// Each thing that the result may be. If it is empty, the result leads to no value.
pub type Operand = Vec<Possibility>;

#[derive(Clone)]
pub enum Possibility {
    Text(EcoString),
    Number(usize),
    /// The top-level object of the chart whose values lie at this path.
    Context(ValuePath),
    Value(Reference),
    /// What a function has made of a value, which then counts as read whole.
    Derived(Reference),
    /// A `dict`, or a `list` with its positions as keys.
    Collection(Rc<Vec<(EcoString, Operand)>>),
}

/// One of the chart's values.
#[derive(Clone)]
pub struct Reference {
    pub path: ValuePath,
    pub span: Span,
    /// The template provides for its absence.
    pub is_optional: bool,
}

/// The text, if the operand can be nothing else.
pub fn literal(operand: &Operand) -> Option<&EcoString> {
    if let [Possibility::Text(text)] = &operand[..] { Some(text) } else { None }
}

pub fn references(operand: &Operand) -> impl Iterator<Item = &Reference> {
    operand.iter().filter_map(|possibility| match possibility {
        Possibility::Value(reference) | Possibility::Derived(reference) => Some(reference),
        _ => None,
    })
}
