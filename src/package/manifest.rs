//! An ecosystem's row, and what its reader is given and fills in.

use std::path::Path;
use std::sync::Arc;

use crate::parse::code::Language;
use crate::parse::{Document, Format, Role, Store};
use crate::source::{Span, paths};
use crate::tree::Node;

/// A package manager, or several that share their names for packages.
pub struct Ecosystem {
    pub name: &'static str,
    /// Whether a file of this name is one of its manifests.
    pub(super) is_manifest: fn(&str) -> bool,
    pub(super) read: fn(&ManifestFile<'_>, &mut Manifest),
}

/// A package that another one uses. A Maven parent, a Gradle plugin and a .NET SDK count too.
pub struct Dependency {
    /// For Maven and Gradle it is `group:artifact`. Python's names are normalised.
    pub name: String,
    pub span: Span,
    /// Only Maven's and Gradle's are noted, where the manifest spells them out.
    pub version: Option<String>,
    /// Only builds or tests use it, so a deployed service doesn't have it.
    pub is_for_development: bool,
    /// The name of its [`Ecosystem`].
    pub ecosystem: &'static str,
}

impl Dependency {
    pub(super) fn matches(&self, pattern: &str) -> bool {
        let name = self.name.to_ascii_lowercase();
        let text = pattern.trim_matches('*').to_ascii_lowercase();
        match (pattern.starts_with('*'), pattern.ends_with('*')) {
            (true, true) => name.contains(&text),
            (true, false) => name.ends_with(&text),
            (false, true) => name.starts_with(&text),
            (false, false) => name == text,
        }
    }
}

/// When a dependency is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Runtime,
    Development,
}

/// What one manifest says.
#[derive(Default)]
pub struct Manifest {
    ecosystem: &'static str,
    pub name: Option<String>,
    pub dependencies: Vec<Dependency>,
    /// The folders of path dependencies, as seen from the manifest's.
    pub local_paths: Vec<String>,
    pub is_library: bool,
    pub is_for_tests: bool,
    pub filters_resources: bool,
    pub expands_resources: bool,
}

impl Manifest {
    pub fn new(ecosystem: &Ecosystem) -> Self {
        Self { ecosystem: ecosystem.name, ..Self::default() }
    }

    /// Keeps the last part of a name such as `@shop/api`.
    pub fn set_name(&mut self, name: Option<&str>) {
        if let Some(last) = name.and_then(|name| name.rsplit('/').next())
            && !last.is_empty()
        {
            self.name = Some(last.to_owned());
        }
    }

    pub fn depend(&mut self, name: impl Into<String>, span: Span, scope: Scope) {
        let is_for_development = scope == Scope::Development;
        self.dependencies.push(Dependency {
            name: name.into(),
            span,
            version: None,
            is_for_development,
            ecosystem: self.ecosystem,
        });
    }

    /// Notes the version of the dependency that was added last.
    pub fn set_version(&mut self, version: Option<&str>) {
        if let Some(last) = self.dependencies.last_mut() {
            last.version = version.map(str::to_owned);
        }
    }
}

/// A manifest that is about to be read. The store keeps its text, so that spans can point into it.
pub struct ManifestFile<'a> {
    pub store: &'a Store,
    pub path: &'a Path,
}

impl ManifestFile<'_> {
    pub fn folder(&self) -> &Path {
        paths::folder_of(self.path)
    }

    /// The tree of a JSON or TOML manifest, unless it is broken.
    pub fn tree(&self) -> Option<Node> {
        self.store.load(self.path, Format::of_named(self.path), Role::Manifest).roots.first().cloned()
    }

    /// The text of any other manifest. `language` is the one whose comments and strings are most like its own.
    pub fn text(&self, language: Language) -> Arc<Document> {
        self.store.load(self.path, Format::Code(language), Role::Manifest)
    }
}

pub fn text_at<'n>(root: &'n Node, path: &[&str]) -> Option<&'n str> {
    root.dig(path)?.as_str()
}

pub fn entries_at<'n>(root: &'n Node, path: &[&str]) -> &'n [crate::tree::Entry] {
    root.dig(path).map_or(&[], Node::entries)
}

pub fn items_at<'n>(root: &'n Node, path: &[&str]) -> &'n [Node] {
    root.dig(path).map_or(&[], Node::items)
}
