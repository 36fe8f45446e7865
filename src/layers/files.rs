//! Reads the config files and `.env` files that a target lists, or that its service's code names.

use std::path::PathBuf;
use std::sync::Arc;

use super::Overrides;
use super::cascade::Picker;
use crate::diagnostic::{Code, Finding, Severity, phrase, suggest, text};
use crate::input::{FileRef, Layer, Notes, Variable};
use crate::loader::Service;
use crate::parse::dialect::Documents;
use crate::parse::{Document, Format, Store};
use crate::project::Target;
use crate::tree::Node;

/// A config file, and which of its documents a target reads.
pub struct ConfigFile {
    pub file: Arc<Document>,
    pub document: Option<usize>,
}

/// The files of one target that could be read. In each list a later file wins.
pub struct Listed {
    pub env: Vec<Arc<Document>>,
    pub config: Vec<ConfigFile>,
}

/// What the service's process has that bears on which files it reads.
#[derive(Default)]
pub struct FromProcess<'a> {
    /// The config files that the platform hands over, such as a ConfigMap's.
    pub config_files: Vec<Arc<Document>>,
    /// The variable by which the loader picks its `.env` files.
    pub environment_name: Option<&'a Variable>,
}

impl Listed {
    pub fn read(
        store: &Store,
        service: &Service,
        target: &Target,
        overrides: &Overrides,
        of_process: FromProcess<'_>,
        notes: &mut Notes,
    ) -> Self {
        let plan = &*target.plan;
        let wiring = &service.loader.wiring;
        let mut listed = Self { env: Vec::new(), config: Vec::new() };

        // The code's own `.env` is a developer's, which must not hide what a deployment lacks.
        if plan.env_files.is_empty() && plan.platforms.is_empty() {
            for file in optional(&wiring.env_files) {
                listed.add_env_file(store, service, &file, notes);
            }
        }
        let mut env_files = Vec::from_iter(plan.env_files.iter().filter(|file| file.format.is_none()).cloned());
        if let Some(cascade) = service.loader.variables.cascade {
            let picker =
                Picker { store, cascade, role: service.loader.files.role, chosen: of_process.environment_name };
            env_files = picker.files_for(env_files);
        }
        for file in env_files.iter().chain(&overrides.env_files).filter(|file| file.format.is_none()) {
            listed.add_env_file(store, service, file, notes);
        }

        if plan.files.is_empty() {
            for file in optional(&wiring.files) {
                listed.add_config_file(service, ConfigFile::load(store, service, &file, notes));
            }
        }
        let own_file = target.own_file.clone().map(FileRef::new);
        for file in plan.files.iter().chain(&own_file) {
            listed.add_config_file(service, ConfigFile::load(store, service, file, notes));
        }
        for file in of_process.config_files {
            listed.add_config_file(service, Some(ConfigFile { file, document: None }));
        }
        for file in &overrides.files {
            listed.add_config_file(service, ConfigFile::load(store, service, file, notes));
        }
        listed
    }

    fn add_env_file(&mut self, store: &Store, service: &Service, named: &FileRef, notes: &mut Notes) {
        let format = Format::Env(service.loader.files.role.dialect().env);
        self.env.extend(load(store, service, named, format, service.loader.variables.skips_absent_files, notes));
    }

    /// A `.env` file among the config files holds variables, unless the loader takes its names for keys.
    fn add_config_file(&mut self, service: &Service, config: Option<ConfigFile>) {
        let Some(config) = config else { return };
        if config.file.format.is_env() && !service.loader.files.has_env_keys {
            self.env.push(config.file);
        } else {
            self.config.push(config);
        }
    }
}

fn optional(paths: &[PathBuf]) -> impl Iterator<Item = FileRef> {
    paths.iter().map(|path| FileRef { optional: true, ..FileRef::new(path.clone()) })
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
    fn load(store: &Store, service: &Service, named: &FileRef, notes: &mut Notes) -> Option<Self> {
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
        let root = match self.document {
            Some(position) => self.file.roots.get(position)?,
            None => self.only_root(service, notes)?,
        };
        Layer::of_file(root, service.schema.standard.is_some(), notes)
    }

    fn only_root(&self, service: &Service, notes: &mut Notes) -> Option<&Node> {
        let second = match self.file.single_root() {
            Ok(root) => return root,
            Err(second) => second,
        };
        if self.file.role.dialect().yaml.documents == Documents::First {
            let message = text!("{} reads only a file's first document", service.loader.title);
            notes
                .report(Finding::new(Code::SurprisingValue, second.at.span, message).help("make one document of them"));
            return self.file.roots.first();
        }
        notes.report(second.help("give each its own file, or list them under `files` as `{path: ..., document: 1}`"));
        None
    }
}
