//! `required`: a change brings a need that an open target is not seen to meet.
//!
//! An ordinary check leaves such a need unchecked, since a source that it can't see may well have the value. But what
//! nothing needed yesterday is not likely to be there today.

use super::{Change, Remark};
use crate::across::Unmet;
use crate::diagnostic::{Code, Finding, Severity, phrase, text};
use crate::project::TargetKind;
use crate::run::Trace;

pub fn check(change: &Change<'_>) -> Vec<Remark> {
    let Some(before) = change.before else { return Vec::new() };
    let trace = change.after.trace;
    let plan = &trace.target.plan;
    // Another command of the image may not need it, and a new source may be where it is set.
    if !plan.kind.is_deployed()
        || (plan.kind == TargetKind::Secondary && trace.gaps.is_empty())
        || trace.gaps.len() > before.trace.gaps.len()
    {
        return Vec::new();
    }

    let is_set_at_start = |need: &Unmet| {
        let mut assigned = plan.found.iter().flat_map(|found| &found.set_at_start);
        assigned.any(|name| need.variables.iter().any(|wanted| wanted == name))
    };
    let needs = trace.unmet.iter().filter(|need| matches!(need.finding.code, Code::Required | Code::UndefinedVariable));
    let new = needs.filter(|need| !before.meets(need) && !was_needed(before.trace, need) && !is_set_at_start(need));
    new.map(|need| remark(change, need)).collect()
}

/// A need that moves, as from a read to a field of a class, is the same need.
fn was_needed(before: &Trace, need: &Unmet) -> bool {
    before.unmet.iter().any(|old| match need.variables.first() {
        Some(_) => need.variables.iter().any(|name| old.variables.contains(name)),
        None => old.finding.path == need.finding.path,
    })
}

fn remark(change: &Change<'_>, need: &Unmet) -> Remark {
    let can_be_provided = !need.variables.is_empty();
    // A placeholder's finding has the path of the key that it stands under, which is not what is needed.
    let message = match need.variables.first() {
        Some(name) if need.finding.code == Code::UndefinedVariable => {
            text!("this change needs `{}`, and nothing in the repository sets it", phrase(name))
        }
        _ => "this change needs it, and nothing in the repository sets it".into(),
    };
    let finding = Finding {
        code: Code::Required,
        severity: Severity::Warning,
        message,
        help: can_be_provided.then(|| ". If it is set elsewhere, list it under the target's `provided`".into()),
        ..need.finding.clone()
    };
    let names = need.variables.iter().map(ToString::to_string).chain([finding.path.to_string()]).collect();
    Remark { finding, names, belongs_in: change.own_file() }
}
