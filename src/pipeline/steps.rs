//! Runs the steps of `validate`, in order. Every one that fails is reported.

use std::sync::Arc;

use super::evaluate::{Question, Scope};
use super::setting::Setting;
use super::site::{Outcome, Site};
use super::wording::{GAVE_UP, expected, not_one_of, repeated, size, wrong_size};
use super::{external, standard};
use crate::diagnostic::{Code, Finding, Label, Text, phrase, text};
use crate::loader::{Fit, plain_number};
use crate::schema::formats::instant;
use crate::schema::step::{Comparison, External, Needs, Place, Step, Test, Transform};
use crate::schema::{Field, Kind, Rules};
use crate::tree::{KeyPath, Node, Number, Value};

/// The value that a step is given.
struct Subject<'a> {
    field: &'a Field,
    /// As the steps before have left it.
    node: &'a Node,
    setting: &'a Setting,
    scope: Option<Scope<'a>>,
    /// Nothing in it is unknown or has failed.
    is_whole: bool,
}

/// What a step makes of a value.
enum Verdict {
    Passes,
    Fails(Vec<Finding>),
    Becomes(Node),
    /// The value that later steps need can't be had.
    Stops,
}

pub fn run(
    site: &Site<'_>,
    field: &Field,
    rules: &[&Rules],
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    let (given, is_whole) = (setting.as_node(field.span), !setting.any(&Setting::is_unusable));
    let (mut changed, mut has_failed) = (None::<Box<(Node, Setting)>>, false);
    'steps: for rules in rules {
        for step in &rules.steps {
            let (node, setting) = changed.as_deref().map_or((&*given, &*setting), |(node, setting)| (node, setting));
            match verdict(site, step, &Subject { field, node, setting, scope, is_whole }, out) {
                Verdict::Passes => {}
                Verdict::Stops => break 'steps,
                Verdict::Becomes(new) => {
                    if node.is_container() {
                        out.secrets.flow(node, new.span, None);
                        out.secrets.vouch(&new);
                    }
                    let layer = setting.given.map_or(site.defaults_layer(), |given| given.layer);
                    let state = Setting::free(site.schema.free(), &new, layer).state;
                    changed = Some(Box::new((new, Setting { state, history: setting.history.clone(), ..*setting })));
                }
                Verdict::Fails(findings) => {
                    has_failed = true;
                    for finding in findings {
                        let message =
                            step.message.as_ref().or(field.message_for(finding.code)).filter(|_| !finding.blocks);
                        let asked = (finding.at.span != step.span).then(|| Label::new(step.span, "asked for here"));
                        out.report_as(message, Finding { rule: finding.rule.or(asked), ..finding });
                    }
                    if matches!(step.test, Test::Transform(_)) {
                        break 'steps;
                    }
                }
            }
        }
    }
    if let Some(changed) = changed {
        *setting = changed.1;
    }
    setting.is_sound &= !has_failed;
}

fn verdict(site: &Site<'_>, step: &Step, subject: &Subject<'_>, out: &mut Outcome) -> Verdict {
    let &Subject { field, node, setting, scope, is_whole } = subject;
    let fails = |code, message: Text| Verdict::Fails(vec![site.about(code, field, setting.given, message)]);
    let question = |expr| Question { expr, code: Code::Validate, field, value: setting, scope };
    if let Test::Format(wanted) = step.test
        && let Some(format) = site
            .loader
            .values
            .format(wanted.name)
            .filter(|_| node.as_str().is_some() || matches!(field.kind, Kind::String))
    {
        let about = |code, message| site.about(code, field, setting.given, message).help(format.help);
        match (format.read)(node) {
            Fit::Refused => {
                return Verdict::Fails(vec![about(
                    Code::Validate,
                    expected(text!("a valid {} for {}", wanted.name, site.loader.title), node),
                )]);
            }
            Fit::Means(meaning) if setting.is_set => {
                let meaning = Text::revealing(node, meaning, "something else than it seems");
                out.report(
                    field,
                    about(Code::SurprisingValue, text!("{} reads this as {}", site.loader.title, meaning)),
                );
            }
            Fit::Taken | Fit::Means(_) => {}
        }
        return Verdict::Passes;
    }
    if !fits(step.test.needs(), &node.value) {
        // On a union, a step is for the branches that it fits.
        return match field.kind {
            Kind::Union(_) => Verdict::Passes,
            _ => fails(Code::Validate, expected(step.test.needs().words(), node)),
        };
    }
    match &step.test {
        Test::Expr(expr) => match question(expr).test(site, out) {
            Some(false) => fails(Code::Validate, text!("{} doesn't satisfy {}", node, Text::written(expr.span))),
            _ => Verdict::Passes,
        },
        Test::Transform(Transform::Expr(expr)) => {
            question(expr).compute(site, node.span, out).map_or(Verdict::Stops, Verdict::Becomes)
        }
        Test::Transform(transform) => match transformed(transform, node.as_str().unwrap_or_default()) {
            Some(value) => Verdict::Becomes(Node::new(value, node.span)),
            None => fails(Code::Validate, expected("a number", node)),
        },
        Test::JsonSchema(schema) if !setting.any(&|inner| !inner.is_sound) => {
            let of_this_step = |finding: Finding| {
                let code = if finding.code == Code::Limit { Code::Limit } else { Code::Validate };
                Finding { code, ..standard::located(site, finding, setting) }
            };
            let findings =
                Vec::from_iter(standard::violations(schema, node, &mut out.secrets).into_iter().map(of_this_step));
            if findings.is_empty() { Verdict::Passes } else { Verdict::Fails(findings) }
        }
        Test::External(external) if is_whole => ask(site, external, field, step, node, setting),
        Test::JsonSchema(_) | Test::External(_) => Verdict::Passes,
        Test::Const(_) | Test::Unique if !is_whole => Verdict::Passes,
        Test::Pattern(pattern) => match pattern.is_match(node.as_str().unwrap_or_default()) {
            Some(true) => Verdict::Passes,
            Some(false) => {
                let asked = pattern.described.as_ref().map(|words| phrase(words).into());
                fails(
                    Code::Validate,
                    expected(asked.unwrap_or_else(|| text!("a match for /{}/", phrase(&pattern.written))), node),
                )
            }
            None => fails(Code::Limit, GAVE_UP.into()),
        },
        test => failure(test, node).map_or(Verdict::Passes, |message| fails(Code::Validate, message)),
    }
}

