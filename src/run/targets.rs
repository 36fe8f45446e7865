//! Runs targets through the pipeline.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::{Refusal, Results, Runner, Trace};
use crate::diagnostic::{Finding, Label, OriginKind};
use crate::input::Notes;
use crate::layers::{self, Inputs};
use crate::loader::Service;
use crate::parse::Format;
use crate::pipeline::{self, Job, Purpose};
use crate::project::{Project, Target};
use crate::schema::Schema;

/// Picks targets by a file that they read.
pub type Filter<'a> = Option<&'a (dyn Fn(&PathBuf) -> bool + Sync)>;

impl Runner<'_> {
    /// `is_alone` says that the run has no other project, which might read the same files.
    pub(super) fn run_project_targets(
        &self,
        project: &Project,
        is_alone: bool,
        filter: Filter<'_>,
    ) -> Result<Results, Refusal> {
        let names = &self.request.targets;
        let selected: Vec<&Target> = project
            .targets
            .iter()
            .filter(|target| names.is_empty() || names.iter().any(|name| target.answers_to(name)))
            .collect();
        match &project.service {
            Some(service) if !selected.is_empty() => {
                let unshared = if is_alone { self.unshared_files(&selected) } else { HashSet::default() };
                let mut results = self.run_targets(service, &selected, &unshared, filter)?;
                if results.targets > 0 {
                    results.findings.extend(self.undeclared_reads(service, &project.targets));
                }
                Ok(results)
            }
            _ => Ok(Results::default()),
        }
    }

    /// Any of the project's targets may set such a variable, also one that doesn't run now.
    fn undeclared_reads(&self, service: &Service, targets: &[Target]) -> Vec<Finding> {
        let (mut reads, mut targets) = (layers::reads::undeclared(service), targets.iter());
        while let Some(target) = targets.next().filter(|_| !reads.is_empty()) {
            let environment = layers::gather(&self.store, service, target, &self.overrides).environment;
            reads.retain(|read| environment.get(&read.name.name).is_none());
        }
        reads.into_iter().map(|read| layers::reads::undeclared_finding(service, read)).collect()
    }

    /// The matches of `each` that only their own target reads. A `.env` file has too many other readers to tell.
    fn unshared_files<'t>(&self, targets: &[&'t Target]) -> HashSet<&'t OsStr> {
        let mut own = HashSet::default();
        let own_files = targets
            .iter()
            .filter_map(|target| target.own_file.as_deref())
            .filter(|file| !Format::of_named(file).is_env());
        let twice: Vec<&OsStr> = own_files.map(Path::as_os_str).filter(|file| !own.insert(*file)).collect();
        let plans = targets.chunk_by(|a, b| Arc::ptr_eq(&a.plan, &b.plan)).map(|group| &group[0].plan);
        let listed = plans.flat_map(|plan| &plan.files).chain(&self.overrides.files).map(|file| file.path.as_os_str());
        listed.chain(twice).for_each(|file| _ = own.remove(file));
        own
    }

    pub(super) fn run_targets(
        &self,
        service: &Service,
        targets: &[&Target],
        unshared: &HashSet<&OsStr>,
        filter: Filter<'_>,
    ) -> Result<Results, Refusal> {
        let allowed = self.allow_validators(&service.schema).and_then(|()| self.allow_manifests(targets));
        let renders = targets.len() > 1
            && targets.iter().any(|target| target.plan.platforms.iter().any(|platform| platform.runs_a_program()));
        let results = self.each_job(targets, renders, |target, results| {
            let inputs = layers::gather(&self.store, service, target, &self.overrides);
            if filter.is_some_and(|is_wanted| !inputs.notes.all_files().any(is_wanted)) {
                return;
            }
            results.targets += 1;
            if allowed.is_ok() {
                let unshared = target.own_file.as_deref().filter(|file| unshared.contains(file.as_os_str()));
                self.run_target(service, target, unshared, inputs, results);
            }
        });
        // A project that reads none of the named files stops nothing.
        if results.targets == 0 { Ok(results) } else { allowed.map(|()| results) }
    }

    fn allow_manifests(&self, targets: &[&Target]) -> Result<(), Refusal> {
        let in_cluster = targets
            .iter()
            .filter(|target| target.plan.platforms.iter().any(|platform| platform.takes_manifests()))
            .count();
        if self.overrides.manifests.is_some() && (1..targets.len()).contains(&in_cluster) {
            return Err("`--manifests` would also be laid over targets that have no `kubernetes` block; name one with `--target`".into());
        }
        Ok(())
    }

    pub(super) fn allow_validators(&self, schema: &Schema) -> Result<(), Refusal> {
        let Some(step) = schema.external_step().filter(|_| !self.request.allow_exec) else { return Ok(()) };
        let source = &self.store.document(step.file).source;
        let line = source.position(step.range().start).line;
        Err(format!(
            "the validator at {}:{line} runs code from the repository; pass `--allow-exec` if you trust it",
            source.name
        )
        .into())
    }

    fn run_target(
        &self,
        service: &Service,
        target: &Target,
        unshared: Option<&Path>,
        mut inputs: Inputs,
        results: &mut Results,
    ) {
        let purpose = if self.request.trace { Purpose::Trace } else { Purpose::Check };
        let root = (!inputs.notes.is_blocked())
            .then(|| pipeline::run(self.job(service, target.own_name(), purpose), &mut inputs));
        root.iter().for_each(|root| self.count_unchecked(service, Some(&target.name), root, &inputs, results));
        if inputs.notes.findings.iter().any(|finding| finding.origin.kind == OriginKind::Args && finding.is_error()) {
            results.flags_at_fault.get_or_insert_with(|| Arc::clone(&service.schema));
        }
        self.point_into_the_repository(&mut inputs.notes);
        results.finished.extend((self.request.has_baseline && root.is_some()).then(|| (None, target.name.clone())));
        // Thousands of tenants' files need not stay in memory, unless something will point into them.
        let is_done_with = inputs.notes.findings.is_empty()
            && inputs.notes.secrets.flows.is_empty()
            && !self.request.trace
            && !self.request.lists_unchecked;
        let forgotten =
            unshared.filter(|_| is_done_with).and_then(|file| self.store.forget(file, service.loader.files.role));
        results.findings.extend(
            inputs.notes.findings.into_iter().map(|finding| Finding { target: Some(target.name.clone()), ..finding }),
        );
        results.secrets.absorb(inputs.notes.secrets);
        results.named_files.extend(inputs.notes.files);
        results.shared_files.absorb(inputs.notes.shared_files);
        results.other_files.extend(inputs.notes.absent_files);
        let roots = inputs.layers.iter().map(|layer| &layer.root).filter(|root| Some(root.span.file) != forgotten);
        results.note_reading(service, roots.chain(&inputs.notes.other_documents));
        if self.request.trace {
            results.traces.push(Trace {
                name: target.name.to_string(),
                service: service.clone(),
                layers: inputs.layers,
                root,
            });
        }
    }

    /// Moves findings from rendered text to where that was written, which then shares its secrecy.
    fn point_into_the_repository(&self, Notes { findings, secrets, .. }: &mut Notes) {
        for finding in findings {
            let Some(origin) = self.store.origin_of(finding.at.span) else { continue };
            secrets.flow(&origin, finding.at.span, None);
            let rendered = std::mem::replace(&mut finding.at.span, origin.span);
            finding.related.insert(0, Label::new(rendered, "rendered so"));
            finding.fix = None;
        }
    }

    pub(super) fn job<'j>(&'j self, service: &'j Service, target: &'j str, purpose: Purpose) -> Job<'j> {
        Job { store: &self.store, externals: &self.externals, service, target, purpose }
    }
}
