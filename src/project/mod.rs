//! The project file: its schema, its targets, and the files that it leaves to the scan.

mod catalog;
mod json_schema;
mod keys;
pub mod scan;
mod service;
mod target;
pub mod unread;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use catalog::Catalog;
pub use json_schema::json_schema;
use service::alone;
pub use target::{Plan, Target};

use crate::diagnostic::{Checked, Code, Finding, Severity, suggest, text};
use crate::input::{Finder, Globs, Listing, PROJECT, PROJECT_FILE_NAMES, is_project_file};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::schema::json::{Access, Locator};
use crate::schema::known::{Known, Takes, needed};
use crate::schema::shape::Shape;
use crate::schema::{Library, Loaded};
use crate::source::{Files, paths};
use crate::tree::{Entry, Key, Node};

const DOCUMENT_SET_KEYS: [Known; 2] = [needed("files", Listing::TAKES_CONFIG, ""), needed("schema", Takes::Text, "")];

/// A project file, or one of its `services`.
pub struct Project {
    pub file: PathBuf,
    /// For one of `services`.
    pub name: Option<Key>,
    pub services: Vec<Project>,
    pub catalog: Option<Catalog>,
    pub library: Library,
    pub service: Option<Service>,
    pub targets: Vec<Target>,
    pub documents: Vec<DocumentSet>,
    /// Of two for one code, the first holds.
    pub rules: Vec<Rule>,
    exclude: Globs,
}

#[derive(Clone, Copy)]
pub struct Rule {
    pub code: Code,
    /// Nothing turns the code off.
    pub severity: Option<Severity>,
}

/// Files that are each checked on their own against one schema.
pub struct DocumentSet {
    pub files: Vec<PathBuf>,
    pub schema: Arc<Loaded>,
    /// A pattern that matches nothing.
    pub faults: Vec<Finding>,
}

pub fn file_in(files: &Files, folder: &Path) -> Option<PathBuf> {
    PROJECT_FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| files.exists(path))
}

/// The project file in `folder`, or the nearest above it.
pub fn nearest(files: &Files, folder: &Path) -> Option<PathBuf> {
    folder.ancestors().find_map(|folder| file_in(files, folder))
}

/// The folder of the project that has this [scope](Project::scope).
pub fn folder_of_scope(scope: &Path) -> &Path {
    scope.parent().filter(|file| is_project_file(file)).map_or(scope, paths::folder_of)
}

impl Project {
    pub fn load(store: &Arc<Store>, file: &Path, access: &Access) -> Result<Self, Vec<Finding>> {
        Self::of_document(store, file, &store.load(file, Format::of_named(file), Role::Schema), access)
    }

    pub fn of_document(
        store: &Arc<Store>,
        file: &Path,
        document: &Document,
        access: &Access,
    ) -> Result<Self, Vec<Finding>> {
        let root = keys::root_of(&store.files, document, file).map_err(alone)?;
        keys::check_file(root).map_err(alone)?;
        let mut project = Self::read(store, file, (None, root), access)?;
        if let Some(named) = PROJECT.optional(root, "catalog", Shape::name).map_err(alone)? {
            project.catalog = Some(Catalog::load(&project.library.locator, &named, project.folder()).map_err(alone)?);
        }
        let service = |entry: &Entry| {
            keys::check_service(entry).map_err(alone)?;
            let mut own = Self::read(store, file, (Some(&entry.key), &entry.node), &project.library.locator.access)?;
            own.rules.extend(&project.rules);
            Ok(own)
        };
        let (mut services, mut faults) = (Vec::new(), Vec::new());
        for read in root.get("services").map_or(&[][..], Node::entries).iter().map(service) {
            read.map_or_else(|mut own: Vec<Finding>| faults.append(&mut own), |own| services.push(own));
        }
        if faults.is_empty() { Ok(Self { services, ..project }) } else { Err(faults) }
    }

    fn read(
        store: &Arc<Store>,
        file: &Path,
        (name, root): (Option<&Key>, &Node),
        access: &Access,
    ) -> Result<Self, Vec<Finding>> {
        let mut project =
            Self { name: name.cloned(), ..Self::without_schemas(store, file, root, access).map_err(alone)? };
        project.service = service::read(&project.library, project.folder(), root)?;
        for node in PROJECT.optional(root, "documents", Shape::list).map_err(alone)?.unwrap_or_default() {
            let location =
                PROJECT.known(node, &DOCUMENT_SET_KEYS).and_then(|_| PROJECT.needed(node, "schema")).map_err(alone)?;
            let set = project
                .document_set(node, service::named_schema(&project.library, project.folder(), location)?)
                .map_err(alone)?;
            project.documents.push(set);
        }
        project.targets = project.read_targets(store, root).map_err(alone)?;
        name.inspect(|name| project.targets.iter_mut().for_each(|target| target.place_in(&name.name)));
        Ok(project)
    }

