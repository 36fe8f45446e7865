//! The variables, arguments and config files that Kubernetes gives one container.
//!
//! `manifests` reads the files that a target lists, and `render` adds those that `helm` or `kustomize` make. `cluster`
//! indexes their objects. A `Pod` then works out one container: `shape` checks it, `container` follows its `env` into
//! the ConfigMaps and Secrets in `data`, and `links` adds what the platform injects. `audit` and `detect` serve
//! manifests that no target names, and `review` holds the rules about whole objects and charts.

mod audit;
mod cluster;
mod container;
mod custom;
mod data;
mod detect;
mod helm;
mod kustomize;
mod links;
mod manifests;
mod network;
mod openshift;
mod origins;
mod pod;
mod references;
mod render;
mod review;
mod shape;
mod values;

use std::sync::Arc;

pub use review::written::check as review_written;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, MANIFEST, Platform, given, ignores_arguments, list};
use crate::diagnostic::{Checked, Code, phrase};
use crate::input::{Block, Finder, Listing, Notes, PROJECT};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};
use cluster::{Cluster, Object};
use container::Process;
use manifests::Manifests;
use pod::{Pod, name_in};
use render::{Output, Renders};

pub static PLATFORM: Platform = Platform {
    key: "kubernetes",
    title: "Kubernetes",
    keys: &[
        key("manifests", Listing::TAKES_CONFIG, ""),
        key("helm", Takes::Keys(&helm::KEYS), "A chart to render"),
        key("kustomize", Takes::Either(&[Takes::Text, Takes::Keys(&kustomize::KEYS)]), "A folder to build"),
        key("parameters", Takes::VARIABLES, "For the OpenShift Templates among the manifests; null is provided"),
        key("parameterFiles", Takes::NAMES, "Files or scripts that assign those parameters; a later one wins"),
        key("workload", Takes::Text, ""),
        key("container", Takes::Text, ""),
        key("configFiles", Takes::NAMES, "CONFIGMAP/KEY entries to lay over `files`"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { recognises: audit::recognises, audit: audit::audit, detect: detect::detect },
};

/// A target's `kubernetes` block.
pub struct Plan {
    span: Span,
    /// The manifests that the block lists. A target without the block has none.
    manifests: Option<Arc<Manifests>>,
    renderer: Option<Box<dyn Renders>>,
    workload: Option<Key>,
    container: Option<Key>,
    /// Each is written as `CONFIGMAP/KEY`.
    config_files: Vec<Key>,
    ignores_arguments: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let config_files = block.names("configFiles")?;
    if let Some(entry) = config_files.iter().find(|entry| !entry.name.contains('/')) {
        return PROJECT.refuse(entry.span, "expected `CONFIGMAP/KEY`").fail();
    }
    let renderer = read_renderer(block, finder)?;
    Ok(Box::new(Plan {
        span: block.span,
        manifests: Some(Manifests::listed(block, finder)?),
        workload: block.last("workload", Shape::name)?,
        container: block.last("container", Shape::name)?,
        config_files,
        renderer,
        ignores_arguments: ignores_arguments(block)?,
    }))
}

fn read_renderer(block: &Block<'_>, finder: Finder<'_>) -> Checked<Option<Box<dyn Renders>>> {
    let chart = block.inner("helm", &helm::KEYS)?;
    let overlay = block.inner("kustomize", &kustomize::KEYS)?;
    match (chart, overlay) {
        (Some(chart), Some(_)) => {
            PROJECT.refuse(chart.span, "a target is rendered by Helm or by Kustomize, not both").fail()
        }
        (Some(chart), None) => Ok(Some(Box::new(helm::Chart::read(&chart, finder)?))),
        (None, Some(overlay)) => Ok(Some(Box::new(kustomize::Overlay::read(&overlay, finder)?))),
        (None, None) => Ok(None),
    }
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        if let Some(documents) = context.manifests {
            return self.read_manifests(context, &Manifests::given(context.store, documents));
        }
        let Some(listed) = &self.manifests else { return Deployment::default() };
        let Some(renderer) = &self.renderer else { return self.read_manifests(context, listed) };

        let Output { manifests, taint, is_approximate } = render::add_to(listed, renderer.as_ref(), context);
        let mut deployment = self.read_manifests(context, &manifests);
        if is_approximate {
            // The chart that is left out may well make what seems to be missing.
            deployment.notes.findings.retain(|finding| finding.code != Code::MissingReference || finding.blocks);
        }
        taint.hide(&mut deployment.notes.secrets);
        taint.hide_names(&mut deployment.notes.findings);
        for file in &deployment.config_files {
            taint.hide_in(context.store, file, &mut deployment.notes.secrets);
        }
        deployment
    }

    fn runs_a_program(&self) -> bool {
        self.renderer.is_some()
    }

    fn takes_manifests(&self) -> bool {
        true
    }
}

impl Plan {
    /// For a target without the block, when `--manifests` gives it some.
    pub fn at(span: Span) -> Self {
        Self {
            span,
            manifests: None,
            workload: None,
            container: None,
            config_files: Vec::new(),
            renderer: None,
            ignores_arguments: false,
        }
    }

    fn read_manifests(&self, context: &Context<'_>, manifests: &Manifests) -> Deployment {
        let mut notes = manifests.notes();
        if notes.is_blocked() {
            return Deployment { notes, ..Deployment::default() };
        }
        let deployment = self.read_pod(context, manifests, &mut notes);
        Deployment::or_blocked(deployment, notes)
    }

    fn read_pod(&self, context: &Context<'_>, manifests: &Manifests, notes: &mut Notes) -> Checked<Deployment> {
        let cluster = self.cluster(manifests, notes)?;
        let workload = self.workload(cluster)?;
        let containers = containers_of(workload)?;
        let container = self.container(&containers)?;

        if workload.is_custom {
            notes.unseen.push(phrase(format_args!("the operator that runs this {}", workload.kind)));
        }

        notes.network.absorb(cluster.services().network_of(&workload.node, workload.pod_spec()?, container));

        let mut pod = Pod::new(context, notes, cluster, workload)?;
        pod.check(&Vec::from_iter(containers.iter().map(|each| each.node)), container)?;
        let Process { mut variables, start } = pod.container(container)?;
        pod.add_injected(container, &mut variables);

        let mut config_files = Vec::new();
        for entry in &self.config_files {
            config_files.extend(pod.config_file(entry)?);
        }
        Ok(Deployment {
            variables: variables.into_variables(),
            start,
            ignores_arguments: self.ignores_arguments,
            config_files,
            ..Deployment::default()
        })
    }

    fn cluster<'m>(&self, manifests: &'m Manifests, notes: &mut Notes) -> Checked<&'m Cluster> {
        if manifests.is_empty {
            let help =
                "list them under `manifests`, name a `helm` chart or a `kustomize` folder, or pass `--manifests`";
            return PROJECT.refuse(self.span, "this target has no manifests").help(help).fail();
        }
        match &manifests.cluster {
            Ok(cluster) => Ok(cluster),
            Err(fault) => {
                // What is no object may be anything, a secret too.
                notes.secrets.veiled.push(fault.at.span);
                Err(fault.clone())
            }
        }
    }

    fn workload<'c>(&self, cluster: &'c Cluster) -> Checked<&'c Object> {
        if let Some(wanted) = &self.workload {
            let mut matching = cluster.workloads_called(&wanted.name);
            if matching.is_empty() && self.renderer.is_some() {
                // A release's name or a `namePrefix` may have been put around the name.
                matching = cluster.workloads_around(&wanted.name);
            }
            if let [only] = matching[..] {
                return Ok(only);
            }
        }
        let mut workloads = cluster.workloads();
        // Beside a pod, a custom resource is most likely its database or the like, and is chosen only by its name.
        if self.workload.is_none() && workloads.iter().any(|workload| !workload.is_custom) {
            workloads.retain(|workload| !workload.is_custom);
        }
        choose("workload", self.workload.as_ref(), self.span, &workloads, |object| object.names()).copied()
    }

    /// An init container is chosen only by its name.
    fn container<'c>(&self, containers: &[Container<'c>]) -> Checked<&'c Node> {
        let wanted = self.container.as_ref();
        let choices = Vec::from_iter(containers.iter().filter(|container| wanted.is_some() || !container.is_init));
        Ok(choose("container", wanted, self.span, &choices, |container| vec![container.name.name.to_string()])?.node)
    }
}

struct Container<'a> {
    node: &'a Node,
    name: Key,
    is_init: bool,
}

fn containers_of(workload: &Object) -> Checked<Vec<Container<'_>>> {
    let spec = workload.pod_spec()?;
    let own = MANIFEST.list(MANIFEST.needed(spec, "containers")?)?;
    let init = list(spec, "initContainers")?;

    let mut containers = Vec::new();
    for (index, node) in own.iter().chain(init).enumerate() {
        MANIFEST.map(node)?;
        // Knative names a container that has no name.
        let is_nameless = workload.is_knative() && given(node, "name").is_none();
        let name = if is_nameless { Key::new("user-container", node.span) } else { name_in(node, "name")? };
        containers.push(Container { node, name, is_init: index >= own.len() });
    }
    Ok(containers)
}
