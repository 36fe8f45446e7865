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
const TOKEN_PREFIXES: [&str; 20] = [
    "ghp_",
    "gho_",
    "ghs_",
    "ghu_",
    "github_pat_",
    "glpat-",
    "xoxb-",
    "xoxp-",
    "xapp-",
    "sk_live_",
    "sk_test_",
    "rk_live_",
    "whsec_",
    "sk-",
    "AIza",
    "SG.",
    "npm_",
    "hf_",
    "dop_v1_",
    "eyJ",
];
const SHORTEST_TOKEN: usize = 20;

/// In no order, and they may overlap. `is_secret_name` judges the names in `name=value` pairs.
pub fn secret_parts(text: &str, is_secret_name: &dyn Fn(&str) -> bool) -> Parts {
    if text.len() < SHORTEST_TOKEN && !text.contains([':', '=', ' ', '@', ',']) {
        return Parts::new();
    }
    let mut parts = Parts::from_iter(private_key(text));
    parts.extend(urls(text).filter_map(|(scheme, rest)| Some(range_in(text, url_credential(scheme, rest)?))));
    parts.extend(
        text.split_whitespace().filter_map(|word| Some(range_in(text, login_password(word).or(webhook(word))?))),
    );
    parts.extend(names(text).filter(|word| is_issued_token(word)).map(|word| range_in(text, word)));
    parts.extend(named_values(text, is_secret_name));
    parts
}

/// The secret parts of the URLs in a sentence.
pub fn url_secrets(text: &str) -> Parts {
    let placed = |url: &str| {
        let offset = range_in(text, url).start;
        secret_parts(url, &is_credential_name).into_iter().map(move |part| offset + part.start..offset + part.end)
    };
    text.split_whitespace().filter(|word| word.contains("://")).flat_map(placed).collect()
}

fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && !matches!(c, '_' | '-' | '.')).filter(|name| !name.is_empty())
}

/// From the header to the end of the text: a key with a damaged footer is still a key.
fn private_key(text: &str) -> Option<Range<usize>> {
    let header = text.find("PRIVATE KEY")?;
    Some(text[..header].rfind("-----BEGIN")?..text.len())
}

/// Each scheme, and all up to the next one. A password is often left unescaped, so a blank doesn't end its URL.
fn urls(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("://")
        .zip(text.split("://").skip(1))
        .map(|(before, rest)| (before.rsplit(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default(), rest))
}

/// `rest` follows the `://`.
fn url_credential<'a>(scheme: &str, rest: &'a str) -> Option<&'a str> {
    let ends_authority = |c: char| matches!(c, '/' | '?' | '#' | '[') || c.is_whitespace();
    let is_token = |user: &str| user.len() >= 16 || (user.len() >= 8 && has_digit(user));
    let lone_user = || {
        let (user, _) = rest.split(ends_authority).next()?.rsplit_once('@')?;
        // Redis has no users, so what stands there is the password.
        (is_token(user) || scheme.starts_with("redis")).then_some(user)
    };
    // With no login after it, the colon of `${HOST:default}` is a placeholder's.
    let placeholder = rest.strip_prefix("${").and_then(|inside| inside.split_once('}')).filter(|_| !rest.contains('@'));
    let rest = placeholder.map_or(rest, |(_, after)| after);
    let Some((user, after)) = rest.split_once(':').filter(|(user, _)| !user.contains(ends_authority)) else {
        return lone_user();
    };
    let word = after.split(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
    let is_port = word.len() <= 6 && word.starts_with(|c: char| c.is_ascii_digit());
    let has_path_after_port = is_port && after[word.len()..].starts_with(['/', '?', '#']);
    match after.rsplit_once('@') {
        Some(_) if has_path_after_port && (scheme.starts_with("http") || user.contains('@')) => lone_user(),
        Some((password, _)) => {
            let is_user_secret = (DUMMY_PASSWORDS.contains(&password) && is_token(user))
                || (user.len() >= SHORTEST_TOKEN && has_digit(user));
            Some(if is_user_secret { &rest[..user.len() + 1 + password.len()] } else { password })
        }
        None if user.contains('@') => lone_user(),
        None => {
            // What is no port after the colon is a password that has lost its `@`.
            let is_placeholder = after.is_empty() || after.starts_with(['$', '{', '%', '<', '*', '/', ' ']);
            let is_harmless = is_port || is_placeholder || word.eq_ignore_ascii_case("port") || scheme == "docker";
            (!is_harmless).then_some(after)
        }
    }
}

