//! The way from the root to a value, written `servers[1].mode`.

use std::fmt;

use ecow::EcoString;

use super::Node;

/// One step of a path: into a map by a key, or into an array by an index.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Segment {
    Key(EcoString),
    Index(usize),
}

impl Segment {
    /// Takes this step from `node`.
    pub fn within<'a>(&self, node: &'a Node) -> Option<&'a Node> {
        match self {
            Self::Key(name) => node.get(name),
            Self::Index(index) => node.items().get(*index),
        }
    }
}

/// The steps from the root to a value. The root's own path is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct KeyPath(pub Vec<Segment>);

impl KeyPath {
    pub fn of_key(name: &str) -> Self {
        Self(vec![Segment::Key(name.into())])
    }

    pub fn with_key(&self, name: &str) -> Self {
        self.with(Segment::Key(name.into()))
    }

    pub fn with(&self, segment: Segment) -> Self {
        Self(self.0.iter().cloned().chain([segment]).collect())
    }

    /// Its keys, cut where loaders cut them, so that `a.b: 1` and `a: {b: 1}` have the same names.
    pub fn names(&self) -> Vec<&str> {
        self.keys().flat_map(|key| key.split(['.', ':'])).collect()
    }

    pub fn keys(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.0.iter().filter_map(|segment| if let Segment::Key(name) = segment { Some(name.as_str()) } else { None })
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, segment) in self.0.iter().enumerate() {
            match segment {
                Segment::Key(name) if depth == 0 => write!(out, "{name}")?,
                Segment::Key(name) => write!(out, ".{name}")?,
                Segment::Index(index) => write!(out, "[{index}]")?,
            }
        }
        Ok(())
    }
}
