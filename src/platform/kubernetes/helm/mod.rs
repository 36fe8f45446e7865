//! Renders a chart with `helm template`.

mod cache;
mod complaint;
mod dependencies;
mod files;
mod ignore;
pub mod installs;
pub mod language;
mod stubs;
mod templates;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::origins::{self, Written};
use super::render::{
    Argument, Bundle, Contents, Edge, Failure, Invocation, Network, Program, Reason, Rendered, Renders, STAND_IN,
    holds_stand_in,
};
use crate::diagnostic::{Checked, Finding};
use crate::input::{Block, FileRef, Finder, Listing, Notes, PROJECT};
use crate::parse::{Document, Format, Role, Store};
use crate::platform::Context;
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};
use complaint::Complaint;
use files::{CHART_IN_BUNDLE, ChartFiles};

pub const KEYS: [Known; 10] = [
    key("chart", Takes::Text, "Its folder"),
    key("values", Listing::TAKES_CONFIG, "Values files; a later one wins"),
    key("set", Takes::Map(&Takes::Anything), "Values over those, by their dotted paths"),
    key("setBy", Takes::Keys(&SET_BY_KEYS), "A deploy command whose values lie under those of `set`"),
    key("provided", Takes::NAMES, "The dotted paths of values that only the deploy knows"),
    key("without", Takes::NAMES, "Dependencies to render it without, unless they are in `charts`"),
    key("release", Takes::Text, ""),
    key("namespace", Takes::Text, ""),
    key("kubeVersion", Takes::Text, "The cluster's version, as the templates see it"),
    key("apiVersions", Takes::NAMES, "Further APIs that the cluster has"),
];
const SET_BY_KEYS: [Known; 2] = [
    needed("file", Takes::Text, "A script, a workflow, or a file of helmfile, Skaffold, Argo CD or Flux"),
    key("index", Takes::AtLeast(0), "Which of its installations, counted from 0"),
];

/// Helm reads the templates deepest first and lets a later definition win, so any real one beats these.
const STUBS_IN_CHART: &str = "templates/cfglint/a/b/c/d/_stubs.tpl";
const HELM_TEMPLATE: [Program; 1] = [Program { name: "helm", subcommand: &["template"] }];

/// A chart, and the values that one target gives it.
pub struct Chart {
    folder: FileRef,
    span: Span,
    values: Vec<FileRef>,
    set: Vec<Entry>,
    /// The file that some of `set` is taken from.
    set_by: Option<PathBuf>,
    without: Vec<Key>,
    release: Option<Key>,
    /// What the templates are told of the cluster, as Helm's options.
    options: Vec<String>,
    /// The patterns under `values` that match no file.
    faults: Vec<Finding>,
}

impl Chart {
    pub fn read(block: &Block<'_>, finder: Finder<'_>) -> Checked<Self> {
        let set_by = block.last("setBy", |_, node| read_set_by(node, finder))?;
        let set = read_set(block, set_by.as_ref().map_or(&[], |command| &command.set))?;
        let mut faults = Vec::new();
        Ok(Self {
            folder: block.needed("chart", |_, node| finder.one(node))?,
            span: block.span,
            values: block.files("values", finder, Listing::CONFIG, &mut faults)?,
            set,
            set_by: set_by.map(|command| command.file),
            without: block.names("without")?,
            options: read_options(block)?,
            release: block.last("release", Shape::name)?,
            faults,
        })
    }

    pub fn folder(&self) -> &Path {
        &self.folder.path
    }

    pub fn values_files(&self) -> Vec<PathBuf> {
        self.values.iter().map(|file| file.path.clone()).collect()
    }

