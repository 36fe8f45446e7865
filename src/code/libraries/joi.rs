//! A Joi object that validates the environment, also through NestJS's `ConfigModule`.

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
use crate::source::strings::is_among;
use crate::tree::Number;

const JOI: [&str; 2] = ["joi", "@hapi/joi"];
const VALIDATORS: [&str; 2] = ["validate", "validateAsync"];
const HARMLESS: &str = "label meta note example error message messages prefs options preferences unknown id tag unit \
    unsafe sensitive";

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
    let at = links.iter().position(|link| VALIDATORS.contains(&link.name.as_str()) || link.name == "attempt");
    let mut root = match at.map(|at| (at, &links[at])) {
        Some((_, attempt)) if attempt.name == "attempt" => field(attempt.argument(1)?),
        _ => chain(&links[..at.unwrap_or(links.len())], subject.term.span),
    };
    root.members()?;
    node::feed(&mut root, at.and_then(|at| links[at].argument(0)), false);
    Some(Declaration { wiring: node::wiring(subject), ..Declaration::new(root, "joi") })
}

fn field(term: &Term) -> Draft {
    match term.from(&JOI) {
        Some(links) => chain(links, term.span),
        None if term.object().is_some() => Draft::object(term.span).with(|object| object.add_all(term, field)),
        None if term.value().is_some() => Draft::choice(std::slice::from_ref(term), term.span),
        None => Draft::unknown(term.span),
    }
}

fn chain(links: &[Link], span: Span) -> Draft {
    let calls = links.iter().filter(|link| link.arguments.is_some());
    let mut draft = Draft::new(Kind::Any, span);
    draft.field.handling.trusts_default = true;
    calls.for_each(|link| {
        start(&mut draft, link).or_else(|| admit(&mut draft, link)).unwrap_or_else(|| narrow(&mut draft, link))
    });
    draft
}

fn start(draft: &mut Draft, link: &Link) -> Option<()> {
    match link.name.as_str() {
        "any" => {}
        "string" => draft.field.kind = Kind::String,
        "number" => draft.field.kind = Kind::Number,
        "boolean" | "bool" => draft.field.kind = Kind::Bool,
        "array" => draft.parts = Parts::List(Box::new(Draft::any(link.span)), None),
        "items" => {
            draft.parts =
                Parts::List(Box::new(Draft::union(link.listed().iter().map(field).collect(), link.span)), None)
        }
        "alternatives" | "try" => {
            let branches = Vec::from_iter(link.listed().iter().flat_map(Term::one_or_many).map(field));
            draft.parts = if branches.is_empty() { Parts::None } else { Parts::Union(branches) };
        }
        "object" | "keys" | "append" => {
            if draft.members().is_none() {
                draft.parts = Draft::object(link.span).parts;
            }
            link.argument(0).inspect(|shape| draft.add_all(shape, field));
        }
        "concat" if draft.members().is_some() => draft.absorb(field(link.argument(0)?)),
        "date" | "binary" | "custom" | "external" | "conditional" | "replace" | "fork" | "rename" => {
            let opacity = if draft.members().is_some() { Opacity::Clear } else { Opacity::Result };
            draft.hide(opacity, link.span, if link.name == "custom" { CHANGED_BY_FUNCTION } else { NOT_KNOWN });
        }
        _ => return None,
    }
    Some(())
}

/// What may stand there at all.
fn admit(draft: &mut Draft, link: &Link) -> Option<()> {
    let (span, values) = (link.span, Vec::from_iter(link.listed().iter().flat_map(Term::one_or_many).cloned()));
    match link.name.as_str() {
        "required" | "exist" => {
            draft.require(span);
            draft.field.default = None;
        }
        "optional" => draft.field.rules.required = None,
        "forbidden" => draft.field.rules.never = Some(Notice { message: None, span }),
        // It is filled in only after presence is checked.
        "default" if draft.field.rules.required.is_some() => {}
        "default" | "failover" => {
            link.argument(0).inspect(|value| draft.set_default(value));
            draft.field.handling.falls_back |= link.name == "failover";
        }
        "valid" | "equal" => draft.allow_only(&values, span),
        "allow" => {
            draft.field.nullable |= values.iter().any(Term::is_null);
            draft.field.rules.exempt.extend(values.iter().filter_map(Term::to_node));
        }
        "invalid" | "not" | "disallow" => {
            let listed = serde_json::Value::from_iter(
                values.iter().map(|value| Some(value.to_node()?.value.to_json())).collect::<Option<Vec<_>>>()?,
            );
            let test = Test::Expr(Expr::compile(&text_node(&format!("!(value in {listed})"), span)).ok()?);
            draft.field.rules.steps.push(Step { test, span, message: Some("this value is not allowed".into()) });
        }
        "empty" if values.iter().any(|value| value.text() == Some("")) => draft.field.handling.empty = Empty::Unset,
        "truthy" | "falsy" => {
            let conversion = &mut draft.field.handling.conversion;
            if matches!(conversion, Conversion::ByLoader) {
                *conversion = Conversion::Words { truthy: vec!["true".into()], falsy: vec!["false".into()] };
            }
            let Conversion::Words { truthy, falsy } = conversion else { return None };
            (if link.name == "truthy" { truthy } else { falsy })
                .extend(values.iter().filter_map(Term::text).map(EcoString::from));
        }
        "when" => when(draft, link).unwrap_or_else(|| {
            draft.field.rules.required = None;
            draft.hide(Opacity::Whole, span, NOT_KNOWN);
        }),
        _ => return None,
    }
    Some(())
}

