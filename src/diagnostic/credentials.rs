//! Recognises secrets that no schema declares: by a name, in a URL, or as a private key.

use std::ops::Range;

use heck::ToSnakeCase;

const WORDS: [&str; 7] = ["pass", "pwd", "pw", "credential", "credentials", "creds", "authorization"];
const INSIDE_A_WORD: [&str; 4] = ["password", "passwd", "passphrase", "secret"];
const KINDS_OF_KEY: [&str; 10] =
    ["api", "private", "access", "signing", "encryption", "master", "license", "auth", "app", "ssh"];

/// A name that ends so is about a credential, and doesn't hold one.
const DESCRIBING_WORDS: [&str; 20] = [
    "ttl",
    "length",
    "timeout",
    "expiry",
    "expiration",
    "lifetime",
    "enabled",
    "required",
    "count",
    "limit",
    "seconds",
    "minutes",
    "hours",
    "days",
    "file",
    "path",
    "name",
    "ref",
    "type",
    "policy",
];

/// Straight after a credential's word these make it a duration, as in `token-validity-for-guests`.
const DURATION_WORDS: [&str; 4] = ["validity", "ttl", "lifetime", "expiration"];

pub fn is_credential_name(name: &str) -> bool {
    let snake = name.to_snake_case();
    let words: Vec<&str> = snake.split('_').map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit())).collect();
    if matches!(words[0], "min" | "max") || DESCRIBING_WORDS.contains(&words[words.len() - 1]) {
        return false;
    }
    let is_duration = |index: usize| words.get(index + 1).is_some_and(|next| DURATION_WORDS.contains(next));
    words.iter().enumerate().filter(|(index, _)| !is_duration(*index)).any(|(index, word)| {
        let singular = word.strip_suffix('s').unwrap_or(word);
        let kind_of_key =
            singular.strip_suffix("key").map(|kind| if kind.is_empty() && index > 0 { words[index - 1] } else { kind });
        WORDS.contains(word)
            || singular.ends_with("token")
            || INSIDE_A_WORD.iter().any(|inside| word.contains(inside))
            || kind_of_key.is_some_and(|kind| KINDS_OF_KEY.iter().any(|known| kind.ends_with(known)))
    })
}

/// The secret parts of a value, in no order. They may overlap. `is_secret_name` judges the names in `name=value` pairs.
pub fn secret_parts(text: &str, is_secret_name: &dyn Fn(&str) -> bool) -> Vec<Range<usize>> {
    let mut parts: Vec<Range<usize>> = private_key(text).into_iter().collect();
    parts.extend(url_passwords(text));
    parts.extend(named_values(text, is_secret_name));
    parts
}

/// The secret parts of the URLs in a sentence.
pub fn url_secrets(text: &str) -> Vec<Range<usize>> {
    let urls = text.split_whitespace().filter(|word| word.contains("://"));
    let placed = |url: &str| {
        let offset = url.as_ptr() as usize - text.as_ptr() as usize;
        secret_parts(url, &is_credential_name).into_iter().map(move |part| offset + part.start..offset + part.end)
    };
    urls.flat_map(placed).collect()
}

/// From the header to the end of the text: a key with a damaged footer is still a key.
fn private_key(text: &str) -> Option<Range<usize>> {
    let header = text.find("PRIVATE KEY")?;
    Some(text[..header].rfind("-----BEGIN")?..text.len())
}

/// `user:PASSWORD@host`, with or without a scheme. Passwords are often left unescaped, so the last `@` ends it.
fn url_passwords(text: &str) -> impl Iterator<Item = Range<usize>> {
    let urls = text.split_whitespace().filter(|word| word.contains('@'));
    urls.filter_map(move |word| {
        let offset = word.as_ptr() as usize - text.as_ptr() as usize;
        let at = word.rfind('@')?;
        let start = word[..at].find("://").map(|scheme| scheme + 3);
        match word[start.unwrap_or(0)..at].split_once(':') {
            // `mailto:a@b` and `image:1@sha256:…` have the shape, but no credential.
            _ if word[at..].starts_with("@sha256:") || word.contains("mailto:") => None,
            Some((_, password)) => Some(offset + at - password.len()..offset + at),
            // A token alone stands where the user would.
            None => start
                .filter(|&start| at - start >= 20 && !word[start..at].contains('/'))
                .map(|start| offset + start..offset + at),
        }
    })
}

/// `password=x` in a query or a connection string, `"token": "x"` in JSON, `--secret x` in a command.
fn named_values(text: &str, is_secret_name: &dyn Fn(&str) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut reached = 0;
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.');
    text.split(move |c| !is_in_name(c)).filter(|name| !name.is_empty()).filter_map(move |name| {
        let start = Some(name.as_ptr() as usize - text.as_ptr() as usize).filter(|&start| start >= reached)?;
        let after = text[start + name.len()..].trim_start_matches(['"', '\'', '\\']);
        let is_host = text[..start].ends_with(['@', '/']) && after.starts_with(':');
        let assigned = after.trim_start().strip_prefix(['=', ':']).filter(|rest| !is_host && !rest.starts_with("//"));
        let value =
            assigned.or(after.strip_prefix(' ').filter(|_| name.starts_with("--") || name == "Bearer"))?.trim_start();
        if value.is_empty() || !(name == "Bearer" || is_secret_name(name)) {
            return None;
        }
        reached = text.len() - value.len() + value_length(value, name.starts_with("--"));
        Some(text.len() - value.len()..reached)
    })
}

/// Where a bare value ends can't be known, so all the rest goes with it.
fn value_length(value: &str, is_shell_word: bool) -> usize {
    let closing_quote =
        || value.match_indices('"').skip(1).find(|(at, _)| !value[..*at].ends_with('\\')).map(|(at, _)| at + 1);
    let word_end = || value.find(' ').filter(|&end| is_shell_word && !value[..end].contains(['\'', '"', '\\']));
    if value.starts_with('"') { closing_quote() } else { word_end() }.unwrap_or(value.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names() {
        for name in [
            "password",
            "DB_PASSWORD",
            "apiKey",
            "APIKEY",
            "api-keys",
            "clientSecret",
            "authtoken",
            "privateKey",
            "SMTP_PASS",
            "token2",
            "tokenTtlSecret",
        ] {
            assert!(is_credential_name(name), "{name}");
        }
        for name in [
            "",
            "key",
            "maxTokens",
            "tokenTtl",
            "token-validity-for-guests",
            "passwordMinLength",
            "secretName",
            "tokenizer",
            "passive",
            "sortKey",
        ] {
            assert!(!is_credential_name(name), "{name}");
        }
    }

    #[test]
    fn parts() {
        let found = |text: &'static str| {
            secret_parts(text, &is_credential_name).into_iter().map(|part| &text[part]).collect::<Vec<_>>()
        };
        assert_eq!(found("postgres://app:p@ss/word@db/shop"), ["p@ss/word"]);
        assert_eq!(found("redis://:pw@cache"), ["pw"]);
        assert_eq!(found("root:pw@tcp(db)/x"), ["pw"]);
        assert_eq!(found("Server=db;Password=a b;c"), ["a b;c"]);
        assert_eq!(found("x -----BEGIN RSA PRIVATE KEY-----\nQUJD"), ["-----BEGIN RSA PRIVATE KEY-----\nQUJD"]);
        assert!(found("https://token:8080/a b@c.org").is_empty());
    }
}
