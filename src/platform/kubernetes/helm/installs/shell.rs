//! Splits a command into words as shells, make and workflows roughly agree to, without evaluating anything.

use std::ops::Range;

use crate::input::interpolate::UNKNOWN;

/// Variables that name each other are followed no further than this.
const DEEPEST_VARIABLE: usize = 4;
/// No path is longer, and variables that repeat each other must not make one that is.
const LONGEST_VALUE: usize = 4096;
/// How expressions open and close in GitHub's workflows, in shells and make, in Go's templates and in CircleCI.
const BRACKETS: [(&str, &str); 5] = [("${{", "}}"), ("${", "}"), ("$(", ")"), ("{{", "}}"), ("<<", ">>")];

#[derive(Default)]
pub struct Word {
    /// Each expression in it is `UNKNOWN`.
    pub text: String,
    /// The same, but with the value of each variable that the file assigns exactly once.
    pub resolved: String,
    pub range: Range<usize>,
}

/// The words of the command that starts at `start` in `text`. `file` is all the text in which variables are assigned.
pub fn command_at(text: &str, start: usize, file: &str) -> Vec<Word> {
    let mut lexer = Lexer { text, position: start, file, depth: 0 };
    std::iter::from_fn(|| lexer.word()).collect()
}

struct Lexer<'a> {
    text: &'a str,
    position: usize,
    file: &'a str,
    depth: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// Gives nothing at the end of the command.
    fn word(&mut self) -> Option<Word> {
        while self.skip_continuation() || self.skip(" ") || self.skip("\t") {}
        if self.rest().starts_with('#') || self.rest().starts_with("2>") {
            return None;
        }

        let start = self.position;
        let mut word = Word::default();
        let mut quote = None;
        while let Some(character) = self.rest().chars().next() {
            if self.skip_continuation() || self.expression(quote, &mut word) {
                continue;
            }
            if quote.is_none() && (character.is_whitespace() || ";|&<>)`".contains(character)) {
                break;
            }
            self.position += character.len_utf8();
            match (character, quote) {
                ('"' | '\'', None) => quote = Some(character),
                (_, Some(open)) if character == open => quote = None,
                ('\\', None | Some('"')) => word.push(self.escaped(quote)),
                _ => word.push(character),
            }
        }
        word.range = start..self.position;
        (self.position > start).then_some(word)
    }

    /// A backslash before a letter stays, since it is most likely in a path of Windows.
    fn escaped(&mut self, quote: Option<char>) -> char {
        let is_escaped = |next: &char| if quote.is_some() { "\"\\$`".contains(*next) } else { !next.is_alphanumeric() };
        let Some(next) = self.rest().chars().next().filter(is_escaped) else { return '\\' };
        self.position += next.len_utf8();
        next
    }

    fn skip(&mut self, prefix: &str) -> bool {
        let is_there = self.rest().starts_with(prefix);
        if is_there {
            self.position += prefix.len();
        }
        is_there
    }

    /// PowerShell continues a line with a backtick.
    fn skip_continuation(&mut self) -> bool {
        ["\\\n", "\\\r\n", "`\n", "`\r\n"].iter().any(|ending| self.skip(ending))
    }

    /// Reads an expression into `word`, if one starts here.
    fn expression(&mut self, quote: Option<char>, word: &mut Word) -> bool {
        // Make writes the shell's `$` twice.
        let rest = if self.rest().starts_with("$$") { &self.rest()[1..] } else { self.rest() };
        let is_the_shells = rest.starts_with(['$', '`']) && !rest.starts_with("${{");
        if quote == Some('\'') && is_the_shells && !rest.starts_with("$(") {
            return false;
        }
        let Some(length) = length_of_expression(rest) else { return false };
        self.position = self.text.len() - rest.len() + length;

        let name = rest[..length].trim_matches(['$', '{', '}', '(', ')', ' ']);
        word.text.push(UNKNOWN);
        match self.value_of(name.strip_prefix("env.").unwrap_or(name)) {
            Some(value) => word.resolved.push_str(&value),
            None => word.resolved.push(UNKNOWN),
        }
        true
    }

    fn value_of(&self, name: &str) -> Option<String> {
        if self.depth >= DEEPEST_VARIABLE || !name.starts_with(char::is_alphabetic) || !name.chars().all(is_in_name) {
            return None;
        }
        let mut assignments = self.file.match_indices(name).filter_map(|(at, _)| assigned_at(self.file, at, name));
        let position = assignments.next()?;
        if assignments.next().is_some() {
            return None;
        }
        let value = Lexer { text: self.file, position, file: self.file, depth: self.depth + 1 }.word()?.resolved;
        (value.len() <= LONGEST_VALUE).then_some(value)
    }
}

