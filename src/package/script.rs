//! A manifest that is a program, as its tokens without comments. Only what it spells out as literals is read.

use super::manifest::ManifestFile;
use crate::parse::Document;
use crate::parse::code::{self, Language, TokenKind};
use crate::source::Span;

use std::sync::Arc;

pub struct Script {
    document: Arc<Document>,
    tokens: Vec<code::Token>,
}

impl Script {
    pub fn read(file: &ManifestFile<'_>, language: Language) -> Self {
        let document = file.text(language);
        let mut tokens = code::tokens(&document.source.text, language);
        tokens.retain(|token| token.kind != TokenKind::Comment);
        Self { document, tokens }
    }

    pub fn positions(&self) -> std::ops::Range<usize> {
        0..self.tokens.len()
    }

    pub fn span(&self, at: usize) -> Span {
        self.document.source.span(self.tokens[at].range.clone())
    }

    /// The word or the punctuation at `at`. It is empty for a string, and past the end.
    pub fn code(&self, at: usize) -> &str {
        self.text_of(at, TokenKind::Word).or_else(|| self.text_of(at, TokenKind::Mark)).unwrap_or_default()
    }

    pub fn word(&self, at: usize) -> Option<&str> {
        self.text_of(at, TokenKind::Word)
    }

    pub fn string(&self, at: usize) -> Option<&str> {
        self.text_of(at, TokenKind::String)
    }

    /// Where the first argument starts of a call to the word at `at`, with or without parentheses.
    pub fn first_argument(&self, at: usize) -> usize {
        if self.code(at + 1) == "(" { at + 2 } else { at + 1 }
    }

    /// Whether the token at `at` is the first of its line.
    pub fn starts_line(&self, at: usize) -> bool {
        let Some(previous) = at.checked_sub(1) else { return true };
        let gap = self.tokens[previous].range.end..self.tokens[at].range.start;
        self.document.source.text.get(gap).is_some_and(|between| between.contains('\n'))
    }

    /// The string after `name:` or `name =`, among the tokens at `positions`.
    pub fn named_string(&self, mut positions: std::ops::Range<usize>, name: &str) -> Option<&str> {
        let at = positions.find(|&at| self.code(at) == name && matches!(self.code(at + 1), ":" | "=" | "=>"))?;
        self.string(at + 2)
    }

    fn text_of(&self, at: usize, kind: TokenKind) -> Option<&str> {
        let token = self.tokens.get(at).filter(|token| token.kind == kind)?;
        self.document.source.text.get(token.range.clone())
    }
}
