//! Reads JSON, JSONC and JSON5. The tree is built straight from the tokens of `jsonc-parser`'s scanner.

use std::mem::discriminant;

use jsonc_parser::errors::ParseErrorKind;
use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};

use super::Format;
use super::reader::{MAX_DEPTH, Reader};
use crate::diagnostic::{Checked, Text, phrase, text};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Number, Segment, Value};

pub fn read(reader: &mut Reader<'_>, format: Format) -> Checked<Node> {
    let scanner = Scanner::new(&reader.source.text, &scanner_options(format));
    let checks_blanks = format == Format::Json && may_have_unusual_blanks(&reader.source.text);
    let mut builder = Builder { reader, scanner, format, checks_blanks, entries: Vec::new(), items: Vec::new() };

    let first = builder.next()?;
    // Editors leave such settings files empty, and read them as an empty object.
    if first.is_none() && format == Format::Jsonc && builder.reader.dialect.json.format.is_none() {
        return Ok(Node::new(Value::Map([].into_iter().collect()), builder.reader.span(0..0)));
    }
    let root = builder.node(first, 0)?;
    match builder.next()? {
        None => Ok(root),
        Some(_) => builder.fail("expected the end of the file"),
    }
}

fn scanner_options(format: Format) -> ScannerOptions {
    let is_json5 = format == Format::Json5;
    ScannerOptions {
        allow_single_quoted_strings: is_json5,
        allow_hexadecimal_numbers: is_json5,
        allow_unary_plus_numbers: is_json5,
        allow_bare_decimal_point_numbers: is_json5,
        allow_non_finite_numbers: is_json5,
        allow_extended_string_escapes: is_json5,
    }
}

/// The scanner takes a vertical tab, a form feed and Unicode's blanks for white space, and JSON doesn't.
fn may_have_unusual_blanks(text: &str) -> bool {
    !text.is_ascii() || memchr::memchr2(b'\x0b', b'\x0c', text.as_bytes()).is_some()
}

struct Builder<'r, 'a> {
    reader: &'r mut Reader<'a>,
    scanner: Scanner<'a>,
    format: Format,
    /// The text may hold white space that the scanner takes and JSON doesn't.
    checks_blanks: bool,
    /// The children of all open containers, so that each container is allocated once, at its size.
    entries: Vec<Entry>,
    items: Vec<Node>,
}

