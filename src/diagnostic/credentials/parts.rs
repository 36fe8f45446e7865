//! The secret parts of a longer text: of a URL, a connection string or a command line.

use std::ops::Range;

use super::is_credential_name;
use crate::source::strings::range_in;

type Parts = Vec<Range<usize>>;

/// What stands for the password when the user is a token.
const DUMMY_PASSWORDS: [&str; 5] = ["", "x", "X", "x-oauth-basic", "api_token"];
/// In these addresses the rest of the path is the credential.
const WEBHOOKS: [&str; 5] = [
    "hooks.slack.com/services/",
    "discord.com/api/webhooks/",
    "discordapp.com/api/webhooks/",
    "api.telegram.org/bot",
    ".office.com/webhookb2/",
];
/// How the tokens of GitHub, GitLab, Slack, Stripe, OpenAI, Google, SendGrid, npm, Hugging Face and DigitalOcean start,
/// and a JSON Web Token.
#[rustfmt::skip]
const TOKEN_PREFIXES: &[&str] = &[
    "ghp_", "gho_", "ghs_", "ghu_", "github_pat_", "glpat-", "xoxb-", "xoxp-", "xapp-", "sk_live_", "sk_test_",
    "rk_live_", "whsec_", "sk-", "AIza", "SG.", "npm_", "hf_", "dop_v1_", "eyJ",
];
const SHORTEST_TOKEN: usize = 20;

/// The parts come in no order, and may overlap. `is_secret_name` judges the names in `name=value` pairs.
pub fn secret_parts(text: &str, is_secret_name: &dyn Fn(&str) -> bool) -> Parts {
    if text.len() < SHORTEST_TOKEN && !text.contains([':', '=', ' ', '@', ',']) {
        return Parts::new();
    }

    let in_urls = urls(text).filter_map(|(scheme, rest)| url_credential(scheme, rest));
    let in_words = text.split_whitespace().filter_map(|word| login_password(word).or(webhook(word)));
    let tokens = names(text).filter(|word| is_issued_token(word));

    let mut parts = Parts::from_iter(private_key(text));
    parts.extend(in_urls.chain(in_words).chain(tokens).map(|part| range_in(text, part)));
    add_named_values(text, is_secret_name, &mut parts);
    parts
}

/// The secret parts of the URLs in a sentence.
pub fn url_secrets(text: &str) -> Parts {
    let mut parts = Parts::new();
    for url in text.split_whitespace().filter(|word| word.contains("://")) {
        parts.extend(secret_parts(url, &is_credential_name).into_iter().map(|part| range_in(text, &url[part])));
    }
    parts
}

fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '_' | '-' | '.')).filter(|name| !name.is_empty())
}

/// It reaches from the header to the end of the text, as a key with a damaged footer is still a key.
fn private_key(text: &str) -> Option<Range<usize>> {
    let header = text.find("PRIVATE KEY")?;
    Some(text[..header].rfind("-----BEGIN")?..text.len())
}

/// Gives each scheme, and all up to the next one. A password is often left unescaped, so a blank doesn't end its URL.
fn urls(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("://")
        .zip(text.split("://").skip(1))
        .map(|(before, rest)| (before.rsplit(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default(), rest))
}

/// `rest` follows the `://`.
fn url_credential<'a>(scheme: &str, rest: &'a str) -> Option<&'a str> {
    let login = after_placeholder(rest);
    let Some((user, after_colon)) = login.split_once(':').filter(|(user, _)| !user.contains(ends_authority)) else {
        return lone_user(scheme, rest);
    };
    let word = after_colon.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
    let is_port = word.len() <= 6 && word.starts_with(|c: char| c.is_ascii_digit());
    let has_path_after_port = is_port && after_colon[word.len()..].starts_with(['/', '?', '#']);

    match after_colon.rsplit_once('@') {
        // That `@` is in the path, as in `host:8443/logo@2x.png`.
        Some(_) if has_path_after_port && (scheme.starts_with("http") || user.contains('@')) => lone_user(scheme, rest),
        Some((password, _)) if is_user_secret(user, password) => Some(&login[..user.len() + 1 + password.len()]),
        Some((password, _)) => Some(password),
        None if user.contains('@') => lone_user(scheme, rest),
        None => {
            // What is no port after the colon is a password that has lost its `@`.
            let is_placeholder = after_colon.is_empty() || after_colon.starts_with(['$', '{', '%', '<', '*', '/', ' ']);
            let is_harmless = is_port || is_placeholder || word.eq_ignore_ascii_case("port") || scheme == "docker";
            if is_harmless { None } else { Some(after_colon) }
        }
    }
}

