//! Fills in a manifest that is a Handlebars template, as NAIS's deploy does with its `--vars` file and its `--var`.
//!
//! It has variables, comments, `if`, `unless`, `with` and `each`, by the Handlebars guide. The filled text is parsed, and
//! each node is then moved back to where it comes from: the template, or the variable that it is made of.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::diagnostic::{Checked, Code, Finding, Severity};
use crate::input::Notes;
use crate::input::interpolate::{MAX_GROWTH, MAX_NESTING};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::MANIFEST;
use crate::platform::descriptor::reading::unknown;
use crate::source::{Home, Span};
use crate::tree::{Entry, Form, Key, Node, Value};

/// One template fills in no more marks than this, however its loops nest.
const MOST_STEPS: usize = 100_000;

/// Stands in the filled text for a value that only the deploy knows.
const STAND_IN: &str = "cfglint-unknown";

/// A piece of a template, by its place in the template's text.
enum Piece<'t> {
    Text(Range<usize>),
    Variable { path: &'t str, is_escaped: bool, mark: Range<usize> },
    Block(Section<'t>),
}

/// A helper such as `{{#each hosts as |host|}}`, with all up to its end.
struct Section<'t> {
    helper: &'t str,
    path: &'t str,
    /// The names for the item and its key.
    names: Vec<&'t str>,
    mark: Range<usize>,
    body: Vec<Piece<'t>>,
    otherwise: Vec<Piece<'t>>,
}

/// The objects of a template. `variables` is a map, in which a provided value is one that only the deploy knows.
pub fn objects(store: &Store, template: &Document, variables: &Node, notes: &mut Notes) -> Checked<Vec<Node>> {
    let mut parser = Parser { template, position: 0 };
    let (pieces, end) = parser.pieces(0)?;
    if let Some(end) = end {
        return refuse(template, end.range, "this ends a block that was never opened").fail();
    }

    let scope = Scope { value: variables.clone(), key: None, names: Vec::new() };
    let mut output = Output {
        template,
        text: String::new(),
        stretches: Vec::new(),
        scopes: vec![scope],
        unset: BTreeSet::new(),
        steps: 0,
    };
    output.write(&pieces)?;
    for &(start, end) in &output.unset {
        let message = "nothing sets this variable, so nothing is written in its place";
        let finding = Finding::new(Code::UndefinedVariable, template.source.span(start..end), message);
        notes.report(
            finding.severity(Severity::Warning).help("set it in the file of variables, or list it under `parameters`"),
        );
    }

    let filled = store.parse_bytes(
        String::new(),
        Home::Stream,
        Ok(output.text.clone().into_bytes()),
        Format::Yaml,
        Role::Manifest,
    );
    if let Some(fault) = filled.problems.first().filter(|fault| filled.broken && fault.is_error()) {
        let start = output.in_template(fault.at.span.range()).start as usize;
        return refuse(template, start..start, "once its variables are filled in, this is not YAML").fail();
    }
    Ok(filled.roots.iter().map(|root| output.moved_back(root, notes)).collect())
}

fn refuse(template: &Document, range: Range<usize>, message: &'static str) -> Finding {
    MANIFEST.refuse(template.source.span(range), message).blocking()
}

struct Parser<'t> {
    template: &'t Document,
    position: usize,
}

/// One `{{…}}`.
struct Mark<'t> {
    inside: &'t str,
    is_escaped: bool,
    range: Range<usize>,
}

impl<'t> Parser<'t> {
    /// The pieces up to the next `else` or end of a block, and that mark.
    fn pieces(&mut self, depth: usize) -> Checked<(Vec<Piece<'t>>, Option<Mark<'t>>)> {
        let mut pieces = Vec::new();
        while let Some(mark) = self.next_mark(&mut pieces)? {
            if mark.inside == "else" || mark.inside.starts_with('/') {
                return Ok((pieces, Some(mark)));
            }
            if mark.inside.starts_with('#') && depth < MAX_NESTING {
                pieces.push(Piece::Block(self.section(mark, depth)?));
            } else if mark.inside.starts_with('!') {
                continue;
            } else if mark.inside.contains([' ', '#', '^', '>', '(']) {
                return self.not_known(mark.range).fail();
            } else {
                pieces.push(Piece::Variable { path: mark.inside, is_escaped: mark.is_escaped, mark: mark.range });
            }
        }
        Ok((pieces, None))
    }

    fn not_known(&self, mark: Range<usize>) -> Finding {
        refuse(self.template, mark, "cfglint can't evaluate this part of the template")
            .help("fill it in, and name the result under `kubernetes`")
    }

