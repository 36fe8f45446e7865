//! Reads one class: what is injected into it, what is bound to it, and what its `@Bean` methods ask for.
//!
//! The places that take a `@Value` are those of `AutowiredAnnotationBeanPostProcessor`.

use super::annotations::{Annotation, Annotations, SPRING};
use super::beans::{self, Registry};
use super::binding::{Binder, Validation};
use super::classpath::{Classpath, OwnClass};
use super::environment::Region;
use super::members::{self, Way};
use super::settings::Settings;
use super::types::{self, Type};
use crate::code::draft::{Draft, MORE_FIELDS, NOT_CONSTANT};
use crate::code::languages::jvm::{CONSTRUCTOR, INITIALIZER};
use crate::code::syntax::{Attribute, Expr, Syntax};
use crate::loader::injections::Condition;
use crate::schema::{Kind, UnknownKeys};

/// The post-processors of these annotations resolve their texts as the bean is made, and refuse what stays unresolved.
const RESOLVED_AT_START: &[&str] = &[
    "CrossOrigin",
    "DeleteMapping",
    "GetMapping",
    "JmsListener",
    "KafkaListener",
    "PatchMapping",
    "PostMapping",
    "PutMapping",
    "RabbitListener",
    "RequestMapping",
    "Scheduled",
];

/// `CronExpression` takes six fields or a macro, and `@Scheduled` also a dash for never.
const CRON: &str = r"^\s*(?:|-|@[a-zA-Z]+|\S+(?:\s+\S+){5})\s*$";
/// `ScheduledAnnotationBeanPostProcessor` takes a number, or a duration in either style.
const DELAY: &str = r"^(?:[+-]?\d+[a-zA-Z]{0,2}|[+-]?[pP][-+\d.,a-zA-Z]+)?$";

pub struct ClassReader<'a, 's> {
    pub classpath: &'a Classpath<'a>,
    pub registry: &'s Registry,
    pub binder: Binder<'a>,
    pub settings: Settings<'a>,
    /// What a key under a prefix counts as if the class lacks it, and Spring passes over it.
    pub unknown_keys: Option<UnknownKeys>,
}

impl ClassReader<'_, '_> {
    /// Gives the parts of the class's code, each with the conditions under which it runs at the start.
    pub fn read(&mut self, own: &OwnClass) -> Vec<Region> {
        let annotations = beans::annotations_of(self.classpath, own);
        let conditions = self.registry.conditions_of(self.classpath, own);
        self.read_other_annotations(&annotations, &conditions);
        if let Some(annotation) = annotations.spring(&["ConfigurationProperties"]) {
            self.bind_class(own, annotation, &annotations, &conditions);
        }

        let mut regions = Vec::new();
        for member in &own.class.attributes {
            let on_member = Annotations::read(self.classpath, &own.context, &member.decorators);
            let when = self.conditions_of_member(own, member, &on_member, &conditions);
            self.read_member(own, member, &on_member, &when);
            self.read_other_annotations(&on_member, &conditions);
            regions.extend(code_of(member).map(|code| Region { code, conditions: when }));
        }
        regions
    }

    /// What must hold for Spring to set a field or call a method at the start.
    fn conditions_of_member(
        &self,
        own: &OwnClass,
        member: &Attribute,
        annotations: &Annotations,
        of_class: &[Condition],
    ) -> Vec<Condition> {
        let mut conditions = of_class.to_vec();
        let is_injected = annotations.spring(&["Autowired", "Value"]).is_some()
            || annotations.iter().any(|annotation| matches!(annotation.name.as_str(), "Inject" | "PostConstruct"));

        if annotations.spring(&["Bean"]).is_some() {
            conditions.extend(beans::conditions(self.classpath, annotations));
        } else if member.name.name == CONSTRUCTOR {
            let is_the_one = is_injected || member.has("primary") || members::constructors(own).count() == 1;
            if !is_the_one {
                conditions.push(Condition::Unknown);
            }
        } else if member.parameters.is_some() && !is_injected && member.name.name != INITIALIZER {
            conditions.push(Condition::Later);
        }
        if annotations.spring(&["Lazy"]).is_some() {
            conditions.push(Condition::Later);
        }
        conditions
    }