/// With no login after it, the colon of `${HOST:default}` is a placeholder's.
fn after_placeholder(rest: &str) -> &str {
    match rest.strip_prefix("${").and_then(|inside| inside.split_once('}')) {
        Some((_, after)) if !rest.contains('@') => after,
        _ => rest,
    }
}

fn ends_authority(character: char) -> bool {
    matches!(character, '/' | '?' | '#' | '[') || character.is_whitespace()
}

/// Gives a user that has no password, if it is the credential itself.
fn lone_user<'a>(scheme: &str, rest: &'a str) -> Option<&'a str> {
    let (user, _) = rest.split(ends_authority).next()?.rsplit_once('@')?;
    // Redis has no users, so what stands there is the password.
    (may_be_token(user) || scheme.starts_with("redis")).then_some(user)
}

fn is_user_secret(user: &str, password: &str) -> bool {
    (DUMMY_PASSWORDS.contains(&password) && may_be_token(user)) || (user.len() >= SHORTEST_TOKEN && has_digit(user))
}

fn may_be_token(user: &str) -> bool {
    user.len() >= 16 || (user.len() >= 8 && has_digit(user))
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// Finds it in `user:PASSWORD@host` with no scheme, and in Oracle's `user/PASSWORD@host`.
fn login_password(word: &str) -> Option<&str> {
    // The colon of `${NAME:-default}` is no login's.
    let word = match word.strip_prefix("${").and_then(|rest| rest.split_once(':')) {
        Some((name, default)) if !name.contains('}') => default,
        _ => word,
    };
    let (login, host) = word.rsplit_once('@')?;
    if word.contains("://") || word.contains("mailto:") || host.starts_with("sha256:") {
        return None;
    }
    if let Some((_, password)) = login.split_once(':') {
        return Some(password);
    }

    let (user, password) = login.split_once('/')?;
    let is_user = !user.is_empty() && user.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '='));
    (is_user && !is_version(host)).then_some(password)
}

/// `actions/checkout@v4` and `img/logo@2x.png` have the shape of a login too.
fn is_version(host: &str) -> bool {
    let number = host.strip_prefix('v').unwrap_or(host);
    let is_number = number.starts_with(|c: char| c.is_ascii_digit()) && host.split('.').count() < 4;
    let is_commit = host.len() >= 7 && host.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_number || is_commit || ["main", "master", "latest", "HEAD"].contains(&host)
}

fn webhook(word: &str) -> Option<&str> {
    WEBHOOKS.iter().find_map(|start| Some(word.split_once(start)?.1))
}

fn is_issued_token(word: &str) -> bool {
    word.len() >= SHORTEST_TOKEN
        && TOKEN_PREFIXES.iter().filter_map(|prefix| word.strip_prefix(prefix)).any(looks_random)
}

fn looks_random(text: &str) -> bool {
    has_digit(text) || text.contains(|c: char| c.is_ascii_uppercase())
}

/// Finds `password=x` in a query or a connection string, `"token": "x"` in JSON, and `--secret x` in a command.
fn add_named_values(text: &str, is_secret_name: &dyn Fn(&str) -> bool, parts: &mut Parts) {
    let mut reached = 0;
    for name in names(text) {
        let Range { start, end } = range_in(text, name);
        if start < reached {
            continue;
        }
        let before = &text[..start];
        let Some(value) = value_given_to(name, before, &text[end..]) else { continue };

        if name == "Bearer" || signs_url(name, before) || is_secret_name(name) {
            let value_start = text.len() - value.len();
            reached = value_start + value_length(value, name.starts_with("--"));
            parts.push(value_start..reached);
        }
    }
}

