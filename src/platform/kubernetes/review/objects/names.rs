//! A name that the API server refuses: an object's own, or one in its pod.
//!
//! The rules are those of "Object Names and IDs" in Kubernetes's documentation.

use super::kinds::{self, Naming};
use super::subject::{Subject, is_placeholder};
use crate::diagnostic::{Finding, Text, suggest, text};
use crate::platform::kubernetes::kustomize;
use crate::platform::kubernetes::references::references;
use crate::platform::{MANIFEST, given};
use crate::source::paths;
use crate::tree::Node;

const LONGEST_LABEL: usize = 63;
const LONGEST_SUBDOMAIN: usize = 253;
/// The controller appends eleven characters to name each Job.
const LONGEST_CRON_JOB: usize = 52;
const LONGEST_PORT: usize = 15;

/// A name, with what it names and the rule for it.
struct Named<'a> {
    node: &'a Node,
    noun: &'static str,
    naming: Naming,
    longest: usize,
}

pub fn check(subject: &Subject<'_>, findings: &mut Vec<Finding>) {
    // A name that is untyped text was made from a Template's parameter, which the deploy may set otherwise.
    for named in names_in(subject).into_iter().filter(|named| !named.node.form.is_text()) {
        let Some(name) = named.node.as_str().filter(|name| !is_placeholder(name)) else { continue };
        let Some(fault) = fault_of(subject, &named, name) else { continue };
        if is_for_kustomize(subject) {
            return;
        }

        let quoted = subject.quoted(name, named.node.span);
        let finding = MANIFEST.refuse(named.node.span, text!("no {} can be named {}: {}", named.noun, quoted, fault));
        let mended = name.to_lowercase().replace('_', "-");
        if fault_of(subject, &named, &mended).is_none() && subject.is_typed_out(name, named.node.span) {
            findings.push(finding.help(suggest::did_you_mean(mended)));
        } else {
            findings.push(finding.help("rename it, here and wherever it is referred to"));
        }
    }
}

fn names_in<'s>(subject: &Subject<'s>) -> Vec<Named<'s>> {
    let object = subject.object;
    let Some(kind) = kinds::find(subject.api_version(), &object.kind) else { return Vec::new() };
    let mut names = Vec::new();
    let mut add = |node: Option<&'s Node>, noun, naming, longest| {
        names.extend(node.map(|node| Named { node, noun, naming, longest }));
    };

    let longest = match kind.naming {
        _ if kind.name == "CronJob" => LONGEST_CRON_JOB,
        Naming::Label => LONGEST_LABEL,
        _ => LONGEST_SUBDOMAIN,
    };
    add(object.node.dig(&["metadata", "name"]), kind.name, kind.naming, longest);
    add(object.node.dig(&["metadata", "namespace"]), "namespace", Naming::Label, LONGEST_LABEL);

    let Ok(pod) = object.pod_spec() else { return names };
    for container in items(pod, "containers").iter().chain(items(pod, "initContainers")) {
        add(container.get("name"), "container", Naming::Label, LONGEST_LABEL);
        for port in items(container, "ports") {
            add(port.get("name"), "container's port", Naming::Label, LONGEST_PORT);
        }
    }
    for volume in items(pod, "volumes") {
        add(volume.get("name"), "volume", Naming::Label, LONGEST_LABEL);
    }
    for reference in references(pod) {
        add(Some(reference.name), reference.kind, Naming::Subdomain, LONGEST_SUBDOMAIN);
    }
    names
}

fn items<'n>(node: &'n Node, key: &str) -> &'n [Node] {
    given(node, key).map_or(&[], Node::items)
}

fn fault_of(subject: &Subject<'_>, named: &Named<'_>, name: &str) -> Option<Text> {
    let takes_dots = match named.naming {
        Naming::Free => return None,
        naming => naming == Naming::Subdomain,
    };
    let is_allowed = |each: char| matches!(each, 'a'..='z' | '0'..='9' | '-') || (takes_dots && each == '.');
    if !name.chars().all(is_allowed) {
        let others = if takes_dots { "digits, `-` and `.`" } else { "digits and `-`" };
        return Some(text!("its name may hold only small letters, {}", others));
    }

    // A part of a rendered name may be empty or made up, in place of what only the deploy knows.
    let is_too_long = name.len() > named.longest;
    let has_loose_end = name.starts_with(['-', '.']) || name.ends_with(['-', '.']);
    if !(is_too_long || has_loose_end) || !subject.is_typed_out(name, named.node.span) {
        return None;
    }
    Some(match is_too_long {
        true => text!("its name may have at most {} characters", named.longest),
        false => "its name must start and end with a letter or a digit".into(),
    })
}

/// A kustomization may rename what it takes in, and ignores the name in a patch. Its result is checked instead.
fn is_for_kustomize(subject: &Subject<'_>) -> bool {
    let document = subject.store.document(subject.object.node.span.file);
    let Some(path) = document.source.path() else { return false };
    paths::folder_of(path)
        .ancestors()
        .take(3)
        .any(|folder| kustomize::kustomization_in(subject.store, folder).is_some())
}
