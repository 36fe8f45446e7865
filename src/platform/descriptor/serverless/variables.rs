//! Resolves the Serverless Framework's variables, such as `${self:custom.table, 'orders'}`.
//!
//! The rules are those of `lib/configuration/variables` in its version 3. A variable lists sources, and takes the first
//! that has a value. What the deploy's shell, its command line or an account decides is unknown.

use std::path::PathBuf;

use crate::diagnostic::{Severity, phrase, text};
use crate::input::FileRef;
use crate::input::interpolate::UNKNOWN;
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, words};
use crate::platform::MANIFEST;
use crate::platform::descriptor::invocation::Invocation;
use crate::platform::descriptor::reading::{Reading, Yaml, is_unknown, known, unknown};
use crate::source::{Span, paths};
use crate::tree::{Entry, Form, Key, Node, Value};

/// No key or path is longer, and variables that repeat each other must not make one that is.
const LONGEST_ADDRESS: usize = 4096;
/// The end of a variable is looked for no further than this, so a text full of openers takes no quadratic time.
const LONGEST_VARIABLE: usize = 4096;

pub struct Resolver<'a, 'r> {
    pub invocation: &'a Invocation,
    pub root: &'a Node,
    pub reading: &'a mut Reading<'r>,
    /// A plugin may add to the configuration, so a value that it lacks proves nothing.
    pub is_in_doubt: bool,
}

/// A text, cut at its first variable.
struct Found<'t> {
    before: &'t str,
    /// What stands between the braces.
    inside: &'t str,
    after: &'t str,
}

/// One source of a variable, such as `file(./a.yml):table`.
struct Source<'t> {
    kind: &'t str,
    parameter: Option<&'t str>,
    address: &'t str,
}

impl Resolver<'_, '_> {
    /// What a node comes to, but for its children. Returns `None` for null.
    pub fn value(&mut self, node: &Node) -> Option<Node> {
        // Untyped text has been resolved already, or comes from a `.env` file.
        let text = node.as_str().filter(|text| text.contains("${") && !node.form.is_text());
        let value = match text {
            Some(text) if node.form != Form::Tagged => self.filled(text, node.span)?,
            _ => node.clone(),
        };
        (!value.is_null()).then_some(value)
    }

    /// Follows keys through values. What lies in an unknown value is unknown.
    pub fn dig(&mut self, node: &Node, keys: &[&str]) -> Option<Node> {
        let mut value = self.value(node)?;
        for key in keys {
            if is_unknown(&value) {
                break;
            }
            let child = value.get(key).or_else(|| value.items().get(key.parse::<usize>().ok()?))?;
            value = self.value(&child.clone())?;
        }
        Some(value)
    }

    /// The same with its children resolved too, and with CloudFormation's tags in their long form.
    pub fn whole_value(&mut self, node: &Node) -> Option<Node> {
        if !self.reading.enter() {
            return Some(unknown("a deep value", node.span));
        }
        let value = self.value(node).map(|value| self.with_children(&value));
        self.reading.leave();
        value
    }

    fn with_children(&mut self, node: &Node) -> Node {
        let span = node.span;
        if let Some(tag) = self.reading.tag_of(node) {
            let name = if tag == "Ref" || tag == "Condition" { tag.to_string() } else { format!("Fn::{tag}") };
            let argument = self.child(&Node::new(node.value.clone(), span));
            return Node::map([Entry { key: Key::new(name, span.part(0..0)), node: argument }], span);
        }
        match &node.value {
            Value::Array(items) => Node::new(Value::Array(items.iter().map(|item| self.child(item)).collect()), span),
            Value::Map(map) => {
                let entries =
                    map.entries().iter().map(|entry| Entry { key: entry.key.clone(), node: self.child(&entry.node) });
                Node::map(entries, span)
            }
            // The framework reads YAML 1.2, and writes JSON for CloudFormation.
            _ => self.reading.text_of(node, Yaml::V1_2),
        }
    }

    fn child(&mut self, node: &Node) -> Node {
        self.whole_value(node).unwrap_or(Node::new(Value::Null, node.span))
    }

    /// A text that is one variable keeps that variable's type and line.
    fn filled(&mut self, text: &str, span: Span) -> Option<Node> {
        let mut parts = Vec::new();
        let mut rest = text;
        while let Some(Found { before, inside, after }) = first_variable(rest) {
            if let Some(before) = before.strip_suffix('\\') {
                parts.push(Node::text(format!("{before}${{{inside}}}"), span));
            } else if parts.is_empty() && before.is_empty() && after.is_empty() {
                return self.variable(inside, span, true);
            } else {
                let value = self.variable(inside, span, true).unwrap_or_else(|| unknown("null", span));
                let value = if value.form == Form::Tagged {
                    unknown(inside, span)
                } else {
                    self.reading.text_of(&value, Yaml::V1_2)
                };
                parts.extend([Node::text(before, span), value]);
            }
            rest = after;
        }
        parts.push(Node::text(rest, span));
        Some(self.reading.joined(&parts, span))
    }

