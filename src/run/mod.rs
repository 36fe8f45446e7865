//! One run: from what the command line asks for to raw findings and values.

mod documents;
mod loaded;
mod named_schema;
mod projects;
mod scan;
mod scanned_file;
mod selection;
mod targets;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use ecow::EcoString;
use foldhash::HashMap;
pub use named_schema::schema_of;
use rayon::prelude::*;

use crate::diagnostic::{Finding, Origin, Secrets};
use crate::input::Layer;
use crate::layers::{Inputs, Overrides, SourceFlags};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::pipeline::{self, Externals, Setting, Unchecked};
use crate::project::{Project, Rule};
use crate::schema::Schema;
use crate::schema::json::Access;
use crate::source::child::Memory;
use crate::source::{Files, Home, ReadError, Span};
use crate::tree::{KeyPath, Node};

pub const STDIN: &str = "-";

/// Below this many jobs, starting threads costs more than it saves.
const FEWEST_PARALLEL_JOBS: usize = 8;

#[derive(Clone, Default)]
pub struct Request {
    pub files: Files,
    pub working_folder: PathBuf,
    pub naming_folder: PathBuf,
    pub paths: Vec<PathBuf>,
    pub schema: Option<String>,
    pub catalog: Option<String>,
    pub targets: Vec<String>,
    pub sources: SourceFlags,
    pub access: Access,
    pub allow_exec: bool,
    pub exec_time_out: Duration,
    /// Standard input's name and bytes, if a `-` asks for it. No bytes means too many.
    pub stdin: Option<(PathBuf, Option<Vec<u8>>)>,
    /// Leave documents and the scan aside.
    pub targets_only: bool,
    /// Keep each target's values.
    pub trace: bool,
    pub lists_unchecked: bool,
    /// Note which targets ran, as a baseline is held only to those.
    pub has_baseline: bool,
    /// What Helm and Kustomize have made in earlier runs.
    pub rendered: Arc<Memory>,
    /// Counts finished targets and files.
    pub progress: Arc<AtomicUsize>,
}

/// Why a run could not start, in words that hold no value.
pub struct Refusal(pub String);

impl<T: Into<String>> From<T> for Refusal {
    fn from(reason: T) -> Self {
        Self(reason.into())
    }
}

pub struct Run {
    pub store: Arc<Store>,
    pub results: Results,
}

#[derive(Default)]
pub struct Results {
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    /// Which trees were read by which service, and so which of their values are sensitive.
    pub readings: Vec<(Service, Vec<Node>)>,
    pub traces: Vec<Trace>,
    /// Files that targets and projects read; some may stand twice.
    pub named_files: Vec<PathBuf>,
    /// More of those, in lists that many targets share.
    shared_files: HashMap<usize, Arc<[PathBuf]>>,
    /// Files that bear on the result without being checked: absent optional ones, and schemas that files name.
    pub other_files: Vec<PathBuf>,
    /// Files that were checked on their own, and may hold an ignore comment.
    pub commented_files: Vec<PathBuf>,
    /// By the scope of each project.
    pub rules: HashMap<Arc<Path>, Vec<Rule>>,
    /// The targets that ran to their end, each with its project's scope, if the request has a baseline.
    pub finished: Vec<(Option<Arc<Path>>, EcoString)>,
    /// It left documents and the scan aside.
    is_for_targets: bool,
    /// It was given no path or target, so a file that it didn't see is gone.
    pub is_whole: bool,
    /// The name of standard input.
    piped: Option<PathBuf>,
    /// Scanned files that look like a platform's.
    deployment_files: Vec<PathBuf>,
    /// How many services the scan saw in folders that have no project.
    pub uncovered: usize,
    /// How many findings a baseline has left out, if there is one.
    pub baselined: Option<usize>,
    pub files: usize,
    pub targets: usize,
    /// How many files were checked on their own.
    pub documents: usize,
    pub unchecked: usize,
    /// Each of those with its target, if the request lists them.
    pub unchecked_values: Vec<(Option<EcoString>, Unchecked)>,
    /// The schema of the first target that has a fault in its arguments.
    pub flags_at_fault: Option<Arc<Schema>>,
}

/// A target's final values.
pub struct Trace {
    pub name: String,
    pub service: Service,
    pub layers: Vec<Layer>,
    /// Nothing if one of its sources could not be read.
    pub root: Option<Setting>,
}

