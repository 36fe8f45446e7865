//! Bean Validation's constraints, as Hibernate Validator checks them. All but three pass a value that is not set.

use super::annotations::{Annotation, Annotations};
use super::classpath::Classpath;
use crate::code::draft::{Draft, NOT_KNOWN};
use crate::schema::step::{Comparison, Test};
use crate::schema::{Empty, Kind, Pattern};
use crate::tree::{Node, Number, Value};

const PACKAGES: &[&str] = &["jakarta.validation.", "javax.validation.", "org.hibernate.validator."];
/// The arguments that are understood. Any other, such as `groups` or `flags`, changes what is asked.
const ARGUMENTS: &[&str] = &["inclusive", "max", "message", "min", "regexp", "value"];
/// All of Bean Validation's constraints, and the common ones of Hibernate Validator.
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "AssertFalse", "AssertTrue", "DecimalMax", "DecimalMin", "Digits", "DurationMax", "DurationMin", "Email", "Future",
    "FutureOrPresent", "Length", "Max", "Min", "Negative", "NegativeOrZero", "NotBlank", "NotEmpty", "NotNull", "Null",
    "Past", "PastOrPresent", "Pattern", "Positive", "PositiveOrZero", "Range", "Size", "URL", "UUID", "UniqueElements",
];

pub fn is_valid_marker(annotation: &Annotation) -> bool {
    annotation.name == "Valid" && annotation.is_from(PACKAGES)
}

/// The annotations that are constraints, or may be.
pub fn among(annotations: &Annotations) -> impl Iterator<Item = &Annotation> {
    annotations.iter().filter(|own| !own.is_familiar() || is_constraint(own))
}

/// A wildcard may seem to bring any annotation, so there the name has to tell.
fn is_constraint(annotation: &Annotation) -> bool {
    let has_its_name = annotation.is_from(PACKAGES) && NAMES.contains(&annotation.name.as_str());
    has_its_name || (annotation.is_imported_from(PACKAGES) && annotation.name != "Valid")
}

pub fn apply(classpath: &Classpath<'_>, draft: &mut Draft, annotation: &Annotation) {
    let is_readable = annotation.is_from(PACKAGES) && !annotation.has_other_arguments(ARGUMENTS);
    if !is_readable || add_rule(classpath, draft, annotation).is_none() {
        draft.leave(annotation.span, NOT_KNOWN);
    }
}

/// Gives nothing for a constraint that is not understood on a field of this type.
fn add_rule(classpath: &Classpath<'_>, draft: &mut Draft, annotation: &Annotation) -> Option<()> {
    let span = annotation.span;
    let number = |name: &str| number_in(&annotation.constant(classpath, &[name])?);
    let is_plain_text = draft.is_text() && draft.field.rules.one_of.is_none();

    match annotation.name.as_str() {
        "NotNull" => require(draft, annotation),
        "NotBlank" | "NotEmpty" if is_plain_text => {
            drop_empty_default(draft);
            draft.field.handling.empty = Empty::Missing;
            require(draft, annotation);
        }
        "NotEmpty" if draft.is_container() => {
            drop_empty_default(draft);
            draft.test(Test::NotEmpty, span);
            require(draft, annotation);
        }
        "Min" | "DecimalMin" | "Max" | "DecimalMax" if draft.is_number() => {
            let comparison = match (annotation.name.ends_with("Min"), annotation.flag(classpath, "inclusive", true)?) {
                (true, true) => Comparison::AtLeast,
                (true, false) => Comparison::Greater,
                (false, true) => Comparison::AtMost,
                (false, false) => Comparison::Less,
            };
            draft.test(Test::Bound(comparison, number("value")?), span);
        }
        "Positive" if draft.is_number() => draft.compare_with_zero(Comparison::Greater, span),
        "PositiveOrZero" if draft.is_number() => draft.compare_with_zero(Comparison::AtLeast, span),
        "Negative" if draft.is_number() => draft.compare_with_zero(Comparison::Less, span),
        "NegativeOrZero" if draft.is_number() => draft.compare_with_zero(Comparison::AtMost, span),
        "Range" if draft.is_number() => {
            let least = if annotation.argument(&["min"]).is_some() { number("min")? } else { Number::Int(0) };
            draft.test(Test::Bound(Comparison::AtLeast, least), span);
            if annotation.argument(&["max"]).is_some() {
                draft.test(Test::Bound(Comparison::AtMost, number("max")?), span);
            }
        }
        "Size" | "Length" if is_plain_text || draft.is_container() => {
            for (name, comparison) in [("min", Comparison::AtLeast), ("max", Comparison::AtMost)] {
                if annotation.argument(&[name]).is_some() {
                    draft.test(Test::Length(comparison, number(name)?.as_f64() as usize), span);
                }
            }
        }
        "Pattern" if is_plain_text => {
            let written = annotation.constant(classpath, &["regexp"])?;
            draft.test(Test::Pattern(whole_pattern(written.as_str()?)?), span);
        }
        name @ ("AssertTrue" | "AssertFalse") if matches!(draft.field.kind, Kind::Bool) => {
            draft.test(Test::Const(Node::new(Value::Bool(name == "AssertTrue"), span)), span);
        }
        _ => return None,
    }
    Some(())
}

fn require(draft: &mut Draft, annotation: &Annotation) {
    let is_made_anyway = draft.is_object() && !draft.field.undefinable;
    if draft.field.default.is_none() && !is_made_anyway {
        draft.field.undefinable = false;
        draft.require(annotation.span);
    }
}

/// An empty default only stands there until a source gives the value.
fn drop_empty_default(draft: &mut Draft) {
    let is_empty =
        |default: &Node| default.as_str() == Some("") || (default.is_container() && default.children().count() == 0);
    if draft.field.default.as_ref().is_some_and(is_empty) {
        draft.field.default = None;
    }
}

/// `@DecimalMin` takes its number as text.
fn number_in(constant: &Node) -> Option<Number> {
    constant.as_number().or_else(|| Number::from_decimal(constant.as_str()?))
}

/// Java's own classes, quotes and possessive forms would be read otherwise here, so they are not read at all.
fn whole_pattern(written: &str) -> Option<Pattern> {
    if ["\\p", "\\P", "\\Q", "\\h", "\\R", "\\A", "\\z", "\\Z", "&&", "++", "*+", "?+"]
        .iter()
        .any(|form| written.contains(form))
    {
        return None;
    }
    Pattern::new(&format!("^(?:{written})$")).ok()
}