    /// `is_needed` is false for a variable that is itself a source, after which another may follow.
    fn variable(&mut self, inside: &str, span: Span, is_needed: bool) -> Option<Node> {
        if !self.reading.enter() {
            return Some(unknown("a deep variable", span));
        }
        let sources = split_sources(inside);
        let value = sources.iter().find_map(|source| self.source(source, span));
        self.reading.leave();
        if value.is_some() || !is_needed || sources.last() == Some(&"null") {
            return value;
        }

        // A fallback may be a secret, so only a variable without one is quoted.
        let name =
            if inside.contains(['\'', '"']) { "this variable".into() } else { text!("`${{{}}}`", phrase(inside)) };
        let finding = MANIFEST.refuse(span, text!("{} has no value, so the deploy fails", name));
        let severity = if self.is_in_doubt { Severity::Warning } else { Severity::Error };
        self.reading
            .notes
            .report(finding.severity(severity).help("define it, or give the variable a fallback after a comma"));
        Some(unknown(inside, span))
    }

    fn source(&mut self, written: &str, span: Span) -> Option<Node> {
        if let Some(quoted) = unquoted(written) {
            return if quoted.contains("${") { self.filled(quoted, span) } else { Some(Node::text(quoted, span)) };
        }
        if let Some(Found { before: "", inside, after: "" }) = first_variable(written) {
            return self.variable(inside, span, false);
        }
        let Some(Source { kind, parameter, address }) = parse_source(written) else {
            let is_literal = ["true", "false"].contains(&written)
                || written.parse::<i64>().is_ok_and(|number| number.to_string() == written);
            return match written {
                "null" => None,
                _ if is_literal => Some(Node::text(written, span)),
                _ => Some(unknown(written, span)),
            };
        };

        let address = self.address(address, span);
        let Some(address) = known(&address) else {
            return Some(self.any_of(kind, written, words::text(&address), span));
        };
        let keys = Vec::from_iter(address.split('.').filter(|key| !key.is_empty()));
        match (kind, address) {
            ("sls" | "opt", "stage") | ("self", "provider.stage") => Some(self.stage(span)),
            ("self", "service.name") if self.root.get("service").is_some_and(|name| name.as_str().is_some()) => {
                self.dig(self.root, &["service"])
            }
            // The framework fills this in, from `--region` or with its own default.
            ("self", "provider.region") => self.dig(self.root, &keys).or_else(|| Some(unknown(address, span))),
            ("self", _) => self.named(address, self.root, &keys),
            ("param", _) => self.parameter(address, span),
            ("file", _) => self.in_file(parameter.unwrap_or_default(), &keys, span),
            ("env", _) => Some(self.of_shell(address, written, span)),
            _ => Some(unknown(&format!("{kind} {} {address}", parameter.unwrap_or_default()), span)),
        }
    }

    /// An unknown value for a source whose address is not known. It changes with whatever the address could lead to.
    fn any_of(&self, kind: &str, written: &str, address: &str, span: Span) -> Node {
        let known_keys = Vec::from_iter(address.split('.').take_while(|key| !key.contains(UNKNOWN)));
        let choices = if kind == "self" && known_keys.len() > 1 { self.root.dig(&known_keys) } else { None };
        unknown(&format!("{written} {}", choices.map(|node| node.value.to_json()).unwrap_or_default()), span)
    }

    /// The text of an address or a path. Nothing of it reaches the service, so no flow is noted.
    fn address(&mut self, written: &str, span: Span) -> Node {
        let mut rest = unquoted(written).unwrap_or(written);
        let mut text = String::new();
        while let Some(Found { before, inside, after }) = first_variable(rest) {
            let value = self.variable(inside, span, false).unwrap_or_else(|| unknown("null", span));
            let value = self.reading.text_of(&value, Yaml::V1_2);
            if text.len() + words::text(&value).len() > LONGEST_ADDRESS {
                return unknown("a long address", span);
            }
            text.extend([before, words::text(&value)]);
            rest = after;
        }
        Node::text(text + rest, span)
    }

    fn stage(&self, span: Span) -> Node {
        self.invocation.environment_name().map_or_else(|| unknown("the stage", span), |stage| Node::text(stage, span))
    }

    /// The value at `keys`, which stays a secret if its name suggests one.
    fn named(&mut self, name: &str, node: &Node, keys: &[&str]) -> Option<Node> {
        let value = self.dig(node, keys)?;
        if !value.is_container() {
            self.reading.notes.secrets.under_name(name, &value);
        }
        Some(value)
    }