    pub fn set(&self) -> &[Entry] {
        &self.set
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
        notes.files.extend(self.set_by.clone());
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

    /// Whether the strongest source that has `path` leaves it empty, or none has it.
    fn is_unset(&self, loaded: &Loaded, path: &str) -> bool {
        let keys = Vec::from_iter(path.split('.'));
        let set = self.set.iter().filter(|entry| entry.key.name == path).map(|entry| &entry.node);
        let roots = loaded.overrides.iter().rev().chain(&loaded.defaults).flat_map(|file| &file.roots);
        let strongest = set.chain(roots.filter_map(|root| root.dig(&keys))).next();
        strongest.is_none_or(|value| value.is_null() || value.as_str() == Some(""))
    }

    /// Adds the values files to `bundle`.
    fn invocation(&self, context: &Context<'_>, loaded: &Loaded, mut bundle: Bundle) -> Result<Invocation, Failure> {
        let mut arguments = Vec::from_iter(self.options.iter().cloned().map(Argument::Word));
        for (index, file) in loaded.overrides.iter().enumerate() {
            let Some(path) = file.source.path() else { continue };
            let name = PathBuf::from(format!("values-{index}.yaml"));
            bundle.read(context.store, path, name.clone(), Contents::Values(Arc::clone(file)), self.span)?;
            arguments.push(Argument::Values(name));
        }
        arguments.extend(self.set.iter().cloned().map(Argument::Set));
        arguments.push(Argument::Word("--".to_owned()));
        arguments.push(Argument::Word(self.release_name().to_owned()));
        arguments.push(Argument::Folder(CHART_IN_BUNDLE.into()));
        let network = Network::of(context);
        Ok(Invocation { programs: &HELM_TEMPLATE, arguments, bundle, network, named_at: self.span })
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
        let without = Vec::from_iter(self.without.iter().map(|key| &key.name));
        let rest = (without, &self.set_by, &self.options, self.release_name(), self.faults.len());
        format!("{:?} {values:?} {set:?} {rest:?}", self.folder.path)
    }

    fn build(&self, context: &Context<'_>, notes: &mut Notes) -> Result<Rendered, Failure> {
        let store = context.store;
        let mut edge = Edge::around(store, &self.folder);
        let loaded = self.load(store, &mut edge, notes)?;
        let ChartFiles { mut bundle, templates } =
            files::gather(context, edge, &self.folder.path, &self.without, self.span, notes)?;

        let stubs = if self.without.is_empty() { String::new() } else { stubs::definitions(&bundle) };
        let is_approximate = !stubs.is_empty();
        if is_approximate {
            bundle.insert(Path::new(CHART_IN_BUNDLE).join(STUBS_IN_CHART), stubs.into_bytes(), Contents::Code);
        }

        let mut invocation = self.invocation(context, &loaded, bundle)?;
        let stand_ins = self.set.iter().filter(|entry| holds_stand_in(&entry.node));
        let stand_ins = Vec::from_iter(stand_ins.map(|entry| entry.key.name.as_str()));
        let mut outcome = invocation.run(context)?;
        if outcome.as_ref().is_err_and(|text| complaint::is_only_about(text, &stand_ins)) {
            invocation = invocation.without_schemas();
            outcome = invocation.run(context)?;
        }

        let values = self.effective_values(&loaded);
        let start = loaded.start;
        let output = outcome.map_err(|text| {
            Complaint {
                text: &text,
                context,
                bundle: &invocation.bundle,
                templates: &templates,
                values: &values,
                is_unset: &|path| self.is_unset(&loaded, path),
                stand_ins: &stand_ins,
                start,
            }
            .explain()
        })?;

        let name = format!("<helm template {}>", store.name_of(&self.folder.path));
        let mut rendered = Rendered::new(context, name, output, invocation);
        rendered.is_approximate = is_approximate;
        store.set_origins(
            rendered.document.id(),
            Arc::new(move |store, span| templates.origin(store, &values, span).unwrap_or(origins::place(start))),
        );
        Ok(rendered)
    }
}

/// What the installation that `setBy` names sets.
struct SetBy {
    file: PathBuf,
    set: Vec<Entry>,
}

fn read_set_by(node: &Node, finder: Finder<'_>) -> Checked<SetBy> {
    PROJECT.known(node, &SET_BY_KEYS)?;
    let file = finder.one(PROJECT.needed(node, "file")?)?.path;
    let index = PROJECT.optional(node, "index", Shape::number)?.map_or(Some(0), |index| index.as_whole());
    let installs = installs::in_file(finder.store, &file);
    match index.and_then(|index| installs.get(usize::try_from(index).ok()?)) {
        Some(install) => Ok(SetBy { file, set: install.set.clone() }),
        None => PROJECT.refuse(node.span, "this file has no such installation of a chart").fail(),
    }
}

fn read_set(block: &Block<'_>, of_command: &[Entry]) -> Checked<Vec<Entry>> {
    let mut own = Vec::new();
    for key in block.names("provided")? {
        own.push(Entry { node: Node::new(Value::String(STAND_IN.into()), key.span), key });
    }
    for set in block.all("set") {
        own.extend_from_slice(PROJECT.map(set)?);
    }
    if let Some(entry) = own.iter().find(|entry| entry.key.name.contains(['=', ','])) {
        return PROJECT.refuse(entry.key.span, "a key under `set` is a path such as `image.tag`").fail();
    }

    let mut entries: Vec<Entry> = Vec::new();
    for entry in of_command.iter().cloned().chain(own) {
        // Helm applies its `--set` options kind by kind, so an earlier string would beat a later number.
        entries.retain(|earlier| earlier.key.name != entry.key.name);
        entries.push(entry);
    }
    Ok(entries)
}

/// Each value is joined to its option, so that none can become an option itself.
fn read_options(block: &Block<'_>) -> Checked<Vec<String>> {
    let mut options = Vec::new();
    for (key, option) in [("namespace", "--namespace"), ("kubeVersion", "--kube-version")] {
        if let Some(value) = block.last(key, Shape::name)? {
            options.push(format!("{option}={}", value.name));
        }
    }
    for version in block.names("apiVersions")? {
        options.push(format!("--api-versions={}", version.name));
    }
    Ok(options)
}