/// Gives the text from the start of the name's value on, unless it has no value or only a bool.
fn value_given_to<'a>(name: &str, before: &str, after: &'a str) -> Option<&'a str> {
    let after = after.trim_start_matches(['"', '\'', '\\']);
    let is_host = before.ends_with(['@', '/']) && after.starts_with(':');
    let value = match after.trim_start().strip_prefix(['=', ':']) {
        Some(rest) if !is_host && !rest.starts_with("//") => rest,
        _ if name.starts_with("--") || name == "Bearer" => after.strip_prefix([' ', ','])?,
        _ => return None,
    };

    let value = value.trim_start();
    let is_switch = matches!(names(value).next(), Some("true" | "false"));
    if value.is_empty() || is_switch { None } else { Some(value) }
}

fn signs_url(name: &str, before: &str) -> bool {
    let is_in_query = before.ends_with(['?', '&']);
    name.to_ascii_lowercase().ends_with("signature") || (is_in_query && matches!(name, "sig" | "key" | "code"))
}

/// Where a bare value ends can't be known, so all the rest goes with it.
fn value_length(value: &str, is_shell_word: bool) -> usize {
    if value.starts_with('"') {
        let closing = value.match_indices('"').skip(1).find(|(at, _)| !value[..*at].ends_with('\\'));
        return closing.map_or(value.len(), |(at, _)| at + 1);
    }
    match value.find(' ') {
        Some(end) if is_shell_word && !value[..end].contains(['\'', '"', '\\']) => end,
        _ => value.len(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(text: &str) -> Vec<&str> {
        secret_parts(text, &is_credential_name).into_iter().map(|part| &text[part]).collect()
    }

    #[test]
    fn the_part_between_brackets_is_found() {
        let rows = [
            "postgres://app:«p@ss/word»@db/shop",
            "postgres://app:«fig bush/9»@db:5432/shop",
            "postgres://app:«hush.db/shop»",
            "redis://:«pw»@cache",
            "redis://«pw»@cache:6379",
            "https://«0123456789abcdef:x-oauth-basic»@git.example.org/a.git",
            "https://«abcd1234»@sentry.example.org/1",
            "root:«pw»@tcp(db)/x",
            "${DSN:-root:«pw»@db}",
            "scott/«tiger»@db:1521/shop",
            "Server=db;Password=«a b;c»",
            "AccountName=shop;AccountKey=«QUJD==»",
            "https://shop.example.org/a?sv=1&sig=«QUJD»",
            "https://shop.example.org/a?X-Amz-Signature=«abc»",
            "https://hooks.slack.com/services/«T0/B0/abc»",
            "--user,shop,--password,«pw»",
            "use «ghp_0123456789abcdefghij» here",
            "x «-----BEGIN RSA PRIVATE KEY-----\nQUJD»",
        ];
        for row in rows {
            let text = row.replace(['«', '»'], "");
            assert_eq!(found(&text).into_iter().max_by_key(|part| part.len()), row.split(['«', '»']).nth(1), "{row}");
        }
    }

    #[test]
    fn what_only_has_the_shape_is_left() {
        let rows = "https://cdn.example.org:8443/logo@2x.png postgres://app@db:5432/shop http://host:${PORT}/ \
            mongodb://a:27017,b:27017/x http://[::1]:80 ssh://git@host:org/repo actions/checkout@v4 img/logo@2x.png \
            mailto:a@b.org ${TO:-a@b.org} pg://${HOST:db}:5432/a image:1@sha256:abc docker://alpine:edge allowCredentials=true sk-learn-is-a-long-name";
        for row in rows.split_whitespace() {
            assert_eq!(found(row), [""; 0], "{row}");
        }
    }
}
