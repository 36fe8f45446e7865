//! The loader of caarlos0/env, which fills a Go struct from variables alone.

use super::row::{Files, Loader, Merging, TextMaps};
use super::shared::base::BASE;
use super::shared::{addresses, arguments, bools, casts, collections, discovery, durations, numbers, variables};
use super::values::{Fit, Offer, TextFormat, Treatment, Values};
use crate::schema::Kind;
use crate::tree::Value;

pub const LOADER: Loader = Loader {
    name: "go-env",
    title: "caarlos0/env",
    files: Files { targets: discovery::by_env_files, ..BASE.files },
    passes: &[arguments::if_declared, variables::by_name],
    merging: Merging { text: TextMaps::Replace, ..BASE.merging },
    values: Values {
        bools: bools::GO,
        numbers: numbers::GO_FLOAT,
        lists: collections::UNTRIMMED,
        maps: collections::PAIRS,
        treatment,
        formats: &[
            TextFormat {
                read: |node| if node.as_str() == Some("") { Fit::Taken } else { (durations::GO.read)(node) },
                ..durations::GO
            },
            URL,
        ],
        zero: casts::go_zero,
        ..BASE.values
    },
    ..BASE
};

pub const URL: TextFormat =
    TextFormat { name: "url", read: |node| addresses::url_if(node, is_url), help: addresses::URL_HELP };

/// An empty variable is never parsed.
pub fn treatment(offer @ Offer { field, .. }: &Offer<'_>) -> Treatment {
    if field.kind.name() == "object" && !offer.node.is_container() {
        return Treatment::Skipped(Some("set each field by its own variable"));
    }
    if !offer.is_empty_text() {
        return Treatment::Read;
    }
    if offer.is_item {
        return if field.has_format("duration") { Treatment::Refused(durations::GO.help) } else { Treatment::Read };
    }

    if field.has_default() {
        return Treatment::Skipped(None);
    }
    if field.nullable {
        return Treatment::Becomes(Value::Null, None);
    }
    let Some(zero) = field.kind.empty_value() else { return Treatment::Read };
    let is_typed = !matches!(field.kind, Kind::String) || field.has_format("duration");
    let is_surprise = is_typed && !field.kind.is_container();
    Treatment::Becomes(zero, is_surprise.then_some("an empty variable is not parsed: give it a value, or remove it"))
}

/// `url.Parse`, which takes almost anything for a path.
fn is_url(text: &str) -> bool {
    let (text, fragment) = text.split_once('#').unwrap_or((text, ""));
    let text = text.split('?').next().unwrap_or(text);
    let rest = match text.split_once(':').filter(|(first, _)| !first.contains('/')) {
        Some((scheme, _)) if !addresses::is_scheme(scheme) => return false,
        Some((_, rest)) if !rest.starts_with('/') => "",
        other => other.map_or(text, |(_, rest)| rest),
    };
    let authority = rest.strip_prefix("//").and_then(|rest| rest.split('/').next()).unwrap_or_default();
    let port = addresses::host_and_port(authority).1.unwrap_or_default();

    !text.contains(char::is_control)
        && !authority.contains([' ', '\\', '^', '`', '{', '|', '}'])
        && port.bytes().all(|byte| byte.is_ascii_digit())
        && has_sound_escapes(rest)
        && has_sound_escapes(fragment)
}

/// Whether two hexadecimal digits follow each `%`.
fn has_sound_escapes(text: &str) -> bool {
    let mut escapes = text.split('%').skip(1);
    escapes.all(|rest| rest.get(..2).is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit())))
}
