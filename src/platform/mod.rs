//! What starts the service, and the variables, arguments and files that it hands over.
//!
//! Each platform is one row of [`PLATFORMS`]. The row reads the platform's block in a target, and finds the platform's
//! files where no target names them.

pub mod bundle;
mod choice;
mod compose;
mod descriptor;
mod dockerfile;
mod ecs;
mod env_files;
mod found;
mod kubernetes;
mod lambda;
mod launcher;
mod scripts;
pub mod shape;
mod slips;
mod survey;
mod systemd;
mod terraform;

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;

pub use dockerfile::outline::Outline;
pub use found::{BuildSource, Depth, Detection, Mentioned, Process, Unread, Workload, WorkloadKey};
pub use shape::variables::KEY as VARIABLES_KEY;
pub use survey::{Survey, audit, detect, recognises, variables_of};

use crate::diagnostic::{Checked, Code, Finding, text};
use crate::input::{Block, Environment, FileRef, Finder, Notes, PROJECT, Variable};
use crate::loader::Service;
use crate::parse::{Document, Store};
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::source::child::Memory;
use crate::tree::Node;
use bundle::Bundle;
use survey::Surveyor;

/// The Dockerfile comes first, since whatever runs an image lies over it.
pub static PLATFORMS: [&Platform; 15] = [
    &dockerfile::PLATFORM,
    &compose::PLATFORM,
    &kubernetes::PLATFORM,
    &ecs::PLATFORM,
    &systemd::PLATFORM,
    &terraform::PLATFORM,
    &descriptor::cloudformation::PLATFORM,
    &descriptor::cloud_foundry::PLATFORM,
    &descriptor::fly::PLATFORM,
    &descriptor::heroku::PLATFORM,
    &descriptor::kamal::PLATFORM,
    &descriptor::nais::PLATFORM,
    &descriptor::render::PLATFORM,
    &descriptor::serverless::PLATFORM,
    &descriptor::wrangler::PLATFORM,
];

/// Refuses what the platform itself would refuse.
const MANIFEST: Shape = Shape(Code::InvalidManifest);
/// The keys in a platform's block that make its manifests, with what people call such a deployment.
const RENDERERS: [(&str, &str); 2] = [("helm", "Helm"), ("kustomize", "Kustomize")];
const ARGS: Known = key("args", Takes::Flag, "Whether the command's words are the service's arguments");

/// One platform's row.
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

/// A platform's block in one target, once it has been read.
pub trait Deploys: Any + Send + Sync {
    fn read(&self, context: &Context<'_>) -> Deployment;

    /// Whether it reads the manifests of `--manifests` in place of its own.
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
    /// Those of them that are the target's own.
    pub own: &'a [&'a Variable],
    /// The documents of `--manifests`.
    pub manifests: Option<&'a [Arc<Document>]>,
    pub allows_network: bool,
    pub rendered: &'a Memory,
    pub untracked: &'a [Untracked],
    /// The command's words are wanted even if the schema has no flag.
    pub takes_any_arguments: bool,
    /// The owner has listed the target's manifests, so an object that is not among them is missing.
    pub lists_all_sources: bool,
}

/// A `.env` file that is there only at the deploy.
pub struct Untracked {
    path: PathBuf,
    /// An example of it, which lists its names.
    example: Option<FileRef>,
}

/// What one platform adds to a target.
#[derive(Default)]
pub struct Deployment {
    image: Option<Image>,
    /// What the target's `bundle` gives.
    bundle: Option<Bundle>,
    /// A later variable wins.
    variables: Vec<Variable>,
    start: Start,
    /// The block says `args: false`.
    ignores_arguments: bool,
    config_files: Vec<Arc<Document>>,
    notes: Notes,
}

#[derive(Clone, Default)]
struct Image {
    variables: Environment,
    start: Start,
    bundle: Bundle,
}

/// Docker's `ENTRYPOINT` and `CMD`. The process is the one followed by the other.
#[derive(Clone, Default)]
struct Start {
    entrypoint: Option<Vec<Node>>,
    command: Option<Vec<Node>>,
}

/// What all of a target's platforms hand to the service.
#[derive(Default)]
pub struct Handover {
    /// The variables of the image, and of files that a platform reads. All that is set at run time beats them.
    pub weak_variables: Vec<Variable>,
    pub variables: Vec<Variable>,
    pub arguments: Vec<Node>,
    pub config_files: Vec<Arc<Document>>,
    pub notes: Notes,
}

/// Reads the blocks of the platforms that a target names.
pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Vec<Box<dyn Deploys>>> {
    let mut plans = Vec::from_iter(shape::variables::plan(target, finder)?);
    plans.extend(bundle::plan(target, finder)?);
    let mut runtime: Option<(&Platform, Span)> = None;
    for platform in PLATFORMS {
        let Some(block) = target.inner(platform.key, platform.keys)? else { continue };
        plans.push((platform.plan)(&block, finder)?);
        if !platform.is_runtime {
            continue;
        }
        if let Some((other, span)) = runtime {
            let message = text!("a target runs under {} or {}, not both", other.title, platform.title);
            return PROJECT.refuse(block.span, message).related(span, other.title).fail();
        }
        runtime = Some((platform, block.span));
    }
    Ok(plans)
}

