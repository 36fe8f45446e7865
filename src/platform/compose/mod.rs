//! The variables and the command that Docker Compose gives one service.
//!
//! `project` loads the files, `service` merges one service across them, and `container` gives what that service's
//! process gets. `audit` checks the files that no target names, and `detect` and `stacks` find them. `rules` holds what
//! Compose refuses in a merged project.

mod audit;
mod command;
mod commands;
mod completeness;
mod container;
mod detect;
mod network;
mod project;
mod rules;
mod secrecy;
mod service;
mod settings;
mod shell;
mod stacks;

use std::path::PathBuf;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Platform, Untracked, ignores_arguments};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, text};
use crate::input::{Block, Environment, FileRef, Finder, Listing, Notes, PROJECT, Variable};
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::{Span, paths};
use crate::tree::{Entry, Key};
use project::Project;

const SHELL_KEYS: [Known; 2] = [key("env", Takes::VARIABLES, ""), key("provided", Takes::NAMES, "")];

pub static PLATFORM: Platform = Platform {
    key: "compose",
    title: "Compose",
    keys: &[
        key("files", Listing::TAKES_CONFIG, "Compose files; a later one wins"),
        key("service", Takes::Text, ""),
        key("shell", Takes::Keys(&SHELL_KEYS), "What Compose's own shell has"),
        key(
            "untracked",
            Takes::Map(&Takes::Either(&[Takes::Text, Takes::Null])),
            "Each .env file that only the deploy has, with an example that lists its names",
        ),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { recognises: stacks::recognises, audit: audit::audit, detect: detect::detect },
};

/// A target's `compose` block, which says how Compose is run.
struct Invocation {
    span: Span,
    /// The folder where Compose is started.
    folder: PathBuf,
    files: Vec<FileRef>,
    service: Option<Key>,
    shell: Vec<Variable>,
    /// Of two entries for one path, the later comes first.
    untracked: Vec<Untracked>,
    ignores_arguments: bool,
    /// The findings about patterns under `files` that match nothing.
    faults: Vec<Finding>,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    if block.all("files").all(|files| files.one_or_many().is_empty()) {
        return PROJECT.refuse(block.span, "`compose` needs `files`").help("write `files: [compose.yaml]`").fail();
    }
    let shell = shell_variables(block, finder)?;
    let untracked = untracked_files(block, finder)?;
    let mut faults = Vec::new();
    let files = block.files("files", finder, Listing::CONFIG, &mut faults)?;

    Ok(Box::new(Invocation {
        span: block.span,
        folder: finder.folder.to_owned(),
        files,
        service: block.last("service", Shape::name)?,
        shell,
        untracked,
        ignores_arguments: ignores_arguments(block)?,
        faults,
    }))
}

fn shell_variables(block: &Block<'_>, finder: Finder<'_>) -> Checked<Vec<Variable>> {
    let Some(shell) = block.inner("shell", &SHELL_KEYS)? else { return Ok(Vec::new()) };
    let mut variables = Vec::new();
    for names in shell.all("provided") {
        variables.extend(PROJECT.variables(names)?.iter().map(Variable::provided));
    }
    variables.extend(shell.variables("env", finder.store)?.iter().map(|entry| Variable::new(entry, OriginKind::Env)));
    Ok(variables)
}

fn untracked_files(block: &Block<'_>, finder: Finder<'_>) -> Checked<Vec<Untracked>> {
    let mut untracked = Vec::new();
    for files in block.all("untracked") {
        for Entry { key, node } in PROJECT.map(files)? {
            let example = if node.is_null() { None } else { Some(finder.one(node)?) };
            untracked.push(Untracked { path: paths::join(finder.folder, key.name.as_str()), example });
        }
    }
    untracked.reverse();
    Ok(untracked)
}

impl Deploys for Invocation {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes { findings: self.faults.clone(), ..Notes::default() };
        let read = self.deployment(&Context { untracked: &self.untracked, ..*context }, &mut notes);
        let mut deployment = Deployment::or_blocked(read, notes);
        secrecy::guard_names(&mut deployment.notes);
        deployment
    }
}

impl Invocation {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        for variable in &self.shell {
            context.service.note_secret(&variable.name, &variable.value, &mut notes.secrets);
        }
        let shell = Environment::of(self.shell.iter().chain(context.simulated.all_and_globs()).cloned());
        let project = Project::load(context, &self.files, &self.folder, shell, notes)?;
        if notes.is_blocked() {
            return Ok(Deployment::default());
        }

