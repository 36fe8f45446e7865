//! Reads a chart into a bundle, with the dependencies that `helm dependency update` would add to it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::dependencies::Dependency;
use super::ignore::IgnoreRules;
use super::templates::Templates;
use crate::diagnostic::{credentials, phrase, text};
use crate::input::Notes;
use crate::parse::{Format, Role, Store};
use crate::platform::kubernetes::origins::field;
use crate::platform::kubernetes::render::{Bundle, Contents, Edge, Failure, Reason};
use crate::platform::{Context, MANIFEST};
use crate::source::{Span, paths};
use crate::tree::{Key, Node};

pub const CHART_IN_BUNDLE: &str = "chart";
/// A chart at the top of a repository has these beside it.
const SKIPPED_FOLDERS: [&str; 2] = [".git", "node_modules"];
/// A chart of `apiVersion: v1` lists its dependencies in the second. Helm reads both for any chart, and the later wins.
const METADATA_FILES: [&str; 2] = ["Chart.yaml", "requirements.yaml"];
const DEEPEST_DEPENDENCY: usize = 32;

pub struct ChartFiles {
    pub bundle: Bundle,
    pub templates: Templates,
}

/// Faults that have no better place are reported at `named_at`.
pub fn gather(
    context: &Context<'_>,
    edge: Edge<'_>,
    folder: &Path,
    left_out: &[Key],
    named_at: Span,
    notes: &mut Notes,
) -> Result<ChartFiles, Failure> {
    let mut gatherer = Gatherer {
        context,
        store: context.store,
        edge,
        left_out,
        named_at,
        notes,
        bundle: Bundle::default(),
        templates: Templates::default(),
        open_charts: Vec::new(),
    };
    gatherer.add_chart(folder, Path::new(CHART_IN_BUNDLE))?;
    Ok(ChartFiles { bundle: gatherer.bundle, templates: gatherer.templates })
}

struct Gatherer<'a> {
    context: &'a Context<'a>,
    store: &'a Store,
    edge: Edge<'a>,
    /// The dependencies in whose place an empty chart is put.
    left_out: &'a [Key],
    named_at: Span,
    notes: &'a mut Notes,
    bundle: Bundle,
    templates: Templates,
    /// The real paths of the charts that depend on the one being read.
    open_charts: Vec<PathBuf>,
}

/// What a chart says of itself.
#[derive(Default)]
struct Metadata {
    name: String,
    version: String,
    dependencies: Vec<Dependency>,
}

/// A chart that lies in another's `charts` as a folder.
struct Subchart {
    folder: PathBuf,
    metadata: Metadata,
}

