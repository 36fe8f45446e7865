//! Finds the settings without which the code throws: `?? throw`, a guard, `GetRequiredSection`, or a use of the null.
//!
//! A need is proof if the program always gets there as it starts. Under any other condition it is a warning, and under
//! a test of another setting it is unchecked.

use super::annotations;
use super::bindings::Bound;
use super::conditions::{Case, Fact, Properties, Setting, cases};
use super::keys::{Lookup, Section};
use super::reads::parsed_text;
use super::values;
use crate::code::draft::Draft;
use crate::code::frameworks::Gathered;
use crate::code::term::{Link, Term};
use crate::code::trace::{Event, Step, ends_in, links};
use crate::schema::{Opacity, Required};
use crate::source::Span;

const TESTED: &str = "code tests this setting here, and is never run";

/// The functions that throw for a null argument, of the framework and of Ardalis.GuardClauses.
const NULL_GUARDS: &[&[&str]] = &[&["ThrowIfNull"], &["Against", "Null"], &["Guard", "IsNotNull"]];
const BLANK_GUARDS: &[&[&str]] = &[
    &["ThrowIfNullOrEmpty"],
    &["ThrowIfNullOrWhiteSpace"],
    &["Against", "NullOrEmpty"],
    &["Against", "NullOrWhiteSpace"],
];
/// These are the string's own members. Any other may be an extension that takes a null.
const MEMBERS_OF_TEXT: &[&str] =
    &["Length", "Replace", "Split", "StartsWith", "Substring", "ToLower", "ToUpper", "Trim", "TrimEnd", "TrimStart"];

struct Need {
    setting: Setting,
    or_blank: bool,
    /// The section without which the code doesn't get here.
    guard: Option<Section>,
    doubt: Option<Span>,
}

pub fn declare(bound: &Bound, steps: &[Step], may_need: &dyn Fn(&Step) -> bool, gathered: &mut Gathered) {
    let properties: Properties<'_> = &|chain| bound.setting(chain);
    let mut needs = Vec::new();
    for step in steps.iter().filter(|step| may_need(step)) {
        let thrown_for = match &step.event {
            Event::Throw => None,
            Event::Link(chain) if let Some(fact) = thrown_for(links(chain), properties) => Some(fact),
            _ => continue,
        };
        for mut case in cases(&step.conditions, properties) {
            case.extend(thrown_for.clone());
            match need_in(&case, properties) {
                Some(need) => needs.push(need),
                None if is_possible(&case) => leave_tested(&case, properties, gathered),
                None => {}
            }
        }
    }

    // A need that is certain comes first, and one that no section guards has the last word on those around it.
    needs.sort_by_key(|need| (need.doubt.is_some(), need.guard.is_some()));
    for need in &needs {
        need.apply(gathered);
    }
    for need in needs.iter().filter(|need| need.guard.is_none() && !need.setting.is_property) {
        let path = &need.setting.section.path;
        for depth in 1..path.len() {
            if let Some(outer) = gathered.at(&path[..depth]).filter(|outer| !outer.is_required()) {
                outer.field.undefinable = false;
            }
        }
    }
}

/// The setting that the last call of a chain throws for, if it is missing.
fn thrown_for(chain: &[Link], properties: Properties<'_>) -> Option<Fact> {
    let (call, before) = chain.split_last()?;
    let missing = |section: Section| {
        let setting = Setting { section, is_property: false, span: call.span };
        (!setting.section.is_computed && !setting.section.path.is_empty())
            .then_some(Fact::Missing { setting, or_blank: false })
    };
    if call.name == "GetRequiredSection" {
        return missing(Section::split(chain)?.0);
    }
    if let Some(lookup) = Lookup::of(before).filter(|lookup| lookup.rest.is_empty()) {
        let is_own_member = match lookup.call.name.as_str() {
            "Get" => call.arguments.is_none(),
            "GetValue" => call.is_any_of(MEMBERS_OF_TEXT) && lookup.call.listed().len() == 1,
            _ => call.is_any_of(MEMBERS_OF_TEXT),
        };
        return missing(lookup.section).filter(|_| is_own_member);
    }

    let is_guard = ends_in(chain, NULL_GUARDS) || ends_in(chain, BLANK_GUARDS);
    let value = if is_guard { call.argument(0) } else { parsed_text(chain) };
    // Files often hold empty text for a deployment to replace, and no parser takes that.
    Some(Fact::Missing { setting: Setting::of(value?, properties)?, or_blank: !ends_in(chain, NULL_GUARDS) })
}

