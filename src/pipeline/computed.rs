//! `defaultExpr`: defaults that wait for the values they are made from.

use super::evaluate::{Question, Scope, Snapshot};
use super::merge::Candidate;
use super::resolve::settle;
use super::setting::{Setting, State};
use super::site::{Hop, Outcome, Site};
use crate::diagnostic::{Code, Finding};
use crate::parse::MAX_DEPTH;

/// Each round settles the defaults that wait for no other.
pub fn compute_defaults(site: &Site<'_>, root: &mut Setting, out: &mut Outcome) {
    let mut is_stuck = false;
    while root.any(&|setting| matches!(setting.state, State::Pending)) {
        let before = root.clone();
        is_stuck = !compute_ready(&site.computed(), root, Snapshot::of(&before).scope(), is_stuck, out);
    }
}

/// Whether it settled any. After a round that settled none, what still waits is on a cycle.
fn compute_ready(site: &Site<'_>, setting: &mut Setting, scope: Scope<'_>, is_stuck: bool, out: &mut Outcome) -> bool {
    let mut progress = false;
    for position in 0.. {
        let (Some((segment, child)), Some(inner)) = (setting.nth_child_mut(position), scope.child(position)) else {
            break;
        };
        progress |= compute_ready(&site.at(Hop::of(&segment)), child, inner, is_stuck, out);
    }
    let field = &site.schema[setting.field];
    let (Some(expr), State::Pending) = (&field.default_expr, &setting.state) else { return progress };
    let question = Question { expr, code: Code::Check, field, value: scope.value, scope: Some(scope) };
    let needs = question.needs();
    if is_stuck {
        let message = "this default depends on itself, in a cycle";
        out.findings.push(Finding::new(Code::InvalidSchema, expr.span, message).path(site.path()));
    } else if needs.pending {
        return false;
    }
    *setting = match question.compute(site, expr.span, out) {
        Some(node) if site.depth() < MAX_DEPTH => settle(
            site,
            setting.field,
            &[Candidate { node: &node, key: field.span, layer: site.defaults_layer() }],
            out,
        ),
        _ => Setting::new(setting.field, if needs.provided { State::Provided } else { State::Unavailable }),
    };
    true
}
