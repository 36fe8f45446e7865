//! A target's manifests. Targets that name the same ones share the work of finding and indexing them.

use std::path::PathBuf;
use std::sync::Arc;

use super::cluster::Cluster;
use crate::diagnostic::{Checked, Finding};
use crate::input::{Block, Finder, Listing, Notes};
use crate::parse::{Document, Format, Role, Store};
use crate::source::paths;

pub struct Manifests {
    pub cluster: Checked<Cluster>,
    pub is_empty: bool,
    findings: Vec<Finding>,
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

    fn new(documents: &[Arc<Document>], Notes { findings, files, absent_files, .. }: Notes) -> Self {
        Self {
            cluster: Cluster::read(documents),
            is_empty: documents.is_empty(),
            findings,
            files: files.into(),
            absent_files,
        }
    }

    pub fn notes(&self) -> Notes {
        let (findings, absent_files) = (self.findings.clone(), self.absent_files.clone());
        Notes { findings, absent_files, shared_files: vec![Arc::clone(&self.files)], ..Notes::default() }
    }
}