fn missing_in(case: &Case) -> impl Iterator<Item = (&Setting, bool)> {
    case.iter().filter_map(|fact| {
        if let Fact::Missing { setting, or_blank } = fact { Some((setting, *or_blank)) } else { None }
    })
}

fn is_possible(case: &Case) -> bool {
    let is_there = |missing: &Setting| {
        case.iter().any(|fact| matches!(fact, Fact::Present(own) if own.section.is_inside(&missing.section)))
    };
    !missing_in(case).any(|(setting, _)| is_there(setting))
}

/// There is a need if the code throws for one missing setting, whatever other settings are.
fn need_in(case: &Case, properties: Properties<'_>) -> Option<Need> {
    let (setting, or_blank) = missing_in(case).last().filter(|_| is_possible(case))?;
    let mut need = Need { setting: setting.clone(), or_blank, guard: None, doubt: None };
    for fact in case {
        match fact {
            Fact::Missing { setting: other, .. } if other.section.is_same(&setting.section) => {}
            Fact::Present(outer) if setting.section.is_inside(&outer.section) => {
                need.guard = Some(outer.section.clone())
            }
            Fact::Other(test) if settings_in(test, properties).is_empty() => need.doubt = Some(test.span),
            _ => return None,
        }
    }
    Some(need)
}

/// The settings that a value is made from.
fn settings_in(value: &Term, properties: Properties<'_>) -> Vec<Section> {
    let chain = links(value);
    let of_property = (1..=chain.len()).rev().find_map(|length| properties(&chain[..length]));
    let own = of_property.or_else(|| Some(Lookup::of(chain)?.section)).or_else(|| Some(Section::split(chain)?.0));
    match own.filter(|section| !section.path.is_empty()) {
        Some(section) => vec![section],
        None => value.is.parts().into_iter().flat_map(|part| settings_in(part, properties)).collect(),
    }
}

/// Leaves unchecked the settings that the innermost test before a throw is about.
fn leave_tested(case: &Case, properties: Properties<'_>, gathered: &mut Gathered) {
    let (sections, span) = match case.last() {
        Some(Fact::Missing { setting, .. } | Fact::Present(setting)) => (vec![setting.section.clone()], setting.span),
        Some(Fact::Other(test)) => (settings_in(test, properties), test.span),
        None => return,
    };
    for section in sections {
        // A member such as `Length` is no setting, and the one before it is.
        let depth = (1..=section.path.len()).rev().find(|&depth| gathered.at(&section.path[..depth]).is_some());
        if let Some(known) = depth.and_then(|depth| gathered.at(&section.path[..depth]))
            && !known.field.handling.unread.contains(&(span, TESTED))
        {
            known.leave(span, TESTED);
        }
    }
}

impl Need {
    fn apply(&self, gathered: &mut Gathered) {
        let Setting { section, is_property, span } = &self.setting;
        if gathered.at(&section.path).is_none() && !is_property {
            gathered.declare(&section.path, Draft::any(*span));
        }
        let Some(draft) = gathered.at(&section.path) else { return gathered.leave(*span, TESTED) };
        if draft.field.handling.opacity == Opacity::Whole && draft.field.default.is_some() {
            return;
        }

        // One field's faults are either all proof or all warnings.
        let can_fail =
            !draft.is_object() && (draft.is_required() || !(values::is_plain_text(draft) || draft.has_unknown_type()));
        match (self.doubt, draft.field.handling.late) {
            (Some(_), None) if draft.is_required() => return,
            (Some(_), None) if can_fail => return draft.leave(*span, TESTED),
            (None, Some(_)) if can_fail && !values::is_plain_text(draft) => {}
            (Some(_), Some(_)) => {}
            (doubt, _) => draft.field.handling.late = doubt,
        }

        annotations::require(draft, self.or_blank && !draft.is_container(), *span);
        if !is_property {
            // A class's own default is no value in the configuration.
            let explicit = draft.is_object() || draft.field.default.is_some();
            draft.field.rules.required = Some(Required { explicit, span: *span });
            draft.field.handling.is_inferred = false;
        }
        if let Some(guard) =
            self.guard.as_ref().and_then(|guard| gathered.at(&guard.path)).filter(|own| own.is_object())
        {
            guard.field.undefinable = true;
            guard.field.handling.is_inferred = false;
        }
    }
}
