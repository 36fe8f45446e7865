//! The variables, arguments and config files that Kubernetes gives one container.

mod audit;
mod cluster;
mod container;
mod data;
mod detect;
mod helm;
mod kustomize;
mod links;
mod manifests;
mod origins;
mod pod;
mod render;
mod shape;

use std::sync::Arc;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, MANIFEST, Platform, given, has_foreign_words, list};
use crate::diagnostic::Checked;
use crate::input::{Block, Finder, Listing, Notes, PROJECT};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};
use cluster::{Cluster, Object};
use manifests::Manifests;
use pod::Pod;
use render::Renders;

pub static PLATFORM: Platform = Platform {
    key: "kubernetes",
    title: "Kubernetes",
    keys: &[
        key("manifests", Listing::TAKES_CONFIG, ""),
        key("helm", Takes::Keys(&helm::KEYS), "A chart to render"),
        key("kustomize", Takes::Text, "A folder to build"),
        key("workload", Takes::Text, ""),
        key("container", Takes::Text, ""),
        key("configFiles", Takes::NAMES, "CONFIGMAP/KEY entries to lay over `files`"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { recognises: audit::recognises, audit: audit::audit, detect: detect::detect },
};

pub struct Plan {
    span: Span,
    manifests: Option<Arc<Manifests>>,
    renderer: Option<Box<dyn Renders>>,
    workload: Option<Key>,
    container: Option<Key>,
    /// Each `CONFIGMAP/KEY`.
    config_files: Vec<Key>,
    has_foreign_words: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let config_files = block.names("configFiles")?;
    if let Some(entry) = config_files.iter().find(|entry| !entry.name.contains('/')) {
        return PROJECT.refuse(entry.span, "expected `CONFIGMAP/KEY`").fail();
    }
    let renderer: Option<Box<dyn Renders>> =
        match (block.inner("helm", &helm::KEYS)?, block.last("kustomize", |_, node| finder.one(node))?) {
            (Some(helm), Some(_)) => {
                return PROJECT.refuse(helm.span, "a target is rendered by Helm or by Kustomize, not both").fail();
            }
            (Some(helm), None) => Some(Box::new(helm::Chart::read(&helm, finder)?)),
            (None, folder) => folder.map(|folder| Box::new(kustomize::Overlay(folder)) as _),
        };
    Ok(Box::new(Plan {
        span: block.span,
        manifests: Some(Manifests::listed(block, finder)?),
        workload: block.last("workload", Shape::name)?,
        container: block.last("container", Shape::name)?,
        config_files,
        renderer,
        has_foreign_words: has_foreign_words(block)?,
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let given = context.manifests.map(|documents| Manifests::given(context.store, documents));
        let rendered = || Some(render::manifests(context, self.renderer.as_deref()?, self.manifests.as_deref()?));
        let Some(manifests) = &given.or_else(rendered).or(self.manifests.clone()) else { return Deployment::default() };
        let mut notes = manifests.notes();
        let read =
            if notes.is_blocked() { Ok(Deployment::default()) } else { self.read_pod(context, manifests, &mut notes) };
        Deployment::or_blocked(read, notes)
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
            has_foreign_words: false,
        }
    }

    fn read_pod(&self, context: &Context<'_>, manifests: &Manifests, notes: &mut Notes) -> Checked<Deployment> {
        if manifests.is_empty {
            let finding = PROJECT.refuse(self.span, "this target has no manifests");
            return finding
                .help("list them under `manifests`, name a `helm` chart or a `kustomize` folder, or pass `--manifests`")
                .fail();
        }
        let cluster = manifests
            .cluster
            .as_ref()
            .map_err(Box::clone)
            .inspect_err(|fault| notes.secrets.veiled.push(fault.at.span))?;
        let workload = self.workload(cluster)?;
        let spec = workload.pod_spec()?;
        let (own, init) = (MANIFEST.list(MANIFEST.needed(spec, "containers")?)?, list(spec, "initContainers")?);
        // Knative names a container that has no name.
        let name_of = |container| match MANIFEST.map(container).map(|_| given(container, "name"))? {
            None if workload.is_knative() => Ok(Key::new("user-container", container.span)),
            _ => MANIFEST.name(MANIFEST.needed(container, "name")?),
        };
        let all = own
            .iter()
            .chain(init)
            .map(|container| Ok((container, name_of(container)?)))
            .collect::<Checked<Vec<(&Node, Key)>>>()?;
        let choices = if self.container.is_some() { &all } else { &all[..own.len()] };
        let (container, _) =
            choose("container", self.container.as_ref(), self.span, choices, |(_, name)| vec![name.name.to_string()])?;

        let mut pod = Pod::new(context, notes, cluster, workload)?;
        pod.check(&Vec::from_iter(all.iter().map(|(each, _)| *each)), container)?;
        let (mut variables, start) = pod.container(container)?;
        pod.apply_links(&mut variables);
        let config_files =
            self.config_files.iter().filter_map(|entry| pod.config_file(entry).transpose()).collect::<Checked<_>>()?;
        Ok(Deployment {
            variables: variables.into_variables(),
            start,
            has_foreign_words: self.has_foreign_words,
            config_files,
            ..Deployment::default()
        })
    }

    fn workload<'c>(&self, cluster: &'c Cluster) -> Checked<&'c Object> {
        match self.workload.as_ref().map(|name| cluster.workloads_called(&name.name)).as_deref() {
            Some(&[only]) => Ok(only),
            // A release's name or a `namePrefix` has been put around it.
            Some([])
                if self.renderer.is_some()
                    && let Some(wanted) = &self.workload
                    && let [only] = cluster.workloads_around(&wanted.name)[..] =>
            {
                Ok(only)
            }
            _ => choose("workload", self.workload.as_ref(), self.span, &cluster.workloads(), |object| object.names())
                .copied(),
        }
    }
}
