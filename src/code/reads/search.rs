//! Picks the source files that are worth parsing, by a search of their bytes.

use std::path::{Path, PathBuf};

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;
use memchr::memmem::{self, Finder};
use rayon::prelude::*;

use super::frameworks::erb;
use super::semantics;
use crate::code::syntax::Semantics;
use crate::parse::code::Language;
use crate::parse::{Document, Format, Role, Store};
use crate::source::{ReadError, paths};

const LARGEST_FILE: usize = 2 << 20;
/// Only a program writes a longer line.
const LONGEST_LINE: usize = 5000;
const WORDS_OF_CLUES: &[&str] = &["env", "Env", "ENV", "process"];
const FEWEST_PARALLEL_FILES: usize = 32;

/// A source file, decoded and not yet parsed.
pub struct Text {
    pub path: PathBuf,
    pub document: Document,
    pub language: Language,
    pub semantics: &'static Semantics,
}

/// A name by which other files may read variables: a function of the repository's own, or an alias of the environment.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Helper {
    pub name: EcoString,
    /// A file that uses it also holds one of these, such as its module's name. With none, the name alone tells.
    pub ways_in: Vec<EcoString>,
    /// The files in this folder need no way in.
    pub neighbours: Option<PathBuf>,
    pub language: Language,
}

/// The files that hold one of their language's clues.
pub fn with_clues(store: &Store, files: &[&PathBuf]) -> Vec<Text> {
    let by_language = HashMap::from_iter(Language::all().map(|language| (language, clue_groups(language))));
    matching(store, files, |_, language, bytes| by_language[&language].iter().any(|group| group.is_in(bytes)))
}

/// The clues that share a word. One search for that word rules them all out, as it does in most files.
struct ClueGroup {
    word: Finder<'static>,
    clues: Vec<&'static str>,
}

fn clue_groups(language: Language) -> Vec<ClueGroup> {
    let mut by_word = IndexMap::<&'static str, Vec<&'static str>>::new();
    for &clue in semantics::of(language).clues {
        let word = WORDS_OF_CLUES.iter().copied().find(|word| clue.contains(word));
        by_word.entry(word.unwrap_or(clue)).or_default().push(clue);
    }
    by_word.into_iter().map(|(word, clues)| ClueGroup { word: Finder::new(word), clues }).collect()
}

impl ClueGroup {
    fn is_in(&self, bytes: &[u8]) -> bool {
        self.word.find(bytes).is_some() && self.clues.iter().any(|clue| memmem::find(bytes, clue.as_bytes()).is_some())
    }
}

/// The files that may use one of the helpers.
pub fn with_helpers(store: &Store, files: &[&PathBuf], helpers: &[Helper]) -> Vec<Text> {
    matching(store, files, |path, language, bytes| helpers.iter().any(|helper| helper.may_be_in(path, language, bytes)))
}

pub fn matching(
    store: &Store,
    files: &[&PathBuf],
    is_wanted: impl Fn(&Path, Language, &[u8]) -> bool + Sync,
) -> Vec<Text> {
    let search = |path: &&PathBuf| {
        let language = language_of(path)?;
        let bytes = store.files.read(path);
        if erb::is_template(path) && !bytes.as_ref().is_ok_and(|bytes| memmem::find(bytes, b"<%").is_some()) {
            return None;
        }
        if bytes.as_ref().is_ok_and(|bytes| !is_wide(bytes) && !is_wanted(path, language, bytes)) {
            return None;
        }
        let text = text_of(store, path, bytes)?;
        (text.document.broken || is_wanted(path, language, text.document.source.text.as_bytes())).then_some(text)
    };
    if files.len() < FEWEST_PARALLEL_FILES {
        files.iter().filter_map(search).collect()
    } else {
        files.par_iter().filter_map(search).collect()
    }
}

pub fn language_of(path: &Path) -> Option<Language> {
    Language::of(path).or_else(|| erb::is_template(path).then_some(Language::Ruby))
}

pub fn text_of(store: &Store, path: &Path, bytes: Result<Vec<u8>, ReadError>) -> Option<Text> {
    let language = language_of(path)?;
    let semantics = semantics::of(language);
    let document = if erb::is_template(path) {
        erb::document(store, path, bytes)
    } else {
        store.parse_bytes(store.name_of(path), store.home_of(path), bytes, Format::Code(language), Role::Schema)
    };
    Some(Text { path: path.to_owned(), document, language, semantics })
}

/// Text in UTF-16 or UTF-32 must be decoded before it can be searched.
fn is_wide(bytes: &[u8]) -> bool {
    matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..])
}

/// Why a file is not parsed, if it is not.
pub fn obstacle(document: &Document) -> Option<&'static str> {
    let text = &document.source.text;
    if document.broken {
        return Some("this file can't be read");
    }
    if text.len() > LARGEST_FILE {
        return Some("this file is too large to search for reads of variables");
    }

    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text.as_bytes()).chain([text.len()]) {
        if end - start > LONGEST_LINE {
            return Some("this file is minified or generated, so it is not searched for reads");
        }
        start = end;
    }
    None
}

impl Helper {
    fn may_be_in(&self, path: &Path, language: Language, bytes: &[u8]) -> bool {
        if language != self.language || !has_word(bytes, &self.name) {
            return false;
        }
        self.ways_in.is_empty()
            || self.neighbours.as_deref() == Some(paths::folder_of(path))
            || self.ways_in.iter().any(|way| has_word(bytes, way))
    }
}

fn has_word(bytes: &[u8], word: &str) -> bool {
    let is_in_word = |at: usize| bytes.get(at).is_some_and(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    memmem::find_iter(bytes, word).any(|at| !is_in_word(at.wrapping_sub(1)) && !is_in_word(at + word.len()))
}
