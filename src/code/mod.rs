//! The schema in the service's own code, which is read and never run.
//!
//! A front end in `languages` lowers a file to the one tree of `syntax`. `evaluate` follows its names to terms, `select`
//! picks the term that the project means, and a reader in `libraries` makes a `Draft` of it.
//!
//! What can't be read is left as unchecked, with its place and a reason. `reads` finds direct reads of variables, and
//! `frameworks` gathers the settings that are declared all over a service.

mod detect;
mod draft;
mod evaluate;
mod example;
mod frameworks;
mod imports;
mod languages;
mod libraries;
mod operations;
mod parts;
pub mod reads;
mod secrecy;
mod select;
mod sources;
mod syntax;
mod term;
mod trace;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::diagnostic::{Checked, Code, Finding, Phrase, phrase, suggest, text};
use crate::input::Reads;
use crate::loader::{self, Chosen, Wiring};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::schema::{Field, Kind, Naming, UnknownKeys};
use crate::source::{Span, paths};
use crate::tree::Key;
pub use detect::{Declarations, find_declarations};
use draft::Draft;
use evaluate::Evaluator;
pub use frameworks::{Gathered, gather};
use libraries::Declaration;
use select::Selection;
use sources::LARGEST_FILE;

/// These languages have no class of settings that `schema` could name.
const WITHOUT_DECLARATIONS: [Language; 3] = [Language::Ruby, Language::Php, Language::Elixir];

/// All that code says of a service.
pub struct Declared {
    /// The root is the first.
    pub fields: Vec<Field>,
    pub loader: Chosen,
    pub naming: Naming,
    /// The files that it was read from.
    pub files: Vec<PathBuf>,
}

impl Declared {
    /// The variables that fields name, and those that a prefix gives to the members of objects.
    pub fn variables(&self) -> Vec<String> {
        let named = self.fields.iter().flat_map(|field| &field.env);
        let mut variables: Vec<String> = named.map(|key| key.name.to_string()).collect();
        if let Some(auto) = &self.naming.auto_env {
            let members = self.fields.iter().filter_map(Field::as_object).flat_map(|object| object.names());
            variables.extend(members.map(|name| format!("{}{name}", auto.prefix).to_uppercase()));
        }
        variables
    }

    /// Adds what the rest of the service's source declares.
    pub fn add(&mut self, mut gathered: Gathered) {
        self.files.append(&mut gathered.files);
        gathered.add_to(&mut self.fields);
        self.loader.wiring = gathered.take_wiring();
    }
}

/// One declaration, with the files that it was read from.
struct Part {
    declaration: Declaration,
    files: Vec<PathBuf>,
}

impl Part {
    /// Adds the declaration at `location`, which is `FILE` or `FILE#NAME`.
    fn join(&mut self, store: &Store, other: Self, location: &str) {
        let name = location.split_once('#').map_or(paths::file_stem(Path::new(location)), |(_, name)| name.into());
        parts::join(store, &mut self.declaration, other.declaration, &name);
        self.files.extend(other.files);
    }
}

/// Whether `schema` names source code or an example `.env` file.
pub fn is_declaration(location: &str) -> bool {
    let file = Path::new(location.split('#').next().unwrap_or_default());
    !location.contains("://") && (Language::of(file).is_some() || Format::of(file).is_some_and(Format::is_env))
}

/// Each location is `FILE` or `FILE#NAME`, from `folder`. The fields of several are those of one service.
pub fn declared(store: &Store, first: &Key, others: &[Key], folder: &Path, takes_flags: bool) -> Checked<Declared> {
    if frameworks::is_class(first) {
        let gathered = frameworks::gather_named(store, first, others, folder)?;
        return Ok(of_gathered(store, &Reads::default(), gathered, first.span));
    }
    let mut whole = read_part(store, first, folder, takes_flags)?;
    for location in others {
        let part = read_part(store, location, folder, takes_flags)?;
        whole.join(store, part, &location.name);
    }
    Ok(finish(store, whole.declaration, folder, whole.files))
}

