//! Which layers have a say in each value. Nothing here converts or reports.

use ecow::EcoString;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::setting::Given;
use crate::schema::Object;
use crate::source::Span;
use crate::tree::{Entry, Node};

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
    pub others: IndexMap<&'n EcoString, Candidates<'n>>,
}

impl Candidate<'_> {
    pub fn given(self) -> Given {
        Given { value: self.node.span, key: self.key, layer: self.layer }
    }

    pub fn with(self, node: &Node) -> Candidate<'_> {
        Candidate { node, ..self }
    }
}

/// Objects merge key by key. One whose value isn't known here may hold any of the fields.
pub fn members<'n>(object: &Object, maps: &[Candidate<'n>], is_unknown: impl Fn(&Node) -> bool) -> Members<'n> {
    let (mut declared, mut others) =
        (vec![Candidates::new(); object.fields.len()], IndexMap::<_, Candidates<'n>>::new());
    for map in maps.iter().rev() {
        if is_unknown(map.node) {
            declared.iter_mut().for_each(|candidates| candidates.push(*map));
            continue;
        }
        let mut next = 0;
        for Entry { key, node } in map.node.entries() {
            // Files mostly keep the schema's order, which spares a hash.
            let is_next = object.fields.get_index(next).is_some_and(|(name, _)| *name == key.name);
            let index = if is_next { Some(next) } else { object.fields.get_index_of(&key.name) };
            next = index.map_or(next, |index| index + 1);
            let candidates = index.map_or_else(|| others.entry(&key.name).or_default(), |index| &mut declared[index]);
            candidates.push(Candidate { node, key: key.span, layer: map.layer });
        }
    }
    declared.iter_mut().chain(others.values_mut()).for_each(|candidates| candidates.reverse());
    Members { declared, others }
}
