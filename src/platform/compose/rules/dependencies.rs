//! A service that depends on one which is not there, or on itself in a circle, and one with nothing to run.

use foldhash::HashMap;

use super::model::{Fault, Model, last, literal, name_before_colon, names_under};
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::platform::compose::service::Service;
use crate::platform::{MANIFEST, slips};
use crate::tree::Key;

/// With `service:NAME`, these share a namespace of that service.
const NAMESPACES: [&str; 3] = ["network_mode", "ipc", "pid"];

pub fn check(model: &Model<'_>, faults: &mut Vec<Fault>) {
    let names = suggest::Names::new(model.services.iter().map(|(name, _)| *name));
    let positions: HashMap<&str, usize> = names.iter().zip(0..).collect();

    let mut edges = Vec::new();
    for (own, service) in &model.services {
        let mut known = Vec::new();
        for name in needed_by(service) {
            match positions.get(name.name.as_str()) {
                Some(&position) => known.push((position, name)),
                None => faults.push(Fault::of_service(service, absent(own, &name, &names)).lacking("services", &name)),
            }
        }
        edges.push(if service.values.contains_key("profiles") { Vec::new() } else { known });
    }
    faults.extend(circle(&edges).map(Fault::new));
    check_images(model, faults);
}

fn needed_by(service: &Service) -> Vec<Key> {
    let mut names = Vec::from_iter(["depends_on", "links"].into_iter().flat_map(|key| names_under(service, key)));
    let sharing = service.written("volumes_from").into_iter().flat_map(|(written, _)| written.items());
    names.extend(sharing.filter_map(name_before_colon).filter(|name| name.name != "container"));
    for node in NAMESPACES.into_iter().filter_map(|key| last(service, &[key])) {
        names
            .extend(literal(node).and_then(|text| text.strip_prefix("service:")).map(|name| Key::new(name, node.span)));
    }
    names
}

fn absent(own: &str, name: &Key, names: &suggest::Names<'_>) -> Finding {
    match names.near_miss(&name.name).filter(|meant| slips::is_slip(&name.name, meant)) {
        Some(meant) => Finding::new(Code::MissingReference, name.span, text!("there is no service `{}`", name))
            .help(suggest::did_you_mean(meant)),
        None => MANIFEST
            .refuse(name.span, text!("`{}` depends on `{}`, which is no service of the project", phrase(own), name))
            .help("add that service, or take it out here"),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    NotYet,
    Open,
    Done,
}

/// The first dependency that closes a circle. `edges` has, for each service, the positions of those that it needs.
fn circle(edges: &[Vec<(usize, Key)>]) -> Option<Finding> {
    let mut visits = vec![Visit::NotYet; edges.len()];
    for start in 0..edges.len() {
        let mut way = vec![(start, edges[start].iter())];
        while let Some((current, remaining)) = way.last_mut() {
            visits[*current] = Visit::Open;
            let Some((next, name)) = remaining.next() else {
                visits[*current] = Visit::Done;
                way.pop();
                continue;
            };
            match visits[*next] {
                Visit::NotYet => way.push((*next, edges[*next].iter())),
                Visit::Done => {}
                Visit::Open => {
                    let message = text!("`{}` depends on this service in turn, so neither can start", name);
                    return Some(MANIFEST.refuse(name.span, message).help("take out one of the dependencies"));
                }
            }
        }
    }
    None
}

/// Where no service has an image, the files are only a part of a project.
fn check_images(model: &Model<'_>, faults: &mut Vec<Fault>) {
    if !model.services.iter().any(|(_, service)| has_image(service)) {
        return;
    }
    for (name, service) in model.services.iter().filter(|(_, service)| !has_image(service)) {
        let Some((file, entry)) = model.project.definitions(name).last() else { continue };
        if file.document.tag_of(&entry.node) == Some("reset") {
            continue;
        }
        let finding = MANIFEST.refuse(entry.key.span, text!("`{}` has neither an `image` nor a `build`", &entry.key));
        let finding = finding.help("give it one, or the name of the service that it is meant to add to");
        faults.push(Fault::of_service(service, finding).lacking("services", &entry.key));
    }
}

fn has_image(service: &Service) -> bool {
    ["image", "build", "provider"].into_iter().any(|key| last(service, &[key]).is_some())
}
