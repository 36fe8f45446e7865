//! Recognises named shapes of text: the values of the `format` step, the case steps, and dates.
//!
//! These are cfglint's own rules. A loader that has its own type for a format overrules them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use jiff::Timestamp;

use crate::tree::Value;

/// A shape of text that a step can ask for by name.
pub struct StringFormat {
    pub name: &'static str,
    /// The words that follow "expected" in a finding.
    pub described: &'static str,
    pub accepts: fn(&str) -> bool,
}

const fn row(name: &'static str, described: &'static str, accepts: fn(&str) -> bool) -> StringFormat {
    StringFormat { name, described, accepts }
}

/// The values of the `format` step.
pub static FORMATS: [StringFormat; 13] = [
    row("url", "a URL such as https://example.org/path", is_url),
    row("email", "an email address", is_email),
    row("uuid", "a UUID", |text| {
        text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
    }),
    row("hostname", "a host name such as db.example.org", is_hostname),
    row("ip", "an IP address", |text| text.parse::<IpAddr>().is_ok()),
    row("ipv4", "an IPv4 address", |text| text.parse::<Ipv4Addr>().is_ok()),
    row("ipv6", "an IPv6 address", |text| text.parse::<Ipv6Addr>().is_ok()),
    row("cidr", "an address range such as 10.0.0.0/8", is_cidr),
    row("duration", "a duration such as 30s, 1h30m or PT5M", is_duration),
    row("byteSize", "a size such as 512, 10MB or 2Gi", is_byte_size),
    row("semver", "a version such as 1.2.3", |text| semver::Version::parse(text).is_ok()),
    row("regex", "a regular expression", |text| super::Pattern::new(text).is_ok()),
    row("date-time", "a date and time such as 2030-01-31T12:00:00Z", is_date_time),
];

/// The steps that ask for a letter case.
pub static CASES: [StringFormat; 6] = [
    row("lowerCase", "lower case", |text| text == text.to_lowercase()),
    row("upperCase", "upper case", |text| text == text.to_uppercase()),
    row("camelCase", "camelCase", |text| is_joined(text, u8::is_ascii_lowercase, u8::is_ascii_alphanumeric)),
    row("pascalCase", "PascalCase", |text| is_joined(text, u8::is_ascii_uppercase, u8::is_ascii_alphanumeric)),
    row("kebabCase", "kebab-case", |text| {
        is_joined(text, u8::is_ascii_lowercase, |&b| b == b'-' || is_lower_or_digit(b))
    }),
    row("snakeCase", "snake_case", |text| {
        is_joined(text, u8::is_ascii_lowercase, |&b| b == b'_' || is_lower_or_digit(b))
    }),
];

/// An ISO 8601 date, with or without a time and an offset (UTC if none), or UNIX milliseconds.
pub fn instant(value: &Value) -> Option<Timestamp> {
    match value {
        Value::Number(number) => Timestamp::from_millisecond(number.as_whole()?.try_into().ok()?).ok(),
        Value::String(text) => {
            text.parse().ok().or_else(|| jiff::tz::Offset::UTC.to_timestamp(text.parse().ok()?).ok())
        }
        _ => None,
    }
}

fn is_lower_or_digit(byte: u8) -> bool {
    byte.is_ascii_lowercase() || byte.is_ascii_digit()
}

/// Whether the first byte of `text` passes `first`, and all others pass `rest`.
fn is_joined(text: &str, first: fn(&u8) -> bool, rest: fn(&u8) -> bool) -> bool {
    text.as_bytes().split_first().is_some_and(|(head, tail)| first(head) && tail.iter().all(rest))
}

fn is_url(text: &str) -> bool {
    !text.contains(char::is_whitespace) && url::Url::parse(text).is_ok_and(|url| !is_host_and_port(&url))
}

/// `localhost:5432` parses, as a scheme and a path; nobody means it so.
fn is_host_and_port(url: &url::Url) -> bool {
    url.cannot_be_a_base() && url.path().chars().next().is_none_or(|c| c.is_ascii_digit())
}

/// Whether `text` can stand before the `@` of an address.
pub fn is_mailbox(text: &str) -> bool {
    text.split('.').all(|atom| !atom.is_empty() && atom.chars().all(is_allowed_in_mailbox))
}

