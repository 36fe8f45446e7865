//! Turns a discovered project into the keys of a project file. They hold names and types, and never a value.
//!
//! `init` writes a [`draft`], which leaves the repository to be discovered and only starts the owner's rules.
//! `export project` prints the project [`written_out`].

mod field;
mod flags;
mod observe;
mod written;

use serde_json::{Map, Value as Json};

use crate::diagnostic::credentials;
use crate::project::Project;
use crate::run::Run;
use field::Style;
pub use written::written_out;

/// The keys of a project file, and the comment that goes above them.
pub struct ProjectFile {
    pub heading: &'static str,
    pub keys: Map<String, Json>,
}

const OVER_DISCOVERY: &str = "cfglint finds the services and their deployments by itself; `cfglint list` shows them.
Write here only what the repository can't say.";
const WITH_TYPES: &str = "cfglint finds the services and their deployments by itself; `cfglint list` shows them.
The types below were drafted from today's values, as a start for your own rules.";
const OF_BARE_FILES: &str =
    "What each service needs in order to start, and where it runs. Check it with `cfglint check`.
Fields were drafted from today's values; tighten them with `oneOf` and `validate`.";

/// The project file for `project`, whose targets `run` has traced.
pub fn draft(run: &Run, project: &Project) -> ProjectFile {
    if project.found.as_ref().is_some_and(|found| found.is_bare) {
        return of_bare_files(run, project);
    }

    let mut keys = Map::from_iter([("discover".to_owned(), Json::Bool(true))]);
    keys.extend(drafted_types(run, project));
    let mut services = Map::new();
    for service in &project.services {
        let own = drafted_types(run, service);
        if let Some(name) = &service.name
            && !own.is_empty()
        {
            services.insert(name.name.to_string(), own.into());
        }
    }
    if !services.is_empty() {
        keys.insert("services".to_owned(), services.into());
    }
    ProjectFile { heading: if keys.len() > 1 { WITH_TYPES } else { OVER_DISCOVERY }, keys }
}

/// The `fields` of one service, if it has any setting that is no string and that its code says nothing of.
fn drafted_types(run: &Run, project: &Project) -> Map<String, Json> {
    let Some(service) = &project.service else { return Map::new() };
    let observed = observe::settings(run, project);
    let fields = observed.types(&Style { has_units: service.loader.usage.has_units, ..Style::default() });
    if fields.is_empty() { Map::new() } else { Map::from_iter([("fields".to_owned(), fields.into())]) }
}

/// With no code to say what is needed, today's values have to, and the whole project is written out.
fn of_bare_files(run: &Run, project: &Project) -> ProjectFile {
    let observed = observe::settings(run, project);
    let loader = project.found.as_ref().and_then(|found| found.loader.as_ref());
    let style = Style {
        targets: project.targets.iter().map(|target| target.own_name()).collect(),
        has_auto_env: loader.is_none() && observed.is_all_variables(),
        has_units: project.service.as_ref().is_some_and(|service| service.loader.usage.has_units),
    };

    let mut keys = Map::new();
    if let Some(loader) = loader {
        keys.insert("loader".to_owned(), loader.value.clone());
    }
    if style.has_auto_env {
        keys.insert("autoEnv".to_owned(), true.into());
    }
    // A loader that finds its own files finds later environments too.
    if loader.is_none() {
        keys.insert("targets".to_owned(), written::targets(project, None).into());
    }
    if observed.has_other_keys {
        keys.insert("unknownKeys".to_owned(), "allow".into());
    }
    keys.insert("fields".to_owned(), observed.fields(&style).into());
    ProjectFile { heading: OF_BARE_FILES, keys }
}

/// Only such a name is copied into a file that people commit. Any other may be a piece of a value.
fn is_plain_name(name: &str) -> bool {
    !name.is_empty() && !name.contains([':', '=', '@', '$']) && !credentials::holds_credential(name)
}
