//! What a target leaves behind for the rules between targets, and what such a rule is given and gives back.

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use crate::diagnostic::{Code, Finding, OriginKind, Phrase, Severity, phrase, suggest};
use crate::input::{Environment, Notes, interpolate};
use crate::loader::Service;
use crate::parse::Store;
use crate::pipeline::{Setting, Unchecked};
use crate::platform::Depth;
use crate::project::{Target, TargetKind};
use crate::source::Span;
use crate::tree::KeyPath;

/// One rule between targets.
pub struct Rule {
    /// Whether the rule could find anything in a service with these targets.
    pub applies: fn(&Service, &[Target]) -> bool,
    pub check: fn(&Comparison<'_>, &mut Outcome),
}

/// All the targets of one service.
pub struct Comparison<'a> {
    pub store: &'a Store,
    pub service: &'a Service,
    pub records: &'a [Record],
}

#[derive(Default)]
pub struct Outcome {
    pub findings: Vec<Finding>,
    /// What a rule could not decide, each with its target's name.
    pub unchecked: Vec<(EcoString, Unchecked)>,
    /// The targets' own findings that one of these explains better, by their codes and places.
    pub replaced: Vec<(Code, Span)>,
}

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
    pub fn new(target: &Target, variables: Environment, settings: Option<Setting>, notes: &Notes) -> Self {
        let gaps = gaps(target, notes);
        Self {
            target: target.clone(),
            is_selected: true,
            variables,
            settings,
            gaps,
            unmet: Vec::new(),
            wanted: notes.wanted.clone(),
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
