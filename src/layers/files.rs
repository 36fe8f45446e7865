//! Config files as layers.

use std::sync::Arc;

use super::environment::Environment;
use super::{Gatherer, Layer};
use crate::diagnostic::{Code, Finding, OriginKind, phrase, suggest, text};
use crate::parse::{Document, Format, Role};
use crate::project::FileRef;
use crate::tree::{Entry, Node, Value};

/// A config file, and which of its documents a target reads.
pub(super) struct ConfigFile {
    pub file: Arc<Document>,
    pub document: Option<usize>,
}

impl Gatherer<'_> {
    /// Nothing if the file is broken, which is then reported, or optional and absent.
    pub(super) fn load(&mut self, file: &FileRef, format: Format, role: Role) -> Option<Arc<Document>> {
        if !file.is_wanted(&self.store.files) {
            self.inputs.absent_files.push(file.path.clone());
            return None;
        }
        self.inputs.files.push(file.path.clone());
        let document = self.store.load(&file.path, format, role);
        self.inputs.findings.extend(document.problems_for(file.named_at));
        (!document.broken).then_some(document)
    }

    pub(super) fn config_files<'f>(&mut self, files: impl IntoIterator<Item = &'f FileRef>) -> Vec<ConfigFile> {
        files.into_iter().filter_map(|file| self.config_file(file)).collect()
    }

    fn config_file(&mut self, named: &FileRef) -> Option<ConfigFile> {
        let file = self.load(named, Format::of_named(&named.path), Role::Data)?;
        if file.roots.len() > 1 {
            self.inputs.unlaid.extend_from_slice(&file.roots);
        }
        if named.document.is_some_and(|position| position >= file.roots.len()) {
            let message =
                text!("`{}` holds only {}", phrase(&file.source.name), suggest::count(file.roots.len(), "document"));
            let finding = Finding::new(Code::MissingFile, named.named_at.unwrap_or(file.start()), message);
            self.report(finding.help("documents are counted from 1, and empty ones are not counted").blocking());
            return None;
        }
        Some(ConfigFile { file, document: named.document })
    }

    /// With `variables`, its strings are interpolated.
    pub(super) fn file_layer(&mut self, config: &ConfigFile, variables: Option<&Environment>) -> Option<Layer> {
        let ConfigFile { file, document } = config;
        let root = document.map_or_else(|| file.single_root(), |position| Ok(file.roots.get(position)));
        let help = "give each its own file, or list them under `files` as `{path: ..., document: 1}`";
        let root = root.map_err(|fault| self.report(fault.help(help))).ok()?.filter(|root| !root.is_null())?;
        if self.schema.standard.is_none() && root.as_map().is_none() {
            self.inputs.secrets.hide(root);
            let message = text!("expected keys and values at the top of the file, found {}", root.value.described());
            self.report(Finding::new(Code::Type, root.span, message).blocking());
            return None;
        }
        let is_about_the_file = |entry: &Entry| match entry.key.name.as_str() {
            "$schema" => true,
            "sops" => entry.node.get("version").or(entry.node.get("mac")).is_some(),
            _ => false,
        };
        let mut root = root.clone();
        if ["$schema", "sops"].iter().filter_map(|key| root.entry(key)).any(is_about_the_file) {
            root.value = Value::Map(root.entries().iter().filter(|entry| !is_about_the_file(entry)).cloned().collect());
        }
        if let Some(variables) = variables.filter(|_| file.source.text.contains('$')) {
            root = self.interpolate_tree(&root, variables);
        }
        Some(Layer::committed(root, OriginKind::File))
    }

    fn interpolate_tree(&mut self, node: &Node, variables: &Environment) -> Node {
        let value = match &node.value {
            Value::Array(items) => {
                Value::Array(items.iter().map(|item| self.interpolate_tree(item, variables)).collect())
            }
            Value::Map(map) => Value::Map(
                map.entries()
                    .iter()
                    .map(|Entry { key, node }| Entry { key: key.clone(), node: self.interpolate_tree(node, variables) })
                    .collect(),
            ),
            Value::String(text) if text.contains('$') && node.form != crate::tree::Form::Tagged => {
                return self.expand_lazily(node, text, &mut |name| variables.value_of(name));
            }
            _ => return node.clone(),
        };
        Node { value, ..node.clone() }
    }
}
