//! Zod's types, and the methods that narrow them.

use ecow::EcoString;

use crate::code::draft::{
    CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_CONSTANT, NOT_KNOWN, Parts,
};
use crate::code::term::{Link, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{Place, Test, Transform};
use crate::schema::{Conversion, Kind, Opacity, UnknownKeys};
use crate::source::Span;
use crate::source::strings::is_among;

pub const ZOD: [&str; 1] = ["zod"];
const FORMATS: [&str; 7] = ["url", "email", "uuid", "hostname", "ip", "ipv4", "ipv6"];
const OTHER_FORMATS: &str =
    "base64 base64url cidrv4 cidrv6 cuid cuid2 e164 emoji guid hex httpUrl jwt nanoid ulid uuidv4 uuidv7";

#[derive(Clone, Copy)]
pub struct Zod {
    pub is_version_3: bool,
    /// Something gives values their types before Zod sees them.
    pub converts: bool,
}

impl Zod {
    pub fn field(self, term: &Term) -> Draft {
        term.from(&ZOD).map_or_else(|| unreadable(term.span), |links| self.chain(links, term.span))
    }

    pub fn chain(self, links: &[Link], span: Span) -> Draft {
        let (path, calls) = links.split_at(links.iter().take_while(|link| link.arguments.is_none()).count());
        let Some((first, methods)) = calls.split_first() else { return unreadable(span) };
        let is_under = |name| path.iter().any(|link| link.name == name);
        let start =
            if is_under("iso") { Some(unchecked_text(first.span)) } else { self.start(first, is_under("coerce")) };
        let draft = start.unwrap_or_else(|| unreadable(first.span));
        // `object.shape.NAME`
        match methods.iter().position(|link| link.name == "shape") {
            Some(at) => {
                let mut object = self.methods(draft, &methods[..at]);
                let member = methods.get(at + 1).and_then(|name| object.members()?.shift_remove(&name.name));
                member.map_or(object, |member| self.methods(member, &methods[at + 2..]))
            }
            None => self.methods(draft, methods),
        }
    }

    fn start(self, link: &Link, coerces: bool) -> Option<Draft> {
        let (span, first) = (link.span, link.argument(0));
        let typed = |kind, coerced| {
            let conversion = if self.converts {
                Conversion::ByLoader
            } else if coerces {
                coerced
            } else {
                Conversion::None
            };
            Draft::new(kind, span).with(|draft| draft.field.handling.conversion = conversion)
        };
        let all = |term: Option<&Term>| Some(term?.list()?.iter().map(|each| self.field(each)).collect());
        let mut draft = match link.name.as_str() {
            "string" => Draft::new(Kind::String, span),
            "number" => typed(Kind::Number, Conversion::ByLoader),
            "int" | "bigint" => typed(Kind::Integer, Conversion::ByLoader),
            "boolean" => typed(Kind::Bool, Conversion::Truthy),
            "stringbool" => Draft::new(Kind::Bool, span).with(|draft| own_words(draft, first)),
            "any" | "unknown" => return Some(Draft::any(span)),
            "undefined" => return Some(Draft::choice(&[], span)),
            "literal" => self.exact(Draft::choice(first?.one_or_many(), span)),
            "enum" | "nativeEnum" => {
                let members = first?
                    .object()
                    .map(|object| Vec::from_iter(object.members.values().map(|member| member.value.clone())));
                self.exact(Draft::choice(members.as_deref().unwrap_or(first?.one_or_many()), span))
            }
            "object" | "strictObject" | "looseObject" => Draft::object(span).with(|object| {
                first.inspect(|shape| self.extend(object, shape));
                object.set_unknown_keys(if link.name == "strictObject" || self.converts {
                    UnknownKeys::Error
                } else {
                    UnknownKeys::Warn
                });
            }),
            "array" => Draft::list(self.field(first?), span),
            "tuple" => Draft::of(Parts::Tuple(all(first)?), span),
            "record" => Draft::of(Parts::Map(Box::new(self.field(link.listed().last()?))), span),
            "union" => return Some(union(all(first)?, span)),
            "optional" | "nullable" | "nullish" => {
                return Some(self.methods(self.field(first?), std::slice::from_ref(link)));
            }
            "preprocess" => {
                let mut draft = self.field(link.argument(1)?);
                draft.hide(Opacity::Whole, first?.span, CHANGED_BY_FUNCTION);
                return Some(draft.with(|draft| draft.compute_default(span, CHANGED_BY_FUNCTION)));
            }
            name if FORMATS.contains(&name) => self.methods(Draft::new(Kind::String, span), std::slice::from_ref(link)),
            name if is_among(name, OTHER_FORMATS) => return Some(unchecked_text(span)),
            _ => return None,
        };
        if draft.members().is_none() {
            draft.require(span);
        }
        Some(draft)
    }

    fn exact(self, draft: Draft) -> Draft {
        draft.with(|draft| {
            draft.field.handling.conversion = if self.converts { Conversion::ByLoader } else { Conversion::None }
        })
    }

    fn extend(self, object: &mut Draft, shape: &Term) {
        let is_shape =
            |term: &&Term| term.from(&ZOD).is_some() && term.last_link().is_some_and(|link| link.name == "shape");
        let Some(written) = shape.object() else {
            return if is_shape(&shape) {
                object.absorb(self.field(shape))
            } else {
                object.leave(shape.span, MORE_FIELDS)
            };
        };
        written.others.iter().for_each(|other| self.extend(object, other));
        written.members.values().for_each(|member| object.add(&member.key, self.field(&member.value)));
    }

    pub fn methods(self, draft: Draft, links: &[Link]) -> Draft {
        links.iter().enumerate().fold(draft, |draft, (at, link)| self.method(draft, link, links.get(at + 1)))
    }

    fn method(self, mut draft: Draft, link: &Link, next: Option<&Link>) -> Draft {
        let (span, first) = (link.span, link.argument(0));
        match (link.name.as_str(), first) {
            ("optional" | "nullish" | "nullable", _) => {
                draft.field.nullable |= link.name != "optional";
                draft.field.rules.required.take_if(|_| link.name != "nullable");
                draft.field.undefinable = draft.members().is_some();
            }
            ("default" | "prefault" | "catch", Some(value)) => {
                if draft.members().is_none() || value.object().is_none_or(|object| !object.members.is_empty()) {
                    draft.set_default(value);
                }
                draft.field.handling.trusts_default =
                    link.name == "catch" || (link.name == "default" && !self.is_version_3);
                draft.field.handling.falls_back |= link.name == "catch";
            }
            ("describe", _) => draft.describe(first),
            ("meta", _) => draft.describe(first.and_then(|meta| meta.get("description"))),
            ("brand" | "readonly" | "finite" | "safe" | "strip" | "openapi" | "passthrough" | "loose", _) => {}
            ("refine" | "superRefine" | "check", _) => draft.leave(span, CHECKED_BY_FUNCTION),
            ("or", Some(other)) => return union(vec![draft, self.field(other)], span),
            ("array", _) => return Draft::list(draft, span).with(|list| list.require(span)),
            ("transform", Some(function)) if function.built_in() == Some("Number") && draft.is_text() => {
                to_number(&mut draft, span, next)
            }
            ("transform" | "overwrite", _) if draft.members().is_some() => draft.leave(span, CHANGED_BY_FUNCTION),
            ("transform" | "overwrite", _) => {
                draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION);
                if draft.field.default.is_none() && draft.field.rules.required.is_none() {
                    draft.compute_default(span, CHANGED_BY_FUNCTION);
                }
            }
            ("pipe", Some(next)) => pipe(&mut draft, self.field(next), span),
            _ if draft.members().is_some() => self.reshape(&mut draft, link),
            _ => narrow(&mut draft, link),
        }
        draft
    }

    fn reshape(self, object: &mut Draft, link: &Link) {
        let first = link.argument(0);
        let is_named = |name: &EcoString| first.is_none_or(|names| names.get(name).is_some());
        match (link.name.as_str(), first) {
            ("extend" | "safeExtend", Some(shape)) => self.extend(object, shape),
            ("merge" | "and", Some(other)) => object.absorb(self.field(other)),
            ("strict", _) => object.set_unknown_keys(UnknownKeys::Error),
            ("pick" | "omit", Some(names)) if names.object().is_some() => {
                object
                    .members()
                    .into_iter()
                    .for_each(|members| members.retain(|name, _| is_named(name) == (link.name == "pick")));
            }
            ("partial", _) => {
                object.each_member(|name, member| _ = member.field.rules.required.take_if(|_| is_named(name)))
            }
            ("required", _) => object.each_member(|name, member| {
                if is_named(name) {
                    member.require(link.span);
                }
            }),
            _ => object.leave(link.span, NOT_KNOWN),
        }
    }
}

