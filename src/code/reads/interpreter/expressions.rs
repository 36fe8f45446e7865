//! Starts runs from the tops of files and from functions, and hands each form of the tree to the code that knows it.

use std::rc::Rc;

use super::names::OWN_NAMES;
use super::state::{
    Closure, Condition, Foreign, Interpreter, Load, MISSING, Root, Run, Scope, ScopeId, Thrown, UNKNOWN, Value,
};
use crate::code::reads::program::{File, declarations};
use crate::code::syntax::{Expr, Syntax};
use crate::input::Hazard;
use crate::input::formula::{Datum, Formula, Unary};
use crate::source::Span;

const MAX_DEPTH: usize = 400;
/// Loading a file from inside another counts as this many levels.
const LOAD_DEPTH: usize = 10;
const TOO_MUCH: &str = "this code is too long or too deeply nested to follow, so its reads are not all found";

impl Interpreter<'_, '_> {
    /// Runs the top of a file if that has not begun, and gives its scope.
    pub fn load(&mut self, file: &Rc<File>) -> ScopeId {
        if let Some(&scope) = self.modules.get(&file.id()) {
            return scope;
        }
        let scope = self.new_scope(Scope::default());
        self.modules.insert(file.id(), scope);

        self.depth += LOAD_DEPTH;
        self.at_top_of(file, |own| {
            own.hoist(&file.module.body);
            own.block(&file.module.body)
        });
        self.depth -= LOAD_DEPTH;
        scope
    }

    /// Runs code as a run of its own, at the top of a file that has been loaded.
    pub fn at_top_of(&mut self, file: &Rc<File>, code: impl FnOnce(&mut Self) -> Value) -> Value {
        let root = Root { file: file.id(), function: None, is_at_start: self.started.contains(&file.id()) };
        self.run_from(root, code)
    }

    fn run_from(&mut self, root: Root, code: impl FnOnce(&mut Self) -> Value) -> Value {
        let outer_run = std::mem::replace(&mut self.run, Run::new(root, self.modules[&root.file]));
        let outer_file = std::mem::replace(&mut self.file, Rc::clone(self.program.file(root.file)));
        let value = code(self);
        if self.fuel == 0 {
            self.note_unread(self.file.document.start(), TOO_MUCH);
        }

        self.file = outer_file;
        for thrown in std::mem::replace(&mut self.run, outer_run).thrown {
            self.seen.hazards.push((Hazard { is_at_start: root.is_at_start, ..thrown.hazard }, root));
        }
        value
    }

    /// Functions may be called above their definitions.
    pub fn hoist(&mut self, statements: &[Expr]) {
        for (name, value) in declarations(statements) {
            if let Syntax::Function(function) = &*value.syntax {
                let closure = Closure { function: Rc::clone(function), scope: self.run.frame.scope, overload: None };
                self.assign_name(name, Value::Function(Rc::new(closure)), true);
            }
        }
    }

    /// Of several programs in one service, it is not known which a target runs.
    pub fn run_entry_points(&mut self, files: &[Rc<File>]) {
        let mut entries = Vec::new();
        for file in files.iter().filter(|file| self.started.contains(&file.id())) {
            for (rank, name) in file.semantics.entry_points.iter().enumerate() {
                entries.extend(self.functions_named(file, name).into_iter().map(|entry| (rank, *name, entry)));
            }
        }
        entries.sort_by_key(|(rank, ..)| *rank);

        let programs = entries.iter().filter(|(_, name, _)| name.eq_ignore_ascii_case("main")).count();
        for (_, _, entry) in entries {
            let id = entry.function.body.span;
            self.seen.called.insert(id);
            let root = Root { file: id.file, function: None, is_at_start: programs <= 1 };
            self.run_from(root, |own| own.run_uncalled(&entry));
        }
    }

    /// The functions of this name at the top of a file, or in a class there.
    fn functions_named(&self, file: &File, name: &str) -> Vec<Rc<Closure>> {
        let top = self.modules[&file.id()];
        let classes = self.scopes[top].slots.values().filter_map(|&slot| match self.slots[slot] {
            Value::Object(class) if self.scopes[class].class_name.is_some() => Some(class),
            _ => None,
        });
        let mut functions = Vec::new();
        for scope in classes.chain([top]) {
            if let Some(Value::Function(function)) = self.own_value(scope, name) {
                functions.extend(function.overloads().cloned());
            }
        }
        functions
    }

    pub fn run_functions(&mut self) {
        let mut next = 0;
        while let Some((closure, path)) = self.waiting.get(next).cloned() {
            next += 1;
            let id = closure.function.body.span;
            self.run_from(Root { file: id.file, function: Some(id), is_at_start: false }, |own| {
                let made_under = path.last().map_or(Formula::TRUE, |Condition { so_far, .. }| *so_far);
                // It is not known when the function runs, so what it assigns is taken back.
                own.arm(made_under, |own| own.run_uncalled(&closure));
                if own.throws_for_own_read(id) && !own.seen.called.contains(&id) {
                    own.seen.helpers.insert(id);
                }
                UNKNOWN
            });
        }
    }

