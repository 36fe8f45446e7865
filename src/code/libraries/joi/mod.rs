//! Reads a Joi object that validates the environment, also through NestJS's `ConfigModule`.

use std::sync::Arc;

use ecow::EcoString;

use super::{Clue, Declaration, Library, Subject, node};
use crate::code::draft::{CHANGED_BY_FUNCTION, Draft, NOT_CONSTANT, NOT_KNOWN, Parts, text_node};
use crate::code::term::{Link, Term};
use crate::parse::code::Language;
use crate::schema::expr::Expr;
use crate::schema::step::Comparison::{AtLeast, AtMost, Exactly, Greater, Less};
use crate::schema::step::{Step, Test, Transform};
use crate::schema::{Conversion, Empty, Kind, Notice, Opacity, When};
use crate::source::Span;

use crate::tree::Number;

const JOI: [&str; 2] = ["joi", "@hapi/joi"];
/// These calls end a schema, and take the value to validate first.
const VALIDATORS: &[&str] = &["validate", "validateAsync", "attempt"];
/// These methods of Joi's API don't change which values pass.
const HARMLESS: &[&str] = &[
    "label",
    "meta",
    "note",
    "example",
    "error",
    "message",
    "messages",
    "prefs",
    "options",
    "preferences",
    "unknown",
    "id",
    "tag",
    "unit",
    "unsafe",
    "sensitive",
];

pub const LIBRARY: Library = Library {
    titles: &["Joi"],
    language: Language::JavaScript,
    clues: &[
        Clue::anywhere(&[&["\"joi", "'joi", "\"@hapi/joi", "'@hapi/joi"], node::READS_ENVIRONMENT]),
        Clue::in_settings_file(&[&["joi"], node::SPEAKS_OF_ENVIRONMENT]),
    ],
    checks_other_data: true,
    is_declared_in_parts: true,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    let links = *subject.uses(&JOI).first()?;
    let (schema, rest) = links.split_at(links.iter().take_while(|link| !link.is_any_of(VALIDATORS)).count());
    let validation = rest.first();
    let mut root = match validation {
        Some(attempt) if attempt.name == "attempt" => field(attempt.argument(1)?),
        _ => chain(schema, subject.term.span),
    };
    if !root.is_object() {
        return None;
    }

    node::feed(&mut root, validation.and_then(|call| call.argument(0)));
    Some(Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "joi") })
}

fn field(term: &Term) -> Draft {
    match term.from(&JOI) {
        Some(links) => chain(links, term.span),
        None if term.object().is_some() => Draft::object_of(term, term.span, field),
        None if term.value().is_some() => Draft::choice(std::slice::from_ref(term), term.span),
        None => Draft::unknown(term.span),
    }
}

fn chain(links: &[Link], span: Span) -> Draft {
    let mut draft = Draft::new(Kind::Any, span);
    draft.field.handling.trusts_default = true;
    for call in links.iter().filter(|link| link.arguments.is_some()) {
        // Each of these gives nothing for a method that is not of its kind.
        if set_type(&mut draft, call).is_none() && admit(&mut draft, call).is_none() {
            narrow(&mut draft, call);
        }
    }
    draft
}

/// Applies a method that says what type the value has.
fn set_type(draft: &mut Draft, link: &Link) -> Option<()> {
    let span = link.span;
    match link.name.as_str() {
        "any" => {}
        "string" => draft.field.kind = Kind::String,
        "number" => draft.field.kind = Kind::Number,
        "boolean" | "bool" => draft.field.kind = Kind::Bool,
        "array" => draft.parts = Parts::List(Box::new(Draft::any(span)), None),
        "items" => {
            let item = Draft::union(link.listed().iter().map(field).collect(), span);
            draft.parts = Parts::List(Box::new(item), None);
        }
        "alternatives" | "try" => {
            let branches: Vec<Draft> = link.listed().iter().flat_map(Term::one_or_many).map(field).collect();
            draft.parts = if branches.is_empty() { Parts::None } else { Parts::Union(branches) };
        }
        "object" | "keys" | "append" => {
            if !draft.is_object() {
                draft.parts = Draft::object(span).parts;
            }
            if let Some(shape) = link.argument(0) {
                draft.add_all(shape, field);
            }
        }
        "concat" if draft.is_object() => draft.absorb(field(link.argument(0)?)),
        "date" | "binary" | "custom" | "external" | "conditional" | "replace" | "fork" | "rename" => {
            let opacity = if draft.is_object() { Opacity::Clear } else { Opacity::Result };
            draft.hide(opacity, span, if link.name == "custom" { CHANGED_BY_FUNCTION } else { NOT_KNOWN });
        }
        _ => return None,
    }
    Some(())
}

