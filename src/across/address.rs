//! Finds the host, the port and the path in a value that is an address.

use heck::ToSnakeCase;

/// A bare word under a name that ends so is a host.
const HOST_ENDINGS: &[&str] = &["addr", "address", "broker", "brokers", "host", "hostname", "server", "servers"];
/// The keys for a host in ADO.NET's and libpq's connection strings.
const HOST_KEYS: &[&str] = &["data source", "host", "server"];

pub struct Address<'t> {
    /// Of `jdbc:postgresql://`, it is `postgresql`.
    pub scheme: Option<&'t str>,
    pub host: &'t str,
    /// It may be too large for a port.
    pub port: Option<u32>,
    pub path: &'t str,
}

impl<'t> Address<'t> {
    /// Reads a URL, a connection string, `host:port`, or a bare host if `name` says that it is one. Of a list, it reads
    /// the first.
    pub fn of(name: &str, text: &'t str) -> Option<Self> {
        if text.contains("://") {
            return Self::of_url(text);
        }
        if text.contains('=') {
            return Self::of_connection_string(text);
        }
        let address = Self::of_authority(text.split(',').next()?)?;
        let is_named_so = name.to_snake_case().rsplit('_').next().is_some_and(|last| HOST_ENDINGS.contains(&last));
        let has_letters = address.host.contains(char::is_alphabetic);
        (is_named_so || (address.port.is_some() && (has_letters || address.is_local()))).then_some(address)
    }

    pub fn of_url(text: &'t str) -> Option<Self> {
        let (schemes, rest) = text.split_once("://")?;
        if schemes.contains([' ', '=', '/', '"']) {
            return None;
        }
        let (authority, path) = rest.split_at(rest.find(['/', '?', '#', ';']).unwrap_or(rest.len()));
        // A password may hold any of those marks, and what is taken for a host would then be a part of it.
        if path.contains('@') {
            return None;
        }
        let hosts = authority.rsplit('@').next()?;
        let address = Self::of_authority(hosts.split(',').next()?)?;
        Some(Self { scheme: schemes.rsplit(':').next(), path, ..address })
    }

    fn of_connection_string(text: &'t str) -> Option<Self> {
        let value_of = |keys: &[&str]| {
            let mut pairs = text.split(';').filter_map(|pair| pair.split_once('='));
            pairs.find(|(key, _)| keys.contains(&key.trim().to_lowercase().as_str())).map(|(_, value)| value.trim())
        };
        let server = value_of(HOST_KEYS)?.trim_start_matches("tcp:");
        let (host, own_port) = server.split_once(',').map_or((server, None), |(host, port)| (host, Some(port)));
        let address = Self::of_authority(host)?;
        let port = own_port.or(value_of(&["port"])).and_then(|port| port.parse().ok());
        Some(Self { port: port.or(address.port), ..address })
    }

    fn of_authority(text: &'t str) -> Option<Self> {
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') => (host, Some(port.parse().ok()?)),
            _ => (text, None),
        };
        let is_in_host = |character: char| character.is_ascii_alphanumeric() || "-_.+*".contains(character);
        let is_host = host.starts_with('[') || (!host.is_empty() && host.chars().all(is_in_host));
        is_host.then_some(Self { scheme: None, host, port, path: "" })
    }

    pub fn is_local(&self) -> bool {
        self.host.eq_ignore_ascii_case("localhost") || matches!(self.host, "127.0.0.1" | "[::1]")
    }

    pub fn is_for_the_web(&self) -> bool {
        self.scheme.is_some_and(|scheme| ["http", "https", "ws", "wss"].contains(&scheme))
    }
}

/// Whether a value is an address on the machine itself, whatever its name.
pub fn is_local(text: &str) -> bool {
    Address::of("host", text).is_some_and(|address| address.is_local())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_gives_its_host_and_port() {
        let read = |name, text| Address::of(name, text).map(|address| (address.host, address.port));
        assert_eq!(read("DSN", "jdbc:postgresql://shop:pw@db:5432/shop"), Some(("db", Some(5432))));
        assert_eq!(read("Shop", "Server=tcp:db,1433;User=sa"), Some(("db", Some(1433))));
        assert_eq!(read("Shop", "host=db;port=6432"), Some(("db", Some(6432))));
        assert_eq!(read("KAFKA", "one:9092,two:9092"), Some(("one", Some(9092))));
        assert_eq!(read("cacheHost", "cache"), Some(("cache", None)));
        assert_eq!(read("QUEUE", "cache"), None);
        assert_eq!(read("AT", "12:30"), None);
        assert_eq!(read("DSN", "postgres://shop:99999/x@db/shop"), None);
    }
}
