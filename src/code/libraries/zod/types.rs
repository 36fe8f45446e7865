//! Zod's types, and the methods that narrow them.

use ecow::EcoString;

use crate::code::draft::{
    CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_CONSTANT, NOT_KNOWN, Parts,
};
use crate::code::term::{Link, Term};
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{SubstringAt, Test, Transform};
use crate::schema::{Conversion, Kind, Opacity, UnknownKeys};
use crate::source::Span;

pub const ZOD: [&str; 1] = ["zod"];
/// The string formats of Zod 4 that cfglint checks.
const FORMATS: &[&str] = &["url", "email", "uuid", "hostname", "ip", "ipv4", "ipv6"];
/// Its other string formats, which are left unchecked.
const OTHER_FORMATS: &[&str] = &[
    "base64",
    "base64url",
    "cidrv4",
    "cidrv6",
    "cuid",
    "cuid2",
    "e164",
    "emoji",
    "guid",
    "hex",
    "httpUrl",
    "jwt",
    "nanoid",
    "ulid",
    "uuidv4",
    "uuidv7",
];
/// With one of these options, a format asks for more than cfglint's own check of it does.
const FORMAT_OPTIONS: &[&str] = &["protocol", "hostname", "pattern", "version"];
/// The words that `z.stringbool` takes unless it is given others.
const TRUE_WORDS: &[&str] = &["true", "1", "yes", "on", "y", "enabled"];
const FALSE_WORDS: &[&str] = &["false", "0", "no", "off", "n", "disabled"];

/// Reads chains such as `z.string().min(1)`.
#[derive(Clone, Copy)]
pub struct Zod {
    pub is_version_3: bool,
    /// Something gives values their types before Zod sees them.
    pub converts: bool,
}

impl Zod {
    pub fn field(self, term: &Term) -> Draft {
        match term.from(&ZOD) {
            Some(links) => self.chain(links, term.span),
            None => Draft::unreadable(term.span),
        }
    }

    /// A chain is a path such as `z.coerce`, then a call that makes a type, and then methods.
    pub fn chain(self, links: &[Link], span: Span) -> Draft {
        let (path, calls) = links.split_at(links.iter().take_while(|link| link.arguments.is_none()).count());
        let Some((first, methods)) = calls.split_first() else { return Draft::unreadable(span) };
        let is_under = |name| path.iter().any(|link| link.name == name);
        let draft = if is_under("iso") {
            unchecked_text(first.span)
        } else {
            self.new_type(first, is_under("coerce")).unwrap_or_else(|| Draft::unreadable(first.span))
        };

        let Some(at) = methods.iter().position(|link| link.name == "shape") else {
            return self.methods(draft, methods);
        };
        // `object.shape.NAME` goes on with that member.
        let mut object = self.methods(draft, &methods[..at]);
        if let Some(name) = methods.get(at + 1)
            && let Some(members) = object.members()
            && let Some(member) = members.shift_remove(&name.name)
        {
            return self.methods(member, &methods[at + 2..]);
        }
        object
    }

    fn new_type(self, link: &Link, coerces: bool) -> Option<Draft> {
        let span = link.span;
        let first = link.argument(0);
        let typed =
            |kind, coerced| self.converted(Draft::new(kind, span), if coerces { coerced } else { Conversion::None });
        let mut draft = match link.name.as_str() {
            "string" => Draft::new(Kind::String, span),
            "number" => typed(Kind::Number, Conversion::ByLoader),
            "int" | "bigint" => typed(Kind::Integer, Conversion::ByLoader),
            "boolean" => typed(Kind::Bool, Conversion::Truthy),
            "stringbool" => string_bool(first, span),
            "any" | "unknown" => return Some(Draft::any(span)),
            "undefined" => return Some(Draft::choice(&[], span)),
            "literal" => self.converted(Draft::choice(first?.one_or_many(), span), Conversion::None),
            "enum" | "nativeEnum" => self.converted(Draft::choice(&first?.choices(), span), Conversion::None),
            "object" | "strictObject" | "looseObject" => self.object(link),
            "array" => Draft::list(self.field(first?), span),
            "tuple" => Draft::of(Parts::Tuple(self.fields(first?)?), span),
            "record" => Draft::map(self.field(link.listed().last()?), span),
            "union" => return Some(union(self.fields(first?)?, span)),
            "optional" | "nullable" | "nullish" => return Some(self.method(self.field(first?), link, None)),
            "preprocess" => {
                let mut draft = self.field(link.argument(1)?);
                draft.hide(Opacity::Whole, first?.span, CHANGED_BY_FUNCTION);
                draft.compute_default(span, CHANGED_BY_FUNCTION);
                return Some(draft);
            }
            name if FORMATS.contains(&name) => self.method(Draft::new(Kind::String, span), link, None),
            name if OTHER_FORMATS.contains(&name) => unchecked_text(span),
            _ => return None,
        };
        if !draft.is_object() {
            draft.require(span);
        }
        Some(draft)
    }

