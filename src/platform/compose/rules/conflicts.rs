//! Keys that can't stand together, and declarations that lack the one that they need.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::model::{Fault, Model, last, literal, names_under};
use crate::diagnostic::{Finding, phrase, text};
use crate::platform::MANIFEST;
use crate::platform::compose::service::Service;
use crate::tree::{Entry, Key, Node};

/// The sections whose entries need a source, with the keys that give one.
const SOURCES: [(&str, &[&str]); 2] =
    [("secrets", &["file", "environment"]), ("configs", &["file", "environment", "content"])];

pub fn check(model: &Model<'_>, faults: &mut Vec<Fault>) {
    let mut containers = HashMap::default();
    for (_, service) in &model.services {
        let findings =
            [networks(service), dockerfiles(service), replicas(service), container(service, &mut containers)];
        faults.extend(findings.into_iter().flatten().map(|finding| Fault::of_service(service, finding)));
    }
    for (section, keys) in SOURCES {
        check_sources(model, section, keys, faults);
    }
}

fn networks(service: &Service) -> Option<Finding> {
    let mode = last(service, &["network_mode"]).filter(|mode| literal(mode).is_some_and(|text| !text.is_empty()))?;
    let network = names_under(service, "networks").pop()?;
    let finding = MANIFEST.refuse(mode.span, "a service can't have both `network_mode` and `networks`");
    Some(finding.related(network.span, "it joins this network").help("keep one of them"))
}

fn dockerfiles(service: &Service) -> Option<Finding> {
    let file = last(service, &["build", "dockerfile"])?;
    last(service, &["build", "dockerfile_inline"])?;
    let finding = MANIFEST.refuse(file.span, "a build can't have both `dockerfile` and `dockerfile_inline`");
    Some(finding.help("keep one of them"))
}

fn replicas(service: &Service) -> Option<Finding> {
    let name = last(service, &["container_name"]).filter(|name| literal(name).is_some())?;
    let count = last(service, &["scale"]).or(last(service, &["deploy", "replicas"]))?;
    if count.as_number()?.as_f64() <= 1.0 {
        return None;
    }
    let finding = MANIFEST.refuse(name.span, "a service with several replicas can't have a `container_name`");
    Some(finding.related(count.span, "it has this many").help("take the name out"))
}

/// Services under different profiles may never run together.
fn container<'s>(service: &'s Service, taken: &mut HashMap<&'s str, &'s Node>) -> Option<Finding> {
    if service.values.contains_key("profiles") {
        return None;
    }
    let name = last(service, &["container_name"])?;
    let earlier = taken.insert(literal(name)?, name)?;
    let finding = MANIFEST.refuse(name.span, "two services have this `container_name`");
    Some(finding.related(earlier.span, "the other has it here").help("give each its own"))
}

fn check_sources(model: &Model<'_>, section: &'static str, keys: &[&str], faults: &mut Vec<Fault>) {
    let mut declared: IndexMap<&str, (&Key, bool)> = IndexMap::new();
    for file in model.project.files() {
        for Entry { key, node } in file.root.get(section).map_or(&[][..], Node::entries) {
            let mut ways = keys.iter().chain(&["external", "driver"]);
            let has_source = node.as_map().is_none() || ways.any(|way| node.get(way).is_some());
            declared.entry(&key.name).or_insert((key, false)).1 |= has_source;
        }
    }

    for (key, _) in declared.into_values().filter(|(_, has_source)| !has_source) {
        let finding = MANIFEST.refuse(key.span, text!("nothing says where `{}` comes from", key));
        let help = text!("give it `{}` or `external`", phrase(keys.join("`, `")));
        faults.push(Fault::new(finding.help(help)).lacking(section, key));
    }
}
