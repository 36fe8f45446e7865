//! Makes a platform's row of a `Descriptor`, and reads one of its components for a target.

use std::marker::PhantomData;

use super::detect;
use super::invocation::Invocation;
use super::model::{Component, Descriptor, Evaluation};
use crate::diagnostic::Checked;
use crate::input::{Block, Finder, Need, Notes};
use crate::platform::choice::choose;
use crate::platform::survey::Surveyor;
use crate::platform::{Context, Deployment, Deploys, Platform, env_files, ignores_arguments};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::Key;

pub const fn of<D: Descriptor>() -> Platform {
    Platform {
        key: D::KEY,
        title: D::TITLE,
        keys: D::KEYS,
        is_runtime: true,
        plan: plan::<D>,
        surveyor: Surveyor { detect: detect::detect::<D>, ..Surveyor::NONE },
    }
}

/// A target's block.
struct Settings<D> {
    span: Span,
    invocation: Invocation,
    workload: Option<Key>,
    ignores_arguments: bool,
    descriptor: PhantomData<fn() -> D>,
}

fn plan<D: Descriptor>(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    Ok(Box::new(Settings::<D> {
        span: block.span,
        invocation: Invocation::read(block, finder)?,
        workload: block.last("workload", Shape::name)?,
        ignores_arguments: ignores_arguments(block)?,
        descriptor: PhantomData,
    }))
}

impl<D: Descriptor> Deploys for Settings<D> {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.deployment(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl<D: Descriptor> Settings<D> {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let evaluation = Evaluation::of::<D>(context.store, &self.invocation);
        copy_notes(&evaluation.notes, notes);
        if notes.is_blocked() {
            return Ok(Deployment::default());
        }

        let component =
            choose("workload", self.workload.as_ref(), self.span, &evaluation.components, Component::names)?;
        copy_notes(&component.notes, notes);
        for absence in &component.absences {
            if context.simulated.get(&absence.variable).is_none() && !is_needed(context, &absence.variable) {
                notes.report(absence.finding.clone());
            }
        }

        let mut variables = env_files::automatic(context, D::TITLE, &component.automatic, notes).into_variables();
        variables.extend_from_slice(&component.variables);
        let image = component.build.as_ref().map(|image| image.build.image(context, notes)).transpose()?;
        Ok(Deployment {
            image,
            variables,
            start: component.start.clone(),
            ignores_arguments: self.ignores_arguments,
            ..Deployment::default()
        })
    }
}

/// The absence of such a variable is judged with the service's needs, which know better what comes of it.
fn is_needed(context: &Context<'_>, name: &str) -> bool {
    let service = context.service;
    let is_declared = service.reads_variable(name) && !service.reads.all.iter().any(|read| read.name.name == name);
    is_declared || service.reads.all.iter().any(|read| read.name.name == name && read.need != Need::Wanted)
}

/// An evaluation is shared, so each target takes a copy of what it has noted.
fn copy_notes(from: &Notes, to: &mut Notes) {
    to.findings.extend_from_slice(&from.findings);
    to.files.extend_from_slice(&from.files);
    to.absent_files.extend_from_slice(&from.absent_files);
    to.unseen.extend_from_slice(&from.unseen);
    to.network.expected.extend_from_slice(&from.network.expected);
    to.derived.extend(&from.derived);
    to.interpolated.extend(from.interpolated.iter().cloned());
    to.secrets.hidden.extend_from_slice(&from.secrets.hidden);
    to.secrets.vouched.extend_from_slice(&from.secrets.vouched);
    to.secrets.names.extend_from_slice(&from.secrets.names);
    to.secrets.suspects.extend_from_slice(&from.secrets.suspects);
    to.secrets.flows.extend_from_slice(&from.secrets.flows);
}
