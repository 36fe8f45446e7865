//! Symfony, which lays each environment's `.env` files over the committed defaults.

use super::row::{Detection, Files, Loader, Variables};
use super::shared::base::BASE;
use super::shared::discovery;
use super::shared::php_env::{self, Unresolved};
use crate::package::COMPOSER;
use crate::parse::{Dialect, Role, dotenv};

const DIALECT: Dialect = Dialect { env: dotenv::Dialect::Symfony, ..Dialect::USUAL };

pub const LOADER: Loader = Loader {
    name: "symfony",
    title: "Symfony",
    detection: Detection {
        dependencies: &[(&COMPOSER, "symfony/framework-bundle"), (&COMPOSER, "symfony/runtime")],
        ..BASE.detection
    },
    files: Files { targets: discovery::by_env_files, role: Role::Loaded(&DIALECT), ..BASE.files },
    variables: Variables {
        combine: |sources, notes| php_env::combine(sources, Unresolved::BecomesEmpty, notes),
        cascade: Some(dotenv::Cascade { variable: "APP_ENV", production: "prod", is_layered: true }),
        ..BASE.variables
    },
    ..BASE
};
