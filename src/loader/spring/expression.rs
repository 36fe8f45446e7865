//! Expressions of profiles, such as `prod & !eu`, which say when a document applies.

use crate::parse::MAX_DEPTH;

/// The property that holds them.
pub const ON_PROFILE: &str = "spring.config.activate.on-profile";
/// The property that held them before Spring Boot 2.4.
pub const LEGACY_ON_PROFILE: &str = "spring.profiles";

const OPERATORS: [char; 5] = ['&', '|', '!', '(', ')'];

/// Whether `expression` holds. Nothing if it is malformed, as it is when it mixes `&` and `|` without parentheses.
pub fn holds(expression: &str, active: &[String]) -> Option<bool> {
    let mut parser = Parser { rest: expression, active };
    let holds = parser.terms(0)?;
    parser.rest.is_empty().then_some(holds)
}

/// The profiles that a list of expressions names.
pub fn names(expressions: &str) -> impl Iterator<Item = &str> {
    expressions.split(|c| c == ',' || OPERATORS.contains(&c)).map(str::trim).filter(|name| !name.is_empty())
}

/// Whether a profile may have this name, by the rule of Spring Boot's `ProfilesValidator`.
pub fn is_valid_name(name: &str) -> bool {
    name.starts_with(char::is_alphanumeric)
        && name.ends_with(char::is_alphanumeric)
        && name.chars().all(|c| c.is_alphanumeric() || "-_.+@".contains(c))
}

struct Parser<'a> {
    rest: &'a str,
    active: &'a [String],
}

impl Parser<'_> {
    /// Reads terms that are all joined by the same operator.
    fn terms(&mut self, depth: usize) -> Option<bool> {
        let mut holds = self.term(depth)?;
        let Some(operator @ ('&' | '|')) = self.rest.chars().next() else { return Some(holds) };

        while let Some(rest) = self.rest.strip_prefix(operator) {
            self.rest = rest;
            let next = self.term(depth)?;
            holds = if operator == '&' { holds && next } else { holds || next };
        }
        Some(holds)
    }

    fn term(&mut self, depth: usize) -> Option<bool> {
        if depth >= MAX_DEPTH {
            return None;
        }
        self.rest = self.rest.trim_start();

        if let Some(negated) = self.rest.strip_prefix('!') {
            self.rest = negated;
            return Some(!self.term(depth + 1)?);
        }
        if let Some(inner) = self.rest.strip_prefix('(') {
            self.rest = inner;
            let holds = self.terms(depth + 1)?;
            self.rest = self.rest.strip_prefix(')')?.trim_start();
            return Some(holds);
        }

        let (name, rest) = self.rest.split_at(self.rest.find(OPERATORS).unwrap_or(self.rest.len()));
        self.rest = rest;
        let name = name.trim();
        if name.is_empty() { None } else { Some(self.active.iter().any(|profile| profile == name)) }
    }
}
