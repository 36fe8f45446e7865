//! Looks over deployments that no target names. The scan audits them, and discovery detects their workloads.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;

use super::{Context, Detection, PLATFORMS, Workload, deploy, plan, shape};
use crate::input::{Block, Environment, Finder, Notes, Variable};
use crate::loader::{self, file_names};
use crate::parse::{Document, Format, Role, Store, templates};
use crate::schema::Schema;
use crate::source::child::Memory;
use crate::source::{Home, paths};
use crate::tree::{Key, Node};

/// One platform's part in a survey.
pub struct Surveyor {
    /// Whether a YAML file is this platform's.
    pub recognises: fn(&Document) -> bool,
    /// Reports near misses, and what is wrong whatever the deploy's shell, its untracked files and its cluster hold.
    /// It returns the names of the services that it saw.
    pub audit: fn(&Survey<'_>, &Context<'_>, &mut Notes) -> Vec<Key>,
    pub detect: fn(&Survey<'_>, &Context<'_>, &mut Detection),
}

impl Surveyor {
    pub const NONE: Self = Self { recognises: |_| false, audit: |_, _, _| Vec::new(), detect: |_, _, _| {} };
}

/// The files to look over.
pub struct Survey<'a> {
    pub store: &'a Store,
    /// Where the paths in a target would start from.
    pub folder: &'a Path,
    /// These are sorted by their parts, and git ignores none of them.
    pub files: &'a [PathBuf],
    pub allows_network: bool,
    /// Detection renders charts and overlays, and the targets that it leads to find them here.
    pub rendered: &'a Memory,
}

pub fn recognises(document: &Document) -> bool {
    document.format == Format::Yaml && PLATFORMS.iter().any(|platform| (platform.surveyor.recognises)(document))
}

/// The faults of the surveyed deployments, and the names of their services.
pub fn audit(survey: &Survey<'_>) -> (Notes, Vec<Key>) {
    let mut notes = Notes::default();
    let mut services = Vec::new();
    survey.without_service(|context| {
        for platform in PLATFORMS {
            services.extend((platform.surveyor.audit)(survey, context, &mut notes));
        }
    });
    (notes, services)
}

pub fn detect(survey: &Survey<'_>) -> Detection {
    let mut found = Detection::default();
    survey.without_service(|context| {
        for platform in PLATFORMS {
            (platform.surveyor.detect)(survey, context, &mut found);
        }
    });
    shape::detect(survey, &mut found);
    found
}

/// The names of the variables that a workload's platform gives it.
pub fn variables_of(survey: &Survey<'_>, workload: &Workload) -> Vec<EcoString> {
    let keys = Node::from_json(&workload.target, workload.span.part(0..0));
    let finder = Finder { store: survey.store, folder: survey.folder, extensions: &[] };
    let plans = plan(&Block { maps: vec![&keys], span: keys.span }, finder).unwrap_or_default();
    let mut names = Vec::new();
    survey.without_service(|context| {
        let variables = deploy(&plans, &[], context).variables;
        // What the platform sets in every workload says nothing of this one.
        let is_automatic = |variable: &Variable| {
            matches!(survey.store.document(variable.name.span.file).source.home, Home::CommandLine)
        };
        names.extend(
            variables.into_iter().filter(|variable| !is_automatic(variable)).map(|variable| variable.name.name),
        );
    });
    names
}

impl Survey<'_> {
    /// `path` as a target would write it.
    pub fn name(&self, path: &Path) -> String {
        paths::relative_name(self.folder, path)
    }

    pub fn has(&self, path: &Path) -> bool {
        self.files.binary_search_by(|known| known.as_path().cmp(path)).is_ok()
    }

    /// The files at any depth in `folder`.
    pub fn under(&self, folder: &Path) -> &[PathBuf] {
        let rest = &self.files[self.files.partition_point(|file| file.as_path() < folder)..];
        &rest[..rest.partition_point(|file| file.starts_with(folder))]
    }

    /// The environment that a path names. The innermost part that names one decides.
    pub fn environment_in(&self, path: &Path) -> Option<String> {
        let name = self.name(path);
        let mut words = name.rsplit('/').flat_map(file_names::words);
        words.find(|word| file_names::is_environment(word)).map(str::to_owned)
    }

    /// The YAML files of one platform, but for templates.
    pub(super) fn documents(&self, recognises: fn(&Document) -> bool) -> Vec<Arc<Document>> {
        let mut documents = self.documents_and_templates(recognises);
        documents.retain(|document| !templates::has_marks(&document.source.text));
        documents
    }

    pub(super) fn documents_and_templates(&self, recognises: fn(&Document) -> bool) -> Vec<Arc<Document>> {
        let mut documents = Vec::new();
        for path in self.files {
            if Format::of(path) != Some(Format::Yaml) || is_lock_file(path) {
                continue;
            }
            let document = self.store.load(path, Format::Yaml, Role::Manifest);
            if recognises(&document) {
                documents.push(document);
            }
        }
        documents
    }

    pub(super) fn without_service(&self, work: impl FnOnce(&Context<'_>)) {
        let nowhere = self.store.variable("scan", "", "").key.span;
        work(&Context {
            store: self.store,
            service: &loader::plain(&Arc::new(Schema::open(nowhere))),
            simulated: &Environment::default(),
            own: &[],
            manifests: None,
            allows_network: self.allows_network,
            rendered: self.rendered,
            untracked: &[],
            takes_any_arguments: false,
            lists_all_sources: true,
        });
    }
}

/// Lock files are large, and no deployment is one.
fn is_lock_file(path: &Path) -> bool {
    file_names::words(&paths::file_name(path)).any(|word| word == "lock")
}

/// The path of a document that was read from a file.
pub fn path_of(document: &Document) -> &Path {
    document.source.path().unwrap_or(Path::new(""))
}
