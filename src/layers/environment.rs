//! The service's variables, and the fields that read them.

use std::cell::LazyCell;

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use super::{Gatherer, Layer, interpolate};
use crate::diagnostic::suggest::Names;
use crate::diagnostic::{Code, Finding, Origin, OriginKind, Text, phrase, suggest, text};
use crate::parse::{Document, dotenv};
use crate::tree::{Entry, Key, KeyPath, Node};

#[derive(Clone)]
pub struct Variable {
    pub name: Key,
    /// Text, or provided.
    pub value: Node,
    pub origin: Origin,
    pub committed: bool,
    /// For a `.env` value with a `$` in it, what interpolation starts from.
    pub template: Option<String>,
}

impl Variable {
    pub fn new(entry: &Entry, kind: OriginKind) -> Self {
        Self::of(entry.key.clone(), entry.node.clone(), kind)
    }

    pub fn of(name: Key, value: Node, kind: OriginKind) -> Self {
        Self { origin: Origin::named(kind, &name.name), name, value, committed: false, template: None }
    }

    pub fn provided(name: &Key) -> Self {
        Self::of(name.clone(), Node::provided(name.span), OriginKind::Provided)
    }

    pub fn in_file(file: &Document, entry: &Entry) -> Self {
        let written = file.source.slice(entry.node.span);
        Self {
            template: written.contains('$').then(|| dotenv::template(written)),
            ..Self::new(entry, OriginKind::EnvFile)
        }
    }

    /// `export NAME` alone sets nothing.
    pub fn all_in(file: &Document) -> impl Iterator<Item = Self> {
        file.roots
            .iter()
            .flat_map(Node::entries)
            .filter(|entry| !entry.node.is_null())
            .map(|entry| Self::in_file(file, entry))
    }
}

/// For each name, all that set it; the last wins.
#[derive(Default)]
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

    pub fn drop_empty(&mut self) {
        self.0.values_mut().for_each(|all| all.retain(|variable| variable.value.as_str() != Some("")));
    }

    pub fn into_variables(self) -> Vec<Variable> {
        self.0.into_values().flatten().collect()
    }

    /// The definition that `name` means inside the one at `place`. A variable that names itself means the one it overrides.
    fn meant(&self, name: &str, place: Place) -> Option<Place> {
        let (index, _, all) = self.0.get_full(name)?;
        Some((index, if index == place.0 { place.1 } else { all.len() }.checked_sub(1)?))
    }
}

/// A name's position, and a position among its definitions.
type Place = (usize, usize);

impl Gatherer<'_> {
    /// Interpolates `.env` values, each after those it names.
    pub(super) fn expand_env_files(&mut self, environment: &mut Environment) {
        let templates = environment
            .0
            .values()
            .enumerate()
            .flat_map(|(index, all)| (0..all.len()).map(move |position| (index, position)));
        let mut stack: Vec<Place> = templates.rev().collect();
        let mut open: HashMap<Place, String> = HashMap::default();
        while let Some(&place) = stack.last() {
            if let Some(template) = environment.0[place.0][place.1].template.take() {
                stack.extend(
                    interpolate::names(&template)
                        .filter_map(|name| environment.meant(name, place))
                        .filter(|named| !open.contains_key(named)),
                );
                open.insert(place, template);
                continue;
            }
            stack.pop();
            let Some(template) = open.remove(&place) else { continue };
            let (written, mut cycles) = (environment.0[place.0][place.1].value.clone(), false);
            let mut look_up = |name: &str| {
                let named = environment.meant(name, place)?;
                cycles |= open.contains_key(&named);
                Some(if open.contains_key(&named) {
                    Node::provided(written.span)
                } else {
                    environment.0[named.0][named.1].value.clone()
                })
            };
            environment.0[place.0][place.1].value = self.expand_lazily(&written, &template, &mut look_up);
            if cycles {
                let finding = Finding::new(
                    Code::UndefinedVariable,
                    written.span,
                    "this variable is defined by way of itself, in a cycle",
                );
                self.inputs.latent.entry(written.span).or_default().push(finding);
            }
        }
    }

    /// A field's own variable wins over one that holds its whole object as JSON.
    pub(super) fn add_variable_layers(&mut self, environment: &Environment) {
        let bindings = &*self.schema.bindings;
        let mut read: Vec<usize> = environment.0.keys().flat_map(|name| bindings.reading(name)).copied().collect();
        read.sort_unstable_by(|a, b| b.cmp(a));
        read.dedup();
        for binding in read.into_iter().map(|index| &bindings.all[index]) {
            for variable in
                binding.variables.iter().filter_map(|name| environment.0.get(name)).flat_map(|all| all.iter().rev())
            {
                let layer =
                    Layer::at(&binding.path, variable.value.clone(), variable.name.span, variable.origin.clone());
                self.inputs.layers.push(Layer { committed: variable.committed, ..layer });
            }
        }
        for variable in environment.0.values().flatten() {
            self.note_secret(variable);
        }
        self.report_unknown_variables(environment);
    }

    pub(super) fn note_secret(&mut self, variable: &Variable) {
        self.inputs.secrets.name(&variable.name);
        self.inputs.secrets.under_name(&variable.name.name, &variable.value);
        if self.schema.bindings.reading(&variable.name.name).is_empty() {
            self.inputs.secrets.veil(&variable.value);
        }
    }

    fn report_unknown_variables(&mut self, environment: &Environment) {
        let bindings = &self.schema.bindings;
        let prefix = self.schema.naming.auto_env.as_ref().map_or("", |auto| &auto.prefix);
        let unset = LazyCell::new(|| Names::new(bindings.variables().filter(|known| environment.get(known).is_none())));
        let prefixed =
            LazyCell::new(|| Names::new(bindings.variables().filter_map(|known| known.strip_prefix(prefix))));
        for variable in environment.winners() {
            let name = variable.name.name.as_str();
            if !bindings.reading(name).is_empty() || self.interpolated.contains(name) {
                continue;
            }
            let help: Text = match name.strip_prefix(prefix).filter(|_| !prefix.is_empty()) {
                Some(rest) => match prefixed.nearest(rest) {
                    Some(meant) => suggest::did_you_mean(format_args!("{prefix}{meant}")).into(),
                    None => text!(
                        "it has the service's prefix `{}`: remove it, or add its field to the schema",
                        phrase(prefix)
                    ),
                },
                None => match unset.near_miss(name) {
                    Some(meant) => suggest::did_you_mean(meant).into(),
                    None => continue,
                },
            };
            let finding = Finding::new(Code::UnknownEnv, variable.name.span, "no field reads this variable");
            self.report(finding.path(KeyPath::of_key(name)).origin(variable.origin.clone()).help(help));
        }
    }

    /// The path of the field that reads a variable, or else the variable's name.
    pub(super) fn path_of_variable(&self, name: &str) -> KeyPath {
        let bindings = &self.schema.bindings;
        bindings.reading(name).first().map_or_else(|| KeyPath::of_key(name), |&index| bindings.all[index].path.clone())
    }
}
