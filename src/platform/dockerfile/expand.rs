//! The value of a Dockerfile's word: without quotes and escapes, and with its references expanded.
//!
//! This follows BuildKit's `frontend/dockerfile/shell`, which differs from Compose. `$1` and `$$` are variables, a
//! default may have quotes, and `#`, `%` and `/` cut a value by a pattern.

use fancy_regex::Regex;

use crate::diagnostic::Finding;
use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, MAX_NESTING, UNKNOWN};
use crate::platform::MANIFEST;
use crate::tree::Node;

/// The shell's special parameters, whose names are one character. They are never set.
const SPECIAL_NAMES: [char; 7] = ['@', '*', '#', '?', '-', '$', '!'];

/// Why a word has no value.
pub enum Refusal {
    OpenQuote,
    BadReference,
    TooLarge,
}

impl Refusal {
    pub fn finding(&self, word: &Node) -> Finding {
        match self {
            Self::OpenQuote => MANIFEST
                .refuse(word.span, "this has a quote that is never closed, which stops the build")
                .help("close it, or put a backslash before it"),
            Self::BadReference => MANIFEST
                .refuse(word.span, "this has a `${` that Docker can't expand, which stops the build")
                .help("write `${NAME}` or `${NAME:-default}`, and `\\$` for a dollar sign"),
            Self::TooLarge => Fault::TooLarge.finding(word),
        }
    }
}

/// Expands `word`. A variable that is not set is empty.
pub fn expand(word: &str, escape: char, look_up: &dyn Fn(&str) -> Option<Node>) -> Result<Expansion, Refusal> {
    let limit = word.len() + MAX_GROWTH;
    let mut lexer = Lexer { rest: word, escape, look_up, depth: 0, room: limit, expansion: Expansion::default() };
    let text = lexer.until(None, Escapes::Removed)?;
    Ok(Expansion { text, ..lexer.expansion })
}

/// A pattern keeps its escapes, so that `\*` differs from `*`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Escapes {
    Removed,
    Kept,
}

struct Lexer<'a> {
    rest: &'a str,
    escape: char,
    look_up: &'a dyn Fn(&str) -> Option<Node>,
    depth: usize,
    /// The bytes that may still be copied from variables.
    room: usize,
    /// Only its `used` is filled while the word is read.
    expansion: Expansion,
}

impl<'a> Lexer<'a> {
    fn next(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let character = characters.next()?;
        self.rest = characters.as_str();
        Some(character)
    }

    /// Passes over `wanted`, if it comes next.
    fn skip(&mut self, wanted: char) -> bool {
        let Some(rest) = self.rest.strip_prefix(wanted) else { return false };
        self.rest = rest;
        true
    }

    /// The text up to `stop`, or to the end of the word.
    fn until(&mut self, stop: Option<char>, escapes: Escapes) -> Result<String, Refusal> {
        let mut text = String::new();
        loop {
            match self.next() {
                next if next == stop => return Ok(text),
                None => return Err(Refusal::BadReference),
                Some('$') => text.push_str(&self.reference()?),
                Some('"') => text.push_str(&self.double_quoted()?),
                Some('\'') => {
                    let (quoted, rest) = self.rest.split_once('\'').ok_or(Refusal::OpenQuote)?;
                    text.push_str(quoted);
                    self.rest = rest;
                }
                Some(character) if character == self.escape => {
                    if escapes == Escapes::Kept {
                        text.push(character);
                    }
                    text.extend(self.next());
                }
                Some(character) => text.push(character),
            }
        }
    }

    fn double_quoted(&mut self) -> Result<String, Refusal> {
        let mut text = String::new();
        loop {
            match self.next().ok_or(Refusal::OpenQuote)? {
                '"' => return Ok(text),
                '$' => text.push_str(&self.reference()?),
                character if character == self.escape && self.rest.starts_with(['"', '$', self.escape]) => {
                    text.extend(self.next());
                }
                character => text.push(character),
            }
        }
    }

    /// The value of what follows a `$`.
    fn reference(&mut self) -> Result<String, Refusal> {
        if !self.skip('{') {
            return match self.name() {
                "" => Ok("$".to_owned()),
                name => self.value_of(name),
            };
        }
        if self.rest.starts_with(['{', '}', ':']) || self.depth >= MAX_NESTING {
            return Err(Refusal::BadReference);
        }
        self.depth += 1;
        let value = self.braced()?;
        self.depth -= 1;
        Ok(value)
    }

    fn name(&mut self) -> &'a str {
        let length = if self.rest.starts_with(SPECIAL_NAMES) {
            Some(1)
        } else if self.rest.starts_with(|c: char| c.is_ascii_digit()) {
            self.rest.find(|c: char| !c.is_ascii_digit())
        } else {
            self.rest.find(|c: char| !c.is_alphanumeric() && c != '_')
        };
        let (name, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest;
        name
    }

    fn braced(&mut self) -> Result<String, Refusal> {
        let name = self.name();
        let has_colon = self.skip(':');
        match self.next() {
            Some(operator @ ('-' | '+' | '?')) => self.conditional(name, operator, has_colon),
            Some('}') if !has_colon => self.value_of(name),
            Some(operator @ ('#' | '%')) if !has_colon => self.trimmed(name, operator),
            Some('/') if !has_colon => self.replaced(name),
            _ => Err(Refusal::BadReference),
        }
    }

