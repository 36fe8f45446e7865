//! Whether a target makes a bean, going by `ProfileCondition` and Spring Boot's `OnPropertyCondition`.
//!
//! A condition that holds is still no proof, since code may change the profiles and properties before it is asked.

use super::expression;
use super::placeholders::resolved_text;
use super::profiles::Profiles;
use super::properties::Sources;
use crate::input::Notes;
use crate::input::interpolate::UNKNOWN;
use crate::loader::injections::Condition;
use crate::tree::Node;

/// How sure it is that a target uses a part of the code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Never,
    Unknown,
    Likely,
    AtStart,
}

/// What decides which beans one target makes.
pub struct Beans<'a> {
    sources: &'a Sources<'a>,
    profiles: Profiles,
    /// How the target uses a bean that has no condition.
    unconditional: Use,
}

impl<'a> Beans<'a> {
    pub fn new(sources: &'a Sources<'a>, notes: &mut Notes) -> Self {
        // What is wrong with the profiles was reported when the files were picked.
        let profiles = Profiles::choose(sources, &mut Notes::default());
        let lazy = sources.get("spring.main.lazy-initialization").map(|value| resolved_text(sources, value, notes));
        let is_eager = lazy.is_none_or(|text| text.eq_ignore_ascii_case("false"));
        Self { sources, profiles, unconditional: if is_eager { Use::AtStart } else { Use::Likely } }
    }

    pub fn usage(&self, conditions: &[Condition], notes: &mut Notes) -> Use {
        let mut usage = self.unconditional;
        for condition in conditions {
            usage = usage.min(match self.holds(condition, notes) {
                Some(true) => Use::Likely,
                Some(false) => Use::Never,
                None => Use::Unknown,
            });
        }
        usage
    }

    fn holds(&self, condition: &Condition, notes: &mut Notes) -> Option<bool> {
        match condition {
            Condition::Later => Some(true),
            Condition::Unknown => None,
            Condition::Profiles(_) if self.profiles.unknown.is_some() => None,
            Condition::Profiles(expressions) => {
                let verdicts = expressions.iter().map(|text| expression::holds(text, &self.profiles.active));
                Some(verdicts.collect::<Option<Vec<bool>>>()?.contains(&true))
            }
            Condition::Property { name, value, holds_if_missing } => {
                let Some(written) = self.sources.get(name) else { return Some(*holds_if_missing) };
                let text = self.known_text(written, notes)?;
                Some(match value {
                    Some(wanted) => text.eq_ignore_ascii_case(wanted),
                    None => !text.eq_ignore_ascii_case("false"),
                })
            }
            Condition::Placeholder(template) => self.known_text(template, notes)?.trim().to_lowercase().parse().ok(),
        }
    }

    fn known_text(&self, written: &Node, notes: &mut Notes) -> Option<String> {
        let text = resolved_text(self.sources, written, notes);
        if text.contains(UNKNOWN) || text.contains("${") { None } else { Some(text) }
    }
}
