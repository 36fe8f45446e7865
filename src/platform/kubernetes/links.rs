//! The variables that the platform injects: the kubelet's links to each Service in the namespace, and Knative's own.

use super::cluster::Object;
use super::pod::Pod;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::input::{Environment, Need, Variable};
use crate::schema::Opacity;
use crate::tree::{Key, Node};

/// From Knative's runtime contract. Only the container that takes the requests gets `PORT` too.
const KNATIVE_SERVICE: [&str; 3] = ["K_SERVICE", "K_REVISION", "K_CONFIGURATION"];
/// From Cloud Run's container contract. A job gets no `PORT`.
const CLOUD_RUN_JOB: [&str; 5] =
    ["CLOUD_RUN_JOB", "CLOUD_RUN_EXECUTION", "CLOUD_RUN_TASK_INDEX", "CLOUD_RUN_TASK_ATTEMPT", "CLOUD_RUN_TASK_COUNT"];

/// A variable that the platform sets.
pub struct Injected {
    /// Its span is that of the object that causes it.
    pub name: Key,
    /// It is like `SHOP_PORT`, which looks like a port's number and holds `tcp://…`.
    is_trap: bool,
}

impl Pod<'_> {
    /// Adds the injected variables that the service reads. All that the container sets itself beats them.
    pub(super) fn add_injected(&mut self, container: &Node, variables: &mut Environment) {
        let service = self.context.service;
        for binding in &service.schema.bindings.all {
            let field = &service.schema[binding.field];
            let is_required = field.rules.required.is_some();
            let is_replaced_by_code =
                field.handling.opacity == Opacity::Whole && field.handling.unknown_default.is_some();
            // A field that reads several variables takes the first that is set.
            let mut unset = binding.variables.iter().take_while(|name| !self.is_set(name, variables));
            match unset.find_map(|name| self.injected(name, container, is_required)) {
                Some(Injected { is_trap: true, .. }) if is_replaced_by_code => {}
                Some(Injected { name, is_trap: true }) => self.report_trap(&name),
                Some(Injected { name, is_trap: false }) => variables.set(Variable::provided(&name)),
                None => {}
            }
        }

        for name in service.loader.variables.looks_for {
            if !self.is_set(name, variables)
                && let Some(link) = self.link(name)
            {
                variables.set(Variable::provided(&link.name));
            }
        }

        for read in &service.reads.all {
            if read.need != Need::None
                && !self.is_set(&read.name.name, variables)
                && let Some(Injected { name, is_trap: false }) = self.injected(&read.name.name, container, true)
            {
                variables.set(Variable::provided(&name));
            }
        }
    }

    /// The link to a Service that `variable` is, if it is one.
    pub(super) fn link(&self, variable: &str) -> Option<Injected> {
        // A Service's name may hold the separator too.
        variable.match_indices('_').find_map(|(at, _)| self.link_of(variable, &variable[..at], &variable[at + 1..]))
    }

    fn link_of(&self, variable: &str, prefix: &str, suffix: &str) -> Option<Injected> {
        // Every pod is linked to the API server, whose Service is in nobody's manifests.
        let is_api_server = prefix == "KUBERNETES";
        let service = match is_api_server {
            true => self.workload,
            false if self.has_links => self.cluster.linked(prefix, self.namespace)?,
            false => return None,
        };

        let words = Vec::from_iter(suffix.split('_'));
        let is_link = match words[..] {
            ["SERVICE", "HOST" | "PORT"] | ["PORT"] => true,
            ["SERVICE", "PORT", ..] => is_api_server || has_port(service, "name", &words[2..].join("_")),
            ["PORT", number, "TCP" | "UDP"] | ["PORT", number, "TCP" | "UDP", "ADDR" | "PORT" | "PROTO"] => {
                is_api_server || has_port(service, "port", number)
            }
            _ => false,
        };
        if !is_link {
            return None;
        }
        let name = Key::new(variable, service.node.dig(&["metadata", "name"])?.span);
        Some(Injected { name, is_trap: suffix == "PORT" && !is_api_server })
    }

    /// Knative's variables count only where they are needed, so that a rule can still forbid setting them by hand.
    fn injected(&self, variable: &str, container: &Node, is_needed: bool) -> Option<Injected> {
        if let Some(link) = self.link(variable) {
            return Some(link);
        }
        if !is_needed || !self.is_set_by_knative(variable, container) {
            return None;
        }
        Some(Injected { name: Key::new(variable, self.workload.node.span.part(0..0)), is_trap: false })
    }

    fn is_set_by_knative(&self, variable: &str, container: &Node) -> bool {
        if !self.workload.is_knative() {
            return false;
        }
        if self.workload.kind == "Job" {
            return CLOUD_RUN_JOB.contains(&variable);
        }
        let takes_requests = self.workload.containers().len() == 1 || container.get("ports").is_some();
        KNATIVE_SERVICE.contains(&variable) || (variable == "PORT" && takes_requests)
    }

    fn is_set(&self, variable: &str, variables: &Environment) -> bool {
        variables.get(variable).is_some() || self.context.simulated.get(variable).is_some()
    }

    fn report_trap(&mut self, name: &Key) {
        let message = text!("this Service makes Kubernetes set `{}=tcp://…` in the pod", name);
        let finding = Finding::new(Code::ServiceLink, name.span, message)
            .path(self.context.service.path_of_variable(&name.name))
            .origin(Origin::named(OriginKind::Env, &name.name))
            .help(text!("set `enableServiceLinks: false` on the pod, or set `{}` in the container", name));
        self.notes.report(finding);
    }
}

/// Whether one of the Service's ports has `wanted` under `key`, as a variable's name would spell it.
fn has_port(service: &Object, key: &str, wanted: &str) -> bool {
    let ports = service.node.dig(&["spec", "ports"]).map_or(&[][..], Node::items);
    let mut values = ports.iter().filter_map(|port| port.get(key)?.value.to_text());
    values.any(|value| value.to_uppercase().replace("-", "_") == wanted)
}
