//! The parameters of an OpenShift Template: one that is used and not declared, and a key that no parameter has.

use foldhash::HashSet;

use crate::diagnostic::{Finding, Severity, Text, phrase, suggest, text};
use crate::platform::kubernetes::openshift;
use crate::platform::{MANIFEST, slips};
use crate::tree::{Entry, Node};

/// The fields of `Parameter` in OpenShift's `template/v1`.
const KEYS: [&str; 7] = ["description", "displayName", "from", "generate", "name", "required", "value"];
/// Under these, a shell or the service itself may expand `${NAME}`.
const KEYS_OF_SCRIPTS: [&str; 6] = ["annotations", "args", "command", "data", "script", "stringData"];

/// Every container has these variables, so a service that expands its settings finds them.
const OF_CONTAINERS: [&str; 3] = ["HOME", "HOSTNAME", "PATH"];

/// Checks `root`, if it is a Template.
pub fn check(root: &Node, findings: &mut Vec<Finding>) {
    if !openshift::is_template(root) {
        return;
    }
    for parameter in root.get("parameters").map_or(&[][..], Node::items) {
        findings.extend(parameter.entries().iter().filter_map(unknown_key));
    }

    let Some(objects) = root.get("objects") else { return };
    let mut search = Search {
        declared: suggest::Names::new(openshift::parameter_names(root)),
        known: HashSet::from_iter(openshift::parameter_names(root)),
        variables: HashSet::default(),
        findings,
    };
    search.add_variables(objects);
    search.visit(objects, "", false);
}

/// `oc process` passes over such a key, which matters if it was meant to give the parameter its value.
fn unknown_key(entry: &Entry) -> Option<Finding> {
    let name = entry.key.name.as_str();
    if KEYS.contains(&name) {
        return None;
    }
    let meant = match name {
        "default" | "defaultValue" => "value",
        _ => ["from", "generate", "name", "required", "value"].into_iter().find(|key| slips::is_slip(name, key))?,
    };
    let message = text!("a Template's `parameters` have no key `{}`, so OpenShift ignores it", &entry.key);
    Some(MANIFEST.refuse(entry.key.span, message).severity(Severity::Warning).help(suggest::did_you_mean(meant)))
}

struct Search<'a> {
    declared: suggest::Names<'a>,
    /// The parameters, and the names that have been reported.
    known: HashSet<&'a str>,
    /// The names of the containers' variables.
    variables: HashSet<&'a str>,
    findings: &'a mut Vec<Finding>,
}

impl<'a> Search<'a> {
    fn add_variables(&mut self, node: &'a Node) {
        let variables = node.get("env").map_or(&[][..], Node::items);
        self.variables.extend(variables.iter().filter_map(|variable| variable.get("name")?.as_str()));
        for child in node.children() {
            self.add_variables(child);
        }
    }

    fn visit(&mut self, node: &'a Node, key: &str, is_in_script: bool) {
        for Entry { key, node } in node.entries() {
            self.visit(node, &key.name, is_in_script || KEYS_OF_SCRIPTS.contains(&key.name.as_str()));
        }
        for item in node.items() {
            self.visit(item, key, is_in_script);
        }

        let Some(text) = node.as_str() else { return };
        for name in text.split("${").skip(1).filter_map(|rest| Some(rest.trim_start_matches('{').split_once('}')?.0)) {
            let is_name = !name.is_empty() && name.chars().all(|each| matches!(each, 'A'..='Z' | '0'..='9' | '_'));
            if !is_name || self.known.contains(name) || OF_CONTAINERS.contains(&name) {
                continue;
            }
            let is_alone = text.trim_start_matches(['$', '{']).trim_end_matches('}') == name;
            // Nothing expands a variable's whole value, but the service may expand a part of one.
            let may_be_expanded_later = if key == "value" { !is_alone } else { is_in_script || text.contains(' ') };
            let meant = self.declared.near_miss(name).filter(|meant| slips::is_slip(name, meant));
            if !may_be_expanded_later || (meant.is_some() && !self.variables.contains(name)) {
                self.report(node, name, meant);
            }
        }
    }

    /// A step of the deploy may replace the text before or after `oc process`, so this is a warning.
    fn report(&mut self, node: &Node, name: &'a str, meant: Option<&str>) {
        self.known.insert(name);
        let help: Text = match meant {
            Some(meant) => suggest::did_you_mean(meant).into(),
            None => "declare it under `parameters`".into(),
        };
        let message = text!("the Template has no parameter `{}`, so this stays as it is written", phrase(name));
        self.findings.push(MANIFEST.refuse(node.span, message).severity(Severity::Warning).help(help));
    }
}
