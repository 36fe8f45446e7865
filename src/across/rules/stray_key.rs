//! `unknown-key`: one environment's file has a key that nothing reads, and the file under it has one a slip or a level
//! away, which it was meant to override.

use foldhash::HashMap;

use crate::across::comparison::{Comparison, Member, Outcome, Rule, has_environments};
use crate::across::frameworks;
use crate::across::values::Value;
use crate::diagnostic::suggest::{self, Names};
use crate::diagnostic::{Code, Finding, Severity, text};
use crate::tree::KeyPath;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 1), check };

/// The key that a stray one was meant to be.
struct Meant<'v> {
    value: &'v Value<'v>,
    /// The position of the first of the stray key's names that is wrong.
    depth: usize,
    is_a_slip: bool,
}

/// The keys of a target's files, by their ids.
struct Known<'v> {
    by_id: HashMap<&'v str, &'v Value<'v>>,
    ids: Names<'v>,
    /// Each key by its id without one of the maps above it.
    raised: HashMap<String, &'v Value<'v>>,
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for member in comparison.selected() {
        let is_lone = |(id, value): &(&ecow::EcoString, &Value<'_>)| is_lone(comparison, member, id, value);
        let lone = Vec::from_iter(member.values.iter().filter(is_lone));
        let Some((_, first)) = lone.first() else { continue };
        // With one file there is nothing to override.
        if member.values.values().all(|value| !is_in_a_file(value) || value.key.file == first.key.file) {
            continue;
        }

        let mut known_by_file = HashMap::default();
        for (id, value) in lone {
            let known = known_by_file.entry(value.key.file).or_insert_with(|| Known::outside_file_of(value, member));
            if let Some(meant) = known.meant_by(id, value)
                && is_unread(comparison, value, &meant)
                && !outcome.has(member.record, value.key)
            {
                outcome.report(member.record, finding(value, &meant));
            }
        }
    }
}

fn is_in_a_file(value: &Value<'_>) -> bool {
    value.variable.is_none() && !value.is_default
}

/// Whether a key is declared nowhere, overrides nothing, and is in no other environment's own file.
fn is_lone(comparison: &Comparison<'_>, own: &Member<'_>, id: &str, value: &Value<'_>) -> bool {
    if !is_in_a_file(value) || value.overrode.is_some() || value.field.is_some_and(|field| !field.handling.is_inferred)
    {
        return false;
    }
    let groups = comparison.environments().iter().filter(|group| group.name != own.record.target.group());
    let theirs = Vec::from_iter(groups.map(|group| group.value(id)));
    theirs.iter().any(Option::is_none) && theirs.iter().flatten().all(|theirs| theirs.key == value.key)
}

impl<'v> Known<'v> {
    fn outside_file_of(stray: &Value<'_>, member: &'v Member<'v>) -> Self {
        let values = member.values.iter().filter(|(_, value)| is_in_a_file(value) && value.key.file != stray.key.file);
        let by_id = HashMap::from_iter(values.clone().map(|(id, value)| (id.as_str(), value)));
        let mut raised = HashMap::default();
        for (id, value) in values.clone() {
            for (_, shorter) in without_a_level(id) {
                raised.entry(shorter).or_insert(value);
            }
        }
        Self { ids: Names::new(values.map(|(id, _)| id.as_str())), by_id, raised }
    }

    fn meant_by(&self, id: &str, stray: &Value<'_>) -> Option<Meant<'v>> {
        if let Some(near) = self.ids.near_miss(id)
            && let Some(depth) = slipped_name(id, near)
        {
            return Some(Meant { value: self.by_id[near], depth, is_a_slip: true });
        }
        // A framework has many keys that differ by a level, such as `server.port` and `management.server.port`.
        if frameworks::reads_key(&stray.path) {
            return None;
        }
        for (depth, shorter) in without_a_level(id) {
            if let Some(value) = self.by_id.get(shorter.as_str()) {
                return Some(Meant { value, depth: depth + 1, is_a_slip: false });
            }
        }
        let value = self.raised.get(id)?;
        let theirs = value.path.names();
        let depth =
            stray.path.names().iter().zip(theirs).position(|(own, theirs)| !own.eq_ignore_ascii_case(theirs))?;
        Some(Meant { value, depth, is_a_slip: false })
    }
}

/// The position of the one name in which two ids differ, if they differ there by a slip of the hand.
fn slipped_name(typed: &str, known: &str) -> Option<usize> {
    let typed = Vec::from_iter(typed.split('.'));
    let known = Vec::from_iter(known.split('.'));
    let depth = typed.iter().zip(&known).position(|(typed, known)| typed != known)?;
    (typed[depth + 1..] == known[depth + 1..] && suggest::is_near_miss(typed[depth], known[depth])).then_some(depth)
}

/// The id without each of its maps in turn, with that map's position.
fn without_a_level(id: &str) -> Vec<(usize, String)> {
    let names = Vec::from_iter(id.split('.'));
    (0..names.len() - 1).map(|depth| (depth, [&names[..depth], &names[depth + 1..]].concat().join("."))).collect()
}

/// Whether the code names the meant key and not the stray one. A framework's keys are in no code.
fn is_unread(comparison: &Comparison<'_>, stray: &Value<'_>, meant: &Meant<'_>) -> bool {
    let Some(home) = comparison.home() else { return false };
    let mentions = comparison.mentions_in(home);
    let names = stray.path.names();
    let wrong_part = names.iter().take(meant.depth + 1).fold(KeyPath::default(), |path, name| path.with_key(name));
    let is_meant_read = frameworks::reads_key(&meant.value.path)
        || meant.value.field.is_some_and(|field| !field.handling.is_inferred)
        || mentions.code_has_key(&meant.value.path);
    let is_in_a_placeholder = mentions.has(&format!("${{{}", stray.path));
    is_meant_read && !mentions.code_has_key(&wrong_part) && !is_in_a_placeholder
}

fn finding(stray: &Value<'_>, meant: &Meant<'_>) -> Finding {
    let message = text!("nothing reads this key, and it doesn't override `{}`", &meant.value.path);
    let help = match meant.value.path.names().get(meant.depth) {
        Some(name) if meant.is_a_slip => suggest::did_you_mean(name).into(),
        _ => text!("move it, so that its path is `{}`", &meant.value.path),
    };
    Finding::new(Code::UnknownKey, stray.key, message)
        .severity(Severity::Warning)
        .path(stray.path.clone())
        .related(meant.value.key, "this still holds")
        .help(help)
}
