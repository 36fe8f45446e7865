//! How phpdotenv and Symfony's Dotenv put a file's variables beside the process's.
//!
//! Both replace references line by line, and never overwrite a variable of the process. They differ in their
//! grammars, which leave one kind of template, and in what a reference to an unset variable becomes.

use ecow::EcoString;
use foldhash::HashMap;

use crate::input::interpolate::{Expansion, Fault, UNKNOWN};
use crate::input::{Environment, Notes};
use crate::loader::row::EnvFiles;
use crate::tree::Node;

/// What becomes of a reference to a variable that is not set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unresolved {
    Stays,
    BecomesEmpty,
}

pub fn combine(sources: EnvFiles, unresolved: Unresolved, notes: &mut Notes) -> Environment {
    let EnvFiles { mut files, process, drops_empty, .. } = sources;
    let help = match unresolved {
        Unresolved::Stays => "the reference stays in the value as text: set the variable on an earlier line",
        Unresolved::BecomesEmpty => "it becomes empty: set it on an earlier line, or put the value in single quotes",
    };

    let mut earlier = HashMap::<EcoString, Node>::default();
    for variable in files.iter_mut().flatten() {
        if let Some(template) = variable.template.take() {
            let look_up = |name: &str| process.value_of(name).or_else(|| earlier.get(name).cloned());
            let expansion = expand(&template, unresolved, look_up);
            variable.value = notes.expanded(&variable.value, &expansion, help);
        }
        earlier.insert(variable.name.name.clone(), variable.value.clone());
    }

    let mut environment = Environment::of(files.into_iter().flatten().chain(process.into_variables()));
    if drops_empty {
        environment.drop_empty();
    }
    environment
}

fn expand(template: &str, unresolved: Unresolved, look_up: impl Fn(&str) -> Option<Node>) -> Expansion {
    let mut expansion = Expansion::default();
    let mut rest = template;
    while let Some((before, after_dollar)) = rest.split_once('$') {
        expansion.text.push_str(before);
        if let Some(after) = after_dollar.strip_prefix('$') {
            expansion.text.push('$');
            rest = after;
            continue;
        }
        // A command is never run, so the rest of the value is not known.
        if after_dollar.starts_with('(') {
            expansion.text.push(UNKNOWN);
            return expansion;
        }

        let reference = Reference::at_start_of(after_dollar);
        match (look_up(reference.name), reference.default) {
            _ if reference.name.is_empty() => {}
            (Some(value), None) => expansion.push(reference.name, value),
            (Some(value), Some(_)) if value.as_str() != Some("") => expansion.push(reference.name, value),
            (_, Some(default)) if default.contains('$') => expansion.text.push(UNKNOWN),
            (_, Some(default)) => expansion.text.push_str(default),
            (None, None) => {
                expansion.faults.push(Fault::Unset { name: reference.name.into(), braced: reference.is_braced });
                if unresolved == Unresolved::Stays {
                    expansion.text.extend(["${", reference.name, "}"]);
                }
            }
        }
        rest = reference.rest;
    }
    expansion.text.push_str(rest);
    expansion
}

/// What follows a `$`. One with no name only ends the name before it.
struct Reference<'t> {
    name: &'t str,
    default: Option<&'t str>,
    is_braced: bool,
    rest: &'t str,
}

impl<'t> Reference<'t> {
    fn at_start_of(text: &'t str) -> Self {
        let Some((inside, rest)) = text.strip_prefix('{').and_then(|opened| opened.split_once('}')) else {
            let (name, rest) = text.split_at(text.find('$').unwrap_or(text.len()));
            return Self { name, default: None, is_braced: false, rest };
        };
        match inside.split_once(':') {
            Some((name, marked)) => Self { name, default: marked.get(1..), is_braced: true, rest },
            None => Self { name: inside, default: None, is_braced: true, rest },
        }
    }
}