/// What people call the platform that starts a target's service.
pub fn title_in(target: &Block<'_>) -> Option<&'static str> {
    let platform = PLATFORMS.into_iter().rfind(|platform| target.all(platform.key).next().is_some())?;
    let has = |key: &str| target.all(platform.key).any(|block| block.get(key).is_some());
    let renderer = RENDERERS.into_iter().find(|(key, _)| has(key));
    Some(renderer.map_or(platform.title, |(_, title)| title))
}

/// Whether a target's platform block names the files to read, if the target has such a block.
pub fn is_complete(target: &Block<'_>) -> Option<bool> {
    let platform = PLATFORMS.into_iter().rfind(|platform| target.all(platform.key).next().is_some())?;
    // A row's first key names its files.
    let names_files = |block: &Node| {
        let has_renderer = block.get("kustomize").or(block.dig(&["helm", "chart"])).is_some();
        block.as_str().is_some() || block.get(platform.keys[0].name).is_some() || has_renderer
    };
    Some(target.all(platform.key).any(names_files))
}

/// Whether the keys `over` put a target under another platform than `under` does.
pub fn replaces(over: &Node, under: &Node) -> bool {
    let runtime_of =
        |keys: &Node| PLATFORMS.iter().position(|platform| platform.is_runtime && keys.get(platform.key).is_some());
    runtime_of(over).zip(runtime_of(under)).is_some_and(|(over, under)| over != under)
}

/// `env_files` are those of the target's that a platform reads, and not the service.
pub fn deploy(plans: &[Box<dyn Deploys>], env_files: &[&FileRef], context: &Context<'_>) -> Handover {
    if plans.is_empty() && env_files.is_empty() && context.manifests.is_none() {
        return Handover::default();
    }
    let Deployment { image, bundle, variables, start, ignores_arguments, config_files, mut notes } =
        read_all(plans, context);
    let Image { variables: mut weak, start: start_of_image, bundle: bundle_of_image } = image.unwrap_or_default();
    for file in env_files {
        env_files::read(context, file, &|name| context.simulated.get(name).cloned(), &mut weak, &mut notes);
    }

    let start = start.over(start_of_image);
    notes.command = start.entrypoint.iter().chain(&start.command).flatten().cloned().collect();
    let mut arguments = Vec::new();
    if !ignores_arguments && (context.takes_any_arguments || context.service.takes_arguments()) {
        arguments = launcher::arguments(context, start, &mut notes);
    }
    let mut handover = Handover { weak_variables: weak.into_variables(), variables, arguments, config_files, notes };
    bundle.unwrap_or_default().with_image(bundle_of_image).hand_over(context, &mut handover);
    handover
}

/// The faults that [`detect`] would find in the deployments of written targets. Each plan comes with its target's name.
pub fn review(survey: &Survey<'_>, plans: &[(&str, &dyn Deploys)]) -> Vec<Finding> {
    let mut findings = Vec::new();
    survey.without_service(|context| findings = kubernetes::review_written(context, plans));
    findings
}

fn read_all(plans: &[Box<dyn Deploys>], context: &Context<'_>) -> Deployment {
    let mut all = Vec::from_iter(plans.iter().map(|plan| plan.read(context)));
    // `--manifests` puts any target into Kubernetes, and leaves it only its image.
    if let Some([first, ..]) = context.manifests
        && !plans.iter().any(|plan| plan.takes_manifests())
    {
        all.retain(|deployment| deployment.variables.is_empty() && deployment.image.is_some());
        all.push(kubernetes::Plan::at(first.start()).read(context));
    }
    all.into_iter().reduce(Deployment::under).unwrap_or_default()
}

impl Start {
    /// An entrypoint of the deployment's own drops the image's command too.
    fn over(self, image: Self) -> Self {
        if self.entrypoint.is_some() {
            self
        } else {
            Self { entrypoint: image.entrypoint, command: self.command.or(image.command) }
        }
    }
}

impl Deployment {
    /// A fault that ends the reading leaves nothing but the notes.
    fn or_blocked(read: Checked<Self>, mut notes: Notes) -> Self {
        match read {
            Ok(deployment) => Self { notes, ..deployment },
            Err(fault) => {
                notes.report(fault.blocking());
                Self { notes, ..Self::default() }
            }
        }
    }

    /// An image that the target names itself is the one that counts.
    fn under(mut self, runtime: Self) -> Self {
        self.notes.absorb(runtime.notes);
        self.variables.extend(runtime.variables);
        let ignores_arguments = self.ignores_arguments || runtime.ignores_arguments;
        let image = self.image.or(runtime.image);
        let bundle = self.bundle.or(runtime.bundle);
        Self { image, bundle, variables: self.variables, notes: self.notes, ignores_arguments, ..runtime }
    }
}

fn ignores_arguments(block: &Block<'_>) -> Checked<bool> {
    Ok(block.last("args", Shape::flag)? == Some(false))
}

/// Templates and patches leave nulls, which count as absent.
fn given<'n>(node: &'n Node, key: &str) -> Option<&'n Node> {
    node.get(key).filter(|value| !value.is_null())
}

fn list<'n>(node: &'n Node, key: &str) -> Checked<&'n [Node]> {
    given(node, key).map_or(Ok(&[]), |list| MANIFEST.list(list))
}
