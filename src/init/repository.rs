//! A repository's files, and the packages that its manifests mark.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use crate::input::is_project_file;
use crate::parse::Store;
use crate::platform::Survey;
use crate::project::scan;
use crate::source::paths;
use crate::source::strings::is_among;

const MANIFESTS: &str = "package.json deno.json pyproject.toml requirements.txt setup.py Pipfile go.mod pom.xml build.gradle \
    build.gradle.kts Gemfile composer.json Cargo.toml mix.exs";
/// What lies in these is not run by a deployed service.
const SIDE_FOLDERS: &str = "test tests __tests__ __mocks__ spec specs e2e cypress playwright testdata fixtures example examples \
    samples docs scripts script tools tooling hack bench benchmarks migrations alembic templates vendor third_party";

pub struct Repository<'a> {
    pub store: &'a Arc<Store>,
    pub folder: &'a Path,
    /// Sorted by their parts, so that those of a folder stand together.
    pub files: Vec<PathBuf>,
    by_folder: HashMap<PathBuf, Vec<PathBuf>>,
    pub packages: BTreeMap<PathBuf, Package>,
}

#[derive(Default)]
pub struct Package {
    /// As its manifests have them.
    pub names: Vec<String>,
    /// The text of its manifests, in lower case.
    manifests: String,
    /// Others import it, and nothing starts it.
    pub is_library: bool,
}

impl Package {
    pub fn mentions(&self, word: &str) -> bool {
        self.manifests.contains(word)
    }
}

pub fn is_side_folder(name: &str) -> bool {
    let is_for_tests = name.to_lowercase().split(['.', '-', '_']).any(|word| word == "test" || word.ends_with("tests"));
    name.starts_with('.') || is_for_tests || is_among(name, SIDE_FOLDERS)
}

impl<'a> Repository<'a> {
    pub fn read(store: &'a Arc<Store>, folder: &'a Path) -> Self {
        let mut files = scan::walk(&store.files, folder).files;
        // A folder that has a project file is looked after.
        let projects = Vec::from_iter(
            files.iter().filter(|file| is_project_file(file)).map(|file| paths::folder_of(file).to_owned()),
        );
        files.retain(|file| !projects.iter().any(|project| file.starts_with(project)));
        files.sort();
        let mut by_folder = HashMap::<_, Vec<_>>::default();
        files
            .iter()
            .for_each(|file| by_folder.entry(paths::folder_of(file).to_owned()).or_default().push(file.clone()));
        let mut repository = Self { store, folder, files, by_folder, packages: BTreeMap::new() };
        let mut packages = BTreeMap::<PathBuf, Package>::new();
        for file in &repository.files {
            let name = paths::file_name(file);
            if name.ends_with(".csproj") || is_among(&name, MANIFESTS) {
                let (package, text) =
                    (packages.entry(paths::folder_of(file).to_owned()).or_default(), repository.text(file));
                package.names.extend(name_in(&name, &text));
                package.is_library |= name == "package.json"
                    && text.contains("\"exports\"")
                    && !text.contains("\"start")
                    && paths::folder_of(file) != folder;
                package.manifests += &text.to_lowercase();
            }
        }
        repository.packages = packages;
        repository
    }

    pub fn survey(&self) -> Survey<'_> {
        Survey { store: self.store, folder: self.folder, files: &self.files }
    }

    pub fn name(&self, path: &Path) -> String {
        paths::relative_name(self.folder, path)
    }

    pub fn has(&self, path: &Path) -> bool {
        self.survey().has(path)
    }

    /// Empty if it can't be read.
    pub fn text(&self, file: &Path) -> String {
        String::from_utf8_lossy(&self.store.files.read(file).unwrap_or_default()).into_owned()
    }

    pub fn under(&self, folder: &Path) -> &[PathBuf] {
        let rest = &self.files[self.files.partition_point(|file| file.as_path() < folder)..];
        &rest[..rest.partition_point(|file| file.starts_with(folder))]
    }

    pub fn right_in(&self, folder: &Path) -> impl Iterator<Item = &PathBuf> + Clone + use<'_> {
        self.by_folder.get(folder).into_iter().flatten()
    }

    pub fn is_aside(&self, folder: &Path) -> bool {
        folder != self.folder && self.name(folder).split('/').any(is_side_folder)
    }

    fn packages_inside<'s>(&'s self, home: &'s Path) -> impl Iterator<Item = (&'s PathBuf, &'s Package)> {
        let from_home = self.packages.range(home.to_owned()..).take_while(move |(folder, _)| folder.starts_with(home));
        from_home.filter(move |(folder, _)| *folder != home)
    }

    /// The packages inside `home` that may be services of their own.
    pub fn inner_packages<'s>(&'s self, home: &'s Path) -> impl Iterator<Item = &'s PathBuf> {
        self.packages_inside(home).filter(|(_, package)| !package.is_library).map(|(folder, _)| folder)
    }

    pub fn own_files(&self, home: &Path) -> Vec<&PathBuf> {
        let mut inner = foldhash::HashSet::from_iter(self.inner_packages(home).map(PathBuf::as_path));
        // In a workspace, a library is its members' and not its root's.
        if !inner.is_empty() {
            inner.extend(self.packages_inside(home).map(|(folder, _)| folder.as_path()));
        }
        self.under(home)
            .iter()
            .filter(|file| inner.is_empty() || !file.ancestors().any(|folder| inner.contains(folder)))
            .collect()
    }
}

fn name_in(file: &str, text: &str) -> Option<String> {
    let after = |text: &str, start: &str, end: char| {
        Some(text.split_once(start)?.1.trim_start_matches([' ', ':', '=', '"']).split(end).next()?.trim().to_owned())
    };
    let name = match file {
        "package.json" | "composer.json" => after(text, "\"name\"", '"'),
        "pyproject.toml" | "Cargo.toml" => after(text, "\nname", '"'),
        "go.mod" => after(text, "module ", '\n'),
        "pom.xml" => after(text.rsplit("</parent>").next()?, "<artifactId>", '<'),
        _ => file.strip_suffix(".csproj").map(str::to_owned),
    }?;
    // A Go module's last part may be its version.
    name.rsplit('/')
        .find(|part| part.strip_prefix('v').is_none_or(|digits| digits.parse::<u32>().is_err()))
        .map(str::to_owned)
}
