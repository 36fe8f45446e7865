//! The service's own command line, read by the flags that the schema gives it.

use std::iter::Peekable;
use std::slice::Iter;

use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding, Origin, OriginKind, phrase, suggest, text};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Layer, Notes};
use crate::loader::row::Stack;
use crate::parse::{json_in_text, words};
use crate::schema::{Binding, Kind, Schema};
use crate::tree::{Form, Key, KeyPath, Node, Number, Value};

const JSON_FLAG: &str = "--args";

pub fn by_schema(stack: &mut Stack<'_>) {
    for &(words, committed) in stack.command_lines.iter().filter(|(words, _)| !words.is_empty()) {
        let layers = read(&stack.service.schema, words, stack.notes);
        stack.arguments.extend(layers.map(|layer| Layer { committed, ..layer }));
    }
}

/// For a loader that reads no flags. If the schema has some, the service has a parser of its own for them.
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
    let Parser { notes, rest, mut layers, json, lists, .. } = parser;
    rest.for_each(|word| notes.secrets.veil(word));
    layers.extend(lists.into_iter().map(|(path, (flag, items))| {
        let list = Node { span: items[0].span, ..Node::new(Value::Array(items.into()), flag.span) };
        Layer::at(path, list, flag.span, origin(&flag))
    }));
    // A field's own flag wins over one that gives its whole object.
    layers.sort_by_key(|layer| {
        schema
            .bindings
            .flag(layer.origin.name.as_deref().unwrap_or_default())
            .map_or(usize::MAX, |binding| binding.path.0.len())
    });
    json.into_iter().chain(layers).rev()
}

struct Parser<'a> {
    schema: &'a Schema,
    notes: &'a mut Notes,
    rest: Peekable<Iter<'a, Node>>,
    layers: Vec<Layer>,
    json: Vec<Layer>,
    lists: IndexMap<&'a KeyPath, (Key, Vec<Node>)>,
}

impl<'a> Parser<'a> {
    fn flag(&mut self, word: &Node, text: &str) {
        let is_long = text.starts_with("--");
        let name = if is_long { text.split('=').next().unwrap_or(text) } else { &text[..text.ceil_char_boundary(2)] };
        let flag = Key::new(name, words::part(word, 0..name.len()).span);
        if !name.contains([' ', '\t', '\n', ':']) {
            self.notes.secrets.name(&flag);
        }
        let tail = &text[name.len()..];
        let attached =
            (!tail.is_empty()).then(|| words::part(word, name.len() + usize::from(tail.starts_with('='))..text.len()));
        let bindings = &*self.schema.bindings;
        let negated = name
            .strip_prefix("--no-")
            .and_then(|rest| bindings.flag(&format!("--{rest}")))
            .filter(|binding| self.is_switch(binding));
        match (bindings.flag(name), negated, attached) {
            // `-vq` is `-v -q`.
            (Some(binding), _, Some(_)) if !is_long && !tail.starts_with('=') && self.is_switch(binding) => {
                self.cluster(word, text)
            }
            (Some(binding), _, None) if self.is_switch(binding) => self.switch(binding, &flag, true),
            (Some(binding), _, attached) => match self.value(&flag, attached, Some(binding)) {
                Some(value) if self.schema[binding.field].as_array().is_some() => {
                    self.lists.entry(&binding.path).or_insert((flag, Vec::new())).1.push(value)
                }
                Some(value) => self.layers.push(Layer::at(&binding.path, value, flag.span, origin(&flag))),
                None => {}
            },
            (None, Some(binding), None) => self.switch(binding, &flag, false),
            (None, Some(binding), Some(value)) => {
                self.notes.secrets.veil(&value);
                self.report(
                    Finding::new(Code::BadFlag, flag.span, text!("`{}` takes no value", phrase(name)))
                        .path(binding.path.clone()),
                    &flag,
                );
            }
            (None, None, attached) if name == JSON_FLAG => self.json_values(&flag, attached),
            (None, None, attached) => self.unknown(&flag, attached),
        }
    }

    fn is_switch(&self, binding: &Binding) -> bool {
        matches!(self.schema[binding.field].kind, Kind::Bool)
    }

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
        let looks_like_value = |word: &&Node| {
            word.as_str().is_some_and(|text| ["true", "false"].iter().any(|value| text.eq_ignore_ascii_case(value)))
        };
        if let Some(word) = self.rest.next_if(looks_like_value) {
            let finding = Finding::new(
                Code::AmbiguousFlag,
                word.span,
                text!("`{}` takes no separate value, so this word is passed over", flag),
            );
            self.report(
                finding
                    .path(binding.path.clone())
                    .help(text!("join them with `=`, as in `{}=false`", phrase(&binding.flags[0]))),
                flag,
            );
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
        let is_known = |text: &str| {
            text == "--"
                || [text, &text.replacen("--no-", "--", 1)]
                    .iter()
                    .any(|text| self.schema.bindings.flag(text.split('=').next().unwrap_or(text)).is_some())
        };
        if let Some(word) = self.rest.next_if(|word| !word.as_str().is_some_and(is_known)) {
            self.notes.secrets.veil(word);
        }
        let path = binding.map_or_else(|| KeyPath::of_key(&flag.name), |binding| binding.path.clone());
        let finding = Finding::new(Code::BadFlag, flag.span, text!("`{}` needs a value", flag)).path(path);
        let finding = finding
            .help(text!("write `{} VALUE`, or `{}=VALUE` if the value starts with a dash", flag, flag))
            .origin(origin(flag));
        self.notes.faulty.insert(flag.span);
        self.notes.findings.push(finding);
        binding.map(|_| Node::provided(flag.span))
    }

    fn json_values(&mut self, flag: &Key, attached: Option<Node>) {
        let Some(word) = self.value(flag, attached, None) else { return };
        let root = json_in_text(&word).filter(|root| root.as_map().is_some());
        match root.or((word.form == Form::Provided).then(|| word.clone())) {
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
        attached.inspect(|value| self.notes.secrets.veil(value));
        if flag.name.contains(UNKNOWN) {
            return;
        }
        // One word may hold both a flag and its value, as in `"--seed abc"`.
        let name = flag.name.split([' ', '\t', '\n', ':']).next().unwrap_or_default();
        let span = if flag.span.len() == flag.name.len() { flag.span.part(0..name.len()) } else { flag.span };
        let untold = if span.len() == name.len() { flag.span.part(name.len()..flag.span.len()) } else { flag.span };
        self.notes.secrets.veiled.extend(Some(untold).filter(|span| !span.is_empty()));
        self.notes.secrets.name(&Key::new(name, span));
        let help = match self.schema.bindings.flag(name) {
            Some(_) => text!("give the flag and its value as two words, or join them with `=`"),
            None => suggest::hint(name, self.schema.bindings.flags(), "flags").into(),
        };
        self.report(
            Finding::new(Code::UnknownFlag, span, "the service has no such flag")
                .path(KeyPath::of_key(name))
                .help(help),
            &Key::new(name, span),
        );
    }

    fn report(&mut self, finding: Finding, flag: &Key) {
        self.notes.findings.push(finding.origin(origin(flag)));
    }
}

fn is_flag(text: &str) -> bool {
    text.len() > 1 && text.starts_with('-') && !text.starts_with("---") && Number::from_decimal(text).is_none()
}

fn origin(flag: &Key) -> Origin {
    Origin::named(OriginKind::Args, &flag.name)
}
