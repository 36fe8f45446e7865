//! Which of the words that start a process are the service's own.

use super::{Context, Start};
use crate::diagnostic::suggest;
use crate::input::Notes;
use crate::input::interpolate::UNKNOWN;
use crate::parse::words;
use crate::source::strings::is_among;
use crate::tree::Node;

const SHELLS: &str = "sh bash ash dash zsh";
/// They start the rest of the line.
const WRAPPERS: &str = "exec tini dumb-init catatonit nohup";
/// They take flags of their own, and load or start the service.
const HOSTS: &str = "gunicorn uvicorn hypercorn daphne granian uwsgi celery flask fastapi streamlit npm npx yarn pnpm \
    pm2 pm2-runtime nodemon next bundle rails puma unicorn nginx supervisord poetry uv pipenv mvn gradle cargo go env \
    gosu su-exec deno bun air";
/// Each interpreter, and those of its options that take the next word.
const INTERPRETERS: [(&str, &str); 8] = [
    ("python", "-W -X"),
    ("java", "-cp -classpath --class-path -p --module-path --add-opens --add-modules --add-exports"),
    ("node", "-r --require --import --loader --env-file"),
    ("tsx", "-r --require --import --env-file"),
    ("ts-node", "-r --require"),
    ("dotnet", "--runtimeconfig --depsfile"),
    ("ruby", "-r -I"),
    ("php", "-d -c"),
];

pub fn arguments(context: &Context<'_>, Start { entrypoint, command }: Start, notes: &mut Notes) -> Vec<Node> {
    // With no entrypoint in sight, the first word may be a subcommand as well as a program.
    let is_whole = entrypoint.is_some();
    let words = Vec::from_iter(entrypoint.into_iter().chain(command).flatten());
    own_words(context, &words, is_whole, 0).unwrap_or_else(|| unclear(context, &words, notes))
}

fn text(word: &Node) -> &str {
    word.as_str().unwrap_or_default()
}

fn flag_name(word: &str) -> Option<&str> {
    word.split(['=', ' ']).next().filter(|name| name.len() > 1 && name.starts_with('-') && *name != "--")
}

/// Nothing if it isn't clear whose they are.
fn own_words(context: &Context<'_>, words: &[Node], is_whole: bool, depth: usize) -> Option<Vec<Node>> {
    let Some((first, rest)) = words.split_first().filter(|(first, _)| flag_name(text(first)).is_none()) else {
        return Some(words.to_vec());
    };
    let program = text(first).rsplit('/').next().filter(|_| depth < 8)?;
    let family = program.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    if is_among(program, WRAPPERS) {
        return own_words(
            context,
            &rest[rest.iter().position(|word| !text(word).starts_with('-'))?..],
            true,
            depth + 1,
        );
    }
    if is_among(program, SHELLS) {
        let script =
            rest.get(rest.iter().position(|word| text(word).starts_with('-') && text(word).ends_with('c'))? + 1)?;
        return own_words(context, &last_command(context, script)?, true, depth + 1);
    }
    if let Some((_, with_value)) = INTERPRETERS.iter().find(|(name, _)| *name == family) {
        return after_script(context, rest, with_value);
    }
    let is_script = [".sh", ".bash"].iter().any(|ending| program.ends_with(ending)) || program.contains("entrypoint");
    let bindings = &context.service.schema.bindings;
    let is_ours = |name: &str| {
        bindings.flag(name).is_some() || (name.starts_with("--") && suggest::nearest(name, bindings.flags()).is_some())
    };
    let mut flags = rest.iter().filter_map(|word| flag_name(text(word))).peekable();
    let seems_foreign =
        is_whole && !context.service.loader.reads_flags && flags.peek().is_some() && !flags.any(is_ours);
    (!is_script && !seems_foreign && !is_among(program, HOSTS) && !text(first).contains(['=', UNKNOWN]))
        .then(|| rest.to_vec())
}

/// A line for a shell, of which the last command is taken for the service. What the shell expands is not known here.
fn last_command(context: &Context<'_>, script: &Node) -> Option<Vec<Node>> {
    let line = text(script).trim().replace("\\\n", " ");
    let words = words::split(&line, &context.store.written(script.span), script.span)
        .filter(|_| !line.contains(['\n', '|', '`', '(']))?;
    let start = words.iter().rposition(|word| text(word) == "&&" || text(word).ends_with(';')).map_or(0, |at| at + 1);
    let own = words[start..]
        .iter()
        .take_while(|word| !text(word).trim_start_matches(['1', '2']).starts_with(['>', '<', '&']));
    let hidden = |word: &Node| {
        text(word)
            .split_once('$')
            .map_or(word.clone(), |(before, _)| Node::text(format!("{before}{UNKNOWN}"), word.span))
    };
    Some(own.map(hidden).collect())
}

fn after_script(context: &Context<'_>, words: &[Node], with_value: &str) -> Option<Vec<Node>> {
    let (mut words, mut properties) = (words.iter(), Vec::new());
    loop {
        let word = words.next()?;
        match text(word) {
            "-m" => break words.next().filter(|module| !is_among(text(module), HOSTS)).map(drop)?,
            "-c" | "-e" | "run" | "watch" => return None,
            option if is_among(option, with_value) => _ = words.next(),
            option if option.starts_with("-D") && context.service.loader.reads_system_properties => {
                properties.push(Node::text(option.replacen("-D", "--", 1), word.span));
            }
            option if option.starts_with(['-', UNKNOWN]) || option == "exec" => {}
            script if script.ends_with("manage.py") => return None,
            _ => break,
        }
    }
    properties.retain(|property| !words.clone().any(|word| flag_name(text(word)) == flag_name(text(property))));
    Some(properties.into_iter().chain(words.cloned()).collect())
}

/// A flag that the schema has may be the service's, so it counts as given, with a value that isn't known.
fn unclear(context: &Context<'_>, words: &[Node], notes: &mut Notes) -> Vec<Node> {
    let flags =
        words.iter().flat_map(|word| text(word).split_whitespace().filter_map(flag_name).map(|name| (name, word.span)));
    let (ours, others): (Vec<_>, Vec<_>) =
        flags.partition(|(name, _)| context.service.schema.bindings.flag(name).is_some());
    let reason = "it isn't clear whether these words are the service's";
    notes.unchecked.extend(others.first().map(|&(_, span)| (span, reason)));
    ours.iter().for_each(|&(_, span)| drop(notes.unknowable(span, reason)));
    ours.into_iter().map(|(name, span)| Node::text(format!("{name}={UNKNOWN}"), span)).collect()
}
