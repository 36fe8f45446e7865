//! Reads one Joi schema, such as `Joi.number().port().default(80)`. A method that is not listed makes it unchecked.

use ecow::EcoString;

use super::conditions::{self, Condition};
use super::{JOI, rules};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::libraries::functions;
use crate::code::libraries::options::Options;
use crate::code::term::{Link, Term};
use crate::schema::{Conversion, Empty, Kind, Notice, Opacity};
use crate::source::Span;

/// The preferences that don't change which values of declared keys pass.
const HARMLESS_PREFERENCES: &[&str] =
    &["abortEarly", "allowUnknown", "stripUnknown", "errors", "messages", "context", "cache", "debug", "warnings"];
/// These methods don't change which values pass.
const HARMLESS: &[&str] = &[
    "any", "label", "meta", "note", "example", "error", "message", "messages", "unknown", "id", "tag", "unit", "cache",
];
/// Each `when` doubles a field's branches, so no more than this many are read for one.
const MOST_CONDITIONS: usize = 4;

/// Reads schemas under the preferences that hold around them.
#[derive(Clone, Copy)]
pub struct Joi<'a> {
    pub evaluator: &'a Evaluator<'a>,
    /// Where it is said that every key is required unless it says otherwise.
    requires: Option<Span>,
    converts: bool,
    fills_defaults: bool,
    /// How many conditions have led to the schema that is being read.
    conditions: usize,
}

/// What a chain says of an absent value. The last word counts, wherever it stands.
#[derive(Clone, Copy)]
enum Presence {
    Optional,
    Required(Span),
    Forbidden(Span),
}

/// A schema while its methods are being read.
struct Reading {
    draft: Draft,
    presence: Presence,
    /// The first method that is not understood.
    unknown: Option<Span>,
}

