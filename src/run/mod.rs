//! One run: from what the command line asks for to raw findings and values.

mod documents;
mod loaded;
mod named_schema;
mod projects;
mod request;
mod results;
mod scan;
mod scanned_file;
mod selection;
mod targets;
mod threads;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ecow::EcoString;
pub use named_schema::schema_of;
use rayon::prelude::*;
pub use request::{Discovering, Refusal, Request, STDIN};
pub use results::{Results, Trace};
pub use targets::point_into_the_repository;
use threads::FEWEST_PARALLEL_JOBS;
pub use threads::{STACK_BYTES, in_parallel, start_threads};

use crate::diagnostic::Origin;
use crate::discover;
use crate::layers::{Inputs, Overrides};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::pipeline::{self, Externals, Setting, Unchecked};
use crate::source::{Home, ReadError, Span};
use crate::tree::KeyPath;

/// A finished run. Its findings point into the texts in `store`.
pub struct Run {
    pub store: Arc<Store>,
    pub results: Results,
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
        let externals = Externals::new(request.exec_time_out);
        let mut runner = Self { request, store, externals, overrides: Overrides::default() };

        let manifests = request.sources.manifests.iter().flat_map(|path| runner.manifests_at(path)).collect();
        runner.overrides = Overrides {
            allows_network: request.access.network,
            rendered: Arc::clone(&request.rendered),
            ..Overrides::new(&runner.store, &request.sources, manifests)
        };
        runner
    }

    /// The documents that one `--manifests` names: a file, a folder or standard input.
    fn manifests_at(&self, typed: &Path) -> Vec<Arc<Document>> {
        if typed.as_os_str() == STDIN
            && let Some(document) = self.stdin(Role::Manifest)
        {
            return vec![self.store.keep(document)];
        }
        let path = self.store.absolute(typed);
        let mut files = vec![path.clone()];
        if self.store.files.is_folder(&path) {
            files = self.store.files.list(&path, usize::MAX);
            files.retain(|file| matches!(Format::of(file), Some(Format::Yaml | Format::Json)));
        }
        files.iter().map(|file| self.store.load(file, Format::of_named(file), Role::Manifest)).collect()
    }

    fn discovery_options(&self) -> discover::Options<'_> {
        discover::Options {
            access: &self.request.access,
            rendered: &self.request.rendered,
            takes_bare_files: matches!(self.request.discovering, Discovering::ForInit),
            skipped_services: &self.request.skipped_services,
        }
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
            results.unchecked += root.count_provided() + inputs.notes.unchecked.len();
            return;
        }
        let values = pipeline::unchecked(&service.schema, root, inputs);
        results.unchecked += values.len();
        if self.request.lists_unchecked {
            results.unchecked_values.extend(values.into_iter().map(|value| (target.cloned(), value)));
        }
    }

    fn leave_unchecked(&self, span: Span, reason: &'static str, results: &mut Results) {
        let value = Unchecked { path: KeyPath::default(), span, origin: Origin::default(), reason };
        self.add_unchecked(None, value, results);
    }

    fn add_unchecked(&self, target: Option<EcoString>, value: Unchecked, results: &mut Results) {
        results.unchecked += 1;
        if self.request.lists_unchecked {
            results.unchecked_values.push((target, value));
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
        start_threads();
        jobs.par_iter().fold(Results::default, add).reduce(Results::default, |mut all, more| {
            all.absorb(more);
            all
        })
    }
}