    /// `--param` wins over the stage's own parameters, and those over the default ones.
    fn parameter(&mut self, name: &str, span: Span) -> Option<Node> {
        if let Some(passed) = self.invocation.parameter(self.reading.store, name, span) {
            self.reading.notes.secrets.under_name(name, &passed);
            return Some(passed);
        }
        let root = self.root;
        let Some(stage) = self.invocation.environment_name() else {
            let stages = ["params", "stages"].iter().filter_map(|key| root.get(key)).flat_map(Node::entries);
            let mut own = stages.filter(|stage| stage.key.name != "default").map(|stage| &stage.node);
            let is_by_stage =
                own.any(|stage| stage.as_str().is_some() || stage.get("params").unwrap_or(stage).get(name).is_some());
            return if is_by_stage {
                Some(unknown(name, span))
            } else {
                self.of_stage("default", name).or_else(|| Some(unknown(name, span)))
            };
        };
        let value = self.of_stage(stage, name).or_else(|| self.of_stage("default", name));
        // The Serverless Dashboard and Compose have parameters too.
        let mut folders = self.invocation.folder().ancestors().take(4);
        let has_others = root.get("org").or(root.get("app")).is_some()
            || folders.any(|folder| self.reading.store.files.exists(&folder.join("serverless-compose.yml")));
        value.or_else(|| has_others.then(|| unknown(name, span)))
    }

    fn of_stage(&mut self, stage: &str, name: &str) -> Option<Node> {
        let root = self.root;
        self.named(name, root, &["stages", stage, "params", name])
            .or_else(|| self.named(name, root, &["params", stage, name]))
    }

    /// A file that is not here may be made at the deploy, and a program is not run.
    fn in_file(&mut self, written: &str, keys: &[&str], span: Span) -> Option<Node> {
        let name = self.address(written.trim(), span);
        let path = known(&name).map(|name| paths::join(self.invocation.folder(), name));
        let files = &self.reading.store.files;
        let is_readable = |path: &PathBuf| {
            matches!(Format::of(path), Some(Format::Yaml | Format::Json))
                && files.is_file(path)
                && !files.is_ignored(path)
        };
        let root = path.filter(is_readable).and_then(|path| self.reading.load(&FileRef::new(path)));
        match root {
            Some(root) => self.named(keys.last().unwrap_or(&""), &root, keys),
            None => Some(unknown(&format!("{} {}", words::text(&name), keys.join(".")), span)),
        }
    }

    /// With `useDotenv` the stage's own file answers. The shell may set any other name, so no fallback is certain.
    fn of_shell(&mut self, name: &str, written: &str, span: Span) -> Node {
        let uses_dotenv = self.root.get("useDotenv").and_then(Node::as_bool) == Some(true);
        let path =
            self.invocation.environment_name().map(|stage| self.invocation.folder().join(format!(".env.{stage}")));
        let files = &self.reading.store.files;
        if let Some(path) = path.filter(|path| uses_dotenv && files.is_file(path) && !files.is_ignored(path))
            && let Some(root) = self.reading.load_as(&FileRef::new(path), Format::Env(Dialect::Node))
            && let Some(value) = root
                .get(name)
                .filter(|value| value.as_str().is_some_and(|text| !text.is_empty() && !text.contains('$')))
        {
            self.reading.notes.secrets.under_name(name, value);
            return value.clone();
        }
        unknown(written, span)
    }
}

/// What starts like `${AWS::Region}` or `${Table}` is no variable, and is left for CloudFormation.
fn first_variable(text: &str) -> Option<Found<'_>> {
    for (at, _) in text.match_indices("${") {
        let rest = &text[at + 2..];
        if parse_source(rest.trim_start()).is_none() {
            continue;
        }
        let end = outside_brackets(rest).find(|(_, character)| *character == '}')?.0;
        return Some(Found { before: &text[..at], inside: rest[..end].trim(), after: &rest[end + 1..] });
    }
    None
}

/// The characters of a text, with their positions, but for those in quotes, in parentheses or in an inner variable.
///
/// They end with the first bracket that closes what was opened before the text.
fn outside_brackets(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut depth = 0_usize;
    let mut quote = None;
    let mut outside = Vec::new();
    for (at, character) in text.char_indices().take(LONGEST_VARIABLE) {
        if depth == 0 && quote.is_none() {
            outside.push((at, character));
            if "})".contains(character) {
                break;
            }
        }
        match (character, quote) {
            (_, Some(open)) if character == open => quote = None,
            ('\'' | '"', None) => quote = Some(character),
            ('{' | '(', None) => depth += 1,
            ('}' | ')', None) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    outside.into_iter()
}

fn split_sources(inside: &str) -> Vec<&str> {
    let mut sources = Vec::new();
    let mut start = 0;
    for (at, _) in outside_brackets(inside).filter(|(_, character)| *character == ',') {
        sources.push(inside[start..at].trim());
        start = at + 1;
    }
    sources.push(inside[start..].trim());
    sources
}

fn parse_source(text: &str) -> Option<Source<'_>> {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || ".-".contains(c));
    let kind = &text[..text.len() - rest.len()];
    if !kind.starts_with(|first: char| first.is_ascii_lowercase()) {
        return None;
    }
    if let Some(address) = rest.strip_prefix(':') {
        return Some(Source { kind, parameter: None, address: address.trim() });
    }
    let inside = rest.strip_prefix('(')?;
    let (end, _) = outside_brackets(inside).find(|(_, character)| *character == ')')?;
    let address = inside[end + 1..].trim_start().strip_prefix(':').unwrap_or_default();
    Some(Source { kind, parameter: Some(&inside[..end]), address: address.trim() })
}

fn unquoted(text: &str) -> Option<&str> {
    ['\'', '"'].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}
