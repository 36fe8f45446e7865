//! What starts the service, and the variables, arguments and files that it hands over. One row a platform.

mod choice;
mod compose;
mod kubernetes;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Checked, Code, text};
use crate::input::{Block, Environment, Finder, Notes, PROJECT, Variable};
use crate::loader::Service;
use crate::parse::{Document, Store};
use crate::schema::known::Known;
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::Node;

pub static PLATFORMS: [&Platform; 2] = [&compose::PLATFORM, &kubernetes::PLATFORM];

/// Refuses what the platform would.
const MANIFEST: Shape = Shape(Code::InvalidManifest);

pub struct Platform {
    /// Its key in a target, and the keys under that.
    pub key: &'static str,
    pub keys: &'static [Known],
    title: &'static str,
    plan: fn(&Block<'_>, Finder<'_>) -> Checked<Box<dyn Deploys>>,
    /// Finds deployments in a folder, for `init`.
    pub detect: fn(&Survey<'_>) -> Detection,
}

/// A target's block, read.
pub trait Deploys: Send + Sync {
    fn read(&self, context: &Context<'_>) -> Deployment;

    /// Whether it reads those of `--manifests` in place of its own.
    fn takes_manifests(&self) -> bool {
        false
    }
}

/// All that a platform may ask of a run.
pub struct Context<'a> {
    pub store: &'a Store,
    pub service: &'a Service,
    /// The target's `provided` and `env`, and the command line's.
    pub simulated: &'a Environment,
    /// From `--manifests`.
    pub manifests: Option<&'a [Arc<Document>]>,
}

/// What a platform adds to a target.
#[derive(Default)]
pub struct Deployment {
    /// The lowest first.
    pub variables: Vec<Variable>,
    pub arguments: Vec<Node>,
    pub config_files: Vec<Arc<Document>>,
    pub notes: Notes,
}

pub struct Survey<'a> {
    pub store: &'a Store,
    pub folder: &'a Path,
    /// The files under it that git doesn't ignore.
    pub tracked: &'a [PathBuf],
}

#[derive(Default)]
pub struct Detection {
    pub targets: Vec<Detected>,
    /// What was left out, and why.
    pub notes: Vec<String>,
}

/// A target, as `init` should write it.
#[derive(Clone)]
pub struct Detected {
    pub name: String,
    /// The key that lists its files, and the files.
    pub files: (&'static str, Vec<PathBuf>),
    pub choices: Vec<(&'static str, String)>,
    pub provided: Vec<String>,
}

/// The platform that a target names, if any.
pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Option<Box<dyn Deploys>>> {
    let mut chosen: Option<(&Platform, Span, Box<dyn Deploys>)> = None;
    for platform in PLATFORMS {
        let Some(block) = target.inner(platform.key, platform.keys)? else { continue };
        let plan = (platform.plan)(&block, finder)?;
        if let Some((other, span, _)) = chosen.replace((platform, block.span, plan)) {
            let message = text!("a target runs under {} or {}, not both", other.title, platform.title);
            return PROJECT.refuse(block.span, message).related(span, other.title).fail();
        }
    }
    Ok(chosen.map(|(.., plan)| plan))
}

/// `--manifests` puts any target into Kubernetes.
pub fn deploy(plan: Option<&dyn Deploys>, context: &Context<'_>) -> Deployment {
    match (plan, context.manifests) {
        (Some(plan), manifests) if manifests.is_none() || plan.takes_manifests() => plan.read(context),
        (_, Some([first, ..])) => kubernetes::Plan::at(first.start()).read(context),
        _ => Deployment::default(),
    }
}

impl Deployment {
    /// A fault that ends the reading leaves nothing but the notes.
    fn or_blocked(read: Checked<Self>, mut notes: Notes) -> Self {
        let deployment = read.map_err(|fault| notes.report(fault.blocking())).unwrap_or_default();
        Self { notes, ..deployment }
    }
}
