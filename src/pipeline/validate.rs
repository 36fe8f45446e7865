//! Holds each coerced value against its field's rules: presence first, then `oneOf`, then the steps.
//!
//! This is the pipeline's second pass. It goes from the leaves up, and marks each setting that fails as unsound.

use super::evaluate::{Question, Scope};
use super::setting::{Setting, State};
use super::site::{Hop, Outcome, Site};
use super::wording::{nearest_value, not_one_of, notice};
use super::{missing, relations, steps};
use crate::diagnostic::Code;
use crate::schema::{Field, OneOf, Opacity, Rules, When};

/// Validates `setting` and all that is in it.
///
/// `scope` holds the values as coercion left them. It is missing when nothing reads them, and in a union's trial.
pub fn validate(site: &Site<'_>, setting: &mut Setting, scope: Option<Scope<'_>>, out: &mut Outcome) {
    let first_finding = out.findings.len();
    if matches!(setting.state, State::Array(_) | State::Object(_)) {
        validate_children(site, setting, scope, out);
    }
    // An object is not reported missing if the fields that it lacks have been.
    let lacks_children = out.findings[first_finding..].iter().any(|finding| finding.code == Code::Required);

    // A union's branches come before the union.
    for position in 0..setting.branches().len() {
        let branch = &site.schema[setting.branches()[position]];
        check_as(site, branch, lacks_children, setting, scope, out);
    }
    check_as(site, &site.schema[setting.field], lacks_children, setting, scope, out);
}

/// Holds `setting` against the rules of one of its fields.
fn check_as(
    site: &Site<'_>,
    field: &Field,
    lacks_children: bool,
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    // Most fields have no `when`, and are spared the allocation.
    let rules: &[&Rules] =
        if field.when.is_empty() { &[&field.rules] } else { &rules_in_force(site, field, setting, scope, out) };

    if !lacks_children && !setting.is_set {
        missing::check_required(site, field, rules, setting, out);
    }
    check_value(site, field, rules, setting, scope, out);

    // The value has passed, but the service gets what code that can't be read makes of it.
    if field.handling.opacity == Opacity::Result && setting.is_sound && setting.is_present() && !setting.is_null() {
        setting.state = State::Provided;
    }
}

/// The field's own rules, and then those that each `when` adds.
fn rules_in_force<'f>(
    site: &Site<'_>,
    field: &'f Field,
    setting: &Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) -> Vec<&'f Rules> {
    let mut rules = Vec::with_capacity(1 + field.when.len());
    rules.push(&field.rules);
    for when in &field.when {
        match holds(site, field, when, setting, scope, out) {
            Some(true) => rules.push(&when.then),
            Some(false) => rules.push(&when.otherwise),
            None => {}
        }
    }
    rules
}

fn validate_children(site: &Site<'_>, setting: &mut Setting, scope: Option<Scope<'_>>, out: &mut Outcome) {
    let first_finding = out.findings.len();
    let object = site.schema[setting.shaped_by()].as_object();
    match &mut setting.state {
        State::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                let item_scope = scope.and_then(|scope| scope.child(index));
                validate(&site.at(Hop::Index(index)), item, item_scope, out);
            }
        }
        State::Object(members) => {
            for (position, member) in members.iter_mut().enumerate() {
                let name = object.map_or(&member.key.name, |object| site.shown_key(object, &member.key.name));
                let member_site = site.at(Hop::Key(name));
                let member_scope = scope.and_then(|scope| scope.child(position));
                validate(&member_site, &mut member.setting, member_scope, out);
                if let Some(key) = &mut member.key_setting {
                    validate(&member_site, key, None, out);
                }
            }

            let Some(object) = object else { return };
            relations::check_relations(site, object, setting, out);
            if site.is_document() || site.is_item() {
                missing::point_at_parent(site, &mut out.findings[first_finding..], setting);
            }
        }
        _ => {}
    }
}

/// Whether a `when` applies to this target and value. There is no answer if its condition can't be evaluated.
fn holds(
    site: &Site<'_>,
    field: &Field,
    when: &When,
    value: &Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) -> Option<bool> {
    // The name `prod` also stands for `prod/api`.
    let target = site.job.target;
    let group = target.split_once('/').map_or(target, |(group, _)| group);
    if let Some(names) = &when.targets
        && !names.iter().any(|name| name.name == target || name.name == group)
    {
        return Some(false);
    }
    match &when.condition {
        Some(expr) => Question { expr, code: Code::Check, field, value, scope }.test(site, out),
        None => Some(true),
    }
}

fn check_value(
    site: &Site<'_>,
    field: &Field,
    rules: &[&Rules],
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    if setting.is_set
        && let Some(given) = setting.given
    {
        if let Some(deprecated) = &field.deprecated {
            out.report(field, notice(site, Code::Deprecated, field, deprecated, given));
        }
        if let Some(never) = rules.iter().find_map(|rules| rules.never.as_ref()) {
            setting.is_sound = false;
            out.report(field, notice(site, Code::Forbidden, field, never, given));
            return;
        }
    }
    if !setting.is_sound || !is_checkable(setting, rules) {
        return;
    }

    // A default that the code trusts skips the field's own rules, and is held only to what the project file adds.
    let is_trusted_default = field.handling.trusts_default && !setting.is_set;
    let rules = if is_trusted_default { &rules[1..] } else { rules };

    for one_of in rules.iter().filter_map(|rules| rules.one_of.as_ref()) {
        if !check_one_of(site, field, one_of, setting, out) {
            return;
        }
    }
    if rules.iter().any(|rules| !rules.steps.is_empty()) {
        steps::run(site, field, rules, setting, scope, out);
    }
}

/// Whether the setting has a value that `oneOf` and the steps apply to.
fn is_checkable(setting: &Setting, rules: &[&Rules]) -> bool {
    match &setting.state {
        State::Scalar(node) => !node.is_null() && !rules.iter().any(|rules| rules.exempts(node)),
        State::Array(_) | State::Object(_) => setting.is_present(),
        _ => false,
    }
}

/// Reports a value that `one_of` doesn't list, and returns whether it passed.
fn check_one_of(site: &Site<'_>, field: &Field, one_of: &OneOf, setting: &mut Setting, out: &mut Outcome) -> bool {
    let node = setting.as_node(field.span);
    if one_of.values.iter().any(|allowed| allowed.value == node.value) || setting.any(&Setting::is_unusable) {
        return true;
    }
    let finding =
        site.about(Code::OneOf, field, setting.given, not_one_of(&node, &one_of.values)).label("not an allowed value");
    out.report(field, finding.maybe_help(nearest_value(&node, &one_of.values)).rule(one_of.span, "allowed here"));
    setting.is_sound = false;
    false
}
