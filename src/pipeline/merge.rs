//! Says which layers have a say in each member of an object and each item of a list.
//!
//! `resolve` calls this for every container, and then resolves each child. Nothing here converts or reports.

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

/// What all layers say about one value, the strongest first.
pub type Candidates<'n> = SmallVec<[Candidate<'n>; 2]>;

/// The candidates for each key of an object.
pub struct Members<'n> {
    /// These follow the order of the object's fields.
    pub declared: Vec<Candidates<'n>>,
    /// The keys that are no declared field, in the order of the weakest layer that has them.
    pub others: ByKey<'n>,
}

type ByKey<'n> = IndexMap<&'n EcoString, Candidates<'n>, foldhash::fast::RandomState>;

impl Candidate<'_> {
    pub fn given(self) -> Given {
        Given { value: self.node.span, key: self.key, layer: self.layer }
    }

    /// The same candidate with another value, such as the map that was read out of its text.
    pub fn with(self, node: &Node) -> Candidate<'_> {
        Candidate { node, ..self }
    }

    fn of_entry(self, Entry { key, node }: &Entry) -> Candidate<'_> {
        Candidate { node, key: key.span, layer: self.layer }
    }
}

/// Merges `maps` key by key. A map whose value isn't known here may hold any of the fields.
pub fn members<'n>(object: &Object, maps: &[Candidate<'n>], is_unknown: impl Fn(&Node) -> bool) -> Members<'n> {
    let mut declared = Vec::from_iter(std::iter::repeat_with(Candidates::new).take(object.fields.len()));
    let mut has_others = false;

    for map in maps {
        if is_unknown(map.node) {
            for candidates in &mut declared {
                candidates.push(*map);
            }
            continue;
        }
        let mut next = 0;
        for entry in map.node.entries() {
            match field_index(object, &entry.key.name, next) {
                Some(index) => {
                    declared[index].push(map.of_entry(entry));
                    next = index + 1;
                }
                None => has_others = true,
            }
        }
    }

    let others = if has_others { undeclared(object, maps, is_unknown) } else { ByKey::default() };
    Members { declared, others }
}

/// The position of the field `name`. Files mostly keep the schema's order, so trying `guess` first spares a hash.
#[inline]
fn field_index(object: &Object, name: &EcoString, guess: usize) -> Option<usize> {
    match object.fields.get_index(guess) {
        Some((guessed, _)) if guessed == name => Some(guess),
        _ => object.fields.get_index_of(name),
    }
}

fn undeclared<'n>(object: &Object, maps: &[Candidate<'n>], is_unknown: impl Fn(&Node) -> bool) -> ByKey<'n> {
    // Starting from the weakest map gives the keys their order, but leaves each key's candidates backwards.
    let mut others = ByKey::default();
    for map in maps.iter().rev().filter(|map| !is_unknown(map.node)) {
        for entry in map.node.entries() {
            if !object.fields.contains_key(&entry.key.name) {
                others.entry(&entry.key.name).or_default().push(map.of_entry(entry));
            }
        }
    }
    for candidates in others.values_mut() {
        candidates.reverse();
    }
    others
}

/// The candidates for each item of a list.
#[derive(Default)]
pub struct Items<'n> {
    pub items: Vec<Candidates<'n>>,
    /// How many of the lists had a part.
    pub used: usize,
    /// An item that is set by an index with none before it, where gaps don't close up.
    pub after_gap: Option<Candidate<'n>>,
}

/// Where an item goes in the merged list, which is sorted by this.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    /// Lists that follow one another have a section each. Lists that overlay one another share one.
    section: usize,
    index: usize,
}

/// Merges `lists`, which are arrays or items set by index, the strongest first.
///
/// `kind_of` tells what kind of source a layer is.
pub fn items<'n>(policy: Lists, lists: &[Candidate<'n>], kind_of: impl Fn(usize) -> OriginKind) -> Items<'n> {
    let used = count_used(policy, lists, &kind_of);

    let mut slots = BTreeMap::<Slot, Candidates<'n>>::new();
    for (rank, list) in lists[..used].iter().enumerate() {
        let section = match policy {
            Lists::Append => used - rank,
            // The default's items come before all that the sources give.
            Lists::ByIndex => usize::from(kind_of(list.layer) != OriginKind::Default),
            Lists::Replace | Lists::BySource => 0,
        };
        for (index, node) in list.node.items().iter().enumerate() {
            let item = Candidate { node, key: node.span, layer: list.layer };
            slots.entry(Slot { section, index }).or_default().push(item);
        }
        for entry in list.node.entries() {
            if let Ok(index) = entry.key.name.parse() {
                slots.entry(Slot { section, index }).or_default().push(list.of_entry(entry));
            }
        }
    }

    let after_gap = match policy {
        Lists::Replace | Lists::BySource => first_after_gap(&slots),
        Lists::Append | Lists::ByIndex => None,
    };
    Items { items: slots.into_values().collect(), used, after_gap }
}

/// How many of `lists`, counting from the strongest, have a part in the result. The strongest always has.
fn count_used(policy: Lists, lists: &[Candidate<'_>], kind_of: impl Fn(usize) -> OriginKind) -> usize {
    let indexed = lists.iter().take_while(|list| list.node.form == Form::Indexed);
    let count = match policy {
        // Items that are set by index change the first whole list under them.
        Lists::Replace => indexed.count() + 1,
        // All variables are one source, but each file is its own.
        Lists::BySource => match kind_of(lists[0].layer) {
            OriginKind::File => 1,
            strongest => indexed.take_while(|list| kind_of(list.layer) == strongest).count(),
        },
        Lists::Append => lists.iter().take_while(|list| kind_of(list.layer) != OriginKind::Default).count(),
        Lists::ByIndex => lists.len(),
    };
    count.clamp(1, lists.len())
}

fn first_after_gap<'n>(slots: &BTreeMap<Slot, Candidates<'n>>) -> Option<Candidate<'n>> {
    for (position, (slot, candidates)) in slots.iter().enumerate() {
        if slot.index != position {
            return Some(candidates[0]);
        }
    }
    None
}
