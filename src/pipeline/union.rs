//! Picks a union's branch: the first that passes as it is, else the first that passes, else the one that was meant.

use std::cell::Cell;

use ecow::EcoString;
use indexmap::IndexSet;

use super::merge::Candidate;
use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use super::validate::validate;
use super::wording::{nearest_value, not_one_of};
use crate::diagnostic::{Checked, Code, suggest, text};
use crate::parse::json_in;
use crate::schema::step::Test;
use crate::schema::{Field, FieldId};
use crate::tree::{Form, Node, Segment};

/// Unions within unions multiply the work, so it is bounded by the size of the value.
const TRIAL_STEPS_PER_VALUE: usize = 500;

type Resolve = fn(&Site<'_>, FieldId, &[Candidate<'_>], &mut Outcome) -> Setting;

struct Attempt {
    branch: FieldId,
    setting: Setting,
    /// From resolving and coercing. Validation is repeated on the chosen branch, when it can see the other fields.
    outcome: Outcome,
    misfit: Misfit,
}

/// The least is the best branch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    fails: bool,
    has_wrong_type: bool,
    is_not_allowed: bool,
    is_converted: bool,
    errors: usize,
}

pub fn choose(
    site: &Site<'_>,
    id: FieldId,
    branches: &[FieldId],
    candidates: &[Candidate<'_>],
    resolve: Resolve,
    out: &mut Outcome,
) -> Setting {
    let (field, winner) = (&site.schema[id], candidates[0]);
    let failed = || Setting {
        given: Some(winner.given()),
        is_set: true,
        ..Setting::new(id, State::Failed(winner.node.clone()))
    };
    let branches = match discriminate(site, branches, candidates) {
        Ok(branches) => branches,
        // The validator has better words for it, given the value with its layers merged.
        Err(_) if site.schema.standard.is_some() => {
            return Setting { field: id, ..resolve(site, site.schema.free(), candidates, out) };
        }
        Err(finding) => {
            out.report(field, *finding);
            return failed();
        }
    };
    let weight = || 20 + candidates.iter().map(|candidate| size(candidate.node)).sum::<usize>();
    let own_steps = Cell::new(if site.trial_steps.is_some() { 0 } else { TRIAL_STEPS_PER_VALUE * weight() });
    let (steps, has_rivals) = (site.trial_steps.unwrap_or(&own_steps), branches.len() > 1);
    let site = &if has_rivals { site.on_trial(steps) } else { *site };
    let mut attempts: Vec<Attempt> = Vec::new();
    for &branch in &branches {
        if steps.get() == 0 {
            let message = "unions within unions give too many ways to read this value";
            let finding = site.about(Code::Limit, field, Some(winner.given()), message);
            out.findings.push(finding.help("give the branches a key that tells them apart").blocking());
            return failed();
        }
        let mut outcome = Outcome::default();
        let setting = resolve(site, branch, candidates, &mut outcome);
        let misfit = misfit(site, has_rivals.then_some(&setting), &mut outcome, out);
        attempts.push(Attempt { branch, setting, outcome, misfit });
        if misfit == Misfit::default() {
            break;
        }
    }
    match attempts.into_iter().min_by_key(|attempt| attempt.misfit).filter(|best| !best.misfit.has_wrong_type) {
        Some(Attempt { branch, mut setting, outcome, .. }) => {
            out.absorb(outcome);
            setting.history.get_or_insert_default().branches.push(branch);
            Setting { field: id, ..setting }
        }
        None => {
            let kinds = site.schema.alternatives(id).into_iter().map(|id| site.schema[id].kind.described());
            let expected = suggest::list(&Vec::from_iter(IndexSet::<&str>::from_iter(kinds)), "or");
            let code = if winner.node.is_null() { Code::NullValue } else { Code::Type };
            let finding =
                site.about(code, field, Some(winner.given()), text!("expected {}, found {}", expected, winner.node));
            out.report(field, finding.rule(field.type_span, "declared here"));
            failed()
        }
    }
}

/// How badly a branch fits, going by what resolving it found and by a trial of its rules.
fn misfit(site: &Site<'_>, on_trial: Option<&Setting>, resolved: &mut Outcome, out: &mut Outcome) -> Misfit {
    let mut trial = Outcome::default();
    on_trial.inspect(|&setting| validate(site, &mut setting.clone(), None, &mut trial));
    let errors = || resolved.findings.iter().chain(&trial.findings).filter(|finding| finding.is_error());
    let has_own = |codes: &[Code]| errors().any(|finding| codes.contains(&finding.code) && finding.path == site.path());
    // A validator that broke down must be heard, whichever branch is chosen.
    out.findings.extend(errors().find(|finding| finding.blocks).cloned());
    let misfit = Misfit {
        fails: errors().next().is_some(),
        has_wrong_type: has_own(&[Code::Type, Code::NullValue]),
        is_not_allowed: has_own(&[Code::OneOf]),
        is_converted: resolved.conversions > 0,
        errors: errors().count(),
    };
    // A key that this branch lacks may be another's; the chosen branch's are veiled again when masking.
    for secrets in [&mut resolved.secrets, &mut trial.secrets] {
        secrets.veiled.clear();
        out.secrets.absorb(std::mem::take(secrets));
    }
    misfit
}

/// Leaves out the objects that a key such as `kind` rules out.
fn discriminate(site: &Site<'_>, branches: &[FieldId], candidates: &[Candidate<'_>]) -> Checked<Vec<FieldId>> {
    let allowed = |branch: FieldId, name: &EcoString| {
        site.schema[branch].as_object()?.fields.get(name).and_then(|&id| allowed_values(&site.schema[id]))
    };
    let names =
        branches.iter().filter_map(|&branch| site.schema[branch].as_object()).flat_map(|object| object.fields.keys());
    for name in names {
        let sets: Vec<&[Node]> = branches.iter().filter_map(|&branch| allowed(branch, name)).collect();
        let differ = sets
            .windows(2)
            .any(|pair| !pair[0].iter().map(|node| &node.value).eq(pair[1].iter().map(|node| &node.value)));
        let written = candidates.iter().filter(|_| differ).find_map(|candidate| {
            let entry = json_in(candidate.node).as_ref().unwrap_or(candidate.node).entry(name)?.clone();
            Some((entry.node, entry.key.span, candidate.layer))
        });
        let Some((node, key, layer)) =
            written.filter(|(node, ..)| node.as_str().is_some() && node.form != Form::Tagged)
        else {
            continue;
        };
        // Text may yet be coerced to a number or a bool, so only strings can rule it out.
        let admits = |values: &[Node]| values.iter().any(|value| value.as_str().is_none() || value.value == node.value);
        let kept: Vec<FieldId> =
            branches.iter().copied().filter(|&branch| allowed(branch, name).is_none_or(admits)).collect();
        if kept.iter().any(|&branch| matches!(site.schema[branch].kind.name(), "object" | "map" | "any" | "union")) {
            return Ok(kept);
        }
        let given = Candidate { node: &node, key, layer }.given();
        let finding =
            site.about(Code::OneOf, &site.schema[branches[0]], Some(given), not_one_of(&node, &sets.concat()));
        return finding
            .path(site.path().with(Segment::Key(name.clone())))
            .maybe_help(nearest_value(&node, &sets.concat()))
            .fail();
    }
    Ok(branches.to_vec())
}

fn allowed_values(field: &Field) -> Option<&[Node]> {
    let constant = field
        .rules
        .steps
        .first()
        .and_then(|step| if let Test::Const(node) = &step.test { Some(std::slice::from_ref(node)) } else { None });
    field.rules.one_of.as_ref().map(|one_of| &one_of.values[..]).or(constant)
}

/// Text counts by its length, as it may be a list or JSON.
fn size(node: &Node) -> usize {
    1 + node.as_str().map_or(0, str::len) + node.children().map(size).sum::<usize>()
}
