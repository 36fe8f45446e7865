//! The variables and the command that a systemd unit and its drop-ins give a service.
//!
//! `unit` gathers the settings, `syntax` reads one word, and `variables` and `command` give what the process gets. Where
//! systemd drops something with only a line in its journal, this warns.

mod command;
mod detect;
mod syntax;
mod unit;
mod variables;

use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, Platform, Start, ignores_arguments};
use crate::diagnostic::Checked;
use crate::input::{Block, FileRef, Finder, Notes, PROJECT};
use crate::schema::known::{Takes, key};
use crate::tree::{Entry, Key};
use unit::Unit;

pub static PLATFORM: Platform = Platform {
    key: "systemd",
    title: "systemd",
    keys: &[
        key("unit", Takes::Text, ""),
        key("files", Takes::Map(&Takes::Text), "For each path that the unit reads, the file here that will be there"),
        ARGS,
    ],
    is_runtime: true,
    plan,
    surveyor: Surveyor { detect: detect::detect, ..Surveyor::NONE },
};

/// A target's `systemd` block.
struct Settings {
    unit: FileRef,
    /// Each path on the machine, with the file of the repository that will be there.
    files: Vec<(Key, FileRef)>,
    ignores_arguments: bool,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    let mut files = Vec::new();
    for placed in block.all("files") {
        for Entry { key, node } in PROJECT.map(placed)? {
            files.push((key.clone(), finder.one(node)?));
        }
    }
    Ok(Box::new(Settings {
        unit: block.needed("unit", |_, node| finder.one(node))?,
        files,
        ignores_arguments: ignores_arguments(block)?,
    }))
}

impl Deploys for Settings {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.deployment(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl Settings {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let Some(unit) = Unit::load(context, &self.unit, notes)? else { return Ok(Deployment::default()) };

        let has_socket = context.store.files.is_file(&self.unit.path.with_extension("socket"));
        let mut environment = variables::automatic(context, &unit, has_socket, notes);
        variables::assign(context, &unit, &mut environment, notes);
        for line in unit.all("EnvironmentFile") {
            variables::read_file(context, line, &self.files, &mut environment, notes);
        }
        variables::unset(&unit, &mut environment, notes);

        // A target may name a drop-in for a unit that a package installs, which then has the command.
        let is_whole_unit = self.unit.path.extension().is_some_and(|extension| extension == "service");
        let command = command::start(&unit, is_whole_unit, notes);
        let look_up = |name: &str| context.simulated.value_of(name).or_else(|| environment.value_of(name));
        let entrypoint = command.map(|command| command.expand(context.store, &look_up, notes));

        Ok(Deployment {
            variables: environment.into_variables(),
            start: Start { entrypoint, command: None },
            ignores_arguments: self.ignores_arguments,
            ..Deployment::default()
        })
    }
}
