//! Reads the templates and the defaults of a chart, and of each subchart that is in the repository.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::parse::{Document, Format, Role, Store};
use crate::platform::kubernetes::helm::language::{Template, TemplateText, ValuePath};
use crate::platform::kubernetes::origins::field;
use crate::source::paths;
use crate::tree::Node;

/// Charts may depend on each other in a circle, so only this many are read for one.
const MOST_CHARTS: usize = 256;
/// No file that a chart hands to `tpl` lies deeper in it.
const DEEPEST_FILE: usize = 6;

#[derive(Default)]
pub struct ChartSource {
    pub templates: Vec<Template>,
    /// The other files that hold actions, which a template may hand to `tpl`.
    pub other_files: Vec<TemplateText>,
    /// Each `values.yaml`, with the path at which its values lie. A parent's comes before those of its subcharts.
    pub defaults: Vec<(ValuePath, Arc<Document>)>,
    /// Where the values of each subchart lie.
    pub prefixes: Vec<ValuePath>,
    /// Those of the subcharts whose templates and defaults can't be seen.
    pub unseen: Vec<ValuePath>,
    /// The values that Helm reads itself, to decide which subcharts to install.
    pub switches: Vec<ValuePath>,
}

/// A chart to read, and its place in the top chart.
struct Part {
    folder: PathBuf,
    prefix: ValuePath,
    switch: Option<ValuePath>,
}

impl ChartSource {
    pub fn read(store: &Store, folder: Option<&Path>) -> Self {
        let mut chart = Self { switches: vec![vec!["tags".into()]], ..Self::default() };
        let Some(folder) = folder else { return Self { unseen: vec![ValuePath::new()], ..chart } };

        let mut parts = vec![Part { folder: folder.to_owned(), prefix: ValuePath::new(), switch: None }];
        let mut next = 0;
        while let Some(part) = parts.get(next) {
            if next == MOST_CHARTS {
                chart.unseen.push(ValuePath::new());
                break;
            }
            chart.add_files(store, part);
            let subcharts = chart.subcharts_of(store, part);
            parts.extend(subcharts);
            next += 1;
        }
        chart
    }

    fn add_files(&mut self, store: &Store, part: &Part) {
        self.prefixes.push(part.prefix.clone());
        let templates = part.folder.join("templates");
        for path in store.files.list_in_checkout(&templates, usize::MAX).files {
            self.templates.push(Template { snippet: snippet(store, &path, part), switch: part.switch.clone() });
        }

        let defaults = part.folder.join("values.yaml");
        if store.files.is_file(&defaults) {
            self.defaults.push((part.prefix.clone(), store.load(&defaults, Format::Yaml, Role::Manifest)));
        }

        let has_action = |action: &str| self.templates.iter().any(|template| template.snippet.text.contains(action));
        if !has_action(".Files") || !has_action("tpl") {
            return;
        }
        let subcharts = part.folder.join("charts");
        for path in store.files.list_in_checkout(&part.folder, DEEPEST_FILE).files {
            let is_other = !path.starts_with(&templates) && !path.starts_with(&subcharts) && path != defaults;
            if is_other && store.files.read(&path).is_ok_and(|bytes| memchr::memmem::find(&bytes, b"{{").is_some()) {
                self.other_files.push(snippet(store, &path, part));
            }
        }
    }

