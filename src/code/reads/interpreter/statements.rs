//! Runs the forms that steer the code: choices, loops, handlers, returns and assignments.

use std::rc::Rc;

use super::state::{Exit, Interpreter, Item, MISSING, Thrown, UNKNOWN, Value};
use crate::code::syntax::{Branch, Expr, Handler, Pattern, Syntax};
use crate::input::formula::{Formula, Step, Unary};
use crate::input::{Exceptions, Hazard};
use crate::source::Span;

/// A loop over a longer list is run once, with an unknown item.
const LONGEST_UNROLLED: usize = 500;

impl Interpreter<'_, '_> {
    pub fn block(&mut self, statements: &[Expr]) -> Value {
        let mut value = MISSING;
        for statement in statements {
            value = self.value(statement);
        }
        value
    }

    pub fn opaque(&mut self, parts: &[Expr]) -> Value {
        for part in parts {
            let value = self.when(Formula::UNKNOWN, UNKNOWN, |own| own.value(part));
            // The construct may be one that tests it.
            self.note_tested(value.formula());
        }
        UNKNOWN
    }

    pub fn choose(&mut self, branches: &[Branch], otherwise: Option<&Expr>) -> Value {
        let mut start = None;
        let mut arms = Vec::new();
        for Branch { test, body } in branches {
            let test = self.value(test);
            let test = self.truth(&test);
            start.get_or_insert(self.run.path.len());
            arms.push((test, self.arm(test, |own| own.value(body))));
            self.assume_not(test);
        }
        let mut joined = self.arm(Formula::TRUE, |own| otherwise.map_or(MISSING, |body| own.value(body)));
        self.go_back_to(start.unwrap_or(self.run.path.len()));

        for (test, arm) in arms.into_iter().rev() {
            joined = self.join(test, arm, joined);
        }
        self.commit(joined)
    }

    /// The items of a list. Any other value has one, of which nothing is known.
    pub fn items_of(&mut self, list: &Value) -> Rc<Vec<Item>> {
        match self.settled(list.clone()) {
            Value::List(items) if items.len() <= LONGEST_UNROLLED => items,
            _ => Rc::new(vec![Item { when: Formula::UNKNOWN, value: UNKNOWN }]),
        }
    }

    pub fn each(&mut self, pattern: &Pattern, list: &Value, body: &Expr) -> Value {
        let mut items = self.items_of(list);
        // The body may hold reads and functions, even if it never runs.
        if items.is_empty() {
            items = Rc::new(vec![Item { when: Formula::FALSE, value: UNKNOWN }]);
        }

        let outer_breaks = std::mem::take(&mut self.run.frame.breaks);
        let mut has_left = Formula::FALSE;
        for item in items.iter() {
            let is_in_loop = self.formulas().not(has_left);
            let runs = self.formulas().and(is_in_loop, item.when);
            self.when(runs, MISSING, |own| own.iteration(pattern, item.value.clone(), body));
            for left in std::mem::take(&mut self.run.frame.breaks) {
                has_left = self.formulas().or(has_left, left);
            }
        }
        self.run.frame.breaks = outer_breaks;
        UNKNOWN
    }

    /// What a `continue` or a `break` has assumed ends with the iteration. What a `return` has doesn't.
    fn iteration(&mut self, pattern: &Pattern, item: Value, body: &Expr) -> Value {
        let start = self.run.path.len();
        let first_return = self.run.frame.returns.len();
        self.bind(pattern, item, true);
        self.value(body);

        let has_surely_thrown = self.run.stopped_at == Some(start);
        self.go_back_to(start);
        for position in first_return..self.run.frame.returns.len() {
            let Exit { when, is_failure, .. } = self.run.frame.returns[position];
            if !is_failure {
                self.assume_not(when);
            }
        }
        if has_surely_thrown {
            self.stop();
        }
        MISSING
    }

    pub fn leave_loop(&mut self) -> Value {
        if !self.is_dead() {
            let when = self.assumed_since(self.run.frame.start);
            self.run.frame.breaks.push(when);
        }
        self.skip_rest()
    }

    pub fn skip_rest(&mut self) -> Value {
        self.assume(Formula::FALSE);
        UNKNOWN
    }

    /// Handing back an error is like a throw: the code after it is still checked.
    pub fn give_back(&mut self, value: Value) -> Value {
        if self.is_dead() {
            return self.skip_rest();
        }
        let is_failure = self.error_in(&value).is_some_and(|error| self.is_surely_failure(error));
        let when = self.assumed_since(self.run.frame.start);
        self.run.frame.returns.push(Exit { when, value, is_failure });
        if is_failure {
            self.stop();
            return UNKNOWN;
        }
        self.skip_rest()
    }

    /// A function's error is its result, or the last of its results.
    pub fn error_in(&self, result: &Value) -> Option<Formula> {
        match result {
            Value::List(items) => Some(items.last()?.value.formula()),
            other => Some(other.formula()),
        }
    }

