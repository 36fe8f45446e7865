//! One lexer for all languages, which differ here only in their comments and strings. It never fails.

use std::ops::Range;

use super::Language::{self, CSharp, Go, Java, JavaScript, Kotlin, Php, Python, Ruby, Rust};
use super::{Token, TokenKind};

const PAIRS: [&str; 11] = ["??", "?:", "?.", "||", "&&", "=>", "->", "::", "==", "!=", "!!"];
/// Of templates within templates. Deeper ones count as text.
const MAX_NESTING: usize = 32;
const LONGEST_REGEX: usize = 1000;

pub fn tokens(text: &str, language: Language) -> Vec<Token> {
    let mut lexer = Lexer { text, language, at: 0, tokens: Vec::new(), here_document: None };
    lexer.code(0);
    lexer.tokens
}

struct Lexer<'a> {
    text: &'a str,
    language: Language,
    at: usize,
    tokens: Vec<Token>,
    /// The word that ends the one that starts on the next line.
    here_document: Option<&'a str>,
}

struct Quoting {
    closer: String,
    has_escapes: bool,
    spans_lines: bool,
    /// What starts code inside it.
    hole: Option<&'static str>,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take(&mut self, kind: TokenKind, length: usize) {
        self.tokens.push(Token { kind, range: self.at..self.at + length });
        self.at += length;
    }

    fn length_through(&self, from: usize, closer: &str) -> usize {
        self.rest()[from..].find(closer).map_or(self.rest().len(), |at| from + at + closer.len())
    }

    /// Inside a template, it stops at the brace that closes the hole.
    fn code(&mut self, nesting: usize) {
        let mut braces = 0_usize;
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            match byte {
                b'\n' if self.here_document.is_some() => self.here_text(),
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                b'}' if nesting > 0 && braces == 0 => return,
                b'"' | b'\'' | b'`' => self.quoted(nesting),
                _ if is_in_word(byte) => {
                    let length = self.rest().bytes().take_while(|&byte| is_in_word(byte)).count();
                    self.take(if byte.is_ascii_digit() { TokenKind::Number } else { TokenKind::Word }, length);
                }
                _ => {
                    braces = (braces + usize::from(byte == b'{')).saturating_sub(usize::from(byte == b'}'));
                    self.mark(byte);
                }
            }
        }
    }

    fn mark(&mut self, byte: u8) {
        let (rest, language) = (self.rest(), self.language);
        let opener = language.comment_openers().iter().find(|opener| rest.starts_with(**opener));
        match (byte, opener) {
            (_, Some(&"/*")) => self.take(TokenKind::Comment, self.length_through(2, "*/")),
            (_, Some(_)) if !(language == Php && rest.starts_with("#[")) => {
                self.take(TokenKind::Comment, rest.find(['\n', '\r']).unwrap_or(rest.len()));
            }
            (b'=', _) if language == Ruby && rest.starts_with("=begin") && self.text[..self.at].ends_with('\n') => {
                self.take(TokenKind::Comment, self.length_through(0, "\n=end"));
            }
            (b'/', _) if let Some(length) = self.regex() => self.take(TokenKind::Piece, length),
            (b'%', _) if let Some(length) = self.percent_text() => self.take(TokenKind::Piece, length),
            (b'<', _) if let Some(length) = self.open_here_document() => self.take(TokenKind::Mark, length),
            _ => self.take(TokenKind::Mark, if PAIRS.iter().any(|pair| rest.starts_with(pair)) { 2 } else { 1 }),
        }
    }

    fn regex(&self) -> Option<usize> {
        let before = self.tokens.last().map(|token| (token.kind, &self.text[token.range.clone()]));
        let expects_value = match before {
            Some((TokenKind::Mark, mark)) => !matches!(mark, ")" | "]" | "}" | "<"),
            Some((TokenKind::Word, word)) => matches!(word, "return" | "when"),
            _ => false,
        };
        Some(()).filter(|()| expects_value && matches!(self.language, JavaScript | Ruby))?;
        let (mut is_escaped, mut in_class) = (false, false);
        let line = self.rest().bytes().take(LONGEST_REGEX).take_while(|&byte| byte != b'\n');
        let closing = line.skip(1).position(|byte| {
            let is_plain = !std::mem::take(&mut is_escaped);
            is_escaped = is_plain && byte == b'\\';
            in_class = if is_plain && matches!(byte, b'[' | b']') { byte == b'[' } else { in_class };
            is_plain && !in_class && byte == b'/'
        });
        closing.map(|at| at + 2)
    }

    /// Ruby's `%w[a b]` and `%q(text)`.
    fn percent_text(&self) -> Option<usize> {
        let opened = self.rest()[1..].strip_prefix(['w', 'W', 'q', 'Q', 'i', 'r']).filter(|_| self.language == Ruby)?;
        let kind = "([{<".find(opened.chars().next()?)?;
        Some(self.length_through(2, &")]}>"[kind..=kind]))
    }

    fn open_here_document(&mut self) -> Option<usize> {
        let rest = self.rest();
        let opened = match self.language {
            Ruby => rest.strip_prefix("<<")?.trim_start_matches(['~', '-']),
            Php => rest.strip_prefix("<<<")?,
            _ => return None,
        };
        let named = opened.trim_start_matches(['"', '\'']);
        let (name, after) = named.split_at(named.bytes().take_while(|&byte| is_in_word(byte)).count());
        self.here_document = Some(Some(name).filter(|name| name.starts_with(char::is_uppercase))?);
        Some(rest.len() - after.strip_prefix(['"', '\'']).unwrap_or(after).len())
    }

    fn here_text(&mut self) {
        let name = self.here_document.take().unwrap_or_default();
        let ends_it = |line: &str| {
            line.trim_start().strip_prefix(name).is_some_and(|rest| !rest.bytes().next().is_some_and(is_in_word))
        };
        self.take(
            TokenKind::Piece,
            self.rest().split_inclusive('\n').take_while(|line| !ends_it(line)).map(str::len).sum(),
        );
    }

    fn quoted(&mut self, nesting: usize) {
        let rest = self.rest();
        let is_lifetime = || !rest[1..].starts_with('\\') && rest.chars().nth(2) != Some('\'');
        if self.language == Rust && rest.starts_with('\'') && is_lifetime() {
            return self.take(TokenKind::Mark, 1);
        }
        let is_triple = matches!(self.language, Python | Java | Kotlin | CSharp)
            && rest.bytes().take(3).eq([rest.as_bytes()[0]; 3]);
        let quote = &rest[..if is_triple { 3 } else { 1 }];
        let quoting = self.quoting(quote);
        self.at += quote.len();
        let (mut start, mut kind) = (self.at, TokenKind::String);
        while let Some(first) = self.rest().chars().next() {
            let rest = self.rest();
            let hole = quoting.hole.filter(|hole| rest.starts_with(hole) && nesting < MAX_NESTING);
            match (first, hole) {
                _ if rest.starts_with(&quoting.closer) => break,
                ('\n', _) if !quoting.spans_lines => break,
                ('\\', _) if quoting.has_escapes => self.at += rest.chars().take(2).map(char::len_utf8).sum::<usize>(),
                ('{', Some(_)) if rest.starts_with("{{") => self.at += 2,
                (_, Some(hole)) => {
                    kind = TokenKind::Piece;
                    self.tokens.push(Token { kind, range: start..self.at });
                    self.at += hole.len();
                    self.code(nesting + 1);
                    self.at = (self.at + 1).min(self.text.len());
                    start = self.at;
                }
                _ => self.at += first.len_utf8(),
            }
        }
        if self.language == Go
            && quote == "`"
            && let Some(values) = tag_values(self.text, start..self.at)
        {
            self.tokens.extend(values.into_iter().map(|range| Token { kind, range }));
        } else {
            self.tokens.push(Token { kind, range: start..self.at });
        }
        self.at += if self.rest().starts_with(&quoting.closer) { quoting.closer.len() } else { 0 };
    }

    fn quoting(&self, quote: &str) -> Quoting {
        let before = &self.text[..self.at];
        let prefix = &before[before.trim_end_matches(|c: char| c.is_ascii_alphabetic() || "$@#".contains(c)).len()..];
        let has = |letters: [char; 2]| prefix.len() <= 2 && prefix.contains(letters);
        let is_raw = match self.language {
            Python | JavaScript | Ruby | Php | Java => false,
            Go => quote == "`",
            Kotlin => quote.len() == 3,
            CSharp => quote.len() == 3 || prefix.contains('@'),
            Rust => matches!(prefix.trim_end_matches('#'), "r" | "br"),
        };
        let hole = match (self.language, &quote[..1]) {
            (JavaScript, "`") | (Kotlin, "\"") => Some("${"),
            (Ruby, "\"" | "`") => Some("#{"),
            (Python, _) if has(['f', 'F']) => Some("{"),
            (CSharp, "\"") if has(['$', '$']) => Some("{"),
            _ => None,
        };
        let hashes = if self.language == Rust && is_raw { prefix.trim_start_matches(['b', 'r']) } else { "" };
        let spans_lines = is_raw || quote.len() == 3 || quote == "`" || matches!(self.language, Ruby | Php | Rust);
        Quoting { closer: [quote, hashes].concat(), has_escapes: !is_raw, spans_lines, hole }
    }
}

