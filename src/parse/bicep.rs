//! Reads the literals of a Bicep file or of its parameter file. Nothing is evaluated.
//!
//! The tree is shaped like an ARM template: `parameters`, each with its `defaultValue` and `type`, and `resources`. A
//! name stands for the literal of its `var`, or else becomes the text `${name}`. Any other expression becomes an array of
//! the objects and arrays that it is made of, so `concat(a, b)` still shows the items of both.

use foldhash::HashMap;

use super::reader::Reader;
use crate::diagnostic::Checked;
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Value};

/// Brackets are nested no deeper, and neither is a tree in which names have been replaced.
const MOST_LEVELS: usize = 48;
/// A `var` may name others many times over, so replacing stops after this many values.
const MOST_VALUES: usize = 100_000;

pub fn read(reader: &mut Reader<'_>) -> Checked<Node> {
    let source = reader.source;
    let mut parser = Parser { reader, rest: &source.text };
    let mut parameters = Vec::new();
    let mut resources = Vec::new();
    let mut names = Names { literals: HashMap::default(), allowance: MOST_VALUES };

    let mut is_secure = false;
    while parser.skip_separators() {
        if parser.rest.starts_with('@') {
            is_secure |= parser.rest.starts_with("@secure") || parser.rest.starts_with("@sys.secure");
            parser.discard()?;
            continue;
        }
        let keyword = parser.word();
        let Some(entry) = parser.declaration()? else { continue };
        match keyword {
            "param" => parameters.push(parameter(entry, is_secure)),
            "resource" | "module" => resources.push(entry),
            _ => {
                parser.reader.shadowed.push(entry.node.clone());
                if keyword == "var" {
                    names.literals.insert(format!("${{{}}}", entry.key.name), entry.node);
                }
            }
        }
        is_secure = false;
    }

    let start = source.span(0..0);
    let section = |name: &str, entries| Entry { key: Key::new(name, start), node: Node::map(entries, start) };
    let root = Node::map([section("parameters", parameters), section("resources", resources)], start);
    Ok(names.replace_in(&root, 0))
}

fn parameter(Entry { key, node }: Entry, is_secure: bool) -> Entry {
    let nowhere = key.span.part(0..0);
    let mut keys = vec![Entry { key: Key::new("defaultValue", nowhere), node }];
    if is_secure {
        keys.push(Entry { key: Key::new("type", nowhere), node: Node::text("secureString", nowhere) });
    }
    Entry { key, node: Node::map(keys, nowhere) }
}

/// The `var`s of one file, by the text that stands for each name.
struct Names {
    literals: HashMap<String, Node>,
    allowance: usize,
}

impl Names {
    /// An image often starts with a `var` for its registry. No other text is joined, as its parts may be secret.
    fn image(&self, image: Node) -> Node {
        let Some((name, rest)) = image.as_str().and_then(|text| text.split_once('}')) else { return image };
        match self.literals.get(&format!("{name}}}")).and_then(Node::as_str) {
            Some(start) if start.contains('/') => Node::text(format!("{start}{rest}"), image.span),
            _ => image,
        }
    }

    fn replace_in(&mut self, node: &Node, level: usize) -> Node {
        if level > MOST_LEVELS || self.allowance == 0 {
            return Node::provided(node.span);
        }
        self.allowance -= 1;
        let value = match &node.value {
            Value::Array(items) => Value::Array(items.iter().map(|item| self.replace_in(item, level + 1)).collect()),
            Value::Map(map) => {
                let mut entries = Vec::new();
                for Entry { key, node } in map.entries() {
                    let node = self.replace_in(node, level + 1);
                    entries.push(Entry {
                        key: key.clone(),
                        node: if key.name == "image" { self.image(node) } else { node },
                    });
                }
                Value::Map(entries.into_iter().collect())
            }
            _ => {
                let literal = node.as_str().and_then(|text| self.literals.get(text)).cloned();
                return literal.map_or(node.clone(), |literal| self.replace_in(&literal, level + 1));
            }
        };
        Node::new(value, node.span)
    }
}

struct Parser<'p, 'a> {
    reader: &'p mut Reader<'a>,
    rest: &'a str,
}

