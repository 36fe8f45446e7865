//! Which proxy a download goes through. The variables mean what they mean to curl.

use std::net::IpAddr;

use ipnet::IpNet;
use url::Url;

/// The process's `*_proxy` variables, in either case.
#[derive(Clone, Default)]
pub struct Proxies(pub Vec<(String, String)>);

impl Proxies {
    /// The proxy for `url`, or none if it is asked directly.
    pub fn for_url(&self, url: &Url) -> Result<Option<ureq::Proxy>, String> {
        let chosen = self.get(&format!("{}_proxy", url.scheme())).or_else(|| self.get("all_proxy"));
        let Some((name, address)) = chosen else { return Ok(None) };
        if self.is_exempt(url) {
            return Ok(None);
        }

        // An error doesn't repeat the address, as it may hold a password.
        let scheme = address.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase());
        if !matches!(scheme.as_deref(), None | Some("http" | "https")) {
            return Err(format!("`{name}` names a kind of proxy that is not supported; only HTTP proxies are"));
        }
        ureq::Proxy::new(address).map(Some).map_err(|_| format!("`{name}` is not a proxy's address"))
    }

    /// A variable's name and value. Its lower-case spelling wins over the upper-case one.
    fn get(&self, lower_case: &str) -> Option<&(String, String)> {
        self.get_exactly(lower_case).or_else(|| self.get_exactly(&lower_case.to_ascii_uppercase()))
    }

    fn get_exactly(&self, name: &str) -> Option<&(String, String)> {
        self.0.iter().find(|(own, value)| own == name && !value.is_empty())
    }

    fn is_exempt(&self, url: &Url) -> bool {
        let list = self.get("no_proxy").map_or(String::new(), |(_, list)| list.to_ascii_lowercase());
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']', '.']);
        let mut entries = list.split([',', ' ', '\t']).map(|entry| entry.trim_matches(['[', ']', '.']));
        list.trim() == "*" || entries.any(|entry| !entry.is_empty() && covers(entry, host))
    }
}

/// Whether an entry of `no_proxy` is `host`, a domain above it, or a range that holds it.
fn covers(entry: &str, host: &str) -> bool {
    match host.parse::<IpAddr>() {
        Ok(address) => {
            entry.parse() == Ok(address) || entry.parse::<IpNet>().is_ok_and(|range| range.contains(&address))
        }
        Err(_) => host.strip_suffix(entry).is_some_and(|rest| rest.is_empty() || rest.ends_with('.')),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn proxy(url: &str, variables: &[(&str, &str)]) -> Result<Option<String>, String> {
        let proxies = Proxies(variables.iter().map(|&(name, value)| (name.into(), value.into())).collect());
        Ok(proxies.for_url(&url.parse().unwrap())?.map(|proxy| proxy.host().to_owned()))
    }

    #[test]
    fn each_scheme_has_its_own_variable() {
        let all = [("HTTPS_PROXY", "upper"), ("https_proxy", "lower:1"), ("ALL_PROXY", "http://all")];
        assert_eq!(proxy("https://a.test", &all), Ok(Some("lower".into())));
        assert_eq!(proxy("http://a.test", &all), Ok(Some("all".into())));
        assert_eq!(proxy("http://a.test", &all[..2]), Ok(None));
        assert!(proxy("http://a.test", &[("all_proxy", "socks5h://p")]).unwrap_err().contains("not supported"));
    }

    #[test]
    fn no_proxy_takes_names_their_subdomains_and_ranges() {
        for (list, host, is_exempt) in [
            ("x, a.test", "b.a.test", true),
            (".a.test", "a.test", true),
            ("a.test", "ba.test", false),
            ("10.0.0.0/8", "10.1.2.3", true),
            ("0.1", "127.0.0.1", false),
            ("::1", "[::1]", true),
            ("*", "a.test", true),
        ] {
            let found = proxy(&format!("http://{host}"), &[("http_proxy", "p"), ("NO_PROXY", list)]);
            assert_eq!(found.unwrap().is_none(), is_exempt, "{list} {host}");
        }
    }
}
