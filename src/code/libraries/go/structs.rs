//! A Go struct's fields, with their tags and the values that they hold before a library fills them.

use std::rc::Rc;

use ecow::eco_format;

use crate::code::draft::{CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::libraries::options::Options;
use crate::code::syntax::{Attribute, Class, Named};
use crate::code::term::{Is, Term};
use crate::source::Span;
use crate::tree::{Key, Node, Value};

pub const MAX_NESTING: usize = 12;
/// The tags of encoders and of documentation tools, which have no say in how a field is filled.
const INERT_TAGS: &[&str] = &[
    "bson",
    "comment",
    "db",
    "desc",
    "description",
    "doc",
    "edn",
    "example",
    "help",
    "json",
    "jsonschema",
    "log",
    "mapstructure",
    "mask",
    "protobuf",
    "toml",
    "usage",
    "xml",
    "yaml",
];

/// One field that a library can set.
pub struct StructField {
    pub name: Key,
    pub is_embedded: bool,
    pub of_type: Term,
    pub type_span: Span,
    /// The tags that have not been taken yet.
    pub tags: Options,
    /// What the struct's literal gives it.
    pub preset: Option<Term>,
}

impl StructField {
    /// Takes a tag's value, such as `PORT` in `env:"PORT"`.
    pub fn tag(&mut self, name: &str) -> Option<Key> {
        self.tags.take(name)?.key()
    }

    pub fn is_pointer(&self) -> bool {
        self.of_type.operands("pointer").is_some()
    }

    /// Whether its type is another module's, and so may be a struct with tags of its own.
    pub fn is_foreign(&self) -> bool {
        let mut of_type = &self.of_type;
        while let Some([.., inner]) = of_type.operands("pointer").or(of_type.operands("named")) {
            of_type = inner;
        }
        // Only the standard library's paths have no dot in their first part.
        matches!(&*of_type.is, Is::Chain(path, _) if path.split('/').next().is_some_and(|host| host.contains('.')))
    }

    /// Stands for the variables of a struct that is not in the repository.
    pub fn unseen_struct(&self) -> Draft {
        Draft::any(self.type_span).with(|draft| draft.leave(self.type_span, MORE_FIELDS))
    }

    /// Makes the preset the default of a field that has none.
    pub fn keep_preset(&self, draft: &mut Draft) {
        if let Some(preset) = &self.preset
            && !draft.is_object()
            && !draft.is_required()
            && !draft.field.has_default()
        {
            set_default(draft, preset);
        }
    }

    /// Adds the field to `object`. A tag that is left is another library's, which may ask more of the value.
    pub fn add_to(mut self, object: &mut Draft, mut draft: Draft) {
        if let Some(rules) = self.tags.take("validate") {
            draft.leave(rules.span, CHECKED_BY_FUNCTION);
        }
        self.tags.ignore(INERT_TAGS);
        if let Some((span, _)) = self.tags.unread() {
            draft.leave(span, NOT_KNOWN);
        }

        if self.is_embedded && draft.is_object() && !hides_a_member(object, &mut draft) {
            object.absorb(draft);
        } else {
            object.add(&self.name, draft);
        }
    }
}

/// Two embedded structs may each have a field of one name, with a variable of its own.
fn hides_a_member(object: &Draft, embedded: &mut Draft) -> bool {
    embedded
        .each_member()
        .any(|(name, member)| object.member(name).is_some_and(|own| first_variable(own) != first_variable(member)))
}

fn first_variable(draft: &Draft) -> Option<&str> {
    draft.field.env.first().map(|variable| variable.name.as_str())
}

/// The struct that a type, a pointer to it or a value of it comes to.
pub fn struct_of(term: &Term) -> Option<&Rc<Class>> {
    match &*term.is {
        Is::Class(class) => Some(class),
        Is::Instance(of, _) => struct_of(of),
        Is::Operation(how, inner) if how == "named" || how == "pointer" => struct_of(inner.last()?),
        _ => struct_of(term.last_link_named("new")?.argument(0)?),
    }
}

/// The exported fields of a struct. `value` is what it holds before it is filled.
pub fn fields_of(evaluator: &Evaluator<'_>, class: &Class, value: Option<&Term>) -> Vec<StructField> {
    let preset = |name: &str| match &*value?.is {
        Is::Instance(_, values) => values.keyword(name).cloned(),
        _ => None,
    };
    let is_exported = |field: &&Attribute| field.is_embedded || field.name.name.starts_with(char::is_uppercase);

    let mut fields = Vec::new();
    for attribute in class.attributes.iter().filter(is_exported) {
        let Some(annotation) = &attribute.annotation else { continue };
        fields.push(StructField {
            name: attribute.name.clone(),
            is_embedded: attribute.is_embedded,
            of_type: evaluator.value(annotation),
            type_span: annotation.span,
            tags: attribute.tag.map(|span| tags_at(evaluator, span)).unwrap_or_default(),
            preset: preset(&attribute.name.name),
        });
    }
    fields
}

/// Reads `key:"value" other:"value"` as `reflect.StructTag` does, which stops at the first fault.
fn tags_at(evaluator: &Evaluator<'_>, span: Span) -> Options {
    let written = evaluator.store.written(span);
    let mut tags = Options::default();
    let mut rest = written.strip_prefix('`').unwrap_or(&written).trim_start();
    while let Some((name, after)) = rest.split_once(":\"").filter(|(name, _)| !name.contains([' ', '"', '\\']))
        && let Some(length) = closing_quote(after)
    {
        let start = written.len() - after.len();
        let value_span = span.part(start..start + length);
        let text = after[..length].replace("\\\"", "\"").replace("\\\\", "\\");
        let value = Term::new(value_span, Is::Literal(Value::String(text.into())));
        if tags.peek(name).is_none() {
            tags.set(Named { key: Key::new(name, value_span), value, span: value_span });
        }
        rest = after[length + 1..].trim_start();
    }
    if !matches!(rest, "`" | "") {
        tags.add_computed(span);
    }
    tags
}

fn closing_quote(text: &str) -> Option<usize> {
    let is_escaped = |at: usize| text[..at].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
    text.match_indices('"').map(|(at, _)| at).find(|&at| !is_escaped(at))
}

/// Whether any field of the struct, or of one inside it, has one of these tags.
pub fn has_tag(evaluator: &Evaluator<'_>, class: &Class, names: &[&str], depth: usize) -> bool {
    if depth > MAX_NESTING || !evaluator.spend(FIELD_COST) {
        return false;
    }
    fields_of(evaluator, class, None).iter().any(|field| {
        names.iter().any(|name| field.tags.peek(name).is_some())
            || struct_of(&field.of_type).is_some_and(|inner| has_tag(evaluator, inner, names, depth + 1))
    })
}

/// Makes a value in the code the default. A duration such as `5 * time.Second` becomes its text.
pub fn set_default(draft: &mut Draft, value: &Term) {
    draft.field.handling.unknown_default = None;
    match duration(value) {
        Some((count, unit)) if draft.field.has_format("duration") => {
            set_text_default(draft, Key::new(eco_format!("{count}{unit}"), value.span));
        }
        _ => draft.set_default(value),
    }
}

/// A count of one of the units in the package `time`.
fn duration(value: &Term) -> Option<(f64, &'static str)> {
    const UNITS: &[(&str, &str)] = &[
        ("Nanosecond", "ns"),
        ("Microsecond", "us"),
        ("Millisecond", "ms"),
        ("Second", "s"),
        ("Minute", "m"),
        ("Hour", "h"),
    ];
    let Some([first, second]) = value.operands("*") else {
        let name = &value.last_link_from(&["time"])?.name;
        return UNITS.iter().find(|(own, _)| name == own).map(|(_, unit)| (1.0, *unit));
    };
    let times = |factor: &Term, other: &Term| {
        let factor = factor.number()?.as_f64();
        duration(other).map(|(count, unit)| (count * factor, unit))
    };
    times(first, second).or_else(|| times(second, first))
}

/// A tag's default is text, which the library parses as it would a variable.
pub fn set_text_default(draft: &mut Draft, default: Key) {
    draft.make_optional();
    draft.field.default = if default.name.is_empty() { None } else { Some(Node::text(default.name, default.span)) };
}
