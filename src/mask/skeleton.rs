//! Finds the values of a file that can't be parsed, so that a snippet shows only its keys and punctuation.
//!
//! It goes line by line and forgives everything. What it is not sure of is a value.

use std::ops::Range;

use crate::parse::Format;
use crate::source::strings::range_in;

pub fn values(text: &str, format: Format) -> Vec<Range<usize>> {
    let mut scanner = Scanner { text, format, values: Vec::new(), depth: 0, open: Open::Nothing };
    for line in text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()) {
        scanner.line(line);
    }
    scanner.values
}

/// A value that goes on over the following lines.
#[derive(Clone, Copy)]
enum Open<'a> {
    Nothing,
    /// A quoted string, a comment or a PEM block, with what closes it.
    Until(&'a str),
    /// A YAML block scalar, under a key with this indentation.
    Block(usize),
    /// An HCL heredoc, with the word that stands alone on its last line.
    Heredoc(&'a str),
    /// A `.properties` line that ends in a backslash.
    Continued,
}

struct Scanner<'a> {
    text: &'a str,
    format: Format,
    values: Vec<Range<usize>>,
    /// How many brackets are open.
    depth: usize,
    open: Open<'a>,
}

/// Each method that takes the `rest` of a line gives back what it has not read.
impl<'a> Scanner<'a> {
    fn line(&mut self, whole: &'a str) {
        let line = whole.trim();
        let indent = whole.len() - whole.trim_start().len();

        let was_open = std::mem::replace(&mut self.open, Open::Nothing);
        match was_open {
            Open::Until(closer) if !line.contains(closer) => self.open = was_open,
            Open::Heredoc(closer) if line != closer => {
                self.open = was_open;
                return self.values.push(range_in(self.text, line));
            }
            Open::Block(outer) if indent > outer => self.open = was_open,
            Open::Until(_) | Open::Heredoc(_) | Open::Continued => {}
            Open::Nothing | Open::Block(_) => return self.entries(line, indent),
        }
        self.hide_rest(line);
    }

    fn entries(&mut self, line: &'a str, indent: usize) {
        let mut rest = match self.format {
            Format::Toml | Format::Ini if self.depth == 0 && is_header(line) => return,
            // Quotes nest in HCL, so nothing after a line's first key is sure to be outside of them.
            Format::Hcl => self.hide_rest(self.after_key(line).unwrap_or(line).trim_start()),
            Format::Yaml if line == "---" => return,
            Format::Yaml => line.trim_start_matches("- "),
            Format::Env(_) => line.strip_prefix("export ").unwrap_or(line),
            _ => line,
        };

        let mut may_be_key = true;
        while let Some(first) = rest.trim_start().chars().next() {
            rest = rest.trim_start();
            if may_be_key && let Some(after) = self.after_key(rest) {
                may_be_key = false;
                rest = after;
            } else {
                may_be_key = self.depth > 0 || first == '{';
                rest = self.value_or_bracket(first, rest, indent);
            }
        }
    }

    fn value_or_bracket(&mut self, first: char, rest: &'a str, indent: usize) -> &'a str {
        match first {
            '{' | '[' if !self.format.is_text() => {
                self.depth += 1;
                &rest[1..]
            }
            '}' | ']' if self.depth > 0 => {
                self.depth -= 1;
                &rest[1..]
            }
            ',' if self.depth > 0 => &rest[1..],
            '"' | '\'' => self.quoted(rest),
            '|' | '>' if self.format == Format::Yaml => {
                self.open = Open::Block(indent);
                self.hide_rest(rest)
            }
            _ => self.bare(rest),
        }
    }

    /// Gives what follows the key and its separator, if `rest` starts with those.
    fn after_key(&self, rest: &'a str) -> Option<&'a str> {
        let is_quoted = rest.starts_with('"') && !self.format.is_text();
        let after = if is_quoted { after_name(&rest[1..])?.strip_prefix('"')? } else { after_name(rest)? };
        let after = after.trim_start();

        match self.format {
            Format::Yaml => {
                after.strip_prefix(':').filter(|value| is_quoted || value.is_empty() || value.starts_with(' '))
            }
            Format::Json | Format::Jsonc | Format::Json5 => after.strip_prefix(':'),
            // `QUJD==` is the end of some base64, not a name.
            _ => after.strip_prefix('=').filter(|value| !value.trim_start_matches(['=', '"', '\'']).is_empty()),
        }
    }

    fn quoted(&mut self, rest: &'a str) -> &'a str {
        let is_triple = rest.starts_with(r#"""""#) || rest.starts_with("'''");
        let (quote, inside) = rest.split_at(if is_triple { 3 } else { 1 });

        let Some((end, _)) = inside.match_indices(quote).find(|&(at, _)| !inside[..at].ends_with('\\')) else {
            if is_triple || matches!(self.format, Format::Yaml | Format::Env(_)) {
                self.open = Open::Until(quote);
            }
            return self.hide_rest(inside);
        };

        // With more text right after it, the quote is a part of the value.
        let after = &inside[end + quote.len()..];
        if !after.is_empty() && !after.starts_with([',', '}', ']', ' ']) {
            return self.hide_rest(inside);
        }
        self.values.push(range_in(self.text, &inside[..end]));
        after
    }

    fn bare(&mut self, rest: &'a str) -> &'a str {
        match rest.find([',', '}', ']']) {
            Some(end) if self.depth > 0 && end > 0 && !self.has_comment(&rest[..end]) => {
                self.values.push(range_in(self.text, rest[..end].trim_end()));
                &rest[end..]
            }
            _ => self.hide_rest(rest),
        }
    }

    fn has_comment(&self, text: &str) -> bool {
        self.format.comment_openers().iter().any(|opener| text.contains(opener))
    }

    fn hide_rest(&mut self, rest: &'a str) -> &'a str {
        if self.format == Format::Hcl
            && let Some((_, opener)) = rest.rsplit_once("<<")
        {
            self.open = Open::Heredoc(opener.trim_start_matches('-'));
        } else if rest.contains("-----BEGIN") && !rest.contains("-----END") {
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

fn is_header(line: &str) -> bool {
    line.starts_with('[') && line.ends_with(']') && line.trim_matches(['[', ']']).chars().all(is_in_name)
}

fn after_name(text: &str) -> Option<&str> {
    Some(text.trim_start_matches(is_in_name)).filter(|after| after.len() < text.len())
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
        assert_eq!(shown("a = <<-E\nE=b\n E\nc = {d = 1", Format::Hcl), "a = ***\n***\n ***\nc = ***");
        assert_eq!(shown("[a]\nb = x y", Format::Toml), "[a]\nb = ***");
    }
}
