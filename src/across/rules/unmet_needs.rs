//! Judges what a service needs and a discovered target is not seen to give.
//!
//! In a closed target that is proof of a mistake. In an open one it is unchecked, unless something speaks for a
//! mistake: a similar name is set, a like environment sets the value in the repository, or the rest of its family is
//! there.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use crate::across::comparison::{Comparison, Outcome, Rule};
use crate::across::record::{Record, Unmet};
use crate::across::similar::{Distance, Similar};
use crate::across::{frameworks, usage};
use crate::diagnostic::suggest;
use crate::diagnostic::{Code, Finding, Label, Origin, OriginKind, Severity, Text, credentials, phrase, text};
use crate::input::Variable;
use crate::loader::{Service, file_names};
use crate::pipeline::Unchecked;
use crate::platform::bundle;
use crate::project::TargetKind;
use crate::source::Span;

pub static RULE: Rule =
    Rule { applies: |project, _| project.targets.iter().any(|target| target.plan.kind != TargetKind::Written), check };

/// Fewer variables with the same first and last word may have them by chance.
const SMALLEST_FAMILY: usize = 3;

/// An unmet need that is worth a finding.
struct Charge<'a> {
    record: &'a Record,
    unmet: &'a Unmet,
    severity: Severity,
    /// A variable that nothing reads, and whose name is nearly the wanted one.
    misspelt: Option<&'a Variable>,
    /// Where a like environment sets it.
    elsewhere: Option<(&'a Record, Span)>,
}

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    let mut charges = Vec::new();
    // An example or a developer's own file answers only for its values.
    for record in comparison.records.iter().filter(|record| record.is_selected && record.kind().is_deployed()) {
        let unread = LazyCell::new(|| Similar::new(record.unread.iter().map(|name| name.as_str()).collect()));
        for unmet in &record.unmet {
            match judge(comparison, record, unmet, &unread) {
                Ok(charge) => charges.push(charge),
                Err(reason) => outcome.unchecked.push((record.target.name.clone(), unchecked(unmet, reason))),
            }
        }
    }

    // The same need in several targets is one mistake. With the same words, the report shows it once.
    charges.sort_by_key(identity);
    for alike in charges.chunk_by(|a, b| identity(a) == identity(b)) {
        let shared = finding(comparison, alike);
        for charge in alike {
            outcome.replaced.extend(charge.misspelt.map(|variable| (Code::UnknownEnv, variable.name.span)));
            outcome.findings.push(Finding { target: Some(charge.record.target.name.clone()), ..shared.clone() });
        }
    }
}

fn identity(charge: &Charge<'_>) -> (String, Code, Severity, Option<Span>) {
    let finding = &charge.unmet.finding;
    (finding.path.to_string(), finding.code, charge.severity, charge.misspelt.map(|variable| variable.name.span))
}

/// The error says why the need is left unchecked.
fn judge<'a>(
    comparison: &Comparison<'a>,
    record: &'a Record,
    unmet: &'a Unmet,
    unread: &Similar<'_>,
) -> Result<Charge<'a>, &'static str> {
    if unmet.variables.iter().any(|wanted| record.may_set_at_start(wanted)) {
        return Err("a command that deploys or starts the service may set it");
    }

    let misspelt = unmet.variables.iter().find_map(|wanted| misspelling_of(comparison, record, wanted, unread));
    let loads_settings = record.kind() != TargetKind::Secondary || gets_settings(comparison.service, record);
    let elsewhere = if loads_settings { set_elsewhere(comparison, record, unmet) } else { None };
    let has_a_hint = misspelt.is_some() || elsewhere.is_some();
    let is_needed_at_start = unmet.finding.severity == Severity::Error;
    let severity = match record.kind() {
        TargetKind::Deployment if record.is_closed() => unmet.finding.severity,
        TargetKind::Files if elsewhere.is_some_and(|(other, _)| shows_that_files_are_all(other, unmet, misspelt)) => {
            unmet.finding.severity
        }
        TargetKind::Secondary if record.is_closed() && loads_settings && is_needed_at_start => Severity::Warning,
        TargetKind::Deployment if is_mentioned_nowhere(record, unmet) => Severity::Warning,
        _ if has_a_hint => Severity::Warning,
        TargetKind::Deployment if is_left_out_of_its_family(record, unmet) => Severity::Warning,
        TargetKind::Secondary if record.is_closed() => {
            return Err("this workload may run something that doesn't need it");
        }
        _ => return Err("a source that is not in the repository may set it"),
    };
    Ok(Charge { record, unmet, severity, misspelt, elsewhere })
}