    /// Reads `${NAME:-word}` and its kin. After a colon, an empty value counts as none.
    fn conditional(&mut self, name: &str, operator: char, has_colon: bool) -> Result<String, Refusal> {
        let is_set = (self.look_up)(name).is_some_and(|value| !has_colon || value.as_str() != Some(""));
        let word = self.until(Some('}'), Escapes::Removed)?;
        match (operator, is_set) {
            ('-', false) | ('+', true) => Ok(word),
            ('+', false) => Ok(String::new()),
            // No image is built without it, so a build argument that can't be seen here gives it.
            ('?', false) => Ok(UNKNOWN.into()),
            _ => self.value_of(name),
        }
    }

    /// Reads `${NAME#prefix}` or `${NAME%suffix}`. A doubled operator removes the longest match.
    fn trimmed(&mut self, name: &str, operator: char) -> Result<String, Refusal> {
        let is_greedy = self.skip(operator);
        let pattern = self.until(Some('}'), Escapes::Kept)?;
        let value = self.value_of(name)?;
        if value.contains(UNKNOWN) || pattern.contains(UNKNOWN) {
            return Ok(UNKNOWN.into());
        }

        let pattern = regex_of(&pattern, is_greedy)?;
        // The group is what stays. For the shortest suffix to go, it must take all that it can.
        let regex = match (operator, is_greedy) {
            ('#', _) => format!("^{pattern}(.*)$"),
            (_, true) => format!("^(.*?){pattern}$"),
            (_, false) => format!("^(.*){pattern}$"),
        };
        let found = compile(&regex)?.captures(&value).map_err(|_| Refusal::TooLarge)?;
        Ok(found.and_then(|groups| groups.get(1)).map_or(value.as_str(), |kept| kept.as_str()).to_owned())
    }

    /// Reads `${NAME/pattern/replacement}`. A doubled first slash replaces every match.
    fn replaced(&mut self, name: &str) -> Result<String, Refusal> {
        let most = if self.skip('/') { usize::MAX } else { 1 };
        let pattern = self.until(Some('/'), Escapes::Kept)?;
        let replacement = self.until(Some('}'), Escapes::Kept)?;
        let value = self.value_of(name)?;
        if value.contains(UNKNOWN) || pattern.contains(UNKNOWN) {
            return Ok(UNKNOWN.into());
        }

        let mut text = String::new();
        let mut copied = 0;
        for found in compile(&regex_of(&pattern, true)?)?.find_iter(&value).take(most) {
            let found = found.map_err(|_| Refusal::TooLarge)?;
            self.spend(replacement.len())?;
            text.push_str(&value[copied..found.start()]);
            text.push_str(&replacement);
            copied = found.end();
        }
        Ok(text + &value[copied..])
    }

    fn value_of(&mut self, name: &str) -> Result<String, Refusal> {
        let Some(value) = (self.look_up)(name) else { return Ok(String::new()) };
        let text = value.as_str().map_or_else(|| UNKNOWN.into(), str::to_owned);
        self.spend(text.len())?;
        self.expansion.used.push((name.into(), value));
        Ok(text)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Refusal> {
        self.room = self.room.checked_sub(bytes).ok_or(Refusal::TooLarge)?;
        Ok(())
    }
}

/// A regular expression for a pattern with `*` and `?`.
fn regex_of(pattern: &str, is_greedy: bool) -> Result<String, Refusal> {
    let mut regex = String::new();
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        let literal = match character {
            '*' => {
                regex.push_str(if is_greedy { ".*" } else { ".*?" });
                continue;
            }
            '?' => {
                regex.push('.');
                continue;
            }
            '\\' => characters.next().filter(|escaped| "*?\\}/".contains(*escaped)).ok_or(Refusal::BadReference)?,
            other => other,
        };
        regex.push_str(&fancy_regex::escape(&literal.to_string()));
    }
    Ok(regex)
}

/// Only its size can keep a translated pattern from compiling.
fn compile(regex: &str) -> Result<Regex, Refusal> {
    Regex::new(regex).map_err(|_| Refusal::TooLarge)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::{FileId, Span};

    fn value(word: &str) -> Option<String> {
        let look_up = |name: &str| {
            let text = match name {
                "FILE" => "a/b/c.tar.gz",
                "EMPTY" => "",
                _ => return None,
            };
            Some(Node::text(text, Span::new(FileId(0), 0..0)))
        };
        expand(word, '\\', &look_up).ok().map(|expansion| expansion.text)
    }

    #[test]
    fn gives_the_values_that_buildkit_gives() {
        let expected = [
            ("a$10b", "ab"),
            ("pa$$word", "paword"),
            ("5$", "5$"),
            (r#"'$FILE'"\$ \d"\ x"#, r"$FILE$ \d x"),
            (r#"${EMPTY:-"a } b"}${EMPTY-c}"#, "a } b"),
            ("${FILE:+x}${EMPTY+y}${NONE+z}", "xy"),
            ("${FILE#*/} ${FILE##*/}", "b/c.tar.gz c.tar.gz"),
            ("${FILE%.*} ${FILE%%.*} ${FILE%x}", "a/b/c.tar a/b/c a/b/c.tar.gz"),
            (r"${FILE/\//-} ${FILE//./_}", "a-b/c.tar.gz a/b/c_tar_gz"),
        ];
        for (word, wanted) in expected {
            assert_eq!(value(word).as_deref(), Some(wanted), "{word}");
        }
    }

    #[test]
    fn refuses_what_stops_a_build() {
        for word in ["it's", "\"a", "${", "${}", "${A", "${A:=b}", "${A:1:2}", "${A^^}", "${A/b}", "${A:-b"] {
            assert_eq!(value(word), None, "{word}");
        }
    }
}