/// Applies a method that says whether there must be a value, or which values pass whatever their type.
fn admit(draft: &mut Draft, link: &Link) -> Option<()> {
    let span = link.span;
    let values: Vec<Term> = link.listed().iter().flat_map(Term::one_or_many).cloned().collect();
    match link.name.as_str() {
        "required" | "exist" => {
            draft.require(span);
            draft.field.default = None;
        }
        "optional" => draft.make_optional(),
        "forbidden" => draft.field.rules.never = Some(Notice { message: None, span }),
        // Joi fills a default in only after it has checked for presence.
        "default" if draft.is_required() => {}
        "default" | "failover" => {
            if let Some(value) = link.argument(0) {
                draft.set_default(value);
            }
            draft.field.handling.falls_back |= link.name == "failover";
        }
        "valid" | "equal" => draft.allow_only(&values, span),
        "allow" => {
            draft.field.nullable |= values.iter().any(Term::is_null);
            draft.field.rules.exempt.extend(values.iter().filter_map(Term::to_node));
        }
        "invalid" | "not" | "disallow" => draft.field.rules.steps.push(none_of(&values, span)?),
        "empty" if values.iter().any(|value| value.text() == Some("")) => draft.field.handling.empty = Empty::Unset,
        "truthy" | "falsy" => add_words(draft, &link.name, &values),
        "when" => {
            if when(draft, link).is_none() {
                draft.make_optional();
                draft.hide(Opacity::Whole, span, NOT_KNOWN);
            }
        }
        _ => return None,
    }
    Some(())
}

fn none_of(values: &[Term], span: Span) -> Option<Step> {
    let listed: serde_json::Value =
        values.iter().map(|value| Some(value.to_node()?.value.to_json())).collect::<Option<_>>()?;
    let test = Test::Expr(expression(&format!("!(value in {listed})"), span)?);
    Some(Step { test, span, message: Some("this value is not allowed".into()) })
}

fn expression(text: &str, span: Span) -> Option<Arc<Expr>> {
    Expr::compile(&text_node(text, span)).ok()
}

fn add_words(draft: &mut Draft, method: &str, words: &[Term]) {
    let conversion = &mut draft.field.handling.conversion;
    if matches!(conversion, Conversion::ByLoader) {
        *conversion = Conversion::Words { truthy: vec!["true".into()], falsy: vec!["false".into()] };
    }
    if let Conversion::Words { truthy, falsy } = conversion {
        let list = if method == "truthy" { truthy } else { falsy };
        list.extend(words.iter().filter_map(Term::text).map(EcoString::from));
    }
}

/// Applies a method that adds a rule. One that is not known is left unchecked.
fn narrow(draft: &mut Draft, link: &Link) {
    let span = link.span;
    let first = link.argument(0);
    match link.name.as_str() {
        "min" => draft.limit(AtLeast, first, span),
        "max" => draft.limit(AtMost, first, span),
        "greater" => draft.limit(Greater, first, span),
        "less" => draft.limit(Less, first, span),
        "length" => draft.limit(Exactly, first, span),
        "integer" => draft.test(Test::Int, span),
        "positive" => draft.compare_with_zero(Greater, span),
        "negative" => draft.compare_with_zero(Less, span),
        "multiple" => draft.multiple_of(first, span),
        "port" => {
            draft.test(Test::Int, span);
            draft.test(Test::Bound(AtLeast, Number::Int(0)), span);
            draft.test(Test::Bound(AtMost, Number::Int(65535)), span);
        }
        "pattern" | "regex" if draft.is_text() && !link.turns_on(1, "invert") => draft.pattern(first, span),
        "uri" if !link.turns_on(0, "allowRelative") => uri(draft, first, span),
        "email" | "hostname" | "ip" if first.is_none() => draft.format(&link.name, span),
        "alphanum" => draft.shape("^[a-zA-Z0-9]+$", "only letters and digits", span),
        "token" => draft.shape(r"^\w+$", "only letters, digits and `_`", span),
        "hex" if first.is_none() => draft.shape("^[a-fA-F0-9]+$", "hexadecimal digits", span),
        // Joi converts first, wherever these three stand.
        "trim" => draft.field.handling.normalised.push(Transform::Trim),
        "lowercase" => draft.field.handling.normalised.push(Transform::Lower),
        "uppercase" => draft.field.handling.normalised.push(Transform::Upper),
        "insensitive" => draft.hide(Opacity::Whole, span, NOT_KNOWN),
        "description" => draft.describe(first),
        name if HARMLESS.contains(&name) => {}
        _ => draft.leave(span, NOT_KNOWN),
    }
}

