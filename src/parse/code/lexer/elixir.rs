//! The literals that only Elixir has.

use super::Lexer;
use super::strings::Quoting;
use crate::parse::code::TokenKind;

/// Each opener of a sigil with its closer, from Elixir's guide to sigils. The longer ones come first.
const DELIMITERS: [(&str, &str); 10] = [
    (r#"""""#, r#"""""#),
    ("'''", "'''"),
    ("\"", "\""),
    ("'", "'"),
    ("/", "/"),
    ("|", "|"),
    ("(", ")"),
    ("[", "]"),
    ("{", "}"),
    ("<", ">"),
];

impl Lexer<'_> {
    /// Reads what starts with `byte`, if other languages would read it otherwise.
    pub(super) fn elixir_literal(&mut self, byte: u8) -> bool {
        match byte {
            b'~' => self.sigil(),
            b'?' => self.code_point(),
            // Two backslashes give a parameter its default.
            b'\\' if self.rest().starts_with(r"\\") => {
                self.take(TokenKind::Mark, 2);
                true
            }
            _ => false,
        }
    }

    /// Reads `~s(text)`, `~r/text/`, `~H"""` and the like. Brackets don't nest in them.
    fn sigil(&mut self) -> bool {
        let named = &self.rest()[1..];
        if !named.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
            return false;
        }
        let delimited = named.trim_start_matches(|letter: char| letter.is_ascii_alphanumeric());
        let Some((opener, closer)) = DELIMITERS.iter().find(|(opener, _)| delimited.starts_with(opener)) else {
            return false;
        };

        let mut quoting = Quoting { kind: TokenKind::Piece, ..Quoting::multiline(closer) };
        if named.starts_with(|letter: char| letter.is_ascii_lowercase()) {
            quoting = quoting.interpolating("#{");
        }
        self.at = self.text.len() - delimited.len() + opener.len();
        self.literal(&quoting);
        true
    }

    /// Reads `?a`, `?"` or `?\n`, which is the number of a character. After a word, the mark ends a name.
    fn code_point(&mut self) -> bool {
        let after = &self.rest()[1..];
        let unescaped = after.strip_prefix('\\').unwrap_or(after);
        let Some(character) = unescaped.chars().next() else { return false };
        if self.follows_word(self.at) {
            return false;
        }
        self.at += 1;
        self.take(TokenKind::Piece, after.len() - unescaped.len() + character.len_utf8());
        true
    }
}
