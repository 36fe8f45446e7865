//! One pod among its manifests, and how the API server reads its scalars. The modules beside this one add its methods.

use std::rc::Rc;

use ecow::EcoString;
use foldhash::HashMap;

use super::cluster::{Cluster, Object};
use crate::diagnostic::{Checked, text};
use crate::input::Notes;
use crate::parse::{go_scalar, older_meaning};
use crate::platform::{Context, MANIFEST, given};
use crate::tree::{Entry, Form, Key, Node, Value};

/// A workload's pod while it is read. What the reading shows goes into `notes`.
pub struct Pod<'a> {
    pub context: &'a Context<'a>,
    pub notes: &'a mut Notes,
    pub cluster: &'a Cluster,
    pub workload: &'a Object,
    pub namespace: Option<&'a str>,
    /// Whether the kubelet injects variables for each Service.
    pub has_links: bool,
    /// The ConfigMaps and Secrets that have been read.
    pub known_data: HashMap<(Kind, EcoString), Option<Rc<Data<'a>>>>,
}

/// The kinds of object that a pod takes values from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    ConfigMap,
    Secret,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::ConfigMap => "ConfigMap",
            Self::Secret => "Secret",
        }
    }
}

/// The keys and values of one ConfigMap or Secret.
pub struct Data<'a> {
    pub kind: Kind,
    pub node: &'a Node,
    /// Each value is text, or is provided if only the cluster knows it.
    pub entries: indexmap::IndexMap<&'a str, Entry>,
    /// It may have further keys, which can't be seen here.
    pub is_open: bool,
}

impl<'a> Pod<'a> {
    pub fn new(
        context: &'a Context<'a>,
        notes: &'a mut Notes,
        cluster: &'a Cluster,
        workload: &'a Object,
    ) -> Checked<Self> {
        let has_links = flag(workload.pod_spec()?, "enableServiceLinks")?.unwrap_or(!workload.is_knative());
        Ok(Self {
            context,
            notes,
            cluster,
            workload,
            namespace: workload.namespace.as_deref(),
            has_links,
            known_data: HashMap::default(),
        })
    }

    /// The text of a value that the API server wants as a string. It is reported if it would be read as another type.
    pub fn string(&mut self, node: &Node, variable: Option<&Key>) -> Node {
        if let Some(other_type) = self.other_type(node) {
            let service = self.context.service;
            // What no field of this service reads may be someone's secret.
            if node.is_container() || variable.is_none_or(|name| !service.reads_variable(&name.name)) {
                self.notes.secrets.veil(node);
            }
            let message = text!("Kubernetes needs a string here, and reads this as {}", other_type);
            let path = variable.map(|name| service.path_of_variable(&name.name)).unwrap_or_default();
            self.notes.report(MANIFEST.refuse(node.span, message).help("put it in quotes").path(path));
        }
        self.as_text(node)
    }

    pub fn as_text(&self, node: &Node) -> Node {
        match node.value {
            _ if node.form == Form::Provided => node.clone(),
            Value::Null => Node::text("", node.span),
            Value::Array(_) | Value::Map(_) => Node::provided(node.span),
            _ => self.context.store.as_text(node),
        }
    }

    /// The type that Go's YAML gives `node`, in words, unless that is a string.
    fn other_type(&self, node: &Node) -> Option<&'static str> {
        let is_text_to_us = node.as_str().is_some() || node.is_null();
        let read_as = if is_text_to_us { older_meaning(node)? } else { node.value.described() };
        match read_as {
            "true" | "false" => Some("a bool"),
            "a number" if node.form != Form::Typed && !is_go_number(&self.context.store.written(node.span)) => None,
            _ => Some(read_as),
        }
    }
}

/// What fits no number of 64 bits stays text.
fn is_go_number(written: &str) -> bool {
    let Value::Number(number) = go_scalar(written).0 else { return false };
    if written.trim_start_matches(['-', '+']).starts_with("0x") {
        return number.as_whole().is_some();
    }
    let is_spelt_inf_or_nan = written.contains(['n', 'N']);
    number.as_f64().is_finite() || is_spelt_inf_or_nan
}

/// Whether a reference to a ConfigMap or a Secret may lead nowhere.
pub fn is_optional(reference: &Node) -> Checked<bool> {
    Ok(flag(reference, "optional")? == Some(true))
}

/// Manifests are YAML 1.1, where `yes` is a bool.
fn flag(node: &Node, key: &str) -> Checked<Option<bool>> {
    let Some(value) = given(node, key) else { return Ok(None) };
    match older_meaning(value) {
        Some("true") => Ok(Some(true)),
        Some("false") => Ok(Some(false)),
        _ => MANIFEST.flag(value).map(Some),
    }
}

pub fn name_in(node: &Node, key: &'static str) -> Checked<Key> {
    MANIFEST.name(MANIFEST.needed(node, key)?)
}