    fn fields(self, list: &Term) -> Option<Vec<Draft>> {
        Some(list.list()?.iter().map(|each| self.field(each)).collect())
    }

    /// `own` is what Zod itself does with text, which counts only if nothing has converted that before.
    fn converted(self, mut draft: Draft, own: Conversion) -> Draft {
        draft.field.handling.conversion = if self.converts { Conversion::ByLoader } else { own };
        draft
    }

    fn object(self, link: &Link) -> Draft {
        let mut object = Draft::object(link.span);
        if let Some(shape) = link.argument(0) {
            self.extend(&mut object, shape);
        }
        let is_strict = link.name == "strictObject" || self.converts;
        object.set_unknown_keys(if is_strict { UnknownKeys::Error } else { UnknownKeys::Warn });
        object
    }

    fn extend(self, object: &mut Draft, shape: &Term) {
        if let Some(written) = shape.object() {
            for spread in &written.others {
                self.extend(object, spread);
            }
            for member in written.members.values() {
                object.add(&member.key, self.field(&member.value));
            }
        } else if shape.last_link_from(&ZOD).is_some_and(|link| link.name == "shape") {
            object.absorb(self.field(shape));
        } else {
            object.leave(shape.span, MORE_FIELDS);
        }
    }

    fn methods(self, mut draft: Draft, links: &[Link]) -> Draft {
        for (at, link) in links.iter().enumerate() {
            draft = self.method(draft, link, links.get(at + 1));
        }
        draft
    }

    fn method(self, mut draft: Draft, link: &Link, next: Option<&Link>) -> Draft {
        let span = link.span;
        let first = link.argument(0);
        match (link.name.as_str(), first) {
            ("optional" | "nullish" | "nullable", _) => {
                if link.name != "nullable" {
                    draft.make_optional();
                }
                draft.field.nullable |= link.name != "optional";
                draft.field.undefinable = draft.is_object();
            }
            ("default" | "prefault" | "catch", Some(value)) => self.default(&mut draft, &link.name, value),
            ("describe", _) => draft.describe(first),
            ("meta", _) => draft.describe(first.and_then(|meta| meta.get("description"))),
            ("brand" | "readonly" | "finite" | "safe" | "strip" | "openapi" | "passthrough" | "loose", _) => {}
            ("refine" | "superRefine" | "check", _) => draft.leave(span, CHECKED_BY_FUNCTION),
            ("or", Some(other)) => return union(vec![draft, self.field(other)], span),
            ("array", _) => return Draft::list(draft, span).with(|list| list.require(span)),
            ("transform", Some(function)) if function.built_in() == Some("Number") && draft.is_text() => {
                to_number(&mut draft, span, next);
            }
            ("transform" | "overwrite", _) => transform(&mut draft, span),
            ("pipe", Some(next)) => pipe(&mut draft, self.field(next), span),
            _ if draft.is_object() => self.reshape(&mut draft, link),
            _ => narrow(&mut draft, link),
        }
        draft
    }

    fn default(self, draft: &mut Draft, method: &str, value: &Term) {
        // `.default({})` on an object only lets its members take their own defaults.
        let is_empty_object = value.object().is_some_and(|object| object.members.is_empty());
        if !(draft.is_object() && is_empty_object) {
            draft.set_default(value);
        }
        draft.field.handling.trusts_default = method == "catch" || (method == "default" && !self.is_version_3);
        draft.field.handling.falls_back |= method == "catch";
    }

    /// Applies a method that only objects have.
    fn reshape(self, object: &mut Draft, link: &Link) {
        let first = link.argument(0);
        let is_named = |name: &EcoString| first.is_none_or(|names| names.get(name).is_some());
        match (link.name.as_str(), first) {
            ("extend" | "safeExtend", Some(shape)) => self.extend(object, shape),
            ("merge" | "and", Some(other)) => object.absorb(self.field(other)),
            ("strict", _) => object.set_unknown_keys(UnknownKeys::Error),
            ("pick" | "omit", Some(names)) if names.object().is_some() => {
                if let Some(members) = object.members() {
                    members.retain(|name, _| is_named(name) == (link.name == "pick"));
                }
            }
            ("partial", _) => {
                for (_, member) in object.each_member().filter(|(name, _)| is_named(name)) {
                    member.make_optional();
                }
            }
            ("required", _) => {
                for (_, member) in object.each_member().filter(|(name, _)| is_named(name)) {
                    member.require(link.span);
                }
            }
            _ => object.leave(link.span, NOT_KNOWN),
        }
    }
}

