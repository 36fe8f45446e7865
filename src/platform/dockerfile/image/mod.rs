//! Runs the stages that an image is made from, for their `ARG`, `ENV`, `ENTRYPOINT` and `CMD`.

mod bundler;

use ecow::EcoString;
use foldhash::HashMap;

use super::expand::expand;
use super::stages::{self, Dockerfile};
use crate::diagnostic::{Checked, OriginKind};
use crate::input::interpolate::{UNKNOWN, node_of};
use crate::input::{Environment, ExpectedPort, Network, Notes, Variable};
use crate::parse::words;
use crate::platform::Image;
use crate::tree::{Entry, Key, Node};

/// Nothing says which of these an image is built for. What differs between them counts as unknown.
pub const ARCHITECTURES: [&str; 2] = ["amd64", "arm64"];

/// The values that references see.
pub type Scope = HashMap<EcoString, Node>;

/// The image of the stage at `position`. `arguments` are the build's.
pub fn build(
    dockerfile: &Dockerfile<'_>,
    position: usize,
    arguments: &Environment,
    notes: &mut Notes,
) -> Checked<Image> {
    let [usual, other] = ARCHITECTURES;
    let mut builder = Builder::new(dockerfile, position, usual, arguments, notes)?;
    let State { mut image, network, .. } = builder.final_state(position)?;
    notes.network.absorb(network);
    image.bundle = bundler::bundle(dockerfile, position, arguments, notes)?;

    let text = &dockerfile.document.source.text;
    if !["ARCH", "PLATFORM"].iter().any(|word| text.contains(word)) {
        return Ok(image);
    }
    let other = Builder::new(dockerfile, position, other, arguments, notes)?.image(position)?;
    Ok(common_part(image, &other, notes))
}

/// The first image, in which each variable that the other has differently is unknown.
fn common_part(mut image: Image, other: &Image, notes: &mut Notes) -> Image {
    let differs = |variable: &&Variable| {
        let value_in = |image: &Image| image.variables.value_of(&variable.name.name).map(|node| node.value);
        value_in(&image) != value_in(other)
    };
    let differing = Vec::from_iter(other.variables.winners().chain(image.variables.winners()).filter(differs).cloned());

    for variable in differing {
        let value = notes.unknowable(variable.value.span, "it depends on the platform that the image is built for");
        image.variables.set(Variable { value, ..variable });
    }
    image
}

/// One build of a Dockerfile, for one architecture.
pub struct Builder<'a> {
    dockerfile: &'a Dockerfile<'a>,
    arguments: &'a Environment,
    /// The arguments before the first `FROM`. A stage sees one only if it names it again.
    globals: Scope,
    notes: &'a mut Notes,
}

/// What the instructions so far have left.
#[derive(Default)]
pub struct State {
    pub image: Image,
    /// Both `ARG` and `ENV` write here, so the later of them answers a reference.
    pub scope: Scope,
    network: Network,
    /// Whether the current stage has set `CMD`. An `ENTRYPOINT` clears one that is only inherited.
    has_own_command: bool,
}

impl<'a> Builder<'a> {
    pub fn new(
        dockerfile: &'a Dockerfile<'a>,
        position: usize,
        architecture: &str,
        arguments: &'a Environment,
        notes: &'a mut Notes,
    ) -> Checked<Self> {
        let mut globals = Scope::default();
        for (name, value) in automatic_arguments(architecture, dockerfile.stages[position].name) {
            let value = arguments.value_of(&name).unwrap_or_else(|| Node::text(value, dockerfile.document.start()));
            globals.insert(name.into(), value);
        }

        let mut builder = Self { dockerfile, arguments, globals: Scope::default(), notes };
        for instruction in &dockerfile.global_arguments {
            builder.declare(instruction, &mut globals)?;
        }
        builder.globals = globals;
        Ok(builder)
    }

