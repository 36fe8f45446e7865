//! For a file that can't be parsed: everything but its keys and punctuation. When in doubt, it is a value.

use std::ops::Range;

use crate::parse::Format;
use crate::source::strings::range_in;

pub fn values(text: &str, format: Format) -> Vec<Range<usize>> {
    let mut lexer = Lexer { text, format, values: Vec::new(), depth: 0, open: Open::Nothing };
    text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()).for_each(|line| lexer.line(line));
    lexer.values
}

/// A value that goes on over the following lines.
#[derive(Clone, Copy)]
enum Open<'a> {
    Nothing,
    Until(&'a str),
    /// A YAML block scalar, under a key with this indentation.
    Block(usize),
    /// A `.properties` line that ends in a backslash.
    Continued,
}

struct Lexer<'a> {
    text: &'a str,
    format: Format,
    values: Vec<Range<usize>>,
    /// How many brackets are open.
    depth: usize,
    open: Open<'a>,
}

impl<'a> Lexer<'a> {
    fn line(&mut self, whole: &'a str) {
        let (line, indent) = (whole.trim(), whole.len() - whole.trim_start().len());
        let was_open = std::mem::replace(&mut self.open, Open::Nothing);
        match was_open {
            Open::Until(closer) if !line.contains(closer) => self.open = was_open,
            Open::Block(outer) if indent > outer => self.open = was_open,
            Open::Until(_) | Open::Continued => {}
            Open::Nothing | Open::Block(_) => return self.entries(line, indent),
        }
        self.hide_rest(line);
    }

    fn entries(&mut self, line: &'a str, indent: usize) {
        let is_header =
            line.starts_with('[') && line.ends_with(']') && line.trim_matches(['[', ']']).chars().all(is_in_name);
        if is_header && self.depth == 0 && matches!(self.format, Format::Toml | Format::Ini) {
            return;
        }
        let mut rest = match self.format {
            Format::Yaml if line == "---" => return,
            Format::Yaml => line.trim_start_matches("- "),
            Format::Env(_) => line.strip_prefix("export ").unwrap_or(line),
            _ => line,
        };
        let mut may_be_key = true;
        while let Some(first) = rest.trim_start().chars().next() {
            rest = rest.trim_start();
            let after_key = self.after_key(rest).filter(|_| may_be_key);
            may_be_key = after_key.is_none() && (self.depth > 0 || first == '{');
            rest = match (after_key, first) {
                (Some(after), _) => after,
                (_, '{' | '[') if !self.format.is_text() => {
                    self.depth += 1;
                    &rest[1..]
                }
                (_, '}' | ']' | ',') if self.depth > 0 => {
                    self.depth -= usize::from(first != ',');
                    &rest[1..]
                }
                (_, '"' | '\'') => self.quoted(rest),
                (_, '|' | '>') if self.format == Format::Yaml => {
                    self.open = Open::Block(indent);
                    self.hide_rest(rest)
                }
                _ => self.bare(rest),
            };
        }
    }

    fn after_key(&self, rest: &'a str) -> Option<&'a str> {
        let quoted = rest.strip_prefix('"').filter(|_| !self.format.is_text());
        let name = quoted.unwrap_or(rest);
        let after = Some(name.trim_start_matches(is_in_name)).filter(|after| after.len() < name.len())?;
        let after = if quoted.is_some() { after.strip_prefix('"')? } else { after }.trim_start();
        match self.format {
            Format::Yaml => {
                after.strip_prefix(':').filter(|value| quoted.is_some() || value.is_empty() || value.starts_with(' '))
            }
            Format::Json | Format::Jsonc | Format::Json5 => after.strip_prefix(':'),
            // `QUJD==` is the end of some base64, not a name.
            _ => after.strip_prefix('=').filter(|value| !value.trim_start_matches(['=', '"', '\'']).is_empty()),
        }
    }

    fn quoted(&mut self, rest: &'a str) -> &'a str {
        let quote = if rest.starts_with(r#"""""#) || rest.starts_with("'''") { &rest[..3] } else { &rest[..1] };
        let inside = &rest[quote.len()..];
        let closing = inside.match_indices(quote).map(|(at, _)| at).find(|&at| !inside[..at].ends_with('\\'));
        let ends_cleanly = |&at: &usize| {
            inside[at + quote.len()..].chars().next().is_none_or(|next| matches!(next, ',' | '}' | ']' | ' '))
        };
        match closing.filter(ends_cleanly) {
            Some(at) => {
                self.values.push(range_in(self.text, &inside[..at]));
                &inside[at + quote.len()..]
            }
            None => {
                let spans_lines = quote.len() == 3 || matches!(self.format, Format::Yaml | Format::Env(_));
                if spans_lines && closing.is_none() {
                    self.open = Open::Until(quote);
                }
                self.hide_rest(inside)
            }
        }
    }

    fn bare(&mut self, rest: &'a str) -> &'a str {
        let is_comment = |text: &str| self.format.comment_openers().iter().any(|opener| text.contains(opener));
        match rest.find([',', '}', ']']).filter(|&end| self.depth > 0 && end > 0 && !is_comment(&rest[..end])) {
            Some(end) => {
                self.values.push(range_in(self.text, rest[..end].trim_end()));
                &rest[end..]
            }
            None => self.hide_rest(rest),
        }
    }

    fn hide_rest(&mut self, rest: &'a str) -> &'a str {
        if rest.contains("-----BEGIN") && !rest.contains("-----END") {
            self.open = Open::Until("-----END");
        } else if rest.contains("/*") && !rest.contains("*/") && self.format.comment_openers().contains(&"/*") {
            self.open = Open::Until("*/");
        } else if rest.ends_with('\\') && matches!(self.open, Open::Nothing) {
            self.open = Open::Continued;
        }
        self.values.push(range_in(self.text, rest));
        &rest[rest.len()..]
    }
}

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-' | '.' | '$')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_keys_and_punctuation() {
        let shown = |text, format| crate::mask::replace_parts(text, values(text, format));
        assert_eq!(shown(r#"{"a": "x" "b": [1, y]}"#, Format::Json), r#"{"a": "***" "b": [***, ***]}"#);
        assert_eq!(shown("a: |\n  x: y\nb: c: d # e", Format::Yaml), "a: ***\n  ***\nb: ***");
        assert_eq!(shown("A=\"x\nB=y\"\nQUJD==\nC=z", Format::DOTENV), "A=\"***\n***\n***\nC=***");
        assert_eq!(shown("[a]\nb = x y", Format::Toml), "[a]\nb = ***");
    }
}
