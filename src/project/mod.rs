//! The project file: its schema, its targets, and the files that it leaves to the scan.

mod convention;
mod deployment;
mod files;
pub mod scan;
mod target;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use convention::{Beside, beside};
pub use deployment::{Compose, Kubernetes};
pub use files::FileRef;
use files::{Finder, Globs, Listing};
pub use target::{Plan, Target};

use crate::diagnostic::{Checked, Code, Finding, Severity, phrase, suggest, text};
use crate::parse::{Document, Format, Role, Store};
use crate::schema::json::{Access, Locator};
use crate::schema::native::{self, PROJECT_KEYS, SCHEMA_KEYS};
use crate::schema::shape::Shape;
use crate::schema::{Library, Loaded, Naming, Schema};
use crate::source::{Files, paths};
use crate::tree::{Entry, Node};

pub const FILE_NAMES: [&str; 8] = [
    "cfglint.yaml",
    "cfglint.yml",
    "cfglint.toml",
    "cfglint.json",
    ".cfglint.yaml",
    ".cfglint.yml",
    ".cfglint.toml",
    ".cfglint.json",
];

/// For editors. A test keeps it in step with the loader.
pub const JSON_SCHEMA: &str = include_str!("cfglint.schema.json");
const SHAPE: Shape = Shape(Code::InvalidProject);

pub struct Project {
    pub file: PathBuf,
    pub library: Library,
    pub schema: Option<Arc<Schema>>,
    pub targets: Vec<Target>,
    pub documents: Vec<DocumentSet>,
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

pub fn is_project_file(path: &Path) -> bool {
    path.file_name().is_some_and(|name| FILE_NAMES.iter().any(|known| name == *known))
}

pub fn file_in(files: &Files, folder: &Path) -> Option<PathBuf> {
    FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| files.exists(path))
}

/// The project file in `folder`, or the nearest above it.
pub fn nearest(files: &Files, folder: &Path) -> Option<PathBuf> {
    folder.ancestors().find_map(|folder| file_in(files, folder))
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
        let alone = |fault: Box<Finding>| vec![*fault];
        let root = root_of(&store.files, document, file).map_err(alone)?;
        let mut project = Self::without_schemas(store, file, root, access).map_err(alone)?;
        let naming = Naming::read(SHAPE, root).map_err(alone)?;
        project.schema = match root.get("schema") {
            Some(location) => Some(Arc::new(project.named_schema(location)?.fields().bound(&naming).map_err(alone)?)),
            None if root.get("fields").is_some() => Some(Arc::new(native::load(&project.library, root, &naming)?)),
            None => None,
        };
        for node in SHAPE.optional(root, "documents", Shape::list).map_err(alone)?.unwrap_or_default() {
            let location =
                SHAPE.keys(node, &["files", "schema"]).and_then(|_| SHAPE.needed(node, "schema")).map_err(alone)?;
            let set = project.document_set(node, project.named_schema(location)?).map_err(alone)?;
            project.documents.push(set);
        }
        project.targets = project.read_targets(store, root).map_err(alone)?;
        Ok(project)
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(&self.file)
    }

    fn finder(&self) -> Finder<'_> {
        Finder { files: &self.library.locator.store.files, folder: self.folder() }
    }

    pub fn excludes(&self, path: &Path) -> bool {
        path.strip_prefix(self.folder()).is_ok_and(|relative| self.exclude.covers(relative))
    }

    /// The project file and every schema file: a change to one bears on all targets.
    pub fn own_files(&self) -> impl Iterator<Item = &PathBuf> {
        let of_targets = self.schema.iter().flat_map(|schema| &schema.files);
        std::iter::once(&self.file).chain(of_targets).chain(self.documents.iter().flat_map(|set| set.schema.files()))
    }

    fn without_schemas(store: &Arc<Store>, file: &Path, root: &Node, access: &Access) -> Checked<Self> {
        check_keys(root)?;
        let entries = |key| Checked::Ok(SHAPE.optional(root, key, Shape::map)?.unwrap_or_default());
        let mut access = access.clone();
        for Entry { key, node } in entries("refs")? {
            access
                .refs
                .push((key.name.to_string(), paths::join(paths::folder_of(file), SHAPE.name(node)?.name.as_str())));
        }
        let rules = entries("rules")?.iter().map(rule).collect::<Checked<_>>()?;
        let exclude = Globs::exclusions(&SHAPE.optional(root, "exclude", Shape::names)?.unwrap_or_default())?;
        let library = Library::new(Locator { store: Arc::clone(store), access });
        Ok(Self {
            file: file.to_owned(),
            library,
            schema: None,
            targets: Vec::new(),
            documents: Vec::new(),
            rules,
            exclude,
        })
    }

    fn named_schema(&self, location: &Node) -> Result<Arc<Loaded>, Vec<Finding>> {
        let name = SHAPE.name(location).map_err(|fault| vec![*fault])?;
        let loaded = self.library.load(&name.name, self.folder(), name.span)?;
        let Some(unused) = loaded.only_definitions() else { return Ok(loaded) };
        let finding = Finding::new(
            Code::InvalidSchema,
            name.span,
            "this schema only holds definitions, so it would accept anything",
        );
        Err(vec![finding.help(text!("name the one to use, by adding `#/{}` to the path", phrase(unused)))])
    }

    fn document_set(&self, node: &Node, schema: Arc<Loaded>) -> Checked<DocumentSet> {
        let mut faults = Vec::new();
        let found = self.finder().expand(SHAPE.needed(node, "files")?, Listing::CONFIG, &mut faults)?;
        let is_own = |path: &PathBuf| *path == self.file || schema.files().contains(path);
        let files = found
            .into_iter()
            .filter(|file| file.is_wanted(self.finder().files))
            .map(|file| file.path)
            .filter(|path| !is_own(path) && !self.excludes(path))
            .collect();
        Ok(DocumentSet { files, schema, faults })
    }

    fn read_targets(&self, store: &Store, root: &Node) -> Checked<Vec<Target>> {
        let Some(schema) = &self.schema else { return Ok(Vec::new()) };
        let targets = match root.get("targets") {
            Some(written) => target::read_all(store, self, written)?,
            None => convention::targets(self),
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
                    .help(text!("did you mean `{}`?", phrase(meant)))
                    .fail();
            }
        }
        Ok(targets)
    }
}

