//! The variables, arguments and config files that Kubernetes gives one container.

mod cluster;
mod container;
mod data;
mod detect;
mod links;
mod manifests;

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use super::choice::choose;
use super::{Context, Deployment, Deploys, MANIFEST, Platform};
use crate::diagnostic::{Checked, text};
use crate::input::{Block, Finder, Listing, Notes, PROJECT};
use crate::parse::{Document, older_meaning};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node, Value};
use cluster::{Cluster, Object};
use manifests::Manifests;

pub static PLATFORM: Platform = Platform {
    key: "kubernetes",
    title: "Kubernetes",
    keys: &[
        key("manifests", Listing::TAKES_CONFIG, ""),
        key("workload", Takes::Text, ""),
        key("container", Takes::Text, ""),
        key("configFiles", Takes::NAMES, "CONFIGMAP/KEY entries to lay over `files`"),
        key("args", Takes::Flag, "Whether the container's command is the service's arguments"),
    ],
    plan,
    detect: detect::detect,
};

pub struct Plan {
    span: Span,
    manifests: Option<Arc<Manifests>>,
    workload: Option<Key>,
    container: Option<Key>,
    /// Each `CONFIGMAP/KEY`.
    config_files: Vec<Key>,
    args: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let config_files = block.names("configFiles")?;
    if let Some(entry) = config_files.iter().find(|entry| !entry.name.contains('/')) {
        return PROJECT.refuse(entry.span, "expected `CONFIGMAP/KEY`").fail();
    }
    Ok(Box::new(Plan {
        span: block.span,
        manifests: Some(Manifests::listed(block, finder)?),
        workload: block.last("workload", Shape::name)?,
        container: block.last("container", Shape::name)?,
        config_files,
        args: block.last("args", Shape::flag)?.unwrap_or(true),
    }))
}

impl Deploys for Plan {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let given = context.manifests.map(|documents| Manifests::given(context.store, documents));
        let Some(manifests) = given.as_ref().or(self.manifests.as_ref()) else { return Deployment::default() };
        let mut notes = manifests.notes();
        let read =
            if notes.is_blocked() { Ok(Deployment::default()) } else { self.read_pod(context, manifests, &mut notes) };
        Deployment::or_blocked(read, notes)
    }

    fn takes_manifests(&self) -> bool {
        true
    }
}

impl Plan {
    /// For a target without the block, when `--manifests` gives it some.
    pub fn at(span: Span) -> Self {
        Self { span, manifests: None, workload: None, container: None, config_files: Vec::new(), args: true }
    }

    fn read_pod(&self, context: &Context<'_>, manifests: &Manifests, notes: &mut Notes) -> Checked<Deployment> {
        if manifests.is_empty {
            let finding = PROJECT.refuse(self.span, "this target has no manifests");
            return finding.help("list them under `manifests`, or pass `--manifests`").fail();
        }
        let cluster = manifests
            .cluster
            .as_ref()
            .map_err(Box::clone)
            .inspect_err(|fault| notes.secrets.veiled.push(fault.at.span))?;
        let workload = self.workload(cluster)?;
        let spec = workload.pod_spec()?;
        let (own, init) = (MANIFEST.list(MANIFEST.needed(spec, "containers")?)?, list(spec, "initContainers")?);
        let named = |container| {
            MANIFEST.map(container).and_then(|_| Ok((container, MANIFEST.name(MANIFEST.needed(container, "name")?)?)))
        };
        let all = own.iter().chain(init).map(named).collect::<Checked<Vec<(&Node, Key)>>>()?;
        let choices = if self.container.is_some() { &all } else { &all[..own.len()] };
        let (container, _) =
            choose("container", self.container.as_ref(), self.span, choices, |(_, name)| vec![name.name.to_string()])?;
        let has_links = spec.get("enableServiceLinks").and_then(Node::as_bool) != Some(false);
        let mut pod = Pod {
            context,
            notes,
            cluster,
            namespace: workload.namespace.as_deref(),
            has_links,
            holders: HashMap::default(),
        };
        // The API server refuses the whole pod for a fault in any of its containers.
        all.iter().try_for_each(|(each, _)| pod.check_shape(each, std::ptr::eq(*each, *container)))?;
        let (mut variables, arguments) = pod.container(container)?;
        pod.apply_links(&mut variables);
        Ok(Deployment {
            variables: variables.into_variables(),
            arguments: if self.args && context.service.takes_arguments() { arguments } else { Vec::new() },
            config_files: self
                .config_files
                .iter()
                .filter_map(|entry| pod.config_file(entry).transpose())
                .collect::<Checked<_>>()?,
            notes: Notes::default(),
        })
    }

    fn workload<'c>(&self, cluster: &'c Cluster) -> Checked<&'c Object> {
        match self.workload.as_ref().map(|name| cluster.workloads_called(&name.name)).as_deref() {
            Some(&[only]) => Ok(only),
            _ => choose("workload", self.workload.as_ref(), self.span, &cluster.workloads(), |object| object.names())
                .copied(),
        }
    }
}

/// One pod among its manifests.
struct Pod<'a> {
    context: &'a Context<'a>,
    notes: &'a mut Notes,
    cluster: &'a Cluster,
    namespace: Option<&'a str>,
    has_links: bool,
    /// The ConfigMaps and Secrets that have been read.
    holders: HashMap<(data::Kind, EcoString), Option<Rc<data::Holder<'a>>>>,
}

impl Pod<'_> {
    /// A value that the API server wants as a string, reported if it would be read as something else.
    fn string(&mut self, node: &Node, variable: Option<&Key>) -> Node {
        let read_as =
            if node.as_str().is_some() || node.is_null() { older_meaning(node) } else { Some(node.value.described()) };
        if let Some(read_as) = read_as {
            let read_as = if matches!(read_as, "true" | "false") { "a bool" } else { read_as };
            let finding = MANIFEST
                .refuse(node.span, text!("Kubernetes needs a string here, and reads this as {}", read_as))
                .help("put it in quotes");
            let path = variable.map(|name| self.context.service.path_of_variable(&name.name)).unwrap_or_default();
            // What no field of this service reads may be someone's secret.
            if variable.is_none_or(|name| !self.context.service.reads_variable(&name.name)) || node.is_container() {
                self.notes.secrets.veil(node);
            }
            self.notes.report(finding.path(path));
        }
        match node.value {
            Value::Null => Node::text("", node.span),
            Value::Array(_) | Value::Map(_) => Node::provided(node.span),
            _ => self.context.store.as_text(node),
        }
    }

    fn config_file(&mut self, entry: &Key) -> Checked<Option<Arc<Document>>> {
        let (name, key) = entry.name.split_once('/').unwrap_or_default();
        let holder = self.holder(data::Kind::ConfigMap, name)?;
        let (name, key) = (Key::new(name, entry.span), Key::new(key, entry.span));
        let Some(holder) = holder else { return self.missing_object(data::Kind::ConfigMap, &name).fail() };
        let written = holder.written(&key.name).ok_or_else(|| holder.missing_key(&name, &key))?;
        let role = self.context.service.loader.files.role;
        let document =
            self.context.store.embedded(written, role.dialect().format_of(Path::new(key.name.as_str())), role);
        self.notes.hear(&document, None);
        Ok((!document.broken).then_some(document))
    }
}

/// The items under `key`. Templates often leave a list null.
fn list<'n>(node: &'n Node, key: &str) -> Checked<&'n [Node]> {
    node.get(key).filter(|list| !list.is_null()).map_or(Ok(&[]), |list| MANIFEST.list(list))
}
