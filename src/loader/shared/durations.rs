//! Lengths of time, as each language spells them.

use crate::loader::values::{Fit, TextFormat};
use crate::tree::Node;

/// The units of Go's `time.ParseDuration`, each with its length in nanoseconds.
const GO_UNITS: [(&str, f64); 8] =
    [("ns", 1.0), ("us", 1e3), ("µs", 1e3), ("μs", 1e3), ("ms", 1e6), ("s", 1e9), ("m", 6e10), ("h", 3.6e12)];

pub const GO: TextFormat = TextFormat {
    name: "duration",
    read: |node| node.as_str().map_or_else(|| counted_in("nanoseconds", node), |text| Fit::of(is_go(text))),
    help: "write numbers with units up to hours, as in `30s` or `1h30m`",
};

/// A bare number, in a unit that nobody would guess.
pub fn counted_in(unit: &str, node: &Node) -> Fit {
    match node.value.to_text().unwrap_or_default().trim() {
        "0" => Fit::Taken,
        count => Fit::Means(format!("{count} {unit}")),
    }
}

/// `time.ParseDuration`, which counts nanoseconds in 64 bits.
pub fn is_go(text: &str) -> bool {
    let mut rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    if rest == "0" || rest.is_empty() {
        return rest == "0";
    }

    let is_in_amount = |c: char| c.is_ascii_digit() || c == '.';
    let mut total = 0.0;
    while !rest.is_empty() {
        let (amount, after_amount) = rest.split_at(rest.find(|c| !is_in_amount(c)).unwrap_or(rest.len()));
        let (unit, after_unit) = after_amount.split_at(after_amount.find(is_in_amount).unwrap_or(after_amount.len()));
        let Ok(amount) = amount.parse::<f64>() else { return false };
        let Some((_, nanoseconds)) = GO_UNITS.iter().find(|(name, _)| *name == unit) else { return false };
        total += amount * nanoseconds;
        rest = after_unit;
    }
    total <= i64::MAX as f64
}

/// ISO 8601's `P1DT2H`, with the given units before and after its `T`.
pub fn is_iso(text: &str, date_units: &str, time_units: &str) -> bool {
    let Some(rest) = text.strip_prefix(['-', '+']).unwrap_or(text).strip_prefix('P') else { return false };
    let (date, time) = rest.split_once('T').unwrap_or((rest, ""));
    !rest.is_empty() && !rest.ends_with('T') && are_amounts(date, date_units) && are_amounts(time, time_units)
}

/// Whether `text` is numbers with units, which come in the order of `units`.
fn are_amounts(text: &str, units: &str) -> bool {
    let mut units_left = units.chars();
    for piece in text.split_inclusive(char::is_alphabetic) {
        let (amount, unit) = piece.split_at(piece.floor_char_boundary(piece.len() - 1));
        if amount.replace(',', ".").parse::<f64>().is_err() || !units_left.any(|known| unit.starts_with(known)) {
            return false;
        }
    }
    true
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `text` is the digits of a number below `limit`, as minutes and seconds on a clock are.
pub fn is_below(text: &str, limit: u32) -> bool {
    is_digits(text) && text.parse::<u32>().is_ok_and(|number| number < limit)
}
