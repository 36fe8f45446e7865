//! Lists of files that many targets read, such as a cluster's manifests. Each is held once, however many read it.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;

/// A set of such lists. Each is known by its address, so that adding one again costs nothing.
#[derive(Clone, Default)]
pub struct SharedFiles(HashMap<usize, Arc<[PathBuf]>>);

impl SharedFiles {
    pub fn of(list: &Arc<[PathBuf]>) -> Self {
        Self(HashMap::from_iter([(list.as_ptr().addr(), Arc::clone(list))]))
    }

    pub fn absorb(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    pub fn iter(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.values().flat_map(|list| list.iter())
    }
}

impl FromIterator<Self> for SharedFiles {
    fn from_iter<I: IntoIterator<Item = Self>>(all: I) -> Self {
        Self(all.into_iter().flat_map(|each| each.0).collect())
    }
}
