//! What a platform with a descriptor has to say, and the evaluation that all targets of one deploy share.

use std::path::PathBuf;
use std::sync::Arc;

use ecow::EcoString;
use serde_json::{Value as Json, json};

use super::invocation::Invocation;
use super::reading::Reading;
use crate::diagnostic::{Checked, Finding};
use crate::input::{Notes, Variable};
use crate::parse::Store;
use crate::platform::dockerfile::Build;
use crate::platform::{Depth, Detection, Process, Start, Survey};
use crate::schema::known::Known;
use crate::source::Span;
use crate::tree::Node;

/// One platform that deploys from a descriptor.
pub trait Descriptor: 'static {
    /// Its key in a target.
    const KEY: &'static str;
    const TITLE: &'static str;
    /// The keys of its block. The first is `path`.
    const KEYS: &'static [Known];
    /// It fills its file in by itself, which need not parse before that. Its `root` is then empty.
    const FILLS_IN_ITS_FILE: bool = false;

    /// The deploys that a repository shows. What is seen and can't be one goes into `found`.
    fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy>;

    /// What one deploy runs. `root` is that of the invocation's file.
    fn components(invocation: &Invocation, root: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>>;
}

/// One environment of one descriptor, as discovery finds it.
pub struct Deploy {
    pub environment: String,
    pub path: PathBuf,
    /// The environment's own file, if its variables are set there and not in the descriptor.
    pub own_file: Option<PathBuf>,
    /// The target's block, but for `path` and `workload`.
    pub keys: Json,
}

impl Deploy {
    pub fn new(environment: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        Self { environment: environment.into(), path: path.into(), own_file: None, keys: json!({}) }
    }

    /// A deploy that selects `environment` by that name.
    pub fn selecting(environment: &str, path: impl Into<PathBuf>) -> Self {
        Self { keys: json!({"environment": environment}), ..Self::new(environment, path) }
    }
}

/// One process, container or function that a deploy runs.
pub struct Component {
    pub name: String,
    /// The task or application that it is a part of.
    pub owner: Option<String>,
    pub span: Span,
    /// A later one wins.
    pub variables: Vec<Variable>,
    /// The variables that the platform sets itself.
    pub automatic: Vec<&'static str>,
    pub image: Option<String>,
    pub build: Option<ImageBuild>,
    /// Where its code may be, as seen from the descriptor's folder. The first that the repository has counts.
    pub code: Vec<String>,
    pub start: Start,
    pub process: Process,
    pub is_function: bool,
    /// Its only gaps are unlikely to set a variable that the repository never mentions.
    pub is_nearly_closed: bool,
    pub absences: Vec<Absence>,
    pub notes: Notes,
}

/// How the platform builds a component's image.
pub struct ImageBuild {
    pub context: PathBuf,
    pub build: Build,
}

/// A warning about a variable that a component lacks. It holds unless the target provides the variable.
pub struct Absence {
    pub variable: EcoString,
    pub finding: Finding,
}

impl Component {
    pub fn new(name: impl Into<String>, span: Span) -> Self {
        Self {
            name: name.into(),
            owner: None,
            span,
            variables: Vec::new(),
            automatic: Vec::new(),
            image: None,
            build: None,
            code: Vec::new(),
            start: Start::default(),
            process: Process::OfImage,
            is_function: false,
            is_nearly_closed: false,
            absences: Vec::new(),
            notes: Notes::default(),
        }
    }

    /// The ways to name it under `workload`, from the shortest to the fullest.
    pub fn names(&self) -> Vec<String> {
        match &self.owner {
            Some(owner) => vec![self.name.clone(), owner.clone(), format!("{owner}/{}", self.name)],
            None => vec![self.name.clone()],
        }
    }

    /// Gives it a command of its own, in the place of its image's.
    pub fn run(&mut self, words: Vec<Node>) {
        if !words.is_empty() {
            self.start.command = Some(words);
            self.process = Process::OwnCommand;
        }
    }

    /// Ends its reading, and keeps what has been noted since the component before it.
    pub fn finish(self, reading: &mut Reading<'_>) -> Self {
        Self { notes: std::mem::take(&mut reading.notes), ..self }
    }
}

/// All that one deploy runs.
pub struct Evaluation {
    pub components: Vec<Component>,
    /// What holds for all components. If it is blocked, there are none.
    pub notes: Notes,
    pub depth: Depth,
}

impl Evaluation {
    /// A template may have hundreds of functions, whose targets all get this one result.
    pub fn of<D: Descriptor>(store: &Store, invocation: &Invocation) -> Arc<Self> {
        store.share(format!("{} {}", D::KEY, invocation.identity()), || Self::new::<D>(store, invocation))
    }

    fn new<D: Descriptor>(store: &Store, invocation: &Invocation) -> Self {
        let mut reading = Reading::new(store);
        let mut components = Vec::new();
        let root =
            if D::FILLS_IN_ITS_FILE { reading.load_text(&invocation.file) } else { reading.load(&invocation.file) };
        if let Some(root) = root {
            match D::components(invocation, &root, &mut reading) {
                Ok(all) => components = all,
                Err(fault) => reading.shared.report(fault.blocking()),
            }
        }

        let depth = if reading.is_approximate { Depth::Shape } else { Depth::Exact };
        let mut notes = reading.shared;
        notes.absorb(reading.notes);
        if notes.is_blocked() {
            components.clear();
        }
        Self { components, notes, depth }
    }
}
