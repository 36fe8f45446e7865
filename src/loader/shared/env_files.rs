//! How `.env` files and the process's variables make one environment.

use std::ops::Range;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, UNKNOWN};
use crate::input::{Environment, Notes, Variable};
use crate::loader::row::EnvFiles;
use crate::tree::{Form, Node};

/// dotenv-expand starts over after each reference, for ever if they make a cycle.
const MOST_REFERENCES: usize = 200;

/// The process's variables lie over those of the files.
pub fn plain(EnvFiles { files, process, interpolates, drops_empty }: EnvFiles, notes: &mut Notes) -> Environment {
    let mut environment = Environment::of(files.into_iter().flatten().chain(process.into_variables()));
    if interpolates {
        environment.expand(notes);
    }
    if drops_empty {
        environment.drop_empty();
    }
    environment
}

/// dotenv has put the files' values into the process before dotenv-expand runs, so a reference may lead forward.
pub fn dotenv(sources: EnvFiles, notes: &mut Notes) -> Environment {
    dotenv_expand(sources, true, notes)
}

/// NestJS expands each file as it reads it.
pub fn nest(sources: EnvFiles, notes: &mut Notes) -> Environment {
    dotenv_expand(sources, false, notes)
}

fn dotenv_expand(mut sources: EnvFiles, looks_ahead: bool, notes: &mut Notes) -> Environment {
    if sources.interpolates {
        expand_files(&mut sources, looks_ahead, notes);
    }
    plain(EnvFiles { interpolates: false, ..sources }, notes)
}

fn expand_files(EnvFiles { files, process, .. }: &mut EnvFiles, looks_ahead: bool, notes: &mut Notes) {
    let mut visible = HashMap::<EcoString, Node>::default();
    let ahead = if looks_ahead { &files[..] } else { &[] };
    for variable in ahead.iter().flatten().chain(process.winners()) {
        visible.insert(variable.name.name.clone(), variable.value.clone());
    }

    // Only the strongest file's value of a name is expanded.
    let mut done = HashSet::default();
    for Variable { name, value, .. } in files.iter_mut().rev().flatten() {
        if !done.insert(name.name.clone()) {
            continue;
        }
        if value.as_str().is_some_and(|text| text.contains('$')) {
            let help = "it becomes empty: set it or, if the `$` is part of the value, write it `\\$`";
            *value = notes.expanded(value, &expand(value, &visible), help);
        }
        visible.entry(name.name.clone()).or_insert(value.clone());

        // dotenv-expand puts a file's value in the place of an empty variable.
        if process.get(&name.name).is_some_and(|variable| variable.value.as_str() == Some("")) {
            process.unset(&name.name);
        }
    }
}

/// Replaces one reference after another, as dotenv-expand does, and so also those that a value brings in.
fn expand(written: &Node, visible: &HashMap<EcoString, Node>) -> Expansion {
    let mut text = written.as_str().unwrap_or_default().to_owned();
    let limit = text.len() + MAX_GROWTH;
    let mut expansion = Expansion::default();
    let mut earlier_texts = HashSet::default();

    while let Some(reference) = next_reference(&text) {
        if text.len() > limit {
            expansion.faults.push(Fault::TooLarge);
            break;
        }
        if !earlier_texts.insert(text.clone()) || earlier_texts.len() > MOST_REFERENCES {
            expansion.faults.push(Fault::Cycle);
            break;
        }

        let Reference { whole, name, word, is_alternative, is_braced } = reference;
        let value = visible.get(name);
        if word.is_none() && value.is_none() {
            expansion.faults.push(Fault::Unset { name: name.into(), braced: is_braced });
        }
        let replacement = match (value.filter(|value| value.as_str() != Some("")), is_alternative) {
            (Some(value), false) if !value.as_str().is_some_and(|text| earlier_texts.contains(text)) => {
                expansion.used.push((name.into(), value.clone()));
                value.as_str().map_or(UNKNOWN.into(), |text| text.replace("$$", "$"))
            }
            (None, true) => String::new(),
            _ => word.unwrap_or_default().to_owned(),
        };
        text.replace_range(whole, &replacement);
    }
    Expansion { text: text.replace("\\$", "$"), ..expansion }
}

