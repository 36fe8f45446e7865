//! The variables and the command that Docker Compose gives one service.

mod audit;
mod command;
mod container;
mod detect;
mod project;
mod service;
mod stacks;

use std::path::PathBuf;
use std::sync::Arc;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Platform, Untracked, has_foreign_words};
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

struct Plan {
    span: Span,
    /// Where Compose is started.
    folder: PathBuf,
    files: Vec<FileRef>,
    service: Option<Key>,
    shell: Vec<Variable>,
    untracked: Vec<Untracked>,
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
    let mut untracked = Vec::new();
    for Entry { key, node } in
        block.all("untracked").map(|files| PROJECT.map(files)).collect::<Checked<Vec<_>>>()?.concat()
    {
        let example = (!node.is_null()).then(|| finder.one(&node)).transpose()?;
        untracked.insert(0, Untracked { path: paths::join(finder.folder, key.name.as_str()), example });
    }
    Ok(Box::new(Plan {
        untracked,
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
        let read = self.deployment(&Context { untracked: &self.untracked, ..*context }, &mut notes);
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
        let exact = names.iter().find(|name| self.service.as_ref().is_some_and(|wanted| wanted.name == **name));
        let name = *exact.map_or_else(
            || choose("service", self.service.as_ref(), self.span, &names, |name| vec![(*name).to_owned()]),
            Ok,
        )?;
        let (mut deployment, others) = (Deployment::default(), self.notes_if_sound(context, &project));
        // Compose loads every service before it starts any.
        for each in names.into_iter().filter(|each| *each == name || others.is_none()) {
            let service = service::merged(context, &project, each, notes)?;
            if each == name && !notes.is_blocked() {
                deployment = container::read(context, service, notes)?;
            } else {
                service.check(context, notes);
            }
        }
        project.report_references(name, others.is_none(), notes);
        if let Some(others) = &*others {
            notes.files.extend_from_slice(&others.files);
            notes.interpolated.extend(others.interpolated.iter().cloned());
        }
        if !notes.is_blocked() {
            report_bypasses(context, &deployment, notes);
        }
        Ok(Deployment { has_foreign_words: self.has_foreign_words, ..deployment })
    }

    /// What loading every service shows, if it shows no fault. The targets of a hundred services share that work.
    fn notes_if_sound(&self, context: &Context<'_>, project: &Project) -> Arc<Option<Notes>> {
        let variables = self
            .shell
            .iter()
            .chain(context.simulated.all())
            .map(|variable| (&variable.name.name, variable.value.as_str()));
        let files = self.files.iter().map(|file| (&file.path, None));
        let untracked =
            self.untracked.iter().map(|file| (&file.path, file.example.as_ref().map(|example| &example.path)));
        let key =
            format!("{:?} {:?} {:?}", self.folder, Vec::from_iter(files.chain(untracked)), Vec::from_iter(variables));
        context.store.share(key, || {
            let mut notes = Notes::default();
            for name in project.service_names() {
                service::merged(context, project, name, &mut notes).ok()?.check(context, &mut notes);
            }
            project.report_references("", true, &mut notes);
            project.forget_extended();
            notes.findings.is_empty().then_some(notes)
        })
    }
}

/// A target's `env` and `provided` reach the service whatever the file says.
fn report_bypasses(context: &Context<'_>, deployment: &Deployment, notes: &mut Notes) {
    let handed_on = Environment::of(deployment.variables.iter().cloned());
    for Variable { name, value, origin, .. } in
        context.own.iter().filter(|own| context.service.reads_variable(&own.name.name))
    {
        let is_same = |real: &Variable| origin.kind == OriginKind::Provided || real.value.value == value.value;
        let may_be_unseen = origin.kind == OriginKind::Provided && !notes.unseen.is_empty();
        if !handed_on.get(&name.name).is_some_and(is_same) && !may_be_unseen {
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
