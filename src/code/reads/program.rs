//! The source files that the interpreter can see: those that a search has picked, and those that it asks for.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::frameworks::{self, erb};
use super::outline;
use super::search::{self, Text};
use crate::code::imports::Package;
use crate::code::languages;
use crate::code::syntax::{Assignment, Expr, FrontEnd, Module, Parsed, Pattern, RecoveryBudget, Semantics, Syntax};
use crate::parse::code::Language;
use crate::parse::{Document, Store};
use crate::source::{FileId, Span, paths};

/// tree-sitter's trees are large, so only this many are held at once.
const MOST_TREES: usize = 64;
const FEWEST_PARALLEL_FILES: usize = 4;

pub struct Program<'a> {
    pub store: &'a Store,
    /// The picked files, in the order of their paths.
    pub picked: Vec<Rc<File>>,
    /// Every path that was asked for, with its file if that can be read.
    by_path: HashMap<PathBuf, Option<Rc<File>>>,
    by_id: HashMap<FileId, Rc<File>>,
    /// The picked files that declare each name at their top.
    homes: HashMap<EcoString, Vec<Rc<File>>>,
    imports: HashMap<(FileId, EcoString), Option<Package>>,
}

pub struct File {
    pub path: PathBuf,
    pub document: Document,
    pub language: Language,
    pub module: Module,
    pub front_end: &'static FrontEnd,
    pub semantics: &'static Semantics,
    /// Some of its functions were not parsed, as they have nothing to do with variables.
    pub is_abridged: bool,
    /// Its framework may run its top as the service starts.
    pub is_loaded_at_start: bool,
}

/// A file on its way from the thread that has parsed it.
struct Unlowered {
    text: Text,
    front_end: &'static FrontEnd,
    parsed: Parsed,
    is_abridged: bool,
}

impl File {
    pub fn id(&self) -> FileId {
        self.document.id()
    }

    pub fn folder(&self) -> &Path {
        paths::folder_of(&self.path)
    }

    /// The names that it declares at its top, without those that it only imports.
    fn declared_names(&self) -> HashSet<EcoString> {
        let mut names = HashSet::from_iter(self.module.exports.keys().cloned());
        for (name, _) in declarations(&self.module.body) {
            names.insert(name.clone());
        }
        names.extend(
            self.module.top_level_names().iter().filter(|(_, value)| !is_import(value)).map(|(name, _)| name.clone()),
        );
        names
    }
}

/// The names that these statements assign whenever they run, each with its value.
pub fn declarations(statements: &[Expr]) -> Vec<(&EcoString, &Expr)> {
    let mut found = Vec::new();
    for statement in statements {
        match &*statement.syntax {
            Syntax::Block(inner) => found.extend(declarations(inner)),
            Syntax::Assign(Assignment { target: Pattern::Name(name), value, .. }) => found.push((name, value)),
            _ => {}
        }
    }
    found
}

pub fn is_import(value: &Expr) -> bool {
    match &*value.syntax {
        Syntax::Member(object, _) => is_import(object),
        Syntax::Operation(operator, _) => operator == "import",
        other => matches!(other, Syntax::Import(_)),
    }
}

impl<'a> Program<'a> {
    pub fn new(store: &'a Store) -> Self {
        Self {
            store,
            picked: Vec::new(),
            by_path: HashMap::default(),
            by_id: HashMap::default(),
            homes: HashMap::default(),
            imports: HashMap::default(),
        }
    }

    /// Parses and adds files, in the place of any that have the same paths. `words` name the helpers that are known.
    pub fn pick(&mut self, mut texts: Vec<Text>, words: &HashSet<&str>) {
        let budget = self.budget();
        let parse = |text: Text| {
            let omitted = outline::idle_functions(&text.document.source.text, text.language, words);
            Unlowered::new(text, &omitted, &budget)
        };
        while !texts.is_empty() {
            let batch = texts.split_off(texts.len().saturating_sub(MOST_TREES));
            let parsed: Vec<Unlowered> = if batch.len() < FEWEST_PARALLEL_FILES {
                batch.into_iter().map(parse).collect()
            } else {
                batch.into_par_iter().map(parse).collect()
            };
            for unlowered in parsed {
                let file = self.add(unlowered);
                self.picked.push(file);
            }
        }

        let by_path = &self.by_path;
        self.picked.retain(|file| by_path[&file.path].as_ref().is_some_and(|newest| Rc::ptr_eq(newest, file)));
        self.picked.sort_by(|one, other| one.path.as_os_str().cmp(other.path.as_os_str()));
        self.homes.clear();
        for file in &self.picked {
            for name in file.declared_names() {
                self.homes.entry(name).or_default().push(Rc::clone(file));
            }
        }
    }