fn is_allowed_in_mailbox(c: char) -> bool {
    c.is_alphanumeric() || "!#$%&'*+/=?^_`{|}~-".contains(c)
}

fn is_email(text: &str) -> bool {
    text.split_once('@')
        .is_some_and(|(local, host)| is_mailbox(local) && host.trim_end_matches('.').contains('.') && is_hostname(host))
}

pub fn is_hostname(text: &str) -> bool {
    text.len() <= 253 && text.strip_suffix('.').unwrap_or(text).split('.').all(is_dns_label)
}

fn is_dns_label(label: &str) -> bool {
    (1..=63).contains(&label.len())
        && label.trim_matches('-') == label
        && label.chars().all(|c| c == '-' || c.is_ascii_alphanumeric())
}

fn is_cidr(text: &str) -> bool {
    let Some((address, bits)) = text.split_once('/').filter(|(_, bits)| !bits.starts_with('+')) else { return false };
    matches!((address.parse(), bits.parse::<u8>()), (Ok(IpAddr::V4(_)), Ok(0..=32)) | (Ok(IpAddr::V6(_)), Ok(0..=128)))
}

/// What follows the number that `text` starts with.
fn after_amount(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    text[..text.len() - rest.len()].parse::<f64>().is_ok().then_some(rest)
}

fn is_duration(text: &str) -> bool {
    // Go takes a fraction on any unit, and a bare 0; jiff takes the rest.
    let is_fraction = after_amount(text).is_some_and(|unit| ["d", "w"].contains(&unit));
    text == "0" || is_fraction || text.parse::<jiff::Span>().is_ok()
}

fn is_byte_size(text: &str) -> bool {
    after_amount(text).is_some_and(|unit| {
        let unit = unit.strip_prefix(' ').unwrap_or(unit).to_ascii_lowercase();
        matches!(
            unit.strip_suffix('b').unwrap_or(&unit).as_bytes(),
            [] | [b'k' | b'm' | b'g' | b't' | b'p' | b'e'] | [b'k' | b'm' | b'g' | b't' | b'p' | b'e', b'i']
        )
    })
}

fn is_date_time(text: &str) -> bool {
    matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b't', _, _, b':', _, _, b':', ..])
        && text.parse::<Timestamp>().is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_takes_and_refuses() {
        let rows: [(&str, &[&str], &[&str]); 13] = [
            (
                "url",
                &["https://a.b/c", "postgres://u@h/db", "sqlite:///x.db", "mailto:a@b.c"],
                &["localhost:5432", "a.b", "http://", "http://a b"],
            ),
            ("email", &["a.b+c@d.org"], &["a@b", "a..b@c.d", "@c.d"]),
            ("uuid", &["123e4567-e89b-12d3-a456-426614174000"], &["123e4567e89b12d3a456426614174000"]),
            ("hostname", &["db", "a-b.example.org."], &["-a", "a..b", "a:80", ""]),
            ("ip", &["::1", "10.0.0.1"], &["10.0.0"]),
            ("ipv4", &["10.0.0.1"], &["::1", "256.0.0.1"]),
            ("ipv6", &["::1"], &["10.0.0.1"]),
            ("cidr", &["10.0.0.0/8", "::/0"], &["10.0.0.0/33", "10.0.0.0"]),
            ("duration", &["30s", "1h30m", "PT5M", "250ms", "1.5h", "7d", "0"], &["30", "soon", ""]),
            ("byteSize", &["512", "10MB", "2Gi", "1.5 GiB"], &["MB", "10XB", "-1"]),
            ("semver", &["1.2.3-rc.1"], &["1.2", "v1.2.3"]),
            ("regex", &["^a+$"], &["("]),
            (
                "date-time",
                &["2030-01-31T12:00:00+01:00"],
                &["2030-01-31", "2030-02-31T12:00:00Z", "2030-01-31T12:00:00"],
            ),
        ];
        for ((name, good, bad), format) in rows.into_iter().zip(&FORMATS) {
            assert_eq!(name, format.name);
            for text in good {
                assert!((format.accepts)(text), "{name} refuses {text}");
            }
            for text in bad {
                assert!(!(format.accepts)(text), "{name} takes {text}");
            }
        }
    }
}
