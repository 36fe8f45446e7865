//! How `.env` files and the process's variables make one environment.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::input::interpolate::{Expansion, Fault, MAX_GROWTH, UNKNOWN};
use crate::input::{Environment, Notes, Variable};
use crate::loader::row::EnvFiles;
use crate::tree::{Form, Node};

/// dotenv-expand starts over after each reference, for ever if they make a cycle.
const MOST_REFERENCES: usize = 200;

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
    if std::mem::take(&mut sources.interpolates) {
        let mut visible: HashMap<_, Node> = HashMap::default();
        let written = sources.files.iter().flatten().filter(|_| looks_ahead);
        visible.extend(
            written
                .chain(sources.process.winners())
                .map(|variable| (variable.name.name.clone(), variable.value.clone())),
        );
        let mut done = HashSet::default();
        for Variable { name, value, .. } in sources.files.iter_mut().rev().flatten() {
            if !done.insert(name.name.clone()) {
                continue;
            }
            if value.as_str().is_some_and(|text| text.contains('$')) {
                let help = "it becomes empty: set it or, if the `$` is part of the value, write it `\\$`";
                *value = notes.expanded(value, &expand(value, |name| visible.get(name)), help);
            }
            visible.entry(name.name.clone()).or_insert(value.clone());
            if sources.process.get(&name.name).is_some_and(|variable| variable.value.as_str() == Some("")) {
                sources.process.unset(&name.name);
            }
        }
    }
    plain(sources, notes)
}

fn expand<'v>(written: &Node, look_up: impl Fn(&str) -> Option<&'v Node>) -> Expansion {
    let mut expansion = Expansion { text: written.as_str().unwrap_or_default().to_owned(), ..Expansion::default() };
    let (mut seen, limit) = (HashSet::default(), expansion.text.len() + MAX_GROWTH);
    while let Some((whole, inside)) = next_reference(&expansion.text) {
        if !seen.insert(expansion.text.clone()) || seen.len() > MOST_REFERENCES || expansion.text.len() > limit {
            expansion.faults.push(if expansion.text.len() > limit { Fault::TooLarge } else { Fault::Cycle });
            break;
        }
        let (braced, inside) = (inside.end < whole.end, &expansion.text[inside]);
        let (name, word) = inside.split_once(['-', '+']).map_or((inside, None), |(name, word)| (name, Some(word)));
        let is_alternative = inside[name.len()..].starts_with('+');
        let name = name.strip_suffix(':').filter(|_| word.is_some()).unwrap_or(name);
        let value = look_up(name).filter(|value| value.as_str() != Some(""));
        let replacement = match (value, is_alternative) {
            (Some(value), false) if !value.as_str().is_some_and(|text| seen.contains(text)) => {
                expansion.used.push((name.into(), value.clone()));
                value.as_str().map_or(UNKNOWN.into(), |text| text.replace("$$", "$"))
            }
            (None, true) => String::new(),
            _ => word.unwrap_or_default().to_owned(),
        };
        if word.is_none() && look_up(name).is_none() {
            expansion.faults.push(Fault::Unset { name: name.into(), braced });
        }
        expansion.text.replace_range(whole, &replacement);
    }
    Expansion { text: expansion.text.replace("\\$", "$"), ..expansion }
}

/// The first `${…}` with no brace inside or `$NAME`, and what it holds.
fn next_reference(text: &str) -> Option<(Range<usize>, Range<usize>)> {
    text.match_indices('$').filter(|(at, _)| !text[..*at].ends_with('\\')).find_map(|(at, _)| {
        let after = &text[at + 1..];
        if let Some(inside) = after.strip_prefix('{') {
            let length = inside.find(['{', '}']).filter(|&length| length > 0 && inside[length..].starts_with('}'))?;
            return Some((at..at + length + 3, at + 2..at + 2 + length));
        }
        let end = at + 1 + after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(after.len());
        after.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_').then_some((at..end, at + 1..end))
    })
}

/// python-dotenv always expands, by a file's earlier lines before the process's variables.
pub fn python(EnvFiles { mut files, mut process, drops_empty, .. }: EnvFiles, notes: &mut Notes) -> Environment {
    for file in &mut files {
        let mut earlier: HashMap<_, Node> = HashMap::default();
        for Variable { name, value, .. } in file {
            if value.as_str().is_some_and(|text| text.contains("${")) {
                let look_up = |name: &str| earlier.get(name).cloned().or_else(|| process.value_of(name));
                *value = notes.expanded(
                    value,
                    &expand_braces(value, look_up),
                    "it becomes empty: set it, or give it a default with `:-`",
                );
            }
            earlier.insert(
                name.name.clone(),
                if value.is_null() && value.form != Form::Provided {
                    Node::text("", value.span)
                } else {
                    value.clone()
                },
            );
        }
    }
    // Each source drops its own empty values, so a weaker one shows.
    let mut loaded = files.into_iter().flatten().collect::<Vec<_>>();
    if drops_empty {
        loaded.retain(|variable| variable.value.as_str() != Some(""));
        process.drop_empty();
    }
    Environment::of(loaded.into_iter().chain(process.into_variables()))
}

fn expand_braces(written: &Node, look_up: impl Fn(&str) -> Option<Node>) -> Expansion {
    let (mut expansion, mut rest) = (Expansion::default(), written.as_str().unwrap_or_default());
    while let Some((before, (inside, after))) =
        rest.split_once("${").and_then(|(before, open)| Some((before, open.split_once('}')?)))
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
