//! What systemd makes of one word: its quotes, its escapes and its specifiers. See systemd.syntax(7).

use std::str::Chars;

use crate::input::interpolate::UNKNOWN;

/// The letters that may follow `%`, from "Specifiers" in systemd.unit(5). `c`, `r` and `R` are deprecated.
const SPECIFIERS: &str = "aAbBcCdDEfgGhHiIjJlLmMnNopPqrRsStTuUvVwWyY";

/// Why systemd can't read a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadWord {
    OpenQuote,
    UnknownEscape,
    /// Its escapes give bytes that are not UTF-8.
    NotText,
    UnknownSpecifier,
}

impl BadWord {
    pub fn cause(self) -> &'static str {
        match self {
            Self::OpenQuote => "a quote that is never closed",
            Self::UnknownEscape => "an escape that it doesn't know",
            Self::NotText => "escapes that give no UTF-8",
            Self::UnknownSpecifier => "a `%` that starts no specifier",
        }
    }

    pub fn help(self) -> &'static str {
        match self {
            Self::OpenQuote => "close the quote, or put a backslash before it",
            Self::UnknownEscape | Self::NotText => {
                "write `\\\\` for a backslash, and put a value with blanks in quotes"
            }
            Self::UnknownSpecifier => "write `%%` for a percent sign",
        }
    }
}

/// What becomes of a backslash that starts no escape. A command keeps it, and a list of variables is refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnknownEscapes {
    Kept,
    Refused,
}

/// The word without its quotes and escapes.
pub fn unquote(word: &str, unknown: UnknownEscapes) -> Result<String, BadWord> {
    let mut bytes = Vec::new();
    let mut quote = None;
    let mut characters = word.chars();
    while let Some(character) = characters.next() {
        match character {
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            '\\' => {
                let mut after = characters.clone();
                if let Some(escaped) = escape(&mut after) {
                    bytes.extend(escaped);
                    characters = after;
                } else if unknown == UnknownEscapes::Kept {
                    bytes.push(b'\\');
                    bytes.extend(characters.next().map(utf8).unwrap_or_default());
                } else {
                    return Err(BadWord::UnknownEscape);
                }
            }
            _ => bytes.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    if quote.is_some() {
        return Err(BadWord::OpenQuote);
    }
    String::from_utf8(bytes).map_err(|_| BadWord::NotText)
}

fn utf8(character: char) -> Vec<u8> {
    character.to_string().into_bytes()
}

/// The bytes that the escape after a backslash stands for.
fn escape(characters: &mut Chars<'_>) -> Option<Vec<u8>> {
    if characters.as_str().starts_with(|c: char| c.is_digit(8)) {
        return Some(vec![number(characters, 3, 8)?.try_into().ok()?]);
    }
    let character = match characters.next()? {
        'x' => return Some(vec![number(characters, 2, 16)?.try_into().ok()?]),
        'u' => char::from_u32(number(characters, 4, 16)?)?,
        'U' => char::from_u32(number(characters, 8, 16)?)?,
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        's' => ' ',
        't' => '\t',
        'v' => '\x0b',
        itself @ ('\\' | '"' | '\'') => itself,
        _ => return None,
    };
    Some(utf8(character))
}

/// The number that the next `digits` characters spell. No escape may stand for zero.
fn number(characters: &mut Chars<'_>, digits: usize, radix: u32) -> Option<u32> {
    let mut number = 0;
    for _ in 0..digits {
        number = number * radix + characters.next()?.to_digit(radix)?;
    }
    (number != 0).then_some(number)
}

/// The text with [`UNKNOWN`] for each specifier, since the machine and the unit's installed name decide them.
pub fn resolve_specifiers(mut rest: &str) -> Result<String, BadWord> {
    let mut text = String::new();
    while let Some((before, after)) = rest.split_once('%') {
        text.push_str(before);
        rest = match after.chars().next() {
            Some(letter) if SPECIFIERS.contains(letter) => {
                text.push(UNKNOWN);
                &after[1..]
            }
            Some(other) if other.is_ascii_alphanumeric() => return Err(BadWord::UnknownSpecifier),
            _ => {
                text.push('%');
                after.strip_prefix('%').unwrap_or(after)
            }
        };
    }
    Ok(text + rest)
}

/// Whether a specifier in `text` looks like a URL's escape of a byte outside ASCII, such as `%C3`.
pub fn has_url_escape(text: &str) -> bool {
    let is_escape =
        |after: &str| matches!(after.as_bytes(), [b'A'..=b'F' | b'a'..=b'f', second, ..] if second.is_ascii_hexdigit());
    text.replace("%%", "").split('%').skip(1).any(is_escape)
}

/// Splits a variable's value for `$NAME` in a command. Quotes need not be closed, and a backslash keeps what follows.
pub fn split_value(value: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    let mut characters = value.chars();
    while let Some(character) = characters.next() {
        if quote.is_none() && matches!(character, ' ' | '\t' | '\n' | '\r') {
            words.extend(word.take());
            continue;
        }
        let word = word.get_or_insert_default();
        match character {
            '"' | '\'' if quote.is_none() => quote = Some(character),
            _ if quote == Some(character) => quote = None,
            '\\' => word.extend(characters.next()),
            _ => word.push(character),
        }
    }
    words.extend(word);
    words
}

/// Whether systemd lets a variable have this name. A specifier in it may give anything.
pub fn is_variable_name(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == UNKNOWN)
}
