//! `unused-env`: a target gains a variable or key that nothing reads, or the last read of one that it sets goes.

use super::keys::FileKey;
use super::{Change, Remark};
use crate::across::{frameworks, usage};
use crate::diagnostic::{Code, Finding, suggest};
use crate::input::Variable;
use crate::source::Span;
use crate::tree::KeyPath;

const GAINED: &str = "this change sets it, and nothing in the repository mentions it";
const ORPHANED: &str = "this change removes its last use, and it is still set";

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let mut remarks = Vec::new();
    for variable in change.gained_variables().filter(|variable| is_unused(change, &variable.name.name)) {
        remarks.push(of_variable(change, variable, GAINED));
    }
    for key in change.gained_keys().filter(|key| is_unused_key(change, key) && code_names_a_neighbour(change, key)) {
        remarks.push(Remark::about(&key.path, finding(key.path.clone(), key.given.key, GAINED)));
    }

    let Some(before) = change.before else { return remarks };
    for variable in change.written_variables() {
        let name = &variable.name.name;
        if !change.after.reads(name) && before.reads(name) && is_unused(change, name) {
            remarks.push(of_variable(change, variable, ORPHANED));
        }
    }
    for earlier in before.keys.in_files().filter(|key| key.declared.is_some()) {
        let is_orphan = |key: &&FileKey<'_>| key.declared.is_none() && key.path == earlier.path;
        if let Some(key) = change.after.keys.in_files().find(is_orphan).filter(|key| is_unused_key(change, key)) {
            remarks.push(Remark::about(&key.path, finding(key.path.clone(), key.given.key, ORPHANED)));
        }
    }
    remarks
}

fn is_unused(change: &Change<'_>, name: &str) -> bool {
    if change.after.reads(name) || frameworks::reads_variable(name) || !has_code(change) {
        return false;
    }
    !usage::may_be_used(&change.after.trace.service, change.mentions, name)
}

fn is_unused_key(change: &Change<'_>, key: &FileKey<'_>) -> bool {
    let is_mentioned = |name: &&str| change.mentions.code_has_word(name) || change.mentions.has(name);
    key.declared.is_none()
        && !frameworks::reads_key(&key.path)
        && has_code(change)
        && !change.mentions.code_takes_map_around(&key.path)
        && !key.path.names().last().is_some_and(is_mentioned)
}

/// If the code names no key beside this one either, then a library reads that map, or its keys are data.
fn code_names_a_neighbour(change: &Change<'_>, key: &FileKey<'_>) -> bool {
    let parent = &key.path.0[..key.path.0.len() - 1];
    let mut neighbours = change.after.keys.in_files().filter(|other| other.path.0[..other.path.0.len() - 1] == *parent);
    neighbours.any(|other| other.declared.is_some() || change.mentions.code_has_key(&other.path))
}

/// Nothing can be said of what a published image reads.
fn has_code(change: &Change<'_>) -> bool {
    change.home().is_some_and(|home| change.mentions.has_code_in(home))
}

fn of_variable(change: &Change<'_>, variable: &Variable, message: &'static str) -> Remark {
    let name = &variable.name.name;
    let others = change.after.trace.variables.winners().map(|other| other.name.name.as_str());
    let meant = others.filter(|other| other != name).find(|other| suggest::is_near_miss(name, other));
    let finding = finding(KeyPath::of_key(name), variable.name.span, message)
        .origin(variable.origin.clone())
        .maybe_help(meant.map(suggest::did_you_mean));
    Remark::about(name, finding)
}

fn finding(path: KeyPath, span: Span, message: &'static str) -> Finding {
    Finding::new(Code::UnusedEnv, span, message).path(path).help("remove it, or mend its name")
}
