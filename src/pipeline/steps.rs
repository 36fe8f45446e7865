//! Runs the steps that a field lists under `validate`, in order. Every one that fails is reported.
//!
//! A step tests the value or transforms it, and later steps see the transformed value. `schema::step` defines them.

use std::sync::Arc;

use super::evaluate::{Question, Scope};
use super::setting::Setting;
use super::site::{Outcome, Site};
use super::wording::{GAVE_UP, expected, not_one_of, repeated, size, wrong_size};
use super::{external, standard};
use crate::diagnostic::{Code, Finding, Label, Text, phrase, text};
use crate::loader::{Fit, plain_number};
use crate::schema::expr::Expr;
use crate::schema::formats::instant;
use crate::schema::json::JsonSchema;
use crate::schema::step::{Comparison, External, Needs, Step, SubstringAt, Test, Transform};
use crate::schema::{Field, Kind, Pattern, Rules};
use crate::tree::{KeyPath, Node, Number, Value};

/// The value that a step is given.
struct Subject<'a> {
    field: &'a Field,
    /// The value as the steps before have left it.
    node: &'a Node,
    setting: &'a Setting,
    scope: Option<Scope<'a>>,
    /// Nothing in it is unknown or has failed.
    is_whole: bool,
}

impl<'a> Subject<'a> {
    fn finding(&self, site: &Site<'_>, code: Code, message: Text) -> Finding {
        site.about(code, self.field, self.setting.given, message)
    }

    fn fails(&self, site: &Site<'_>, message: Text) -> Verdict {
        Verdict::Fails(vec![self.finding(site, Code::Validate, message)])
    }

    fn question(&self, expr: &'a Expr) -> Question<'a> {
        Question { expr, code: Code::Validate, field: self.field, value: self.setting, scope: self.scope }
    }
}

/// The value after a transform, in both forms that later steps read.
struct Transformed {
    node: Node,
    setting: Setting,
}

/// What a step makes of a value.
enum Verdict {
    Passes,
    Fails(Vec<Finding>),
    Becomes(Node),
    /// The value that later steps need can't be had.
    Stops,
}

/// Runs the steps of all `rules` on `setting`, which takes the result of any transform.
pub fn run(
    site: &Site<'_>,
    field: &Field,
    rules: &[&Rules],
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    let site = &site.with_loader_of(field);
    let original = setting.as_node(field.span);
    let is_whole = !setting.any(&Setting::is_unusable);
    // It is boxed because transforms are rare, and this runs for most values.
    let mut latest: Option<Box<Transformed>> = None;
    let mut has_failed = false;

    'steps: for rules in rules {
        for step in &rules.steps {
            let subject = match &latest {
                Some(latest) => Subject { field, node: &latest.node, setting: &latest.setting, scope, is_whole },
                None => Subject { field, node: &original, setting, scope, is_whole },
            };
            match verdict(site, step, &subject, out) {
                Verdict::Passes => {}
                Verdict::Stops => break 'steps,
                Verdict::Becomes(new) => latest = Some(replace(site, &subject, new, out)),
                Verdict::Fails(findings) => {
                    has_failed = true;
                    report(field, step, findings, out);
                    if matches!(step.test, Test::Transform(_)) {
                        break 'steps;
                    }
                }
            }
        }
    }

    if let Some(latest) = latest {
        *setting = latest.setting;
    }
    if has_failed {
        setting.is_sound = false;
    }
}

/// Puts `new` in the place of the subject's value. What is made from a container is as secret as anything in it.
fn replace(site: &Site<'_>, subject: &Subject<'_>, new: Node, out: &mut Outcome) -> Box<Transformed> {
    if subject.node.is_container() {
        out.secrets.flow(subject.node, new.span, None);
        out.secrets.vouch(&new);
    }
    let old = subject.setting;
    let layer = old.given.map_or(site.defaults_layer(), |given| given.layer);
    let state = Setting::free(site.schema.free(), &new, layer).state;
    Box::new(Transformed { node: new, setting: Setting { state, history: old.history.clone(), ..*old } })
}

