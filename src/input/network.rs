//! What a deployment says of a container's surroundings: who runs beside it, and on which ports it is expected.
//!
//! Platforms fill this in, and the rules in `across` hold the service's addresses against it.

use std::sync::Arc;

use ecow::EcoString;

use crate::source::Span;
use crate::tree::Node;

#[derive(Clone, Default)]
pub struct Network {
    /// The deployment's containers, this one too. All their targets share the list.
    pub neighbours: Arc<Vec<Neighbour>>,
    pub is_in_cluster: bool,
    /// The container's image, as the deployment names it.
    pub image: Option<EcoString>,
    /// The names under which this container is among them.
    pub own_names: Vec<EcoString>,
    /// Its `localhost` has other programs: it has a sidecar, or uses the network of its host or another container.
    pub shares_localhost: bool,
    /// A file that is mounted into it may take the place of the service's own config files.
    pub may_mount_config: bool,
    /// The ports to which probes and requests are sent.
    pub expected: Vec<ExpectedPort>,
    /// The ports that its image says it listens on.
    pub exposed: Vec<ExpectedPort>,
    /// The image that its Dockerfile starts from.
    pub base_image: Option<Node>,
}

/// A Compose service, or a Service of Kubernetes.
pub struct Neighbour {
    /// The host names that reach it, the usual one first.
    pub names: Vec<EcoString>,
    pub span: Span,
    pub image: Option<EcoString>,
    /// The ports on which other containers reach it.
    pub ports: Vec<u16>,
    /// The ports on which its host reaches it.
    pub published: Vec<u16>,
}

#[derive(Clone, Copy)]
pub struct ExpectedPort {
    pub number: u16,
    pub span: Span,
    /// What expects it, such as "this probe".
    pub by: &'static str,
}

impl ExpectedPort {
    /// Gives nothing unless `node` is a port's number, with or without a protocol such as `/tcp`.
    pub fn at(node: &Node, by: &'static str) -> Option<Self> {
        let text = node.value.to_text()?;
        let number = text.split('/').next()?.parse().ok()?;
        Some(Self { number, span: node.span, by })
    }
}

impl Network {
    /// Takes in what another of the target's platforms says. Only one of them runs the container.
    pub fn absorb(&mut self, other: Self) {
        if !other.neighbours.is_empty() {
            self.neighbours = other.neighbours;
        }
        self.is_in_cluster |= other.is_in_cluster;
        self.image = self.image.take().or(other.image);
        self.own_names.extend(other.own_names);
        self.shares_localhost |= other.shares_localhost;
        self.may_mount_config |= other.may_mount_config;
        self.expected.extend(other.expected);
        self.exposed.extend(other.exposed);
        self.base_image = self.base_image.take().or(other.base_image);
    }

    /// The neighbours apart from the container itself.
    pub fn others(&self) -> impl Iterator<Item = &Neighbour> {
        self.neighbours.iter().filter(|neighbour| !self.own_names.contains(&neighbour.names[0]))
    }
}
