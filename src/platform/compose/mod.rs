//! The variables and the command that Docker Compose gives one service.

mod command;
mod container;
mod detect;
mod project;
mod service;

use std::path::PathBuf;

use super::choice::choose;
use super::{ARGS, Context, Deployment, Deploys, Platform, has_foreign_words};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, text};
use crate::input::{Block, Environment, FileRef, Finder, Listing, Notes, PROJECT, Variable};
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::Key;
use project::Project;

const SHELL_KEYS: [Known; 2] = [key("env", Takes::VARIABLES, ""), key("provided", Takes::NAMES, "")];

pub static PLATFORM: Platform = Platform {
    key: "compose",
    title: "Compose",
    keys: &[
        key("files", Listing::TAKES_CONFIG, "Compose files; a later one wins"),
        key("service", Takes::Text, ""),
        key("shell", Takes::Keys(&SHELL_KEYS), "What Compose's own shell has"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    detect: detect::detect,
};

struct Plan {
    span: Span,
    /// Where Compose is started.
    folder: PathBuf,
    files: Vec<FileRef>,
    service: Option<Key>,
    shell: Vec<Variable>,
    has_foreign_words: bool,
    /// A pattern that matches nothing.
    faults: Vec<Finding>,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    if block.all("files").all(|files| files.one_or_many().is_empty()) {
        return PROJECT.refuse(block.span, "`compose` needs `files`").help("write `files: [compose.yaml]`").fail();
    }
    let (mut faults, mut shell) = (Vec::new(), Vec::new());
    if let Some(written) = block.inner("shell", &SHELL_KEYS)? {
        for names in written.all("provided") {
            shell.extend(PROJECT.variables(names)?.iter().map(Variable::provided));
        }
        shell.extend(written.variables("env", finder.store)?.iter().map(|entry| Variable::new(entry, OriginKind::Env)));
    }
    Ok(Box::new(Plan {
        span: block.span,
        folder: finder.folder.to_owned(),
        files: block.files("files", finder, Listing::CONFIG, &mut faults)?,
        service: block.last("service", Shape::name)?,
        shell,
        has_foreign_words: has_foreign_words(block)?,
        faults,
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes { findings: self.faults.clone(), ..Notes::default() };
        let read = self.deployment(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl Plan {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let shell = Environment::of(self.shell.iter().chain(context.simulated.all()).cloned());
        self.shell
            .iter()
            .for_each(|variable| context.service.note_secret(&variable.name, &variable.value, &mut notes.secrets));
        let project = Project::load(context, &self.files, &self.folder, shell, notes)?;
        if notes.is_blocked() {
            return Ok(Deployment::default());
        }
        let names = project.service_names();
        let name = *choose("service", self.service.as_ref(), self.span, &names, |name| vec![(*name).to_owned()])?;
        let mut deployment = Deployment::default();
        // Compose loads every service before it starts any.
        for each in names {
            let service = service::merged(context, &project, each, notes)?;
            if each == name && !notes.is_blocked() {
                deployment = container::read(context, service, notes)?;
            } else {
                service.check(context, notes);
            }
        }
        project.report_references(name, notes);
        if !notes.is_blocked() {
            report_bypasses(context, &deployment, notes);
        }
        Ok(Deployment { has_foreign_words: self.has_foreign_words, ..deployment })
    }
}

/// A target's `env` and `provided` reach the service whatever the file says.
fn report_bypasses(context: &Context<'_>, deployment: &Deployment, notes: &mut Notes) {
    let handed_on = Environment::of(deployment.variables.iter().cloned());
    for Variable { name, value, origin, .. } in
        context.own.iter().filter(|own| context.service.reads_variable(&own.name.name))
    {
        let is_same = |real: &Variable| origin.kind == OriginKind::Provided || real.value.value == value.value;
        if !handed_on.get(&name.name).is_some_and(is_same) {
            let finding = Finding::new(
                Code::NotHandedOn,
                name.span,
                text!("Compose would not give the container this `{}`", name),
            );
            let help = text!(
                "if it is in Compose's shell, list it under `shell: {{{}: ...}}` in the `compose` block, and hand it on in the file",
                if origin.kind == OriginKind::Provided { "provided" } else { "env" }
            );
            notes.report(finding.path(context.service.path_of_variable(&name.name)).origin(origin.clone()).help(help));
        }
    }
}
