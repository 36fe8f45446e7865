//! Computes each `defaultExpr`, once the values that it is made from are known.
//!
//! `resolve` leaves such a field pending. This runs after it, and before `validate`.

use super::evaluate::{Question, Scope, Snapshot};
use super::merge::Candidate;
use super::resolve::settle;
use super::setting::{Setting, State};
use super::site::{Hop, Outcome, Site};
use crate::diagnostic::{Code, Finding};
use crate::parse::MAX_DEPTH;

/// Settles every pending default, in rounds. Each round settles the defaults that wait for no other.
pub fn compute_defaults(site: &Site<'_>, root: &mut Setting, out: &mut Outcome) {
    let mut is_stuck = false;
    while root.any(&|setting| matches!(setting.state, State::Pending)) {
        let before = root.clone();
        let has_progressed = compute_ready(&site.computed(), root, Snapshot::of(&before).scope(), is_stuck, out);
        is_stuck = !has_progressed;
    }
}

/// Runs one round over `setting`, and returns whether it settled any default.
///
/// `is_stuck` says that the round before settled none, so that what still waits is on a cycle.
fn compute_ready(site: &Site<'_>, setting: &mut Setting, scope: Scope<'_>, is_stuck: bool, out: &mut Outcome) -> bool {
    let mut has_progressed = false;
    for position in 0.. {
        let Some((segment, child)) = setting.nth_child_mut(position) else { break };
        let Some(child_scope) = scope.child(position) else { break };
        has_progressed |= compute_ready(&site.at(Hop::of(&segment)), child, child_scope, is_stuck, out);
    }

    let field = &site.schema[setting.field];
    let (Some(expr), State::Pending) = (&field.default_expr, &setting.state) else { return has_progressed };
    let question = Question { expr, code: Code::Check, field, value: scope.value, scope: Some(scope) };
    let unsettled = question.unsettled();
    if is_stuck {
        let message = "this default depends on itself, in a cycle";
        out.findings.push(Finding::new(Code::InvalidSchema, expr.span, message).path(site.path()));
    } else if unsettled.pending {
        return false;
    }

    *setting = match question.compute(site, expr.span, out) {
        Some(node) if site.depth() < MAX_DEPTH => {
            let default = Candidate { node: &node, key: field.span, layer: site.defaults_layer() };
            settle(site, setting.field, &[default], out)
        }
        _ if unsettled.provided => Setting::new(setting.field, State::Provided),
        _ => Setting::new(setting.field, State::Unavailable),
    };
    true
}
