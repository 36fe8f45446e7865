//! Checks a service's draft, and mends what only the draft is at fault for.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::{Map, Value as Json};

use super::outline::Outline;
use super::target::Kind;
use super::{Remarks, trial};
use crate::diagnostic::{Code, Finding, OriginKind};
use crate::input::{SharedFiles, interpolate};
use crate::layers::{self, Inputs};
use crate::loader::{Service, file_names};
use crate::parse::{Format, Role};

const MOST_ROUNDS: usize = 6;

pub struct Settled {
    pub keys: Map<String, Json>,
    pub errors: usize,
    pub fields: usize,
    pub files: Vec<PathBuf>,
    pub shared_files: SharedFiles,
}

impl Outline<'_, '_> {
    /// Nothing if it has no target or no setting.
    pub fn settle(&mut self, name: &str, remarks: &mut Remarks) -> Option<Settled> {
        for round in 1.. {
            let (keys, fields) = self.keys()?;
            let project = trial::load(self.repository, &keys);
            let Some((project, service)) =
                project.as_ref().and_then(|project| Some((project, project.service.as_ref()?)))
            else {
                remarks.leave_out("its names make no schema, so write it by hand", name);
                return None;
            };
            let all = trial::check(self.repository, project, service);
            if round == MOST_ROUNDS || !self.mend(service, &all, name, remarks) {
                let errors = all
                    .iter()
                    .flat_map(|inputs| &inputs.notes.findings)
                    .filter(|finding| finding.is_error() && !self.rules.contains_key(finding.code.name()));
                let errors = BTreeSet::from_iter(errors.map(|finding| finding.at.span)).len();
                let files = all
                    .iter()
                    .flat_map(|inputs| inputs.notes.files.iter().chain(&inputs.notes.absent_files))
                    .filter(|file| self.repository.has(file));
                return Some(Settled {
                    keys,
                    errors,
                    fields,
                    files: BTreeSet::from_iter(files.cloned()).into_iter().collect(),
                    shared_files: all.iter().map(|inputs| inputs.notes.shared_files.clone()).collect(),
                });
            }
        }
        None
    }

    /// Whether anything changed.
    fn mend(&mut self, service: &Service, all: &[Inputs], name: &str, remarks: &mut Remarks) -> bool {
        let mut is_changed = false;
        for (position, inputs) in all.iter().enumerate() {
            let has_stand_in = self.add_stand_in(position, service, inputs, name, remarks);
            for finding in inputs.notes.findings.iter().filter(|_| !has_stand_in) {
                is_changed |= self.mend_one(position, (service, all), finding, name, remarks);
            }
            is_changed |= has_stand_in;
        }
        let is_unset =
            |read: &&crate::input::Read| all.iter().all(|inputs| inputs.environment.get(&read.name.name).is_none());
        if layers::reads::undeclared(service).iter().any(is_unset) {
            is_changed |= self.rules.insert(Code::UndeclaredEnv.name().to_owned(), "off".into()).is_none();
        }
        is_changed || self.drop_misfits(all, name, remarks)
    }

    /// A container that lacks variables, of a service that reads `.env`, most likely has such a file copied in.
    fn add_stand_in(
        &mut self,
        position: usize,
        service: &Service,
        inputs: &Inputs,
        name: &str,
        remarks: &mut Remarks,
    ) -> bool {
        let (store, target) = (self.repository.store, &mut self.targets[position]);
        let missing = Vec::from_iter(
            inputs
                .notes
                .findings
                .iter()
                .filter(|finding| finding.code == Code::Required && finding.is_error())
                .filter_map(|finding| variable_of(service, finding)),
        );
        let covered = |file: &&PathBuf| {
            missing
                .iter()
                .filter(|name| {
                    store.load(file, Format::DOTENV, Role::Data).roots.iter().any(|root| root.get(name).is_some())
                })
                .count()
        };
        let recipe = target
            .tie()
            .and_then(|tie| tie.sighting.build.as_ref())
            .map(|(_, dockerfile)| self.repository.text(dockerfile))
            .unwrap_or_default();
        let rank = |file: &&PathBuf| (covered(file), recipe.contains(&*crate::source::paths::file_name(file)));
        let best = self.stand_ins.iter().rev().filter(|file| covered(file) > 0).max_by_key(rank);
        let Some(file) = best.filter(|_| {
            target.tie().is_some() && inputs.notes.unseen.is_empty() && !target.keys.contains_key("envFiles")
        }) else {
            return false;
        };
        remarks
            .guess("its container gets a `.env` like the one that the target names", format!("{name}/{}", target.name));
        target.add("envFiles", self.repository.name(file))
    }

