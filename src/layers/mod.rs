//! Everything that a target feeds its service, as trees in order of precedence.

mod files;
mod overrides;
pub mod reads;
mod unread;

use std::path::PathBuf;

pub use overrides::{Overrides, SourceFlags};

use crate::diagnostic::{Origin, OriginKind};
use crate::input::{Environment, FileRef, Layer, Notes, Variable};
use crate::loader::{EnvFiles, Lookup, Service, Stack, Switched};
use crate::parse::{Document, Store};
use crate::platform::{self, Context};
use crate::project::Target;
use crate::tree::{Form, Node};
use files::ConfigFile;

#[derive(Default)]
pub struct Inputs {
    /// The highest first.
    pub layers: Vec<Layer>,
    pub environment: Environment,
    /// Those that the platform gives.
    pub arguments: Vec<Node>,
    pub notes: Notes,
}

pub fn gather(store: &Store, service: &Service, target: &Target, overrides: &Overrides) -> Inputs {
    let plan = &*target.plan;
    let mut notes = Notes { findings: plan.faults.clone(), ..Notes::default() };
    let provided: Vec<Variable> = plan.provided.iter().chain(&overrides.provided).map(Variable::provided).collect();
    let set: Vec<Variable> =
        plan.env.iter().chain(&overrides.env).map(|entry| Variable::new(entry, OriginKind::Env)).collect();

    let simulated = &Environment::of(provided.iter().chain(&set).cloned());
    let own = Vec::from_iter(provided[..plan.provided.len()].iter().chain(&set[..plan.env.len()]));
    let context = Context {
        store,
        service,
        simulated,
        own: &own,
        manifests: overrides.manifests.as_deref(),
        allows_network: overrides.allows_network,
        rendered: &overrides.rendered,
        untracked: &[],
    };
    let (for_platform, for_service): (Vec<_>, Vec<_>) =
        plan.env_files.iter().chain(&overrides.env_files).partition(|file| file.format.is_some());
    let deployment = platform::deploy(&plan.platforms, &for_platform, &context);
    notes.absorb(deployment.notes);

    let (loader, wiring) = (&service.loader, &service.loader.wiring);
    let in_code = |paths: &[PathBuf], is_read| {
        Vec::from_iter(
            paths.iter().filter(|_| is_read).map(|path| FileRef { optional: true, ..FileRef::new(path.clone()) }),
        )
    };
    let own_env_files = in_code(&wiring.env_files, plan.env_files.is_empty() && plan.platforms.is_empty());
    let (own_files, named_env_files) =
        (in_code(&wiring.files, plan.files.is_empty()), own_env_files.iter().chain(for_service));
    let env_files =
        Vec::from_iter(named_env_files.filter_map(|file| files::env_file(store, service, file, &mut notes)));
    let own_file = target.own_file.clone().map(FileRef::new);
    let mut load = |file| ConfigFile::load(store, service, file, &mut notes);
    let mut config = Vec::from_iter(own_files.iter().chain(&plan.files).chain(&own_file).filter_map(&mut load));
    config.extend(deployment.config_files.into_iter().map(|file| ConfigFile { file, document: None }));
    config.extend(overrides.files.iter().filter_map(load));
    let (config_as_env, config): (Vec<_>, Vec<_>) =
        config.into_iter().partition(|config| config.file.format.is_env() && !loader.files.has_env_keys);

    let env_files = env_files.iter().chain(config_as_env.iter().map(|config| &config.file));
    let sources = EnvFiles {
        files: env_files.map(|file| Variable::all_in(file).collect()).collect(),
        process: Environment::of(
            deployment.weak_variables.into_iter().chain(provided).chain(deployment.variables).chain(set),
        ),
        interpolates: plan.interpolate || wiring.interpolates,
        drops_empty: plan.empty_is_unset || wiring.drops_empty,
    };
    let environment = (loader.variables.combine)(sources, &mut notes);

    let command_lines = [(&overrides.args[..], false), (&plan.args, false), (&deployment.arguments, true)];
    let is_on = |switched: &&Switched| {
        environment.value_of(&switched.variable).is_some_and(|value| value.as_str().is_some_and(switched.is_on))
    };
    let (skips, defaults): (Vec<_>, Vec<_>) = wiring
        .switched
        .iter()
        .filter(is_on)
        .map(|switched| &switched.root)
        .partition(|root| root.form == Form::Provided);
    let mut files: Vec<Layer> = defaults
        .into_iter()
        .chain(&plan.defaults)
        .map(|root| Layer::committed(root.clone(), OriginKind::Default))
        .collect();
    files.extend((loader.files.find)(&mut Lookup {
        store,
        service,
        environment: &environment,
        command_lines: &command_lines,
        notes: &mut notes,
    }));
    files.extend(config.iter().filter_map(|config| config.layer(service, &mut notes)));
    files.reverse();
    let stack = Stack {
        command_lines: &command_lines,
        interpolates: plan.interpolate,
        is_implied: plan.is_implied,
        files,
        ..Stack::new(store, service, &environment, &mut notes)
    };
    let mut layers = laid(stack);
    for skip in skips {
        let root = notes.unknowable(skip.span, "this variable turns validation off");
        layers.insert(0, Layer::new(root, Origin::of(OriginKind::Schema)));
    }
    Inputs { layers, environment, arguments: deployment.arguments, notes }
}

/// The inputs of one root of a file that is checked on its own.
pub fn of_document(store: &Store, service: &Service, document: &Document, root: &Node) -> Inputs {
    let mut inputs = Inputs::default();
    if document.format.is_env() && service.schema.bindings.has_variables() {
        inputs.layers =
            laid(Stack::new(store, service, &Environment::of(Variable::all_in(document)), &mut inputs.notes));
    } else if !root.is_null() {
        let kind = if document.format.is_env() { OriginKind::EnvFile } else { OriginKind::File };
        inputs.layers.push(Layer { committed: kind == OriginKind::File, ..Layer::new(root.clone(), Origin::of(kind)) });
    }
    inputs
}

/// Arguments lie over variables, and variables over files.
fn laid(mut stack: Stack<'_>) -> Vec<Layer> {
    stack.service.loader.passes.iter().for_each(|pass| pass(&mut stack));
    let Stack { service, environment, arguments, variables, files, notes, .. } = stack;
    environment.all().for_each(|variable| service.note_secret(&variable.name, &variable.value, &mut notes.secrets));
    reads::report_unset(service, environment, notes);
    unread::report(service, environment, notes);
    arguments.into_iter().chain(variables).chain(files).collect()
}
