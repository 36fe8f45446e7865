//! The rows that the others start from.

use super::{arguments, bools, casts, collections, discovery, env_files, expansion, numbers, variables};
use crate::loader::row::{
    Detection, Files, Indexes, Keys, Lists, Loader, MapKeys, Merging, TextMaps, Usage, Variables,
};
use crate::loader::values::{Choice, Grammar, Remarks, Treatment, Values};
use crate::parse::dialect::{Scalars, Toml, Yaml};
use crate::parse::{Dialect, Role, dotenv};
use crate::schema::{Naming, Spelling, UnknownKeys};

/// Exact keys, objects that merge, lists that replace, and nothing converted that need not be.
pub const BASE: Loader = Loader {
    name: "",
    title: "the loader",
    detection: Detection { own_files: |_| None, dependencies: &[] },
    usage: Usage { has_units: false, binds_flags: false, combines_profiles: false },
    switches: &[],
    files: Files {
        targets: discovery::by_file_names,
        find: |_| Vec::new(),
        dir: None,
        role: Role::Loaded(&Dialect::USUAL),
        extensions: &[],
        skips_absent: false,
        has_env_keys: false,
    },
    variables: Variables {
        combine: env_files::plain,
        skips_absent_files: true,
        naming: |_| Naming::default(),
        scan: None,
        looks_for: &[],
        cascade: None,
    },
    keys: Keys {
        fold: None,
        folds_above: 0,
        split: |_, _| None,
        of_maps: MapKeys::Exact,
        indexes: Indexes::None,
        foreign: &[],
        unknown_at_top: UnknownKeys::Warn,
        unknown_inside: UnknownKeys::Warn,
    },
    spelling: Spelling::PLAIN,
    reads_flags: false,
    reads_system_properties: false,
    passes: &[expansion::in_files, arguments::by_schema, variables::by_name],
    merging: Merging {
        lists: Lists::Replace,
        text: TextMaps::Merge,
        keeps_default: false,
        passes_over_variables: false,
    },
    values: Values {
        bools: bools::WORDS,
        integers: numbers::DECIMAL,
        numbers: numbers::FLOAT,
        lists: collections::JSON_OR_SEPARATED,
        maps: collections::JSON_MAP,
        cast: Grammar { read: casts::none, help: "put it in quotes" },
        treatment: |_| Treatment::Read,
        choose: |_, _| Choice::Exact,
        formats: &[],
        zero: |_| None,
        remarks: Remarks::Surprises,
    },
};

/// js-yaml, `JSON.parse` and dotenv.
pub const NODE_DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::JsYaml, ..Dialect::USUAL.yaml },
    toml: Toml { has_dates: true, is_javascript: true },
    env: dotenv::Dialect::Node,
    ..Dialect::USUAL
};

/// A library for Node that validates `process.env`, once dotenv has filled it.
pub const NODE_ENV: Loader = Loader {
    files: Files { targets: discovery::by_env_files, role: Role::Loaded(&NODE_DIALECT), ..BASE.files },
    variables: Variables { combine: env_files::dotenv, ..BASE.variables },
    passes: &[arguments::if_declared, variables::by_name],
    merging: Merging { text: TextMaps::Replace, ..BASE.merging },
    values: Values { lists: collections::NO_LIST, maps: collections::NO_MAP, ..BASE.values },
    ..BASE
};
