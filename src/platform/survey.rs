//! Deployments that no target names: what the scan can say of them, and what `init` needs to know.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::Value as Json;

use super::{Context, PLATFORMS};
use crate::input::{Environment, Notes};
use crate::loader::{self, file_names};
use crate::parse::{Document, Format, Role, Store, templates};
use crate::schema::Schema;
use crate::source::paths;
use crate::tree::Key;

/// One platform's part in this.
pub struct Surveyor {
    pub recognises: fn(&Document) -> bool,
    /// Reports what is wrong whatever the deploy's shell, its untracked files and its cluster hold, and near misses.
    /// Gives the names of the services that it saw.
    pub audit: fn(&Survey<'_>, &Context<'_>, &mut Notes) -> Vec<Key>,
    pub detect: fn(&Survey<'_>, &Context<'_>, &mut Detection),
}

impl Surveyor {
    pub const NONE: Self = Self { recognises: |_| false, audit: |_, _, _| Vec::new(), detect: |_, _, _| {} };
}

pub struct Survey<'a> {
    pub store: &'a Store,
    /// Where the paths in a target would start from.
    pub folder: &'a Path,
    /// Sorted by their parts. Git ignores none of them.
    pub files: &'a [PathBuf],
}

#[derive(Default)]
pub struct Detection {
    pub sightings: Vec<Sighting>,
    /// Each file or folder that gives none, and why.
    pub left_out: Vec<(String, &'static str)>,
}

/// One container or unit, in one deployment.
#[derive(Default)]
pub struct Sighting {
    /// A name for the deployment, such as `compose-prod`.
    pub environment: String,
    pub name: String,
    /// The deployment's own file or folder.
    pub place: PathBuf,
    pub image: Option<String>,
    /// The build's context, and its Dockerfile.
    pub build: Option<(PathBuf, PathBuf)>,
    /// The repository's folders that it has at run time.
    pub mounts: Vec<PathBuf>,
    /// A target that reads it.
    pub target: Json,
}

pub fn recognises(document: &Document) -> bool {
    document.format == Format::Yaml && PLATFORMS.iter().any(|platform| (platform.surveyor.recognises)(document))
}

pub fn audit(survey: &Survey<'_>) -> (Notes, Vec<Key>) {
    let mut notes = Notes::default();
    let services = survey.without_service(|context| {
        Vec::from_iter(PLATFORMS.iter().flat_map(|platform| (platform.surveyor.audit)(survey, context, &mut notes)))
    });
    (notes, services)
}

pub fn detect(survey: &Survey<'_>) -> Detection {
    let mut found = Detection::default();
    survey.without_service(|context| {
        PLATFORMS.iter().for_each(|platform| (platform.surveyor.detect)(survey, context, &mut found))
    });
    found
}

impl Survey<'_> {
    pub fn name(&self, path: &Path) -> String {
        paths::relative_name(self.folder, path)
    }

    pub fn has(&self, path: &Path) -> bool {
        self.files.binary_search_by(|known| known.as_path().cmp(path)).is_ok()
    }

    /// The YAML files of one platform, but for templates and the inputs of tests.
    pub(super) fn documents(&self, recognises: fn(&Document) -> bool) -> Vec<Arc<Document>> {
        let is_test_data = |path: &Path| {
            self.name(path).split('/').any(|part| ["testdata", "test-data", "__fixtures__"].contains(&part))
        };
        let is_lock = |path: &Path| file_names::words(&paths::file_name(path)).any(|word| word == "lock");
        let files = self
            .files
            .iter()
            .filter(|path| Format::of(path) == Some(Format::Yaml) && !is_test_data(path) && !is_lock(path));
        let documents = files.map(|path| self.store.load(path, Format::Yaml, Role::Manifest));
        documents.filter(|document| recognises(document) && !templates::has_marks(&document.source.text)).collect()
    }

    fn without_service<T>(&self, work: impl FnOnce(&Context<'_>) -> T) -> T {
        let service = loader::plain(&Arc::new(Schema::open(self.store.variable("scan", "", "").key.span)));
        let simulated = &Environment::default();
        work(&Context {
            store: self.store,
            service: &service,
            simulated,
            own: &[],
            manifests: None,
            allows_network: false,
            rendered: &Default::default(),
            untracked: &[],
        })
    }
}

/// For a document that was read from the disk.
pub fn path_of(document: &Document) -> &Path {
    document.source.path().unwrap_or(Path::new(""))
}
