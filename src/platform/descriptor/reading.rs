//! What all descriptors' evaluators share: loading files, values that are not known, joining texts, and limits.
//!
//! A value that only the deploy knows is a text with a description of it between two `UNKNOWN` marks. It can so be
//! joined like any other text, and `diff` sees when what it is made of changes.

use ecow::{EcoString, eco_format};
use foldhash::HashMap;

use crate::diagnostic::{Checked, OriginKind, phrase};
use crate::input::interpolate::{MAX_GROWTH, MAX_TOTAL_GROWTH, UNKNOWN};
use crate::input::{FileRef, Notes, Reference, Variable};
use crate::parse::{Format, Role, Store, is_base_60, older_meaning, words};
use crate::platform::MANIFEST;
use crate::platform::shape::files;
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Value};

/// One deploy evaluates no more values than this, however they refer to each other.
const MOST_STEPS: usize = 500_000;
/// References are followed no deeper than this, which also ends a cycle.
const MOST_DEPTH: usize = 48;

/// The version of YAML that a platform's parser follows. In 1.1 a bare `yes` is a bool.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Yaml {
    V1_1,
    V1_2,
}

/// The evaluation of one deploy, while it goes on.
pub struct Reading<'a> {
    pub store: &'a Store,
    /// What concerns the component that is being read.
    pub notes: Notes,
    /// What concerns all components.
    pub shared: Notes,
    /// A file is a template with conditions or loops, all of whose branches have been read.
    pub is_approximate: bool,
    /// A file is a template, whose marks are spelt `((name))` in its tree.
    pub has_template: bool,
    tags: HashMap<Span, EcoString>,
    steps: usize,
    depth: usize,
    joined_bytes: usize,
}

/// A value that is set, but not known here. `description` is compared, and never shown.
pub fn unknown(description: &str, span: Span) -> Node {
    Node::text(eco_format!("{UNKNOWN}{}{UNKNOWN}", description.replace(UNKNOWN, " ")), span)
}

/// Whether any part of a value is not known here. It may then stand for a map or a list too.
pub fn is_unknown(value: &Node) -> bool {
    value.as_str().is_some_and(|text| text.contains(UNKNOWN))
}

/// A text, if all of it is known.
pub fn known(value: &Node) -> Option<&str> {
    value.as_str().filter(|text| !text.contains(UNKNOWN))
}

/// An image's name, with a placeholder for each part that is not known.
pub fn image_name(value: &Node) -> Option<String> {
    let known_parts = Vec::from_iter(value.as_str()?.split(UNKNOWN).step_by(2));
    Some(known_parts.join("$IMAGE"))
}

/// The entries of the map under `key`, which may be left out.
pub fn entries_at<'n>(node: &'n Node, key: &str) -> Checked<&'n [Entry]> {
    node.get(key).filter(|value| !value.is_null()).map_or(Ok(&[]), |map| MANIFEST.map(map))
}

