//! The row that each library fills in: how a file shows that it uses the library, and how its declarations are read.
//! A reader is given a `Subject`, and gives back a `Declaration`.

use memchr::memmem;

use crate::code::draft::Draft;
use crate::code::evaluate::Evaluator;
use crate::code::sources::SourceFile;
use crate::code::term::{Link, Term};
use crate::loader::{self, Loader, Wiring};
use crate::parse::code::Language;
use crate::schema::Naming;

/// A library whose declarations of settings cfglint reads.
pub struct Library {
    /// What its users call it and its wrappers, for messages.
    pub titles: &'static [&'static str],
    pub language: Language,
    /// A file is worth parsing if it shows any of these.
    pub clues: &'static [Clue],
    /// The library also checks forms and requests, so a declaration counts only if its keys look like variables.
    pub checks_other_data: bool,
    /// Each module of a service often declares its own share of the environment, and all of them are loaded.
    pub is_declared_in_parts: bool,
    /// Reads a declaration, or gives nothing if the subject is not this library's.
    pub read: fn(&Subject<'_>) -> Option<Declaration>,
}

/// A sign that a file declares settings, which a search of its bytes can find.
pub struct Clue {
    /// The file has at least one word of each group.
    pub words: &'static [&'static [&'static str]],
    /// The words are too common to count unless the file's path speaks of settings too.
    pub needs_telling_path: bool,
    /// The words name no library, so they count only if the package depends on this one.
    pub dependency: Option<&'static str>,
}

impl Clue {
    /// Words that count in any file, such as an import.
    pub const fn anywhere(words: &'static [&'static [&'static str]]) -> Self {
        Self { words, needs_telling_path: false, dependency: None }
    }

    /// Words that count in a file such as `config.ts` or `settings/base.py`.
    pub const fn in_settings_file(words: &'static [&'static [&'static str]]) -> Self {
        Self { words, needs_telling_path: true, dependency: None }
    }

    pub const fn with_dependency(self, name: &'static str) -> Self {
        Self { dependency: Some(name), ..self }
    }

    pub fn is_in(&self, source: &[u8]) -> bool {
        let has_word = |word: &&str| memmem::find(source, word.as_bytes()).is_some();
        self.words.iter().all(|group| group.iter().any(has_word))
    }
}

/// A term that may be a declaration of settings, with what is around it.
pub struct Subject<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub file: &'a SourceFile,
    pub term: &'a Term,
    /// Every call in the file.
    pub calls: &'a [Term],
    /// The project file says `autoCli: true`.
    pub takes_flags: bool,
}

/// A service's settings, and how its code loads them.
pub struct Declaration {
    pub root: Draft,
    pub loader: Loader,
    pub naming: Naming,
    /// The paths in it are as the code writes them.
    pub wiring: Wiring,
    /// An example file and direct reads have no library.
    pub library: Option<&'static Library>,
}

impl Declaration {
    pub fn new(root: Draft, loader: &str) -> Self {
        Self {
            root,
            loader: loader::named(loader),
            naming: Naming::default(),
            wiring: Wiring::default(),
            library: None,
        }
    }

    /// Whether both have the same loader and name their variables alike, as the parts of one service must.
    pub fn is_loaded_like(&self, other: &Self) -> bool {
        let has_same_names = match (&self.naming.auto_env, &other.naming.auto_env) {
            (Some(own), Some(theirs)) => own.prefix == theirs.prefix && own.separator == theirs.separator,
            (own, theirs) => own.is_none() && theirs.is_none(),
        };
        has_same_names && self.loader.title == other.loader.title
    }
}

impl<'a> Subject<'a> {
    /// The calls into these packages that the term is part of, the longest first, and then the term itself.
    pub fn uses(&self, packages: &[&str]) -> Vec<&'a [Link]> {
        let calls = self.calls.iter().filter(|call| call.from(packages).is_some() && call.holds(self.term));
        let mut uses: Vec<_> = calls.chain([self.term]).filter_map(|call| call.from(packages)).collect();
        uses.sort_by_key(|links| std::cmp::Reverse(links.len()));
        uses
    }

    /// Whether anything in the file calls into this package.
    pub fn calls_into(&self, package: &str) -> bool {
        self.calls.iter().any(|call| call.from(&[package]).is_some())
    }

    /// Every call of a function or method with this name, in these packages.
    pub fn calls_of(&self, packages: &[&str], name: &str) -> Vec<&'a Link> {
        let links = self.calls.iter().filter_map(|call| call.from(packages)).flatten();
        links.filter(|link| link.name == name && link.arguments.is_some()).collect()
    }
}