    /// Runs the stage at `position`, after those that it starts from.
    pub fn image(&mut self, position: usize) -> Checked<Image> {
        Ok(self.final_state(position)?.image)
    }

    fn final_state(&mut self, position: usize) -> Checked<State> {
        let mut lineage = vec![position];
        while let Some(parent) = self.parent_of(lineage[lineage.len() - 1])? {
            lineage.push(parent);
        }

        let mut state = State::default();
        let first = lineage[lineage.len() - 1];
        state.network.base_image = Some(Node::text(self.base_of(first)?, self.dockerfile.stages[first].base.span));
        let mut triggers: Vec<&Entry> = Vec::new();
        for &position in lineage.iter().rev() {
            let own = &self.dockerfile.stages[position].instructions;
            state.has_own_command = false;
            for instruction in triggers.iter().chain(own) {
                self.run(instruction, &mut state)?;
            }
            triggers = own.iter().filter_map(|instruction| trigger_of(instruction)).collect();
        }

        self.check_needed_stages(lineage)?;
        Ok(state)
    }

    /// What the `FROM` of the stage at `position` names.
    pub fn base_of(&mut self, position: usize) -> Checked<String> {
        let globals = std::mem::take(&mut self.globals);
        let base = self.text(self.dockerfile.stages[position].base, &globals);
        self.globals = globals;
        base
    }

    /// The earlier stage that the one at `position` starts from.
    fn parent_of(&mut self, position: usize) -> Checked<Option<usize>> {
        let base = self.base_of(position)?;
        let unseen = (self.dockerfile.stages[position].base.span, "a build argument may pick an earlier stage here");
        let may_be_stage = position > 0 && base.contains(UNKNOWN) && !base.contains([':', '/']);
        if may_be_stage && !self.notes.unchecked.contains(&unseen) {
            self.notes.unchecked.push(unseen);
        }
        Ok(self.dockerfile.stage_named(&base, position))
    }

    /// The stages that `lineage` copies from are built too, so a word that can't be expanded there stops the build.
    fn check_needed_stages(&mut self, lineage: Vec<usize>) -> Checked<()> {
        let dockerfile = self.dockerfile;
        let mut is_checked = vec![false; dockerfile.stages.len()];
        let mut waiting = lineage;
        while let Some(position) = waiting.pop() {
            if is_checked.get(position) != Some(&false) {
                continue;
            }
            is_checked[position] = true;

            waiting.extend(dockerfile.stage_named(&self.base_of(position)?, position));
            for instruction in &dockerfile.stages[position].instructions {
                self.check_words(instruction)?;
                if let Some(source) = copied_from(instruction) {
                    waiting.extend(source.parse().ok().or_else(|| dockerfile.stage_named(source, usize::MAX)));
                }
            }
        }
        Ok(())
    }

    fn check_words(&self, instruction: &Entry) -> Checked<()> {
        if !matches!(instruction.key.name.as_str(), "ENV" | "LABEL") {
            return Ok(());
        }
        for (_, value) in self.dockerfile.pairs(instruction) {
            if let Err(refusal) = expand(words::text(&value), self.dockerfile.escape, &|_| None) {
                return refusal.finding(&value).fail();
            }
        }
        Ok(())
    }

