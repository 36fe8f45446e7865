//! Spring's view of its sources: flat properties, whose names are relaxed.

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use crate::diagnostic::{Code, Finding};
use crate::input::{Environment, Layer, Notes};
use crate::loader::shared::collections;
use crate::loader::shared::flags::{self, Flag};
use crate::source::strings::letters_and_digits;
use crate::tree::{Form, KeyPath, Node, Number};

/// As Java prints a value.
pub fn as_text(node: &Node) -> Option<EcoString> {
    match node.as_number() {
        Some(Number::Float(float)) if float != 0.0 && !(1e-3..1e7).contains(&float.abs()) => {
            let text = format!("{float:E}");
            Some(if text.contains('.') { text } else { text.replace('E', ".0E") }.into())
        }
        Some(Number::Float(float)) => Some(format!("{float:?}").into()),
        _ if node.is_null() && node.form != Form::Provided => Some(EcoString::new()),
        _ => node.value.to_text(),
    }
}

/// One source's properties.
#[derive(Default)]
pub struct Properties {
    /// By the folded name, each with the name as it is written.
    by_name: HashMap<String, (String, Node)>,
}

impl Properties {
    pub fn of(root: &Node) -> Self {
        let mut properties = Self::default();
        properties.add(String::new(), root);
        properties
    }

    fn add(&mut self, name: String, node: &Node) {
        for entry in node.entries() {
            let joint = if name.is_empty() || entry.key.name.starts_with('[') { "" } else { "." };
            self.add(format!("{name}{joint}{}", entry.key.name), &entry.node);
        }
        node.items().iter().enumerate().for_each(|(index, item)| self.add(format!("{name}[{index}]"), item));
        if !node.is_container() {
            self.by_name.insert(folded(&name), (name, node.clone()));
        }
    }

    /// Only a name in kebab case finds the other spellings.
    pub fn get(&self, name: &str) -> Option<&Node> {
        let is_relaxed = !name.contains(|c: char| c.is_uppercase() || c == '_');
        self.by_name.get(&folded(name)).filter(|(written, _)| is_relaxed || written == name).map(|(_, node)| node)
    }

    /// The value of `name`, or else of each of its indexes.
    pub fn list(&self, name: &str) -> Vec<Node> {
        let indexed = (0..).map_while(|index| self.get(&format!("{name}[{index}]")));
        self.get(name).map_or_else(|| indexed.cloned().collect(), |value| vec![value.clone()])
    }
}

/// `pool-size`, `poolSize` and `pool_size` are one name.
fn folded(name: &str) -> String {
    Vec::from_iter(name.split(['.', '[']).map(letters_and_digits)).join(".")
}

/// The variable that stands for a property.
pub fn variable<'e>(environment: &'e Environment, name: &str) -> Option<&'e crate::input::Variable> {
    let underscored = name.replace(['.', '-', '['], "_").replace(']', "");
    let relaxed = name.replace(['.', '['], "_").replace(['-', ']'], "");
    environment.get(name).or_else(|| {
        [underscored.to_uppercase(), relaxed.to_uppercase(), underscored].iter().find_map(|name| environment.get(name))
    })
}

/// Only `--name=value`. A flag alone is empty, and a repeat is joined with a comma.
pub fn arguments(words: &[Node], notes: &mut Notes) -> Vec<Layer> {
    let mut given = IndexMap::<EcoString, (Flag, Node)>::new();
    let is_option = |flag: &Flag| flag.key.name.starts_with("--") && !flag.key.name.contains(char::is_whitespace);
    for flag in words.iter().map(Flag::of).take_while(|flag| flag.key.name != "--").filter(is_option) {
        let mut value = flag.value.clone().unwrap_or(Node::text("", flag.key.span));
        if let Some((_, earlier)) = given.get(&flag.key.name) {
            value = flags::joined(earlier, &value, notes);
        }
        given.insert(flag.key.name.clone(), (flag, value));
    }
    given.into_iter().map(|(name, (flag, value))| flag.layer(&KeyPath::of_key(&name[2..]), &value, notes)).collect()
}

pub fn application_json(environment: &Environment, notes: &mut Notes) -> Option<Layer> {
    let variable =
        variable(environment, "spring.application.json").filter(|variable| variable.value.as_str() != Some(""))?;
    notes.interpolated.insert(variable.name.name.clone());
    let unknown = Some(variable.value.clone()).filter(|value| value.form == Form::Provided);
    let root = collections::json(&variable.value).filter(|root| root.as_map().is_some()).or(unknown);
    if root.is_none() {
        let finding = Finding::new(Code::Type, variable.value.span, "Spring needs a JSON object here");
        notes.report(finding.path(KeyPath::of_key(&variable.name.name)).origin(variable.origin.clone()));
    }
    Some(Layer { committed: variable.committed, ..Layer::new(root?, variable.origin.clone()) })
}