/// Reports a step's failures, with the user's own message if there is one, and a label on the step.
fn report(field: &Field, step: &Step, findings: Vec<Finding>, out: &mut Outcome) {
    for mut finding in findings {
        // The user's message is about the value, so it doesn't fit a validator that broke down.
        let message = if finding.blocks { None } else { step.message.as_ref().or(field.message_for(finding.code)) };
        if finding.rule.is_none() && finding.at.span != step.span {
            finding.rule = Some(Label::new(step.span, "asked for here"));
        }
        out.report_as(message, finding);
    }
}

fn verdict(site: &Site<'_>, step: &Step, subject: &Subject<'_>, out: &mut Outcome) -> Verdict {
    let &Subject { field, node, setting, is_whole, .. } = subject;

    if let Test::Format(format) = step.test
        && let Some(verdict) = by_loader_format(site, format.name, subject, out)
    {
        return verdict;
    }

    if !fits(step.test.needs(), &node.value) {
        // On a union, a step is for the branches that it fits.
        return match field.kind {
            Kind::Union(_) => Verdict::Passes,
            _ => subject.fails(site, expected(step.test.needs().words(), node)),
        };
    }

    match &step.test {
        Test::Expr(expr) => match subject.question(expr).test(site, out) {
            Some(false) => subject.fails(site, text!("{} doesn't satisfy {}", node, Text::written(expr.span))),
            _ => Verdict::Passes,
        },
        Test::Transform(Transform::Expr(expr)) => {
            subject.question(expr).compute(site, node.span, out).map_or(Verdict::Stops, Verdict::Becomes)
        }
        Test::Transform(transform) => match transformed(transform, node.as_str().unwrap_or_default()) {
            Some(value) => Verdict::Becomes(Node::new(value, node.span)),
            None => subject.fails(site, expected("a number", node)),
        },
        Test::JsonSchema(schema) if !setting.any(&|inner| !inner.is_sound) => by_schema(site, schema, subject, out),
        Test::External(external) if is_whole => by_external(site, external, step, subject),
        Test::JsonSchema(_) | Test::External(_) => Verdict::Passes,
        Test::Const(_) | Test::Unique if !is_whole => Verdict::Passes,
        Test::Pattern(pattern) => by_pattern(site, pattern, subject),
        test => failure(test, node).map_or(Verdict::Passes, |message| subject.fails(site, message)),
    }
}

/// The loader's verdict, if it has a type of its own for the format `name`, as many have for durations.
fn by_loader_format(site: &Site<'_>, name: &str, subject: &Subject<'_>, out: &mut Outcome) -> Option<Verdict> {
    let format = site.loader.values.format(name)?;
    let node = subject.node;
    if node.as_str().is_none() && !matches!(subject.field.kind, Kind::String) {
        return None;
    }

    match (format.read)(node) {
        Fit::Refused => {
            let message = expected(text!("a valid {} for {}", format.name, site.loader.title), node);
            return Some(Verdict::Fails(vec![subject.finding(site, Code::Validate, message).help(format.help)]));
        }
        Fit::Means(meaning) if subject.setting.is_set => {
            let meaning = Text::revealing(node, meaning, "something else than it seems");
            let message = text!("{} reads this as {}", site.loader.title, meaning);
            out.report(subject.field, subject.finding(site, Code::SurprisingValue, message).help(format.help));
        }
        Fit::Taken | Fit::Means(_) => {}
    }
    Some(Verdict::Passes)
}

fn by_pattern(site: &Site<'_>, pattern: &Pattern, subject: &Subject<'_>) -> Verdict {
    match pattern.is_match(subject.node.as_str().unwrap_or_default()) {
        Some(true) => Verdict::Passes,
        Some(false) => {
            let wanted = match &pattern.described {
                Some(words) => phrase(words).into(),
                None => text!("a match for /{}/", phrase(&pattern.written)),
            };
            subject.fails(site, expected(wanted, subject.node))
        }
        None => Verdict::Fails(vec![subject.finding(site, Code::Limit, GAVE_UP.into())]),
    }
}

fn by_schema(site: &Site<'_>, schema: &JsonSchema, subject: &Subject<'_>, out: &mut Outcome) -> Verdict {
    let mut findings = Vec::new();
    for violation in standard::violations(schema, subject.node, &mut out.secrets) {
        let code = if violation.code == Code::Limit { Code::Limit } else { Code::Validate };
        findings.push(Finding { code, ..standard::located(site, violation, subject.setting) });
    }
    if findings.is_empty() { Verdict::Passes } else { Verdict::Fails(findings) }
}