impl<'a> Builder<'_, 'a> {
    fn fail<T>(&self, message: impl Into<Text>) -> Checked<T> {
        self.reader.syntax(self.scanner.token_start(), message).fail()
    }

    /// The current token as it is spelled.
    fn written(&self) -> &'a str {
        &self.reader.source.text[self.scanner.token_start()..self.scanner.token_end()]
    }

    /// Refuses white space that JSON doesn't have, between the previous token and the current one.
    fn check_blanks(&self, previous_end: usize) -> Checked<()> {
        let blanks = self.reader.source.text.get(previous_end..self.scanner.token_start()).unwrap_or_default();
        if blanks.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r')) {
            return Ok(());
        }
        self.reader.syntax(previous_end, "JSON allows only spaces, tabs and line ends as white space").fail()
    }

    /// Gives the next token that is no comment, or `None` at the end of the file.
    fn next(&mut self) -> Checked<Option<Token<'a>>> {
        loop {
            let previous_end = self.scanner.token_end();
            let token = self.scanner.scan().or_else(|error| match error.kind() {
                ParseErrorKind::String(_) => self.fail("this string isn't closed, or has an escape that JSON lacks"),
                kind => self.fail(phrase(kind.to_string().to_lowercase())),
            })?;
            if self.checks_blanks {
                self.check_blanks(previous_end)?;
            }
            match token {
                Some(Token::CommentLine(_) | Token::CommentBlock(_)) if self.format == Format::Json => {
                    let finding = self.reader.syntax(self.scanner.token_start(), "JSON has no comments");
                    return finding.help("remove it, or name the file `.jsonc` if its loader allows comments").fail();
                }
                Some(Token::CommentLine(_) | Token::CommentBlock(_)) => {}
                Some(Token::String(_))
                    if self.format != Format::Json5 && self.written().bytes().any(|byte| byte < b' ') =>
                {
                    return self
                        .fail("this string holds a raw line end or control character; is its closing quote missing?");
                }
                token => return Ok(token),
            }
        }
    }

    /// Reads the value that `token` starts.
    fn node(&mut self, token: Option<Token<'a>>, depth: usize) -> Checked<Node> {
        let start = self.scanner.token_start();
        let value = match token {
            Some(Token::OpenBrace | Token::OpenBracket) if depth >= MAX_DEPTH => {
                return self.reader.too_deep(start, MAX_DEPTH);
            }
            Some(Token::OpenBrace) => self.object(depth)?,
            Some(Token::OpenBracket) => self.array(depth)?,
            Some(Token::String(text)) => Value::String(text.as_ref().into()),
            Some(Token::Number(text)) => match number(text) {
                Some(number) => Value::Number(number),
                None => return self.fail("this is not a number"),
            },
            Some(Token::Boolean(flag)) => Value::Bool(flag),
            Some(Token::Null) => Value::Null,
            Some(Token::Word(_)) => return self.fail("expected a value; a string needs double quotes"),
            Some(_) => return self.fail("expected a value"),
            None => return self.fail("expected a value, but the file ends"),
        };
        let span = self.reader.span(start..self.scanner.token_end());
        Ok(if self.reader.dialect.json.is_text { self.as_text(value, span) } else { Node::new(value, span) })
    }

    /// Turns the scalar that was just read into untyped text, as .NET does.
    fn as_text(&self, value: Value, span: Span) -> Node {
        match value {
            Value::Array(_) | Value::Map(_) => Node::new(value, span),
            Value::String(text) => Node::text(text, span),
            Value::Bool(flag) => Node::text(if flag { "True" } else { "False" }, span),
            Value::Number(_) => Node::text(self.written(), span),
            Value::Null if self.reader.dialect.json.keeps_null => Node::new(value, span),
            Value::Null => Node::text("", span),
        }
    }

    /// Reads past a comma to the first token of a container's next member. Returns `None` at the container's end.
    fn member(&mut self, is_first: bool, closer: &Token<'_>) -> Checked<Option<Token<'a>>> {
        let mut comma = None;
        loop {
            match self.next()? {
                None => return self.fail(text!("expected `{}`, but the file ends", phrase(closer.as_str()))),
                Some(token) if discriminant(&token) == discriminant(closer) => {
                    return match comma {
                        Some(at) if self.format == Format::Json => {
                            self.reader.syntax(at, "JSON allows no comma after the last member").fail()
                        }
                        _ => Ok(None),
                    };
                }
                Some(token) if is_first || comma.is_some() => return Ok(Some(token)),
                Some(Token::Comma) => comma = Some(self.scanner.token_start()),
                Some(_) => return self.fail(text!("expected `,` or `{}`", phrase(closer.as_str()))),
            }
        }
    }

    fn array(&mut self, depth: usize) -> Checked<Value> {
        let first = self.items.len();
        while let Some(token) = self.member(self.items.len() == first, &Token::CloseBracket)? {
            let index = self.items.len() - first;
            let earlier_problems = self.reader.problems.len();
            let item = self.node(Some(token), depth + 1)?;
            self.reader.prefix_paths(earlier_problems, || Segment::Index(index));
            self.items.push(item);
        }
        Ok(Value::Array(self.items.drain(first..).collect()))
    }

    fn object(&mut self, depth: usize) -> Checked<Value> {
        let first = self.entries.len();
        while let Some(token) = self.member(self.entries.len() == first, &Token::CloseBrace)? {
            let span = self.reader.span(self.scanner.token_start()..self.scanner.token_end());
            let key = match token {
                Token::String(name) => Key::new(name.as_ref(), span),
                Token::Word(_) | Token::Boolean(_) | Token::Null if self.format == Format::Json5 => {
                    Key::new(self.written(), span)
                }
                _ => return self.fail("expected a key in double quotes"),
            };
            if !matches!(self.next()?, Some(Token::Colon)) {
                return self.fail("expected `:` after the key");
            }

            let earlier_problems = self.reader.problems.len();
            let token = self.next()?;
            let node = self.node(token, depth + 1)?;
            self.reader.prefix_paths(earlier_problems, || Segment::Key(key.name.clone()));
            self.entries.push(Entry { key, node });
        }
        Ok(Value::Map(self.reader.map(self.entries.drain(first..))))
    }
}

fn number(text: &str) -> Option<Number> {
    Number::from_decimal(text).or_else(|| json5_number(text))
}

/// Reads a hexadecimal number, `Infinity` or `NaN`, each of which may have a sign.
fn json5_number(text: &str) -> Option<Number> {
    let unsigned = text.trim_start_matches(['+', '-']);
    let magnitude = Number::from_prefixed(unsigned).or_else(|| unsigned.parse().ok().map(Number::Float))?;
    if !text.starts_with('-') {
        return Some(magnitude);
    }
    Some(match magnitude.as_whole() {
        Some(whole) => Number::from_whole(-whole),
        None => Number::Float(-magnitude.as_f64()),
    })
}