fn root_of<'a>(files: &Files, document: &'a Document, file: &Path) -> Checked<&'a Node> {
    let refused = |problem: Finding| Box::new(Finding { code: Code::InvalidProject, blocks: true, ..problem });
    if let Some(problem) = document.problems.iter().find(|problem| problem.is_error()) {
        return Err(refused(problem.clone()));
    }
    let is_rival = |name: &&&str| **name != paths::file_name(file) && files.exists(&file.with_file_name(name));
    if let Some(rival) = FILE_NAMES.iter().find(is_rival) {
        return SHAPE
            .refuse(document.start(), text!("`{}` is in the same folder", phrase(rival)))
            .help("keep one project file")
            .fail();
    }
    let empty =
        || SHAPE.refuse(document.start(), "the project file is empty").help("list the settings under `fields`").fail();
    document.single_root().map_err(|problem| refused(*problem))?.map_or_else(empty, Ok)
}

fn check_keys(root: &Node) -> Checked<()> {
    SHAPE.keys(root, &[&SCHEMA_KEYS[..], &PROJECT_KEYS].concat())?;
    let first_of = |keys: &[&str]| keys.iter().find_map(|key| root.entry(key)).map(|entry| &entry.key);
    match (
        root.entry("schema"),
        first_of(&SCHEMA_KEYS),
        first_of(&SCHEMA_KEYS).or(first_of(&["targets", "autoEnv", "autoCli"])),
    ) {
        (Some(schema), Some(inline), _) => {
            let finding = SHAPE.refuse(inline.span, text!("`{}` can't stand beside `schema`", inline));
            finding.related(schema.key.span, "the schema is in this file").help("move it into the schema file").fail()
        }
        (None, _, Some(key)) if root.get("fields").is_none() => SHAPE
            .refuse(key.span, text!("`{}` needs a schema", key))
            .help("add `fields`, or name a file with `schema`")
            .fail(),
        _ => Ok(()),
    }
}

fn rule(Entry { key, node }: &Entry) -> Checked<Rule> {
    let code = SHAPE.code(key)?;
    if code.is_fatal() {
        return SHAPE.refuse(key.span, text!("`{}` means that nothing was checked, so it has no level", key)).fail();
    }
    let levels = [("off", None), ("warn", Some(Severity::Warning)), ("error", Some(Severity::Error))];
    Ok(Rule { code, severity: SHAPE.choice(node, "level", &levels)? })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_json_schema_has_the_loaders_keys() {
        let schema: serde_json::Value = serde_json::from_str(JSON_SCHEMA).unwrap();
        let step = "/$defs/step/anyOf/1/properties";
        let rows: [(&str, Vec<&str>); 9] = [
            ("/properties", [&SCHEMA_KEYS[..], &PROJECT_KEYS].concat()),
            ("/$defs/target/properties", target::TARGET_KEYS.to_vec()),
            ("/$defs/target/properties/compose/properties", deployment::COMPOSE_KEYS.to_vec()),
            ("/$defs/target/properties/kubernetes/properties", deployment::KUBERNETES_KEYS.to_vec()),
            (
                "/$defs/field/anyOf/1/properties",
                native::TYPES.iter().flat_map(|row| row.1).chain(&native::COMMON_KEYS).copied().collect(),
            ),
            ("/$defs/typeName/anyOf/0/enum", native::TYPES.map(|row| row.0).to_vec()),
            (step, native::step_names().chain(["message"]).collect()),
            (
                &format!("{step}/format/enum"),
                crate::schema::formats::FORMATS.iter().map(|format| format.name).collect(),
            ),
            ("/$defs/code/enum", Code::all().map(Code::name).collect()),
        ];
        for (pointer, expected) in rows {
            let found = schema.pointer(pointer).unwrap();
            let keys = found.as_object().into_iter().flatten().map(|(key, _)| key.as_str());
            let listed = found.as_array().into_iter().flatten().filter_map(|name| name.as_str());
            assert_eq!(BTreeSet::from_iter(keys.chain(listed)), BTreeSet::from_iter(expected), "{pointer}");
        }
    }
}
