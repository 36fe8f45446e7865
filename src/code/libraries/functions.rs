//! Recognises the few small JavaScript functions that declarations are full of, such as `(text) => text === "true"`.
//!
//! The function is worked out for a stand-in of its argument, and the term that comes out shows what it does.

use ecow::EcoString;

use crate::code::draft::Draft;
use crate::code::evaluate::Evaluator;
use crate::code::syntax::Arguments;
use crate::code::term::{Is, Link, Term};
use crate::schema::{Case, Cases};
use crate::source::Span;
use crate::tree::{Number, Value};

/// The stand-in is a chain from a package of this name, which no import can have.
const ARGUMENT: &str = "<argument>";

/// Each operator of a predicate may double a field's branches, so one of more terms than this is not read.
const LARGEST_PREDICATE: usize = 32;

/// What a function makes of text.
pub enum Change {
    /// It calls `Number`.
    ToNumber,
    /// It compares the text with constants, which gives `absent` if there is no text. If that throws, there is nothing.
    ToBool { expression: String, absent: Option<bool> },
    /// It calls methods of the text, which this CEL expression does too.
    Methods { expression: String },
}

/// A test of the members of the function's argument, as in `(env) => env.DRIVER === "s3"`.
pub enum Predicate {
    Member(EcoString, Case),
    Not(Box<Predicate>),
    Both(Box<Predicate>, Box<Predicate>),
}

/// What `function` gives for an argument of which nothing is known.
pub fn applied(evaluator: &Evaluator<'_>, function: &Term) -> Term {
    let argument = Term::new(function.span, Is::Chain(ARGUMENT.into(), Vec::new()));
    evaluator.result_for(function, Arguments::of(vec![argument]))
}

/// The members and methods that the term takes of the argument.
pub fn of_argument(term: &Term) -> Option<&[Link]> {
    term.from(&[ARGUMENT])
}

/// Gives nothing for a function that is not understood.
pub fn change(evaluator: &Evaluator<'_>, function: &Term) -> Option<Change> {
    let result = applied(evaluator, function);
    if is_number_of_argument(&result) {
        return Some(Change::ToNumber);
    }
    if let Some(links) = of_argument(&result) {
        return Some(Change::Methods { expression: methods(evaluator, "value", links)? });
    }

    let Comparison { subject, values, is_negated } = Comparison::of(&result)?;
    let links = of_argument(subject)?;
    let texts: Vec<String> = values.iter().map(|value| quoted(value.text()?)).collect::<Option<_>>()?;
    let not = if is_negated { "!" } else { "" };
    Some(Change::ToBool {
        expression: format!("{not}({} in [{}])", methods(evaluator, "value", links)?, texts.join(", ")),
        absent: links.is_empty().then_some(is_negated),
    })
}

fn is_number_of_argument(term: &Term) -> bool {
    let operand = match (term.from(&[""]), term.operands("+")) {
        (Some([call]), _) if call.name == "Number" => call.argument(0),
        (_, Some([operand])) => Some(operand),
        _ => None,
    };
    operand.and_then(of_argument).is_some_and(<[Link]>::is_empty)
}

/// Writes calls of a text's methods in CEL.
fn methods(evaluator: &Evaluator<'_>, subject: &str, links: &[Link]) -> Option<String> {
    let mut written = subject.to_owned();
    for link in links {
        let step = match (link.name.as_str(), &link.arguments.as_ref()?.listed[..]) {
            ("trim", []) => "trim()".to_owned(),
            ("toLowerCase", []) => "lowerAscii()".to_owned(),
            ("toUpperCase", []) => "upperAscii()".to_owned(),
            ("split", [separator]) => format!("split({})", quoted(separator.text()?)?),
            ("map", [function]) => {
                let result = applied(evaluator, function);
                let inner = of_argument(&result).filter(|inner| inner.iter().all(|link| link.listed().is_empty()))?;
                format!("map(item, {})", methods(evaluator, "item", inner)?)
            }
            ("filter", [test]) if test.built_in() == Some("Boolean") => "filter(item, item != '')".to_owned(),
            _ => return None,
        };
        written = format!("{written}.{step}");
    }
    Some(written)
}

fn quoted(text: &str) -> Option<String> {
    serde_json::to_string(text).ok()
}

