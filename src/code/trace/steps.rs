//! What a trace is made of, and how a reader takes its chains apart.

use ecow::{EcoString, eco_format};

use crate::code::syntax::TYPE_ARGUMENTS;
use crate::code::term::{Is, Link, Term};
use crate::source::Span;

/// One thing that the program does.
pub struct Step {
    pub event: Event,
    /// All that must hold for the program to get here, the outermost first.
    pub conditions: Vec<Condition>,
    /// The way here is known from the program's start. Otherwise the first condition stands for that way.
    pub is_reached: bool,
}

pub enum Event {
    /// The program calls into a library or takes a member, which is the last link of this chain.
    Link(Term),
    /// It takes the second value where the first is missing.
    Fallback(Term, Term),
    /// It gives the second value to the member that the first chain ends in.
    Assign(Term, Term),
    Throw,
}

/// A test and its outcome. The test is unknown for a loop, a callback or anything else that may not run.
#[derive(Clone)]
pub struct Condition {
    pub test: Term,
    pub holds: bool,
}

impl Condition {
    pub fn unknown(span: Span) -> Self {
        Self { test: Term::unknown(span), holds: true }
    }
}

impl Step {
    pub fn links(&self) -> &[Link] {
        if let Event::Link(term) = &self.event { links(term) } else { &[] }
    }

    /// The place of the innermost condition. There is none if the program always gets here as it starts.
    pub fn doubt(&self) -> Option<Span> {
        self.conditions.last().map(|condition| condition.test.span)
    }
}

/// The links of a chain. Any other term has none.
pub fn links(term: &Term) -> &[Link] {
    if let Is::Chain(_, links) = &*term.is { links } else { &[] }
}

pub fn type_arguments(link: &Link) -> &[Term] {
    link.keyword(TYPE_ARGUMENTS).and_then(Term::list).unwrap_or_default()
}

/// The argument that is given by this position, or by this name.
pub fn argument<'l>(link: &'l Link, position: usize, name: &str) -> Option<&'l Term> {
    link.keyword(name).or(link.argument(position))
}

/// What a library hands to a closure is the library's call, and then a link of this name.
pub fn closure_argument(position: usize) -> EcoString {
    eco_format!("argument {position}")
}

/// The position among a closure's parameters that this link stands for.
pub fn closure_position(link: &Link) -> Option<usize> {
    link.name.strip_prefix("argument ")?.parse().ok()
}
