//! The variables that Kubernetes injects for every Service in a pod's namespace.

use super::pod::Pod;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::input::{Environment, Variable};
use crate::tree::{Key, Node};

const KNATIVE: [&str; 4] = ["PORT", "K_SERVICE", "K_REVISION", "K_CONFIGURATION"];

pub struct Link {
    /// Its span is the Service's name.
    pub name: Key,
    /// `SHOP_PORT`, which looks like a port setting and holds `tcp://…`.
    is_trap: bool,
}

impl Pod<'_> {
    pub(super) fn link(&self, variable: &str) -> Option<Link> {
        let mut splits = variable.match_indices('_').map(|(at, _)| (&variable[..at], &variable[at + 1..]));
        splits.find_map(|(prefix, rest)| {
            let is_always_there = prefix == "KUBERNETES";
            let service = if is_always_there {
                self.workload
            } else {
                self.cluster.linked(prefix, self.namespace).filter(|_| self.has_links)?
            };
            let ports = service.node.dig(&["spec", "ports"]).map_or(&[][..], Node::items);
            let has_port = |key, wanted: &str| {
                let spelt = |port: &Node| Some(port.get(key)?.value.to_text()?.to_uppercase().replace("-", "_"));
                is_always_there || ports.iter().filter_map(spelt).any(|own| own == wanted)
            };
            let is_link = match (rest.strip_prefix("SERVICE_PORT_"), Vec::from_iter(rest.split('_')).as_slice()) {
                (Some(name), _) => has_port("name", name),
                (_, ["SERVICE", "HOST" | "PORT"] | ["PORT"]) => true,
                (_, ["PORT", number, "TCP" | "UDP"] | ["PORT", number, "TCP" | "UDP", "ADDR" | "PORT" | "PROTO"]) => {
                    has_port("port", number)
                }
                _ => false,
            };
            is_link.then_some(Link {
                name: Key::new(variable, service.node.dig(&["metadata", "name"])?.span),
                is_trap: rest == "PORT" && !is_always_there,
            })
        })
    }

    /// Links are the lowest of a container's variables.
    pub(super) fn apply_links(&mut self, variables: &mut Environment) {
        let service = self.context.service;
        for binding in &service.schema.bindings.all {
            // A field that reads several variables takes the first that is set.
            let unset = binding
                .variables
                .iter()
                .take_while(|name| variables.get(name).or(self.context.simulated.get(name)).is_none());
            let is_needed = self.workload.is_knative() && service.schema[binding.field].rules.required.is_some();
            let knatives = |name: &str| {
                (is_needed && KNATIVE.contains(&name))
                    .then(|| Link { name: Key::new(name, self.workload.node.span.part(0..0)), is_trap: false })
            };
            match unset.filter_map(|name| self.link(name).or_else(|| knatives(name))).next() {
                None => {}
                Some(Link { name, is_trap: false }) => variables.set(Variable::provided(&name)),
                Some(Link { name, is_trap: true }) => {
                    let message = text!("this Service makes Kubernetes set `{}=tcp://…` in the pod", &name);
                    let help = text!("set `enableServiceLinks: false` on the pod, or set `{}` in the container", &name);
                    let finding =
                        Finding::new(Code::ServiceLink, name.span, message).path(service.path_of_variable(&name.name));
                    self.notes.report(finding.origin(Origin::named(OriginKind::Env, &name.name)).help(help));
                }
            }
        }
    }
}
