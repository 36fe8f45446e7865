//! Cuts a Dockerfile into its stages, and refuses what BuildKit refuses before it builds any of them.

use foldhash::HashMap;

use crate::diagnostic::{Checked, Code, Finding, phrase, suggest, text};
use crate::input::Notes;
use crate::parse::instructions::{self, DOCKERFILE_KEYWORDS};
use crate::parse::{Document, words};
use crate::platform::MANIFEST;
use crate::tree::{Entry, Key, Node};

/// A Dockerfile whose instructions are all well formed. It has at least one stage.
pub struct Dockerfile<'a> {
    pub document: &'a Document,
    pub escape: char,
    /// The `ARG` instructions before the first `FROM`.
    pub global_arguments: Vec<&'a Entry>,
    pub stages: Vec<Stage<'a>>,
    /// The positions of the stages, by their names in lower case.
    named: HashMap<String, Vec<usize>>,
}

/// A `FROM` and the instructions up to the next.
pub struct Stage<'a> {
    /// What follows `AS`.
    pub name: Option<&'a str>,
    /// The word that names an image or an earlier stage.
    pub base: &'a Node,
    pub instructions: Vec<&'a Entry>,
}

impl<'a> Dockerfile<'a> {
    pub fn read(document: &'a Document, notes: &mut Notes) -> Checked<Self> {
        let mut dockerfile = Self {
            document,
            escape: instructions::escape_of(&document.source.text),
            global_arguments: Vec::new(),
            stages: Vec::new(),
            named: HashMap::default(),
        };

        let has_own_frontend = has_own_frontend(document);
        for item in document.roots.iter().flat_map(Node::items) {
            match item.entries().first() {
                Some(instruction) => dockerfile.add(instruction)?,
                None if has_own_frontend => {
                    notes.unchecked.push((item.span, "the file's own `syntax` reads this line"))
                }
                None => return stray_text(item).fail(),
            }
        }

        if dockerfile.stages.is_empty() {
            return MANIFEST.refuse(document.start(), "this Dockerfile has no `FROM`").fail();
        }
        Ok(dockerfile)
    }

    fn add(&mut self, instruction: &'a Entry) -> Checked<()> {
        check_form(instruction)?;
        match (instruction.key.name.as_str(), self.stages.last_mut()) {
            ("FROM", _) => {
                let stage = Stage::start(instruction)?;
                if let Some(name) = stage.name {
                    self.named.entry(name.to_lowercase()).or_default().push(self.stages.len());
                }
                self.stages.push(stage);
            }
            (_, Some(stage)) => stage.instructions.push(instruction),
            ("ARG", None) => self.global_arguments.push(instruction),
            (_, None) => {
                return MANIFEST.refuse(instruction.key.span, "only `ARG` may come before the first `FROM`").fail();
            }
        }
        Ok(())
    }

    /// The position of the last stage of this name that lies before the position `before`.
    pub fn stage_named(&self, name: &str, before: usize) -> Option<usize> {
        let positions = self.named.get(&name.to_lowercase())?;
        positions[..positions.partition_point(|&position| position < before)].last().copied()
    }

    /// The position of the `wanted` stage, or else of the last.
    pub fn stage_to_build(&self, wanted: Option<&Key>) -> Checked<usize> {
        let Some(wanted) = wanted else { return Ok(self.stages.len() - 1) };
        if let Some(position) = self.stage_named(&wanted.name, self.stages.len()) {
            return Ok(position);
        }
        let names = self.stages.iter().filter_map(|stage| stage.name);
        Finding::new(Code::MissingReference, wanted.span, text!("the Dockerfile has no stage `{}`", wanted))
            .help(suggest::hint(&wanted.name, names, "stages"))
            .fail()
    }

    /// The name and the value, still with its quotes, of each variable that an `ENV` or a `LABEL` sets.
    pub fn pairs(&self, instruction: &Entry) -> Vec<(Node, Node)> {
        match instruction.node.items() {
            [name, value] if !words::text(name).contains('=') => vec![(name.clone(), value.clone())],
            all => all.iter().filter_map(|word| self.split_assignment(word)).collect(),
        }
    }

