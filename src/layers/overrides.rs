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

#[derive(Default)]
pub struct Overrides {
    pub files: Vec<FileRef>,
    pub env_files: Vec<FileRef>,
    pub env: Vec<Entry>,
    pub provided: Vec<Key>,
    pub manifests: Option<Vec<Arc<Document>>>,
    pub args: Vec<Node>,
    pub allows_network: bool,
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
            manifests: Some(manifests).filter(|manifests| !manifests.is_empty()),
            args: words(store, "arguments", &flags.args),
            ..Self::default()
        }
    }
}

fn words(store: &Store, title: &str, words: &[String]) -> Vec<Node> {
    let document = store.command_line(title, words.join(" "), Format::Yaml, |source| {
        let nodes = words.iter().scan(0, |start, word| {
            let span = source.span(*start..*start + word.len());
            *start += word.len() + 1;
            Some(Node::text(word.as_str(), span))
        });
        Node::new(Value::Array(nodes.collect()), source.span(0..0))
    });
    document.roots[0].items().to_vec()
}
