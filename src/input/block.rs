//! A map in the project file, over those that it extends.

use super::PROJECT;
use super::files::{FileRef, Finder, Listing};
use crate::diagnostic::{Checked, Finding};
use crate::schema::known::Known;
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};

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

    /// The block under `key`, if any of the maps has one.
    pub fn inner(&self, key: &'static str, keys: &[Known]) -> Checked<Option<Self>> {
        let maps = self.all(key).map(|node| PROJECT.known(node, keys).map(|_| node)).collect::<Checked<_>>()?;
        Ok(self.maps.iter().rev().find_map(|node| node.entry(key)).map(|entry| Self { maps, span: entry.key.span }))
    }
}
