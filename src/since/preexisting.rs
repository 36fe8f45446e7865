//! Leaves out the findings that were there before a change.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::Sides;
use super::pairs::projects_by_target;
use crate::diagnostic::Finding;
use crate::run::Run;
use crate::source::paths;
use crate::triage::{Identifier, Occurrence, Tally, can_be_put_off, project_name};

/// Takes the old findings out of the later side, counts them, and returns them.
pub fn take(sides: &mut Sides) -> Vec<Finding> {
    let folder = sides.after.store.working_folder.clone();
    let mut tally = earlier_findings(sides, &folder);
    let occurrences = occurrences(&sides.after, &folder);
    let known = tally.take_known(occurrences.iter().flatten());

    let results = &mut sides.after.results;
    let mut old = Vec::new();
    for (finding, occurrence) in std::mem::take(&mut results.findings).into_iter().zip(&occurrences) {
        if occurrence.as_ref().is_some_and(|occurrence| known.contains(occurrence)) {
            old.push(finding);
        } else {
            results.findings.push(finding);
        }
    }

    results.preexisting = Some(count(old.iter()));
    // What is behind an old fault of syntax is still not checked.
    results.unchecked += count(old.iter().filter(|finding| finding.blocks));
    old
}

/// A fault that several targets share counts once, as it does in a report.
fn count<'f>(findings: impl Iterator<Item = &'f Finding>) -> usize {
    HashSet::from_iter(findings.map(|finding| (finding.code, finding.at.span, &finding.path))).len()
}

/// The earlier side's findings, under the names that their files and targets have now.
fn earlier_findings(sides: &Sides, folder: &Path) -> Tally {
    let names = later_names(sides, folder);
    let mut earlier = Vec::from_iter(occurrences(&sides.before, folder).into_iter().flatten());
    for Occurrence { identity, .. } in &mut earlier {
        if let Some(later) = names.get(&FullName { project: identity.project.clone(), target: identity.target.clone() })
        {
            identity.project.clone_from(&later.project);
            identity.target.clone_from(&later.target);
        }
        if !identity.file.is_empty() {
            identity.file = paths::relative_name(folder, sides.renames.follow(&paths::join(folder, &identity.file)));
        }
    }

    let mut tally = Tally::default();
    tally.add_all(earlier.iter());
    tally
}

/// A target as an identity names it.
#[derive(PartialEq, Eq, Hash)]
struct FullName {
    project: String,
    target: String,
}

fn later_names(sides: &Sides, folder: &Path) -> HashMap<FullName, FullName> {
    let mut projects = projects_by_target(&sides.before);
    projects.extend(projects_by_target(&sides.after));
    let full_name = |trace: &crate::run::Trace| {
        let scope = projects.get(&trace.target.identity()).map(|project| project.scope());
        FullName { project: project_name(folder, scope.as_deref()), target: trace.name.clone() }
    };
    sides.pairs().iter().filter_map(|pair| Some((full_name(pair.before?), full_name(pair.after?)))).collect()
}

/// Gives one for each of the run's findings, unless to leave that out would be a false pass.
fn occurrences(run: &Run, folder: &Path) -> Vec<Option<Occurrence>> {
    let mut identifier = Identifier::new(run, folder);
    let mut occurrences = Vec::new();
    for finding in &run.results.findings {
        occurrences.push(if can_be_put_off(finding) { Some(Occurrence::of(finding, &mut identifier)) } else { None });
    }
    occurrences
}
