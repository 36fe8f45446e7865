//! Checks the rules that span several fields of an object: `and`, `or`, `xor` and `checks`.
//!
//! `validate` checks the first three as it leaves each object. The `checks` run last, in a pass of their own.

use super::evaluate::{Question, Scope};
use super::missing::ways_to_set;
use super::setting::{Member, Setting, State};
use super::site::{Hop, Outcome, Site};
use crate::diagnostic::{Code, Finding, Label, Phrase, Text, phrase, suggest, text};
use crate::schema::{Check, Field, Object, Relation, RelationKind};
use crate::source::Span;

/// Reports each `and`, `or` and `xor` of `object` that `setting` breaks.
pub fn check_relations(site: &Site<'_>, object: &Object, setting: &Setting, out: &mut Outcome) {
    for relation in &object.relations {
        let members: Vec<&Member> =
            relation.members.iter().filter_map(|&position| setting.members().get(position)).collect();
        let Some(finding) = broken_relation(site, relation, &members, &site.schema[setting.shaped_by()]) else {
            continue;
        };

        // The user's own message may be on one of the members, or else on the object.
        let mut fields = members.iter().map(|member| member.setting.field).chain(setting.fields());
        let message = fields.find_map(|id| site.schema[id].message_for(finding.code));
        out.report_as(message, finding);
    }
}

fn broken_relation(site: &Site<'_>, relation: &Relation, members: &[&Member], object: &Field) -> Option<Finding> {
    let (set, unset): (Vec<&Member>, Vec<&Member>) =
        members.iter().partition(|member| member.setting.is_set && !member.setting.is_null());

    let (code, message) = match (relation.kind, set.len()) {
        (RelationKind::And, 1..) if !unset.is_empty() => {
            (Code::AllOrNone, text!("{} go together, but nothing sets {}", names(members, "and"), names(&unset, "or")))
        }
        (RelationKind::Or, 0) => {
            (Code::AtLeastOne, text!("at least one of {} must be set, and none is", names(members, "and")))
        }
        (RelationKind::Xor, 0) => {
            (Code::ExactlyOne, text!("exactly one of {} must be set, and none is", names(members, "and")))
        }
        (RelationKind::Xor, 2..) => {
            (Code::ExactlyOne, text!("exactly one of {} must be set, but {} are", names(members, "and"), set.len()))
        }
        _ => return None,
    };

    let needs_more = set.is_empty() || relation.kind == RelationKind::And;
    let help = match unset.first() {
        Some(first) if needs_more => {
            text!("for `{}`, {}", &first.key, ways_to_set(site, &site.path().with_key(&first.key.name)))
        }
        _ => "keep one, and remove the rest".into(),
    };

    let labelled = set.iter().map(|member| (&member.setting, text!("`{}` is set here", &member.key)));
    Some(about_group(site, code, object, labelled, message, relation.span).help(help))
}

fn names(members: &[&Member], conjunction: &str) -> Phrase {
    suggest::quoted_list(members.iter().map(|member| &member.key.name), conjunction)
}

/// Runs the `checks` of every object in `scope`. The values are final by now, so a check on a failed one is skipped.
pub fn run_checks(site: &Site<'_>, scope: Scope<'_>, out: &mut Outcome) {
    let setting = scope.value;
    for (position, (segment, _)) in setting.children().enumerate() {
        if let Some(child) = scope.child(position) {
            run_checks(&site.at(Hop::of(&segment)), child, out);
        }
    }

    let is_checked = matches!(setting.state, State::Object(_)) && (setting.is_present() || site.depth() == 0);
    if !is_checked {
        return;
    }
    for field in setting.fields().map(|id| &site.schema[id]) {
        for check in &field.checks {
            run_check(site, field, check, scope, out);
        }
    }
}

fn run_check(site: &Site<'_>, field: &Field, check: &Check, scope: Scope<'_>, out: &mut Outcome) {
    let question = Question { expr: &check.expr, code: Code::Check, field, value: scope.value, scope: Some(scope) };
    let Some(false) = question.test(site, out) else { return };

    let message = match check.message.as_ref().or(field.message_for(Code::Check)) {
        Some(message) => phrase(message).into(),
        None => text!("the check {} doesn't hold", Text::written(check.expr.span)),
    };
    let labelled = question.values_read().into_iter().map(|(name, setting)| (setting, phrase(name).into()));
    out.findings.push(about_group(site, Code::Check, field, labelled, message, check.expr.span));
}

/// A finding that points at the first of the values that a source gave, and labels the rest.
///
/// If none was given, it points at the rule.
fn about_group<'s>(
    site: &Site<'_>,
    code: Code,
    object: &Field,
    values: impl Iterator<Item = (&'s Setting, Text)>,
    message: impl Into<Text>,
    rule: Span,
) -> Finding {
    let mut given: Vec<_> = values.filter_map(|(setting, words)| Some((setting.given?, words))).collect();
    given.sort_by_key(|(given, _)| given.layer == site.defaults_layer());
    let mut labels = given.iter().map(|(given, words)| Label::new(given.value, words.clone()));
    let finding = site.about(code, object, given.first().map(|(given, _)| *given), message);
    match labels.next() {
        Some(at) => Finding { at, related: labels.collect(), ..finding }.rule(rule, "asked for here"),
        None => Finding { at: Label::new(rule, "asked for here"), ..finding },
    }
}
