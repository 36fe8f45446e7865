//! Reads the fields of pydantic's models, and the types that are built of others.

use std::cell::RefCell;

use super::model::{Member, Model};
use super::rules::{Validator, apply_validator, constrain, scalar};
use super::secrets::{holds_secret_type, names_secret_type};
use crate::code::draft::{
    CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_CONSTANT, NOT_KNOWN, Parts,
};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::syntax::Named;
use crate::code::term::{Is, Link, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Greater, Less};
use crate::schema::{Conversion, Opacity, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

const PYDANTIC: [&str; 2] = ["pydantic", "pydantic_settings"];
/// The modules whose types are known. The first stands for the built-in names.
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

pub struct Reader<'a> {
    evaluator: &'a Evaluator<'a>,
    /// The models that are being read, each inside the one before.
    enclosing: RefCell<Vec<Span>>,
}

/// The calls of `Field` that describe one field.
struct FieldCalls<'t> {
    /// The call in `port: int = Field(…)`.
    assigned: Option<&'t Link>,
    /// The calls in `Annotated[int, Field(…)]`, which may say all that an assigned one does.
    annotated: Vec<&'t Link>,
}

impl<'t> FieldCalls<'t> {
    fn of(value: Option<&'t Term>, annotation: &'t Term) -> Self {
        let notes = annotation.last_link_named("Annotated").map_or(&[][..], Link::listed);
        Self {
            assigned: value.and_then(|value| value.last_link_from(&PYDANTIC)).filter(|link| link.name == "Field"),
            annotated: notes.iter().filter_map(|note| note.last_link_named("Field")).collect(),
        }
    }

    fn option(&self, name: &str) -> Option<&'t Term> {
        self.assigned.iter().chain(&self.annotated).find_map(|call| call.keyword(name))
    }

    fn aliases(&self) -> &'t [Term] {
        let Some(alias) = self.option("validation_alias").or(self.option("alias")) else { return &[] };
        alias.last_link_named("AliasChoices").map_or(std::slice::from_ref(alias), Link::listed)
    }
}

