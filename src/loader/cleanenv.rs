//! ilyakaznacheev/cleanenv, which decodes one file into a Go struct and then lays variables over it.

use super::row::{Files, Loader};
use super::shared::base::BASE;
use super::shared::{bools, casts, collections};
use super::values::{Grammar, Offer, Treatment, Values};
use super::{envconfig, viper};
use crate::parse::Role;
use crate::schema::Kind;
use crate::tree::{Node, Value};

pub const LOADER: Loader = Loader {
    name: "cleanenv",
    title: "cleanenv",
    files: Files { role: Role::Loaded(&viper::DIALECT), ..BASE.files },
    values: Values {
        maps: collections::PAIRS,
        cast: Grammar { read: cast, ..BASE.values.cast },
        treatment,
        ..envconfig::KELSEYHIGHTOWER.values
    },
    ..envconfig::KELSEYHIGHTOWER
};

/// Go's YAML takes any scalar for a string, and cuts a fraction off for an integer.
fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.value.to_text().map(Value::String),
        Kind::Integer | Kind::Number if node.as_number().is_some() => casts::weak(kind, node, f64::trunc),
        _ => None,
    }
}

fn treatment(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    if !offer.is_from_file() {
        return envconfig::parse_even_empty(offer);
    }
    if node.is_null() {
        return Treatment::Skipped(None);
    }

    // The library can't tell a zero value from one that the file leaves out.
    let is_zero = !node.is_container() && field.kind.empty_value().as_ref() == Some(&node.value);
    if is_zero && field.has_default() {
        return Treatment::Skipped(Some("the default takes the place of a zero value in a file: set its variable"));
    }
    if is_zero && field.rules.required.is_some() {
        return Treatment::Skipped(None);
    }

    match (&field.kind, node.as_str()) {
        (Kind::String, None) if field.has_format("duration") && !is_zero_number(node) => {
            Treatment::Refused("give it a unit, as in `30s`")
        }
        (Kind::Bool, Some(word)) => match bools::any_case(word, &["yes", "on", "y"], &["no", "off", "n"]) {
            Some(flag) => Treatment::Becomes(Value::Bool(flag), None),
            None => Treatment::Refused("write `true` or `false`, with no quotes"),
        },
        (Kind::Integer | Kind::Number, Some(_)) => Treatment::Refused("write a number, with no quotes"),
        (Kind::Array(_) | Kind::Object(_), Some(_)) => Treatment::Refused("text in a file is not split"),
        _ => Treatment::Read,
    }
}

fn is_zero_number(node: &Node) -> bool {
    node.as_number().is_some_and(|number| number.as_f64() == 0.0)
}
