//! Laravel, which reads one `.env` file with phpdotenv, and whose config files call `env`.

use super::row::{Detection, Files, Loader, Variables};
use super::shared::base::BASE;
use super::shared::php_env::{self, Unresolved};
use super::shared::{bools, discovery};
use super::values::{Grammar, Values};
use crate::package::COMPOSER;
use crate::parse::{Dialect, Role, dotenv};

const DIALECT: Dialect = Dialect { env: dotenv::Dialect::Phpdotenv, ..Dialect::USUAL };

pub const LOADER: Loader = Loader {
    name: "laravel",
    title: "Laravel",
    detection: Detection {
        dependencies: &[
            (&COMPOSER, "laravel/framework"),
            (&COMPOSER, "laravel/lumen-framework"),
            (&COMPOSER, "laravel-zero/framework"),
        ],
        ..BASE.detection
    },
    files: Files { targets: discovery::by_env_files, role: Role::Loaded(&DIALECT), ..BASE.files },
    variables: Variables {
        combine: |sources, notes| php_env::combine(sources, Unresolved::Stays, notes),
        cascade: Some(dotenv::Cascade { variable: "APP_ENV", production: "production", is_layered: false }),
        ..BASE.variables
    },
    values: Values {
        bools: Grammar {
            read: |text| bools::any_case(text, &["true", "(true)", "1"], &["false", "(false)", "0"]),
            help: "write `true` or `false`; to PHP, `no` and `off` are true",
        },
        ..BASE.values
    },
    ..BASE
};