/// `MAIL_REPORT_TEMPLATE` is hardly kept in an unseen source, if the repository has several other `MAIL_…_TEMPLATE`s.
fn is_left_out_of_its_family(record: &Record, unmet: &Unmet) -> bool {
    fn ends_of(name: &str) -> Option<(&str, &str)> {
        let (first, rest) = name.split_once('_')?;
        Some((first, rest.rsplit_once('_')?.1))
    }
    let Some(ends) = unmet.variables.first().and_then(|wanted| ends_of(wanted)) else { return false };
    let is_kin = |variable: &&Variable| ends_of(&variable.name.name) == Some(ends);
    let family = Vec::from_iter(record.variables.winners().filter(is_kin));
    let is_in_the_repository = |variable: &&Variable| variable.value.as_str().is_some();
    !is_secret(unmet) && family.len() >= SMALLEST_FAMILY && family.iter().all(is_in_the_repository)
}

fn is_mentioned_nowhere(record: &Record, unmet: &Unmet) -> bool {
    let mentioned = record.target.plan.found.as_ref().and_then(|found| found.mentioned.as_ref());
    let Some(mentioned) = mentioned else { return false };
    !record.target.plan.is_open
        && !unmet.variables.is_empty()
        && !unmet.variables.iter().any(|name| mentioned.has(name))
}

/// A name that is more than a slip away may well be another program's, so it counts only if nothing mentions it.
fn misspelling_of<'r>(
    comparison: &Comparison<'_>,
    record: &'r Record,
    wanted: &str,
    unread: &Similar<'_>,
) -> Option<&'r Variable> {
    let (name, distance) = unread.to(wanted)?;
    let is_others = || frameworks::reads_variable(name) || usage::may_be_used_by_service(comparison, record, name);
    if !(distance == Distance::Slip && suggest::is_near_miss(name, wanted)) && is_others() {
        return None;
    }
    record.variables.get(name)
}

/// Where another environment meets the need in the repository.
///
/// Only one that is deployed in the same way counts. Compose on a laptop sets much that production keeps in a Secret.
fn set_elsewhere<'a>(comparison: &Comparison<'a>, record: &Record, unmet: &Unmet) -> Option<(&'a Record, Span)> {
    if is_a_feature(comparison.service, record) {
        return None;
    }
    let is_like = |other: &&Record| {
        other.target.group() != record.target.group()
            && !is_a_feature(comparison.service, other)
            && other.kind() == record.kind()
            && other.target.plan.platform == record.target.plan.platform
            && !(is_secret(unmet) && keeps_no_secrets(other))
    };
    // An example stands in for an untracked file, such as this target may have too.
    let is_in_example = |span: Span| {
        let document = comparison.store.document(span.file);
        document.source.path().is_some_and(file_names::is_example)
    };
    let mut places =
        comparison.records.iter().filter(is_like).filter_map(|other| Some((other, where_set(other, unmet)?)));
    places.find(|(_, span)| record.is_closed() || !is_in_example(*span))
}

/// Whether a target is only a profile's file, such as `application-tls.yml`, which nothing runs on by itself.
fn is_a_feature(service: &Service, record: &Record) -> bool {
    service.loader.usage.combines_profiles
        && record.kind() == TargetKind::Files
        && !file_names::words(record.target.group()).any(file_names::is_environment)
}

fn where_set(record: &Record, unmet: &Unmet) -> Option<Span> {
    if record.unmet.iter().any(|own| own.finding.path == unmet.finding.path) {
        return None;
    }
    let variable = unmet.variables.iter().find_map(|name| record.variables.get(name));
    let in_file = || record.setting(&unmet.finding.path).filter(|setting| setting.is_set)?.given.map(|given| given.key);
    match variable {
        Some(variable) => Some(variable.name.span),
        None if unmet.finding.code == Code::Required => in_file(),
        None => None,
    }
}