impl Results {
    fn absorb(&mut self, other: Self) {
        self.findings.extend(other.findings);
        self.secrets.absorb(other.secrets);
        self.readings.extend(other.readings);
        self.traces.extend(other.traces);
        self.named_files.extend(other.named_files);
        self.shared_files.extend(other.shared_files);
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

    fn count_document(&mut self, document: &Document) {
        (self.files, self.documents) = (self.files + 1, self.documents + 1);
        self.findings.extend(document.problems_for(None));
        self.commented_files
            .extend(document.source.path().filter(|_| document.may_have_directive()).map(PathBuf::from));
    }

    fn place_under(&mut self, project: &Project) {
        let scope = Some(project.scope());
        self.findings.iter_mut().for_each(|finding| finding.project.clone_from(&scope));
        self.finished.iter_mut().for_each(|(own, _)| own.clone_from(&scope));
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

/// What all of a run's jobs share.
struct Runner<'a> {
    request: &'a Request,
    store: Arc<Store>,
    externals: Externals,
    overrides: Overrides,
}

pub fn run(request: &Request) -> Result<Run, Refusal> {
    let runner = Runner::new(request);
    let results = match &request.schema {
        Some(schema) => runner.with_schema(schema)?,
        None => runner.with_projects()?,
    };
    let is_for_targets = runner.is_for_targets();
    let is_whole = !is_for_targets
        && request.schema.is_none()
        && request.paths.iter().all(|path| runner.store.absolute(path) == request.working_folder);
    let piped = request.stdin.as_ref().map(|(name, _)| runner.store.absolute(name));
    Ok(Run { store: runner.store, results: Results { is_for_targets, is_whole, piped, ..results } })
}

impl<'a> Runner<'a> {
    fn new(request: &'a Request) -> Self {
        let store =
            Arc::new(Store::new(request.files.clone(), request.working_folder.clone(), request.naming_folder.clone()));
        let mut runner =
            Self { request, store, externals: Externals::new(request.exec_time_out), overrides: Overrides::default() };
        let manifest = |path: &PathBuf| match runner.stdin(Role::Manifest).filter(|_| path.as_os_str() == STDIN) {
            Some(document) => vec![runner.store.keep(document)],
            None => {
                let path = runner.store.absolute(path);
                let files = if request.files.is_folder(&path) {
                    request
                        .files
                        .list(&path, usize::MAX)
                        .into_iter()
                        .filter(|file| matches!(Format::of(file), Some(Format::Yaml | Format::Json)))
                        .collect()
                } else {
                    vec![path]
                };
                files.iter().map(|file| runner.store.load(file, Format::of_named(file), Role::Manifest)).collect()
            }
        };
        runner.overrides = Overrides::new(
            &runner.store,
            &request.sources,
            request.sources.manifests.iter().flat_map(manifest).collect(),
        );
        (runner.overrides.allows_network, runner.overrides.rendered) =
            (request.access.network, Arc::clone(&request.rendered));
        runner
    }

    fn count_unchecked(
        &self,
        service: &Service,
        target: Option<&EcoString>,
        root: &Setting,
        inputs: &Inputs,
        results: &mut Results,
    ) {
        if !self.request.lists_unchecked && !service.schema.has_unread {
            return results.unchecked += root.count_provided() + inputs.notes.unchecked.len();
        }
        let values = pipeline::unchecked(&service.schema, root, inputs);
        results.unchecked += values.len();
        if self.request.lists_unchecked {
            results.unchecked_values.extend(values.into_iter().map(|value| (target.cloned(), value)));
        }
    }

    fn leave_unchecked(&self, span: Span, reason: &'static str, results: &mut Results) {
        let value = Unchecked { path: KeyPath::default(), span, origin: Origin::default(), reason };
        results.unchecked += 1;
        results.unchecked_values.extend(self.request.lists_unchecked.then_some((None, value)));
    }

    fn stdin(&self, role: Role) -> Option<Document> {
        let (name, bytes) = self.request.stdin.as_ref()?;
        let bytes = bytes.clone().ok_or(ReadError::TooLarge);
        Some(self.store.parse_bytes(
            self.store.name_of(&self.store.absolute(name)),
            Home::Stream,
            bytes,
            Format::of_named(name),
            role,
        ))
    }

    fn each<T: Sync>(&self, jobs: &[T], work: impl Fn(&T, &mut Results) + Sync) -> Results {
        self.each_job(jobs, false, work)
    }

    /// The results are in the order of `jobs`, however many threads there are.
    fn each_job<T: Sync>(&self, jobs: &[T], are_slow: bool, work: impl Fn(&T, &mut Results) + Sync) -> Results {
        let add = |mut results: Results, job: &T| {
            work(job, &mut results);
            self.request.progress.fetch_add(1, Ordering::Relaxed);
            results
        };
        if jobs.len() < FEWEST_PARALLEL_JOBS && !are_slow {
            return jobs.iter().fold(Results::default(), add);
        }
        start_threads();
        jobs.par_iter().fold(Results::default, add).reduce(Results::default, |mut all, more| {
            all.absorb(more);
            all
        })
    }
}

/// Only the first call builds the pool. If threads can't be had, rayon works on this one.
pub fn start_threads() {
    let _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).use_current_thread().build_global();
}

/// The results are in the order of `jobs`.
pub fn in_parallel<T: Sync, R: Send>(jobs: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    if jobs.len() < FEWEST_PARALLEL_JOBS {
        return jobs.iter().map(work).collect();
    }
    start_threads();
    jobs.par_iter().map(work).collect()
}

/// Enough for the deepest tree that the limits allow, under the deepest schema.
pub const STACK_BYTES: usize = 16 << 20;
