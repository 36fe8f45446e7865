//! The files that a target lists.

use std::sync::Arc;

use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::input::{FileRef, Layer, Notes};
use crate::loader::Service;
use crate::parse::dialect::Documents;
use crate::parse::{Document, Format, Store};

/// A config file, and which of its documents a target reads.
pub struct ConfigFile {
    pub file: Arc<Document>,
    pub document: Option<usize>,
}

pub fn env_file(store: &Store, service: &Service, named: &FileRef, notes: &mut Notes) -> Option<Arc<Document>> {
    let format = Format::Env(service.loader.files.role.dialect().env);
    load(store, service, named, format, service.loader.variables.skips_absent_files, notes)
}

fn load(
    store: &Store,
    service: &Service,
    named: &FileRef,
    format: Format,
    skips_absent: bool,
    notes: &mut Notes,
) -> Option<Arc<Document>> {
    let known = notes.findings.len();
    let file = notes.load(store, named, format, service.loader.files.role);
    for mut finding in notes.findings.split_off(known) {
        if finding.code == Code::MissingFile && skips_absent && !store.files.exists(&named.path) {
            let help = text!(
                "{} passes over it; if it may be absent, write `{{path: ..., optional: true}}`",
                service.loader.title
            );
            finding = Finding { blocks: false, ..finding.severity(Severity::Warning).help(help) };
        }
        // A line that the loader passes over matters only if it was meant for the service.
        if finding.code != Code::SurprisingValue || service.reads_variable(&finding.path.to_string()) {
            notes.report(finding);
        }
    }
    file
}

impl ConfigFile {
    pub fn load(store: &Store, service: &Service, named: &FileRef, notes: &mut Notes) -> Option<Self> {
        let files = &service.loader.files;
        let file = load(store, service, named, files.role.dialect().format_of(&named.path), files.skips_absent, notes)?;
        if file.roots.len() > 1 {
            notes.other_documents.extend_from_slice(&file.roots);
        }
        if named.document.is_some_and(|position| position >= file.roots.len()) {
            let message =
                text!("`{}` holds only {}", phrase(&file.source.name), suggest::count(file.roots.len(), "document"));
            let finding = Finding::new(Code::MissingFile, named.named_at.unwrap_or(file.start()), message);
            notes.report(finding.help("documents are counted from 1, and empty ones are not counted").blocking());
            return None;
        }
        Some(Self { file, document: named.document })
    }

    pub fn layer(&self, service: &Service, notes: &mut Notes) -> Option<Layer> {
        let root =
            match self.document.map_or_else(|| self.file.single_root(), |position| Ok(self.file.roots.get(position))) {
                Ok(root) => root?,
                Err(second) if self.file.role.dialect().yaml.documents == Documents::First => {
                    let message = text!("{} reads only a file's first document", service.loader.title);
                    notes.report(
                        Finding::new(Code::SurprisingValue, second.at.span, message).help("make one document of them"),
                    );
                    self.file.roots.first()?
                }
                Err(second) => {
                    notes.report(
                        second.help("give each its own file, or list them under `files` as `{path: ..., document: 1}`"),
                    );
                    return None;
                }
            };
        Layer::of_file(root, service.schema.standard.is_some(), notes)
    }
}
