//! Resolve, coerce, oneOf, validate: from a target's layers to its final values and their faults.

mod coerce;
mod computed;
mod evaluate;
mod external;
mod missing;
mod relations;
mod resolve;
mod setting;
pub mod standard;
mod steps;
mod union;
mod validate;

pub use external::Externals;
use setting::{Given, Member};
pub use setting::{Setting, State};

use crate::diagnostic::{Code, Finding, Origin, OriginKind, Text, phrase};
use crate::input::{Layer, Notes};
use crate::layers::Inputs;
use crate::loader::Service;
use crate::parse::Store;
use crate::schema::{Field, FieldId, Schema, UnknownKeys};
use crate::source::Span;
use crate::tree::{KeyPath, Node, Segment};
use resolve::Candidate;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Judge a target.
    Check,
    /// Judge a target, and keep what each value overrode.
    Trace,
    /// Judge one file on its own.
    Document,
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub store: &'a Store,
    pub externals: &'a Externals,
    pub service: &'a Service,
    pub target: &'a str,
    pub purpose: Purpose,
}

/// Adds its findings, and what it learns about secrets, to `inputs`.
pub fn run(job: Job<'_>, inputs: &mut Inputs) -> Setting {
    let schema = &*job.service.schema;
    let mut layers = std::mem::take(&mut inputs.layers);
    let sources = layers.len();
    // Fields' own defaults share one last layer, for their origin.
    layers.push(Layer::committed(Node::provided(schema[FieldId::ROOT].span), OriginKind::Default));
    let mut pipeline = Pipeline {
        job,
        schema,
        layers: &layers,
        notes: &mut inputs.notes,
        findings: Vec::new(),
        path: KeyPath::default(),
        enclosing: Vec::new(),
        unknown_keys: UnknownKeys::Error,
        in_secret: false,
        conversions: 0,
        trials: 0,
        trial_steps_left: 0,
    };
    let roots = layers[..sources].iter().enumerate().map(|(layer, Layer { root, .. })| Candidate {
        node: root,
        key: root.span,
        layer,
    });
    let mut root = pipeline.resolve(FieldId::ROOT, &roots.collect::<Vec<_>>());
    match &schema.standard {
        Some(standard) => pipeline.judge_by_standard(standard, &root),
        None => pipeline.judge(&mut root),
    }
    let findings = pipeline.findings;
    inputs.notes.findings.extend(findings);
    layers.truncate(sources);
    inputs.layers = layers;
    root
}

/// The state of one walk through a target's values.
struct Pipeline<'a> {
    job: Job<'a>,
    schema: &'a Schema,
    layers: &'a [Layer],
    notes: &'a mut Notes,
    findings: Vec<Finding>,
    path: KeyPath,
    /// The definitions of the objects on the way to `path`.
    enclosing: Vec<Option<Span>>,
    unknown_keys: UnknownKeys,
    in_secret: bool,
    /// How many values have changed type so far, which tells a union whether a branch needed that.
    conversions: usize,
    /// How many unions' branches are being tried at the moment, and how much more work that may take.
    trials: usize,
    trial_steps_left: usize,
}

impl Pipeline<'_> {
    fn judge(&mut self, root: &mut Setting) {
        if !self.schema.has_expressions {
            return self.validate(root, None);
        }
        self.compute_defaults(root);
        let coerced = root.clone();
        self.validate(root, Some(evaluate::Scope::of_root(&coerced)));
        self.run_checks(evaluate::Scope::of_root(root));
    }

    fn within<T>(&mut self, segment: Segment, work: impl FnOnce(&mut Self) -> T) -> T {
        self.path.0.push(segment);
        let result = work(self);
        self.path.0.pop();
        result
    }

    fn defaults_layer(&self) -> usize {
        self.layers.len() - 1
    }

    fn origin(&self, layer: usize) -> Origin {
        self.layers[layer].origin.clone()
    }

    /// A finding about the value that `given` names, or about `field` itself if nothing gave one.
    fn about(&self, code: Code, field: &Field, given: Option<Given>, message: impl Into<Text>) -> Finding {
        let finding =
            Finding::new(code, given.map_or(field.span, |given| given.value), message).path(self.path.clone());
        let origin = given.map_or(Origin::of(OriginKind::Schema), |given| self.origin(given.layer));
        Finding { origin, field: Some(field.span), description: field.description.clone(), ..finding }
    }

    /// The field's own message for the code takes the place of ours.
    fn report(&mut self, field: &Field, finding: Finding) {
        let message = field.message_for(finding.code);
        self.findings.push(worded(finding, message));
    }
}

/// Puts the user's message first, and keeps ours as the help.
fn worded(finding: Finding, message: Option<&ecow::EcoString>) -> Finding {
    let Some(message) = message else { return finding };
    let help = finding.help.into_iter().fold(finding.message, |ours, help| ours.then("; ").then(help));
    Finding { message: phrase(message).into(), help: Some(help), ..finding }
}
