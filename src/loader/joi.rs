//! Joi, as NestJS's `ConfigModule` runs it.

use super::row::{Loader, Variables};
use super::shared::base::NODE_ENV;
use super::shared::{addresses, bools, env_files, numbers};
use super::values::{Offer, TextFormat, Treatment, Values};
use crate::schema::Kind;
use crate::tree::Number;

pub const LOADER: Loader = Loader {
    name: "joi",
    title: "Joi",
    variables: Variables { combine: env_files::nest, ..NODE_ENV.variables },
    values: Values {
        bools: bools::TRUE_OR_FALSE,
        integers: numbers::wholes(|text| number(text).filter(numbers::is_safe_integer)),
        numbers: numbers::fractions(number),
        treatment,
        formats: &[
            TextFormat { name: "url", read: |node| addresses::url_if(node, is_uri), help: addresses::URL_HELP },
            TextFormat {
                name: "email",
                read: |node| addresses::text_if(node, is_email),
                help: "write an address such as `name@example.org`, in a top-level domain that exists",
            },
            TextFormat {
                name: "hostname",
                read: |node| {
                    addresses::text_if(node, |text| addresses::is_host(text) && !addresses::ends_in_number(text))
                },
                help: addresses::HOST_HELP,
            },
        ],
        ..NODE_ENV.values
    },
    ..NODE_ENV
};

fn treatment(offer @ Offer { field, .. }: &Offer<'_>) -> Treatment {
    if !offer.is_empty_text() || matches!(field.kind, Kind::Any) {
        return Treatment::Read;
    }
    let mut allowed = field.rules.one_of.iter().flat_map(|one_of| &one_of.values);
    if allowed.any(|value| value.as_str() == Some("")) {
        return Treatment::Read;
    }
    Treatment::Refused("Joi refuses an empty value, even for an optional string: remove the variable")
}

fn number(text: &str) -> Option<Number> {
    Number::from_decimal(text.trim()).filter(numbers::is_safe).map(Number::simplified)
}

fn is_email(text: &str) -> bool {
    addresses::domain_of_email(text).is_some_and(|top| tld::exist(&top.to_lowercase()))
}

/// Whether `text` is a URI by RFC 3986, except that a `%` may stand anywhere.
fn is_uri(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once(':') else { return false };
    let (rest, fragment) = rest.split_once('#').unwrap_or((rest, ""));
    if !addresses::is_scheme(scheme) || rest.is_empty() || !holds_only(fragment, PATH_MARKS) {
        return false;
    }
    let Some(rest) = rest.strip_prefix("//") else { return holds_only(rest, PATH_MARKS) };

    // Only a URI such as `file:///a` may do without a host.
    let (authority, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let has_sound_authority = if authority.is_empty() {
        path.len() >= 2 && !matches!(scheme, "http" | "https")
    } else {
        is_authority(authority)
    };
    has_sound_authority && holds_only(path, PATH_MARKS)
}

fn is_authority(authority: &str) -> bool {
    let login = authority.rsplit_once('@').map_or("", |(login, _)| login);
    let (host, port) = addresses::host_and_port(authority);
    let bracketed = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let is_ipv6 = bracketed.is_some_and(|inner| inner.parse::<std::net::Ipv6Addr>().is_ok());

    !host.is_empty()
        && holds_only(login, ":")
        && (is_ipv6 || holds_only(host, ""))
        && port.is_none_or(|port| port.bytes().all(|byte| byte.is_ascii_digit()))
}

/// What a path, a query or a fragment may hold, besides what every part may.
const PATH_MARKS: &str = ":@/?";

fn holds_only(part: &str, extra: &str) -> bool {
    part.chars().all(|c| c.is_ascii_alphanumeric() || "-._~%!$&'()*+,;=".contains(c) || extra.contains(c))
}
