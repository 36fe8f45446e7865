//! Goes through statements and operators, and keeps the conditions under which each is reached.
//!
//! Both sides of a test are gone through. A value that differs between them is the operation `if`, of the test and both.

use std::mem;
use std::rc::Rc;

use ecow::EcoString;

use super::program::{ends_in, extended};
use super::steps::{Condition, Event, links};
use super::tracer::{Exit, Locals, Tracer};
use crate::code::syntax::{Branch, Expr, Handler, Named, ObjectEntry, Pattern, Syntax};
use crate::code::term::{Is, Link, Object, Term};
use crate::source::Span;
use crate::tree::{Key, Value};

/// A loop over a longer list is gone through once, as any other loop is.
const MOST_ROUNDS: usize = 64;

/// How one side of a test ends.
struct Side {
    value: Option<Term>,
    locals: Locals,
    exit: Option<Exit>,
    /// What must hold beyond the test for the side to reach its end.
    conditions: Vec<Condition>,
}

impl Tracer<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Term {
        let span = expr.span;
        let is = match &*expr.syntax {
            Syntax::Literal(value) => Is::Literal(value.clone()),
            Syntax::Name(name, scope) => return self.name(&Key::new(name.clone(), span), *scope, expr),
            Syntax::Member(object, key) => {
                let object = self.run(object);
                return self.member(&object, key, span);
            }
            Syntax::Optional(object) => return self.optional(object),
            Syntax::Call(callee, arguments) => return self.written_call(callee, arguments, span),
            Syntax::List(items) => Is::List(items.iter().map(|item| self.run(item)).collect()),
            Syntax::Object(entries) => Is::Object(self.object(entries)),
            Syntax::Operation(operator, operands) => return self.operation(operator, operands, expr),
            Syntax::Function(function) => return self.closure(function, span),
            Syntax::Block(statements) => return self.run_all(statements).unwrap_or(Term::unknown(span)),
            Syntax::If(branches, otherwise) => {
                return self.choose(branches, otherwise.as_ref()).unwrap_or(Term::unknown(span));
            }
            Syntax::Matches(subject, pattern) => {
                let subject = self.run(subject);
                return self.test(&subject, pattern);
            }
            _ => {
                self.statement(expr);
                Is::Unknown
            }
        };
        Term::new(span, is)
    }

    fn statement(&mut self, expr: &Expr) {
        match &*expr.syntax {
            Syntax::Assign(own) if own.declares && matches!(*own.value.syntax, Syntax::Class(_)) => {}
            Syntax::Assign(assignment) => {
                let value = self.run(&assignment.value);
                self.assign(&assignment.target, value, assignment.declares);
            }
            Syntax::Each(item, items, body) => self.repeat(item, items, body),
            Syntax::Break | Syntax::Continue => self.exit = Some(Exit::Returned),
            Syntax::Return(result) => {
                let result = result.as_ref().map_or(Term::unknown(expr.span), |result| self.run(result));
                if self.exit.is_none() {
                    self.results.push(result);
                    self.exit = Some(Exit::Returned);
                }
            }
            Syntax::Throw(_) => self.fail(),
            Syntax::Try(body, handlers) => self.attempt(body, handlers),
            Syntax::Opaque(parts) => self.maybe(expr.span, |tracer| {
                tracer.run_all(parts);
            }),
            Syntax::Spread(inner) => {
                self.run(inner);
            }
            _ => {}
        }
    }

    pub(super) fn fail(&mut self) {
        self.note(Event::Throw);
        self.exit = Some(Exit::Failed);
    }

    /// Gives the value of the last statement.
    pub(super) fn run_all(&mut self, statements: &[Expr]) -> Option<Term> {
        let mut last = None;
        for statement in statements {
            if self.exit.is_some() {
                break;
            }
            last = Some(self.run(statement));
        }
        last
    }

    fn object(&mut self, entries: &[ObjectEntry]) -> Object {
        let mut object = Object::default();
        for entry in entries {
            let key = entry.key.as_ref().map(|key| self.run(key));
            let value = self.run(&entry.value);
            match key.and_then(|key| Some(Key::new(key.to_text()?, key.span))) {
                Some(key) => {
                    self.program.evaluator.note_name(&key.name, &value);
                    object.insert(Named { span: key.span, key, value });
                }
                None => object.others.push(value),
            }
        }
        object
    }

    fn operation(&mut self, operator: &EcoString, written: &[Expr], whole: &Expr) -> Term {
        let span = whole.span;
        match (operator.as_str(), written) {
            ("generic" | "nullable" | "array" | "type" | "tuple" | "alias", _) => self.type_of(whole),
            ("?", [value]) => self.run(value),
            ("??", [first, second]) => self.fall_back(first, second, span),
            ("&&" | "||", [first, second]) => {
                let first = self.run(first);
                self.conditions.push(Condition { test: first.clone(), holds: operator == "&&" });
                let second = self.run(second);
                self.conditions.pop();
                self.exit = None;
                Term::new(span, Is::Operation(operator.clone(), vec![first, second]))
            }
            _ => {
                let operands = Vec::from_iter(written.iter().map(|operand| self.run(operand)));
                // Integers are divided without a fraction in these languages.
                let is_exact =
                    |result: &Term| operator != "/" || result.number().is_none_or(|own| own.as_whole().is_some());
                Some(self.program.evaluator.operate(span, operator, &operands))
                    .filter(is_exact)
                    .unwrap_or(Term::unknown(span))
            }
        }
    }

    fn fall_back(&mut self, first: &Expr, second: &Expr, span: Span) -> Term {
        let first = self.run(first);
        if first.is_null() {
            return self.run(second);
        }
        if first.value().is_some() {
            return first;
        }

        let test = compared(&first, "==", Term::new(span, Is::Literal(Value::Null)));
        let side = self.side(Condition { test, holds: true }, |tracer| Some(tracer.run(second)));
        match side.value {
            Some(second) if side.exit.is_none() => {
                self.note(Event::Fallback(first.clone(), second.clone()));
                Term::new(span, Is::Operation("??".into(), vec![first, second]))
            }
            _ => first,
        }
    }

    fn choose(&mut self, branches: &[Branch], otherwise: Option<&Expr>) -> Option<Term> {
        let Some((first, rest)) = branches.split_first() else { return otherwise.map(|body| self.run(body)) };
        let mut test = self.run(&first.test);
        test.span = first.test.span;
        match test.flag() {
            Some(true) => Some(self.run(&first.body)),
            Some(false) => self.choose(rest, otherwise),
            // Each further branch is one level deeper here.
            None if rest.len() > MOST_ROUNDS => {
                for branch in branches {
                    self.maybe(branch.test.span, |tracer| {
                        tracer.run(&branch.body);
                    });
                }
                None
            }
            None => self.fork(test, |tracer| Some(tracer.run(&first.body)), |tracer| tracer.choose(rest, otherwise)),
        }
    }

    /// Goes through what may or may not run.
    pub(super) fn maybe(&mut self, span: Span, body: impl FnOnce(&mut Self)) {
        let run_body = |tracer: &mut Self| {
            body(tracer);
            None
        };
        self.fork(Term::unknown(span), run_body, |_| None);
    }

    fn fork(
        &mut self,
        test: Term,
        if_true: impl FnOnce(&mut Self) -> Option<Term>,
        if_false: impl FnOnce(&mut Self) -> Option<Term>,
    ) -> Option<Term> {
        let taken = self.side(Condition { test: test.clone(), holds: true }, if_true);
        let other = self.side(Condition { test: test.clone(), holds: false }, if_false);
        match (taken.exit, other.exit) {
            (None, None) => self.join(&test, taken, other),
            (Some(exit), None) => self.go_on(other, exit, Condition { test, holds: false }),
            (None, Some(exit)) => self.go_on(taken, exit, Condition { test, holds: true }),
            (Some(first), Some(second)) => {
                self.exit = Some(if first == second { first } else { Exit::Returned });
                None
            }
        }
    }

    fn side(&mut self, condition: Condition, body: impl FnOnce(&mut Self) -> Option<Term>) -> Side {
        let locals_before = self.locals.clone();
        let known = self.conditions.len();
        self.conditions.push(condition);

        let value = body(self);
        let conditions = self.conditions.split_off(known + 1);
        self.conditions.pop();
        Side { value, locals: mem::replace(&mut self.locals, locals_before), exit: self.exit.take(), conditions }
    }

    /// Goes on after the one side that reaches its end. Where the other fails, the service doesn't start either way.
    fn go_on(&mut self, side: Side, other_exit: Exit, condition: Condition) -> Option<Term> {
        if other_exit == Exit::Returned {
            self.conditions.push(condition);
        }
        self.conditions.extend(side.conditions);
        self.locals = side.locals;
        side.value
    }

    fn join(&mut self, test: &Term, taken: Side, other: Side) -> Option<Term> {
        if let Some(early_return) = taken.conditions.last().or(other.conditions.last()) {
            self.conditions.push(Condition::unknown(early_return.test.span));
        }
        let builders = self.program.habits.builders;
        for (name, value) in &mut self.locals {
            if let (Some(first), Some(second)) = (taken.locals.get(name), other.locals.get(name)) {
                *value = either(test, first, second, builders);
            }
        }
        match (taken.value, other.value) {
            (Some(first), Some(second)) => Some(either(test, &first, &second, builders)),
            (first, second) => first.or(second),
        }
    }

    fn repeat(&mut self, item: &Pattern, items: &Expr, body: &Expr) {
        let items = self.run(items);
        let conditions_before = self.conditions.len();
        let results_before = self.results.len();

        match items.list().filter(|list| list.len() <= MOST_ROUNDS) {
            Some(list) => {
                for value in list {
                    self.assign(item, value.clone(), true);
                    self.run(body);
                    self.conditions.truncate(conditions_before);
                    self.exit = self.exit.filter(|exit| *exit == Exit::Failed);
                }
            }
            None => self.maybe(items.span, |tracer| {
                tracer.assign(item, Term::unknown(items.span), true);
                tracer.run(body);
            }),
        }

        self.conditions.truncate(conditions_before);
        if self.results.len() > results_before {
            self.conditions.push(Condition::unknown(items.span));
        }
    }

    fn attempt(&mut self, body: &Expr, handlers: &[Handler]) {
        let store = self.program.evaluator.store;
        let written = store.written(body.span);
        let holds_the_start = self.program.habits.starts.iter().any(|start| written.contains(start));
        let rescuer = handlers.iter().find(|handler| !store.written(handler.body.span).contains("throw"));
        match rescuer {
            Some(rescuer) if !holds_the_start => {
                self.conditions.push(Condition::unknown(rescuer.body.span.part(0..1)));
                let known = self.conditions.len();
                self.run(body);
                self.conditions.remove(known - 1);
                self.exit = self.exit.filter(|exit| *exit == Exit::Returned);
            }
            _ => {
                self.run(body);
            }
        }
    }

    /// Declares the names of a pattern, and gives the test that it stands for.
    fn test(&mut self, subject: &Term, pattern: &Pattern) -> Term {
        let span = subject.span;
        let null = Term::new(span, Is::Literal(Value::Null));
        self.assign(pattern, subject.clone(), true);
        match pattern {
            Pattern::Any | Pattern::Name(_) => Term::new(span, Is::Literal(Value::Bool(true))),
            Pattern::Present(inner) if inner.fits_anything() => compared(subject, "!=", null),
            Pattern::Missing => compared(subject, "==", null),
            Pattern::Equal(value) => compared(subject, "==", self.run(value)),
            Pattern::Either(choices) => {
                let tests = Vec::from_iter(choices.iter().map(|choice| self.test(subject, choice)));
                tests.into_iter().reduce(|all, next| compared(&all, "||", next)).unwrap_or(Term::unknown(span))
            }
            _ => Term::new(span, Is::Operation("is".into(), vec![subject.clone()])),
        }
    }

    fn assign(&mut self, target: &Pattern, value: Term, declares: bool) {
        match target {
            Pattern::Name(name) => {
                self.program.evaluator.note_name(name, &value);
                if declares || self.locals.contains_key(name) {
                    self.locals.insert(name.clone(), value);
                } else {
                    self.set_field(name, value);
                }
            }
            Pattern::Place(place) => self.assign_member(place, value),
            Pattern::Present(inner) => self.assign(inner, value, declares),
            Pattern::Items(targets) => {
                for (position, target) in targets.iter().enumerate() {
                    let item = value.list().and_then(|items| items.get(position)).cloned();
                    self.assign(target, item.unwrap_or(Term::unknown(value.span)), declares);
                }
            }
            Pattern::Unknown(names) => {
                for name in names.iter().filter(|name| !name.starts_with(char::is_uppercase)) {
                    self.locals.insert(name.clone(), Term::unknown(value.span));
                }
            }
            _ => {}
        }
    }

    fn assign_member(&mut self, place: &Expr, value: Term) {
        match &*place.syntax {
            Syntax::Member(object, key) if matches!(&*object.syntax, Syntax::Name(name, _) if name == "this") => {
                self.set_field(&key.name, value);
            }
            Syntax::Member(object, key) => {
                let object = self.run(object);
                self.note(Event::Assign(extended(&object, Link::of_name(key), place.span), value));
            }
            Syntax::Call(callee, arguments) => {
                let Syntax::Member(object, key) = &*callee.syntax else { return };
                let object = self.run(object);
                let link = Link { arguments: Some(self.arguments(arguments)), ..Link::of_name(key) };
                self.note(Event::Assign(extended(&object, link, place.span), value));
            }
            _ => {}
        }
    }
}

fn compared(first: &Term, operator: &str, second: Term) -> Term {
    Term::new(first.span, Is::Operation(operator.into(), vec![first.clone(), second]))
}

/// A builder that one side has added to stays that builder. The steps tell which of its calls are certain.
fn either(test: &Term, first: &Term, second: &Term, builders: &[&[&str]]) -> Term {
    if Rc::ptr_eq(&first.is, &second.is) {
        return first.clone();
    }
    if let Some(start) = builder_start(first, builders)
        && builder_start(second, builders) == Some(start)
    {
        return first.clone();
    }
    Term::new(test.span, Is::Operation("if".into(), vec![test.clone(), first.clone(), second.clone()]))
}

fn builder_start(chain: &Term, builders: &[&[&str]]) -> Option<Span> {
    let links = links(chain);
    let first_call = links.iter().position(|link| link.arguments.is_some())?;
    ends_in(&links[..=first_call], builders).then_some(links[first_call].span)
}
