//! Reads a type as .NET's binder fills it: its public properties, its constructor's parameters, and what they start as.

use std::rc::Rc;

use ecow::{EcoString, eco_format};

use super::annotations::{self, Annotation};
use super::values;
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, Parts, text_node};
use crate::code::evaluate::FIELD_COST;
use crate::code::syntax::{Assignment, Attribute, Class, ClassKind, Expr, Pattern, Syntax};
use crate::code::term::{Link, Term};
use crate::code::trace::{Tracer, ends_in, links, path_term, type_arguments};
use crate::schema::{Kind, Opacity, Rules, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

const MOST_NESTING: usize = 12;
const UNKNOWN_DEFAULT: &str = "its default is only known when the service runs";

const LISTS: &[&str] = &[
    "Collection",
    "HashSet",
    "ICollection",
    "IEnumerable",
    "IList",
    "IReadOnlyCollection",
    "IReadOnlyList",
    "IReadOnlySet",
    "ISet",
    "List",
];
const DICTIONARIES: &[&str] =
    &["ConcurrentDictionary", "Dictionary", "IDictionary", "IReadOnlyDictionary", "SortedDictionary"];

/// How one call binds a type.
#[derive(Clone, Copy, Default)]
pub struct Binder {
    /// The annotations of the type's own properties are enforced.
    pub validates: bool,
    pub refuses_unknown_keys: bool,
    pub binds_private_setters: bool,
}

pub struct Reader<'t, 'p> {
    tracer: &'t mut Tracer<'p>,
    enclosing: Vec<Span>,
}

/// What a class's constructor does for the binder.
#[derive(Default)]
struct Constructor {
    /// Each parameter's name, with its default.
    parameters: Vec<(EcoString, Option<Expr>)>,
    /// The properties that it sets, each with the value.
    assignments: Vec<(EcoString, Expr)>,
    /// A statement that does something else.
    logic: Option<Span>,
}

impl<'t, 'p> Reader<'t, 'p> {
    pub fn new(tracer: &'t mut Tracer<'p>) -> Self {
        Self { tracer, enclosing: Vec::new() }
    }

    pub fn of_type(&mut self, of: &Term, binder: Binder) -> Draft {
        if self.enclosing.len() >= 2 * MOST_NESTING || !self.tracer.program.evaluator.spend(FIELD_COST) {
            return Draft::unknown(of.span);
        }
        self.enclosing.push(of.span);
        let draft = self.known_type(of, binder).unwrap_or_else(|| Draft::unknown(of.span));
        self.enclosing.pop();
        draft
    }

    fn known_type(&mut self, of: &Term, binder: Binder) -> Option<Draft> {
        let span = of.span;
        if let Some([inner]) = of.operands("nullable") {
            let mut draft = self.of_type(inner, binder);
            // To the binder, a `string?` is a string.
            draft.field.nullable |= !draft.is_container();
            return Some(draft);
        }
        if let Some([item]) = of.operands("array") {
            // The bytes of an array are written as Base64.
            let is_bytes = item.last_link_named("byte").is_some();
            return (!is_bytes).then(|| Draft::list(self.of_type(item, binder), span));
        }

        let last = of.last_link()?;
        let lineage = self.tracer.program.lineage(links(of));
        match (lineage.first(), type_arguments(last)) {
            (Some(class), _) if class.kind == ClassKind::Enum => self.enumeration(class, span),
            (Some(_), _) => self.class(&lineage, binder),
            (_, [item]) if last.is_any_of(LISTS) => Some(Draft::list(self.of_type(item, binder), span)),
            (_, [_, values]) if last.is_any_of(DICTIONARIES) => Some(Draft::map(self.of_type(values, binder), span)),
            _ if last.is_any_of(&["object", "IConfigurationSection"]) => Some(Draft::any(span)),
            _ => values::scalar(&last.name, span),
        }
    }

    fn enumeration(&mut self, class: &Class, span: Span) -> Option<Draft> {
        let annotations = Annotation::all(self.tracer, &class.decorators, class);
        if annotations.iter().any(|own| own.name == "Flags" || own.name == "TypeConverter") {
            return None;
        }
        let names = class.attributes.iter().map(|member| text_node(&member.name.name, member.name.span));
        let mut draft = values::choice(names.collect(), span);

        // The loader takes a number for a position, which it is only if no member has a value of its own.
        let mut number = Some(0);
        for (position, member) in class.attributes.iter().enumerate() {
            if let Some(value) = &member.value {
                number = self.tracer.constant(value, None).number().and_then(|own| own.as_whole());
            }
            if let Some(number) = number.filter(|number| usize::try_from(*number) != Ok(position)) {
                draft.field.handling.synonyms.push((eco_format!("{number}"), member.name.name.clone()));
            }
            number = number.and_then(|number| number.checked_add(1));
        }
        Some(draft)
    }

    fn class(&mut self, lineage: &[Rc<Class>], binder: Binder) -> Option<Draft> {
        let class = &lineage[0];
        let is_broken = lineage.iter().any(|part| part.unread.is_some());
        let annotations = Annotation::all(self.tracer, &class.decorators, class);
        let is_converted = annotations.iter().any(|own| own.name == "TypeConverter");
        let is_plain = class.kind != ClassKind::Interface && !class.has("generic") && !class.has("abstract");
        if is_broken || is_converted || !is_plain || self.enclosing.contains(&class.name.span) {
            return None;
        }

        let mut object = Draft::object(class.name.span);
        object.set_unknown_keys(if binder.refuses_unknown_keys { UnknownKeys::Error } else { UnknownKeys::Warn });
        for base in lineage.iter().flat_map(|part| &part.bases.listed) {
            let base = self.tracer.program.type_of(base);
            let Some(name) = base.last_link() else { continue };
            if name.is_any_of(&["List", "Collection", "Dictionary"]) {
                return Some(self.of_type(&base, binder));
            }
            self.note_base(&mut object, &base, name, binder);
        }
        if binder.validates {
            annotations::leave_unknown(&mut object, &annotations);
        }

        self.enclosing.push(class.name.span);
        let constructor = self.constructor(lineage);
        for part in lineage.iter().filter(|part| part.kind != ClassKind::Interface) {
            for member in &part.attributes {
                self.add_member(&mut object, part, member, &constructor, binder);
            }
        }
        self.enclosing.pop();

        if let Some(logic) = constructor.logic {
            object.leave(logic, "the constructor does more than set properties, and code is never run");
        }
        Some(object)
    }

    fn note_base(&self, object: &mut Draft, base: &Term, name: &Link, binder: Binder) {
        let is_interface = name.name.strip_prefix('I').is_some_and(|rest| rest.starts_with(char::is_uppercase));
        if name.name == "IValidatableObject" && binder.validates {
            object.leave(base.span, CHECKED_BY_FUNCTION);
        } else if !is_interface && self.tracer.program.class_parts(links(base)).is_empty() {
            object.set_unknown_keys(UnknownKeys::Allow);
            object.leave(base.span, MORE_FIELDS);
        }
    }

    /// The binder calls the constructor with no parameters, or else the only one.
    fn constructor(&self, lineage: &[Rc<Class>]) -> Constructor {
        let mut constructor = Constructor::default();
        for part in lineage {
            let items = self.tracer.program.members(std::slice::from_ref(part), &part.name.name);
            let functions = items.iter().filter_map(|item| match &*item.value.syntax {
                Syntax::Function(function) => Some(function),
                _ => None,
            });
            let chosen = functions.min_by_key(|function| function.parameters.len());
            if let Some(function) = chosen {
                constructor.take_in(&function.body);
            }

            let is_own = part.name.name == lineage[0].name.name;
            if is_own && !part.has("struct") {
                let primary = part.attributes.iter().filter(|own| own.has("parameter"));
                constructor.parameters.extend(match chosen {
                    Some(function) => function.parameters.clone(),
                    None => primary.map(|own| (own.name.name.clone(), own.value.clone())).collect(),
                });
            }
        }
        constructor
    }

    fn add_member(&mut self, object: &mut Draft, class: &Class, member: &Attribute, by: &Constructor, binder: Binder) {
        let is_of_record = member.has("parameter") && class.kind == ClassKind::Record;
        let is_visible = member.has("public") || (binder.binds_private_setters && member.has("property"));
        let is_only_computed = member.has("computed") && !member.has("set");
        if !is_of_record && (!is_visible || member.has("static") || member.has("const") || is_only_computed) {
            return;
        }
        let annotations = Annotation::all(self.tracer, &member.decorators, class);
        let renamed =
            annotations.iter().find(|own| own.name == "ConfigurationKeyName").and_then(|own| own.first()?.key());
        let key = renamed.unwrap_or(member.name.clone());
        let is_overridden = object.each_member().any(|(name, _)| name.eq_ignore_ascii_case(&key.name));
        let Some(written) = member.annotation.as_ref().filter(|_| !is_overridden) else { return };

        let goes_deeper =
            annotations.iter().any(|own| matches!(&*own.name, "ValidateObjectMembers" | "ValidateEnumeratedItems"));
        let of = self.tracer.program.type_of(written);
        let mut draft = self.of_type(&of, Binder { validates: binder.validates && goes_deeper, ..binder });

        let parameter = by.parameters.iter().find(|(name, _)| name.eq_ignore_ascii_case(&member.name.name));
        let assigned = by.assignments.iter().find(|(name, _)| *name == member.name.name).map(|(_, value)| value);
        let first_value = match parameter {
            Some((_, default)) => default.as_ref(),
            None => assigned.or(member.value.as_ref()),
        };
        let first_value = first_value.map(|value| self.tracer.constant(value, Some(own_path(class))));
        start_as(&mut draft, first_value.as_ref());
        if parameter.is_some_and(|(_, default)| default.is_none()) {
            draft.field.default = None;
            draft.require(member.name.span);
        }

        let has_setter = member.has("set") || (binder.binds_private_setters && member.has("private set"));
        let is_filled = member.has("property") && first_value.is_some() && takes_more(&draft, &of);
        if !(is_of_record || parameter.is_some() || has_setter || is_filled) {
            // A field is never looked at, while a property's value must still convert.
            if member.has("field") && !draft.is_container() {
                draft.field.kind = Kind::Any;
                draft.field.rules = Rules::default();
            }
            draft.field.handling.is_fixed = true;
            draft.field.handling.unread.clear();
        } else if member.has("computed") {
            draft.compute_default(member.name.span, UNKNOWN_DEFAULT);
            draft.hide(Opacity::Result, member.name.span, CHANGED_BY_FUNCTION);
        }
        if binder.validates && !member.has("field") {
            annotations::apply(&mut draft, &annotations, self.tracer.program.evaluator.store);
        }
        draft.field.handling.is_strict = binder.refuses_unknown_keys && !draft.field.handling.is_fixed;
        object.add(&Key::new(key.name, member.name.span), draft);
    }
}

impl Constructor {
    fn take_in(&mut self, statement: &Expr) {
        match &*statement.syntax {
            Syntax::Block(inner) => {
                for statement in inner {
                    self.take_in(statement);
                }
            }
            Syntax::Return(Some(inner)) => self.take_in(inner),
            Syntax::Assign(Assignment { target, value, declares: false }) if let Some(name) = property_in(target) => {
                self.assignments.push((name.into(), value.clone()));
            }
            _ => self.logic = Some(statement.span),
        }
    }
}

fn property_in(target: &Pattern) -> Option<&str> {
    match target {
        Pattern::Name(name) => Some(name),
        Pattern::Place(place) => match &*place.syntax {
            Syntax::Member(object, key) if matches!(&*object.syntax, Syntax::Name(name, _) if name == "this") => {
                Some(&key.name)
            }
            _ => None,
        },
        _ => None,
    }
}

pub fn own_path(class: &Class) -> Term {
    path_term([class.name.name.as_str()], class.name.span)
}

/// Whether the binder can add to what a property with no setter holds.
fn takes_more(draft: &Draft, of: &Term) -> bool {
    let is_read_only = |name: &Link| name.name == "IEnumerable" || name.name.starts_with("IReadOnly");
    (draft.is_container() || draft.has_unknown_type()) && of.last_link().is_some_and(|name| !is_read_only(name))
}

/// Gives a field the value that it has before it is bound.
pub fn start_as(draft: &mut Draft, value: Option<&Term>) {
    let Some(value) = value.filter(|value| !value.is_null()) else {
        // An object that starts as null is made only if its section has a key.
        draft.field.undefinable = draft.is_object();
        draft.field.default = zero(draft);
        return;
    };

    if draft.is_object() && is_creation(value) {
        draft.field.undefinable = false;
        let presets = value.last_link().and_then(|call| call.keyword("{}")).and_then(Term::object);
        for (name, member) in draft.each_member() {
            // The binder fills the instance that is there, and calls no constructor.
            if member.is_required() && value.last_link().is_some_and(|call| !call.listed().is_empty()) {
                member.compute_default(value.span, UNKNOWN_DEFAULT);
            }
            if let Some(preset) = presets.and_then(|presets| presets.members.get(name)) {
                member.field.handling.unknown_default = None;
                start_as(member, Some(&preset.value));
                member.make_optional();
            }
        }
        return;
    }
    match constant(value, draft) {
        Some(node) => draft.field.default = Some(node),
        None => draft.compute_default(value.span, UNKNOWN_DEFAULT),
    }
}

fn is_creation(value: &Term) -> bool {
    matches!(links(value), [path @ .., call] if call.arguments.is_some() && path.iter().all(|link| link.arguments.is_none()))
}

fn zero(draft: &Draft) -> Option<Node> {
    let span = draft.field.span;
    match &draft.field.rules.one_of {
        _ if draft.field.nullable => None,
        Some(one_of) => {
            // A member is among the synonyms only if its number is not its position.
            let numbered = &draft.field.handling.synonyms;
            let is_renumbered =
                |member: &&Node| numbered.iter().any(|(_, name)| member.as_str() == Some(name.as_str()));
            match numbered.iter().find(|(number, _)| number == "0") {
                Some((_, name)) => Some(text_node(name, span)),
                None => one_of.values.first().filter(|first| !is_renumbered(first)).cloned(),
            }
        }
        _ if draft.field.has_format("duration") => Some(text_node("00:00:00", span)),
        _ if draft.is_text() => None,
        _ => draft.field.kind.empty_value().map(|value| Node::new(value, span)),
    }
}

fn constant(value: &Term, of: &Draft) -> Option<Node> {
    let contents = value.last_link().filter(|_| is_creation(value)).map(|call| call.keyword("{}"));
    let is_empty = ends_in(links(value), &[&["Array", "Empty"], &["Enumerable", "Empty"]])
        || (matches!(contents, Some(None)) && links(value).len() == 1 && !has_items(value))
        || contents.flatten().unwrap_or(value).list().is_some_and(<[Term]>::is_empty);
    let contents = contents.flatten().unwrap_or(value);

    match &of.parts {
        Parts::List(..) if is_empty => Some(Node::new(Value::Array([].into()), value.span)),
        Parts::Map(_) if is_empty => Some(Node::map([], value.span)),
        Parts::List(item, _) => {
            let items = contents.list()?.iter().map(|own| constant(own, item)).collect::<Option<_>>()?;
            Some(Node::new(Value::Array(items), value.span))
        }
        Parts::Map(values) if contents.is_whole_object() => {
            let members = contents.object()?.members.values();
            let entries = members.map(|own| Some(Entry { key: own.key.clone(), node: constant(&own.value, values)? }));
            Some(Node::map(entries.collect::<Option<Vec<_>>>()?, value.span))
        }
        Parts::None if !of.has_unknown_type() => values::constant(value, of),
        _ => None,
    }
}

/// Whether a collection's constructor is given anything but a comparer.
fn has_items(creation: &Term) -> bool {
    let is_comparer = |given: &Term| links(given).first().is_some_and(|first| first.name == "StringComparer");
    creation.last_link().is_some_and(|call| !call.listed().iter().all(is_comparer))
}
