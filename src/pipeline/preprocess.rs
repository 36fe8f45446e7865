//! What a loader does with a value before it converts it: it may pass over it, or put another in its place.

use super::merge::{Candidate, Candidates};
use super::setting::{Setting, State};
use super::site::{Outcome, Purpose, Site};
use super::{handling, surprises};
use crate::diagnostic::{Code, OriginKind, text};
use crate::loader::{Offer, Stance};
use crate::schema::{Field, FieldId};
use crate::tree::{Node, Value};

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
    // Under a scalar, nothing has a say; under a container, only others do.
    let mut has_say = true;
    for (rank, &source) in sources.iter().enumerate() {
        // What a variable overrides stays hidden, even if the loader passes over that variable.
        let is_hidden = || site.layers[source.layer].is_overridden && read.is_empty();
        if !source.node.is_container() && (!(has_say || keeps_losers) || is_hidden()) {
            continue;
        }
        match stance_on(site, field, source, rank + 1 == sources.len()) {
            Stance::Skipped(help) => {
                out.findings.extend(help.filter(|_| has_say).map(|help| surprises::ignored(site, field, source, help)))
            }
            Stance::Reset(help) if has_say => {
                out.findings.extend(help.map(|help| surprises::erasing(site, field, source, help)));
                break;
            }
            Stance::Becomes(value, help) if read.is_empty() => {
                return Some(settled(id, source, replaced(site, field, source, value, help, out)));
            }
            Stance::Refused(help) if read.is_empty() => {
                refuse(site, field, source, help, out);
                return Some(settled(id, source, Setting::new(id, State::Failed(source.node.clone()))));
            }
            _ => {
                has_say &= !read.is_empty() || source.node.is_container();
                read.push(source);
            }
        }
    }
    None
}

fn stance_on(site: &Site<'_>, field: &Field, Candidate { node, layer, .. }: Candidate<'_>, is_lowest: bool) -> Stance {
    let origin = site.layers[layer].origin.kind;
    if origin == OriginKind::Default || site.is_provided(node) {
        return Stance::Read;
    }
    let (offer, values) = (Offer { field, node, origin, is_item: site.is_item(), is_lowest }, site.values(layer));
    handling::stance(&offer, values).unwrap_or_else(|| (values.stance)(&offer))
}

#[cold]
fn settled(field: FieldId, source: Candidate<'_>, setting: Setting) -> Box<Setting> {
    Box::new(Setting { field, given: Some(source.given()), is_set: true, ..setting })
}

fn replaced(
    site: &Site<'_>,
    field: &Field,
    source: Candidate<'_>,
    value: Value,
    help: Option<&'static str>,
    out: &mut Outcome,
) -> Setting {
    let node = Node::new(value, source.node.span);
    out.findings.extend(help.map(|help| surprises::read_as(site, field, source, (&node).into(), help)));
    Setting::free(site.schema.free(), &node, source.layer)
}

fn refuse(site: &Site<'_>, field: &Field, source: Candidate<'_>, help: &'static str, out: &mut Outcome) {
    let message = text!("{} refuses {}", site.loader.title, source.node);
    let finding = site.about(Code::Type, field, Some(source.given()), message);
    out.report(field, finding.help(help).rule(field.type_span, "declared here"));
}