    fn budget(&self) -> Arc<RecoveryBudget> {
        self.store.share(String::new(), RecoveryBudget::default)
    }

    fn add(&mut self, Unlowered { text, front_end, parsed, is_abridged }: Unlowered) -> Rc<File> {
        let Text { path, document, language, semantics } = text;
        let mut module = parsed.lower(&document.source, front_end);
        let is_loaded_at_start = frameworks::frame(&self.store.files, &path, language, &mut module);
        let file =
            Rc::new(File { path, document, language, module, front_end, semantics, is_abridged, is_loaded_at_start });
        self.by_path.insert(file.path.clone(), Some(Rc::clone(&file)));
        self.by_id.insert(file.id(), Rc::clone(&file));
        file
    }

    /// Parses a file that `importer` names, unless that leads out of the checkout.
    pub fn load(&mut self, importer: &File, path: &Path) -> Option<Rc<File>> {
        if let Some(known) = self.by_path.get(path) {
            return known.clone();
        }
        self.by_path.insert(path.to_owned(), None);
        let files = &self.store.files;
        if files.checkout_of(&importer.path).is_some_and(|checkout| !files.stays_inside(checkout, path)) {
            return None;
        }
        let text = search::text_of(self.store, path, files.read(path))?;
        if search::obstacle(&text.document).is_some() {
            return None;
        }
        let unlowered = Unlowered::new(text, &[], &self.budget());
        Some(self.add(unlowered))
    }

    pub fn loaded(&self, path: &Path) -> Option<Rc<File>> {
        self.by_path.get(path)?.clone()
    }

    /// The file must have been parsed, as any has that an expression's span points into.
    pub fn file(&self, id: FileId) -> &Rc<File> {
        &self.by_id[&id]
    }

    pub fn written(&self, span: Span) -> &str {
        self.file(span.file).document.source.text.get(span.range()).unwrap_or_default()
    }

    /// Where `text` is written inside `span`, or else all of that.
    pub fn narrowed(&self, span: Span, text: &str) -> Span {
        let written = self.written(span);
        let inside_quotes = written.find(['"', '\'', '`']).map_or(0, |quote| quote + 1);
        let start =
            if written == text { Some(0) } else { written[inside_quotes..].find(text).map(|at| at + inside_quotes) };
        start.map_or(span, |start| span.part(start..start + text.len()))
    }

    pub fn homes_of(&self, name: &str) -> &[Rc<File>] {
        self.homes.get(name).map_or(&[], Vec::as_slice)
    }

    /// Gives nothing for a package from outside the repository.
    pub fn import(&mut self, importer: &File, name: &EcoString) -> Option<Package> {
        let find = || (importer.front_end.find_import)(&self.store.files, importer.folder(), name);
        self.imports.entry((importer.id(), name.clone())).or_insert_with(find).clone()
    }

    /// Hands the store the files that spans point into, and gives the paths of those.
    pub fn keep(self, wanted: &HashSet<FileId>) -> Vec<PathBuf> {
        let Self { store, by_id, picked, by_path, homes, .. } = self;
        drop((picked, by_path, homes));

        let mut paths = Vec::new();
        for file in by_id.into_values().filter(|file| wanted.contains(&file.id())) {
            let file = Rc::into_inner(file).expect("the interpreter, which shares the files, is gone by now");
            store.keep(file.document);
            paths.push(file.path);
        }
        paths
    }
}

impl Unlowered {
    fn new(text: Text, omitted: &[Range<usize>], budget: &RecoveryBudget) -> Self {
        let front_end = languages::front_end(text.language);
        let embedded = erb::is_template(&text.path).then(|| erb::ruby_in(&text.document.source));
        let parsed = Parsed::without(embedded.as_ref().unwrap_or(&text.document.source), omitted, front_end, budget);
        Self { text, front_end, parsed, is_abridged: !omitted.is_empty() }
    }
}
