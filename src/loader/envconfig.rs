//! The two Go libraries that are called envconfig, which fill a struct from variables alone.

use super::go_env;
use super::row::Loader;
use super::shared::{collections, durations, numbers};
use super::values::{Grammar, Offer, Treatment, Values};
use crate::schema::Kind;
use crate::tree::{Node, Value};

/// `strconv.ParseInt` in base 0.
const INTEGERS: numbers::Numbers =
    Grammar { read: numbers::go_literal, help: "write a whole number, with no blanks and no leading zero" };

/// kelseyhightower/envconfig parses every variable that is set, even an empty one.
pub const KELSEYHIGHTOWER: Loader = Loader {
    name: "kelseyhightower/envconfig",
    title: "envconfig",
    values: Values {
        integers: INTEGERS,
        maps: Grammar { read: pairs_of_one_colon, help: "write it as `key:value,other:value`, with no other colon" },
        treatment: parse_even_empty,
        formats: &[durations::GO, go_env::URL],
        ..go_env::LOADER.values
    },
    ..go_env::LOADER
};

/// sethvargo/go-envconfig trims the items of lists and maps, and never parses an empty variable.
pub const SETHVARGO: Loader = Loader {
    name: "sethvargo/go-envconfig",
    title: "go-envconfig",
    values: Values {
        integers: INTEGERS,
        lists: Grammar {
            read: |node, array| collections::split(node, array.separator(), str::trim),
            ..collections::UNTRIMMED
        },
        maps: Grammar { read: |node| collections::pairs(node, str::trim), ..collections::PAIRS },
        treatment: zero_if_empty,
        ..go_env::LOADER.values
    },
    ..go_env::LOADER
};

fn pairs_of_one_colon(node: &Node) -> Option<Node> {
    if node.as_str()?.split(',').any(|pair| pair.matches(':').count() > 1) {
        return None;
    }
    (collections::PAIRS.read)(node)
}

/// Only a list or a map makes something of a blank variable: it has no items.
pub fn parse_even_empty(Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    let is_blank = node.as_str().is_some_and(|text| text.trim().is_empty());
    match field.kind.empty_value() {
        Some(empty) if is_blank && field.kind.is_container() => Treatment::Becomes(empty, None),
        _ => Treatment::Read,
    }
}

/// An empty variable hides the default, and leaves the field at its zero value.
fn zero_if_empty(offer @ Offer { field, .. }: &Offer<'_>) -> Treatment {
    if !offer.is_empty_text() {
        return Treatment::Read;
    }
    let is_text = matches!(field.kind, Kind::String) && !field.has_format("duration");
    let is_surprise = !is_text && !field.kind.is_container();
    let help = is_surprise.then_some("an empty variable is not parsed: give it a value, or remove it");
    Treatment::Becomes(field.kind.empty_value().unwrap_or(Value::Null), help)
}
