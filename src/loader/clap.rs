//! The loader of clap, which fills a struct from flags, and from the variables that its fields name.

use std::iter::Peekable;
use std::slice::Iter;

use indexmap::IndexMap;

use super::row::{Files, Loader};
use super::shared::base::BASE;
use super::shared::flags::{self, Flag};
use super::shared::{collections, discovery, serde, variables};
use super::values::{Grammar, Values};
use crate::diagnostic::{Code, Finding, suggest, text};
use crate::input::interpolate::UNKNOWN;
use crate::input::{Layer, Notes};
use crate::parse::words;
use crate::schema::{Array, Binding, FieldId, Schema, Spelling, UnknownKeys};
use crate::tree::{Key, KeyPath, Node, Number, Value};

/// clap adds these to every command.
const OWN_FLAGS: &[&str] = &["--help", "-h", "--version", "-V"];

pub const LOADER: Loader = Loader {
    name: "clap",
    title: "clap",
    files: Files { targets: discovery::by_env_files, ..BASE.files },
    spelling: Spelling { flags: |_, names| names.iter().map(|key| key.name.clone()).collect(), ..Spelling::PLAIN },
    reads_flags: true,
    passes: &[|stack| flags::read(stack, arguments), variables::by_name],
    values: Values {
        bools: serde::BOOLS,
        integers: serde::INTEGERS,
        numbers: serde::FLOATS,
        lists: Grammar { read: list, ..collections::UNTRIMMED },
        maps: collections::NO_MAP,
        ..BASE.values
    },
    ..BASE
};

/// Text is one item, unless the field has a delimiter.
fn list(node: &Node, array: &Array) -> Option<Node> {
    match &array.separator {
        Some(separator) => collections::split(node, separator, |item| item),
        None => node.as_str().map(|_| collections::list_of(node, [node.clone()])),
    }
}

fn arguments(schema: &Schema, words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let takes_more =
        schema[FieldId::ROOT].as_object().is_some_and(|root| root.unknown_keys == Some(UnknownKeys::Allow));
    let mut parser = Parser { schema, notes, takes_more, rest: words.iter().peekable(), given: IndexMap::new() };
    while let Some(word) = parser.rest.next() {
        if !parser.word(word) {
            break;
        }
    }

    let Parser { notes, rest, given, .. } = parser;
    for word in rest {
        notes.secrets.veil(word);
    }
    let mut layers = Vec::new();
    for (path, Occurrences { binding, flag, values }) in given {
        layers.push(flag.layer(path, &value_of(schema, binding, values), notes));
    }
    layers
}

/// All the values that a command line gives one field.
struct Occurrences<'a> {
    binding: &'a Binding,
    flag: Flag,
    values: Vec<Node>,
}

fn value_of(schema: &Schema, binding: &Binding, mut values: Vec<Node>) -> Node {
    let Some(array) = schema[binding.field].as_array() else { return values.swap_remove(0) };
    let lists = values.iter().map(|value| list(value, array).unwrap_or_else(|| value.clone()));
    let items = lists.flat_map(|list| list.one_or_many().to_vec());
    collections::list_of(&values[0], items)
}

struct Parser<'a> {
    schema: &'a Schema,
    notes: &'a mut Notes,
    /// The command has subcommands, positional arguments or flags that could not be read.
    takes_more: bool,
    rest: Peekable<Iter<'a, Node>>,
    given: IndexMap<&'a KeyPath, Occurrences<'a>>,
}

impl<'a> Parser<'a> {
    /// Returns whether the words after this one can still be told apart.
    fn word(&mut self, word: &Node) -> bool {
        let text = word.as_str().unwrap_or_default();
        if text.starts_with("--") && text.len() > 2 {
            return self.flag(Flag::of(word));
        }
        if text.starts_with('-') && text.len() > 1 && text != "--" {
            return self.short_flags(word, text);
        }

        self.notes.secrets.veil(word);
        if !self.takes_more && word.as_str().is_some() && text != "--" && !text.contains(UNKNOWN) {
            let finding = Finding::new(Code::UnknownFlag, word.span, "the service takes no word without a flag");
            self.notes.report(finding.help("put its flag before it, or join a switch and its value with `=`"));
        }
        false
    }

