//! What a rule between targets is given, and what it gives back.

use std::cell::OnceCell;
use std::path::Path;
use std::sync::Arc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::mentions::Mentions;
use super::record::Record;
use super::values::{self, Value, Values};
use crate::diagnostic::{Code, Finding};
use crate::loader::Service;
use crate::parse::Store;
use crate::pipeline::Unchecked;
use crate::project::{Project, Target, TargetKind};
use crate::source::Span;
use crate::source::tier::Tier;

/// One rule between targets.
pub struct Rule {
    /// Whether the rule could find anything in a project with this service.
    pub applies: fn(&Project, &Service) -> bool,
    pub check: fn(&Comparison<'_>, &mut Outcome),
}

/// All the targets of one service.
pub struct Comparison<'a> {
    pub store: &'a Store,
    pub project: &'a Project,
    pub service: &'a Service,
    pub records: &'a [Record],
    environments: OnceCell<Vec<Group<'a>>>,
}

/// The workloads of one environment.
pub struct Group<'a> {
    pub name: &'a str,
    pub tier: Option<Tier>,
    /// There is at least one, and the first runs the service itself if any does.
    pub members: Vec<Member<'a>>,
}

/// One target with its values.
pub struct Member<'a> {
    pub record: &'a Record,
    pub values: Values<'a>,
}

#[derive(Default)]
pub struct Outcome {
    pub findings: Vec<Finding>,
    /// What a rule could not decide, each with its target's name.
    pub unchecked: Vec<(EcoString, Unchecked)>,
    /// The targets' own findings that one of these explains better, by their codes and places.
    pub replaced: Vec<(Code, Span)>,
}

impl<'a> Comparison<'a> {
    pub fn new(project: &'a Project, service: &'a Service, records: &'a [Record]) -> Self {
        Self { store: project.store(), project, service, records, environments: OnceCell::new() }
    }

    /// The environments whose sources could all be read. An example is none.
    pub fn environments(&self) -> &[Group<'a>] {
        self.environments.get_or_init(|| {
            let mut by_name: IndexMap<&str, Vec<Member<'a>>> = IndexMap::new();
            for record in self.records.iter().filter(|record| record.settings.is_some()) {
                if let Some(name) = environment_of(&record.target) {
                    let values = values::of(self.store, self.service, record);
                    by_name.entry(name).or_default().push(Member { record, values });
                }
            }
            by_name.into_iter().map(|(name, members)| Group::new(name, members)).collect()
        })
    }

    /// The targets that the run was asked about.
    pub fn selected(&self) -> impl Iterator<Item = &Member<'a>> {
        self.environments().iter().flat_map(Group::selected)
    }

    /// The folder of the service's code. A published image has none.
    pub fn home(&self) -> Option<&'a Path> {
        self.project.home()
    }

    /// The text of the files under `folder`, which all services share.
    pub fn mentions_in(&self, folder: &Path) -> Arc<Mentions> {
        self.store.share(format!("mentions in {}", folder.display()), || Mentions::new(&self.store.files, folder))
    }

    /// The text of the whole repository.
    pub fn mentions(&self) -> Arc<Mentions> {
        let folder = self.project.folder();
        self.mentions_in(self.store.files.checkout_of(folder).unwrap_or(folder))
    }

    /// The name of the file in which a span's text was written.
    pub fn file_of(&self, span: Span) -> String {
        self.store.document(self.store.in_repository(span).file).source.name.clone()
    }
}

/// The matches of `each` are mostly tenants, which have nothing to do with each other.
pub fn environment_of(target: &Target) -> Option<&str> {
    match target.own_file {
        _ if target.plan.kind == TargetKind::Example => None,
        None => Some(target.group()),
        Some(_) => target.own_name().rsplit('/').next().filter(|stem| Tier::of_word(stem).is_some()),
    }
}

/// Whether a project has as many environments as a rule needs to compare.
pub fn has_environments(project: &Project, fewest: usize) -> bool {
    let mut names = Vec::new();
    for name in project.targets.iter().filter_map(environment_of) {
        if !names.contains(&name) {
            names.push(name);
        }
        if names.len() >= fewest {
            return true;
        }
    }
    false
}

impl<'a> Group<'a> {
    fn new(name: &'a str, mut members: Vec<Member<'a>>) -> Self {
        members.sort_by_key(|member| member.record.kind() == TargetKind::Secondary);
        Self { name, tier: Tier::of_name(name), members }
    }

    pub fn main(&self) -> &Member<'a> {
        &self.members[0]
    }

    pub fn selected(&self) -> impl Iterator<Item = &Member<'a>> {
        self.members.iter().filter(|member| member.record.is_selected)
    }

    pub fn is_deployed(&self) -> bool {
        self.main().record.kind().is_deployed()
    }

    /// Whether both are deployed, and in the same way. Compose on a laptop has much that no cluster does.
    pub fn is_like(&self, other: &Self) -> bool {
        self.is_deployed() && other.is_deployed() && self.platform() == other.platform()
    }

    fn platform(&self) -> Option<&'static str> {
        let plan = &self.main().record.target.plan;
        plan.found.as_ref().map_or(plan.platform, |found| found.platform)
    }

    /// The value that the first workload to have one has.
    pub fn value(&self, id: &str) -> Option<&Value<'a>> {
        self.members.iter().find_map(|member| member.values.get(id))
    }
}

impl Outcome {
    pub fn report(&mut self, record: &Record, finding: Finding) {
        self.findings.push(Finding { target: Some(record.target.name.clone()), ..finding });
    }

    /// Whether an earlier rule has said something of this place in this target.
    pub fn has(&self, record: &Record, span: Span) -> bool {
        let is_it = |finding: &Finding| finding.at.span == span && finding.target.as_ref() == Some(&record.target.name);
        record.faulty.contains(&span) || self.findings.iter().any(is_it)
    }
}
