//! `undeclared-env`: the code reads a variable with no fallback, the schema lacks it, and no target sets it.

use crate::across::comparison::{Comparison, Outcome, Rule};
use crate::across::record::Record;
use crate::layers::reads;
use crate::project::TargetKind;

pub static RULE: Rule = Rule { applies: |_, service| !reads::undeclared(service).is_empty(), check };

fn check(Comparison { service, records, .. }: &Comparison<'_>, outcome: &mut Outcome) {
    // Where every target may have more than is seen, that none sets it says nothing.
    if !records.iter().any(shows_all_that_it_sets) {
        return;
    }
    for read in reads::undeclared(service) {
        if records.iter().all(|record| record.variables.get(&read.name.name).is_none()) {
            outcome.findings.push(reads::undeclared_finding(service, read));
        }
    }
}

fn shows_all_that_it_sets(record: &Record) -> bool {
    record.kind() == TargetKind::Written || (record.kind() == TargetKind::Deployment && record.is_closed())
}
