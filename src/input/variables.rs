//! Variables, and the environment that they make. Platforms and `.env` files fill it, and loaders read it.

use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use super::interpolate;
use super::notes::Notes;
use crate::diagnostic::{Code, Finding, Origin, OriginKind};
use crate::parse::{Document, Format, dotenv};
use crate::tree::{Entry, Key, Node};

/// One definition of a variable.
#[derive(Clone)]
pub struct Variable {
    pub name: Key,
    /// The value is text, or is provided by the platform.
    pub value: Node,
    pub origin: Origin,
    /// The value is written in plain text in the repository.
    pub committed: bool,
    /// The service reads it from a `.env` file, so it is not in the process's environment.
    pub is_loaded: bool,
    /// For a `.env` value with a `$` in it, what interpolation starts from.
    pub template: Option<String>,
    pub reference: Option<Arc<Reference>>,
}

/// What tells a platform where to get a variable's value, such as a `secretKeyRef`. If it changes, so does the value.
pub struct Reference {
    /// What it points at, such as `Secret keys/live`.
    pub text: EcoString,
    /// The names that it is made of, such as a Secret's and its key's.
    pub parts: Vec<Key>,
    pub is_to_secret: bool,
    /// What fills the place that it points at, such as a SealedSecret's ciphertext. It is compared, and never shown.
    pub supplier: Option<Node>,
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
            reference: None,
        }
    }

    /// Whether it stands for many provided variables, as `AZURE_*` does.
    pub fn is_glob(&self) -> bool {
        self.origin.kind == OriginKind::Provided && self.name.name.contains(['*', '?', '[', '{'])
    }

    /// Whether its name, as a glob, matches `name`. A malformed glob matches nothing.
    pub fn matches(&self, name: &str) -> bool {
        let glob = self.name.name.as_str();
        match glob.strip_suffix('*') {
            // Nearly every glob is a prefix, which needs no matcher to be built.
            Some(prefix) if !prefix.contains(['*', '?', '[', '{']) => name.starts_with(prefix),
            _ => globset::Glob::new(glob).is_ok_and(|glob| glob.compile_matcher().is_match(name)),
        }
    }

    pub fn provided(name: &Key) -> Self {
        Self::of(name.clone(), Node::provided(name.span), OriginKind::Provided)
    }

    pub fn with_reference(self, reference: Reference) -> Self {
        Self { reference: Some(Arc::new(reference)), ..self }
    }

    /// Makes the variable that an entry of a `.env` file defines.
    pub fn in_file(file: &Document, entry: &Entry) -> Self {
        let text = entry.node.as_str().unwrap_or_default();
        // dotenvx decrypts such a value when the service starts.
        if text.starts_with("encrypted:") {
            return Self::of(entry.key.clone(), Node::provided(entry.node.span), OriginKind::EnvFile);
        }
        let written = file.source.slice(entry.node.span);
        let template = match file.format {
            Format::Env(dotenv::Dialect::Raw | dotenv::Dialect::Systemd) => None,
            Format::Env(dialect) if written.contains('$') => Some(dotenv::template(dialect, written, text)),
            _ => None,
        };
        Self { template, ..Self::new(entry, OriginKind::EnvFile) }
    }

    /// Lists the variables of a `.env` file that the service loads. A name with no `=` sets nothing, except that
    /// python-dotenv sets it to `None`.
    pub fn all_in(file: &Document) -> impl Iterator<Item = Self> {
        file.roots
            .iter()
            .flat_map(Node::entries)
            .filter(|entry| !entry.node.is_null() || file.format == Format::Env(dotenv::Dialect::Python))
            .map(|entry| Self { is_loaded: true, ..Self::in_file(file, entry) })
    }
}

/// Every definition of each variable, in order. The last one wins.
#[derive(Clone, Default)]
pub struct Environment {
    by_name: IndexMap<EcoString, Vec<Variable>>,
    /// The globs under `provided`. Each answers for the names that it matches and that nothing else sets.
    globs: Vec<Variable>,
}

impl Environment {
    pub fn of(variables: impl Iterator<Item = Variable>) -> Self {
        let mut environment = Self::default();
        for variable in variables {
            environment.set(variable);
        }
        environment
    }

    pub fn set(&mut self, variable: Variable) {
        if variable.is_glob() {
            self.globs.push(variable);
        } else {
            self.by_name.entry(variable.name.name.clone()).or_default().push(variable);
        }
    }

