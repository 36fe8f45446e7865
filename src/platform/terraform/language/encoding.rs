//! Reads files, and turns values into JSON and JSON or YAML into values, without losing where each part is written.

use std::ops::Range;
use std::sync::Arc;

use super::interpreter::Interpreter;
use super::rope::{self, Rope};
use super::traced::{Content, Evaluated, Halt, Items, Members, Traced};
use crate::input::interpolate::UNKNOWN;
use crate::parse::{Document, Format, Role};
use crate::source::{Encoding, Home, Source, Span};
use crate::tree::{Form, Node, Value};

/// `yamldecode` takes YAML 1.1's bools, as `resolve.go` in go-cty-yaml shows.
const YAML_TRUE: &[&str] = &["y", "Y", "yes", "Yes", "YES", "on", "On", "ON"];
const YAML_FALSE: &[&str] = &["n", "N", "no", "No", "NO", "off", "Off", "OFF"];
/// Parsers refuse `UNKNOWN`, so they get this in its place. It is as long, so no offset moves.
const STAND_IN: char = '\x7f';
/// `yamlencode` gives JSON, which means the same. This ending keeps it from being taken for Terraform's own text.
pub const YAML_ENDING: &str = " #\0";

/// Gives the place and the sources of the scalar or key at a span of a parsed text.
type Tracer<'t> = &'t dyn Fn(Span) -> Traced;

impl Interpreter<'_> {
    pub(super) fn file(&mut self, name: &Traced) -> Evaluated {
        let path = self.path(name)?;
        // A deploy may write the file first, so even `try` can't count on its absence.
        if !self.store.files.is_file(&path) {
            return Err(Halt::Unknown);
        }
        let document = self.store.load(&path, Format::Verbatim, Role::Data);
        let root = document.roots.first().ok_or(Halt::Unknown)?;
        let text = Traced::string(root.as_str().unwrap_or_default(), root.span);
        self.documents.push(document);
        self.paid(text)
    }

    /// The file whose whole text `value` is.
    pub(super) fn whole_file(&self, value: &Traced) -> Option<Arc<Document>> {
        let document = self.store.document(value.span.file);
        let is_whole = document.format == Format::Verbatim && value.sources.is_empty();
        (is_whole && value.sure().ok()?.text().ok()? == document.source.text.as_str()).then_some(document)
    }

    /// Gives what `jsondecode` or `yamldecode` does.
    pub fn decode(&mut self, encoded: &Traced, format: Format) -> Evaluated {
        let Content::String(text, _) = &encoded.content else { return Err(Halt::Unknown) };
        self.spend(encoded.size() * 8)?;

        if let Some(file) = self.whole_file(encoded) {
            let document = self.store.load(file.source.path().ok_or(Halt::Unknown)?, format, Role::Data);
            let [root] = &document.roots[..] else { return Err(Halt::Unknown) };
            let value = self.decoded_file(root);
            if self.is_hidden(encoded) {
                self.hide(&value);
            }
            self.documents.push(document);
            return Ok(value);
        }

        let (parsable, format) = match text.strip_suffix(YAML_ENDING) {
            Some(json) => (parsable_json(json), Format::Json),
            None if format == Format::Json => (parsable_json(text), format),
            // Such a part may hold whole lines.
            None if text.lines().any(|line| line.trim_start().starts_with(UNKNOWN)) => return Err(Halt::Unknown),
            None => (text.as_str().replace(UNKNOWN, &STAND_IN.to_string()), format),
        };
        let source = Source::new(encoded.span.file, String::new(), Home::CommandLine, parsable, Encoding::Utf8);
        let document = Document::parse(source, format, Role::Data);
        let [root] = &document.roots[..] else {
            let is_refused = format == Format::Json && encoded.is_certain();
            return Err(if is_refused { Halt::Fails } else { Halt::Unknown });
        };

        let store = self.store;
        let trace = |span: Span| match text.get(span.range()) {
            Some(written) if written.contains(UNKNOWN) && !written.starts_with('"') => Traced::unknown(encoded.span),
            _ => rope::slice(store, encoded, without_quotes(text, span.range())),
        };
        Ok(self.decoded(root, &trace))
    }

    pub(super) fn decoded_file(&mut self, root: &Node) -> Traced {
        self.decoded(root, &|span| Traced::new(Content::Null, span))
    }

    fn decoded(&mut self, node: &Node, trace: Tracer<'_>) -> Traced {
        // A container needs only a place, which its first byte has.
        let origin = trace(if node.is_container() { node.span.part(0..node.span.len().min(1)) } else { node.span });
        if self.spend(origin.size()).is_err() || (origin.is_unknown() && !node.is_container()) {
            return origin.with(Content::Unknown);
        }

        match &node.value {
            Value::Array(nodes) => {
                let all = Vec::from_iter(nodes.iter().map(|item| self.decoded(item, trace)));
                // An unknown text may hold any number of items.
                let is_open = all.iter().any(Traced::is_unknown);
                Traced::list(Items { all, is_open, is_set: false }, origin.span)
            }
            Value::Map(map) => {
                let mut members = Members::default();
                for entry in map.entries() {
                    let value = self.decoded(&entry.node, trace);
                    self.note_name(&entry.key.name, &value);
                    let key = trace(entry.key.span);
                    let name = if key.is_unknown() { Content::Unknown } else { restored(&entry.key.name) };
                    members.insert(key.with(name), value);
                }
                Traced::map(members, origin.span)
            }
            _ => origin.with(scalar(node)),
        }
    }
}

