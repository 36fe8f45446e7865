//! The options of a call, from which a reader takes those that it understands.
//!
//! Whatever is left in the end may change which values pass, and so makes the field or the class unchecked. A reader
//! therefore never has to list what it doesn't know.

use ecow::EcoString;
use indexmap::IndexMap;

use crate::code::draft::{Draft, NOT_CONSTANT, UNKNOWN_OPTION};
use crate::code::syntax::Named;
use crate::code::term::{Link, Term};
use crate::source::Span;

/// The options that have not been taken yet.
#[derive(Clone, Default)]
pub struct Options {
    waiting: IndexMap<EcoString, Named<Term>>,
    /// Spreads, and options whose values are not constant.
    computed: Vec<Span>,
}

impl Options {
    /// The members of an object, as in `f({strict: true})`.
    pub fn of_object(term: Option<&Term>) -> Self {
        let mut options = Self::default();
        if let Some(term) = term {
            options.add_object(term);
        }
        options
    }

    /// The keywords of a call, as in `f(strict=True)`, and the fields of Go's `T{Strict: true}`.
    pub fn of_keywords(call: &Link) -> Self {
        let mut options = Self::default();
        options.add_keywords(call);
        options
    }

    pub fn add_keywords(&mut self, call: &Link) {
        for named in call.named() {
            self.set(named.clone());
        }
    }

    /// Lays an object's members over the options.
    pub fn add_object(&mut self, term: &Term) {
        let Some(object) = term.object() else {
            if !term.is_undefined() {
                self.computed.push(term.span);
            }
            return;
        };
        for member in object.members.values() {
            self.set(member.clone());
        }
        self.computed.extend(object.others.iter().map(|other| other.span));
    }

    pub fn set(&mut self, option: Named<Term>) {
        self.waiting.insert(option.key.name.clone(), option);
    }

    /// Lays other options over these.
    pub fn extend(&mut self, other: Self) {
        self.waiting.extend(other.waiting);
        self.computed.extend(other.computed);
    }

    /// Notes something that may hold any option.
    pub fn add_computed(&mut self, span: Span) {
        self.computed.push(span);
    }

    /// Looks at an option without taking it.
    pub fn peek(&self, name: &str) -> Option<&Term> {
        self.waiting.get(name).map(|option| &option.value)
    }

    /// Where a finding about an option points.
    pub fn span_of(&self, name: &str) -> Option<Span> {
        self.waiting.get(name).map(|option| option.span)
    }

    pub fn take_entry(&mut self, name: &str) -> Option<Named<Term>> {
        self.waiting.shift_remove(name)
    }

    pub fn take(&mut self, name: &str) -> Option<Term> {
        self.take_entry(name).map(|option| option.value)
    }

    /// Takes an option that `read` must be able to read. Null and `undefined` count as not given.
    pub fn constant<T>(&mut self, name: &str, read: impl FnOnce(&Term) -> Option<T>) -> Option<T> {
        let option = self.take_entry(name)?;
        if option.value.is_null() || option.value.is_undefined() {
            return None;
        }
        let value = read(&option.value);
        if value.is_none() {
            self.computed.push(option.span);
        }
        value
    }

    pub fn flag(&mut self, name: &str) -> Option<bool> {
        self.constant(name, Term::flag)
    }

    pub fn is_on(&mut self, name: &str) -> bool {
        self.flag(name) == Some(true)
    }

    /// Takes a flag, and gives its place if it has this value.
    pub fn place_if(&mut self, name: &str, value: bool) -> Option<Span> {
        let span = self.span_of(name);
        if self.flag(name) == Some(value) { span } else { None }
    }

    pub fn text(&mut self, name: &str) -> Option<EcoString> {
        self.constant(name, |term| term.text().map(EcoString::from))
    }

    /// Takes the options that don't change which values pass.
    pub fn ignore(&mut self, names: &[&str]) {
        self.waiting.retain(|name, _| !names.contains(&name.as_str()));
    }

    /// Takes all options that are written out, for a library that is known to pass over those that it doesn't have.
    pub fn ignore_the_rest(&mut self) {
        self.waiting.clear();
    }

    /// Takes an option only if it says what the library does anyway.
    pub fn ignore_if(&mut self, name: &str, usual: bool) {
        if self.peek(name).and_then(Term::flag) == Some(usual) {
            self.take(name);
        }
    }

    /// The first thing that was not understood, and why.
    pub fn unread(&self) -> Option<(Span, &'static str)> {
        let unknown = self.waiting.values().next().map(|option| (option.span, UNKNOWN_OPTION));
        unknown.or(self.computed.first().map(|&span| (span, NOT_CONSTANT)))
    }

    /// Ends the reading. If anything is left, nothing of `draft` is checked.
    pub fn finish(self, draft: &mut Draft) {
        if let Some((span, reason)) = self.unread() {
            draft.give_up(span, reason);
        }
    }

    /// Ends the reading of one rule's options, and says whether all were understood. If not, that rule is unchecked.
    pub fn finish_rule(self, draft: &mut Draft) -> bool {
        let Some((span, reason)) = self.unread() else { return true };
        draft.leave(span, reason);
        false
    }
}
