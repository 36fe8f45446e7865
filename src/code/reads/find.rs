//! The reads in one file, and how badly each needs its variable.

use std::cell::OnceCell;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::context::{Reach, Tokens};
use super::fallback;
use super::forms::{self, PYTHON_READERS, Unset};
use crate::input::{Need, Read};
use crate::parse::code::{Language, TokenKind};
use crate::source::{Source, Span};
use crate::tree::Key;

const STOPPING: [&str; 10] =
    ["throw", "raise", "panic", "Fatal", "Fatalf", "Fatalln", "Panicf", "Exit", "exit", "abort"];
const TESTING: [&str; 13] = ["??", "||", "?:", "?.", "?", "&&", "==", "!=", "or", "and", "is", "in", "{"];

/// The repository's own functions that read the variable that an argument names.
pub type Helpers = HashMap<EcoString, Helper>;

#[derive(Clone, Copy)]
pub struct Helper {
    /// Of that argument.
    position: usize,
    unset: Unset,
}

#[derive(Default)]
pub struct Found {
    pub reads: Vec<Read>,
    pub written: Vec<EcoString>,
    pub helpers: Helpers,
    pub unread: Vec<(Span, &'static str)>,
}

impl Found {
    pub fn is_empty(&self) -> bool {
        self.reads.is_empty() && self.written.is_empty() && self.helpers.is_empty() && self.unread.is_empty()
    }
}

pub fn find(source: &Source, language: Language, helpers: &Helpers) -> Found {
    let mut finder = Finder {
        code: Tokens::new(source, language),
        found: Found::default(),
        optional: HashSet::default(),
        tested: OnceCell::new(),
        stopping_functions: HashMap::default(),
    };
    let has_reader = language == Language::Python
        && ["environ.Env(", "from environs ", "from decouple "].iter().any(|clue| source.text.contains(clue));
    for at in 0..finder.code.tokens.len() {
        let (code, word) = (&finder.code, finder.code.word(at));
        if !code.is(at, TokenKind::Word) {
            continue;
        }
        let known = forms::of(language)
            .iter()
            .filter(|form| form.lead.starts_with(word))
            .find_map(|form| Some((code.after(at, form.lead)?, form.unset)));
        let through_reader = || match (word, code.word(at + 1)) {
            ("env" | "config", "(") => Some((at + 2, Unset::Throws)),
            ("env", ".") if PYTHON_READERS.contains(&code.word(at + 2)) => {
                Some((code.after(at + 3, "(")?, Unset::Throws))
            }
            _ => None,
        };
        let through_helper = || {
            let (first, helper) = (code.after(at + 1, "(")?, helpers.get(word)?);
            let listed = (first..code.tokens.len()).take_while(|&at| !matches!(code.word(at), "(" | ")"));
            let name = listed.filter(|&at| at == first || code.word(at - 1) == ",").nth(helper.position)?;
            code.is(name, TokenKind::String).then_some((name, helper.unset))
        };
        match known.or_else(|| through_reader().filter(|_| has_reader)).or_else(through_helper) {
            Some((name, unset)) => finder.read(at, name, unset),
            None if word == "process" && at > 1 && code.after(at - 2, "} = process . env").is_some() => {
                finder.destructured(at - 2)
            }
            None => {}
        }
    }
    finder.found
}

struct Finder<'a> {
    code: Tokens<'a>,
    found: Found,
    /// The variables that an earlier read does without.
    optional: HashSet<EcoString>,
    /// The variables that the file asks about anywhere.
    tested: OnceCell<HashSet<&'a str>>,
    /// Whether the function that starts on each line may stop the service.
    stopping_functions: HashMap<usize, bool>,
}

/// The names in `"NAME" in …`, `NAME && …` and `… && process.env.NAME`.
fn tested_names(text: &str) -> HashSet<&str> {
    let is_outside_word = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let mut names = HashSet::default();
    for before in pieces_before(text, "\" in ") {
        names.extend(before.rsplit('"').next());
    }
    for before in pieces_before(text, " && ") {
        names.extend(before.rsplit(is_outside_word).next());
    }
    for after in text.split("&& process.env.").skip(1) {
        names.extend(after.split(is_outside_word).next());
    }
    names
}

