//! One deploy of a descriptor, as a target's block writes it. All the platforms share these keys.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::reading::unknown;
use crate::diagnostic::Checked;
use crate::input::{Block, FileRef, Finder, PROJECT};
use crate::parse::Store;
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::{Span, paths};
use crate::tree::{Entry, Key, Node};

pub const PARAMETERS: Known =
    key("parameters", Takes::VARIABLES, "The values that the deploy passes; null is one that only it knows");

/// The descriptor, and all that the deploy command adds to it.
pub struct Invocation {
    pub file: FileRef,
    /// A folder of further templates that are merged into the file.
    pub parts: Option<PathBuf>,
    /// The environment, stage or destination.
    pub environment: Option<Key>,
    /// A later one wins.
    pub parameter_files: Vec<FileRef>,
    /// These win over the files.
    pub parameters: Vec<Entry>,
}

impl Invocation {
    pub fn read(block: &Block<'_>, finder: Finder<'_>) -> Checked<Self> {
        let Some(path) = block.maps.iter().rev().find_map(|node| path_in(node)) else {
            return PROJECT.refuse(block.span, "`path` is missing here").fail();
        };
        let parameter_files = block.all("parameterFiles").flat_map(Node::one_or_many).map(|name| finder.one(name));

        let mut parameters = Vec::new();
        for map in block.all(PARAMETERS.name) {
            for entry in PROJECT.map(map)? {
                if entry.node.is_container() {
                    return PROJECT.expected(&entry.node, "text; put it in quotes");
                }
                parameters.push(entry.clone());
            }
        }
        Ok(Self {
            file: finder.one(path)?,
            parts: block.last("parts", |_, node| finder.one(node))?.map(|folder| folder.path),
            environment: block.last("environment", Shape::name)?,
            parameter_files: parameter_files.collect::<Checked<_>>()?,
            parameters,
        })
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(&self.file.path)
    }

    pub fn environment_name(&self) -> Option<&str> {
        self.environment.as_ref().map(|environment| environment.name.as_str())
    }

    /// The text that `parameters` gives for `name`. A discovered one is written nowhere, and stands at its `user`.
    pub fn parameter(&self, store: &Store, name: &str, user: Span) -> Option<Node> {
        let value = &self.parameters.iter().rfind(|entry| entry.key.name == name)?.node;
        if value.is_null() {
            return Some(unknown(name, user));
        }
        let span = if value.span.is_empty() { user } else { value.span };
        Some(Node { span, ..store.as_text(value) })
    }

    /// Two invocations with the same identity have the same result, down to the places of their findings.
    pub fn identity(&self) -> String {
        let place = |span: Option<Span>| span.filter(|span| !span.is_empty());
        let mut identity = format!("{:?} {:?}", self.parts, self.environment_name());
        let _ = write!(identity, "{:?}", place(self.environment.as_ref().map(|environment| environment.span)));
        for file in self.parameter_files.iter().chain([&self.file]) {
            let _ = write!(identity, "{:?} {:?}", file.path, place(file.named_at));
        }
        for Entry { key, node } in &self.parameters {
            let _ = write!(identity, "{:?} {} {:?}", key.name, node.value.to_json(), place(Some(node.span)));
        }
        identity
    }
}

/// The block may be the path alone.
fn path_in(block: &Node) -> Option<&Node> {
    if block.as_str().is_some() { Some(block) } else { block.get("path") }
}
