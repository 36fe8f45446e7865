//! Decides which findings are heard, and how loudly. It runs once, before the findings of targets are merged.

mod baseline;
mod comments;
mod identity;

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::diagnostic::Finding;
use crate::run::Run;
pub use baseline::Baseline;
use comments::Ignores;

/// Applies projects' `rules` and ignore comments. A finding that kept something from being checked stays as it is.
pub fn apply(Run { store, results }: &mut Run) {
    let (mut ignores, documents) = (HashMap::default(), store.with_directives());
    let checked = results.commented_files.iter().chain(&results.named_files);
    let checked = HashSet::from_iter(checked.take_while(|_| !documents.is_empty()).map(PathBuf::as_path));
    for document in documents {
        let read = Ignores::read(&document);
        if let Some(path) = document.source.path().filter(|path| checked.contains(path)) {
            let project = path.ancestors().find_map(|folder| Some(results.rules.get_key_value(folder)?.0));
            let placed = |fault: &Finding| Finding { project: project.cloned(), ..fault.clone() };
            results.findings.extend(read.faults.iter().map(placed));
        }
        ignores.insert(document.id(), (read, document));
    }
    let rules = &results.rules;
    let level = |project: &Path, finding: &Finding| rules.get(project)?.iter().find(|rule| rule.code == finding.code);
    results.findings.retain_mut(|finding| {
        if finding.blocks {
            return true;
        }
        let is_ignored = ignores.get(&finding.at.span.file).is_some_and(|(read, file)| read.cover(file, finding));
        match finding.project.as_deref().and_then(|project| level(project, finding)) {
            _ if is_ignored => false,
            Some(rule) => rule.severity.inspect(|&severity| finding.severity = severity).is_some(),
            None => true,
        }
    });
}
