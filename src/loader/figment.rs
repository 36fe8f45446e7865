//! Figment, which converts nothing: a variable's text gets its type from its own look.

use indexmap::IndexMap;

use super::row::{Detection, Files, Lists, Loader, Switch, Variables};
use super::shared::base::BASE;
use super::shared::{arguments, casts, expansion, serde, variables};
use super::values::{Grammar, Values};
use crate::package::CARGO;
use crate::parse::dialect::{Scalars, Yaml};
use crate::parse::{Dialect, MAX_DEPTH, Role, words};
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, Node, Number, Value};

const DIALECT: Dialect = Dialect {
    yaml: Yaml {
        scalars: Scalars::SerdeYaml,
        merges: false,
        takes_repeats: true,
        takes_mark: false,
        ..Dialect::USUAL.yaml
    },
    ..Dialect::USUAL
};

pub const LOADER: Loader = Loader {
    name: "figment",
    title: "Figment",
    detection: Detection { dependencies: &[(&CARGO, "figment*")], ..BASE.detection },
    switches: &[Switch {
        name: "appendLists",
        about: "Sources are added with `admerge`",
        apply: |loader| loader.merging.lists = Lists::Append,
    }],
    files: Files { role: Role::Loaded(&DIALECT), skips_absent: true, ..BASE.files },
    variables: Variables { scan: Some(variables::LOWERED), ..BASE.variables },
    spelling: variables::UPPER_CASE,
    passes: &[
        expansion::in_files,
        arguments::if_declared,
        variables::by_scan,
        |stack| variables::infer(stack, typed),
        serde::rename_aliases,
    ],
    values: Values {
        bools: Grammar { read: |_| None, help: "write `true` or `false`, in lower case and without quotes" },
        integers: Grammar { read: |_| None, help: "write decimal digits, without a dot or quotes" },
        numbers: Grammar { read: |_| None, help: "write digits with a dot, as in `0.01`, without quotes" },
        lists: Grammar { read: |_, _| None, help: "write it in brackets, even for one item: `[a,b]`" },
        maps: Grammar { read: |_| None, help: "write it as `{key=value,other=value}`" },
        cast: Grammar { read: casts::none, help: "put it in double quotes, in a variable too" },
        ..BASE.values
    },
    ..BASE
};

/// The value that Figment parses a variable's text into. There is nothing if the text stays as it is.
fn typed(node: &Node) -> Option<Node> {
    let mut parser = Parser { whole: node, rest: node.as_str()? };
    let value = parser.value(0)?;
    parser.rest.is_empty().then_some(value)
}

struct Parser<'a> {
    whole: &'a Node,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    fn take_until(&mut self, is_end: fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(is_end).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// A node for all from `start` up to here.
    fn since(&self, start: &'a str, value: Value) -> Node {
        let written = start[..start.len() - self.rest.len()].trim_end();
        Node::new(value, words::span_within(self.whole, range_in(self.whole.as_str().unwrap_or_default(), written)))
    }

    fn value(&mut self, depth: usize) -> Option<Node> {
        if depth >= MAX_DEPTH {
            return None;
        }
        self.rest = self.rest.trim_ascii_start();
        let start = self.rest;

        let value = if self.eat("true") {
            Value::Bool(true)
        } else if self.eat("false") {
            Value::Bool(false)
        } else if self.eat("[") {
            Value::Array(self.members("]", |parser| parser.value(depth + 1))?.into())
        } else if self.eat("{") {
            self.map(depth)?
        } else if self.eat("\"") {
            Value::String(self.quoted()?.into())
        } else if self.eat("'") {
            Value::String(self.character()?.into())
        } else {
            bare(self.take_until(|c| ",{}[]".contains(c)).trim())
        };

        let node = self.since(start, value);
        self.rest = self.rest.trim_ascii_start();
        Some(node)
    }

    /// Reads a map after its opening brace. Of a repeated key, the last value stays.
    fn map(&mut self, depth: usize) -> Option<Value> {
        let mut distinct = IndexMap::new();
        for entry in self.members("}", |parser| parser.entry(depth))? {
            distinct.insert(entry.key.name.clone(), entry);
        }
        Some(Value::Map(distinct.into_values().collect()))
    }

    /// Reads `'c'` after its opening quote.
    fn character(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = self.rest[letter.len_utf8()..].strip_prefix('\'')?;
        Some(letter)
    }

    fn members<T>(&mut self, closer: &str, member: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut members = Vec::new();
        while !self.eat(closer) {
            members.push(member(self)?);
            if !self.eat(",") {
                return self.eat(closer).then_some(members);
            }
        }
        Some(members)
    }

    fn entry(&mut self, depth: usize) -> Option<Entry> {
        self.rest = self.rest.trim_ascii_start();
        let start = self.rest;
        let name = self.key()?;
        let key = Key::new(name, self.since(start, Value::Null).span);
        self.rest = self.rest.trim_ascii_start().strip_prefix('=')?;
        Some(Entry { key, node: self.value(depth + 1)? })
    }

    /// Reads a string after its opening quote.
    fn quoted(&mut self) -> Option<String> {
        let end = closing_quote(self.rest)?;
        let text = serde_json::from_str(&format!("\"{}\"", &self.rest[..end])).ok()?;
        self.rest = &self.rest[end + 1..];
        Some(text)
    }

    fn key(&mut self) -> Option<String> {
        if self.eat("\"") {
            return self.quoted();
        }
        let name = self.take_until(|c| !c.is_ascii_alphanumeric() && c != '_' && c != '-');
        if name.is_empty() { None } else { Some(name.to_owned()) }
    }
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (at, character) in text.char_indices() {
        if character == '"' && !is_escaped {
            return Some(at);
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    None
}

/// Text without quotes is a float only if it has a dot.
fn bare(text: &str) -> Value {
    let number = if text.contains('.') {
        text.parse().ok().map(Number::Float)
    } else {
        text.parse().map(Number::Int).or_else(|_| text.parse().map(Number::Large)).ok()
    };
    number.map_or_else(|| Value::String(text.into()), Value::Number)
}
