//! The loader of Rust's `config` crate, with its file and environment sources.

use super::row::{Detection, Files, Indexes, Keys, Loader, Stack, Switch, Variables};
use super::shared::base::BASE;
use super::shared::{arguments, bools, casts, collections, expansion, keys, numbers, serde, variables};
use super::values::{Grammar, Offer, Treatment, Values};
use crate::package::CARGO;
use crate::parse::dialect::{Json, Scalars, Tags, Toml, Yaml};
use crate::parse::{Dialect, Role};
use crate::schema::{Array, Kind};
use crate::tree::{Node, Number, Value};

const DIALECT: Dialect = Dialect {
    yaml: Yaml { scalars: Scalars::YamlRust, merges: false, tags: Tags::Dropped, ..Dialect::USUAL.yaml },
    json: Json { takes_mark: true, ..Dialect::USUAL.json },
    toml: Toml { has_dates: false, ..Dialect::USUAL.toml },
    ..Dialect::USUAL
};

pub const LOADER: Loader = Loader {
    name: "config-rs",
    title: "config-rs",
    detection: Detection { dependencies: &[(&CARGO, "config")], ..BASE.detection },
    switches: &[Switch {
        name: "tryParsing",
        about: "Variables are read as bools, numbers and lists",
        apply: try_parsing,
    }],
    files: Files {
        role: Role::Loaded(&DIALECT),
        extensions: &["toml", "json", "yaml", "yml", "ini", "json5"],
        ..BASE.files
    },
    variables: Variables { scan: Some(variables::LOWERED), ..BASE.variables },
    keys: Keys { split, indexes: Indexes::Subscripts, ..BASE.keys },
    spelling: variables::UPPER_CASE,
    passes: &[expansion::in_files, arguments::if_declared, variables::by_scan, keys::respell, serde::rename_aliases],
    values: Values {
        integers: numbers::wholes(|text| bool_as_number(text).or_else(|| numbers::decimal(text))),
        numbers: numbers::fractions(|text| {
            bool_as_number(text).or_else(|| text.parse().ok().map(|float| Number::Float(float).simplified()))
        }),
        lists: Grammar {
            read: |_, _| None,
            help: "a variable sets a list only with `tryParsing`, and a `separator` on the field",
        },
        maps: collections::NO_MAP,
        treatment: serde::treatment,
        cast: Grammar { read: cast, help: "put it in quotes in a file; no variable can hold it under `tryParsing`" },
        ..BASE.values
    },
    ..BASE
};

/// With a `list_separator` and no `with_list_parse_key`, each variable that is no number and no bool is a list.
pub const SPLITTING: Loader =
    Loader { name: "config-rs with lists", values: Values { treatment: refuse_text, ..LOADER.values }, ..LOADER };

fn refuse_text(offer: &Offer<'_>) -> Treatment {
    if offer.field.kind.is_scalar() && offer.node.form.is_text() && !offer.is_from_file() {
        return Treatment::Refused(
            "the code splits each variable into a list: name the lists with `with_list_parse_key`",
        );
    }
    serde::treatment(offer)
}

fn try_parsing(loader: &mut Loader) {
    loader.passes =
        &[expansion::in_files, arguments::if_declared, variables::by_scan, keys::respell, serde::rename_aliases, infer];
    loader.values.lists = Grammar {
        read: split_text,
        help: "write the items with only the field's `separator` between them; a lone number is read as no list",
    };
}

fn split_text(node: &Node, array: &Array) -> Option<Node> {
    if !node.form.is_text() {
        return None;
    }
    collections::split(node, array.separator.as_ref()?, |item| item)
}

fn infer(stack: &mut Stack<'_>) {
    variables::infer(stack, parsed);
}

/// The bool or the number that `try_parsing` makes of a variable, if any.
fn parsed(node: &Node) -> Option<Node> {
    let text = node.as_str()?;
    let value = match bools::any_case(text, &["true"], &["false"]) {
        Some(flag) => Value::Bool(flag),
        None => Value::Number(numbers::decimal(text).or_else(|| text.parse().ok().map(Number::Float))?),
    };
    Some(Node::new(value, node.span))
}

/// A word for true is the number 1, and one for false is 0.
fn bool_as_number(text: &str) -> Option<Number> {
    bools::any_case(text, &["true", "on", "yes"], &["false", "off", "no"]).map(|flag| Number::Int(flag.into()))
}

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.as_number().map(casts::digits).or(node.value.to_text().map(Value::String)),
        _ => casts::weak(kind, node, f64::round),
    }
}

/// A top-level key is a path. Further in, only a variable's subscript is.
fn split(key: &str, depth: usize) -> Option<std::ops::Range<usize>> {
    keys::at_dot_or_bracket(key, depth).filter(|joint| depth == 0 || joint.is_empty())
}
