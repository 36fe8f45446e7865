//! `kustomize build`, or the Kustomize inside `kubectl`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use ecow::EcoString;

use super::origins::{self, Written};
use super::render::{self, Renders};
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::{FileRef, Notes};
use crate::parse::dotenv::Dialect;
use crate::parse::{Document, Format, Role, Store, words};
use crate::platform::Context;
use crate::source::{Span, paths};
use crate::tree::Node;

const FILE_NAMES: [&str; 3] = ["kustomization.yaml", "kustomization.yml", "Kustomization"];
/// The keys that name other files, those that are applied last first.
const REFERENCES: &str = "replacements patches patchesJson6902 patchesStrategicMerge transformers validators \
    configMapGenerator secretGenerator generators components resources bases crds configurations openapi";

pub struct Overlay(pub FileRef);

/// All that a kustomization reads.
#[derive(Default)]
struct Inputs {
    files: Vec<PathBuf>,
    /// The outermost overlay's first.
    written: Vec<Written>,
    remote: Option<Span>,
    missing: Option<Span>,
}

fn file_in(store: &Store, folder: &Path) -> Option<PathBuf> {
    FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| store.files.is_file(path))
}

impl Renders for Overlay {
    fn key(&self) -> String {
        paths::text_of(self.0.path.as_os_str()).into_owned()
    }

    fn render(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Arc<Document>> {
        let store = context.store;
        let folder = if store.files.is_file(&self.0.path) { paths::folder_of(&self.0.path) } else { &self.0.path };
        let Some(file) = file_in(store, folder) else {
            let named_at = self.0.named_at.unwrap_or(store.load(folder, Format::Yaml, Role::Manifest).start());
            return Finding::new(
                Code::MissingFile,
                named_at,
                text!("`{}` holds no `kustomization.yaml`", phrase(store.name_of(folder))),
            )
            .fail();
        };
        let (mut inputs, start) = (Inputs::default(), store.load(&file, Format::Yaml, Role::Manifest).start());
        inputs.add(store, &file);
        notes.files.append(&mut inputs.files);
        if let Some(span) = inputs.remote.filter(|_| !context.allows_network) {
            return render::needs_network(span).fail();
        }
        // The folder's path is absolute, so it can't be taken for an option.
        let mut commands = [("kustomize", "build"), ("kubectl", "kustomize")].map(|(program, verb)| {
            let mut command = Command::new(program);
            command.arg(verb).arg(folder).envs((!context.allows_network).then_some(("GIT_ALLOW_PROTOCOL", "none")));
            command
        });
        let output =
            context.rendered.recall(self.key(), || render::run(&mut commands, self.0.named_at.unwrap_or(start)))?;
        let output = output.map_err(|complaint| {
            render::failure(context, "Kustomize", inputs.missing.unwrap_or(start), &complaint, &inputs.written)
        })?;
        let rendered = render::keep(context, format!("<kustomize build {}>", store.name_of(folder)), output);
        store.set_origins(
            rendered.id(),
            Arc::new(move |store, span| {
                let own = origins::at(&store.document(span.file).roots, span).and_then(|(_, own)| own);
                own.and_then(|own| origins::certain(&own, &inputs.written, true))
                    .map_or(origins::place(start), |source| source.node.clone())
            }),
        );
        Ok(rendered)
    }
}

impl Inputs {
    fn add(&mut self, store: &Store, path: &Path) {
        if self.files.iter().any(|known| known == path) {
            return;
        }
        self.files.push(path.to_owned());
        let format = if Format::of(path).is_some_and(|format| format.is_env() || format == Format::Properties) {
            Format::Env(Dialect::Raw)
        } else {
            Format::Yaml
        };
        let file = store.load(path, format, Role::Manifest);
        for root in &file.roots {
            origins::collect(root, "", &EcoString::new(), &mut self.written);
            if is_kustomization(path) {
                entries(root).for_each(|(_, entry)| self.add_inline(store, entry));
                references(root).for_each(|(_, reference)| self.follow(store, paths::folder_of(path), reference));
            }
        }
    }

    /// Patches and literals that are written in the kustomization itself.
    fn add_inline(&mut self, store: &Store, entry: &Node) {
        let patch = entry.get("patch").unwrap_or(entry);
        if patch.as_str().is_some_and(|text| text.contains('\n')) {
            store
                .embedded(patch, Format::Yaml, Role::Manifest)
                .roots
                .iter()
                .for_each(|root| origins::collect(root, "", &EcoString::new(), &mut self.written));
        }
        for literal in entry.get("literals").map_or(&[][..], Node::items) {
            let Some((name, value)) = literal.as_str().and_then(|text| text.split_once('=')) else { continue };
            let node = words::part(literal, name.len() + 1..name.len() + 1 + value.len());
            let text = value.trim_matches(['"', '\'']).into();
            self.written.push(Written { path: String::new(), name: name.into(), text, node, is_name: false });
        }
    }

    fn follow(&mut self, store: &Store, folder: &Path, reference: &Node) {
        match place_of(store, folder, reference) {
            Some(Place::File(file)) => self.add(store, &file),
            Some(Place::Remote) => _ = self.remote.get_or_insert(reference.span),
            Some(Place::Missing(_)) => _ = self.missing.get_or_insert(reference.span),
            None => {}
        }
    }
}

pub enum Place {
    /// For a folder, its kustomization.
    File(PathBuf),
    Remote,
    Missing(PathBuf),
}

pub fn is_kustomization(path: &Path) -> bool {
    FILE_NAMES.contains(&&*paths::file_name(path))
}

/// The entries that may name a file, each with its key in the kustomization.
fn entries(root: &Node) -> impl Iterator<Item = (&'static str, &Node)> {
    let listed = REFERENCES.split_ascii_whitespace().filter_map(|key| Some((key, root.get(key)?)));
    listed.flat_map(|(key, entries)| entries.one_or_many().iter().map(move |entry| (key, entry)))
}

pub fn references(root: &Node) -> impl Iterator<Item = (&'static str, &Node)> {
    entries(root).flat_map(|(key, entry)| {
        let inner =
            ["path", "files", "envs", "env"].into_iter().filter_map(|key| entry.get(key)).flat_map(Node::one_or_many);
        [entry].into_iter().chain(inner).map(move |reference| (key, reference))
    })
}

/// Nothing if `reference` is written in place.
pub fn place_of(store: &Store, folder: &Path, reference: &Node) -> Option<Place> {
    let text = reference.as_str().filter(|text| !text.contains('\n'))?;
    // A generator's file may be given a key, as in `app.yaml=production.yaml`.
    let name = text.split_once('=').filter(|(key, _)| !key.contains(['/', '?'])).map_or(text, |(_, name)| name);
    let path = paths::join(folder, name);
    let has_host = name.split_once('/').is_some_and(|(host, _)| host.trim_matches('.').contains('.'));
    Some(match file_in(store, &path).or_else(|| store.files.is_file(&path).then(|| path.clone())) {
        Some(file) => Place::File(file),
        None if name.contains([':', '?']) || has_host => Place::Remote,
        None => Place::Missing(path),
    })
}
