//! `missing-in-environment`: one environment alone lacks a value that is read, or one workload alone does.

use indexmap::IndexMap;

use crate::across::comparison::{Comparison, Group, Member, Outcome, Rule, has_environments};
use crate::across::record::Record;
use crate::across::values::Value;
use crate::across::{address, frameworks};
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Text, phrase, suggest, text};
use crate::input::Need;
use crate::project::TargetKind;
use crate::source::Span;
use crate::tree::Node;

pub static RULE: Rule = Rule { applies: |project, _| project.targets.len() > 1 && has_environments(project, 1), check };

/// One environment that differs from one other is no pattern.
const FEWEST_OTHERS: usize = 2;
/// A workload that lacks more of what the others share is set up for another job.
const MOST_FORGOTTEN: usize = 2;
/// An environment may lack one in so many of the values that the others share, and still be like them.
const RAREST_SHARE: usize = 8;

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    let environments = comparison.environments();
    for own in environments.iter().filter(|own| own.is_deployed()) {
        let others = Vec::from_iter(environments.iter().filter(|other| other.name != own.name && own.is_like(other)));
        if others.len() >= FEWEST_OTHERS && own.main().record.is_selected {
            check_environment(comparison, own, &others, outcome);
        }
        for member in own.selected() {
            check_workload(comparison, member, own, outcome);
        }
    }
}

