//! The text around PHP's code, which is one long literal.

use super::Lexer;
use crate::parse::code::TokenKind;

impl Lexer<'_> {
    pub(super) fn leading_html(&mut self) {
        if self.text.contains("<?") {
            self.html();
        } else {
            // It is a template, such as Blade's, whose code can't be told from its text.
            self.is_understood = false;
        }
    }

    /// Reads `?>` and the text after it, if that stands here.
    pub(super) fn html_after_code(&mut self) -> bool {
        if !self.rest().starts_with("?>") {
            return false;
        }
        self.take(TokenKind::Mark, 2);
        self.html();
        true
    }

    fn html(&mut self) {
        let length = self.rest().find("<?").unwrap_or(self.rest().len());
        if length > 0 {
            self.take(TokenKind::Piece, length);
        }
    }
}

/// `?>` ends a comment too, and `#[` starts an attribute instead of one.
pub(super) fn line_comment_length(text: &str) -> Option<usize> {
    if text.starts_with("#[") {
        return None;
    }
    let bytes = text.as_bytes();
    let ends_here = |at: &usize| matches!(bytes[*at..], [b'\n' | b'\r', ..] | [b'?', b'>', ..]);
    Some((0..bytes.len()).find(ends_here).unwrap_or(bytes.len()))
}
