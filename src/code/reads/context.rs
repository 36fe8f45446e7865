//! A file's tokens, and what encloses each. Indentation tells that in every language, so no grammar is needed.

use std::ops::Range;

use crate::parse::code::{self, Language, Token, TokenKind};
use crate::source::Source;
use crate::source::strings::is_among;

const BRANCHING: &str = "def if elif elsif else unless while until for case when match switch function func fn fun \
    lambda do except catch => -> ? && || ?? and or";
const DEFINING: [&str; 5] = ["def", "function", "func", "fn", "fun"];

pub struct Tokens<'a> {
    pub source: &'a Source,
    pub language: Language,
    /// Without comments.
    pub tokens: Vec<Token>,
    lines: Vec<Line>,
}

struct Line {
    tokens: Range<usize>,
    indent: usize,
    /// The line that it is indented under, or that it goes on from.
    parent: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    /// It runs whenever its file is loaded.
    Always,
    Perhaps,
    /// In a `try`.
    Caught,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Source, language: Language) -> Self {
        let mut tokens = code::tokens(&source.text, language);
        tokens.retain(|token| token.kind != TokenKind::Comment);
        let (mut lines, mut reached) = (Vec::<Line>::new(), 0);
        for (at, token) in tokens.iter().enumerate() {
            let gap = &source.text
                [std::mem::replace(&mut reached, token.range.end).min(token.range.start)..token.range.start];
            match (lines.last_mut(), gap.rsplit_once('\n')) {
                (Some(line), None) => line.tokens.end = at + 1,
                (_, last) => {
                    let indent = last.map_or(0, |(_, own)| own.len() - own.trim_start().len());
                    let goes_on = matches!(&source.text[token.range.clone()], ")" | "]" | "{");
                    let mut outward = std::iter::successors(lines.len().checked_sub(1), |&line| lines[line].parent);
                    let parent = outward.find(|&line| lines[line].indent < indent + usize::from(goes_on));
                    lines.push(Line { tokens: at..at + 1, indent, parent });
                }
            }
        }
        Self { source, language, tokens, lines }
    }

    /// A word or a mark; empty for anything else, and past the end.
    pub fn word(&self, at: usize) -> &'a str {
        let token = self.tokens.get(at).filter(|token| matches!(token.kind, TokenKind::Word | TokenKind::Mark));
        token.map_or("", |token| &self.source.text[token.range.clone()])
    }

    pub fn is(&self, at: usize, kind: TokenKind) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == kind)
    }

    /// Where `lead` ends, if it starts at `at`.
    pub fn after(&self, at: usize, lead: &str) -> Option<usize> {
        lead.split(' ').try_fold(at, |at, word| (self.word(at) == word).then_some(at + 1))
    }

    fn line_of(&self, at: usize) -> usize {
        self.lines.partition_point(|line| line.tokens.end <= at)
    }

    fn outward(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.line_of(at)), |&line| self.lines[line].parent)
    }

    pub fn words_on_line(&self, at: usize) -> impl Iterator<Item = &'a str> {
        self.lines[self.line_of(at)].tokens.clone().map(|at| self.word(at))
    }

    pub fn is_on_one_line(&self, first: usize, second: usize) -> bool {
        self.line_of(first) == self.line_of(second)
    }

    pub fn reach(&self, at: usize) -> Reach {
        let is_scripted = matches!(self.language, Language::Python | Language::Ruby);
        let mut reach = Reach::Always;
        for line in self.outward(at).map(|line| &self.lines[line].tokens) {
            // Only there does a condition follow what it guards.
            let end = if is_scripted { line.end } else { line.end.min(at) };
            for word in (line.start..end).map(|at| self.word(at)) {
                match word {
                    "try" | "begin" => return Reach::Caught,
                    "class" | "object" | "impl" if !is_scripted => reach = Reach::Perhaps,
                    _ if is_among(word, BRANCHING) => reach = Reach::Perhaps,
                    _ => {}
                }
            }
            if line.end <= at && self.after(line.end.saturating_sub(2), ") {").is_some() {
                reach = Reach::Perhaps;
            }
        }
        reach
    }

    /// The function around `at` that has this parameter: its name, the parameter's position, and its first line.
    pub fn function_taking(&self, at: usize, parameter: &str) -> Option<(&'a str, usize, usize)> {
        self.outward(at).find_map(|line| {
            let tokens = self.lines[line].tokens.clone();
            let (opening, position) = tokens.clone().filter(|&open| self.word(open) == "(").find_map(|open| {
                let listed = Vec::from_iter(
                    (open + 1..tokens.end.min(at)).map(|at| self.word(at)).take_while(|word| *word != ")"),
                );
                Some((open, listed.split(|word| *word == ",").position(|own| own.contains(&parameter))?))
            })?;
            let before = Vec::from_iter((tokens.start..opening).map(|at| self.word(at)));
            let name = match before[..] {
                [.., name, "="] | [.., name, "=", "function" | "async"] => name,
                [.., keyword, name]
                    if DEFINING.contains(&keyword) || before.contains(&"static") || before.contains(&"private") =>
                {
                    name
                }
                _ => return None,
            };
            Some((name, position, line))
        })
    }

    /// The tokens of the function that starts on this line.
    pub fn function_from(&self, line: usize) -> Range<usize> {
        let first = &self.lines[line];
        let is_after_it =
            |next: &&Line| next.indent <= first.indent && !matches!(self.word(next.tokens.start), ")" | "{");
        let end = self.lines[line + 1..].iter().find(is_after_it);
        first.tokens.start..end.map_or(self.tokens.len(), |next| next.tokens.start)
    }
}
