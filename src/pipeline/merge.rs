//! Which layers have a say in each value. Nothing here converts or reports.

use std::collections::BTreeMap;

use ecow::EcoString;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::setting::Given;
use crate::diagnostic::OriginKind;
use crate::loader::Lists;
use crate::schema::Object;
use crate::source::Span;
use crate::tree::{Entry, Form, Node};

/// What one layer says about a value.
#[derive(Clone, Copy)]
pub struct Candidate<'n> {
    pub node: &'n Node,
    pub key: Span,
    pub layer: usize,
}

/// The highest first.
pub type Candidates<'n> = SmallVec<[Candidate<'n>; 2]>;

pub struct Members<'n> {
    /// In the order of the object's fields.
    pub declared: Vec<Candidates<'n>>,
    /// In the order of the lowest layer that has them.
    pub others: IndexMap<&'n EcoString, Candidates<'n>, foldhash::fast::RandomState>,
}

impl Candidate<'_> {
    pub fn given(self) -> Given {
        Given { value: self.node.span, key: self.key, layer: self.layer }
    }

    pub fn with(self, node: &Node) -> Candidate<'_> {
        Candidate { node, ..self }
    }

    fn of_entry(self, Entry { key, node }: &Entry) -> Candidate<'_> {
        Candidate { node, key: key.span, layer: self.layer }
    }
}

/// Objects merge key by key. One whose value isn't known here may hold any of the fields.
pub fn members<'n>(object: &Object, maps: &[Candidate<'n>], is_unknown: impl Fn(&Node) -> bool) -> Members<'n> {
    let mut declared = Vec::from_iter(std::iter::repeat_with(Candidates::new).take(object.fields.len()));
    let mut has_others = false;
    for map in maps {
        if is_unknown(map.node) {
            declared.iter_mut().for_each(|candidates| candidates.push(*map));
            continue;
        }
        let mut next = 0;
        for entry in map.node.entries() {
            // Files mostly keep the schema's order, which spares a hash.
            let is_next = object.fields.get_index(next).is_some_and(|(name, _)| *name == entry.key.name);
            match if is_next { Some(next) } else { object.fields.get_index_of(&entry.key.name) } {
                Some(index) => {
                    declared[index].push(map.of_entry(entry));
                    next = index + 1;
                }
                None => has_others = true,
            }
        }
    }
    let mut others = IndexMap::<_, Candidates<'n>, _>::default();
    for map in maps.iter().rev().filter(|map| has_others && !is_unknown(map.node)) {
        for entry in map.node.entries().iter().filter(|entry| !object.fields.contains_key(&entry.key.name)) {
            others.entry(&entry.key.name).or_default().push(map.of_entry(entry));
        }
    }
    others.values_mut().for_each(|candidates| candidates.reverse());
    Members { declared, others }
}

/// A list's items, each with all that speak for it.
#[derive(Default)]
pub struct Items<'n> {
    pub items: Vec<Candidates<'n>>,
    /// How many of the lists had a part.
    pub merged: usize,
    /// An item that is set by an index with none before it, where gaps don't close up.
    pub after_gap: Option<Candidate<'n>>,
}

/// `lists` are arrays and indexed items, the highest first. `kind_of` tells a layer's kind of source.
pub fn items<'n>(policy: Lists, lists: &[Candidate<'n>], kind_of: impl Fn(usize) -> OriginKind) -> Items<'n> {
    let is_indexed = |list: &&Candidate<'_>| list.node.form == Form::Indexed;
    let is_given = |list: &&Candidate<'_>| kind_of(list.layer) != OriginKind::Default;
    let is_same_source = |list: &&Candidate<'_>| {
        kind_of(list.layer) == kind_of(lists[0].layer) && kind_of(list.layer) != OriginKind::File
    };
    let merged = match policy {
        Lists::Replace => lists.iter().take_while(is_indexed).count() + 1,
        Lists::BySource => lists.iter().take_while(|list| is_indexed(list) && is_same_source(list)).count(),
        Lists::Append => lists.iter().take_while(is_given).count(),
        Lists::ByIndex => lists.len(),
    };
    let lists = &lists[..merged.clamp(1, lists.len())];
    // By the run that an item belongs to, and its index there.
    let mut by_index = BTreeMap::<(usize, usize), Candidates<'n>>::new();
    for (rank, list) in lists.iter().enumerate() {
        let run = match policy {
            Lists::Append => lists.len() - rank,
            Lists::ByIndex => usize::from(is_given(&list)),
            Lists::Replace | Lists::BySource => 0,
        };
        let whole = list.node.items().iter().enumerate().map(|(index, node)| (index, node, node.span));
        let indexed =
            list.node.entries().iter().filter_map(|Entry { key, node }| Some((key.name.parse().ok()?, node, key.span)));
        for (index, node, key) in whole.chain(indexed) {
            by_index.entry((run, index)).or_default().push(Candidate { node, key, layer: list.layer });
        }
    }
    let has_gaps = matches!(policy, Lists::Replace | Lists::BySource);
    let after_gap = by_index.iter().enumerate().find(|(position, ((_, index), _))| has_gaps && position != index);
    let after_gap = after_gap.map(|(_, (_, item))| item[0]);
    Items { items: by_index.into_values().collect(), merged: lists.len(), after_gap }
}
