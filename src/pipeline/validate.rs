//! Holds each coerced value against its field's rules: presence first, then `oneOf`, then the steps.

use smallvec::SmallVec;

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
    for position in 0..=setting.branches.len() {
        let field = &site.schema[setting.branches.get(position).copied().unwrap_or(setting.field)];
        let mut rules: SmallVec<[&Rules; 1]> = [&field.rules].into();
        for when in &field.when {
            rules.extend(chosen(site, field, when, setting, scope, out));
        }
        if !lacks_children && !setting.is_set {
            missing::check_required(site, field, &rules, setting, out);
        }
        check_value(site, field, &rules, setting, scope, out);
        if field.handling.opacity == Opacity::Result && setting.is_sound && setting.is_present() && !setting.is_null() {
            setting.state = State::Provided;
        }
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
    let is_checkable = matches!(setting.state, State::Scalar(_) | State::Array(_) | State::Object(_));
    let has_rules = rules.iter().any(|rules| rules.one_of.is_some() || !rules.steps.is_empty());
    let is_exempt = matches!(&setting.state, State::Scalar(node) if rules.iter().any(|rules| rules.exempts(node)));
    let is_trusted = field.handling.trusts_default && !setting.is_set;
    // What the project file adds to a declaration holds for its default too.
    let rules = &rules[usize::from(is_trusted)..];
    if is_exempt || !has_rules || !is_checkable || !setting.is_sound || setting.is_null() || !setting.is_present() {
        return;
    }
    if rules.iter().flat_map(|rules| &rules.one_of).all(|one_of| check_one_of(site, field, one_of, setting, out)) {
        steps::run(site, field, rules.iter().flat_map(|rules| &rules.steps), setting, scope, out);
    }
}

fn check_one_of(site: &Site<'_>, field: &Field, one_of: &OneOf, setting: &mut Setting, out: &mut Outcome) -> bool {
    let node = setting.to_node(field.span);
    if setting.any(&Setting::is_unusable) || one_of.values.iter().any(|allowed| allowed.value == node.value) {
        return true;
    }
    let finding =
        site.about(Code::OneOf, field, setting.given, not_one_of(&node, &one_of.values)).label("not an allowed value");
    out.report(field, finding.maybe_help(nearest_value(&node, &one_of.values)).rule(one_of.span, "allowed here"));
    setting.is_sound = false;
    false
}