impl<'a> Joi<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        Self { evaluator, requires: None, converts: true, fills_defaults: true, conditions: 0 }
    }

    /// Takes the preferences that it understands out of `options`.
    pub fn with_preferences(mut self, options: &mut Options) -> Self {
        let span = options.span_of("presence");
        let is_required = |mode: &Term| mode.text().filter(|mode| *mode != "forbidden").map(|mode| mode == "required");
        if let Some(is_required) = options.constant("presence", is_required) {
            self.requires = if is_required { span } else { None };
        }
        self.converts = options.flag("convert").unwrap_or(self.converts);
        self.fills_defaults = options.flag("noDefaults").map_or(self.fills_defaults, |is_off| !is_off);
        options.ignore(HARMLESS_PREFERENCES);
        self
    }

    pub fn field(self, term: &Term) -> Draft {
        match term.from(&JOI) {
            Some(links) => self.chain(links, term.span),
            None if term.object().is_some() => Draft::object_of(term, term.span, |member| self.field(member)),
            None if term.value().is_some() => Draft::choice(std::slice::from_ref(term), term.span),
            None => Draft::unknown(term.span),
        }
    }

    pub fn chain(self, links: &[Link], span: Span) -> Draft {
        let calls = calls_of(links);
        if calls.is_empty() || !self.evaluator.spend(FIELD_COST) {
            return Draft::unknown(span);
        }
        let is_object = calls.iter().any(|call| call.name == "object");
        if !is_object && let Some(draft) = self.conditional(&calls, span) {
            return draft;
        }

        let mut options = preferences_in(&calls);
        let mut joi = self.with_preferences(&mut options);
        if let Some(strict) = calls.iter().rfind(|call| call.name == "strict") {
            joi.converts = strict.argument(0).and_then(Term::flag) == Some(false);
        }

        let presence = joi.requires.map_or(Presence::Optional, Presence::Required);
        let mut reading = Reading { draft: Draft::new(Kind::Any, span), presence, unknown: None };
        for call in &calls {
            if joi.apply(&mut reading, call).is_none() {
                reading.unknown.get_or_insert(call.span);
            }
        }
        joi.finish(reading).with(|draft| options.finish(draft))
    }

    /// Reads a schema with a `when` as one schema for each branch, which is that branch's methods after the others.
    fn conditional(self, calls: &[Link], span: Span) -> Option<Draft> {
        let at = calls.iter().position(|call| call.is_any_of(&["when", "conditional"]))?;
        if self.conditions >= MOST_CONDITIONS {
            return None;
        }
        let Condition { cases, branches } = Condition::of(&calls[at])?;

        let mut rest = calls.to_vec();
        rest.remove(at);
        let inner = Self { conditions: self.conditions + 1, ..self };
        let any = [Link { name: "any".into(), ..calls[at].clone() }];
        let drafts = branches.iter().map(|branch| inner.chain(&[&any, &rest[..], branch].concat(), span));
        Some(Draft::by_cases(cases, drafts.collect(), span))
    }

    fn finish(self, Reading { mut draft, presence, unknown }: Reading) -> Draft {
        draft.field.handling.trusts_default = true;
        if !self.converts {
            draft.field.handling.conversion = Conversion::None;
            rules::demand_normal_form(&mut draft);
        }
        match presence {
            // Joi fills a default in only after it has checked for presence.
            Presence::Required(span) if !draft.field.handling.falls_back && !draft.is_object() => {
                draft.require(span);
                draft.field.default = None;
                draft.field.handling.unknown_default = None;
            }
            Presence::Forbidden(span) => draft.field.rules.never = Some(Notice { message: None, span }),
            _ => {}
        }
        if let Some(span) = unknown {
            draft.give_up(span, NOT_KNOWN);
        }
        draft
    }

    /// Gives nothing for a call that is not understood.
    fn apply(self, reading: &mut Reading, call: &Link) -> Option<()> {
        let span = call.span;
        let first = call.argument(0);
        let draft = &mut reading.draft;
        let name = if call.name == "presence" { first?.text()? } else { &call.name };
        match name {
            "required" | "exist" => reading.presence = Presence::Required(span),
            "optional" => reading.presence = Presence::Optional,
            "forbidden" => reading.presence = Presence::Forbidden(span),
            "default" if !self.fills_defaults || first.is_none() => {}
            "default" => draft.set_default(first?),
            "failover" if !draft.field.has_default() && matches!(reading.presence, Presence::Required(_)) => {
                draft.set_default(first?);
                draft.field.handling.falls_back = true;
            }
            "description" => draft.describe(first),
            "prefs" | "preferences" | "options" | "strict" => {}
            "extend" => self.check_extensions(call)?,
            _ if HARMLESS.contains(&name) => {}
            _ if draft.is_object() => self.reshape(draft, call)?,
            _ => {
                let is_read = self.set_type(draft, call).is_some() || admit(draft, call).is_some();
                if !is_read {
                    rules::narrow(draft, call)?;
                }
            }
        }
        Some(())
    }

    /// An extension adds a type, whose name is then not known. Only one that replaces a built-in type does harm here.
    fn check_extensions(self, call: &Link) -> Option<()> {
        for extension in call.listed().iter().filter(|extension| extension.last_link().is_none()) {
            let result = functions::applied(self.evaluator, extension);
            let name = extension.get("type").or(result.get("type"))?.text()?;
            if ["any", "string", "number", "boolean", "array", "object"].contains(&name) {
                return None;
            }
        }
        Some(())
    }

    /// Applies a method that says what type the value has.
    fn set_type(self, draft: &mut Draft, call: &Link) -> Option<()> {
        let span = call.span;
        let schemas = || call.listed().iter().flat_map(Term::one_or_many).map(|each| self.optional().field(each));
        match call.name.as_str() {
            "string" => draft.field.kind = Kind::String,
            "number" => draft.field.kind = Kind::Number,
            "boolean" | "bool" => draft.field.kind = Kind::Bool,
            "array" => draft.parts = Parts::List(Box::new(Draft::any(span)), None),
            "items" => draft.parts = Parts::List(Box::new(Draft::union(schemas().collect(), span)), None),
            "alternatives" | "alt" | "try" => {
                let branches: Vec<Draft> = schemas().collect();
                if !branches.is_empty() {
                    draft.parts = Parts::Union(branches);
                    draft.field.handling.takes_first_fit = true;
                }
            }
            "object" => {
                draft.parts = Draft::object(span).parts;
                self.reshape(draft, call)?;
            }
            "custom" => draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION),
            "date" | "binary" | "external" | "raw" | "cast" | "strip" => draft.hide(Opacity::Result, span, NOT_KNOWN),
            _ => return None,
        }
        Some(())
    }

    /// An item or an alternative is never absent.
    fn optional(self) -> Self {
        Self { requires: None, ..self }
    }

    /// Applies a method of an object.
    fn reshape(self, object: &mut Draft, call: &Link) -> Option<()> {
        let span = call.span;
        let first = call.argument(0);
        match call.name.as_str() {
            "object" | "keys" | "append" => {
                if let Some(shape) = first {
                    object.add_all(shape, |member| self.field(member));
                }
            }
            "concat" => object.absorb(self.field(first?)),
            "pattern" | "assert" | "min" | "max" | "length" => object.leave(span, NOT_KNOWN),
            "custom" | "external" => object.leave(span, CHANGED_BY_FUNCTION),
            "fork" => self.fork(object, call)?,
            "rename" => {
                for name in call.listed().get(..2)? {
                    if let Some(member) = object.member_at([name.text()?]) {
                        member.give_up(span, NOT_KNOWN);
                    }
                }
            }
            "when" => conditions::leave_branches(object, call)?,
            _ => conditions::relate(object, call)?,
        }
        Some(())
    }

    /// `fork` hands some keys' schemas to a function, which nearly always changes whether they are required.
    fn fork(self, object: &mut Draft, call: &Link) -> Option<()> {
        let result = functions::applied(self.evaluator, call.argument(1)?);
        for name in call.argument(0)?.all_texts()? {
            let member = object.member_at([name.as_str()])?;
            match functions::of_argument(&result) {
                Some([method]) if method.name == "optional" => member.make_optional(),
                Some([method]) if method.name == "required" => member.in_each_case(&|case| {
                    case.field.default = None;
                    case.require(method.span);
                }),
                _ => member.give_up(call.span, CHANGED_BY_FUNCTION),
            }
        }
        Some(())
    }
}

