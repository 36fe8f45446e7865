//! The command that starts a service. See "Command lines" in systemd.service(5).

use super::syntax::{self, BadWord, UnknownEscapes};
use super::unit::Unit;
use crate::diagnostic::{Code, Finding, text};
use crate::input::Notes;
use crate::input::interpolate::{Expansion, UNKNOWN};
use crate::parse::{Store, words};
use crate::platform::MANIFEST;
use crate::source::Span;
use crate::tree::Node;

/// The other settings that hold commands. A fault in any of them keeps the unit from starting.
const OTHER_COMMANDS: [&str; 6] =
    ["ExecCondition", "ExecStartPre", "ExecStartPost", "ExecReload", "ExecStop", "ExecStopPost"];
/// The marks that may precede a program's path.
const PREFIXES: [char; 6] = ['-', '@', ':', '+', '!', '|'];

/// One command, whose variables are not yet expanded.
pub struct Command {
    /// The program and its arguments, without quotes.
    words: Vec<Node>,
    /// The prefix `:` turns expansion off.
    expands_variables: bool,
}

/// The last `ExecStart=`. This reports the commands for which systemd refuses the unit.
pub fn start(unit: &Unit, is_whole_unit: bool, notes: &mut Notes) -> Option<Command> {
    for name in OTHER_COMMANDS {
        commands(unit, name, notes);
    }
    let known = notes.findings.len();
    let mut commands = commands(unit, "ExecStart", notes);
    let is_refused = notes.findings[known..].iter().any(Finding::is_error);

    let is_one_shot = unit.last("Type").map_or(commands.is_empty(), |kind| kind == "oneshot");
    let needs_none = is_one_shot && (unit.has_success_action || unit.last("ExecStop").is_some());
    match &commands[..] {
        [] if is_whole_unit && !needs_none && !is_refused => {
            notes.report(MANIFEST.refuse(unit.header, "systemd refuses a service that has no `ExecStart=`"));
        }
        [first, second, ..] if !is_one_shot => {
            let finding =
                MANIFEST.refuse(second.start(), "systemd refuses a second `ExecStart=`, unless `Type=oneshot`");
            notes
                .report(finding.related(first.start(), "the first").help("clear the first with an empty `ExecStart=`"));
        }
        _ => {}
    }
    commands.pop()
}

/// The commands of a setting that count. An empty line clears those before it, but not their faults.
fn commands(unit: &Unit, name: &str, notes: &mut Notes) -> Vec<Command> {
    let mut commands = Vec::new();
    for line in unit.lines(name) {
        let all = line.node.items();
        if all.is_empty() {
            commands.clear();
        }
        for written in all.split(|word| words::text(word) == ";").filter(|written| !written.is_empty()) {
            match Command::read(written) {
                Ok(command) => commands.push(command),
                Err(finding) => {
                    notes.report(*finding);
                    break;
                }
            }
        }
    }
    commands
}

/// The text of a command's word, with its specifiers resolved.
fn resolved(word: &Node) -> Result<String, BadWord> {
    match words::text(word) {
        "\\;" => Ok(";".to_owned()),
        written => match syntax::unquote(written, UnknownEscapes::Kept) {
            // An argument may hold any bytes.
            Err(BadWord::NotText) => Ok(UNKNOWN.into()),
            unquoted => syntax::resolve_specifiers(&unquoted?),
        },
    }
}

impl Command {
    /// Reads words, of which there is at least one.
    fn read(written: &[Node]) -> Result<Self, Box<Finding>> {
        let first = syntax::unquote(words::text(&written[0]), UnknownEscapes::Kept);
        // With `-`, or with a first word that it can't read, systemd drops a faulty command and goes on.
        let prefixes =
            first.as_deref().map_or("-", |first| &first[..first.len() - first.trim_start_matches(PREFIXES).len()]);
        let refuse = |word: &Node, cause: &'static str| {
            let at = word.span.part(0..0);
            if prefixes.contains('-') {
                Finding::new(Code::SurprisingValue, at, text!("systemd drops this command, for {}", cause))
            } else {
                MANIFEST.refuse(at, text!("systemd refuses the unit, for {}", cause))
            }
        };

