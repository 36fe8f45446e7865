//! Zod on `process.env`, after dotenv. t3-env is the same with `emptyIsUnset`.

use super::row::Loader;
use super::shared::base::NODE_ENV;
use super::shared::{addresses, bools, collections, numbers};
use super::values::{Grammar, Offer, TextFormat, Treatment, Values};
use crate::tree::Value;

pub const LOADER: Loader = Loader {
    name: "zod",
    title: "Zod",
    values: Values {
        bools: Grammar {
            read: |text| {
                bools::any_case(
                    text,
                    &["true", "1", "yes", "on", "y", "enabled"],
                    &["false", "0", "no", "off", "n", "disabled"],
                )
            },
            ..bools::WORDS
        },
        integers: numbers::wholes(|text| numbers::javascript(text).filter(numbers::is_safe_integer)),
        numbers: numbers::fractions(|text| numbers::javascript(text).filter(|number| number.as_f64().is_finite())),
        lists: Grammar {
            read: |node, array| collections::split(node, array.separator.as_ref()?, |item| item),
            help: "Zod reads no list from text, unless the service splits it at the field's `separator`, with no blanks",
        },
        treatment,
        formats: &[addresses::WHATWG_URL, EMAIL],
        ..NODE_ENV.values
    },
    ..NODE_ENV
};

/// class-transformer converts with JavaScript's own functions, as Zod does.
pub const CLASS_VALIDATOR: Loader = Loader { name: "class-validator", title: "class-validator", ..LOADER };

const EMAIL: TextFormat =
    TextFormat { name: "email", read: |node| addresses::text_if(node, is_email), help: addresses::EMAIL_HELP };

/// A URL loses the blanks that the parser passes over.
fn treatment(offer: &Offer<'_>) -> Treatment {
    match offer.node.as_str().filter(|text| text.contains(char::is_whitespace) && offer.field.has_format("url")) {
        Some(url) => Treatment::Becomes(Value::String(url.trim().replace(['\t', '\n', '\r'], "").into()), None),
        None => Treatment::Read,
    }
}

fn is_email(text: &str) -> bool {
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "_'+-.@".contains(c)) && !text.contains("'@");
    is_plain && addresses::domain_of_email(text).is_some_and(|top| top.bytes().all(|byte| byte.is_ascii_alphabetic()))
}
