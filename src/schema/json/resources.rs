//! Keeps a compiled schema's documents as trees with spans, and follows references between them.
//!
//! The validator has its own copy, without spans. This one is for pointing into a schema and reading its annotations.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use url::Url;

use super::lenient::{Holds, holds};
use crate::tree::{Entry, Key, Node, Value};

/// A schema, and the URL that its references start from.
#[derive(Clone)]
pub struct Subschema {
    pub base: Arc<Url>,
    pub node: Node,
}

impl Subschema {
    pub fn root(url: &Url, node: &Node) -> Self {
        Self { base: Arc::new(url.clone()), node: node.clone() }.child(node)
    }

    /// A schema inside this one. Its `$id`, if it has one, moves the base.
    pub fn child(&self, node: &Node) -> Self {
        let base = if let Some(id) = id_of(node)
            && !id.starts_with('#')
            && let Ok(url) = self.base.join(id)
        {
            Arc::new(without_fragment(&url))
        } else {
            Arc::clone(&self.base)
        };
        Self { base, node: node.clone() }
    }

    /// The URLs that its `$id` and its anchors give it.
    fn names(&self) -> Vec<String> {
        let id = id_of(&self.node);
        let anchors = ["$anchor", "$dynamicAnchor"].into_iter().filter_map(|keyword| self.node.get(keyword)?.as_str());
        // Older drafts write an anchor as an `$id` that is only a fragment.
        let anchors = anchors.chain(id.and_then(|id| id.strip_prefix('#')));

        let mut names = Vec::from_iter(anchors.map(|anchor| format!("{}#{anchor}", self.base)));
        if id.is_some() {
            names.push(self.base.to_string());
        }
        names
    }

    /// The one schema under `keyword`, or each in its list.
    pub fn under(&self, keyword: &str) -> impl Iterator<Item = Self> {
        self.node.get(keyword).map_or(&[][..], Node::one_or_many).iter().map(|node| self.child(node))
    }
}

/// All the documents that make up one schema.
pub struct Resources {
    /// The root document comes first.
    pub(super) documents: Vec<(Url, Node)>,
    by_url: OnceLock<HashMap<String, Subschema>>,
    declares_secrets: OnceLock<bool>,
}

impl Resources {
    pub(super) fn new(documents: Vec<(Url, Node)>) -> Self {
        Self { documents, by_url: OnceLock::new(), declares_secrets: OnceLock::new() }
    }

    pub fn root(&self) -> Subschema {
        Subschema::root(&self.documents[0].0, &self.documents[0].1)
    }

    pub fn count_subschemas(&self) -> usize {
        self.count(|_| true)
    }

    pub fn declares_secrets(&self) -> bool {
        *self.declares_secrets.get_or_init(|| self.count(declares_secret) > 0)
    }

    fn count(&self, is_counted: fn(&Node) -> bool) -> usize {
        let mut count = 0;
        for (url, node) in &self.documents {
            each_subschema(&Subschema::root(url, node), &mut |schema| count += usize::from(is_counted(&schema.node)));
        }
        count
    }

    /// The schema that `reference` leads to from `base`. Its fragment is an anchor or a JSON pointer.
    pub fn resolve(&self, base: &Url, reference: &str) -> Option<Subschema> {
        let (file, fragment) = reference.split_once('#').unwrap_or((reference, ""));
        let url = if file.is_empty() { base.clone() } else { base.join(file).ok()? };
        if !fragment.is_empty() && !fragment.starts_with('/') {
            return self.by_url().get(&format!("{url}#{fragment}")).cloned();
        }
        let document = self.by_url().get(url.as_str())?;
        let (key, node) = follow_pointer(&document.node, &decoded(fragment))?;
        Some(if key.is_some() { document.child(node) } else { Subschema { node: node.clone(), ..document.clone() } })
    }

