//! Decides which findings are heard, and how loudly. It runs once, before the findings of targets are merged.

mod baseline;
mod comments;
mod identity;
mod log;
mod outline;
mod tally;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::diagnostic::Finding;
use crate::parse::Document;
use crate::run::Run;
use crate::source::FileId;
pub use baseline::{Baseline, can_be_put_off};
use comments::Ignores;
pub use identity::{Identifier, project_name};
use log::log_finding;
pub use tally::{Occurrence, Tally};

type IgnoresByFile = HashMap<FileId, (Ignores, Arc<Document>)>;

/// Applies projects' `rules` and ignore comments. A finding that kept something from being checked stays as it is.
pub fn apply(run: &mut Run) {
    let ignores = read_ignore_comments(run);
    let mut findings = std::mem::take(&mut run.results.findings);
    keep_heard(run, &ignores, &mut findings);
    run.results.findings = findings;
}

/// Adds findings to a run that has been triaged, under the same rules and comments.
pub fn add(run: &mut Run, mut findings: Vec<Finding>) {
    let documents = run.store.with_directives().into_iter();
    let ignores = documents.map(|document| (document.id(), (Ignores::read(&document), document))).collect();
    keep_heard(run, &ignores, &mut findings);
    run.results.findings.extend(findings);
}

fn keep_heard(Run { store, results }: &Run, ignores: &IgnoresByFile, findings: &mut Vec<Finding>) {
    findings.retain_mut(|finding| {
        if finding.blocks {
            return true;
        }
        if let Some((comments, document)) = ignores.get(&finding.at.span.file)
            && comments.cover(document, finding)
        {
            log_finding!(store, finding, "a comment silences a finding");
            return false;
        }

        let rules = finding.project.as_deref().and_then(|project| results.rules.get(project));
        let Some(rule) = rules.and_then(|rules| rules.iter().find(|rule| rule.code == finding.code)) else {
            return true;
        };
        let Some(severity) = rule.severity else {
            log_finding!(store, finding, "`rules` turns a finding off");
            return false;
        };
        if severity != finding.severity {
            log_finding!(store, finding, "`rules` regrades a finding", severity = severity);
            finding.severity = severity;
        }
        true
    });
}

/// Reads the comments of every file that has some, and reports the faulty ones in the files that were checked.
fn read_ignore_comments(Run { store, results }: &mut Run) -> IgnoresByFile {
    let mut ignores = HashMap::default();
    let documents = store.with_directives();
    if documents.is_empty() {
        return ignores;
    }

    let checked: HashSet<&Path> =
        results.commented_files.iter().chain(&results.named_files).map(PathBuf::as_path).collect();
    for document in documents {
        let comments = Ignores::read(&document);
        if let Some(path) = document.source.path()
            && checked.contains(path)
        {
            let project = path.ancestors().find_map(|folder| Some(results.rules.get_key_value(folder)?.0));
            for fault in &comments.faults {
                results.findings.push(Finding { project: project.cloned(), ..fault.clone() });
            }
        }
        ignores.insert(document.id(), (comments, document));
    }
    ignores
}
