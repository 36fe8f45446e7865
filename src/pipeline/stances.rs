//! What a loader does with a value before it converts it: it may pass over it, or put another in its place.

use super::merge::{Candidate, Candidates};
use super::setting::{Setting, State};
use super::site::{Outcome, Purpose, Site};
use super::{handling, surprises};
use crate::diagnostic::{Code, OriginKind, text};
use crate::loader::{Offer, Stance};
use crate::schema::FieldId;
use crate::tree::Node;

/// Adds to `read` the sources that the loader goes on to read, unless one of them settles the value.
pub fn sift<'n>(
    site: &Site<'_>,
    id: FieldId,
    sources: &[Candidate<'n>],
    read: &mut Candidates<'n>,
    out: &mut Outcome,
) -> Option<Box<Setting>> {
    let field = &site.schema[id];
    let keeps_losers = site.job.purpose == Purpose::Trace || !field.kind.is_scalar();
    for (rank, &source) in sources.iter().enumerate() {
        // Under a scalar, nothing has a say; under a container, only others do.
        let has_say = read.first().is_none_or(|winner| winner.node.is_container());
        if !has_say && !keeps_losers && !source.node.is_container() {
            continue;
        }
        let layer = &site.layers[source.layer];
        let offer = Offer {
            field,
            node: source.node,
            origin: layer.origin.kind,
            is_item: site.is_item(),
            is_lowest: rank + 1 == sources.len(),
        };
        // What a variable overrides stays hidden, even if the loader passes over that variable.
        if layer.is_overridden && read.is_empty() && !source.node.is_container() {
            continue;
        }
        let is_offered = layer.origin.kind != OriginKind::Default && !site.is_provided(source.node);
        let settled = |setting: Setting| {
            Some(Box::new(Setting { field: id, given: Some(source.given()), is_set: true, ..setting }))
        };
        let values = site.values(source.layer);
        let stance = is_offered.then(|| handling::stance(&offer, values).unwrap_or_else(|| (values.stance)(&offer)));
        match stance.unwrap_or(Stance::Read) {
            Stance::Skipped(help) => {
                out.findings.extend(help.filter(|_| has_say).map(|help| surprises::ignored(site, field, source, help)))
            }
            Stance::Reset(help) if has_say => {
                out.findings.extend(help.map(|help| surprises::erasing(site, field, source, help)));
                break;
            }
            Stance::Becomes(value, help) if read.is_empty() => {
                let node = Node::new(value, source.node.span);
                out.findings.extend(help.map(|help| surprises::read_as(site, field, source, (&node).into(), help)));
                return settled(Setting::free(site.schema.free(), &node, source.layer));
            }
            Stance::Refused(help) if read.is_empty() => {
                let finding = site.about(
                    Code::Type,
                    field,
                    Some(source.given()),
                    text!("{} refuses {}", site.loader.title, source.node),
                );
                out.report(field, finding.help(help).rule(field.type_span, "declared here"));
                return settled(Setting::new(id, State::Failed(source.node.clone())));
            }
            _ => read.push(source),
        }
    }
    None
}
