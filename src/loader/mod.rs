//! How a service reads its configuration.
//!
//! Each loader is a file with one [`Loader`] row, which picks among the grammars and steps in `shared`. `row` and
//! `values` say what a row holds, and a [`Service`] pairs a row with a schema for the later stages.

mod added;
mod clap;
mod cleanenv;
mod config_loader;
mod config_rs;
mod convict;
mod detect;
mod dotnet;
mod envalid;
mod envconfig;
mod envy;
mod figment;
mod go_env;
pub mod injections;
mod joi;
mod laravel;
mod node_config;
mod own;
mod pydantic;
mod pydantic_1;
mod rails_config;
mod row;
mod service;
mod shared;
mod spring;
mod symfony;
mod values;
mod viper;
mod zod;

use std::path::Path;
use std::sync::{Arc, LazyLock};

pub use added::{Added, AddedFile, AddedSource, NamePart, PickedFile};
pub use detect::{Detected, detect, reads_dotenv};
pub use row::{CommandLine, Convention, EnvFiles, Lists, Loader, Lookup, Search, Stack, TextMaps};
pub use service::{Chosen, Service, Switched, Wiring};
pub use shared::bools::{self, meant_by as plain_bool};
pub use shared::discovery::{Habits, place_of};
pub use shared::numbers::{self, plain_number};
pub use shared::{durations, file_names};
pub use values::{Choice, Fit, Offer, Remarks, Treatment, Values};

use crate::diagnostic::Checked;
use crate::input::PROJECT;
use crate::schema::Schema;
use crate::schema::shape::Shape;
use crate::source::paths;
use crate::tree::Node;

/// Every loader that a project file may name. If two would be detected in one service, the earlier one wins.
pub static LOADERS: [&Loader; 16] = [
    &config_loader::LOADER,
    &config_rs::LOADER,
    &convict::LOADER,
    &dotnet::LOADER,
    &envalid::LOADER,
    &figment::LOADER,
    &go_env::LOADER,
    &joi::LOADER,
    &laravel::LOADER,
    &node_config::LOADER,
    &pydantic::LOADER,
    &rails_config::LOADER,
    &spring::LOADER,
    &symfony::LOADER,
    &viper::LOADER,
    &zod::LOADER,
];

/// The loaders that only a declaration in code brings. A project file can't name them.
static OF_CODE: &[&Loader] = &[
    &clap::LOADER,
    &cleanenv::LOADER,
    &config_rs::SPLITTING,
    &envconfig::KELSEYHIGHTOWER,
    &envconfig::SETHVARGO,
    &envy::LOADER,
    &pydantic_1::LOADER,
    &zod::CLASS_VALIDATOR,
];

/// The rules for a project that names no loader.
pub const OWN: Loader = own::LOADER;

pub fn named(name: &str) -> Loader {
    *row_named(name)
}

pub fn row_named(name: &str) -> &'static Loader {
    let mut rows = LOADERS.iter().chain(OF_CODE);
    rows.find(|loader| loader.name == name).expect("readers of code name only loaders that exist")
}

impl Loader {
    /// Applies the option of this name, if the loader has it.
    pub fn turn_on(&mut self, name: &str) {
        if let Some(switch) = self.switches.iter().find(|switch| switch.name == name) {
            (switch.apply)(self);
        }
    }

    /// Makes `.env` files the only ones that imply targets.
    pub fn look_only_for_env_files(&mut self) {
        self.files.targets = shared::discovery::by_env_files;
    }
}

/// The loader that the project file in `folder` names, with its options applied.
pub fn choose(written: Option<&Node>, folder: &Path) -> Checked<Chosen> {
    let Some(written) = written else {
        return Ok(Chosen { loader: OWN, folder: folder.to_owned(), wiring: Wiring::default() });
    };

    let name = if written.as_map().is_some() { PROJECT.needed(written, "name")? } else { written };
    let mut loader = PROJECT.choice(name, "loader", &LOADERS.map(|loader| (loader.name, *loader)))?;
    if written.as_map().is_some() {
        PROJECT.known(written, &loader.keys())?;
    }

    for switch in loader.switches {
        if PROJECT.optional(written, switch.name, Shape::flag)? == Some(true) {
            (switch.apply)(&mut loader);
        }
    }

    let dir = PROJECT.optional(written, "dir", Shape::name)?;
    let dir = dir.as_ref().map(|dir| dir.name.as_str()).or(loader.files.dir);
    Ok(Chosen { loader, folder: paths::join(folder, dir.unwrap_or(".")), wiring: Wiring::default() })
}

/// A service under cfglint's own rules, for a schema whose names are already bound.
pub fn plain(schema: &Arc<Schema>) -> Service {
    static SHARED: LazyLock<Arc<Chosen>> =
        LazyLock::new(|| Arc::new(Chosen { loader: OWN, folder: Default::default(), wiring: Wiring::default() }));
    Service::of_bound(Arc::clone(schema), Arc::clone(&SHARED))
}
