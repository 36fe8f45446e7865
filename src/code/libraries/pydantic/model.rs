//! A Python class as pydantic sees it: with all that it inherits, and its configuration gathered from every spelling.

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;

use crate::code::evaluate::Evaluator;
use crate::code::syntax::{Attribute, Class, Named};
use crate::code::term::{Is, Term};
use crate::source::Span;
use crate::tree::Key;

const MOST_BASES: usize = 64;

/// A class with all that it inherits.
pub struct Model {
    pub span: Span,
    pub is_settings: bool,
    pub is_model: bool,
    pub is_enum: bool,
    pub config: IndexMap<EcoString, Term>,
    /// A configuration that is computed.
    pub unread_config: Option<Span>,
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
            config: IndexMap::new(),
            unread_config: None,
            members: IndexMap::new(),
            unread: Vec::new(),
        };
        model.inherit(evaluator, class, &mut Vec::new());
        Some(model)
    }

    pub fn is_on(&self, option: &str) -> bool {
        self.config.get(option).and_then(Term::flag) == Some(true)
    }

    pub fn text(&self, option: &str) -> Option<&str> {
        self.config.get(option)?.text()
    }

    /// A variable's name, in capitals unless case counts.
    pub fn spelled(&self, name: &str) -> EcoString {
        let name = EcoString::from(name);
        if self.is_on("case_sensitive") { name } else { name.to_uppercase() }
    }

    /// The variable of a field that has no alias.
    pub fn variable(&self, field: &str) -> EcoString {
        self.spelled(&eco_format!("{}{field}", self.text("env_prefix").unwrap_or_default()))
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
            self.config.insert(option.key.name.clone(), evaluator.value(&option.value));
        }
    }

    fn inherit_from_library(&mut self, base: &Term) {
        match base.last_link().map(|link| link.name.as_str()) {
            Some("BaseSettings") => {
                self.is_settings = true;
                self.is_model = true;
            }
            Some("BaseModel") => self.is_model = true,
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

    /// `config` is a dict, a call of `SettingsConfigDict`, or an inner `class Config`.
    fn configure(&mut self, evaluator: &Evaluator<'_>, config: &Term) {
        match (&*config.is, config.last_link()) {
            (Is::Object(object), _) if object.others.is_empty() => self.set_options(object.members.values()),
            (_, Some(call)) if call.listed().is_empty() => self.set_options(call.named()),
            (Is::Class(class), _) => {
                for option in &class.attributes {
                    if let Some(value) = &option.value {
                        self.config.insert(option.name.name.clone(), evaluator.value(value));
                    }
                }
            }
            _ => self.unread_config = Some(config.span),
        }
    }

    fn set_options<'t>(&mut self, options: impl IntoIterator<Item = &'t Named<Term>>) {
        self.config.extend(options.into_iter().map(|option| (option.key.name.clone(), option.value.clone())));
    }
}
