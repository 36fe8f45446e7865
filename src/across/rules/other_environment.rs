//! `other-environment`: a value in one environment names another, and is the same there.
//!
//! That is what a file looks like that was copied and not mended in full. So the rule also looks at the rest of each
//! environment's own files, such as a namespace or an ingress's host.

use std::sync::Arc;

use foldhash::HashSet;
use heck::ToSnakeCase;

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Group, Outcome, Rule, has_environments};
use crate::across::record::Record;
use crate::across::scalars::{Scalars, tiers_in};
use crate::diagnostic::{Code, Finding, Text, phrase, text};
use crate::source::Span;
use crate::source::tier::{self, Tier};
use crate::tree::Node;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 2), check };

/// Under a name that ends so, `production` is a way to run, which staging shares on purpose.
const MODES: &[&str] = &["active", "env", "environment", "mode", "module", "profile", "profiles", "stage", "target"];

/// An environment's value for one setting, or for one place in its files.
struct Counterpart<'c> {
    group: &'c Group<'c>,
    node: &'c Node,
}

/// A value that belongs to another environment.
struct Borrowed<'c> {
    named: Tier,
    from: Counterpart<'c>,
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    let environments = comparison.environments();
    let files = Vec::from_iter(environments.iter().map(|group| own_files(comparison, group)));
    for (position, own) in environments.iter().enumerate() {
        if own.tier.is_none() || !own.is_deployed() {
            continue;
        }
        let others = || environments.iter().enumerate().filter(move |(other, _)| *other != position);
        let mut reported = HashSet::default();

        for member in own.selected() {
            for (id, value) in member.values.iter().filter(|(_, value)| !value.is_default && !value.is_secret()) {
                let theirs = || {
                    let values = others().filter_map(|(_, group)| Some((group, group.value(id)?)));
                    let open = values.filter(|(_, theirs)| !theirs.is_secret());
                    open.map(|(group, theirs)| Counterpart { group, node: &theirs.node }).collect()
                };
                if let Some(borrowed) = judge(own, value.name(), &value.node, theirs) {
                    reported.insert(comparison.store.in_repository(value.node.span));
                    let finding = value.finding(Code::OtherEnvironment, "");
                    report(own, member.record, &value.node, finding, &borrowed, outcome);
                }
            }
        }

        let Some(member) = own.selected().next() else { continue };
        for scalar in files[position].iter().flat_map(|file| file.naming_a_tier()) {
            let theirs = || {
                let in_files = |other: usize| files[other].iter().find_map(|file| file.at(&scalar.id));
                others().filter_map(|(other, group)| Some(Counterpart { group, node: in_files(other)? })).collect()
            };
            if is_new(&mut reported, scalar.node.span)
                && let Some(borrowed) = judge(own, scalar.name(), &scalar.node, theirs)
            {
                let finding = Finding::new(Code::OtherEnvironment, scalar.node.span, "").path(scalar.path.clone());
                report(own, member.record, &scalar.node, finding, &borrowed, outcome);
            }
        }
    }
}

fn is_new(reported: &mut HashSet<Span>, span: Span) -> bool {
    !reported.iter().any(|known| {
        known.file == span.file && known.range().end > span.range().start && span.range().end > known.range().start
    })
}

/// The files that are named for an environment, and that its workloads read.
fn own_files(comparison: &Comparison<'_>, group: &Group<'_>) -> Vec<Arc<Scalars>> {
    let mut seen = HashSet::default();
    let files = group.members.iter().flat_map(|member| &member.record.files).filter(|file| seen.insert(*file));
    let is_own = |name: &str| group.tier.is_some() && Tier::all_in(name).last().copied() == group.tier;
    let own = files.filter(|file| is_own(&comparison.store.name_of(file)));
    own.map(|file| Scalars::of(comparison.store, file)).collect()
}

