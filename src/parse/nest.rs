//! Builds a tree from flat, dotted names, for INI and `.properties`.

use ecow::EcoString;
use indexmap::IndexMap;

use super::reader::{MAX_DEPTH, Reader};
use crate::diagnostic::Checked;
use crate::source::Span;
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, KeyPath, Map, Node, Segment, Value};

/// What has been set at one dotted name so far. A name may have both a value and children (`log=info`, `log.file=x`).
#[derive(Default)]
pub struct Nest {
    children: IndexMap<EcoString, Child>,
    value: Option<Node>,
    /// The items of INI's `name[] = item` lines.
    list: Vec<Node>,
}

struct Child {
    /// Where its name is first written.
    span: Span,
    nest: Nest,
}

impl Nest {
    /// Finds the nest at `path`, and makes it if it is new.
    pub fn at(&mut self, reader: &Reader<'_>, path: &[Key]) -> Checked<&mut Self> {
        if let Some(deepest) = path.get(MAX_DEPTH) {
            return reader.too_deep(deepest.span.start as usize, MAX_DEPTH);
        }
        let mut nest = self;
        for key in path {
            let child = nest.children.entry(key.name.clone());
            nest = &mut child.or_insert_with(|| Child { span: key.span, nest: Self::default() }).nest;
        }
        Ok(nest)
    }

    /// Sets the value at `path`, and reports it if there was one already.
    pub fn set(&mut self, reader: &mut Reader<'_>, path: &[Key], node: Node) -> Checked<()> {
        let Some((key, parents)) = path.split_last() else { return Ok(()) };
        if let Some(earlier) = self.at(reader, path)?.value.replace(node) {
            let first = Key::new(key.name.clone(), self.at(reader, parents)?.children[&key.name].span);
            let names = KeyPath(path.iter().map(|key| Segment::Key(key.name.clone())).collect());
            reader.repeated(Entry { key: first, node: earlier }, key, names);
        }
        Ok(())
    }

    pub fn push(&mut self, node: Node) {
        self.list.push(node);
    }

    pub fn finish(self, span: Span) -> Node {
        let mut entries = Vec::new();
        self.flatten_into(&mut entries, "");
        Node::new(Value::Map(Map::new(entries.into_iter())), span)
    }

    /// Adds an entry for each child. The children of a name that has a value stay beside it, under their dotted names.
    fn flatten_into(self, entries: &mut Vec<Entry>, prefix: &str) {
        for (name, Child { span, mut nest }) in self.children {
            let key = Key::new(ecow::eco_format!("{prefix}{name}"), span);
            match nest.take_value() {
                Some(node) => {
                    let prefix = format!("{}.", key.name);
                    entries.push(Entry { key, node });
                    nest.flatten_into(entries, &prefix);
                }
                None => entries.push(Entry { key, node: nest.finish(span) }),
            }
        }
    }

    /// If a name has both a value and a list, the value becomes the list's first item.
    fn take_value(&mut self) -> Option<Node> {
        let value = self.value.take();
        let Some(first_item) = self.list.first() else { return value };
        let span = first_item.span;
        Some(Node::new(Value::Array(value.into_iter().chain(self.list.drain(..)).collect()), span))
    }
}

/// Splits a dotted name into keys. Each has its own span if the name is spelled without escapes.
pub fn split_dotted(name: &str, span: Span) -> Vec<Key> {
    let is_verbatim = span.len() == name.len();
    // One part past the limit is enough for the name to be refused.
    let parts = name.split('.').take(MAX_DEPTH + 1);
    parts.map(|part| Key::new(part, if is_verbatim { span.part(range_in(name, part)) } else { span })).collect()
}
