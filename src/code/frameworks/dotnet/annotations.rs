//! Turns the attributes of `System.ComponentModel.DataAnnotations` into a field's rules.
//!
//! All but `[Required]` and `[AllowedValues]` pass a null. An attribute that isn't known may refuse anything.

use ecow::EcoString;

use super::values;
use crate::code::draft::{Draft, NOT_KNOWN};
use crate::code::libraries::Options;
use crate::code::syntax::{Class, Expr, Named, Syntax};
use crate::code::term::Term;
use crate::code::trace::{Tracer, path_term};
use crate::parse::Store;
use crate::schema::step::Comparison::{self, AtLeast, AtMost, Greater, Less};
use crate::schema::step::Test;
use crate::schema::{Empty, Kind, Pattern};
use crate::source::Span;
use crate::tree::Number;

/// The attributes that refuse no value.
const HARMLESS: &[&str] = &[
    "AllowNull",
    "Browsable",
    "Category",
    "ConfigurationKeyName",
    "DataMember",
    "DataType",
    "DefaultValue",
    "Description",
    "Display",
    "DisplayName",
    "ExcludeFromCodeCoverage",
    "JsonConverter",
    "JsonIgnore",
    "JsonProperty",
    "JsonPropertyName",
    "MaybeNull",
    "NotNull",
    "Obsolete",
    "PublicAPI",
    "Serializable",
    "SuppressMessage",
    "UsedImplicitly",
    "ValidateEnumeratedItems",
    "ValidateObjectMembers",
];
const MESSAGES: &[&str] = &["ErrorMessage", "ErrorMessageResourceName", "ErrorMessageResourceType"];

const URL: &str = "^([Hh][Tt][Tt][Pp][Ss]?|[Ff][Tt][Pp])://";
const EMAIL: &str = r"^[^@\r\n]+@[^@\r\n]+$";

/// One attribute, with the values of its arguments.
pub struct Annotation {
    /// Its name, without a namespace or the ending `Attribute`.
    pub name: EcoString,
    listed: Vec<Term>,
    options: Options,
    span: Span,
}

impl Annotation {
    pub fn all(tracer: &mut Tracer<'_>, written: &[Expr], class: &Class) -> Vec<Self> {
        let owner = path_term([class.name.name.as_str()], class.name.span);
        let mut annotations = Vec::new();
        for attribute in written {
            let Syntax::Call(name, arguments) = &*attribute.syntax else { continue };
            let name = tracer.program.type_of(name).last_link().map(|link| link.name.clone()).unwrap_or_default();
            let listed = arguments.listed.iter().map(|value| tracer.constant(value, Some(owner.clone()))).collect();
            let mut options = Options::default();
            for named in &arguments.named {
                let value = tracer.constant(&named.value, Some(owner.clone()));
                options.set(Named { key: named.key.clone(), value, span: named.span });
            }
            options.ignore(MESSAGES);
            annotations.push(Self {
                name: name.trim_end_matches("Attribute").into(),
                listed,
                options,
                span: attribute.span,
            });
        }
        annotations
    }

    pub fn first(&self) -> Option<&Term> {
        self.listed.first()
    }
}

pub fn leave_unknown(draft: &mut Draft, annotations: &[Annotation]) {
    for annotation in annotations.iter().filter(|own| !HARMLESS.contains(&own.name.as_str())) {
        draft.leave(annotation.span, NOT_KNOWN);
    }
}

pub fn apply(draft: &mut Draft, annotations: &[Annotation], store: &Store) {
    for annotation in annotations.iter().filter(|own| !HARMLESS.contains(&own.name.as_str())) {
        let mut options = annotation.options.clone();
        let mut changed = draft.clone();
        match add_rule(&mut changed, annotation, &mut options, store) {
            Some(()) if options.unread().is_none() => *draft = changed,
            _ => draft.leave(annotation.span, NOT_KNOWN),
        }
    }
}

