//! The variables that Kubernetes injects for every Service in a pod's namespace.

use super::Pod;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, text};
use crate::input::{Environment, Variable};
use crate::tree::Key;

const SUFFIXES: [&str; 3] = ["_SERVICE_HOST", "_SERVICE_PORT", "_PORT"];

pub struct Link {
    /// Its span is the Service's name.
    pub name: Key,
    /// `SHOP_PORT`, which looks like a port setting and holds `tcp://…`.
    is_trap: bool,
}

impl Pod<'_> {
    pub(super) fn link(&self, variable: &str) -> Option<Link> {
        SUFFIXES.iter().filter(|_| self.has_links).find_map(|suffix| {
            let service = self.cluster.linked(variable.strip_suffix(suffix)?, self.namespace)?;
            Some(Link {
                name: Key::new(variable, service.node.dig(&["metadata", "name"])?.span),
                is_trap: *suffix == "_PORT",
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
            match unset.filter_map(|name| self.link(name)).next() {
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