    /// `start`, and all that `$ref` and `allOf` apply along with it.
    pub fn conjuncts(&self, start: Subschema) -> Vec<Subschema> {
        let mut all = vec![start];
        let mut next = 0;
        while let Some(current) = all.get(next).cloned() {
            let keywords = ["$ref", "$dynamicRef", "$recursiveRef"].into_iter();
            let references = keywords.filter_map(|keyword| current.node.get(keyword)?.as_str());
            let referenced = references.filter_map(|reference| self.resolve(&current.base, reference));
            for found in referenced.chain(current.under("allOf")) {
                // Clones of a node share its entries, so their address tells one schema from another.
                if !all.iter().any(|known| std::ptr::eq(known.node.entries(), found.node.entries())) {
                    all.push(found);
                }
            }
            next += 1;
        }
        all
    }

    /// Every schema that has a URL: the documents, and those with an `$id` or an anchor.
    fn by_url(&self) -> &HashMap<String, Subschema> {
        self.by_url.get_or_init(|| {
            let mut by_url = HashMap::default();
            for (url, node) in &self.documents {
                let root = Subschema::root(url, node);
                by_url.insert(url.to_string(), root.clone());
                each_subschema(&root, &mut |subschema| {
                    for name in subschema.names() {
                        by_url.entry(name).or_insert_with(|| subschema.clone());
                    }
                });
            }
            by_url
        })
    }
}

/// Whether a schema marks its value as a secret.
pub fn declares_secret(schema: &Node) -> bool {
    ["x-sensitive", "writeOnly"].iter().any(|keyword| schema.get(keyword).and_then(Node::as_bool) == Some(true))
        || schema.get("format").and_then(Node::as_str) == Some("password")
}

/// Visits `subschema` and every schema that is written inside it. It follows no references.
pub(super) fn each_subschema(subschema: &Subschema, visit: &mut impl FnMut(&Subschema)) {
    visit(subschema);
    for entry in subschema.node.entries() {
        let inner: Vec<&Node> = match holds(&entry.key.name) {
            Holds::Data => continue,
            Holds::Schemas => entry.node.one_or_many().iter().collect(),
            Holds::NamedSchemas => entry.node.children().collect(),
        };
        for node in inner.into_iter().filter(|node| node.as_map().is_some()) {
            each_subschema(&subschema.child(node), visit);
        }
    }
}

/// The node that a JSON pointer leads to, with its key if it has one.
pub fn follow_pointer<'a>(root: &'a Node, pointer: &str) -> Option<(Option<&'a Key>, &'a Node)> {
    pointer.split('/').skip(1).try_fold((None, root), |(_, node), token| match node.as_array() {
        Some(items) => Some((None, items.get(token.parse::<usize>().ok()?)?)),
        None => node.entry(&token.replace("~1", "/").replace("~0", "~")).map(|entry| (Some(&entry.key), &entry.node)),
    })
}

pub(super) fn without_fragment(url: &Url) -> Url {
    let mut url = url.clone();
    url.set_fragment(None);
    url
}

pub(super) fn decoded(text: &str) -> Cow<'_, str> {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy()
}

/// A schema whose references to other files start from `base`, as far as no `$id` says otherwise.
pub(super) fn rebased(node: &Node, base: &Url) -> Node {
    let value = match &node.value {
        Value::Map(_) if id_of(node).is_some_and(|id| Url::parse(id).is_ok()) => return node.clone(),
        Value::Map(map) => Value::Map(map.entries().iter().map(|entry| rebased_entry(entry, base)).collect()),
        Value::Array(items) => Value::Array(items.iter().map(|item| rebased(item, base)).collect()),
        scalar => scalar.clone(),
    };
    Node { value, ..*node }
}

fn rebased_entry(Entry { key, node }: &Entry, base: &Url) -> Entry {
    let node = if key.name == "$ref"
        && let Some(reference) = node.as_str()
        && !reference.starts_with('#')
        && let Ok(url) = base.join(reference)
    {
        Node { value: Value::String(url.as_str().into()), ..*node }
    } else {
        rebased(node, base)
    };
    Entry { key: key.clone(), node }
}

fn id_of(node: &Node) -> Option<&str> {
    node.get("$id").or_else(|| node.get("id"))?.as_str()
}
