//! Says what the service gets for a value that is written in a deploy file.
//!
//! A parameter is followed where that is plain, and a value that is one parameter keeps that parameter's line. Any
//! other expression or placeholder leaves the value provided.

use ecow::EcoString;

use super::parameters::Parameters;
use crate::input::Notes;
use crate::parse::Store;
use crate::tree::{Form, Node};

/// These open a placeholder in shells and most platforms, in templates, in Cloud Foundry and in Octopus.
const OPENERS: &[&str] = &["${", "$(", "{{", "{%", "<%", "((", "#{"];
/// The placeholders that may hold just a parameter's name. The last is ARM's.
const NAMING: [(&str, &str); 5] = [("${{", "}}"), ("${", "}"), ("((", "))"), ("{{", "}}"), ("[parameters('", "')]")];
/// One value follows no more parameters than this, which also ends a cycle.
const MOST_STEPS: usize = 32;
/// A text that is made from parameters is no longer than this.
const MOST_BYTES: usize = 1 << 16;

pub struct Evaluator<'a> {
    pub store: &'a Store,
    pub parameters: Parameters<'a>,
    pub notes: &'a mut Notes,
    pub steps: usize,
}

impl Evaluator<'_> {
    pub fn as_given(&mut self, written: &Node) -> Node {
        self.steps = 0;
        self.value(written).unwrap_or(Node::provided(written.span))
    }

    fn value(&mut self, node: &Node) -> Option<Node> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return None;
        }
        if node.is_container() || node.is_null() || node.form == Form::Tagged {
            return None;
        }
        self.filled(&self.store.as_text(node))
    }

    fn filled(&mut self, written: &Node) -> Option<Node> {
        let mut result = String::new();
        let mut used = Vec::new();
        let mut rest = written.as_str()?;
        while let Some(Placeholder { before, name, after }) = first_placeholder(rest) {
            let value = self.parameter(name)?;
            if used.is_empty() && before.is_empty() && after.is_empty() {
                return Some(value);
            }
            result.extend([before, value.as_str()?]);
            if result.len() > MOST_BYTES {
                return None;
            }
            used.push(value);
            rest = after;
        }
        result.push_str(rest);
        if is_computed(&result) {
            return None;
        }

        let result = EcoString::from(result);
        for value in &used {
            self.notes.secrets.flow(value, written.span, Some(&result));
            self.notes.derived.insert(written.span);
        }
        Some(Node::text(result, written.span))
    }

    fn parameter(&mut self, name: &str) -> Option<Node> {
        let value = self.value(self.parameters.value(name)?)?;
        self.notes.secrets.under_name(name, &value);
        if self.parameters.is_secret(name) {
            self.notes.secrets.hide(&value);
        }
        Some(value)
    }
}

struct Placeholder<'t> {
    before: &'t str,
    name: &'t str,
    after: &'t str,
}

fn first_placeholder(text: &str) -> Option<Placeholder<'_>> {
    let opened = NAMING.iter().filter_map(|(opener, closer)| Some((text.split_once(opener)?, closer)));
    let ((before, rest), closer) = opened.min_by_key(|((before, _), _)| before.len())?;
    let (name, after) = rest.split_once(closer)?;
    Some(Placeholder { before, name: name.trim(), after })
}

/// The names of the parameters that a text may ask for.
pub fn names_in(mut text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    while names.len() < MOST_STEPS
        && let Some(Placeholder { name, after, .. }) = first_placeholder(text)
    {
        names.push(name.split('.').next().unwrap_or(name));
        text = after;
    }
    names
}

fn is_computed(text: &str) -> bool {
    let is_shell_variable = text.strip_prefix('$').is_some_and(|name| name.starts_with(char::is_alphabetic));
    let is_arm_expression = text.starts_with('[') && text.ends_with(']') && text.contains('(');
    is_shell_variable || is_arm_expression || OPENERS.iter().any(|opener| text.contains(opener))
}
