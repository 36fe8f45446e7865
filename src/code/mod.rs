//! The schema in the service's own code, which is read and never run.
//!
//! `syntax` parses a file, `evaluate` follows its names to terms, and a reader in `libraries` makes a `Draft` of one.
//! What can't be read is left as unchecked, with its place and a reason. `reads` finds direct reads of variables.

mod detect;
mod draft;
mod evaluate;
mod example;
mod imports;
mod libraries;
mod operations;
pub mod reads;
mod select;
mod syntax;
mod term;

use std::path::{Path, PathBuf};

use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::input::Reads;
use crate::loader::{self, Chosen, Wiring};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::schema::{Field, Kind, Naming};
use crate::source::{Span, paths};
use crate::tree::Key;
pub use detect::{Declarations, find_declarations};
use draft::Draft;
use evaluate::{Evaluator, LARGEST_FILE};
use libraries::{Declaration, Library};

/// All that code says of a service.
pub struct Declared {
    /// The root first.
    pub fields: Vec<Field>,
    pub loader: Chosen,
    pub naming: Naming,
    pub files: Vec<PathBuf>,
    library: Option<&'static Library>,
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
}

/// Whether `schema` names source code or an example `.env` file.
pub fn is_declaration(location: &str) -> bool {
    let file = Path::new(location.split('#').next().unwrap_or_default());
    !location.contains("://") && (Language::of(file).is_some() || Format::of(file).is_some_and(Format::is_env))
}

/// Each location is `FILE` or `FILE#NAME`, from `folder`. The fields of several are those of one service.
pub fn declared(store: &Store, first: &Key, others: &[Key], folder: &Path, takes_flags: bool) -> Checked<Declared> {
    let (mut whole, mut files) = declaration(store, first, folder, takes_flags)?;
    for location in others {
        let (part, own_files) = declaration(store, location, folder, takes_flags)?;
        let prefix =
            |naming: &Naming| naming.auto_env.as_ref().map(|auto| (auto.prefix.clone(), auto.separator.clone()));
        if part.loader.title != whole.loader.title || prefix(&part.naming) != prefix(&whole.naming) {
            let finding = Finding::new(
                Code::InvalidSchema,
                location.span,
                "this declaration has another loader or prefix than the first",
            );
            return finding.related(first.span, "the first").help("give each its own entry under `services`").fail();
        }
        whole.root.absorb(part.root);
        files.extend(own_files);
    }
    Ok(finish(store, whole, folder, files))
}

/// With the files that it was read from.
fn declaration(
    store: &Store,
    location: &Key,
    folder: &Path,
    takes_flags: bool,
) -> Checked<(Declaration, Vec<PathBuf>)> {
    let (file, name) = location.name.split_once('#').map_or((&*location.name, None), |(file, name)| (file, Some(name)));
    let (path, refuse) =
        (paths::join(folder, file), |message| Finding::new(Code::InvalidSchema, location.span, message));
    let language = Language::of(&path);
    let document =
        store.load(&path, language.map_or(Format::DOTENV, Format::Code), language.map_or(Role::Data, |_| Role::Schema));
    if let Some(problem) = document.problems_for(Some(location.span)).find(|problem| problem.blocks) {
        return Finding { code: Code::InvalidSchema, ..problem }.fail();
    }
    let Some(language) = language else {
        return Ok((without_loader(example::read(&document)?), vec![path]));
    };
    if !syntax::has_declarations(language) {
        let finding = refuse("declarations are read only in Python, TypeScript, JavaScript and Go".into());
        return finding.help("to check its reads of variables, list the source under `code`").fail();
    }
    let evaluator = Evaluator::new(store);
    let too_large = || refuse(text!("`{}` is larger than {} MiB", phrase(file), phrase(LARGEST_FILE >> 20)));
    let declaration = select::declaration(
        &evaluator,
        evaluator.load(&path).ok_or_else(too_large)?,
        name,
        location.span,
        takes_flags,
    )?;
    Ok((declaration, evaluator.files_read()))
}

/// For a project with no schema: each variable that is read is an optional string.
pub fn of_reads(store: &Store, reads: &Reads, span: Span, folder: &Path) -> Declared {
    let mut root = Draft::object(span);
    reads.all.iter().rev().for_each(|read| root.add(&read.name, Draft::new(Kind::String, read.name.span)));
    root.members().into_iter().for_each(draft::Members::sort_keys);
    finish(store, without_loader(root), folder, Vec::new())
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
    let Declaration { mut root, mut loader, naming, mut wiring, library } = declaration;
    root.field.rules.required = None;
    wiring.reads_no_files = !wiring.reads_files && wiring.files.is_empty();
    wiring.files.iter_mut().chain(&mut wiring.env_files).for_each(|path| *path = paths::join(folder, &*path));
    // Beside a package's manifest lie other tools' files, which are no environments.
    let is_package = ["package.json", "go.mod"].iter().any(|name| store.files.exists(&folder.join(name)));
    if is_package || !wiring.reads_files || !wiring.files.is_empty() {
        loader.look_only_for_env_files();
    }
    Declared {
        fields: root.into_fields(),
        loader: Chosen { loader, folder: folder.to_owned(), wiring },
        naming,
        files,
        library,
    }
}
