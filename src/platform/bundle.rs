//! Variables that a bundler writes into the code, such as `NEXT_PUBLIC_*`. They come from the build, not the container.
//!
//! A build gets them from its `.env` files, from the Dockerfile's stage that runs it, and from its step in a workflow. A
//! target's `bundle` names the first and the last. [`Bundle::hand_over`] then puts them in the place of the container's.

use ecow::EcoString;

use super::{Context, Deployment, Deploys, Handover};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, phrase, text};
use crate::input::{Block, Environment, FileRef, Finder, Notes, Variable};
use crate::parse::dotenv::Dialect;
use crate::parse::{Format, Role, words};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Entry, Key, KeyPath, Node, Number};

pub const KEY: Known = key("bundle", Takes::Keys(KEYS), "What the build gets that writes variables into the code");
const KEYS: &[Known] = &[
    key("envFiles", Takes::NAMES, "The .env files that the bundler reads; a later one wins"),
    key("step", Takes::Keys(STEP_KEYS), "The step of a GitHub workflow that runs the bundler, or builds the image"),
    key("provided", Takes::NAMES, "Variables that the build gets from elsewhere"),
    key("replacedAtStart", Takes::Flag, "Whether a script writes the container's values into the code as it starts"),
];
const STEP_KEYS: &[Known] = &[
    needed("workflow", Takes::Text, "Its file"),
    needed("job", Takes::Text, "The job's ID"),
    needed("number", Takes::AtLeast(1), "Which of the job's steps it is, from 1"),
];

/// By the docs of Expo, Gatsby, Next.js, Create React App, Vite and Vue CLI, these start the names that each writes in.
pub const PREFIXES: &[&str] = &["EXPO_PUBLIC_", "GATSBY_", "NEXT_PUBLIC_", "REACT_APP_", "VITE_", "VUE_APP_"];
/// The programs that run a bundler when `build` is among their words.
const BUILDERS: &[&str] =
    &["bun", "gatsby", "next", "npm", "npx", "nx", "pnpm", "react-scripts", "turbo", "vite", "vue-cli-service", "yarn"];

/// The prefix for which a bundler writes this variable into the code, if it has one.
pub fn prefix_of(name: &str) -> Option<&'static str> {
    PREFIXES.iter().copied().find(|prefix| name.starts_with(prefix))
}

/// Whether a command line runs a bundler, as `npm ci && npm run build:web` does.
pub fn is_run_by(line: &str) -> bool {
    line.split(['&', ';', '|', '\n']).any(|command| {
        let words = command.split([' ', '\t', '"', '\'', ',', '[', ']']);
        let mut from_program = words.skip_while(|word| !BUILDERS.contains(&word.rsplit('/').next().unwrap_or(word)));
        from_program.any(|word| word == "build" || word.starts_with("build:") || word.ends_with(":build"))
    })
}

/// What a target's platforms know of the build.
#[derive(Clone, Default)]
pub struct Bundle {
    /// The variables of the bundler's `.env` files, and then those that it gets from elsewhere.
    of_files: Vec<Variable>,
    /// The variables of the Dockerfile's stage, which win over those.
    pub(super) of_stage: Vec<Variable>,
    /// The variables or the build arguments of a workflow's step, which win over all.
    of_step: Vec<Variable>,
    /// The `ARG`s of the stage, if a Dockerfile runs the bundler. No other variable of a step gets through to it.
    pub(super) declared: Option<Vec<EcoString>>,
    /// The names that the stage has, but without a value. A build argument that is not seen may give them one.
    pub(super) unset: Vec<Key>,
    /// Where the bundler is run, if all that it gets there is seen.
    pub(super) command: Option<Span>,
    is_replaced_at_start: bool,
}