impl Predicate {
    /// Gives nothing unless the function only tests members, for constants or for being set at all.
    pub fn of(evaluator: &Evaluator<'_>, function: &Term) -> Option<Self> {
        let result = applied(evaluator, function);
        if result.size() > LARGEST_PREDICATE { None } else { Self::of_term(&result) }
    }

    fn of_term(term: &Term) -> Option<Self> {
        if let Some(Comparison { subject, values, is_negated }) = Comparison::of(term) {
            let constants = values.iter().filter(|value| !value.is_undefined()).map(|value| value.value().cloned());
            let takes_absent = values.iter().any(|value| value.is_undefined());
            let case = Case { takes_absent, takes_present: true, values: Some(constants.collect::<Option<_>>()?) };
            let equals = Self::Member(member_name(subject)?, case);
            return Some(if is_negated { equals.negated() } else { equals });
        }

        let Is::Operation(operator, operands) = &*term.is else {
            let is_falsy = Case { takes_absent: true, takes_present: true, values: Some(falsy_values()) };
            return Some(Self::Member(member_name(term)?, is_falsy).negated());
        };
        match (operator.as_str(), &operands[..]) {
            ("!", [inner]) => Some(Self::of_term(inner)?.negated()),
            ("&&", [first, second]) => Some(Self::of_term(first)?.and(Self::of_term(second)?)),
            ("||", [first, second]) => {
                Some(Self::of_term(first)?.negated().and(Self::of_term(second)?.negated()).negated())
            }
            ("==" | "!=", [subject, nothing]) if nothing.is_null() || nothing.is_undefined() => {
                let is_missing = Case { takes_absent: true, takes_present: true, values: Some(vec![Value::Null]) };
                let equals = Self::Member(member_name(subject)?, is_missing);
                Some(if operator == "!=" { equals.negated() } else { equals })
            }
            _ => None,
        }
    }

    fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    fn and(self, other: Self) -> Self {
        Self::Both(Box::new(self), Box::new(other))
    }

    /// The field that is `then` where this holds of its siblings, and `otherwise` elsewhere.
    pub fn choose(&self, then: Draft, otherwise: Draft, span: Span) -> Draft {
        match self {
            Self::Member(sibling, case) => Draft::by_cases(
                Cases { sibling: sibling.clone(), tests: vec![case.clone()] },
                vec![then, otherwise],
                span,
            ),
            Self::Not(inner) => inner.choose(otherwise, then, span),
            Self::Both(first, second) => first.choose(second.choose(then, otherwise.clone(), span), otherwise, span),
        }
    }
}

pub fn falsy_values() -> Vec<Value> {
    vec![Value::Null, Value::Bool(false), Value::Number(Number::Int(0)), Value::String(EcoString::new())]
}

fn member_name(term: &Term) -> Option<EcoString> {
    if let [Link { name, arguments: None, .. }] = of_argument(term)? { Some(name.clone()) } else { None }
}

/// `subject === a || subject === b`, or its negation.
pub struct Comparison<'t> {
    pub subject: &'t Term,
    pub values: Vec<&'t Term>,
    pub is_negated: bool,
}

impl<'t> Comparison<'t> {
    pub fn of(term: &'t Term) -> Option<Self> {
        let Is::Operation(operator, operands) = &*term.is else { return None };
        let [left, right] = &operands[..] else { return None };
        match operator.as_str() {
            "===" | "!==" | "==" | "!=" => {
                let is_reversed = left.value().is_some();
                let value = if is_reversed { left } else { right };
                // The loose operators convert anything but text.
                if operator.len() == 2 && value.text().is_none() {
                    return None;
                }
                let subject = if is_reversed { right } else { left };
                Some(Self { subject, values: vec![value], is_negated: operator.starts_with('!') })
            }
            "||" | "&&" => {
                let mut first = Self::of(left)?;
                let second = Self::of(right)?;
                let is_negated = operator == "&&";
                if first.is_negated != is_negated || second.is_negated != is_negated || !first.is_about(second.subject)
                {
                    return None;
                }
                first.values.extend(second.values);
                Some(first)
            }
            _ => None,
        }
    }

    fn is_about(&self, subject: &Term) -> bool {
        let (Is::Chain(_, own), Is::Chain(_, other)) = (&*self.subject.is, &*subject.is) else { return false };
        own.len() == other.len() && own.iter().zip(other).all(|(a, b)| a.name == b.name && a.listed().is_empty())
    }
}
