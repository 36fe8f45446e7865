//! Strict reading of cfglint's own files: a wrong type or an unknown key is refused, with its place.

use ecow::EcoString;

use super::known::{self, Known};
use crate::diagnostic::{Checked, Code, Finding, Text, suggest, text};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Number};

/// A reader of values of an expected shape, which refuses any other with the code that it holds.
///
/// Its messages never quote a value, as that may be a secret's default.
#[derive(Clone, Copy)]
pub struct Shape(pub Code);

impl Shape {
    pub fn refuse(self, span: Span, message: impl Into<Text>) -> Finding {
        Finding::new(self.0, span, message)
    }

    pub fn expected<T>(self, node: &Node, what: &'static str) -> Checked<T> {
        self.refuse(node.span, text!("expected {}, found {}", what, node.value.described())).fail()
    }

    pub fn map(self, node: &Node) -> Checked<&[Entry]> {
        node.as_map().map_or_else(|| self.expected(node, "a map of keys and values"), |map| Ok(map.entries()))
    }

    /// A map that has only `known` keys.
    pub fn keys<'a>(self, node: &'a Node, known: &[&str]) -> Checked<&'a [Entry]> {
        let entries = self.map(node)?;
        match entries.iter().find(|entry| !known.contains(&entry.key.name.as_str())) {
            Some(entry) => self.unknown_key(entry, known).fail(),
            None => Ok(entries),
        }
    }

    /// The same as [`Self::keys`], for a table of keys.
    pub fn known<'a>(self, node: &'a Node, keys: &[Known]) -> Checked<&'a [Entry]> {
        self.keys(node, &known::names(keys))
    }

    /// The finding for a key that is not `known`.
    ///
    /// `{a: b, c}` and `a=b:` have a value where a key should be, which must not be quoted.
    pub fn unknown_key(self, entry: &Entry, known: &[&str]) -> Finding {
        let name = &entry.key.name;
        let is_stray = entry.is_stray_text() && suggest::nearest(name, known.iter().copied()).is_none();
        if is_stray || name.contains(['=', ':', ' ']) {
            return self
                .refuse(entry.key.span, "expected `key: value`")
                .help(suggest::choices(known.iter().copied(), "keys"));
        }
        self.unknown(&entry.key, "key", known.iter().copied())
    }

    /// The finding for a `name` that is none of the `known` ones. `noun` says what it names.
    pub fn unknown<'a>(
        self,
        name: &Key,
        noun: &'static str,
        known: impl IntoIterator<Item = &'a str> + Clone,
    ) -> Finding {
        let help = suggest::hint(&name.name, known, &format!("{noun}s"));
        self.refuse(name.span, text!("unknown {} `{}`", noun, name)).help(help)
    }

    pub fn needed<'a>(self, node: &'a Node, key: &'static str) -> Checked<&'a Node> {
        node.get(key).map_or_else(|| self.refuse(node.span, text!("`{}` is missing here", key)).fail(), Ok)
    }

    pub fn list(self, node: &Node) -> Checked<&[Node]> {
        node.as_array().map_or_else(|| self.expected(node, "a list"), Ok)
    }

    pub fn flag(self, node: &Node) -> Checked<bool> {
        node.as_bool().map_or_else(|| self.expected(node, "`true` or `false`"), Ok)
    }

    pub fn number(self, node: &Node) -> Checked<Number> {
        node.as_number().filter(|number| !number.as_f64().is_nan()).map_or_else(|| self.expected(node, "a number"), Ok)
    }

    pub fn text(self, node: &Node) -> Checked<EcoString> {
        node.as_str().map_or_else(|| self.expected(node, "a string"), |text| Ok(text.into()))
    }

    pub fn name(self, node: &Node) -> Checked<Key> {
        match self.text(node)? {
            name if name.is_empty() => self.refuse(node.span, "this can't be empty").fail(),
            name => Ok(Key::new(name, node.span)),
        }
    }

    /// One name, or a list of them.
    pub fn names(self, node: &Node) -> Checked<Vec<Key>> {
        node.one_or_many().iter().map(|item| self.name(item)).collect()
    }

    /// The names of variables.
    pub fn variables(self, node: &Node) -> Checked<Vec<Key>> {
        let names = self.names(node)?;
        match names.iter().find(|name| name.name.contains('=')) {
            Some(name) => self.refuse(name.span, "expected a variable's name alone, without `=` and a value").fail(),
            None => Ok(names),
        }
    }

    /// The value of the choice that `node` names. `noun` says what the choices are.
    pub fn choice<T: Clone>(self, node: &Node, noun: &'static str, choices: &[(&str, T)]) -> Checked<T> {
        let name = self.name(node)?;
        match choices.iter().find(|(choice, _)| name.name == *choice) {
            Some((_, value)) => Ok(value.clone()),
            None => self.unknown(&name, noun, choices.iter().map(|(choice, _)| *choice)).fail(),
        }
    }

    pub fn code(self, name: &Key) -> Checked<Code> {
        Code::named(&name.name).map_or_else(|| self.unknown(name, "code", Code::all().map(Code::name)).fail(), Ok)
    }

    /// What `read` makes of `key`, if the map has it.
    pub fn optional<'a, T>(
        self,
        node: &'a Node,
        key: &str,
        read: impl FnOnce(Self, &'a Node) -> Checked<T>,
    ) -> Checked<Option<T>> {
        node.get(key).map(|value| read(self, value)).transpose()
    }
}

/// The span from a key to the end of its value, or the key's alone if the value starts far from it.
pub fn whole(entry: &Entry) -> Span {
    let key = entry.key.span;
    let value = entry.node.span;
    let is_near = value.start >= key.end && value.start - key.end <= 3;
    if is_near { Span { end: value.end, ..key } } else { key }
}
