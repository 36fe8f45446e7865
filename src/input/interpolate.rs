//! Expands `${NAME}` and its forms, for `interpolate: true` and for Compose.
//!
//! Loaders and platforms with a grammar of their own build the same [`Expansion`], so that all of them report faults,
//! follow secrets and meet limits in one way.

use ecow::EcoString;

use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::source::Span;
use crate::tree::Node;

/// Stands in the text for a provided value. No variable or argument can hold this character.
pub const UNKNOWN: char = '\0';

/// The bytes by which one value may grow. Variables that each repeat the next would otherwise fill the memory.
pub const MAX_GROWTH: usize = 1 << 20;
/// The bytes that all the values of a target may copy from variables, since many values can name one long variable.
pub const MAX_TOTAL_GROWTH: usize = 8 << 20;
/// How deep a reference may lie inside the defaults of others.
pub const MAX_NESTING: usize = 32;

/// The references that a template may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// Only `${…}` is a reference, because a bare `$` is common in passwords and patterns.
    Braces,
    /// Both `${…}` and `$NAME` are references.
    Compose,
}

/// What a template came to.
#[derive(Default)]
pub struct Expansion {
    /// The result, with [`UNKNOWN`] for each part that is not known here.
    pub text: String,
    /// The variables whose values went into the text, by name.
    pub used: Vec<(EcoString, Node)>,
    pub faults: Vec<Fault>,
}

impl Expansion {
    /// Adds a variable's value to the text.
    pub fn push(&mut self, name: &str, value: Node) {
        match value.as_str() {
            Some(_) if self.text.len() > MAX_GROWTH => {
                if !self.is_too_large() {
                    self.faults.push(Fault::TooLarge);
                }
                return;
            }
            Some(text) => self.text.push_str(text),
            None => self.text.push(UNKNOWN),
        }
        self.used.push((name.into(), value));
    }

    /// Whether the last fault is that the text grew too long.
    pub fn is_too_large(&self) -> bool {
        matches!(self.faults.last(), Some(Fault::TooLarge))
    }

    /// The bytes that expanding `written` has copied, which count towards [`MAX_TOTAL_GROWTH`].
    pub fn growth(&self, written: &Node) -> usize {
        let length = |node: &Node| node.as_str().map_or(0, str::len);
        let copied: usize = self.used.iter().map(|(_, value)| length(value)).sum();
        copied.max(self.text.len().saturating_sub(length(written)))
    }
}

/// Why a reference gave no value.
pub enum Fault {
    /// The variable is not set. A name without braces may be a piece of a password.
    Unset { name: EcoString, braced: bool },
    /// The variable is not set, and `${NAME:?…}` says that it must be.
    Demanded(EcoString),
    /// A `${` starts no reference.
    Malformed,
    /// A value is defined by way of itself.
    Cycle,
    /// The value grew by more than [`MAX_GROWTH`].
    TooLarge,
}

/// Gives a variable's value, if it is set.
pub type LookUp<'a> = &'a mut dyn FnMut(&str) -> Option<Node>;

/// Replaces each reference in `template`. A fault that ends the expansion leaves all of the text unknown.
pub fn expand(template: &str, syntax: Syntax, look_up: LookUp<'_>) -> Expansion {
    let mut expander =
        Expander { syntax, look_up, limit: template.len() + MAX_GROWTH, expansion: Expansion::default() };
    if let Err(fault) = expander.text(template, 0) {
        expander.expansion.faults.push(fault);
        expander.expansion.text = UNKNOWN.into();
    }
    expander.expansion
}

/// The faults of the references in `template`. No value is copied, so long ones cost nothing.
pub fn faults(template: &str, syntax: Syntax, look_up: LookUp<'_>) -> Vec<Fault> {
    let stand_in = |value: Node| if value.as_str() == Some("") { value } else { Node::provided(value.span) };
    expand(template, syntax, &mut |name| look_up(name).map(stand_in)).faults
}

/// Every name that `template` may read in braces, and perhaps more.
pub fn names(template: &str) -> impl Iterator<Item = &str> {
    template.split("${").skip(1).map(|rest| split_name(rest).0)
}

/// A node of text, or a provided value if any part of the text is unknown.
pub fn node_of(text: &str, span: Span) -> Node {
    if text.contains(UNKNOWN) { Node::provided(span) } else { Node::text(text, span) }
}

struct Expander<'a> {
    syntax: Syntax,
    look_up: LookUp<'a>,
    /// The length that the text may reach.
    limit: usize,
    expansion: Expansion,
}

impl Expander<'_> {
    fn text(&mut self, mut rest: &str, depth: usize) -> Result<(), Fault> {
        while let Some((before, after)) = rest.split_once('$') {
            self.expansion.text.push_str(before);
            rest = self.after_dollar(after, depth)?;
        }
        self.expansion.text.push_str(rest);
        Ok(())
    }

    /// Expands the reference that `text` starts with, and returns what follows it.
    fn after_dollar<'t>(&mut self, text: &'t str, depth: usize) -> Result<&'t str, Fault> {
        if text.starts_with('{') {
            if depth >= MAX_NESTING {
                return Err(Fault::Malformed);
            }
            let end = match closing_brace(text) {
                // Where a default opens a brace that it doesn't close, Compose takes the last `}`.
                None if self.syntax == Syntax::Compose => text.rfind('}'),
                balanced => balanced,
            };
            let end = end.ok_or(Fault::Malformed)?;
            self.braced(&text[1..end], depth)?;
            return Ok(&text[end + 1..]);
        }

        let (name, rest) = split_name(text);
        if !name.is_empty() && self.syntax == Syntax::Compose {
            let value = (self.look_up)(name);
            self.substitute(name, value, false)?;
            return Ok(rest);
        }

        // Both `$$` and a `$` that starts no reference are one dollar sign.
        self.expansion.text.push('$');
        Ok(text.strip_prefix('$').unwrap_or(text))
    }

    /// Expands what stands between the braces: a name, and perhaps an operator with a word.
    fn braced(&mut self, inside: &str, depth: usize) -> Result<(), Fault> {
        let (name, modifier) = split_name(inside);
        let operation = modifier.strip_prefix(':').unwrap_or(modifier);
        if name.is_empty() || !(modifier.is_empty() || operation.starts_with(['-', '+', '?'])) {
            return Err(Fault::Malformed);
        }
        let (operator, word) = operation.split_at(operation.len().min(1));

        // After a colon, an empty value counts as none.
        let counts = |value: &Node| !modifier.starts_with(':') || value.as_str() != Some("");
        let value = (self.look_up)(name).filter(counts);

        match (operator, value) {
            ("-", None) | ("+", Some(_)) => self.text(word, depth + 1),
            ("+", None) => Ok(()),
            ("?", None) => {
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

/// The name that `text` starts with, which may be empty, and the rest.
fn split_name(text: &str) -> (&str, &str) {
    if text.starts_with(|c: char| c.is_ascii_digit()) {
        return ("", text);
    }
    let length = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    text.split_at(length)
}

/// The offset of the brace that closes the one that `text` starts with.
pub fn closing_brace(text: &str) -> Option<usize> {
    let mut open = 0;
    for (offset, byte) in text.bytes().enumerate() {
        match byte {
            b'{' => open += 1,
            b'}' => open -= 1,
            _ => {}
        }
        if open == 0 {
            return Some(offset);
        }
    }
    None
}

impl Fault {
    /// The finding about the `value` that has this fault.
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
