//! Finds the `RUN` that starts a bundler on the way to an image, and the variables that it has there.

use std::collections::BTreeSet;

use super::{ARCHITECTURES, Builder, State, copied_from};
use crate::diagnostic::{Checked, OriginKind};
use crate::input::{Environment, Notes, Variable};
use crate::parse::words;
use crate::platform::bundle::{self, Bundle};
use crate::platform::dockerfile::stages::{self, Dockerfile};
use crate::tree::{Entry, Key};

/// An instruction with one of these in it may bring the bundler variables that can't be seen here.
const UNSEEN_SOURCES: &[&str] = &[".env", "dotenv", "env-cmd", "source ", "type=secret"];

/// What the stages that the one at `position` is made from give a bundler. `arguments` are the build's.
pub fn bundle(
    dockerfile: &Dockerfile<'_>,
    position: usize,
    arguments: &Environment,
    notes: &mut Notes,
) -> Checked<Bundle> {
    let mut bundle = Bundle::default();
    if !dockerfile.stages.iter().flat_map(|stage| &stage.instructions).any(|instruction| runs_a_bundler(instruction)) {
        return Ok(bundle);
    }

    // The image's own stages have been run before, and what is wrong in them has been noted.
    let mut own_notes = Notes::default();
    let mut builder = Builder::new(dockerfile, position, ARCHITECTURES[0], arguments, &mut own_notes)?;
    for stage in needed_stages(dockerfile, position, &mut builder)? {
        let own = &dockerfile.stages[stage].instructions;
        let Some(last) = own.iter().rposition(|instruction| runs_a_bundler(instruction)) else { continue };
        let mut instructions = inherited(dockerfile, stage, &mut builder)?;
        instructions.extend(&own[..=last]);

        let mut state = State::default();
        for instruction in &instructions {
            builder.run(instruction, &mut state)?;
        }
        add_variables(dockerfile, &instructions, &state, &mut bundle);
        let hides_a_source = |instruction: &&Entry| {
            let line = stages::joined(instruction.node.items());
            UNSEEN_SOURCES.iter().any(|source| line.contains(source))
        };
        if !instructions.iter().any(hides_a_source) {
            bundle.command = Some(own[last].key.span);
        }
    }
    if arguments.all().next().is_some() {
        bundle.close_arguments();
    }
    notes.secrets.absorb(own_notes.secrets);
    notes.derived.extend(own_notes.derived);
    Ok(bundle)
}

fn runs_a_bundler(instruction: &Entry) -> bool {
    instruction.key.name == "RUN" && bundle::is_run_by(&stages::joined(instruction.node.items()))
}

/// The stage at `position`, and all that it starts from or copies from.
fn needed_stages(dockerfile: &Dockerfile<'_>, position: usize, builder: &mut Builder<'_>) -> Checked<BTreeSet<usize>> {
    let mut needed = BTreeSet::new();
    let mut waiting = vec![position];
    while let Some(position) = waiting.pop() {
        if position >= dockerfile.stages.len() || !needed.insert(position) {
            continue;
        }
        waiting.extend(dockerfile.stage_named(&builder.base_of(position)?, position));
        for source in dockerfile.stages[position].instructions.iter().filter_map(|instruction| copied_from(instruction))
        {
            waiting.extend(source.parse().ok().or_else(|| dockerfile.stage_named(source, usize::MAX)));
        }
    }
    Ok(needed)
}

/// The instructions of the stages that the one at `position` starts from, in their order.
fn inherited<'d>(
    dockerfile: &Dockerfile<'d>,
    mut position: usize,
    builder: &mut Builder<'_>,
) -> Checked<Vec<&'d Entry>> {
    let mut instructions = Vec::new();
    while let Some(parent) = dockerfile.stage_named(&builder.base_of(position)?, position) {
        instructions.extend(dockerfile.stages[parent].instructions.iter().rev());
        position = parent;
    }
    instructions.reverse();
    Ok(instructions)
}

/// Adds each bundled variable that `instructions` name, with the value that they have left in `state`.
fn add_variables(dockerfile: &Dockerfile<'_>, instructions: &[&Entry], state: &State, bundle: &mut Bundle) {
    let declared = bundle.declared.get_or_insert_default();
    let mut names = indexmap::IndexMap::new();
    for instruction in instructions.iter().filter(|instruction| ["ARG", "ENV", "RUN"].contains(&&*instruction.key.name))
    {
        for word in instruction.node.items() {
            let assignment = dockerfile.split_assignment(word);
            let written = assignment.as_ref().map_or(word, |(name, _)| name);
            let name = Key::new(words::text(written).trim_start_matches(['"', '\'']), written.span);
            if bundle::prefix_of(&name.name).is_none() {
                continue;
            }
            match instruction.key.name.as_str() {
                "ARG" => declared.push(name.name.clone()),
                // A shell works out what a command assigns.
                "RUN" if assignment.is_some() => bundle.of_stage.push(Variable::provided(&name)),
                _ => {}
            }
            if instruction.key.name != "RUN" {
                names.insert(name.name.clone(), name);
            }
        }
    }

    let mut variables = Vec::new();
    for name in names.into_values() {
        match state.scope.get(&name.name).filter(|value| value.as_str() != Some("")) {
            Some(value) => {
                variables.push(Variable { committed: true, ..Variable::of(name, value.clone(), OriginKind::Env) })
            }
            None => bundle.unset.push(name),
        }
    }
    bundle.of_stage.splice(..0, variables);
}
