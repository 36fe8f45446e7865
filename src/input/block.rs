//! A map in the project file, over those that it extends.

use super::PROJECT;
use super::files::{FileRef, Finder, Listing};
use crate::diagnostic::{Checked, Finding, text};
use crate::parse::Store;
use crate::schema::known::Known;
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key, Node};
use indexmap::IndexMap;

pub struct Block<'a> {
    /// The one that is extended first.
    pub maps: Vec<&'a Node>,
    /// Its name, where it is last written.
    pub span: Span,
}

impl<'a> Block<'a> {
    pub fn all(&self, key: &'static str) -> impl Iterator<Item = &'a Node> {
        self.maps.iter().filter_map(move |node| node.get(key))
    }

    pub fn last<T>(&self, key: &'static str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<Option<T>> {
        self.all(key).last().map(|node| read(PROJECT, node)).transpose()
    }

    pub fn names(&self, key: &'static str) -> Checked<Vec<Key>> {
        Ok(self.all(key).map(|names| PROJECT.names(names)).collect::<Checked<Vec<_>>>()?.concat())
    }

    pub fn files(
        &self,
        key: &'static str,
        finder: Finder<'_>,
        listing: Listing,
        faults: &mut Vec<Finding>,
    ) -> Checked<Vec<FileRef>> {
        Ok(self.all(key).map(|entries| finder.expand(entries, listing, faults)).collect::<Checked<Vec<_>>>()?.concat())
    }

    pub fn needed<T>(&self, key: &'static str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<T> {
        self.last(key, read)?.map_or_else(|| PROJECT.refuse(self.span, text!("`{}` is missing here", key)).fail(), Ok)
    }

    /// Variables as they are written: `1.10` stays so.
    pub fn variables(&self, key: &'static str, store: &Store) -> Checked<Vec<Entry>> {
        let mut variables = IndexMap::new();
        for written in self.all(key) {
            for Entry { key, node } in PROJECT.map(written)? {
                if node.is_container() {
                    return PROJECT.expected(node, "text; put it in quotes");
                }
                variables.insert(&key.name, Entry { key: key.clone(), node: store.as_text(node) });
            }
        }
        Ok(variables.into_values().collect())
    }

    /// The block under `key`, if any of the maps has one. If its first key is `path`, that may stand alone.
    pub fn inner(&self, key: &'static str, keys: &[Known]) -> Checked<Option<Self>> {
        let is_short = |node: &Node| node.as_str().is_some() && keys.first().is_some_and(|first| first.name == "path");
        let maps = self
            .all(key)
            .map(|node| if is_short(node) { Ok(node) } else { PROJECT.known(node, keys).map(|_| node) })
            .collect::<Checked<_>>()?;
        Ok(self.maps.iter().rev().find_map(|node| node.entry(key)).map(|entry| Self { maps, span: entry.key.span }))
    }
}
