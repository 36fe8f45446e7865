//! A target's manifests. Targets that name the same ones share the work of finding and indexing them.

use std::path::PathBuf;
use std::sync::Arc;

use super::cluster::Cluster;
use crate::diagnostic::{Checked, Finding};
use crate::input::{Block, Finder, Listing, Notes, SharedFiles};
use crate::parse::{Document, Format, Role, Store};
use crate::source::{Span, paths};

pub struct Manifests {
    pub cluster: Checked<Cluster>,
    pub is_empty: bool,
    documents: Vec<Arc<Document>>,
    findings: Vec<Finding>,
    unchecked: Vec<(Span, &'static str)>,
    files: Arc<[PathBuf]>,
    absent_files: Vec<PathBuf>,
}

impl Manifests {
    pub fn listed(block: &Block<'_>, finder: Finder<'_>) -> Checked<Arc<Self>> {
        let read = || {
            let mut notes = Notes::default();
            let files = block.files("manifests", finder, Listing::CONFIG, &mut notes.findings)?;
            let documents = files
                .iter()
                .filter_map(|file| notes.load(finder.store, file, Format::of_named(&file.path), Role::Manifest));
            Checked::Ok(Arc::new(Self::new(&Vec::from_iter(documents), notes)))
        };
        let written = serde_json::Value::from_iter(block.all("manifests").map(|entries| entries.value.to_json()));
        match &*finder.store.share(format!("{} {written}", paths::text_of(finder.folder.as_os_str())), read) {
            // A fault may point at the list, which is each target's own.
            Ok(shared) if !shared.findings.iter().any(|finding| finding.blocks) => Ok(Arc::clone(shared)),
            _ => read(),
        }
    }

    /// Those of `--manifests`.
    pub fn given(store: &Store, documents: &[Arc<Document>]) -> Arc<Self> {
        store.share(String::new(), || {
            let findings = documents.iter().flat_map(|document| document.problems_for(None)).collect();
            let files = documents.iter().filter_map(|document| document.source.path().map(PathBuf::from)).collect();
            Self::new(documents, Notes { findings, files, ..Notes::default() })
        })
    }

    /// With what a program has rendered, and its notes.
    pub fn with(&self, rendered: Option<Arc<Document>>, mut notes: Notes) -> Self {
        notes.findings.extend_from_slice(&self.findings);
        notes.files.extend_from_slice(&self.files);
        Self::new(&Vec::from_iter(self.documents.iter().cloned().chain(rendered)), notes)
    }

    fn new(documents: &[Arc<Document>], Notes { findings, files, absent_files, unchecked, .. }: Notes) -> Self {
        Self {
            cluster: Cluster::read(documents),
            is_empty: documents.is_empty(),
            documents: documents.to_vec(),
            unchecked,
            findings,
            files: files.into(),
            absent_files,
        }
    }

    pub fn notes(&self) -> Notes {
        let (findings, absent_files) = (self.findings.clone(), self.absent_files.clone());
        Notes {
            findings,
            absent_files,
            unchecked: self.unchecked.clone(),
            shared_files: SharedFiles::of(&self.files),
            ..Notes::default()
        }
    }
}
