//! Reads the fields of a pydantic model: their `Field` calls, their defaults, their names and their validators.

use ecow::eco_format;

use super::config::Config;
use super::model::{Member, Model, PYDANTIC};
use super::reader::{Holder, MAX_NESTING, Reader};
use super::rules::{self, Validator, apply_validator};
use super::secrets::names_secret_type;
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN};
use crate::code::libraries::options::Options;
use crate::code::syntax::Named;
use crate::code::term::{Is, Link, Term};
use crate::schema::{Kind, Opacity, UnknownKeys};
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

/// The modules whose decorators make no validator of a method. The first stands for the built-in names.
const PLAIN_DECORATORS: &[&str] = &["", "abc", "functools", "typing", "typing_extensions", "contextlib"];

impl Reader<'_> {
    pub fn object(&self, model: &Model, config: &Config) -> Draft {
        if self.enclosing.borrow().contains(&model.span) || self.enclosing.borrow().len() > MAX_NESTING {
            return Draft::unknown(model.span);
        }

        let mut object = Draft::object(model.span);
        let usual = if model.is_settings { UnknownKeys::Error } else { UnknownKeys::Warn };
        object.set_unknown_keys(config.unknown_keys.unwrap_or(usual));

        let mut keys = Vec::new();
        self.enclosing.borrow_mut().push(model.span);
        for member in model.public_members() {
            if let Some(annotation) = self.annotation_of(member) {
                let key = self.add_field(&mut object, model, config, member, &annotation);
                keys.push((&member.name, key));
            }
        }
        self.enclosing.borrow_mut().pop();

        for method in model.members.values() {
            self.apply_method(&mut object, &keys, method);
        }
        for &span in &model.unread {
            object.leave(span, MORE_FIELDS);
        }
        if let Some((span, reason)) = config.unread {
            object.give_up(span, reason);
        }
        object
    }

    /// Gives nothing for a member that is no field. In pydantic 1, a default alone makes one, of the default's type.
    fn annotation_of(&self, member: &Member) -> Option<Term> {
        if let Some(annotation) = &member.annotation {
            let is_constant = annotation.last_link_named("Final").is_some() && member.value.is_some();
            return (!is_constant && annotation.last_link_named("ClassVar").is_none()).then(|| annotation.clone());
        }
        let value = member.value.as_ref()?;
        let is_method = value.is_function() || value.class().is_some() || validator_call(value).is_some();
        if !self.is_version_1 || is_method {
            return None;
        }

        let call = field_call(value);
        let default = call.map_or(Some(value), |call| call.argument(0).or(call.keyword("default")));
        let name = match default.map(|default| &*default.is) {
            Some(Is::Instance(class, _)) => return Some(class.clone()),
            Some(Is::Literal(Value::String(_))) => "str",
            Some(Is::Literal(Value::Bool(_))) => "bool",
            Some(Is::Literal(Value::Number(_))) if default.is_some_and(|number| self.is_float(number)) => "float",
            Some(Is::Literal(Value::Number(_))) => "int",
            Some(Is::List(_)) => "list",
            Some(Is::Object(_)) => "dict",
            _ => return Some(Term::unknown(value.span)),
        };
        // An enum's member stands for its value here, but gives the field the enum's type.
        let is_written_out = default.is_some_and(|default| self.is_beside(default, member) || name != "str");
        Some(if is_written_out {
            Term::of_built_in(&Key::new(name, member.name.span))
        } else {
            Term::unknown(value.span)
        })
    }

    /// `2.0` is a whole number to cfglint, and a float to Python.
    fn is_float(&self, number: &Term) -> bool {
        self.evaluator.store.written(number.span).contains(['.', '/', 'e'])
    }

    /// Whether a value is written after the member's name, and not at a constant's definition.
    fn is_beside(&self, value: &Term, member: &Member) -> bool {
        value.span.file == member.name.span.file && value.span.start > member.name.span.start
    }

    /// The keywords of a call of `Field`. Its first argument is the default.
    pub fn keywords_of(&self, call: &Link) -> Options {
        let mut keywords = Options::of_keywords(call);
        for (position, given) in call.listed().iter().enumerate() {
            if position > 0 || self.evaluator.store.written(given.span).starts_with('*') {
                keywords.add_computed(given.span);
            } else {
                keywords.set(Named { key: Key::new("default", given.span), value: given.clone(), span: given.span });
            }
        }
        keywords
    }

    /// What `Config.fields` and the assigned value say of a field.
    fn own_keywords(&self, config: &Config, member: &Member) -> Options {
        let mut own = Options::default();
        match config.fields.as_ref().and_then(|fields| fields.entry(&member.name.name)) {
            Some(alias) if alias.value.text().is_some() => {
                own.set(Named { key: Key::new("alias", alias.span), ..alias.clone() })
            }
            Some(options) => own.add_object(&options.value),
            None => {}
        }
        match (&member.value, member.value.as_ref().and_then(field_call)) {
            (_, Some(call)) => own.extend(self.keywords_of(call)),
            (Some(value), None) => {
                own.set(Named { key: Key::new("default", value.span), value: value.clone(), span: value.span })
            }
            (None, None) => {}
        }
        own
    }

    /// What the calls in `Annotated[int, Field(…)]` say, which may be all that an assigned one does.
    fn annotated_keywords(&self, annotation: &Term) -> Options {
        let mut all = Options::default();
        for call in annotation.last_link_named("Annotated").map_or(&[][..], Link::listed).iter().filter_map(field_call)
        {
            all.extend(self.keywords_of(call));
        }
        all
    }

    /// Gives the key that the field has in `object`.
    fn add_field(&self, object: &mut Draft, model: &Model, config: &Config, member: &Member, annotation: &Term) -> Key {
        let name = &member.name;
        let own = self.own_keywords(config, member);
        let mut keywords = self.annotated_keywords(annotation);
        keywords.extend(own.clone());

        let constraints = rules::constraints_among(own);
        let mut draft =
            self.of_type(annotation, Holder { at: name.span, config, depth: 0, keywords: Some(&constraints) });
        if draft.has_unknown_type()
            && member.annotation_span.is_some_and(|span| names_secret_type(&self.evaluator.store.written(span)))
        {
            draft.field.sensitive = true;
        }
        draft.describe(keywords.take("description").as_ref());
        if keywords.text("union_mode").is_some_and(|mode| mode == "left_to_right") {
            draft.field.handling.takes_first_fit = true;
        }
        self.default_or_require(&mut draft, name, config, &mut keywords);
        self.apply_class_options(&mut draft, config, annotation);

        let aliases = self.aliases(name, config, &mut keywords);
        let mut key = name.clone();
        if model.is_settings {
            draft.field.env = self.variables(config, name, &aliases, &mut keywords);
        } else if let Some((first, others)) = aliases.split_first() {
            // In an inner model, the alias is the key that files and variables use.
            key.name = first.name.clone();
            if !others.is_empty() || (config.takes_names && first.name != name.name) {
                draft.doubt(first.span, "it has more than one key, and only the first is read");
            }
        }

        // A type that takes no keywords, such as a model, has not been asked to apply them.
        if draft.is_object() || draft.field.rules.one_of.is_some() {
            constraints.finish_rule(&mut draft);
        }
        keywords.ignore(rules::CONSTRAINTS);
        keywords.ignore(rules::OTHER_KEYWORDS);
        keywords.finish(&mut draft);
        object.add(&key, draft);
        key
    }

    fn default_or_require(&self, draft: &mut Draft, name: &Key, config: &Config, keywords: &mut Options) {
        let written = keywords.take("default");
        let default = written.as_ref().filter(|default| default.built_in() != Some("..."));
        let factory = keywords.take("default_factory").filter(|factory| !factory.is_null());

        if let Some(default) = default {
            // In pydantic 1, a default of `None` makes any type optional.
            draft.field.nullable |= self.is_version_1 && default.is_null();
            set_default(draft, default);
        } else if let Some(factory) = factory {
            set_default(draft, &self.evaluator.result_of(&factory));
        } else if self.is_version_1 && written.is_none() && draft.field.nullable && draft.field.handling.is_fully_read()
        {
            draft.field.default = Some(Node::new(Value::Null, name.span));
        } else if draft.field.nullable || !draft.each_member().any(|(_, inner)| inner.is_required()) {
            // If a model's own fields are required, those say more exactly what is missing.
            draft.require(name.span);
        }

        let is_validated = keywords.flag("validate_default").unwrap_or(config.validates_defaults);
        let is_merged =
            self.settings.updates_defaults && draft.field.default.as_ref().is_some_and(|own| own.as_map().is_some());
        draft.field.handling.trusts_default = if draft.is_object() { !is_merged } else { !is_validated };
    }

    fn apply_class_options(&self, draft: &mut Draft, config: &Config, annotation: &Term) {
        if let Some(span) = config.strict
            && !matches!(draft.field.kind, Kind::String)
            && !draft.is_object()
        {
            draft.hide(Opacity::Whole, span, NOT_KNOWN);
        }

        let notes = annotation.last_link_named("Annotated").map_or(&[][..], Link::listed);
        let is_decoded = notes.iter().any(|note| note.last_link_named("ForceDecode").is_some());
        if let Some(span) = self.settings.skips_decoding
            && draft.is_container()
            && !is_decoded
        {
            let opacity = if draft.is_object() { Opacity::Clear } else { Opacity::Whole };
            draft.hide(opacity, span, CHANGED_BY_FUNCTION);
        }
    }

    fn aliases(&self, name: &Key, config: &Config, keywords: &mut Options) -> Vec<Key> {
        let read = |alias: &Term| {
            let choices = alias.last_link_named("AliasChoices").map_or(std::slice::from_ref(alias), Link::listed);
            choices.iter().map(Term::key).collect::<Option<Vec<_>>>()
        };
        let plain = keywords.constant("alias", read);
        let generated = config.alias_generator.map(|generate| vec![Key::new(generate(&name.name), name.span)]);
        keywords.constant("validation_alias", read).or(plain).or(generated).unwrap_or_default()
    }

    /// The variables that a field names outright. Any other field of the outermost model is named by the prefix.
    fn variables(&self, config: &Config, name: &Key, aliases: &[Key], keywords: &mut Options) -> Vec<Key> {
        let own = Key::new(config.variable_of_name(&name.name), name.span);
        let mut variables = Vec::new();
        if self.is_version_1 {
            // An alias names no variable here, and `env` takes no prefix.
            let names =
                keywords.constant("env", |names| names.one_or_many().iter().map(Term::key).collect::<Option<Vec<_>>>());
            variables.extend(names.into_iter().flatten().map(|env| Key::new(config.spelled(&env.name), env.span)));
        } else {
            variables.extend(aliases.iter().map(|alias| Key::new(config.variable_of_alias(&alias.name), alias.span)));
            if config.takes_names && !aliases.is_empty() {
                variables.push(own.clone());
            }
        }

        if variables.is_empty() && self.enclosing.borrow().len() > 1 {
            variables.push(own);
        }
        variables
    }

    /// Notes what a method may do to the model's values. `keys` has each field's name, with its key in `object`.
    fn apply_method(&self, object: &mut Draft, keys: &[(&Key, Key)], method: &Member) {
        if matches!(method.name.name.as_str(), "model_post_init" | "__init__") {
            object.leave(method.name.span, CHECKED_BY_FUNCTION);
            return;
        }
        // A function may also be made a validator by a call, as in `_check = field_validator("port")(check)`.
        if let Some(value) = &method.value
            && let Some(call) = validator_call(value)
        {
            self.apply_decorator(object, keys, call, value.last_link().and_then(|last| last.argument(0)));
        }
        for decorator in &method.decorators {
            match decorator.last_link_from(&PYDANTIC) {
                Some(call) => self.apply_decorator(object, keys, call, method.value.as_ref()),
                None if decorator.from(PLAIN_DECORATORS).is_some() => {}
                None => object.leave(method.name.span, CHANGED_BY_FUNCTION),
            }
        }
    }

    fn apply_decorator(&self, object: &mut Draft, keys: &[(&Key, Key)], decorator: &Link, function: Option<&Term>) {
        let runs_first = runs_first(decorator);
        match decorator.name.as_str() {
            "field_validator" | "validator" => {
                let validator = self.validator(function, runs_first);
                for (_, key) in keys.iter().filter(|(name, _)| names_field(decorator, &name.name)) {
                    if let Some(member) = object.member_at([key.name.as_str()]) {
                        apply_validator(member, validator, decorator.span);
                    }
                }
            }
            "model_validator" | "root_validator" if runs_first => {
                for (_, member) in object.each_member() {
                    apply_validator(member, Validator::Before, decorator.span);
                    member.make_all_optional();
                }
            }
            "model_validator" | "root_validator" => object.leave(decorator.span, CHECKED_BY_FUNCTION),
            "computed_field" | "field_serializer" | "model_serializer" | "validate_call" | "validate_arguments" => {}
            _ => object.leave(decorator.span, NOT_KNOWN),
        }
    }

    pub fn validator(&self, function: Option<&Term>, runs_first: bool) -> Validator {
        if function.is_some_and(|function| self.evaluator.only_refuses(function)) {
            Validator::OnlyRefuses
        } else if runs_first {
            Validator::Before
        } else {
            Validator::After
        }
    }
}

