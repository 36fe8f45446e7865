//! Finds uses of a name that the change has left alone, in code that `code` doesn't understand.

use std::path::Path;

use crate::across::mentions::{FileText, Mentions, folded, has_fallback, line_around, words_in};
use crate::since::Sides;
use crate::source::Span;
use crate::tree::KeyPath;

/// The later side's text, with the earlier side to hold it against.
pub struct Uses<'a> {
    pub sides: &'a Sides,
    pub mentions: &'a Mentions,
}

impl Uses<'_> {
    /// A use of the key in code that the change has left alone, if no use seems to have a fallback.
    pub fn bare_use_of_key(&self, path: &KeyPath) -> Option<Span> {
        let leaf = *path.names().last()?;
        let (file, range) = self.mentions.bare_use_of_key(path, |file| !self.has_changed_around(file, leaf))?;
        file.span(&self.sides.after.store, range)
    }

    /// A use such as Symfony's `%env(NAME)%` or Laravel's `env('NAME')`, under `folder` and with no fallback.
    pub fn bare_use_of_variable(&self, folder: &Path, name: &str) -> Option<Span> {
        let files = self
            .mentions
            .texts()
            .iter()
            .filter(|file| file.path.starts_with(folder) && (file.is_code || file.is_config));
        let mut first = None;
        for file in files {
            for range in file.places_of(name) {
                let line = line_around(&file.text, &range);
                let Some((_, between)) = file.text[line.start..range.start].rsplit_once("env(") else { continue };
                let after = file.text[range.end..line.end].trim_start_matches(['"', '\'']);
                let is_bare = !between.contains([')', ',']) && !between.contains("default") && after.starts_with(')');
                // `env(NAME): value` is how Symfony gives a default.
                if !is_bare || after.starts_with("):") || has_fallback(&file.text, &range) {
                    return None;
                }
                first.get_or_insert((file, range));
            }
        }
        first.and_then(|(file, range)| file.span(&self.sides.after.store, range))
    }

    /// Whether the change has edited a line of code that has the word, in any spelling.
    pub fn code_has_changed_around(&self, word: &str) -> bool {
        self.mentions.code().any(|file| file.words().contains(&folded(word)) && self.has_changed_around(file, word))
    }

    fn has_changed_around(&self, file: &FileText, word: &str) -> bool {
        let earlier = self.sides.before.store.files.read(self.sides.renames.origin(&file.path)).unwrap_or_default();
        let word = folded(word);
        let has_word = |line: &&str| words_in(line).any(|(_, own)| folded(own) == word);
        let earlier = String::from_utf8_lossy(&earlier);
        !earlier.lines().filter(has_word).map(str::trim).eq(file.text.lines().filter(has_word).map(str::trim))
    }
}
