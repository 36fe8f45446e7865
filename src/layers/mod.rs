//! Gathers everything that a target feeds its service, as trees in order of precedence.
//!
//! [`gather`] asks the platform for its variables and arguments, reads the target's files, and has the loader lay all
//! of them out as it would. The pipeline takes it from there.

mod added;
mod cascade;
mod files;
mod overrides;
mod placeholders;
mod provided;
pub mod reads;
mod unread;

use std::sync::Arc;

pub use overrides::{Overrides, SourceFlags};

use crate::diagnostic::{Origin, OriginKind};
use crate::input::{Environment, Layer, Notes, Variable};
use crate::loader::{Chosen, CommandLine, EnvFiles, Loader, Lookup, Service, Stack, Wiring};
use crate::parse::{Document, Store};
use crate::platform::{self, Context, Handover};
use crate::project::{Plan, Target, TargetKind};
use crate::schema::Schema;
use crate::tree::{Form, Node};
use added::Ranks;
use files::{ConfigFile, FromProcess, Listed};

/// What one target gives its service.
#[derive(Default)]
pub struct Inputs {
    /// The strongest comes first.
    pub layers: Vec<Layer>,
    pub environment: Environment,
    pub notes: Notes,
}

/// The variables that the project file and cfglint's own command line give a target.
struct Simulated {
    provided: Vec<Variable>,
    set: Vec<Variable>,
}

pub fn gather(store: &Store, service: &Service, target: &Target, overrides: &Overrides) -> Inputs {
    let plan = &*target.plan;
    let mut notes = Notes { findings: plan.faults.clone(), ..Notes::default() };

    let simulated = Simulated::of(plan, overrides);
    let mut handover = ask_platforms(store, service, plan, overrides, &simulated);
    notes.absorb(std::mem::take(&mut handover.notes));

    let of_process = FromProcess {
        config_files: std::mem::take(&mut handover.config_files),
        environment_name: environment_name(service, &simulated, &handover),
    };
    let listed = Listed::read(store, service, target, overrides, of_process, &mut notes);
    let arguments = std::mem::take(&mut handover.arguments);
    let environment = environment(service, plan, simulated, handover, &listed, &mut notes);

    let command_lines = [
        CommandLine { words: &overrides.args, committed: false },
        CommandLine { words: &plan.args, committed: false },
        CommandLine { words: &arguments, committed: true },
    ];
    let mut lookup =
        Lookup { store, service, environment: &environment, command_lines: &command_lines, notes: &mut notes };
    let (files, ranks) = file_layers(plan, &listed.config, &mut lookup);
    let mut layers = lay_out(
        &ranks,
        Some(plan),
        Stack {
            command_lines: &command_lines,
            interpolates: plan.interpolate,
            is_implied: plan.is_implied,
            files,
            ..Stack::new(store, service, &environment, &mut notes)
        },
    );

    for switch in switched_on(service, &environment).filter(|root| root.form == Form::Provided) {
        let root = notes.unknowable(switch.span, "this variable turns validation off");
        layers.insert(0, Layer::new(root, Origin::of(OriginKind::Schema)));
    }
    Inputs { layers, environment, notes }
}

impl Simulated {
    fn of(plan: &Plan, overrides: &Overrides) -> Self {
        Self {
            provided: plan.provided.iter().chain(&overrides.provided).map(Variable::provided).collect(),
            set: plan.env.iter().chain(&overrides.env).map(|entry| Variable::new(entry, OriginKind::Env)).collect(),
        }
    }
}

fn ask_platforms(
    store: &Store,
    service: &Service,
    plan: &Plan,
    overrides: &Overrides,
    simulated: &Simulated,
) -> Handover {
    let Simulated { provided, set } = simulated;
    let own = Vec::from_iter(provided[..plan.provided.len()].iter().chain(&set[..plan.env.len()]));
    let context = Context {
        store,
        service,
        simulated: &Environment::of(provided.iter().chain(set).cloned()),
        own: &own,
        manifests: overrides.manifests.as_deref(),
        allows_network: overrides.allows_network,
        rendered: &overrides.rendered,
        untracked: &[],
        takes_any_arguments: overrides.takes_any_arguments,
        lists_all_sources: plan.kind == TargetKind::Written,
    };
    // A `.env` file with a `format` is read by the platform, and not by the service.
    let env_files = plan.env_files.iter().chain(&overrides.env_files).filter(|file| file.format.is_some());
    platform::deploy(&plan.platforms, &Vec::from_iter(env_files), &context)
}

/// The process's variable by which the loader picks its `.env` files.
fn environment_name<'v>(service: &Service, simulated: &'v Simulated, handover: &'v Handover) -> Option<&'v Variable> {
    let name = service.loader.variables.cascade?.variable;
    let all =
        handover.weak_variables.iter().chain(&simulated.provided).chain(&handover.variables).chain(&simulated.set);
    all.rev().find(|variable| variable.name.name == name)
}

