//! A service's own command line, read by the flags that the schema gives it, in the way that most parsers do.

use std::iter::Peekable;
use std::slice::Iter;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding, Origin, OriginKind, phrase, suggest, text};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Layer, Notes};
use crate::loader::row::{CommandLine, Stack};
use crate::parse::{json_in_text, words};
use crate::schema::{Binding, Kind, Schema};
use crate::tree::{Form, Key, KeyPath, Node, Number, Value};

/// The flag whose value is a JSON object of any settings.
const JSON_FLAG: &str = "--args";

/// What stands between a flag and its value if both were written as one word, as in `"--seed abc"`.
const STRAY_SEPARATORS: [char; 4] = [' ', '\t', '\n', ':'];

pub fn by_schema(stack: &mut Stack<'_>) {
    for &CommandLine { words, committed } in stack.command_lines.iter().filter(|line| !line.words.is_empty()) {
        let layers = read(&stack.service.schema, words, stack.notes);
        stack.arguments.extend(layers.map(|layer| Layer { committed, ..layer }));
    }
}

/// The pass of a loader that reads no flags. If the schema has some, the service has a parser of its own for them.
pub fn if_declared(stack: &mut Stack<'_>) {
    if stack.service.takes_arguments() {
        by_schema(stack);
    }
}

/// A layer for each flag, the last first.
fn read(schema: &Schema, words: &[Node], notes: &mut Notes) -> impl Iterator<Item = Layer> + use<> {
    let mut parser = Parser {
        schema,
        notes,
        rest: words.iter().peekable(),
        layers: Vec::new(),
        json: Vec::new(),
        lists: IndexMap::new(),
    };
    while let Some(word) = parser.rest.next() {
        match word.as_str().unwrap_or_default() {
            "--" => break,
            text if is_flag(text) => parser.flag(word, text),
            _ => parser.notes.secrets.veil(word),
        }
    }
    parser.finish()
}

struct Parser<'a> {
    schema: &'a Schema,
    notes: &'a mut Notes,
    rest: Peekable<Iter<'a, Node>>,
    layers: Vec<Layer>,
    /// The layers of `--args`, which lie under all other flags.
    json: Vec<Layer>,
    /// The first flag and all the values of each list, whose flag may be repeated.
    lists: IndexMap<&'a KeyPath, (Key, Vec<Node>)>,
}

impl<'a> Parser<'a> {
    fn finish(self) -> impl Iterator<Item = Layer> + use<> {
        let Self { schema, notes, rest, mut layers, json, lists } = self;
        for word in rest {
            notes.secrets.veil(word);
        }

        for (path, (flag, items)) in lists {
            let span = items[0].span;
            layers.push(Layer::at(path, Node::new(Value::Array(items.into()), span), flag.span, origin(&flag)));
        }

        // A field's own flag wins over one that gives its whole object.
        layers.sort_by_key(|layer| {
            let binding = schema.bindings.flag(layer.origin.name.as_deref().unwrap_or_default());
            binding.map_or(usize::MAX, |binding| binding.path.0.len())
        });
        json.into_iter().chain(layers).rev()
    }

    fn flag(&mut self, word: &Node, text: &str) {
        let is_long = text.starts_with("--");
        let name = if is_long { before_equals(text) } else { &text[..text.ceil_char_boundary(2)] };
        let flag = Key::new(name, words::part(word, 0..name.len()).span);
        if !name.contains(STRAY_SEPARATORS) {
            self.notes.secrets.name(&flag);
        }

        // A value may be attached, as in `--port=80` and `-p80`.
        let tail = &text[name.len()..];
        let has_equals = tail.starts_with('=');
        let attached = (!tail.is_empty()).then(|| words::part(word, name.len() + usize::from(has_equals)..text.len()));

        if let Some(binding) = self.schema.bindings.flag(name) {
            match attached {
                None if self.is_switch(binding) => self.switch(binding, &flag, true),
                Some(_) if self.is_switch(binding) && !is_long && !has_equals => self.cluster(word, text),
                _ => self.option(binding, flag, attached),
            }
        } else if let Some(binding) = self.negated_switch(name) {
            match attached {
                None => self.switch(binding, &flag, false),
                Some(value) => self.refuse_value(binding, &flag, &value),
            }
        } else if name == JSON_FLAG {
            self.json_values(&flag, attached);
        } else {
            self.unknown(&flag, attached);
        }
    }

    /// Reads a flag that takes a value.
    fn option(&mut self, binding: &'a Binding, flag: Key, attached: Option<Node>) {
        let Some(value) = self.value(&flag, attached, Some(binding)) else { return };
        if self.schema[binding.field].as_array().is_some() {
            let (_, items) = self.lists.entry(&binding.path).or_insert((flag, Vec::new()));
            items.push(value);
        } else {
            self.layers.push(Layer::at(&binding.path, value, flag.span, origin(&flag)));
        }
    }

