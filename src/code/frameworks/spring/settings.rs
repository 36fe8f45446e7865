//! Collects what a service's classes ask for: a field for each property, and each text whose placeholders must resolve.

use ecow::{EcoString, eco_format};

use super::classpath::Classpath;
use crate::code::draft::{Draft, Parts};
use crate::code::frameworks::framework::Gathered;
use crate::diagnostic::decision;
use crate::loader::injections::{BoundClass, Condition, Injection, Placeholder, placeholders_in};
use crate::schema::{Conversion, Kind};
use crate::source::Span;
use crate::tree::{Key, KeyPath, Node};

/// No property's name has more parts, and no placeholder is nested deeper.
const DEEPEST_NAME: usize = 32;
const EXPRESSION: &str = "this is an expression of Spring's, which is not worked out";

pub struct Settings<'a> {
    classpath: &'a Classpath<'a>,
    pub gathered: Gathered,
    declared: Vec<Declared>,
}

struct Declared {
    path: Vec<Key>,
    draft: Draft,
    conditions: Vec<Condition>,
    is_bound: bool,
}

impl<'a> Settings<'a> {
    pub fn new(classpath: &'a Classpath<'a>, gathered: Gathered) -> Self {
        Self { classpath, gathered, declared: Vec::new() }
    }

    /// Notes a text whose placeholders Spring resolves, and that it then converts as `draft` says.
    pub fn inject(&mut self, template: &Node, draft: Draft, conditions: &[Condition]) {
        let text = template.as_str().unwrap_or_default();
        let placeholders = placeholders_in(text);
        if !placeholders.is_empty() {
            self.need(template.clone(), conditions);
        }

        match &placeholders[..] {
            [only] if only.whole.len() == text.len() => self.declare_whole(template, only, draft, conditions),
            _ => {
                self.read_all_in(template.span, text, 0);
                let asks_more = !(draft.is_text() && draft.has_no_rules());
                if text.contains("#{") && (text.contains("${") || text.contains("environment")) {
                    self.gathered.leave(template.span, EXPRESSION);
                } else if asks_more && !placeholders.is_empty() {
                    self.gathered
                        .leave(template.span, "a value that is made of several parts is not held against its type");
                }
            }
        }
    }

    /// Notes that the property `name` must be set.
    pub fn need_property(&mut self, name: &str, span: Span, conditions: &[Condition]) {
        self.need(Node::text(eco_format!("${{{name}}}"), span), conditions);
    }

    fn need(&mut self, template: Node, conditions: &[Condition]) {
        self.gathered.wiring.injections.all.push(Injection { template, conditions: conditions.to_vec() });
    }

    fn declare_whole(
        &mut self,
        template: &Node,
        placeholder: &Placeholder,
        mut draft: Draft,
        conditions: &[Condition],
    ) {
        let text = template.as_str().unwrap_or_default();
        let default = placeholder.default.clone().map(|range| &text[range]);
        self.read_all_in(template.span, &text[placeholder.name.start..placeholder.whole.end - 1], 1);

        // An empty default is null, but for a primitive, which refuses it.
        let takes_empty =
            !matches!(draft.field.kind, Kind::Integer | Kind::Number | Kind::Bool) || draft.field.nullable;
        let literal = default.filter(|default| !(default.contains('{') || (default.is_empty() && takes_empty)));
        // A default that is not written here comes through a name, and may be a secret's.
        if let Some(literal) = literal
            && let Some(span) = self.find(template.span, &format!(":{literal}}}"))
        {
            draft.field.default = Some(Node::text(literal, span.part(1..1 + literal.len())));
        }
        self.declare_property(&text[placeholder.name.clone()], template.span, draft, conditions);
    }

    fn read_all_in(&mut self, span: Span, text: &str, depth: usize) {
        if depth >= DEEPEST_NAME {
            return;
        }
        for Placeholder { whole, name, .. } in placeholders_in(text) {
            self.read(&text[name.clone()], span);
            self.read_all_in(span, &text[name.start..whole.end - 1], depth + 1);
        }
    }

    /// Notes that the property `name` is read as text.
    pub fn read(&mut self, name: &str, span: Span) {
        self.declare_property(name, span, Draft::new(Kind::String, span), &[]);
    }