impl<'a> Reading<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            notes: Notes::default(),
            shared: Notes::default(),
            is_approximate: false,
            has_template: false,
            tags: HashMap::default(),
            steps: 0,
            depth: 0,
            joined_bytes: 0,
        }
    }

    /// The root of a file. Returns `None` if it can't be read, which is then reported.
    pub fn load(&mut self, file: &FileRef) -> Option<Node> {
        self.load_as(file, files::format_of(self.store, &file.path))
    }

    /// An empty root in a template that is yet to be filled in. Returns `None` if there is no text, which is reported.
    pub fn load_text(&mut self, file: &FileRef) -> Option<Node> {
        let document = files::load(self.store, &file.path);
        if document.source.text.is_empty() {
            return self.load(file);
        }
        self.shared.files.push(file.path.clone());
        Some(Node::map([], document.start()))
    }

    pub fn load_as(&mut self, file: &FileRef, format: Format) -> Option<Node> {
        let document = self.shared.load(self.store, file, format, Role::Manifest)?;
        if matches!(format, Format::Template(_)) {
            self.has_template = true;
            // The reader keeps each line of nothing but marks as an empty text.
            let mut marks = document.shadowed.iter().filter(|node| node.form == Form::Text);
            self.is_approximate |= marks.any(|mark| may_change_lines(document.source.slice(mark.span)));
        }
        self.tags.extend(document.tags.iter().map(|(span, tag)| (*span, tag.into())));
        Some(document.roots.first().cloned().unwrap_or(Node::map([], document.start())))
    }

    /// A YAML node's own tag, without its `!`.
    pub fn tag_of(&self, node: &Node) -> Option<EcoString> {
        if node.form == Form::Tagged { self.tags.get(&node.span).cloned() } else { None }
    }

    /// Starts on one more value, unless a limit is reached. Each `true` is followed by a call of [`Self::leave`].
    pub fn enter(&mut self) -> bool {
        self.steps += 1;
        let may_go_on = self.steps <= MOST_STEPS && self.depth < MOST_DEPTH;
        self.depth += usize::from(may_go_on);
        may_go_on
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    /// Notes a source of variables whose names can't be seen, which makes the component's target open.
    pub fn add_gap(&mut self, source: impl std::fmt::Display) {
        let gap = phrase(source);
        if !self.notes.unseen.contains(&gap) {
            self.notes.unseen.push(gap);
        }
    }

    /// A scalar as the text that a platform makes of it. Platforms differ on a number such as `1.0`, so that is unknown.
    pub fn text_of(&self, value: &Node, yaml: Yaml) -> Node {
        let older = if yaml == Yaml::V1_1 { older_meaning(value) } else { None };
        match &value.value {
            Value::String(text) if self.has_template && text.contains("((") => unknown(text, value.span),
            // Only some parsers take one letter for a bool.
            Value::String(text) if older.is_some() && text.len() == 1 => unknown(text, value.span),
            Value::String(text) => match older {
                Some(flag @ ("true" | "false")) => Node::text(flag, value.span),
                Some(_) => unknown(text, value.span),
                None if yaml == Yaml::V1_1 && is_base_60(value) => unknown(text, value.span),
                None => Node::text(text.clone(), value.span),
            },
            Value::Bool(flag) => Node::text(flag.to_string(), value.span),
            Value::Number(number) => {
                let written = self.store.written(value.span);
                if written == number.to_string() {
                    Node::text(written, value.span)
                } else {
                    unknown(&written, value.span)
                }
            }
            Value::Null | Value::Array(_) | Value::Map(_) => unknown(&value.value.to_json().to_string(), value.span),
        }
    }

    /// Joins texts into the value that is written at `span`, and notes that each flows into it.
    pub fn joined(&mut self, parts: &[Node], span: Span) -> Node {
        let length: usize = parts.iter().map(|part| words::text(part).len()).sum();
        self.joined_bytes += length;
        if length > MAX_GROWTH || self.joined_bytes > MAX_TOTAL_GROWTH {
            // What flows into the value is not noted, so nothing can tell that it is safe to show.
            self.notes.secrets.hidden.push(span);
            return unknown("a long text", span);
        }
        self.derive(parts.iter().map(words::text).collect::<String>().into(), parts, span)
    }

    /// The value `text`, which the expression at `span` makes of `sources`.
    pub fn derive(&mut self, text: EcoString, sources: &[Node], span: Span) -> Node {
        // The name of a secret in a store is no secret itself.
        if !text.contains("{{resolve:") {
            for source in sources.iter().filter(|source| source.span != span) {
                self.notes.secrets.flow(source, span, Some(&text));
            }
        }
        self.notes.derived.insert(span);
        Node::text(text, span)
    }

    /// The variable `name`, with a value that [`Self::text_of`] or [`Self::joined`] has given.
    pub fn variable(name: &Key, value: Node) -> Variable {
        if is_unknown(&value) {
            return supplied(name, "a value from the deploy", value);
        }
        Variable { committed: true, ..Variable::of(name.clone(), value, OriginKind::Env) }
    }

    /// A variable for each entry of a map of plain values.
    pub fn variables(&self, entries: &[Entry], yaml: Yaml) -> Vec<Variable> {
        entries.iter().map(|entry| Self::variable(&entry.key, self.text_of(&entry.node, yaml))).collect()
    }

    /// The words of a command that is written as one line.
    pub fn words_of(&self, line: &Node) -> Vec<Node> {
        let words = known(line).and_then(|text| words::split(text, &self.store.written(line.span), line.span));
        words.unwrap_or_else(|| vec![Node::provided(line.span)])
    }
}

/// Whether a mark that is alone on its line may add lines or take some away, as `<% require "dotenv" %>` does not.
fn may_change_lines(mark: &str) -> bool {
    const CONTROL_WORDS: &[&str] = &["case", "do", "else", "end", "if", "unless", "{", "}"];
    let Some(statement) = mark.strip_prefix("<%").filter(|inside| !inside.starts_with('=')) else { return true };
    statement.split_whitespace().any(|word| CONTROL_WORDS.contains(&word))
}

/// The words that have a shell run `line`.
pub fn in_shell(line: &Node) -> Vec<Node> {
    match known(line) {
        Some(text) => ["/bin/sh", "-c", text].map(|word| Node::text(word, line.span)).to_vec(),
        None => vec![Node::provided(line.span)],
    }
}

/// A provided variable, whose value changes if `source` does.
pub fn supplied(name: &Key, description: &'static str, source: Node) -> Variable {
    let reference =
        Reference { text: description.into(), parts: Vec::new(), is_to_secret: false, supplier: Some(source) };
    Variable::provided(name).with_reference(reference)
}

/// A variable that the platform fills from its store of secrets, at the place that `source` names.
pub fn from_secret(name: &Key, source: Node) -> Variable {
    let reference =
        Reference { text: "a stored secret".into(), parts: Vec::new(), is_to_secret: true, supplier: Some(source) };
    Variable::provided(name).with_reference(reference)
}
