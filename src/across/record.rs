//! What a target leaves behind for the rules between targets.

use std::path::PathBuf;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Code, Finding, OriginKind, Phrase, Severity, phrase, suggest};
use crate::input::{Environment, Network, Notes, Variable, interpolate};
use crate::loader::Service;
use crate::parse::Store;
use crate::pipeline::Setting;
use crate::platform::Depth;
use crate::project::{Target, TargetKind};
use crate::source::Span;
use crate::tree::{KeyPath, Node};

/// What is kept of one target once it has run.
pub struct Record {
    pub target: Target,
    /// The run was asked about this target. The others are here only to be compared with.
    pub is_selected: bool,
    pub variables: Environment,
    /// Its final values. It has none if one of its sources could not be read.
    pub settings: Option<Setting>,
    /// The sources of its variables that cfglint can't see. A target that has none is closed.
    pub gaps: Vec<Phrase>,
    /// What the service needs and this target is not seen to give. A written target reports these by itself.
    pub unmet: Vec<Unmet>,
    /// The variables that the loader names for a finding at each span.
    pub wanted: HashMap<Span, Vec<EcoString>>,
    /// The variables that no field, no read in the code and no interpolation takes.
    pub unread: Vec<EcoString>,
    /// The places of its own findings. A rule says nothing more of these.
    pub faulty: HashSet<Span>,
    /// The files that it reads and few other targets do.
    pub files: Vec<PathBuf>,
    pub network: Network,
    /// The words that start its process.
    pub command: Vec<Node>,
    /// Its variables that count as provided because they seem to be waiting for a real value, as they are written.
    pub placeholders: Vec<Variable>,
}

/// A finding that holds only if nothing unseen sets a variable.
#[derive(Clone)]
pub struct Unmet {
    pub finding: Finding,
    /// The variables that would meet the need, the usual one first.
    pub variables: Vec<EcoString>,
}

/// The sources of a target's variables that cfglint can't see, once its platform has been read.
pub fn gaps(target: &Target, notes: &Notes) -> Vec<Phrase> {
    let mut gaps = notes.unseen.clone();
    gaps.extend(target.plan.found.as_ref().and_then(|found| found.gap.clone()));
    let mut seen = HashSet::default();
    gaps.retain(|gap| seen.insert(gap.clone()));
    if target.plan.is_open && gaps.is_empty() {
        gaps.push(phrase("the deploy"));
    }
    gaps
}

impl Record {
    pub fn new(
        service: &Service,
        target: &Target,
        variables: Environment,
        settings: Option<Setting>,
        notes: &Notes,
    ) -> Self {
        let names = variables.winners().map(|variable| &variable.name.name);
        let unread = names.filter(|name| !notes.interpolated.contains(*name) && !service.reads_variable(name));
        let own_file = target.plan.found.iter().map(|found| &found.file);
        Self {
            target: target.clone(),
            is_selected: true,
            settings,
            gaps: gaps(target, notes),
            unmet: Vec::new(),
            wanted: notes.wanted.clone(),
            unread: unread.cloned().collect(),
            faulty: notes.findings.iter().map(|finding| finding.at.span).collect(),
            files: notes.files.iter().chain(own_file).cloned().collect(),
            network: notes.network.clone(),
            command: notes.command.clone(),
            placeholders: notes.placeholders.clone(),
            variables,
        }
    }

    /// Takes the findings out of `findings` that rest on something's absence, unless the target is a written one.
    ///
    /// Those before `first_of_pipeline` came from reading the sources.
    pub fn take_unmet(
        &mut self,
        store: &Store,
        service: &Service,
        findings: &mut Vec<Finding>,
        first_of_pipeline: usize,
    ) {
        if self.kind() == TargetKind::Written {
            return;
        }
        for (position, finding) in std::mem::take(findings).into_iter().enumerate() {
            let is_of_pipeline = position >= first_of_pipeline;
            match self.variables_wanted_by(store, service, &finding, is_of_pipeline) {
                Some(variables) => self.unmet.push(Unmet { finding, variables }),
                None => findings.extend(self.as_far_as_proven(service, finding, is_of_pipeline)),
            }
        }
    }