    /// Notes that the text of the property `name` is converted as `draft` says.
    pub fn declare_property(&mut self, name: &str, span: Span, mut draft: Draft, conditions: &[Condition]) {
        // One item is read of `hosts[0]`, which says nothing of the list.
        let list = name.split_once('[').map(|(list, _)| list);
        if list.is_some() {
            draft = Draft::any(span).with(|draft| draft.field.handling.is_inferred = true);
        }
        draft.field.undefinable = draft.field.default.is_none();
        draft.field.handling.conversion = Conversion::FromText;

        if let Some(path) = self.path(list.unwrap_or(name), span).filter(|path| !path.is_empty()) {
            self.declared.push(Declared { path, draft, conditions: conditions.to_vec(), is_bound: false });
        }
    }

    /// Notes a class that is bound at `prefix`.
    pub fn bind(&mut self, prefix: &str, span: Span, draft: Draft, conditions: &[Condition]) {
        match self.path(prefix, span) {
            Some(path) if !path.is_empty() || draft.is_object() => {
                self.declared.push(Declared { path, draft, conditions: conditions.to_vec(), is_bound: true });
            }
            _ => self.gathered.leave(span, "what is bound at this prefix is not read"),
        }
    }

    /// The keys of a name that is written in the text at `span`. There are none for a name that a placeholder makes.
    fn path(&self, name: &str, span: Span) -> Option<Vec<Key>> {
        if name.is_empty() {
            return Some(Vec::new());
        }
        let is_key = |key: &str| {
            key.chars().any(char::is_alphanumeric) && key.chars().all(|c| c.is_alphanumeric() || "-_".contains(c))
        };
        if !name.split('.').all(is_key) || name.split('.').count() > DEEPEST_NAME {
            return None;
        }

        let written = self.find(span, name);
        let mut keys = Vec::new();
        let mut start = 0;
        for key in name.split('.') {
            let range = start..start + key.len();
            start = range.end + 1;
            keys.push(Key::new(key, written.map_or(span, |written| written.part(range))));
        }
        Some(keys)
    }

    fn find(&self, span: Span, text: &str) -> Option<Span> {
        let at = self.classpath.codebase.store.written(span).find(text)?;
        Some(span.part(at..at + text.len()))
    }

    pub fn finish(mut self) -> Gathered {
        let unseen = self.gathered.wiring.injections.unseen.first().copied();
        let dotted = self.declared.iter().filter(|declared| declared.is_bound || declared.path.len() > 1);
        let sections = Vec::from_iter(dotted.filter_map(|declared| Some(declared.path.first()?.name.to_uppercase())));

        for Declared { path, mut draft, conditions, is_bound } in self.declared {
            let doubt = if conditions.is_empty() { unseen } else { Some(draft.field.span) };
            if let Some(span) = doubt {
                let mut fields = Vec::new();
                make_late(&mut draft, span, &mut fields);
                if is_bound {
                    self.gathered.wiring.injections.bound.push(BoundClass { fields, conditions });
                }
            }
            if let [only] = &path[..]
                && !is_bound
                && is_only_a_variable(&only.name, &sections)
            {
                draft.field.env = vec![only.clone()];
            }
            log(&path.iter().fold(KeyPath::default(), |above, key| above.with_key(&key.name)), &draft);
            self.gathered.declare(&path, draft);
        }
        self.gathered
    }
}

fn log(path: &KeyPath, draft: &Draft) {
    for &(_, why) in &draft.field.handling.unread {
        decision!("a part of a declaration is not read", setting = path, why = why);
    }
    match &draft.parts {
        Parts::Object(members, _) => {
            for (name, member) in members {
                log(&path.with_key(name), member);
            }
        }
        Parts::List(inner, _) | Parts::Map(inner) => log(path, inner),
        _ => {
            let knows_default = draft.field.handling.unknown_default.is_none();
            decision!("the code declares a setting", setting = path, knows_default = knows_default);
        }
    }
}

/// Whether a name such as `DB_URL` is a variable's, and can't also be that of a property such as `db.url`.
fn is_only_a_variable(name: &str, sections: &[EcoString]) -> bool {
    let first_word = name.split('_').next().unwrap_or_default();
    !name.contains(char::is_lowercase) && !sections.iter().any(|section| section.replace("-", "") == first_word)
}

/// Makes the faults of a field and of all inside it warnings, and lists where those fields are declared.
fn make_late(draft: &mut Draft, cause: Span, fields: &mut Vec<Span>) {
    draft.field.handling.late = Some(cause);
    fields.push(draft.field.span);
    match &mut draft.parts {
        Parts::Object(members, _) => {
            for member in members.values_mut() {
                make_late(member, cause, fields);
            }
        }
        Parts::List(inner, _) | Parts::Map(inner) => make_late(inner, cause, fields),
        _ => {}
    }
}
