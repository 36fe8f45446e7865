//! Small helpers for text that `str` lacks.

use std::ops::Range;

/// Where `part`, a slice of `text`, starts in it.
pub fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr() as usize - text.as_ptr() as usize
}

/// The range that `part`, a slice of `text`, has in it.
pub fn range_in(text: &str, part: &str) -> Range<usize> {
    let start = offset_in(text, part);
    start..start + part.len()
}

/// Whether one of `patterns` is the name. A `*` at the end of one stands for any ending.
pub fn is_listed(name: &str, patterns: &[&str]) -> bool {
    patterns.iter().any(|known| known.strip_suffix('*').map_or(*known == name, |start| name.starts_with(start)))
}

/// A name's letters and digits alone, in lower case, so that `api-key` and `API_KEY` are one.
pub fn letters_and_digits(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// `text` cut to `most` characters, with an ellipsis if it was longer.
pub fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
