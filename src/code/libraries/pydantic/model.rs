//! A Python class as pydantic sees it: with all that it inherits, and its configuration gathered from every spelling.

use ecow::EcoString;
use indexmap::IndexMap;

use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::libraries::options::Options;
use crate::code::syntax::{Attribute, Class, Named};
use crate::code::term::{Is, Term};
use crate::source::Span;
use crate::tree::Key;

pub const PYDANTIC: [&str; 2] = ["pydantic", "pydantic_settings"];
/// The calls that make a configuration of their keywords.
const CONFIG_TYPES: &[&str] = &["SettingsConfigDict", "ConfigDict", "dict"];
const MOST_BASES: usize = 64;

/// A class with all that it inherits.
pub struct Model {
    pub span: Span,
    pub is_settings: bool,
    pub is_model: bool,
    pub is_enum: bool,
    pub is_version_1: bool,
    /// Its configuration, as it is written.
    pub options: Options,
    pub members: IndexMap<EcoString, Member>,
    /// The bases and statements that may declare more fields.
    pub unread: Vec<Span>,
}

/// A field or a method, with its parts worked out.
pub struct Member {
    pub name: Key,
    pub annotation: Option<Term>,
    /// Where the annotation is written. The span of its term is that of the type's definition.
    pub annotation_span: Option<Span>,
    pub value: Option<Term>,
    pub decorators: Vec<Term>,
}

impl Model {
    /// Gives nothing if the term is no class.
    pub fn of(evaluator: &Evaluator<'_>, term: &Term) -> Option<Self> {
        let class = term.class()?;
        let mut model = Self {
            span: term.span,
            is_settings: false,
            is_model: false,
            is_enum: false,
            is_version_1: false,
            options: Options::default(),
            members: IndexMap::new(),
            unread: Vec::new(),
        };
        model.inherit(evaluator, class, &mut Vec::new());
        Some(model)
    }

    /// The members whose names don't mark them as private.
    pub fn public_members(&self) -> impl Iterator<Item = &Member> {
        self.members.values().filter(|member| !member.name.name.starts_with('_'))
    }

    fn inherit(&mut self, evaluator: &Evaluator<'_>, class: &Class, seen: &mut Vec<Span>) {
        if seen.contains(&class.name.span) || seen.len() > MOST_BASES {
            return;
        }
        seen.push(class.name.span);

        // The first base wins, so it is laid over the others.
        for base in class.bases.listed.iter().rev() {
            let base = evaluator.value(base);
            match base.class() {
                Some(own) => self.inherit(evaluator, own, seen),
                None => self.inherit_from_library(&base),
            }
        }
        self.unread.extend(class.unread);
        for attribute in &class.attributes {
            self.add(evaluator, attribute);
        }
        for option in &class.bases.named {
            self.options.set(Named {
                key: option.key.clone(),
                value: evaluator.value(&option.value),
                span: option.span,
            });
        }
    }

    fn inherit_from_library(&mut self, base: &Term) {
        let is_pydantics = base.from(&PYDANTIC).is_some();
        let has_old_path = base.from(&["pydantic"]).is_some_and(|links| links.iter().any(|link| link.name == "v1"));
        self.is_version_1 |= has_old_path || base.from(&["pydantic.v1"]).is_some();

        match base.last_link().map(|link| link.name.as_str()) {
            Some("BaseSettings") => {
                self.is_settings = true;
                self.is_model = true;
                // pydantic 2 has moved it to a package of its own.
                self.is_version_1 |= base.from(&["pydantic"]).is_some();
                if !is_pydantics {
                    self.unread.push(base.span);
                }
            }
            Some("BaseModel") if is_pydantics => self.is_model = true,
            Some("Enum" | "StrEnum" | "IntEnum") => self.is_enum = true,
            Some("str" | "int" | "object" | "ABC" | "Generic") => {}
            _ => self.unread.push(base.span),
        }
    }

    fn add(&mut self, evaluator: &Evaluator<'_>, attribute: &Attribute) {
        let name = &attribute.name;
        let value = attribute.value.as_ref().map(|value| evaluator.value(value));
        if matches!(name.name.as_str(), "model_config" | "Config")
            && let Some(config) = &value
        {
            self.configure(evaluator, config);
            return;
        }

        let annotation = attribute.annotation.as_ref().map(|annotation| evaluator.value(annotation));
        let annotation_span = attribute.annotation.as_ref().map(|annotation| annotation.span);
        let decorators = attribute.decorators.iter().map(|decorator| evaluator.value(decorator)).collect();
        self.members
            .insert(name.name.clone(), Member { name: name.clone(), annotation, annotation_span, value, decorators });
    }

    /// `config` is a dict, a call of `SettingsConfigDict`, a union of those, or an inner `class Config`.
    fn configure(&mut self, evaluator: &Evaluator<'_>, config: &Term) {
        let call = config.last_link().filter(|call| call.is_any_of(CONFIG_TYPES) && call.arguments.is_some());
        match (&*config.is, call) {
            (Is::Object(object), _) => {
                for spread in &object.others {
                    self.configure(evaluator, spread);
                }
                for member in object.members.values() {
                    self.options.set(member.clone());
                }
            }
            (Is::Operation(operator, parts), _) if operator == "|" => {
                for part in parts {
                    self.configure(evaluator, part);
                }
            }
            (Is::Class(class), _) => self.configure_by_class(evaluator, class, 0),
            (_, Some(call)) => {
                for spread in call.listed() {
                    self.configure(evaluator, spread);
                }
                self.options.add_keywords(call);
            }
            _ => self.options.add_computed(config.span),
        }
    }

    fn configure_by_class(&mut self, evaluator: &Evaluator<'_>, class: &Class, depth: usize) {
        for base in class.bases.listed.iter().rev().map(|base| evaluator.value(base)) {
            match base.class() {
                Some(own) if depth < MOST_BASES && evaluator.spend(FIELD_COST) => {
                    self.configure_by_class(evaluator, own, depth + 1)
                }
                _ if base.from(&PYDANTIC).is_some() => {}
                _ => self.options.add_computed(base.span),
            }
        }
        for option in &class.attributes {
            if let Some(value) = &option.value {
                self.options.set(Named {
                    key: option.name.clone(),
                    value: evaluator.value(value),
                    span: option.name.span,
                });
            }
        }
        if let Some(statement) = class.unread {
            self.options.add_computed(statement);
        }
    }
}
