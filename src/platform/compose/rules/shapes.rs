//! A key that Compose doesn't have, or a value of a type that it doesn't take, below the keys of a service.

use super::grammar::{DECLARATIONS, Notation, SERVICE};
use super::model::{Fault, Model, literal};
use crate::diagnostic::{Finding, phrase, suggest, text};
use crate::platform::MANIFEST;
use crate::platform::compose::project::File;
use crate::tree::{Entry, Key, Node, Value};

pub fn check(model: &Model<'_>, faults: &mut Vec<Fault>) {
    let mut findings = Vec::new();
    for (_, service) in &model.services {
        for (key, forms) in SERVICE {
            // Compose validates each file before it reads the next.
            let written = service.ever_written(key);
            // A null is refused only where there is nothing to merge it with.
            let is_merged = written.len() > 1;
            for (node, file) in written.into_iter().filter(|(node, _)| !(is_merged && node.is_null())) {
                Checker { file, is_merged, findings: &mut findings }.check(key, node, forms);
            }
        }
    }

    let is_merged = model.project.files().len() > 1;
    for file in model.project.files() {
        for (key, forms) in DECLARATIONS {
            if let Some(node) = file.root.get(key).filter(|node| !(is_merged && node.is_null())) {
                Checker { file, is_merged, findings: &mut findings }.check(key, node, forms);
            }
        }
    }
    faults.extend(findings.into_iter().map(Fault::new));
}

struct Checker<'a> {
    file: &'a File,
    /// Other files have a say in the value too.
    is_merged: bool,
    findings: &'a mut Vec<Finding>,
}

impl Checker<'_> {
    /// `holder` is the nearest of Compose's own keys above the node.
    fn check(&mut self, holder: &'static str, node: &Node, forms: &[Notation]) {
        if self.file.document.tag_of(node) == Some("reset") || (self.is_merged && node.is_null()) {
            return;
        }
        match forms.iter().find(|form| fits(node, form)) {
            Some(Notation::List(items)) => {
                for item in node.items() {
                    self.check(holder, item, items);
                }
            }
            Some(Notation::Named(values)) => {
                for entry in node.entries().iter().filter(|entry| !entry.key.name.starts_with("x-")) {
                    self.check(holder, &entry.node, values);
                }
            }
            Some(Notation::Keys(typed, others)) => self.check_keys(holder, node, typed, others),
            Some(Notation::Choice(choices)) => self.check_choice(holder, node, choices),
            Some(_) => {}
            None => {
                let wanted = Vec::from_iter(forms.iter().filter_map(described));
                let found = node.value.described();
                let message =
                    text!("in `{}`, Compose needs {} here, and finds {}", holder, suggest::list(&wanted, "or"), found);
                let is_unquoted = !node.is_container() && !node.is_null() && wanted.contains(&"a string");
                let help = if is_unquoted { "put it in quotes" } else { "check its indentation and its dashes" };
                self.findings.push(MANIFEST.refuse(node.span, message).help(help));
            }
        }
    }

    fn check_keys(&mut self, holder: &'static str, map: &Node, typed: &[(&'static str, &[Notation])], others: &[&str]) {
        for Entry { key, node } in map.entries() {
            if let Some((name, forms)) = typed.iter().find(|(name, _)| key.name == *name) {
                self.check(name, node, forms);
            } else if !others.contains(&key.name.as_str()) && !key.name.starts_with("x-") {
                let known = typed.iter().map(|(name, _)| *name).chain(others.iter().copied());
                self.findings.push(unknown_key(holder, key).help(suggest::hint(&key.name, known, "keys")));
            }
        }
    }

    fn check_choice(&mut self, holder: &'static str, node: &Node, choices: &[&str]) {
        if let Some(text) = literal(node).filter(|text| !choices.contains(text)) {
            let finding = MANIFEST.refuse(node.span, text!("Compose has no such `{}`", holder));
            self.findings.push(finding.help(suggest::hint(text, choices.iter().copied(), "choices")));
        }
    }
}

/// What has lost its own line may be a value, and is not quoted.
fn unknown_key(holder: &'static str, key: &Key) -> Finding {
    let is_word = key.name.chars().all(|each| each.is_ascii_alphabetic() || "_-".contains(each));
    let named = if is_word { text!("no key `{}`", phrase(&key.name)) } else { "no such key".into() };
    MANIFEST.refuse(key.span, text!("in `{}`, Compose has {}", holder, named))
}

fn fits(node: &Node, form: &Notation) -> bool {
    match form {
        Notation::Null => node.is_null(),
        Notation::Text | Notation::Choice(_) => node.as_str().is_some(),
        Notation::Scalar => !node.is_container() && !node.is_null(),
        Notation::List(_) => matches!(node.value, Value::Array(_)),
        Notation::Named(_) | Notation::Keys(..) => matches!(node.value, Value::Map(_)),
    }
}

fn described(form: &Notation) -> Option<&'static str> {
    match form {
        Notation::Null => None,
        Notation::Text | Notation::Choice(_) => Some("a string"),
        Notation::Scalar => Some("a single value"),
        Notation::List(_) => Some("a list"),
        Notation::Named(_) | Notation::Keys(..) => Some("a map"),
    }
}