fn ask(
    site: &Site<'_>,
    external: &Arc<External>,
    field: &Field,
    step: &Step,
    node: &Node,
    setting: &Setting,
) -> Verdict {
    match site.job.externals.ask(external, &site.path(), node) {
        Err(cause) => Verdict::Fails(vec![Finding::new(Code::InvalidSchema, step.span, cause)]),
        Ok(external::Answer::Value(json)) => match Node::from_json(&json, node.span) {
            same if same.value == node.value => Verdict::Passes,
            new => Verdict::Becomes(new),
        },
        Ok(external::Answer::Issues(issues)) => {
            let findings = issues.into_iter().map(|issue| {
                let inner = issue.path.0.iter().try_fold(node, |node, segment| segment.within(node));
                // A validator may quote any part of what it was given.
                let message = Text::revealing(
                    node,
                    issue.message,
                    "the validator refuses this value; its message is withheld, as it may quote a secret",
                );
                let finding = Finding::new(Code::Validate, inner.unwrap_or(node).span, message)
                    .path(if inner.is_some() { issue.path } else { known_part(issue.path, node) });
                Finding { description: field.description.clone(), ..standard::located(site, finding, setting) }
            });
            Verdict::Fails(findings.collect())
        }
    }
}

/// A path that leads nowhere is cut after its first missing step.
fn known_part(mut path: KeyPath, root: &Node) -> KeyPath {
    let known = path.0.iter().scan(root, |node, segment| segment.within(node).map(|child| *node = child)).count();
    path.0.truncate(known + usize::from(root.is_container()));
    path
}

fn fits(needs: Needs, value: &Value) -> bool {
    match needs {
        Needs::Anything => true,
        Needs::Number => matches!(value, Value::Number(_)),
        Needs::String => matches!(value, Value::String(_)),
        Needs::Array => matches!(value, Value::Array(_)),
        Needs::Size => size(value).is_some(),
        Needs::Date => instant(value).is_some(),
    }
}

/// Why a value fails a step that needs nothing but the value.
fn failure(test: &Test, node: &Node) -> Option<Text> {
    let (text, number) = (node.as_str().unwrap_or_default(), node.as_number().unwrap_or(Number::Int(0)));
    let length = || size(&node.value).map_or(0, |(length, _)| length);
    let quoted = |part: &str| phrase(format_args!("{part:?}"));
    match test {
        Test::Bound(comparison, limit) if !comparison.holds(&number, limit) => {
            Some(expected(text!("{} {}", comparison.words(), phrase(limit)), node))
        }
        Test::Int if number.as_f64().fract() != 0.0 => Some(expected("a whole number", node)),
        Test::MultipleOf(step) if !is_multiple(number, *step) => {
            Some(expected(text!("a multiple of {}", phrase(step)), node))
        }
        Test::NotEmpty if text.is_empty() && length() == 0 => Some("this must not be empty".into()),
        Test::Length(comparison, limit) if !comparison.holds(&length(), limit) => {
            Some(wrong_size(*comparison, limit, node))
        }
        Test::Unique => {
            repeated(node.items()).map(|item| Text::from("expected no item twice, but ").then(item).then(" repeats"))
        }
        Test::Substring(Place::Start, part) if !text.starts_with(part.as_str()) => {
            Some(expected(text!("a value that starts with {}", quoted(part)), node))
        }
        Test::Substring(Place::Anywhere, part) if !text.contains(part.as_str()) => {
            Some(expected(text!("a value that contains {}", quoted(part)), node))
        }
        Test::Substring(Place::End, part) if !text.ends_with(part.as_str()) => {
            Some(expected(text!("a value that ends with {}", quoted(part)), node))
        }
        Test::Format(format) if !(format.accepts)(text) => Some(expected(format.described, node)),
        Test::Date(comparison, limit) if !instant(&node.value).is_some_and(|date| comparison.holds(&date, limit)) => {
            let side = if *comparison == Comparison::Less { "before" } else { "after" };
            Some(expected(text!("a date {} {}", side, phrase(limit.to_string().trim_end_matches("T00:00:00Z"))), node))
        }
        Test::Const(constant) if constant.value != node.value => Some(not_one_of(node, std::slice::from_ref(constant))),
        _ => None,
    }
}

/// 0.3 is a multiple of 0.1, though not in binary.
fn is_multiple(number: Number, step: Number) -> bool {
    if let (Some(number), Some(step)) = (number.as_whole(), step.as_whole()) {
        return number % step == 0;
    }
    let times = number.as_f64() / step.as_f64();
    (times - times.round()).abs() <= times.abs() * 4.0 * f64::EPSILON
}

pub fn transformed(transform: &Transform, text: &str) -> Option<Value> {
    Some(Value::String(match transform {
        Transform::Trim => text.trim().into(),
        Transform::Lower => text.to_lowercase().into(),
        Transform::Upper => text.to_uppercase().into(),
        Transform::Replace(from, to) => text.replace(from.as_str(), to).into(),
        Transform::Number => return plain_number(text).map(Value::Number),
        Transform::Expr(_) => return None,
    }))
}
