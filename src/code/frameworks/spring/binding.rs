//! Makes a draft of a class that `@ConfigurationProperties` binds, with its defaults and its constraints.
//!
//! `ConfigurationPropertiesBinder` validates only a class with `@Validated`, and since Spring Boot 3.4 a nested one only
//! under `@Valid`.

use heck::ToKebabCase;

use super::annotations::Annotations;
use super::classpath::{Classpath, Context, OwnClass};
use super::constraints;
use super::members::{self, Property, Way};
use super::types::{self, Type};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN, Parts};
use crate::code::evaluate::FIELD_COST;
use crate::code::languages::jvm::INITIALIZER;
use crate::code::syntax::{ClassKind, Expr, Syntax};
use crate::package::SpringBoot;
use crate::schema::{Conversion, Kind};
use crate::source::Span;
use crate::tree::{Key, Node, Number, Value};

/// Types are followed this far into each other.
const DEEPEST_TYPE: usize = 24;
const COMPUTED_DEFAULT: &str = "its default is only known when the service runs";

/// These make an empty list or map when they are called with no argument.
const EMPTY_MAKERS: &[&str] =
    &["List", "Map", "Set", "arrayListOf", "hashMapOf", "mapOf", "mutableListOf", "mutableMapOf", "mutableSetOf", "of"];

/// The factories of durations and sizes, each with the unit that it counts in.
const AMOUNTS: &[(&str, &str)] = &[
    ("Duration.ofMillis", "ms"),
    ("Duration.ofSeconds", "s"),
    ("Duration.ofMinutes", "m"),
    ("Duration.ofHours", "h"),
    ("Duration.ofDays", "d"),
    ("DataSize.ofBytes", "B"),
    ("DataSize.ofKilobytes", "KB"),
    ("DataSize.ofMegabytes", "MB"),
    ("DataSize.ofGigabytes", "GB"),
];

pub struct Binder<'a> {
    classpath: &'a Classpath<'a>,
    /// The service has converters of its own, which may make any of its classes out of text.
    has_converters: bool,
    boot: SpringBoot,
    /// The classes that are being read, by their names' spans.
    open: Vec<Span>,
}

/// Whether a class's constraints are checked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Validation {
    Off,
    On,
    /// It is nested without `@Valid`, so only a Spring Boot before 3.4 checks them.
    ByVersion,
}

impl<'a> Binder<'a> {
    pub fn new(classpath: &'a Classpath<'a>, has_converters: bool, boot: SpringBoot) -> Self {
        Self { classpath, has_converters, boot, open: Vec::new() }
    }

    /// `is_made` says that Spring or a `@Bean` method makes the object, and the binder only fills it.
    pub fn class(&mut self, own: &OwnClass, is_made: bool, validation: Validation) -> Draft {
        let span = own.class.name.span;
        if self.open.contains(&span) || self.open.len() >= DEEPEST_TYPE {
            return types::unknown(span);
        }
        if let Some(error) = own.context.file.module.syntax_error {
            return any_keys(span, error, "this code can't be parsed, so its class is not read");
        }

        self.open.push(span);
        let members = members::of(self.classpath, own, is_made);
        let mut object = Draft::object(span);
        for property in &members.properties {
            if let Some(draft) = self.property(property, validation) {
                object.add(&self.key_of(property), draft);
            }
        }
        self.open.pop();

        if let Some(base) = members.unread {
            object.leave(base, MORE_FIELDS);
        }
        for check in self.checks_by_hand(own, validation) {
            object.leave(check, CHECKED_BY_FUNCTION);
        }
        object
    }

    /// The draft of what a `@Bean` method returns.
    pub fn result(&mut self, context: &Context, written: &Expr, validation: Validation) -> Draft {
        match types::of(self.classpath, context, written) {
            Type::Own(own) => self.class(&own, true, validation),
            Type::List(_) | Type::Map(_) => self.of_type(context, written, validation),
            _ => any_keys(written.span, written.span, "this class is a library's, so its settings are not known"),
        }
    }

    pub fn key_of(&self, property: &Property) -> Key {
        let named = property.annotations.spring(&["Name"]).and_then(|name| name.constant(self.classpath, &["value"]));
        let name = named.as_ref().and_then(Node::as_str).unwrap_or(&property.name.name);
        // Kotlin names the setter of `isOpen` as `setOpen`.
        let is_bean_of_kotlin = property.context.is_kotlin() && property.way != Way::Parameter;
        let shortened =
            name.strip_prefix("is").filter(|rest| is_bean_of_kotlin && rest.starts_with(char::is_uppercase));
        Key::new(shortened.unwrap_or(name).to_kebab_case(), property.name.span)
    }

