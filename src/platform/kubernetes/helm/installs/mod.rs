//! What a repository says of how its charts are installed. All of it is read, and none of it is run.
//!
//! `commands` reads `helm` commands, with the words that `shell` makes of a line. `declared` reads the files of tools
//! that call Helm. Discovery makes environments of the result, and a target's `setBy` takes its values from it.

mod commands;
mod declared;
mod shell;

use std::path::Path;
use std::sync::Arc;

use crate::parse::{Document, Format, Role, Store};
use crate::platform::kubernetes::render::holds_stand_in;
use crate::source::{digest, paths};
use crate::tree::{Entry, Node};

/// The extensions of shell scripts, of PowerShell's, and of the files of make, just and Jenkins.
const SCRIPT_EXTENSIONS: [&str; 7] = ["sh", "bash", "zsh", "ps1", "mk", "just", "groovy"];
/// A file is parsed only if it holds one of these.
const CLUES: [&str; 4] = ["helm", "HELM", "releases:", "argoproj.io"];

/// One installation of a chart. Its texts have `interpolate::UNKNOWN` for each part that only the deploy knows.
#[derive(Default)]
pub struct Install {
    /// A path, or the name of a chart in some registry.
    pub chart: String,
    pub values_files: Vec<String>,
    /// Values over those of the files, by their paths as `--set` takes them. An unknown part is a stand-in.
    pub set: Vec<Entry>,
    pub release: Option<String>,
    pub namespace: Option<String>,
    /// The environment, where the file names it outright.
    pub environment: Option<String>,
    /// The folder that its paths start from, where the file names one.
    pub folder: Option<String>,
    /// It may set values that can't be seen here.
    pub has_unseen_values: bool,
    pub purpose: Purpose,
}

impl Install {
    pub fn has_stand_ins(&self) -> bool {
        self.set.iter().any(|entry| holds_stand_in(&entry.node))
    }
}

/// What an installation is for. The first says most about an environment.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    #[default]
    Deploy,
    /// It only prints the manifests, which may be applied or may just be tested.
    Print,
    /// It changes some values of a release that is there, and keeps the others.
    Amend,
}

/// The installations in a file, in their order.
pub fn in_file(store: &Store, path: &Path) -> Arc<Vec<Install>> {
    let bytes = if is_yaml(path) || is_script(path) { store.files.read(path).unwrap_or_default() } else { Vec::new() };
    if !CLUES.iter().any(|clue| memchr::memmem::find(&bytes, clue.as_bytes()).is_some()) {
        return Arc::default();
    }
    store.share(format!("{path:?} {}", digest(&bytes)), || read(store, path, bytes))
}

fn read(store: &Store, path: &Path, bytes: Vec<u8>) -> Vec<Install> {
    if !is_yaml(path) {
        return commands::in_document(&script(store, path, bytes));
    }
    let document = store.load(path, Format::Yaml, Role::Manifest);
    let mut installs = commands::in_document(&document);
    for root in &document.roots {
        installs.extend(declared::in_root(store, path, root));
    }
    installs
}

/// A script is one value, so a snippet shows none of it that nothing has vouched for.
fn script(store: &Store, path: &Path, bytes: Vec<u8>) -> Arc<Document> {
    let mut document =
        store.parse_bytes(store.name_of(path), store.home_of(path), Ok(bytes), Format::Yaml, Role::Manifest);
    let text = &document.source.text;
    document.roots = vec![Node::text(text.as_str(), document.source.span(0..text.len()))];
    document.problems.clear();
    document.broken = false;
    store.keep(document)
}

pub fn is_helmfile(path: &Path) -> bool {
    is_yaml(path) && path.iter().rev().take(2).any(|part| paths::text_of(part).starts_with("helmfile"))
}

fn is_yaml(path: &Path) -> bool {
    Format::of(path) == Some(Format::Yaml) || paths::file_name(path).ends_with(".yaml.gotmpl")
}

fn is_script(path: &Path) -> bool {
    match path.extension() {
        Some(extension) => SCRIPT_EXTENSIONS.iter().any(|known| extension == *known),
        None => true,
    }
}
