//! Says whether anything may read a variable. A warning that nothing does must allow for more than `code` can prove.

use super::comparison::Comparison;
use super::frameworks;
use super::mentions::Mentions;
use super::record::Record;
use super::values::is_written;
use crate::input::{Variable, interpolate};
use crate::loader::Service;
use crate::tree::KeyPath;

/// The variables that someone has written down for a target, and that neither the code nor a framework is known to read.
pub fn unread<'r>(comparison: &Comparison<'_>, record: &'r Record) -> Vec<&'r Variable> {
    let variables = record.unread.iter().filter_map(|name| record.variables.get(name));
    let own = variables.filter(|variable| !frameworks::reads_variable(&variable.name.name));
    own.filter(|variable| is_written(comparison.store, variable)).collect()
}

/// Whether the service's own folder, or another of the target's values, has a use of the variable.
///
/// Nothing can be said of what a published image reads, so it may use any.
pub fn may_be_used_by_service(comparison: &Comparison<'_>, record: &Record, name: &str) -> bool {
    let Some(home) = comparison.home() else { return true };
    let refers_to_it = |text: &str| interpolate::names(text).any(|other| other == name);
    let values = record.variables.winners().map(|variable| &variable.value);
    if values.chain(&record.command).filter_map(|value| value.as_str()).any(refers_to_it) {
        return true;
    }
    let mentions = comparison.mentions_in(home);
    !mentions.has_code_in(home) || may_be_used(comparison.service, &mentions, name)
}

/// Whether the text under `mentions` has a use of the variable, or of a name that the code may make it from.
pub fn may_be_used(service: &Service, mentions: &Mentions, name: &str) -> bool {
    // Such a loader makes a key of any variable, and the code has only that key's last name.
    let may_be_a_key = service.loader.variables.scan.is_some()
        && name.match_indices('_').any(|(at, _)| mentions.code_has_key(&key_in(name, at)));
    may_be_a_key || mentions.has(name) || mentions.code_may_build(name)
}

/// The last two names of the key that a variable sets, if it is divided at the underscore at `at`.
fn key_in(variable: &str, at: usize) -> KeyPath {
    let above = variable[..at].trim_end_matches('_');
    let parent = above.rsplit_once("__").or(above.rsplit_once('_')).map_or(above, |(_, last)| last);
    KeyPath::of_key(parent).with_key(&variable[at + 1..])
}