    /// Lowers a finding to a warning where it rests on something that only seems to be so.
    fn as_far_as_proven(&self, service: &Service, finding: Finding, is_of_pipeline: bool) -> Option<Finding> {
        let is_proof = match finding.code {
            _ if finding.blocks => true,
            // The owner has given types to some of the service's flags, and it may have others.
            Code::UnknownFlag if !service.loader.reads_flags && self.target.plan.found.is_some() => {
                let typed = finding.path.to_string();
                service.schema.bindings.flags().find(|flag| suggest::is_near_miss(&typed, flag))?;
                false
            }
            // The shell that runs Compose may have what its `.env` lacks.
            Code::UndefinedVariable if !is_of_pipeline => false,
            _ => self.kind() != TargetKind::Example && self.target.plan.depth() == Depth::Exact,
        };
        Some(if is_proof { finding } else { finding.severity(Severity::Warning) })
    }

    /// Returns nothing for a finding that no further variable could mend.
    fn variables_wanted_by(
        &self,
        store: &Store,
        service: &Service,
        finding: &Finding,
        is_of_pipeline: bool,
    ) -> Option<Vec<EcoString>> {
        if matches!(finding.code, Code::Required | Code::UndefinedVariable | Code::Validate)
            && let Some(wanted) = self.wanted.get(&finding.at.span)
        {
            return Some(wanted.clone());
        }
        let is_about_default = matches!(finding.origin.kind, OriginKind::Default | OriginKind::Schema);
        match finding.code {
            Code::Required => Some(variables_for(service, finding)),
            Code::Validate | Code::OneOf | Code::Check if is_about_default => Some(variables_for(service, finding)),
            Code::AtLeastOne | Code::AllOrNone => Some(Vec::new()),
            Code::ExactlyOne if is_about_default => Some(Vec::new()),
            // A platform's own references, such as Compose's, see nothing that the container gets.
            Code::UndefinedVariable if is_of_pipeline => {
                let written = store.written(finding.at.span);
                let unset = interpolate::names(&written).filter(|name| self.variables.get(name).is_none());
                let unset = Vec::from_iter(unset.map(EcoString::from));
                (!unset.is_empty()).then_some(unset)
            }
            _ => None,
        }
    }

    pub fn kind(&self) -> TargetKind {
        self.target.plan.kind
    }

    pub fn is_closed(&self) -> bool {
        self.gaps.is_empty()
    }

    /// Whether nothing that can't be seen may lie over the service's own files and its image.
    pub fn shows_all_overrides(&self) -> bool {
        self.is_closed() && !self.network.may_mount_config
    }

    /// Whether it is without a variable or a key that the service can't do without.
    pub fn lacks(&self, name: &str) -> bool {
        let is_it =
            |unmet: &Unmet| unmet.variables.iter().any(|own| own == name) || unmet.finding.path.to_string() == name;
        self.unmet.iter().any(is_it)
    }

    /// Whether a command that deploys or starts the service assigns a variable.
    pub fn may_set_at_start(&self, name: &str) -> bool {
        self.target.plan.found.iter().flat_map(|found| &found.set_at_start).any(|own| own == name)
    }

    /// A variable's value before it was taken for a placeholder.
    pub fn as_written<'r>(&'r self, variable: &'r Variable) -> &'r Node {
        let placeholder = self.placeholders.iter().find(|written| written.name.span == variable.name.span);
        &placeholder.unwrap_or(variable).value
    }

    pub fn setting(&self, path: &KeyPath) -> Option<&Setting> {
        let mut setting = self.settings.as_ref()?;
        for key in path.keys() {
            setting = &setting.members().iter().find(|member| member.key.name == key)?.setting;
        }
        Some(setting)
    }
}

fn variables_for(service: &Service, finding: &Finding) -> Vec<EcoString> {
    // A finding about a read in the code has no field, and its path is the variable's name.
    if finding.field.is_none() {
        return finding.path.keys().map(EcoString::from).collect();
    }
    service.schema.bindings.at(&finding.path).map(|binding| binding.variables.clone()).unwrap_or_default()
}
