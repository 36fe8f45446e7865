//! Finds where a service declares its settings, when no project file says so.
//!
//! A search for the libraries' clues picks the few files that are worth parsing. Each declaration in them is then read
//! just as if `schema` had named it, and `parts` joins them.

use std::cell::LazyCell;
use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use memchr::memmem;

use super::evaluate::Evaluator;
use super::libraries::{Clue, Declaration, LIBRARIES};
use super::parts::{self, FieldMark};
use super::select::Selection;
use super::{Declared, Part, finish, read_part};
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
    /// The declarations that the service is sure to load, as `schema` names them.
    pub locations: Vec<String>,
    /// Those declarations together, with the ones that it may load.
    pub main: Declared,
    /// Where the first is written.
    pub evidence: Span,
    /// The declarations that were passed over.
    pub others: Vec<String>,
}

/// One declaration, before it is joined with the others.
struct Found {
    outline: Outline,
    part: Part,
}

/// What it takes to tell whether a declaration is only a part of another.
struct Outline {
    location: Key,
    marks: HashSet<FieldMark>,
    /// It is a class of which its file makes an instance as it is loaded.
    is_made_on_load: bool,
}

/// What the service does with a declaration other than its largest.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Loads,
    MayLoad,
    /// Another program in the same folder may be the one that loads it.
    MayBeAnotherProgram,
    /// It takes the place of another, or belongs to code in another language.
    PassedOver,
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
    let is_worth_parsing =
        |file: &&PathBuf| may_declare(store, folder, file, has_dependency) && store.files.stays_in_checkout(file);
    let files: Vec<&PathBuf> = sources.iter().filter(is_worth_parsing).collect();
    // The files share one evaluator, so that each package is parsed once however many structs it has.
    let evaluator = Evaluator::new(store, files.first()?);
    let outlines = files.iter().flat_map(|file| outlines_in(&evaluator, folder, file)).collect();

    let mut found = Vec::new();
    for outline in outermost(outlines) {
        if let Ok(part) = read_part(store, &outline.location, folder, false) {
            found.push(Found { outline, part });
        }
    }

    let mut uses = uses_of(store, sources, &found);
    // Only the first declaration's config files are read, so one that has any goes first.
    let reads_files = |(found, used): (&Found, &Use)| *used == Use::Loads && found.part.declaration.wiring.reads_files;
    let first = found.iter().zip(&uses).position(reads_files).unwrap_or(0);
    if found.is_empty() {
        return None;
    }
    uses.remove(first);
    Some(joined(store, folder, found.remove(first), found.into_iter().zip(uses)))
}

/// Sorts the largest first, and leaves out each declaration whose fields an earlier one has.
fn outermost(mut outlines: Vec<Outline>) -> Vec<Outline> {
    // A call gives no name to a declaration, so of two equals the one with a name is kept.
    outlines.sort_by_key(|own| (Reverse(own.marks.len()), !own.location.name.contains('#'), own.location.name.len()));

    let mut marks = HashSet::default();
    let mut places = HashSet::default();
    outlines.retain(|outline| {
        // A base or a nested struct has other variables on its own, which count only if it is made on its own.
        let is_known =
            |mark: &FieldMark| if outline.is_made_on_load { marks.contains(mark) } else { places.contains(&mark.0) };
        let is_new = !outline.marks.iter().all(is_known);
        marks.extend(outline.marks.iter().cloned());
        places.extend(outline.marks.iter().map(|mark| mark.0));
        is_new
    });
    outlines
}

