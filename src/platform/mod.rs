//! What starts the service, and the variables, arguments and files that it hands over. One row a platform.

mod choice;
mod compose;
mod dockerfile;
mod ecs;
mod env_files;
mod kubernetes;
mod launcher;
mod slips;
mod survey;
mod systemd;

use std::path::PathBuf;
use std::sync::Arc;

pub use survey::{Detection, Sighting, Survey, audit, detect, recognises};

use crate::diagnostic::{Checked, Code, text};
use crate::input::{Block, Environment, FileRef, Finder, Notes, PROJECT, Variable};
use crate::loader::Service;
use crate::parse::{Document, Store};
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::source::child::Memory;
use crate::tree::Node;
use survey::Surveyor;

/// The image's first.
pub static PLATFORMS: [&Platform; 5] =
    [&dockerfile::PLATFORM, &compose::PLATFORM, &kubernetes::PLATFORM, &ecs::PLATFORM, &systemd::PLATFORM];

/// Refuses what the platform would.
const MANIFEST: Shape = Shape(Code::InvalidManifest);
const ARGS: Known = key("args", Takes::Flag, "Whether the command's words are the service's arguments");

pub struct Platform {
    /// Its key in a target, and the keys under that.
    pub key: &'static str,
    pub keys: &'static [Known],
    title: &'static str,
    /// It starts the service, as only one of a target's platforms can.
    is_runtime: bool,
    plan: fn(&Block<'_>, Finder<'_>) -> Checked<Box<dyn Deploys>>,
    /// Finds its files where no target names them.
    surveyor: Surveyor,
}

/// A target's block, read.
pub trait Deploys: Send + Sync {
    fn read(&self, context: &Context<'_>) -> Deployment;

    /// Whether it reads those of `--manifests` in place of its own.
    fn takes_manifests(&self) -> bool {
        false
    }

    fn runs_a_program(&self) -> bool {
        false
    }
}

/// All that a platform may ask of a run.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub store: &'a Store,
    pub service: &'a Service,
    /// The target's `provided` and `env`, and the command line's.
    pub simulated: &'a Environment,
    /// The target's alone.
    pub own: &'a [&'a Variable],
    /// From `--manifests`.
    pub manifests: Option<&'a [Arc<Document>]>,
    pub allows_network: bool,
    pub rendered: &'a Memory,
    pub untracked: &'a [Untracked],
}

/// A `.env` file that is there only at the deploy.
pub struct Untracked {
    path: PathBuf,
    /// It lists the names.
    example: Option<FileRef>,
}

/// What one platform adds to a target.
#[derive(Default)]
pub struct Deployment {
    image: Option<Image>,
    /// The lowest first.
    variables: Vec<Variable>,
    start: Start,
    /// The block says `args: false`.
    has_foreign_words: bool,
    config_files: Vec<Arc<Document>>,
    notes: Notes,
}

#[derive(Clone, Default)]
struct Image {
    variables: Environment,
    start: Start,
}

/// As Docker has them: the process is the one after the other.
#[derive(Clone, Default)]
struct Start {
    entrypoint: Option<Vec<Node>>,
    command: Option<Vec<Node>>,
}

/// What all of a target's platforms hand to the service.
#[derive(Default)]
pub struct Handover {
    /// The image's, and those of files that a platform reads. All that is set at run time beats them.
    pub weak_variables: Vec<Variable>,
    pub variables: Vec<Variable>,
    pub arguments: Vec<Node>,
    pub config_files: Vec<Arc<Document>>,
    pub notes: Notes,
}

/// The platforms that a target names.
pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Vec<Box<dyn Deploys>>> {
    let (mut plans, mut runtime): (_, Option<(&Platform, Span)>) = (Vec::new(), None);
    for platform in PLATFORMS {
        let Some(block) = target.inner(platform.key, platform.keys)? else { continue };
        plans.push((platform.plan)(&block, finder)?);
        if let Some((other, span)) = platform.is_runtime.then(|| runtime.replace((platform, block.span))).flatten() {
            let message = text!("a target runs under {} or {}, not both", other.title, platform.title);
            return PROJECT.refuse(block.span, message).related(span, other.title).fail();
        }
    }
    Ok(plans)
}

pub fn deploy(plans: &[Box<dyn Deploys>], env_files: &[&FileRef], context: &Context<'_>) -> Handover {
    if plans.is_empty() && env_files.is_empty() && context.manifests.is_none() {
        return Handover::default();
    }
    let mut all = Vec::from_iter(plans.iter().map(|plan| plan.read(context)));
    // `--manifests` puts any target into Kubernetes.
    if let Some([first, ..]) = context.manifests.filter(|_| !plans.iter().any(|plan| plan.takes_manifests())) {
        all.retain(|deployment| deployment.variables.is_empty() && deployment.image.is_some());
        all.push(kubernetes::Plan::at(first.start()).read(context));
    }
    let Deployment { image, variables, start, has_foreign_words, config_files, mut notes } =
        all.into_iter().reduce(Deployment::under).unwrap_or_default();
    let Image { variables: mut weak, start: in_image } = image.unwrap_or_default();
    for file in env_files {
        env_files::read(context, file, &|name| context.simulated.get(name).cloned(), &mut weak, &mut notes);
    }
    // An entrypoint drops the image's command.
    let command = start.command.or(in_image.command.filter(|_| start.entrypoint.is_none()));
    let start = Start { entrypoint: start.entrypoint.or(in_image.entrypoint), command };
    let is_read = !has_foreign_words && context.service.takes_arguments();
    let arguments = if is_read { launcher::arguments(context, start, &mut notes) } else { Vec::new() };
    Handover { weak_variables: weak.into_variables(), variables, arguments, config_files, notes }
}

impl Deployment {
    /// A fault that ends the reading leaves nothing but the notes.
    fn or_blocked(read: Checked<Self>, mut notes: Notes) -> Self {
        let deployment = read.map_err(|fault| notes.report(fault.blocking())).unwrap_or_default();
        Self { notes, ..deployment }
    }

    /// An image that the target names itself is the one that counts.
    fn under(mut self, runtime: Self) -> Self {
        self.notes.absorb(runtime.notes);
        let has_foreign_words = self.has_foreign_words || runtime.has_foreign_words;
        Self { image: self.image.or(runtime.image), notes: self.notes, has_foreign_words, ..runtime }
    }
}

fn has_foreign_words(block: &Block<'_>) -> Checked<bool> {
    Ok(block.last("args", Shape::flag)? == Some(false))
}

/// Templates and patches leave nulls, which count as absent.
fn given<'n>(node: &'n Node, key: &str) -> Option<&'n Node> {
    node.get(key).filter(|value| !value.is_null())
}

fn list<'n>(node: &'n Node, key: &str) -> Checked<&'n [Node]> {
    given(node, key).map_or(Ok(&[]), |list| MANIFEST.list(list))
}