fn narrow(draft: &mut Draft, link: &Link) {
    let (span, first) = (link.span, link.argument(0));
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
            let tests = [Test::Int, Test::Bound(AtLeast, Number::Int(0)), Test::Bound(AtMost, Number::Int(65535))];
            tests.into_iter().for_each(|test| draft.test(test, span));
        }
        "pattern" | "regex" if draft.is_text() && !link.argument(1).is_some_and(|options| options.is_on("invert")) => {
            draft.pattern(first, span)
        }
        "uri" if !first.is_some_and(|options| options.is_on("allowRelative")) => {
            draft.format("url", span);
            let Some(schemes) = first.and_then(|options| options.get("scheme")) else { return };
            let Some(names) = schemes.one_or_many().iter().map(Term::text).collect::<Option<Vec<_>>>() else {
                return draft.leave(span, NOT_CONSTANT);
            };
            let pattern = format!("^({}):", names.join("|").replace('+', r"\+"));
            draft.shape(&pattern, &format!("a URL with the scheme {}", names.join(" or ")), span);
        }
        "email" | "hostname" | "ip" if first.is_none() => draft.format(&link.name, span),
        "alphanum" => draft.shape("^[a-zA-Z0-9]+$", "only letters and digits", span),
        "token" => draft.shape(r"^\w+$", "only letters, digits and `_`", span),
        "hex" if first.is_none() => draft.shape("^[a-fA-F0-9]+$", "hexadecimal digits", span),
        // Joi converts first, wherever these stand.
        "trim" | "lowercase" | "uppercase" => {
            let transform = match link.name.as_str() {
                "trim" => Transform::Trim,
                "lowercase" => Transform::Lower,
                _ => Transform::Upper,
            };
            draft.field.handling.normalised.push(transform);
        }
        "insensitive" => draft.hide(Opacity::Whole, span, NOT_KNOWN),
        "description" => draft.describe(first),
        name if is_among(name, HARMLESS) => {}
        _ => draft.leave(span, NOT_KNOWN),
    }
}

/// Nothing unless it compares a sibling with constants, and its branches only add rules.
fn when(draft: &mut Draft, link: &Link) -> Option<()> {
    let (sibling, options) = (link.argument(0)?.text().filter(|name| !name.contains(['$', '.']))?, link.argument(1)?);
    let mut branches =
        ["then", "otherwise"].map(|name| options.get(name).map_or(Draft::new(Kind::Any, link.span), field));
    let is_plain = |branch: &Draft| {
        branch.field.default.is_none() && branch.field.when.is_empty() && matches!(branch.parts, Parts::None)
    };
    let kinds = Vec::from_iter(
        branches.iter().chain([&*draft]).map(|each| &each.field.kind).filter(|kind| !matches!(kind, Kind::Any)),
    );
    if !branches.iter().all(is_plain)
        || kinds.iter().any(|kind| kind.name() != kinds[0].name())
        || options.get("switch").is_some()
    {
        return None;
    }
    draft.field.kind = kinds.first().map_or(Kind::Any, |kind| (*kind).clone());
    let condition = condition(sibling, options.get("is").or(options.get("not"))?, link.span)?;
    let (required, some_take_empty) = (draft.field.rules.required.take(), branches.iter().any(takes_empty));
    for (branch, name) in branches.iter_mut().zip(["then", "otherwise"]) {
        let is_lifted = options
            .get(name)
            .and_then(|own| own.from(&JOI))
            .is_some_and(|links| links.iter().any(|link| link.name == "optional"));
        branch.field.rules.required = branch.field.rules.required.or(required.filter(|_| !is_lifted));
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

fn takes_empty(draft: &Draft) -> bool {
    draft.field.rules.exempt.iter().any(|value| value.as_str() == Some(""))
}

fn condition(sibling: &str, test: &Term, span: Span) -> Option<std::sync::Arc<Expr>> {
    let asked = field(test).field;
    Some(()).filter(|()| asked.rules.steps.is_empty() && asked.handling.unread.is_empty())?;
    let is_allowed = asked.rules.one_of.map_or("true".to_owned(), |one_of| {
        format!(
            "parent.{sibling} in {}",
            serde_json::Value::from_iter(one_of.values.iter().map(|node| node.value.to_json()))
        )
    });
    // A schema takes an absent value, unless it is required or a constant.
    let (presence, joiner) =
        if asked.rules.required.is_some() || test.value().is_some() { ("", "&&") } else { ("!", "||") };
    Expr::compile(&text_node(&format!("{presence}has(parent.{sibling}) {joiner} {is_allowed}"), span)).ok()
}