impl<'a> Reader<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self { evaluator, enclosing: RefCell::default() }
    }

    pub fn object(&self, model: &Model) -> Draft {
        if self.enclosing.borrow().contains(&model.span) || self.enclosing.borrow().len() > MAX_NESTING {
            return Draft::unknown(model.span);
        }

        let mut object = Draft::object(model.span);
        object.set_unknown_keys(unknown_keys(model));
        for &span in &model.unread {
            object.leave(span, MORE_FIELDS);
        }
        if let Some(function) = model.config.get("alias_generator") {
            object.leave(function.span, NOT_KNOWN);
        }

        self.enclosing.borrow_mut().push(model.span);
        for member in model.public_members() {
            if let Some(annotation) = &member.annotation
                && annotation.last_link_named("ClassVar").is_none()
            {
                self.add_field(&mut object, model, member, annotation);
            }
        }
        self.enclosing.borrow_mut().pop();

        for method in model.members.values() {
            self.apply_method(&mut object, method);
        }
        object
    }

    fn add_field(&self, object: &mut Draft, model: &Model, member: &Member, annotation: &Term) {
        let name = &member.name;
        let calls = FieldCalls::of(member.value.as_ref(), annotation);
        let mut draft = self.of_type(annotation, name.span, 0);
        if draft.has_unknown_type()
            && member.annotation_span.is_some_and(|span| names_secret_type(&self.evaluator.store.written(span)))
        {
            draft.field.sensitive = true;
        }
        if let Some(call) = calls.assigned {
            constrain(&mut draft, call);
        }
        self.default_or_require(&mut draft, member, &calls);
        draft.field.handling.trusts_default =
            !model.is_settings || draft.is_object() || calls.option("validate_default").is_some();

        let aliases: Vec<Key> = calls.aliases().iter().filter_map(Term::key).collect();
        if aliases.len() < calls.aliases().len() {
            draft.compute_default(name.span, NOT_CONSTANT);
        }
        if model.is_settings {
            draft.field.env = self.variables(model, name, &aliases);
            object.add(name, draft);
        } else {
            // In an inner model, the alias is the key that files and variables use.
            let key = aliases.first().unwrap_or(name);
            object.add(&Key::new(key.name.clone(), name.span), draft);
        }
    }

    fn default_or_require(&self, draft: &mut Draft, member: &Member, calls: &FieldCalls<'_>) {
        let assigned = match calls.assigned {
            Some(call) => call.argument(0),
            None => member.value.as_ref(),
        };
        let default = assigned.or(calls.option("default")).filter(|default| default.built_in() != Some("..."));

        if let Some(default) = default {
            set_default(draft, default);
        } else if let Some(factory) = calls.option("default_factory") {
            set_default(draft, &self.evaluator.result_of(factory));
        } else if !draft.each_member().any(|(_, inner)| inner.is_required()) {
            // If a model's own fields are required, those say more exactly what is missing.
            draft.require(member.name.span);
        }
    }

    /// The variables that a field names outright. Any other field of the outermost model is named by the prefix.
    fn variables(&self, model: &Model, name: &Key, aliases: &[Key]) -> Vec<Key> {
        let mut variables: Vec<Key> =
            aliases.iter().map(|alias| Key::new(model.spelled(&alias.name), alias.span)).collect();
        let reads_own_name = if aliases.is_empty() {
            self.enclosing.borrow().len() > 1
        } else {
            model.is_on("populate_by_name") || model.is_on("validate_by_name")
        };
        if reads_own_name {
            variables.push(Key::new(model.variable(&name.name), name.span));
        }
        variables
    }

    /// Notes what a method may do to the model's values.
    fn apply_method(&self, object: &mut Draft, method: &Member) {
        if matches!(method.name.name.as_str(), "model_post_init" | "__init__") {
            object.leave(method.name.span, CHECKED_BY_FUNCTION);
            return;
        }
        for decorator in method.decorators.iter().filter_map(|decorator| decorator.last_link_from(&PYDANTIC)) {
            let runs_first = runs_first(decorator);
            match decorator.name.as_str() {
                "field_validator" | "validator" => {
                    let validator = self.validator(method.value.as_ref(), runs_first);
                    for (_, member) in object.each_member().filter(|(name, _)| names_field(decorator, name)) {
                        apply_validator(member, validator, decorator.span);
                    }
                }
                "model_validator" | "root_validator" if runs_first => {
                    for (_, member) in object.each_member() {
                        apply_validator(member, Validator::Before, decorator.span);
                        member.make_optional();
                    }
                }
                "model_validator" | "root_validator" => object.leave(decorator.span, CHECKED_BY_FUNCTION),
                _ => {}
            }
        }
    }

    fn validator(&self, function: Option<&Term>, runs_first: bool) -> Validator {
        if function.is_some_and(|function| self.evaluator.only_refuses(function)) {
            Validator::OnlyRefuses
        } else if runs_first {
            Validator::Before
        } else {
            Validator::After
        }
    }

    /// `at` is the field's name, which stands in for a type that is written elsewhere.
    fn of_type(&self, term: &Term, at: Span, depth: usize) -> Draft {
        if depth > MAX_NESTING || !self.evaluator.spend(FIELD_COST) {
            return self.unknown_type(term, at);
        }
        let known = match &*term.is {
            Is::Operation(operator, branches) if operator == "|" => Some(self.union(branches, at, depth)),
            // A type may be named in quotes, before it is defined.
            Is::Literal(Value::String(name)) => {
                let named = self.evaluator.value_of_name(&Key::new(name.clone(), term.span));
                // Anything more than one name is not found.
                if named.built_in().is_some() && name.contains(['[', '|', '.']) {
                    None
                } else {
                    Some(self.of_type(&named, at, depth + 1))
                }
            }
            Is::Class(_) => self.of_class(term),
            _ => term.last_link_from(&TYPES).and_then(|link| self.of_name(link, at, depth)),
        };
        known.unwrap_or_else(|| self.unknown_type(term, at))
    }

    fn unknown_type(&self, term: &Term, at: Span) -> Draft {
        Draft::unknown(at).with(|draft| draft.field.sensitive = holds_secret_type(self.evaluator, term))
    }

    fn of_class(&self, class: &Term) -> Option<Draft> {
        let model = Model::of(self.evaluator, class)?;
        if model.is_enum {
            return Some(enumeration(&model));
        }
        if !model.is_model {
            return None;
        }
        Some(self.object(&model))
    }

    fn union(&self, branches: &[Term], at: Span, depth: usize) -> Draft {
        let types = branches.iter().filter(|branch| !branch.is_null());
        let drafts: Vec<Draft> = types.map(|branch| self.of_type(branch, at, depth + 1)).collect();
        let is_nullable = drafts.len() < branches.len() || drafts.iter().any(|draft| draft.field.nullable);
        Draft::union(drafts, at).with(|draft| draft.field.nullable = is_nullable)
    }

    /// Reads a type of the standard library's or of pydantic's, with its parameters.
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
                let mut draft = inner(0);
                for note in link.listed().iter().skip(1) {
                    self.annotate(&mut draft, note);
                }
                draft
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
            "dict" | "Dict" | "Mapping" => {
                let has_secret_keys = link.argument(0).is_some_and(|keys| holds_secret_type(self.evaluator, keys));
                Draft::map(inner(1), span).with(|draft| draft.field.sensitive = has_secret_keys)
            }
            name => scalar(name, span)?,
        };
        // `conint`, `constr` and their kin take the keywords of `Field`.
        if link.name.starts_with("con") {
            constrain(&mut draft, link);
        }
        Some(draft)
    }

    fn annotate(&self, draft: &mut Draft, note: &Term) {
        let Some(link) = note.last_link_from(&TYPES) else {
            draft.leave(note.span, NOT_KNOWN);
            return;
        };
        let span = if link.arguments.is_some() { link.span } else { draft.field.span };
        let first = link.argument(0);
        match link.name.as_str() {
            "Field" | "StringConstraints" | "Interval" => constrain(draft, link),
            "Gt" => draft.limit(Greater, first, span),
            "Ge" | "MinLen" => draft.limit(AtLeast, first, span),
            "Lt" => draft.limit(Less, first, span),
            "Le" | "MaxLen" => draft.limit(AtMost, first, span),
            "AfterValidator" => apply_validator(draft, self.validator(first, false), span),
            "BeforeValidator" | "PlainValidator" | "WrapValidator" => apply_validator(draft, Validator::Before, span),
            "NoDecode" => draft.hide(Opacity::Whole, span, CHANGED_BY_FUNCTION),
            "PlainSerializer" | "WrapSerializer" | "Doc" | "WithJsonSchema" => {}
            _ => draft.leave(span, NOT_KNOWN),
        }
    }
}

