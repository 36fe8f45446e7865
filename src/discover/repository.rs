//! The files of the folder that is discovered, and the packages that their manifests mark.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use crate::input::is_project_file;
use crate::loader::file_names;
use crate::package::{self, Package};
use crate::parse::{Format, Role, Store};
use crate::project::{Project, scan};
use crate::source::layout::{self, Purpose};
use crate::source::{Home, Span, paths};

pub struct Repository<'a> {
    pub store: &'a Store,
    pub folder: &'a Path,
    /// They are sorted by their parts, so that the files of one folder stand together.
    pub files: Vec<PathBuf>,
    by_folder: HashMap<PathBuf, Vec<PathBuf>>,
    pub packages: BTreeMap<PathBuf, Package>,
}

impl<'a> Repository<'a> {
    /// Lists what git would see in the project's folder, but for what it excludes or another project looks after.
    pub fn read(project: &'a Project) -> Self {
        let store = &**project.store();
        let folder = project.folder();
        let mut files = scan::walk(&store.files, folder).files;
        let project_files = files.iter().filter(|file| is_project_file(file));
        let mut other_projects = HashSet::from_iter(project_files.map(|file| paths::folder_of(file).to_owned()));
        other_projects.remove(folder);
        if !other_projects.is_empty() {
            files.retain(|file| !file.ancestors().any(|holder| other_projects.contains(holder)));
        }
        files.retain(|file| !project.excludes(file));
        files.sort();

        let mut by_folder: HashMap<PathBuf, Vec<PathBuf>> = HashMap::default();
        for file in &files {
            by_folder.entry(paths::folder_of(file).to_owned()).or_default().push(file.clone());
        }
        let mut repository = Self { store, folder, files, by_folder, packages: BTreeMap::new() };
        repository.packages = repository.read_packages();
        repository
    }

    fn read_packages(&self) -> BTreeMap<PathBuf, Package> {
        let mut packages = BTreeMap::new();
        for (folder, files) in &self.by_folder {
            let manifests = Vec::from_iter(files.iter().filter(|file| package::is_manifest(file)).cloned());
            if !manifests.is_empty() && self.purpose_of(folder) != Some(Purpose::Vendored) {
                packages.insert(folder.clone(), Package::read(self.store, folder, &manifests));
            }
        }
        packages
    }

    /// `path` as a project file would write it.
    pub fn name(&self, path: &Path) -> String {
        paths::relative_name(self.folder, path)
    }

    pub fn has(&self, path: &Path) -> bool {
        self.files.binary_search_by(|known| known.as_path().cmp(path)).is_ok()
    }

    /// The start of a file, as evidence that it is there.
    pub fn start_of(&self, file: &Path) -> Span {
        // Only its name is needed, so it is not read.
        let empty = self.store.parse_bytes(
            self.store.name_of(file),
            Home::File(file.to_owned()),
            Ok(Vec::new()),
            Format::Yaml,
            Role::Data,
        );
        self.store.keep(empty).start()
    }

    /// The files at any depth in `folder`.
    pub fn under(&self, folder: &Path) -> &[PathBuf] {
        let rest = &self.files[self.files.partition_point(|file| file.as_path() < folder)..];
        &rest[..rest.partition_point(|file| file.starts_with(folder))]
    }

    pub fn right_in(&self, folder: &Path) -> &[PathBuf] {
        self.by_folder.get(folder).map_or(&[], Vec::as_slice)
    }

    pub fn purpose_of(&self, folder: &Path) -> Option<Purpose> {
        layout::purpose_of(folder.strip_prefix(self.folder).ok()?)
    }

    /// The outermost folder around `file` that holds tests, examples, docs or other people's code.
    ///
    /// What is deployed from there is no environment. Deploy files may well lie in `scripts` or `.k8s`, though.
    pub fn folder_aside<'f>(&self, file: &'f Path) -> Option<&'f Path> {
        let folders = paths::folder_of(file).ancestors().take_while(|folder| *folder != self.folder);
        folders.filter(|folder| self.is_aside(folder)).last()
    }

    fn is_aside(&self, folder: &Path) -> bool {
        match layout::purpose_of(Path::new(&*paths::file_name(folder))) {
            None => false,
            Some(Purpose::Tooling) => folder.ends_with(".devcontainer"),
            Some(Purpose::Tests) => !self.is_one_of_several_environments(folder),
            Some(_) => true,
        }
    }

    /// `overlays/test` beside `overlays/production` is an environment, and holds no tests.
    fn is_one_of_several_environments(&self, folder: &Path) -> bool {
        let parent = paths::folder_of(folder);
        let is_deployed =
            |name: &str| file_names::is_environment(name) && layout::purpose_of(Path::new(name)).is_none();
        let has_deployed_sibling = || {
            let names = self.store.files.names_in(parent);
            names.iter().any(|name| is_deployed(name) && self.store.files.is_folder(&parent.join(name)))
        };
        file_names::is_environment(&paths::file_name(folder))
            && *self.store.share(format!("environments in {}", parent.display()), has_deployed_sibling)
    }

    /// The package in `home`, if it is one, and then those around it.
    pub fn packages_around(&self, home: &Path) -> Vec<&Package> {
        home.ancestors().filter_map(|folder| self.packages.get(folder)).collect()
    }

    /// The packages inside `home` that may be services of their own.
    pub fn inner_services<'s>(&'s self, home: &'s Path) -> impl Iterator<Item = &'s Package> {
        self.packages_inside(home).filter(|package| self.may_be_service(package))
    }

    pub fn may_be_service(&self, package: &Package) -> bool {
        !package.is_library && !package.is_for_tests && self.purpose_of(&package.folder).is_none()
    }

    fn packages_inside<'s>(&'s self, home: &'s Path) -> impl Iterator<Item = &'s Package> {
        let from_home = self.packages.range(home.to_owned()..).map(|(_, package)| package);
        from_home.take_while(move |package| package.folder.starts_with(home)).filter(move |inner| inner.folder != home)
    }

    /// The files in `home` that no other package has. In a workspace, a library is its members' and not its root's.
    pub fn own_files(&self, home: &Path) -> Vec<&PathBuf> {
        let is_workspace = self.inner_services(home).next().is_some();
        let others = self.packages_inside(home).filter(|package| is_workspace || !package.is_library);
        let others = HashSet::from_iter(others.map(|package| package.folder.as_path()));
        let is_own = |file: &&PathBuf| others.is_empty() || !file.ancestors().any(|folder| others.contains(folder));
        self.under(home).iter().filter(is_own).collect()
    }
}
