//! Names the variables and flags that set each field. This is the one place that turns a field's path into a name.
//!
//! Loaders use the result to find the field that a variable sets, and findings use it to say how to set a field.

use ecow::{EcoString, eco_format};
use foldhash::HashMap;
use heck::{ToKebabCase, ToShoutySnakeCase};

use super::known::{Known, Takes, key};
use super::shape::Shape;
use super::{FieldId, Schema};
use crate::diagnostic::{Checked, Code, phrase, text};
use crate::source::Span;
use crate::tree::{Key, KeyPath, Node, Segment};

/// Types that hold each other can multiply the paths without end.
const MAX_PATHS: usize = 200_000;
const SHAPE: Shape = Shape(Code::InvalidSchema);

/// How fields get names that they don't declare. A schema, a project file and a loader may each say.
#[derive(Clone, Default)]
pub struct Naming {
    pub auto_env: Option<AutoEnv>,
    pub auto_cli: Option<bool>,
    /// `auto_env` names only the fields at the top.
    pub is_flat: bool,
    /// Variables that a file of the loader's own gives to paths.
    pub mapped: HashMap<KeyPath, EcoString>,
}

/// How a variable's name is made from a field's path.
#[derive(Clone)]
pub struct AutoEnv {
    pub prefix: EcoString,
    pub separator: EcoString,
}

impl AutoEnv {
    pub const KEYS: [Known; 2] = [
        key("prefix", Takes::Text, "What every name starts with"),
        key("separator", Takes::Text, "What stands between the keys of a path"),
    ];

    /// Reads `true`, a map of `KEYS`, or `false`, which gives nothing.
    fn read(shape: Shape, node: &Node) -> Checked<Option<Self>> {
        if node.as_bool() == Some(false) {
            return Ok(None);
        }
        if node.as_bool().is_none() {
            shape.known(node, &Self::KEYS)?;
        }
        let prefix = shape.optional(node, "prefix", Shape::text)?.unwrap_or_default();
        let separator = shape.optional(node, "separator", Shape::text)?.unwrap_or("_".into());
        Ok(Some(Self { prefix, separator }))
    }
}

impl Naming {
    /// Reads `autoEnv` and `autoCli` from the root of a schema or a project file.
    pub fn read(shape: Shape, root: &Node) -> Checked<Self> {
        let auto_env = shape.optional(root, "autoEnv", AutoEnv::read)?.flatten();
        let auto_cli = shape.optional(root, "autoCli", Shape::flag)?;
        Ok(Self { auto_env, auto_cli, ..Self::default() })
    }

    /// This naming, with `other` filling in what it leaves open.
    pub fn over(&self, other: &Self) -> Self {
        Self {
            auto_env: self.auto_env.clone().or(other.auto_env.clone()),
            auto_cli: self.auto_cli.or(other.auto_cli),
            is_flat: self.is_flat || other.is_flat,
            mapped: other.mapped.clone().into_iter().chain(self.mapped.clone()).collect(),
        }
    }
}

/// How a loader spells the names that set a path.
#[derive(Clone, Copy)]
pub struct Spelling {
    /// One key of the path, in a variable that `autoEnv` names.
    pub word: fn(&str) -> String,
    /// A field's flags, given its path and the names under its `cli`.
    pub flags: fn(&KeyPath, &[Key]) -> Vec<EcoString>,
}

impl Spelling {
    pub const PLAIN: Self = Self { word: str::to_shouty_snake_case, flags: plain_flags };
}

fn plain_flags(path: &KeyPath, aliases: &[Key]) -> Vec<EcoString> {
    let kebab: Vec<String> = path.keys().map(ToKebabCase::to_kebab_case).collect();
    let aliases = aliases.iter().map(|alias| match alias.name.trim_start_matches('-') {
        letter if letter.chars().count() == 1 => eco_format!("-{letter}"),
        name => eco_format!("--{name}"),
    });
    [eco_format!("--{}", kebab.join(".")), eco_format!("--{path}")].into_iter().chain(aliases).collect()
}

