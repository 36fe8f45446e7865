//! Turns a target's layers into its final values, and finds their faults.
//!
//! `layers` has already read each source into a tree. From there the work has two passes:
//!
//! 1. `resolve` walks the schema. For each field, `merge` says which layers have a say, and `coerce` converts the
//!    winner as the service's loader would. The result is a tree of [`Setting`]s.
//! 2. `validate` holds that tree against the fields' rules. For a JSON Schema, `standard` does so instead.
//!
//! Each stage is given a [`Site`], which says where in the tree it is, and adds what it finds to an [`Outcome`].

mod cases;
mod coerce;
mod computed;
mod doubts;
mod evaluate;
mod external;
mod handling;
mod merge;
mod missing;
mod preprocess;
mod relations;
mod resolve;
mod setting;
mod site;
pub mod standard;
mod steps;
mod surprises;
mod unchecked;
mod union;
mod unknown;
mod validate;
mod wording;

pub use external::Externals;
pub use setting::{Given, Setting, State};
pub use site::{Job, Purpose};
pub use unchecked::{Unchecked, unchecked};

use crate::diagnostic::OriginKind;
use crate::input::Layer;
use crate::layers::Inputs;
use crate::schema::FieldId;
use crate::tree::Node;
use evaluate::Snapshot;
use merge::Candidate;
use site::{Context, Outcome, Site};

/// Resolves and validates one target, and returns the root of its final values.
///
/// The findings, and what is learnt about secrets, are added to the notes in `inputs`.
pub fn run(job: Job<'_>, inputs: &mut Inputs) -> Setting {
    let Inputs { layers, notes, .. } = inputs;
    let schema = &*job.service.schema;

    // The fields' own defaults get a layer while the pipeline runs, so that every value has one to name.
    let source_count = layers.len();
    layers.push(Layer::committed(Node::provided(schema[FieldId::ROOT].span), OriginKind::Default));

    let context = Context { job, schema, loader: &job.service.loader, layers, notes };
    let site = Site::root(&context);
    let mut out = Outcome::default();

    let candidates = root_candidates(&layers[..source_count]);
    let mut root = resolve::resolve(&site, FieldId::ROOT, &candidates, &mut out);
    match &schema.standard {
        Some(standard) => standard::judge(&site, standard, &root, &mut out),
        None => validate_fields(&site, &mut root, &mut out),
    }

    notes.settle(out.findings);
    notes.secrets.absorb(out.secrets);
    layers.truncate(source_count);
    root
}

/// Each layer offers its whole tree as a value for the schema's root.
fn root_candidates(layers: &[Layer]) -> Vec<Candidate<'_>> {
    let numbered = layers.iter().enumerate();
    numbered.map(|(layer, Layer { root, .. })| Candidate { node: root, key: root.span, layer }).collect()
}

/// Holds the values against the rules of their fields, for any schema but a JSON Schema.
fn validate_fields(site: &Site<'_>, root: &mut Setting, out: &mut Outcome) {
    // Only expressions read other values, so a schema without any needs no copy of the tree.
    if !site.schema.has_expressions {
        validate::validate(site, root, None, out);
        return;
    }
    computed::compute_defaults(site, root, out);

    // A step sees the other values as coercion left them, whatever order transforms run in.
    let coerced = root.clone();
    validate::validate(site, root, Some(Snapshot::of(&coerced).scope()), out);

    relations::run_checks(site, Snapshot::of(root).scope(), out);
}
