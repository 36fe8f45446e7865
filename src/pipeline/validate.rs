//! Holds each coerced value against its field's rules: presence first, then `oneOf`, then the steps.

use super::evaluate::{Question, Scope};
use super::setting::{Setting, State};
use super::site::{Hop, Outcome, Site};
use super::wording::{nearest_value, not_one_of, notice};
use super::{missing, relations, steps};
use crate::diagnostic::Code;
use crate::schema::{Field, OneOf, Opacity, Rules, When};

/// `scope` holds the values as coercion left them. It is missing when nothing reads them, and in a union's trial.
pub fn validate(site: &Site<'_>, setting: &mut Setting, scope: Option<Scope<'_>>, out: &mut Outcome) {
    let known = out.findings.len();
    if matches!(setting.state, State::Array(_) | State::Object(_)) {
        validate_inside(site, setting, scope, out);
    }
    let lacks_children = out.findings[known..].iter().any(|finding| finding.code == Code::Required);
    // A union's branches come before the union.
    for position in 0..setting.branches().len() {
        check_as(site, &site.schema[setting.branches()[position]], lacks_children, setting, scope, out);
    }
    check_as(site, &site.schema[setting.field], lacks_children, setting, scope, out);
}

fn check_as(
    site: &Site<'_>,
    field: &Field,
    lacks_children: bool,
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    let (own, mut all) = ([&field.rules], Vec::new());
    if !field.when.is_empty() {
        all.extend(
            own.into_iter().chain(field.when.iter().filter_map(|when| chosen(site, field, when, setting, scope, out))),
        );
    }
    let rules = if all.is_empty() { &own[..] } else { &all };
    if !lacks_children && !setting.is_set {
        missing::check_required(site, field, rules, setting, out);
    }
    check_value(site, field, rules, setting, scope, out);
    if field.handling.opacity == Opacity::Result && setting.is_sound && setting.is_present() && !setting.is_null() {
        setting.state = State::Provided;
    }
}

fn validate_inside(site: &Site<'_>, setting: &mut Setting, scope: Option<Scope<'_>>, out: &mut Outcome) {
    let (known, child) = (out.findings.len(), |position| scope.and_then(|scope| scope.child(position)));
    let object = site.schema[setting.shaped_by()].as_object();
    match &mut setting.state {
        State::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                validate(&site.at(Hop::Index(index)), item, child(index), out);
            }
        }
        State::Object(members) => {
            for (position, member) in members.iter_mut().enumerate() {
                let name = object.map_or(&member.key.name, |object| site.shown_key(object, &member.key.name));
                let site = &site.at(Hop::Key(name));
                validate(site, &mut member.setting, child(position), out);
                member.key_setting.iter_mut().for_each(|key| validate(site, key, None, out));
            }
            let Some(object) = object else { return };
            relations::check_relations(site, object, setting, out);
            if site.is_document() || site.is_item() {
                missing::point_at_parent(site, &mut out.findings[known..], setting);
            }
        }
        _ => {}
    }
}

fn chosen<'w>(
    site: &Site<'_>,
    field: &Field,
    when: &'w When,
    value: &Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) -> Option<&'w Rules> {
    let (target, group) = (site.job.target, site.job.target.split('/').next());
    let is_named = when
        .targets
        .as_ref()
        .is_none_or(|names| names.iter().any(|name| name.name == target || Some(name.name.as_str()) == group));
    let holds = match &when.condition {
        Some(expr) if is_named => Question { expr, code: Code::Check, field, value, scope }.test(site, out)?,
        _ => is_named,
    };
    Some(if holds { &when.then } else { &when.otherwise })
}

fn check_value(
    site: &Site<'_>,
    field: &Field,
    rules: &[&Rules],
    setting: &mut Setting,
    scope: Option<Scope<'_>>,
    out: &mut Outcome,
) {
    if let Some(given) = setting.given.filter(|_| setting.is_set) {
        field.deprecated.iter().for_each(|said| out.report(field, notice(site, Code::Deprecated, field, said, given)));
        if let Some(said) = rules.iter().find_map(|rules| rules.never.as_ref()) {
            setting.is_sound = false;
            return out.report(field, notice(site, Code::Forbidden, field, said, given));
        }
    }
    let is_checkable = match &setting.state {
        State::Scalar(node) => !node.is_null() && !rules.iter().any(|rules| rules.exempts(node)),
        State::Array(_) | State::Object(_) => setting.is_present(),
        _ => false,
    };
    // A default that the code trusts is held only to what the project file adds.
    let rules = &rules[usize::from(field.handling.trusts_default && !setting.is_set)..];
    let is_sound = setting.is_sound;
    let is_allowed =
        |rules: &&Rules| rules.one_of.as_ref().is_none_or(|one_of| check_one_of(site, field, one_of, setting, out));
    if is_sound && is_checkable && rules.iter().all(is_allowed) && rules.iter().any(|rules| !rules.steps.is_empty()) {
        steps::run(site, field, rules, setting, scope, out);
    }
}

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