/// `$NAME`, `${NAME}`, `${NAME:-word}` or `${NAME:+word}`.
struct Reference<'t> {
    whole: Range<usize>,
    name: &'t str,
    word: Option<&'t str>,
    /// The word is used if the variable is set, and not if it is unset.
    is_alternative: bool,
    is_braced: bool,
}

/// The first reference that is not escaped and holds no other.
fn next_reference(text: &str) -> Option<Reference<'_>> {
    let mut dollars = text.match_indices('$').map(|(at, _)| at).filter(|&at| !text[..at].ends_with('\\'));
    dollars.find_map(|at| reference_at(text, at))
}

fn reference_at(text: &str, dollar: usize) -> Option<Reference<'_>> {
    let after = &text[dollar + 1..];
    let Some(open) = after.strip_prefix('{') else {
        if !after.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            return None;
        }
        let name = &after[..after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(after.len())];
        let whole = dollar..dollar + 1 + name.len();
        return Some(Reference { whole, name, word: None, is_alternative: false, is_braced: false });
    };

    let (inside, rest) = open.split_at(open.find(['{', '}'])?);
    if inside.is_empty() || !rest.starts_with('}') {
        return None;
    }
    let whole = dollar..dollar + "${}".len() + inside.len();
    let mut reference = Reference { whole, name: inside, word: None, is_alternative: false, is_braced: true };
    if let Some((name, word)) = inside.split_once(['-', '+']) {
        reference.name = name.strip_suffix(':').unwrap_or(name);
        reference.word = Some(word);
        reference.is_alternative = inside[name.len()..].starts_with('+');
    }
    Some(reference)
}

/// python-dotenv always expands, by a file's earlier lines before the process's variables.
pub fn python(EnvFiles { mut files, mut process, drops_empty, .. }: EnvFiles, notes: &mut Notes) -> Environment {
    for file in &mut files {
        expand_python_file(file, &process, notes);
    }

    // Each source drops its own empty values, so a weaker one shows.
    let mut loaded = files.into_iter().flatten().collect::<Vec<_>>();
    if drops_empty {
        loaded.retain(|variable| variable.value.as_str() != Some(""));
        process.drop_empty();
    }
    Environment::of(loaded.into_iter().chain(process.into_variables()))
}

fn expand_python_file(file: &mut [Variable], process: &Environment, notes: &mut Notes) {
    let mut earlier = HashMap::<EcoString, Node>::default();
    for Variable { name, value, .. } in file {
        if value.as_str().is_some_and(|text| text.contains("${")) {
            let expansion = expand_braces(value, |name| earlier.get(name).cloned().or_else(|| process.value_of(name)));
            *value = notes.expanded(value, &expansion, "it becomes empty: set it, or give it a default with `:-`");
        }

        // A name alone is `None`, which expands to nothing.
        let is_none = value.is_null() && value.form != Form::Provided;
        earlier.insert(name.name.clone(), if is_none { Node::text("", value.span) } else { value.clone() });
    }
}

fn expand_braces(written: &Node, look_up: impl Fn(&str) -> Option<Node>) -> Expansion {
    let mut expansion = Expansion::default();
    let mut rest = written.as_str().unwrap_or_default();
    while let Some((before, open)) = rest.split_once("${")
        && let Some((inside, after)) = open.split_once('}')
    {
        let (name, default) = inside.split_once(":-").map_or((inside, None), |(name, default)| (name, Some(default)));
        expansion.text.push_str(before);
        match (look_up(name), default) {
            _ if name.contains(':') => expansion.text.extend(["${", inside, "}"]),
            (Some(value), _) => expansion.push(name, value),
            (None, Some(default)) => expansion.text.push_str(default),
            (None, None) => expansion.faults.push(Fault::Unset { name: name.into(), braced: true }),
        }
        rest = after;
    }
    expansion.text.push_str(rest);
    expansion
}