fn scalar(node: &Node) -> Content {
    match (&node.value, node.form) {
        (_, Form::ZeroLed | Form::Tagged | Form::Date) => Content::Unknown,
        (Value::String(text), Form::Bare) if YAML_TRUE.contains(&text.as_str()) => Content::Bool(true),
        (Value::String(text), Form::Bare) if YAML_FALSE.contains(&text.as_str()) => Content::Bool(false),
        (Value::String(text), Form::Bare) if may_be_timestamp(text) => Content::Unknown,
        (Value::String(text), _) => restored(text),
        (Value::Bool(flag), _) => Content::Bool(*flag),
        (Value::Number(number), _) => Content::Number(number.as_f64()),
        _ => Content::Null,
    }
}

fn restored(text: &str) -> Content {
    Content::string(text.replace(STAND_IN, &UNKNOWN.to_string()))
}

/// Terraform rewrites a timestamp in RFC 3339's form.
fn may_be_timestamp(text: &str) -> bool {
    let is_year = |start: &str| start.len() == 4 && start.bytes().all(|byte| byte.is_ascii_digit());
    text.split_once('-').is_some_and(|(start, rest)| is_year(start) && rest.contains('-'))
}

fn without_quotes(text: &str, range: Range<usize>) -> Range<usize> {
    let is_quoted =
        text.get(range.clone()).is_some_and(|written| written.len() > 2 && written.starts_with(['"', '\'']));
    if is_quoted { range.start + 1..range.end - 1 } else { range }
}

/// Puts a stand-in for each unknown part, so that the rest of the JSON can be parsed.
fn parsable_json(json: &str) -> String {
    let mut parsable = String::with_capacity(json.len());
    let mut is_in_string = false;
    let mut is_escaped = false;
    for character in json.chars() {
        parsable.push(match character {
            UNKNOWN if is_in_string => STAND_IN,
            UNKNOWN => '1',
            other => other,
        });
        is_in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
    }
    parsable
}

/// Writes `value` as `jsonencode` does.
pub fn write_json(value: &Traced, rope: &mut Rope) -> Evaluated<()> {
    let [opening, closing] = match &value.content {
        Content::List(_) => ["[", "]"],
        Content::Map(_) => ["{", "}"],
        Content::Null => return rope.push_as("null", value),
        Content::String(text, _) => return rope.push_as(&json_string(text), value),
        _ => return rope.push_as(&value.partial_text(), value),
    };
    rope.push_as(opening, &value.with(Content::Null))?;

    let mut separator = "";
    for item in value.seen_items() {
        rope.push_plain(std::mem::replace(&mut separator, ","))?;
        write_json(item, rope)?;
    }
    for member in value.seen_members() {
        rope.push_plain(std::mem::replace(&mut separator, ","))?;
        write_json(&member.key, rope)?;
        rope.push_plain(":")?;
        write_json(&member.value, rope)?;
    }

    if value.is_open() {
        rope.push_plain(separator)?;
        rope.push_plain(if opening == "{" { "\"\0\":null" } else { "\0" })?;
    }
    rope.push_plain(closing)
}

/// Go's encoder also escapes what means something in HTML.
fn json_string(text: &str) -> String {
    let mut json = serde_json::Value::from(text.replace(UNKNOWN, &STAND_IN.to_string())).to_string();
    for character in ['<', '>', '&', '\u{2028}', '\u{2029}'] {
        if json.contains(character) {
            json = json.replace(character, &format!("\\u{:04x}", u32::from(character)));
        }
    }
    json.replace(STAND_IN, &UNKNOWN.to_string())
}
