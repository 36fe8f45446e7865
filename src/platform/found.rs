//! What detection reports: each workload that a deployment runs, and each deployment that could not be read.
//!
//! A platform says nothing here of whose code a workload runs. `discover` works that out from these facts.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::diagnostic::{Finding, Phrase, phrase};
use crate::source::Span;
use crate::tree::Node;

#[derive(Default)]
pub struct Detection {
    pub workloads: Vec<Workload>,
    pub unread: Vec<Unread>,
    /// Faults of deployments that no target will report, such as a chart that doesn't parse.
    pub findings: Vec<Finding>,
    /// Files that an exact reader has taken, though they may stand for no workload. None is read by shape.
    pub claimed: Vec<PathBuf>,
}

/// One container, function or unit in one deployment.
pub struct Workload {
    /// As people call it, such as `Helm`.
    pub platform: &'static str,
    pub depth: Depth,
    /// A name for the deployment, such as `production` or `compose-prod`.
    pub environment: String,
    pub name: String,
    /// The file or folder that stands for the deployment. The workloads of one deployment share it.
    pub deployment: PathBuf,
    /// The file in which someone would set one more variable for it.
    pub file: PathBuf,
    /// The line that defines it.
    pub span: Span,
    pub image: Option<String>,
    pub build: Option<BuildSource>,
    /// The folder whose code it runs, if the platform says so.
    pub code: Option<PathBuf>,
    /// The repository's folders that it has at run time.
    pub mounts: Vec<PathBuf>,
    pub process: Process,
    /// The words of the command that the deployment gives it, as they are written.
    pub command: Vec<String>,
    /// Why the deploy may set variables that the repository doesn't show, if that is known before it is read.
    pub gap: Option<Phrase>,
    /// If the repository shows all that a deploy sets, though not exactly, these are the names that it may set.
    pub mentioned: Option<Mentioned>,
    /// The variables that a deploy step sets by name, as `kubectl set env` does.
    pub set_by_deploy: Vec<String>,
    /// The keys with which a project file would write out its target. Overrides lie over these.
    pub target: Json,
}

/// The names that one environment's deploy files, scripts and workflows mention.
#[derive(Clone)]
pub struct Mentioned(pub(super) Arc<BTreeSet<String>>);

impl Mentioned {
    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }
}

/// How well a deployment is read. Only an exact reading can prove an error.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Depth {
    /// It is read by the real program, or by its rules.
    #[default]
    Exact,
    /// Its maps and name-value lists of variables are read.
    Shape,
    /// A name that its files mention may be set.
    Mention,
}

impl Depth {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Shape => "shape",
            Self::Mention => "mention",
        }
    }

    /// What a reading at this depth may miss.
    pub fn gap(self) -> Option<Phrase> {
        (self != Self::Exact).then(|| phrase("the deploy"))
    }
}

/// Where a deployment builds a workload's image from.
pub struct BuildSource {
    pub context: PathBuf,
    pub dockerfile: PathBuf,
}

/// What a workload starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Process {
    /// Whatever its image starts.
    OfImage,
    /// A command that the deployment gives it.
    OwnCommand,
    /// Such a command that runs to its end, as a migration does.
    Task,
}

/// A deployment that was seen and not read.
#[derive(Clone)]
pub struct Unread {
    pub path: PathBuf,
    pub reason: Phrase,
    /// What would make it readable.
    pub help: Phrase,
}

/// Tells one workload from all others.
#[derive(PartialEq, Eq, Hash)]
pub struct WorkloadKey(PathBuf, String, String);

impl Workload {
    pub fn key(&self) -> WorkloadKey {
        WorkloadKey(self.deployment.clone(), self.environment.clone(), self.name.clone())
    }

    /// A workload that is alone in `file`, with nothing known of its image.
    pub fn new(platform: &'static str, environment: String, name: String, file: PathBuf, span: Span) -> Self {
        Self {
            platform,
            depth: Depth::Exact,
            environment,
            name,
            deployment: file.clone(),
            file,
            span,
            image: None,
            build: None,
            code: None,
            mounts: Vec::new(),
            process: Process::OfImage,
            command: Vec::new(),
            gap: None,
            mentioned: None,
            set_by_deploy: Vec::new(),
            target: Json::Null,
        }
    }
}

/// The texts in the commands that are given, whether each is a line or a list of words.
pub(super) fn words_of<'n>(commands: impl IntoIterator<Item = Option<&'n Node>>) -> Vec<String> {
    let words = commands.into_iter().flatten().flat_map(Node::one_or_many);
    words.filter_map(Node::as_str).map(str::to_owned).collect()
}

impl Unread {
    pub fn new(path: impl Into<PathBuf>, reason: impl std::fmt::Display, help: impl std::fmt::Display) -> Self {
        Self { path: path.into(), reason: phrase(reason), help: phrase(help) }
    }
}
