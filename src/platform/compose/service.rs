//! Merges one service across files, `include` and `extends`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ecow::EcoString;
use indexmap::{IndexMap, IndexSet};

use super::{MANIFEST, Plan, Reader};
use crate::diagnostic::{Checked, Code, Finding, suggest, text};
use crate::input::FileRef;
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, MAX_DEPTH, Role, words};
use crate::platform::choice::choose;
use crate::schema::shape::Shape;
use crate::source::paths;
use crate::tree::{Entry, Key, Node, Value};

#[derive(Default)]
pub struct Service {
    /// Text before interpolation, or null for a bare key.
    pub environment: IndexMap<EcoString, Entry>,
    pub env_files: Vec<(FileRef, Dialect)>,
    pub command: Option<Node>,
}

/// A Compose file, and the folder that its paths start from.
#[derive(Clone)]
struct File {
    document: Arc<Document>,
    root: Node,
    folder: PathBuf,
}

impl File {
    fn services(&self) -> &[Entry] {
        self.root.get("services").map_or(&[], Node::entries)
    }
}

impl Reader<'_> {
    pub(super) fn service(&mut self, block: &Plan, folder: &Path) -> Checked<Service> {
        let mut files = Vec::new();
        for file in &block.files {
            self.add_file(file, folder, &mut files, &mut Vec::new())?;
        }
        let mut service = Service::default();
        if self.notes.is_blocked() {
            return Ok(service);
        }
        let names: IndexSet<&str> =
            files.iter().flat_map(File::services).map(|entry| entry.key.name.as_str()).collect();
        let name = *choose("service", block.service.as_ref(), block.span, &Vec::from_iter(names), |name| {
            vec![(*name).to_owned()]
        })?;
        for file in &files {
            self.check_demands(&file.root);
        }
        for file in &files {
            if let Some(node) = file.root.dig(&["services", name]) {
                self.apply(&mut service, file, node, 0)?;
            }
        }
        Ok(service)
    }

    fn open(&mut self, file: &FileRef, folder: &Path) -> Checked<Option<File>> {
        let Some(document) = self.notes.load(self.context.store, file, Format::Yaml, Role::Manifest) else {
            return Ok(None);
        };
        let Some(root) = document.single_root()?.cloned() else { return Ok(None) };
        MANIFEST.map(&root)?;
        root.get("services")
            .filter(|services| !services.is_null())
            .map(|services| MANIFEST.map(services))
            .transpose()?;
        Ok(Some(File { document, root, folder: folder.to_owned() }))
    }

    /// `including` is the chain of files that led here.
    fn add_file(
        &mut self,
        reference: &FileRef,
        folder: &Path,
        files: &mut Vec<File>,
        including: &mut Vec<PathBuf>,
    ) -> Checked<()> {
        if let Some(span) = reference.named_at.filter(|_| including.contains(&reference.path)) {
            return MANIFEST.refuse(span, "this file includes itself, in a cycle").fail();
        }
        let is_known = files.iter().any(|file| file.document.source.path() == Some(&reference.path));
        let Some(file) = self.open(reference, folder)?.filter(|_| !is_known || including.is_empty()) else {
            return Ok(());
        };
        including.push(reference.path.clone());
        for entry in file.root.get("include").map_or(&[][..], Node::items) {
            for path in entry.get("path").unwrap_or(entry).one_or_many() {
                let included = self.file_at(path, folder)?;
                self.add_file(&included, paths::folder_of(&included.path), files, including)?;
            }
        }
        including.pop();
        files.push(file);
        Ok(())
    }

    fn file_at(&mut self, path: &Node, folder: &Path) -> Checked<FileRef> {
        Ok(FileRef { named_at: Some(path.span), ..FileRef::new(paths::join(folder, self.interpolate_node(path)?)) })
    }

    fn apply(&mut self, service: &mut Service, file: &File, node: &Node, depth: usize) -> Checked<()> {
        if file.document.tag_of(node).is_some() {
            *service = Service::default();
        }
        if node.is_null() {
            return Ok(());
        }
        MANIFEST.map(node)?;
        if let Some(extends) = node.get("extends") {
            self.extend(service, file, extends, depth)?;
        }
        // `!reset` empties an attribute, and `!override` empties it before setting it.
        let attribute = |key| {
            node.get(key)
                .map(|value| (file.document.tag_of(value), value))
                .filter(|(tag, value)| tag.is_some() || !value.is_null())
        };
        if let Some((tag, value)) = attribute("environment") {
            service.environment.retain(|_, _| tag.is_none());
            for entry in if tag == Some("reset") { Vec::new() } else { self.variables(value)? } {
                let is_reset =
                    value.get(&entry.key.name).is_some_and(|written| file.document.tag_of(written) == Some("reset"));
                if is_reset {
                    service.environment.shift_remove(&entry.key.name)
                } else {
                    service.environment.insert(entry.key.name.clone(), entry)
                };
            }
        }
        if let Some((tag, value)) = attribute("env_file") {
            service.env_files.retain(|_| tag.is_none());
            for entry in value.one_or_many().iter().filter(|_| tag != Some("reset")) {
                service.env_files.push(self.env_file(entry, &file.folder)?);
            }
        }
        if let Some(command) = node.get("command") {
            service.command =
                Some(command.clone()).filter(|_| !command.is_null() && file.document.tag_of(command) != Some("reset"));
        }
        Ok(())
    }

    fn extend(&mut self, service: &mut Service, file: &File, extends: &Node, depth: usize) -> Checked<()> {
        let name =
            MANIFEST.name(if extends.as_map().is_some() { MANIFEST.needed(extends, "service")? } else { extends })?;
        if depth >= MAX_DEPTH {
            return MANIFEST.refuse(name.span, text!("`{}` extends itself, in a cycle", &name)).fail();
        }
        let base = match extends.get("file").map(|path| self.file_at(path, &file.folder)).transpose()? {
            Some(other) => self.open(&other, paths::folder_of(&other.path))?,
            None => Some(file.clone()),
        };
        if self.notes.is_blocked() {
            return Ok(());
        }
        match base.as_ref().and_then(|base| Some((base, base.root.dig(&["services", &name.name])?))) {
            Some((base, node)) => self.apply(service, base, node, depth + 1),
            None => {
                let hint = suggest::hint(
                    &name.name,
                    base.iter().flat_map(File::services).map(|entry| entry.key.name.as_str()),
                    "services",
                );
                Finding::new(Code::MissingReference, name.span, text!("there is no service `{}` to extend", &name))
                    .help(hint)
                    .fail()
            }
        }
    }

    fn variables(&mut self, environment: &Node) -> Checked<Vec<Entry>> {
        let read = match &environment.value {
            Value::Map(map) => map.entries().iter().map(mapped).collect(),
            Value::Array(items) => items.iter().map(listed).collect(),
            _ => MANIFEST.expected(environment, "a map or a list of variables"),
        };
        read.inspect_err(|_| self.notes.secrets.veil(environment))
    }

    fn env_file(&mut self, entry: &Node, folder: &Path) -> Checked<(FileRef, Dialect)> {
        let file =
            self.file_at(if entry.as_map().is_some() { MANIFEST.needed(entry, "path")? } else { entry }, folder)?;
        let optional =
            entry.get("required").and_then(|required| required.value.to_text()).is_some_and(|text| text == "false");
        let dialect = MANIFEST
            .optional(entry, "format", |shape: Shape, node| shape.choice(node, "format", &[("raw", Dialect::Raw)]))?;
        Ok((FileRef { optional, ..file }, dialect.unwrap_or(Dialect::Compose)))
    }
}

fn mapped(Entry { key, node }: &Entry) -> Checked<Entry> {
    match node.value.to_text() {
        None if node.is_container() => MANIFEST.expected(node, "a string, a number or a bool"),
        text => Ok(Entry { key: key.clone(), node: text.map_or(node.clone(), |text| Node::text(text, node.span)) }),
    }
}

fn listed(item: &Node) -> Checked<Entry> {
    let Some(text) = item.as_str() else { return MANIFEST.expected(item, "`NAME=value`") };
    let name = text.split('=').next().unwrap_or(text);
    let node = if name.len() < text.len() {
        words::part(item, name.len() + 1..text.len())
    } else {
        Node::new(Value::Null, item.span)
    };
    Ok(Entry { key: Key::new(name, words::part(item, 0..name.len()).span), node })
}