fn is_secret(unmet: &Unmet) -> bool {
    let last_key = unmet.finding.path.keys().next_back();
    unmet.variables.iter().map(|name| name.as_str()).chain(last_key).any(credentials::is_credential_name)
}

/// Dummy secrets are committed for such an environment, though never for production.
fn keeps_no_secrets(record: &Record) -> bool {
    file_names::words(record.target.group()).any(|word| ["ci", "dev", "development", "local", "test"].contains(&word))
}

/// If one environment's committed files meet every need, then this repository commits all that its service gets.
fn shows_that_files_are_all(other: &Record, unmet: &Unmet, misspelt: Option<&Variable>) -> bool {
    other.unmet.is_empty() && (misspelt.is_some() || !is_secret(unmet))
}

/// A workload that gets hardly any of the service's settings most likely doesn't load them.
fn gets_settings(service: &Service, record: &Record) -> bool {
    let is_read =
        |name: &str| service.reads_variable(name) || service.reads.all.iter().any(|read| read.name.name == name);
    let given = record.variables.winners().count();
    let read = record.variables.winners().filter(|variable| is_read(&variable.name.name)).count();
    read > 1 || (read == 1 && given <= 2)
}

fn unchecked(unmet: &Unmet, reason: &'static str) -> Unchecked {
    let finding = &unmet.finding;
    Unchecked { path: finding.path.clone(), span: finding.at.span, origin: Origin::of(OriginKind::Schema), reason }
}

fn finding(comparison: &Comparison<'_>, alike: &[Charge<'_>]) -> Finding {
    let Charge { unmet, severity, misspelt, elsewhere, .. } = &alike[0];
    let mut finding = unmet.finding.clone().severity(*severity);
    if let Some((variable, wanted)) = misspelt.zip(unmet.variables.first()) {
        return at_misspelt_name(finding, variable, wanted);
    }
    if let Some((other, span)) = elsewhere {
        let span = comparison.store.in_repository(*span);
        finding = finding.related(span, text!("`{}` sets it here", phrase(other.target.own_name())));
    }
    let help = help(comparison, alike);
    finding.maybe_help(help)
}

/// The misspelt name is the line to edit.
fn at_misspelt_name(mut finding: Finding, variable: &Variable, wanted: &str) -> Finding {
    let need = std::mem::replace(&mut finding.at, Label::new(variable.name.span, "nothing reads this name"));
    if finding.rule.is_none() {
        finding.rule = Some(Label::new(need.span, "needed here"));
    }
    finding.message = text!("nothing sets `{}`, but `{}` is set", phrase(wanted), &variable.name);
    finding.origin(variable.origin.clone()).help(suggest::did_you_mean(wanted))
}

/// Names the files that should get the value, since no line is there to point at.
fn help(comparison: &Comparison<'_>, alike: &[Charge<'_>]) -> Option<Text> {
    let unmet = alike[0].unmet;
    let found = alike.iter().filter_map(|charge| charge.record.target.plan.found.as_ref());
    let files = BTreeSet::from_iter(found.map(|found| comparison.store.name_of(&found.file)));
    if files.is_empty() || !matches!(unmet.finding.code, Code::Required | Code::UndefinedVariable) {
        return None;
    }

    let name = unmet.variables.first().map_or(phrase(&unmet.finding.path), phrase);
    if unmet.variables.first().is_some_and(|name| bundle::prefix_of(name).is_some()) {
        return Some(text!("give `{}` to the build, since the bundler writes it into the code", name));
    }
    let help = text!("set `{}` in {}", name, suggest::quoted_list(&files, "and"));
    match alike.iter().find_map(|charge| charge.record.gaps.first()) {
        Some(gap) if !unmet.variables.is_empty() => {
            Some(help.then(text!(". If it comes from {}, list it under the target's `provided`", gap.clone())))
        }
        _ => Some(help),
    }
}