fn field_call(term: &Term) -> Option<&Link> {
    term.last_link_from(&PYDANTIC).filter(|link| link.name == "Field")
}

fn validator_call(term: &Term) -> Option<&Link> {
    term.from(&PYDANTIC)?.iter().find(|link| link.name.ends_with("validator"))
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

    if let Some(seconds) = seconds_of(value) {
        draft.field.default = Some(Node::text(eco_format!("PT{seconds}S"), value.span));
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

/// The length of `timedelta(minutes=5)`.
fn seconds_of(value: &Term) -> Option<f64> {
    const UNITS: &[(&str, f64)] = &[
        ("weeks", 604_800.0),
        ("days", 86_400.0),
        ("hours", 3600.0),
        ("minutes", 60.0),
        ("seconds", 1.0),
        ("milliseconds", 0.001),
    ];
    let call =
        value.last_link_from(&["datetime"]).filter(|call| call.name == "timedelta" && call.listed().is_empty())?;
    let seconds = |part: &Named<Term>| {
        let (_, unit) = UNITS.iter().find(|(name, _)| part.key.name == *name)?;
        Some(unit * part.value.number()?.as_f64())
    };
    call.named().iter().map(seconds).sum::<Option<f64>>().filter(|&total| total > 0.0)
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
    let has_other_mode = decorator.keyword("mode").is_some_and(|mode| mode.text() != Some("after"));
    has_other_mode || decorator.keyword("pre").is_some_and(|pre| pre.flag() != Some(false))
}

/// A name that is computed may be any field's.
fn names_field(decorator: &Link, field: &str) -> bool {
    decorator.listed().iter().any(|named| named.text().is_none_or(|name| name == field || name == "*"))
}
