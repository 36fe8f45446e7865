//! Which files look like one of a project's environments, going by their names and by those that its targets read.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::Project;
use crate::loader::file_names::{self, CONFIG_FOLDERS};
use crate::loader::{Habits, place_of};
use crate::parse::Format;
use crate::source::paths;

/// Spring and .NET take any word after one of these for an environment.
const WITH_PROFILES: [&str; 2] = ["application", "appsettings"];

/// Recognises the files that are named like those which a project's targets read.
pub struct Environments<'a> {
    /// Where the project keeps such files, each with the [`family`] of every file that is read there.
    folders: HashMap<PathBuf, HashSet<String>>,
    /// For `overlays/production/kustomization.yaml`, the folder `overlays` and the file's name.
    by_folder: HashSet<(PathBuf, String)>,
    /// The folders in which a target reads a file such as `values-staging.yaml`. Discovery finds the others itself.
    with_values_files: HashSet<PathBuf>,
    target_names: HashSet<&'a str>,
}

impl<'a> Environments<'a> {
    pub fn of(project: &'a Project, read: &[PathBuf]) -> Self {
        let target_names = project.with_services().flat_map(|own| &own.targets).map(|target| target.group()).collect();
        let mut found = Self {
            folders: HashMap::default(),
            by_folder: HashSet::default(),
            with_values_files: HashSet::default(),
            target_names,
        };
        let own_files = project.with_services().flat_map(Project::own_files);
        let homes =
            own_files.flat_map(|file| file.ancestors().skip(1)).filter(|folder| folder.starts_with(project.folder()));
        for home in HashSet::from_iter(homes) {
            found.folders.extend(CONFIG_FOLDERS.map(|name| (paths::join(home, name), HashSet::default())));
        }
        for file in read.iter().filter(|file| Format::of(file).is_some()) {
            let folder = paths::folder_of(file);
            let family = found.family(file);
            found.folders.entry(folder.to_owned()).or_default().insert(family);
            if is_values_file(file) && project.discovery.is_none() {
                found.with_values_files.insert(folder.to_owned());
            }
            if found.is_named(&paths::file_name(folder)) {
                found.by_folder.insert((paths::folder_of(folder).to_owned(), paths::file_name(file).into_owned()));
            }
        }
        found
    }

    pub fn include(&self, file: &Path) -> bool {
        if file_names::is_example(file) || file_names::is_local(file) || file_names::is_other_tools(file) {
            return false;
        }
        let folder = paths::folder_of(file);
        let name = paths::file_name(file);
        if self.is_named(&paths::file_name(folder))
            && self.by_folder.contains(&(paths::folder_of(folder).to_owned(), name.to_string()))
        {
            return true;
        }
        let Some(families) = self.folders.get(folder) else { return false };
        let mut words = file_names::words(&name);
        let family = self.family(file);
        // Whatever follows `values` names an environment of a chart. The chart's defaults alone make no such family.
        if self.with_values_files.contains(folder) && is_values_file(file) {
            return true;
        }
        if words.clone().any(|word| self.is_named(word)) {
            let is_usual = || {
                family.is_empty()
                    || (!family.contains(' ') && place_of(file, &Habits::COMMON).is_some_and(|place| place.is_evident))
            };
            return families.contains(&family) || is_usual();
        }
        words.clone().count() > 2
            && words.next().is_some_and(|first| WITH_PROFILES.contains(&first) && families.contains(first))
    }

    fn is_named(&self, word: &str) -> bool {
        file_names::is_environment(word) || self.target_names.contains(word)
    }

    /// A file's name without its environment and its format, which the files of all environments share.
    fn family(&self, file: &Path) -> String {
        let stem =
            if Format::of(file).is_some_and(Format::is_env) { paths::file_name(file) } else { paths::file_stem(file) };
        let kept = file_names::words(&stem).filter(|word| *word != "env" && !file_names::is_environment(word));
        let kept = Vec::from_iter(kept);
        let is_target = |word: &&&str| {
            kept.last() == Some(*word) && !["default", "compose"].contains(*word) && self.target_names.contains(**word)
        };
        Vec::from_iter(kept.iter().filter(|word| !is_target(word)).copied()).join(" ")
    }
}

fn is_values_file(file: &Path) -> bool {
    let stem = paths::file_stem(file);
    stem != "values" && file_names::words(&stem).any(|word| word == "values") && Format::of(file) == Some(Format::Yaml)
}