fn unchecked_text(span: Span) -> Draft {
    let mut draft = Draft::new(Kind::String, span);
    draft.require(span);
    draft.leave(span, NOT_KNOWN);
    draft
}

fn string_bool(options: Option<&Term>, span: Span) -> Draft {
    let mut draft = Draft::new(Kind::Bool, span);
    let truthy = options.and_then(|options| options.get("truthy"));
    let falsy = options.and_then(|options| options.get("falsy"));
    if truthy.is_some() || falsy.is_some() {
        draft.field.handling.conversion =
            Conversion::Words { truthy: words(truthy, TRUE_WORDS), falsy: words(falsy, FALSE_WORDS) };
    }
    draft
}

fn words(listed: Option<&Term>, usual: &[&str]) -> Vec<EcoString> {
    match listed {
        Some(listed) => listed.texts().map(EcoString::from).collect(),
        None => usual.iter().copied().map(EcoString::from).collect(),
    }
}

fn union(mut branches: Vec<Draft>, span: Span) -> Draft {
    let is_required = branches.iter().all(Draft::is_required);
    let with_default = branches.iter_mut().find(|branch| branch.field.default.is_some());
    let default = with_default.and_then(|branch| branch.field.default.take());

    let mut union = Draft::union(branches, span);
    union.field.default = default;
    if is_required {
        union.require(span);
    }
    union
}

fn transform(draft: &mut Draft, span: Span) {
    if draft.is_object() {
        draft.leave(span, CHANGED_BY_FUNCTION);
        return;
    }
    draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION);
    // The function is also called for an absent value, and may return one.
    if draft.field.default.is_none() && !draft.is_required() {
        draft.compute_default(span, CHANGED_BY_FUNCTION);
    }
}

/// `Number` gives `NaN` and refuses nothing, unless a number is asked for next.
fn to_number(draft: &mut Draft, span: Span, next: Option<&Link>) {
    draft.field.handling.trusts_default = false;
    let is_piped = next.is_some_and(|next| next.name == "pipe");
    if draft.has_no_rules() {
        draft.field.kind = Kind::Number;
        draft.field.handling.conversion = if is_piped { Conversion::ByLoader } else { Conversion::AnyNumber };
    } else if is_piped {
        draft.test(Test::Transform(Transform::Number), span);
    } else {
        draft.hide(Opacity::Result, span, CHANGED_BY_FUNCTION);
    }
}

/// The schema `next` gets what `draft` gives.
fn pipe(draft: &mut Draft, mut next: Draft, span: Span) {
    draft.field.handling.trusts_default = false;
    if draft.field.handling.opacity != Opacity::Clear {
        return;
    }

    let coerces = next.is_number() && matches!(next.field.handling.conversion, Conversion::ByLoader);
    if draft.is_text() && draft.has_no_rules() {
        draft.parts = next.parts;
        draft.field.kind = next.field.kind;
        draft.field.handling.conversion = next.field.handling.conversion;
        draft.field.rules.one_of = next.field.rules.one_of;
    } else if next.field.rules.one_of.is_some() || !(next.is_text() || next.is_number()) {
        draft.hide(Opacity::Result, span, NOT_KNOWN);
        return;
    } else if coerces && !gives_number(draft) {
        draft.test(Test::Transform(Transform::Number), span);
    }

    draft.field.rules.steps.append(&mut next.field.rules.steps);
    draft.field.handling.unread.append(&mut next.field.handling.unread);
    draft.field.handling.opacity = next.field.handling.opacity;
}

fn gives_number(draft: &Draft) -> bool {
    let last_test = draft.field.rules.steps.last().map(|step| &step.test);
    draft.is_number() || matches!(last_test, Some(Test::Transform(Transform::Number)))
}

fn require_substring(draft: &mut Draft, place: SubstringAt, link: &Link) {
    match link.argument(0).and_then(Term::text) {
        Some(text) => draft.test(Test::Substring(place, text.into()), link.span),
        None => draft.leave(link.span, NOT_CONSTANT),
    }
}

/// Applies a method that adds a rule to a scalar or a list.
fn narrow(draft: &mut Draft, link: &Link) {
    let span = link.span;
    let first = link.argument(0);
    match link.name.as_str() {
        "startsWith" => require_substring(draft, SubstringAt::Start, link),
        "endsWith" => require_substring(draft, SubstringAt::End, link),
        "includes" => require_substring(draft, SubstringAt::Anywhere, link),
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
            if first.is_some_and(|options| FORMAT_OPTIONS.iter().any(|option| options.get(option).is_some())) {
                draft.leave(span, NOT_KNOWN);
            }
        }
        _ => draft.leave(span, NOT_KNOWN),
    }
}