/// Gives nothing for an attribute that is not known, or not on a field of this type.
fn add_rule(draft: &mut Draft, annotation: &Annotation, options: &mut Options, store: &Store) -> Option<()> {
    let span = annotation.span;
    let is_text = draft.is_text() && draft.field.rules.one_of.is_none() && !draft.field.has_format("duration");
    let has_length = is_text || (draft.is_container() && !draft.is_object());
    match (annotation.name.as_str(), &annotation.listed[..]) {
        ("Required", []) => require(draft, is_text && !options.is_on("AllowEmptyStrings"), span),
        ("MinLength", [least]) if has_length => draft.limit(AtLeast, Some(least), span),
        ("MaxLength", [most]) if has_length => draft.limit(AtMost, Some(most), span),
        ("Length", [least, most]) if has_length => {
            draft.limit(AtLeast, Some(least), span);
            draft.limit(AtMost, Some(most), span);
        }
        ("StringLength", [most]) if is_text => {
            draft.limit(AtMost, Some(most), span);
            if let Some(least) = options.take("MinimumLength") {
                draft.limit(AtLeast, Some(&least), span);
            }
        }
        ("Range", [least, most]) if draft.is_number() => {
            let above = if options.is_on("MinimumIsExclusive") { Greater } else { AtLeast };
            let below = if options.is_on("MaximumIsExclusive") { Less } else { AtMost };
            let rounds = matches!(draft.field.kind, Kind::Number) && [least, most].iter().all(|own| is_int(own, store));
            draft.test(bound(above, values::number(least)?, rounds), span);
            draft.test(bound(below, values::number(most)?, rounds), span);
        }
        ("RegularExpression", [pattern]) if is_text => matches_whole(draft, pattern.text()?, span)?,
        ("Url", []) if is_text => draft.shape(URL, "a URL that starts with http://, https:// or ftp://", span),
        ("EmailAddress", []) if is_text => draft.shape(EMAIL, "an email address", span),
        ("AllowedValues", allowed) if is_text || draft.is_number() => allow_only(draft, allowed, span)?,
        _ => return None,
    }
    Some(())
}

/// A number or a bool that is not nullable always has a value, and so has a default here.
pub fn require(draft: &mut Draft, refuses_blank: bool, span: Span) {
    let is_there = draft.is_object() && !draft.field.undefinable;
    let is_a_struct = draft.is_text() && !values::is_plain_text(draft) && !refuses_blank && !draft.field.nullable;
    if is_there || is_a_struct {
        return;
    }
    if refuses_blank || (draft.field.nullable && !values::is_plain_text(draft) && !draft.has_unknown_type()) {
        draft.field.handling.empty = Empty::Missing;
        draft.field.default.take_if(|default| default.as_str().is_some_and(|text| text.trim().is_empty()));
    } else if draft.field.default.is_none() {
        draft.field.handling.null_is_unset = true;
    }
    draft.require(span);
}

fn is_int(value: &Term, store: &Store) -> bool {
    let written = store.written(value.span);
    values::type_of_constant(value, &written) == Some("int") || written.starts_with("int.")
}

/// With limits that are integers, a fraction is first rounded to the nearest even integer.
fn bound(comparison: Comparison, limit: Number, rounds: bool) -> Test {
    let Some(whole) = limit.as_whole().filter(|_| rounds) else { return Test::Bound(comparison, limit) };
    let (last_allowed, is_lower) = match comparison {
        Greater => (whole + 1, true),
        Less => (whole - 1, false),
        _ => (whole, comparison == AtLeast),
    };
    let edge = Number::Float(last_allowed as f64 + if is_lower { -0.5 } else { 0.5 });
    match (is_lower, last_allowed % 2 == 0) {
        (true, true) => Test::Bound(AtLeast, edge),
        (true, false) => Test::Bound(Greater, edge),
        (false, true) => Test::Bound(AtMost, edge),
        (false, false) => Test::Bound(Less, edge),
    }
}

/// Empty text passes. Of any other, the pattern's first match must be the whole.
fn matches_whole(draft: &mut Draft, written: &str, span: Span) -> Option<()> {
    let mut pattern = Pattern::new(&format!("^$|^(?>{written})$")).ok()?;
    pattern.written = written.into();
    draft.test(Test::Pattern(pattern), span);
    Some(())
}

/// Text must match in its case, unlike the name of an enum's member.
fn allow_only(draft: &mut Draft, allowed: &[Term], span: Span) -> Option<()> {
    let values = Vec::from_iter(allowed.iter().filter(|value| !value.is_null()).cloned());
    if draft.is_text() {
        let texts = values.iter().map(|value| Some(fancy_regex::escape(value.text()?))).collect::<Option<Vec<_>>>()?;
        draft.shape(&format!("^({})$", texts.join("|")), "one of the values that the code allows", span);
    } else {
        draft.allow_only(&values, span);
    }
    if values.len() == allowed.len() {
        draft.require(span);
    }
    Some(())
}
