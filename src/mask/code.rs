//! Which tokens of a source file a snippet may show.
//!
//! A literal is a value like any other. A word is mostly a name, but it may be a password that has lost its quotes, or
//! the text of a literal that the lexer has misread. So where there is doubt, a word is shown only if it is evidently
//! code.

use std::ops::Range;

use foldhash::HashSet;

use super::exposure::Exposure;
use super::names::SecretNames;
use crate::parse::code::{Language, Token, TokenKind};
use crate::source::strings::range_in;
use crate::source::{Source, Span};
use crate::tree::Node;

/// The keywords, built-in types and global names that stand near settings in the languages that are read.
#[rustfmt::skip]
const COMMON_WORDS: &[&str] = &[
    "and", "as", "async", "await", "class", "const", "def", "do", "else", "end", "export", "extends", "final", "fn",
    "for", "from", "fun", "func", "function", "if", "import", "in", "is", "lambda", "let", "new", "not", "or",
    "private", "public", "raise", "readonly", "return", "static", "struct", "throw", "type", "unless", "val", "var",
    "False", "None", "True", "false", "nil", "null", "true", "undefined",
    "Int", "String", "any", "bool", "boolean", "byte", "bytes", "dict", "float", "float64", "int", "int64", "list",
    "number", "str", "string", "uint",
    "Bun", "ENV", "System", "env", "os", "process", "self", "std", "this", "time",
];
/// The word after one of these is a name that the file declares.
const DECLARING: &[&str] =
    &["class", "const", "def", "defp", "fn", "fun", "func", "function", "let", "type", "val", "var"];
/// All the words of a line that starts with one of these are names.
const IMPORTING: &[&str] = &["from", "import", "use", "using"];
const MEMBER_ACCESS: &[&str] = &[".", "?.", "::", "->"];
const ASSIGNING: &[&str] = &["=", ":", "=>"];
/// Any other mark that touches a doubtful word may be a part of it.
const SEPARATORS: &[&str] = &[",", ";", "(", ")", "[", "]", "{", "}", "=", ":", "=>"];

/// A token that a snippet may have to mask.
pub struct Judged<'a> {
    pub span: Span,
    pub exposure: Exposure,
    /// The text of a string or a number.
    pub literal: Option<&'a str>,
    /// It is a literal that is given to a name such as `password`.
    pub is_secret: bool,
}

/// Gives the tokens in order. Those that are always shown are left out.
pub fn judge<'a>(source: &'a Source, language: Language, names: &SecretNames) -> Vec<Judged<'a>> {
    let lexed = language.lex(&source.text);
    let lines = Vec::from_iter(lines(source, &lexed.tokens));
    let file = File { names, declared: declared_names(&lines), is_understood: lexed.is_understood };

    let mut judged = Vec::new();
    // The name that the next literal is given to, which may stand on the line before.
    let mut owner = "";
    for line in &lines {
        for (at, exposure) in file.exposures(line).into_iter().enumerate() {
            let Token { kind, range } = &line.tokens[at];
            let span = source.span(range.clone());
            let text = line.text(at);
            let is_literal = matches!(kind, TokenKind::String | TokenKind::Piece | TokenKind::Number);

            if exposure != Exposure::Keyword {
                let is_secret = is_literal && names.hides(owner, Some(&Node::text(text, span)));
                judged.push(Judged { span, exposure, literal: is_literal.then_some(text), is_secret });
            }
            owner = match kind {
                TokenKind::Word => text,
                TokenKind::Comment => owner,
                TokenKind::Mark if ASSIGNING.contains(&text) => owner,
                _ => "",
            };
        }
    }
    judged
}

/// The tokens that start on one line.
struct Line<'s, 't> {
    source: &'s Source,
    tokens: &'t [Token],
    range: Range<usize>,
}

fn lines<'s, 't>(source: &'s Source, mut rest: &'t [Token]) -> impl Iterator<Item = Line<'s, 't>> {
    std::iter::from_fn(move || {
        let range = source.line_around(rest.first()?.range.start);
        let count = rest.partition_point(|token| token.range.start <= range.end).max(1);
        let tokens = rest.split_off(..count)?;
        Some(Line { source, tokens, range })
    })
}

