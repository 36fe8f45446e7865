//! A volume, network, secret, config or model that a service uses and the project doesn't declare.

use indexmap::IndexMap;

use super::model::{Fault, Model, name_before_colon, names_under};
use crate::diagnostic::{Text, phrase, suggest, text};
use crate::platform::compose::service::Service;
use crate::platform::{MANIFEST, slips};
use crate::tree::{Key, Node};

/// One kind of thing that is declared at the top of a file.
struct Resource {
    section: &'static str,
    noun: &'static str,
    used_by: fn(&Service) -> Vec<Key>,
}

const RESOURCES: [Resource; 5] = [
    Resource { section: "volumes", noun: "volume", used_by: volumes },
    Resource { section: "networks", noun: "network", used_by: networks },
    Resource { section: "secrets", noun: "secret", used_by: secrets },
    Resource {
        section: "configs",
        noun: "config",
        used_by: |service| sources(service.written("configs").iter().map(|(node, _)| *node)),
    },
    Resource { section: "models", noun: "model", used_by: |service| names_under(service, "models") },
];

pub fn check(model: &Model<'_>, faults: &mut Vec<Fault>) {
    for Resource { section, noun, used_by } in RESOURCES {
        let entries = model.project.files().iter().filter_map(|file| file.root.get(section)).flat_map(Node::entries);
        let declared: IndexMap<&str, &Key> = entries.map(|entry| (entry.key.name.as_str(), &entry.key)).collect();
        let names = suggest::Names::new(declared.keys().copied());

        for (service_name, service) in &model.services {
            for name in used_by(service).iter().filter(|name| !declared.contains_key(name.name.as_str())) {
                let message =
                    text!("`{}` uses the {} `{}`, which the project doesn't declare", phrase(service_name), noun, name);
                let finding = MANIFEST.refuse(name.span, message);
                let finding = match names.near_miss(&name.name).filter(|meant| slips::is_slip(&name.name, meant)) {
                    Some(meant) => {
                        finding.related(declared[meant].span, "this is declared").help(suggest::did_you_mean(meant))
                    }
                    None => finding.help(how_to_declare(section, name)),
                };
                faults.push(Fault::of_service(service, finding).lacking(section, name));
            }
        }
    }
}

fn how_to_declare(section: &'static str, name: &Key) -> Text {
    let help = text!("add `{}:` under `{}` at the top of the file", name, section);
    if section == "volumes" { help.then(", or start a folder's path with `./`") } else { help }
}

/// The named volumes. A later mount takes the place of an earlier one with the same target.
fn volumes(service: &Service) -> Vec<Key> {
    let mut by_target = IndexMap::new();
    for mount in service.written("volumes").iter().flat_map(|(written, _)| written.items()) {
        let target = match mount.as_str() {
            Some(text) => text.split(':').nth(1).or(Some(text)),
            None => mount.get("target").and_then(Node::as_str),
        };
        by_target.insert(target, volume_of(mount));
    }
    by_target.into_values().flatten().collect()
}

fn volume_of(mount: &Node) -> Option<Key> {
    let Some(text) = mount.as_str() else {
        let is_volume = mount.get("type")?.as_str() == Some("volume");
        return name_before_colon(mount.get("source").filter(|_| is_volume)?);
    };
    // One letter is a drive of Windows, and a text with no colon is only a target.
    let (source, _) = text.split_once(':')?;
    let is_name = source.len() > 1 && !source.starts_with(['.', '/', '~']);
    let is_plain = source.chars().all(|each| each.is_ascii_alphanumeric() || "._-/".contains(each));
    (is_name && is_plain).then(|| Key::new(source, mount.span))
}

fn networks(service: &Service) -> Vec<Key> {
    let mut names = names_under(service, "networks");
    names.retain(|name| name.name != "default");
    names
}

fn secrets(service: &Service) -> Vec<Key> {
    let of_build = service.values.get("build.secrets").map(|(node, _)| node);
    sources(service.written("secrets").iter().map(|(node, _)| *node).chain(of_build))
}

/// Each item is a name, or a map with one as its `source`. A later one takes the place of one with the same target.
fn sources<'n>(lists: impl Iterator<Item = &'n Node>) -> Vec<Key> {
    let mut by_target = IndexMap::new();
    for item in lists.flat_map(Node::items) {
        let source = item.get("source").unwrap_or(item);
        by_target.insert(item.get("target").unwrap_or(source).as_str(), name_before_colon(source));
    }
    by_target.into_values().flatten().collect()
}
