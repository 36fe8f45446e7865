//! The state of one trace: where it is, what its variables hold, and the steps that it has seen.

use std::rc::Rc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::program::{Item, Program};
use super::steps::{Condition, Event, Step};
use crate::code::sources::SourceFile;
use crate::code::syntax::{Arguments, Expr, ScopeId, Syntax};
use crate::code::term::Term;
use crate::source::{FileId, Span};

/// The expressions that one trace may go through. Functions that call each other can multiply them without end.
const FUEL: usize = 400_000;
const MOST_DEPTH: usize = 160;

pub type FunctionId = (FileId, ScopeId);
pub type Locals = IndexMap<EcoString, Term>;

/// How the statements so far have left the function that they are in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Returned,
    Failed,
}

pub struct Tracer<'p> {
    pub program: &'p Program<'p>,
    /// The files that show a clue. Only their functions are entered, unless a value is asked for.
    pub picked: Vec<Rc<SourceFile>>,
    pub(super) enters_any_file: bool,
    pub(super) locals: Locals,
    /// What was last assigned to each field, by its name in its class. All instances share these.
    pub(super) fields: HashMap<Span, Term>,
    pub(super) conditions: Vec<Condition>,
    pub(super) exit: Option<Exit>,
    pub(super) results: Vec<Term>,
    pub(super) stack: Vec<FunctionId>,
    pub(super) called: HashSet<FunctionId>,
    /// The function that is gone through although nothing was seen to call it.
    uncalled: Option<FunctionId>,
    steps: Vec<(Step, Option<FunctionId>)>,
    depth: usize,
    fuel: usize,
}

impl<'p> Tracer<'p> {
    pub fn new(program: &'p Program<'p>) -> Self {
        let paths = Vec::from_iter(program.index.picked());
        let sources = &program.evaluator.sources;
        sources.preload(&paths);
        Self {
            program,
            picked: paths.into_iter().filter_map(|path| sources.load(path)).collect(),
            enters_any_file: false,
            locals: Locals::new(),
            fields: HashMap::default(),
            conditions: Vec::new(),
            exit: None,
            results: Vec::new(),
            stack: Vec::new(),
            called: HashSet::default(),
            uncalled: None,
            steps: Vec::new(),
            depth: 0,
            fuel: FUEL,
        }
    }

    /// Goes through the statements at the top of a file, and then through its function named `main`.
    pub fn start(&mut self, file: &SourceFile, main: &str, has_statements: bool) {
        if has_statements {
            self.run_all(&file.module.body);
        }
        self.reset();
        for item in self.program.outline(file).iter().filter(|item| item.name == main) {
            self.call_item(item, Arguments::default());
            self.reset();
        }
    }

    /// Goes through the functions of the picked files that nothing has called, and gives all steps.
    pub fn finish(&mut self) -> Vec<Step> {
        for file in self.picked.clone() {
            for item in self.program.outline(&file).iter() {
                let Syntax::Function(function) = &*item.value.syntax else { continue };
                let id = (file.id, function.scope);
                if !self.called.contains(&id) {
                    self.go_through_uncalled(item, id);
                }
            }
        }

        // A function that a later one calls has been seen with its real arguments.
        let is_superseded = |root: &Option<FunctionId>| root.is_some_and(|id| self.called.contains(&id));
        let steps = std::mem::take(&mut self.steps).into_iter();
        steps.filter(|(_, root)| !is_superseded(root)).map(|(step, _)| step).collect()
    }

    fn go_through_uncalled(&mut self, item: &Item, id: FunctionId) {
        self.uncalled = Some(id);
        self.conditions.push(Condition::unknown(item.value.span));
        self.call_item(item, Arguments::default());
        self.called.remove(&id);
        self.reset();
    }

    fn reset(&mut self) {
        self.locals.clear();
        self.conditions.clear();
        self.results.clear();
        self.exit = None;
    }

    /// Whether the trace was cut short, so that the program may do more than its steps show.
    pub fn is_out_of_fuel(&self) -> bool {
        self.fuel == 0
    }

    /// The value of an expression that stands in the class `owner`, such as a default. Any function is followed.
    pub fn constant(&mut self, expr: &Expr, owner: Option<Term>) -> Term {
        self.enters_any_file = true;
        self.reset();
        self.locals.extend(owner.map(|owner| ("Self".into(), owner)));
        self.run(expr)
    }

    /// What the function at a path gives for no arguments.
    pub fn result_of(&mut self, function: &Term) -> Term {
        self.enters_any_file = true;
        self.reset();
        self.call(function, Arguments::default(), function.span)
    }

    pub(super) fn run(&mut self, expr: &Expr) -> Term {
        if self.depth >= MOST_DEPTH || self.fuel == 0 {
            self.fuel = 0;
            return Term::unknown(expr.span);
        }
        self.fuel -= 1;
        self.depth += 1;
        let value = self.evaluate(expr);
        self.depth -= 1;
        value
    }

    pub(super) fn note(&mut self, event: Event) {
        let step = Step { event, conditions: self.conditions.clone(), is_reached: self.uncalled.is_none() };
        self.steps.push((step, self.uncalled));
    }
}
