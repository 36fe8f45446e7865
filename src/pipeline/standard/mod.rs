//! Judges a value by a JSON Schema, in our own words and at the exact key or value.

mod branches;
mod target;
mod wording;

use foldhash::HashMap;
use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind as ErrorKind;

pub(super) use target::{judge, located};

use crate::diagnostic::{Finding, Secrets};
use crate::schema::json::{JsonSchema, Stepwise, Subschema};
use crate::tree::{Form, KeyPath, Node, Segment};

/// In a deeper value, the errors of a recursive union could be too many to list.
const MOST_LEVELS_AT_ONCE: usize = 4;

/// Paths are from `root`.
pub fn violations(schema: &JsonSchema, root: &Node, secrets: &mut Secrets) -> Vec<Finding> {
    // Errors cost far more than a verdict, and most documents have none.
    if schema.validator.is_valid(root) {
        return Vec::new();
    }
    let mut translator = Translator { schema, secrets, answered: HashMap::default() };
    let whole = Judged { path: KeyPath::default(), node: root, stepwise: None };
    let violations = match is_deeper_than(root, MOST_LEVELS_AT_ONCE).then(|| schema.stepwise()).flatten() {
        Some(stepwise) => translator.step(stepwise, Stepwise::ROOT, whole.path, root),
        None => schema.validator.iter_errors(root).flat_map(|error| translator.translate(&error, &whole)).collect(),
    };
    violations.into_iter().map(|violation| violation.finding).collect()
}

fn is_deeper_than(node: &Node, levels: usize) -> bool {
    node.children().any(|child| levels == 0 || is_deeper_than(child, levels - 1))
}

#[derive(Clone)]
struct Violation {
    finding: Finding,
    /// What would have done instead, so that the failures of several branches can be told as one.
    wanted: Wanted,
}

#[derive(Clone)]
enum Wanted {
    Types(Vec<&'static str>),
    Values(Vec<Node>),
    Key,
    Other,
}

struct Translator<'a> {
    schema: &'a JsonSchema,
    secrets: &'a mut Secrets,
    /// By target of the stepwise validator, and by value.
    answered: HashMap<(usize, KeyPath), Vec<Violation>>,
}

/// The value that a validator was given.
struct Judged<'a> {
    path: KeyPath,
    node: &'a Node,
    stepwise: Option<&'a Stepwise>,
}

/// Where an error is: in the value, and in the schema.
struct Spot<'a> {
    path: KeyPath,
    node: &'a Node,
    /// The schema that holds the keyword, and the keyword.
    rule: Option<(Subschema, String)>,
}

impl<'a> Translator<'a> {
    fn step(&mut self, stepwise: &'a Stepwise, target: usize, path: KeyPath, node: &'a Node) -> Vec<Violation> {
        if let Some(known) = self.answered.get(&(target, path.clone())) {
            return known.clone();
        }
        let (question, judged) = (Stepwise::question(target, node), Judged { path, node, stepwise: Some(stepwise) });
        let errors = stepwise.validator.iter_errors(&question);
        let violations = Vec::from_iter(errors.flat_map(|error| self.translate(&error, &judged)));
        self.answered.insert((target, judged.path), violations.clone());
        violations
    }

    fn translate(&mut self, error: &ValidationError<'_>, judged: &Judged<'a>) -> Vec<Violation> {
        let spot = self.spot(error, judged);
        if let (Some(stepwise), ErrorKind::Not { schema }) = (judged.stepwise, error.kind())
            && let Some(target) = stepwise.deferred(&self.schema.resources, schema, &location(error))
        {
            return self.step(stepwise, target, spot.path, spot.node);
        }
        let looks_inside = matches!(
            error.kind(),
            ErrorKind::Constant { .. }
                | ErrorKind::Enum { .. }
                | ErrorKind::Not { .. }
                | ErrorKind::OneOfMultipleValid { .. }
                | ErrorKind::Contains
                | ErrorKind::UniqueItems
        );
        let is_refused_outright = matches!(error.kind(), ErrorKind::FalseSchema);
        if (spot.node.form == Form::Provided && !is_refused_outright) || (looks_inside && holds_provided(spot.node)) {
            return Vec::new();
        }
        match error.kind() {
            ErrorKind::AnyOf { context } | ErrorKind::OneOfNotValid { context } => {
                let branches = context
                    .iter()
                    .map(|errors| errors.iter().flat_map(|error| self.translate(error, judged)).collect())
                    .collect();
                branches::meant(&spot, branches)
            }
            kind => self.word(kind, &spot),
        }
    }

    fn spot(&self, error: &ValidationError<'_>, judged: &Judged<'a>) -> Spot<'a> {
        let (mut path, mut node) = (judged.path.clone(), judged.node);
        for token in error.instance_path().as_str().split('/').skip(1 + usize::from(judged.stepwise.is_some())) {
            let index = token.parse().ok().filter(|_| node.as_array().is_some());
            let segment =
                index.map_or_else(|| Segment::Key(token.replace("~1", "/").replace("~0", "~").into()), Segment::Index);
            node = segment.within(node).unwrap_or(node);
            path.0.push(segment);
        }
        Spot { path, node, rule: self.rule(error) }
    }

    fn rule(&self, error: &ValidationError<'_>) -> Option<(Subschema, String)> {
        let (resources, location) = (&self.schema.resources, location(error));
        let (holder, keyword) = location.rsplit_once('/')?;
        Some((resources.resolve(&resources.root().base, holder)?, keyword.to_owned()))
    }
}

fn location(error: &ValidationError<'_>) -> String {
    error.absolute_keyword_location().map_or_else(|| format!("#{}", error.schema_path()), ToString::to_string)
}

fn holds_provided(node: &Node) -> bool {
    node.form == Form::Provided || node.children().any(holds_provided)
}
