//! Spring Boot, binding to `@ConfigurationProperties`.
//!
//! `config_data` picks a target's files, `overrides` reads the sources above its variables, `placeholders` resolves
//! `${…}` in all of them, `needs` reports those that the code can't do without, and `conversion` gives each value its
//! field's type.

mod cloud;
mod conditions;
mod config_data;
mod conversion;
mod expression;
mod fields;
mod importer;
mod layout;
mod location;
mod needs;
mod overrides;
mod own_settings;
mod placeholders;
mod profiles;
mod properties;

use ecow::eco_format;

use super::row::{Detection, Files, Indexes, Keys, Lists, Loader, MapKeys, Merging, Scan, Stack, Usage, Variables};
use super::shared::base::BASE;
use super::shared::{keys, variables};
use crate::parse::dialect::{Documents, Scalars, Yaml};
use crate::parse::{Dialect, Role};
use crate::schema::{AutoEnv, Naming, Spelling};
use crate::source::strings::letters_and_digits;

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::SnakeYaml, documents: Documents::Any, ..Dialect::USUAL.yaml },
    spring_properties: true,
    reads_utf16: true,
    ..Dialect::USUAL
};

/// The role of files whose tokens, such as `@project.version@`, the build replaces before Spring reads them.
const FILTERED: Role = Role::Loaded(&Dialect { yaml: Yaml { has_build_tokens: true, ..DIALECT.yaml }, ..DIALECT });

pub const LOADER: Loader = Loader {
    name: "spring",
    title: "Spring",
    detection: Detection { own_files: layout::own_files, ..BASE.detection },
    usage: Usage { has_units: true, combines_profiles: true, ..BASE.usage },
    files: Files {
        targets: layout::targets,
        find: config_data::find,
        dir: Some("."),
        role: Role::Loaded(&DIALECT),
        ..BASE.files
    },
    variables: Variables {
        naming: |_| Naming {
            auto_env: Some(AutoEnv { prefix: "".into(), separator: "_".into() }),
            auto_cli: Some(true),
            ..Naming::default()
        },
        scan: Some(Scan { words, joins_above: usize::MAX, refuses_from: usize::MAX, ..variables::LOWERED }),
        looks_for: &cloud::POD_VARIABLES,
        ..BASE.variables
    },
    keys: Keys {
        fold: Some(letters_and_digits),
        folds_above: usize::MAX,
        split: keys::at_dot_or_bracket,
        of_maps: MapKeys::Flattened,
        indexes: Indexes::Numbers,
        foreign: &[
            "spring",
            "server",
            "logging",
            "management",
            "info",
            "debug",
            "trace",
            "springdoc",
            "eureka",
            "resilience4j",
        ],
        ..BASE.keys
    },
    spelling: Spelling {
        word: |key| letters_and_digits(key).to_uppercase(),
        flags: |path, _| vec![eco_format!("--{path}")],
    },
    reads_flags: true,
    reads_system_properties: true,
    passes: &[read_overrides, variables::by_scan, needs::resolve, keys::respell],
    merging: Merging { lists: Lists::BySource, keeps_default: true, ..BASE.merging },
    values: conversion::VALUES,
    ..BASE
};

fn words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let name = name.to_lowercase();
    let rest = name.strip_prefix(auto.prefix.to_lowercase().as_str())?;
    Some(rest.split(['_', '.']).filter(|word| !word.is_empty()).map(str::to_owned).collect())
}

fn read_overrides(stack: &mut Stack<'_>) {
    stack.arguments = overrides::layers(stack.command_lines, stack.environment, stack.notes);

    // Spring reads its own variables, though no field does.
    for variable in stack.environment.winners() {
        let name = &variable.name.name;
        if is_steering(name) || cloud::POD_VARIABLES.contains(&name.as_str()) {
            stack.notes.interpolated.insert(name.clone());
        }
    }
}

/// Whether a variable picks Spring's files or profiles.
fn is_steering(variable: &str) -> bool {
    properties::is_springs_own(variable)
        && ["springprofiles", "springconfig"].iter().any(|start| letters_and_digits(variable).starts_with(start))
}
