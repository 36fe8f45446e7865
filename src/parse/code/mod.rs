//! Source code as words, strings and comments: enough to find reads of variables in it, and to mask it.
//!
//! Each language has a row here that says how its files look. `code::languages` adds how its declarations are read.

mod lexer;

use std::ops::Range;
use std::path::Path;

pub use lexer::tokens;

/// A language whose source cfglint searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    Python,
    /// TypeScript counts as JavaScript.
    JavaScript,
    Go,
    Ruby,
    Php,
    Java,
    Kotlin,
    CSharp,
    Rust,
    Elixir,
}

struct Row {
    language: Language,
    titles: &'static [&'static str],
    extensions: &'static [&'static str],
    /// The first is the one that a quick fix writes.
    comment_openers: &'static [&'static str],
}

const HASH: &[&str] = &["#"];
const SLASHES: &[&str] = &["//", "/*"];

/// The rows are in the order of the variants.
const ROWS: &[Row] = &[
    Row { language: Language::Python, titles: &["Python"], extensions: &["py"], comment_openers: HASH },
    Row {
        language: Language::JavaScript,
        titles: &["JavaScript", "TypeScript"],
        extensions: &["js", "mjs", "cjs", "jsx", "ts", "mts", "cts", "tsx"],
        comment_openers: SLASHES,
    },
    Row { language: Language::Go, titles: &["Go"], extensions: &["go"], comment_openers: SLASHES },
    Row { language: Language::Ruby, titles: &["Ruby"], extensions: &["rb", "ru", "rake"], comment_openers: HASH },
    Row { language: Language::Php, titles: &["PHP"], extensions: &["php"], comment_openers: &["#", "//", "/*"] },
    Row { language: Language::Java, titles: &["Java"], extensions: &["java"], comment_openers: SLASHES },
    Row { language: Language::Kotlin, titles: &["Kotlin"], extensions: &["kt"], comment_openers: SLASHES },
    Row { language: Language::CSharp, titles: &["C#"], extensions: &["cs"], comment_openers: SLASHES },
    Row { language: Language::Rust, titles: &["Rust"], extensions: &["rs"], comment_openers: SLASHES },
    Row { language: Language::Elixir, titles: &["Elixir"], extensions: &["ex", "exs"], comment_openers: HASH },
];

/// One word, literal, comment or mark of a source file.
#[derive(Clone)]
pub struct Token {
    pub kind: TokenKind,
    /// A string's range is what lies between its quotes.
    pub range: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    Number,
    String,
    /// Text that is no whole string: a piece of a template, a regular expression, a here-document.
    Piece,
    Comment,
    Mark,
}

impl Language {
    pub fn all() -> impl Iterator<Item = Self> {
        ROWS.iter().map(|row| row.language)
    }

    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        ROWS.iter().find(|row| row.extensions.contains(&extension)).map(|row| row.language)
    }

    /// What people call it, for messages.
    pub fn titles(self) -> &'static [&'static str] {
        self.row().titles
    }

    pub fn comment_openers(self) -> &'static [&'static str] {
        self.row().comment_openers
    }

    fn row(self) -> &'static Row {
        &ROWS[self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_language_finds_its_own_row() {
        for row in ROWS {
            assert_eq!(row.language.titles(), row.titles);
            for extension in row.extensions {
                assert_eq!(Language::of(&Path::new("a").with_extension(extension)), Some(row.language));
            }
        }
    }
}
