//! Merges what every environment says into one type for each setting.

use std::collections::BTreeSet;

use foldhash::HashMap;
use heck::{ToLowerCamelCase, ToShoutySnakeCase};
use indexmap::IndexMap;

use crate::diagnostic::credentials;
use crate::parse::Document;
use crate::schema::formats::FORMATS;
use crate::tree::{Form, Node, Number, Value};

/// Formats that a few values can't have by chance.
const EVIDENT_FORMATS: [&str; 5] = ["url", "email", "uuid", "cidr", "date-time"];

pub type Fields = IndexMap<String, Shape>;

#[derive(Default)]
pub struct Shape {
    /// Scalar types, as typed files give them and as text suggests them.
    typed: BTreeSet<&'static str>,
    guessed: BTreeSet<&'static str>,
    /// The formats that all its strings have; nothing before the first.
    formats: Option<Vec<&'static str>>,
    set_in: BTreeSet<usize>,
    pub fields: Option<Fields>,
    pub item: Option<Box<Shape>>,
    pub nullable: bool,
    pub required: bool,
    pub sensitive: bool,
    pub env: Option<String>,
    pub description: Option<String>,
}

impl Shape {
    pub fn scalar_types(&self) -> Vec<&'static str> {
        let mut types = &self.typed | &self.guessed;
        // Any text is a string, and any integer a number.
        if types.contains("string") || (self.typed.is_empty() && types.contains("bool") && types.len() > 1) {
            types.retain(|name| self.typed.contains(name));
            types.insert("string");
        }
        if types.contains("number") {
            types.remove("integer");
        }
        types.into_iter().collect()
    }

    pub fn format(&self) -> Option<&'static str> {
        self.formats.as_ref()?.first().copied().filter(|_| self.scalar_types() == ["string"] && self.guessed.len() <= 1)
    }

    pub fn settings(&self) -> usize {
        self.fields.as_ref().map_or(1, |fields| fields.values().map(Self::settings).sum())
    }

    fn add(&mut self, target: Option<usize>, node: &Node) {
        let is_unknown = matches!(node.form, Form::Provided | Form::Tagged)
            || node.as_str().is_some_and(|text| text.starts_with("ENC["));
        if is_unknown || !(node.is_null() || node.as_str() == Some("")) {
            self.set_in.extend(target);
        }
        match &node.value {
            _ if is_unknown => {}
            Value::Null => {
                self.nullable = true;
                self.unset(target);
            }
            Value::Map(map) => add_entries(self.fields.get_or_insert_default(), target, map.entries()),
            Value::Array(items) => {
                let item = self.item.get_or_insert_default();
                items.iter().for_each(|node| item.add(None, node));
            }
            Value::Bool(_) => _ = self.typed.insert("bool"),
            Value::Number(number) if !number.as_f64().is_finite() => _ = self.typed.insert("any"),
            Value::Number(number) => {
                _ = self.typed.insert(if matches!(number, Number::Float(_)) { "number" } else { "integer" })
            }
            Value::String(text) => {
                if node.form.is_text() {
                    self.guessed.insert(guess(text))
                } else {
                    self.typed.insert("string")
                };
                let has = |name: &&str| {
                    FORMATS.iter().any(|format| format.name == *name && (format.accepts)(text))
                        && (*name != "url" || text.contains("://"))
                };
                self.formats.get_or_insert(EVIDENT_FORMATS.to_vec()).retain(has);
            }
        }
    }

    /// A higher layer's null takes away all that lower ones set.
    fn unset(&mut self, target: Option<usize>) {
        self.set_in.retain(|known| Some(*known) != target);
        self.fields.iter_mut().flat_map(Fields::values_mut).for_each(|child| child.unset(target));
    }

    fn finish(&mut self, name: &str, targets: usize) {
        let is_object = self.fields.is_some();
        self.required = self.set_in.len() == targets && !is_object;
        let is_credential =
            [Some(name), self.env.as_deref()].into_iter().flatten().any(credentials::is_credential_name);
        self.sensitive |= is_credential && !is_object && self.scalar_types() != ["bool"];
        self.fields.iter_mut().flatten().for_each(|(name, child)| child.finish(name, targets));
        self.item.iter_mut().for_each(|item| item.finish("", targets));
    }
}

fn add_entries(fields: &mut Fields, target: Option<usize>, entries: &[crate::tree::Entry]) {
    for entry in entries.iter().filter(|entry| !entry.is_stray_text()) {
        fields.entry(entry.key.name.to_string()).or_default().add(target, &entry.node);
    }
}

/// Only what reads back exactly: `007` and `1.10` are text.
fn guess(text: &str) -> &'static str {
    match Number::from_decimal(text).filter(|number| number.to_string() == text) {
        Some(Number::Float(_)) => "number",
        Some(_) => "integer",
        None if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") => "bool",
        None => "string",
    }
}

pub struct Inference {
    targets: usize,
    fields: Fields,
    /// The path that each variable sets. It is worked out when the first variable comes, after all files.
    paths: Option<HashMap<String, Vec<String>>>,
    variable_map: Option<Node>,
}