    /// What stands before and after the first `=` of a word.
    pub fn split_assignment(&self, word: &Node) -> Option<(Node, Node)> {
        let (name, value) = words::text(word).split_once('=')?;
        let written = self.document.source.slice(word.span);
        let equals = written.find('=')?;
        let name = Node::text(name, word.span.part(0..equals));
        Some((name, Node::text(value, word.span.part(equals + 1..written.len()))))
    }
}

impl<'a> Stage<'a> {
    fn start(from: &'a Entry) -> Checked<Self> {
        let (base, name) = match operands(from) {
            [base] => (base, None),
            [base, link, name] if words::text(link).eq_ignore_ascii_case("as") => (base, Some(name)),
            _ => {
                let finding = MANIFEST.refuse(from.key.span, "`FROM` takes an image, and perhaps `AS` and a name");
                return finding.help("a comment needs a line of its own").fail();
            }
        };
        if let Some(name) = name
            && !is_stage_name(words::text(name))
        {
            let message = "a stage's name starts with a letter, and has only letters, digits, `-`, `_` and `.`";
            return MANIFEST.refuse(name.span, message).fail();
        }
        Ok(Self { name: name.map(words::text), base, instructions: Vec::new() })
    }
}

fn is_stage_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.'))
}

/// The options that lead an instruction's words, such as `--from=build`.
pub fn options(instruction: &Entry) -> &[Node] {
    let all = instruction.node.items();
    &all[..all.iter().take_while(|word| words::text(word).starts_with("--")).count()]
}

/// An instruction's words after its options.
pub fn operands(instruction: &Entry) -> &[Node] {
    &instruction.node.items()[options(instruction).len()..]
}

/// Words as one line.
pub fn joined(all: &[Node]) -> String {
    Vec::from_iter(all.iter().map(words::text)).join(" ")
}

/// Whether `# syntax=` names a builder other than Docker's, which may have instructions of its own.
fn has_own_frontend(document: &Document) -> bool {
    instructions::directive(&document.source.text, "syntax").is_some_and(|image| !image.contains("docker/dockerfile"))
}

/// The text is quoted only if it is nearly a keyword: it may be the rest of a value whose line lacks its backslash.
fn stray_text(item: &Node) -> Finding {
    let word = words::text(item);
    if word.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with("<<") {
        let finding = MANIFEST.refuse(item.span, "this here-document never ends");
        return finding.help("put its terminator alone on a line, with no blank before or after it");
    }

    let capitals = word.to_uppercase();
    match DOCKERFILE_KEYWORDS.into_iter().find(|keyword| strsim::osa_distance(keyword, &capitals) == 1) {
        Some(meant) => MANIFEST
            .refuse(item.span, text!("Docker has no instruction `{}`", phrase(word)))
            .help(suggest::did_you_mean(meant)),
        None => MANIFEST
            .refuse(item.span, "this line starts with no instruction that Docker has")
            .help("if it continues the line before, end that line with a backslash"),
    }
}

/// Checks the words of the instructions that variables and the command come from.
fn check_form(instruction: &Entry) -> Checked<()> {
    let keyword = &instruction.key;
    let all = instruction.node.items();
    match keyword.name.as_str() {
        "ENV" | "ARG" | "LABEL" if all.is_empty() => {
            MANIFEST.refuse(keyword.span, text!("`{}` needs a name", keyword)).fail()
        }
        "ENV" | "LABEL" => check_pairs(keyword, all),
        "CMD" | "ENTRYPOINT" => match serde_json::from_str::<Vec<serde_json::Value>>(&joined(all)) {
            Ok(items) if !items.iter().all(serde_json::Value::is_string) => MANIFEST
                .refuse(keyword.span, text!("the list of `{}` may hold only strings", keyword))
                .help("put each item in double quotes")
                .fail(),
            _ => Ok(()),
        },
        _ => Ok(()),
    }
}

fn check_pairs(keyword: &Key, all: &[Node]) -> Checked<()> {
    if matches!(all, [name, _] if !words::text(name).contains('=')) {
        return Ok(());
    }
    let is_pair = |word: &Node| words::text(word).find('=').is_some_and(|equals| equals > 0);
    match all.iter().find(|word| !is_pair(word)) {
        Some(word) => MANIFEST
            .refuse(word.span, text!("`{}` takes `NAME=value`", keyword))
            .help("put a value with blanks in quotes")
            .fail(),
        None => Ok(()),
    }
}
