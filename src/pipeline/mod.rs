//! Merge, coerce, oneOf, validate: from a target's layers to its final values and their faults.

mod coerce;
mod computed;
mod doubts;
mod evaluate;
mod external;
mod handling;
mod merge;
mod missing;
mod relations;
mod resolve;
mod setting;
mod site;
mod stances;
pub mod standard;
mod steps;
mod surprises;
mod unchecked;
mod union;
mod unknown;
mod validate;
mod wording;

pub use external::Externals;
pub use setting::{Setting, State};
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

/// Adds its findings, and what it learns about secrets, to `inputs`.
pub fn run(job: Job<'_>, Inputs { layers, notes, .. }: &mut Inputs) -> Setting {
    let (schema, sources) = (&*job.service.schema, layers.len());
    layers.push(Layer::committed(Node::provided(schema[FieldId::ROOT].span), OriginKind::Default));
    let context = Context { job, schema, loader: &job.service.loader, layers, notes };
    let (site, mut out) = (Site::root(&context), Outcome::default());

    let roots = layers[..sources].iter().enumerate();
    let roots =
        Vec::from_iter(roots.map(|(layer, Layer { root, .. })| Candidate { node: root, key: root.span, layer }));
    let mut root = resolve::resolve(&site, FieldId::ROOT, &roots, &mut out);
    match &schema.standard {
        Some(standard) => standard::judge(&site, standard, &root, &mut out),
        None => judge(&site, &mut root, &mut out),
    }

    notes.findings.extend(out.findings);
    notes.secrets.absorb(out.secrets);
    layers.truncate(sources);
    root
}

fn judge(site: &Site<'_>, root: &mut Setting, out: &mut Outcome) {
    if !site.schema.has_expressions {
        return validate::validate(site, root, None, out);
    }
    computed::compute_defaults(site, root, out);
    let coerced = root.clone();
    validate::validate(site, root, Some(Snapshot::of(&coerced).scope()), out);
    relations::run_checks(site, Snapshot::of(root).scope(), out);
}