fn uri(draft: &mut Draft, options: Option<&Term>, span: Span) {
    draft.format("url", span);
    let Some(schemes) = options.and_then(|options| options.get("scheme")) else { return };
    let Some(names) = schemes.one_or_many().iter().map(Term::text).collect::<Option<Vec<_>>>() else {
        draft.leave(span, NOT_CONSTANT);
        return;
    };
    let pattern = format!("^({}):", names.join("|").replace('+', r"\+"));
    draft.shape(&pattern, &format!("a URL with the scheme {}", names.join(" or ")), span);
}

/// Gives nothing unless the `when` compares a sibling with constants, and its branches only add rules.
fn when(draft: &mut Draft, link: &Link) -> Option<()> {
    const BRANCHES: [&str; 2] = ["then", "otherwise"];
    let sibling = link.argument(0)?.text().filter(|name| !name.contains(['$', '.']))?;
    let options = link.argument(1)?;
    let mut branches = BRANCHES.map(|name| options.get(name).map_or(Draft::new(Kind::Any, link.span), field));
    if options.get("switch").is_some() || !branches.iter().all(only_adds_rules) {
        return None;
    }
    draft.field.kind = common_kind(branches.iter().chain([&*draft]))?;
    let condition = condition(sibling, options.get("is").or(options.get("not"))?, link.span)?;

    // The demand for a value moves into the branches, since one of them may lift it.
    let required = draft.field.rules.required.take();
    let some_take_empty = branches.iter().any(takes_empty);
    for (branch, name) in branches.iter_mut().zip(BRANCHES) {
        if !branch.is_required() && !options.get(name).is_some_and(says_optional) {
            branch.field.rules.required = required;
        }
        if some_take_empty && !takes_empty(branch) && draft.is_text() {
            branch.test(Test::NotEmpty, link.span);
        }
        draft.field.handling.unread.append(&mut branch.field.handling.unread);
    }

    if options.get("not").is_some() {
        branches.reverse();
    }
    let [then, otherwise] = branches.map(|branch| branch.field.rules);
    draft.field.when.push(When { targets: None, condition: Some(condition), then, otherwise });
    Some(())
}

fn only_adds_rules(branch: &Draft) -> bool {
    branch.field.default.is_none() && branch.field.when.is_empty() && matches!(branch.parts, Parts::None)
}

/// The one type that the drafts name, or `Any` if they name none. Two types give nothing.
fn common_kind<'d>(drafts: impl Iterator<Item = &'d Draft>) -> Option<Kind> {
    let mut kinds = drafts.map(|draft| &draft.field.kind).filter(|kind| !matches!(kind, Kind::Any));
    let Some(first) = kinds.next() else { return Some(Kind::Any) };
    kinds.all(|kind| kind.name() == first.name()).then(|| first.clone())
}

fn says_optional(schema: &Term) -> bool {
    schema.from(&JOI).is_some_and(|links| links.iter().any(|link| link.name == "optional"))
}

fn takes_empty(draft: &Draft) -> bool {
    draft.field.rules.exempt.iter().any(|value| value.as_str() == Some(""))
}

/// Writes "the sibling passes `test`" as an expression.
fn condition(sibling: &str, test: &Term, span: Span) -> Option<Arc<Expr>> {
    let asked = field(test).field;
    if !asked.rules.steps.is_empty() || !asked.handling.unread.is_empty() {
        return None;
    }

    let is_allowed = match asked.rules.one_of {
        Some(one_of) => {
            let listed: serde_json::Value = one_of.values.iter().map(|node| node.value.to_json()).collect();
            format!("parent.{sibling} in {listed}")
        }
        None => "true".to_owned(),
    };
    // A schema takes an absent value, unless it is required or a constant.
    if asked.rules.required.is_some() || test.value().is_some() {
        expression(&format!("has(parent.{sibling}) && {is_allowed}"), span)
    } else {
        expression(&format!("!has(parent.{sibling}) || {is_allowed}"), span)
    }
}