fn has_digit(text: &str) -> bool {
    text.contains(|c: char| c.is_ascii_digit())
}

/// `user:PASSWORD@host` with no scheme, and Oracle's `user/PASSWORD@host`.
fn login_password(word: &str) -> Option<&str> {
    // The colon of `${NAME:-default}` is no login's.
    let default = word.strip_prefix("${").and_then(|rest| rest.split_once(':')).filter(|(name, _)| !name.contains('}'));
    let word = default.map_or(word, |(_, default)| default);
    let (login, host) = word.rsplit_once('@').filter(|_| !word.contains("://") && !word.contains("mailto:"))?;
    if let Some((_, password)) = login.split_once(':') {
        return (!host.starts_with("sha256:")).then_some(password);
    }
    // `actions/checkout@v4` and `img/logo@2x.png` have the shape too.
    let number = host.strip_prefix('v').unwrap_or(host);
    let is_version = number.starts_with(|c: char| c.is_ascii_digit()) && host.split('.').count() < 4;
    let is_revision = ["main", "master", "latest", "HEAD"].contains(&host)
        || host.starts_with("sha256:")
        || (host.len() >= 7 && host.bytes().all(|byte| byte.is_ascii_hexdigit()));
    let (user, password) = login.split_once('/')?;
    let is_user = !user.is_empty() && user.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '='));
    (is_user && !is_version && !is_revision).then_some(password)
}

fn webhook(word: &str) -> Option<&str> {
    WEBHOOKS.iter().find_map(|start| Some(word.split_once(start)?.1))
}

fn is_issued_token(word: &str) -> bool {
    let is_random = |rest: &str| has_digit(rest) || rest.contains(|c: char| c.is_ascii_uppercase());
    word.len() >= SHORTEST_TOKEN && TOKEN_PREFIXES.iter().any(|prefix| word.strip_prefix(prefix).is_some_and(is_random))
}

/// `password=x` in a query or a connection string, `"token": "x"` in JSON, `--secret x` in a command.
fn named_values(text: &str, is_secret_name: &dyn Fn(&str) -> bool) -> impl Iterator<Item = Range<usize>> {
    let mut reached = 0;
    names(text).filter_map(move |name| {
        let start = Some(range_in(text, name).start).filter(|&start| start >= reached)?;
        let (before, after) = (&text[..start], text[start + name.len()..].trim_start_matches(['"', '\'', '\\']));
        let is_host = before.ends_with(['@', '/']) && after.starts_with(':');
        let is_flag = name.starts_with("--");
        let assigned = after.trim_start().strip_prefix(['=', ':']).filter(|rest| !is_host && !rest.starts_with("//"));
        let value = assigned.or(after.strip_prefix([' ', ',']).filter(|_| is_flag || name == "Bearer"))?.trim_start();
        let is_switch = names(value).next().is_some_and(|word| matches!(word, "true" | "false"));
        let signs_url = name.to_ascii_lowercase().ends_with("signature")
            || (before.ends_with(['?', '&']) && matches!(name, "sig" | "key" | "code"));
        if value.is_empty() || is_switch || !(name == "Bearer" || signs_url || is_secret_name(name)) {
            return None;
        }
        reached = text.len() - value.len() + value_length(value, is_flag);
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
        rows.split_whitespace().for_each(|row| assert_eq!(found(row), [""; 0], "{row}"));
    }
}
