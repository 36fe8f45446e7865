//! The values that lie under a source which cfglint can't read, such as a Spring config server.
//!
//! That source may override any of them, so their settings are only known to be provided. An edit to one is a change
//! all the same, and `diff --since` lists it.

use indexmap::IndexMap;

use super::values::{Raw, Row, Secrecy, Values};
use super::{MASK, Masker};
use crate::input::Layer;
use crate::run::Trace;
use crate::tree::{Form, KeyPath, Node};

/// A value in a file, with the layer that holds it.
struct Leaf<'a> {
    node: &'a Node,
    layer: &'a Layer,
}

impl Masker<'_> {
    /// Replaces each row that an unread source gives with rows for what is written under it, if anything is.
    pub(super) fn uncover(&self, trace: &Trace, also_secret: &Secrecy, values: &mut Values) {
        for row in std::mem::take(&mut values.rows) {
            let leaves = leaves_under(trace, &row);
            if leaves.is_empty() {
                values.rows.push(row);
                continue;
            }
            let is_in_secret = values.secrecy.covers(&row);
            for (path, leaf) in leaves {
                let is_secret = is_in_secret || also_secret.paths.contains(&path);
                let row = self.underlying_row(path, &leaf, is_secret);
                if row.value == MASK {
                    values.secrecy.add(&row);
                }
                values.rows.push(row);
            }
        }
    }

    fn underlying_row(&self, path: KeyPath, &Leaf { node, layer }: &Leaf<'_>, is_secret: bool) -> Row {
        Row {
            path: self.path(&path),
            value: self.json(node, is_secret || self.names.hides_path(&path, Some(node))),
            source: self.place_in_repository(node.span, &layer.origin),
            via: Vec::new(),
            overrode: Vec::new(),
            raw: Raw { path, value: node.clone(), variable: None, is_variable: false },
        }
    }
}

fn leaves_under<'a>(trace: &'a Trace, row: &Row) -> IndexMap<KeyPath, Leaf<'a>> {
    let mut leaves = IndexMap::new();
    if row.raw.value.form != Form::Provided || row.is_variable() {
        return leaves;
    }
    let is_its_source = |layer: &Layer| layer.root.form == Form::Provided && layer.root.span == row.raw.value.span;
    for layer in trace.layers.iter().skip_while(|layer| !is_its_source(layer)) {
        if let Some(node) = row.raw.path.0.iter().try_fold(&layer.root, |node, segment| segment.within(node)) {
            add_leaves(row.raw.path.clone(), Leaf { node, layer }, &mut leaves);
        }
    }
    leaves
}

/// The strongest layer comes first, and keeps its values.
fn add_leaves<'a>(path: KeyPath, leaf: Leaf<'a>, leaves: &mut IndexMap<KeyPath, Leaf<'a>>) {
    for entry in leaf.node.entries() {
        add_leaves(path.with_key(&entry.key.name), Leaf { node: &entry.node, layer: leaf.layer }, leaves);
    }
    if leaf.node.as_map().is_none() {
        leaves.entry(path).or_insert(leaf);
    }
}