impl Bundle {
    /// This, as a target's `bundle` gives it, together with what the image's Dockerfile says.
    pub(super) fn with_image(mut self, image: Self) -> Self {
        if let Some(declared) = &image.declared {
            self.of_step.retain(|variable| declared.contains(&variable.name.name));
            self.command = image.command;
        }
        let mut of_stage = Vec::from_iter(image.unset.iter().map(Variable::provided));
        of_stage.extend(image.of_stage);
        Self { of_stage, ..self }
    }

    /// Notes that the deployment lists all of the build's arguments, so that no other has a value.
    pub(super) fn close_arguments(&mut self) {
        self.unset.clear();
    }

    /// Adds the build's variables to those of the container.
    pub(super) fn hand_over(self, context: &Context<'_>, handover: &mut Handover) {
        let reads = context.service.reads.all.iter().map(|read| read.name.name.as_str());
        let mut prefixes = Vec::new();
        if self.command.is_some() || !self.of_files.is_empty() || !self.of_stage.is_empty() || !self.of_step.is_empty()
        {
            prefixes.extend(reads.chain(context.service.schema.bindings.variables()).filter_map(prefix_of));
        }
        // One Dockerfile may build a front end beside a service that has nothing to do with it.
        let is_ours = |variable: &Variable| prefix_of(&variable.name.name).is_some_and(|own| prefixes.contains(&own));
        let built = Environment::of(self.of_files.into_iter().chain(self.of_stage).chain(self.of_step).filter(is_ours));

        let line = Vec::from_iter(handover.notes.command.iter().map(words::text)).join(" ");
        let bundles_as_it_runs =
            is_run_by(&line) || line.split([' ', ':', '/']).any(|word| word == "dev" || word == "vite");
        let (Some(command), false) = (self.command, self.is_replaced_at_start || bundles_as_it_runs) else {
            // The container's variables may be the build's too, as on Heroku.
            handover.weak_variables.splice(..0, built.into_variables());
            return;
        };

        let of_container = Environment::of(handover.variables.iter().filter(|variable| is_ours(variable)).cloned());
        for variable in of_container.winners() {
            let name = &variable.name.name;
            let is_read = context.service.reads_variable(name)
                || context.service.reads.all.iter().any(|read| read.name.name == *name);
            if is_read && let Some(finding) = too_late(variable, built.get(name), command) {
                handover.notes.report(finding);
            }
        }
        handover.variables.extend(built.into_variables());
    }
}

/// The warning for a container's variable whose value the code doesn't get.
fn too_late(variable: &Variable, built: Option<&Variable>, command: Span) -> Option<Finding> {
    let finding = Finding::new(Code::SurprisingValue, variable.name.span, "")
        .path(KeyPath::of_key(&variable.name.name))
        .origin(variable.origin.clone())
        .help("give it to the build, as an `ARG` of that stage with a build argument, or in its step");
    let Some(built) = built else {
        let message = "the bundler writes this variable into the code, and only the container gets it";
        return Some(Finding { message: message.into(), ..finding.related(command, "the build runs without it") });
    };
    let differs = variable.value.as_str()? != built.value.as_str()?;
    let message = "the bundler has written another value into the code, so this one is not used";
    differs.then(|| Finding { message: message.into(), ..finding.related(built.value.span, "the build gets this") })
}

/// A target's `bundle` block.
struct Settings {
    env_files: Vec<FileRef>,
    step: Option<Step>,
    provided: Vec<Key>,
    is_replaced_at_start: bool,
}

/// Its `step`.
struct Step {
    workflow: FileRef,
    job: Key,
    /// It counts from 1.
    number: Number,
}

pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Option<Box<dyn Deploys>>> {
    let Some(block) = target.inner(KEY.name, KEYS)? else { return Ok(None) };
    let mut step = None;
    if let Some(keys) = block.inner("step", STEP_KEYS)? {
        let workflow = keys.needed("workflow", |_, node| finder.one(node))?;
        step = Some(Step {
            workflow,
            job: keys.needed("job", Shape::name)?,
            number: keys.needed("number", Shape::number)?,
        });
    }
    let env_files = block.all("envFiles").flat_map(Node::one_or_many).map(|name| finder.one(name));
    Ok(Some(Box::new(Settings {
        env_files: env_files.collect::<Checked<_>>()?,
        step,
        provided: block.names("provided")?,
        is_replaced_at_start: block.last("replacedAtStart", Shape::flag)?.unwrap_or(false),
    })))
}

