//! What `docker compose config` refuses once it has merged a project's files. Each rule is a row of [`RULES`].
//!
//! The rules are those of compose-go's loader. A text with a variable in it is left alone, since the shell decides it.

mod conflicts;
mod dependencies;
mod grammar;
mod model;

mod resources;
mod shapes;
mod short_forms;

pub use model::{Fault, Lack};

use super::project::Project;
use super::service;
use crate::diagnostic::Severity;
use crate::input::Notes;
use crate::platform::Context;
use model::Model;

type Rule = fn(&Model<'_>, &mut Vec<Fault>);

const RULES: [Rule; 5] = [shapes::check, short_forms::check, resources::check, dependencies::check, conflicts::check];

/// The faults of a project. It has none here if a part of it can't be loaded or seen.
pub fn check(context: &Context<'_>, project: &Project) -> Vec<Fault> {
    let mut notes = Notes::default();
    let mut services = Vec::new();
    for name in project.service_names() {
        match service::merged(context, project, name, &mut notes) {
            Ok(service) if !notes.has_outgrown_limit() => services.push((name, service)),
            _ => return Vec::new(),
        }
    }
    if notes.is_blocked() || !notes.unchecked.is_empty() || project.has_unseen_files {
        return Vec::new();
    }

    let model = Model { project, services };
    let mut faults = Vec::new();
    for rule in RULES {
        rule(&model, &mut faults);
    }

    // Several services may extend one definition. The gravest finding about it is kept.
    faults.sort_by_key(|fault| (fault.finding.at.span, fault.finding.severity == Severity::Warning));
    faults.dedup_by_key(|fault| fault.finding.at.span);
    faults
}
