//! Resolves a field whose declaration depends on a sibling's value, as in a discriminated union of Zod's.
//!
//! Such a field is a union. Unlike those in `union`, its branches are not tried: its [`Cases`] name the one that applies.

use super::merge::{Candidate, Candidates};
use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use super::union::Resolve;
use crate::schema::{Case, Cases, FieldId, Kind, Object, Opacity};

/// Siblings that depend on each other are followed this far.
const LONGEST_CHAIN: usize = 4;

/// An object's fields, with the values that the layers offer for each.
pub struct Siblings<'a, 'n> {
    pub object: &'a Object,
    pub offered: &'a [Candidates<'n>],
    pub resolve: Resolve,
}

impl Siblings<'_, '_> {
    /// The setting of the field `id`, by the branch that its sibling picks.
    pub fn setting(&self, site: &Site<'_>, id: FieldId, offered: &[Candidate<'_>], out: &mut Outcome) -> Setting {
        self.in_chain(site, id, offered, &[id], out)
    }

    /// `chain` has the members that wait for this one, and last this one itself.
    fn in_chain(
        &self,
        site: &Site<'_>,
        id: FieldId,
        offered: &[Candidate<'_>],
        chain: &[FieldId],
        out: &mut Outcome,
    ) -> Setting {
        let field = &site.schema[id];
        let (Some(cases), Kind::Union(branches)) = (&field.handling.cases, &field.kind) else {
            return (self.resolve)(site, id, offered, out);
        };
        let site = &site.of_field(field);

        let Some(&branch) = self.position(site, cases, chain).and_then(|position| branches.get(position)) else {
            let given = offered.first().map(|winner| winner.given());
            return Setting { given, is_set: given.is_some(), ..Setting::new(id, State::Provided) };
        };
        let mut setting = self.in_chain(site, branch, offered, chain, out);
        setting.history.get_or_insert_default().branches.push(branch);
        Setting { field: id, ..setting }
    }

    /// Which branch applies. There is no answer if the sibling's value is faulty or not known.
    fn position(&self, site: &Site<'_>, cases: &Cases, chain: &[FieldId]) -> Option<usize> {
        if chain.len() > LONGEST_CHAIN {
            return None;
        }
        let (at, _, &id) = self.object.fields.get_full(&cases.sibling)?;
        // The sibling's faults are reported when its own turn comes.
        let own = if chain.contains(&id) { last_branch(site, id) } else { id };
        let sibling = self.in_chain(site, own, &self.offered[at], &[chain, &[id]].concat(), &mut Outcome::default());

        let holds = |case: &Case| match &sibling.state {
            State::Absent => Some(case.takes_absent),
            State::Provided if case.values.is_none() && sibling.is_set => Some(case.takes_present),
            State::Scalar(_) if sibling.fields().any(|id| site.schema[id].handling.opacity != Opacity::Clear) => None,
            State::Scalar(node) => Some(case.takes(&node.value)),
            _ => None,
        };
        for (position, case) in cases.tests.iter().enumerate() {
            if holds(case)? {
                return Some(position);
            }
        }
        Some(cases.tests.len())
    }
}

/// A field that tests its own value gets that from the branch for all other cases.
fn last_branch(site: &Site<'_>, id: FieldId) -> FieldId {
    let field = &site.schema[id];
    match &field.kind {
        Kind::Union(branches) if field.handling.cases.is_some() => {
            branches.last().map_or(id, |&last| last_branch(site, last))
        }
        _ => id,
    }
}
