//! Zod's types, and the methods that wrap or combine them. A method that is not listed makes its field unchecked.

use ecow::EcoString;

use super::rules::{self, options_at};
use super::{transforms, unions};
use crate::code::draft::{CHANGED_BY_FUNCTION, CHECKED_BY_FUNCTION, Draft, MORE_FIELDS, NOT_KNOWN, Parts};
use crate::code::evaluate::{Evaluator, FIELD_COST};
use crate::code::term::{Link, Term};
use crate::schema::{Conversion, Kind, Notice, Opacity, UnknownKeys};
use crate::source::Span;
use crate::tree::{Node, Value};

pub const ZOD: [&str; 1] = ["zod"];
/// The names under which Zod exports itself, or a part of itself.
const NAMESPACES: &[&str] = &["z", "default", "coerce", "iso"];
/// These methods don't change which values pass. `openapi` is added by zod-to-openapi.
const HARMLESS: &[&str] = &["brand", "readonly", "register", "clone", "openapi"];
/// The words that `z.stringbool` takes unless it is given others.
const TRUE_WORDS: &[&str] = &["true", "1", "yes", "on", "y", "enabled"];
const FALSE_WORDS: &[&str] = &["false", "0", "no", "off", "n", "disabled"];

/// Reads chains such as `z.string().min(1)`.
#[derive(Clone, Copy)]
pub struct Zod<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub is_version_3: bool,
    /// Something gives values their types before Zod sees them.
    pub converts: bool,
}