    pub fn run(&mut self, instruction: &Entry, state: &mut State) -> Checked<()> {
        match instruction.key.name.as_str() {
            "ARG" => self.declare(instruction, &mut state.scope)?,
            "ENV" => {
                for variable in self.variables(instruction, &state.scope)? {
                    state.scope.insert(variable.name.name.clone(), variable.value.clone());
                    state.image.variables.set(variable);
                }
            }
            "CMD" => {
                state.image.start.command = Some(self.command(instruction));
                state.has_own_command = true;
            }
            "ENTRYPOINT" => {
                state.image.start.entrypoint = Some(self.command(instruction));
                if !state.has_own_command {
                    state.image.start.command = None;
                }
            }
            "EXPOSE" => {
                for word in instruction.node.items() {
                    let port = Node::text(self.text(word, &state.scope)?, word.span);
                    state.network.exposed.extend(ExpectedPort::at(&port, "this `EXPOSE`"));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Runs an `ARG`. The build's value beats the default, and with neither a global of that name is taken.
    fn declare(&mut self, instruction: &Entry, scope: &mut Scope) -> Checked<()> {
        for word in instruction.node.items() {
            let assignment = self.dockerfile.split_assignment(word);
            let name = words::text(assignment.as_ref().map_or(word, |(name, _)| name));
            let value = match (self.arguments.value_of(name), &assignment) {
                (Some(given), _) => Some(given),
                (None, Some((_, default))) => Some(node_of(&self.text(default, scope)?, default.span)),
                (None, None) => self.globals.get(name).cloned(),
            };
            if let Some(value) = value {
                scope.insert(name.into(), value);
            }
        }
        Ok(())
    }

    /// What an `ENV` sets. All of its words see the values from before it.
    fn variables(&mut self, instruction: &Entry, scope: &Scope) -> Checked<Vec<Variable>> {
        let mut variables = Vec::new();
        for (name, value) in self.dockerfile.pairs(instruction) {
            let name = Key::new(self.text(&name, scope)?, name.span);
            let value = node_of(&self.text(&value, scope)?, value.span);
            if name.name.contains(UNKNOWN) {
                self.notes.unchecked.push((name.span, "this name is made from a value that is not known here"));
            } else {
                variables.push(Variable { committed: true, ..Variable::of(name, value, OriginKind::Env) });
            }
        }
        Ok(variables)
    }

    /// The value of a word, with [`UNKNOWN`] for each part that is not known here.
    pub fn text(&mut self, word: &Node, scope: &Scope) -> Checked<String> {
        if self.notes.has_outgrown_limit() {
            return Ok(UNKNOWN.into());
        }
        match expand(words::text(word), self.dockerfile.escape, &|name| scope.get(name).cloned()) {
            Ok(expansion) => Ok(self.notes.admit(word, expansion).text),
            Err(refusal) => refusal.finding(word).fail(),
        }
    }

    /// The JSON form is taken as it is. Any other is a line for a shell, which gets no further arguments.
    fn command(&self, instruction: &Entry) -> Vec<Node> {
        let line = stages::joined(instruction.node.items());
        let span = instruction.node.span;
        match serde_json::from_str(&line) {
            Ok(list) => words::place(list, self.dockerfile.document.source.slice(span), span),
            Err(_) => ["/bin/sh", "-c", &line].map(|word| Node::text(word, span)).to_vec(),
        }
    }
}

/// The instruction of an `ONBUILD`, which runs first in each stage that starts from this one.
fn trigger_of(instruction: &Entry) -> Option<&Entry> {
    if instruction.key.name != "ONBUILD" {
        return None;
    }
    instruction.node.items().first()?.entries().first()
}

/// The stage or image that `--from=` names, by name or by number.
pub fn copied_from(instruction: &Entry) -> Option<&str> {
    stages::options(instruction).iter().find_map(|option| words::text(option).strip_prefix("--from="))
}

/// The global arguments that BuildKit sets by itself, from "Automatic platform ARGs" in the Dockerfile reference.
fn automatic_arguments(architecture: &str, stage: Option<&str>) -> Vec<(String, String)> {
    let platform = format!("linux/{architecture}");
    let parts = [("PLATFORM", &*platform), ("OS", "linux"), ("OSVERSION", ""), ("ARCH", architecture), ("VARIANT", "")];

    let mut arguments = vec![("TARGETSTAGE".to_owned(), stage.unwrap_or("default").to_lowercase())];
    for side in ["BUILD", "TARGET"] {
        for (part, value) in parts {
            arguments.push((format!("{side}{part}"), value.to_owned()));
        }
    }
    arguments
}
