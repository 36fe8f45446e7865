//! The interpreter's values and its state. The other files of this folder add its methods.

use std::rc::Rc;

use ecow::EcoString;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

pub use crate::code::reads::casts::Library;
use crate::code::reads::program::{File, Program};
use crate::code::syntax::{Function, Semantics};
use crate::input::formula::{Datum, Formula, Formulas, ReadId};
use crate::input::{Conversion, Exceptions, Hazard, Read};
use crate::source::{FileId, Span};
use crate::tree::Key;

/// A position among the interpreter's `scopes`.
pub type ScopeId = usize;
/// A position among the interpreter's `slots`.
pub type Slot = usize;
/// A function is known by where its body is written.
pub type FunctionId = Span;

#[derive(Clone)]
pub enum Value {
    /// A scalar, or anything of which no more is known.
    Data(Formula),
    /// The map of all variables.
    Environment,
    Foreign(Rc<Foreign>),
    Function(Rc<Closure>),
    /// An object, a class or an instance.
    Object(ScopeId),
    List(Rc<Vec<Item>>),
    Reader(Rc<Reader>),
}

pub const UNKNOWN: Value = Value::Data(Formula::UNKNOWN);
pub const MISSING: Value = Value::Data(Formula::MISSING);

/// A name from outside the file, with the members that were taken of it: `os.environ`.
pub struct Foreign {
    /// The file that names it.
    pub file: FileId,
    /// The module that it is imported from, if it is imported.
    pub module: Option<EcoString>,
    pub names: Vec<EcoString>,
}

#[derive(Clone)]
pub struct Closure {
    pub function: Rc<Function>,
    pub scope: ScopeId,
    /// An earlier function of the same name.
    pub overload: Option<Rc<Closure>>,
}

/// An item that a list has under a condition.
#[derive(Clone)]
pub struct Item {
    pub when: Formula,
    pub value: Value,
}

/// An object of a library that reads variables, with what it has been told so far.
#[derive(Clone)]
pub struct Reader {
    pub library: Library,
    /// It is put before each name. It is unknown if the code computes it.
    pub prefix: Formula,
    /// The casts and defaults that were given for names in advance.
    pub scheme: Vec<(EcoString, Value)>,
    pub variable: Option<Chain>,
    /// It may find a value elsewhere than in the environment.
    pub has_files: bool,
}

/// A read that a chain of methods has begun.
#[derive(Clone, Copy)]
pub struct Chain {
    pub value: Formula,
    pub is_required: Formula,
}

/// The names of a file, of one call of a function, or of an object.
#[derive(Default)]
pub struct Scope {
    pub slots: IndexMap<EcoString, Slot>,
    /// Where the code in it looks for other names.
    pub outer: Option<ScopeId>,
    /// Where its other members are: an instance's class, or a class's base.
    pub base: Option<ScopeId>,
    pub class_name: Option<Key>,
    /// It may have members that are not known.
    pub is_open: bool,
    pub is_instance: bool,
}

/// The values of a call's arguments.
#[derive(Clone, Default)]
pub struct Given {
    pub listed: Vec<Value>,
    pub named: Vec<(EcoString, Value)>,
    /// There may be more, behind a spread.
    pub is_partial: bool,
}

/// One step on the way to the code that is running.
#[derive(Clone, Copy)]
pub struct Condition {
    pub test: Formula,
    /// It holds if this test and all those before it do.
    pub so_far: Formula,
}

/// A hazard that a handler may still catch.
#[derive(Clone)]
pub struct Thrown {
    pub hazard: Hazard,
    /// Nothing catches a hazard with nothing here.
    pub exceptions: Option<Exceptions>,
}

/// A way out of a function or a loop that the code takes under a condition.
pub struct Exit {
    pub when: Formula,
    pub value: Value,
    pub is_failure: bool,
}

/// One call of a function, or the top of a file.
#[derive(Default)]
pub struct Frame {
    pub scope: ScopeId,
    /// The length of the path when it began.
    pub start: usize,
    pub returns: Vec<Exit>,
    pub breaks: Vec<Formula>,
}

/// Where a run began: at the top of a file, or in a function whose callers are not known.
#[derive(Clone, Copy)]
pub struct Root {
    pub file: FileId,
    pub function: Option<FunctionId>,
    pub is_at_start: bool,
}

