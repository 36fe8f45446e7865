//! The state of one evaluation: a root module with its inputs, the modules that it calls, and what is left of the
//! budget. The modules beside this one add its methods.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::module::{Module, span_in};
use super::traced::{Evaluated, Halt, Member, Traced};
use crate::diagnostic::{Finding, Secrets, credentials};
use crate::parse::{Document, Store};
use crate::source::{FileId, Span};

/// A step is one expression, or one value that is made or gone through.
const MAX_STEPS: usize = 2_000_000;
/// Looking through this many spans counts as a step.
const SPANS_PER_STEP: usize = 16;
/// This counts expressions within expressions, also through locals, modules and templates.
const MAX_NESTING: usize = 200;

pub struct Interpreter<'a> {
    pub store: &'a Store,
    pub(super) inputs: Inputs,
    /// The root is the first.
    pub(super) instances: Vec<Instance>,
    /// What has been read beside the `.tf` files.
    pub documents: Vec<Arc<Document>>,
    pub secrets: Secrets,
    /// Values that Terraform would refuse.
    pub findings: Vec<Finding>,
    /// The workspaces that the code knows by name.
    pub workspaces: BTreeSet<EcoString>,
    /// The places where it asks for a workspace that is not known.
    pub(super) workspace_uses: HashSet<Span>,
    /// It is set while one of Terragrunt's files is evaluated.
    pub(super) terragrunt: Option<Folders>,
    steps: usize,
    nesting: usize,
}

/// What a deploy gives to the root module.
#[derive(Default)]
pub struct Inputs {
    /// The values of the `.tfvars` files.
    pub values: HashMap<EcoString, Traced>,
    /// The deploy sets these variables itself, so their defaults don't count.
    pub from_deploy: Vec<EcoString>,
    pub workspace: Option<Traced>,
    /// The deploy may set any variable, so no default counts.
    pub are_open: bool,
    /// Terragrunt may generate the declarations of more variables. Their values are then taken as they are.
    pub undeclared: HashMap<EcoString, Traced>,
    pub hides_undeclared: bool,
}

/// The folders that Terragrunt's functions start from.
#[derive(Clone)]
pub(super) struct Folders {
    pub unit: PathBuf,
    /// The folder of the file that is being evaluated, which may be an included one.
    pub own: PathBuf,
}

/// One use of a module.
pub(super) struct Instance {
    pub module: Arc<Module>,
    pub caller: Option<Caller>,
    /// The variables, locals and outputs that were asked for. One that is still being evaluated is unknown, which
    /// ends a cycle.
    pub known: HashMap<String, Traced>,
    pub children: HashMap<String, Vec<Repetition>>,
}

#[derive(Clone)]
pub(super) struct Caller {
    /// The name of the `module` block.
    pub name: String,
    pub scope: Scope,
}

/// One of the copies that `count` or `for_each` makes of a block.
#[derive(Clone)]
pub struct Repetition {
    /// A block that is not repeated has none.
    pub key: Option<Traced>,
    pub scope: Scope,
}

/// Where an expression stands.
#[derive(Clone)]
pub struct Scope {
    pub(super) instance: usize,
    pub(super) file: FileId,
    names: Option<Rc<BoundName>>,
}

/// A name that a `for`, a `dynamic` block or a template's caller brings in.
struct BoundName {
    name: EcoString,
    value: Traced,
    outer: Option<Rc<BoundName>>,
}

impl Scope {
    pub(super) fn new(instance: usize, file: FileId) -> Self {
        Self { instance, file, names: None }
    }

    pub(super) fn in_file(&self, file: FileId) -> Self {
        Self { file, ..self.clone() }
    }

    pub(super) fn with(&self, name: &str, value: Traced) -> Self {
        let names = Some(Rc::new(BoundName { name: name.into(), value, outer: self.names.clone() }));
        Self { names, ..*self }
    }

