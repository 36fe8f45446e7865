//! Lengths of time, as each language spells them.

use crate::loader::values::{Fit, TextFormat};
use crate::tree::Node;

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
fn is_go(text: &str) -> bool {
    let is_amount = |c: char| c.is_ascii_digit() || c == '.';
    let (mut rest, mut total) = (text.strip_prefix(['-', '+']).unwrap_or(text), 0.0);
    if rest == "0" || rest.is_empty() {
        return rest == "0";
    }
    while !rest.is_empty() {
        let (amount, after) = rest.split_at(rest.find(|c| !is_amount(c)).unwrap_or(rest.len()));
        let unit;
        (unit, rest) = after.split_at(after.find(is_amount).unwrap_or(after.len()));
        let (Ok(amount), Some((_, scale))) = (amount.parse::<f64>(), GO_UNITS.iter().find(|known| known.0 == unit))
        else {
            return false;
        };
        total += amount * scale;
    }
    total <= i64::MAX as f64
}

/// ISO 8601's `P1DT2H`, with the given units before and after its `T`.
pub fn is_iso(text: &str, date_units: &str, time_units: &str) -> bool {
    let Some(rest) = text.strip_prefix(['-', '+']).unwrap_or(text).strip_prefix('P') else { return false };
    let are_amounts = |part: &str, units: &str| {
        let mut units = units.chars();
        part.split_inclusive(char::is_alphabetic).all(|piece| {
            let (amount, unit) = piece.split_at(piece.floor_char_boundary(piece.len() - 1));
            amount.replace(',', ".").parse::<f64>().is_ok() && units.any(|known| unit.starts_with(known))
        })
    };
    let (date, time) = rest.split_once('T').unwrap_or((rest, ""));
    !rest.is_empty() && !rest.ends_with('T') && are_amounts(date, date_units) && are_amounts(time, time_units)
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number of minutes or seconds on a clock.
pub fn is_below(text: &str, limit: u32) -> bool {
    is_digits(text) && text.parse::<u32>().is_ok_and(|number| number < limit)
}
