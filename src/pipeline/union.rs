//! Picks a union's branch: the first that passes as it is, else the first that passes, else the one that was meant.
//!
//! A key such as `kind` may rule branches out at once. Each of the rest is resolved and validated on trial, and only
//! the best one's findings are kept.

use std::cell::Cell;

use ecow::EcoString;
use indexmap::IndexSet;

use super::merge::Candidate;
use super::setting::{Setting, State};
use super::site::{Outcome, Site};
use super::validate::validate;
use super::wording::{nearest_value, not_one_of};
use crate::diagnostic::{Checked, Code, Finding, suggest, text};
use crate::parse::json_in;
use crate::schema::step::Test;
use crate::schema::{Field, FieldId};
use crate::tree::{Entry, Form, Node, Segment};

/// Unions within unions multiply the work, so it is bounded by the size of the value.
const TRIAL_STEPS_PER_VALUE: usize = 500;

/// `resolve::resolve`, which is passed in so that the two modules don't import each other.
pub type Resolve = fn(&Site<'_>, FieldId, &[Candidate<'_>], &mut Outcome) -> Setting;

/// One branch, as it was tried.
struct Attempt {
    branch: FieldId,
    setting: Setting,
    /// What resolving and coercing found. The chosen branch is validated again, when it can see the other fields.
    outcome: Outcome,
    misfit: Misfit,
}

/// How badly a branch fits. The fields compare in this order, and the least misfit is the best branch.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Misfit {
    fails: bool,
    has_wrong_type: bool,
    is_not_allowed: bool,
    is_converted: bool,
    errors: usize,
}

