//! Runs targets through the pipeline.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Refusal, Results, Runner, Trace};
use crate::across::{self, Comparison, Record};
use crate::diagnostic::{Code, Finding, Label, OriginKind};
use crate::input::Notes;
use crate::layers::{self, Inputs};
use crate::loader::Service;
use crate::parse::{Format, Store};
use crate::pipeline::{self, Job, Purpose, Setting};
use crate::platform::Unread;
use crate::project::{Project, Target};
use crate::schema::Schema;
use crate::source::FileId;

/// Picks targets by a file that they read.
pub type Filter<'a> = Option<&'a (dyn Fn(&PathBuf) -> bool + Sync)>;

/// Some targets of one service, and what their runs share.
pub struct Batch<'a> {
    /// A discovered project reads through a store that stays inside the checkout.
    pub store: &'a Store,
    pub service: &'a Service,
    pub targets: &'a [&'a Target],
    pub filter: Filter<'a>,
    /// The files that only one target reads, which may be forgotten once it has run.
    pub unshared: HashSet<&'a OsStr>,
    pub keeps_records: bool,
}

impl<'a> Batch<'a> {
    pub fn new(store: &'a Store, service: &'a Service, targets: &'a [&'a Target]) -> Self {
        Self { store, service, targets, filter: None, unshared: HashSet::default(), keeps_records: false }
    }
}

