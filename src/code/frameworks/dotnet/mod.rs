//! Gathers what a .NET service asks of `Microsoft.Extensions.Configuration`.
//!
//! `project` traces the service from its start. `keys` says which key a chain of that trace stands for. From those,
//! `bindings` finds the classes that are bound, `reads` the values that are read one by one, `needs` the places that
//! throw without one, and `sources` where the values come from.

mod annotations;
mod bindings;
mod classes;
mod conditions;
mod keys;
mod needs;
mod project;
mod reads;
mod sources;
mod values;

use std::path::Path;

use super::framework::{Codebase, Framework, Gathered};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::Clue;
use crate::code::term::Link;
use crate::code::trace::Tracer;
use crate::parse::code::Language;
use project::Project;

pub const FRAMEWORK: Framework =
    Framework { loader: "dotnet", languages: &[Language::CSharp], clues: &[Clue::anywhere(&[project::HOSTS])], gather };

fn gather(codebase: &Codebase<'_>) -> Option<Gathered> {
    let own = Vec::from_iter(codebase.files.iter().map(|path| path.to_path_buf()));
    let project = Project::around(codebase.store, &codebase.picked.first()?.path, own);
    read(codebase.evaluator, &project)
}

/// All that the project of one file declares, for a `schema` that names the file.
pub fn gather_around(evaluator: &Evaluator<'_>, file: &Path) -> Option<Gathered> {
    read(evaluator, &Project::around(evaluator.store, file, Vec::new()))
}

/// `BindConfiguration` takes the configuration from the container, so code that calls it may never name that.
fn first_use(chain: &[Link]) -> Option<&Link> {
    keys::Section::start_of(chain).or(chain.last().filter(|call| call.name == "BindConfiguration"))
}

fn read(evaluator: &Evaluator<'_>, project: &Project) -> Option<Gathered> {
    let program = project.program(evaluator);
    let trace = project.trace(&program);
    let steps = &trace.steps;
    let evidence = steps.iter().find_map(|step| first_use(step.links()))?.span;

    let mut gathered = Gathered::new("dotnet", project.folder.clone(), evidence);
    let mut tracer = Tracer::new(&program);
    let bound = bindings::declare(&mut tracer, steps, &mut gathered);
    reads::declare(&mut tracer, steps, &mut gathered);
    needs::declare(&bound, steps, &|step| project.may_need(&program, step), &mut gathered);

    sources::add(steps, project, &mut gathered);
    for (span, reason) in trace.unread {
        gathered.leave(span, reason);
    }
    Some(gathered)
}
