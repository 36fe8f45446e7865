//! Config files as layers.

use std::sync::Arc;

use crate::diagnostic::{Code, Finding, OriginKind, phrase, suggest, text};
use crate::input::{FileRef, Layer, Notes};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::tree::{Entry, Node, Value};

/// A config file, and which of its documents a target reads.
pub struct ConfigFile {
    pub file: Arc<Document>,
    pub document: Option<usize>,
}

impl ConfigFile {
    pub fn load(store: &Store, named: &FileRef, notes: &mut Notes) -> Option<Self> {
        let file = notes.load(store, named, Format::of_named(&named.path), Role::Data)?;
        if file.roots.len() > 1 {
            notes.unlaid.extend_from_slice(&file.roots);
        }
        if named.document.is_some_and(|position| position >= file.roots.len()) {
            let message =
                text!("`{}` holds only {}", phrase(&file.source.name), suggest::count(file.roots.len(), "document"));
            let finding = Finding::new(Code::MissingFile, named.named_at.unwrap_or(file.start()), message);
            notes.report(finding.help("documents are counted from 1, and empty ones are not counted").blocking());
            return None;
        }
        Some(Self { file, document: named.document })
    }

    pub fn layer(&self, service: &Service, notes: &mut Notes) -> Option<Layer> {
        let root = self.document.map_or_else(|| self.file.single_root(), |position| Ok(self.file.roots.get(position)));
        let help = "give each its own file, or list them under `files` as `{path: ..., document: 1}`";
        let root = root.map_err(|fault| notes.report(fault.help(help))).ok()?.filter(|root| !root.is_null())?;
        if service.schema.standard.is_none() && root.as_map().is_none() {
            notes.secrets.hide(root);
            let message = text!("expected keys and values at the top of the file, found {}", root.value.described());
            notes.report(Finding::new(Code::Type, root.span, message).blocking());
            return None;
        }
        Some(Layer::committed(settings_in(root), OriginKind::File))
    }
}

fn settings_in(root: &Node) -> Node {
    let is_about_the_file = |entry: &Entry| match entry.key.name.as_str() {
        "$schema" => true,
        "sops" => entry.node.get("version").or(entry.node.get("mac")).is_some(),
        _ => false,
    };
    if !["$schema", "sops"].iter().filter_map(|key| root.entry(key)).any(is_about_the_file) {
        return root.clone();
    }
    Node {
        value: Value::Map(root.entries().iter().filter(|entry| !is_about_the_file(entry)).cloned().collect()),
        ..*root
    }
}
