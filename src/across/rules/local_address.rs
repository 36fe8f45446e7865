//! `other-environment`: production sends browsers to `localhost`, as only a developer's machine can.

use heck::ToSnakeCase;

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Outcome, Rule, has_environments};
use crate::across::values::{Value, is_written};
use crate::diagnostic::{Code, Text};
use crate::project::TargetKind;
use crate::source::tier::Tier;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 1), check };

/// An address under a name with one of these words is how browsers know the service.
const FOR_BROWSERS: &[&str] =
    &["allowed", "callback", "external", "frontend", "origin", "origins", "public", "redirect"];

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    for production in comparison.environments().iter().filter(|group| group.tier == Some(Tier::PRODUCTION)) {
        let member = production.main();
        let record = member.record;
        // People try a Compose file for production on their own machines, and the deploy's shell overrides it.
        if !record.is_selected
            || record.kind() != TargetKind::Deployment
            || record.target.plan.platform == Some("Compose")
        {
            continue;
        }
        for value in member.values.values().filter(|value| is_local_for_browsers(value)) {
            let is_its_own =
                value.variable.is_some_and(|variable| !variable.is_loaded && is_written(comparison.store, variable));
            if is_its_own && !outcome.has(record, value.node.span) {
                let words = "production's browsers can't reach `localhost`";
                let message = Text::revealing(&value.node, words, "this seems to be a developer's value");
                outcome.report(
                    record,
                    value.finding(Code::OtherEnvironment, message).help("write production's public name"),
                );
            }
        }
    }
}

/// A list may well have `localhost` beside the real name.
fn is_local_for_browsers(value: &Value<'_>) -> bool {
    let Some(text) = value.text().filter(|text| !text.contains([',', ' ']) && !value.is_secret()) else { return false };
    text.contains("localhost")
        && Address::of("host", text).is_some_and(|address| address.is_local())
        && value.name().to_snake_case().split('_').any(|word| FOR_BROWSERS.contains(&word))
}