    /// The callers of such a function are worth finding, since they may guard it, or run it at the start.
    fn throws_for_own_read(&self, body: Span) -> bool {
        let mut reads = self.run.thrown.iter().filter_map(|thrown| self.seen.formulas.last_read(thrown.hazard.when));
        reads.any(|read| {
            let place = self.seen.reads[read].name.span;
            place.file == body.file && body.range().contains(&place.range().start)
        })
    }

    /// An error that is handed to a caller who is not known is taken to be fatal.
    fn run_uncalled(&mut self, closure: &Closure) -> Value {
        let result = self.run_function(closure, None, None);
        if let Some(error) = self.error_in(&result) {
            let test = self.formulas().unary(Unary::IsFailure, error);
            let at = closure.function.body.span;
            let when = self.seen.formulas.and(self.reached(), test);
            let returned = Hazard { at, when, test, named: Vec::new(), is_at_start: false, gives: None };
            for hazard in self.by_cause(returned).into_iter().filter(|hazard| hazard.test != test) {
                self.run.thrown.push(Thrown { hazard, exceptions: None });
            }
        }
        UNKNOWN
    }

    /// Takes `work` from the fuel, and says whether any is left.
    pub fn spend(&mut self, work: usize) -> bool {
        self.fuel = self.fuel.saturating_sub(work);
        self.fuel > 0
    }

    /// Goes a level deeper and does `work`, if the limits allow. The caller then comes back up.
    pub fn descend(&mut self, work: usize) -> bool {
        self.spend(work) && self.descend_by(1)
    }

    pub fn descend_by(&mut self, levels: usize) -> bool {
        let has_room = self.depth + levels <= MAX_DEPTH && self.spend(levels);
        if has_room {
            self.depth += levels;
        }
        has_room
    }

    pub fn value(&mut self, expr: &Expr) -> Value {
        self.run.steps += 1;
        if !self.descend_by(1) {
            self.note_unread(self.file.document.start(), TOO_MUCH);
            return UNKNOWN;
        }
        let value = self.evaluate(expr);
        self.depth -= 1;
        value
    }

    fn evaluate(&mut self, expr: &Expr) -> Value {
        let at = expr.span;
        match &*expr.syntax {
            Syntax::Literal(value) => match Datum::of_value(value) {
                Datum::Missing => MISSING,
                datum => self.literal(datum, at),
            },
            Syntax::Name(name, _) if OWN_NAMES.contains(&name.as_str()) => self.own_object(name),
            Syntax::Name(name, scope) => self.name(name, *scope),
            Syntax::Import(module) => {
                self.foreign(Foreign { file: at.file, module: Some(module.clone()), names: Vec::new() })
            }
            Syntax::Member(object, key) => self.unless_missing(object, |own, object| own.member(object, key)),
            Syntax::Call(callee, arguments) => self.call_expression(callee, arguments, at),
            Syntax::List(items) => self.list(items),
            Syntax::Object(entries) => self.object(entries),
            Syntax::Operation(operator, operands) if operator == "load" => self.note_loads(operands),
            Syntax::Operation(operator, operands) => self.operation(operator, operands, at),
            Syntax::Function(function) => self.closure(function),
            Syntax::Class(class) => self.class(class),
            Syntax::Optional(inner) => self.value(inner),
            Syntax::Spread(inner) => self.opaque(std::slice::from_ref(inner)),
            Syntax::Block(statements) => self.block(statements),
            Syntax::Assign(assignment) => {
                let value = self.value(&assignment.value);
                self.bind(&assignment.target, value.clone(), assignment.declares);
                value
            }
            Syntax::If(branches, otherwise) => self.choose(branches, otherwise.as_ref()),
            Syntax::Matches(subject, pattern) => {
                let subject = self.value(subject);
                Value::Data(self.bind(pattern, subject, true))
            }
            Syntax::Each(pattern, list, body) => {
                let list = self.value(list);
                self.each(pattern, &list, body)
            }
            Syntax::Break => self.leave_loop(),
            Syntax::Continue => self.skip_rest(),
            Syntax::Return(result) => {
                let result = result.as_ref().map_or(MISSING, |result| self.value(result));
                self.give_back(result)
            }
            Syntax::Throw(thrown) => {
                let message = self.message(thrown);
                self.throw(at, &message, Some(&[]))
            }
            Syntax::Try(body, handlers) => self.attempt(body, handlers),
            Syntax::Opaque(parts) => self.opaque(parts),
            Syntax::Regex(_) => Value::Data(Formula::OBJECT),
            Syntax::Parameter | Syntax::Unknown | Syntax::Broken => UNKNOWN,
        }
    }

    /// An import statement loads these modules, if it is reached.
    fn note_loads(&mut self, modules: &[Expr]) -> Value {
        for module in modules {
            if let Syntax::Import(name) = &*module.syntax {
                self.seen.loads.push(Load { importer: module.span.file, module: name.clone(), when: self.reached() });
            }
        }
        UNKNOWN
    }
}