/// The values of a Go struct tag, such as `env:"PORT" envDefault:"80"`. Nothing for any other text.
fn tag_values(text: &str, tag: Range<usize>) -> Option<Vec<Range<usize>>> {
    let (mut values, mut at) = (Vec::new(), tag.start);
    while !text[at..tag.end].trim().is_empty() {
        let (key, rest) = text[at..tag.end].split_once(":\"")?;
        Some(()).filter(|()| key.trim_start().bytes().all(|byte| byte.is_ascii_alphabetic()))?;
        let start = at + key.len() + 2;
        at = start + rest.find('"')? + 1;
        values.push(start..at - 1);
    }
    Some(values).filter(|values| !values.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// All that is not a word, a number or a mark.
    fn texts(language: Language, text: &str) -> Vec<&str> {
        let is_text = |token: &Token| matches!(token.kind, TokenKind::String | TokenKind::Piece | TokenKind::Comment);
        tokens(text, language).into_iter().filter(is_text).map(|token| &text[token.range]).collect()
    }

    #[test]
    fn tells_code_from_strings_and_comments() {
        assert_eq!(texts(Python, "f'a{x[\"k\"]}{{b' # it's\n'''c\n'd'''"), ["a", "k", "{{b", "# it's", "c\n'd"]);
        assert_eq!(texts(JavaScript, "a / b; c = /['/]/; `x${{y: 'z'}}` /* ' */"), ["/['/]/", "x", "z", "", "/* ' */"]);
        assert_eq!(texts(Rust, "f<'a>('\"', r#\"x\"y\"#)"), ["\"", "x\"y"]);
        assert_eq!(texts(Go, "`env:\"A\" envDefault:\"b\"`; `c:\\`"), ["A", "b", "c:\\"]);
        assert_eq!(texts(Ruby, "a(<<~END, 'b')\n it's\nEND\n%w[c']"), ["b", "\n it's\n", "%w[c']"]);
        assert_eq!(texts(CSharp, "@\"a\\\" + $\"b{c}\""), ["a\\", "b", ""]);
        assert_eq!(texts(Php, "#[A('b')] # c"), ["b", "# c"]);
    }
}
