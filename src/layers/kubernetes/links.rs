//! The variables that Kubernetes injects for every Service in a pod's namespace.

use super::Pod;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::layers::environment::{Environment, Variable};
use crate::tree::{Key, Node};

pub struct Link {
    /// Its span is the Service's name.
    pub name: Key,
    /// `SHOP_PORT`, which looks like a port setting and holds `tcp://…`.
    is_trap: bool,
}

impl Pod<'_, '_> {
    pub(super) fn service_links(&self) -> Vec<Link> {
        let mut links = Vec::new();
        for service in self.objects.in_reach(self.namespace).filter(|object| object.kind == "Service") {
            let setting = |key| service.node.dig(&["spec", key]).and_then(Node::as_str);
            let has_address = setting("clusterIP") != Some("None") && setting("type") != Some("ExternalName");
            let Some(name) = service
                .node
                .dig(&["metadata", "name"])
                .filter(|_| has_address && service.node.dig(&["spec", "template"]).is_none())
            else {
                continue;
            };
            let prefix = service.name.to_uppercase().replace('-', "_");
            let link = |suffix: &str| Link {
                name: Key::new(format!("{prefix}_{suffix}"), name.span),
                is_trap: suffix == "PORT",
            };
            links.extend(["PORT", "SERVICE_HOST", "SERVICE_PORT"].map(link));
        }
        links
    }

    /// Links are the lowest of a container's variables.
    pub(super) fn apply_links(&mut self, links: &[Link], variables: &mut Environment, shell: &Environment) {
        let bindings = &self.gatherer.schema.bindings;
        for Link { name, is_trap } in links {
            let is_set = |name: &str| variables.get(name).or(shell.get(name)).is_some();
            // A field that reads several variables takes the first that is set.
            let would_read = |index: &usize| {
                bindings.all[*index].variables.iter().find(|own| **own == name.name || is_set(own)) == Some(&name.name)
            };
            if is_set(&name.name) || !bindings.reading(&name.name).iter().any(would_read) {
                continue;
            }
            if !is_trap {
                variables.set(Variable::provided(name));
                continue;
            }
            let finding = Finding::new(
                Code::ServiceLink,
                name.span,
                text!("this Service makes Kubernetes set `{}=tcp://…` in the pod", name),
            )
            .path(self.gatherer.path_of_variable(&name.name))
            .origin(Origin::named(OriginKind::Env, &name.name))
            .help(text!("set `enableServiceLinks: false` on the pod, or set `{}` in the container", name));
            self.gatherer.report(finding);
        }
    }
}