/// It may take anything, and no value too.
fn unreadable(span: Span) -> Draft {
    Draft::unknown(span).with(|draft| draft.compute_default(span, NOT_KNOWN))
}

fn unchecked_text(span: Span) -> Draft {
    Draft::new(Kind::String, span).with(|draft| {
        draft.require(span);
        draft.leave(span, NOT_KNOWN);
    })
}

fn own_words(draft: &mut Draft, options: Option<&Term>) {
    let Some(options) = options.filter(|options| options.get("truthy").is_some() || options.get("falsy").is_some())
    else {
        return;
    };
    let words = |name, usual: &str| match options.get(name) {
        Some(listed) => listed.one_or_many().iter().filter_map(Term::text).map(EcoString::from).collect(),
        None => usual.split(' ').map(EcoString::from).collect(),
    };
    let (truthy, falsy) = (words("truthy", "true 1 yes on y enabled"), words("falsy", "false 0 no off n disabled"));
    draft.field.handling.conversion = Conversion::Words { truthy, falsy };
}

fn union(mut branches: Vec<Draft>, span: Span) -> Draft {
    let is_required = branches.iter().all(|branch| branch.field.rules.required.is_some());
    let default = branches.iter_mut().find_map(|branch| branch.field.default.take());
    Draft::union(branches, span).with(|draft| {
        draft.field.default = default;
        if is_required {
            draft.require(span);
        }
    })
}

