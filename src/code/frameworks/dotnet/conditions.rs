//! Reads the conditions of a step as facts about settings: that one is missing, that one is there, or something else.

use super::keys::{Lookup, Section};
use crate::code::term::{Is, Link, Term};
use crate::code::trace::{Condition, Step, ends_in, links, type_arguments};
use crate::source::Span;

/// Past this many ways to meet them, a step's conditions count as one that is not understood.
const MOST_CASES: usize = 32;

const BLANK_TESTS: &[&[&str]] = &[&["IsNullOrEmpty"], &["IsNullOrWhiteSpace"]];

#[derive(Clone)]
pub enum Fact {
    Missing {
        setting: Setting,
        /// Blank text counts as missing too.
        or_blank: bool,
    },
    Present(Setting),
    Other(Term),
}

#[derive(Clone)]
pub struct Setting {
    pub section: Section,
    /// It is a property of a bound object, so that property's own default counts as a value.
    pub is_property: bool,
    pub span: Span,
}

/// Says which setting a chain takes from a bound object.
pub type Properties<'a> = &'a dyn Fn(&[Link]) -> Option<Section>;

/// Facts that hold together.
pub type Case = Vec<Fact>;

impl Setting {
    /// The setting that is missing if this value is null.
    pub fn of(value: &Term, properties: Properties<'_>) -> Option<Self> {
        let chain = links(value);
        let of_lookup = Lookup::of(chain).filter(|lookup| match lookup.rest {
            [] => is_nullable(lookup.call),
            [mark, ..] => mark.name == "?" && lookup.call.name != "Get",
        });
        let (section, is_property) = match of_lookup {
            Some(lookup) => (lookup.section, false),
            None => (properties(chain)?, true),
        };
        (!section.is_computed && !section.path.is_empty()).then_some(Self { section, is_property, span: value.span })
    }
}

/// `GetValue<int>` and a read with a default never give null.
fn is_nullable(call: &Link) -> bool {
    let of = type_arguments(call).first();
    let is_reference = |of: &Term| {
        of.operands("nullable").is_some()
            || of.last_link().is_some_and(|name| name.is_any_of(&["string", "String", "Uri"]))
    };
    call.name != "GetValue"
        || (call.listed().len() == 1 && call.keyword("defaultValue").is_none() && of.is_some_and(is_reference))
}

/// The ways in which all of these conditions can hold.
pub fn cases(conditions: &[Condition], properties: Properties<'_>) -> Vec<Case> {
    let mut all = vec![Vec::new()];
    for Condition { test, holds } in conditions {
        all = both(&all, &cases_of(test, *holds, properties), test);
    }
    all
}

fn both(first: &[Case], second: &[Case], test: &Term) -> Vec<Case> {
    let too_many = [vec![Fact::Other(test.clone())]];
    let second = if first.len() * second.len() > MOST_CASES { &too_many } else { second };
    first.iter().flat_map(|own| second.iter().map(move |other| [&own[..], other].concat())).collect()
}

fn cases_of(test: &Term, holds: bool, properties: Properties<'_>) -> Vec<Case> {
    if let Is::Operation(operator, operands) = &*test.is {
        match (operator.as_str(), &operands[..]) {
            ("!", [inner]) => return cases_of(inner, !holds, properties),
            ("==", [inner, other]) if let Some(flag) = other.flag() => {
                return cases_of(inner, holds == flag, properties);
            }
            ("&&" | "||", [first, second]) => {
                let first = cases_of(first, holds, properties);
                let second = cases_of(second, holds, properties);
                return if holds == (operator == "&&") {
                    both(&first, &second, test)
                } else {
                    [first, second].concat()
                };
            }
            _ => {}
        }
    }

    let fact = match missing_test(test, properties) {
        Some(MissingTest { setting, or_blank, if_missing }) if if_missing == holds => {
            Fact::Missing { setting, or_blank }
        }
        Some(MissingTest { setting, .. }) => Fact::Present(setting),
        None => Fact::Other(test.clone()),
    };
    vec![vec![fact]]
}

struct MissingTest {
    setting: Setting,
    or_blank: bool,
    /// What the test gives for a missing setting.
    if_missing: bool,
}

fn missing_test(test: &Term, properties: Properties<'_>) -> Option<MissingTest> {
    if let Some([first, second]) = test.operands("==").or(test.operands("!=")) {
        let value = if second.is_null() { first } else { Some(second).filter(|_| first.is_null())? };
        let setting = Setting::of(value, properties)?;
        return Some(MissingTest { setting, or_blank: false, if_missing: test.operands("==").is_some() });
    }

    let chain = links(test);
    if let Some((section, [exists])) = Section::split(chain)
        && exists.name == "Exists"
        && !section.is_computed
    {
        let setting = Setting { section, is_property: false, span: test.span };
        return Some(MissingTest { setting, or_blank: false, if_missing: false });
    }
    let value = chain.last().filter(|_| ends_in(chain, BLANK_TESTS))?.argument(0)?;
    Some(MissingTest { setting: Setting::of(value, properties)?, or_blank: true, if_missing: true })
}

/// The place of a condition under which a step doesn't get to this section although it has a value.
pub fn doubt_about(section: &Section, step: &Step) -> Option<Span> {
    let is_implied = |fact: &Fact| matches!(fact, Fact::Present(setting) if section.is_inside(&setting.section));
    let is_met = |condition: &&Condition| {
        cases(std::slice::from_ref(condition), &|_| None).iter().any(|case| case.iter().all(is_implied))
    };
    step.conditions.iter().rfind(|condition| !is_met(condition)).map(|condition| condition.test.span)
}
