//! Quoted strings, and the code that is interpolated into them.

use std::borrow::Cow;
use std::ops::Range;

use super::Lexer;
use crate::parse::code::Language::{CSharp, Elixir, Go, Java, JavaScript, Kotlin, Php, Python, Ruby, Rust};
use crate::parse::code::TokenKind;

/// An interpolation inside more others than this counts as text.
const MAX_NESTING: usize = 32;

/// How the text of one literal is read.
pub(super) struct Quoting<'a> {
    pub closer: Cow<'a, str>,
    /// The bracket that nests, as in Ruby's `%(a (b))`.
    pub nests: Option<char>,
    pub escape: Escape,
    pub spans_lines: bool,
    /// What starts code inside it.
    pub interpolation: Option<Cow<'a, str>>,
    /// It is a `Piece` if the literal is no plain string.
    pub kind: TokenKind,
}

/// How a literal holds its own closer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escape {
    Backslash,
    Doubling,
    /// It can't: the string is raw.
    None,
}

impl<'a> Quoting<'a> {
    /// A string on one line, with backslash escapes.
    pub fn plain(closer: &'a str) -> Self {
        Self {
            closer: closer.into(),
            nests: None,
            escape: Escape::Backslash,
            spans_lines: false,
            interpolation: None,
            kind: TokenKind::String,
        }
    }

    pub fn multiline(closer: &'a str) -> Self {
        Self { spans_lines: true, ..Self::plain(closer) }
    }

    fn raw(closer: &'a str) -> Self {
        Self { escape: Escape::None, ..Self::multiline(closer) }
    }

    pub fn interpolating(self, opener: impl Into<Cow<'a, str>>) -> Self {
        Self { interpolation: Some(opener.into()), ..self }
    }
}

impl<'a> Lexer<'a> {
    pub(super) fn quoted(&mut self) {
        if self.is_at_lifetime() {
            return self.take(TokenKind::Mark, 1);
        }
        let quote = self.opening_quote();
        let quoting = self.quoting(quote);
        self.at += quote.len();
        self.literal(&quoting);

        if self.language == Go && quote == "`" {
            self.split_struct_tag();
        }
    }

    fn is_at_lifetime(&self) -> bool {
        let rest = self.rest();
        self.language == Rust && rest.starts_with('\'') && !rest.starts_with("'\\") && rest.chars().nth(2) != Some('\'')
    }

    /// The letters and marks right before the quote, such as `rb`, `$@` or `r##`.
    fn prefix(&self) -> &'a str {
        let before = self.before();
        let rest = before.trim_end_matches(|c: char| c.is_ascii_alphabetic() || "$@#".contains(c));
        &before[rest.len()..]
    }

    fn opening_quote(&self) -> &'a str {
        let rest = self.rest();
        let length = match self.language {
            Python | Elixir if rest.starts_with("'''") => 3,
            Python | Java | Kotlin | Elixir if rest.starts_with(r#"""""#) => 3,
            CSharp if rest.starts_with(r#"""""#) && !self.prefix().contains('@') => leading_quotes(rest),
            _ => 1,
        };
        &rest[..length]
    }

    fn quoting(&self, quote: &'a str) -> Quoting<'a> {
        let prefix = self.prefix();
        let is_long = quote.len() > 1;
        match (self.language, &quote[..1]) {
            (Python, _) => python_quoting(prefix, quote),
            (JavaScript, "`") => Quoting::multiline(quote).interpolating("${"),
            (Go, "`") => Quoting::raw(quote),
            (Ruby | Php, "'") => Quoting::multiline(quote),
            (Ruby | Elixir, _) => Quoting::multiline(quote).interpolating("#{"),
            (Php, _) => Quoting::multiline(quote).interpolating("{$"),
            (Java, _) if is_long => Quoting::multiline(quote),
            (Kotlin, "\"") => kotlin_quoting(prefix, quote),
            (CSharp, "\"") => c_sharp_quoting(prefix, quote),
            (Rust, "\"") => rust_quoting(prefix, quote),
            (JavaScript | Go | Java | Kotlin | CSharp | Rust, _) => Quoting::plain(quote),
        }
    }

    /// Reads from just after a literal's opener to just after its closer.
    pub(super) fn literal(&mut self, quoting: &Quoting<'_>) {
        let closer = &*quoting.closer;
        let mut start = self.at;
        let mut kind = quoting.kind;
        let mut depth = 0;

        while let Some(first) = self.rest().chars().next() {
            let rest = self.rest();
            if let Some(after) = rest.strip_prefix(closer) {
                if quoting.escape == Escape::Doubling && after.starts_with(closer) {
                    self.at += 2;
                } else if depth > 0 {
                    depth -= 1;
                    self.at += 1;
                } else if self.language == Kotlin && rest.starts_with(r#""""""#) && closer.len() == 3 {
                    // Only the last three quotes close it.
                    self.at += 1;
                } else {
                    self.push(kind, start..self.at);
                    self.at += closer.len();
                    return;
                }
            } else if first == '\n' && !quoting.spans_lines {
                break;
            } else if first == '\\' && quoting.escape == Escape::Backslash {
                self.at += escape_length(rest);
            } else if rest.starts_with("{{") && quoting.interpolation.as_deref() == Some("{") {
                self.at += 2;
            } else if let Some(opener) = self.interpolation_here(quoting) {
                kind = TokenKind::Piece;
                self.push(kind, start..self.at);
                self.at += opener.len();
                self.interpolated_code();
                start = self.at;
            } else {
                depth += usize::from(quoting.nests == Some(first));
                self.at += first.len_utf8();
            }
        }
        self.is_understood = false;
        self.push(kind, start..self.at);
    }

    fn interpolation_here<'q>(&mut self, quoting: &'q Quoting<'_>) -> Option<&'q str> {
        let opener = quoting.interpolation.as_deref().filter(|opener| self.rest().starts_with(opener))?;
        if self.nesting == MAX_NESTING {
            self.is_understood = false;
            return None;
        }
        Some(opener)
    }

    fn interpolated_code(&mut self) {
        self.previous = None;
        self.nesting += 1;
        self.code();
        self.nesting -= 1;
        if self.rest().starts_with('}') {
            self.at += 1;
        }
    }

    /// Makes a string of each value, if the string that was just read is a Go struct tag.
    fn split_struct_tag(&mut self) {
        let Some(values) = self.tokens.last().and_then(|string| tag_values(self.text, string.range.clone())) else {
            return;
        };
        self.tokens.pop();
        for value in values {
            self.push(TokenKind::String, value);
        }
    }
}

fn python_quoting<'a>(prefix: &str, quote: &'a str) -> Quoting<'a> {
    // Even in a raw string, a backslash keeps the quote after it from closing.
    let quoting = if quote.len() > 1 { Quoting::multiline(quote) } else { Quoting::plain(quote) };
    let is_template = ["f", "fr", "rf", "t", "tr", "rt"].iter().any(|known| prefix.eq_ignore_ascii_case(known));
    if is_template { quoting.interpolating("{") } else { quoting }
}

