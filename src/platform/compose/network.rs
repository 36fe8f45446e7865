//! The names and ports of a project's services, for the rules about addresses.

use std::path::Path;
use std::sync::Arc;

use ecow::EcoString;

use super::project::{File, Project};
use crate::input::{ExpectedPort, Neighbour, Network, Notes};
use crate::parse::Format;
use crate::source::Span;
use crate::tree::Node;

/// One entry under `ports`.
struct Mapping {
    published: Option<u16>,
    target: u16,
    span: Span,
}

pub fn neighbours(project: &Project) -> Vec<Neighbour> {
    project.service_names().into_iter().filter_map(|name| neighbour(project, name)).collect()
}

/// `neighbours` are those of the whole project.
pub fn of_service(project: &Project, name: &str, neighbours: Arc<Vec<Neighbour>>) -> Network {
    let mut network = Network { neighbours, own_names: vec![name.into()], ..Network::default() };
    for (file, entry) in project.definitions(name) {
        network.image = entry.node.get("image").and_then(|image| text_of(file, image)).or(network.image);
        let mode = entry.node.get("network_mode").and_then(|mode| text_of(file, mode));
        network.shares_localhost |= mode.is_some_and(|mode| mode != "bridge");
        network.may_mount_config |= may_mount_config(&entry.node);

        for Mapping { target, span, .. } in mappings(file, &entry.node) {
            network.expected.push(ExpectedPort { number: target, span, by: "this mapping" });
        }
        let test = entry.node.dig(&["healthcheck", "test"]).map_or(&[][..], Node::one_or_many);
        network.expected.extend(test.iter().filter_map(|word| probed_port(file, word)));
    }
    network
}

fn neighbour(project: &Project, name: &str) -> Option<Neighbour> {
    let span = project.definitions(name).next()?.1.key.span;
    let mut neighbour =
        Neighbour { names: vec![name.into()], span, image: None, ports: Vec::new(), published: Vec::new() };

    for (file, entry) in project.definitions(name) {
        let service = &entry.node;
        let networks = service.get("networks").map_or(&[][..], Node::entries);
        let aliases = networks.iter().filter_map(|network| network.node.get("aliases")).flat_map(Node::items);
        let names = ["container_name", "hostname"].into_iter().filter_map(|key| service.get(key)).chain(aliases);
        neighbour.names.extend(names.filter_map(|name| text_of(file, name)));

        neighbour.image = service.get("image").and_then(|image| text_of(file, image)).or(neighbour.image);
        for mapping in mappings(file, service) {
            neighbour.ports.push(mapping.target);
            neighbour.published.extend(mapping.published);
        }
        let exposed = service.get("expose").map_or(&[][..], Node::items);
        neighbour.ports.extend(exposed.iter().filter_map(|port| port_in(&text_of(file, port)?)));
    }
    Some(neighbour)
}

fn may_mount_config(service: &Node) -> bool {
    let is_config =
        |text: &str| text.contains("config") || text.split(':').any(|path| Format::of(Path::new(path)).is_some());
    let volumes = service.get("volumes").map_or(&[][..], Node::items).iter();
    let mut sources = volumes.filter_map(|volume| volume.get("source").unwrap_or(volume).as_str());
    service.get("configs").or(service.get("secrets")).is_some() || sources.any(is_config)
}

/// A range of ports is left out.
fn mappings(file: &File, service: &Node) -> Vec<Mapping> {
    let entries = service.get("ports").map_or(&[][..], Node::items);
    entries.iter().filter_map(|entry| mapping(file, entry)).collect()
}

/// Reads `[[ADDRESS:]PUBLISHED:]TARGET[/PROTOCOL]`, or a map with those parts.
fn mapping(file: &File, entry: &Node) -> Option<Mapping> {
    if let Some(target) = entry.get("target") {
        let published = entry.get("published").and_then(|port| port_in(&text_of(file, port)?));
        return Some(Mapping { published, target: port_in(&text_of(file, target)?)?, span: target.span });
    }
    let text = text_of(file, entry)?;
    let mut parts = text.rsplit(':');
    let target = port_in(parts.next()?)?;
    Some(Mapping { published: parts.next().and_then(port_in), target, span: entry.span })
}

/// The port of a URL on `localhost` in a health check's command.
fn probed_port(file: &File, word: &Node) -> Option<ExpectedPort> {
    let text = text_of(file, word)?;
    let (_, rest) = text.split_once("localhost:").or(text.split_once("127.0.0.1:"))?;
    let digits = rest.split(|character: char| !character.is_ascii_digit()).next()?;
    Some(ExpectedPort { number: digits.parse().ok()?, span: word.span, by: "this health check" })
}

fn port_in(text: &str) -> Option<u16> {
    text.split('/').next()?.parse().ok()
}

/// The faults of its references are reported with the rest of the file's.
fn text_of(file: &File, node: &Node) -> Option<EcoString> {
    let written = node.value.to_text()?;
    if !written.contains('$') {
        return Some(written);
    }
    file.text(node, &mut Notes::default()).ok().map(EcoString::from)
}