fn read_part(store: &Store, location: &Key, folder: &Path, takes_flags: bool) -> Checked<Part> {
    let (file_name, name) = match location.name.split_once('#') {
        Some((file_name, name)) => (file_name, Some(name)),
        None => (location.name.as_str(), None),
    };
    let path = paths::join(folder, file_name);
    let language = Language::of(&path);
    let document = match language {
        Some(language) => store.load(&path, Format::Code(language), Role::Schema),
        None => store.load(&path, Format::DOTENV, Role::Data),
    };
    if let Some(problem) = document.problems_for(Some(location.span)).find(|problem| problem.blocks) {
        return Finding { code: Code::InvalidSchema, ..problem }.fail();
    }

    let Some(language) = language else {
        return Ok(Part { declaration: without_loader(example::read(&document)?), files: vec![path] });
    };
    if WITHOUT_DECLARATIONS.contains(&language) {
        return Finding::new(
            Code::InvalidSchema,
            location.span,
            text!("declarations are read only in {}", with_declarations()),
        )
        .help("to check its reads of variables, list the source under `code`")
        .fail();
    }

    let evaluator = Evaluator::new(store, &path);
    let Some(file) = evaluator.sources.load(&path) else {
        let message = text!("`{}` is larger than {} MiB", phrase(file_name), phrase(LARGEST_FILE >> 20));
        return Finding::new(Code::InvalidSchema, location.span, message).fail();
    };
    let mut declaration = Selection::new(&evaluator, &file, location.span, takes_flags).declaration(name)?;
    let switched_defaults = declaration.wiring.switched.iter().map(|switched| &switched.root);
    evaluator.take_secrecy().mark_fields(&mut declaration.root, switched_defaults);
    Ok(Part { declaration, files: evaluator.sources.paths_read() })
}

fn with_declarations() -> Phrase {
    let languages = Language::all().filter(|language| !WITHOUT_DECLARATIONS.contains(language));
    let titles: Vec<_> = languages.flat_map(Language::titles).collect();
    suggest::list(&titles, "and")
}

/// Stands in for the schema of a project that has none. Each variable that is read is an optional string.
pub fn of_reads(store: &Store, reads: &Reads, span: Span, folder: &Path) -> Declared {
    let mut root = Draft::object(span);
    // Backwards, so that each field ends up at its first read.
    for read in reads.all.iter().rev() {
        root.add(&read.name, Draft::new(Kind::String, read.name.span));
    }
    if let Some(members) = root.members() {
        members.sort_keys();
    }
    finish(store, without_loader(root), folder, Vec::new())
}

/// Stands in for the schema of a project that has none, and whose code declares its settings in many places.
pub fn of_gathered(store: &Store, reads: &Reads, gathered: Gathered, span: Span) -> Declared {
    let mut declared = of_reads(store, reads, span, &gathered.folder);
    declared.loader.loader = gathered.loader;
    for field in &mut declared.fields {
        field.handling.is_inferred = true;
    }
    // Its files also hold the settings of the framework and of libraries.
    if let Kind::Object(root) = &mut declared.fields[0].kind {
        Arc::make_mut(root).unknown_keys = Some(UnknownKeys::Allow);
    }
    declared.add(gathered);
    declared
}

fn without_loader(root: Draft) -> Declaration {
    Declaration {
        root: root.with(Draft::name_variables),
        loader: loader::OWN,
        naming: Naming::default(),
        wiring: Wiring::default(),
        library: None,
    }
}

fn finish(store: &Store, declaration: Declaration, folder: &Path, files: Vec<PathBuf>) -> Declared {
    let Declaration { mut root, mut loader, naming, mut wiring, .. } = declaration;
    root.make_optional();

    wiring.reads_no_files = !wiring.reads_files && wiring.files.is_empty();
    for path in wiring.files.iter_mut().chain(&mut wiring.env_files) {
        *path = paths::join(folder, &*path);
    }

    // Beside a package's manifest lie other tools' files, which are no environments.
    let is_package = ["package.json", "go.mod"].iter().any(|name| store.files.exists(&folder.join(name)));
    if is_package || !wiring.reads_files || !wiring.files.is_empty() {
        loader.look_only_for_env_files();
    }
    Declared { fields: root.into_fields(), loader: Chosen { loader, folder: folder.to_owned(), wiring }, naming, files }
}