    /// Gives nothing for a scalar that has only a getter.
    fn property(&mut self, property: &Property, validation: Validation) -> Option<Draft> {
        let span = property.name.span;
        if !self.classpath.spend(FIELD_COST) {
            return Some(types::unknown(span));
        }
        let inner = match validation {
            Validation::On if self.is_marked_valid(property) => Validation::On,
            Validation::On if self.boot.needs_valid() => Validation::Off,
            Validation::On => Validation::ByVersion,
            other => other,
        };

        let mut draft = match (&property.written_type, &property.initial) {
            (Some(written), _) => self.of_type(&property.context, written, inner),
            (None, Some(initial)) => self.of_initial_value(&property.context, initial, inner),
            (None, None) => types::unknown(span),
        };
        if property.way == Way::Getter && !draft.is_container() && !draft.has_unknown_type() {
            return None;
        }
        types::annotate(&mut draft, &property.annotations);
        self.add_default(&mut draft, property);

        if let Some(logic) = property.logic {
            draft.leave(logic, CHANGED_BY_FUNCTION);
        } else if validation != Validation::Off {
            self.add_constraints(&mut draft, property, validation);
        }
        Some(draft)
    }

    fn of_type(&mut self, context: &Context, written: &Expr, validation: Validation) -> Draft {
        let span = written.span;
        match types::of(self.classpath, context, written) {
            Type::Scalar(draft) if self.has_converters && draft.field.rules.one_of.is_some() => types::unknown(span),
            Type::Scalar(draft) => *draft,
            Type::List(item) => Draft::list(self.of_type(context, item, validation), span),
            Type::Map(Some(values)) => Draft::map(self.of_type(context, values, validation), span),
            Type::Map(None) => Draft::map(Draft::new(Kind::String, span), span),
            Type::Own(own)
                if self.has_converters || own.class.kind == ClassKind::Interface || own.class.has("value") =>
            {
                types::unknown(span)
            }
            Type::Own(own) => self.nested(&own, span, validation),
            Type::Unknown => types::unknown(span),
        }
    }

    fn nested(&mut self, own: &OwnClass, span: Span, validation: Validation) -> Draft {
        let mut draft = self.class(own, false, validation);
        if members::maker_from_text(own).is_some() {
            draft.field.handling.conversion = Conversion::FromText;
        }
        if draft.members().is_some_and(|members| members.is_empty()) { types::unknown(span) } else { draft }
    }

    /// Kotlin takes a property's type from its initial value.
    fn of_initial_value(&mut self, context: &Context, initial: &Expr, validation: Validation) -> Draft {
        let span = initial.span;
        match (&*initial.syntax, self.classpath.constant(context, initial).map(|constant| constant.value)) {
            (_, Some(Value::String(_))) => Draft::new(Kind::String, span),
            (_, Some(Value::Bool(_))) => Draft::new(Kind::Bool, span),
            (_, Some(Value::Number(Number::Int(_)))) => Draft::new(Kind::Integer, span),
            (_, Some(Value::Number(_))) => Draft::new(Kind::Number, span),
            (Syntax::Call(class, _), _) if self.classpath.class(context, class).is_some() => {
                self.of_type(context, class, validation)
            }
            _ => types::unknown(span),
        }
    }

    fn add_default(&self, draft: &mut Draft, property: &Property) {
        let span = property.name.span;
        let is_kotlin = property.context.is_kotlin();
        let is_optional_type = property.written_type.as_ref().is_none_or(types::is_nullable);
        let initial =
            property.initial.as_ref().filter(|initial| !matches!(*initial.syntax, Syntax::Literal(Value::Null)));

        if let Some(annotation) = property.annotations.spring(&["DefaultValue"]) {
            match annotation.items(&["value"])[..] {
                [] if draft.is_object() => {}
                [only] if is_literal(only) => draft.field.default = self.classpath.constant(&annotation.context, only),
                _ => draft.compute_default(annotation.span, COMPUTED_DEFAULT),
            }
        } else if let Some(initial) = initial {
            self.take_initial_value(draft, &property.context, initial);
        } else if is_kotlin && property.way == Way::Parameter && !is_optional_type {
            // Kotlin's constructor refuses null, even for a number.
            draft.require(span);
        } else if !is_kotlin
            && !draft.field.nullable
            && let Some(zero) = primitive_zero(draft)
        {
            draft.field.default = Some(Node::new(zero, span));
        } else {
            draft.field.undefinable = true;
        }
    }

    fn take_initial_value(&self, draft: &mut Draft, context: &Context, initial: &Expr) {
        let span = initial.span;
        if draft.is_object() {
            // An object that is made with arguments is not known, until a source sets any part of it.
            let is_bare = matches!(&*initial.syntax, Syntax::Call(_, arguments) if arguments.all().next().is_none());
            if !is_bare {
                draft.make_all_optional();
                draft.field.undefinable = true;
                draft.leave(span, COMPUTED_DEFAULT);
            }
            return;
        }

        // Text that comes through a name may be a secret's.
        let constant =
            self.classpath.constant(context, initial).filter(|value| is_literal(initial) || value.as_str().is_none());
        draft.field.default =
            constant.or_else(|| enum_constant(draft, initial)).or_else(|| empty_container(draft, context, initial));
        if draft.field.default.is_none() {
            draft.field.default = amount(self.classpath, context, initial);
        }
        if draft.field.default.is_some() {
            return;
        }
        draft.compute_default(span, COMPUTED_DEFAULT);
        // The default is of the field's type, so only a constraint could refuse it.
        draft.field.handling.trusts_default = true;
    }