fn check_environment(comparison: &Comparison<'_>, own: &Group<'_>, others: &[&Group<'_>], outcome: &mut Outcome) {
    let record = own.main().record;
    // What the others write down may be in a source that only this one has.
    if others.iter().all(|other| other.main().record.gaps.len() < record.gaps.len()) {
        return;
    }

    // .NET's implied `Production` stands beside a `production` that has the files.
    if record.kind() == TargetKind::Files && others.iter().any(|other| own.tier.is_some() && other.tier == own.tier) {
        return;
    }

    let mut shared = IndexMap::<_, _>::from_iter(others[0].members.iter().rev().flat_map(|member| &member.values));
    shared.retain(|id, _| others.iter().all(|other| is_set(other.value(id))));
    let present = |id: &str| own.value(id).filter(|value| !value.is_default);
    let missing = Vec::from_iter(shared.iter().filter(|(id, _)| present(id).is_none_or(Value::is_empty)));
    // A deployment that is named for no environment, and lacks much, is one of something else.
    if own.tier.is_none() && missing.len() * RAREST_SHARE > shared.len() {
        return;
    }

    for (id, example) in missing.into_iter().filter(|(_, example)| !is_judged_as_a_need(own, example)) {
        let Some(used_at) = use_without_fallback(comparison, example) else { continue };

        let names = suggest::quoted_list(others.iter().map(|other| other.name), "and");
        let finding = match present(id) {
            Some(empty) => empty
                .finding(
                    Code::MissingInEnvironment,
                    text!("this is empty in `{}`, and set in {}", phrase(own.name), names),
                )
                .rule(used_at, "read here, with no fallback")
                .help("give it this environment's value"),
            None => {
                let message = text!("`{}` alone doesn't set this, which {} do", phrase(own.name), names);
                absent(comparison, record, example, used_at, message)
            }
        };
        let span = comparison.store.in_repository(example.key);
        outcome.report(record, finding.related(span, text!("`{}` sets it here", phrase(others[0].name))));
    }
}

/// The workloads of one image load the same code, whatever they run.
fn check_workload(comparison: &Comparison<'_>, own: &Member<'_>, group: &Group<'_>, outcome: &mut Outcome) {
    let has_same_image = |other: &&Member<'_>| !std::ptr::eq(*other, own) && runs_same_image(own.record, other.record);
    let others = Vec::from_iter(group.members.iter().filter(has_same_image));
    let Some(first) = others.first().filter(|first| first.record.gaps.len() >= own.record.gaps.len()) else { return };

    let mut shared = 0;
    let mut forgotten = Vec::new();
    for (id, example) in first.values.iter().filter(|(_, value)| value.variable.is_some()) {
        if !others.iter().all(|other| is_set(other.values.get(id))) {
            continue;
        }
        shared += 1;
        if own.values.get(id).is_none_or(|own| own.is_default) {
            forgotten.extend(use_without_fallback(comparison, example).map(|used_at| (example, used_at)));
        }
    }
    // Beside just one other, a workload stands out only if it has been given nothing at all.
    if forgotten.len() > MOST_FORGOTTEN || (others.len() < FEWEST_OTHERS && forgotten.len() < shared) {
        return;
    }

    for (example, used_at) in forgotten {
        let is_reported =
            |finding: &Finding| finding.target == Some(own.record.target.name.clone()) && finding.path == example.path;
        if outcome.findings.iter().any(is_reported) {
            continue;
        }
        let message = "this workload alone doesn't get this, which the others with its image do".into();
        let span = comparison.store.in_repository(example.key);
        let finding = absent(comparison, own.record, example, used_at, message)
            .related(span, text!("`{}` gets it here", phrase(first.record.target.own_name())));
        outcome.report(own.record, finding);
    }
}

fn runs_same_image(own: &Record, other: &Record) -> bool {
    own.network.image.is_some() && own.network.image == other.network.image
}

fn is_set(value: Option<&Value<'_>>) -> bool {
    value.is_some_and(|value| {
        !value.is_default && !value.is_empty() && (value.variable.is_some() || !value.node.is_null())
    })
}

/// What the service can't start without has a `required` finding, or is unchecked for a reason.
fn is_judged_as_a_need(own: &Group<'_>, example: &Value<'_>) -> bool {
    let name = example.path.to_string();
    let mut records = own.members.iter().map(|member| member.record);
    records.any(|record| record.lacks(&name) || record.may_set_at_start(&name))
}

/// Where the code takes the value, if it has no fallback there but a local address.
fn use_without_fallback(comparison: &Comparison<'_>, value: &Value<'_>) -> Option<Span> {
    let is_local = |fallback: &Node| fallback.as_str().is_some_and(address::is_local);
    if let Some(variable) = value.variable {
        let name = &variable.name.name;
        if frameworks::reads_variable(name) {
            return None;
        }
        let reads = Vec::from_iter(comparison.service.reads.all.iter().filter(|read| read.name.name == *name));
        if !reads.is_empty() {
            // Code that asks whether it is set has a way to do without it.
            let is_optional =
                reads.iter().any(|read| read.need == Need::None && !read.fallback.as_ref().is_some_and(is_local));
            return (!is_optional).then_some(reads[0].name.span);
        }
    }

    if frameworks::reads_key(&value.path) {
        return None;
    }
    let field = value.field?;
    if !field.handling.is_inferred {
        let has_fallback = field.has_default() && !field.default.as_ref().is_some_and(is_local);
        return (!has_fallback && field.rules.required.is_none() && !field.nullable && !field.undefinable)
            .then_some(field.span);
    }
    if value.variable.is_some() {
        return None;
    }
    let mentions = comparison.mentions_in(comparison.home()?);
    let (file, range) = mentions.bare_use_of_key(&value.path, |_| true)?;
    file.span(comparison.store, range)
}

fn absent(comparison: &Comparison<'_>, record: &Record, example: &Value<'_>, used_at: Span, message: Text) -> Finding {
    let help = match &record.target.plan.found {
        Some(found) if example.variable.is_some() || found.platform.is_none() => {
            text!("set `{}` in `{}`", &example.path, phrase(comparison.store.name_of(&found.file)))
        }
        _ => text!("set `{}` for `{}` too", &example.path, phrase(record.target.own_name())),
    };
    Finding::new(Code::MissingInEnvironment, used_at, message)
        .path(example.path.clone())
        .origin(Origin::of(OriginKind::Schema))
        .label("read here")
        .help(help.then(", or give the code a fallback that holds there"))
}
