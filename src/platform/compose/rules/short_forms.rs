//! Ports, mounts, durations and health checks that are written in a way that Compose can't read.

use super::model::{Fault, Model, last, literal};
use crate::diagnostic::{Finding, text};
use crate::platform::MANIFEST;
use crate::platform::compose::service::Service;
use crate::tree::Node;

const DURATIONS: [&[&str]; 5] = [
    &["healthcheck", "interval"],
    &["healthcheck", "start_interval"],
    &["healthcheck", "start_period"],
    &["healthcheck", "timeout"],
    &["stop_grace_period"],
];
const UNITS: [&str; 9] = ["ns", "us", "µs", "ms", "s", "m", "h", "d", "w"];

pub fn check(model: &Model<'_>, faults: &mut Vec<Fault>) {
    for (_, service) in &model.services {
        let items = |key| service.ever_written(key).into_iter().flat_map(|(written, _)| written.items());
        faults.extend(items("ports").filter_map(port).map(Fault::new));
        faults.extend(items("volumes").filter_map(mount).map(Fault::new));
        faults.extend(DURATIONS.iter().filter_map(|path| duration(service, path)).map(Fault::new));
        faults.extend(health_test(service).map(|finding| Fault::of_service(service, finding)));
    }
}

fn port(node: &Node) -> Option<Finding> {
    let text = literal(node)?;
    let (mapping, protocol) = text.split_once('/').unwrap_or((text, "tcp"));
    let mut parts = mapping.rsplit(':');
    let is_sound = parts.next().is_some_and(is_port_or_range)
        && parts.next().is_none_or(|published| published.is_empty() || is_port_or_range(published))
        && ["", "tcp", "udp", "sctp"].contains(&protocol.to_lowercase().as_str());
    let finding = MANIFEST.refuse(node.span, "Compose can't read this as a port");
    (!is_sound).then(|| finding.help("write `[[ADDRESS:]PUBLISHED:]TARGET[/PROTOCOL]`, with numbers up to 65535"))
}

fn is_port_or_range(text: &str) -> bool {
    text.split('-').all(|number| number.parse::<u16>().is_ok())
}

fn mount(node: &Node) -> Option<Finding> {
    let parts = Vec::from_iter(literal(node)?.split(':'));
    // A single letter is a drive of Windows, whose colon parts nothing.
    let drives =
        parts[..parts.len() - 1].iter().filter(|part| part.len() == 1 && part.starts_with(char::is_alphabetic));
    let sections = parts.len() - drives.count();
    let is_sound = sections <= 3 && !parts.contains(&"");
    let finding = MANIFEST.refuse(node.span, "Compose can't read this as a mount");
    (!is_sound).then(|| finding.help("write `SOURCE:TARGET[:OPTIONS]`"))
}

fn duration(service: &Service, path: &[&'static str]) -> Option<Finding> {
    let node = last(service, path)?;
    let text = literal(node)?;
    let mut units =
        text.split(|each: char| each.is_ascii_digit() || ".+-".contains(each)).filter(|unit| !unit.is_empty());
    let is_sound = text == "0" || (text.ends_with(char::is_alphabetic) && units.all(|unit| UNITS.contains(&unit)));
    let finding = MANIFEST.refuse(node.span, text!("`{}` is no duration that Compose can read", *path.last()?));
    (!is_sound).then(|| finding.help("write a number with its unit, such as `30s` or `1m30s`"))
}

fn health_test(service: &Service) -> Option<Finding> {
    let first = last(service, &["healthcheck", "test"])?.items().first()?;
    let is_sound = ["CMD", "CMD-SHELL", "NONE"].contains(&literal(first)?);
    let finding = MANIFEST.refuse(first.span, "a health check's list must start with `CMD`, `CMD-SHELL` or `NONE`");
    (!is_sound).then(|| finding.help("put `CMD` first"))
}
