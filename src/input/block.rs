//! Reads a map of the project file, such as a target, together with the maps that it extends.

use indexmap::IndexMap;

use super::PROJECT;
use super::files::{FileRef, Finder, Listing};
use crate::diagnostic::{Checked, Finding, text};
use crate::parse::Store;
use crate::schema::known::Known;
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key, Node};

/// A map of the project file, over those that it extends. Lists add up, and of single values the last holds.
pub struct Block<'a> {
    /// The maps in order of precedence: those that are extended come first.
    pub maps: Vec<&'a Node>,
    /// Where the block's name is last written.
    pub span: Span,
}

impl<'a> Block<'a> {
    /// Gives the value of `key` in each map that has one.
    pub fn all(&self, key: &'static str) -> impl Iterator<Item = &'a Node> {
        self.maps.iter().filter_map(move |node| node.get(key))
    }

    /// Reads the value of `key` that holds, if there is one.
    pub fn last<T>(&self, key: &'static str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<Option<T>> {
        self.all(key).last().map(|node| read(PROJECT, node)).transpose()
    }

    /// Joins the lists of names under `key`.
    pub fn names(&self, key: &'static str) -> Checked<Vec<Key>> {
        let mut names = Vec::new();
        for list in self.all(key) {
            names.extend(PROJECT.names(list)?);
        }
        Ok(names)
    }

    /// Joins the lists of files under `key`, with their globs expanded.
    pub fn files(
        &self,
        key: &'static str,
        finder: Finder<'_>,
        listing: Listing,
        faults: &mut Vec<Finding>,
    ) -> Checked<Vec<FileRef>> {
        let mut files = Vec::new();
        for list in self.all(key) {
            files.extend(finder.expand(list, listing, faults)?);
        }
        Ok(files)
    }

    /// Reads the value of a key that must be there.
    pub fn needed<T>(&self, key: &'static str, read: impl FnOnce(Shape, &'a Node) -> Checked<T>) -> Checked<T> {
        match self.last(key, read)? {
            Some(value) => Ok(value),
            None => PROJECT.refuse(self.span, text!("`{}` is missing here", key)).fail(),
        }
    }

    /// Merges the maps of variables under `key`. Each value is the text that is written, so `1.10` stays so.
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

    /// Gives the block under `key`, if any of the maps has one. `keys` are those that it may have. If the first of
    /// them is `path`, a string may stand for the whole block.
    pub fn inner(&self, key: &'static str, keys: &[Known]) -> Checked<Option<Self>> {
        let Some(last) = self.maps.iter().rev().find_map(|node| node.entry(key)) else { return Ok(None) };
        let takes_string = keys.first().is_some_and(|first| first.name == "path");

        let maps = Vec::from_iter(self.all(key));
        for node in &maps {
            let is_shorthand = takes_string && node.as_str().is_some();
            if !is_shorthand {
                PROJECT.known(node, keys)?;
            }
        }
        Ok(Some(Self { maps, span: last.key.span }))
    }
}