    fn section(&mut self, mark: Mark<'t>, depth: usize) -> Checked<Section<'t>> {
        let words = Vec::from_iter(mark.inside[1..].split([' ', '|']).filter(|word| !word.is_empty()));
        let (helper, path, names) = match words[..] {
            [helper @ ("if" | "unless" | "with" | "each"), path] => (helper, path, Vec::new()),
            [helper @ ("with" | "each"), path, "as", ref names @ ..] => (helper, path, names.to_vec()),
            _ => return self.not_known(mark.range).fail(),
        };

        let (body, mut end) = self.pieces(depth + 1)?;
        let mut otherwise = Vec::new();
        if end.as_ref().is_some_and(|end| end.inside == "else") {
            (otherwise, end) = self.pieces(depth + 1)?;
        }
        if end.and_then(|end| end.inside.strip_prefix('/')).map(str::trim) != Some(helper) {
            return refuse(self.template, mark.range, "this block is never closed").fail();
        }
        Ok(Section { helper, path, names, mark: mark.range, body, otherwise })
    }

    /// Adds the text before the next mark to `pieces`, and steps over that mark.
    fn next_mark(&mut self, pieces: &mut Vec<Piece<'t>>) -> Checked<Option<Mark<'t>>> {
        let text: &'t str = &self.template.source.text;
        let Some(start) = text[self.position..].find("{{").map(|at| self.position + at) else {
            pieces.push(Piece::Text(self.position..text.len()));
            self.position = text.len();
            return Ok(None);
        };
        let (opener, closer) = [("{{!--", "--}}"), ("{{{", "}}}")]
            .into_iter()
            .find(|(opener, _)| text[start..].starts_with(opener))
            .unwrap_or(("{{", "}}"));
        let Some(length) = text[start + opener.len()..].find(closer) else {
            return refuse(self.template, start..start + 2, "this mark is never closed").fail();
        };
        let end = start + opener.len() + length + closer.len();
        let written = &text[start + opener.len()..end - closer.len()];
        let inside = if opener == "{{!--" { "!" } else { written.trim_matches('~').trim() };

        // A block's mark that is alone on its line takes the line with it, and a `~` takes the blanks beside it.
        let mut before = &text[self.position..start];
        let mut after = &text[end..];
        let line_start = text[..start].trim_end_matches([' ', '\t']);
        let line_end = after.trim_start_matches([' ', '\t', '\r']);
        let is_alone = (line_start.is_empty() || line_start.ends_with('\n'))
            && (line_end.is_empty() || line_end.starts_with('\n'));
        if is_alone && (inside.starts_with(['#', '/', '!']) || inside == "else") {
            before = before.trim_end_matches([' ', '\t']);
            after = line_end.strip_prefix('\n').unwrap_or(line_end);
        }
        if written.starts_with('~') {
            before = before.trim_end();
        }
        if written.ends_with('~') {
            after = after.trim_start();
        }
        pieces.push(Piece::Text(self.position..self.position + before.len()));
        self.position = text.len() - after.len();
        Ok(Some(Mark { inside, is_escaped: opener == "{{", range: start..end }))
    }
}

/// What `this` is inside one block.
struct Scope<'t> {
    value: Node,
    /// The item's key or index, in `each`.
    key: Option<Node>,
    names: Vec<&'t str>,
}

/// A stretch of the filled text, and what it comes from.
struct Stretch {
    filled: Range<usize>,
    written: Range<usize>,
    /// The variable's value, if it is one.
    value: Option<Node>,
}

struct Output<'t> {
    template: &'t Document,
    text: String,
    stretches: Vec<Stretch>,
    scopes: Vec<Scope<'t>>,
    /// Where each mark starts and ends whose variable is not set.
    unset: BTreeSet<(usize, usize)>,
    steps: usize,
}