/// The calls of a chain. `concat` adds those of its argument, unless it joins objects.
fn calls_of(links: &[Link]) -> Vec<Link> {
    let is_object = links.iter().any(|link| link.name == "object");
    let mut calls = Vec::new();
    for call in links.iter().filter(|link| link.arguments.is_some()) {
        match call.argument(0).and_then(|other| other.from(&JOI)) {
            Some(other) if call.name == "concat" && !is_object => calls.extend(calls_of(other)),
            _ => calls.push(call.clone()),
        }
    }
    calls
}

fn preferences_in(calls: &[Link]) -> Options {
    let mut options = Options::default();
    for call in calls.iter().filter(|call| call.is_any_of(&["prefs", "preferences", "options"])) {
        for given in call.listed() {
            options.add_object(given);
        }
    }
    options
}

/// Applies a method that says which values pass whatever their type.
fn admit(draft: &mut Draft, call: &Link) -> Option<()> {
    let span = call.span;
    let values: Vec<Term> = call.listed().iter().flat_map(Term::one_or_many).cloned().collect();
    match call.name.as_str() {
        "valid" | "equal" => {
            let earlier = draft.field.rules.one_of.take();
            draft.allow_only(&values, span);
            match (&mut draft.field.rules.one_of, earlier) {
                (Some(one_of), Some(earlier)) => one_of.values = [earlier.values, one_of.values.clone()].concat(),
                (Some(_), None) => {}
                // A value that is listed passes whatever the other rules say.
                (None, _) => draft.hide(Opacity::Whole, span, NOT_CONSTANT),
            }
        }
        "allow" => {
            draft.field.nullable |= values.iter().any(Term::is_null);
            draft.field.rules.exempt.extend(values.iter().map(Term::to_node).collect::<Option<Vec<_>>>()?);
        }
        "invalid" | "not" | "disallow" => draft.forbid(&values, span),
        "empty" if is_only_empty_text(&values) => draft.field.handling.empty = Empty::Unset,
        "empty" if values.iter().all(Term::is_null) => {}
        "truthy" | "falsy" => add_words(draft, &call.name, &values)?,
        _ => return None,
    }
    Some(())
}

/// No variable is ever null, so that may be listed too.
fn is_only_empty_text(values: &[Term]) -> bool {
    if let [schema] = values
        && let Some(listing) = schema.last_link_from(&JOI).filter(|link| link.name == "valid")
    {
        return is_only_empty_text(listing.listed());
    }
    let is_empty = |value: &Term| value.text() == Some("");
    values.iter().any(is_empty) && values.iter().all(|value| is_empty(value) || value.is_null())
}

fn add_words(draft: &mut Draft, method: &str, words: &[Term]) -> Option<()> {
    let conversion = &mut draft.field.handling.conversion;
    if matches!(conversion, Conversion::ByLoader) {
        *conversion = Conversion::Words { truthy: vec!["true".into()], falsy: vec!["false".into()] };
    }
    if let Conversion::Words { truthy, falsy } = conversion {
        let list = if method == "truthy" { truthy } else { falsy };
        list.extend(words.iter().filter_map(Term::text).map(EcoString::from));
    }
    words.iter().all(|word| word.value().is_some()).then_some(())
}
