//! The variables, arguments and config files that Kubernetes gives one container.

mod container;
mod data;
mod links;
mod objects;

use std::path::Path;
use std::sync::Arc;

use super::choice::choose;
use super::environment::Environment;
use super::{Deployment, Gatherer};
use crate::diagnostic::{Checked, Code, Finding, text};
use crate::parse::{Document, Format, Role, older_meaning};
use crate::project::Kubernetes;
use crate::schema::shape::Shape;
use crate::tree::{Key, Node, Value};
use objects::{Object, Objects};

const SHAPE: Shape = Shape(Code::InvalidManifest);

/// One pod among its manifests.
struct Pod<'g, 'a> {
    gatherer: &'g mut Gatherer<'a>,
    objects: &'g Objects<'g>,
    namespace: Option<&'g str>,
}

impl Gatherer<'_> {
    /// `given` is from `--manifests`, and replaces the block's own.
    pub(super) fn kubernetes(
        &mut self,
        block: Option<&Kubernetes>,
        given: Option<&[Arc<Document>]>,
        shell: &Environment,
    ) -> Deployment {
        let documents: Vec<Arc<Document>> = match (given, block) {
            (None, Some(block)) => {
                self.inputs.findings.extend_from_slice(&block.faults);
                block
                    .manifests
                    .iter()
                    .filter_map(|file| self.load(file, Format::of_named(&file.path), Role::Manifest))
                    .collect()
            }
            (given, _) => {
                let given = given.unwrap_or_default();
                self.inputs.findings.extend(given.iter().flat_map(|document| document.problems_for(None)));
                self.inputs
                    .files
                    .extend(given.iter().filter_map(|document| document.source.path().map(Path::to_owned)));
                given.to_vec()
            }
        };
        let implied = documents.first().map(|first| Kubernetes::at(first.start()));
        let Some(block) = block.or(implied.as_ref()).filter(|_| !self.inputs.is_blocked()) else {
            return Deployment::default();
        };
        self.read_pod(block, &documents, shell).map_err(|fault| self.report(fault.blocking())).unwrap_or_default()
    }

    fn read_pod(
        &mut self,
        block: &Kubernetes,
        documents: &[Arc<Document>],
        shell: &Environment,
    ) -> Checked<Deployment> {
        if documents.is_empty() {
            return Finding::new(Code::InvalidProject, block.span, "this target has no manifests")
                .help("list them under `manifests`, or pass `--manifests`")
                .fail();
        }
        let objects = Objects::read(documents).inspect_err(|fault| self.inputs.secrets.veiled.push(fault.at.span))?;
        let workloads = objects.workloads();
        let workload = choose("workload", block.workload.as_ref(), block.span, &workloads, |object| object.names())?;
        let spec = workload.pod_spec()?;
        let (own, init) = (SHAPE.list(SHAPE.needed(spec, "containers")?)?, list(spec, "initContainers")?);
        let all: Vec<&Node> = own.iter().chain(init).collect();
        let named = all
            .iter()
            .map(|container| SHAPE.map(container).and_then(|_| SHAPE.name(SHAPE.needed(container, "name")?)))
            .collect::<Checked<Vec<Key>>>()?;
        let choices: Vec<(&Node, Key)> = all
            .iter()
            .copied()
            .zip(named)
            .take(if block.container.is_some() { all.len() } else { own.len() })
            .collect();
        let (container, _) = choose("container", block.container.as_ref(), block.span, &choices, |(_, name)| {
            vec![name.name.to_string()]
        })?;

        let mut pod = Pod { gatherer: self, objects: &objects, namespace: workload.namespace };
        // The API server refuses the whole pod for a fault in any of its containers.
        all.iter().try_for_each(|each| pod.check_shape(each, std::ptr::eq(*each, *container)))?;
        let links = if spec.get("enableServiceLinks").and_then(Node::as_bool) == Some(false) {
            Vec::new()
        } else {
            pod.service_links()
        };
        let (mut variables, arguments) = pod.container(container, &links)?;
        pod.apply_links(&links, &mut variables, shell);
        let config_files =
            block.config_files.iter().filter_map(|entry| pod.config_file(entry).transpose()).collect::<Checked<_>>()?;
        let wants_arguments = block.args && self.schema.bindings.has_flags();
        Ok(Deployment {
            variables: variables.into_variables(),
            arguments: if wants_arguments { arguments } else { Vec::new() },
            config_files,
        })
    }
}

impl<'g> Pod<'g, '_> {
    fn find(&self, kind: &str, name: &str) -> Option<&'g Object<'g>> {
        self.objects.find(kind, name, self.namespace)
    }

    /// A value that the API server wants as a string, reported if it would be read as something else.
    fn string(&mut self, node: &Node, variable: Option<&Key>) -> Node {
        let read_as =
            if node.as_str().is_some() || node.is_null() { older_meaning(node) } else { Some(node.value.described()) };
        if let Some(read_as) = read_as {
            let read_as = if matches!(read_as, "true" | "false") { "a bool" } else { read_as };
            let finding = SHAPE
                .refuse(node.span, text!("Kubernetes needs a string here, and reads this as {}", read_as))
                .help("put it in quotes");
            let path = variable.map(|name| self.gatherer.path_of_variable(&name.name)).unwrap_or_default();
            // What no field of this service reads may be someone's secret.
            if variable.is_none_or(|name| self.gatherer.schema.bindings.reading(&name.name).is_empty())
                || node.is_container()
            {
                self.gatherer.inputs.secrets.veil(node);
            }
            self.gatherer.report(finding.path(path));
        }
        match node.value {
            Value::Null => Node::text("", node.span),
            Value::Array(_) | Value::Map(_) => Node::provided(node.span),
            _ => self.gatherer.store.as_text(node),
        }
    }

    fn config_file(&mut self, entry: &Key) -> Checked<Option<Arc<Document>>> {
        let (name, key) = entry.name.split_once('/').unwrap_or_default();
        let holder = self.holder(data::Kind::ConfigMap, name)?;
        let (name, key) = (Key::new(name, entry.span), Key::new(key, entry.span));
        let Some(holder) = holder else { return self.missing_object(data::Kind::ConfigMap, &name).fail() };
        let written = holder.written(&key.name).ok_or_else(|| holder.missing_key(&name, &key))?;
        let document = self.gatherer.store.embedded(written, Format::of_named(Path::new(key.name.as_str())));
        self.gatherer.inputs.findings.extend(document.problems_for(None));
        Ok((!document.broken).then_some(document))
    }
}

/// Each workload in `documents` as `Kind/name`, with its containers' names.
pub fn workloads(documents: &[Arc<Document>]) -> Vec<(String, Vec<String>)> {
    let Ok(objects) = Objects::read(documents) else { return Vec::new() };
    let described = |object: &Object<'_>| {
        let containers = object
            .pod_spec()
            .ok()?
            .get("containers")?
            .items()
            .iter()
            .filter_map(|container| container.get("name")?.as_str());
        Some((format!("{}/{}", object.kind, object.name), containers.map(str::to_owned).collect()))
    };
    objects.workloads().into_iter().filter_map(described).collect()
}

/// The items under `key`. Templates often leave a list null.
fn list<'n>(node: &'n Node, key: &str) -> Checked<&'n [Node]> {
    node.get(key).filter(|list| !list.is_null()).map_or(Ok(&[]), |list| SHAPE.list(list))
}
