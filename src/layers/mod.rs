//! Everything that a target feeds its service, as trees in order of precedence. Precedence is decided here alone.

pub mod arguments;
mod choice;
mod compose;
mod environment;
mod files;
pub mod interpolate;
mod kubernetes;
mod overrides;

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
pub use kubernetes::workloads;
pub use overrides::{Overrides, SourceFlags};

use crate::diagnostic::{Finding, Origin, OriginKind, Secrets};
use crate::parse::{Document, Format, Role, Store};
use crate::project::{FileRef, Target};
use crate::schema::Schema;
use crate::source::Span;
use crate::tree::{Entry, Key, KeyPath, Node, Value};
use environment::{Environment, Variable};
use files::ConfigFile;

/// One source's values, shaped like the configuration.
#[derive(Clone)]
pub struct Layer {
    pub root: Node,
    pub origin: Origin,
    /// Written in plain text in the repository, where a secret doesn't belong.
    pub committed: bool,
    /// `--args` JSON, which converts between types without a warning.
    pub lenient: bool,
}

impl Layer {
    pub fn new(root: Node, origin: Origin) -> Self {
        Self { root, origin, committed: false, lenient: false }
    }

    pub fn committed(root: Node, kind: OriginKind) -> Self {
        Self { committed: true, ..Self::new(root, Origin::of(kind)) }
    }

    /// A layer of one value. `name` is where the variable or flag is written.
    fn at(path: &KeyPath, value: Node, name: Span, origin: Origin) -> Self {
        let wrap = |node: Node, key: &str| Node {
            span: node.span,
            ..Node::new(Value::Map([Entry { key: Key::new(key, name), node }].into_iter().collect()), name)
        };
        Self::new(path.keys().rev().fold(value, wrap), origin)
    }
}

#[derive(Default)]
pub struct Inputs {
    /// The highest first.
    pub layers: Vec<Layer>,
    /// Documents beside those that are layers. Their secrets are secrets too.
    pub unlaid: Vec<Node>,
    pub environment: Environment,
    pub findings: Vec<Finding>,
    pub secrets: Secrets,
    pub files: Vec<PathBuf>,
    /// Optional files that are not there.
    pub absent_files: Vec<PathBuf>,
    /// Faults in a value, by its span, which count only if it wins.
    pub latent: HashMap<Span, Vec<Finding>>,
    /// Provided values that stand in for one whose fault is already reported.
    pub faulty: HashSet<Span>,
    /// Values made from variables, which are not what is written at their span.
    pub derived: HashSet<Span>,
    /// Secrets that give the container variables whose names can't be seen.
    pub unseen_secrets: Vec<Key>,
}

impl Inputs {
    /// Some source could not be read, so any further finding might be its echo.
    pub fn is_blocked(&self) -> bool {
        self.findings.iter().any(|finding| finding.blocks)
    }
}

/// What a Compose service or a Kubernetes container adds to a target.
#[derive(Default)]
struct Deployment {
    /// The lowest first.
    variables: Vec<Variable>,
    arguments: Vec<Node>,
    config_files: Vec<Arc<Document>>,
}

/// Collects one target's inputs.
struct Gatherer<'a> {
    store: &'a Store,
    schema: &'a Schema,
    inputs: Inputs,
    /// Variables that interpolation read, which are not unknown though no field names them.
    interpolated: HashSet<ecow::EcoString>,
}

pub fn gather(store: &Store, schema: &Schema, target: &Target, overrides: &Overrides) -> Inputs {
    let plan = &*target.plan;
    let mut gatherer = Gatherer::new(store, schema);
    gatherer.inputs.findings.extend_from_slice(&plan.faults);

    let provided: Vec<Variable> = plan.provided.iter().chain(&overrides.provided).map(Variable::provided).collect();
    let simulated: Vec<Variable> =
        plan.env.iter().chain(&overrides.env).map(|entry| Variable::new(entry, OriginKind::Env)).collect();
    let shell = || Environment::of(provided.iter().chain(&simulated).cloned());
    let deployment = match (&plan.compose, &plan.kubernetes, &overrides.manifests) {
        (Some(compose), _, None) => gatherer.compose(compose, shell()),
        (_, None, None) => Deployment::default(),
        (_, block, manifests) => gatherer.kubernetes(block.as_ref(), manifests.as_deref(), &shell()),
    };

    let env_files: Vec<_> = plan
        .env_files
        .iter()
        .chain(&overrides.env_files)
        .filter_map(|file| gatherer.load(file, Format::DOTENV, Role::Data))
        .collect();
    let own_file = target.own_file.clone().map(FileRef::new);
    let mut config_files = gatherer.config_files(plan.files.iter().chain(&own_file));
    config_files.extend(deployment.config_files.into_iter().map(|file| ConfigFile { file, document: None }));
    config_files.extend(gatherer.config_files(&overrides.files));

    let from_files = env_files
        .iter()
        .chain(config_files.iter().map(|config| &config.file).filter(|file| file.format.is_env()))
        .flat_map(|file| Variable::all_in(file));
    let mut environment = Environment::of(from_files.chain(provided).chain(deployment.variables).chain(simulated));
    if plan.interpolate {
        gatherer.expand_env_files(&mut environment);
    }
    if plan.empty_is_unset {
        environment.drop_empty();
    }
    let mut config: Vec<Layer> =
        plan.defaults.iter().map(|root| Layer::committed(root.clone(), OriginKind::Default)).collect();
    config.extend(
        config_files
            .iter()
            .filter(|config| !config.file.format.is_env())
            .filter_map(|config| gatherer.file_layer(config, plan.interpolate.then_some(&environment))),
    );

    for (words, committed) in [(&overrides.args, false), (&plan.args, false), (&deployment.arguments, true)] {
        arguments::add_layers(schema, words, committed, &mut gatherer.inputs);
    }
    gatherer.add_variable_layers(&environment);
    gatherer.inputs.layers.extend(config.into_iter().rev());
    gatherer.inputs.environment = environment;
    gatherer.inputs
}

/// The inputs of one root of a file that is checked on its own.
pub fn of_document(store: &Store, schema: &Schema, document: &Document, root: &Node) -> Inputs {
    let mut gatherer = Gatherer::new(store, schema);
    if document.format.is_env() && schema.bindings.has_variables() {
        gatherer.add_variable_layers(&Environment::of(Variable::all_in(document)));
    } else if !root.is_null() {
        let kind = if document.format.is_env() { OriginKind::EnvFile } else { OriginKind::File };
        gatherer
            .inputs
            .layers
            .push(Layer { committed: kind == OriginKind::File, ..Layer::new(root.clone(), Origin::of(kind)) });
    }
    gatherer.inputs
}

impl<'a> Gatherer<'a> {
    fn new(store: &'a Store, schema: &'a Schema) -> Self {
        Self { store, schema, inputs: Inputs::default(), interpolated: HashSet::default() }
    }

    fn report(&mut self, finding: Finding) {
        self.inputs.findings.push(finding);
    }
}
