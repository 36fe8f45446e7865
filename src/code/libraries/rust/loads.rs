//! Finds the places in a trace where a loader fills a struct, and the calls that have set that loader up.

use std::path::Path;
use std::rc::Rc;

use super::attributes::derives;
use super::crates::{CONFIG_BUILDERS, FIGMENTS};
use super::types::{Type, classify};
use crate::code::syntax::Class;
use crate::code::term::{Is, Link, Term};
use crate::code::trace::{Event, Program, Step, ends_in, links, type_arguments};
use crate::source::{FileId, Span};

/// The methods by which code goes on without the settings, if they can't be loaded.
const RESCUES: &[&str] = &["ok", "is_ok", "is_err", "unwrap_or", "unwrap_or_default", "unwrap_or_else", "or_else"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoadedBy {
    ConfigRs,
    Figment,
    Envy,
    Clap,
}

pub struct Load<'s> {
    pub by: LoadedBy,
    /// There is none if the code doesn't show which struct it fills.
    pub class: Option<Rc<Class>>,
    /// Its chain ends in the call that fills the struct.
    pub step: &'s Step,
}

/// One call on a builder.
pub struct BuilderCall<'s> {
    pub link: &'s Link,
    /// It is made whenever the struct is loaded.
    pub is_certain: bool,
}

pub fn find<'s>(program: &Program<'_>, steps: &'s [Step]) -> Vec<Load<'s>> {
    steps.iter().filter_map(|step| load_at(program, step)).collect()
}

fn load_at<'s>(program: &Program<'_>, step: &'s Step) -> Option<Load<'s>> {
    let (call, receiver) = step.links().split_last().filter(|(call, _)| call.arguments.is_some())?;
    let start = start_of(step.links());
    let by = match call.name.split("::").next()? {
        "try_deserialize" | "try_into" | "deserialize" if ends_in(start, CONFIG_BUILDERS) => LoadedBy::ConfigRs,
        "extract" | "extract_lossy" | "extract_inner" if ends_in(start, FIGMENTS) => LoadedBy::Figment,
        "from_env" if start.first()?.name == "envy" => LoadedBy::Envy,
        "parse" | "try_parse" if start.len() == step.links().len() && call.listed().is_empty() => {
            let class = program.class_parts(receiver).into_iter().next().filter(|class| derives(class, "Parser"))?;
            return Some(Load { by: LoadedBy::Clap, class: Some(class), step });
        }
        _ => return None,
    };

    let class = match type_arguments(call).first().map(|of| (of, classify(program, of))) {
        Some((_, Type::Own(class))) if derives(&class, "Deserialize") => Some(class),
        Some((of, _)) if !of.is_unknown() => return None,
        _ => None,
    };
    Some(Load { by, class, step })
}

/// The path of a chain's first call.
fn start_of(links: &[Link]) -> &[Link] {
    links.iter().position(|link| link.arguments.is_some()).map_or(&[], |first| &links[..=first])
}

pub fn reads_dotenv(steps: &[Step]) -> bool {
    steps.iter().any(|step| ends_in(step.links(), &[&["dotenvy", "dotenv"], &["dotenv", "dotenv"]]))
}

impl<'s> Load<'s> {
    pub fn call(&self) -> &'s Link {
        &self.step.links()[self.step.links().len() - 1]
    }

    pub fn span(&self) -> Span {
        self.call().span
    }

    /// Whether it stands in the crate at `home`, and not in another of its programs than the one in the file `main`.
    pub fn is_in_library_of(&self, program: &Program<'_>, home: &Path, main: FileId) -> bool {
        let file = program.file(self.span());
        let is_other_program = file.id != main && program.outline(&file).iter().any(|item| item.name == "main");
        file.path.starts_with(home.join("src")) && !is_other_program
    }

    /// The calls on the loader's builder before this one, from the call that makes it.
    pub fn builder_calls(&self, steps: &'s [Step]) -> Vec<BuilderCall<'s>> {
        let start = start_of(self.step.links()).last().map(|link| link.span);
        let is_on_builder = |step: &&Step| start_of(step.links()).last().map(|link| link.span) == start;
        let earlier = steps.iter().take_while(|step| !std::ptr::eq(*step, self.step)).filter(is_on_builder);

        let mut calls = Vec::new();
        for step in earlier {
            let Some(link) = step.links().last().filter(|link| link.arguments.is_some()) else { continue };
            // The function that makes the builder may have been called before.
            if Some(link.span) == start {
                calls.clear();
            }
            let is_shared = |doubt: Span| self.step.conditions.iter().any(|own| own.test.span == doubt);
            calls.push(BuilderCall { link, is_certain: step.doubt().is_none_or(is_shared) });
        }
        calls
    }

    /// The place where the code goes on although the struct can't be loaded, if there is one.
    pub fn rescue(&self, program: &Program<'_>, steps: &[Step]) -> Option<Span> {
        let is_this_load = |links: &[Link]| links.last().is_some_and(|link| link.span == self.span());
        for step in steps {
            if let [before @ .., method] = step.links()
                && is_this_load(before)
                && method.is_any_of(RESCUES)
                && !method.argument(0).is_some_and(|closure| ends_the_program(program, closure))
            {
                return Some(method.span);
            }
        }

        let tests_it = |test: &Term| matches!(&*test.is, Is::Operation(_, operands) if operands.iter().any(|own| is_this_load(links(own))));
        let mut tested = steps.iter().filter(|step| step.conditions.iter().any(|own| tests_it(&own.test))).peekable();
        let is_tested = tested.peek().is_some();
        (is_tested && !tested.any(|step| matches!(step.event, Event::Throw))).then(|| self.span())
    }
}

fn ends_the_program(program: &Program<'_>, closure: &Term) -> bool {
    let written = program.evaluator.store.written(closure.span);
    ["panic!", "exit(", "Err("].iter().any(|ending| written.contains(ending))
}
