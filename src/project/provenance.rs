//! What discovery adds to a project: the evidence for each fact, and what it could not use.
//!
//! A project file states its facts, so a project that is written out has none of this.

use std::path::PathBuf;

use serde_json::Value as Json;

use crate::diagnostic::Phrase;
use crate::platform::{Depth, Mentioned};
use crate::source::Span;

/// Why discovery believes something. `list --why` prints it.
#[derive(Clone, Copy)]
pub struct Evidence {
    pub span: Span,
    pub reason: &'static str,
    /// What is not sure leads to warnings at most.
    pub is_sure: bool,
}

/// A discovered value with its evidence.
#[derive(Clone)]
pub struct Fact<T> {
    pub value: T,
    pub evidence: Evidence,
}

/// How a service was found.
#[derive(Clone, Default)]
pub struct FoundService {
    pub name: String,
    /// It is only a folder of config files, with no code and no deployment.
    pub is_bare: bool,
    /// The folder of its code. A published image has none.
    pub folder: Option<Fact<PathBuf>>,
    /// Its declarations of settings, as `schema` would name them.
    pub declarations: Option<Fact<Vec<String>>>,
    /// A loader that no declaration implies, as `loader` would name it.
    pub loader: Option<Fact<Json>>,
    /// Its source files that read variables.
    pub reading_files: Vec<PathBuf>,
    /// The source files in its folder that it doesn't run, such as tests.
    pub other_files: Vec<PathBuf>,
}

/// How a target was found.
#[derive(Clone)]
pub struct FoundTarget {
    /// What ties it to its service.
    pub evidence: Evidence,
    /// Its platform as people call it, if a deployment starts it.
    pub platform: Option<&'static str>,
    pub depth: Depth,
    /// The file in which someone would set one more variable for it.
    pub file: PathBuf,
    /// A source of variables that the repository doesn't show, in words such as "an untracked `.env`".
    pub gap: Option<Phrase>,
    /// The variables that the scripts which deploy or start the service assign.
    pub set_at_start: Vec<String>,
    /// A need that is none of these names is a warning, though the target is open.
    pub mentioned: Option<Mentioned>,
    /// The keys with which a project file would write it out.
    pub keys: Json,
}

/// How far a target answers for what its service needs.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum TargetKind {
    /// Its owner has listed its sources, so every need that they don't meet is an error.
    #[default]
    Written,
    /// A platform starts the service with it. A need that it doesn't meet is an error if the target is closed.
    Deployment,
    /// It runs another command of the service's image, or only seems to run that image. It may need less.
    Secondary,
    /// One environment's committed files, with no deployment that is seen to read them.
    Files,
    /// A developer's own files, or those of tests. It answers only for its values.
    Developer,
    /// Nothing starts with an example as it is, so even a wrong value in it is only a warning.
    Example,
}

/// Something that discovery saw and made no target of, because it doesn't run the repository's services.
#[derive(Clone)]
pub struct LeftOut {
    pub name: String,
    pub reason: &'static str,
}

impl Evidence {
    pub fn sure(span: Span, reason: &'static str) -> Self {
        Self { span, reason, is_sure: true }
    }

    pub fn guess(span: Span, reason: &'static str) -> Self {
        Self { span, reason, is_sure: false }
    }

    pub fn of<T>(self, value: T) -> Fact<T> {
        Fact { value, evidence: self }
    }
}

impl TargetKind {
    /// Whether it stands for an environment that people deploy to.
    pub fn is_deployed(self) -> bool {
        !matches!(self, Self::Developer | Self::Example)
    }
}