/// The setting of the union `id`, from the branch that fits its `candidates` best.
pub fn choose(
    site: &Site<'_>,
    id: FieldId,
    branches: &[FieldId],
    candidates: &[Candidate<'_>],
    resolve: Resolve,
    out: &mut Outcome,
) -> Setting {
    let field = &site.schema[id];
    let winner = candidates[0];

    let branches = match discriminate(site, branches, candidates) {
        Ok(branches) => branches,
        // The validator has better words for it, given the value with its layers merged.
        Err(_) if site.schema.standard.is_some() => {
            return Setting { field: id, ..resolve(site, site.schema.free(), candidates, out) };
        }
        Err(finding) => {
            out.report(field, *finding);
            return failed(id, winner);
        }
    };

    let Some(attempts) = try_branches(site, field, &branches, candidates, resolve, out) else {
        let message = "unions within unions give too many ways to read this value";
        let finding = site.about(Code::Limit, field, Some(winner.given()), message);
        out.findings.push(finding.help("give the branches a key that tells them apart").blocking());
        return failed(id, winner);
    };

    match attempts.into_iter().min_by_key(|attempt| attempt.misfit) {
        Some(Attempt { branch, mut setting, outcome, misfit }) if !misfit.has_wrong_type => {
            out.absorb(outcome);
            setting.history.get_or_insert_default().branches.push(branch);
            Setting { field: id, ..setting }
        }
        _ => {
            out.report(field, fits_no_branch(site, id, winner));
            failed(id, winner)
        }
    }
}

fn failed(id: FieldId, winner: Candidate<'_>) -> Setting {
    Setting { given: Some(winner.given()), is_set: true, ..Setting::new(id, State::Failed(winner.node.clone())) }
}

fn fits_no_branch(site: &Site<'_>, id: FieldId, winner: Candidate<'_>) -> Finding {
    let field = &site.schema[id];
    let kinds: IndexSet<&str> =
        site.schema.alternatives(id).into_iter().map(|id| site.schema[id].kind.described()).collect();
    let message = text!("expected {}, found {}", suggest::list(&Vec::from_iter(kinds), "or"), winner.node);

    let code = if winner.node.is_null() { Code::NullValue } else { Code::Type };
    site.about(code, field, Some(winner.given()), message).rule(field.type_span, "declared here")
}

/// Tries the branches in order, until one fits perfectly. There is no answer if the budget of steps runs out.
fn try_branches(
    site: &Site<'_>,
    union: &Field,
    branches: &[FieldId],
    candidates: &[Candidate<'_>],
    resolve: Resolve,
    out: &mut Outcome,
) -> Option<Vec<Attempt>> {
    // A union inside another's trial draws on that one's budget.
    let steps = match site.trial_steps {
        Some(steps) => steps,
        None => &Cell::new(trial_budget(candidates)),
    };
    let has_rivals = branches.len() > 1;
    let site = &if has_rivals { site.on_trial(steps) } else { *site };

    let mut attempts = Vec::new();
    for &branch in branches {
        if steps.get() == 0 {
            return None;
        }
        let mut outcome = Outcome::default();
        let setting = resolve(site, branch, candidates, &mut outcome);

        // A lone branch is chosen whatever its rules say, so they need no trial.
        let mut trial = Outcome::default();
        if has_rivals {
            validate(site, &mut setting.clone(), None, &mut trial);
        }
        let misfit = Misfit::of(site, &outcome, &trial);
        keep_from_any_branch(&mut outcome, &mut trial, out);

        attempts.push(Attempt { branch, setting, outcome, misfit });
        if misfit == Misfit::default() || (union.handling.takes_first_fit && !misfit.fails) {
            break;
        }
    }
    Some(attempts)
}

fn trial_budget(candidates: &[Candidate<'_>]) -> usize {
    let total_size: usize = candidates.iter().map(|candidate| size(candidate.node)).sum();
    TRIAL_STEPS_PER_VALUE * (20 + total_size)
}

impl Misfit {
    /// Judges a branch by what resolving it found, and by a trial of its rules.
    fn of(site: &Site<'_>, resolved: &Outcome, trial: &Outcome) -> Self {
        let mut misfit = Self { is_converted: resolved.conversions > 0, ..Self::default() };
        for error in errors(resolved, trial) {
            misfit.fails = true;
            misfit.errors += 1;
            // An error further in doesn't say that the value as a whole is of the wrong kind.
            match error.code {
                Code::Type | Code::NullValue if error.path == site.path() => misfit.has_wrong_type = true,
                Code::OneOf if error.path == site.path() => misfit.is_not_allowed = true,
                _ => {}
            }
        }
        misfit
    }
}

fn errors<'o>(resolved: &'o Outcome, trial: &'o Outcome) -> impl Iterator<Item = &'o Finding> {
    resolved.findings.iter().chain(&trial.findings).filter(|finding| finding.is_error())
}

/// Passes on to `out` what counts whichever branch is chosen: a validator that broke down, and which values are secret.
fn keep_from_any_branch(resolved: &mut Outcome, trial: &mut Outcome, out: &mut Outcome) {
    if let Some(blocking) = errors(resolved, trial).find(|finding| finding.blocks) {
        out.findings.push(blocking.clone());
    }
    // A key that this branch lacks may be another's; the chosen branch's are veiled again when masking.
    for secrets in [&mut resolved.secrets, &mut trial.secrets] {
        secrets.veiled.clear();
        out.secrets.absorb(std::mem::take(secrets));
    }
}

/// Leaves out the objects that a key such as `kind` rules out. It fails if that leaves no branch for an object.
fn discriminate(site: &Site<'_>, branches: &[FieldId], candidates: &[Candidate<'_>]) -> Checked<Vec<FieldId>> {
    let objects = branches.iter().filter_map(|&branch| site.schema[branch].as_object());
    for name in objects.flat_map(|object| object.fields.keys()) {
        let allowed: Vec<&[Node]> = branches.iter().filter_map(|&branch| allowed_at(site, branch, name)).collect();
        if allowed.windows(2).all(|pair| have_same_values(pair[0], pair[1])) {
            continue;
        }
        let Some((entry, layer)) = strongest_entry(candidates, name) else { continue };
        let tag = &entry.node;
        if tag.as_str().is_none() || tag.form == Form::Tagged {
            continue;
        }

        let mut kept = branches.to_vec();
        kept.retain(|&branch| allowed_at(site, branch, name).is_none_or(|values| may_be_one_of(tag, values)));
        if kept.iter().any(|&branch| matches!(site.schema[branch].kind.name(), "object" | "map" | "any" | "union")) {
            return Ok(kept);
        }

        let allowed = allowed.concat();
        let given = Candidate { node: tag, key: entry.key.span, layer }.given();
        return site
            .about(Code::OneOf, &site.schema[branches[0]], Some(given), not_one_of(tag, &allowed))
            .path(site.path().with(Segment::Key(name.clone())))
            .maybe_help(nearest_value(tag, &allowed))
            .fail();
    }
    Ok(branches.to_vec())
}

/// The entry `name` of the strongest candidate that has one, even as JSON in text, and that candidate's layer.
fn strongest_entry(candidates: &[Candidate<'_>], name: &EcoString) -> Option<(Entry, usize)> {
    candidates.iter().find_map(|candidate| {
        let parsed = json_in(candidate.node);
        let entry = parsed.as_ref().unwrap_or(candidate.node).entry(name)?;
        Some((entry.clone(), candidate.layer))
    })
}

fn have_same_values(left: &[Node], right: &[Node]) -> bool {
    left.iter().map(|node| &node.value).eq(right.iter().map(|node| &node.value))
}

/// Text may yet be coerced to a number or a bool, so only a list of strings can rule it out.
fn may_be_one_of(text: &Node, allowed: &[Node]) -> bool {
    allowed.iter().any(|value| value.as_str().is_none() || value.value == text.value)
}

/// The values that `branch` allows for its key `name`, if it lists them.
fn allowed_at<'s>(site: &Site<'s>, branch: FieldId, name: &EcoString) -> Option<&'s [Node]> {
    let schema = site.schema;
    let &id = schema[branch].as_object()?.fields.get(name)?;
    let rules = &schema[id].rules;
    if let Some(one_of) = &rules.one_of {
        return Some(&one_of.values);
    }
    match &rules.steps.first()?.test {
        Test::Const(node) => Some(std::slice::from_ref(node)),
        _ => None,
    }
}

/// How many values a node may hold. Text counts by its length, as it may be a list or JSON.
fn size(node: &Node) -> usize {
    1 + node.as_str().map_or(0, str::len) + node.children().map(size).sum::<usize>()
}
