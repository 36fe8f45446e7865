//! Makes a service's `Reads` of what the interpreter has seen.

use foldhash::{HashMap, HashSet};

use super::interpreter::{Observed, Root, Write};
use crate::input::formula::{Datum, Formula, Formulas, ReadId, Step};
use crate::input::{Flaw, Hazard, Inquiry, Need, Reads, Supply};
use crate::source::FileId;

/// Each target works every hazard out, so their sizes are bounded, each by itself and all together.
const LARGEST_CONDITION: usize = 5_000;
const MOST_WORK: usize = 5_000_000;
const TOO_INVOLVED: &str = "whether the code stops here depends on too much to work out";

/// `aside` are the tests and the scripts.
pub fn conclude(mut seen: Observed, aside: &HashSet<FileId>) -> Reads {
    forget_what_callers_show(&mut seen);
    note_writes(&mut seen, aside);
    note_wants(&mut seen);

    let examined = seen.examined;
    let surprises = seen.surprises.into_iter().filter(|(.., text)| !examined.contains(text));
    let hazards = seen.hazards.into_iter().map(|(hazard, _)| hazard).chain(surprises.map(|(hazard, ..)| hazard));

    let unread = seen.unread.into_iter().map(|(at, reason, _)| (at, reason)).collect();
    let mut reads = Reads { all: seen.reads, formulas: seen.formulas, unread, ..Reads::default() };
    let mut work = 0;
    for hazard in hazards {
        if reads.formulas.last_read(hazard.when).is_none() {
            continue;
        }
        let size = if work < MOST_WORK {
            reads.formulas.parts(hazard.when, &mut HashSet::default()).len()
        } else {
            usize::MAX
        };
        if size > LARGEST_CONDITION {
            work += LARGEST_CONDITION;
            reads.unread.push((hazard.at.part(0..0), TOO_INVOLVED));
            continue;
        }
        work += size * note_needs(&mut reads, &hazard);
        reads.hazards.push(hazard);
    }

    let mut noted = HashSet::default();
    reads.unread.retain(|(at, _)| noted.insert(*at));
    reads
}

/// A function's callers know its arguments and its guards, so its run by itself counts only if it has none.
fn forget_what_callers_show(seen: &mut Observed) {
    let called = &seen.called;
    let counts = |root: &Root| root.function.is_none_or(|function| !called.contains(&function));
    seen.hazards.retain(|(_, root)| counts(root));
    seen.surprises.retain(|(_, root, _)| counts(root));
    seen.unread.retain(|(.., root)| counts(root));
    seen.visits.retain(|visit| counts(&visit.root));
}

/// A variable that the code sets itself needs no target to set it.
fn note_writes(seen: &mut Observed, aside: &HashSet<FileId>) {
    let at_start =
        HashSet::from_iter(seen.visits.iter().filter(|visit| visit.root.is_at_start).map(|visit| visit.read));
    let mut by_name = HashMap::<Option<&str>, Vec<&Write>>::default();
    for write in &seen.writes {
        // Copying a variable that is not set sets nothing.
        let copied = seen.formulas.last_read(write.value).map(|read| &seen.reads[read].name.name);
        if copied.is_none() || copied != write.name.as_ref() || !is_missing_if_unset(&seen.formulas, write.value) {
            by_name.entry(write.name.as_deref()).or_default().push(write);
        }
    }
    let sets_any = by_name.get(&None).is_some_and(|writes| writes.iter().any(|write| write.root.is_at_start));

    for (id, read) in seen.reads.iter_mut().enumerate() {
        let file = read.name.span.file;
        let writes = by_name.get(&Some(read.name.name.as_str())).into_iter().flatten();
        for write in writes.filter(|write| !aside.contains(&write.root.file) || aside.contains(&file)) {
            if write.root.is_at_start || !at_start.contains(&id) {
                read.supply = Supply::Yes;
            } else if write.root.file != file && read.supply == Supply::No {
                // The function may run before this file is loaded.
                read.supply = Supply::Perhaps;
            }
        }
        if sets_any && read.supply == Supply::No {
            read.supply = Supply::Perhaps;
        }
    }
}

fn is_missing_if_unset(formulas: &Formulas, value: Formula) -> bool {
    formulas.with(|_, _| Datum::Missing).value(value) == Datum::Missing
}

/// A read wants its variable if the code takes the value as it comes, without asking whether it is there.
fn note_wants(seen: &mut Observed) {
    let read_of = |part: &Formula| if let Step::Variable(_, read) = seen.formulas.step(*part) { *read } else { None };
    let tested = HashSet::from_iter(seen.tested.iter().filter_map(read_of));
    for visit in &seen.visits {
        let read = &seen.reads[visit.read];
        if read.need == Need::Wanted || read.supply == Supply::Yes || tested.contains(&visit.read) {
            continue;
        }
        if seen.formulas.with(all_but(&read.name.name)).holds(visit.when) != Some(false) {
            seen.reads[visit.read].need = Need::Wanted;
        }
    }
}

/// Raises the needs of the reads that lead to a hazard, and says how many variables it has tried.
fn note_needs(reads: &mut Reads, hazard: &Hazard) -> usize {
    let involved = reads.formulas.reads_in(hazard.when);
    let names = HashSet::from_iter(involved.iter().map(|&read| reads.all[read].name.name.clone()));
    for name in names.iter().filter(|_| hazard.gives.is_none()) {
        for blame in (Inquiry { formulas: &reads.formulas, variable: &all_but(name) }).blame(hazard) {
            let read = &mut reads.all[blame.read];
            let is_proof = blame.is_certain && hazard.is_at_start && read.supply == Supply::No;
            if matches!(blame.flaw, Flaw::Unset) && read.supply != Supply::Yes {
                read.need = read.need.max(if is_proof { Need::AtStart } else { Need::WhenReached });
            }
        }
    }
    names.len()
}

/// The variables of a target that sets all but one.
fn all_but(unset: &str) -> impl Fn(&str, Option<ReadId>) -> Datum {
    move |name, _| if name == unset { Datum::Missing } else { Datum::AnyText }
}
