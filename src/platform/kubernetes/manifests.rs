//! A target's manifests. Targets that name the same ones share the work of finding and indexing them.

use std::path::PathBuf;
use std::sync::Arc;

use super::cluster::Cluster;
use super::openshift::{self, Passed};
use crate::diagnostic::{Checked, Finding, Phrase};
use crate::input::{Block, Finder, Listing, Notes, PROJECT, SharedFiles};
use crate::parse::{Document, Format, Role, Store};
use crate::source::paths;
use crate::tree::Node;

/// The objects in some manifests, and what reading them showed.
pub struct Manifests {
    pub cluster: Checked<Cluster>,
    pub is_empty: bool,
    documents: Vec<Arc<Document>>,
    findings: Vec<Finding>,
    unseen: Vec<Phrase>,
    files: Arc<[PathBuf]>,
    absent_files: Vec<PathBuf>,
}

impl Manifests {
    /// The files that a block lists under `manifests`.
    pub fn listed(block: &Block<'_>, finder: Finder<'_>) -> Checked<Arc<Self>> {
        let lists = block.all("manifests").chain(block.all("parameters")).chain(block.all("parameterFiles"));
        let written = serde_json::Value::from_iter(lists.map(|entries| entries.value.to_json()));
        let key = format!("{} {written}", paths::text_of(finder.folder.as_os_str()));
        match &*finder.store.share(key, || Self::read_listed(block, finder)) {
            Ok(shared) if !shared.findings.iter().any(|finding| finding.blocks) => Ok(Arc::clone(shared)),
            // A fault may point at the list, which is each target's own.
            _ => Self::read_listed(block, finder),
        }
    }

    fn read_listed(block: &Block<'_>, finder: Finder<'_>) -> Checked<Arc<Self>> {
        let mut notes = Notes::default();
        let mut documents = Vec::new();
        let mut files = block.files("manifests", finder, Listing::CONFIG, &mut notes.findings)?;
        // A project file may name again what discovery has found, which must not make two of each object.
        let mut seen = foldhash::HashSet::default();
        files.retain(|file| seen.insert(file.path.clone()));
        for file in files {
            documents.extend(notes.load(finder.store, &file, Format::of_named(&file.path), Role::Manifest));
        }

        let mut passed = Passed::default();
        for map in block.all("parameters") {
            passed.parameters.extend_from_slice(PROJECT.map(map)?);
        }
        for name in block.all("parameterFiles").flat_map(Node::one_or_many) {
            let file = finder.one(name)?;
            let format = openshift::format_of_parameters(&file.path);
            passed.files.extend(notes.load(finder.store, &file, format, Role::Manifest));
        }
        passed.process(finder.store, &mut documents);
        Ok(Arc::new(Self::new(&documents, notes)))
    }

    /// The documents that `--manifests` gives.
    pub fn given(store: &Store, documents: &[Arc<Document>]) -> Arc<Self> {
        store.share(String::new(), || {
            let findings = documents.iter().flat_map(|document| document.problems_for(None)).collect();
            let files = documents.iter().filter_map(|document| document.source.path().map(PathBuf::from)).collect();
            Self::new(documents, Notes { findings, files, ..Notes::default() })
        })
    }

    /// These manifests together with what a program has rendered. `notes` are those of the render.
    pub fn with(&self, rendered: Option<Arc<Document>>, mut notes: Notes) -> Self {
        notes.findings.extend_from_slice(&self.findings);
        notes.files.extend_from_slice(&self.files);
        Self::new(&Vec::from_iter(self.documents.iter().cloned().chain(rendered)), notes)
    }

    fn new(documents: &[Arc<Document>], Notes { findings, files, absent_files, unseen, .. }: Notes) -> Self {
        Self {
            cluster: Cluster::read(documents),
            is_empty: documents.is_empty(),
            documents: documents.to_vec(),
            findings,
            unseen,
            files: files.into(),
            absent_files,
        }
    }

    /// The notes that each target starts from.
    pub fn notes(&self) -> Notes {
        Notes {
            findings: self.findings.clone(),
            absent_files: self.absent_files.clone(),
            unseen: self.unseen.clone(),
            shared_files: SharedFiles::of(&self.files),
            ..Notes::default()
        }
    }
}