    fn read_member(&mut self, own: &OwnClass, member: &Attribute, annotations: &Annotations, conditions: &[Condition]) {
        let is_bean = annotations.spring(&["Bean"]).is_some();
        // Spring passes over a static field or setter.
        if member.has("static") && !is_bean {
            return;
        }

        if let Some(value) = annotations.spring(&["Value"]) {
            let target = members::parameters(member).first().unwrap_or(member);
            self.inject(own, value, target, annotations, conditions);
        }
        for parameter in members::parameters(member) {
            let on_parameter = Annotations::read(self.classpath, &own.context, &parameter.decorators);
            if let Some(value) = on_parameter.spring(&["Value"]) {
                self.inject(own, value, parameter, &on_parameter, conditions);
            }
        }
        if is_bean && let Some(annotation) = annotations.spring(&["ConfigurationProperties"]) {
            self.bind_result(own, member, annotation, annotations, conditions);
        }
    }

    fn inject(
        &mut self,
        own: &OwnClass,
        value: &Annotation,
        target: &Attribute,
        all: &Annotations,
        conditions: &[Condition],
    ) {
        let Some(template) = value.constant(self.classpath, &["value"]) else {
            return self.settings.gathered.leave(value.span, "this text is no constant that can be read here");
        };
        let mut draft = match &target.annotation {
            Some(written) => self.injected_type(own, written),
            None => types::unknown(target.name.span),
        };
        types::annotate(&mut draft, all);
        self.settings.inject(&template, draft, conditions);
    }

    /// A `@Value` is always one text, which a list is split from.
    fn injected_type(&self, own: &OwnClass, written: &Expr) -> Draft {
        match types::of(self.classpath, &own.context, written) {
            Type::Scalar(draft) => *draft,
            Type::List(item) => Draft::list(self.injected_type(own, item), written.span),
            Type::Own(class) if members::wraps_text(&class) => Draft::new(Kind::String, written.span),
            _ => types::unknown(written.span),
        }
    }

    /// Reads the placeholders in every annotation but `@Value`, and the properties that conditions ask about.
    fn read_other_annotations(&mut self, annotations: &Annotations, conditions: &[Condition]) {
        for annotation in annotations.iter() {
            match annotation.name.as_str() {
                "Value" => {}
                "PropertySource" | "PropertySources" | "ImportResource" => self.add_source(annotation),
                name if name.starts_with("ConditionalOn") && name.ends_with("Property") => {
                    for condition in beans::conditions(self.classpath, &Annotations(vec![annotation.clone()])) {
                        if let Condition::Property { name, .. } = condition {
                            self.settings.read(&name, annotation.span);
                        }
                    }
                }
                _ => self.read_placeholders(annotation, conditions),
            }
        }
    }

    fn add_source(&mut self, annotation: &Annotation) {
        let injections = &mut self.settings.gathered.wiring.injections;
        let items = annotation.items(&["value"]).into_iter();
        let locations: Option<Vec<_>> = items.map(|item| self.classpath.constant(&annotation.context, item)).collect();
        match locations {
            Some(locations) if annotation.name == "PropertySource" => injections.files.extend(locations),
            _ => injections.unseen.push(annotation.span),
        }
    }

    fn read_placeholders(&mut self, annotation: &Annotation, of_class: &[Condition]) {
        let is_scheduled = annotation.name == "Scheduled";
        let mut conditions = of_class.to_vec();
        if !RESOLVED_AT_START.contains(&annotation.name.as_str()) || !annotation.is_from(&[SPRING]) {
            conditions.push(Condition::Unknown);
        } else if is_scheduled && !self.registry.schedules {
            conditions.push(Condition::Later);
        }

        // A constraint's message has `${…}` of another language.
        for (name, value) in annotation.values().into_iter().filter(|(name, _)| *name != "message") {
            let Some(template) = self.classpath.constant(&annotation.context, value) else { continue };
            let mut draft = Draft::new(Kind::String, value.span);
            if is_scheduled && name == "cron" {
                draft.shape(CRON, "a cron expression of six fields", annotation.span);
            } else if is_scheduled && name.ends_with("String") {
                draft.shape(DELAY, "a number or a duration", annotation.span);
            }
            if template.as_str().is_some_and(|text| text.contains("${")) {
                self.settings.inject(&template, draft, &conditions);
            }
        }
    }

