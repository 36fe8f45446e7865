//! URLs, email addresses and host names, as each library checks them.

use std::net::IpAddr;

use crate::loader::values::{Fit, TextFormat};
use crate::schema::formats::{is_hostname, is_mailbox};
use crate::tree::Node;

pub const URL_HELP: &str = "write a whole URL such as `https://host:8080/path`, and percent-encode a password";
pub const EMAIL_HELP: &str = "write an address such as `name@example.org`";
pub const HOST_HELP: &str = "write letters, digits, dots and dashes, with no dot at the end";

/// JavaScript's `new URL()`, which pydantic's `AnyUrl` follows too.
pub const WHATWG_URL: TextFormat =
    TextFormat { name: "url", read: |node| url_if(node, |text| url::Url::parse(text).is_ok()), help: URL_HELP };

/// Judges a URL by `accepts`. Most libraries take `localhost:3000`, but for a URL whose scheme is `localhost`.
pub fn url_if(node: &Node, accepts: fn(&str) -> bool) -> Fit {
    let Some(text) = node.as_str().filter(|text| accepts(text)) else { return Fit::Refused };
    let has_port_for_path =
        text.split_once(':').is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
    if has_port_for_path { Fit::Means("a URL with no host".to_owned()) } else { Fit::Taken }
}

pub fn text_if(node: &Node, accepts: impl Fn(&str) -> bool) -> Fit {
    Fit::of(node.as_str().is_some_and(accepts))
}

/// Whether `text` is an IP address, or labels of letters in any script, digits and dashes.
pub fn is_host(text: &str) -> bool {
    let ascii = String::from_iter(text.chars().map(|c| if c.is_ascii() { c } else { 'x' }));
    text.parse::<IpAddr>().is_ok() || (is_hostname(&ascii) && !text.ends_with('.'))
}

pub fn ends_in_number(host: &str) -> bool {
    host.parse::<IpAddr>().is_err()
        && host.rsplit('.').next().is_some_and(|last| last.bytes().all(|byte| byte.is_ascii_digit()))
}

/// The top-level domain, if the address has the usual shape.
pub fn domain_of_email(text: &str) -> Option<&str> {
    let (local, host) = text.split_once('@')?;
    let top = host.rsplit_once('.')?.1;
    (is_mailbox(local) && is_host(host) && top.len() > 1 && !ends_in_number(host)).then_some(top)
}

/// The host of a URL's authority, and its port.
pub fn host_and_port(authority: &str) -> (&str, Option<&str>) {
    let address = authority.rsplit('@').next().unwrap_or(authority);
    match address.rsplit_once(':').filter(|(_, port)| !port.contains(']')) {
        Some((host, port)) => (host, Some(port)),
        None => (address, None),
    }
}

pub fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
}
