//! spf13/viper, with `AutomaticEnv` and `Unmarshal`.

use super::row::{Detection, EnvFiles, Files, Keys, Loader, MapKeys, Merging, Scan, Stack, Switch, Usage, Variables};
use super::shared::base::BASE;
use super::shared::{arguments, bools, casts, collections, durations, env_files, expansion, keys, numbers, variables};
use super::values::{Grammar, Offer, Treatment, Values};
use crate::diagnostic::{Code, Finding};
use crate::input::Layer;
use crate::package::GO;
use crate::parse::dialect::{Documents, Scalars, Tags, Yaml};
use crate::parse::{Dialect, Role};
use crate::schema::{AutoEnv, Kind, Schema};
use crate::tree::{KeyPath, Node, Number, Value};

pub const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::GoYaml, tags: Tags::Dropped, documents: Documents::First, ..Dialect::USUAL.yaml },
    ..Dialect::USUAL
};

pub const LOADER: Loader = Loader {
    name: "viper",
    title: "viper",
    detection: Detection { dependencies: &[(&GO, "github.com/spf13/viper")], ..BASE.detection },
    usage: Usage { has_units: true, binds_flags: true, ..BASE.usage },
    switches: &[Switch {
        name: "allowEmptyEnv",
        about: "An empty variable counts as set",
        apply: |loader| loader.variables.combine = env_files::plain,
    }],
    files: Files {
        role: Role::Loaded(&DIALECT),
        extensions: &["json", "toml", "yaml", "yml", "env"],
        has_env_keys: true,
        ..BASE.files
    },
    variables: Variables {
        combine: |sources, notes| env_files::plain(EnvFiles { drops_empty: true, ..sources }, notes),
        scan: Some(Scan {
            words,
            joins_above: usize::MAX,
            refuses_from: usize::MAX,
            prefers_whole: false,
            has_caseless_aliases: false,
        }),
        ..BASE.variables
    },
    keys: Keys {
        fold: Some(str::to_lowercase),
        folds_above: usize::MAX,
        split: keys::at_dot,
        of_maps: MapKeys::LowerCase,
        ..BASE.keys
    },
    spelling: variables::UPPER_CASE,
    passes: &[expansion::in_files, keys::respell, arguments::if_declared, variables::by_scan, keep_known_keys],
    merging: Merging { keeps_default: true, ..BASE.merging },
    values: Values {
        bools: Grammar { read: |text| (bools::GO.read)(or_zero(text)), ..bools::GO },
        integers: Grammar {
            read: |text| numbers::go_literal(or_zero(text)),
            help: "write a whole number, with no blanks and no leading zero",
        },
        numbers: numbers::fractions(|text| (numbers::GO_FLOAT.read)(or_zero(text))),
        lists: Grammar {
            read: |node, array| collections::split_or_wrap(node, array.separator(), |item| item),
            ..collections::UNTRIMMED
        },
        maps: collections::NO_MAP,
        cast: Grammar { read: cast, ..BASE.values.cast },
        treatment,
        formats: &[durations::GO],
        zero: casts::go_zero,
        ..BASE.values
    },
    ..BASE
};

/// viper looks only for names in capitals.
fn words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    if name == name.to_uppercase() { variables::lowered_words(name, auto) } else { None }
}

fn or_zero(text: &str) -> &str {
    if text.is_empty() { "0" } else { text }
}

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.as_number().or(node.as_bool().map(|flag| Number::Int(flag.into()))).map(casts::digits),
        _ => casts::weak(kind, node, f64::trunc),
    }
}

fn treatment(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    match (&field.kind, &node.value) {
        (_, Value::Null) if offer.is_item => {
            field.kind.empty_value().map_or(Treatment::Read, |zero| Treatment::Becomes(zero, Some("remove the item")))
        }
        (Kind::Object(_), Value::Null) => Treatment::Skipped(None),
        (_, Value::Null) => {
            Treatment::Reset((!offer.is_lowest && !field.nullable).then_some("give it a value, or remove the key"))
        }
        (Kind::Object(_), Value::String(_)) if !offer.is_from_file() => {
            Treatment::Reset(Some("a variable that is named as a section erases it: set each key by its own variable"))
        }
        (Kind::Object(_), _) if node.as_map().is_none() && !offer.is_lowest => {
            Treatment::Skipped(Some("give the section its keys, or remove it"))
        }
        _ => Treatment::Read,
    }
}

/// viper looks for the variable of each key that it has seen: in a file, as a default, or bound by name.
fn keep_known_keys(Stack { service, environment, variables, files, notes, .. }: &mut Stack<'_>) {
    for layer in std::mem::take(variables) {
        let Some(variable) = layer.origin.name.as_ref().and_then(|name| environment.get(name)) else {
            variables.push(layer);
            continue;
        };

        let path = service.path_of_variable(&variable.name.name);
        if is_known_key(&service.schema, files, &path) {
            variables.push(layer);
        } else if !layer.is_overridden {
            let message = "viper doesn't read this variable, as it doesn't know the key";
            let finding =
                Finding::new(Code::SurprisingValue, variable.name.span, message).path(path).origin(layer.origin);
            notes.report(finding.help("give the key a line in a config file, a `SetDefault` or a `BindEnv`"));
        }
    }
}

fn is_known_key(schema: &Schema, files: &[Layer], path: &KeyPath) -> bool {
    let keys = Vec::from_iter(path.keys());
    if files.iter().any(|layer| layer.root.dig(&keys).is_some()) {
        return true;
    }

    // The key's own field may make it known, and so may the default of any field above it.
    for length in 1..=keys.len() {
        let Some(binding) = schema.bindings.at(&KeyPath(path.0[..length].to_vec())) else { continue };
        let field = &schema[binding.field];
        let is_declared = !field.env.is_empty() || field.has_default() || field.kind.name() == "object";
        let is_in_default = field.default.as_ref().is_some_and(|default| default.dig(&keys[length..]).is_some());
        if (length == keys.len() && is_declared) || is_in_default {
            return true;
        }
    }
    false
}