    fn add_constraints(&self, draft: &mut Draft, property: &Property, validation: Validation) {
        let is_on_parameter = property.context.is_kotlin() && property.way == Way::Parameter;
        for constraint in constraints::among(&property.annotations) {
            if validation == Validation::ByVersion {
                draft.leave(constraint.span, "without `@Valid` around it, only a Spring Boot before 3.4 checks this");
            } else if is_on_parameter && !constraint.has_target() {
                draft
                    .leave(constraint.span, "without `@field:`, the compiler's options decide whether this is checked");
            } else {
                constraints::apply(self.classpath, draft, constraint);
            }
        }

        if let Some(written) = &property.written_type
            && self.type_as_written(property).replace("@Valid ", "").contains('@')
        {
            draft.leave(written.span, NOT_KNOWN);
        }
    }

    fn is_marked_valid(&self, property: &Property) -> bool {
        property.annotations.iter().any(constraints::is_valid_marker)
            || self.type_as_written(property).contains("@Valid ")
    }

    /// The tree drops the annotations inside a type, as in `List<@NotBlank String>`.
    fn type_as_written(&self, property: &Property) -> String {
        let store = self.classpath.codebase.store;
        property.written_type.as_ref().map(|written| store.written(written.span)).unwrap_or_default()
    }

    /// The places where the class's own code may refuse its values.
    fn checks_by_hand(&self, own: &OwnClass, validation: Validation) -> Vec<Span> {
        let mut checks = Vec::new();
        for method in own.class.attributes.iter().filter(|member| member.parameters.is_some()) {
            let annotations = Annotations::read(self.classpath, &own.context, &method.decorators);
            let is_hook = ["afterPropertiesSet", "validate"].contains(&method.name.name.as_str())
                || (method.name.name == INITIALIZER && own.context.is_kotlin())
                || annotations.iter().any(|annotation| annotation.name == "PostConstruct");
            let is_assertion = annotations.iter().any(|annotation| annotation.name.starts_with("Assert"));
            if is_hook || (is_assertion && validation != Validation::Off) {
                checks.push(method.name.span);
            }
        }

        if validation != Validation::Off {
            let on_class = Annotations::read(self.classpath, &own.context, &own.class.decorators);
            checks.extend(constraints::among(&on_class).map(|constraint| constraint.span));
        }
        checks
    }
}

/// A map that takes any key, for a class whose fields are not known.
fn any_keys(span: Span, cause: Span, reason: &'static str) -> Draft {
    Draft::map(Draft::any(span), span).with(|draft| draft.leave(cause, reason))
}

fn is_literal(expr: &Expr) -> bool {
    matches!(*expr.syntax, Syntax::Literal(_))
}

/// The text that stands for `Duration.ofSeconds(30)` or `DataSize.ofMegabytes(1)`.
fn amount(classpath: &Classpath<'_>, context: &Context, initial: &Expr) -> Option<Node> {
    let Syntax::Call(factory, arguments) = &*initial.syntax else { return None };
    let name = context.full_name(factory)?;
    let (_, unit) = AMOUNTS.iter().find(|(ending, _)| name.ends_with(ending))?;
    let count = classpath.constant(context, arguments.listed.first()?)?.value.to_text()?;
    Some(Node::text(format!("{count}{unit}"), initial.span))
}

fn primitive_zero(draft: &Draft) -> Option<Value> {
    if matches!(draft.field.kind, Kind::Integer | Kind::Number | Kind::Bool) {
        draft.field.kind.empty_value()
    } else {
        None
    }
}

fn enum_constant(draft: &Draft, initial: &Expr) -> Option<Node> {
    let name = match &*initial.syntax {
        Syntax::Member(_, key) => &key.name,
        Syntax::Name(name, _) => name,
        _ => return None,
    };
    draft.field.rules.one_of.as_ref()?.values.iter().find(|value| value.as_str() == Some(name)).cloned()
}

/// The value of `new ArrayList<>()`, `emptyList()`, `Map.of()` and their like.
fn empty_container(draft: &Draft, context: &Context, initial: &Expr) -> Option<Node> {
    let is_empty = match &*initial.syntax {
        Syntax::List(items) => items.is_empty(),
        Syntax::Call(maker, arguments) if arguments.all().next().is_none() => {
            let name = context.full_name(maker)?;
            name.contains("empty") || EMPTY_MAKERS.iter().any(|ending| name.ends_with(ending))
        }
        _ => false,
    };
    match draft.parts {
        Parts::List(..) if is_empty => Some(Node::new(Value::Array([].into()), initial.span)),
        Parts::Map(_) if is_empty => Some(Node::map([], initial.span)),
        _ => None,
    }
}