impl<'t> Output<'t> {
    fn write(&mut self, pieces: &[Piece<'t>]) -> Checked<()> {
        for piece in pieces {
            self.steps += 1;
            if self.steps > MOST_STEPS || self.text.len() > self.template.source.text.len() + MAX_GROWTH {
                return refuse(self.template, 0..0, "this template grows too large as it is filled in").fail();
            }
            match piece {
                Piece::Text(range) => self.push(&self.template.source.text[range.clone()], range.clone(), None),
                Piece::Variable { path, is_escaped, mark } => self.write_variable(path, *is_escaped, mark.clone()),
                Piece::Block(section) => self.write_section(section)?,
            }
        }
        Ok(())
    }

    fn push(&mut self, text: &str, written: Range<usize>, value: Option<Node>) {
        let start = self.text.len();
        self.text.push_str(text);
        if !text.is_empty() {
            self.stretches.push(Stretch { filled: start..self.text.len(), written, value });
        }
    }

    /// A variable that is not set writes nothing.
    fn write_variable(&mut self, path: &str, is_escaped: bool, mark: Range<usize>) {
        let Some(value) = self.look_up(path).filter(|value| !is_unset(value)) else {
            self.unset.insert((mark.start, mark.end));
            return;
        };
        let mut text = value.value.to_text().map_or(STAND_IN.to_owned(), String::from);
        if is_escaped {
            for (character, entity) in [("&", "&amp;"), ("'", "&apos;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")]
            {
                text = text.replace(character, entity);
            }
        }
        self.push(&text, mark, Some(value));
    }

    fn write_section(&mut self, section: &Section<'t>) -> Checked<()> {
        let value = self.look_up(section.path).unwrap_or(Node::new(Value::Null, self.template.start()));
        if value.form == Form::Provided {
            return refuse(
                self.template,
                section.mark.clone(),
                "this block depends on a value that only the deploy knows",
            )
            .fail();
        }
        let is_true = match &value.value {
            Value::Null => false,
            Value::Bool(flag) => *flag,
            Value::Number(number) => number.as_f64() != 0.0,
            Value::String(text) => !text.is_empty(),
            Value::Array(_) | Value::Map(_) => value.children().next().is_some(),
        };
        if is_true == (section.helper == "unless") {
            return self.write(&section.otherwise);
        }

        let mut items = Vec::new();
        match section.helper {
            "with" => items.push((None, value)),
            "each" => {
                let indexed = value.items().iter().enumerate();
                items
                    .extend(indexed.map(|(index, item)| {
                        (Some(Node::text(index.to_string(), item.span.part(0..0))), item.clone())
                    }));
                items.extend(
                    value
                        .entries()
                        .iter()
                        .map(|entry| (Some(Node::text(entry.key.name.clone(), entry.key.span)), entry.node.clone())),
                );
            }
            _ => return self.write(&section.body),
        }
        for (key, value) in items {
            self.scopes.push(Scope { value, key, names: section.names.clone() });
            self.write(&section.body)?;
            self.scopes.pop();
        }
        Ok(())
    }

    /// NAIS's Handlebars also looks in the blocks around one that lacks the name.
    fn look_up(&self, path: &str) -> Option<Node> {
        let (scopes, path) = match path.strip_prefix("@root.") {
            Some(path) => (&self.scopes[..1], path),
            None => {
                let own = path.trim_start_matches("../");
                let levels = (path.len() - own.len()) / "../".len();
                (&self.scopes[..self.scopes.len().checked_sub(levels)?], own)
            }
        };
        let keys = Vec::from_iter(
            path.split(['.', '/']).filter(|key| !key.is_empty()).map(|key| key.trim_matches(['[', ']'])),
        );
        let innermost = scopes.last()?;
        match keys[..] {
            [] => Some(innermost.value.clone()),
            ["@key" | "@index"] => innermost.key.clone(),
            ["this", ref rest @ ..] => innermost.value.dig(rest).cloned(),
            [first, ref rest @ ..] => {
                scopes.iter().rev().find_map(|scope| match scope.names.iter().position(|name| *name == first) {
                    Some(0) => scope.value.dig(rest).cloned(),
                    Some(_) => scope.key.clone(),
                    None => scope.value.dig(&keys).cloned(),
                })
            }
        }
    }

    fn stretches_in(&self, filled: &Range<usize>) -> &[Stretch] {
        let first = self.stretches.partition_point(|stretch| stretch.filled.end <= filled.start);
        let count =
            self.stretches[first..].partition_point(|stretch| stretch.filled.start < filled.end.max(filled.start + 1));
        &self.stretches[first..first + count]
    }

    /// The part of the template that a part of the filled text was made from.
    fn in_template(&self, filled: Range<usize>) -> Span {
        let stretches = self.stretches_in(&filled);
        let (Some(first), Some(last)) = (stretches.first(), stretches.last()) else { return self.template.start() };
        let start = first.written.start + if first.value.is_some() { 0 } else { filled.start - first.filled.start };
        let end = last.written.end - if last.value.is_some() { 0 } else { last.filled.end.saturating_sub(filled.end) };
        self.template.source.span(start..end.max(start))
    }

    /// The place of a key or a string. One that is just a variable's text is that variable's.
    fn place_of(&self, text: &str, filled: Span, notes: &mut Notes) -> Span {
        let used =
            Vec::from_iter(self.stretches_in(&filled.range()).iter().filter_map(|stretch| stretch.value.as_ref()));
        if let [only] = used[..]
            && only.value.to_text().is_some_and(|own| own == text)
            && !only.span.is_empty()
        {
            return only.span;
        }
        let span = self.in_template(filled.range());
        for value in used {
            notes.secrets.flow(value, span, Some(&text.into()));
            notes.derived.insert(span);
        }
        span
    }

    fn moved_back(&self, node: &Node, notes: &mut Notes) -> Node {
        let span = match (node.as_str(), node.value.to_text()) {
            (Some(text), _) => self.place_of(text, node.span, notes),
            // Quotes in the template would make a number a string, so that is the place to edit.
            (None, Some(_)) => self.place_of("", node.span, notes),
            (None, None) => self.in_template(node.span.range()),
        };
        let value = match &node.value {
            Value::Array(items) => Value::Array(items.iter().map(|item| self.moved_back(item, notes)).collect()),
            Value::Map(map) => {
                let mut entries = Vec::new();
                for Entry { key, node } in map.entries() {
                    let key = Key::new(key.name.clone(), self.place_of(&key.name, key.span, notes));
                    entries.push(Entry { key, node: self.moved_back(node, notes) });
                }
                Value::Map(entries.into_iter().collect())
            }
            Value::String(text) if text.contains(STAND_IN) => return unknown(text, span),
            scalar => scalar.clone(),
        };
        Node { value, span, form: node.form }
    }
}

fn is_unset(value: &Node) -> bool {
    value.is_null() && value.form != Form::Provided
}