    /// The scope of one round of a `for`.
    pub(super) fn with_pair(&self, key_name: Option<&str>, value_name: &str, pair: Member) -> Self {
        let scope = self.with(value_name, pair.value);
        match key_name {
            Some(name) => scope.with(name, pair.key),
            None => scope,
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<&Traced> {
        let mut names = std::iter::successors(self.names.as_deref(), |bound| bound.outer.as_deref());
        names.find(|bound| bound.name == name).map(|bound| &bound.value)
    }

    pub(super) fn span(&self, syntax: &impl hcl_edit::Span) -> Span {
        span_in(self.file, syntax)
    }
}

impl Instance {
    pub fn new(module: Arc<Module>, caller: Option<Caller>) -> Self {
        Self { module, caller, known: HashMap::default(), children: HashMap::default() }
    }
}

impl<'a> Interpreter<'a> {
    pub fn new(store: &'a Store, root: Arc<Module>) -> Self {
        Self {
            store,
            inputs: Inputs::default(),
            instances: vec![Instance::new(root, None)],
            documents: Vec::new(),
            secrets: Secrets::default(),
            findings: Vec::new(),
            workspaces: BTreeSet::new(),
            workspace_uses: HashSet::default(),
            terragrunt: None,
            steps: 0,
            nesting: 0,
        }
    }

    /// Terragrunt runs another folder's module in the place of its own.
    pub fn replace_root(&mut self, root: Arc<Module>) {
        self.instances[0] = Instance::new(root, None);
    }

    /// Gives the root module its inputs, and returns its scope.
    pub fn start(&mut self, inputs: Inputs, file: FileId) -> Scope {
        self.inputs = inputs;
        Scope::new(0, file)
    }

    pub fn module(&self, scope: &Scope) -> Arc<Module> {
        Arc::clone(&self.instances[scope.instance].module)
    }

    pub fn modules(&self) -> impl Iterator<Item = &Module> {
        self.instances.iter().map(|instance| &*instance.module)
    }

    /// Terraform runs in the root module's folder, so relative paths start there. Terragrunt's start from their file.
    pub(super) fn root_folder(&self) -> &Path {
        self.terragrunt.as_ref().map_or(&self.instances[0].module.folder, |folders| &folders.own)
    }

    /// The file that a path in the code names. One outside the checkout is never read.
    pub(super) fn path(&self, name: &Traced) -> Evaluated<PathBuf> {
        let path = crate::source::paths::join(self.root_folder(), name.sure()?.text()?.as_str());
        let edge = self.store.files.edge_around(self.root_folder());
        if self.store.files.stays_inside(edge, &path) { Ok(path) } else { Err(Halt::Unknown) }
    }

    pub fn is_exhausted(&self) -> bool {
        self.steps > MAX_STEPS
    }

    pub(super) fn spend(&mut self, steps: usize) -> Evaluated<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.is_exhausted() { Err(Halt::Unknown) } else { Ok(()) }
    }

    /// Does `work` one level deeper, if the bounds allow it.
    pub(super) fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Evaluated<T>) -> Evaluated<T> {
        self.spend(1)?;
        if self.nesting >= MAX_NESTING {
            return Err(Halt::Unknown);
        }
        self.nesting += 1;
        let result = work(self);
        self.nesting -= 1;
        result
    }

    /// Masks a value, with all that it was made from and all that will be made from it.
    pub fn hide(&mut self, value: &Traced) {
        let mut sources = Vec::new();
        value.add_sources(&mut sources);
        self.steps += sources.len();
        self.secrets.hidden.extend(sources.iter().map(|source| source.span));
    }

    /// Whether a scalar has passed through something sensitive or a credential's name, or is made from one that has.
    pub fn is_hidden(&mut self, value: &Traced) -> bool {
        let Secrets { hidden, suspects, .. } = &self.secrets;
        self.steps += (hidden.len() + suspects.len()) / SPANS_PER_STEP;
        let own = HashSet::from_iter(value.sources.iter().map(|source| source.span).chain([value.span]));
        let mut secret = hidden.iter().chain(suspects.iter().map(|(_, node)| &node.span));
        self.is_exhausted() || secret.any(|span| own.contains(span))
    }

    /// Notes a value that passes through `name`, if that suggests a credential.
    pub(super) fn note_name(&mut self, name: &str, value: &Traced) {
        if !credentials::is_credential_name(name) {
            return;
        }
        let mut sources = Vec::new();
        value.add_sources(&mut sources);
        self.steps += sources.len();
        for source in sources {
            self.secrets.under_name(name, &source);
        }
    }
}
