//! `odd-value`: a value is not the kind that it is in every other environment, or in the file that it overrides.

use crate::across::address::Address;
use crate::across::comparison::{Comparison, Group, Outcome, Rule, has_environments};
use crate::across::look::{self, Look};
use crate::across::values::Value;
use crate::diagnostic::{Code, Finding, Text, phrase, suggest};
use crate::tree::Node;

pub static RULE: Rule = Rule { applies: |project, _| has_environments(project, 1), check };

/// One environment that differs from one other is no pattern.
const FEWEST_OTHERS: usize = 2;

fn check(comparison: &Comparison<'_>, outcome: &mut Outcome) {
    let environments = comparison.environments();
    for own in environments {
        let others = Vec::from_iter(environments.iter().filter(|other| other.name != own.name));
        for member in own.selected() {
            for (id, value) in member.values.iter().filter(|(_, value)| is_judged(comparison, value)) {
                let finding = beside_others(id, value, own, &others).or_else(|| over_a_file(comparison, value));
                if let Some(finding) = finding.filter(|finding| !outcome.has(member.record, finding.at.span)) {
                    outcome.report(member.record, finding);
                }
            }
        }
    }
}

fn is_judged(comparison: &Comparison<'_>, value: &Value<'_>) -> bool {
    if value.variable.is_some_and(|variable| look::is_converted(comparison.service, &variable.name.name)) {
        return false;
    }
    !value.is_default && !value.is_secret() && !value.field.is_some_and(look::is_typed)
}

fn beside_others(id: &str, value: &Value<'_>, own: &Group<'_>, others: &[&Group<'_>]) -> Option<Finding> {
    look::look_of(&value.node)?;
    let mut names = Vec::new();
    let mut of_like_ones: Vec<&Node> = Vec::new();
    let mut usual: Vec<Node> = Vec::new();
    for other in others {
        let Some(theirs) = other.value(id).filter(|theirs| look::look_of(&theirs.node).is_some()) else { continue };
        let mut of_workloads = other.members.iter().filter_map(|member| member.values.get(id));
        if of_workloads.any(|theirs| theirs.is_secret() || theirs.node.value == value.node.value) {
            return None;
        }
        // A value that several inherit was written once, and counts once.
        if own.is_like(other) && of_like_ones.iter().all(|known| known.span != theirs.node.span) {
            of_like_ones.push(&theirs.node);
            names.push(other.name);
        }
        usual.push(theirs.node.clone());
    }
    if names.len() < FEWEST_OTHERS {
        return None;
    }

    let names = suggest::quoted_list(names, "and");
    let (words, help) = match look::departure(value.name(), &usual, &value.node) {
        Some(expected) => (format!("this is {} in {names}, and not here", expected.described()), help(expected)),
        None if lacks_their_path(value, &of_like_ones) => {
            (format!("this URL has a path in {names}, and none here"), "add the path that the others end with")
        }
        None => return None,
    };
    let message = Text::revealing(&value.node, words, "this is not like its value in the other environments");
    Some(
        value.finding(Code::OddValue, message).related(of_like_ones[0].span, "another environment has this").help(help),
    )
}

/// Whether all the other URLs end in one path, which this one has none of.
fn lacks_their_path(value: &Value<'_>, usual: &[&Node]) -> bool {
    fn path_of(node: &Node) -> Option<&str> {
        let address = Address::of_url(node.as_str()?).filter(Address::is_for_the_web)?;
        Some(address.path.trim_end_matches('/'))
    }
    let theirs = path_of(usual[0]).filter(|path| !path.is_empty());
    path_of(&value.node) == Some("") && theirs.is_some() && usual.iter().all(|node| path_of(node) == theirs)
}

fn over_a_file(comparison: &Comparison<'_>, value: &Value<'_>) -> Option<Finding> {
    let overridden = value.overrode.as_ref()?;
    let expected = look::departure(value.name(), std::slice::from_ref(overridden), &value.node)?;
    // A bool often stands for "none" in a setting that takes other things, and a list may be given as one text.
    if matches!(expected, Look::Bit | Look::List) || [overridden, &value.node].iter().any(|node| is_off(node)) {
        return None;
    }

    let file = phrase(comparison.file_of(overridden.span));
    let words = format!("this overrides {} in `{file}`, and is none", expected.described());
    let message = Text::revealing(&value.node, words, "this is not like the value that it overrides");
    Some(value.finding(Code::OddValue, message).related(overridden.span, "it overrides this").help(help(expected)))
}

fn is_off(node: &Node) -> bool {
    node.value.to_text().is_some_and(|text| ["false", "off", "no", "none"].contains(&text.to_lowercase().as_str()))
}

fn help(expected: Look) -> &'static str {
    match expected {
        Look::Url => "write it with its scheme, such as `https://`",
        Look::Bit | Look::Number => "write a plain number, unless whatever reads it takes this form too",
        _ => "write it in the same form, unless whatever reads it takes this one too",
    }
}
