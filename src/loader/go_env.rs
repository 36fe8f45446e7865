//! caarlos0/env.

use indexmap::IndexMap;

use super::row::{Files, Loader, Merging, TextMaps};
use super::shared::base::BASE;
use super::shared::{addresses, arguments, bools, casts, collections, discovery, durations, numbers, variables};
use super::values::{Fit, Grammar, Offer, Stance, TextFormat, Values};
use crate::parse::words;
use crate::schema::Kind;
use crate::tree::{Entry, Key, Node, Value};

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
        maps: Grammar { read: pairs, help: "write it as `key:value,other:value`" },
        stance,
        formats: &[
            TextFormat {
                read: |node| if node.as_str() == Some("") { Fit::Taken } else { (durations::GO.read)(node) },
                ..durations::GO
            },
            TextFormat { name: "url", read: |node| addresses::url_if(node, is_url), help: addresses::URL_HELP },
        ],
        zero: casts::go_zero,
        ..BASE.values
    },
    ..BASE
};

/// An empty variable is never parsed.
fn stance(offer @ Offer { field, .. }: &Offer<'_>) -> Stance {
    let help = "an empty variable is not parsed: give it a value, or remove it";
    let is_typed = !matches!(field.kind, Kind::String) || field.has_format("duration");
    match field.kind.empty_value() {
        _ if field.kind.name() == "object" && !offer.node.is_container() => {
            Stance::Skipped(Some("set each field by its own variable"))
        }
        _ if offer.is_item && offer.is_empty_text() && field.has_format("duration") => {
            Stance::Refused(durations::GO.help)
        }
        _ if !offer.is_empty_text() || offer.is_item => Stance::Read,
        _ if field.has_default() => Stance::Skipped(None),
        _ if field.nullable => Stance::Becomes(Value::Null, None),
        Some(zero) => Stance::Becomes(zero, (is_typed && !field.kind.is_container()).then_some(help)),
        None => Stance::Read,
    }
}

fn pairs(node: &Node) -> Option<Node> {
    let mut entries = IndexMap::new();
    for pair in collections::split(node, ",", |pair| pair)?.items() {
        let text = pair.as_str()?;
        let name = text.split_once(':')?.0;
        let key = Key::new(name, words::part(pair, 0..name.len()).span);
        entries.insert(key.name.clone(), Entry { key, node: words::part(pair, name.len() + 1..text.len()) });
    }
    Some(Node::new(Value::Map(entries.into_values().collect()), node.span))
}

/// `url.Parse`, which takes almost anything for a path.
fn is_url(text: &str) -> bool {
    let is_escaped = |part: &str| {
        part.split('%')
            .skip(1)
            .all(|rest| rest.get(..2).is_some_and(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit())))
    };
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
        && is_escaped(rest)
        && is_escaped(fragment)
}
