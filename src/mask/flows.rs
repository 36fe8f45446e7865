//! Carries secrecy along interpolation and expressions.

use std::ops::Range;

use foldhash::HashSet;

use super::Masker;
use crate::diagnostic::Flow;
use crate::source::Span;

impl Masker<'_> {
    /// First back to all that a secret was made from, then on to all that was made from one.
    pub(super) fn follow(&mut self, flows: &[Flow]) {
        let text_of = |flow: &Flow| flow.from.value.to_text().unwrap_or_default();
        let became_password = |masker: &Self, flow: &Flow| {
            let (result, from) = (flow.result.as_deref().unwrap_or_default(), text_of(flow));
            let is_secret_as_it_is = !masker.secret_parts(&from).is_empty();
            let within = |part: &Range<usize>| {
                result.match_indices(from.as_str()).any(|(at, _)| at < part.end && part.start < at + from.len())
            };
            !from.is_empty() && !is_secret_as_it_is && masker.secret_parts(result).iter().any(within)
        };
        // A URL keeps its password masked only while it stays whole.
        let is_taken_apart = |masker: &Self, flow: &Flow| {
            !masker.secret_parts(&text_of(flow)).is_empty()
                && !flow.result.as_ref().is_some_and(|result| result.contains(text_of(flow).as_str()))
        };
        let passwords: Vec<Span> =
            flows.iter().filter(|flow| became_password(self, flow)).map(|flow| flow.from.span).collect();
        let pieces: Vec<Span> = flows.iter().filter(|flow| is_taken_apart(self, flow)).map(|flow| flow.to).collect();
        let assembled = flows
            .iter()
            .filter(|flow| flow.result.as_ref().is_some_and(|result| !self.secret_parts(result).is_empty()));
        self.with_passwords = assembled.map(|flow| flow.to).collect();
        self.spread(flows.iter().rev().map(|flow| (flow.to, flow.from.span)), &passwords);
        for flow in flows.iter().rev() {
            self.vouched.extend(self.vouched.covers(flow.to).then_some(flow.from.span));
        }
        // What only holds a password in a URL needs no more than that part masked.
        let passwords = HashSet::from_iter(passwords);
        let onward = flows
            .iter()
            .filter(|flow| !(passwords.contains(&flow.from.span) && became_password(self, flow)))
            .map(|flow| (flow.from.span, flow.to));
        self.spread(Vec::from_iter(onward).into_iter(), &pieces);
    }

    fn spread(&mut self, edges: impl Iterator<Item = (Span, Span)>, seeds: &[Span]) {
        self.hidden.extend(seeds.iter().copied());
        let mut open: Vec<(Span, Span)> = edges.collect();
        loop {
            let before = open.len();
            open.retain(|&(from, to)| {
                let is_secret = self.is_secret(from);
                self.hidden.extend(is_secret.then_some(to));
                !is_secret
            });
            if open.len() == before {
                return;
            }
        }
    }
}
