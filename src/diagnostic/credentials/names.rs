//! What a name says about the value under it.

use std::borrow::Cow;

use heck::ToSnakeCase;

use crate::source::strings::is_among;
use crate::tree::Node;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Suspicion {
    Innocent,
    /// It may hold a credential, as `passwordForAdmin` does and `tokenStrategy` doesn't. A schema can clear it.
    Mentioned,
    /// It names a credential.
    Named,
}

const WORDS: &str = "pass pwd pw credential credentials creds authorization salt pepper";
const INSIDE_A_WORD: [&str; 4] = ["password", "passwd", "passphrase", "secret"];
/// What `pass`, `pwd` and `pw` are glued to, as in `DBPASS`.
const OWNERS: &str = "db pg sql mysql redis smtp mail ftp ldap admin root user key keystore store bind proxy auth";
const SECRET_KEYS: [&str; 19] = [
    "api",
    "private",
    "access",
    "signing",
    "encryption",
    "master",
    "license",
    "auth",
    "app",
    "ssh",
    "jwt",
    "hmac",
    "session",
    "account",
    "client",
    "deploy",
    "shared",
    "cookie",
    "aes",
];
const HARMLESS_KEYS: &str = "sort partition primary foreign cache public publishable routing shard hash range group \
    row id idempotency lookup index map label topology translation message object hot short";
/// After a credential's word these leave it one, as in `passwordHash` and `TOKEN_PROD`.
const STILL_THE_VALUE: &str = "value key hash base b raw plain dev test staging prod production old new";
/// What can be said of a secret without telling any of it.
const MEASURES: &str = "ttl length timeout expiry expiration expires lifetime validity enabled disabled required \
    count limit size seconds secs ms minutes hours days algorithm alg type policy rounds interval age";
/// A name that ends so says where a credential is or how it is used.
const DESCRIPTIONS: &str =
    "file path dir name ref url uri endpoint host port header prefix issuer audience provider method mode format";
const QUANTITIES: &str = "min max num total";
const SWITCHES: &str = "allow use with enable disable require include show skip is has";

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
    let Some((index, own)) = (0..words.len()).map(|index| (index, of_word(&words, index))).max_by_key(|found| found.1)
    else {
        return Suspicion::Innocent;
    };
    let after = &words[index + 1..];
    let is_counted = words[index].ends_with("tokens") && words.iter().any(|word| is_among(word, QUANTITIES));
    let is_described = after.last().is_some_and(|last| is_among(last, DESCRIPTIONS));
    if own == Suspicion::Innocent
        || is_counted
        || ends_in_measure(after)
        || after.first().is_some_and(|next| is_among(next, MEASURES))
    {
        Suspicion::Innocent
    } else if is_described {
        // A "secret URL" is one that nobody may know.
        let is_secret_address = words[index] == "secret" && matches!(after, ["url" | "uri"]);
        if is_secret_address { Suspicion::Mentioned } else { Suspicion::Innocent }
    } else if after.iter().all(|word| is_among(word, STILL_THE_VALUE))
        && !is_among(words[0], SWITCHES)
        && !is_among(words[0], QUANTITIES)
    {
        own
    } else {
        Suspicion::Mentioned
    }
}

pub fn is_credential_name(name: &str) -> bool {
    suspicion(name) != Suspicion::Innocent
}

fn of_word(words: &[&str], index: usize) -> Suspicion {
    let (word, is_last) = (words[index], index + 1 == words.len());
    let singular = word.strip_suffix('s').unwrap_or(word);
    let has_owner = |ending: &&str| word.strip_suffix(ending).is_some_and(|owner| is_among(owner, OWNERS));
    if is_among(word, WORDS)
        || singular.ends_with("token")
        || INSIDE_A_WORD.iter().any(|inside| word.contains(inside))
        || ["pass", "pwd", "pw"].iter().any(has_owner)
    {
        return Suspicion::Named;
    }
    let kind_of_key =
        singular.strip_suffix("key").map(|glued| if glued.is_empty() && index > 0 { words[index - 1] } else { glued });
    match kind_of_key {
        Some(kind) if SECRET_KEYS.iter().any(|known| kind.ends_with(known)) => Suspicion::Named,
        // Most keys that are named for a product, as `STRIPE_KEY` is, open it.
        Some(kind) if word == "key" && is_last && index > 0 && !is_among(kind, HARMLESS_KEYS) => Suspicion::Mentioned,
        _ if word == "auth" && is_last => Suspicion::Mentioned,
        _ => Suspicion::Innocent,
    }
}

fn ends_in_measure(words: &[&str]) -> bool {
    matches!(words, [.., "expires" | "expire", "in" | "at" | "after"])
        || words.last().is_some_and(|last| is_among(last, MEASURES))
}

/// Whether a key inside a credential, such as the `ttl` of a `token`, is only about it.
pub fn is_measure(name: &str) -> bool {
    ends_in_measure(&words_of(&snake_case(name)))
}

/// Whether this value is no secret, whatever its name suggests. No node stands for an object.
pub fn is_harmless_under(name: &str, node: Option<&Node>) -> bool {
    let ends_with = |word: &str| words_of(&snake_case(name)).last() == Some(&word);
    match node.filter(|node| node.as_map().is_none()).map(|node| node.value.to_text().unwrap_or_default()) {
        // `auth: {…}` is a section, whose keys speak for themselves.
        None => ends_with("auth") && suspicion(name) == Suspicion::Mentioned,
        Some(text) if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => true,
        // nginx's `proxy_pass`.
        Some(text) => (text.starts_with("http://") || text.starts_with("https://")) && ends_with("pass"),
    }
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
            names.split_whitespace().for_each(|name| assert_eq!(suspicion(name), expected, "{name}"));
        }
    }
}