    /// Puts `variable` in the place of the winning definition of its name.
    pub fn replace(&mut self, variable: Variable) {
        if let Some(definitions) = self.by_name.get_mut(&variable.name.name) {
            definitions.pop();
        }
        self.set(variable);
    }

    pub fn unset(&mut self, name: &str) {
        if let Some(definitions) = self.by_name.get_mut(name) {
            definitions.clear();
        }
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        let named = self.by_name.get(name).and_then(|definitions| definitions.last());
        named.or_else(|| self.globs.iter().find(|glob| glob.matches(name)))
    }

    pub fn value_of(&self, name: &str) -> Option<Node> {
        self.get(name).map(|variable| variable.value.clone())
    }

    /// The winning definition of each name.
    pub fn winners(&self) -> impl Iterator<Item = &Variable> {
        self.by_name.values().filter_map(|all| all.last())
    }

    /// Every definition of `name`, the winning one last.
    pub fn definitions(&self, name: &str) -> &[Variable] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }

    /// All that it takes to make a copy of it.
    pub fn all_and_globs(&self) -> impl Iterator<Item = &Variable> {
        self.all().chain(&self.globs)
    }

    pub fn all(&self) -> impl Iterator<Item = &Variable> {
        self.by_name.values().flatten()
    }

    /// Unsets each variable whose winning value is empty. The definitions that it overrode don't come back.
    pub fn drop_empty(&mut self) {
        for definitions in self.by_name.values_mut() {
            if definitions.last().is_some_and(|winner| winner.value.as_str() == Some("")) {
                definitions.clear();
            }
        }
    }

    pub fn into_variables(self) -> Vec<Variable> {
        self.by_name.into_values().flatten().chain(self.globs).collect()
    }

    /// Interpolates `.env` values, each after those that it names. The search keeps a stack of its own, since a
    /// chain of names can be as long as the file.
    pub fn expand(&mut self, notes: &mut Notes) {
        let mut stack: Vec<DefinitionId> = self.definition_ids().rev().collect();
        let mut waiting = Waiting::default();
        while let Some(&id) = stack.last() {
            if let Some(template) = self.definition_mut(id).template.take() {
                let named = interpolate::names(&template).filter_map(|name| self.resolve(name, id));
                stack.extend(named.filter(|named| !waiting.contains_key(named)));
                waiting.insert(id, template);
            } else {
                stack.pop();
                if let Some(template) = waiting.remove(&id) {
                    self.definition_mut(id).value = self.expanded(id, &template, &waiting, notes);
                }
            }
        }
    }

    /// Interpolates one definition. Those that it names are done by now, unless they are waiting for it in a cycle.
    fn expanded(&self, id: DefinitionId, template: &str, waiting: &Waiting, notes: &mut Notes) -> Node {
        let written = &self.definition(id).value;
        let mut is_cyclic = false;
        let value = notes.expand_lazily(written, template, &mut |name: &str| {
            let named = self.resolve(name, id)?;
            if waiting.contains_key(&named) {
                is_cyclic = true;
                return Some(Node::provided(written.span));
            }
            Some(self.definition(named).value.clone())
        });
        if is_cyclic {
            let message = "this variable is defined by way of itself, in a cycle";
            notes.defer(Finding::new(Code::UndefinedVariable, written.span, message));
        }
        value
    }

    /// Finds the definition that `name` means inside the definition `user`. That is the winning one, except that a
    /// variable which names itself means the one that it overrides.
    fn resolve(&self, name: &str, user: DefinitionId) -> Option<DefinitionId> {
        let (name, _, definitions) = self.by_name.get_full(name)?;
        let visible = if name == user.name { user.position } else { definitions.len() };
        Some(DefinitionId { name, position: visible.checked_sub(1)? })
    }

    fn definition_ids(&self) -> impl DoubleEndedIterator<Item = DefinitionId> {
        let names = self.by_name.values().enumerate();
        names.flat_map(|(name, all)| (0..all.len()).map(move |position| DefinitionId { name, position }))
    }

    fn definition(&self, id: DefinitionId) -> &Variable {
        &self.by_name[id.name][id.position]
    }

    fn definition_mut(&mut self, id: DefinitionId) -> &mut Variable {
        &mut self.by_name[id.name][id.position]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct DefinitionId {
    /// The index of the variable's name in the environment.
    name: usize,
    /// The index of the definition among those of that name.
    position: usize,
}

/// The templates of the definitions that wait for others to be interpolated first.
type Waiting = HashMap<DefinitionId, String>;
