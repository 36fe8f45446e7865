//! The loader of envalid, which validates `process.env` after dotenv has filled it.

use super::row::Loader;
use super::shared::base::NODE_ENV;
use super::shared::{addresses, bools, collections, numbers};
use super::values::{Grammar, Offer, TextFormat, Treatment, Values};

pub const LOADER: Loader = Loader {
    name: "envalid",
    title: "envalid",
    values: Values {
        bools: Grammar {
            read: |text| bools::exactly(text, &["true", "t", "yes", "on", "1"], &["false", "f", "no", "off", "0"]),
            help: "write `true` or `false`, in lower case; 1, 0, yes, no, on, off, t and f also do",
        },
        integers: numbers::wholes(|text| numbers::decimal(text).filter(|number| number.to_string() == text)),
        numbers: numbers::LEADING_DECIMAL,
        lists: collections::ONLY_JSON_LIST,
        maps: collections::ONLY_JSON_MAP,
        treatment,
        formats: &[addresses::WHATWG_URL, EMAIL, HOST],
        ..NODE_ENV.values
    },
    ..NODE_ENV
};

const EMAIL: TextFormat =
    TextFormat { name: "email", read: |node| addresses::text_if(node, is_email), help: addresses::EMAIL_HELP };
const HOST: TextFormat = TextFormat {
    name: "hostname",
    read: |node| addresses::text_if(node, addresses::is_host),
    help: addresses::HOST_HELP,
};

/// `json()` takes any shape but null.
fn treatment(Offer { field, node, .. }: &Offer<'_>) -> Treatment {
    if field.kind.name() != "map" {
        return Treatment::Read;
    }
    match collections::json_in_text(node).filter(|parsed| !parsed.is_null() && parsed.as_map().is_none()) {
        Some(other) => Treatment::Becomes(other.value, Some(collections::JSON_MAP.help)),
        None => Treatment::Read,
    }
}

fn is_email(text: &str) -> bool {
    let Some((local, host)) = text.split_once('@') else { return false };
    let has_inner_dot = host.char_indices().any(|(at, c)| c == '.' && at > 0 && at + 1 < host.len());
    !text.contains(char::is_whitespace) && !local.is_empty() && !host.contains('@') && has_inner_dot
}