fn by_external(site: &Site<'_>, external: &Arc<External>, step: &Step, subject: &Subject<'_>) -> Verdict {
    let node = subject.node;
    match site.job.externals.ask(external, &site.path(), node) {
        Err(cause) => Verdict::Fails(vec![Finding::new(Code::InvalidSchema, step.span, cause)]),
        Ok(external::Answer::Value(json)) => {
            let new = Node::from_json(&json, node.span);
            if new.value == node.value { Verdict::Passes } else { Verdict::Becomes(new) }
        }
        Ok(external::Answer::Issues(issues)) => {
            Verdict::Fails(issues.into_iter().map(|issue| finding_for_issue(site, issue, subject)).collect())
        }
    }
}

fn finding_for_issue(site: &Site<'_>, issue: external::Issue, subject: &Subject<'_>) -> Finding {
    let node = subject.node;
    // A validator may quote any part of what it was given.
    let withheld = "the validator refuses this value; its message is withheld, as it may quote a secret";
    let message = Text::revealing(node, issue.message, withheld);

    let finding = match issue.path.0.iter().try_fold(node, |node, segment| segment.within(node)) {
        Some(inner) => Finding::new(Code::Validate, inner.span, message).path(issue.path),
        None => Finding::new(Code::Validate, node.span, message).path(known_part(issue.path, node)),
    };
    Finding { description: subject.field.description.clone(), ..standard::located(site, finding, subject.setting) }
}

/// Cuts a path that leads nowhere after its first missing step. Under a scalar, none of it is kept.
fn known_part(mut path: KeyPath, root: &Node) -> KeyPath {
    let mut node = root;
    let mut known = 0;
    for segment in &path.0 {
        let Some(child) = segment.within(node) else { break };
        node = child;
        known += 1;
    }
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
    // The value is known to fit the step, so each arm reads only the one of these that is real.
    let text = node.as_str().unwrap_or_default();
    let number = node.as_number().unwrap_or(Number::Int(0));
    match test {
        Test::Bound(comparison, limit) if !comparison.holds(&number, limit) => {
            Some(expected(text!("{} {}", comparison.words(), phrase(limit)), node))
        }
        Test::Int if number.as_f64().fract() != 0.0 => Some(expected("a whole number", node)),
        Test::MultipleOf(step) if !is_multiple(number, *step) => {
            Some(expected(text!("a multiple of {}", phrase(step)), node))
        }
        Test::NotEmpty if text.is_empty() && length(node) == 0 => Some("this must not be empty".into()),
        Test::Length(comparison, limit) if !comparison.holds(&length(node), limit) => {
            Some(wrong_size(*comparison, limit, node))
        }
        Test::Unique => {
            repeated(node.items()).map(|item| Text::from("expected no item twice, but ").then(item).then(" repeats"))
        }
        Test::Substring(SubstringAt::Start, part) if !text.starts_with(part.as_str()) => {
            Some(expected(text!("a value that starts with {}", quoted(part)), node))
        }
        Test::Substring(SubstringAt::Anywhere, part) if !text.contains(part.as_str()) => {
            Some(expected(text!("a value that contains {}", quoted(part)), node))
        }
        Test::Substring(SubstringAt::End, part) if !text.ends_with(part.as_str()) => {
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

fn length(node: &Node) -> usize {
    size(&node.value).map_or(0, |(length, _)| length)
}

fn quoted(part: &str) -> Text {
    phrase(format_args!("{part:?}")).into()
}

/// Fractions get some tolerance: 0.3 is a multiple of 0.1, though not in binary.
fn is_multiple(number: Number, step: Number) -> bool {
    if let (Some(number), Some(step)) = (number.as_whole(), step.as_whole()) {
        return number % step == 0;
    }
    let times = number.as_f64() / step.as_f64();
    (times - times.round()).abs() <= times.abs() * 4.0 * f64::EPSILON
}

/// What a transform that needs no expression makes of `text`, if it can take it.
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
