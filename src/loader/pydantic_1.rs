//! The `BaseSettings` of pydantic 1, which converts with Python's own functions and passes over other names in `.env`.

use std::sync::LazyLock;

use super::pydantic;
use super::row::Loader;
use super::shared::{addresses, arguments, casts, durations, keys, numbers, variables};
use super::values::{Fit, Grammar, TextFormat, Values};
use crate::schema::{Kind, Pattern};
use crate::tree::{Node, Number, Value};

pub const LOADER: Loader = Loader {
    name: "pydantic 1",
    title: "pydantic 1",
    switches: &[pydantic::CASE_SENSITIVE],
    passes: &[arguments::if_declared, variables::by_scan, pydantic::drop_top_level_nones, keys::respell],
    values: Values {
        integers: numbers::wholes(|text| {
            numbers::without_underscores(text.trim())?.parse().ok().map(Number::from_whole)
        }),
        cast: Grammar { read: cast, ..pydantic::LOADER.values.cast },
        formats: &[
            TextFormat { name: "url", read: |node| addresses::text_if(node, is_url), help: addresses::URL_HELP },
            TextFormat {
                name: "duration",
                read: |node| Fit::of(node.as_str().is_none_or(is_duration)),
                help: "write it as `30`, `00:00:30` or `PT30S`",
            },
        ],
        ..pydantic::LOADER.values
    },
    ..pydantic::LOADER
};

/// A number will do for a string, and `int` cuts a fraction off.
fn cast(kind: &Kind, node: &Node) -> Option<Value> {
    match kind {
        Kind::String => node.as_number().map(casts::digits),
        Kind::Bool => (pydantic::LOADER.values.cast.read)(kind, node),
        _ => casts::weak(kind, node, f64::trunc),
    }
}

/// A URL needs `scheme://`, and may have no blanks inside it. Each type says whether it needs a host.
fn is_url(text: &str) -> bool {
    let Some((scheme, rest)) = text.trim().split_once("://") else { return false };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    let port = addresses::host_and_port(authority).1;
    addresses::is_scheme(scheme)
        && !rest.contains(char::is_whitespace)
        && port.is_none_or(|port| port.parse::<u16>().is_ok())
}

/// Takes `[DAYS ][[HH:]MM:]SS[.ffffff]`, or ISO 8601 from days down.
fn is_duration(text: &str) -> bool {
    static CLOCK: LazyLock<Option<Pattern>> =
        LazyLock::new(|| Pattern::new(r"^(-?\d+ (days?, )?)?(-?\d+:){0,2}-?\d+(\.\d{1,12})?$").ok());
    durations::is_iso(text, "D", "HMS") || CLOCK.as_ref().is_some_and(|clock| clock.is_match(text) == Some(true))
}
