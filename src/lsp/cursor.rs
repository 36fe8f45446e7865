//! Finds which key the caret is under. A file that is being typed seldom parses, so this goes by indentation and
//! brackets alone.

use std::ops::Range;

use crate::parse::Format;
use crate::tree::Segment;

/// Where the caret is in a file's structure.
pub struct Cursor {
    /// The path to the object whose key is being written, or else to the value.
    pub path: Vec<Segment>,
    pub is_in_value: bool,
    /// The key or the value that the caret touches.
    pub word: Range<usize>,
}

/// Follows the text up to the caret, a line at a time.
#[derive(Default)]
struct Scanner {
    /// What the text so far is inside of, from the outermost in.
    frames: Vec<Frame>,
    /// The text since the last key or separator, without its quotes.
    token: String,
    /// The quote that is open.
    quote: Option<char>,
    /// The line has had its key, outside any brackets.
    has_key: bool,
}

enum Frame {
    /// A key or a list's item that is outside any brackets.
    Block { indent: usize, step: Segment },
    /// A part of a table's header, in TOML and INI.
    Table(Segment),
    /// An open `{`, with the key whose value is being written.
    Object(Option<String>),
    /// An open `[`.
    List,
}

impl Cursor {
    pub fn at(text: &str, offset: usize, format: Format) -> Self {
        let (earlier_lines, current_line) = text[..offset].rsplit_once('\n').unwrap_or(("", &text[..offset]));
        let mut scanner = Scanner::default();
        for line in earlier_lines.split('\n') {
            if !line.trim().is_empty() && !line.trim_start().starts_with('#') {
                scanner.line(line, format);
            }
        }
        scanner.line(current_line, format);

        let is_in_value = match scanner.frames.last() {
            Some(Frame::Object(key)) => key.is_some(),
            Some(Frame::List) => true,
            _ => scanner.has_key,
        };
        Self {
            path: scanner.frames.into_iter().filter_map(Frame::step).collect(),
            is_in_value,
            word: word_at(text, offset, is_in_value),
        }
    }
}

fn word_at(text: &str, offset: usize, is_in_value: bool) -> Range<usize> {
    let is_in_word = |c: char| c.is_alphanumeric() || "_-.".contains(c) || (is_in_value && c == '/');
    let before = text[..offset].trim_end_matches(is_in_word);
    let after = text[offset..].trim_start_matches(is_in_word);
    before.len()..text.len() - after.len()
}

impl Frame {
    fn step(self) -> Option<Segment> {
        match self {
            Self::Block { step, .. } | Self::Table(step) => Some(step),
            Self::Object(key) => key.map(|key| Segment::Key(key.into())),
            Self::List => Some(Segment::Index(0)),
        }
    }
}

impl Scanner {
    fn is_in_brackets(&self) -> bool {
        matches!(self.frames.last(), Some(Frame::Object(_) | Frame::List))
    }

    fn line(&mut self, line: &str, format: Format) {
        self.token.clear();
        self.quote = None;
        self.has_key = false;

        let is_yaml = format == Format::Yaml;
        let mut rest = line.trim_start();
        let indent = line.len() - rest.len();
        let is_item = is_yaml && (rest.starts_with("- ") || rest.trim_end() == "-");
        // In YAML, a bracket that was never closed ends where the indentation does.
        if (is_yaml && !rest.starts_with([']', '}'])) || !self.is_in_brackets() {
            self.close_blocks(indent, is_yaml, is_item);
        }
        if is_item {
            self.frames.push(Frame::Block { indent, step: Segment::Index(0) });
            rest = rest[1..].trim_start();
        }

        if rest.starts_with('[') && matches!(format, Format::Toml | Format::Ini) && !self.is_in_brackets() {
            self.table_header(rest);
        } else {
            self.content(rest, line.len() - rest.len(), format);
        }
    }

