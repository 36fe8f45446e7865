//! The model of a project: its services, their schemas and their targets.
//!
//! This module reads the model from a project file. `discover` works the same model out from a repository, and uses
//! the readers here for whatever a project file lays over that.

mod catalog;
mod json_schema;
mod keys;
mod provenance;
pub mod scan;
pub mod service;
pub mod target;
pub mod unread;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use catalog::Catalog;
pub use json_schema::json_schema;
pub use keys::check_overrides;
pub use provenance::{Evidence, Fact, FoundService, FoundTarget, LeftOut, TargetKind};
pub use service::{Loading, alone};
pub use target::{Plan, Target};

use crate::diagnostic::{Checked, Code, Finding, Severity, suggest, text};
use crate::input::{Finder, Globs, Listing, PROJECT, PROJECT_FILE_NAMES, is_project_file};
use crate::loader::Service;
use crate::parse::{Format, Role, Store};
use crate::platform::Unread;
use crate::schema::json::{Access, Locator};
use crate::schema::known::{Known, Takes, needed};
use crate::schema::shape::Shape;
use crate::schema::{Library, Loaded, Schema};
use crate::source::{Files, paths};
use crate::tree::{Entry, Key, Node};

const DOCUMENT_SET_KEYS: [Known; 2] = [needed("files", Listing::TAKES_CONFIG, ""), needed("schema", Takes::Text, "")];

/// A project file, one of its `services`, or the same as discovery finds it.
pub struct Project {
    /// Without a project file, this is where `init` would write one.
    pub file: PathBuf,
    pub has_file: bool,
    /// Only one of `services` has a name.
    pub name: Option<Key>,
    pub services: Vec<Project>,
    pub catalog: Option<Catalog>,
    pub library: Library,
    pub service: Option<Service>,
    pub targets: Vec<Target>,
    pub documents: Vec<DocumentSet>,
    /// Of two rules for one code, the first holds.
    pub rules: Vec<Rule>,
    /// How its service was found, if it was.
    pub found: Option<FoundService>,
    /// What discovery has to say of the whole folder, if it ran.
    pub discovery: Option<Discovery>,
    exclude: Globs,
}

/// What discovery saw and made no target of.
#[derive(Default)]
pub struct Discovery {
    /// The folder holds code, and is not just a folder of config files.
    pub has_packages: bool,
    pub unread: Vec<Unread>,
    pub left_out: Vec<LeftOut>,
    /// Faults of deployments that no target will report.
    pub findings: Vec<Finding>,
    /// A warning for each entry of the project file that names nothing that was found.
    pub stale_overrides: Vec<Finding>,
}

/// One entry of `rules`.
#[derive(Clone, Copy)]
pub struct Rule {
    pub code: Code,
    /// Without a severity, the code is turned off.
    pub severity: Option<Severity>,
}

/// Files that are each checked on their own against one schema.
pub struct DocumentSet {
    pub files: Vec<PathBuf>,
    pub schema: Arc<Loaded>,
    /// A finding for each pattern that matches nothing.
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

/// The top of a project file, once it is known to have only keys that may stand together.
pub fn read_root(store: &Store, file: &Path) -> Checked<Node> {
    let document = store.load(file, Format::of_named(file), Role::Schema);
    let root = keys::root_of(&store.files, &document, file)?;
    keys::check_file(root)?;
    Ok(root.clone())
}

/// Whether a project file says `discover: true`.
pub fn asks_for_discovery(root: &Node) -> bool {
    root.get("discover").and_then(Node::as_bool) == Some(true)
}

impl Project {
    /// The project that `root` writes out in full.
    pub fn written(store: &Arc<Store>, file: &Path, root: &Node, access: &Access) -> Loading<Self> {
        let mut project = Self::new(store, file, root, access).map_err(alone)?;
        project.read_service(root)?;
        project.read_catalog(root).map_err(alone)?;

        let mut faults = Vec::new();
        for entry in root.get("services").map_or(&[][..], Node::entries) {
            match project.written_service(entry) {
                Ok(service) => project.services.push(service),
                Err(findings) => faults.extend(findings),
            }
        }
        if faults.is_empty() { Ok(project) } else { Err(faults) }
    }

    /// A project with the `refs`, `rules` and `exclude` of `root`, and nothing to check yet.
    pub fn new(store: &Arc<Store>, file: &Path, root: &Node, access: &Access) -> Checked<Self> {
        let mut access = access.clone();
        for Entry { key, node } in entries(root, "refs")? {
            let folder = paths::join(paths::folder_of(file), PROJECT.name(node)?.name.as_str());
            access.refs.push((key.name.to_string(), folder));
        }
        let rules = entries(root, "rules")?.iter().map(rule).collect::<Checked<_>>()?;
        let exclude = Globs::exclusions(&PROJECT.optional(root, "exclude", Shape::names)?.unwrap_or_default())?;
        Ok(Self {
            file: file.to_owned(),
            has_file: true,
            name: None,
            services: Vec::new(),
            catalog: None,
            library: Library::new(Locator { store: Arc::clone(store), access }),
            service: None,
            targets: Vec::new(),
            documents: Vec::new(),
            rules,
            found: None,
            discovery: None,
            exclude,
        })
    }

    /// The same for one of its `services`, which inherits its `refs` and `rules`.
    pub fn new_service(&self, name: &Key, keys: &Node) -> Checked<Self> {
        let Locator { store, access } = &*self.library.locator;
        let mut service = Self::new(store, &self.file, keys, access)?;
        service.name = Some(name.clone());
        service.has_file = self.has_file;
        service.rules.extend(&self.rules);
        Ok(service)
    }