fn judge<'c>(
    own: &Group<'_>,
    name: &str,
    node: &Node,
    counterparts: impl FnOnce() -> Vec<Counterpart<'c>>,
) -> Option<Borrowed<'c>> {
    let text = node.as_str()?;
    let named = tiers_in(text);
    if named.is_empty() || named.contains(&own.tier?) {
        return None;
    }
    let is_production = own.tier == Some(Tier::PRODUCTION);
    // A lower environment may borrow from any but production.
    if !is_production && (!named.contains(&Tier::PRODUCTION) || is_mode(name, text)) {
        return None;
    }

    let (mut same, different): (Vec<_>, Vec<_>) =
        counterparts().into_iter().partition(|theirs| theirs.node.as_str() == Some(text));
    let is_shared_by_all = different.is_empty();
    if is_shared_by_all && !(is_production && is_forgotten_all_the_same(own, node, &same)) {
        return None;
    }

    // What several lower environments share with production is shared on purpose.
    let is_lower = |theirs: &Counterpart<'_>| {
        theirs.group.tier.is_some_and(|tier| tier != Tier::PRODUCTION && own.tier != Some(tier))
    };
    if !is_production && same.iter().any(is_lower) {
        return None;
    }

    // Production may also have what a lower environment borrows from a third, such as a partner's sandbox.
    same.retain(|theirs| theirs.group.tier.is_some_and(|tier| named.contains(&tier) || is_production));
    same.retain(|theirs| theirs.group.tier != own.tier);
    let from = same.into_iter().min_by_key(|theirs| !theirs.group.tier.is_some_and(|tier| named.contains(&tier)))?;
    let named = from.group.tier.filter(|tier| named.contains(tier)).unwrap_or(named[0]);
    Some(Borrowed { named, from })
}

fn is_mode(name: &str, text: &str) -> bool {
    let is_named_so = name.to_snake_case().rsplit('_').next().is_some_and(|last| MODES.contains(&last));
    is_named_so || Tier::of_word(text).is_some()
}

/// What all environments share is most likely right for all. That doesn't hold if there are just two and each has a
/// line of its own, or if production's other addresses have its own word in that very place.
fn is_forgotten_all_the_same(production: &Group<'_>, node: &Node, same: &[Counterpart<'_>]) -> bool {
    let Some(address) = node.as_str().and_then(Address::of_url) else { return false };
    let has_own_line = |theirs: &Counterpart<'_>| {
        theirs.node.span != node.span
            && theirs.group.tier.is_some_and(|tier| Tier::all_in(address.host).contains(&tier))
    };
    if same.iter().filter(|theirs| theirs.group.is_like(production)).count() <= 1 && same.iter().any(has_own_line) {
        return true;
    }
    let Some(domain) = after_tier(address.host, |tier| tier != Tier::PRODUCTION) else { return false };
    let mut hosts = production.main().values.values().filter_map(|value| Some(Address::of_url(value.text()?)?.host));
    hosts.any(|host| after_tier(host, |tier| tier == Tier::PRODUCTION).as_ref() == Some(&domain))
}

/// The words of a host that follow the name of a tier.
fn after_tier(host: &str, is_wanted: impl Fn(Tier) -> bool) -> Option<Vec<&str>> {
    let mut words = tier::words(host);
    words.find(|word| Tier::of_word(word).is_some_and(&is_wanted))?;
    Some(words.collect())
}

fn report(
    own: &Group<'_>,
    record: &Record,
    node: &Node,
    finding: Finding,
    borrowed: &Borrowed<'_>,
    outcome: &mut Outcome,
) {
    if outcome.has(record, node.span) {
        return;
    }
    let Borrowed { named, from } = borrowed;
    let words = format!("this value of `{}` says {}, and `{}` has the same", own.name, named.name(), from.group.name);
    let mut finding = Finding {
        message: Text::revealing(node, words, "this names another environment, which has the same value"),
        ..finding
    };
    if from.node.span != node.span {
        finding = finding.related(from.node.span, "the same here");
    }
    outcome.report(record, finding.help(text!("give `{}` its own value", phrase(own.name))));
}
