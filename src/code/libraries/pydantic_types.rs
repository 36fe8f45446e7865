//! pydantic's models, and the types that are built of others.

use std::cell::RefCell;

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use super::pydantic_rules::{call_function, constrain, scalar};
use crate::code::draft::{
    CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_CONSTANT, NOT_KNOWN, Parts,
};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::syntax::{Arguments, Class, Named};
use crate::code::term::{Is, Link, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::{Conversion, Opacity, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

const PYDANTIC: [&str; 2] = ["pydantic", "pydantic_settings"];
const TYPES: [&str; 11] = [
    "",
    "typing",
    "typing_extensions",
    "collections",
    "pydantic",
    "pydantic_settings",
    "annotated_types",
    "pathlib",
    "datetime",
    "uuid",
    "ipaddress",
];
const MAX_NESTING: usize = 16;

/// A class with all that it inherits.
#[derive(Default)]
pub struct Model {
    span: Option<Span>,
    pub is_settings: bool,
    is_model: bool,
    is_enum: bool,
    pub config: IndexMap<EcoString, Term>,
    pub unread_config: Option<Span>,
    pub attributes: IndexMap<EcoString, Attribute>,
    unread: Vec<Span>,
}

pub struct Attribute {
    name: Key,
    annotation: Option<Term>,
    pub value: Option<Term>,
    decorators: Vec<Term>,
}

pub struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    /// The models that are being read, each inside the one before.
    enclosing: RefCell<Vec<Span>>,
}

impl Model {
    pub fn is_on(&self, option: &str) -> bool {
        self.config.get(option).and_then(Term::flag) == Some(true)
    }

    fn configure<'t>(&mut self, options: impl IntoIterator<Item = &'t Named<Term>>) {
        self.config.extend(options.into_iter().map(|option| (option.key.name.clone(), option.value.clone())));
    }

    fn variable(&self, name: &str) -> EcoString {
        let whole = eco_format!("{}{name}", self.config.get("env_prefix").and_then(Term::text).unwrap_or_default());
        if self.is_on("case_sensitive") { whole } else { whole.to_uppercase() }
    }
}

