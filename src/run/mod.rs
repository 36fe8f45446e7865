//! One run: from what the command line asks for to raw findings and values.

mod documents;
mod named_schema;
mod projects;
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

use crate::diagnostic::{Finding, Secrets};
use crate::input::Layer;
use crate::layers::{Inputs, Overrides, SourceFlags};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::pipeline::{self, Externals, Setting, Unchecked};
use crate::project::{Project, Rule};
use crate::schema::Schema;
use crate::schema::json::Access;
use crate::source::{Files, Home, ReadError};
use crate::tree::Node;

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
    /// By the folder of each project.
    pub rules: HashMap<Arc<Path>, Vec<Rule>>,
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
    pub schema: Arc<Schema>,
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
        self.findings.iter_mut().for_each(|finding| finding.project = Some(project.folder().into()));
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
    Ok(Run { store: runner.store, results })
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
        runner.overrides.allows_network = request.access.network;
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
        // Only the first call builds the pool. If threads can't be had, rayon works on this one.
        let _ = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).use_current_thread().build_global();
        jobs.par_iter().fold(Results::default, add).reduce(Results::default, |mut all, more| {
            all.absorb(more);
            all
        })
    }
}

/// Enough for the deepest tree that the limits allow, under the deepest schema.
pub const STACK_BYTES: usize = 16 << 20;
