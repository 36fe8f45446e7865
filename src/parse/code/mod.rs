//! Source code as words, strings and comments: enough to find reads of variables in it, and to mask it.

mod lexer;

use std::ops::Range;
use std::path::Path;

pub use lexer::tokens;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Language {
    Python,
    /// And TypeScript.
    JavaScript,
    Go,
    Ruby,
    Php,
    Java,
    Kotlin,
    CSharp,
    Rust,
}

#[derive(Clone)]
pub struct Token {
    pub kind: TokenKind,
    /// A string's is what lies between its quotes.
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
    pub fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()? {
            "py" => Self::Python,
            "js" | "mjs" | "cjs" | "jsx" | "ts" | "mts" | "cts" | "tsx" => Self::JavaScript,
            "go" => Self::Go,
            "rb" | "ru" | "rake" => Self::Ruby,
            "php" => Self::Php,
            "java" => Self::Java,
            "kt" => Self::Kotlin,
            "cs" => Self::CSharp,
            "rs" => Self::Rust,
            _ => return None,
        })
    }

    pub fn comment_openers(self) -> &'static [&'static str] {
        match self {
            Self::Python | Self::Ruby => &["#"],
            Self::Php => &["#", "//", "/*"],
            _ => &["//", "/*"],
        }
    }
}