    fn written_service(&self, entry: &Entry) -> Loading<Self> {
        keys::check_service(entry).map_err(alone)?;
        let mut service = self.new_service(&entry.key, &entry.node).map_err(alone)?;
        service.read_service(&entry.node)?;
        Ok(service)
    }

    fn read_service(&mut self, keys: &Node) -> Loading<()> {
        self.service = service::read(&self.library, self.folder(), keys)?;
        self.read_documents(keys)?;
        let Some(Service { schema, loader, .. }) = &self.service else { return Ok(()) };

        let targets = match keys.get("targets") {
            Some(written) => target::read_all(self, loader, written).map_err(alone)?,
            None => target::by_convention(self, loader),
        };
        check_targets_under_when(schema, &targets).map_err(alone)?;
        self.set_targets(targets);
        Ok(())
    }

    /// The targets of one of `services` go by `SERVICE/TARGET`.
    pub fn set_targets(&mut self, targets: Vec<Target>) {
        self.targets = targets;
        if let Some(service) = &self.name {
            for target in &mut self.targets {
                target.place_in(&service.name);
            }
        } else if let Some(found) = &self.found {
            for target in &mut self.targets {
                target.only_service = Some(found.name.as_str().into());
            }
        }
    }

    pub fn read_catalog(&mut self, root: &Node) -> Checked<()> {
        if let Some(named) = PROJECT.optional(root, "catalog", Shape::name)? {
            self.catalog = Some(Catalog::load(&self.library.locator, &named, self.folder())?);
        }
        Ok(())
    }

    pub fn read_documents(&mut self, keys: &Node) -> Loading<()> {
        for node in PROJECT.optional(keys, "documents", Shape::list).map_err(alone)?.unwrap_or_default() {
            PROJECT.known(node, &DOCUMENT_SET_KEYS).map_err(alone)?;
            let location = PROJECT.needed(node, "schema").map_err(alone)?;
            let schema = service::named_schema(&self.library, self.folder(), location)?;
            let set = self.document_set(node, schema).map_err(alone)?;
            self.documents.push(set);
        }
        Ok(())
    }

    fn document_set(&self, node: &Node, schema: Arc<Loaded>) -> Checked<DocumentSet> {
        let mut faults = Vec::new();
        let mut files = Vec::new();
        for file in self.finder().expand(PROJECT.needed(node, "files")?, Listing::CONFIG, &mut faults)? {
            let is_own = file.path == self.file || schema.files().contains(&file.path);
            if file.is_wanted(&self.store().files) && !is_own && !self.excludes(&file.path) {
                files.push(file.path);
            }
        }
        Ok(DocumentSet { files, schema, faults })
    }

    pub fn store(&self) -> &Arc<Store> {
        &self.library.locator.store
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(&self.file)
    }

    /// The folder of its service's code. A published image has none.
    pub fn home(&self) -> Option<&Path> {
        match &self.found {
            Some(found) => found.folder.as_ref().map(|folder| folder.value.as_path()),
            None => Some(self.folder()),
        }
    }

    pub fn with_services(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(&self.services)
    }

    /// What its `rules` are filed under: its folder or, for one of `services`, its name under the project file's.
    pub fn scope(&self) -> Arc<Path> {
        self.name.as_ref().map_or(self.folder().into(), |name| self.file.join(name.name.as_str()).into())
    }

    pub fn finder(&self) -> Finder<'_> {
        Finder { store: self.store(), folder: self.folder(), extensions: &[] }
    }

    pub fn excludes(&self, path: &Path) -> bool {
        let Ok(relative) = path.strip_prefix(self.folder()) else { return false };
        self.with_services().any(|own| own.exclude.covers(relative))
    }

    /// The project file and every schema file. A change to one of them bears on all targets.
    pub fn own_files(&self) -> impl Iterator<Item = &PathBuf> {
        let project_file = self.has_file.then_some(&self.file);
        let of_service =
            self.service.iter().flat_map(|service| service.schema.files.iter().chain(&service.reads.files));
        let of_documents = self.documents.iter().flat_map(|set| set.schema.files());
        project_file.into_iter().chain(of_service).chain(of_documents)
    }
}

fn entries<'n>(root: &'n Node, key: &str) -> Checked<&'n [Entry]> {
    Ok(PROJECT.optional(root, key, Shape::map)?.unwrap_or_default())
}

fn rule(Entry { key, node }: &Entry) -> Checked<Rule> {
    let code = PROJECT.code(key)?;
    if code.is_fatal() {
        return PROJECT.refuse(key.span, text!("`{}` means that nothing was checked, so it has no level", key)).fail();
    }
    let levels = [("off", None), ("warn", Some(Severity::Warning)), ("error", Some(Severity::Error))];
    Ok(Rule { code, severity: PROJECT.choice(node, "level", &levels)? })
}

/// The names under a schema's `when` that are none of these targets'.
pub fn unknown_targets_under_when<'s>(schema: &'s Schema, targets: &[Target]) -> Vec<&'s Key> {
    let named = schema.fields.iter().flat_map(|field| &field.when).flat_map(|when| when.targets.iter().flatten());
    named.filter(|name| !targets.iter().any(|target| target.is_called(&name.name))).collect()
}

/// A schema may name targets that only other projects have, but a near miss would silently drop a rule.
fn check_targets_under_when(schema: &Schema, targets: &[Target]) -> Checked<()> {
    for name in unknown_targets_under_when(schema, targets) {
        let mut known = targets.iter().flat_map(|target| [target.name.as_str(), target.group()]);
        let meant = known.find(|known| suggest::is_near_miss(&name.name, known) || known.starts_with(&*name.name));
        if let Some(meant) = meant {
            let finding = Finding::new(Code::InvalidSchema, name.span, text!("unknown target `{}`", name));
            return finding.help(suggest::did_you_mean(meant)).fail();
        }
    }
    Ok(())
}
