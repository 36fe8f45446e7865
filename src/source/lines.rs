//! Turns offsets into lines and columns. The index is built only for a file that has findings.

use std::ops::Range;

use super::Position;

/// Characters are counted once per block, so that many findings on one long line stay linear.
const BLOCK: usize = 256;

pub struct LineIndex {
    starts: Vec<usize>,
    characters_before_block: Vec<usize>,
}

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let bytes = text.as_bytes();

        let mut starts = vec![0];
        for at in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            if !bytes[at..].starts_with(b"\r\n") {
                starts.push(at + 1);
            }
        }

        let mut characters_before_block = vec![0];
        let mut total = 0;
        for block in bytes.chunks(BLOCK) {
            total += count_characters(block);
            characters_before_block.push(total);
        }
        Self { starts, characters_before_block }
    }

    pub fn position(&self, text: &str, offset: usize) -> Position {
        let offset = offset.min(text.len());
        let line = self.line_of(offset);
        let column = match &text.as_bytes()[self.starts[line]..offset] {
            near if near.len() < BLOCK => count_characters(near),
            _ => self.characters_before(text, offset) - self.characters_before(text, self.starts[line]),
        };
        Position { line: line + 1, column: column + 1 }
    }

    pub fn line_around(&self, text: &str, offset: usize) -> Range<usize> {
        let line = self.line_of(offset);
        let start = self.starts[line];
        let next = self.starts.get(line + 1).copied().unwrap_or(text.len());
        start..start + text[start..next].trim_end_matches(['\r', '\n']).len()
    }

    fn line_of(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    fn characters_before(&self, text: &str, offset: usize) -> usize {
        let block = offset / BLOCK;
        self.characters_before_block[block] + count_characters(&text.as_bytes()[block * BLOCK..offset])
    }
}

/// Each character has one byte that is no continuation byte.
fn count_characters(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte & 0xC0 != 0x80).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_after_any_line_end() {
        let text = format!("a\r\nb\rc\n{}x", "é".repeat(300));
        let index = LineIndex::new(&text);
        assert_eq!(index.position(&text, text.len() - 1), Position { line: 4, column: 301 });
        assert_eq!(&text[index.line_around(&text, 0)], "a");
    }
}
