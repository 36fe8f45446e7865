//! What the loaders that read a command line share.

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Severity, suggest};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Layer, Notes};
use crate::loader::row::{CommandLine, Stack};
use crate::parse::words;
use crate::schema::Schema;
use crate::tree::{Key, KeyPath, Node};

/// A word of the command line, split at its first `=`.
pub struct Flag {
    pub key: Key,
    pub value: Option<Node>,
}

impl Flag {
    pub fn of(word: &Node) -> Self {
        let text = word.as_str().unwrap_or_default();
        let equals = text.find('=');
        let name = &text[..equals.unwrap_or(text.len())];
        let value = equals.map(|equals| words::part(word, equals + 1..text.len()));
        Self { key: Key::new(name, words::part(word, 0..name.len()).span), value }
    }

    pub fn origin(&self) -> Origin {
        Origin::named(OriginKind::Args, &self.key.name)
    }

    /// The layer that sets `path` to this flag's `value`.
    pub fn layer(&self, path: &KeyPath, value: &Node, notes: &mut Notes) -> Layer {
        notes.secrets.name(&self.key);
        notes.secrets.under_name(&self.key.name, value);
        let value = value.as_str().map_or(value.clone(), |text| node_of(text, value.span));
        Layer::at(path, value, self.key.span, self.origin())
    }

    /// Warns of an unknown flag that the loader passes over, if it was probably meant for a field.
    pub fn pass_over(&self, schema: &Schema, notes: &mut Notes) {
        let name = &self.key.name;
        let is_name = name.starts_with("--") && !name.contains([' ', '\t', '\n', ':', UNKNOWN]);
        if is_name && let Some(meant) = suggest::nearest(name, schema.bindings.flags()) {
            notes.secrets.name(&self.key);
            let finding = Finding::new(Code::UnknownFlag, self.key.span, "the loader passes over this flag");
            let finding = finding.path(KeyPath::of_key(name)).origin(self.origin()).severity(Severity::Warning);
            notes.report(finding.help(suggest::did_you_mean(meant)));
        }
    }
}

/// Adds the layers of all command lines. `parse` gives the layers of one command line, in its order.
pub fn read(stack: &mut Stack<'_>, parse: fn(&Schema, &[Node], &mut Notes) -> Vec<Layer>) {
    for &CommandLine { words, committed } in stack.command_lines {
        let layers = parse(&stack.service.schema, words, stack.notes);
        stack.arguments.extend(layers.into_iter().rev().map(|layer| Layer { committed, ..layer }));
    }
}

/// A repeated flag's values, with commas between them.
pub fn joined(first: &Node, second: &Node, notes: &mut Notes) -> Node {
    notes.secrets.flow(first, second.span, None);
    let text = |node: &Node| node.value.to_text().unwrap_or(UNKNOWN.to_string().into());
    Node::text(format!("{},{}", text(first), text(second)), second.span)
}