impl<'a> Reader<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self { evaluator, enclosing: RefCell::default() }
    }

    pub fn model(&self, term: &Term) -> Option<Model> {
        let mut model = Model { span: Some(term.span), ..Model::default() };
        self.inherit(&mut model, term.class()?, &mut Vec::new());
        Some(model)
    }

    fn inherit(&self, model: &mut Model, class: &Class, seen: &mut Vec<Span>) {
        if seen.contains(&class.name.span) || seen.len() > MAX_NESTING * 4 {
            return;
        }
        seen.push(class.name.span);
        let value = |expr| self.evaluator.value(expr);
        for base in class.bases.listed.iter().rev().map(value) {
            match (base.class(), base.last_link().map(|link| link.name.as_str())) {
                (Some(base), _) => self.inherit(model, base, seen),
                (_, Some("BaseSettings")) => (model.is_settings, model.is_model) = (true, true),
                (_, Some("BaseModel")) => model.is_model = true,
                (_, Some("Enum" | "StrEnum" | "IntEnum")) => model.is_enum = true,
                (_, Some("str" | "int" | "object" | "ABC" | "Generic")) => {}
                _ => model.unread.push(base.span),
            }
        }
        model.unread.extend(class.unread);
        for written in &class.attributes {
            let (name, own) = (&written.name, written.value.as_ref().map(value));
            match (name.name.as_str(), &own) {
                ("model_config" | "Config", Some(config)) => self.configure(model, config),
                _ => {
                    let (annotation, decorators) =
                        (written.annotation.as_ref().map(value), written.decorators.iter().map(value).collect());
                    model.attributes.insert(
                        name.name.clone(),
                        Attribute { name: name.clone(), annotation, value: own, decorators },
                    );
                }
            }
        }
        model.config.extend(class.bases.named.iter().map(|option| (option.key.name.clone(), value(&option.value))));
    }

    fn configure(&self, model: &mut Model, config: &Term) {
        match (&*config.is, config.last_link()) {
            (Is::Object(object), _) if object.others.is_empty() => model.configure(object.members.values()),
            (_, Some(call)) if call.listed().is_empty() => model.configure(call.named()),
            (Is::Class(class), _) => {
                let options = class.attributes.iter().filter_map(|option| {
                    Some((option.name.name.clone(), self.evaluator.value(option.value.as_ref()?)))
                });
                model.config.extend(options);
            }
            _ => model.unread_config = Some(config.span),
        }
    }

    pub fn object(&self, model: &Model) -> Draft {
        let span = model.span.expect("a model is read from a class");
        if self.enclosing.borrow().contains(&span) || self.enclosing.borrow().len() > MAX_NESTING {
            return Draft::unknown(span);
        }
        self.enclosing.borrow_mut().push(span);
        let mut object = Draft::object(span);
        let extra = model.config.get("extra").and_then(|extra| extra.text().or_else(|| Some(&extra.last_link()?.name)));
        object.set_unknown_keys(match extra {
            Some("allow") => UnknownKeys::Allow,
            Some("forbid") => UnknownKeys::Error,
            None if model.is_settings => UnknownKeys::Error,
            _ => UnknownKeys::Warn,
        });
        model.unread.iter().for_each(|&span| object.leave(span, MORE_FIELDS));
        model.config.get("alias_generator").inspect(|function| object.leave(function.span, NOT_KNOWN));
        for attribute in model.attributes.values().filter(|attribute| !attribute.name.name.starts_with('_')) {
            let is_field = |annotation: &&Term| annotation.last_link().is_none_or(|link| link.name != "ClassVar");
            let Some(annotation) = attribute.annotation.as_ref().filter(is_field) else { continue };
            let (name, field) = self.field(model, attribute, annotation);
            object.add(&name, field);
        }
        model.attributes.values().for_each(|method| self.validator(&mut object, method));
        self.enclosing.borrow_mut().pop();
        object
    }

    fn field(&self, model: &Model, Attribute { name, value, .. }: &Attribute, annotation: &Term) -> (Key, Draft) {
        let mut draft = self.of_type(annotation, name.span, 0);
        let call = value.as_ref().and_then(|value| value.from(&PYDANTIC)?.last()).filter(|link| link.name == "Field");
        call.inspect(|call| constrain(&mut draft, call));
        // `Annotated[int, Field(default=1)]` may say all that an assignment does.
        let notes = annotation.last_link().filter(|link| link.name == "Annotated").map_or(&[][..], Link::listed);
        let calls = Vec::from_iter(
            call.into_iter().chain(notes.iter().filter_map(Term::last_link).filter(|link| link.name == "Field")),
        );
        let option = |name| calls.iter().find_map(|call| call.keyword(name));

        let default =
            if call.is_some() { call.and_then(|call| call.argument(0)) } else { value.as_ref() }.or(option("default"));
        match (default.filter(|default| default.built_in() != Some("...")), option("default_factory")) {
            (Some(default), _) => self.default(&mut draft, default),
            (_, Some(factory)) => self.default(&mut draft, &self.evaluator.result_of(factory)),
            _ if draft
                .members()
                .is_some_and(|members| members.values().any(|member| member.field.rules.required.is_some())) => {}
            _ => draft.require(name.span),
        }
        draft.field.handling.trusts_default =
            !model.is_settings || draft.members().is_some() || option("validate_default").is_some();

        let alias = option("validation_alias").or(option("alias"));
        let aliases = alias.map(|alias| {
            alias
                .last_link()
                .filter(|link| link.name == "AliasChoices")
                .map_or(std::slice::from_ref(alias), Link::listed)
        });
        let names: Vec<Key> = aliases.unwrap_or_default().iter().filter_map(Term::key).collect();
        if aliases.is_some_and(|aliases| aliases.len() > names.len()) {
            draft.compute_default(name.span, NOT_CONSTANT);
        }
        if !model.is_settings {
            // In an inner model it is the key that files and variables use.
            return (names.first().map_or(name.clone(), |alias| Key::new(alias.name.clone(), name.span)), draft);
        }
        let exact = |alias: &Key| {
            if model.is_on("case_sensitive") { alias.clone() } else { Key::new(alias.name.to_uppercase(), alias.span) }
        };
        draft.field.env = names.iter().map(exact).collect();
        let is_inner = self.enclosing.borrow().len() > 1;
        let keeps_name = model.is_on("populate_by_name") || model.is_on("validate_by_name");
        let reads_own_name = if names.is_empty() { is_inner } else { keeps_name };
        if reads_own_name {
            draft.field.env.push(Key::new(model.variable(&name.name), name.span));
        }
        (name.clone(), draft)
    }

    fn default(&self, draft: &mut Draft, value: &Term) {
        let empty = |value| Some(Node::new(value, draft.field.span));
        match (&*value.is, value.last_link().map(|link| (link.name.as_str(), link.listed()))) {
            // A model that is made with nothing takes its own defaults and variables.
            (Is::Instance(_, Arguments { listed, named }), _) if listed.is_empty() && draft.is_container() => {
                let entries = named.iter().map(|given| Entry {
                    key: given.key.clone(),
                    node: given.value.to_node().unwrap_or(Node::provided(given.value.span)),
                });
                draft.field.default = (!named.is_empty()).then(|| Node::new(Value::Map(entries.collect()), value.span));
            }
            (_, Some(("list" | "set" | "tuple" | "frozenset", []))) => {
                draft.field.default = empty(Value::Array([].into()))
            }
            (_, Some(("dict", []))) => draft.field.default = empty(Value::Map([].into_iter().collect())),
            (_, Some(("SecretStr" | "Path" | "AnyUrl" | "AnyHttpUrl" | "HttpUrl", [text]))) => draft.set_default(text),
            _ => draft.set_default(value),
        }
    }

    fn validator(&self, object: &mut Draft, Attribute { name, value, decorators, .. }: &Attribute) {
        if matches!(name.name.as_str(), "model_post_init" | "__init__") {
            return object.leave(name.span, CHECKED_BY_FUNCTION);
        }
        for call in decorators.iter().filter_map(|decorator| decorator.from(&PYDANTIC)?.last()) {
            let mode = call.keyword("mode").and_then(Term::text).unwrap_or("after");
            let is_first = mode != "after" || call.keyword("pre").and_then(Term::flag) == Some(true);
            let only_refuses = value.as_ref().is_some_and(|function| self.evaluator.only_refuses(function));
            let is_named = |name: &str| {
                call.listed().iter().any(|named| named.text().is_none_or(|named| named == name || named == "*"))
            };
            match call.name.as_str() {
                "field_validator" | "validator" => object.each_member(|name, member| {
                    if is_named(name) {
                        call_function(member, call.span, is_first, only_refuses);
                    }
                }),
                "model_validator" | "root_validator" if is_first => object.each_member(|_, member| {
                    call_function(member, call.span, true, false);
                    member.field.rules.required = None;
                }),
                "model_validator" | "root_validator" => object.leave(call.span, CHECKED_BY_FUNCTION),
                _ => {}
            }
        }
    }

    /// `at` is the field's name, for a type that is written elsewhere.
    fn of_type(&self, term: &Term, at: Span, depth: usize) -> Draft {
        let known = match &*term.is {
            _ if depth > MAX_NESTING || !self.evaluator.spend(FIELD_COST) => None,
            Is::Operation(operator, branches) if operator == "|" => Some(self.union(branches, at, depth)),
            Is::Literal(Value::String(name)) => {
                let named = self.evaluator.name(&Key::new(name.clone(), term.span), 0, None);
                Some(self.of_type(&named, at, depth + 1))
            }
            Is::Class(_) => self.model(term).and_then(|model| self.of_class(&model, term.span)),
            _ => term.from(&TYPES).and_then(<[Link]>::last).and_then(|link| self.of_name(link, at, depth)),
        };
        known.unwrap_or_else(|| Draft::unknown(at))
    }

    fn of_class(&self, model: &Model, span: Span) -> Option<Draft> {
        if !model.is_enum {
            return model.is_model.then(|| self.object(model));
        }
        let members = model
            .attributes
            .values()
            .filter(|member| !member.name.name.starts_with('_'))
            .filter_map(|member| member.value.clone());
        let mut choice =
            Draft::choice(&Vec::from_iter(members.filter(|value| !matches!(*value.is, Is::Function(..)))), span);
        model
            .attributes
            .get("_missing_")
            .inspect(|method| choice.hide(Opacity::Whole, method.name.span, CHANGED_BY_FUNCTION));
        Some(choice)
    }

    fn union(&self, branches: &[Term], at: Span, depth: usize) -> Draft {
        let drafts = Vec::from_iter(
            branches.iter().filter(|branch| !branch.is_null()).map(|branch| self.of_type(branch, at, depth + 1)),
        );
        let is_nullable = drafts.len() < branches.len() || drafts.iter().any(|draft| draft.field.nullable);
        Draft::union(drafts, at).with(|draft| draft.field.nullable = is_nullable)
    }

    fn of_name(&self, link: &Link, at: Span, depth: usize) -> Option<Draft> {
        let span = if link.arguments.is_some() { link.span } else { at };
        let inner =
            |position| link.argument(position).map_or(Draft::any(span), |inner| self.of_type(inner, at, depth + 1));
        let mut draft = match link.name.as_str() {
            "Optional" => inner(0).with(|draft| draft.field.nullable = true),
            "Union" => self.union(link.listed(), at, depth),
            "Final" => inner(0),
            "Secret" => inner(0).with(|draft| draft.field.sensitive = true),
            "Annotated" => {
                inner(0).with(|draft| link.listed().iter().skip(1).for_each(|note| self.annotate(draft, note)))
            }
            "Literal" => {
                Draft::choice(link.listed(), span).with(|draft| draft.field.handling.conversion = Conversion::None)
            }
            "list" | "List" | "set" | "Set" | "frozenset" | "FrozenSet" | "Sequence" | "conlist" => {
                Draft::list(inner(0), span)
            }
            "tuple" | "Tuple" if link.argument(1).is_none_or(|second| second.built_in() == Some("...")) => {
                Draft::list(inner(0), span)
            }
            "tuple" | "Tuple" => Draft::of(Parts::Tuple((0..link.listed().len()).map(inner).collect()), span),
            "dict" | "Dict" | "Mapping" => Draft::of(Parts::Map(Box::new(inner(1))), span),
            name => scalar(name, span)?,
        };
        if link.name.starts_with("con") {
            constrain(&mut draft, link);
        }
        Some(draft)
    }

    fn annotate(&self, draft: &mut Draft, note: &Term) {
        let Some(link) = note.from(&TYPES).and_then(<[Link]>::last) else { return draft.leave(note.span, NOT_KNOWN) };
        let (span, first) = (if link.arguments.is_some() { link.span } else { draft.field.span }, link.argument(0));
        match link.name.as_str() {
            "Field" | "StringConstraints" | "Interval" => constrain(draft, link),
            "Gt" => draft.limit(Greater, first, span),
            "Ge" | "MinLen" => draft.limit(AtLeast, first, span),
            "Lt" => draft.limit(Less, first, span),
            "Le" | "MaxLen" => draft.limit(AtMost, first, span),
            "AfterValidator" => {
                call_function(draft, span, false, first.is_some_and(|function| self.evaluator.only_refuses(function)))
            }
            "BeforeValidator" | "PlainValidator" | "WrapValidator" => call_function(draft, span, true, false),
            "NoDecode" => draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION),
            "PlainSerializer" | "WrapSerializer" | "Doc" | "WithJsonSchema" => {}
            _ => draft.leave(span, NOT_KNOWN),
        }
    }
}