impl<'s> Line<'s, '_> {
    fn text(&self, at: usize) -> &'s str {
        &self.source.text[self.tokens[at].range.clone()]
    }

    /// Gives a word or a mark. It is empty for any other token, and past the end.
    fn code(&self, at: usize) -> &'s str {
        match self.tokens.get(at).map(|token| token.kind) {
            Some(TokenKind::Word | TokenKind::Mark) => self.text(at),
            _ => "",
        }
    }

    fn code_before(&self, at: usize) -> &'s str {
        at.checked_sub(1).map_or("", |before| self.code(before))
    }

    fn is_word(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == TokenKind::Word)
    }

    fn touches_previous(&self, at: usize) -> bool {
        at > 0 && self.tokens[at - 1].range.end == self.tokens[at].range.start
    }

    /// Whether a value or a type is given to the word, as in `port = 1`, `f(port=1)` and `{port: 1}`.
    fn is_key(&self, at: usize) -> bool {
        let starts_entry = match self.code_before(at) {
            "(" | "{" => true,
            "," => !self.touches_previous(at),
            _ => at == 0 || (self.is_word(at - 1) && COMMON_WORDS.contains(&self.text(at - 1))),
        };
        starts_entry && ASSIGNING.contains(&self.code(at + 1))
    }

    /// The end of the name that starts at this word, with its members, as in `a.b.c`.
    fn end_of_name(&self, mut at: usize) -> usize {
        while MEMBER_ACCESS.contains(&self.code(at + 1)) && self.is_word(at + 2) {
            at += 2;
        }
        at + 1
    }

    /// Whether the token may be a part of a password that touches it.
    fn is_loose(&self, at: usize) -> bool {
        let is_code = matches!(self.tokens[at].kind, TokenKind::Word | TokenKind::Number | TokenKind::Mark);
        is_code && !SEPARATORS.contains(&self.text(at))
    }
}

/// The names that the file declares, imports or assigns to. A password is none of those.
fn declared_names<'s>(lines: &[Line<'s, '_>]) -> HashSet<&'s str> {
    let mut declared = HashSet::default();
    for line in lines {
        let is_import = IMPORTING.contains(&line.code(0));
        for at in 0..line.tokens.len() {
            let is_assigned = at == 0 && line.is_key(at);
            if line.is_word(at) && (is_import || is_assigned || DECLARING.contains(&line.code_before(at))) {
                declared.insert(line.text(at));
            }
        }
    }
    declared
}

struct File<'a> {
    names: &'a SecretNames,
    declared: HashSet<&'a str>,
    is_understood: bool,
}

impl File<'_> {
    /// Gives one for each token of the line.
    fn exposures(&self, line: &Line<'_, '_>) -> Vec<Exposure> {
        let doubt_start = self.start_of_doubt(line);
        let mut exposures = Vec::with_capacity(line.tokens.len());

        while let Some(token) = line.tokens.get(exposures.len()) {
            let at = exposures.len();
            match token.kind {
                TokenKind::Comment => exposures.push(Exposure::Comment),
                TokenKind::String | TokenKind::Piece => exposures.push(Exposure::Data),
                TokenKind::Number if doubt_start.is_some() => exposures.push(Exposure::Data),
                TokenKind::Number => exposures.push(Exposure::Declared),
                TokenKind::Mark => exposures.push(Exposure::Keyword),
                TokenKind::Word => {
                    let is_in_doubt = doubt_start.is_some_and(|start| start <= token.range.start);
                    let end = line.end_of_name(at);
                    exposures.resize(end, self.exposure_of_name(line, at..end, is_in_doubt));
                }
            }
        }

        spread_to_marks(line, &mut exposures);
        exposures
    }

    /// Doubt starts after a word that names a secret. In a file that is not understood, it is everywhere.
    fn start_of_doubt(&self, line: &Line<'_, '_>) -> Option<usize> {
        if !self.is_understood {
            return Some(0);
        }
        let text = &line.source.text;
        let mut words = text[line.range.clone()].split(|c: char| !c.is_alphanumeric() && c != '_');
        let secret = words.find(|word| self.names.is_secret(word))?;
        Some(range_in(text, secret).end)
    }

    fn exposure_of_name(&self, line: &Line<'_, '_>, name: Range<usize>, is_in_doubt: bool) -> Exposure {
        let first = line.text(name.start);
        if COMMON_WORDS.contains(&first) || self.declared.contains(first) || line.is_key(name.start) {
            return Exposure::Keyword;
        }
        let is_called = matches!(line.code(name.end), "(" | "[");
        let is_member = MEMBER_ACCESS.contains(&line.code_before(name.start))
            && matches!(line.code_before(name.start - 1), ")" | "]");
        let is_used_as_code = is_member || (is_called && self.is_understood);

        if is_in_doubt && !is_used_as_code { Exposure::Data } else { Exposure::Identifier }
    }
}

/// Masks `p@ss-w0rd!` whole: what touches a word that may be masked is masked with it.
fn spread_to_marks(line: &Line<'_, '_>, exposures: &mut [Exposure]) {
    let mut start = 0;
    for end in 1..=exposures.len() {
        if end < exposures.len() && line.touches_previous(end) && line.is_loose(end) && line.is_loose(end - 1) {
            continue;
        }
        if let Some(&least) = exposures[start..end].iter().min() {
            exposures[start..end].fill(least);
        }
        start = end;
    }
}