fn pieces_before<'t>(text: &'t str, mark: &str) -> impl Iterator<Item = &'t str> {
    text.split_inclusive(mark).filter_map(move |piece| piece.strip_suffix(mark))
}

impl Finder<'_> {
    fn add(&mut self, read: Read) {
        if read.need == Need::None {
            self.optional.insert(read.name.name.clone());
        }
        self.found.reads.push(read);
    }

    fn may_stop(&mut self, first_line: usize) -> bool {
        let code = &self.code;
        let search = || code.function_from(first_line).any(|at| STOPPING.contains(&code.word(at)));
        *self.stopping_functions.entry(first_line).or_insert_with(search)
    }

    fn key(&self, at: usize) -> Key {
        let span = self.code.source.span(self.code.tokens[at].range.clone());
        Key::new(self.code.source.slice(span), span)
    }

    /// The read starts at the token `start`, and its variable's name is at `name`.
    fn read(&mut self, start: usize, name: usize, unset: Unset) {
        let code = &self.code;
        let is_member = matches!(code.word(name - 1), "." | "?.");
        let is_literal = if is_member {
            code.is(name, TokenKind::Word)
        } else {
            code.is(name, TokenKind::String) && code.word(name + 1) != "+"
        };
        if !is_literal {
            return self.computed(start, name, unset);
        }
        let key = self.key(name);
        if key.name.is_empty()
            || !key.name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-:".contains(c))
            || (is_member && code.word(name + 1) == "(")
        {
            return;
        }
        let next = name + 1 + usize::from(!is_member && matches!(code.word(name + 1), ")" | "]"));
        let is_assigned =
            code.word(next) == "=" || (matches!(code.word(next), "||" | "??") && code.word(next + 1) == "=");
        if unset == Unset::Sets || is_assigned {
            return self.found.written.push(key.name);
        }
        let need = self.need(start, next, unset, &key.name);
        self.add(Read { fallback: fallback::of_read(code, name, next), ..Read::new(key, need) });
    }

    fn throws(&self, next: usize, unset: Unset) -> bool {
        let word = |offset| self.code.word(next + offset);
        match (self.code.language, word(0), word(1)) {
            (_, "??" | "?:" | "||" | "or", stop) => STOPPING.contains(&stop) || stop == "error",
            (Language::JavaScript | Language::Java | Language::CSharp | Language::Python, ".", _)
            | (Language::JavaScript, "!", ".") => true,
            (Language::Kotlin, "!!", _) | (Language::Rust, ".", "unwrap" | "expect") => true,
            (Language::Ruby, "{" | "do", _) => false,
            (_, mark, _) => unset == Unset::Throws && mark != ",",
        }
    }

    fn need(&self, start: usize, next: usize, unset: Unset, name: &str) -> Need {
        let code = &self.code;
        // After a closing bracket, a comma belongs to what is around the read.
        let has_default =
            code.word(next) == "," && !matches!(code.word(next - 1), ")" | "]") && !code.is(next - 1, TokenKind::Word);
        let throws = !has_default && (self.throws(next, unset) || (unset == Unset::Throws && code.word(next) == ","));
        let is_asked_about = || {
            self.optional.contains(name) || self.tested.get_or_init(|| tested_names(&code.source.text)).contains(name)
        };
        match throws.then(|| code.reach(start)) {
            Some(Reach::Always) => Need::AtStart,
            Some(Reach::Perhaps) if !is_asked_about() => Need::WhenReached,
            Some(_) => Need::None,
            None => {
                let is_tested = (TESTING.contains(&code.word(next)) && code.is_on_one_line(start, next))
                    || code.words_on_line(start).any(|word| matches!(word, "if" | "unless" | "elif"))
                    || (start.saturating_sub(3)..start)
                        .any(|at| matches!(code.word(at), "!" | "!!" | "??" | "||" | "or"));
                let is_handled = matches!(code.language, Language::Rust | Language::Ruby) && code.word(next) == ".";
                let is_tested = match self.test_after(start, next) {
                    Some(test) if self.is_fatal(test) => false,
                    test => is_tested || test.is_some(),
                };
                let is_guarded = self.found.reads.last().is_some_and(|last| {
                    last.name.name == name && last.need == Need::None && self.is_just_before(last, start)
                });
                if has_default || is_tested || is_handled || is_guarded || unset == Unset::IsExpected {
                    Need::None
                } else {
                    Need::Wanted
                }
            }
        }
    }

    /// Where the `if` starts that asks whether the value is missing: around the read, or on the next line, of its local.
    fn test_after(&self, start: usize, next: usize) -> Option<usize> {
        let code = &self.code;
        if start >= 3 && code.after(start - 3, "if ( !").is_some() && code.word(next) == ")" {
            return Some(start);
        }
        let equals = (start.saturating_sub(3)..start).rfind(|&at| matches!(code.word(at), "=" | ":="))?;
        let local = (equals.saturating_sub(2)..equals).rfind(|&at| code.is(at, TokenKind::Word))?;
        let test = next + usize::from(code.word(next) == ";");
        (code.word(test) == "if" && (test + 1..test + 5).any(|at| code.word(at) == code.word(local))).then_some(test)
    }

    /// On the line before the token `at`, as in `if env("A") != "" {`.
    fn is_just_before(&self, read: &Read, at: usize) -> bool {
        let source = self.code.source;
        source
            .text
            .get(read.name.span.range().end..self.code.tokens[at].range.start)
            .is_some_and(|between| between.matches('\n').count() <= 1)
    }

    /// Whether the first thing that it does is to stop.
    fn is_fatal(&self, test: usize) -> bool {
        const REACH: usize = 14;
        let mut words = (test..test + REACH).map(|at| self.code.word(at)).take_while(|word| *word != "}");
        words.any(|word| STOPPING.contains(&word) || matches!(word, "Errorf" | "errors"))
    }

    /// A name that is a function's parameter makes that function a helper.
    fn computed(&mut self, start: usize, name: usize, unset: Unset) {
        let code = &self.code;
        if unset == Unset::Sets
            || name >= code.tokens.len()
            || code.word(name) == ")"
            || matches!(code.word(start.wrapping_sub(1)), "def" | "function")
        {
            return;
        }
        let is_alone = code.is(name, TokenKind::Word) && matches!(code.word(name + 1), ")" | "]" | ",");
        match code.function_taking(name, code.word(name)).filter(|_| is_alone) {
            Some((helper, position, first_line)) => {
                let throws = code.word(name + 1) != "," && self.throws(name + 2, unset);
                let stops = throws || self.may_stop(first_line);
                let unset = if stops { Unset::Throws } else { Unset::IsExpected };
                self.found.helpers.insert(helper.into(), Helper { position, unset });
            }
            None => {
                self.found.unread.push((self.key(start).span, "the name of the variable that is read here is computed"))
            }
        }
    }

    /// `const { A, B = "b", C: c } = process.env`, whose closing brace is at `closing`.
    fn destructured(&mut self, closing: usize) {
        let code = &self.code;
        let Some(opening) = (0..closing).rev().take(2000).find(|&at| code.word(at) == "{") else { return };
        let is_name = |&at: &usize| code.is(at, TokenKind::Word) && matches!(code.word(at - 1), "{" | ",");
        let names: Vec<usize> = (opening + 1..closing).filter(is_name).collect();
        for at in names {
            let word = |offset| self.code.word(at + offset);
            let has_default = word(1) == "=" || (word(1) == ":" && word(3) == "=");
            let need = if has_default { Need::None } else { Need::Wanted };
            let default_at = if word(1) == "=" { at + 2 } else { at + 4 };
            let fallback = if has_default { fallback::literal_at(&self.code, default_at) } else { None };
            self.add(Read { fallback, ..Read::new(self.key(at), need) });
        }
    }
}
