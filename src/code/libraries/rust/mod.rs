//! Reads the structs that a Rust service fills from config-rs, Figment, envy or clap.
//!
//! The subject is a struct, or the function `main`, which stands for all that its program loads. `crates` finds the
//! source, and `loads` the places where a struct is filled. `serde` and `clap` read the struct, and a file for each
//! loader the sources that the code gives it.

mod attributes;
mod clap;
mod config_rs;
mod crates;
mod defaults;
mod figment;
mod loads;
mod serde;
mod setup;
mod types;

use std::cmp::Reverse;
use std::rc::Rc;

use super::{Clue, Declaration, Library, Subject};
use crate::code::draft::Draft;
use crate::code::syntax::Class;
use crate::code::trace::{Step, Tracer};
use crate::parse::code::Language;
use crate::tree::Key;
use loads::{Load, LoadedBy};
use setup::Setup;

pub const LIBRARY: Library = Library {
    titles: &["config-rs", "Figment", "envy", "clap"],
    language: Language::Rust,
    clues: &[Clue::anywhere(&[&["fn main("]])],
    checks_other_data: false,
    is_declared_in_parts: false,
    read,
};

fn read(subject: &Subject<'_>) -> Option<Declaration> {
    if Language::of(&subject.file.path) != Some(Language::Rust) {
        return None;
    }
    let is_main = subject.term.is_function() && subject.evaluator.store.written(subject.term.span) == "main";
    let class = subject.term.class().filter(|class| is_loadable(class));
    if !is_main && class.is_none() {
        return None;
    }

    let (program, home) = crates::program_around(subject.evaluator, &subject.file.path);
    let mut tracer = Tracer::new(&program);
    for file in tracer.picked.clone() {
        let is_entry = if is_main { file.id == subject.file.id } else { file.path.starts_with(&home) };
        if is_entry {
            tracer.start(&file, "main", false);
        }
    }
    let steps = tracer.finish();
    let is_cut_short = tracer.is_out_of_fuel();

    let mut loads = loads::find(&program, &steps);
    let mut reader = Reader { tracer: Tracer::new(&program), steps: &steps, home: &home };
    let mut declaration = match class {
        Some(class) => reader.of_struct(class, loads)?,
        None => {
            loads.retain(|load| load.step.is_reached || load.is_in_library_of(&program, &home, subject.file.id));
            reader.of_program(&loads)?
        }
    };
    if is_cut_short {
        declaration.root.leave(subject.term.span, "the program is too large to follow, so it may add other sources");
    }
    Some(declaration)
}

fn is_loadable(class: &Class) -> bool {
    attributes::derives(class, "Deserialize") || attributes::derives(class, "Parser")
}

struct Reader<'a> {
    tracer: Tracer<'a>,
    steps: &'a [Step],
    /// The folder of the service's crate.
    home: &'a std::path::Path,
}

impl Reader<'_> {
    fn of_struct(&mut self, class: &Rc<Class>, mut loads: Vec<Load<'_>>) -> Option<Declaration> {
        loads.sort_by_key(|load| (load.class.is_none(), !load.step.is_reached));
        let is_its_own = |load: &&Load<'_>| load.class.as_ref().is_none_or(|own| Rc::ptr_eq(own, class));
        match loads.iter().find(is_its_own) {
            Some(load) => self.declaration(load, class),
            None if attributes::derives(class, "Parser") => Some(clap::read(&mut self.tracer, class)),
            None => None,
        }
    }

    /// The largest struct gives the service its loader. The variables that the others name are added to it.
    fn of_program(&mut self, loads: &[Load<'_>]) -> Option<Declaration> {
        let mut all: Vec<(Declaration, &Load<'_>)> = Vec::new();
        for load in loads {
            let Some(class) = &load.class else { continue };
            let is_new = !all.iter().any(|(_, other)| other.class.as_ref().is_some_and(|own| Rc::ptr_eq(own, class)));
            if is_new && let Some(declaration) = self.declaration(load, class) {
                all.push((declaration, load));
            }
        }
        all.retain_mut(|(own, load)| load.by != LoadedBy::Clap || names_a_variable(&mut own.root));
        all.sort_by_cached_key(|(own, load)| {
            (load.by == LoadedBy::Clap, !own.wiring.reads_files, Reverse(own.root.clone().into_fields().len()))
        });

        let mut all = all.into_iter();
        let (mut main, _) = all.next()?;
        for (other, load) in all {
            add_variables(&mut main.root, other, load);
        }
        Some(main)
    }

    fn declaration(&mut self, load: &Load<'_>, class: &Rc<Class>) -> Option<Declaration> {
        let mut declaration = if load.by == LoadedBy::Clap {
            clap::read(&mut self.tracer, class)
        } else {
            let root = serde::read(&mut self.tracer, class);
            if !root.is_object() {
                return None;
            }
            let mut setup = Setup::new(&mut self.tracer, root, class, self.home);
            match load.by {
                LoadedBy::ConfigRs => config_rs::set_up(&mut setup, load, self.steps),
                LoadedBy::Figment => figment::set_up(&mut setup, load, self.steps),
                _ => setup.envy(load),
            }
            setup.finish(load.span())
        };

        if loads::reads_dotenv(self.steps) {
            declaration.wiring.env_files.push(".env".into());
        }
        if let Some(rescue) = load.rescue(self.tracer.program, self.steps) {
            declaration.root.make_late(rescue);
        }
        Some(declaration)
    }
}

fn names_a_variable(root: &mut Draft) -> bool {
    root.each_member().any(|(_, member)| !member.field.env.is_empty())
}

/// Adds the fields of a second struct that variables set, each converted by that struct's own loader.
fn add_variables(root: &mut Draft, mut other: Declaration, load: &Load<'_>) {
    if !matches!(load.by, LoadedBy::Clap | LoadedBy::Envy) {
        root.leave(load.span(), "the code loads other settings here, which are not checked");
        return;
    }
    let Some(own) = root.members() else { return };
    let prefix = other.naming.auto_env.as_ref().map(|naming| naming.prefix.clone());
    let Some(members) = other.root.members() else { return };

    // Two structs with much the same fields are alternatives, of which the service loads one.
    let shared = members.keys().filter(|name| own.contains_key(*name)).count();
    let is_alternative = prefix.as_deref() == Some("") && 2 * shared > members.len();
    for (name, mut member) in std::mem::take(members) {
        if let Some(prefix) = &prefix {
            member.field.env = vec![Key::new(format!("{prefix}{}", name.to_uppercase()), member.field.span)];
        }
        // A flag may stand in for the variable, and flags are read only for the main struct.
        if is_alternative || member.field.cli.take() == Some(true) || !load.step.is_reached {
            member.make_optional();
        }
        member.field.cli = None;
        member.field.when.clear();
        member.field.handling.loader = Some(other.loader.name);

        let Some(variable) = member.field.env.first().map(|variable| variable.name.clone()) else { continue };
        if !own.contains_key(&name) {
            own.insert(name, member);
        } else if !is_alternative {
            own.entry(variable).or_insert(member);
        }
    }
    if is_alternative {
        root.make_late(load.span());
    }
}
