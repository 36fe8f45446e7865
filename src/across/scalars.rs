//! The texts in one of an environment's files, by ids that are the same in another environment's file of that kind.

use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::address::Address;
use crate::diagnostic::credentials;
use crate::parse::Store;
use crate::source::tier::Tier;
use crate::tree::{KeyPath, Node, Segment};

/// A longer text is a script or a document, in which any word may stand.
const LONGEST_TEXT: usize = 300;
/// An object of these kinds holds secrets.
const SECRET_KINDS: [&str; 2] = ["Secret", "SealedSecret"];

#[derive(Default)]
pub struct Scalars {
    by_id: HashMap<String, Node>,
    naming_a_tier: Vec<Scalar>,
}

pub struct Scalar {
    pub id: String,
    pub path: KeyPath,
    pub node: Node,
}

impl Scalar {
    /// Its key, or the name in a `{name, value}` entry.
    pub fn name(&self) -> &str {
        self.id.rsplit('.').find(|name| *name != "value").unwrap_or_default()
    }
}

impl Scalars {
    /// A file that the run has not parsed has none.
    pub fn of(store: &Store, file: &Path) -> Arc<Self> {
        store.share(format!("scalars of {}", file.display()), || {
            let mut scalars = Self::default();
            for root in store.parsed(file).iter().flat_map(|document| &document.roots) {
                let kind = root.get("kind").and_then(Node::as_str).unwrap_or_default();
                if !SECRET_KINDS.contains(&kind) {
                    scalars.add(kind.to_owned(), &KeyPath::default(), root);
                }
            }
            scalars
        })
    }

    pub fn at(&self, id: &str) -> Option<&Node> {
        self.by_id.get(id)
    }

    pub fn naming_a_tier(&self) -> &[Scalar] {
        &self.naming_a_tier
    }

    fn add(&mut self, id: String, path: &KeyPath, node: &Node) {
        for entry in node.entries() {
            self.add(format!("{id}.{}", entry.key.name), &path.with_key(&entry.key.name), &entry.node);
        }
        for (index, item) in node.items().iter().enumerate() {
            // An item is known by its name, unless that differs from one environment to the next.
            let name = item.get("name").and_then(Node::as_str).filter(|name| Tier::all_in(name).is_empty());
            let label = name.map_or(index.to_string(), str::to_owned);
            self.add(format!("{id}.{label}"), &path.with(Segment::Index(index)), item);
        }

        let Some(text) = node.as_str() else { return };
        let scalar = Scalar { id, path: path.clone(), node: node.clone() };
        if credentials::is_credential_name(scalar.name()) {
            return;
        }
        self.by_id.entry(scalar.id.clone()).or_insert(node.clone());
        if !tiers_in(text).is_empty() {
            self.naming_a_tier.push(scalar);
        }
    }
}

/// The tiers that a value names. Prose names none, nor does a URL's user, password or path.
pub fn tiers_in(text: &str) -> Vec<Tier> {
    if text.len() > LONGEST_TEXT || text.contains(' ') || text.starts_with("/dev/") {
        return Vec::new();
    }
    let name = match Address::of_url(text) {
        Some(address) => address.host,
        None if text.contains("://") => return Vec::new(),
        None => text.rsplit('@').next().unwrap_or(text),
    };
    // `.dev` is a top-level domain.
    Tier::all_in(&name.replace(".dev/", "/").trim_end_matches(".dev").replace(".dev:", ":"))
}