/// The variables that the service sees, once its loader has combined the process's with those of `.env` files.
fn environment(
    service: &Service,
    plan: &Plan,
    simulated: Simulated,
    handover: Handover,
    listed: &Listed,
    notes: &mut Notes,
) -> Environment {
    let provided = provided::with_matching_names(simulated.provided, service);
    let process = handover.weak_variables.into_iter().chain(provided).chain(handover.variables).chain(simulated.set);
    let wiring = &service.loader.wiring;
    let files: Vec<Vec<Variable>> = listed.env.iter().map(|file| Variable::all_in(file).collect()).collect();
    let is_overridden = |variable: &Variable| {
        wiring.env_files_win && files.iter().flatten().any(|own| own.name.name == variable.name.name)
    };
    let process = Environment::of(process.filter(|variable| !is_overridden(variable)));
    let sources = EnvFiles {
        files,
        process,
        interpolates: plan.interpolate || wiring.interpolates,
        drops_empty: plan.empty_is_unset || wiring.drops_empty,
    };
    let mut environment = (service.loader.variables.combine)(sources, notes);
    placeholders::leave_unknown(plan, &mut environment, notes);
    environment
}

/// The defaults, the files that the loader finds by itself or is given in code, and the listed ones. The strongest comes first.
fn file_layers(plan: &Plan, listed: &[ConfigFile], lookup: &mut Lookup<'_>) -> (Vec<Layer>, Ranks) {
    let service = lookup.service;
    let switched = switched_on(service, lookup.environment).filter(|root| root.form != Form::Provided);
    let defaults = switched.chain(&plan.defaults);

    let mut layers = Vec::from_iter(defaults.map(|root| Layer::committed(root.clone(), OriginKind::Default)));
    if added::has_usual_sources(service) {
        layers.extend((service.loader.files.find)(lookup));
    }
    let ranks = added::load(plan, lookup, &mut layers);
    for file in listed {
        layers.extend(file.layer(service, lookup.notes));
    }
    layers.reverse();
    (layers, ranks)
}

/// The defaults that the target's variables turn on. A provided one turns validation off instead.
fn switched_on<'a>(service: &'a Service, environment: &'a Environment) -> impl Iterator<Item = &'a Node> {
    service.loader.wiring.switched.iter().filter_map(|switched| {
        let value = match environment.get(&switched.variable) {
            Some(variable) => Some(variable.value.as_str()?),
            None => None,
        };
        (switched.is_on)(value).then_some(&switched.root)
    })
}

/// The trees of a target's config files as they are written, for a service whose schema is made from their keys.
pub fn config_roots(store: &Store, loader: &Chosen, target: &Target) -> Vec<Node> {
    let nowhere = store.variable("discovery", "", "").key.span;
    let wiring = Wiring { sources: loader.wiring.sources.clone(), ..Wiring::default() };
    let chosen = Chosen { loader: loader.loader, folder: loader.folder.clone(), wiring };
    let service = &Service::of_bound(Arc::new(Schema::open(nowhere)), Arc::new(chosen));
    // The faults of these files are reported when the target runs.
    let notes = &mut Notes::default();
    let overrides = Overrides::default();

    let listed = Listed::read(store, service, target, &overrides, FromProcess::default(), notes);
    let environment = &Environment::of(Simulated::of(&target.plan, &overrides).set.into_iter());
    let mut lookup = Lookup { store, service, environment, command_lines: &[], notes };
    let (layers, _) = file_layers(&target.plan, &listed.config, &mut lookup);
    layers.into_iter().rev().map(|layer| layer.root).collect()
}

/// The words that a target's platform would hand to a service that had flags.
pub fn arguments(store: &Store, service: &Service, target: &Target) -> Vec<Node> {
    // With no flag declared, every flag would seem to be for some other program.
    let loader = Loader { reads_flags: true, ..service.loader.loader };
    let chosen = Chosen { loader, folder: service.loader.folder.clone(), wiring: Wiring::default() };
    let service = Service::of_bound(Arc::clone(&service.schema), Arc::new(chosen));
    let overrides = Overrides { takes_any_arguments: true, ..Overrides::default() };
    ask_platforms(store, &service, &target.plan, &overrides, &Simulated::of(&target.plan, &overrides)).arguments
}

/// The inputs of one root of a file that is checked on its own.
pub fn of_document(store: &Store, service: &Service, document: &Document, root: &Node) -> Inputs {
    let mut inputs = Inputs::default();
    if document.format.is_env() && service.schema.bindings.has_variables() {
        let environment = Environment::of(Variable::all_in(document));
        inputs.layers = lay_out(&Ranks::default(), None, Stack::new(store, service, &environment, &mut inputs.notes));
    } else if !root.is_null() {
        let kind = if document.format.is_env() { OriginKind::EnvFile } else { OriginKind::File };
        inputs.layers.push(Layer { committed: kind == OriginKind::File, ..Layer::new(root.clone(), Origin::of(kind)) });
    }
    inputs
}

/// Runs the loader's passes, and reports on the variables. Arguments lie over variables, and variables over files,
/// unless the code adds its sources in another order.
fn lay_out(ranks: &Ranks, plan: Option<&Plan>, mut stack: Stack<'_>) -> Vec<Layer> {
    for pass in stack.service.loader.passes {
        pass(&mut stack);
    }
    let Stack { service, environment, arguments, variables, files, notes, .. } = stack;
    for variable in environment.all() {
        service.note_secret(&variable.name, &variable.value, &mut notes.secrets);
    }
    reads::report(service, plan, environment, notes);
    unread::report(service, environment, notes);
    added::in_order(service, ranks, arguments, variables, files)
}