impl Zod<'_> {
    pub fn field(self, term: &Term) -> Draft {
        match term.from(&ZOD) {
            Some(links) if self.evaluator.spend(FIELD_COST) => self.chain(links, term.span),
            _ => Draft::unreadable(term.span),
        }
    }

    /// A chain is a path such as `z.coerce`, then a call that makes a type, and then methods.
    pub fn chain(self, links: &[Link], span: Span) -> Draft {
        let (path, calls) = links.split_at(links.iter().take_while(|link| link.arguments.is_none()).count());
        let Some((first, methods)) = calls.split_first() else { return Draft::unreadable(span) };
        let is_under = |name| path.iter().any(|link| link.name == name);
        let known = if !path.iter().all(|link| link.is_any_of(NAMESPACES)) {
            None
        } else if is_under("iso") {
            self.formatted_text(first)
        } else {
            self.new_type(first, is_under("coerce"))
        };
        let draft = known.unwrap_or_else(|| Draft::unreadable(first.span));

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
        let mut draft = match link.name.as_str() {
            "any" | "unknown" => return Some(self.anything(span)),
            "undefined" | "void" | "never" => return Some(nothing(link)),
            "literal" => self.converted(Draft::choice(first?.one_or_many(), span), Conversion::None),
            "enum" | "nativeEnum" => self.converted(Draft::choice(&self.choices(first?), span), Conversion::None),
            "object" | "strictObject" | "looseObject" => return Some(self.object(link)),
            "array" => Draft::list(self.field(first?), span),
            "tuple" if link.listed().len() == 1 => Draft::of(Parts::Tuple(self.fields(first?)?), span),
            "record" => Draft::map(self.field(link.listed().iter().rfind(|each| each.from(&ZOD).is_some())?), span),
            "union" => return Some(self.union(self.fields(first?)?, span)),
            "discriminatedUnion" => return Some(self.union(self.fields(link.argument(1)?)?, span)),
            "intersection" => return Some(self.intersection(self.field(first?), link.argument(1)?, span)),
            "optional" | "nullable" | "nullish" | "readonly" => {
                return Some(self.method(self.field(first?), link, None));
            }
            "preprocess" => return Some(transforms::preprocessed(self.field(link.argument(1)?), first?.span, span)),
            "pipe" => {
                let next = self.field(link.argument(1)?);
                return Some(self.field(first?).with(|draft| transforms::pipe(draft, next, span)));
            }
            _ => return self.scalar(link, coerces).or_else(|| self.formatted_text(link)),
        };
        draft.require(span);
        Some(draft)
    }

    fn scalar(self, link: &Link, is_under_coerce: bool) -> Option<Draft> {
        let span = link.span;
        let mut options = options_at(link, 0);
        let coerces = options.is_on("coerce") || is_under_coerce;
        let typed = |draft, coerced| self.converted(draft, if coerces { coerced } else { Conversion::None });
        let mut draft = match link.name.as_str() {
            "string" => Draft::new(Kind::String, span),
            "number" | "float64" => typed(Draft::new(Kind::Number, span), Conversion::ByLoader),
            "int" | "bigint" | "int64" => typed(Draft::new(Kind::Integer, span), Conversion::ByLoader),
            "int32" => typed(Draft::ranged(i32::MIN.into(), i32::MAX.into(), span), Conversion::ByLoader),
            "uint32" => typed(Draft::ranged(0, u32::MAX.into(), span), Conversion::ByLoader),
            "boolean" => typed(Draft::new(Kind::Bool, span), Conversion::Truthy),
            "stringbool" => {
                let truthy = options.constant("truthy", Term::all_texts);
                let falsy = options.constant("falsy", Term::all_texts);
                let mut draft = string_bool(truthy, falsy, span);
                if let Some(case) = options.take("case").filter(|case| case.text() != Some("insensitive")) {
                    draft.leave(case.span, NOT_KNOWN);
                }
                draft
            }
            "date" => Draft::unknown(span),
            _ => return None,
        };
        draft.require(span);

        // Zod 3 also converts an absent value.
        if coerces && self.is_version_3 {
            match draft.field.kind {
                Kind::Bool => draft.field.default = Some(Node::new(Value::Bool(false), span)),
                Kind::String => draft.field.default = Some(Node::text("undefined", span)),
                _ => {}
            }
        }
        options.finish(&mut draft);
        Some(draft)
    }

    /// Reads `z.url()` and its kin, which are `z.string()` with one rule.
    fn formatted_text(self, link: &Link) -> Option<Draft> {
        let mut draft = Draft::new(Kind::String, link.span);
        draft.require(link.span);
        rules::format(&mut draft, link, self.is_version_3)?;
        Some(draft)
    }

    /// Zod 4 asks for the key even if any value will do.
    fn anything(self, span: Span) -> Draft {
        let mut draft = Draft::any(span);
        if !self.is_version_3 {
            draft.require(span);
        }
        draft
    }

    /// The values of an enum: a list, an object, or the `options` of another enum.
    fn choices(self, values: &Term) -> Vec<Term> {
        match values.from(&ZOD) {
            Some([.., other, last]) if other.name == "enum" && last.name == "options" => {
                other.argument(0).map(Term::choices).unwrap_or_default()
            }
            _ => values.choices(),
        }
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

    /// Adds the members of a shape: an object, or the `shape` of another schema.
    pub fn extend(self, object: &mut Draft, shape: &Term) {
        let Some(written) = shape.object() else {
            if shape.last_link_from(&ZOD).is_some_and(|link| link.name == "shape") {
                object.absorb(self.field(shape));
            } else {
                object.leave(shape.span, MORE_FIELDS);
            }
            return;
        };

        let (early, late): (Vec<_>, Vec<_>) =
            written.members.values().partition(|member| written.replaceable.contains(&member.key.name));
        for member in early {
            object.add(&member.key, self.field(&member.value));
        }
        for spread in &written.others {
            self.extend(object, spread);
        }
        for member in late {
            object.add(&member.key, self.field(&member.value));
        }
    }

    /// Variables can't be tried against one object after another, so a union of objects becomes one object for them.
    fn union(self, branches: Vec<Draft>, span: Span) -> Draft {
        if !self.converts && !branches.is_empty() && branches.iter().all(Draft::is_object) {
            return unions::of_objects(branches, span);
        }
        unions::of_values(branches, span)
    }

    fn intersection(self, mut draft: Draft, other: &Term, span: Span) -> Draft {
        let mut other = self.field(other);
        if !draft.is_object() {
            draft.give_up(span, NOT_KNOWN);
            return draft;
        }
        // A member of both must pass both, and only the later one's rules are kept.
        for (name, member) in other.each_member() {
            if let Some(earlier) = draft.member_at([name.as_str()]) {
                member.leave(earlier.field.span, "it is also declared here, and only one declaration is checked");
            }
        }
        draft.absorb(other);
        draft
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
            ("optional" | "exactOptional" | "nullish", _) => {
                self.make_optional(&mut draft);
                draft.field.nullable |= link.name == "nullish";
                draft.field.undefinable = draft.is_object();
            }
            ("nullable", _) => draft.field.nullable = true,
            ("nonoptional", _) if !draft.field.has_default() => draft.require(span),
            ("default" | "prefault" | "catch", Some(value)) => self.default(&mut draft, &link.name, value),
            ("describe", _) => draft.describe(first),
            ("meta", _) => draft.describe(first.and_then(|meta| meta.get("description"))),
            ("refine" | "superRefine", _) => draft.leave(span, CHECKED_BY_FUNCTION),
            ("check", _) => self.check(&mut draft, link),
            ("or", Some(other)) => return self.union(vec![draft, self.field(other)], span),
            ("and", Some(other)) => return self.intersection(draft, other, span),
            ("array", _) => return Draft::list(draft, span).with(|list| list.require(span)),
            ("transform" | "overwrite", Some(function)) => {
                let is_piped = next.is_some_and(|next| next.name == "pipe");
                transforms::transform(self.evaluator, &mut draft, function, is_piped, span);
            }
            ("pipe", Some(next)) => transforms::pipe(&mut draft, self.field(next), span),
            (name, _) if HARMLESS.contains(&name) => {}
            _ if draft.is_object() => self.reshape(&mut draft, link),
            _ => {
                if rules::narrow(&mut draft, link, self.is_version_3).is_none() {
                    draft.give_up(span, NOT_KNOWN);
                }
            }
        }
        draft
    }

    /// In Zod 3, an absent value never reaches a default inside `optional`.
    fn make_optional(self, draft: &mut Draft) {
        draft.make_optional();
        if self.is_version_3 {
            draft.field.default = None;
            draft.field.handling.unknown_default = None;
        }
    }

    /// `check` takes functions, and the rules that zod/mini has in place of methods.
    fn check(self, draft: &mut Draft, link: &Link) {
        for rule in link.listed() {
            match rule.last_link_from(&ZOD) {
                Some(rule) if rules::narrow(draft, rule, self.is_version_3).is_some() => {}
                Some(rule) if rule.name == "overwrite" => draft.hide(Opacity::Result, rule.span, CHANGED_BY_FUNCTION),
                _ => draft.leave(rule.span, CHECKED_BY_FUNCTION),
            }
        }
    }

    fn default(self, draft: &mut Draft, method: &str, written: &Term) {
        let result = self.evaluator.result_of(written);
        let value = if written.is_function() && result.to_node().is_some() { &result } else { written };
        // `.default({})` on an object only lets its members take their own defaults.
        let is_empty_object = value.object().is_some_and(|object| object.members.is_empty());
        // `catch` gets no turn where there is a default or none is needed.
        let is_reached = method != "catch" || (draft.is_required() && !draft.field.has_default());
        if !(draft.is_object() && is_empty_object) && is_reached {
            draft.field.handling.unknown_default = None;
            draft.set_default(value);
        }
        if is_reached {
            draft.field.handling.trusts_default = method == "catch" || (method == "default" && !self.is_version_3);
        } else {
            // The value that takes a faulty one's place is another than the default.
            draft.hide(Opacity::Whole, written.span, CHANGED_BY_FUNCTION);
        }
        draft.field.handling.falls_back |= method == "catch";
    }

    /// Applies a method that only objects have.
    fn reshape(self, object: &mut Draft, link: &Link) {
        let first = link.argument(0);
        let has_known_mask = first.is_none_or(Term::is_whole_object);
        let is_named = |name: &EcoString| first.is_none_or(|names| names.is_on(name));
        match (link.name.as_str(), first) {
            ("extend" | "safeExtend", Some(shape)) => self.extend(object, shape),
            ("merge", Some(other)) => object.absorb(self.field(other)),
            ("strict", _) => object.set_unknown_keys(UnknownKeys::Error),
            ("strip" | "passthrough" | "loose", _) if self.converts => {}
            ("strip" | "passthrough" | "loose", _) => object.set_unknown_keys(UnknownKeys::Warn),
            ("catchall", _) => object.leave(link.span, MORE_FIELDS),
            ("pick" | "omit", Some(_)) if has_known_mask => {
                if let Some(members) = object.members() {
                    members.retain(|name, _| is_named(name) == (link.name == "pick"));
                }
            }
            ("partial", _) if has_known_mask => {
                for (_, member) in object.each_member().filter(|(name, _)| is_named(name)) {
                    self.make_optional(member);
                }
            }
            ("required", _) if has_known_mask => {
                for (_, member) in object.each_member().filter(|(name, _)| is_named(name)) {
                    member.require(link.span);
                }
            }
            _ => object.give_up(link.span, NOT_KNOWN),
        }
    }
}

/// A field that takes no value. `z.never()` doesn't even take an absent one.
fn nothing(link: &Link) -> Draft {
    let mut draft = Draft::any(link.span);
    draft.field.rules.never = Some(Notice { message: None, span: link.span });
    if link.name == "never" {
        draft.require(link.span);
    }
    draft
}

fn string_bool(truthy: Option<Vec<EcoString>>, falsy: Option<Vec<EcoString>>, span: Span) -> Draft {
    let usual = |words: &[&str]| words.iter().copied().map(EcoString::from).collect();
    let mut draft = Draft::new(Kind::Bool, span);
    if truthy.is_some() || falsy.is_some() {
        draft.field.handling.conversion = Conversion::Words {
            truthy: truthy.unwrap_or_else(|| usual(TRUE_WORDS)),
            falsy: falsy.unwrap_or_else(|| usual(FALSE_WORDS)),
        };
    }
    draft
}
