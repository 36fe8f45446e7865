//! The source files that one declaration is read from. Each is parsed once, and each import is looked for once.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use rayon::prelude::*;

use super::imports::Package;
use super::languages;
use super::syntax::{FrontEnd, Module, Parsed, RecoveryBudget};
use crate::parse::code::Language;
use crate::parse::{Document, Format, Role, Store};
use crate::source::{FileId, paths};

pub const LARGEST_FILE: usize = 1 << 20;
const FEWEST_PARALLEL_FILES: usize = 8;
/// A parsed tree is many times as large as its text, so only this many wait to be lowered.
const MOST_TREES: usize = 64;

pub struct Sources<'a> {
    store: &'a Store,
    reader: Reader<'a>,
    /// Every path that was asked for. One that can't be read has no id.
    ids: RefCell<IndexMap<PathBuf, Option<FileId>>>,
    files: RefCell<HashMap<FileId, Rc<SourceFile>>>,
    /// What each import names, by the folder that it is written in.
    imports: RefCell<HashMap<(PathBuf, EcoString), Option<Package>>>,
    /// The packages that are whole folders.
    folders: RefCell<HashMap<PathBuf, Package>>,
    /// Each package's namespace, by its first file.
    namespaces: RefCell<HashMap<PathBuf, Rc<Namespace>>>,
}

/// The part of loading that several threads can share.
struct Reader<'a> {
    store: &'a Store,
    /// The file that holds the declaration.
    entry: &'a Path,
    /// No other file is read from outside this folder, whether an import or a link leads there.
    checkout: Option<&'a Path>,
}

struct ParsedFile {
    document: Arc<Document>,
    front_end: &'static FrontEnd,
    parsed: Parsed,
}

pub struct SourceFile {
    pub id: FileId,
    pub path: PathBuf,
    pub module: Module,
    front_end: &'static FrontEnd,
}

/// What the files of a package declare. Without this index, each name in a Go package would cost a look at each file.
#[derive(Default)]
pub struct Namespace {
    pub files: Vec<Rc<SourceFile>>,
    /// The first file that declares or exports each name.
    homes: HashMap<EcoString, Rc<SourceFile>>,
    /// The files that take over the names of other modules.
    pub with_stars: Vec<Rc<SourceFile>>,
    methods: HashSet<EcoString>,
}

impl<'a> Sources<'a> {
    pub fn new(store: &'a Store, entry: &'a Path) -> Self {
        Self {
            store,
            reader: Reader { store, entry, checkout: store.files.checkout_of(entry) },
            ids: RefCell::default(),
            files: RefCell::default(),
            imports: RefCell::default(),
            folders: RefCell::default(),
            namespaces: RefCell::default(),
        }
    }

    /// Gives nothing if the file can't be read, is too large, or lies outside the checkout.
    pub fn load(&self, path: &Path) -> Option<Rc<SourceFile>> {
        let parse = || Some(self.lower(path, self.reader.parse(path)?));
        let id = *self.ids.borrow_mut().entry(path.to_owned()).or_insert_with(parse);
        Some(self.file(id?))
    }

    /// Parses files that are about to be loaded, in parallel if they are many.
    pub fn preload(&self, paths: &[&Path]) {
        if paths.len() < FEWEST_PARALLEL_FILES {
            return;
        }
        let reader = &self.reader;
        for batch in paths.chunks(MOST_TREES) {
            let parsed: Vec<_> = batch.par_iter().map(|path| reader.parse(path)).collect();
            for (&path, parsed) in batch.iter().zip(parsed) {
                self.ids.borrow_mut().entry(path.to_owned()).or_insert_with(|| Some(self.lower(path, parsed?)));
            }
        }
    }

    fn lower(&self, path: &Path, ParsedFile { document, front_end, parsed }: ParsedFile) -> FileId {
        let id = document.id();
        let module = parsed.lower(&document.source, front_end);
        self.files.borrow_mut().insert(id, Rc::new(SourceFile { id, path: path.to_owned(), module, front_end }));
        id
    }

    /// The file must have been loaded, as any has that an expression's span points into.
    pub fn file(&self, id: FileId) -> Rc<SourceFile> {
        Rc::clone(&self.files.borrow()[&id])
    }

    pub fn paths_read(&self) -> Vec<PathBuf> {
        self.ids.borrow().keys().cloned().collect()
    }

    /// Gives nothing for a package from outside the repository.
    pub fn import(&self, importer: FileId, name: &EcoString) -> Option<Package> {
        let importer = self.file(importer);
        let folder = paths::folder_of(&importer.path);
        let find = || (importer.front_end.find_import)(&self.store.files, folder, name);
        self.imports.borrow_mut().entry((folder.to_owned(), name.clone())).or_insert_with(find).clone()
    }

    /// Finds the module `name` in the package's folder, as the language of `importer` does.
    pub fn submodule(&self, importer: FileId, package: &Package, name: &str) -> Option<Package> {
        let find = self.file(importer).front_end.find_submodule?;
        find(&self.store.files, package.folder.as_ref()?, name)
    }

    /// The files whose names this one sees without an import: itself, or in Go all of its folder.
    pub fn package_of(&self, file: FileId) -> Package {
        let file = self.file(file);
        let Some(list) = file.front_end.folder_as_package else { return Package::of_files([file.path.clone()]) };
        let folder = paths::folder_of(&file.path);
        self.folders.borrow_mut().entry(folder.to_owned()).or_insert_with(|| list(&self.store.files, folder)).clone()
    }

    pub fn namespace(&self, package: &Package) -> Rc<Namespace> {
        let Some(first) = package.files.first() else { return Rc::default() };
        if let Some(known) = self.namespaces.borrow().get(first) {
            return Rc::clone(known);
        }

        let mut namespace = Namespace::default();
        for path in package.files.iter() {
            if let Some(file) = self.load(path) {
                namespace.add(file);
            }
        }
        let namespace = Rc::new(namespace);
        self.namespaces.borrow_mut().insert(first.clone(), Rc::clone(&namespace));
        namespace
    }
}

impl Reader<'_> {
    fn parse(&self, path: &Path) -> Option<ParsedFile> {
        if path != self.entry && self.checkout.is_some_and(|checkout| !self.store.files.stays_inside(checkout, path)) {
            return None;
        }
        let language = Language::of(path)?;
        let front_end = languages::front_end(language);
        let document = self.store.load(path, Format::Code(language), Role::Schema);
        if document.broken || document.source.text.len() > LARGEST_FILE {
            return None;
        }

        let budget = self.store.share(String::new(), RecoveryBudget::default);
        let parsed = Parsed::new(&document.source, front_end, &budget);
        Some(ParsedFile { document, front_end, parsed })
    }
}

impl Namespace {
    fn add(&mut self, file: Rc<SourceFile>) {
        let module = &file.module;
        for name in module.exports.keys().chain(module.top_level_names().keys()) {
            self.homes.entry(name.clone()).or_insert_with(|| Rc::clone(&file));
        }
        self.methods.extend(module.methods.iter().cloned());
        if !module.stars.is_empty() {
            self.with_stars.push(Rc::clone(&file));
        }
        self.files.push(file);
    }

    pub fn home_of(&self, name: &str) -> Option<&Module> {
        self.homes.get(name).map(|file| &file.module)
    }

    pub fn has_method(&self, type_name: &str, method: &str) -> bool {
        self.methods.contains(format!("{type_name}.{method}").as_str())
    }
}