/// In `$$"…"`, it takes two dollar signs to start code.
fn kotlin_quoting<'a>(prefix: &str, quote: &'a str) -> Quoting<'a> {
    let quoting = if quote.len() > 1 { Quoting::raw(quote) } else { Quoting::plain(quote) };
    match prefix.matches('$').count() {
        0 | 1 => quoting.interpolating("${"),
        dollars => quoting.interpolating("$".repeat(dollars) + "{"),
    }
}

/// It takes as many braces to start code as there are dollar signs before the string.
fn c_sharp_quoting<'a>(prefix: &str, quote: &'a str) -> Quoting<'a> {
    let quoting = if prefix.contains('@') {
        Quoting { escape: Escape::Doubling, ..Quoting::multiline(quote) }
    } else if quote.len() > 1 {
        Quoting::raw(quote)
    } else {
        Quoting::plain(quote)
    };
    match prefix.matches('$').count() {
        0 => quoting,
        dollars => quoting.interpolating("{".repeat(dollars)),
    }
}

fn rust_quoting<'a>(prefix: &str, quote: &'a str) -> Quoting<'a> {
    let letters = prefix.trim_end_matches('#');
    if matches!(letters, "r" | "br" | "cr") {
        let hashes = &prefix[letters.len()..];
        Quoting { closer: [quote, hashes].concat().into(), ..Quoting::raw(quote) }
    } else {
        Quoting::multiline(quote)
    }
}

fn leading_quotes(text: &str) -> usize {
    text.len() - text.trim_start_matches('"').len()
}

/// The length of the backslash at the start of `text`, with the character or the line end that it escapes.
fn escape_length(text: &str) -> usize {
    if text.starts_with("\\\r\n") { 3 } else { text.chars().take(2).map(char::len_utf8).sum() }
}

/// The values of a Go struct tag, such as `env:"PORT" envDefault:"80"`. Any other text has none.
fn tag_values(text: &str, tag: Range<usize>) -> Option<Vec<Range<usize>>> {
    let mut values = Vec::new();
    let mut at = tag.start;
    while !text[at..tag.end].trim().is_empty() {
        let (key, rest) = text[at..tag.end].split_once(":\"")?;
        if !key.trim_start().bytes().all(|byte| byte.is_ascii_alphabetic()) {
            return None;
        }
        let start = at + key.len() + 2;
        let end = start + rest.find('"')?;
        values.push(start..end);
        at = end + 1;
    }
    if values.is_empty() { None } else { Some(values) }
}
