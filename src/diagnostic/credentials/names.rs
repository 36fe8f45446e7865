//! What a name says about the value under it. The lists are our own, of the words that settings are commonly named with.

use std::borrow::Cow;

use heck::ToSnakeCase;

use crate::tree::Node;

/// How strongly a name suggests that its value is a credential.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Suspicion {
    Innocent,
    /// It may hold a credential, as `passwordForAdmin` does and `tokenStrategy` doesn't. A schema can clear it.
    Mentioned,
    /// It names a credential.
    Named,
}

/// These name a credential as whole words.
const WORDS: &[&str] = &["pass", "pwd", "pw", "credential", "credentials", "creds", "authorization", "salt", "pepper"];
/// These name one even inside a longer word.
const INSIDE_A_WORD: [&str; 4] = ["password", "passwd", "passphrase", "secret"];
/// What `pass`, `pwd` and `pw` are glued to, as in `DBPASS`.
#[rustfmt::skip]
const OWNERS: &[&str] = &[
    "db", "pg", "sql", "mysql", "redis", "smtp", "mail", "ftp", "ldap", "admin", "root", "user", "key", "keystore",
    "store", "bind", "proxy", "auth",
];
/// Before `key`, these make it a credential.
#[rustfmt::skip]
const SECRET_KEYS: &[&str] = &[
    "api", "private", "access", "signing", "encryption", "master", "license", "auth", "app", "ssh", "jwt", "hmac",
    "session", "account", "client", "deploy", "shared", "cookie", "aes",
];
/// Before `key`, these make it an identifier.
#[rustfmt::skip]
const HARMLESS_KEYS: &[&str] = &[
    "sort", "partition", "primary", "foreign", "cache", "public", "publishable", "routing", "shard", "hash", "range",
    "group", "row", "id", "idempotency", "lookup", "index", "map", "label", "topology", "translation", "message",
    "object", "hot", "short",
];
/// After a credential's word these leave it one, as in `passwordHash` and `TOKEN_PROD`.
#[rustfmt::skip]
const STILL_THE_VALUE: &[&str] = &[
    "value", "key", "hash", "base", "b", "raw", "plain", "dev", "test", "staging", "prod", "production", "old", "new",
];
/// What can be said of a secret without telling any of it.
#[rustfmt::skip]
const MEASURES: &[&str] = &[
    "ttl", "length", "timeout", "expiry", "expiration", "expires", "lifetime", "validity", "enabled", "disabled",
    "required", "count", "limit", "size", "seconds", "secs", "ms", "minutes", "hours", "days", "algorithm", "alg",
    "type", "policy", "rounds", "interval", "age",
];
/// A name that ends so says where a credential is or how it is used.
#[rustfmt::skip]
const DESCRIPTIONS: &[&str] = &[
    "file", "path", "dir", "name", "ref", "url", "uri", "endpoint", "host", "port", "header", "prefix", "issuer",
    "audience", "provider", "method", "mode", "format",
];
/// With these a name counts something, as in `maxTokens`.
const QUANTITIES: &[&str] = &["min", "max", "num", "total"];
/// A name that starts so turns something on or off, as in `allowCredentials`.
#[rustfmt::skip]
const SWITCHES: &[&str] = &[
    "allow", "use", "with", "enable", "disable", "require", "include", "show", "skip", "is", "has",
];

fn snake_case(name: &str) -> Cow<'_, str> {
    let is_already = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'));
    if is_already { name.into() } else { name.to_snake_case().into() }
}

fn words_of(snake: &str) -> Vec<&str> {
    let words = snake.split('_').map(|word| word.trim_end_matches(|c: char| c.is_ascii_digit()));
    words.filter(|word| !word.is_empty()).collect()
}

pub fn suspicion(name: &str) -> Suspicion {
    let snake = snake_case(name);
    let words = words_of(&snake);

    // Of equally suspicious words the last counts, as in `tokenTtlSecret`.
    let judged = (0..words.len()).map(|index| (index, of_word(&words, index)));
    match judged.max_by_key(|(_, suspicion)| *suspicion) {
        None | Some((_, Suspicion::Innocent)) => Suspicion::Innocent,
        Some((index, suspicion)) => suspicion.min(allowed_by_other_words(&words, index)),
    }
}