/// The state of one run from a root. Loading another file sets it aside.
pub struct Run {
    pub root: Root,
    pub frame: Frame,
    /// The functions that are running, outermost first.
    pub callers: Vec<FunctionId>,
    pub path: Vec<Condition>,
    /// The length of the path when the code threw, if it has.
    pub stopped_at: Option<usize>,
    /// The slots that were written, each with its value before that.
    pub journal: Vec<(Slot, Value)>,
    pub thrown: Vec<Thrown>,
    pub steps: usize,
}

/// One time that the interpreter has come by a read.
pub struct Visit {
    pub read: ReadId,
    pub root: Root,
    pub when: Formula,
}

/// A variable that the code sets. One with a computed name has no name.
pub struct Write {
    pub name: Option<EcoString>,
    pub value: Formula,
    pub root: Root,
}

/// An import, as it runs.
pub struct Load {
    pub importer: FileId,
    pub module: EcoString,
    pub when: Formula,
}

/// What the interpreter has seen. `conclusions` makes a service's `Reads` of it.
#[derive(Default)]
pub struct Observed {
    pub formulas: Formulas,
    pub reads: Vec<Read>,
    pub visits: Vec<Visit>,
    pub hazards: Vec<(Hazard, Root)>,
    /// The conversions that go on with `NaN` or 0, each with the text that it is given.
    pub surprises: Vec<(Hazard, Root, Formula)>,
    pub writes: Vec<Write>,
    pub loads: Vec<Load>,
    pub unread: Vec<(Span, &'static str, Root)>,
    /// The formulas that the code has tested, with all their parts.
    pub tested: HashSet<Formula>,
    /// The conversions of which the code asks whether they have failed, each by its operand.
    pub examined: HashSet<Formula>,
    /// The functions that another has called. What they do by themselves then says nothing more.
    pub called: HashSet<FunctionId>,
    /// The functions that take the name of a variable.
    pub helpers: HashSet<FunctionId>,
    /// The name of each function that has one, and that of its class.
    pub function_names: HashMap<FunctionId, (EcoString, Option<EcoString>)>,
    /// The top-level names that stand for the environment or for a reader of it.
    pub aliases: Vec<(FileId, EcoString)>,
}

pub struct Interpreter<'p, 'a> {
    pub program: &'p mut Program<'a>,
    /// The files that run as the service starts.
    pub started: &'p HashSet<FileId>,
    pub seen: Observed,
    pub run: Run,
    /// The file of the code that is running.
    pub file: Rc<File>,
    pub scopes: Vec<Scope>,
    pub slots: Vec<Value>,
    pub modules: HashMap<FileId, ScopeId>,
    /// The functions that are yet to be run by themselves, each with the path on which it was made.
    pub waiting: Vec<(Rc<Closure>, Vec<Condition>)>,
    pub made: HashSet<FunctionId>,
    /// The long functions that were seen to do nothing with variables.
    pub idle: HashSet<FunctionId>,
    pub reads_by_place: HashMap<(Span, EcoString), Formula>,
    /// Where each literal is written.
    pub places: HashMap<Formula, Span>,
    /// Where each key of an object is written.
    pub key_places: HashMap<(ScopeId, EcoString), Span>,
    /// The literals that a name has held. The name may say that one is a secret, so none is shown as a fallback.
    pub stored: HashSet<Formula>,
    /// Why each error value was made.
    pub causes: HashMap<Formula, Hazard>,
    /// How often the code has done something with a variable, or has thrown.
    pub activity: usize,
    pub unknown_calls: usize,
    pub depth: usize,
    pub fuel: usize,
}

impl Run {
    pub fn new(root: Root, scope: ScopeId) -> Self {
        Self {
            root,
            frame: Frame { scope, ..Frame::default() },
            callers: Vec::new(),
            path: Vec::new(),
            stopped_at: None,
            journal: Vec::new(),
            thrown: Vec::new(),
            steps: 0,
        }
    }
}

impl Value {
    pub fn formula(&self) -> Formula {
        match self {
            Self::Data(formula) => *formula,
            Self::Foreign(_) => Formula::UNKNOWN,
            _ => Formula::OBJECT,
        }
    }

