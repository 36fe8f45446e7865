//! What a run is asked to do.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Duration;

use foldhash::HashSet;

use crate::layers::SourceFlags;
use crate::schema::json::Access;
use crate::source::Files;
use crate::source::child::Memory;

pub const STDIN: &str = "-";

/// Where a run works projects out by itself. A project file with `discover: true` asks for that in any case.
#[derive(Clone, Default)]
pub enum Discovering {
    /// In each named folder that no project file applies to.
    #[default]
    InNamedFolders,
    /// In these folders, of which the run then checks what the named files bear on. An editor asks for this.
    In(Vec<PathBuf>),
    /// In each named folder, even under another project file, and even if it holds only config files.
    ForInit,
    Nowhere,
}

#[derive(Clone, Default)]
pub struct Request {
    pub files: Files,
    pub working_folder: PathBuf,
    pub naming_folder: PathBuf,
    pub paths: Vec<PathBuf>,
    pub discovering: Discovering,
    /// Discovery leaves out the services in these folders.
    pub skipped_services: HashSet<PathBuf>,
    pub schema: Option<String>,
    pub catalog: Option<String>,
    pub targets: Vec<String>,
    pub sources: SourceFlags,
    pub access: Access,
    pub allow_exec: bool,
    pub exec_time_out: Duration,
    /// Standard input's name and bytes, if a `-` asks for it. No bytes means too many.
    pub stdin: Option<(PathBuf, Option<Vec<u8>>)>,
    /// Leave documents and the scan aside.
    pub targets_only: bool,
    /// Keep each target's values.
    pub trace: bool,
    pub lists_unchecked: bool,
    /// Keep the projects themselves, for a command that prints them.
    pub keeps_projects: bool,
    /// Note which targets ran, as a baseline is held only to those.
    pub has_baseline: bool,
    /// What Helm and Kustomize have made in earlier runs.
    pub rendered: Arc<Memory>,
    /// Counts finished targets and files.
    pub progress: Arc<AtomicUsize>,
}

/// Why a run could not start, in words that hold no value.
pub struct Refusal(pub String);

impl<T: Into<String>> From<T> for Refusal {
    fn from(reason: T) -> Self {
        Self(reason.into())
    }
}
