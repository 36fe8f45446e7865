//! A map that keeps its keys in written order. A small one is scanned, and a large one has a hash table beside it.

use std::hash::BuildHasher;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::Node;
use crate::source::Span;

/// Up to here a scan beats a hash, and most maps in config files are this small.
const SCAN_LIMIT: usize = 24;

/// A name, and where it is written.
#[derive(Clone, Debug)]
pub struct Key {
    pub name: EcoString,
    pub span: Span,
}

impl Key {
    pub fn new(name: impl Into<EcoString>, span: Span) -> Self {
        Self { name: name.into(), span }
    }

    /// Gives the span if it covers just the name and any quotes. A key that was read out of a text with escapes has
    /// the span of all that text.
    pub fn own_span(&self) -> Option<Span> {
        matches!(self.span.len().checked_sub(self.name.len()), Some(0 | 2)).then_some(self.span)
    }
}

/// A key of a map, with its value.
#[derive(Clone, Debug)]
pub struct Entry {
    pub key: Key,
    pub node: Node,
}

impl Entry {
    /// Whether the key has neither colon nor value, as in `{abc}` and `{a: b, c}`. Its text was meant as a value.
    pub fn is_stray_text(&self) -> bool {
        self.node.form == super::Form::Unwritten
    }
}

/// Entries in written order. A clone shares them.
#[derive(Clone)]
pub struct Map(Storage);

#[derive(Clone)]
enum Storage {
    Scanned(Arc<[Entry]>),
    Indexed(Arc<Indexed>),
}

struct Indexed {
    entries: Vec<Entry>,
    /// The table holds positions in `entries` and no copies of the keys, so it stays in the processor's cache.
    positions: HashTable<u32>,
    hasher: RandomState,
}

impl Indexed {
    fn new(entries: Vec<Entry>) -> Self {
        let mut positions = HashTable::with_capacity(entries.len());
        let hasher = RandomState::default();
        let name = |position: &u32| entries[*position as usize].key.name.as_str();
        let hash = |position: &u32| hasher.hash_one(name(position));
        for position in 0..entries.len() as u32 {
            positions.entry(hash(&position), |other| name(other) == name(&position), hash).insert(position);
        }
        Self { entries, positions, hasher }
    }

    fn get(&self, name: &str) -> Option<&Entry> {
        let entry = |position: &u32| &self.entries[*position as usize];
        self.positions.find(self.hasher.hash_one(name), |position| entry(position).key.name == name).map(entry)
    }
}

impl Map {
    /// Takes entries whose keys differ.
    pub fn new(entries: impl ExactSizeIterator<Item = Entry>) -> Self {
        if entries.len() <= SCAN_LIMIT {
            return Self(Storage::Scanned(entries.collect()));
        }
        Self(Storage::Indexed(Arc::new(Indexed::new(entries.collect()))))
    }

    /// Whether some key stands twice, which a reader must mend before it hands the map on.
    pub fn has_repeats(&self) -> bool {
        match &self.0 {
            Storage::Scanned(entries) => scan_for_repeats(entries),
            Storage::Indexed(indexed) => indexed.positions.len() < indexed.entries.len(),
        }
    }

    pub fn entries(&self) -> &[Entry] {
        match &self.0 {
            Storage::Scanned(entries) => entries,
            Storage::Indexed(indexed) => &indexed.entries,
        }
    }

    pub fn get(&self, name: &str) -> Option<&Entry> {
        match &self.0 {
            Storage::Scanned(entries) => entries.iter().find(|entry| entry.key.name == name),
            Storage::Indexed(indexed) => indexed.get(name),
        }
    }
}

/// Few keys share both their length and their last byte. Those two pick a bit of a one-word Bloom filter, and a key is
/// compared with the earlier ones only if its bit is already set.
fn scan_for_repeats(entries: &[Entry]) -> bool {
    let mut seen = 0_u64;
    for (position, Entry { key, .. }) in entries.iter().enumerate() {
        let last_byte = key.name.bytes().next_back().unwrap_or(0);
        let bit = 1 << ((7 * key.name.len() + usize::from(last_byte)) % 64);
        if seen & bit != 0 && entries[..position].iter().any(|earlier| earlier.key.name == key.name) {
            return true;
        }
        seen |= bit;
    }
    false
}

impl FromIterator<Entry> for Map {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        Self::new(Vec::from_iter(entries).into_iter())
    }
}
