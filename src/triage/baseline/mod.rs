//! Findings that a team has put off. An entry is a finding's identity and severity, so it holds no value.

mod format;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::identity::{Identifier, Identity, project_name};
use super::log::log_finding;
use super::tally::{Occurrence, Recorded, Tally};
use crate::diagnostic::{Checked, Code, Finding, text};
use crate::parse::Store;
use crate::run::Run;
use crate::source::{Span, paths};

pub struct Baseline {
    /// Its names start from here.
    folder: PathBuf,
    entries: Tally,
    /// Where each entry that was read from the file is written.
    spans: BTreeMap<Recorded, Span>,
}

impl Baseline {
    pub fn empty(file: &Path) -> Self {
        Self { folder: paths::folder_of(file).to_owned(), entries: Tally::default(), spans: BTreeMap::new() }
    }

    pub fn read(store: &Store, file: &Path) -> Checked<Self> {
        let mut baseline = Self::empty(file);
        for format::Entry { recorded, count, span } in format::read(store, file)? {
            baseline.spans.entry(recorded.clone()).or_insert(span);
            baseline.entries.add(recorded, count);
        }
        Ok(baseline)
    }

    pub fn text(&self) -> String {
        format::write(&self.entries)
    }

    /// Takes the run's findings in the place of the entries for what ran. The others stay.
    pub fn record(&mut self, run: &Run) {
        let coverage = self.coverage(run);
        self.entries.counts.retain(|recorded, _| !coverage.covers(&recorded.identity));
        self.spans.retain(|recorded, _| !coverage.covers(&recorded.identity));

        let occurrences = self.occurrences(run);
        let mut found = Tally::default();
        found.add_all(occurrences.iter().flatten());
        self.entries.counts.extend(found.counts);
    }

    /// Leaves out the findings that it holds, and warns of its entries that no longer occur.
    pub fn apply(mut self, run: &mut Run) {
        let coverage = self.coverage(run);
        self.leave_out_known(run);
        self.report_stale(run, &coverage);
    }

    fn leave_out_known(&mut self, run: &mut Run) {
        let occurrences = self.occurrences(run);
        let known = self.entries.take_known(occurrences.iter().flatten());
        run.results.baselined = Some(known.len());

        let mut unchecked = HashSet::default();
        for (finding, occurrence) in std::mem::take(&mut run.results.findings).into_iter().zip(&occurrences) {
            if !occurrence.as_ref().is_some_and(|occurrence| known.contains(occurrence)) {
                run.results.findings.push(finding);
                continue;
            }
            log_finding!(run.store, finding, "the baseline holds a finding");
            if finding.blocks {
                unchecked.insert(occurrence);
            }
        }
        run.results.unchecked += unchecked.len();
    }

    fn report_stale(&self, run: &mut Run, coverage: &Coverage) {
        for (recorded, &span) in &self.spans {
            if self.entries.counts[recorded] > 0 && coverage.covers(&recorded.identity) {
                let message = text!("this `{}` of the baseline no longer occurs", recorded.identity.code.name());
                let stale = Finding::new(Code::StaleBaseline, span, message);
                run.results.findings.push(stale.help("remove the entry, or run with `--write-baseline` again"));
            }
        }
    }

    /// Gives one for each of the run's findings, unless that can't be put off.
    fn occurrences(&self, run: &Run) -> Vec<Option<Occurrence>> {
        let mut identifier = Identifier::new(run, &self.folder);
        let mut occurrences = Vec::new();
        for finding in &run.results.findings {
            occurrences.push(if can_be_put_off(finding) {
                Some(Occurrence::of(finding, &mut identifier))
            } else {
                None
            });
        }
        occurrences
    }

    fn coverage(&self, Run { store, results }: &Run) -> Coverage {
        let finished = results.finished.iter();
        let targets = finished.map(|(scope, name)| (project_name(&self.folder, scope.as_deref()), name.to_string()));
        let mut files =
            HashSet::from_iter(results.checked_files(store).map(|file| paths::relative_name(&self.folder, &file)));

        // A run over everything would have seen these files, if they were still there.
        if results.is_whole {
            for Recorded { identity: Identity { file, .. }, .. } in self.entries.counts.keys() {
                if !file.starts_with('<') && !store.files.exists(&paths::join(&self.folder, file)) {
                    files.insert(file.clone());
                }
            }
        }
        Coverage { targets: targets.collect(), files }
    }
}

/// To leave out a finding that kept a target from being checked would be a false pass.
pub fn can_be_put_off(finding: &Finding) -> bool {
    let stops_target = finding.blocks && finding.target.is_some();
    !finding.code.is_fatal() && !stops_target
}

/// What a run has checked. It can say nothing of the entries for anything else.
struct Coverage {
    /// Each is a project's name and a target's.
    targets: HashSet<(String, String)>,
    files: HashSet<String>,
}

impl Coverage {
    fn covers(&self, Identity { project, target, file, .. }: &Identity) -> bool {
        if target.is_empty() {
            self.files.contains(file)
        } else {
            self.targets.contains(&(project.clone(), target.clone()))
        }
    }
}
