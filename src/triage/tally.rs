//! Findings that are known from before, counted by identity, and the matching of a run's findings against them.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::identity::{Identifier, Identity};
use crate::diagnostic::{Finding, Severity};
use crate::source::Span;

/// A finding as far as matching goes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Occurrence {
    pub identity: Identity,
    pub severity: Severity,
    /// One fault may be found twice in a run. Both findings then have this span, and count as one.
    pub span: Span,
}

impl Occurrence {
    pub fn of(finding: &Finding, identifier: &mut Identifier<'_>) -> Self {
        Self { identity: identifier.identify(finding), severity: finding.severity, span: finding.at.span }
    }
}

/// A kind of finding that is known from before.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Recorded {
    pub identity: Identity,
    /// Version 1 of the baseline has none. Such an entry matches by the coarse identity, at any severity.
    pub severity: Option<Severity>,
}

#[derive(Default)]
pub struct Tally {
    pub counts: BTreeMap<Recorded, usize>,
}

impl Tally {
    pub fn add(&mut self, recorded: Recorded, count: usize) {
        *self.counts.entry(recorded).or_default() += count;
    }

    pub fn add_all<'o>(&mut self, occurrences: impl Iterator<Item = &'o Occurrence>) {
        for Occurrence { identity, severity, .. } in HashSet::from_iter(occurrences) {
            self.add(Recorded { identity: identity.clone(), severity: Some(*severity) }, 1);
        }
    }

    /// Gives the occurrences that were known, and counts each off. What is left of the counts no longer occurs.
    pub fn take_known<'o>(&mut self, occurrences: impl Iterator<Item = &'o Occurrence>) -> HashSet<&'o Occurrence> {
        // Errors come first, so that a warning uses up no entry that an error needs.
        let mut occurrences = Vec::from_iter(occurrences);
        occurrences.sort_by_key(|occurrence| occurrence.severity);

        let mut known = HashSet::default();
        // Version 1 counts all that share a coarse identity and a span as one.
        let mut known_coarsely = HashSet::default();
        for occurrence in occurrences {
            if known.contains(occurrence) || self.take_exactly(occurrence) {
                known.insert(occurrence);
                continue;
            }
            let coarse = (occurrence.identity.coarse(), occurrence.span);
            if known_coarsely.contains(&coarse) || self.take_one(coarse.0.clone(), None) {
                known_coarsely.insert(coarse);
                known.insert(occurrence);
            }
        }
        known
    }

    /// A fault that has grown milder is still known. One that has grown from a warning to an error is not.
    fn take_exactly(&mut self, Occurrence { identity, severity, .. }: &Occurrence) -> bool {
        self.take_one(identity.clone(), Some(*severity)) || self.take_one(identity.clone(), Some(Severity::Error))
    }

    fn take_one(&mut self, identity: Identity, severity: Option<Severity>) -> bool {
        match self.counts.get_mut(&Recorded { identity, severity }) {
            Some(count) if *count > 0 => {
                *count -= 1;
                true
            }
            _ => false,
        }
    }
}