    pub fn list(values: impl IntoIterator<Item = Self>) -> Self {
        Self::List(Rc::new(values.into_iter().map(|value| Item { when: Formula::TRUE, value }).collect()))
    }
}

impl Foreign {
    /// Its segments from the module's first, as in `std`, `env`, `var`.
    pub fn segments(&self) -> impl DoubleEndedIterator<Item = &str> {
        let of_module = self.module.iter().flat_map(|module| module.split(['.', ':', '\\', '/']));
        // A default import is the module itself.
        of_module.chain(self.names.iter().map(EcoString::as_str)).filter(|name| !matches!(*name, "" | "default"))
    }

    /// Whether its path ends in `pattern`. A pattern of one segment must be all of it.
    pub fn is(&self, pattern: &str) -> bool {
        let mut own = self.segments().rev();
        let ends_alike = pattern.rsplit('.').all(|wanted| own.next().is_some_and(|own| own == wanted || wanted == "*"));
        ends_alike && (pattern.contains('.') || own.next().is_none())
    }

    pub fn with(&self, name: &EcoString) -> Self {
        Self {
            file: self.file,
            module: self.module.clone(),
            names: [&self.names[..], std::slice::from_ref(name)].concat(),
        }
    }
}

impl Given {
    pub fn of(listed: impl IntoIterator<Item = Value>) -> Self {
        Self { listed: listed.into_iter().collect(), ..Self::default() }
    }

    /// The argument at this position, or else under one of these names.
    pub fn get(&self, position: usize, names: &[&str]) -> Option<&Value> {
        self.listed.get(position).or_else(|| self.keyword(names))
    }

    pub fn keyword(&self, names: &[&str]) -> Option<&Value> {
        self.named.iter().find(|(name, _)| names.contains(&name.as_str())).map(|(_, value)| value)
    }

    /// The default of a read, which a spread may hold.
    pub fn default_at(&self, position: usize) -> Option<Value> {
        self.get(position, &["default"]).cloned().or(self.is_partial.then_some(UNKNOWN))
    }

    pub fn first(&self) -> Value {
        self.listed.first().cloned().unwrap_or(MISSING)
    }

    pub fn all(&self) -> impl Iterator<Item = &Value> {
        self.listed.iter().chain(self.named.iter().map(|(_, value)| value))
    }
}

impl Interpreter<'_, '_> {
    pub fn semantics(&self) -> &'static Semantics {
        self.file.semantics
    }

    pub fn formulas(&mut self) -> &mut Formulas {
        &mut self.seen.formulas
    }

    pub fn text_of(&self, value: &Value) -> Option<EcoString> {
        self.seen.formulas.as_text(value.formula()).cloned()
    }

    pub fn literal(&mut self, datum: Datum, at: Span) -> Value {
        let formula = self.formulas().constant(datum);
        self.places.insert(formula, at);
        Value::Data(formula)
    }

    pub fn new_scope(&mut self, scope: Scope) -> ScopeId {
        self.scopes.push(scope);
        self.scopes.len() - 1
    }

    /// Gives a name of this very scope a value.
    pub fn set(&mut self, scope: ScopeId, name: &EcoString, value: Value) {
        match self.scopes[scope].slots.get(name) {
            Some(&slot) => self.write(slot, value),
            None => {
                self.scopes[scope].slots.insert(name.clone(), self.slots.len());
                self.slots.push(value);
            }
        }
    }

    pub fn write(&mut self, slot: Slot, value: Value) {
        let before = std::mem::replace(&mut self.slots[slot], value);
        self.run.journal.push((slot, before));
    }

    pub fn own_value(&self, scope: ScopeId, name: &str) -> Option<Value> {
        Some(self.slots[*self.scopes[scope].slots.get(name)?].clone())
    }

    pub fn note_unread(&mut self, at: Span, reason: &'static str) {
        self.seen.unread.push((at, reason, self.run.root));
    }

    pub fn note_type(&mut self, value: Formula, conversion: &'static Conversion) {
        if let Some(read) = self.seen.formulas.last_read(value) {
            self.seen.reads[read].conversion.get_or_insert(conversion);
        }
    }
}