    fn mend_one(
        &mut self,
        position: usize,
        (service, all): (&Service, &[Inputs]),
        finding: &Finding,
        name: &str,
        remarks: &mut Remarks,
    ) -> bool {
        let (store, inputs) = (self.repository.store, &all[position]);
        let (document, path) =
            (store.document(finding.at.span.file), finding.path.keys().collect::<Vec<_>>().join("."));
        let is_open = self.targets[position].tie().is_none() || !inputs.notes.unseen.is_empty();
        let is_placeholder = finding.origin.kind == OriginKind::EnvFile
            && document.source.path().is_some_and(file_names::is_example)
            && self.targets[position].tie().is_none_or(|_| self.targets[position].keys.contains_key("envFiles"));
        let is_drafted = self.declared.is_none();
        let provided = match finding.code {
            Code::Required if is_drafted && document.format == Format::Yaml => return self.optional.insert(path),
            Code::Required
                if !finding.is_error()
                    && all.iter().all(|inputs| inputs.environment.get(&path).is_none())
                    && !service.reads_variable(&path) =>
            {
                return self.conditional.insert(path);
            }
            // The command that starts it may set such a one.
            Code::Required
                if finding.field.is_some()
                    && variable_of(service, finding).is_some_and(|name| name.ends_with("_ENV")) =>
            {
                Vec::from_iter(variable_of(service, finding))
            }
            Code::NotHandedOn => return self.rules.insert(Code::NotHandedOn.name().to_owned(), "off".into()).is_none(),
            Code::Validate | Code::OneOf if is_open && finding.origin.kind == OriginKind::Default => {
                Vec::from_iter(variable_of(service, finding))
            }
            Code::Required if is_open => Vec::from_iter(variable_of(service, finding)),
            Code::Required
                if finding.field.is_none()
                    && document.source.path().is_some_and(|file| self.is_never_loaded(file, service, all)) =>
            {
                remarks.leave_out(
                    "it needs variables that no target sets",
                    document.source.path().map(|file| self.repository.name(file)).unwrap_or_default(),
                );
                return document.source.path().is_some_and(|file| self.source.set_aside(file));
            }
            Code::UndefinedVariable if is_open => unresolved(&store.written(finding.at.span), inputs),
            _ if is_placeholder && finding.is_error() && !finding.blocks => {
                Vec::from_iter(finding.origin.name.as_ref().map(ToString::to_string))
            }
            Code::Type
            | Code::LossyValue
            | Code::NullValue
            | Code::Validate
            | Code::ImplicitCoercion
            | Code::AmbiguousScalar
            | Code::UnknownKey
                if is_drafted =>
            {
                let holder = path.rsplit_once('.').map_or("", |(holder, _)| holder);
                return self.untyped.insert(if finding.code == Code::UnknownKey { holder.to_owned() } else { path });
            }
            Code::MissingReference if finding.is_error() && !finding.blocks => {
                remarks.guess(
                    "the cluster has a ConfigMap that the repository lacks",
                    format!("{name}/{}", self.targets[position].name),
                );
                return self.rules.insert(Code::MissingReference.name().to_owned(), "warn".into()).is_none();
            }
            _ => return false,
        };
        let target = &mut self.targets[position];
        if !provided.is_empty() && !matches!(target.kind, Kind::Example) {
            remarks.guess("the deploy sets what the target lists under `provided`", format!("{name}/{}", target.name));
        }
        provided.into_iter().fold(false, |is_changed, variable| target.add("provided", variable) | is_changed)
    }

    /// No target sets any of the variables that the file reads.
    fn is_never_loaded(&self, file: &std::path::Path, service: &Service, all: &[Inputs]) -> bool {
        let is_here = |read: &&crate::input::Read| {
            self.repository.store.document(read.name.span.file).source.path() == Some(file)
        };
        let mut own =
            service.reads.all.iter().filter(is_here).filter(|read| !layers::reads::is_ambient(&read.name.name));
        own.all(|read| {
            all.iter().all(|inputs| {
                inputs.environment.get(&read.name.name).is_none_or(|set| set.origin.kind == OriginKind::Provided)
            })
        })
    }

    /// A container that lacks settings beside one that has them runs some other command. An example may be for a part.
    fn drop_misfits(&mut self, all: &[Inputs], name: &str, remarks: &mut Remarks) -> bool {
        let lacks = |inputs: &Inputs| {
            inputs.notes.findings.iter().any(|finding| {
                finding.is_error() && matches!(finding.code, Code::Required | Code::MissingFile | Code::InvalidProject)
            })
        };
        let sound = Vec::from_iter(
            self.targets
                .iter()
                .zip(all)
                .filter(|(_, inputs)| !lacks(inputs))
                .filter_map(|(target, _)| Some(&target.tie()?.sighting.place)),
        );
        let (known, mut all) = (self.targets.len(), all.iter());
        self.targets.retain(|target| {
            let Some(inputs) = all.next() else { return true };
            let is_doubtful = target.tie().is_none_or(|tie| tie.is_guess || sound.contains(&&tie.sighting.place))
                || target.is_for_tests();
            let is_unusable =
                inputs.notes.findings.iter().any(|finding| {
                    finding.blocks && matches!(finding.code, Code::InvalidProject | Code::MissingReference)
                });
            let is_misfit = is_unusable || (is_doubtful && lacks(inputs));
            is_misfit.then(|| {
                remarks.leave_out(
                    "it lacks settings, and seems not to be a whole deployment",
                    format!("{name}/{}", target.name),
                )
            });
            !is_misfit
        });
        self.is_implied &= self.targets.len() == known;
        self.targets.len() < known
    }
}

/// The variable that would give a missing setting.
fn variable_of(service: &Service, finding: &Finding) -> Option<String> {
    match service.schema.bindings.at(&finding.path) {
        Some(binding) => binding.variables.first().map(ToString::to_string),
        None => Some(finding.path.to_string()).filter(|_| finding.field.is_none()),
    }
}

/// The variables in `${…}` that have neither a default nor a value.
fn unresolved(written: &str, inputs: &Inputs) -> Vec<String> {
    let is_unset = |name: &&str| written.contains(&format!("${{{name}}}")) && inputs.environment.get(name).is_none();
    interpolate::names(written).filter(is_unset).map(str::to_owned).collect()
}
