//! Searches the repository's text for a name.
//!
//! `code` knows the reads that it can prove. A warning that nothing uses a name must also allow for scripts, templates
//! and languages that nobody has taught it, so this takes any mention for a use. The files are read at the first search.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use foldhash::{HashMap, HashSet};
use memchr::memmem;

use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::{Files, Span, layout, paths};
use crate::tree::KeyPath;

/// A larger file is data or a bundle.
const LARGEST_FILE: usize = 2 << 20;
/// With one of these on its line, a use of a key may have a fallback.
const FALLBACK_MARKS: &[&str] = &["?", "||", "Option", "default", "Default", "orElse", " or ", "} = ", ".has("];
/// Web servers hand the scripts in these folders to browsers, which see none of a service's settings.
const BROWSER_FOLDERS: &[&str] = &["public", "static", "wwwroot"];

/// The files under one folder.
pub struct Mentions {
    files: Files,
    top: PathBuf,
    texts: OnceLock<Vec<FileText>>,
    answers: Mutex<HashMap<&'static [&'static str], bool>>,
}

pub struct FileText {
    pub path: PathBuf,
    pub text: String,
    /// It is source code, and neither a test nor an example.
    pub is_code: bool,
    /// It may set variables and keys. To set a name is not to use it.
    pub is_config: bool,
    /// Its words, folded.
    words: OnceLock<HashSet<String>>,
}

impl Mentions {
    pub fn new(files: &Files, top: &Path) -> Self {
        Self { files: files.confined_to(top), top: top.to_owned(), texts: OnceLock::new(), answers: Mutex::default() }
    }

    pub fn has_code_in(&self, folder: &Path) -> bool {
        self.code().any(|file| file.path.starts_with(folder))
    }

    /// Whether any file has this very name, on a line that doesn't set it.
    pub fn has(&self, name: &str) -> bool {
        self.texts().iter().any(|file| file.lines_with(name).any(|line| !(file.is_config && sets(line, name))))
    }

    /// Whether any file has one of these words. The answer is kept, since each service may ask.
    pub fn has_any_word(&self, words: &'static [&'static str]) -> bool {
        let mut answers = self.answers.lock().unwrap_or_else(PoisonError::into_inner);
        let has_one = |file: &FileText| words.iter().any(|word| file.places_of(word).next().is_some());
        *answers.entry(words).or_insert_with(|| self.texts().iter().any(has_one))
    }

    /// Whether the code has the word in any spelling, as `batchSize` for `BATCH_SIZE`.
    pub fn code_has_word(&self, word: &str) -> bool {
        let word = folded(word);
        self.code().any(|file| file.words().contains(&word))
    }

    /// Whether the code may put the name together from a prefix and the rest, as in `"SHOP_" + key`.
    pub fn code_may_build(&self, name: &str) -> bool {
        name.match_indices('_').any(|(at, _)| {
            let prefix = folded(&name[..at]);
            let has_prefix = |file: &FileText| file.is_quoted_word(&prefix);
            self.code().any(has_prefix) && self.code_has_word(&name[at + 1..])
        })
    }

    /// Whether the code asks for a whole map that holds this key, as in `config.get("database")`, and nothing in it.
    ///
    /// It then hands that map to a library, which knows the keys.
    pub fn code_takes_map_around(&self, path: &KeyPath) -> bool {
        let names = path.names();
        let above = &names[..names.len().saturating_sub(1)];
        above.iter().any(|name| {
            let calls = [format!("get('{name}')"), format!("get(\"{name}\")")];
            self.code().any(|file| calls.iter().any(|call| file.has_bare(call)))
        })
    }

    /// Whether the code names this key: in quotes, or in a file that also names the key above it.
    pub fn code_has_key(&self, path: &KeyPath) -> bool {
        self.code().any(|file| !file.uses_of_key(path).is_empty())
    }

    /// The first use of a key in the code, if no use seems to have a fallback and every file with one `counts`.
    pub fn bare_use_of_key(
        &self,
        path: &KeyPath,
        counts: impl Fn(&FileText) -> bool,
    ) -> Option<(&FileText, Range<usize>)> {
        let mut first = None;
        for file in self.code() {
            for range in file.uses_of_key(path) {
                if has_fallback(&file.text, &range) || !counts(file) {
                    return None;
                }
                first.get_or_insert((file, range));
            }
        }
        first
    }

    pub fn code(&self) -> impl Iterator<Item = &FileText> {
        self.texts().iter().filter(|file| file.is_code)
    }

    pub fn texts(&self) -> &[FileText] {
        self.texts.get_or_init(|| {
            let all = self.files.unignored(&self.top, |_| true).files;
            all.into_iter().filter_map(|path| FileText::new(&self.top, self.files.read(&path).ok()?, path)).collect()
        })
    }
}

