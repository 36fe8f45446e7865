//! How Spring's conversion service turns one value into its field's type.

use super::properties::as_text;
use crate::loader::shared::base::BASE;
use crate::loader::shared::{bools, casts, collections, durations, numbers};
use crate::loader::values::{Choice, Fit, Grammar, Offer, TextFormat, Treatment, Values};
use crate::schema::{Conversion, Kind};
use crate::source::strings::letters_and_digits;
use crate::tree::{Node, Number, Value};

pub const VALUES: Values = Values {
    bools: Grammar {
        read: |text| (bools::WORDS.read)(text.trim()),
        help: "write `true` or `false`; yes, no, on and off also do, and 1 or 0 as text",
    },
    integers: numbers::wholes(|text| numbers::decimal_or_hex(&text.replace(char::is_whitespace, ""))),
    numbers: numbers::fractions(|text| {
        let text = text.replace(char::is_whitespace, "");
        numbers::spelt_float(text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(&text))
    }),
    lists: Grammar {
        read: |node, array| collections::split_or_wrap(node, array.separator(), str::trim),
        help: "write the items with commas between them, as in `a,b`: no brackets or quotes",
    },
    maps: Grammar { help: "set each key on its own", ..collections::NO_MAP },
    cast: Grammar { read: cast, ..BASE.values.cast },
    treatment,
    choose,
    formats: &[DURATION, DATA_SIZE],
    zero: casts::primitive_zero,
    ..BASE.values
};

pub const DURATION: TextFormat =
    TextFormat { name: "duration", read: duration, help: "write one whole number and one unit, as in `30s` or `90m`" };

pub const DATA_SIZE: TextFormat =
    TextFormat { name: "byteSize", read: data_size, help: "write a whole number and B, KB, MB, GB or TB, in capitals" };

fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => as_text(node).map(Value::String),
        Kind::Integer | Kind::Number if node.as_number().is_some() => casts::weak(kind, node, f64::trunc),
        _ => None,
    }
}

/// Null is empty text, which most types read as no value.
fn treatment(offer @ Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    let is_empty = node.is_null() || offer.is_empty_text() || node.as_array().is_some_and(<[Node]>::is_empty);
    let is_converted = field.rules.one_of.is_some() || field.has_format("duration") || field.has_format("byteSize");
    let is_from_text = matches!(field.handling.conversion, Conversion::FromText);
    let hides_others = !offer.is_lowest && !node.is_null();

    match &field.kind {
        Kind::Object(_) if is_empty => Treatment::Skipped(None),
        Kind::Object(_) if is_from_text && !node.is_container() => Treatment::Becomes(node.value.clone(), None),
        // `a` and `a.b` may both be properties, unless a class is bound at `a`.
        Kind::Object(_) if node.as_map().is_none() && field.handling.is_inferred => Treatment::Skipped(None),
        Kind::Object(_) if node.as_map().is_none() && !offer.is_lowest => {
            Treatment::Skipped(Some("set each key on its own"))
        }
        Kind::Array(_) if is_empty => Treatment::Becomes(Value::Array([].into()), None),
        Kind::Bool if is_from_text && let Some(Number::Int(bit @ (0 | 1))) = node.as_number() => {
            Treatment::Becomes(Value::Bool(bit == 1), None)
        }
        Kind::Integer if is_from_text && matches!(node.as_number(), Some(Number::Float(_))) => {
            Treatment::Refused("write a whole number")
        }
        // Nothing says what such a key is read into, and text is the usual case.
        Kind::Any if is_empty && field.handling.is_inferred => Treatment::Read,
        Kind::String if is_empty && !is_converted => Treatment::Becomes(Value::String("".into()), None),
        _ if is_empty && (field.nullable || is_converted) => {
            Treatment::Reset(hides_others.then_some("an empty value hides those of weaker sources: remove it"))
        }
        _ if offer.is_container_for_scalar() && !is_empty => Treatment::Skipped(Some("write one value")),
        _ => Treatment::Read,
    }
}

/// An enum's member is found by its very name, or else by its letters and digits.
fn choose(text: &str, allowed: &[Node]) -> Choice {
    if let Some(position) = allowed.iter().position(|value| value.as_str() == Some(text)) {
        return Choice::Is(position);
    }
    let folded = letters_and_digits(text);
    let is_same = |value: &Node| value.as_str().is_some_and(|name| letters_and_digits(name) == folded);
    allowed.iter().position(is_same).map_or(Choice::Exact, Choice::Is)
}

/// What follows the whole number that `text` starts with. Nothing if it starts with none.
fn unit_of(text: &str) -> Option<&str> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let unit = unsigned.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &unsigned[..unsigned.len() - unit.len()];
    digits.parse::<i64>().is_ok().then_some(unit)
}

fn duration(node: &Node) -> Fit {
    let text = as_text(node).unwrap_or_default().to_uppercase();
    match unit_of(&text) {
        Some("") => durations::counted_in("milliseconds", node),
        Some(unit) => Fit::of(["NS", "US", "MS", "S", "M", "H", "D"].contains(&unit)),
        None => Fit::of(durations::is_iso(&text, "D", "HMS")),
    }
}

fn data_size(node: &Node) -> Fit {
    let text = as_text(node).unwrap_or_default().replace(" ", "");
    Fit::of(unit_of(&text).is_some_and(|unit| ["", "B", "KB", "MB", "GB", "TB"].contains(&unit)))
}
