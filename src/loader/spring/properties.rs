//! Spring's view of its sources: flat properties, whose names are relaxed.

use std::cell::OnceCell;

use ecow::EcoString;
use foldhash::HashMap;
use heck::ToKebabCase;

use crate::input::{Environment, Variable};
use crate::source::strings::letters_and_digits;
use crate::tree::{Entry, Form, Node, Number};

/// A value as Java prints it.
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

/// The properties of one tree. It is flattened only when a property is asked for.
pub struct Properties {
    pub root: Node,
    /// Those under `spring`, which every target asks for. Most never ask for another.
    springs_own: OnceCell<Flattened>,
    all: OnceCell<Flattened>,
}

/// Properties by their folded names.
type Flattened = HashMap<String, Property>;

struct Property {
    written_name: String,
    value: Node,
}

impl Properties {
    pub fn of(root: &Node) -> Self {
        Self { root: root.clone(), springs_own: OnceCell::new(), all: OnceCell::new() }
    }

    /// Only a name in kebab case finds the other spellings.
    pub fn get(&self, name: &str) -> Option<&Node> {
        let entries = self.root.entries().iter();
        let flattened = if is_springs_own(name) {
            self.springs_own.get_or_init(|| flatten(entries.filter(|entry| is_springs_own(&entry.key.name))))
        } else {
            self.all.get_or_init(|| flatten(entries))
        };
        if flattened.is_empty() {
            return None;
        }

        let property = flattened.get(&folded(name))?;
        let is_relaxed = !name.contains(|c: char| c.is_uppercase() || c == '_');
        (is_relaxed || property.written_name == name).then_some(&property.value)
    }

    /// Each property's name as it is written, with its value. They come in no order.
    pub fn all(&self) -> impl Iterator<Item = (&str, &Node)> {
        let flattened = self.all.get_or_init(|| flatten(self.root.entries().iter()));
        flattened.values().map(|property| (property.written_name.as_str(), &property.value))
    }

    pub fn list(&self, name: &str) -> Vec<Node> {
        Source::Tree(self).list(name)
    }
}

pub fn is_springs_own(name: &str) -> bool {
    name.get(.."spring".len()).is_some_and(|start| start.eq_ignore_ascii_case("spring"))
}

fn flatten<'e>(entries: impl Iterator<Item = &'e Entry>) -> Flattened {
    let mut flattened = Flattened::default();
    for entry in entries {
        add_property(entry.key.name.to_string(), &entry.node, &mut flattened);
    }
    flattened
}

fn add_property(name: String, node: &Node, flattened: &mut Flattened) {
    for entry in node.entries() {
        let joint = if name.is_empty() || entry.key.name.starts_with('[') { "" } else { "." };
        add_property(format!("{name}{joint}{}", entry.key.name), &entry.node, flattened);
    }
    for (index, item) in node.items().iter().enumerate() {
        add_property(format!("{name}[{index}]"), item, flattened);
    }
    if !node.is_container() {
        flattened.insert(folded(&name), Property { written_name: name, value: node.clone() });
    } else if node.as_array().is_some_and(<[Node]>::is_empty) {
        // `YamlProcessor` gives an empty list as empty text.
        flattened.insert(folded(&name), Property { written_name: name, value: Node::text("", node.span) });
    }
}

/// `pool-size`, `poolSize` and `pool_size` are one name.
pub fn folded(name: &str) -> String {
    Vec::from_iter(name.split(['.', '[']).map(letters_and_digits)).join(".")
}

/// The name in kebab case, which finds a property in any spelling.
pub fn canonical(name: &str) -> String {
    Vec::from_iter(name.split('.').map(|key| if key.contains('[') { key.to_lowercase() } else { key.to_kebab_case() }))
        .join(".")
}

/// The variable that stands for a property.
pub fn variable<'e>(environment: &'e Environment, name: &str) -> Option<&'e Variable> {
    if let Some(variable) = environment.get(name) {
        return Some(variable);
    }
    let underscored = name.replace(['.', '-', '['], "_").replace(']', "");
    let relaxed = name.replace(['.', '['], "_").replace(['-', ']'], "");
    let spellings = [underscored.to_uppercase(), relaxed.to_uppercase(), underscored, relaxed];
    spellings.iter().find_map(|spelling| environment.get(spelling))
}

/// What Spring calls a property source.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Tree(&'a Properties),
    Variables(&'a Environment),
}

impl<'a> Source<'a> {
    pub fn get(self, name: &str) -> Option<&'a Node> {
        match self {
            Self::Tree(properties) => properties.get(name),
            Self::Variables(environment) => variable(environment, name).map(|variable| &variable.value),
        }
    }

    /// The value of `name`, or else that of each of its indexes.
    pub fn list(self, name: &str) -> Vec<Node> {
        match self.get(name) {
            Some(value) => vec![value.clone()],
            None => (0..).map_while(|index| self.get(&format!("{name}[{index}]"))).cloned().collect(),
        }
    }
}

/// A target's property sources, the strongest first.
pub struct Sources<'a> {
    pub all: Vec<Source<'a>>,
    pub environment: &'a Environment,
    /// The properties that the code gives a value, which is not known here.
    pub set_by_code: &'a [EcoString],
}

impl<'a> Sources<'a> {
    /// The variables lie between the trees in `over` and those in `under`.
    pub fn new(
        over: &'a [Properties],
        environment: &'a Environment,
        under: impl IntoIterator<Item = &'a Properties>,
    ) -> Self {
        let mut all = Vec::from_iter(over.iter().map(Source::Tree));
        all.push(Source::Variables(environment));
        all.extend(under.into_iter().map(Source::Tree));
        Self { all, environment, set_by_code: &[] }
    }

    /// All but the variables.
    pub fn trees(&self) -> impl Iterator<Item = &'a Properties> {
        self.all.iter().filter_map(|source| if let Source::Tree(tree) = source { Some(*tree) } else { None })
    }

    pub fn get(&self, name: &str) -> Option<&'a Node> {
        self.all.iter().find_map(|source| source.get(name))
    }

    /// A list comes whole from the strongest source that has it.
    pub fn list(&self, name: &str) -> Vec<Node> {
        self.all.iter().map(|source| source.list(name)).find(|list| !list.is_empty()).unwrap_or_default()
    }
}
