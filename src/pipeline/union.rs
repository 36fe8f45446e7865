//! Picks a union's branch: the first that passes as it is, else the first that passes, else the one that was meant.

use ecow::EcoString;

use super::resolve::Candidate;
use super::{Pipeline, Setting, State};
use crate::diagnostic::{Code, Finding, suggest, text};
use crate::parse::json_in;
use crate::schema::step::Test;
use crate::schema::{Field, FieldId};
use crate::tree::{Node, Segment};

/// Unions within unions multiply the work, so it is bounded by the size of the value.
const TRIAL_STEPS_PER_VALUE: usize = 500;

struct Attempt {
    branch: FieldId,
    setting: Setting,
    /// From resolving and coercing. Validation is repeated on the chosen branch, when it can see the other fields.
    findings: Vec<Finding>,
    converted: bool,
    /// Of its errors: the type is wrong, it is not an allowed value, and how many there are.
    misfit: (bool, bool, usize),
}

impl Pipeline<'_> {
    pub(super) fn union(&mut self, id: FieldId, branches: &[FieldId], candidates: &[Candidate<'_>]) -> Setting {
        let (field, winner) = (&self.schema[id], candidates[0]);
        let failed = || Setting {
            given: Some(winner.given()),
            is_set: true,
            ..Setting::new(id, State::Failed(winner.node.clone()))
        };
        let branches = match self.discriminate(branches, candidates) {
            Ok(branches) => branches,
            // The validator has better words for it, given the value with its layers merged.
            Err(_) if self.schema.standard.is_some() => {
                return Setting { field: id, ..self.settle(self.schema.free(), candidates) };
            }
            Err(finding) => {
                self.report(field, *finding);
                return failed();
            }
        };
        if self.trials == 0 {
            self.trial_steps_left =
                TRIAL_STEPS_PER_VALUE * (20 + candidates.iter().map(|candidate| size(candidate.node)).sum::<usize>());
        }
        let mut attempts: Vec<Attempt> = Vec::new();
        for &branch in &branches {
            if self.trial_steps_left == 0 {
                let finding = self.about(
                    Code::Limit,
                    field,
                    Some(winner.given()),
                    "unions within unions give too many ways to read this value",
                );
                self.findings.push(finding.help("give the branches a key that tells them apart").blocking());
                return failed();
            }
            attempts.push(self.attempt(branch, candidates, branches.len() > 1));
            if attempts.last().is_some_and(|attempt| attempt.misfit.2 == 0 && !attempt.converted) {
                break;
            }
        }
        let rank = |attempt: &Attempt| {
            (attempt.misfit.2 > 0, attempt.misfit.0, attempt.misfit.1, attempt.converted, attempt.misfit.2)
        };
        match attempts.into_iter().min_by_key(rank) {
            Some(Attempt { branch, mut setting, findings, converted, misfit: (false, ..) }) => {
                self.findings.extend(findings);
                self.conversions += usize::from(converted);
                setting.branches.push(branch);
                Setting { field: id, ..setting }
            }
            _ => {
                let expected = indexmap::IndexSet::<&str>::from_iter(
                    self.schema.alternatives(id).iter().map(|&id| self.schema[id].kind.described()),
                );
                let message =
                    text!("expected {}, found ", suggest::list(&Vec::from_iter(expected), "or")).then(winner.node);
                let code = if winner.node.is_null() { Code::NullValue } else { Code::Type };
                self.report(
                    field,
                    self.about(code, field, Some(winner.given()), message).rule(field.type_span, "declared here"),
                );
                failed()
            }
        }
    }

    fn attempt(&mut self, branch: FieldId, candidates: &[Candidate<'_>], has_rivals: bool) -> Attempt {
        let (outer, conversions, veiled) =
            (std::mem::take(&mut self.findings), self.conversions, self.notes.secrets.veiled.len());
        self.trials += usize::from(has_rivals);
        let setting = self.resolve(branch, candidates);
        let (converted, resolved) = (self.conversions > conversions, self.findings.len());
        if has_rivals {
            self.validate(&mut setting.clone(), None);
        }
        self.trials -= usize::from(has_rivals);
        self.conversions = conversions;
        // A key that this branch lacks may be another's; the chosen branch's are veiled again when masking.
        self.notes.secrets.veiled.truncate(veiled);
        let mut findings = std::mem::replace(&mut self.findings, outer);
        let errors = || findings.iter().filter(|finding| finding.is_error());
        let has_own =
            |codes: &[Code]| errors().any(|finding| finding.path == self.path && codes.contains(&finding.code));
        let misfit = (has_own(&[Code::Type, Code::NullValue]), has_own(&[Code::OneOf]), errors().count());
        // A validator that broke down must be heard, whichever branch is chosen.
        self.findings.extend(findings.iter().filter(|finding| finding.blocks).take(1).cloned());
        findings.truncate(resolved);
        Attempt { branch, setting, findings, converted, misfit }
    }

    /// Leaves out the objects that a key such as `kind` rules out.
    fn discriminate(
        &self,
        branches: &[FieldId],
        candidates: &[Candidate<'_>],
    ) -> crate::diagnostic::Checked<Vec<FieldId>> {
        let allowed = |branch: FieldId, name: &EcoString| {
            self.schema[branch].as_object()?.fields.get(name).and_then(|&id| allowed_values(&self.schema[id]))
        };
        let names = branches
            .iter()
            .filter_map(|&branch| self.schema[branch].as_object())
            .flat_map(|object| object.fields.keys());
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
                written.filter(|(node, ..)| node.as_str().is_some() && node.form != crate::tree::Form::Tagged)
            else {
                continue;
            };
            // Text may yet be coerced to a number or a bool, so only strings can rule it out.
            let admits =
                |values: &[Node]| values.iter().any(|value| value.as_str().is_none() || value.value == node.value);
            let kept: Vec<FieldId> =
                branches.iter().copied().filter(|&branch| allowed(branch, name).is_none_or(admits)).collect();
            if kept.iter().any(|&branch| matches!(self.schema[branch].kind.name(), "object" | "map" | "any" | "union"))
            {
                return Ok(kept);
            }
            let given = Candidate { node: &node, key, layer }.given();
            let finding = self.about(
                Code::OneOf,
                &self.schema[branches[0]],
                Some(given),
                super::validate::not_one_of(&node, &sets.concat()),
            );
            return finding
                .path(self.path.with(Segment::Key(name.clone())))
                .maybe_help(super::validate::nearest_value(&node, &sets.concat()))
                .fail();
        }
        Ok(branches.to_vec())
    }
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
