//! A name that is used gives way to one that is a slip from it, and that nothing uses.
//!
//! The loss of the one and the gain of the other are one mistake, and the new name is the line to edit.

use super::keys::FileKey;
use super::{Change, Remark};
use crate::across::frameworks;
use crate::diagnostic::{Code, Finding, phrase, suggest, text};
use crate::input::Variable;
use crate::source::Span;
use crate::tree::KeyPath;

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let variables = change.gained_variables().filter_map(|variable| of_variable(change, variable));
    variables.chain(change.gained_keys().filter_map(|key| of_key(change, key))).collect()
}

fn of_variable(change: &Change<'_>, gained: &Variable) -> Option<Remark> {
    let name = &gained.name.name;
    let lost = &change.lost_variables().find(|lost| suggest::is_near_miss(name, &lost.name.name))?.name.name;
    let is_used = |name: &str| change.after.reads(name) || change.mentions.has(name);
    if is_used(name) || !is_used(lost) {
        return None;
    }
    let finding = finding(gained.name.span, KeyPath::of_key(name), lost, lost).origin(gained.origin.clone());
    Some(Remark { finding, names: vec![name.to_string(), lost.to_string()], belongs_in: None })
}

/// The key that was meant is one that the target has lost, or one in another file that this was to override.
fn of_key(change: &Change<'_>, gained: &FileKey<'_>) -> Option<Remark> {
    if gained.declared.is_some() {
        return None;
    }
    let keys = &change.after.keys;
    let was_there = |key: &&FileKey<'_>| change.earlier.iter().any(|side| side.keys.at(&key.path).is_some());
    let in_other_files = keys.in_files().filter(|key| key.given.key.file != gained.given.key.file).filter(was_there);
    let (meant, depth) =
        change.lost_keys().chain(in_other_files).find_map(|key| Some((key, slip(change, &gained.path, &key.path)?)))?;

    let is_lost = keys.at(&meant.path).is_none();
    let typed = gained.path.names();
    if change.mentions.code_has_key(&path_of(&typed[..=depth])) || (is_lost && !is_still_used(change, meant)) {
        return None;
    }

    let meant_name = meant.path.names()[depth];
    let names = vec![gained.path.to_string(), meant.path.to_string()];
    let mut finding = finding(gained.given.key, gained.path.clone(), &names[1], meant_name);
    if !is_lost {
        finding.code = Code::UnusedEnv;
        finding.message = text!("nothing reads this key, and it doesn't override `{}`", phrase(&names[1]));
    }
    Some(Remark { finding, names, belongs_in: None })
}

/// The position of the one name in which two paths differ, if they differ there by a slip of the hand.
fn slip(change: &Change<'_>, typed: &KeyPath, known: &KeyPath) -> Option<usize> {
    let typed = change.after.keys.folded(typed);
    let known = change.after.keys.folded(known);
    let depth = typed.iter().zip(&known).position(|(typed, known)| typed != known)?;
    (typed[depth + 1..] == known[depth + 1..] && suggest::is_near_miss(&typed[depth], &known[depth])).then_some(depth)
}

/// A framework's key is in no code. If other targets still have it, then it was not the misspelt one of the two.
fn is_still_used(change: &Change<'_>, lost: &FileKey<'_>) -> bool {
    if !frameworks::reads_key(&lost.path) {
        return change.mentions.code_has_key(&lost.path);
    }
    let mut others = change.sides.after.results.traces.iter();
    others.any(|trace| super::keys::Keys::of(trace).at(&lost.path).is_some())
}

fn path_of(names: &[&str]) -> KeyPath {
    names.iter().fold(KeyPath::default(), |path, name| path.with_key(name))
}

fn finding(span: Span, path: KeyPath, lost: &str, meant: &str) -> Finding {
    Finding::new(Code::RemovedSetting, span, text!("this takes the place of `{}`, which is still used", phrase(lost)))
        .path(path)
        .label("nothing reads this name")
        .help(suggest::did_you_mean(meant))
}
