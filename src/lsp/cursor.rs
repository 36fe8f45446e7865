//! Which key a place in a file is under. It goes by indentation and brackets alone, so the file need not parse.

use std::ops::Range;

use crate::parse::Format;
use crate::tree::Segment;

pub struct Cursor {
    /// To the object whose key is being written, or else to the value.
    pub path: Vec<Segment>,
    pub is_in_value: bool,
    /// The key or the value at the place.
    pub word: Range<usize>,
}

#[derive(Default)]
struct Scanner {
    frames: Vec<Frame>,
    token: String,
    quote: Option<char>,
    /// The line has had its key, outside any brackets.
    has_key: bool,
}

enum Frame {
    Block {
        indent: usize,
        step: Segment,
    },
    /// A table's header, in TOML and INI.
    Table(Segment),
    Object(Option<String>),
    List,
}

impl Cursor {
    pub fn at(text: &str, offset: usize, format: Format) -> Self {
        let (mut scanner, mut lines) = (Scanner::default(), text[..offset].split('\n').peekable());
        while let Some(line) = lines.next() {
            let is_last = lines.peek().is_none();
            if is_last || !line.trim().is_empty() && !line.trim_start().starts_with('#') {
                scanner.line(line, format);
            }
        }
        let is_in_value = match scanner.frames.last() {
            Some(Frame::Object(key)) => key.is_some(),
            Some(Frame::List) => true,
            _ => scanner.has_key,
        };
        let is_part = |c: char| c.is_alphanumeric() || "_-.".contains(c) || (is_in_value && c == '/');
        let (before, after) = (text[..offset].trim_end_matches(is_part), text[offset..].trim_start_matches(is_part));
        Self {
            path: scanner.frames.into_iter().filter_map(Frame::step).collect(),
            is_in_value,
            word: before.len()..text.len() - after.len(),
        }
    }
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
        let (mut rest, is_yaml) = (line.trim_start(), format == Format::Yaml);
        let (mut indent, is_json) =
            (line.len() - rest.len(), matches!(format, Format::Json | Format::Jsonc | Format::Json5));
        (self.token, self.quote, self.has_key) = (String::new(), None, false);
        // In YAML, a bracket that was never closed ends where the indentation does.
        let is_left = |frame: &Frame| matches!(frame, Frame::Block { indent: own, .. } if *own >= indent || !is_yaml);
        let is_item = is_yaml && (rest.starts_with("- ") || rest.trim_end() == "-");
        let holds_item = |frame: &Frame| {
            is_item && matches!(frame, Frame::Block { indent: own, step: Segment::Key(_) } if *own == indent)
        };
        if (is_yaml && !rest.starts_with([']', '}'])) || !self.is_in_brackets() {
            self.frames.truncate(
                self.frames.iter().position(|frame| is_left(frame) && !holds_item(frame)).unwrap_or(usize::MAX),
            );
        }
        if is_item {
            self.frames.push(Frame::Block { indent, step: Segment::Index(0) });
            (indent, rest) = (line.len() - rest[1..].trim_start().len(), rest[1..].trim_start());
        }
        if rest.starts_with('[') && matches!(format, Format::Toml | Format::Ini) && !self.is_in_brackets() {
            let keys = rest.trim_start_matches('[').split(']').next().unwrap_or_default().split('.');
            let steps = keys
                .map(|key| Segment::Key(key.trim().trim_matches('"').into()))
                .chain(rest.starts_with("[[").then_some(Segment::Index(0)));
            return self.frames = steps.map(Frame::Table).collect();
        }
        let mut characters = rest.chars().peekable();
        while let Some(character) = characters.next() {
            let ends_key = if is_yaml || is_json {
                character == ':' && (is_json || characters.peek().is_none_or(|next| next.is_whitespace()))
            } else {
                character == '='
            };
            match character {
                _ if self.quote == Some(character) => self.quote = None,
                '\\' if self.quote == Some('"') => self.token.extend(characters.next()),
                _ if self.quote.is_some() => self.token.push(character),
                '#' if self.token.is_empty() || self.token.ends_with(' ') => return,
                '/' if is_json => return,
                _ if ends_key => self.key(indent),
                _ => self.mark(character, !format.is_text()),
            }
        }
    }

    fn key(&mut self, indent: usize) {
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

    fn mark(&mut self, character: char, has_brackets: bool) {
        let is_first = self.token.trim().is_empty();
        match character {
            '"' | '\'' if is_first => self.quote = Some(character),
            '{' if is_first && has_brackets => self.frames.push(Frame::Object(None)),
            '[' if is_first && has_brackets => self.frames.push(Frame::List),
            '}' | ']' if self.is_in_brackets() => (_, self.token) = (self.frames.pop(), String::new()),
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
