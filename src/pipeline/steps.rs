//! Runs the steps of `validate`, in order. Every one that fails is reported.

use super::evaluate::Scope;
use super::resolve::Candidate;
use super::{Pipeline, Setting, State, coerce, external, standard, worded};
use crate::diagnostic::{Code, Finding, Text, phrase, suggest, text};
use crate::schema::formats::instant;
use crate::schema::step::{Comparison, External, Needs, Place, Step, Test, Transform};
use crate::schema::{Field, Kind};
use crate::tree::{Form, KeyPath, Node, Number, Value};

/// What a step makes of a value.
enum Verdict {
    Passes,
    Fails(Vec<Finding>),
    Becomes(Node),
    /// The value that later steps need can't be had.
    Stops,
}

impl Pipeline<'_> {
    pub(super) fn run_steps<'s>(
        &mut self,
        field: &Field,
        steps: impl Iterator<Item = &'s Step>,
        setting: &mut Setting,
        scope: Option<Scope<'_>>,
    ) {
        let (mut node, mut has_failed) = (setting.to_node(field.span), false);
        let is_whole = !setting.any(&Setting::is_unusable);
        for step in steps {
            match self.verdict(field, step, &node, setting, scope, is_whole) {
                Verdict::Passes => {}
                Verdict::Stops => break,
                Verdict::Becomes(new) => {
                    self.replace(setting, &node, &new);
                    node = new;
                }
                Verdict::Fails(findings) => {
                    has_failed = true;
                    for finding in findings {
                        let message =
                            step.message.as_ref().or(field.message_for(finding.code)).filter(|_| !finding.blocks);
                        let rule =
                            finding.rule.clone().or(Some(crate::diagnostic::Label::new(step.span, "asked for here"))
                                .filter(|_| finding.at.span != step.span));
                        self.findings.push(worded(Finding { rule, ..finding }, message));
                    }
                    if matches!(step.test, Test::Transform(_)) {
                        break;
                    }
                }
            }
        }
        setting.is_sound &= !has_failed;
    }

    fn replace(&mut self, setting: &mut Setting, old: &Node, new: &Node) {
        if old.is_container() {
            self.notes.secrets.flow(old, new.span, None);
            self.notes.secrets.vouch(new);
        }
        let layer = setting.given.map_or(self.defaults_layer(), |given| given.layer);
        setting.state = match new.is_container() {
            true => self.settle(self.schema.free(), &[Candidate { node: new, key: new.span, layer }]).state,
            false => State::Scalar(new.clone()),
        };
    }

    fn verdict(
        &mut self,
        field: &Field,
        step: &Step,
        node: &Node,
        setting: &Setting,
        scope: Option<Scope<'_>>,
        is_whole: bool,
    ) -> Verdict {
        let fails = |pipeline: &Self, code, message: Text| {
            Verdict::Fails(vec![pipeline.about(code, field, setting.given, message)])
        };
        if !fits(step.test.needs(), &node.value) {
            // On a union, a step is for the branches that it fits.
            return match field.kind {
                Kind::Union(_) => Verdict::Passes,
                _ => fails(self, Code::Validate, expected(step.test.needs().words(), node)),
            };
        }
        match &step.test {
            Test::Expr(expr) => match self.test(expr, Code::Validate, field, setting, scope) {
                Some(false) => fails(
                    self,
                    Code::Validate,
                    Text::from(node).then(" doesn't satisfy ").then(Text::written(expr.span)),
                ),
                _ => Verdict::Passes,
            },
            Test::Transform(Transform::Expr(expr)) => self
                .compute(expr, Code::Validate, field, setting, scope, node.span)
                .map_or(Verdict::Stops, Verdict::Becomes),
            Test::Transform(transform) => match transformed(transform, node.as_str().unwrap_or_default()) {
                Some(value) => Verdict::Becomes(Node::new(value, node.span)),
                None => fails(self, Code::Validate, expected("a number", node)),
            },
            Test::JsonSchema(schema) if !setting.any(&|inner| !inner.is_sound) => {
                let violations = standard::violations(schema, node, &mut self.notes.secrets);
                let of_this_step = |finding: Finding| Finding {
                    code: if finding.code == Code::Limit { Code::Limit } else { Code::Validate },
                    ..finding
                };
                let findings: Vec<Finding> =
                    violations.into_iter().map(|finding| of_this_step(self.located(finding, setting))).collect();
                if findings.is_empty() { Verdict::Passes } else { Verdict::Fails(findings) }
            }
            Test::External(external) if is_whole => self.ask(external, field, step, node, setting),
            Test::JsonSchema(_) | Test::External(_) => Verdict::Passes,
            Test::Const(_) | Test::Unique if !is_whole => Verdict::Passes,
            Test::Pattern(pattern) => match pattern.is_match(node.as_str().unwrap_or_default()) {
                Some(true) => Verdict::Passes,
                Some(false) => {
                    fails(self, Code::Validate, expected(text!("a match for /{}/", phrase(&pattern.written)), node))
                }
                None => fails(self, Code::Limit, standard::GAVE_UP.into()),
            },
            test => failure(test, node).map_or(Verdict::Passes, |message| fails(self, Code::Validate, message)),
        }
    }

    fn ask(
        &mut self,
        external: &std::sync::Arc<External>,
        field: &Field,
        step: &Step,
        node: &Node,
        setting: &Setting,
    ) -> Verdict {
        match self.job.externals.ask(external, &self.path, node) {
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
                    Finding { description: field.description.clone(), ..self.located(finding, setting) }
                });
                Verdict::Fails(findings.collect())
            }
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

pub(super) fn expected(what: impl Into<Text>, node: &Node) -> Text {
    text!("expected {}, found {}", what.into(), node)
}

/// "expected at least 3 items, found 1". A secret's length is not told.
pub(super) fn wrong_size(comparison: Comparison, limit: impl std::fmt::Display, node: &Node) -> Text {
    let (length, unit) = size(&node.value).unwrap_or((0, "item"));
    let found = Text::revealing(node, format!(", found {length}"), "");
    text!("expected {} {}{}", comparison.words(), suggest::count(limit, unit), found)
}

fn size(value: &Value) -> Option<(usize, &'static str)> {
    match value {
        Value::String(text) => Some((text.chars().count(), "character")),
        Value::Array(items) => Some((items.len(), "item")),
        Value::Map(map) => Some((map.entries().len(), "key")),
        _ => None,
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
        Test::NotEmpty if length() == 0 => Some("this must not be empty".into()),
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
        Test::Const(constant) if constant.value != node.value => {
            Some(super::validate::not_one_of(node, std::slice::from_ref(constant)))
        }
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

pub(super) fn repeated(items: &[Node]) -> Option<&Node> {
    let mut seen = foldhash::HashSet::default();
    items.iter().filter(|item| item.form != Form::Provided).find(|item| {
        let mut json = item.value.to_json();
        json.sort_all_objects();
        !seen.insert(json.to_string())
    })
}

fn transformed(transform: &Transform, text: &str) -> Option<Value> {
    Some(Value::String(match transform {
        Transform::Trim => text.trim().into(),
        Transform::Lower => text.to_lowercase().into(),
        Transform::Upper => text.to_uppercase().into(),
        Transform::Replace(from, to) => text.replace(from.as_str(), to).into(),
        Transform::Number => return coerce::number_from(text).map(Value::Number),
        Transform::Expr(_) => return None,
    }))
}
