//! Tells which of the words that start a process are the service's own arguments.
//!
//! A command may begin with wrappers, a shell or an interpreter, each with options of its own. Where it isn't clear whose
//! the words are, they count as unchecked: a flag of `gunicorn` must not be reported as one that the service lacks.

use super::{Context, Start};
use crate::diagnostic::suggest;
use crate::input::Notes;
use crate::input::interpolate::UNKNOWN;
use crate::parse::words::{self, text};
use crate::tree::Node;

const SHELLS: &[&str] = &["sh", "bash", "ash", "dash", "zsh"];
/// These programs start the rest of their line.
const WRAPPERS: &[&str] = &["exec", "tini", "dumb-init", "catatonit", "nohup"];
/// These programs take flags of their own, and load or start the service.
const HOSTS: &[&str] = &[
    "gunicorn",
    "uvicorn",
    "hypercorn",
    "daphne",
    "granian",
    "uwsgi",
    "celery",
    "flask",
    "fastapi",
    "streamlit",
    "npm",
    "npx",
    "yarn",
    "pnpm",
    "pm2",
    "pm2-runtime",
    "nodemon",
    "next",
    "bundle",
    "rails",
    "puma",
    "unicorn",
    "nginx",
    "supervisord",
    "poetry",
    "uv",
    "pipenv",
    "mvn",
    "gradle",
    "cargo",
    "go",
    "env",
    "gosu",
    "su-exec",
    "deno",
    "bun",
    "air",
];
/// Each interpreter, and those of its options that take the next word.
const INTERPRETERS: [(&str, &[&str]); 8] = [
    ("python", &["-W", "-X"]),
    (
        "java",
        &["-cp", "-classpath", "--class-path", "-p", "--module-path", "--add-opens", "--add-modules", "--add-exports"],
    ),
    ("node", &["-r", "--require", "--import", "--loader", "--env-file"]),
    ("tsx", &["-r", "--require", "--import", "--env-file"]),
    ("ts-node", &["-r", "--require"]),
    ("dotnet", &["--runtimeconfig", "--depsfile"]),
    ("ruby", &["-r", "-I"]),
    ("php", &["-d", "-c"]),
];
/// How many wrappers and shells may start one another.
const MOST_LAUNCHERS: usize = 8;

const UNCLEAR: &str = "it isn't clear whether these words are the service's";

/// The service's arguments among the words of `start`.
pub fn arguments(context: &Context<'_>, start: Start, notes: &mut Notes) -> Vec<Node> {
    // With no entrypoint in sight, the first word may be a subcommand as well as a program.
    let starts_with_program = start.entrypoint.is_some();
    let words = Vec::from_iter(start.entrypoint.into_iter().chain(start.command).flatten());
    match own_words(context, &words, starts_with_program, 0) {
        Some(own) => own,
        None => possible_flags(context, &words, notes),
    }
}

/// The name of the flag that `word` starts with.
fn flag_name(word: &str) -> Option<&str> {
    word.split(['=', ' ']).next().filter(|name| name.len() > 1 && name.starts_with('-') && *name != "--")
}

/// The service's words, or nothing if it isn't clear which they are. `depth` counts the launchers before `words`.
fn own_words(context: &Context<'_>, words: &[Node], starts_with_program: bool, depth: usize) -> Option<Vec<Node>> {
    let Some((first, rest)) = words.split_first() else { return Some(Vec::new()) };
    if flag_name(text(first)).is_some() {
        return Some(words.to_vec());
    }
    if depth >= MOST_LAUNCHERS {
        return None;
    }
    let program = text(first).rsplit('/').next()?;

    if WRAPPERS.contains(&program) {
        let wrapped = rest.iter().position(|word| !text(word).starts_with('-'))?;
        return own_words(context, &rest[wrapped..], true, depth + 1);
    }
    if SHELLS.contains(&program) {
        // The line follows `-c`, or a group of options that ends with it.
        let option = rest.iter().position(|word| text(word).starts_with('-') && text(word).ends_with('c'))?;
        return own_words(context, &last_command(context, rest.get(option + 1)?)?, true, depth + 1);
    }
    let without_version = program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    if let Some((_, with_value)) = INTERPRETERS.iter().find(|(name, _)| *name == without_version) {
        return after_script(context, rest, with_value);
    }

    let is_other_program = is_shell_script(program)
        || HOSTS.contains(&program)
        || text(first).contains(['=', UNKNOWN])
        || (starts_with_program && has_only_foreign_flags(context, rest));
    if is_other_program { None } else { Some(rest.to_vec()) }
}