impl Word {
    fn push(&mut self, character: char) {
        self.text.push(character);
        self.resolved.push(character);
    }
}

/// `text` with `UNKNOWN` for each expression in brackets.
pub fn without_expressions(mut text: &str) -> String {
    let mut result = String::new();
    while let Some(character) = text.chars().next() {
        let length = if text.starts_with("${") || text.starts_with("{{") { length_of_expression(text) } else { None };
        result.push(if length.is_some() { UNKNOWN } else { character });
        text = &text[length.unwrap_or(character.len_utf8())..];
    }
    result
}

fn length_of_expression(text: &str) -> Option<usize> {
    if let Some((opener, closer)) = BRACKETS.iter().find(|(opener, _)| text.starts_with(opener)) {
        let line = text.lines().next()?;
        let is_balanced = |end: &usize| {
            let count = |marks: [char; 2]| line[..*end].matches(marks).count();
            count(['(', '{']) <= count([')', '}'])
        };
        return line
            .match_indices(closer)
            .map(|(at, _)| at + closer.len())
            .filter(|end| *end > opener.len())
            .find(is_balanced);
    }
    if let Some(inside) = text.strip_prefix('`') {
        return Some(inside.lines().next()?.find('`')? + 2);
    }
    let after = text.strip_prefix('$')?;
    if after.starts_with(['@', '*']) {
        return Some(2);
    }
    let name_length = after.len() - after.trim_start_matches(is_in_name).len();
    (name_length > 0).then_some(1 + name_length)
}

/// Where the value starts, if the `name` at `at` is being assigned, as in `A=b`, `A := b` or a workflow's `A: b`.
fn assigned_at(file: &str, at: usize, name: &str) -> Option<usize> {
    let before = &file[..at];
    if before.ends_with(|last: char| is_in_name(last) || "{.-".contains(last)) {
        return None;
    }
    let after = file[at + name.len()..].trim_start_matches(' ');
    let value = [":=", "=", ": "].iter().find_map(|operator| after.strip_prefix(operator))?;
    Some(file.len() - value.len())
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(script: &str) -> Vec<String> {
        let words = command_at(script, script.find("helm").unwrap(), script);
        words.iter().map(|word| word.resolved.replace(UNKNOWN, "?")).collect()
    }

    #[test]
    fn a_command_goes_on_over_continued_lines_and_ends_at_a_pipe() {
        assert_eq!(words("helm a \\\n  'b c' `\n d | e"), ["helm", "a", "b c", "d"]);
    }

    #[test]
    fn each_kind_of_expression_is_one_unknown_part() {
        let script = r#"helm ${{ inputs.a }}-x "$(b $(c) "d")" << parameters.e >> $$F ${G:-h} '$i' "$@""#;
        assert_eq!(words(script), ["helm", "?-x", "?", "?", "?", "?", "$i", "?"]);
    }

    #[test]
    fn only_a_variable_that_is_assigned_once_is_known() {
        assert_eq!(words("A=$ROOT/a\nB=1\nB=2\nC=$C$C\nhelm $A/b $B"), ["helm", "?/a/b", "?"]);
    }
}