    /// The switch that `--no-name` turns off.
    fn negated_switch(&self, name: &str) -> Option<&'a Binding> {
        let positive = format!("--{}", name.strip_prefix("--no-")?);
        self.schema.bindings.flag(&positive).filter(|binding| self.is_switch(binding))
    }

    fn refuse_value(&mut self, binding: &Binding, flag: &Key, value: &Node) {
        self.notes.secrets.veil(value);
        let finding = Finding::new(Code::BadFlag, flag.span, text!("`{}` takes no value", flag));
        self.report(finding.path(binding.path.clone()), flag);
    }

    fn is_switch(&self, binding: &Binding) -> bool {
        matches!(self.schema[binding.field].kind, Kind::Bool)
    }

    /// Reads `-vq` as `-v -q`.
    fn cluster(&mut self, word: &Node, text: &str) {
        for (offset, letter) in text.char_indices().skip(1) {
            let flag = Key::new(format!("-{letter}"), word.span);
            let end = offset + letter.len_utf8();
            match self.schema.bindings.flag(&flag.name) {
                Some(binding) if self.is_switch(binding) => self.switch(binding, &flag, true),
                _ => {
                    let rest = format!("-{letter}{}", &text[end..]);
                    return self.flag(&Node::text(rest.as_str(), word.span), &rest);
                }
            }
        }
    }

    fn switch(&mut self, binding: &Binding, flag: &Key, on: bool) {
        self.layers.push(Layer::at(&binding.path, Node::new(Value::Bool(on), flag.span), flag.span, origin(flag)));

        if let Some(word) = self.rest.next_if(|word| is_true_or_false(word)) {
            let message = text!("`{}` takes no separate value, so this word is passed over", flag);
            let help = text!("join them with `=`, as in `{}=false`", phrase(&binding.flags[0]));
            let finding = Finding::new(Code::AmbiguousFlag, word.span, message).path(binding.path.clone());
            self.report(finding.help(help), flag);
        }
    }

    fn value(&mut self, flag: &Key, attached: Option<Node>, binding: Option<&Binding>) -> Option<Node> {
        let is_value = |word: &&Node| word.as_str().is_none_or(|text| !is_flag(text));
        let Some(word) = attached.or_else(|| self.rest.next_if(is_value).cloned()) else {
            return self.missing_value(flag, binding);
        };
        self.notes.secrets.under_name(&flag.name, &word);
        Some(word.as_str().map_or(Node::provided(word.span), |text| node_of(text, word.span)))
    }

    /// The field counts as given, so that `required` doesn't repeat the finding.
    fn missing_value(&mut self, flag: &Key, binding: Option<&Binding>) -> Option<Node> {
        // What follows may be the value after all, and start with a dash; it must not be echoed as an unknown flag.
        if let Some(word) = self.rest.next_if(|word| !word.as_str().is_some_and(|text| is_known(self.schema, text))) {
            self.notes.secrets.veil(word);
        }

        let path = binding.map_or_else(|| KeyPath::of_key(&flag.name), |binding| binding.path.clone());
        let help = text!("write `{} VALUE`, or `{}=VALUE` if the value starts with a dash", flag, flag);
        let finding = Finding::new(Code::BadFlag, flag.span, text!("`{}` needs a value", flag));
        self.report(finding.path(path).help(help), flag);
        self.notes.faulty.insert(flag.span);
        binding.map(|_| Node::provided(flag.span))
    }

    fn json_values(&mut self, flag: &Key, attached: Option<Node>) {
        let Some(word) = self.value(flag, attached, None) else { return };
        let is_provided = word.form == Form::Provided;
        let root =
            if is_provided { Some(word.clone()) } else { json_in_text(&word).filter(|root| root.as_map().is_some()) };
        match root {
            Some(root) => self.json.push(Layer { lenient: true, ..Layer::new(root, origin(flag)) }),
            None => {
                self.notes.secrets.hide(&word);
                let finding = Finding::new(Code::BadFlag, word.span, text!("`{}` takes a JSON object", JSON_FLAG))
                    .path(KeyPath::of_key(JSON_FLAG));
                self.report(finding.help(r#"quote it for the shell: --args '{"name": "value"}'"#), flag);
            }
        }
    }

    fn unknown(&mut self, flag: &Key, attached: Option<Node>) {
        if let Some(value) = &attached {
            self.notes.secrets.veil(value);
        }
        if flag.name.contains(UNKNOWN) {
            return;
        }

        // The word may hold a value after the name, and nothing says that the value is safe to show.
        let name = flag.name.split(STRAY_SEPARATORS).next().unwrap_or_default();
        let span = if flag.span.len() == flag.name.len() { flag.span.part(0..name.len()) } else { flag.span };
        let rest = if span.len() == name.len() { flag.span.part(name.len()..flag.span.len()) } else { flag.span };
        if !rest.is_empty() {
            self.notes.secrets.veiled.push(rest);
        }
        let key = Key::new(name, span);
        self.notes.secrets.name(&key);

        let help = match self.schema.bindings.flag(name) {
            Some(_) => text!("give the flag and its value as two words, or join them with `=`"),
            None => suggest::hint(name, self.schema.bindings.flags(), "flags").into(),
        };
        let finding = Finding::new(Code::UnknownFlag, span, "the service has no such flag");
        self.report(finding.path(KeyPath::of_key(name)).help(help), &key);
    }

    fn report(&mut self, finding: Finding, flag: &Key) {
        self.notes.findings.push(finding.origin(origin(flag)));
    }
}

fn is_flag(text: &str) -> bool {
    text.len() > 1 && text.starts_with('-') && !text.starts_with("---") && Number::from_decimal(text).is_none()
}

fn before_equals(text: &str) -> &str {
    text.split_once('=').map_or(text, |(name, _)| name)
}

/// Whether a word is one of the schema's flags, its negation, or the `--` that ends them.
fn is_known(schema: &Schema, word: &str) -> bool {
    let has_flag = |word: &str| schema.bindings.flag(before_equals(word)).is_some();
    word == "--" || has_flag(word) || has_flag(&word.replacen("--no-", "--", 1))
}

fn is_true_or_false(word: &Node) -> bool {
    word.as_str().is_some_and(|text| text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false"))
}

fn origin(flag: &Key) -> Origin {
    Origin::named(OriginKind::Args, &flag.name)
}
