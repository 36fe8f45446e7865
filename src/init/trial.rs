//! Runs a draft as `check` will, so that both see the same.

use serde_json::{Map, Value as Json};

use super::repository::Repository;
use crate::input::PROJECT_FILE_NAMES;
use crate::layers::{self, Inputs, Overrides};
use crate::loader::{Chosen, Service};
use crate::parse::{Format, Role};
use crate::pipeline::{self, Externals, Job, Purpose};
use crate::project::Project;
use crate::schema::json::Access;
use crate::source::Home;

pub fn load(repository: &Repository<'_>, keys: &Map<String, Json>) -> Option<Project> {
    let (store, file) = (repository.store, repository.folder.join(PROJECT_FILE_NAMES[0]));
    let text = super::yaml::project(keys).into_bytes();
    let document = store.keep(store.parse_bytes(
        store.name_of(&file),
        Home::File(file.clone()),
        Ok(text),
        Format::Yaml,
        Role::Schema,
    ));
    Project::of_document(store, &file, &document, &Access::default()).ok()
}

/// Each target's inputs, with its findings among their notes.
pub fn check(repository: &Repository<'_>, project: &Project, service: &Service) -> Vec<Inputs> {
    let (store, externals) = (&**repository.store, &Externals::new(std::time::Duration::ZERO));
    let run = |target: &crate::project::Target| {
        let mut inputs = layers::gather(store, service, target, &Overrides::default());
        if !inputs.notes.is_blocked() {
            pipeline::run(
                Job { store, externals, service, target: &target.name, purpose: Purpose::Check },
                &mut inputs,
            );
        }
        inputs
    };
    project.targets.iter().map(run).collect()
}

/// Each target's files, variables and arguments as they are written, before any field has a say.
pub fn gather(repository: &Repository<'_>, project: &Project, service: &Service) -> Vec<Inputs> {
    let mut loader = service.loader.loader;
    (loader.passes, loader.reads_flags) = (&[], true);
    let chosen = Chosen { loader, folder: service.loader.folder.clone(), wiring: Default::default() };
    let plain = Service::of_bound(service.schema.clone(), chosen.into());
    project
        .targets
        .iter()
        .map(|target| layers::gather(repository.store, &plain, target, &Overrides::default()))
        .collect()
}