        let names = project.service_names();
        let chosen = self.choose_service(&names)?;
        // Compose loads every service before it starts any. If none has a fault, this target need read only its own.
        let sharing_key = self.sharing_key(context);
        let shared = context.store.share(sharing_key.clone(), || notes_if_sound(context, &project));
        let is_sound = shared.is_some();
        let to_read = if is_sound { vec![chosen] } else { names };

        let mut deployment = Deployment::default();
        for name in to_read {
            let service = service::merged(context, &project, name, notes)?;
            if name == chosen && !notes.is_blocked() {
                deployment = container::read(context, &service, notes)?;
            } else {
                service.check(context, notes);
            }
        }
        project.report_references(chosen, !is_sound, notes);
        // The audit judges a discovered stack, whose files are a guess.
        if context.lists_all_sources {
            let faults = context.store.share(sharing_key.clone(), || rules::check(context, &project));
            notes.findings.extend(faults.iter().map(|fault| fault.finding.clone()));
        }

        if let Some(shared) = &*shared {
            notes.files.extend_from_slice(&shared.files);
            notes.interpolated.extend(shared.interpolated.iter().cloned());
        }
        if !notes.is_blocked() {
            report_bypasses(context, &deployment, notes);
            let neighbours = context.store.share(sharing_key, || network::neighbours(&project));
            notes.network.absorb(network::of_service(&project, chosen, neighbours));
        }
        Ok(Deployment { ignores_arguments: self.ignores_arguments, ..deployment })
    }

    /// The service that the target names, or the only one. A name in the right case beats one in another.
    fn choose_service<'a>(&self, names: &[&'a str]) -> Checked<&'a str> {
        if let Some(wanted) = &self.service
            && let Some(exact) = names.iter().find(|name| wanted.name == **name)
        {
            return Ok(exact);
        }
        choose("service", self.service.as_ref(), self.span, names, |name| vec![(*name).to_owned()]).copied()
    }

    /// All that loading the project depends on.
    fn sharing_key(&self, context: &Context<'_>) -> String {
        let files = Vec::from_iter(self.files.iter().map(|file| &file.path));
        let untracked = Vec::from_iter(
            self.untracked.iter().map(|file| (&file.path, file.example.as_ref().map(|example| &example.path))),
        );
        let variables = self.shell.iter().chain(context.simulated.all_and_globs());
        let variables = Vec::from_iter(variables.map(|variable| (&variable.name.name, variable.value.as_str())));
        format!("{:?} {files:?} {untracked:?} {variables:?}", self.folder)
    }
}

/// What loading every service shows, if it shows no fault. The targets of a hundred services share that work.
fn notes_if_sound(context: &Context<'_>, project: &Project) -> Option<Notes> {
    let mut notes = Notes::default();
    for name in project.service_names() {
        let Ok(service) = service::merged(context, project, name, &mut notes) else {
            project.forget_extended();
            return None;
        };
        service.check(context, &mut notes);
    }
    project.report_references("", true, &mut notes);
    project.forget_extended();
    notes.findings.is_empty().then_some(notes)
}

/// A target's `env` and `provided` reach the service whatever the file says. This reports those that Compose would drop.
fn report_bypasses(context: &Context<'_>, deployment: &Deployment, notes: &mut Notes) {
    let handed_on = Environment::of(deployment.variables.iter().cloned());
    for Variable { name, value, origin, .. } in context.own {
        let is_provided = origin.kind == OriginKind::Provided;
        let is_handed_on = handed_on.get(&name.name).is_some_and(|real| is_provided || real.value.value == value.value);
        let may_be_unseen = is_provided && !notes.unseen.is_empty();
        if is_handed_on || may_be_unseen || !context.service.reads_variable(&name.name) {
            continue;
        }

        let message = text!("Compose would not give the container this `{}`", name);
        let help = text!(
            "if it is in Compose's shell, list it under `shell: {{{}: ...}}` in the `compose` block, and hand it on in the file",
            if is_provided { "provided" } else { "env" }
        );
        let finding = Finding::new(Code::NotHandedOn, name.span, message);
        notes.report(finding.path(context.service.path_of_variable(&name.name)).origin(origin.clone()).help(help));
    }
}
