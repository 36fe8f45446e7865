//! Carries secrecy across a change. It may be the change that makes a value secret, or stops it being one.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::secret_texts::SecretTexts;
use super::{Masker, sensitive};
use crate::loader::Service;
use crate::pipeline::Setting;
use crate::run::{Run, Trace};
use crate::since::Sides;
use crate::source::Span;
use crate::tree::Node;

/// One target as the masked side has it, and as the other does.
struct Twins<'a> {
    own: &'a Trace,
    other: &'a Trace,
}

impl<'a> Masker<'a> {
    /// The masker of the later side, which also hides what the earlier side takes for secret.
    pub fn after(sides: &'a Sides) -> Self {
        let mut masker = Self::new(&sides.after);
        if sides.after.results.findings.is_empty() && sides.after.results.traces.is_empty() {
            return masker;
        }
        let pairs = sides.pairs();
        let twins = pairs.iter().filter_map(|pair| Some(Twins { own: pair.after?, other: pair.before? }));
        masker.hide_as(&Masker::new(&sides.before), &Vec::from_iter(twins));
        masker
    }

    fn hide_as(&mut self, other: &Masker<'_>, twins: &[Twins<'_>]) {
        let secret_texts = SecretTexts::of(other, self);
        // These spans also include some in the other side's schemas, which mean nothing here.
        let by_schema = HashSet::from_iter(self.hidden_by_schemas_of(other.run, twins));
        let mut hidden = Vec::new();
        each_value(self.run, &mut |node| {
            if by_schema.contains(&node.span)
                || node.value.to_text().is_some_and(|text| secret_texts.is_in(&self.redact(&text)))
            {
                hidden.push(node.span);
            }
        });
        for Twins { own, other: theirs } in twins {
            let is_secret_there =
                |name: &str| theirs.variables.get(name).is_some_and(|it| other.is_secret(it.value.span));
            let variables = own.variables.all().filter(|variable| is_secret_there(&variable.name.name));
            hidden.extend(variables.map(|variable| variable.value.span));
            if let (Some(own), Some(theirs)) = (&own.root, &theirs.root) {
                add_secret_settings(own, theirs, other, &mut hidden);
            }
        }

        let names = HashSet::from_iter(&self.run.results.secrets.names);
        self.hidden.extend(hidden.into_iter().filter(|span| !names.contains(span)));
        self.follow(&self.run.results.secrets.flows);
    }

    /// What the other side's schemas would hide of this side's values. A service with no twin is held against all.
    fn hidden_by_schemas_of(&self, other: &Run, twins: &[Twins<'_>]) -> Vec<Span> {
        let address = |service: &Service| Arc::as_ptr(&service.schema);
        let by_own = HashMap::from_iter(twins.iter().map(|twins| (address(&twins.own.service), &twins.other.service)));
        let all = HashMap::from_iter(other.results.readings.iter().map(|(service, _)| (address(service), service)));

        let mut readings = Vec::new();
        for (service, roots) in &self.run.results.readings {
            match by_own.get(&address(service)) {
                Some(&twin) => readings.push((twin.clone(), roots.clone())),
                None => readings.extend(all.values().map(|&theirs| (theirs.clone(), roots.clone()))),
            }
        }
        readings.retain(|(service, _)| service.schema.fields.iter().any(|field| field.sensitive));
        sensitive::find(&readings, &self.names).hidden
    }
}

/// Visits each scalar that a service of the run has read, and those of its variables and defaults.
fn each_value(run: &Run, visit: &mut impl FnMut(&Node)) {
    for root in run.results.readings.iter().flat_map(|(_, roots)| roots) {
        root.each_scalar(visit);
    }
    for trace in &run.results.traces {
        let defaults = trace.service.schema.fields.iter().filter_map(|field| field.default.as_ref());
        for value in trace.variables.all().map(|variable| &variable.value).chain(defaults) {
            value.each_scalar(visit);
        }
    }
}

fn add_secret_settings(own: &Setting, theirs: &Setting, other: &Masker<'_>, hidden: &mut Vec<Span>) {
    if theirs.members().is_empty() {
        if let (Some(given), true) = (own.given, theirs.given.is_some_and(|given| other.is_secret(given.value))) {
            own.to_node(given.value).each_scalar(&mut |scalar| hidden.push(scalar.span));
        }
        return;
    }
    let by_name = HashMap::from_iter(theirs.members().iter().map(|member| (&member.key.name, &member.setting)));
    for member in own.members() {
        if let Some(twin) = by_name.get(&member.key.name) {
            add_secret_settings(&member.setting, twin, other, hidden);
        }
    }
}
