//! Finds where a service declares its settings, when no project file says so.
//!
//! A search for the libraries' clues picks the few files that are worth parsing. Each declaration in them is then read
//! just as if `schema` had named it.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use super::evaluate::Evaluator;
use super::libraries::{Clue, LIBRARIES};
use super::select::Selection;
use super::{Declared, declared};
use crate::parse::Store;
use crate::parse::code::Language;
use crate::source::{Span, paths};
use crate::tree::Key;

/// A path with one of these in it is likely to hold settings, or to load them.
const TELLING_WORDS: &[&str] = &["config", "env", "setting", "app.module", "main."];
/// Past this many, declarations are unlikely to be loaded all together.
const MOST_PARTS: usize = 12;

/// The declarations of settings in one service's source.
pub struct Declarations {
    /// The largest declaration and then those that load together with it, as `schema` names them.
    pub locations: Vec<String>,
    /// The declaration with the most fields.
    pub main: Declared,
    /// Where the largest declaration is written.
    pub evidence: Span,
    /// The declarations that were passed over.
    pub others: Vec<String>,
}

struct Found {
    location: String,
    declared: Declared,
}

/// Looks through a service's `sources`. The paths in the result start from `folder`.
///
/// `has_dependency` says whether the service's manifest names a package. A Go module is asked for without its major
/// version, as in `github.com/caarlos0/env`.
pub fn find_declarations(
    store: &Store,
    folder: &Path,
    sources: &[PathBuf],
    has_dependency: &dyn Fn(&str) -> bool,
) -> Option<Declarations> {
    let mut found = Vec::new();
    for file in sources {
        if may_declare(store, folder, file, has_dependency) && store.files.stays_in_checkout(file) {
            found.extend(declarations_in(store, folder, file));
        }
    }
    found.sort_by_key(|found| (Reverse(found.declared.fields.len()), found.location.len()));

    let mut found = found.into_iter();
    let main = found.next()?;
    let (mut parts, mut others): (Vec<_>, Vec<_>) =
        found.partition(|other| loads_with(&main.declared, &other.declared));
    if parts.len() >= MOST_PARTS {
        others.append(&mut parts);
    }

    let mut locations = vec![main.location];
    locations.extend(parts.into_iter().map(|part| part.location));
    Some(Declarations {
        locations,
        evidence: main.declared.fields[0].span,
        main: main.declared,
        others: others.into_iter().map(|other| other.location).collect(),
    })
}

fn may_declare(store: &Store, folder: &Path, file: &Path, has_dependency: &dyn Fn(&str) -> bool) -> bool {
    let language = Language::of(file);
    let path = paths::relative_name(folder, file).to_lowercase();
    let is_telling = TELLING_WORDS.iter().any(|word| path.contains(word));

    let clues: Vec<&Clue> = LIBRARIES
        .iter()
        .filter(|library| Some(library.language) == language)
        .flat_map(|library| library.clues)
        .filter(|clue| is_telling || !clue.needs_telling_path)
        .collect();
    if clues.is_empty() {
        return false;
    }

    let Ok(source) = store.files.read(file) else { return false };
    clues.iter().any(|clue| clue.is_in(&source) && clue.dependency.is_none_or(has_dependency))
}

fn declarations_in(store: &Store, folder: &Path, file: &Path) -> Vec<Found> {
    let evaluator = Evaluator::new(store, file);
    let Some(file) = evaluator.sources.load(file) else { return Vec::new() };
    let start = store.document(file.id).start();
    let names = Selection::new(&evaluator, &file, start, false).names();

    let path = paths::relative_name(folder, &file.path);
    let location_of = |name| if name == "default" { path.clone() } else { format!("{path}#{name}") };
    let mut locations: Vec<String> = names.into_iter().map(location_of).collect();
    // A call may declare settings without giving them a name.
    if locations.is_empty() {
        locations.push(path);
    }

    let mut found = Vec::new();
    for location in locations {
        let key = Key::new(&location, start);
        if let Ok(declared) = declared(store, &key, &[], folder, false)
            && is_of_settings(&declared)
        {
            found.push(Found { location, declared });
        }
    }
    found
}

/// The keys of a form or a request are seldom in capitals, and variables nearly always are.
fn is_of_settings(declared: &Declared) -> bool {
    if !declared.library.is_some_and(|library| library.checks_other_data) {
        return true;
    }
    let variables: Vec<&Key> = declared.fields.iter().flat_map(|field| &field.env).collect();
    let in_capitals = variables.iter().filter(|variable| !variable.name.chars().any(char::is_lowercase)).count();
    2 * in_capitals > variables.len()
}

fn loads_with(main: &Declared, other: &Declared) -> bool {
    other.library.is_some_and(|library| library.is_declared_in_parts)
        && other.loader.title == main.loader.title
        && other.naming.auto_env.is_none()
}
