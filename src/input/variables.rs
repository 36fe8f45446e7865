//! Variables, and the environment that they make.

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use super::interpolate;
use super::notes::Notes;
use crate::diagnostic::{Code, Finding, Origin, OriginKind};
use crate::parse::{Document, Format, dotenv};
use crate::tree::{Entry, Key, Node};

#[derive(Clone)]
pub struct Variable {
    pub name: Key,
    /// Text, or provided.
    pub value: Node,
    pub origin: Origin,
    pub committed: bool,
    /// The service reads it from a `.env` file, so it is not in the process's environment.
    pub is_loaded: bool,
    /// For a `.env` value with a `$` in it, what interpolation starts from.
    pub template: Option<String>,
}

impl Variable {
    pub fn new(entry: &Entry, kind: OriginKind) -> Self {
        Self::of(entry.key.clone(), entry.node.clone(), kind)
    }

    pub fn of(name: Key, value: Node, kind: OriginKind) -> Self {
        Self {
            origin: Origin::named(kind, &name.name),
            name,
            value,
            committed: false,
            is_loaded: false,
            template: None,
        }
    }

    pub fn provided(name: &Key) -> Self {
        Self::of(name.clone(), Node::provided(name.span), OriginKind::Provided)
    }

    pub fn in_file(file: &Document, entry: &Entry) -> Self {
        let (written, text) = (file.source.slice(entry.node.span), entry.node.as_str().unwrap_or_default());
        let template = match file.format {
            // dotenvx decrypts it when the service starts.
            _ if text.starts_with("encrypted:") => {
                return Self::of(entry.key.clone(), Node::provided(entry.node.span), OriginKind::EnvFile);
            }
            Format::Env(dotenv::Dialect::Raw | dotenv::Dialect::Systemd) => None,
            Format::Env(dialect) => written.contains('$').then(|| dotenv::template(dialect, written, text)),
            _ => None,
        };
        Self { template, ..Self::new(entry, OriginKind::EnvFile) }
    }

    /// A name alone sets nothing, but to Python it is `None`.
    pub fn all_in(file: &Document) -> impl Iterator<Item = Self> {
        file.roots
            .iter()
            .flat_map(Node::entries)
            .filter(|entry| !entry.node.is_null() || file.format == Format::Env(dotenv::Dialect::Python))
            .map(|entry| Self { is_loaded: true, ..Self::in_file(file, entry) })
    }
}

/// For each name, all that set it; the last wins.
#[derive(Clone, Default)]
pub struct Environment(IndexMap<EcoString, Vec<Variable>>);

impl Environment {
    pub fn of(variables: impl Iterator<Item = Variable>) -> Self {
        let mut environment = Self::default();
        variables.for_each(|variable| environment.set(variable));
        environment
    }

    pub fn set(&mut self, variable: Variable) {
        self.0.entry(variable.name.name.clone()).or_default().push(variable);
    }

    pub fn unset(&mut self, name: &str) {
        self.0.get_mut(name).map(Vec::clear);
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        self.0.get(name)?.last()
    }

    pub fn value_of(&self, name: &str) -> Option<Node> {
        self.get(name).map(|variable| variable.value.clone())
    }

    /// The winning definition of each name.
    pub fn winners(&self) -> impl Iterator<Item = &Variable> {
        self.0.values().filter_map(|all| all.last())
    }

    /// Every definition of `name`, the winning one last.
    pub fn definitions(&self, name: &str) -> &[Variable] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn all(&self) -> impl Iterator<Item = &Variable> {
        self.0.values().flatten()
    }

    /// An empty value hides those below it, and then counts as none.
    pub fn drop_empty(&mut self) {
        let is_empty =
            |all: &&mut Vec<Variable>| all.last().is_some_and(|variable| variable.value.as_str() == Some(""));
        self.0.values_mut().filter(is_empty).for_each(Vec::clear);
    }

    pub fn into_variables(self) -> Vec<Variable> {
        self.0.into_values().flatten().collect()
    }

    /// Interpolates `.env` values, each after those it names.
    pub fn expand(&mut self, notes: &mut Notes) {
        let templates =
            self.0.values().enumerate().flat_map(|(index, all)| (0..all.len()).map(move |position| (index, position)));
        let mut stack: Vec<Place> = templates.rev().collect();
        let mut open: HashMap<Place, String> = HashMap::default();
        while let Some(&place) = stack.last() {
            if let Some(template) = self.0[place.0][place.1].template.take() {
                stack.extend(
                    interpolate::names(&template)
                        .filter_map(|name| self.meant(name, place))
                        .filter(|named| !open.contains_key(named)),
                );
                open.insert(place, template);
                continue;
            }
            stack.pop();
            let Some(template) = open.remove(&place) else { continue };
            let (written, mut cycles) = (self.0[place.0][place.1].value.clone(), false);
            let mut look_up = |name: &str| {
                let named = self.meant(name, place)?;
                cycles |= open.contains_key(&named);
                Some(if open.contains_key(&named) {
                    Node::provided(written.span)
                } else {
                    self.0[named.0][named.1].value.clone()
                })
            };
            self.0[place.0][place.1].value = notes.expand_lazily(&written, &template, &mut look_up);
            if cycles {
                let finding = Finding::new(
                    Code::UndefinedVariable,
                    written.span,
                    "this variable is defined by way of itself, in a cycle",
                );
                notes.deferred.entry(written.span).or_default().push(finding);
            }
        }
    }

    /// The definition that `name` means inside the one at `place`. A variable that names itself means the one it overrides.
    fn meant(&self, name: &str, place: Place) -> Option<Place> {
        let (index, _, all) = self.0.get_full(name)?;
        Some((index, if index == place.0 { place.1 } else { all.len() }.checked_sub(1)?))
    }
}

/// A name's position, and a position among its definitions.
type Place = (usize, usize);
