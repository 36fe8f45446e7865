//! Respells the Kotlin that its grammar can't parse. Every byte keeps its place, so the tree still fits the file.

use crate::parse::code::{Language, TokenKind, tokens};

pub fn kotlin(text: &str) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    let tokens = tokens(text, Language::Kotlin);

    for (position, token) in tokens.iter().enumerate() {
        let range = token.range.clone();
        let next = tokens.get(position + 1).map(|next| &text[next.range.clone()]);
        match (token.kind, &text[range.clone()]) {
            // A member needs the end of a line between it and the end of its class.
            (TokenKind::Mark, "}") if text[..range.start].ends_with(' ') => bytes[range.start - 1] = b'\n',
            // After an annotation with arguments, this word is taken for a name.
            (TokenKind::Word, "annotation") if next == Some("class") => bytes[range].fill(b' '),
            (TokenKind::String | TokenKind::Piece, _) => drop_dollar_prefix(&mut bytes[..range.end], range.start),
            _ => {}
        }
    }
    bytes
}

/// Makes a plain string of `$$"${a}"`, whose content starts at `start`. Its quotes move to where the prefix was.
fn drop_dollar_prefix(bytes: &mut [u8], start: usize) {
    let run_before = |end: usize, byte: u8| bytes[..end].iter().rev().take_while(|&&own| own == byte).count();
    let quotes = run_before(start, b'"');
    let dollars = run_before(start - quotes, b'$');
    if quotes == 0 || dollars == 0 {
        return;
    }

    let string = &mut bytes[start - quotes - dollars..];
    string[..quotes + dollars].rotate_left(dollars);
    for byte in string.iter_mut().filter(|byte| **byte == b'$') {
        *byte = b'_';
    }
}