/// The most suspicion that the words around the one at `index` leave to it.
fn allowed_by_other_words(words: &[&str], index: usize) -> Suspicion {
    let word = words[index];
    let after = &words[index + 1..];

    let is_counted = word.ends_with("tokens") && words.iter().any(|other| QUANTITIES.contains(other));
    let is_measured = ends_in_measure(after) || after.first().is_some_and(|next| MEASURES.contains(next));
    if is_counted || is_measured {
        return Suspicion::Innocent;
    }

    if after.last().is_some_and(|last| DESCRIPTIONS.contains(last)) {
        // A "secret URL" is one that nobody may know.
        let is_secret_address = word == "secret" && matches!(after, ["url" | "uri"]);
        return if is_secret_address { Suspicion::Mentioned } else { Suspicion::Innocent };
    }

    let is_the_value = after.iter().all(|other| STILL_THE_VALUE.contains(other));
    let is_about_it = SWITCHES.contains(&words[0]) || QUANTITIES.contains(&words[0]);
    if is_the_value && !is_about_it { Suspicion::Named } else { Suspicion::Mentioned }
}

pub fn is_credential_name(name: &str) -> bool {
    suspicion(name) != Suspicion::Innocent
}

fn of_word(words: &[&str], index: usize) -> Suspicion {
    let word = words[index];
    let singular = word.strip_suffix('s').unwrap_or(word);
    if WORDS.contains(&word)
        || singular.ends_with("token")
        || INSIDE_A_WORD.iter().any(|inside| word.contains(inside))
        || is_glued_password(word)
    {
        return Suspicion::Named;
    }

    let kind_of_key = match singular.strip_suffix("key") {
        Some("") if index > 0 => Some(words[index - 1]),
        glued => glued,
    };
    let is_last = index + 1 == words.len();
    match kind_of_key {
        Some(kind) if SECRET_KEYS.iter().any(|known| kind.ends_with(known)) => Suspicion::Named,
        // Most keys that are named for a product, as `STRIPE_KEY` is, open it.
        Some(kind) if word == "key" && is_last && index > 0 && !HARMLESS_KEYS.contains(&kind) => Suspicion::Mentioned,
        _ if word == "auth" && is_last => Suspicion::Mentioned,
        _ => Suspicion::Innocent,
    }
}

fn is_glued_password(word: &str) -> bool {
    ["pass", "pwd", "pw"].iter().filter_map(|ending| word.strip_suffix(ending)).any(|owner| OWNERS.contains(&owner))
}

fn ends_in_measure(words: &[&str]) -> bool {
    matches!(words, [.., "expires" | "expire", "in" | "at" | "after"])
        || words.last().is_some_and(|last| MEASURES.contains(last))
}

/// Whether a key inside a credential, such as the `ttl` of a `token`, is only about it.
pub fn is_measure(name: &str) -> bool {
    ends_in_measure(&words_of(&snake_case(name)))
}

/// Whether this value is no secret, whatever its name suggests. Pass no node for an object.
pub fn is_harmless_under(name: &str, node: Option<&Node>) -> bool {
    let Some(node) = node.filter(|node| node.as_map().is_none()) else {
        // `auth: {…}` is a section, whose keys speak for themselves.
        return ends_with_word(name, "auth") && suspicion(name) == Suspicion::Mentioned;
    };
    let text = node.value.to_text().unwrap_or_default();
    let is_switch = text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false");
    let is_address = text.starts_with("http://") || text.starts_with("https://");
    // nginx's `proxy_pass` takes an address.
    is_switch || (is_address && ends_with_word(name, "pass"))
}

fn ends_with_word(name: &str, word: &str) -> bool {
    words_of(&snake_case(name)).last() == Some(&word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names() {
        let rows = [
            (
                Suspicion::Named,
                "password DB_PASSWORD apiKey APIKEY api-keys clientSecret authtoken privateKey SMTP_PASS \
                token2 tokenTtlSecret JWT_KEY DBPASS passwordHash TOKEN_PROD SECRET_KEY_BASE",
            ),
            (Suspicion::Mentioned, "STRIPE_KEY REDIS_AUTH passwordForAdmin tokenStrategy allowCredentials secretUrl"),
            (
                Suspicion::Innocent,
                "_ key maxTokens LLM_MAX_TOKENS tokenTtl token-validity-for-guests passwordMinLength \
                secretName tokenizer passive bypass sortKey tokenUrl tokenExpiresIn tokenAlgorithm keyboard authDomain",
            ),
        ];
        for (expected, names) in rows {
            for name in names.split_whitespace() {
                assert_eq!(suspicion(name), expected, "{name}");
            }
        }
    }
}
