//! A key that stands at the wrong level of an object, or is misspelt.
//!
//! `kubectl` refuses such an object, and other clients drop the key. Kubernetes gains keys with each release, so one
//! that is merely unknown is not reported.

use std::collections::VecDeque;

use super::fields::{CONTAINER, Fields, METADATA, SPECS, TOP_KEYS};
use super::kinds;
use super::subject::Subject;
use crate::diagnostic::{Finding, Severity, Text, suggest, text};
use crate::platform::{MANIFEST, slips};
use crate::tree::{Entry, Key, Node};

pub fn check(subject: &Subject<'_>, findings: &mut Vec<Finding>) {
    let object = subject.object;
    let is_external_secret = subject.api_version().starts_with("external-secrets.io/");
    if !kinds::is_built_in(subject.api_version()) && !is_external_secret {
        return check_resources(&object.node, "", findings);
    }
    let Some(&(_, spec)) = SPECS.iter().find(|(kind, _)| object.kind == *kind) else { return };

    let parts = [("metadata", &METADATA), ("spec", spec)];
    let types = [&METADATA, spec];
    for Entry { key, node } in object.node.entries() {
        match parts.iter().find(|(name, _)| key.name == *name) {
            Some((_, fields)) => check_map(node, fields, &mut types.to_vec(), findings),
            None if TOP_KEYS.contains(&key.name.as_str()) => {}
            None => findings.extend(misplaced(key, "the top of an object", TOP_KEYS, &types)),
        }
    }
}

/// `outer` holds the types around this one, the nearest last.
fn check_map(node: &Node, fields: &'static Fields, outer: &mut Vec<&'static Fields>, findings: &mut Vec<Finding>) {
    outer.push(fields);
    for Entry { key, node } in node.one_or_many().iter().flat_map(Node::entries) {
        if let Some((_, inner)) = fields.inner.iter().find(|(name, _)| key.name == *name) {
            check_map(node, inner, outer, findings);
        }
        // A container's own keys are checked with its variables.
        if !fields.keys.contains(&key.name.as_str()) && !std::ptr::eq(fields, &CONTAINER) {
            findings.extend(misplaced(key, fields.noun, fields.keys, outer));
        }
    }
    outer.pop();
}

fn misplaced(key: &Key, noun: &'static str, keys: &[&str], types: &[&'static Fields]) -> Option<Finding> {
    let help: Text = match keys.iter().find(|known| slips::is_slip(&key.name, known)) {
        Some(meant) => suggest::did_you_mean(meant).into(),
        None => text!("move it into {}, or take it out", nearest_owner(key, types)?.noun),
    };
    let message = text!("`{}` is no key of {}, so Kubernetes refuses or drops it", key, noun);
    Some(MANIFEST.refuse(key.span, message).severity(Severity::Warning).help(help))
}

/// The type that has the key, of those around the place and those inside them.
fn nearest_owner(key: &Key, types: &[&'static Fields]) -> Option<&'static Fields> {
    let mut waiting = VecDeque::from_iter(types.iter().rev().take(2).copied());
    let mut further = types.iter().rev().skip(2).copied();
    while let Some(fields) = waiting.pop_front().or_else(|| further.next()) {
        if fields.keys.contains(&key.name.as_str()) {
            return Some(fields);
        }
        waiting.extend(fields.inner.iter().map(|(_, inner)| *inner));
    }
    None
}

/// The schema of a custom resource is not at hand, but operators copy Kubernetes's `resources` for what they run.
fn check_resources(node: &Node, holder: &str, findings: &mut Vec<Finding>) {
    let has_amounts = |entry: &&Entry| entry.node.get("cpu").or(entry.node.get("memory")).is_some();
    let is_workload = node.get("replicas").or(node.get("image")).is_some() && node.get("resources").is_none();
    if is_workload
        && !holder.to_lowercase().contains("resource")
        && let Some(Entry { key, .. }) = node.entry("requests").or(node.entry("limits")).filter(has_amounts)
    {
        let message = text!("`{}` stands outside of `resources`, where an operator most likely ignores it", key);
        let finding = MANIFEST.refuse(key.span, message).severity(Severity::Warning);
        findings.push(finding.help("put `requests` and `limits` under `resources`"));
    }

    for entry in node.entries() {
        check_resources(&entry.node, &entry.key.name, findings);
    }
    for item in node.items() {
        check_resources(item, holder, findings);
    }
}
