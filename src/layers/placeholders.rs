//! Values in discovered targets that only stand for a real one: `${TAG}` before `envsubst`, or `changeme` in an example.
//!
//! Somebody replaces these before the service sees them, so they count as set and are not checked.

use crate::diagnostic::{Code, OriginKind, credentials};
use crate::input::{Environment, Notes, Variable};
use crate::project::{Plan, TargetKind};

/// How `envsubst`, `sed` scripts, Azure DevOps and Octopus mark what they fill in.
const MARKS: [(&str, &str); 6] = [("${", "}"), ("{{", "}}"), ("#{", "}"), ("<", ">"), ("__", "__"), ("%", "%")];
/// An example asks its reader for a value with these.
const PROMPTS: [&str; 8] = ["...", "change", "insert", "placeholder", "replace", "todo", "xxx", "your"];

pub fn leave_unknown(plan: &Plan, environment: &mut Environment, notes: &mut Notes) {
    if plan.found.is_none() {
        return;
    }
    let mut placeholders = Vec::new();
    for variable in environment.winners() {
        if is_placeholder(plan, variable) || (is_of_example(plan, variable) && has_unset_reference(variable, notes)) {
            placeholders.push(variable.clone());
        }
    }
    for variable in placeholders {
        notes.deferred.remove(&variable.value.span);
        let value = notes.unknowable(variable.value.span, "this is a placeholder for the real value");
        // What is written stays as secret as it was.
        notes.secrets.veil(&variable.value);
        notes.placeholders.push(variable.clone());
        environment.replace(Variable { value, ..variable });
    }
}

fn is_of_example(plan: &Plan, variable: &Variable) -> bool {
    plan.kind == TargetKind::Example && variable.origin.kind == OriginKind::EnvFile
}

fn has_unset_reference(variable: &Variable, notes: &Notes) -> bool {
    let mut faults = notes.deferred.get(&variable.value.span).into_iter().flatten();
    faults.any(|fault| fault.code == Code::UndefinedVariable)
}

fn is_placeholder(plan: &Plan, variable: &Variable) -> bool {
    let Some(text) = variable.value.as_str() else { return false };
    if is_of_example(plan, variable) {
        let lower = text.to_lowercase();
        let is_a_prompt = PROMPTS.iter().any(|prompt| lower.contains(prompt));
        return text.is_empty()
            || is_a_prompt
            || is_marked(text)
            || credentials::is_credential_name(&variable.name.name);
    }
    // Ansible and its like fill a file in before any platform reads it.
    if is_for_a_template_engine(text) {
        return true;
    }
    // Compose has filled in all that it will, and nothing comes after it.
    variable.committed && plan.platform != Some("Compose") && is_marked(text)
}

fn is_for_a_template_engine(text: &str) -> bool {
    text.split_once("{{").is_some_and(|(_, rest)| rest.contains("}}"))
}

fn is_marked(text: &str) -> bool {
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-. ".contains(c));
    let has_marks = |(start, end): &(&str, &str)| {
        let inside = text.split_once(start).and_then(|(_, rest)| rest.split_once(end));
        inside.is_some_and(|(name, _)| is_name(name))
    };
    let is_bare_reference = text.strip_prefix('$').is_some_and(|name| is_name(name) && name == name.to_uppercase());
    is_bare_reference || MARKS.iter().any(has_marks)
}