impl Runner<'_> {
    /// `is_alone` says that the run has no other project, which might read the same files.
    pub(super) fn run_project_targets(
        &self,
        project: &Project,
        is_alone: bool,
        filter: Filter<'_>,
    ) -> Result<Results, Refusal> {
        let names = &self.request.targets;
        let is_selected = |target: &&Target| names.is_empty() || names.iter().any(|name| target.answers_to(name));
        let selected = Vec::from_iter(project.targets.iter().filter(is_selected));
        let Some(service) = &project.service else { return Ok(Results::default()) };
        if selected.is_empty() {
            return Ok(Results::default());
        }

        let mut batch = Batch { filter, ..Batch::new(project.store(), service, &selected) };
        batch.keeps_records = across::needs_records(project, service);
        if is_alone && !batch.keeps_records {
            batch.unshared = self.unshared_files(&selected);
        }
        let mut results = self.run_targets(&batch)?;
        if batch.keeps_records && results.targets > 0 {
            self.compare_targets(&batch, project, &mut results);
        }
        Ok(results)
    }

    /// Runs the rules between targets. These see all of the service's targets, also those that weren't asked about.
    fn compare_targets(&self, batch: &Batch<'_>, project: &Project, results: &mut Results) {
        let mut records = std::mem::take(&mut results.records);
        let have_run = HashSet::from_iter(records.iter().map(|record| record.target.name.clone()));
        for target in project.targets.iter().filter(|target| !have_run.contains(&target.name)) {
            let mut inputs = layers::gather(batch.store, batch.service, target, &self.overrides);
            let first_of_pipeline = inputs.notes.findings.len();
            let settings = self.settings_of(batch, target, &mut inputs);
            let record = record_of(batch, target, settings, &mut inputs, first_of_pipeline);
            // A finding may point at a line of this target too.
            results.secrets.absorb(inputs.notes.secrets);
            results.note_reading(batch.service, inputs.layers.iter().map(|layer| &layer.root));
            records.push(Record { is_selected: false, ..record });
        }

        let outcome = across::compare(&Comparison::new(project, batch.service, &records));
        let mut notes = Notes { findings: outcome.findings, ..Notes::default() };
        point_into_the_repository(&self.store, &mut notes);
        let replaced =
            HashSet::from_iter(outcome.replaced.iter().map(|&(code, span)| (code, self.store.in_repository(span))));
        results.findings.retain(|finding| !replaced.contains(&(finding.code, finding.at.span)));
        results.findings.extend(notes.findings);
        results.secrets.absorb(notes.secrets);
        for (target, value) in outcome.unchecked {
            self.add_unchecked(Some(target), value, results);
        }
    }

    /// The matches of `each` that only their own target reads. A `.env` file has too many other readers to tell.
    fn unshared_files<'t>(&self, targets: &[&'t Target]) -> HashSet<&'t OsStr> {
        let mut unshared = HashSet::default();
        let mut matched_twice = Vec::new();
        for file in targets.iter().filter_map(|target| target.own_file.as_deref()) {
            if !Format::of_named(file).is_env() && !unshared.insert(file.as_os_str()) {
                matched_twice.push(file.as_os_str());
            }
        }

        let plans = targets.chunk_by(|a, b| Arc::ptr_eq(&a.plan, &b.plan)).map(|group| &group[0].plan);
        let listed = plans.flat_map(|plan| &plan.files).chain(&self.overrides.files).map(|file| file.path.as_os_str());
        for file in listed.chain(matched_twice) {
            unshared.remove(file);
        }
        unshared
    }

    pub(super) fn run_targets(&self, batch: &Batch<'_>) -> Result<Results, Refusal> {
        let targets = batch.targets;
        let allowed = self.allow_validators(&batch.service.schema).and_then(|()| self.allow_manifests(targets));
        let mut platforms = targets.iter().flat_map(|target| &target.plan.platforms);
        let are_slow = targets.len() > 1 && platforms.any(|platform| platform.runs_a_program());

        let results = self.each_job(targets, are_slow, |target, results| {
            let inputs = layers::gather(batch.store, batch.service, target, &self.overrides);
            if batch.filter.is_some_and(|is_wanted| !inputs.notes.all_files().any(is_wanted)) {
                return;
            }
            if let Some(unread) = unread(target, &inputs.notes) {
                results.unread.push(unread);
                return;
            }
            results.targets += 1;
            if allowed.is_ok() {
                self.run_target(batch, target, inputs, results);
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
        if self.request.allow_exec {
            return Ok(());
        }
        let Some(step) = schema.external_step() else { return Ok(()) };
        let source = &self.store.document(step.file).source;
        let line = source.position(step.range().start).line;
        Err(format!(
            "the validator at {}:{line} runs code from the repository; pass `--allow-exec` if you trust it",
            source.name
        )
        .into())
    }

    fn run_target(&self, batch: &Batch<'_>, target: &Target, mut inputs: Inputs, results: &mut Results) {
        let service = batch.service;
        let first_of_pipeline = inputs.notes.findings.len();
        let root = self.settings_of(batch, target, &mut inputs);
        if let Some(root) = &root {
            self.count_unchecked(service, Some(&target.name), root, &inputs, results);
        }
        if self.request.has_baseline && root.is_some() {
            results.finished.push((None, target.name.clone()));
        }
        let mut unmet = Vec::new();
        if batch.keeps_records {
            let record = record_of(batch, target, root.clone(), &mut inputs, first_of_pipeline);
            if self.request.trace {
                unmet.clone_from(&record.unmet);
            }
            results.records.push(record);
        }
        if inputs.notes.findings.iter().any(|finding| finding.origin.kind == OriginKind::Args && finding.is_error()) {
            results.flags_at_fault.get_or_insert_with(|| Arc::clone(&service.schema));
        }

        drop_repeated_conversions(&mut inputs.notes.findings);
        point_into_the_repository(&self.store, &mut inputs.notes);
        let forgotten = self.forget_own_file(batch, target, &inputs.notes);
        let Inputs { layers, environment, notes } = inputs;
        let roots = layers.iter().map(|layer| &layer.root).filter(|root| Some(root.span.file) != forgotten);
        results.note_reading(service, roots.chain(&notes.other_documents));
        if self.request.trace {
            results.traces.push(Trace {
                name: target.name.to_string(),
                target: target.clone(),
                service: service.clone(),
                layers,
                variables: environment,
                gaps: across::gaps(target, &notes),
                files: notes.all_files().cloned().collect(),
                unmet,
                root,
            });
        }

        for finding in notes.findings {
            let is_the_files_own = target.plan.found.is_some() && self.is_fault_of_its_file(&finding);
            results.findings.push(Finding { target: (!is_the_files_own).then(|| target.name.clone()), ..finding });
        }
        results.secrets.absorb(notes.secrets);
        results.named_files.extend(notes.files);
        results.shared_files.absorb(notes.shared_files);
        results.other_files.extend(notes.absent_files);
    }

    /// Whether the scan could find this in the file alone. Such a finding names no discovered target, so that it is the
    /// same with and without discovery, also to a baseline.
    fn is_fault_of_its_file(&self, finding: &Finding) -> bool {
        let is_of_syntax = matches!(finding.code, Code::Syntax | Code::DuplicateKey | Code::Encoding | Code::Limit);
        let is_of_manifest = matches!(finding.code, Code::InvalidManifest | Code::MissingReference | Code::MissingFile);
        let is_rendered = finding.related.iter().any(|label| self.store.origin_of(label.span).is_some());
        (is_of_syntax || is_of_manifest) && !is_rendered
    }

    /// Runs the pipeline, unless one of the target's sources could not be read.
    fn settings_of(&self, batch: &Batch<'_>, target: &Target, inputs: &mut Inputs) -> Option<Setting> {
        if inputs.notes.is_blocked() {
            return None;
        }
        let purpose = if self.request.trace || batch.keeps_records { Purpose::Trace } else { Purpose::Check };
        Some(pipeline::run(self.job(batch.service, target.own_name(), purpose), inputs))
    }

    /// Thousands of tenants' files need not stay in memory, unless something will point into them.
    fn forget_own_file(&self, batch: &Batch<'_>, target: &Target, notes: &Notes) -> Option<FileId> {
        let file = target.own_file.as_deref()?;
        let is_pointed_into = !notes.findings.is_empty() || !notes.secrets.flows.is_empty();
        let is_shown = self.request.trace || self.request.lists_unchecked;
        if is_pointed_into || is_shown || !batch.unshared.contains(file.as_os_str()) {
            return None;
        }
        self.store.forget(file, batch.service.loader.files.role)
    }

    pub(super) fn job<'j>(&'j self, service: &'j Service, target: &'j str, purpose: Purpose) -> Job<'j> {
        Job { store: &self.store, externals: &self.externals, service, target, purpose }
    }
}