fn unknown_keys(model: &Model) -> UnknownKeys {
    // pydantic 1 also spells it `Extra.forbid`.
    let extra = model.config.get("extra").and_then(|extra| extra.text().or_else(|| Some(&extra.last_link()?.name)));
    match extra {
        Some("allow") => UnknownKeys::Allow,
        Some("forbid") => UnknownKeys::Error,
        None if model.is_settings => UnknownKeys::Error,
        _ => UnknownKeys::Warn,
    }
}

fn enumeration(model: &Model) -> Draft {
    let values = model.public_members().filter_map(|member| member.value.clone());
    let values: Vec<Term> = values.filter(|value| !value.is_function()).collect();
    let mut choice = Draft::choice(&values, model.span);
    if let Some(method) = model.members.get("_missing_") {
        choice.hide(Opacity::Whole, method.name.span, CHANGED_BY_FUNCTION);
    }
    choice
}

fn set_default(draft: &mut Draft, value: &Term) {
    // A model that is made by keywords takes its own defaults and variables for the rest.
    if let Is::Instance(_, arguments) = &*value.is
        && arguments.listed.is_empty()
        && draft.is_container()
    {
        draft.field.default = map_of(&arguments.named, value.span);
        return;
    }

    let span = draft.field.span;
    match value.last_link().map(|call| (call.name.as_str(), call.listed())) {
        Some(("list" | "set" | "tuple" | "frozenset", [])) => {
            draft.field.default = Some(Node::new(Value::Array([].into()), span));
        }
        Some(("dict", [])) => draft.field.default = Some(Node::new(Value::Map([].into_iter().collect()), span)),
        Some(("SecretStr", [text])) => {
            draft.set_default(text);
            draft.field.sensitive = true;
        }
        Some(("Path" | "AnyUrl" | "AnyHttpUrl" | "HttpUrl", [text])) => draft.set_default(text),
        _ => draft.set_default(value),
    }
}

fn map_of(keywords: &[Named<Term>], span: Span) -> Option<Node> {
    if keywords.is_empty() {
        return None;
    }
    let entries =
        keywords.iter().map(|given| Entry { key: given.key.clone(), node: given.value.to_node_or_provided() });
    Some(Node::new(Value::Map(entries.collect()), span))
}

/// pydantic 2 says so with `mode`, and pydantic 1 with `pre`.
fn runs_first(decorator: &Link) -> bool {
    let mode = decorator.keyword("mode").and_then(Term::text).unwrap_or("after");
    mode != "after" || decorator.keyword("pre").and_then(Term::flag) == Some(true)
}

/// A name that is computed may be any field's.
fn names_field(decorator: &Link, field: &str) -> bool {
    decorator.listed().iter().any(|named| named.text().is_none_or(|name| name == field || name == "*"))
}