impl Inference {
    pub fn new(targets: usize, variable_map: Option<Node>) -> Self {
        Self { targets, fields: Fields::new(), paths: None, variable_map }
    }

    pub fn add_file(&mut self, target: usize, root: &Node) {
        add_entries(&mut self.fields, Some(target), root.entries());
    }

    pub fn add_variable(&mut self, target: Option<usize>, name: &str, value: &Node) {
        let shape = self.shape_of(name);
        shape.sensitive |= value
            .as_str()
            .is_some_and(|text| !credentials::secret_parts(text, &credentials::is_credential_name).is_empty());
        shape.add(target, value);
    }

    /// The comment above a variable describes it. Its value is a placeholder, so it suggests a type and no more.
    pub fn add_example(&mut self, example: &Document) {
        for entry in example.roots.iter().flat_map(Node::entries) {
            let (source, value) = (&example.source, entry.node.as_str().unwrap_or_default());
            let above = source.text[..source.line_around(entry.key.span.range().start).start].lines().rev();
            let comments = above
                .map_while(|line| line.trim().strip_prefix('#'))
                .map(|line| line.trim_matches(['#', '-', '=', '*', ' ']));
            let is_plain = |line: &&str| {
                !line.contains('=')
                    && credentials::secret_parts(line, &credentials::is_credential_name).is_empty()
                    && (value.len() < 4 || !line.contains(value))
            };
            let mut lines: Vec<&str> = comments.take_while(is_plain).filter(|line| !line.is_empty()).collect();
            lines.reverse();
            let shape = self.shape_of(&entry.key.name);
            shape.description = Some(joined(&lines)).filter(|text| !text.is_empty());
            if !value.is_empty() {
                self.add_variable(None, &entry.key.name, &entry.node);
            }
        }
    }

    pub fn finish(mut self) -> Fields {
        self.paths();
        self.fields.iter_mut().for_each(|(name, shape)| shape.finish(name, self.targets));
        self.fields
    }

    /// `DATABASE_HOST` sets `database.host` if the files have that; else it is a setting of its own.
    fn shape_of(&mut self, variable: &str) -> &mut Shape {
        let path = self.paths().get(variable).cloned().unwrap_or_else(|| {
            let names = [variable.to_lower_camel_case(), variable.to_owned()]
                .into_iter()
                .chain((2..).map(|number| format!("{variable}_{number}")));
            Vec::from_iter(names.filter(|name| !name.is_empty() && !self.fields.contains_key(name)).take(1))
        });
        self.paths().insert(variable.to_owned(), path.clone());
        let shape = at(&mut self.fields, &path);
        shape.env.get_or_insert(variable.to_owned());
        shape
    }

    fn paths(&mut self) -> &mut HashMap<String, Vec<String>> {
        self.paths.get_or_insert_with(|| {
            let mut paths = HashMap::default();
            self.variable_map.iter().for_each(|map| add_mapped(map, &mut Vec::new(), &mut paths));
            let mut mapped = Vec::from_iter(&paths);
            mapped.sort();
            mapped
                .into_iter()
                .for_each(|(name, path): (&String, _)| at(&mut self.fields, path).env = Some(name.clone()));
            add_scalars(&self.fields, &mut Vec::new(), &mut paths);
            paths
        })
    }
}

/// A comment's lines are often sentences with no full stop.
fn joined(lines: &[&str]) -> String {
    lines.iter().fold(String::new(), |text, line| {
        let is_new_sentence =
            text.ends_with(|c: char| c.is_alphanumeric() || c == ')') && line.starts_with(char::is_uppercase);
        let gap = if is_new_sentence { "; " } else { " " };
        if text.is_empty() { (*line).to_owned() } else { format!("{text}{gap}{line}") }
    })
}

fn at<'a>(fields: &'a mut Fields, path: &[String]) -> &'a mut Shape {
    let shape = fields.entry(path[0].clone()).or_default();
    if path.len() == 1 { shape } else { at(shape.fields.get_or_insert_default(), &path[1..]) }
}

fn add_mapped(node: &Node, path: &mut Vec<String>, paths: &mut HashMap<String, Vec<String>>) {
    if let Some(name) = node.get("__name").unwrap_or(node).as_str().filter(|name| !name.is_empty() && !path.is_empty())
    {
        paths.insert(name.to_owned(), path.clone());
        return;
    }
    for entry in node.entries() {
        path.push(entry.key.name.to_string());
        add_mapped(&entry.node, path, paths);
        path.pop();
    }
}

fn add_scalars(fields: &Fields, path: &mut Vec<String>, paths: &mut HashMap<String, Vec<String>>) {
    for (name, shape) in fields {
        path.push(name.clone());
        match &shape.fields {
            Some(inner) => add_scalars(inner, path, paths),
            None if shape.env.is_none() && shape.item.is_none() => {
                _ = paths.entry(path.join("_").to_shouty_snake_case()).or_insert(path.clone())
            }
            None => {}
        }
        path.pop();
    }
}