/// Moves findings from rendered text to where that was written, which then shares its secrecy.
pub fn point_into_the_repository(store: &Store, Notes { findings, secrets, .. }: &mut Notes) {
    for finding in findings {
        let Some(origin) = store.origin_of(finding.at.span) else { continue };
        secrets.flow(&origin, finding.at.span, None);
        let rendered = std::mem::replace(&mut finding.at.span, origin.span);
        finding.related.insert(0, Label::new(rendered, "rendered so"));
        finding.fix = None;
    }
}

/// A value that both its field and a conversion in the code refuse is one mistake.
fn drop_repeated_conversions(findings: &mut Vec<Finding>) {
    let of_fields = findings.iter().filter(|finding| finding.code == Code::Type && finding.field.is_some());
    let refused = HashSet::from_iter(of_fields.filter(|finding| finding.is_error()).map(|finding| finding.at.span));
    findings
        .retain(|finding| finding.code != Code::Type || finding.field.is_some() || !refused.contains(&finding.at.span));
}

fn record_of(
    batch: &Batch<'_>,
    target: &Target,
    settings: Option<Setting>,
    inputs: &mut Inputs,
    first_of_pipeline: usize,
) -> Record {
    let mut record = Record::new(batch.service, target, inputs.environment.clone(), settings, &inputs.notes);
    record.take_unmet(batch.store, batch.service, &mut inputs.notes.findings, first_of_pipeline);
    record
}

/// Nobody wrote a discovered target, so one that can't be run is no fault of the project, and stops nothing.
fn unread(target: &Target, notes: &Notes) -> Option<Unread> {
    let found = target.plan.found.as_ref()?;
    let is_ours = |finding: &&Finding| finding.code.is_fatal() && finding.at.span.file == found.evidence.span.file;
    notes.findings.iter().find(is_ours)?;
    let reason = format_args!("the target `{}` can't be read from it", target.name);
    Some(Unread::new(&found.file, reason, "`cfglint export project` writes the target out, and `check` then says why"))
}
