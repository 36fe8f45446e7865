//! Picks the service, workload or container that a target names, or the only one.

use crate::diagnostic::{Checked, Code, Finding, suggest, text};
use crate::source::Span;
use crate::tree::Key;

/// The one of `choices` that has the `wanted` name. If the target names none, a fault is reported at its `block`.
///
/// `names` gives each way to name a choice, from the shortest to the fullest.
pub fn choose<'a, T>(
    noun: &'static str,
    wanted: Option<&Key>,
    block: Span,
    choices: &'a [T],
    names: impl Fn(&T) -> Vec<String>,
) -> Checked<&'a T> {
    let all: Vec<Vec<String>> = choices.iter().map(names).collect();
    let matching: Vec<usize> = (0..all.len()).filter(|&index| answers_to(&all[index], wanted)).collect();
    if let [only] = matching[..] {
        return Ok(&choices[only]);
    }

    let message = match (wanted, matching.len()) {
        (Some(wanted), 0) => text!("there is no {} `{}`", noun, wanted),
        (Some(wanted), _) => text!("more than one {} is called `{}`", noun, wanted),
        (None, 0) => text!("there is no {} to check", noun),
        (None, _) => text!("there is more than one {}, so the target must name one with `{}`", noun, noun),
    };
    let offered = all.iter().filter_map(|names| shortest_unique(names, &all));
    Finding::new(Code::InvalidProject, wanted.map_or(block, |wanted| wanted.span), message)
        .help(suggest::choices(offered, &format!("{noun}s")))
        .fail()
}

fn answers_to(names: &[String], wanted: Option<&Key>) -> bool {
    wanted.is_none_or(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(&wanted.name)))
}

/// The first of a choice's `names` that no other choice has, or else its fullest.
fn shortest_unique<'a>(names: &'a [String], all: &[Vec<String>]) -> Option<&'a str> {
    let is_unique = |name: &&String| all.iter().filter(|others| others.contains(name)).count() == 1;
    names.iter().find(is_unique).or(names.last()).map(String::as_str)
}