fn joined(store: &Store, folder: &Path, first: Found, rest: impl Iterator<Item = (Found, Use)>) -> Declarations {
    let mut whole = first.part;
    let mut locations = vec![first.outline.location.name.to_string()];
    let mut others = Vec::new();
    for (Found { outline, mut part }, used) in rest {
        let location = outline.location.name.to_string();
        let root = &mut part.declaration.root;
        let span = root.field.span;
        match used {
            Use::Loads => locations.push(location.clone()),
            Use::MayLoad => root.doubt(span, "the service may not load this declaration"),
            Use::MayBeAnotherProgram => {
                root.make_all_optional();
                root.doubt(span, "this declaration may be another program's, so nothing of it is required");
            }
            Use::PassedOver => {
                whole
                    .declaration
                    .root
                    .leave(span, "this declaration may take the place of another, and is not checked");
                others.push(location);
                continue;
            }
        }
        whole.join(store, part, &location);
    }

    let evidence = whole.declaration.root.field.span;
    Declarations { locations, main: finish(store, whole.declaration, folder, whole.files), evidence, others }
}

/// The largest declaration, which comes first, is taken to be loaded.
fn uses_of(store: &Store, sources: &[PathBuf], found: &[Found]) -> Vec<Use> {
    let Some((largest, rest)) = found.split_first() else { return Vec::new() };
    let language_of = |found: &Found| found.part.declaration.library.map(|library| library.language);
    let has_many_programs = LazyCell::new(|| go_programs(store, sources) > 1);
    // Classes for each environment share the fields of their base.
    let is_variant = |other: &Found| !other.outline.marks.is_disjoint(&largest.outline.marks);

    let use_of = |other: &Found| match language_of(other) {
        language if language != language_of(largest) => Use::PassedOver,
        Some(Language::Python) if other.outline.is_made_on_load => Use::Loads,
        Some(Language::Python) if is_variant(other) => Use::PassedOver,
        Some(Language::Go) if *has_many_programs => Use::MayBeAnotherProgram,
        _ if rest.len() >= MOST_PARTS => Use::MayLoad,
        Some(Language::Go) if other.part.declaration.root.field.handling.unread.is_empty() => Use::Loads,
        _ if other.part.declaration.library.is_some_and(|library| library.is_declared_in_parts) => Use::Loads,
        _ => Use::MayLoad,
    };
    std::iter::once(Use::Loads).chain(rest.iter().map(use_of)).collect()
}

fn go_programs(store: &Store, sources: &[PathBuf]) -> usize {
    let has_main =
        |file: &&PathBuf| store.files.read(file).is_ok_and(|code| memmem::find(&code, b"\nfunc main()").is_some());
    sources.iter().filter(|file| Language::of(file) == Some(Language::Go)).filter(has_main).count()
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

fn outlines_in(evaluator: &Evaluator<'_>, folder: &Path, file: &Path) -> Vec<Outline> {
    let Some(file) = evaluator.sources.load(file) else { return Vec::new() };
    let start = evaluator.store.document(file.id).start();
    evaluator.refuel();
    let selection = Selection::new(evaluator, &file, start, false);
    let mut names = selection.names();
    // A call may declare settings without giving them a name.
    if names.is_empty() {
        names.push("default");
    }

    let path = paths::relative_name(folder, &file.path);
    let mut outlines = Vec::new();
    for name in names {
        evaluator.refuel();
        let own_name = (name != "default").then_some(name);
        if let Ok(mut declaration) = selection.declaration(own_name)
            && is_of_settings(&mut declaration)
        {
            outlines.push(Outline {
                location: Key::new(own_name.map_or(path.clone(), |name| format!("{path}#{name}")), start),
                marks: parts::marks_of(&declaration),
                is_made_on_load: selection.makes_on_load(name),
            });
        }
    }
    outlines
}

/// The keys of a form or a request are seldom in capitals, and variables nearly always are.
fn is_of_settings(declaration: &mut Declaration) -> bool {
    if !declaration.library.is_some_and(|library| library.checks_other_data) {
        return true;
    }
    let mut variables = Vec::new();
    declaration.root.visit(&mut |draft| variables.extend_from_slice(&draft.field.env));
    let in_capitals = variables.iter().filter(|variable| !variable.name.chars().any(char::is_lowercase)).count();
    2 * in_capitals > variables.len()
}