    /// For `--schema`, when that names code. `root` is `{schema: LOCATION}`.
    pub fn service_of(library: &Library, folder: &Path, root: &Node) -> Result<Option<Service>, Vec<Finding>> {
        service::read(library, folder, root)
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(&self.file)
    }

    pub fn with_services(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(&self.services)
    }

    /// What its `rules` are filed under: its folder or, for one of `services`, its name under the project file's.
    pub fn scope(&self) -> Arc<Path> {
        self.name.as_ref().map_or(self.folder().into(), |name| self.file.join(name.name.as_str()).into())
    }

    fn finder(&self) -> Finder<'_> {
        Finder { store: &self.library.locator.store, folder: self.folder(), extensions: &[] }
    }

    pub fn excludes(&self, path: &Path) -> bool {
        path.strip_prefix(self.folder())
            .is_ok_and(|relative| self.with_services().any(|own| own.exclude.covers(relative)))
    }

    /// The project file and every schema file: a change to one bears on all targets.
    pub fn own_files(&self) -> impl Iterator<Item = &PathBuf> {
        let of_targets =
            self.service.iter().flat_map(|service| service.schema.files.iter().chain(&service.reads.files));
        std::iter::once(&self.file).chain(of_targets).chain(self.documents.iter().flat_map(|set| set.schema.files()))
    }

    fn without_schemas(store: &Arc<Store>, file: &Path, root: &Node, access: &Access) -> Checked<Self> {
        let entries = |key| Checked::Ok(PROJECT.optional(root, key, Shape::map)?.unwrap_or_default());
        let mut access = access.clone();
        for Entry { key, node } in entries("refs")? {
            access
                .refs
                .push((key.name.to_string(), paths::join(paths::folder_of(file), PROJECT.name(node)?.name.as_str())));
        }
        let rules = entries("rules")?.iter().map(rule).collect::<Checked<_>>()?;
        let exclude = Globs::exclusions(&PROJECT.optional(root, "exclude", Shape::names)?.unwrap_or_default())?;
        let library = Library::new(Locator { store: Arc::clone(store), access });
        Ok(Self {
            file: file.to_owned(),
            name: None,
            services: Vec::new(),
            catalog: None,
            library,
            service: None,
            targets: Vec::new(),
            documents: Vec::new(),
            rules,
            exclude,
        })
    }

    fn document_set(&self, node: &Node, schema: Arc<Loaded>) -> Checked<DocumentSet> {
        let mut faults = Vec::new();
        let found = self.finder().expand(PROJECT.needed(node, "files")?, Listing::CONFIG, &mut faults)?;
        let is_own = |path: &PathBuf| *path == self.file || schema.files().contains(path);
        let files = found
            .into_iter()
            .filter(|file| file.is_wanted(&self.finder().store.files))
            .map(|file| file.path)
            .filter(|path| !is_own(path) && !self.excludes(path))
            .collect();
        Ok(DocumentSet { files, schema, faults })
    }

    fn read_targets(&self, store: &Store, root: &Node) -> Checked<Vec<Target>> {
        let Some(Service { schema, loader, .. }) = &self.service else { return Ok(Vec::new()) };
        let targets = match root.get("targets") {
            Some(written) => target::read_all(store, self, loader, written)?,
            None => target::by_convention(store, self, loader),
        };
        // A schema may name targets that only other projects have, but a near miss would silently drop a rule.
        let names = || targets.iter().flat_map(|target| [target.name.as_str(), target.group()]);
        for name in schema.fields.iter().flat_map(|field| &field.when).flat_map(|when| when.targets.iter().flatten()) {
            let is_meant =
                |known: &&str| suggest::is_near_miss(&name.name, known) || known.starts_with(name.name.as_str());
            if !names().any(|known| name.name == known)
                && let Some(meant) = names().find(is_meant)
            {
                return Finding::new(Code::InvalidSchema, name.span, text!("unknown target `{}`", name))
                    .help(suggest::did_you_mean(meant))
                    .fail();
            }
        }
        Ok(targets)
    }
}

fn rule(Entry { key, node }: &Entry) -> Checked<Rule> {
    let code = PROJECT.code(key)?;
    if code.is_fatal() {
        return PROJECT.refuse(key.span, text!("`{}` means that nothing was checked, so it has no level", key)).fail();
    }
    let levels = [("off", None), ("warn", Some(Severity::Warning)), ("error", Some(Severity::Error))];
    Ok(Rule { code, severity: PROJECT.choice(node, "level", &levels)? })
}
