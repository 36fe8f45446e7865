//! A tree of the paths of a chart's values, in which the paths that are like a given one can be found.

use ecow::EcoString;
use indexmap::IndexMap;

use crate::platform::slips;

/// The step that stands for each item of a list, and for each key of a map.
pub const ANY: &str = "*";
/// Only so many keys of one map are tried, which keeps a search from growing with the size of the values.
const MOST_KEYS_TRIED: usize = 128;

/// The keys that lead from the top of a chart's values to one of them.
pub type ValuePath = Vec<EcoString>;

/// Writes a path as `ingress.hosts[].name`.
pub fn dotted(path: &[EcoString]) -> String {
    path.join(".").replace(".*", "[]")
}

#[derive(Default)]
pub struct PathTree<T> {
    pub value: T,
    pub children: IndexMap<EcoString, PathTree<T>>,
}

/// How one path differs from another. The likeliest mistake comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// The key at this position is spelt a little differently.
    Slip(usize),
    /// It has one key more or less on the way.
    Level,
    /// One key on the way is another.
    Parent,
}

/// A path of a tree that is like the one that was asked about.
pub struct Similar<'t, T> {
    pub path: ValuePath,
    pub likeness: Likeness,
    pub tree: &'t PathTree<T>,
}

impl<T: Default> PathTree<T> {
    pub fn insert(&mut self, path: &[EcoString]) -> &mut Self {
        path.iter().fold(self, |tree, key| tree.children.entry(key.clone()).or_default())
    }
}

impl<T> PathTree<T> {
    pub fn get(&self, path: &[EcoString]) -> Option<&Self> {
        path.iter().try_fold(self, |tree, key| tree.children.get(key))
    }

    /// The subtrees at `path`, where an [`ANY`] in the tree matches each key.
    pub fn matching(&self, path: &[EcoString]) -> Vec<&Self> {
        let mut trees = vec![self];
        for key in path {
            trees = trees.into_iter().flat_map(|tree| tree.children_matching(key)).collect();
        }
        trees
    }

    pub fn children_matching(&self, key: &str) -> impl Iterator<Item = &Self> + use<'_, T> {
        let any = if key == ANY { None } else { self.children.get(ANY) };
        self.children.get(key).into_iter().chain(any)
    }

    /// The paths that are one mistake away from `path`, the likeliest first.
    pub fn similar_to(&self, path: &[EcoString]) -> Vec<Similar<'_, T>> {
        let mut found = Vec::new();
        for (position, own) in path.iter().enumerate() {
            let (before, from_here) = path.split_at(position);
            let after = &from_here[1..];
            if !after.is_empty() && own != ANY {
                self.add_if_there([before, after].concat(), Likeness::Level, &mut found);
            }

            let keys = self.matching(before).into_iter().flat_map(|tree| tree.children.keys());
            for key in keys.filter(|key| *key != ANY).take(MOST_KEYS_TRIED) {
                let key_alone = std::slice::from_ref(key);
                self.add_if_there([before, key_alone, from_here].concat(), Likeness::Level, &mut found);
                if is_slip(own, key) {
                    self.add_if_there([before, key_alone, after].concat(), Likeness::Slip(position), &mut found);
                } else if key != own && own != ANY && !after.is_empty() {
                    self.add_if_there([before, key_alone, after].concat(), Likeness::Parent, &mut found);
                }
            }
        }
        found.sort_by_key(|similar| similar.likeness);
        found
    }

    /// The last key must be there by its name, since any name would match an [`ANY`].
    fn add_if_there<'t>(&'t self, path: ValuePath, likeness: Likeness, found: &mut Vec<Similar<'t, T>>) {
        let Some((last, before)) = path.split_last() else { return };
        if let Some(tree) = self.matching(before).into_iter().find_map(|parent| parent.children.get(last)) {
            found.push(Similar { path, likeness, tree });
        }
    }
}

/// Charts often have a list where one might expect a single value, so a plural counts even for a short key.
fn is_slip(typed: &str, known: &str) -> bool {
    typed.strip_suffix('s') == Some(known) || known.strip_suffix('s') == Some(typed) || slips::is_slip(typed, known)
}
