//! The Services of a cluster and the probes of a container, for the rules about addresses.

use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use crate::input::{ExpectedPort, Neighbour, Network};
use crate::tree::Node;

const PROBES: [&str; 3] = ["startupProbe", "readinessProbe", "livenessProbe"];
const PROBE_ACTIONS: [&str; 3] = ["httpGet", "tcpSocket", "grpc"];

/// A cluster's Services. All its pods share one such index.
#[derive(Default)]
pub struct Services {
    neighbours: Arc<Vec<Neighbour>>,
    /// The Services that have a selector, by each of its labels and that label's value.
    by_label: HashMap<(EcoString, EcoString), Vec<Node>>,
}

impl Services {
    pub fn of<'n>(services: impl Iterator<Item = &'n Node>) -> Self {
        let mut neighbours = Vec::new();
        let mut by_label: HashMap<_, Vec<Node>> = HashMap::default();
        for service in services {
            neighbours.extend(neighbour(service));
            for label in labels(service.dig(&["spec", "selector"])) {
                by_label.entry(label).or_default().push(service.clone());
            }
        }
        Self { neighbours: Arc::new(neighbours), by_label }
    }

    /// `workload` is the whole object, and `pod` the spec of its pod.
    pub fn network_of(&self, workload: &Node, pod: &Node, container: &Node) -> Network {
        let has_sidecar = items(pod.get("containers")).len() > 1
            || items(pod.get("initContainers")).iter().any(|other| other.get("restartPolicy").is_some());
        let mut network = Network {
            neighbours: Arc::clone(&self.neighbours),
            is_in_cluster: true,
            image: container.get("image").and_then(Node::as_str).map(EcoString::from),
            shares_localhost: has_sidecar || pod.get("hostNetwork").and_then(Node::as_bool) == Some(true),
            may_mount_config: !items(container.get("volumeMounts")).is_empty(),
            ..Network::default()
        };

        for probe in PROBES.iter().filter_map(|key| container.get(key)) {
            let ports = PROBE_ACTIONS.iter().filter_map(|action| probe.dig(&[action, "port"]));
            network.expected.extend(ports.filter_map(|port| resolved(port, container, "this probe")));
        }
        for service in self.selecting(workload) {
            network.own_names.extend(service.dig(&["metadata", "name"]).and_then(Node::as_str).map(EcoString::from));
            let ports = items(service.dig(&["spec", "ports"])).iter();
            let targets = ports.filter_map(|port| port.get("targetPort").or(port.get("port")));
            network.expected.extend(targets.filter_map(|port| resolved(port, container, "this Service")));
        }
        network
    }

    fn selecting(&self, workload: &Node) -> Vec<&Node> {
        let template = workload.dig(&["spec", "template"]).unwrap_or(workload);
        let own = labels(template.dig(&["metadata", "labels"]));
        // Most Services of a chart share a label such as the release's, so only a pod's rarest ones are looked up.
        let mut lists = Vec::from_iter(own.iter().filter_map(|label| self.by_label.get(label)));
        lists.sort_by_key(|services| services.len());

        let mut found: Vec<&Node> = Vec::new();
        for service in lists.into_iter().take(2).flatten() {
            let selects = labels(service.dig(&["spec", "selector"])).iter().all(|label| own.contains(label));
            if selects && found.iter().all(|known| known.span != service.span) {
                found.push(service);
            }
        }
        found
    }
}

fn neighbour(service: &Node) -> Option<Neighbour> {
    let name = service.dig(&["metadata", "name"])?;
    let ports = items(service.dig(&["spec", "ports"])).iter();
    Some(Neighbour {
        names: vec![name.as_str()?.into()],
        span: name.span,
        image: None,
        ports: ports.filter_map(|port| port.get("port")?.value.to_text()?.parse().ok()).collect(),
        published: Vec::new(),
    })
}

/// A port may be given by the name that the container has for it.
fn resolved(port: &Node, container: &Node, by: &'static str) -> Option<ExpectedPort> {
    if let Some(expected) = ExpectedPort::at(port, by) {
        return Some(expected);
    }
    let has_name = |declared: &&Node| declared.get("name").is_some_and(|name| name.value == port.value);
    let declared = items(container.get("ports")).iter().find(has_name)?;
    ExpectedPort::at(declared.get("containerPort")?, "what uses this port's name")
}

fn labels(map: Option<&Node>) -> Vec<(EcoString, EcoString)> {
    let entries = map.map_or(&[][..], Node::entries).iter();
    entries.filter_map(|entry| Some((entry.key.name.clone(), entry.node.value.to_text()?))).collect()
}

fn items(list: Option<&Node>) -> &[Node] {
    list.map_or(&[], Node::items)
}
