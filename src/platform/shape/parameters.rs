//! Looks a template's parameters up: in the files that give them values, and among the template's own defaults.

use std::sync::Arc;

use crate::parse::Document;
use crate::tree::Node;

/// ARM and OpenShift write it in small letters, and CloudFormation with a capital.
const SECTIONS: [&str; 2] = ["parameters", "Parameters"];
const NAME_KEYS: [&str; 2] = ["name", "ParameterKey"];
const VALUE_KEYS: [&str; 4] = ["value", "defaultValue", "Default", "ParameterValue"];

pub struct Parameters<'a> {
    pub template: &'a Node,
    /// A later one wins.
    pub files: &'a [Arc<Document>],
}

impl<'a> Parameters<'a> {
    pub fn value(&self, name: &str) -> Option<&'a Node> {
        let given = self.roots_of_files().rev().find_map(|root| declared(root, name).or_else(|| plain(root, name)));
        if let Some(given) = given {
            return value_in(given);
        }
        // An empty default only makes the parameter optional.
        value_in(declared(self.template, name)?).filter(|default| default.as_str() != Some(""))
    }

    /// Whether it is declared with `NoEcho`, `@secure()` or a secure type.
    pub fn is_secret(&self, name: &str) -> bool {
        self.roots().filter_map(|root| declared(root, name)).any(|declaration| {
            let text =
                |key| declaration.get(key).and_then(|node| node.value.to_text()).unwrap_or_default().to_lowercase();
            text("NoEcho") == "true" || text("type").starts_with("secure")
        })
    }

    fn roots(&self) -> impl Iterator<Item = &'a Node> {
        [self.template].into_iter().chain(self.roots_of_files())
    }

    fn roots_of_files(&self) -> impl DoubleEndedIterator<Item = &'a Node> {
        self.files.iter().flat_map(|file| &file.roots)
    }
}

/// The names that a file of parameters gives values to.
pub fn names_in(root: &Node) -> Vec<&str> {
    let section = section_of(root).unwrap_or(root);
    let keys = section.entries().iter().map(|entry| entry.key.name.as_str());
    keys.chain(section.items().iter().filter_map(name_of)).collect()
}

fn section_of(root: &Node) -> Option<&Node> {
    SECTIONS.iter().find_map(|key| root.get(key)).or(root.as_array().map(|_| root))
}

fn declared<'n>(root: &'n Node, name: &str) -> Option<&'n Node> {
    let section = section_of(root)?;
    section.get(name).or_else(|| section.items().iter().find(|item| name_of(item) == Some(name)))
}

fn plain<'n>(root: &'n Node, name: &str) -> Option<&'n Node> {
    root.dig(&Vec::from_iter(name.split('.')))
}

fn name_of(item: &Node) -> Option<&str> {
    NAME_KEYS.iter().find_map(|key| item.get(key)?.as_str())
}

fn value_in(parameter: &Node) -> Option<&Node> {
    if parameter.as_map().is_some() { VALUE_KEYS.iter().find_map(|key| parameter.get(key)) } else { Some(parameter) }
}
