//! Works out the values that Rust code gives to fields, as a config file would write them.
//!
//! What is not constant becomes a value that is there, and is not known.

use std::rc::Rc;

use super::attributes::{self, Attributes, own_path};
use super::types::{self, Type, classify};
use crate::code::draft::{Draft, text_node};
use crate::code::evaluate::FIELD_COST;
use crate::code::syntax::{Attribute, Class, ClassKind};
use crate::code::term::{Link, Term};
use crate::code::trace::{Tracer, ends_in, links, path_term};
use crate::source::Span;
use crate::tree::{Entry, Form, Key, Node, Value};

const UNKNOWN_DEFAULT: &str = "its default is only known when the service runs";
const MOST_DEPTH: usize = 12;

/// The functions and methods that make a value of what they are given, by the ends of their paths.
const CONVERSIONS: &[&[&str]] = &[&["from"], &["new"], &["parse"], &["from_str"], &["V4"]];

/// Gives the name that a field or a variant goes by. A flattened or skipped field has none.
pub type Naming = fn(&mut Tracer<'_>, &Class, &Attribute) -> Option<Key>;

pub struct Defaults<'t, 'p> {
    tracer: &'t mut Tracer<'p>,
    naming: Naming,
    depth: usize,
}

impl<'t, 'p> Defaults<'t, 'p> {
    pub fn new(tracer: &'t mut Tracer<'p>, naming: Naming) -> Self {
        Self { tracer, naming, depth: 0 }
    }

    /// What the function at a path such as `defaults::port` gives. The path is written inside a string.
    pub fn of_function(&mut self, path: &Term, of: &Term, owner: &Class) -> Node {
        let Some(written) = path.text() else { return Node::provided(path.span) };
        let written = written.replace("Self", &owner.name.name);
        let function = self.tracer.program.imported(&path_term(written.split("::"), path.span));
        let value = self.tracer.result_of(&function);
        self.written(&value, of)
    }

    pub fn written(&mut self, value: &Term, of: &Term) -> Node {
        let is_empty = links(value).last().is_some_and(|call| {
            call.is_any_of(&["default", "new"]) && call.arguments.is_some() && call.listed().is_empty()
        });
        let class = classify(self.tracer.program, of);
        let is_own_new = matches!(class, Type::Own(_)) && value.last_link_named("new").is_some();
        if is_empty && !is_own_new {
            return self.zero(of, value.span);
        }
        self.deeper(value.span, |defaults| defaults.written_as(value, class))
    }

    fn deeper(&mut self, span: Span, work_out: impl FnOnce(&mut Self) -> Option<Node>) -> Node {
        self.depth += 1;
        let has_room = self.depth < MOST_DEPTH && self.tracer.program.evaluator.spend(FIELD_COST);
        let node = if has_room { work_out(self) } else { None };
        self.depth -= 1;
        node.unwrap_or(Node::provided(span))
    }

    fn written_as(&mut self, value: &Term, class: Type) -> Option<Node> {
        match class {
            Type::Optional(_) if value.is_null() => value.to_node(),
            Type::Optional(inner) | Type::Secret(inner) => Some(self.written(value, &inner)),
            Type::Scalar(_) => scalar(value),
            Type::List(item) => {
                let items = unconverted(value).list()?.iter().map(|own| self.written(own, &item)).collect();
                Some(Node::new(Value::Array(items), value.span))
            }
            Type::Own(class) if class.kind == ClassKind::Enum => {
                let name = &links(value).last().filter(|last| last.arguments.is_none())?.name;
                self.variant(&class, class.attributes.iter().find(|variant| variant.name.name == *name)?)
            }
            Type::Own(class) => self.structure(&class, value),
            _ => None,
        }
    }

    /// Reads `T { a: 1, ..rest }`, or `T(1)`.
    fn structure(&mut self, class: &Rc<Class>, value: &Term) -> Option<Node> {
        let literal = value.last_link_named(&class.name.name)?;
        let program = self.tracer.program;
        if let [only] = &class.attributes[..]
            && class.kind == ClassKind::Record
        {
            return Some(self.written(literal.argument(0)?, &types::of_field(program, only)));
        }

        let rest = literal.keyword("..").map(|rest| self.written(rest, &own_path(class)));
        let mut entries = Vec::new();
        for field in &class.attributes {
            let key = (self.naming)(self.tracer, class, field);
            let node = match (literal.keyword(&field.name.name), &rest, &key) {
                (Some(given), ..) => self.written(given, &types::of_field(program, field)),
                (None, Some(rest), Some(key)) => rest.get(&key.name).cloned().unwrap_or(Node::provided(rest.span)),
                (None, Some(rest), None) => rest.clone(),
                (None, None, _) => Node::provided(value.span),
            };
            add_entry(&mut entries, key, node);
        }
        Some(Node::map(entries, value.span))
    }

    /// What `Default` gives for a type.
    pub fn zero(&mut self, of: &Term, span: Span) -> Node {
        let class = classify(self.tracer.program, of);
        self.deeper(span, |defaults| {
            let value = match class {
                Type::Optional(_) => Value::Null,
                Type::Secret(inner) => return Some(defaults.zero(&inner, span)),
                Type::Scalar(draft) => draft.field.kind.empty_value()?,
                Type::List(_) => Value::Array([].into()),
                Type::Map(_) => return Some(Node::map([], span)),
                Type::Own(class) => return defaults.zero_of_class(&class, span),
                _ => return None,
            };
            Some(Node::new(value, span))
        })
    }

    fn zero_of_class(&mut self, class: &Rc<Class>, span: Span) -> Option<Node> {
        if !attributes::derives(class, "Default") {
            let value = self.tracer.result_of(&path_term([class.name.name.as_str(), "default"], class.name.span));
            return self.written_as(&value, Type::Own(Rc::clone(class)));
        }
        if class.kind == ClassKind::Enum {
            return self
                .variant(class, class.attributes.iter().find(|own| attributes::has(&own.decorators, "default"))?);
        }

        let mut entries = Vec::new();
        for field in &class.attributes {
            let node = self.zero(&types::of_field(self.tracer.program, field), field.name.span);
            if class.kind == ClassKind::Record {
                return (class.attributes.len() == 1).then_some(node);
            }
            add_entry(&mut entries, (self.naming)(self.tracer, class, field), node);
        }
        Some(Node::map(entries, span))
    }

    fn variant(&mut self, class: &Class, variant: &Attribute) -> Option<Node> {
        let options = Attributes::read(self.tracer, &class.decorators, &["serde"], class).options;
        let name = (self.naming)(self.tracer, class, variant)?;
        let node = text_node(&name.name, variant.name.span);
        match options.peek("tag").and_then(Term::key) {
            Some(key) => Some(Node::map([Entry { key, node }], variant.name.span)),
            None => Some(node),
        }
    }
}

fn add_entry(entries: &mut Vec<Entry>, key: Option<Key>, node: Node) {
    let added = match key {
        Some(key) => vec![Entry { key, node }],
        None => node.entries().to_vec(),
    };
    for entry in added {
        if entries.iter().all(|known| known.key.name != entry.key.name) {
            entries.push(entry);
        }
    }
}

/// What `T::from(value)` or `value.parse()` is made from.
fn unconverted(value: &Term) -> &Term {
    match links(value) {
        [receiver, method] if receiver.name.is_empty() && method.name.starts_with("parse") => receiver.argument(0),
        path @ [.., call] if ends_in(path, CONVERSIONS) && call.listed().len() == 1 => call.argument(0),
        _ => None,
    }
    .map_or(value, unconverted)
}

fn scalar(value: &Term) -> Option<Node> {
    let value = unconverted(value);
    match value.value() {
        Some(_) => value.to_node(),
        None => Some(text_node(&address(value)?, value.span)),
    }
}

/// The text of an IP address, with or without a port.
fn address(value: &Term) -> Option<String> {
    let value = unconverted(value);
    let parts = match (links(value), value.list()) {
        (path, _) if ends_in(path, &[&["Ipv4Addr", "LOCALHOST"]]) => return Some("127.0.0.1".into()),
        (path, _) if ends_in(path, &[&["Ipv4Addr", "UNSPECIFIED"]]) => return Some("0.0.0.0".into()),
        (path, _) if ends_in(path, &[&["Ipv4Addr", "new"], &["SocketAddr", "new"]]) => path.last().map(Link::listed)?,
        (_, list) => list?,
    };
    match parts {
        [host, port] => Some(format!("{}:{}", address(host)?, port.number()?)),
        [_, _, _, _] => {
            Some(parts.iter().map(|part| Some(part.number()?.to_string())).collect::<Option<Vec<_>>>()?.join("."))
        }
        _ => None,
    }
}

/// Gives a field a default that is used whole where no source has the field.
pub fn set(draft: &mut Draft, default: Node) {
    draft.make_optional();
    draft.field.handling.trusts_default = true;
    if default.form == Form::Provided {
        draft.compute_default(default.span, UNKNOWN_DEFAULT);
    } else if !default.is_null() || !draft.field.nullable {
        draft.field.undefinable = false;
        draft.field.default = Some(default);
    }
}

/// Lays values under all sources, so that they merge with those key by key.
pub fn lay_under(draft: &mut Draft, values: &Node) {
    if !draft.is_object() || values.is_null() {
        set(draft, values.clone());
        return;
    }
    draft.make_optional();
    draft.field.undefinable = false;
    draft.field.default = None;
    for (name, member) in draft.each_member() {
        match values.get(name) {
            Some(value) => lay_under(member, value),
            None if values.as_map().is_none() => lay_under(member, values),
            None => {}
        }
    }
}