impl Gatherer<'_> {
    /// Adds the chart in `folder` to the bundle as `name`.
    fn add_chart(&mut self, folder: &Path, name: &Path) -> Result<(), Failure> {
        let files = self.list_chart(folder)?;
        for file in &files {
            self.add_file(folder, file, name)?;
        }
        self.add_dependencies(folder, &files, name)
    }

    /// The files that Helm would load, by their paths from `folder`.
    fn list_chart(&mut self, folder: &Path) -> Result<Vec<PathBuf>, Failure> {
        let ignore_file = folder.join(".helmignore");
        self.edge.admit(&ignore_file, self.named_at)?;
        let text = self.store.files.read(&ignore_file).unwrap_or_default();
        let Some(rules) = IgnoreRules::parse(&String::from_utf8_lossy(&text)) else {
            return Err(Failure::refused("Helm", self.named_at, "`.helmignore` has `**` or a malformed pattern"));
        };

        let mut files = Vec::new();
        let mut waiting = vec![PathBuf::new()];
        while let Some(inner) = waiting.pop() {
            for entry in self.entries_of(&folder.join(&inner)) {
                let relative = inner.join(&entry);
                let path = folder.join(&relative);
                let is_folder = self.store.files.is_folder(&path);
                if is_left_out(&entry) || rules.ignores(&relative, is_folder) || self.store.files.is_output(&path) {
                    continue;
                }
                let real = self.edge.admit(&path, self.named_at)?;
                if !is_folder {
                    files.push(relative);
                    continue;
                }
                if self.store.files.real_path(paths::folder_of(&path)).starts_with(real) {
                    let message = text!("the link `{}` leads back to itself", phrase(self.store.name_of(&path)));
                    return Err(Failure::new(Reason::Broken, MANIFEST.refuse(self.named_at, message)));
                }
                self.bundle.count_entry(self.named_at)?;
                waiting.push(relative);
            }
        }
        files.sort();
        Ok(files)
    }

    /// The names in a folder. Only the listing has those that are not saved yet or not UTF-8.
    fn entries_of(&self, folder: &Path) -> BTreeSet<PathBuf> {
        let files = &self.store.files;
        let mut entries = BTreeSet::from_iter(files.names_in(folder).into_iter().map(PathBuf::from));
        entries.retain(|name| files.exists(&folder.join(name)) || files.is_link(&folder.join(name)));
        entries.extend(files.list(folder, 1).iter().filter_map(|path| path.file_name()).map(PathBuf::from));
        entries
    }

    fn add_file(&mut self, folder: &Path, file: &Path, chart_name: &Path) -> Result<(), Failure> {
        let path = folder.join(file);
        let file_name = paths::file_name(file);
        let is_template = file.iter().any(|part| part == "templates");
        let is_metadata = METADATA_FILES.contains(&&*file_name);
        let contents = match &*file_name {
            _ if is_template || is_metadata || file_name.ends_with(".tgz") => Contents::Code,
            "values.yaml" => Contents::Values(self.store.load(&path, Format::Yaml, Role::Manifest)),
            "values.schema.json" => Contents::Schema,
            // These are for people and for `--values`, and would cost a second render for nothing.
            name if name == "README.md" || name.starts_with("values") => Contents::Code,
            _ if file.iter().any(|part| credentials::is_credential_name(&paths::text_of(part))) => Contents::Secret,
            _ => Contents::Text,
        };

        if is_template && file_name.starts_with('_') {
            self.templates.helpers.push(path.clone());
        }

        // The target has noted the chart's own metadata and defaults already.
        let is_own = chart_name == Path::new(CHART_IN_BUNDLE) && file.iter().count() == 1;
        let is_noted = is_own && matches!(&*file_name, "Chart.yaml" | "values.yaml");
        if !is_noted && (is_template || is_metadata || matches!(contents, Contents::Values(_))) {
            self.notes.files.push(path.clone());
        }
        self.bundle.read(self.store, &path, chart_name.join(file), contents, self.named_at)
    }

    /// Adds each dependency that the chart's `charts` lacks, and notes what Helm will call each chart.
    fn add_dependencies(&mut self, folder: &Path, files: &[PathBuf], name: &Path) -> Result<(), Failure> {
        let metadata = self.metadata(folder)?;
        self.templates.add_chart(&metadata.name, folder);
        let mut subcharts = self.subcharts(folder, files)?;
        let archives = Vec::from_iter(files.iter().filter(|file| file.parent() == Some(Path::new("charts"))));

        self.open_charts.push(self.store.files.real_path(folder));
        for (index, dependency) in metadata.dependencies.iter().enumerate() {
            let place_in_bundle = name.join(format!("charts/dependency-{index}"));
            let is_archived = archives.iter().any(|file| dependency.is_packed_as(&paths::file_name(file)));
            let is_present = is_archived || subcharts.iter().any(|subchart| subchart.satisfies(dependency));

            match dependency.repository.strip_prefix("file://") {
                _ if is_present => {}
                _ if self.left_out.iter().any(|name| name.name == dependency.name) => {
                    self.add_empty(dependency, &place_in_bundle);
                }
                // Without a repository it has to be in `charts`, and Helm says so if it isn't.
                _ if dependency.repository.is_empty() => {}
                Some(path) => subcharts.push(self.add_local(dependency, Edge::join(folder, path), &place_in_bundle)?),
                None => match dependency.archive(self.context) {
                    Ok(archive) => self.bundle.insert(place_in_bundle.with_extension("tgz"), archive, Contents::Code),
                    // Helm renders a dependency without its own, so only the top chart's are worth a refusal.
                    Err(_) if self.open_charts.len() > 1 && !self.context.allows_network => {}
                    Err(failure) => return Err(failure),
                },
            }

            if let Some(subchart) = subcharts.iter().find(|subchart| subchart.satisfies(dependency)) {
                self.templates.add_chart(dependency.alias.as_ref().unwrap_or(&dependency.name), &subchart.folder);
            }
        }
        self.open_charts.pop();
        Ok(())
    }

    /// Helm asks only that a chart of the dependency's name be there.
    fn add_empty(&mut self, dependency: &Dependency, name: &Path) {
        let metadata = serde_json::json!({"apiVersion": "v2", "name": dependency.name, "version": "0.0.0"});
        self.bundle.insert(name.join("Chart.yaml"), metadata.to_string().into_bytes(), Contents::Code);
        self.notes.unseen.push(phrase(format_args!("the chart `{}`", dependency.name)));
    }

    fn add_local(&mut self, dependency: &Dependency, folder: PathBuf, name: &Path) -> Result<Subchart, Failure> {
        let refused = |cause: &'static str| Failure::refused("Helm", dependency.span, cause);
        let real = self.edge.admit_named(&folder, dependency.span)?;
        if self.open_charts.contains(&real) || self.open_charts.len() > DEEPEST_DEPENDENCY {
            return Err(refused("the charts depend on each other in a circle"));
        }
        if !self.store.files.is_file(&folder.join("Chart.yaml")) {
            return Err(refused("there is no chart in this folder"));
        }
        let metadata = self.metadata(&folder)?;
        if dependency.rules_out(&metadata.version) {
            return Err(refused("the chart in this folder has another version than is asked for"));
        }

        self.add_chart(&folder, name)?;
        Ok(Subchart { folder, metadata })
    }

    fn subcharts(&mut self, folder: &Path, files: &[PathBuf]) -> Result<Vec<Subchart>, Failure> {
        let mut subcharts = Vec::new();
        for file in files {
            if file.starts_with("charts") && file.ends_with("Chart.yaml") && file.iter().count() == 3 {
                let folder = folder.join(paths::folder_of(file));
                let metadata = self.metadata(&folder)?;
                self.templates.add_chart(&metadata.name, &folder);
                subcharts.push(Subchart { folder, metadata });
            }
        }
        Ok(subcharts)
    }

    fn metadata(&self, folder: &Path) -> Result<Metadata, Failure> {
        let mut metadata = Metadata::default();
        for name in METADATA_FILES {
            let path = folder.join(name);
            if !self.store.files.is_file(&path) {
                continue;
            }
            self.edge.admit(&path, self.named_at)?;
            let document = self.store.load(&path, Format::Yaml, Role::Manifest);
            if let Some(root) = document.roots.first() {
                metadata.absorb(root);
            }
        }
        Ok(metadata)
    }
}

impl Metadata {
    fn absorb(&mut self, root: &Node) {
        if let Some(name) = field(root, "name").and_then(Node::as_str) {
            name.clone_into(&mut self.name);
        }
        if let Some(version) = field(root, "version").and_then(Node::as_str) {
            version.clone_into(&mut self.version);
        }
        if let Some(dependencies) = field(root, "dependencies") {
            self.dependencies = dependencies.items().iter().map(Dependency::read).collect();
        }
    }
}

impl Subchart {
    fn satisfies(&self, dependency: &Dependency) -> bool {
        self.metadata.name == dependency.name && !dependency.rules_out(&self.metadata.version)
    }
}

/// `.helmignore` is applied here. Helm would apply it again, and to the added dependencies too.
fn is_left_out(name: &Path) -> bool {
    name.to_str().is_some_and(|name| name == ".helmignore" || SKIPPED_FOLDERS.contains(&name))
}