    fn bind_class(&mut self, own: &OwnClass, annotation: &Annotation, all: &Annotations, conditions: &[Condition]) {
        let is_made = beans::is_component(all);
        let draft = self.binder.class(own, is_made, validation(all));
        let Some(prefix) = self.bind(annotation, draft, conditions) else { return };

        let when_used = [conditions, &[Condition::Later]].concat();
        for property in members::of(self.classpath, own, is_made).properties {
            let of = property.written_type.as_ref().map(|written| types::of(self.classpath, &own.context, written));
            let is_constrained = validation(all) == Validation::On && property.annotations.iter().next().is_some();
            if property.way == Way::LateSetter && matches!(of, Some(Type::Scalar(_))) && !is_constrained {
                let name = format!("{prefix}.{}", self.binder.key_of(&property).name);
                self.settings.need_property(name.trim_start_matches('.'), property.name.span, &when_used);
            }
        }
    }

    fn bind_result(
        &mut self,
        own: &OwnClass,
        method: &Attribute,
        annotation: &Annotation,
        all: &Annotations,
        conditions: &[Condition],
    ) {
        let made = code_of(method).and_then(|code| made_by(&code));
        let Some(written) = method.annotation.as_ref().or(made.as_ref()) else {
            return self.settings.gathered.leave(annotation.span, NOT_CONSTANT);
        };
        let class = self.classpath.class(&own.context, written);
        let on_class = class.map(|class| beans::annotations_of(self.classpath, &class)).unwrap_or_default();
        let validation = if validation(all) == Validation::On { Validation::On } else { validation(&on_class) };

        let mut draft = self.binder.result(&own.context, written, validation);
        if made.is_none() && draft.is_object() {
            draft.make_all_optional();
            drop_defaults(&mut draft);
            draft.leave(method.name.span, "this method may give the object values of its own");
        }
        self.bind(annotation, draft, conditions);
    }

    /// Gives the prefix, if it can be read.
    fn bind(&mut self, annotation: &Annotation, mut draft: Draft, conditions: &[Condition]) -> Option<String> {
        let Some(prefix) = annotation.texts(self.classpath, &["value", "prefix"]).map(|texts| texts.concat()) else {
            self.settings.gathered.leave(annotation.span, "this prefix is no constant that can be read here");
            return None;
        };

        let mut conditions = conditions.to_vec();
        if annotation.flag(self.classpath, "ignoreInvalidFields", false) != Some(false) {
            conditions.push(Condition::Later);
        }
        let is_strict = annotation.flag(self.classpath, "ignoreUnknownFields", true) == Some(false);
        let strictness = if conditions.is_empty() { UnknownKeys::Error } else { UnknownKeys::Warn };
        if let Some(unknown_keys) = if is_strict { Some(strictness) } else { self.unknown_keys }
            && !prefix.is_empty()
        {
            refuse_unknown_keys(&mut draft, unknown_keys);
        }

        let span = annotation.argument(&["value", "prefix"]).map_or(annotation.span, |written| written.span);
        self.settings.bind(&prefix, span, draft, &conditions);
        Some(prefix)
    }
}

fn validation(annotations: &Annotations) -> Validation {
    if annotations.spring(&["Validated"]).is_some() { Validation::On } else { Validation::Off }
}

/// A field's initial value, or a method's body.
fn code_of(member: &Attribute) -> Option<Expr> {
    let value = member.value.as_ref()?;
    match &*value.syntax {
        Syntax::Function(function) if member.parameters.is_some() => Some(function.body.clone()),
        Syntax::Class(_) => None,
        _ => Some(value.clone()),
    }
}

/// The class whose constructor a method's body only calls, with no argument.
fn made_by(body: &Expr) -> Option<Expr> {
    match &*body.syntax {
        Syntax::Block(statements) if statements.len() == 1 => made_by(&statements[0]),
        Syntax::Return(result) => made_by(result.as_ref()?),
        Syntax::Call(class, arguments) if arguments.all().next().is_none() => Some(class.clone()),
        _ => None,
    }
}

fn drop_defaults(draft: &mut Draft) {
    for (_, member) in draft.each_member() {
        member.field.default = None;
        member.field.undefinable = true;
        drop_defaults(member);
    }
}

/// An object whose members are not all known goes on taking any key.
fn refuse_unknown_keys(draft: &mut Draft, choice: UnknownKeys) {
    let has_more = draft.field.handling.unread.iter().any(|(_, reason)| *reason == MORE_FIELDS);
    draft.set_unknown_keys(if has_more { UnknownKeys::Allow } else { choice });
    for (_, member) in draft.each_member() {
        refuse_unknown_keys(member, choice);
    }
}
