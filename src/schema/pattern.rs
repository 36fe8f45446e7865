//! Regular expressions in JavaScript's dialect, which both schema languages use, run by a Rust engine.

use std::borrow::Cow;
use std::sync::Arc;

use ecow::EcoString;
use fancy_regex::{Regex, RegexBuilder};

/// The bound on one match's backtracking, so that no pattern can hang a run.
pub const BACKTRACK_LIMIT: usize = 200_000;

/// A compiled regular expression, with the text that it was written as.
#[derive(Clone)]
pub struct Pattern {
    pub written: EcoString,
    /// What it asks for in plain words, if it stands for a library's own rule.
    pub described: Option<EcoString>,
    regex: Arc<Regex>,
}

impl Pattern {
    /// The error is the reason, in words.
    pub fn new(written: &str) -> Result<Self, String> {
        let standard = standardise(written);
        let translated = jsonschema_regex::to_rust_regex(&standard).unwrap_or(Cow::Borrowed(&standard));
        let regex =
            RegexBuilder::new(&translated).backtrack_limit(BACKTRACK_LIMIT).build().map_err(|error| match error {
                fancy_regex::Error::ParseError(_, cause) => cause.to_string().to_lowercase(),
                _ => "it is malformed, or too large".to_owned(),
            })?;
        Ok(Self { written: written.into(), described: None, regex: Arc::new(regex) })
    }

    /// Whether it matches anywhere in `text`. There is no answer if it gave up, at the bound on backtracking.
    pub fn is_match(&self, text: &str) -> Option<bool> {
        self.regex.is_match(text).ok()
    }
}

/// Escapes what JavaScript takes literally and Rust's engines don't: `\_`, `\<`, a lone `{`, `[` or `&&` in a class.
pub fn standardise(pattern: &str) -> Cow<'_, str> {
    if !pattern.contains(['\\', '{', '[']) {
        return Cow::Borrowed(pattern);
    }

    let mut standard = String::new();
    let mut rest = pattern;
    let mut in_class = false;
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        let mut taken = first.len_utf8();
        match (first, after.chars().next()) {
            // The braces of `\p{Letter}` are no repetition.
            ('\\', Some('p' | 'P' | 'u' | 'x')) if after[1..].starts_with('{') => {
                taken = rest.find('}').map_or(rest.len(), |end| end + 1);
                standard.push_str(&rest[..taken]);
            }
            ('\\', Some('0')) => {
                standard.push_str(r"\x00");
                taken = 2;
            }
            ('\\', Some(escaped)) => {
                taken += escaped.len_utf8();
                if escaped.is_ascii_alphanumeric() || r"^$\.*+?()[]{}|-".contains(escaped) {
                    standard.push('\\');
                }
                standard.push(escaped);
                // In `[\w-.]` the dash is itself, and starts no range.
                if in_class && is_class_escape(rest) && rest[taken..].starts_with('-') {
                    standard.push_str(r"\-");
                    taken += 1;
                }
            }
            // `[^]` is any character.
            ('[', _) if !in_class && after.starts_with("^]") => {
                standard.push_str(r"[\s\S]");
                taken = 3;
            }
            ('[', _) if in_class => standard.push_str(r"\["),
            ('-', _) if in_class && is_class_escape(after) => standard.push_str(r"\-"),
            // Rust takes `&&` and `~~` in a class for operations on sets.
            ('&', Some('&')) if in_class => standard.push_str(r"\x26"),
            ('~', Some('~')) if in_class => standard.push_str(r"\x7E"),
            ('{', _) if !in_class && !starts_repetition(after) => standard.push_str(r"\{"),
            _ => {
                in_class = first == '[' || (in_class && first != ']');
                standard.push(first);
            }
        }
        rest = &rest[taken..];
    }
    Cow::Owned(standard)
}

/// Whether `text` starts with an escape that stands for a class, such as `\w`.
fn is_class_escape(text: &str) -> bool {
    matches!(text.as_bytes(), [b'\\', b'w' | b'W' | b'd' | b'D' | b's' | b'S', ..])
}

fn starts_repetition(after_brace: &str) -> bool {
    after_brace.starts_with(|c: char| c.is_ascii_digit())
        && after_brace.trim_start_matches(|c: char| c.is_ascii_digit() || c == ',').starts_with('}')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_javascripts_dialect() {
        let matching = [
            (r"^\_\<\/$", "_</"),
            (r"^[\w-.]+$", "a-b.c"),
            ("^[[a]+$", "[a"),
            ("^{a}$", "{a}"),
            (r"^(?!x)\d{2}$", "12"),
            ("^[^]$", "\n"),
        ];
        for (pattern, text) in matching {
            assert_eq!(Pattern::new(pattern).unwrap().is_match(text), Some(true), "{pattern}");
        }
        assert_eq!(Pattern::new(r"^\d$").unwrap().is_match("٣"), Some(false));
        assert_eq!(Pattern::new(r"^(?=.)\d$").unwrap().is_match("٣"), Some(false));
        assert!(Pattern::new("(").is_err());
    }
}
