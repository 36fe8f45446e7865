//! What discovery knows of a chart before Helm has rendered it, and which values files are meant for it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::loader::file_names;
use crate::parse::{Document, Format, Role};
use crate::platform::Survey;
use crate::source::{Span, paths};
use crate::tree::Node;

/// Helm's own folders in a chart, and the one that chart-testing takes its values from.
const OTHER_FOLDERS: [&str; 5] = ["charts", "ci", "crds", "templates", "tests"];
/// A folder of such a name holds charts, and their values may lie beside it.
const FOLDERS_OF_CHARTS: [&str; 4] = ["chart", "charts", "helm", "helm-charts"];
/// In a folder of such a name, a values file needs no `values` in its own.
const FOLDERS_OF_VALUES: [&str; 6] = ["env", "environments", "envs", "helm", "overrides", "values"];
/// A values file of such a name lies under those of the environments.
const WORDS_OF_BASES: [&str; 6] = ["base", "common", "default", "defaults", "global", "shared"];
/// How many parts the path of a values file near a chart may have.
const DEEPEST_VALUES: usize = 4;

pub struct Outline {
    pub folder: PathBuf,
    /// The start of `Chart.yaml`.
    pub start: Span,
    pub name: String,
    /// The key of each dependency's values, with the dependency's name.
    pub dependencies: Vec<(String, String)>,
    /// The values files in it and near it, without its defaults.
    pub values_files: Vec<PathBuf>,
    /// The top keys of the values that it may read.
    keys: BTreeSet<String>,
}

pub fn all(survey: &Survey<'_>) -> Vec<Outline> {
    let folders = survey.files.iter().filter(|file| file.ends_with("Chart.yaml")).map(|file| paths::folder_of(file));
    let folders = folders.filter(|folder| !is_dependency(survey, folder));
    let mut charts = Vec::from_iter(folders.map(|folder| Outline::read(survey, folder)));
    if charts.is_empty() {
        return charts;
    }

    for file in survey.files {
        if Format::of(file) != Some(Format::Yaml) || file_names::is_example(file) {
            continue;
        }
        for position in owners(survey, &charts, file) {
            charts[position].values_files.push(file.clone());
        }
    }
    charts
}

/// Whether it lies in another chart's `charts` folder.
fn is_dependency(survey: &Survey<'_>, chart: &Path) -> bool {
    chart.ancestors().nth(2).is_some_and(|outer| survey.has(&outer.join("Chart.yaml")))
}

/// The positions of the charts that `file` holds values for.
fn owners(survey: &Survey<'_>, charts: &[Outline], file: &Path) -> Vec<usize> {
    if let Some(position) = charts.iter().rposition(|chart| file.starts_with(&chart.folder)) {
        return if charts[position].has_inside(survey, file) { vec![position] } else { Vec::new() };
    }

    let mut near = Vec::from_iter((0..charts.len()).filter(|&position| charts[position].has_near(survey, file)));
    // A path that names a chart is for that one, and for the longest of those that it names.
    let path = survey.name(file);
    let length_in_path = |position: &usize| {
        let name = paths::file_name(&charts[*position].folder);
        if path.contains(&*name) { name.len() } else { 0 }
    };
    let rank = |position: &usize| (length_in_path(position), charts[*position].fit(survey, file).known);
    let best = near.iter().map(rank).max();
    near.retain(|position| Some(rank(position)) == best);
    near
}

/// How many of a file's top keys a chart reads.
struct Fit {
    known: usize,
    all: usize,
}

impl Outline {
    fn read(survey: &Survey<'_>, folder: &Path) -> Self {
        let metadata = load(survey, &folder.join("Chart.yaml"));
        let text = |node: &Node, key| node.get(key).and_then(Node::as_str).map(str::to_owned);
        let mut chart = Self {
            folder: folder.to_owned(),
            start: metadata.start(),
            name: metadata.roots.first().and_then(|root| text(root, "name")).unwrap_or_default(),
            dependencies: Vec::new(),
            values_files: Vec::new(),
            keys: BTreeSet::from(["global".to_owned()]),
        };

        // The survey leaves a chart's templates out.
        for file in survey.store.files.list(&folder.join("templates"), usize::MAX) {
            let bytes = survey.store.files.read(&file).unwrap_or_default();
            chart.keys.extend(String::from_utf8_lossy(&bytes).split(".Values").skip(1).filter_map(first_key));
        }
        for file in survey.under(folder) {
            let name = paths::relative_name(folder, file);
            if name == "values.yaml" {
                let defaults = load(survey, file);
                chart
                    .keys
                    .extend(defaults.roots.iter().flat_map(Node::entries).map(|entry| entry.key.name.to_string()));
            } else if name == "Chart.yaml" || name == "requirements.yaml" {
                let document = load(survey, file);
                for entry in document.roots.iter().filter_map(|root| root.get("dependencies")).flat_map(Node::items) {
                    let name = text(entry, "name").unwrap_or_default();
                    chart.dependencies.push((text(entry, "alias").unwrap_or(name.clone()), name));
                }
            }
        }
        chart.keys.extend(chart.dependencies.iter().map(|(key, _)| key.clone()));
        chart
    }