    /// Leaves the blocks that a line at this indentation is no longer in. Only in YAML does a block outlast its line.
    fn close_blocks(&mut self, line_indent: usize, is_yaml: bool, is_item: bool) {
        let outermost_closed = self.frames.iter().position(|frame| match frame {
            // A list's items may stand at the indentation of its key.
            Frame::Block { indent, step: Segment::Key(_) } if is_item => *indent > line_indent,
            Frame::Block { indent, .. } => !is_yaml || *indent >= line_indent,
            _ => false,
        });
        if let Some(depth) = outermost_closed {
            self.frames.truncate(depth);
        }
    }

    /// Reads `[a.b]`, or `[[a.b]]`, which starts an item of a list.
    fn table_header(&mut self, header: &str) {
        let name = header.trim_start_matches('[').split(']').next().unwrap_or_default();
        self.frames.clear();
        for key in name.split('.') {
            self.frames.push(Frame::Table(Segment::Key(key.trim().trim_matches('"').into())));
        }
        if header.starts_with("[[") {
            self.frames.push(Frame::Table(Segment::Index(0)));
        }
    }

    /// Reads a line from its first key or value up to its end, or to a comment.
    fn content(&mut self, content: &str, indent: usize, format: Format) {
        let is_json = matches!(format, Format::Json | Format::Jsonc | Format::Json5);
        let mut characters = content.chars().peekable();
        while let Some(character) = characters.next() {
            let ends_key = match format {
                Format::Yaml => character == ':' && characters.peek().is_none_or(|next| next.is_whitespace()),
                _ if is_json => character == ':',
                _ => character == '=',
            };
            match character {
                _ if self.quote == Some(character) => self.quote = None,
                '\\' if self.quote == Some('"') => self.token.extend(characters.next()),
                _ if self.quote.is_some() => self.token.push(character),
                '#' if self.token.is_empty() || self.token.ends_with(' ') => return,
                '/' if is_json => return,
                _ if ends_key => self.end_key(indent),
                _ => self.unquoted(character, !format.is_text()),
            }
        }
    }

    fn end_key(&mut self, indent: usize) {
        let key = std::mem::take(&mut self.token).trim().trim_start_matches("export ").to_owned();
        match self.frames.last_mut() {
            Some(Frame::Object(own)) => *own = Some(key),
            Some(Frame::List) => {}
            _ if self.has_key => {}
            _ => {
                self.frames.push(Frame::Block { indent, step: Segment::Key(key.into()) });
                self.has_key = true;
            }
        }
    }

    /// Takes a character outside quotes. `has_brackets` says whether the format nests values in brackets.
    fn unquoted(&mut self, character: char, has_brackets: bool) {
        let is_first = self.token.trim().is_empty();
        match character {
            '"' | '\'' if is_first => self.quote = Some(character),
            '{' if is_first && has_brackets => self.frames.push(Frame::Object(None)),
            '[' if is_first && has_brackets => self.frames.push(Frame::List),
            '}' | ']' if self.is_in_brackets() => {
                self.frames.pop();
                self.token.clear();
            }
            ',' if self.is_in_brackets() => {
                self.token.clear();
                if let Some(Frame::Object(key)) = self.frames.last_mut() {
                    *key = None;
                }
            }
            _ => self.token.push(character),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::KeyPath;

    #[test]
    fn finds_the_path_in_files_that_do_not_parse() {
        for (format, text, expected) in [
            (Format::Yaml, "a:\n  b: 1\n\n  # c: 2\n  d", "a"),
            (Format::Yaml, "a:\n  b: [1,\nc:\n  d: x", "c.d="),
            (Format::Yaml, "a:\n- b: 1\n  c: {d: 1, e: ", "a[0].c.e="),
            (Format::Yaml, "a:\n  - b: http://x\n  - ", "a[0]"),
            (Format::Json, "{\"a\": {\"x\": [\"}\"], \"b\":\n {\"", "a.b"),
            (Format::Toml, "x = 1\n[a.b]\nc = 1\nd = \"", "a.b.d="),
            (Format::DOTENV, "A={\nexport B=", "B="),
        ] {
            let cursor = Cursor::at(text, text.len(), format);
            assert_eq!(
                format!("{}{}", KeyPath(cursor.path), if cursor.is_in_value { "=" } else { "" }),
                expected,
                "{text}"
            );
        }
    }
}