/// `Number` gives `NaN` and refuses nothing, unless a number is asked for next.
fn to_number(draft: &mut Draft, span: Span, next: Option<&Link>) {
    draft.field.handling.trusts_default = false;
    let is_plain = draft.field.rules.steps.is_empty() && draft.field.rules.one_of.is_none();
    match next.is_some_and(|next| next.name == "pipe") {
        is_piped if is_plain => {
            draft.field.kind = Kind::Number;
            draft.field.handling.conversion = if is_piped { Conversion::ByLoader } else { Conversion::AnyNumber };
        }
        true => draft.test(Test::Transform(Transform::Number), span),
        false => draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION),
    }
}

fn pipe(draft: &mut Draft, mut next: Draft, span: Span) {
    draft.field.handling.trusts_default = false;
    if draft.field.handling.opacity != Opacity::Clear {
        return;
    }
    let steps = &draft.field.rules.steps;
    let is_number =
        draft.is_number() || matches!(steps.last().map(|step| &step.test), Some(Test::Transform(Transform::Number)));
    let is_plain = draft.is_text() && steps.is_empty() && draft.field.rules.one_of.is_none();
    let coerces = next.is_number() && matches!(next.field.handling.conversion, Conversion::ByLoader);
    match () {
        () if is_plain => {
            (draft.field.kind, draft.parts) = (next.field.kind, next.parts);
            (draft.field.handling.conversion, draft.field.rules.one_of) =
                (next.field.handling.conversion, next.field.rules.one_of);
        }
        () if next.field.rules.one_of.is_some() || !(next.is_text() || next.is_number()) => {
            return draft.hide(Opacity::Result, span, NOT_KNOWN);
        }
        () if coerces && !is_number => draft.test(Test::Transform(Transform::Number), span),
        () => {}
    }
    draft.field.rules.steps.append(&mut next.field.rules.steps);
    draft.field.handling.unread.append(&mut next.field.handling.unread);
    draft.field.handling.opacity = next.field.handling.opacity;
}

fn narrow(draft: &mut Draft, link: &Link) {
    let (span, first) = (link.span, link.argument(0));
    let mut part = |place| match first.and_then(Term::text) {
        Some(text) => draft.test(Test::Substring(place, text.into()), span),
        None => draft.leave(span, NOT_CONSTANT),
    };
    match link.name.as_str() {
        "startsWith" => part(Place::Start),
        "endsWith" => part(Place::End),
        "includes" => part(Place::Anywhere),
        "min" | "gte" => draft.limit(AtLeast, first, span),
        "max" | "lte" => draft.limit(AtMost, first, span),
        "gt" => draft.limit(Greater, first, span),
        "lt" => draft.limit(Less, first, span),
        "length" => draft.limit(Exactly, first, span),
        "nonempty" => draft.test(Test::NotEmpty, span),
        "int" => draft.test(Test::Int, span),
        "positive" => draft.compare_with_zero(Greater, span),
        "nonnegative" => draft.compare_with_zero(AtLeast, span),
        "negative" => draft.compare_with_zero(Less, span),
        "nonpositive" => draft.compare_with_zero(AtMost, span),
        "multipleOf" | "step" => draft.multiple_of(first, span),
        "regex" => draft.pattern(first, span),
        "trim" => draft.test(Test::Transform(Transform::Trim), span),
        "toLowerCase" => draft.test(Test::Transform(Transform::Lower), span),
        "toUpperCase" => draft.test(Test::Transform(Transform::Upper), span),
        name if FORMATS.contains(&name) => {
            draft.format(name, span);
            if first.is_some_and(|options| {
                ["protocol", "hostname", "pattern", "version"].iter().any(|option| options.get(option).is_some())
            }) {
                draft.leave(span, NOT_KNOWN);
            }
        }
        _ => draft.leave(span, NOT_KNOWN),
    }
}