    /// Helm installs what lies in `charts`, whether or not the chart lists it.
    fn subcharts_of(&mut self, store: &Store, parent: &Part) -> Vec<Part> {
        let holder = parent.folder.join("charts");
        let mut in_holder = Vec::new();
        for name in store.files.names_in(&holder) {
            let folder = holder.join(&name);
            if let Some(name) = name_of_chart(store, &folder) {
                in_holder.push((name, folder));
            } else if let Some((name, _version)) = name.strip_suffix(".tgz").and_then(split_version) {
                self.add_unseen(under(&parent.prefix, name));
            }
        }

        let mut subcharts = Vec::new();
        for entry in dependencies(store, &parent.folder) {
            let text = |key| field(&entry, key).and_then(Node::as_str);
            let name = text("name").unwrap_or_default();
            let prefix = under(&parent.prefix, text("alias").unwrap_or(name));
            let switch = self.add_switches(parent, text("condition").unwrap_or_default());
            if field(&entry, "import-values").is_some() {
                self.add_unseen(parent.prefix.clone());
            }

            let linked = text("repository").and_then(|address| address.strip_prefix("file://"));
            let held = in_holder.iter().find(|(own, _)| own == name).map(|(_, folder)| folder.clone());
            match held.or(linked.map(|path| paths::join(&parent.folder, path))) {
                Some(folder) if name_of_chart(store, &folder).is_some() => {
                    subcharts.push(Part { folder, prefix, switch });
                }
                _ => self.add_unseen(prefix),
            }
        }

        for (name, folder) in in_holder {
            if subcharts.iter().all(|listed| listed.folder != folder) {
                subcharts.push(Part { folder, prefix: under(&parent.prefix, &name), switch: parent.switch.clone() });
            }
        }
        subcharts
    }

    /// Notes each path in a dependency's `condition`, and returns the one that decides first.
    fn add_switches(&mut self, parent: &Part, condition: &str) -> Option<ValuePath> {
        let first = self.switches.len();
        for path in condition.split(',').map(str::trim).filter(|path| !path.is_empty()) {
            self.switches.push(parent.prefix.iter().cloned().chain(path.split('.').map(Into::into)).collect());
        }
        self.switches.get(first).or(parent.switch.as_ref()).cloned()
    }

    fn add_unseen(&mut self, prefix: ValuePath) {
        self.prefixes.push(prefix.clone());
        self.unseen.push(prefix);
    }
}

fn snippet(store: &Store, path: &Path, part: &Part) -> TemplateText {
    let document = store.load(path, Format::Yaml, Role::Manifest);
    let text = document.source.text.clone();
    TemplateText { span: document.source.span(0..text.len()), text, prefix: part.prefix.clone() }
}

fn under(prefix: &ValuePath, key: &str) -> ValuePath {
    prefix.iter().cloned().chain([key.into()]).collect()
}

/// `helm package` calls an archive `NAME-VERSION.tgz`.
fn split_version(stem: &str) -> Option<(&str, &str)> {
    let mut dashes = stem.match_indices('-').map(|(offset, _)| stem.split_at(offset));
    dashes.find(|(_, rest)| rest.trim_start_matches(['-', 'v']).starts_with(|first: char| first.is_ascii_digit()))
}

fn metadata(store: &Store, path: &Path) -> Option<Node> {
    if !store.files.is_file(path) || !store.files.stays_in_checkout(path) {
        return None;
    }
    store.load(path, Format::Yaml, Role::Manifest).roots.first().cloned()
}

fn name_of_chart(store: &Store, folder: &Path) -> Option<String> {
    field(&metadata(store, &folder.join("Chart.yaml"))?, "name")?.as_str().map(str::to_owned)
}

fn dependencies(store: &Store, folder: &Path) -> Vec<Node> {
    let files = ["Chart.yaml", "requirements.yaml"].iter().filter_map(|name| metadata(store, &folder.join(name)));
    files.flat_map(|root| field(&root, "dependencies").map_or(&[][..], Node::items).to_vec()).collect()
}

/// The folders of the charts that the chart in `folder` takes in through `file://`.
pub fn linked_charts(store: &Store, folder: &Path) -> Vec<PathBuf> {
    let dependencies = dependencies(store, folder);
    let paths = dependencies.iter().filter_map(|entry| field(entry, "repository")?.as_str()?.strip_prefix("file://"));
    paths.map(|path| paths::join(folder, path)).collect()
}
