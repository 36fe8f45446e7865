//! The literals that only Ruby has.

use super::strings::Quoting;
use super::{Lexer, line_length, word_length};
use crate::parse::code::TokenKind;

/// The letters after `%`, from Ruby's `doc/syntax/literals.rdoc`.
const INTERPOLATING: [char; 5] = ['Q', 'W', 'I', 'r', 'x'];
const VERBATIM: [char; 4] = ['q', 'w', 'i', 's'];

impl Lexer<'_> {
    /// Reads what starts with `byte`, if other languages would read it otherwise.
    pub(super) fn ruby_literal(&mut self, byte: u8) -> bool {
        let rest = self.rest();
        match byte {
            b'%' => return self.percent_literal(),
            b'?' => return self.character(),
            // These global variables start no literal or comment.
            b'$' if rest[1..].starts_with(['"', '\'', '`', '/', '\\', '?']) => self.take(TokenKind::Word, 2),
            b'=' if self.is_at_line_start() && rest.starts_with("=begin") => self.embedded_document(),
            b'_' if self.is_at_line_start() && &rest[..line_length(rest)] == "__END__" => {
                self.take(TokenKind::Comment, rest.len());
            }
            _ => return false,
        }
        true
    }

    /// Reads `%(text)`, `%q|text|`, `%w[a b]` and the like. Any mark may be the delimiter.
    fn percent_literal(&mut self) -> bool {
        let after_percent = &self.rest()[1..];
        let verbatim = after_percent.strip_prefix(VERBATIM);
        let delimited = verbatim.or(after_percent.strip_prefix(INTERPOLATING)).unwrap_or(after_percent);
        let Some(opener) = delimited.chars().next().filter(|c| c.is_ascii() && !c.is_ascii_alphanumeric()) else {
            return false;
        };
        if !self.starts_value(1) {
            return false;
        }

        let mut quoting = match "([{<".find(opener) {
            Some(index) => Quoting { nests: Some(opener), ..Quoting::multiline(&")]}>"[index..=index]) },
            None => Quoting::multiline(&delimited[..1]),
        };
        quoting.kind = TokenKind::Piece;
        if verbatim.is_none() {
            quoting = quoting.interpolating("#{");
        }
        self.at = self.text.len() - delimited.len() + 1;
        self.literal(&quoting);
        true
    }

    /// Reads `?a`, `?"` or `?\n`, which is a string of one character.
    fn character(&mut self) -> bool {
        let after = &self.rest()[1..];
        let unescaped = after.strip_prefix('\\').unwrap_or(after);
        let Some(character) = unescaped.chars().next().filter(|character| !character.is_whitespace()) else {
            return false;
        };
        if self.follows_word(self.at) || word_length(unescaped) > character.len_utf8() || !self.starts_value(1) {
            return false;
        }
        self.at += 1;
        self.take(TokenKind::Piece, after.len() - unescaped.len() + character.len_utf8());
        true
    }

    /// Reads the comment from `=begin` through the line of `=end`.
    fn embedded_document(&mut self) {
        let rest = self.rest();
        let length = match rest.find("\n=end") {
            Some(line_end) => line_end + 1 + line_length(&rest[line_end + 1..]),
            None => {
                self.is_understood = false;
                rest.len()
            }
        };
        self.take(TokenKind::Comment, length);
    }
}
