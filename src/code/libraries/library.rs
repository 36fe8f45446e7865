//! The row that each library fills in: how a file shows that it uses the library, and how its declarations are read.

use memchr::memmem;

use super::{Declaration, Subject};
use crate::parse::code::Language;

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