fn is_shell_script(program: &str) -> bool {
    program.ends_with(".sh") || program.ends_with(".bash") || program.contains("entrypoint")
}

/// Whether there are flags among `words`, and none is the service's or nearly so.
fn has_only_foreign_flags(context: &Context<'_>, words: &[Node]) -> bool {
    // Such a loader takes any flag as a setting.
    if context.service.loader.reads_flags {
        return false;
    }
    let bindings = &context.service.schema.bindings;
    let is_ours = |name: &str| {
        bindings.flag(name).is_some() || (name.starts_with("--") && suggest::nearest(name, bindings.flags()).is_some())
    };
    let mut flags = words.iter().filter_map(|word| flag_name(text(word))).peekable();
    flags.peek().is_some() && !flags.any(is_ours)
}

/// The words of the last command in a line for a shell, which is taken to start the service.
fn last_command(context: &Context<'_>, script: &Node) -> Option<Vec<Node>> {
    let line = text(script).trim().replace("\\\n", " ");
    if line.contains(['\n', '|', '`', '(']) {
        return None;
    }
    let words = words::split(&line, &context.store.written(script.span), script.span)?;

    let separator = words.iter().rposition(|word| text(word) == "&&" || text(word).ends_with(';'));
    let command = &words[separator.map_or(0, |position| position + 1)..];
    Some(command.iter().take_while(|word| !is_redirection(text(word))).map(without_expansion).collect())
}

fn is_redirection(word: &str) -> bool {
    word.trim_start_matches(['1', '2']).starts_with(['>', '<', '&'])
}

/// What the shell expands is not known here, so a word is unknown from its first `$`.
fn without_expansion(word: &Node) -> Node {
    match text(word).split_once('$') {
        Some((before, _)) => Node::text(format!("{before}{UNKNOWN}"), word.span),
        None => word.clone(),
    }
}

/// The words after an interpreter's options and its script. `with_value` lists the options that take the next word.
fn after_script(context: &Context<'_>, words: &[Node], with_value: &[&str]) -> Option<Vec<Node>> {
    let mut words = words.iter();
    let mut properties = Vec::new();
    loop {
        let word = words.next()?;
        match text(word) {
            "-m" => {
                let module = words.next()?;
                if HOSTS.contains(&text(module)) {
                    return None;
                }
                break;
            }
            "-c" | "-e" | "run" | "watch" => return None,
            option if with_value.contains(&option) => {
                words.next();
            }
            option if option.starts_with("-D") && context.service.loader.reads_system_properties => {
                properties.push(Node::text(option.replacen("-D", "--", 1), word.span));
            }
            option if option.starts_with(['-', UNKNOWN]) || option == "exec" => {}
            script if script.ends_with("manage.py") => return None,
            _ => break,
        }
    }

    // A flag beats the system property of its name.
    let arguments = words.as_slice();
    properties.retain(|property| !arguments.iter().any(|word| flag_name(text(word)) == flag_name(text(property))));
    Some([&properties, arguments].concat())
}

/// A flag that the schema has may be the service's, so it counts as given, with a value that isn't known.
fn possible_flags(context: &Context<'_>, words: &[Node], notes: &mut Notes) -> Vec<Node> {
    let mut ours = Vec::new();
    let mut first_other = None;
    for word in words {
        for name in text(word).split_whitespace().filter_map(flag_name) {
            if context.service.schema.bindings.flag(name).is_some() {
                notes.unknowable(word.span, UNCLEAR);
                ours.push(Node::text(format!("{name}={UNKNOWN}"), word.span));
            } else {
                first_other.get_or_insert(word.span);
            }
        }
    }

    if let Some(span) = first_other {
        notes.unchecked.push((span, UNCLEAR));
    }
    ours
}
