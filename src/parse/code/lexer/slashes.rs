//! The regular expressions of JavaScript and Ruby, which start with the same mark as a division.

use super::strings::Quoting;
use super::{Expected, Lexer};
use crate::parse::code::Language::{JavaScript, Ruby};
use crate::parse::code::TokenKind;

/// Looking no further for the closing slash keeps a line full of slashes linear.
const LONGEST_REGEX: usize = 1000;

impl Lexer<'_> {
    /// Reads a regular expression, if the slash here starts one.
    pub(super) fn regex(&mut self) -> bool {
        if !matches!(self.language, JavaScript | Ruby) || !self.starts_value(1) {
            return false;
        }
        let is_certain = self.expected() == Expected::Value;
        let length = length_on_this_line(&self.rest()[1..]);

        if self.language == Ruby && (is_certain || length.is_some()) {
            self.at += 1;
            self.literal(&Quoting { kind: TokenKind::Piece, ..Quoting::multiline("/").interpolating("#{") });
            return true;
        }
        let Some(length) = length else {
            self.is_understood &= !is_certain;
            return false;
        };
        self.at += 1;
        self.take(TokenKind::Piece, length);
        self.at += 1;
        true
    }
}

/// How much of `text` comes before the closing slash.
fn length_on_this_line(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let mut is_in_class = false;
    for (at, byte) in text.bytes().take(LONGEST_REGEX).enumerate() {
        match byte {
            b'\n' => return None,
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'[' => is_in_class = true,
            b']' => is_in_class = false,
            b'/' if !is_in_class => return Some(at),
            _ => {}
        }
    }
    None
}