    fn is_surely_failure(&self, value: Formula) -> bool {
        match *self.seen.formulas.step(value) {
            Step::Choice(_, then, otherwise) => self.is_failure(then) && self.is_surely_failure(otherwise),
            _ => self.is_failure(value),
        }
    }

    /// The values of what is thrown, or of the arguments that it is made from.
    pub fn message(&mut self, thrown: &[Expr]) -> Vec<Value> {
        let mut values = vec![UNKNOWN];
        for part in thrown {
            match &*part.syntax {
                Syntax::Call(_, arguments) => values.extend(arguments.all().map(|argument| self.value(argument))),
                _ => values.push(self.value(part)),
            }
        }
        values
    }

    pub fn throw(&mut self, at: Span, message: &[Value], exceptions: Option<Exceptions>) -> Value {
        let hazard = self.hazard(at, message);
        self.raise(hazard, exceptions);
        self.stop();
        UNKNOWN
    }

    pub fn attempt(&mut self, body: &Expr, handlers: &[Handler]) -> Value {
        let first_thrown = self.run.thrown.len();
        let first_return = self.run.frame.returns.len();
        let unknown_calls = self.unknown_calls;
        let mut joined = self.arm(Formula::TRUE, |own| own.value(body));
        let returns = first_return..self.run.frame.returns.len();
        let may_throw_more = self.unknown_calls > unknown_calls;

        let mut thrown = self.run.thrown.split_off(first_thrown);
        for handler in handlers {
            let caught = Vec::from_iter(thrown.extract_if(.., |thrown| self.catches(handler, thrown)));
            let is_entered = self.is_entered(caught, may_throw_more);
            let is_spared = self.formulas().not(is_entered);
            for exit in &mut self.run.frame.returns[returns.clone()] {
                exit.when = self.seen.formulas.and(exit.when, is_spared);
            }
            let handled = self.arm(is_entered, |own| own.value(&handler.body));
            joined = self.join(is_entered, handled, joined);
        }
        self.run.thrown.append(&mut thrown);
        self.commit(joined)
    }

    fn catches(&self, handler: &Handler, thrown: &Thrown) -> bool {
        let Some(exceptions) = thrown.exceptions else { return false };
        let fits = |class: &str| exceptions.contains(&class) || self.semantics().catch_all.contains(&class);
        exceptions.is_empty() || handler.classes.is_empty() || handler.classes.iter().any(|class| fits(class))
    }

    /// The test for a handler. It is made of error values, so that a throw in the handler has their causes.
    fn is_entered(&mut self, caught: Vec<Thrown>, may_throw_more: bool) -> Formula {
        let mut error = Formula::OBJECT;
        if may_throw_more || caught.is_empty() {
            let other = self.failure(Vec::new());
            error = self.formulas().choice(Formula::UNKNOWN, other, error);
        }
        for Thrown { hazard, .. } in caught {
            let Hazard { when, test, .. } = hazard;
            self.note_tested(test);
            let failure = self.failure(vec![hazard]);
            error = self.formulas().choice(when, failure, error);
        }
        self.formulas().unary(Unary::IsMissing, error)
    }

    /// Gives the pattern's names their values, and gives the condition under which the value fits it.
    pub fn bind(&mut self, pattern: &Pattern, value: Value, declares: bool) -> Formula {
        match pattern {
            Pattern::Any => {}
            Pattern::Name(name) => self.assign_name(name, value, declares),
            Pattern::Place(place) => self.assign_place(place, value),
            Pattern::Equal(expected) => {
                let expected = self.value(expected);
                return self.equal(&value, &expected);
            }
            Pattern::Missing => return self.is_missing(&value),
            Pattern::Present(inner) => {
                let is_missing = self.is_missing(&value);
                let is_there = self.formulas().not(is_missing);
                let fits = self.bind(inner, value, declares);
                return self.formulas().and(is_there, fits);
            }
            Pattern::Items(patterns) => return self.bind_items(patterns, &value, declares),
            Pattern::Either(patterns) => {
                let mut fits = Formula::FALSE;
                for pattern in patterns {
                    let own = self.bind(pattern, value.clone(), declares);
                    fits = self.formulas().or(fits, own);
                }
                return fits;
            }
            Pattern::Unknown(names) => {
                for name in names {
                    self.assign_name(name, UNKNOWN, declares);
                }
                self.note_tested(value.formula());
                return Formula::UNKNOWN;
            }
        }
        Formula::TRUE
    }

    fn bind_items(&mut self, patterns: &[Pattern], value: &Value, declares: bool) -> Formula {
        let items = if let Value::List(items) = value { &items[..] } else { &[] };
        let mut fits = if items.len() == patterns.len() { Formula::TRUE } else { Formula::UNKNOWN };
        for (position, pattern) in patterns.iter().enumerate() {
            let item = items.get(position).filter(|item| item.when == Formula::TRUE);
            let own = self.bind(pattern, item.map_or(UNKNOWN, |item| item.value.clone()), declares);
            fits = self.formulas().and(fits, own);
        }
        fits
    }
}