        let mut all = Vec::new();
        for word in written {
            match resolved(word) {
                Ok(text) => all.push(Node::text(text, word.span)),
                Err(bad) => return refuse(word, bad.cause()).help(bad.help()).fail(),
            }
        }

        let program = words::text(&all[0]).trim_start_matches(PREFIXES).to_owned();
        let is_relative = program.contains('/') && !program.starts_with(['/', UNKNOWN]);
        if (is_relative || program.is_empty()) && !prefixes.contains('|') {
            let finding = refuse(&written[0], "a program that has neither an absolute path nor a plain name");
            return finding.help("write the whole path, from `/`").fail();
        }
        all[0] = Node::text(program, written[0].span);

        // After `@`, the second word is the name that the process gets, and no argument.
        if prefixes.contains('@') && all.len() > 1 {
            all.remove(1);
        }
        Ok(Self { words: all, expands_variables: !prefixes.contains(':') })
    }

    fn start(&self) -> Span {
        self.words[0].span.part(0..0)
    }

    /// The words of the process. There is no shell: `${NAME}` stays in its word, and `$NAME` alone is split into words.
    pub fn expand(self, store: &Store, look_up: &dyn Fn(&str) -> Option<Node>, notes: &mut Notes) -> Vec<Node> {
        if !self.expands_variables {
            return self.words;
        }
        let mut expanded = Vec::new();
        for word in &self.words {
            if notes.has_outgrown_limit() {
                break;
            }
            let text = words::text(word);
            match text.strip_prefix('$').filter(|name| !name.starts_with(['{', '$'])) {
                Some(name) => {
                    notes.interpolated.insert(name.into());
                    if let Some(value) = look_up(name) {
                        expanded.extend(split_variable(store, word, name, value, notes));
                    }
                }
                None => {
                    let expansion = expand_braces(text, look_up);
                    notes.findings.extend(expansion.faults.iter().map(|fault| fault.finding(word)));
                    expanded.push(Node::text(notes.admit(word, expansion).text, word.span));
                }
            }
        }
        expanded
    }
}

/// The words that `word`, which is `$NAME`, stands for. Each keeps its place in the variable's value.
fn split_variable(store: &Store, word: &Node, name: &str, value: Node, notes: &mut Notes) -> Vec<Node> {
    let span = value.span;
    let mut expansion = Expansion::default();
    expansion.push(name, value);

    let text = notes.admit(word, expansion).text;
    if text.contains(UNKNOWN) {
        return vec![Node::text(UNKNOWN, word.span)];
    }
    words::place(syntax::split_value(&text), &store.written(span), span)
}

/// Expands `${NAME}` and `$$`. A variable that is not set is empty.
fn expand_braces(mut rest: &str, look_up: &dyn Fn(&str) -> Option<Node>) -> Expansion {
    let mut expansion = Expansion::default();
    while let Some((before, after)) = rest.split_once('$') {
        expansion.text.push_str(before);
        rest = match braced_name(after) {
            Some((name, tail)) => {
                if let Some(value) = look_up(name) {
                    expansion.push(name, value);
                }
                tail
            }
            None => {
                expansion.text.push('$');
                after.strip_prefix('$').unwrap_or(after)
            }
        };
    }
    expansion.text.push_str(rest);
    expansion
}

/// The name in the `{NAME}` that `text` starts with, and the rest. systemd leaves a shell's `${NAME:-default}` as it is.
fn braced_name(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('{')?;
    let (name, rest) = inside.split_at(inside.find(['}', ':', '{'])?);
    Some((name, rest.strip_prefix('}')?))
}