impl<'a> Parser<'_, 'a> {
    /// Reads what follows a statement's keyword, if that is a name.
    fn declaration(&mut self) -> Checked<Option<Entry>> {
        self.skip_blanks();
        let name = self.word();
        if name.is_empty() {
            self.discard()?;
            return Ok(None);
        }
        let key = Key::new(name, self.reader.span_of(name));
        // The type comes between the name and the value.
        while !self.is_at_end_of_expression() && !self.take("=") {
            let part = self.operand(0)?;
            self.reader.shadowed.extend(part);
        }
        Ok(Some(Entry { key, node: self.expression(0)? }))
    }

    fn discard(&mut self) -> Checked<()> {
        if self.rest.starts_with([')', ']', '}']) {
            return self.reader.syntax_at(self.rest, "this bracket closes nothing").fail();
        }
        let node = self.expression(0)?;
        self.reader.shadowed.push(node);
        Ok(())
    }

    fn expression(&mut self, level: usize) -> Checked<Node> {
        self.skip_blanks();
        let start = self.offset();
        let mut end = start;
        let mut parts = Vec::new();
        let mut count = 0;
        let mut is_member = false;
        while !self.is_at_end_of_expression() {
            let follows_dot = std::mem::replace(&mut is_member, self.rest.starts_with('.'));
            let part = self.operand(level)?;
            if !follows_dot {
                parts.extend(part);
            }
            count += 1;
            end = self.offset();
        }
        if count == 1
            && let Some(only) = parts.pop()
        {
            return Ok(only);
        }
        Ok(self.computed(parts, self.reader.span(start..end)))
    }

    /// Keeps the parts that may be or name a container. The other literals are no values of their own.
    fn computed(&mut self, mut parts: Vec<Node>, span: Span) -> Node {
        self.reader.shadowed.extend(parts.extract_if(.., |part| !part.is_container() && part.form != Form::Bare));
        Node::new(Value::Array(parts.into()), span)
    }

    /// Reads a literal, a name or a pair of brackets. It passes over an operator, and gives nothing for that.
    fn operand(&mut self, level: usize) -> Checked<Option<Node>> {
        let start = self.offset();
        if level > MOST_LEVELS {
            return self.reader.too_deep(start, MOST_LEVELS);
        }
        let value = if self.rest.starts_with('\'') {
            Value::String(self.string(level)?.into())
        } else if self.take("{") {
            Value::Map(self.members(level + 1)?.into_iter().collect())
        } else if self.take("[") {
            Value::Array(self.items("]", level + 1)?.into())
        } else if self.take("(") {
            let arguments = self.items(")", level + 1)?;
            self.computed(arguments, self.reader.span(start..start)).value
        } else {
            return Ok(self.word_or_operator());
        };
        Ok(Some(Node::new(value, self.reader.span(start..self.offset()))))
    }

    fn word_or_operator(&mut self) -> Option<Node> {
        let word = self.word();
        let span = self.reader.span_of(word);
        if word.is_empty() {
            let mut characters = self.rest.chars();
            characters.next();
            self.rest = characters.as_str();
            return None;
        }
        if word == "true" || word == "false" || word.starts_with(|c: char| c.is_ascii_digit()) {
            return Some(Node::text(word, span));
        }
        Some(Node { form: Form::Bare, ..Node::text(format!("${{{word}}}"), span) })
    }

    fn items(&mut self, closer: &str, level: usize) -> Checked<Vec<Node>> {
        let mut items = Vec::new();
        while !self.closes(closer)? {
            items.push(self.expression(level)?);
        }
        Ok(items)
    }

    fn members(&mut self, level: usize) -> Checked<Vec<Entry>> {
        let mut entries = Vec::new();
        while !self.closes("}")? {
            let start = self.offset();
            let name = if self.rest.starts_with('\'') { self.string(level)? } else { self.word().to_owned() };
            let key = Key::new(name, self.reader.span(start..self.offset()));
            // A spread or a nested resource has no colon. It is kept under its first word.
            self.skip_blanks();
            self.take(":");
            entries.push(Entry { key, node: self.expression(level)? });
        }
        Ok(entries)
    }

    fn closes(&mut self, closer: &str) -> Checked<bool> {
        let has_more = self.skip_separators();
        if self.take(closer) {
            return Ok(true);
        }
        if !has_more || self.rest.starts_with([')', ']', '}']) {
            return self.reader.syntax_at(self.rest, "a bracket is not closed before here").fail();
        }
        Ok(false)
    }

    /// Reads a string, and leaves each `${…}` in it as it is written.
    fn string(&mut self, level: usize) -> Checked<String> {
        let opening = self.rest;
        if let Some((text, rest)) = opening.strip_prefix("'''").and_then(|rest| rest.split_once("'''")) {
            self.rest = rest;
            return Ok(text.trim_start_matches(['\r', '\n']).to_owned());
        }
        self.take("'");
        let mut text = String::new();
        loop {
            let before = self.rest;
            if self.take("${") {
                self.items("}", level + 1)?;
                text.push_str(&before[..before.len() - self.rest.len()]);
                continue;
            }
            let mut characters = before.chars();
            let character = match characters.next() {
                None | Some('\n') => return self.reader.syntax_at(opening, "this string is never closed").fail(),
                Some('\'') => None,
                Some('\\') => characters.next().map(unescaped),
                other => other,
            };
            self.rest = characters.as_str();
            let Some(character) = character else { return Ok(text) };
            text.push(character);
        }
    }

    /// A line's end ends an expression, unless the next line goes on with a condition's branch.
    fn is_at_end_of_expression(&mut self) -> bool {
        self.skip_blanks();
        if self.rest.starts_with('\n') && self.rest.trim_start().starts_with(['?', ':']) {
            self.rest = self.rest.trim_start();
        }
        self.rest.is_empty() || self.rest.starts_with(['\n', ',', ')', ']', '}'])
    }

    /// Tells whether any text is left.
    fn skip_separators(&mut self) -> bool {
        self.skip_blanks();
        while self.take("\n") || self.take(",") {
            self.skip_blanks();
        }
        !self.rest.is_empty()
    }

    /// Passes over blanks and comments, up to the end of the line.
    fn skip_blanks(&mut self) {
        loop {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\r']);
            let end = if self.rest.starts_with("//") || self.rest.starts_with('#') {
                self.rest.find('\n')
            } else if self.rest.starts_with("/*") {
                self.rest.find("*/").map(|at| at + 2)
            } else {
                return;
            };
            self.rest = &self.rest[end.unwrap_or(self.rest.len())..];
        }
    }

    fn word(&mut self) -> &'a str {
        let length = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let (word, rest) = self.rest.split_at(length);
        self.rest = rest;
        word
    }

    fn take(&mut self, start: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(start) else { return false };
        self.rest = rest;
        true
    }

    fn offset(&self) -> usize {
        self.reader.source.text.len() - self.rest.len()
    }
}

fn unescaped(letter: char) -> char {
    match letter {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        other => other,
    }
}
