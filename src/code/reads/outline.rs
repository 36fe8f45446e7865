//! Finds the functions of a large file that can have nothing to do with variables, so that they need not be parsed.
//!
//! tree-sitter takes many times as long as the lexer, and most files that read a variable do so on a line or two.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::semantics;
use crate::parse::code::{Language, Token, TokenKind};

/// A smaller file is parsed whole.
const SMALLEST_ABRIDGED: usize = 4 << 10;
const MODIFIERS: &[&str] = &["async", "export"];
const DEFINING: &[&str] = &["def", "func", "function"];

/// A top-level statement, with the blank lines and comments after it.
struct Statement<'t> {
    range: Range<usize>,
    tokens: &'t [Token],
    /// The name of the function that it defines, if that is all it does.
    function: Option<&'t str>,
}

/// Gives the places of the functions that hold no clue and none of `words`, and that nothing leads to from one that does.
pub fn idle_functions(text: &str, language: Language, words: &HashSet<&str>) -> Vec<Range<usize>> {
    let is_outlined = matches!(language, Language::Python | Language::JavaScript | Language::Go);
    if !is_outlined || text.len() < SMALLEST_ABRIDGED {
        return Vec::new();
    }
    let semantics = semantics::of(language);
    let lexed = language.lex(text);
    if !lexed.is_understood {
        return Vec::new();
    }

    let statements = statements(text, language, &lexed.tokens);
    let is_seed = |statement: &Statement<'_>| {
        statement.function.is_none_or(|name| semantics.entry_points.contains(&name))
            || semantics.clues.iter().any(|clue| text[statement.range.clone()].contains(clue))
            || statement.words(text).any(|word| is_about_variables(word) || words.contains(word))
    };
    let is_kept = spread(text, &statements, Vec::from_iter(statements.iter().map(is_seed)));
    let idle = statements.into_iter().zip(is_kept).filter(|(_, is_kept)| !is_kept);
    idle.map(|(statement, _)| statement.range).collect()
}

/// An alias or a library's reader goes by one of these, nearly always.
fn is_about_variables(word: &str) -> bool {
    matches!(word, "env" | "ENV" | "environ" | "config")
}

/// Also keeps the functions that a kept statement names, and those that name a kept function.
fn spread(text: &str, statements: &[Statement<'_>], mut is_kept: Vec<bool>) -> Vec<bool> {
    let mut defined = HashMap::<&str, Vec<usize>>::default();
    for (position, statement) in statements.iter().enumerate() {
        if let Some(name) = statement.function {
            defined.entry(name).or_default().push(position);
        }
    }

    // Each name has one node after the statements' own, so that the links grow only with the text.
    let node_of = HashMap::from_iter(defined.keys().enumerate().map(|(at, name)| (*name, statements.len() + at)));
    let mut links = vec![Vec::new(); statements.len() + node_of.len()];
    for (position, statement) in statements.iter().enumerate() {
        for &name in statement.words(text).filter_map(|word| node_of.get(word)) {
            links[position].push(name);
            links[name].push(position);
        }
    }

    is_kept.resize(links.len(), false);
    let mut waiting = Vec::from_iter((0..statements.len()).filter(|&position| is_kept[position]));
    while let Some(node) = waiting.pop() {
        for &linked in &links[node] {
            if !std::mem::replace(&mut is_kept[linked], true) {
                waiting.push(linked);
            }
        }
    }
    is_kept
}

/// A statement starts with a word at the start of a line, outside all brackets.
fn statements<'t>(text: &'t str, language: Language, tokens: &'t [Token]) -> Vec<Statement<'t>> {
    let mut starts = Vec::new();
    let mut depth = 0_usize;
    for (position, token) in tokens.iter().enumerate() {
        let first = text.as_bytes().get(token.range.start).copied().unwrap_or_default();
        let starts_line = token.range.start == 0 || text.as_bytes()[token.range.start - 1] == b'\n';
        match (token.kind, first) {
            (TokenKind::Mark, b'(' | b'[' | b'{') => depth += 1,
            (TokenKind::Mark, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            (TokenKind::Word, _) | (TokenKind::Mark, b'@') if depth == 0 && starts_line => starts.push(position),
            _ => {}
        }
    }

    let mut statements: Vec<Statement<'t>> = Vec::new();
    for (index, &start) in starts.iter().enumerate() {
        let next = starts.get(index + 1).copied();
        let own = &tokens[start..next.unwrap_or(tokens.len())];
        let range = own[0].range.start..next.map_or(text.len(), |next| tokens[next].range.start);
        // A decorator or an operator needs what follows it.
        let stands_alone = statements.last().is_none_or(|previous| previous.is_complete(text));
        let is_whole = language == Language::Python || ends_with_its_body(text, own);
        let function = if stands_alone && is_whole { function_name(text, own) } else { None };
        statements.push(Statement { range, tokens: own, function });
    }
    statements
}

/// Whether the first brace at the start of a line is the last token, so that no other statement shares these lines.
fn ends_with_its_body(text: &str, tokens: &[Token]) -> bool {
    let mut code = tokens.iter().filter(|token| token.kind != TokenKind::Comment);
    let closes = |token: &Token| &text[token.range.clone()] == "}" && text[..token.range.start].ends_with('\n');
    code.any(closes) && code.next().is_none()
}

fn function_name<'t>(text: &'t str, tokens: &[Token]) -> Option<&'t str> {
    let mut written = tokens.iter().map(|token| &text[token.range.clone()]).skip_while(|word| MODIFIERS.contains(word));
    if !DEFINING.contains(&written.next()?) {
        return None;
    }
    match written.next()? {
        // A method of Go's has its receiver first.
        "(" => written.skip_while(|word| *word != ")").nth(1),
        name => Some(name),
    }
}

impl Statement<'_> {
    fn words<'t>(&self, text: &'t str) -> impl Iterator<Item = &'t str> {
        self.tokens.iter().filter(|token| token.kind == TokenKind::Word).map(|token| &text[token.range.clone()])
    }

    fn is_complete(&self, text: &str) -> bool {
        let last = self.tokens.iter().rfind(|token| token.kind != TokenKind::Comment);
        let is_closed =
            last.is_none_or(|last| last.kind != TokenKind::Mark || ";)]}".contains(&text[last.range.clone()]));
        is_closed && !text[self.range.clone()].starts_with('@')
    }
}
