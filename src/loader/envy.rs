//! The loader of envy, which fills a serde struct from variables alone.

use super::row::{Files, Loader, Scan, Variables};
use super::shared::base::BASE;
use super::shared::{arguments, collections, discovery, serde, variables};
use super::values::{Grammar, Values};
use crate::schema::{AutoEnv, Naming};

pub const LOADER: Loader = Loader {
    name: "envy",
    title: "envy",
    files: Files { targets: discovery::by_env_files, ..BASE.files },
    variables: Variables {
        naming: |_| Naming {
            auto_env: Some(AutoEnv { prefix: "".into(), separator: "".into() }),
            is_flat: true,
            ..Naming::default()
        },
        scan: Some(Scan { words, ..variables::LOWERED }),
        ..BASE.variables
    },
    spelling: variables::UPPER_CASE,
    passes: &[arguments::if_declared, variables::by_scan, serde::rename_aliases],
    values: Values {
        bools: serde::BOOLS,
        integers: serde::INTEGERS,
        numbers: serde::FLOATS,
        lists: Grammar {
            read: |node, array| collections::split_or_wrap(node, array.separator(), |item| item),
            ..collections::UNTRIMMED
        },
        maps: collections::NO_MAP,
        treatment: serde::treatment,
        ..BASE.values
    },
    ..BASE
};

/// The prefix must match in its case, and is dropped as often as it is repeated. The rest is one key.
fn words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let prefix = auto.prefix.as_str();
    name.starts_with(prefix).then(|| vec![name.trim_start_matches(prefix).to_lowercase()])
}