impl FileText {
    fn new(top: &Path, bytes: Vec<u8>, path: PathBuf) -> Option<Self> {
        if bytes.len() > LARGEST_FILE || memchr::memchr(0, &bytes).is_some() {
            return None;
        }
        let name = paths::file_name(&path);
        let is_source = Language::of(&path).is_some();
        let folder = paths::within(top, paths::folder_of(&path)).unwrap_or(Path::new(""));
        let is_for_browsers = Language::of(&path) == Some(Language::JavaScript)
            && folder.iter().any(|part| BROWSER_FOLDERS.iter().any(|name| part == *name));
        let is_aside = is_for_browsers || layout::is_test_file(&name) || layout::purpose_of(folder).is_some();
        let is_config = !is_source && !name.ends_with(".sh") && (Format::of(&path).is_some() || name.contains("env"));
        let text =
            String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned());
        Some(Self { path, text, is_code: is_source && !is_aside, is_config, words: OnceLock::new() })
    }

    /// Has the store keep the file, so that a finding can point into it.
    pub fn span(&self, store: &Store, range: Range<usize>) -> Option<Span> {
        let document = match Language::of(&self.path) {
            Some(language) => store.load(&self.path, Format::Code(language), Role::Schema),
            None => store.load(&self.path, Format::of(&self.path)?, Role::Data),
        };
        // The store drops a byte-order mark.
        let mark = self.text.len().checked_sub(document.source.text.len())?;
        Some(document.source.span(range.start.checked_sub(mark)?..range.end - mark))
    }

    pub fn words(&self) -> &HashSet<String> {
        self.words.get_or_init(|| words_in(&self.text).map(|(_, word)| folded(word)).collect())
    }

    /// Where `name` stands as a whole word.
    pub fn places_of<'t>(&'t self, name: &'t str) -> impl Iterator<Item = Range<usize>> + 't {
        let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
        let found = memmem::find_iter(self.text.as_bytes(), name).map(|at| at..at + name.len());
        found.filter(move |at| {
            !self.text[..at.start].ends_with(is_in_name) && !self.text[at.end..].starts_with(is_in_name)
        })
    }

    fn lines_with<'t>(&'t self, name: &'t str) -> impl Iterator<Item = &'t str> {
        self.places_of(name).map(|range| &self.text[line_around(&self.text, &range)])
    }

    /// Where a folded word stands, in any spelling and outside comments.
    fn places_of_word(&self, word: &str) -> Vec<Range<usize>> {
        if !self.words().contains(word) {
            return Vec::new();
        }
        let found = words_in(&self.text).filter(|(_, own)| folded(own) == word).map(|(at, own)| at..at + own.len());
        let is_comment =
            |line: &str| ["//", "# ", "*", "/*"].iter().any(|opener| line.trim_start().starts_with(opener));
        found.filter(|range| !is_comment(&self.text[line_around(&self.text, range)])).collect()
    }

    /// Whether `expression` stands anywhere with no member taken from it.
    fn has_bare(&self, expression: &str) -> bool {
        self.text.match_indices(expression).any(|(at, _)| !self.text[at + expression.len()..].starts_with(['.', '[']))
    }

    fn is_quoted(&self, range: &Range<usize>) -> bool {
        self.text[..range.start].ends_with(['"', '\'', '`', '{'])
            && self.text[range.end..].starts_with(['"', '\'', '$', '{', '}', ':'])
    }

    fn is_quoted_word(&self, word: &str) -> bool {
        self.places_of_word(word).iter().any(|range| self.is_quoted(range))
    }

    pub fn uses_of_key(&self, path: &KeyPath) -> Vec<Range<usize>> {
        let names = path.names();
        let Some((leaf, above)) = names.split_last() else { return Vec::new() };
        let mut uses = self.places_of_word(&folded(leaf));
        match above.last() {
            Some(parent) if self.places_of_word(&folded(parent)).is_empty() => uses.clear(),
            Some(_) => {}
            None => uses.retain(|range| self.is_quoted(range)),
        }
        uses
    }
}

pub fn words_in(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let words = text.split(|character: char| !character.is_alphanumeric() && !"_-".contains(character));
    words.filter(|word| !word.is_empty()).map(|word| (crate::source::strings::range_in(text, word).start, word))
}

pub fn folded(word: &str) -> String {
    word.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn line_around(text: &str, range: &Range<usize>) -> Range<usize> {
    let start = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
    start..text[range.end..].find('\n').map_or(text.len(), |at| range.end + at)
}

/// Whether a line of a config file sets `name`, as `NAME: …`, `NAME=…`, `name: NAME` or a list's bare item.
fn sets(line: &str, name: &str) -> bool {
    let Some((before, after)) = line.split_once(name) else { return false };
    if before.trim_end_matches(['{', '(']).ends_with('$') {
        return false;
    }
    let before = before.trim_end_matches([' ', '"', '\'']);
    let is_key = after.trim_start_matches([' ', '"', '\'']).starts_with([':', '=']) && !before.ends_with('(');
    is_key || before.trim() == "-" || ["name:", "name\":", "key:"].iter().any(|key| before.ends_with(key))
}

pub fn has_fallback(text: &str, range: &Range<usize>) -> bool {
    let line = line_around(text, range);
    let after = &text[range.end..line.end];
    let has_second_argument = after.strip_prefix(['"', '\'']).is_some_and(|rest| rest.starts_with(','));
    // Spring writes `${key:fallback}`, and a field may have a value from the start.
    let has_own_value = (after.starts_with(':') && after.contains("}\"")) || after.starts_with(" = ");
    // Rust and Java say it in an attribute on the line above.
    let above = text[..line.start].trim_end().rsplit('\n').next().unwrap_or_default().trim_start();
    let has_attribute = above.starts_with(['#', '@', '[']) && above.to_lowercase().contains("default");
    has_second_argument
        || has_own_value
        || has_attribute
        || FALLBACK_MARKS.iter().any(|mark| text[line.clone()].contains(mark))
}
