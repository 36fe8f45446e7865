//! One small interpreter for all languages. It runs a service's files with their variables as symbols.
//!
//! Nothing that the code calls is really done. A value is a `Formula` of the variables, or is unknown, and each throw
//! leaves a `Hazard` with the condition under which it is reached. `state` has the values, and `paths` the conditions.

mod calls;
mod effects;
mod expressions;
mod names;
mod operators;
mod paths;
mod readers;
mod state;
mod statements;
mod variables;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::program::Program;
use crate::source::FileId;
pub use calls::CONSTRUCTORS;
use state::{Interpreter, Run};
pub use state::{Observed, Root, Write};

/// The steps that one service may take in all, beside some for each byte that was parsed.
const FUEL: usize = 2_000_000;
const FUEL_PER_BYTE: usize = 4;

/// Runs the picked files, then the functions that start a program, and then every function by itself.
pub fn run(program: &mut Program<'_>, started: &HashSet<FileId>) -> Observed {
    let files = program.picked.clone();
    let Some(first) = files.first() else { return Observed::default() };
    let bytes: usize = files.iter().map(|file| file.document.source.text.len()).sum();
    let mut interpreter = Interpreter {
        program,
        started,
        seen: Observed::default(),
        run: Run::new(Root { file: first.id(), function: None, is_at_start: false }, 0),
        file: Rc::clone(first),
        scopes: Vec::new(),
        slots: Vec::new(),
        modules: HashMap::default(),
        waiting: Vec::new(),
        made: HashSet::default(),
        idle: HashSet::default(),
        reads_by_place: HashMap::default(),
        places: HashMap::default(),
        key_places: HashMap::default(),
        stored: HashSet::default(),
        causes: HashMap::default(),
        activity: 0,
        unknown_calls: 0,
        depth: 0,
        fuel: FUEL + FUEL_PER_BYTE * bytes,
    };

    for file in &files {
        interpreter.load(file);
    }
    interpreter.run_entry_points(&files);
    interpreter.run_functions();
    interpreter.seen
}