impl Deploys for Settings {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let mut bundle = Bundle { is_replaced_at_start: self.is_replaced_at_start, ..Bundle::default() };
        for file in &self.env_files {
            let Some(document) = notes.load(context.store, file, Format::Env(Dialect::Node), Role::Data) else {
                continue;
            };
            let variables = Variable::all_in(&document)
                .map(|variable| as_bundled(&variable.name, &variable.value, OriginKind::EnvFile));
            bundle.of_files.extend(variables);
        }
        bundle.of_files.extend(self.provided.iter().map(Variable::provided));
        if let Some(step) = &self.step {
            step.read(context, &mut bundle, &mut notes);
        }
        Deployment { bundle: Some(bundle), notes, ..Deployment::default() }
    }
}

/// Bundlers expand references in a `.env` file, and workflows their expressions, so such a value is not known here.
fn as_bundled(name: &Key, value: &Node, kind: OriginKind) -> Variable {
    let is_known = value.as_str().is_some_and(|text| !text.contains('$'));
    Variable::of(name.clone(), if is_known { value.clone() } else { Node::provided(value.span) }, kind)
}

impl Step {
    fn read(&self, context: &Context<'_>, bundle: &mut Bundle, notes: &mut Notes) {
        let Some(document) = notes.load(context.store, &self.workflow, Format::Yaml, Role::Manifest) else { return };
        let Some([root, job, step]) = document.roots.first().and_then(|root| self.find_in(root)) else {
            let message = text!("`{}` has no such step in a job `{}`", phrase(&document.source.name), &self.job);
            return notes.report(Finding::new(Code::InvalidManifest, self.job.span, message).blocking());
        };

        let mut entries = Vec::new();
        if let Some(arguments) = step.dig(&["with", "build-args"]) {
            entries = assignments(arguments, document.source.slice(arguments.span));
        } else {
            let written = [root, job, step].into_iter().filter_map(|holder| holder.get("env")).flat_map(Node::entries);
            entries.extend(
                written.map(|entry| Entry { key: entry.key.clone(), node: context.store.as_text(&entry.node) }),
            );
            bundle.command = step.entry("run").map(|run| run.key.span);
        }
        bundle.of_step.extend(entries.iter().map(|entry| as_bundled(&entry.key, &entry.node, OriginKind::Env)));
    }

    /// The workflow, the job and the step, each of whose `env` lies over that of the one before.
    fn find_in<'n>(&self, root: &'n Node) -> Option<[&'n Node; 3]> {
        let job = root.dig(&["jobs", &self.job.name])?;
        let Number::Int(number) = self.number else { return None };
        let step = job.get("steps")?.items().get(usize::try_from(number).ok()?.checked_sub(1)?)?;
        Some([root, job, step])
    }
}

/// The `NAME=value` on each line of a text, which is spelt `written`.
fn assignments(block: &Node, written: &str) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut position = 0;
    for line in words::text(block).lines().map(str::trim) {
        let Some((name, value)) = line.split_once('=') else { continue };
        let key = |span| Key::new(EcoString::from(name.trim_start_matches('"')), span);
        match written[position..].find(line).map(|at| position + at) {
            Some(start) if !line.contains(['"', '\'', ',']) => {
                position = start + line.len();
                let node = Node::text(value, block.span.part(start + name.len() + 1..position));
                entries.push(Entry { key: key(block.span.part(start..start + name.len())), node });
            }
            // Showing a value that has no place of its own would show its neighbours.
            _ => entries.push(Entry { key: key(block.span.part(0..0)), node: Node::provided(block.span.part(0..0)) }),
        }
    }
    entries
}