    pub fn defaults(&self) -> PathBuf {
        self.folder.join("values.yaml")
    }

    fn has_inside(&self, survey: &Survey<'_>, file: &Path) -> bool {
        let name = paths::relative_name(&self.folder, file);
        let is_elsewhere = name.split_once('/').is_some_and(|(top, _)| OTHER_FOLDERS.contains(&top));
        if is_elsewhere || name == "values.yaml" {
            return false;
        }
        name.contains("values") || self.takes_unnamed(survey, file, &name)
    }

    fn has_near(&self, survey: &Survey<'_>, file: &Path) -> bool {
        let mut around = paths::folder_of(&self.folder);
        if FOLDERS_OF_CHARTS.contains(&&*paths::file_name(around)) {
            around = paths::folder_of(around);
        }
        let Some(way) = paths::within(around, file).filter(|way| way.iter().count() <= DEEPEST_VALUES) else {
            return false;
        };
        let name = paths::text_of(way.as_os_str());
        if !name.contains("values") {
            return self.takes_unnamed(survey, file, &name);
        }
        let Fit { known, all } = self.fit(survey, file);
        if survey.environment_in(file).is_some() { known > 0 && 3 * known >= all } else { 2 * known > all }
    }

    /// Whether a file such as `envs/prod.yaml` holds its values, though nothing in `name` says that it holds any.
    fn takes_unnamed(&self, survey: &Survey<'_>, file: &Path, name: &str) -> bool {
        let mut folders = name.rsplit('/').skip(1);
        let is_in_place = match folders.clone().next() {
            Some(_) => folders.any(|folder| FOLDERS_OF_VALUES.contains(&folder)),
            None => paths::folder_of(file) != survey.folder,
        };
        if !is_in_place || !name.split('/').flat_map(file_names::words).any(file_names::is_environment) {
            return false;
        }
        let Fit { known, all } = self.fit(survey, file);
        2 * known > all
    }

    fn fit(&self, survey: &Survey<'_>, file: &Path) -> Fit {
        let document = load(survey, file);
        // A manifest holds no values, and SOPS has encrypted those that it signs.
        let roots = document.roots.iter().filter(|root| root.get("apiVersion").or(root.get("sops")).is_none());
        let entries = Vec::from_iter(roots.flat_map(Node::entries));
        let known = entries.iter().filter(|entry| self.keys.contains(entry.key.name.as_str()));
        Fit { known: known.count(), all: entries.len() }
    }

    /// `values-prod.yaml` and `prod/values.yaml` are both for `prod`.
    pub fn environment_of(&self, survey: &Survey<'_>, values: &Path) -> String {
        let stem = paths::file_stem(values);
        let stem = stem.strip_prefix(&format!("{}-", self.name)).unwrap_or(&stem);
        let words = Vec::from_iter(file_names::words(stem).filter(|word| *word != "values"));
        let folder = paths::file_name(paths::folder_of(values));
        let only_folder_tells = !words.iter().copied().any(file_names::is_environment)
            && file_names::words(&folder).any(file_names::is_environment);
        match survey.environment_in(values) {
            _ if words.is_empty() => folder.into_owned(),
            _ if only_folder_tells && stem == self.name => folder.into_owned(),
            Some(environment) if only_folder_tells => format!("{environment}-{}", words.join("-")),
            _ => words.join("-"),
        }
    }
}

/// Whether a values file serves all environments, as `values-common.yaml` does.
pub fn is_base(survey: &Survey<'_>, file: &Path) -> bool {
    let stem = paths::file_stem(file);
    let folder = paths::file_name(paths::folder_of(file));
    let is_named_so = match Vec::from_iter(file_names::words(&stem).filter(|word| *word != "values"))[..] {
        [] => {
            WORDS_OF_BASES.contains(&&*folder)
                || survey.under(paths::folder_of(file)).iter().any(|other| survey.environment_in(other).is_some())
        }
        [word] => WORDS_OF_BASES.contains(&word),
        _ => false,
    };
    is_named_so && survey.environment_in(file).is_none()
}

pub fn load(survey: &Survey<'_>, file: &Path) -> Arc<Document> {
    survey.store.load(file, Format::Yaml, Role::Manifest)
}

/// The key in `.key` or in ` "key"`, which is how `index` takes one.
fn first_key(after_values: &str) -> Option<String> {
    let rest = after_values.strip_prefix('.').or(after_values.strip_prefix(" \""))?;
    rest.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)).next().map(str::to_owned)
}
