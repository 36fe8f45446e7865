//! Sources from cfglint's own command line, which lie over every selected target's.

use std::path::PathBuf;
use std::sync::Arc;

use crate::input::FileRef;
use crate::parse::{Document, Format, Store};
use crate::source::child::Memory;
use crate::tree::{Entry, Key, Node, Value};

/// The flags as typed.
#[derive(Clone, Default)]
pub struct SourceFlags {
    pub files: Vec<PathBuf>,
    pub env_files: Vec<PathBuf>,
    /// The process's own variables, if they are asked for.
    pub inherited: Option<Vec<(String, String)>>,
    pub env: Vec<(String, String)>,
    pub provided: Vec<String>,
    pub manifests: Vec<PathBuf>,
    pub args: Vec<String>,
}

impl SourceFlags {
    pub fn is_empty(&self) -> bool {
        let has_files = [&self.files, &self.env_files, &self.manifests].iter().any(|paths| !paths.is_empty());
        !has_files
            && self.inherited.is_none()
            && self.env.is_empty()
            && self.provided.is_empty()
            && self.args.is_empty()
    }
}

/// The same flags, read.
#[derive(Default)]
pub struct Overrides {
    pub files: Vec<FileRef>,
    pub env_files: Vec<FileRef>,
    pub env: Vec<Entry>,
    pub provided: Vec<Key>,
    pub manifests: Option<Vec<Arc<Document>>>,
    pub args: Vec<Node>,
    pub allows_network: bool,
    /// The command's words are wanted even if the schema has no flag.
    pub takes_any_arguments: bool,
    pub rendered: Arc<Memory>,
}

impl Overrides {
    /// Variables and arguments become small texts of their own, so that findings can show them.
    pub fn new(store: &Store, flags: &SourceFlags, manifests: Vec<Arc<Document>>) -> Self {
        let files = |paths: &[PathBuf]| paths.iter().map(|path| FileRef::new(store.absolute(path))).collect();
        let provided = flags
            .provided
            .iter()
            .map(|name| Key::new(name.as_str(), words(store, "--provided", std::slice::from_ref(name))[0].span));
        let inherited =
            flags.inherited.iter().flatten().map(|(name, value)| store.variable("environment", name, value));
        Self {
            files: files(&flags.files),
            env_files: files(&flags.env_files),
            env: inherited.chain(flags.env.iter().map(|(name, value)| store.variable("--env", name, value))).collect(),
            provided: provided.collect(),
            manifests: (!manifests.is_empty()).then_some(manifests),
            args: words(store, "arguments", &flags.args),
            ..Self::default()
        }
    }
}

/// The words as nodes, in one line of text that is shown under `title`.
fn words(store: &Store, title: &str, words: &[String]) -> Vec<Node> {
    let document = store.command_line(title, words.join(" "), Format::Yaml, |source| {
        let mut nodes = Vec::new();
        let mut start = 0;
        for word in words {
            nodes.push(Node::text(word.as_str(), source.span(start..start + word.len())));
            start += word.len() + 1;
        }
        Node::new(Value::Array(nodes.into()), source.span(0..0))
    });
    document.roots[0].items().to_vec()
}
