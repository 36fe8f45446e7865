//! Builds a tree from flat, dotted names, for INI and `.properties`.

use ecow::EcoString;
use indexmap::IndexMap;

use super::reader::{MAX_DEPTH, Reader};
use crate::diagnostic::Checked;
use crate::source::Span;
use crate::source::strings::range_in;
use crate::tree::{Entry, Key, KeyPath, Map, Node, Segment, Value};

/// A name may have both a value and children (`log=info`, `log.file=x`).
#[derive(Default)]
pub struct Nest {
    children: IndexMap<EcoString, (Span, Nest)>,
    value: Option<Node>,
    list: Vec<Node>,
}

impl Nest {
    /// The place for `path`, made if it is new.
    pub fn at(&mut self, reader: &Reader<'_>, path: &[Key]) -> Checked<&mut Self> {
        if let Some(deepest) = path.get(MAX_DEPTH) {
            return reader.too_deep(deepest.span.start as usize, MAX_DEPTH);
        }
        Ok(path.iter().fold(self, |nest, key| {
            &mut nest.children.entry(key.name.clone()).or_insert_with(|| (key.span, Self::default())).1
        }))
    }

    pub fn set(&mut self, reader: &mut Reader<'_>, path: &[Key], node: Node) -> Checked<()> {
        let Some((key, parents)) = path.split_last() else { return Ok(()) };
        if let Some(earlier) = self.at(reader, path)?.value.replace(node) {
            let first = Key::new(key.name.clone(), self.at(reader, parents)?.children[&key.name].0);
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

    /// The children of a name that has a value stay beside it, under their dotted names.
    fn flatten_into(self, entries: &mut Vec<Entry>, prefix: &str) {
        for (name, (span, mut child)) in self.children {
            let key = Key::new(ecow::eco_format!("{prefix}{name}"), span);
            let mut values: Vec<Node> = child.value.take().into_iter().collect();
            if let Some(first) = child.list.first().map(|item| item.span) {
                values = vec![Node::new(Value::Array(values.into_iter().chain(child.list.drain(..)).collect()), first)];
            }
            match values.pop() {
                Some(node) => {
                    let prefix = format!("{}.", key.name);
                    entries.push(Entry { key, node });
                    child.flatten_into(entries, &prefix);
                }
                None => entries.push(Entry { key, node: child.finish(span) }),
            }
        }
    }
}

/// The parts of a dotted name. Each has its own span if the name is spelt without escapes.
pub fn split_dotted(name: &str, span: Span) -> Vec<Key> {
    let part_span = |part| if span.len() == name.len() { span.part(range_in(name, part)) } else { span };
    name.split('.').take(MAX_DEPTH + 1).map(|part| Key::new(part, part_span(part))).collect()
}
