//! One pod among its manifests.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use super::cluster::{Cluster, Object};
use crate::diagnostic::{Checked, text};
use crate::input::Notes;
use crate::parse::{Document, go_scalar, older_meaning};
use crate::platform::{Context, MANIFEST, given};
use crate::tree::{Entry, Form, Key, Node, Value};

pub struct Pod<'a> {
    pub context: &'a Context<'a>,
    pub notes: &'a mut Notes,
    pub cluster: &'a Cluster,
    pub workload: &'a Object,
    pub namespace: Option<&'a str>,
    pub has_links: bool,
    /// The ConfigMaps and Secrets that have been read.
    pub holders: HashMap<(Kind, EcoString), Option<Rc<Holder<'a>>>>,
}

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

pub struct Holder<'a> {
    pub kind: Kind,
    pub node: &'a Node,
    /// Text, or provided.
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
            holders: HashMap::default(),
        })
    }

    /// A value that the API server wants as a string, reported if it would be read as something else.
    pub fn string(&mut self, node: &Node, variable: Option<&Key>) -> Node {
        if let Some(read_as) = self.other_meaning(node) {
            let finding =
                MANIFEST.refuse(node.span, text!("Kubernetes needs a string here, and reads this as {}", read_as));
            let path = variable.map(|name| self.context.service.path_of_variable(&name.name)).unwrap_or_default();
            // What no field of this service reads may be someone's secret.
            if variable.is_none_or(|name| !self.context.service.reads_variable(&name.name)) || node.is_container() {
                self.notes.secrets.veil(node);
            }
            self.notes.report(finding.help("put it in quotes").path(path));
        }
        match node.value {
            Value::Null => Node::text("", node.span),
            Value::Array(_) | Value::Map(_) => Node::provided(node.span),
            _ => self.context.store.as_text(node),
        }
    }

    fn other_meaning(&self, node: &Node) -> Option<&'static str> {
        let read_as =
            if node.as_str().is_some() || node.is_null() { older_meaning(node)? } else { node.value.described() };
        if read_as != "a number" || node.form == Form::Typed {
            return Some(if matches!(read_as, "true" | "false") { "a bool" } else { read_as });
        }
        // What fits no number of 64 bits stays text.
        let written = self.context.store.written(node.span);
        let Value::Number(number) = go_scalar(&written).0 else { return None };
        let is_prefixed = written.trim_start_matches(['-', '+']).starts_with("0x");
        let fits = if is_prefixed {
            number.as_whole().is_some()
        } else {
            number.as_f64().is_finite() || written.contains(['n', 'N'])
        };
        fits.then_some(read_as)
    }

    pub fn config_file(&mut self, entry: &Key) -> Checked<Option<Arc<Document>>> {
        let (name, key) = entry.name.split_once('/').unwrap_or_default();
        let holder = self.holder(Kind::ConfigMap, self.cluster.unhashed(name, self.namespace).unwrap_or(name))?;
        let (name, key) = (Key::new(name, entry.span), Key::new(key, entry.span));
        let Some(holder) = holder else { return self.missing_object(Kind::ConfigMap, &name).fail() };
        let written = holder.written(&key.name).ok_or_else(|| holder.missing_key(&name, &key))?;
        let role = self.context.service.loader.files.role;
        let document =
            self.context.store.embedded(written, role.dialect().format_of(Path::new(key.name.as_str())), role);
        self.notes.hear(&document, None);
        Ok((!document.broken).then_some(document))
    }
}

/// Manifests are YAML 1.1, where `yes` is a bool.
pub fn flag(node: &Node, key: &str) -> Checked<Option<bool>> {
    let read = |value| match older_meaning(value) {
        Some(meaning @ ("true" | "false")) => Ok(meaning == "true"),
        _ => MANIFEST.flag(value),
    };
    given(node, key).map(read).transpose()
}

pub fn name_in(node: &Node, key: &'static str) -> Checked<Key> {
    MANIFEST.name(MANIFEST.needed(node, key)?)
}