/// A field at a fixed path, and the names that set it.
pub struct Binding {
    pub path: KeyPath,
    pub field: FieldId,
    /// Of these, the first that is set wins.
    pub variables: Vec<EcoString>,
    /// Each is spelt with its dashes.
    pub flags: Vec<EcoString>,
}

/// All of a schema's bindings, which can be found by path, by variable or by flag.
#[derive(Default)]
pub struct Bindings {
    /// Every field that objects alone lead to, parents first.
    pub all: Vec<Binding>,
    by_path: HashMap<KeyPath, usize>,
    by_variable: HashMap<EcoString, Vec<usize>>,
    by_flag: HashMap<EcoString, usize>,
}

impl Bindings {
    pub(super) fn new(schema: &Schema, naming: &Naming, spelling: Spelling) -> Checked<Self> {
        let has_names = schema.fields.iter().any(|field| !field.env.is_empty() || field.cli == Some(true));
        let wants_names = has_names || naming.auto_env.is_some() || naming.auto_cli == Some(true);

        let mut binder =
            Binder { schema, naming, spelling, bindings: Self::default(), enclosing: Vec::new(), visits: 0 };
        match binder.bind_children(FieldId::ROOT, &KeyPath::default()) {
            Ok(()) => Ok(binder.bindings),
            // A schema with too many paths is still of use if nothing needs their names.
            Err(_) if !wants_names => Ok(Self::default()),
            Err(finding) => Err(finding),
        }
    }

    pub fn at(&self, path: &KeyPath) -> Option<&Binding> {
        self.by_path.get(path).map(|&index| &self.all[index])
    }

    /// The first of the variables that set `path`.
    pub fn variable_at(&self, path: &KeyPath) -> Option<&EcoString> {
        self.at(path)?.variables.first()
    }

    /// The bindings that `variable` sets, as positions in `all`.
    pub fn reading(&self, variable: &str) -> &[usize] {
        self.by_variable.get(variable).map_or(&[], Vec::as_slice)
    }

    pub fn flag(&self, flag: &str) -> Option<&Binding> {
        self.by_flag.get(flag).map(|&index| &self.all[index])
    }

    pub fn has_flags(&self) -> bool {
        !self.by_flag.is_empty()
    }

    pub fn has_variables(&self) -> bool {
        !self.by_variable.is_empty()
    }

    pub fn flags(&self) -> impl Iterator<Item = &str> + Clone {
        self.all.iter().flat_map(|binding| &binding.flags).map(EcoString::as_str)
    }

    pub fn variables(&self) -> impl Iterator<Item = &str> + Clone {
        self.all.iter().flat_map(|binding| &binding.variables).map(EcoString::as_str)
    }
}

/// Walks a schema's objects, and binds each field that it meets.
struct Binder<'a> {
    schema: &'a Schema,
    naming: &'a Naming,
    spelling: Spelling,
    bindings: Bindings,
    /// The definitions of the objects on the way here. Meeting one again is recursion, which ends the walk.
    enclosing: Vec<Option<Span>>,
    visits: usize,
}

