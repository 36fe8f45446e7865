//! All that a run finds, before any of it is masked. Each job has its own, and they add up.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use crate::across::{Record, Unmet};
use crate::diagnostic::{Finding, Phrase, Secrets};
use crate::input::{Environment, Layer, SharedFiles};
use crate::loader::Service;
use crate::parse::{Document, Store};
use crate::pipeline::{Setting, Unchecked};
use crate::platform::Unread;
use crate::project::{Project, Rule, Target};
use crate::schema::{Loaded, Schema};
use crate::tree::Node;

#[derive(Default)]
pub struct Results {
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    /// Which trees were read by which service, and so which of their values are sensitive.
    pub readings: Vec<(Service, Vec<Node>)>,
    pub traces: Vec<Trace>,
    /// What one service's targets have left for the rules between them, until those have run.
    pub(super) records: Vec<Record>,
    /// The run's projects, if the request keeps them.
    pub projects: Vec<Project>,
    /// The deployments that discovery saw, and that could not be read.
    pub unread: Vec<Unread>,
    /// Files that targets and projects read; some may stand twice.
    pub named_files: Vec<PathBuf>,
    /// More such files, which many targets share. They join `named_files` when all targets have run.
    pub(super) shared_files: SharedFiles,
    /// Files that bear on the result without being checked: absent optional ones, and schemas that files name.
    pub other_files: Vec<PathBuf>,
    /// Files that were checked on their own, and may hold an ignore comment.
    pub commented_files: Vec<PathBuf>,
    /// Each project's `rules`, by its scope.
    pub rules: HashMap<Arc<Path>, Vec<Rule>>,
    /// The targets that ran to their end, each with its project's scope, if the request has a baseline.
    pub finished: Vec<(Option<Arc<Path>>, EcoString)>,
    /// The run left documents and the scan aside.
    pub(super) is_for_targets: bool,
    /// The run was given no path or target, so a file that it didn't see is gone.
    pub is_whole: bool,
    /// The name of standard input.
    pub(super) piped: Option<PathBuf>,
    /// Scanned files that look like a platform's.
    pub(super) deployment_files: Vec<PathBuf>,
    /// How many services the scan saw in folders that have no project.
    pub uncovered: usize,
    /// How many findings a baseline has left out, if there is one.
    pub baselined: Option<usize>,
    /// How many findings were there before the change, under `--since`.
    pub preexisting: Option<usize>,
    pub files: usize,
    pub targets: usize,
    /// How many files were checked on their own.
    pub documents: usize,
    pub unchecked: usize,
    /// Each unchecked value with its target, if the request lists them.
    pub unchecked_values: Vec<(Option<EcoString>, Unchecked)>,
    /// The schema of the first target that has a fault in its arguments.
    pub flags_at_fault: Option<Arc<Schema>>,
    /// What `--schema` named. It lives as long as the results, which `check` saves the time to free.
    pub(super) _schema: Option<Arc<Loaded>>,
}

/// A target's final values.
pub struct Trace {
    pub name: String,
    pub target: Target,
    pub service: Service,
    pub layers: Vec<Layer>,
    pub variables: Environment,
    /// The sources of its variables that cfglint can't see.
    pub gaps: Vec<Phrase>,
    /// The files that it reads, or would if they were there.
    pub files: Vec<PathBuf>,
    /// What the service needs and a discovered target is not seen to give.
    pub unmet: Vec<Unmet>,
    /// It has no values if one of its sources could not be read.
    pub root: Option<Setting>,
}

impl Results {
    pub(super) fn absorb(&mut self, other: Self) {
        self.findings.extend(other.findings);
        self.secrets.absorb(other.secrets);
        self.readings.extend(other.readings);
        self.traces.extend(other.traces);
        self.records.extend(other.records);
        self.unread.extend(other.unread);
        self.named_files.extend(other.named_files);
        self.shared_files.absorb(other.shared_files);
        self.other_files.extend(other.other_files);
        self.commented_files.extend(other.commented_files);
        self.finished.extend(other.finished);
        self.deployment_files.extend(other.deployment_files);
        self.uncovered += other.uncovered;
        self.files += other.files;
        self.documents += other.documents;
        self.targets += other.targets;
        self.unchecked += other.unchecked;
        self.unchecked_values.extend(other.unchecked_values);
        self.flags_at_fault = self.flags_at_fault.take().or(other.flags_at_fault);
    }

    /// The targets of one `each` mostly leave the same trees as the one before, which need not be noted again.
    pub(super) fn note_reading<'n>(&mut self, service: &Service, roots: impl Iterator<Item = &'n Node> + Clone) {
        let is_repeat = self.readings.last().is_some_and(|(last, known)| {
            Arc::ptr_eq(&last.schema, &service.schema)
                && Arc::ptr_eq(&last.loader, &service.loader)
                && known.iter().map(Node::identity).eq(roots.clone().map(Node::identity))
        });
        if !is_repeat {
            self.readings.push((service.clone(), roots.cloned().collect()));
        }
    }

    pub(super) fn name_shared_files(&mut self) {
        self.named_files.extend(std::mem::take(&mut self.shared_files).iter().cloned());
    }

    pub(super) fn count_document(&mut self, document: &Document) {
        self.files += 1;
        self.documents += 1;
        self.findings.extend(document.problems_for(None));
        if document.may_have_directive() {
            self.commented_files.extend(document.source.path().map(PathBuf::from));
        }
    }

    pub(super) fn place_under(&mut self, project: &Project) {
        let scope = Some(project.scope());
        for finding in &mut self.findings {
            finding.project.clone_from(&scope);
        }
        for (own_scope, _) in &mut self.finished {
            own_scope.clone_from(&scope);
        }
    }

    /// The files whose findings, apart from those of targets, are all here.
    pub fn checked_files(&self, store: &Store) -> impl Iterator<Item = PathBuf> {
        let all = if self.is_for_targets { Vec::new() } else { store.paths_read() };
        all.into_iter().chain(self.piped.clone())
    }

    pub fn is_fatal(&self) -> bool {
        self.findings.iter().any(|finding| finding.code.is_fatal())
    }
}
