//! Judges a value by a JSON Schema, in our own words and at the exact key or value.
//!
//! The `jsonschema` crate finds the errors. This file finds where each one is, `wording` rewords it, `branches`
//! picks among those of a union, and `target` ties the findings to a target's settings.

mod branches;
mod target;
mod wording;

use std::borrow::Borrow;

use foldhash::HashMap;
use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind as ErrorKind;

pub(super) use target::{judge, located};

use crate::diagnostic::{Finding, Secrets};
use crate::schema::json::{JsonSchema, Stepwise, Subschema};
use crate::tree::{Form, KeyPath, Node, Segment};

/// In a deeper value, the errors of a recursive union could be too many to list.
const MOST_LEVELS_AT_ONCE: usize = 4;

/// The findings for all that `schema` refuses in `root`. Their paths start at `root`.
pub fn violations(schema: &JsonSchema, root: &Node, secrets: &mut Secrets) -> Vec<Finding> {
    // Errors cost far more than a verdict, and most documents have none.
    if schema.validator.is_valid(root) {
        return Vec::new();
    }

    let mut translator = Translator { schema, secrets, answered: HashMap::default() };
    let violations = if is_deeper_than(root, MOST_LEVELS_AT_ONCE)
        && let Some(stepwise) = schema.stepwise()
    {
        translator.step(stepwise, Stepwise::ROOT, KeyPath::default(), root)
    } else {
        let whole = Instance { path: KeyPath::default(), node: root, stepwise: None };
        translator.translate_all(schema.validator.iter_errors(root), &whole)
    };
    violations.into_iter().map(|violation| violation.finding).collect()
}

fn is_deeper_than(node: &Node, levels: usize) -> bool {
    node.children().any(|child| levels == 0 || is_deeper_than(child, levels - 1))
}

/// One of the validator's errors, as a finding.
#[derive(Clone)]
struct Violation {
    finding: Finding,
    /// What would have done instead, so that the failures of several branches can be told as one.
    wanted: Wanted,
}

/// What a keyword asked for.
#[derive(Clone)]
enum Wanted {
    Types(Vec<&'static str>),
    Values(Vec<Node>),
    /// The key that the finding's path ends in.
    Key,
    Other,
}

/// Turns the validator's errors into violations.
struct Translator<'a> {
    schema: &'a JsonSchema,
    secrets: &'a mut Secrets,
    /// What the stepwise validator has said already, by its subschema and the value's path.
    answered: HashMap<(usize, KeyPath), Vec<Violation>>,
}

/// The value that a validator was given.
struct Instance<'a> {
    path: KeyPath,
    node: &'a Node,
    stepwise: Option<&'a Stepwise>,
}

/// Where an error is: in the value, and in the schema.
struct ErrorLocation<'a> {
    path: KeyPath,
    node: &'a Node,
    /// The schema that holds the keyword, and the keyword.
    rule: Option<(Subschema, String)>,
}

impl<'a> Translator<'a> {
    /// The violations of `node` against one of the stepwise validator's subschemas. Each pair is judged only once.
    fn step(&mut self, stepwise: &'a Stepwise, subschema: usize, path: KeyPath, node: &'a Node) -> Vec<Violation> {
        if let Some(known) = self.answered.get(&(subschema, path.clone())) {
            return known.clone();
        }
        let question = Stepwise::question(subschema, node);
        let instance = Instance { path, node, stepwise: Some(stepwise) };
        let violations = self.translate_all(stepwise.validator.iter_errors(&question), &instance);
        self.answered.insert((subschema, instance.path), violations.clone());
        violations
    }

    fn translate_all<'e>(
        &mut self,
        errors: impl IntoIterator<Item = impl Borrow<ValidationError<'e>>>,
        instance: &Instance<'a>,
    ) -> Vec<Violation> {
        let mut violations = Vec::new();
        for error in errors {
            violations.extend(self.translate(error.borrow(), instance));
        }
        violations
    }

    fn translate(&mut self, error: &ValidationError<'_>, instance: &Instance<'a>) -> Vec<Violation> {
        let at = self.locate(error, instance);

        // The stepwise validator hides a reference behind `not`, and must be asked again for the errors in it.
        if let Some(stepwise) = instance.stepwise
            && let ErrorKind::Not { schema } = error.kind()
            && let Some(subschema) = stepwise.deferred(&self.schema.resources, schema, &keyword_url(error))
        {
            return self.step(stepwise, subschema, at.path, at.node);
        }
        if rests_on_provided(error.kind(), at.node) {
            return Vec::new();
        }

        match error.kind() {
            ErrorKind::AnyOf { context } | ErrorKind::OneOfNotValid { context } => {
                let branches = context.iter().map(|errors| self.translate_all(errors, instance)).collect();
                branches::meant(&at, branches)
            }
            kind => self.word(kind, &at),
        }
    }

    fn locate(&self, error: &ValidationError<'_>, instance: &Instance<'a>) -> ErrorLocation<'a> {
        // A pointer starts with an empty token, and the stepwise validator's question adds a key of its own.
        let leading_tokens = if instance.stepwise.is_some() { 2 } else { 1 };

        let mut path = instance.path.clone();
        let mut node = instance.node;
        for token in error.instance_path().as_str().split('/').skip(leading_tokens) {
            let segment = match token.parse() {
                Ok(index) if node.as_array().is_some() => Segment::Index(index),
                _ => Segment::Key(token.replace("~1", "/").replace("~0", "~").into()),
            };
            node = segment.within(node).unwrap_or(node);
            path.0.push(segment);
        }
        ErrorLocation { path, node, rule: self.rule(error) }
    }

    fn rule(&self, error: &ValidationError<'_>) -> Option<(Subschema, String)> {
        let resources = &self.schema.resources;
        let location = keyword_url(error);
        let (holder, keyword) = location.rsplit_once('/')?;
        Some((resources.resolve(&resources.root().base, holder)?, keyword.to_owned()))
    }
}

/// The URL of the keyword that has failed.
fn keyword_url(error: &ValidationError<'_>) -> String {
    error.absolute_keyword_location().map_or_else(|| format!("#{}", error.schema_path()), ToString::to_string)
}

/// Whether the error may be due only to the stand-in for a value that is not known here.
fn rests_on_provided(kind: &ErrorKind, node: &Node) -> bool {
    match kind {
        // No value at all would pass.
        ErrorKind::FalseSchema => false,
        // These look at all that is inside the value.
        ErrorKind::Constant { .. }
        | ErrorKind::Enum { .. }
        | ErrorKind::Not { .. }
        | ErrorKind::OneOfMultipleValid { .. }
        | ErrorKind::Contains
        | ErrorKind::UniqueItems => holds_provided(node),
        _ => node.form == Form::Provided,
    }
}

fn holds_provided(node: &Node) -> bool {
    node.form == Form::Provided || node.children().any(holds_provided)
}