impl Binder<'_> {
    fn bind_children(&mut self, id: FieldId, path: &KeyPath) -> Checked<()> {
        let schema = self.schema;
        for object in schema.alternatives(id).into_iter().filter_map(|id| schema[id].as_object()) {
            if self.enclosing.contains(&object.definition) {
                continue;
            }
            self.enclosing.push(object.definition);
            for (name, &child) in &object.fields {
                self.visits += 1;
                if self.visits > MAX_PATHS || path.0.len() >= crate::parse::MAX_DEPTH {
                    return SHAPE.refuse(schema[child].span, "the schema's types multiply into too many fields").fail();
                }
                let path = path.with(Segment::Key(name.clone()));
                self.bind(child, &path)?;
                self.bind_children(child, &path)?;
            }
            self.enclosing.pop();
        }
        Ok(())
    }

    fn bind(&mut self, id: FieldId, path: &KeyPath) -> Checked<()> {
        // A union's branches may each have a field at this path, and then share one binding.
        let next = self.bindings.all.len();
        let index = *self.bindings.by_path.entry(path.clone()).or_insert(next);
        if index == next {
            self.bindings.all.push(Binding { path: path.clone(), field: id, variables: Vec::new(), flags: Vec::new() });
        }

        for variable in self.variables_for(id, path) {
            self.add_variable(index, variable)?;
        }
        for flag in self.flags_for(id, path) {
            self.add_flag(index, flag)?;
        }
        Ok(())
    }

    fn add_variable(&mut self, index: usize, variable: EcoString) -> Checked<()> {
        let readers = self.bindings.reading(&variable);
        if readers.contains(&index) {
            return Ok(());
        }
        // Two fields may share a variable on purpose, if both say so.
        let clashes = |other: usize| {
            (self.is_automatic(other) || self.is_automatic(index))
                && !self.is_inferred(other)
                && !self.is_inferred(index)
        };
        if let Some(&other) = readers.iter().find(|&&other| clashes(other)) {
            return self.clash(other, index, &variable, "env");
        }
        self.bindings.by_variable.entry(variable.clone()).or_default().push(index);
        self.bindings.all[index].variables.push(variable);
        Ok(())
    }

    fn add_flag(&mut self, index: usize, flag: EcoString) -> Checked<()> {
        match self.bindings.by_flag.insert(flag.clone(), index) {
            None => self.bindings.all[index].flags.push(flag),
            Some(other) if other != index => return self.clash(other, index, &flag, "cli"),
            Some(_) => {}
        }
        Ok(())
    }

    /// Nobody wrote such a field, so nobody can be asked to rename it.
    fn is_inferred(&self, index: usize) -> bool {
        self.schema[self.bindings.all[index].field].handling.is_inferred
    }

    /// Whether a binding has its variable from `autoEnv`.
    fn is_automatic(&self, index: usize) -> bool {
        self.naming.auto_env.is_some() && self.schema[self.bindings.all[index].field].env.is_empty()
    }

    fn variables_for(&self, id: FieldId, path: &KeyPath) -> Vec<EcoString> {
        match (&self.schema[id].env[..], &self.naming.auto_env) {
            ([], None) => Vec::from_iter(self.naming.mapped.get(path).cloned()),
            ([], Some(_)) if self.naming.is_flat && path.0.len() > 1 => Vec::new(),
            ([], Some(auto)) => {
                let words: Vec<String> = path.keys().map(self.spelling.word).collect();
                vec![eco_format!("{}{}", auto.prefix, words.join(&auto.separator))]
            }
            (names, _) => names.iter().map(|key| key.name.clone()).collect(),
        }
    }

    fn flags_for(&self, id: FieldId, path: &KeyPath) -> Vec<EcoString> {
        let field = &self.schema[id];
        let has_flag = field.cli.or(self.naming.auto_cli) == Some(true);
        if has_flag { (self.spelling.flags)(path, &field.cli_aliases) } else { Vec::new() }
    }

    /// Refuses two bindings that have the same `name`, which the schema's `key` can change.
    fn clash(&self, first: usize, second: usize, name: &str, key: &str) -> Checked<()> {
        let first = &self.bindings.all[first];
        let second = &self.bindings.all[second];
        let message = text!("`{}` and `{}` would both be set by `{}`", &first.path, &second.path, phrase(name));
        SHAPE
            .refuse(self.schema[second.field].span, message)
            .related(self.schema[first.field].span, "the other field")
            .help(text!("change the `{}` of one of them", phrase(key)))
            .fail()
    }
}
