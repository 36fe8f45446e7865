//! Picks the service, workload or container that a target names, or the only one.

use crate::diagnostic::{Checked, Code, Finding, suggest, text};
use crate::source::Span;
use crate::tree::Key;

/// `names` gives each way to name a choice, from the shortest to the fullest.
pub fn choose<'a, T>(
    noun: &'static str,
    wanted: Option<&Key>,
    block: Span,
    choices: &'a [T],
    names: impl Fn(&T) -> Vec<String>,
) -> Checked<&'a T> {
    let all: Vec<Vec<String>> = choices.iter().map(names).collect();
    let answers = |names: &Vec<String>| {
        wanted.is_none_or(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(&wanted.name)))
    };
    let matching: Vec<usize> = (0..all.len()).filter(|&index| answers(&all[index])).collect();
    if let [only] = matching[..] {
        return Ok(&choices[only]);
    }
    let is_unique = |name: &&String| all.iter().filter(|names| names.contains(name)).count() == 1;
    let shortest = all.iter().filter_map(|names| names.iter().find(is_unique).or(names.last())).map(String::as_str);
    let message = match (wanted, matching.len()) {
        (Some(wanted), 0) => text!("there is no {} `{}`", noun, wanted),
        (Some(wanted), _) => text!("more than one {} is called `{}`", noun, wanted),
        (None, 0) => text!("there is no {} to check", noun),
        (None, _) => text!("there is more than one {}, so the target must name one with `{}`", noun, noun),
    };
    Finding::new(Code::InvalidProject, wanted.map_or(block, |wanted| wanted.span), message)
        .help(suggest::choices(shortest, &format!("{noun}s")))
        .fail()
}
