//! `${NAME}` and its forms, for `interpolate: true` and for Compose.

use ecow::EcoString;

use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::tree::Node;

/// Stands in the text for a provided value. No variable or argument can hold this character.
pub const UNKNOWN: char = '\0';

/// Variables that each repeat the next would otherwise fill the memory.
pub const MAX_GROWTH: usize = 1 << 20;
pub const MAX_NESTING: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// Only `${…}`: a bare `$` is common in passwords and patterns.
    Braces,
    /// `$NAME` too.
    Compose,
}

#[derive(Default)]
pub struct Expansion {
    pub text: String,
    pub used: Vec<(EcoString, Node)>,
    pub faults: Vec<Fault>,
}

impl Expansion {
    /// Adds a variable's value to the text.
    pub fn push(&mut self, name: &str, value: Node) {
        match value.as_str() {
            Some(_) if self.text.len() > MAX_GROWTH => return self.faults.push(Fault::TooLarge),
            Some(text) => self.text.push_str(text),
            None => self.text.push(UNKNOWN),
        }
        self.used.push((name.into(), value));
    }
}

pub enum Fault {
    /// A name without braces may be a piece of a password.
    Unset {
        name: EcoString,
        braced: bool,
    },
    /// `${NAME:?…}`.
    Demanded(EcoString),
    Malformed,
    Cycle,
    TooLarge,
}

pub type LookUp<'a> = &'a mut dyn FnMut(&str) -> Option<Node>;

pub fn expand(template: &str, syntax: Syntax, look_up: LookUp<'_>) -> Expansion {
    let mut expander =
        Expander { syntax, look_up, limit: template.len() + MAX_GROWTH, expansion: Expansion::default() };
    if let Err(fault) = expander.text(template, 0) {
        expander.expansion.faults.push(fault);
        expander.expansion.text = UNKNOWN.into();
    }
    expander.expansion
}

/// Every name that `template` may read, and perhaps more.
pub fn names(template: &str) -> impl Iterator<Item = &str> {
    template.split("${").skip(1).map(|rest| split_name(rest).0)
}

/// Text, or a provided value if any part of it is.
pub fn node_of(text: &str, span: crate::source::Span) -> Node {
    if text.contains(UNKNOWN) { Node::provided(span) } else { Node::text(text, span) }
}

struct Expander<'a> {
    syntax: Syntax,
    look_up: LookUp<'a>,
    limit: usize,
    expansion: Expansion,
}

impl Expander<'_> {
    fn text(&mut self, mut rest: &str, depth: usize) -> Result<(), Fault> {
        while let Some((before, after)) = rest.split_once('$') {
            self.expansion.text.push_str(before);
            rest = match (after.as_bytes().first(), split_name(after)) {
                (Some(b'{'), _) => {
                    let end = closing_brace(after).filter(|_| depth < MAX_NESTING).ok_or(Fault::Malformed)?;
                    self.braced(&after[1..end], depth)?;
                    &after[end + 1..]
                }
                (_, (name, tail)) if !name.is_empty() && self.syntax == Syntax::Compose => {
                    let value = (self.look_up)(name);
                    self.substitute(name, value, false)?;
                    tail
                }
                _ => {
                    self.expansion.text.push('$');
                    after.strip_prefix('$').unwrap_or(after)
                }
            };
        }
        self.expansion.text.push_str(rest);
        Ok(())
    }

    fn braced(&mut self, inside: &str, depth: usize) -> Result<(), Fault> {
        let (name, modifier) = split_name(inside);
        let operation = modifier.strip_prefix(':').unwrap_or(modifier);
        if name.is_empty() || !(modifier.is_empty() || operation.starts_with(['-', '+', '?'])) {
            return Err(Fault::Malformed);
        }
        let value = (self.look_up)(name).filter(|value| !(modifier.starts_with(':') && value.as_str() == Some("")));
        match (operation.split_at(operation.len().min(1)), value) {
            (("-", word), None) | (("+", word), Some(_)) => self.text(word, depth + 1),
            (("+", _), None) => Ok(()),
            (("?", _), None) => {
                self.expansion.faults.push(Fault::Demanded(name.into()));
                self.expansion.text.push(UNKNOWN);
                Ok(())
            }
            (_, value) => self.substitute(name, value, true),
        }
    }

    fn substitute(&mut self, name: &str, value: Option<Node>, braced: bool) -> Result<(), Fault> {
        let Some(value) = value else {
            self.expansion.faults.push(Fault::Unset { name: name.into(), braced });
            return Ok(());
        };
        match value.as_str() {
            Some(text) if self.expansion.text.len() + text.len() > self.limit => return Err(Fault::TooLarge),
            Some(text) => self.expansion.text.push_str(text),
            None => self.expansion.text.push(UNKNOWN),
        }
        self.expansion.used.push((name.into(), value));
        Ok(())
    }
}

fn split_name(text: &str) -> (&str, &str) {
    let length = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    text.split_at(if text.starts_with(|c: char| c.is_ascii_digit()) { 0 } else { length })
}

/// For a text that starts with `{`.
pub fn closing_brace(text: &str) -> Option<usize> {
    let mut open = 0;
    text.bytes().position(|byte| {
        open += i32::from(byte == b'{') - i32::from(byte == b'}');
        open == 0
    })
}

impl Fault {
    pub fn finding(&self, value: &Node) -> Finding {
        let undefined = |message: Text| Finding::new(Code::UndefinedVariable, value.span, message);
        let set_it = "set it for this target, list it under `provided`, or give it a default with `:-`";
        match self {
            Self::Unset { name, braced: true } => {
                undefined(text!("the variable `{}` is not set", phrase(name))).help(set_it)
            }
            Self::Unset { name, braced: false } => {
                let variable =
                    Text::revealing(value, format!("the variable `{name}`"), "a variable named in this value");
                undefined(variable.then(" is not set"))
                    .help("set it for this target or, if the `$` is part of the value, write it `$$`")
            }
            Self::Demanded(name) => {
                undefined(text!("the variable `{}` must be set, and is not", phrase(name))).help(set_it)
            }
            Self::Malformed => undefined("this value has a `${` that is no reference to a variable".into())
                .help("write `${NAME}`, `${NAME:-default}` or `${NAME:?message}`, and `$$` for a dollar sign"),
            Self::Cycle => undefined("this value is defined by way of itself, in a cycle".into()),
            Self::TooLarge => {
                Finding::new(Code::Limit, value.span, "variables make this value grow by more than 1 MiB")
            }
        }
    }
}
