//! Says what the service gets for a value that is written in a deploy file.
//!
//! A parameter is followed where that is plain, and a value that is one parameter keeps that parameter's line. Any
//! other expression or placeholder leaves the value provided.

use ecow::EcoString;

use super::parameters::{self, Parameters};
use crate::input::Notes;
use crate::parse::Store;
use crate::tree::{Form, Node};

/// These open a placeholder in shells and most platforms, in templates, in Cloud Foundry and in Octopus.
const OPENERS: &[&str] = &["${", "$(", "{{", "{%", "<%", "((", "#{"];
/// The placeholders that may hold just a parameter's name. The last is ARM's.
const NAMING: [(&str, &str); 5] = [("${{", "}}"), ("${", "}"), ("((", "))"), ("{{", "}}"), ("[parameters('", "')]")];
/// How the Serverless Framework asks for the stage.
const STAGES: [&str; 4] = ["${sls:stage}", "${opt:stage}", "${self:provider.stage}", "${self:custom.stage}"];
/// One value follows no more parameters than this, which also ends a cycle.
const MOST_STEPS: usize = 32;
/// A text that is made from parameters is no longer than this.
const MOST_BYTES: usize = 1 << 16;

pub struct Evaluator<'a> {
    pub store: &'a Store,
    pub parameters: Parameters<'a>,
    /// The name by which the template knows the environment.
    pub environment: Option<&'a str>,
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
        if node.form == Form::Tagged {
            return self.intrinsic(self.store.document(node.span.file).tag_of(node)?, node);
        }
        if let [only] = node.entries() {
            return self.intrinsic(only.key.name.trim_start_matches("Fn::"), &only.node);
        }
        if node.is_container() || node.is_null() {
            return None;
        }
        self.filled(&self.store.as_text(node))
    }

    /// One of CloudFormation's intrinsic functions.
    fn intrinsic(&mut self, name: &str, argument: &Node) -> Option<Node> {
        match (name, argument.items()) {
            ("Ref", []) => self.parameter(argument.as_str()?, argument),
            ("Sub", []) => self.filled(&Node::text(argument.as_str()?, argument.span)),
            ("FindInMap", [mapping, first, second, rest @ ..]) => {
                let mapping = self.parameters.mapping(mapping.as_str()?)?;
                // A key that a condition picks is nearly always the environment's name.
                let first = self.text_of(first).or(self.environment.map(EcoString::from))?;
                let found = mapping.get(&first)?.get(&self.text_of(second)?);
                self.value(found.or_else(|| rest.first()?.get("DefaultValue"))?)
            }
            _ => None,
        }
    }

    fn text_of(&mut self, node: &Node) -> Option<EcoString> {
        self.value(node)?.value.to_text()
    }

    fn filled(&mut self, written: &Node) -> Option<Node> {
        let mut text = written.as_str()?.to_owned();
        if let Some(environment) = self.environment {
            text = STAGES.iter().fold(text, |text, stage| text.replace(stage, environment));
        }

        let mut result = String::new();
        let mut used = Vec::new();
        let mut rest = text.as_str();
        while let Some(Placeholder { before, name, after }) = first_placeholder(rest) {
            let value = self.parameter(name, written)?;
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

    fn parameter(&mut self, name: &str, user: &Node) -> Option<Node> {
        if parameters::is_environment(name)
            && let Some(environment) = self.environment
        {
            return Some(Node::text(environment, user.span));
        }
        let template = self.parameters.template;
        let written = if let Some(path) = name.strip_prefix("self:") {
            template.dig(&Vec::from_iter(path.split('.')))?
        } else if let Some(name) = name.strip_prefix("param:") {
            let of =
                |stage| template.dig(&["stages", stage, "params", name]).or(template.dig(&["params", stage, name]));
            of(self.environment?).or(of("default"))?
        } else {
            self.parameters.value(name)?
        };

        let value = self.value(written)?;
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
