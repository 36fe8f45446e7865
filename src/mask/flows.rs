//! Carries secrecy along interpolation and expressions: what a secret is made from, or made into, is secret too.

use ecow::EcoString;

use super::Masker;
use crate::diagnostic::Flow;
use crate::source::Span;

/// If `from` is secret, so is `to`.
struct Edge {
    from: Span,
    to: Span,
}

impl Masker<'_> {
    /// Goes first back to all that a secret was made from, and then on to all that was made from one.
    pub(super) fn follow(&mut self, flows: &[Flow]) {
        let assembled = flows.iter().filter(|flow| flow.result.as_ref().is_some_and(|text| self.has_secret_part(text)));
        self.with_passwords = assembled.map(|flow| flow.to).collect();

        // A URL that only holds a password needs no more than that part masked, so such a flow has no edge onward.
        let mut onward = Vec::new();
        for flow in flows {
            if self.became_password(flow) {
                self.hidden.insert(flow.from.span);
            } else {
                onward.push(Edge { from: flow.from.span, to: flow.to });
            }
        }
        self.follow_backward(flows);

        for flow in flows {
            if self.is_taken_apart(flow) {
                self.hidden.insert(flow.to);
            }
        }
        self.spread(onward);
    }

    /// Hides all that a secret was made from, and vouches for all that a value that is vouched for was made from.
    fn follow_backward(&mut self, flows: &[Flow]) {
        self.spread(flows.iter().rev().map(|flow| Edge { from: flow.to, to: flow.from.span }).collect());

        for flow in flows.iter().rev() {
            if self.vouched.covers(flow.to) {
                self.vouched.insert(flow.from.span);
            }
        }
    }

    /// Whether a value that looks harmless has landed where the result has a password.
    fn became_password(&self, flow: &Flow) -> bool {
        let from = source_text(flow);
        if from.is_empty() || self.has_secret_part(&from) {
            return false;
        }
        let result = flow.result.as_deref().unwrap_or_default();
        self.secret_parts(result).iter().any(|password| {
            result.match_indices(from.as_str()).any(|(at, _)| at < password.end && password.start < at + from.len())
        })
    }

    /// A URL keeps its password masked only while it stays whole.
    fn is_taken_apart(&self, flow: &Flow) -> bool {
        let from = source_text(flow);
        self.has_secret_part(&from) && !flow.result.as_ref().is_some_and(|result| result.contains(from.as_str()))
    }

    fn has_secret_part(&self, text: &str) -> bool {
        !self.secret_parts(text).is_empty()
    }

    /// Follows the edges until no more become secret.
    fn spread(&mut self, mut waiting: Vec<Edge>) {
        loop {
            let count = waiting.len();
            for edge in std::mem::take(&mut waiting) {
                if self.is_secret(edge.from) {
                    self.hidden.insert(edge.to);
                } else {
                    waiting.push(edge);
                }
            }
            if waiting.len() == count {
                return;
            }
        }
    }
}

fn source_text(flow: &Flow) -> EcoString {
    flow.from.value.to_text().unwrap_or_default()
}
