//! JSON, and its dialects with comments. The tree is built straight from the scanner's tokens.

use jsonc_parser::errors::ParseErrorKind;
use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};

use super::Format;
use super::reader::{MAX_DEPTH, Reader};
use crate::diagnostic::{Checked, Text, phrase, text};
use crate::tree::{Entry, Key, Node, Number, Segment, Value};

pub fn read(reader: &mut Reader<'_>, format: Format) -> Checked<Node> {
    let json5 = format == Format::Json5;
    let options = ScannerOptions {
        allow_single_quoted_strings: json5,
        allow_hexadecimal_numbers: json5,
        allow_unary_plus_numbers: json5,
        allow_bare_decimal_point_numbers: json5,
        allow_non_finite_numbers: json5,
        allow_extended_string_escapes: json5,
    };
    let scanner = Scanner::new(&reader.source.text, &options);
    let bytes = reader.source.text.as_bytes();
    let checks_blanks = format == Format::Json && (!bytes.is_ascii() || memchr::memchr2(0x0b, 0x0c, bytes).is_some());
    let mut builder = Builder { reader, scanner, format, checks_blanks, entries: Vec::new(), items: Vec::new() };
    let root = match builder.next()? {
        // Editors leave such settings files empty, and read them as an empty object.
        None if format == Format::Jsonc && builder.reader.dialect.json.format.is_none() => {
            return Ok(Node::new(Value::Map([].into_iter().collect()), builder.reader.span(0..0)));
        }
        token => builder.node(token, 0)?,
    };
    match builder.next()? {
        None => Ok(root),
        Some(_) => builder.fail("expected the end of the file"),
    }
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

    fn written(&self) -> &'a str {
        &self.reader.source.text[self.scanner.token_start()..self.scanner.token_end()]
    }

    fn next(&mut self) -> Checked<Option<Token<'a>>> {
        loop {
            let previous_end = self.scanner.token_end();
            let token = self.scanner.scan().or_else(|error| match error.kind() {
                ParseErrorKind::String(_) => self.fail("this string isn't closed, or has an escape that JSON lacks"),
                kind => self.fail(phrase(kind.to_string().to_lowercase())),
            })?;
            let blanks = || self.reader.source.text.get(previous_end..self.scanner.token_start()).unwrap_or_default();
            if self.checks_blanks && !blanks().bytes().all(|byte| matches!(byte, b' ' | b'\t' | b'\n' | b'\r')) {
                return self
                    .reader
                    .syntax(previous_end, "JSON allows only spaces, tabs and line ends as white space")
                    .fail();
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

    fn node(&mut self, token: Option<Token<'a>>, depth: usize) -> Checked<Node> {
        let start = self.scanner.token_start();
        let value = match token {
            Some(Token::OpenBrace | Token::OpenBracket) if depth >= MAX_DEPTH => {
                return self.reader.too_deep(start, MAX_DEPTH);
            }
            Some(Token::OpenBrace) => self.object(depth)?,
            Some(Token::OpenBracket) => self.array(depth)?,
            Some(Token::String(text)) => Value::String(text.as_ref().into()),
            Some(Token::Number(text)) => {
                Value::Number(number(text).map_or_else(|| self.fail("this is not a number"), Ok)?)
            }
            Some(Token::Boolean(flag)) => Value::Bool(flag),
            Some(Token::Null) => Value::Null,
            Some(Token::Word(_)) => return self.fail("expected a value; a string needs double quotes"),
            Some(_) => return self.fail("expected a value"),
            None => return self.fail("expected a value, but the file ends"),
        };
        let span = self.reader.span(start..self.scanner.token_end());
        Ok(match value {
            Value::Array(_) | Value::Map(_) => Node::new(value, span),
            _ if !self.reader.dialect.json.is_text => Node::new(value, span),
            Value::String(text) => Node::text(text, span),
            Value::Bool(flag) => Node::text(if flag { "True" } else { "False" }, span),
            Value::Number(_) => Node::text(self.written(), span),
            Value::Null => Node::text("", span),
        })
    }

    /// The first token of a container's next member, or nothing at its end.
    fn member(&mut self, is_first: bool, closer: &Token<'_>) -> Checked<Option<Token<'a>>> {
        let closes = |token: &Token<'_>| std::mem::discriminant(token) == std::mem::discriminant(closer);
        let mut comma = None;
        loop {
            match self.next()? {
                None => return self.fail(text!("expected `{}`, but the file ends", phrase(closer.as_str()))),
                Some(token) if closes(&token) => {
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
            let (problems, index) = (self.reader.problems.len(), self.items.len() - first);
            let item = self.node(Some(token), depth + 1)?;
            self.reader.prefix_paths(problems, || Segment::Index(index));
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
            let (problems, token) = (self.reader.problems.len(), self.next()?);
            let node = self.node(token, depth + 1)?;
            self.reader.prefix_paths(problems, || Segment::Key(key.name.clone()));
            self.entries.push(Entry { key, node });
        }
        Ok(Value::Map(self.reader.map(self.entries.drain(first..))))
    }
}

fn number(text: &str) -> Option<Number> {
    Number::from_decimal(text).or_else(|| {
        let magnitude = text.trim_start_matches(['+', '-']);
        let number = Number::from_prefixed(magnitude).or_else(|| magnitude.parse().ok().map(Number::Float))?;
        let negated = || number.as_whole().map_or(Number::Float(-number.as_f64()), |whole| Number::from_whole(-whole));
        Some(if text.starts_with('-') { negated() } else { number })
    })
}