    /// Reads `-vp80` as `-v -p 80`.
    fn short_flags(&mut self, word: &Node, text: &str) -> bool {
        for (offset, letter) in text.char_indices().skip(1) {
            let key = Key::new(format!("-{letter}"), words::part(word, 0..offset + letter.len_utf8()).span);
            let tail = &text[offset + letter.len_utf8()..];
            let binding = self.schema.bindings.flag(&key.name);
            if binding.is_some_and(|binding| self.schema[binding.field].handling.switch.is_some()) {
                self.flag(Flag { key, value: None });
                continue;
            }
            let start = text.len() - tail.strip_prefix('=').unwrap_or(tail).len();
            return self.flag(Flag { key, value: (!tail.is_empty()).then(|| words::part(word, start..text.len())) });
        }
        true
    }

    fn flag(&mut self, flag: Flag) -> bool {
        let Some(binding) = self.schema.bindings.flag(&flag.key.name) else {
            self.unknown(&flag);
            return false;
        };
        let field = &self.schema[binding.field];
        let value = match (field.handling.switch, &flag.value) {
            (Some(on), None) => Node::new(Value::Bool(on), flag.key.span),
            (Some(_), Some(value)) => {
                self.notes.secrets.veil(value);
                self.refuse(binding, &flag, "this flag takes no value");
                return true;
            }
            (None, Some(value)) => value.clone(),
            (None, None) => self.next_value(binding, &flag),
        };

        self.notes.secrets.under_name(&flag.key.name, &value);
        if field.as_array().is_none() && self.given.contains_key(&binding.path) {
            self.notes.secrets.veil(&value);
            if !self.takes_more {
                self.refuse(binding, &flag, "clap refuses a flag that is given twice");
            }
            return true;
        }
        self.given.entry(&binding.path).or_insert(Occurrences { binding, flag, values: Vec::new() }).values.push(value);
        true
    }

    /// A flag with no value still counts as given, so that `required` doesn't repeat the finding.
    fn next_value(&mut self, binding: &Binding, flag: &Flag) -> Node {
        let takes_more = self.takes_more;
        let is_value = |word: &&Node| match word.as_str() {
            Some(text) => !text.starts_with('-') || text == "-" || (takes_more && Number::from_decimal(text).is_some()),
            None => true,
        };
        if let Some(word) = self.rest.next_if(is_value) {
            return word.clone();
        }

        // What follows may be the value after all, and must not be echoed as an unknown flag.
        let bindings = &self.schema.bindings;
        if let Some(word) = self.rest.next_if(|word| bindings.flag(&Flag::of(word).key.name).is_none()) {
            self.notes.secrets.veil(word);
        }
        if !self.takes_more {
            self.refuse(binding, flag, "this flag needs a value; join one that starts with a dash to it with `=`");
            self.notes.faulty.insert(flag.key.span);
        }
        Node::provided(flag.key.span)
    }

    fn refuse(&mut self, binding: &Binding, flag: &Flag, message: &'static str) {
        self.notes.secrets.name(&flag.key);
        let finding = Finding::new(Code::BadFlag, flag.key.span, message);
        self.notes.report(finding.path(binding.path.clone()).origin(flag.origin()));
    }

    fn unknown(&mut self, flag: &Flag) {
        if let Some(value) = &flag.value {
            self.notes.secrets.veil(value);
        }
        let name = flag.key.name.as_str();
        if self.takes_more || OWN_FLAGS.contains(&name) || name.contains(UNKNOWN) {
            return;
        }

        let finding = Finding::new(Code::UnknownFlag, flag.key.span, "the service has no such flag");
        // A word with a blank or a colon may hold a value, and nothing says that it is safe to show.
        if name.contains(|c: char| c.is_whitespace() || c == ':') {
            self.notes.secrets.veiled.push(flag.key.span);
            self.notes.report(finding.help(text!("give the flag and its value as two words, or join them with `=`")));
            return;
        }
        self.notes.secrets.name(&flag.key);
        let help = suggest::hint(name, self.schema.bindings.flags(), "flags");
        self.notes.report(finding.path(KeyPath::of_key(name)).origin(flag.origin()).help(help));
    }
}
