//! Renders a chart with `helm template`.

mod complaint;
mod dependencies;
mod files;
mod ignore;
mod templates;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::origins::{self, Written};
use super::render::{Argument, Contents, Edge, Failure, Invocation, Network, Program, Reason, Rendered, Renders};
use crate::diagnostic::{Checked, Finding};
use crate::input::{Block, FileRef, Finder, Listing, Notes, PROJECT};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::Context;
use crate::schema::known::{Known, Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key};
use complaint::Complaint;
use files::{CHART_IN_BUNDLE, ChartFiles};

pub const KEYS: [Known; 4] = [
    key("chart", Takes::Text, "Its folder"),
    key("values", Listing::TAKES_CONFIG, "Values files; a later one wins"),
    key("set", Takes::Map(&Takes::Anything), "Values over those, by their dotted paths"),
    key("release", Takes::Text, ""),
];

const HELM_TEMPLATE: [Program; 1] = [Program { name: "helm", subcommand: &["template"] }];

/// A chart, and the values that one target gives it.
pub struct Chart {
    folder: FileRef,
    span: Span,
    values: Vec<FileRef>,
    set: Vec<Entry>,
    release: Option<Key>,
    /// The patterns under `values` that match no file.
    faults: Vec<Finding>,
}

impl Chart {
    pub fn read(block: &Block<'_>, finder: Finder<'_>) -> Checked<Self> {
        let set = read_set(block)?;
        let mut faults = Vec::new();
        Ok(Self {
            folder: block.needed("chart", |_, node| finder.one(node))?,
            span: block.span,
            values: block.files("values", finder, Listing::CONFIG, &mut faults)?,
            set,
            release: block.last("release", Shape::name)?,
            faults,
        })
    }

    /// A chart that no project file names.
    pub fn new(folder: &Path, values: Option<&Path>, span: Span) -> Self {
        Self {
            folder: FileRef::new(folder.to_owned()),
            span,
            values: Vec::from_iter(values.map(|path| FileRef::new(path.to_owned()))),
            set: Vec::new(),
            release: None,
            faults: Vec::new(),
        }
    }

    fn release_name(&self) -> &str {
        self.release.as_ref().map_or("release-name", |release| &release.name)
    }

    /// Reads the files that say what is rendered. Their faults are reported in our words, and not in Helm's.
    fn load(&self, store: &Store, edge: &mut Edge<'_>, notes: &mut Notes) -> Result<Loaded, Failure> {
        let metadata = FileRef { path: self.folder.path.join("Chart.yaml"), ..self.folder.clone() };
        let defaults = FileRef { optional: true, ..FileRef::new(self.folder.path.join("values.yaml")) };
        for file in std::iter::once(&self.folder).chain(&self.values) {
            edge.admit_named(&file.path, file.named_at.unwrap_or(self.span))?;
        }
        edge.admit(&metadata.path, self.span)?;
        edge.admit(&defaults.path, self.span)?;

        notes.findings.extend_from_slice(&self.faults);
        let metadata = notes.load(store, &metadata, Format::Yaml, Role::Manifest);
        let defaults = notes.load(store, &defaults, Format::Yaml, Role::Manifest);
        let mut overrides = Vec::new();
        for file in &self.values {
            overrides.extend(notes.load(store, file, Format::Yaml, Role::Manifest));
        }

        if let Some(position) = notes.findings.iter().position(|finding| finding.blocks) {
            return Err(Failure::new(Reason::Broken, notes.findings.remove(position)));
        }
        Ok(Loaded { start: metadata.map_or(self.span, |file| file.start()), defaults, overrides })
    }

    /// The values that count, the strongest first.
    fn effective_values(&self, loaded: &Loaded) -> Vec<Written> {
        let mut written = Vec::new();
        for Entry { key, node } in self.set.iter().rev() {
            let last_key = key.name.rsplit('.').next().unwrap_or_default();
            origins::collect(node, &format!(".{}", key.name), last_key, &mut written);
        }
        for file in loaded.overrides.iter().rev().chain(&loaded.defaults) {
            for root in &file.roots {
                origins::collect(root, "", "", &mut written);
            }
        }

        let mut seen = HashSet::default();
        written.retain(|value| value.is_key || seen.insert(value.path.clone()));
        written
    }
}

/// The documents of a chart that cfglint parses itself.
struct Loaded {
    /// The start of `Chart.yaml`, which stands for the whole chart.
    start: Span,
    defaults: Option<Arc<Document>>,
    overrides: Vec<Arc<Document>>,
}

impl Renders for Chart {
    fn key(&self) -> String {
        let values = Vec::from_iter(self.values.iter().map(|file| (&file.path, file.optional)));
        let set = Vec::from_iter(self.set.iter().map(|entry| (&entry.key.name, entry.node.value.to_json())));
        format!("{:?} {values:?} {set:?} {:?} {}", self.folder.path, self.release_name(), self.faults.len())
    }

    fn build(&self, context: &Context<'_>, notes: &mut Notes) -> Result<Rendered, Failure> {
        let store = context.store;
        let mut edge = Edge::around(store, &self.folder);
        let loaded = self.load(store, &mut edge, notes)?;
        let ChartFiles { mut bundle, templates } = files::gather(context, edge, &self.folder.path, self.span, notes)?;

        let mut arguments = Vec::new();
        for (index, file) in loaded.overrides.iter().enumerate() {
            let Some(path) = file.source.path() else { continue };
            let name = PathBuf::from(format!("values-{index}.yaml"));
            bundle.read(store, path, name.clone(), Contents::Values(Arc::clone(file)), self.span)?;
            arguments.push(Argument::Values(name));
        }
        arguments.extend(self.set.iter().cloned().map(Argument::Set));
        arguments.push(Argument::Word("--".to_owned()));
        arguments.push(Argument::Word(self.release_name().to_owned()));
        arguments.push(Argument::Folder(CHART_IN_BUNDLE.into()));
        let network = Network::of(context);
        let invocation = Invocation { programs: &HELM_TEMPLATE, arguments, bundle, network, named_at: self.span };

        let values = self.effective_values(&loaded);
        let start = loaded.start;
        let output = invocation.run(context)?.map_err(|text| {
            Complaint {
                text: &text,
                context,
                bundle: &invocation.bundle,
                templates: &templates,
                values: &values,
                start,
            }
            .explain()
        })?;

        let name = format!("<helm template {}>", store.name_of(&self.folder.path));
        let rendered = Rendered::new(context, name, output, invocation);
        store.set_origins(
            rendered.document().id(),
            Arc::new(move |store, span| templates.origin(store, &values, span).unwrap_or(origins::place(start))),
        );
        Ok(rendered)
    }
}

fn read_set(block: &Block<'_>) -> Checked<Vec<Entry>> {
    let mut entries: Vec<Entry> = Vec::new();
    for set in block.all("set") {
        for entry in PROJECT.map(set)? {
            if entry.key.name.contains(['=', ',']) {
                return PROJECT.refuse(entry.key.span, "a key under `set` is a path such as `image.tag`").fail();
            }
            // Helm applies its `--set` options kind by kind, so an earlier string would beat a later number.
            entries.retain(|earlier| earlier.key.name != entry.key.name);
            entries.push(entry.clone());
        }
    }
    Ok(entries)
}
