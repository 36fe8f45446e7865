//! What a loader does with a value before it converts it: it may skip it, refuse it, or put another in its place.
//!
//! `resolve` asks this first for each field. The answer for one value is a [`Treatment`], which comes from the field's
//! declaration in code (`handling`) or else from the loader.

use super::merge::{Candidate, Candidates};
use super::setting::{Setting, State};
use super::site::{Outcome, Purpose, Site};
use super::{handling, surprises};
use crate::diagnostic::{Code, OriginKind, text};
use crate::loader::{Offer, Treatment};
use crate::schema::{Field, FieldId};
use crate::tree::{Node, Value};

/// Goes through the `offered` values, the strongest first, and adds to `read` those that the loader goes on to read.
///
/// If the loader replaces or refuses the winning value, that settles the field, and its setting is returned.
pub fn select<'n>(
    site: &Site<'_>,
    id: FieldId,
    offered: &[Candidate<'n>],
    read: &mut Candidates<'n>,
    out: &mut Outcome,
) -> Option<Box<Setting>> {
    let field = &site.schema[id];
    let keeps_losers = site.job.purpose == Purpose::Trace || !field.kind.is_scalar();

    // Once a scalar has won, no weaker value has a say. A container may still merge with weaker ones.
    let mut has_say = true;
    for (rank, &candidate) in offered.iter().enumerate() {
        if !candidate.node.is_container() {
            if !has_say && !keeps_losers {
                continue;
            }
            // What a variable overrides stays hidden, even if the loader skips that variable.
            if site.layers[candidate.layer].is_overridden && read.is_empty() {
                continue;
            }
        }

        let is_lowest = rank + 1 == offered.len();
        let is_winner = read.is_empty();
        match treatment_of(site, field, candidate, is_lowest) {
            Treatment::Skipped(help) => {
                if has_say && let Some(help) = help {
                    out.findings.push(surprises::ignored(site, field, candidate, help));
                }
            }
            Treatment::Reset(help) if has_say => {
                if let Some(help) = help {
                    out.findings.push(surprises::erasing(site, field, candidate, help));
                }
                break;
            }
            Treatment::Becomes(value, help) if is_winner => {
                let replacement = replace(site, field, candidate, value, help, out);
                return Some(settled(id, candidate, replacement));
            }
            Treatment::Refused(help) if is_winner => {
                refuse(site, field, candidate, help, out);
                return Some(settled(id, candidate, Setting::new(id, State::Failed(candidate.node.clone()))));
            }
            _ => {
                if is_winner && !candidate.node.is_container() {
                    has_say = false;
                }
                read.push(candidate);
            }
        }
    }
    None
}

fn treatment_of(site: &Site<'_>, field: &Field, candidate: Candidate<'_>, is_lowest: bool) -> Treatment {
    let origin = site.layers[candidate.layer].origin.kind;
    if origin == OriginKind::Default || site.is_provided(candidate.node) {
        return Treatment::Read;
    }
    let offer = Offer { field, node: candidate.node, origin, is_item: site.is_item(), is_lowest };
    let values = site.values(candidate.layer);
    handling::treatment(&offer, values).unwrap_or_else(|| (values.treatment)(&offer))
}

#[cold]
fn settled(field: FieldId, source: Candidate<'_>, setting: Setting) -> Box<Setting> {
    Box::new(Setting { field, given: Some(source.given()), is_set: true, ..setting })
}

/// Puts `value` in the place of what was written. Where there is a `help`, that is a surprise, and is reported.
fn replace(
    site: &Site<'_>,
    field: &Field,
    source: Candidate<'_>,
    value: Value,
    help: Option<&'static str>,
    out: &mut Outcome,
) -> Setting {
    let node = Node::new(value, source.node.span);
    if let Some(help) = help {
        out.findings.push(surprises::read_as(site, field, source, (&node).into(), help));
    }
    Setting::free(site.schema.free(), &node, source.layer)
}

fn refuse(site: &Site<'_>, field: &Field, source: Candidate<'_>, help: &'static str, out: &mut Outcome) {
    // Files often hold an empty value for a deployment to replace, so this is judged as any other need is.
    if handling::is_missing(field, source.node) {
        let finding = site.about(Code::Required, field, Some(source.given()), "this setting is required, and is empty");
        out.report(field, finding.help(help).rule(field.span, "required here"));
        return;
    }
    let message = text!("{} refuses {}", site.loader.title, source.node);
    let finding = site.about(Code::Type, field, Some(source.given()), message);
    out.report(field, finding.help(help).rule(field.type_span, "declared here"));
}
