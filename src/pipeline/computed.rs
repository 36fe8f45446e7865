//! `defaultExpr`: defaults that wait for the values they are made from.

use super::evaluate::{Scope, depends_on};
use super::resolve::Candidate;
use super::{Pipeline, Setting, State};
use crate::diagnostic::{Code, Finding};

impl Pipeline<'_> {
    /// Each round settles the defaults that wait for no other.
    pub(super) fn compute_defaults(&mut self, root: &mut Setting) {
        let mut is_stuck = false;
        while root.any(&is_pending) {
            let before = root.clone();
            is_stuck = !self.compute_ready(root, Scope::of_root(&before), is_stuck);
        }
    }

    /// Whether it settled any. After a round that settled none, what still waits is on a cycle.
    fn compute_ready(&mut self, setting: &mut Setting, scope: Scope<'_>, is_stuck: bool) -> bool {
        let mut progress = false;
        for position in 0.. {
            let (Some((segment, child)), Some(inner)) = (setting.nth_child_mut(position), scope.child(position)) else {
                break;
            };
            progress |= self.within(segment, |pipeline| pipeline.compute_ready(child, inner, is_stuck));
        }
        let field = &self.schema[setting.field];
        let Some(expr) = field.default_expr.as_ref().filter(|_| is_pending(setting)) else { return progress };
        let reads = |test: fn(&Setting) -> bool| depends_on(expr, scope.value, Some(scope), &test);
        if is_stuck {
            self.findings.push(
                Finding::new(Code::InvalidSchema, expr.span, "this default depends on itself, in a cycle")
                    .path(self.path.clone()),
            );
        } else if reads(is_pending) {
            return false;
        }
        let is_provided = reads(|read| matches!(read.state, State::Provided));
        *setting = match self.compute(expr, Code::Check, field, scope.value, Some(scope), expr.span) {
            Some(node) if self.path.0.len() < crate::parse::MAX_DEPTH => {
                self.notes.derived.insert(expr.span);
                self.settle(setting.field, &[Candidate { node: &node, key: field.span, layer: self.defaults_layer() }])
            }
            _ => Setting::new(setting.field, if is_provided { State::Provided } else { State::Unavailable }),
        };
        true
    }
}

fn is_pending(setting: &Setting) -> bool {
    matches!(setting.state, State::Pending)
}
