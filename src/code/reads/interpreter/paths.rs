//! Keeps track of the condition under which code runs, and joins what its branches have done.
//!
//! Both sides of every choice are run. A throw adds nothing to the condition of what follows it, so that one run finds
//! every variable that a target lacks, and not just the first.

use std::rc::Rc;

use foldhash::HashSet;
use indexmap::IndexMap;

use super::state::{Condition, Interpreter, Item, Slot, Thrown, Value};
use crate::input::formula::{Datum, Formula, ReadId, Step, Unary};
use crate::input::{Exceptions, Hazard};
use crate::source::Span;
use crate::tree::Node;

/// What one side of a choice has done. None of it has taken effect yet.
pub struct Arm {
    value: Value,
    writes: IndexMap<Slot, Value>,
    /// It holds unless the arm has returned, or has left a loop.
    goes_on: Formula,
    has_thrown: bool,
}

impl Interpreter<'_, '_> {
    /// The condition under which the code that is running is reached.
    pub fn reached(&self) -> Formula {
        self.run.path.last().map_or(Formula::TRUE, |condition| condition.so_far)
    }

    pub fn is_dead(&self) -> bool {
        self.reached() == Formula::FALSE
    }

    pub fn assume(&mut self, test: Formula) {
        if test != Formula::TRUE {
            let so_far = self.seen.formulas.and(self.reached(), test);
            self.run.path.push(Condition { test, so_far });
        }
    }

    pub fn assume_not(&mut self, test: Formula) {
        let opposite = self.formulas().not(test);
        self.assume(opposite);
    }

    /// All that has been assumed since the path had this length, and before any throw.
    pub fn assumed_since(&mut self, start: usize) -> Formula {
        let end = self.run.stopped_at.filter(|&end| end >= start).unwrap_or(self.run.path.len());
        self.fuel = self.fuel.saturating_sub(end - start);
        let tests = self.run.path[start..end].iter().map(|condition| condition.test);
        tests.fold(Formula::TRUE, |all, test| self.seen.formulas.and(all, test))
    }

    /// The rest of this arm is not reached.
    pub fn stop(&mut self) {
        if self.run.stopped_at.is_none() && !self.is_dead() {
            self.run.stopped_at = Some(self.run.path.len());
            self.assume(Formula::FALSE);
        }
    }

    /// Forgets what was assumed since the path had this length, and says whether the code has thrown since.
    pub fn go_back_to(&mut self, start: usize) -> bool {
        self.run.path.truncate(start);
        self.run.stopped_at.take_if(|end| *end >= start).is_some()
    }

    /// Runs code as if `test` held, and takes back what it has written.
    pub fn arm(&mut self, test: Formula, code: impl FnOnce(&mut Self) -> Value) -> Arm {
        let start = self.run.path.len();
        let journal_start = self.run.journal.len();
        let first_new_slot = self.slots.len();

        self.assume(test);
        let inner_start = self.run.path.len();
        let value = code(self);
        let goes_on = self.assumed_since(inner_start);
        let has_thrown = self.go_back_to(start);

        let mut writes = IndexMap::new();
        for (slot, before) in self.run.journal.split_off(journal_start).into_iter().rev() {
            if slot < first_new_slot {
                let written = std::mem::replace(&mut self.slots[slot], before);
                writes.entry(slot).or_insert(written);
            }
        }
        Arm { value, writes, goes_on, has_thrown }
    }

    /// The arm that does what `then` does if `test` holds, and else what `otherwise` does.
    pub fn join(&mut self, test: Formula, then: Arm, otherwise: Arm) -> Arm {
        match test {
            Formula::TRUE => return then,
            Formula::FALSE => return otherwise,
            _ => {}
        }
        let has_ended = |arm: &Arm| arm.has_thrown || arm.goes_on == Formula::FALSE;
        let has_thrown = has_ended(&then) && has_ended(&otherwise) && (then.has_thrown || otherwise.has_thrown);
        let goes_on = self.formulas().choice(test, then.goes_on, otherwise.goes_on);
        if then.has_thrown || otherwise.has_thrown {
            let survivor = if then.has_thrown { otherwise } else { then };
            return Arm { goes_on, has_thrown, ..survivor };
        }

        let value = match (has_ended(&then), has_ended(&otherwise)) {
            (true, _) => otherwise.value,
            (_, true) => then.value,
            _ => self.either(test, &then.value, &otherwise.value),
        };
        let mut writes = IndexMap::new();
        for &slot in then.writes.keys().chain(otherwise.writes.keys()) {
            let unwritten = self.slots[slot].clone();
            let [one, other] = [&then.writes, &otherwise.writes].map(|writes| writes.get(&slot).unwrap_or(&unwritten));
            writes.entry(slot).or_insert_with(|| self.either(test, one, other));
        }
        Arm { value, writes, goes_on, has_thrown }
    }

    /// Lets an arm take effect.
    pub fn commit(&mut self, arm: Arm) -> Value {
        self.fuel = self.fuel.saturating_sub(arm.writes.len());
        for (slot, value) in arm.writes {
            self.write(slot, value);
        }
        self.assume(arm.goes_on);
        if arm.has_thrown {
            self.stop();
        }
        arm.value
    }

    /// Runs `code` if `test` holds, and else gives `otherwise`.
    pub fn when(&mut self, test: Formula, otherwise: Value, code: impl FnOnce(&mut Self) -> Value) -> Value {
        let then = self.arm(test, code);
        let otherwise = Arm { value: otherwise, writes: IndexMap::new(), goes_on: Formula::TRUE, has_thrown: false };
        let joined = self.join(test, then, otherwise);
        self.commit(joined)
    }

    /// The value that is `then` if `test` holds, and else `otherwise`.
    pub fn either(&mut self, test: Formula, then: &Value, otherwise: &Value) -> Value {
        match (test, then, otherwise) {
            (Formula::TRUE, ..) => then.clone(),
            (Formula::FALSE, ..) => otherwise.clone(),
            (_, Value::List(one), Value::List(other)) => self.either_list(test, one, other),
            (_, Value::Object(one), Value::Object(other)) if one == other => then.clone(),
            // Code that runs in several runtimes picks the environment, or a stand-in for it.
            (_, kept @ (Value::Environment | Value::Reader(_)), _)
            | (_, _, kept @ (Value::Environment | Value::Reader(_))) => kept.clone(),
            _ => {
                self.note_fallback(test, then.formula(), otherwise.formula());
                Value::Data(self.formulas().choice(test, then.formula(), otherwise.formula()))
            }
        }
    }

    fn either_list(&mut self, test: Formula, then: &Rc<Vec<Item>>, otherwise: &Rc<Vec<Item>>) -> Value {
        let length = then.len().max(otherwise.len());
        if Rc::ptr_eq(then, otherwise) {
            return Value::List(Rc::clone(then));
        }
        if !self.descend(length) {
            return Value::Data(Formula::UNKNOWN);
        }

        let mut items = Vec::new();
        for position in 0..length {
            let [one, other] = [then, otherwise].map(|list| list.get(position));
            let [if_then, if_not] = [one, other].map(|item| item.map_or(Formula::FALSE, |item| item.when));
            let value = match (one, other) {
                (Some(one), Some(other)) => self.either(test, &one.value, &other.value),
                _ => one.or(other).map_or(Value::Data(Formula::UNKNOWN), |item| item.value.clone()),
            };
            items.push(Item { when: self.formulas().choice(test, if_then, if_not), value });
        }
        self.depth -= 1;
        Value::List(Rc::new(items))
    }

    /// A literal that is chosen in the place of a variable that is not set is that read's fallback.
    fn note_fallback(&mut self, test: Formula, then: Formula, otherwise: Formula) {
        let formulas = &self.seen.formulas;
        let is_literal_first = self.places.contains_key(&then);
        let [literal, other] = if is_literal_first { [then, otherwise] } else { [otherwise, then] };
        let (Some(&place), Some(read)) = (self.places.get(&literal), formulas.last_read(other)) else { return };
        if self.stored.contains(&literal) || formulas.with(|_, _| Datum::Missing).holds(test) != Some(is_literal_first)
        {
            return;
        }

        let fallback = match formulas.as_constant(literal) {
            Some(Datum::Text(text, _)) => Node::text(text.clone(), self.program.narrowed(place, text)),
            Some(Datum::Number(_) | Datum::Bool(_)) => Node::text(self.program.written(place), place),
            _ => return,
        };
        let name = &self.seen.reads[read].name.name;
        if formulas.reads_in(test).into_iter().any(|tested| self.seen.reads[tested].name.name == *name) {
            self.seen.reads[read].fallback.get_or_insert(fallback);
        }
    }

    /// Notes that the code looks at a value before it relies on it.
    pub fn note_tested(&mut self, test: Formula) -> Formula {
        if self.seen.formulas.last_read(test).is_some() {
            for part in self.seen.formulas.parts(test, &mut self.seen.tested) {
                if let Step::Unary(Unary::Refuses(_), operand) = self.seen.formulas.step(part) {
                    self.seen.examined.insert(*operand);
                }
            }
        }
        test
    }

    /// The hazard of going wrong right here. `message` is what the code says then.
    pub fn hazard(&mut self, at: Span, message: &[Value]) -> Hazard {
        let when = self.reached();
        let test = self.run.path.last().map_or(Formula::TRUE, |condition| condition.test);
        Hazard { at, when, test, named: self.named_in(at, message), is_at_start: false, gives: None }
    }

    /// The reads on the way here whose variables a message names, in its source or in a value that it is made of.
    fn named_in(&self, at: Span, message: &[Value]) -> Vec<ReadId> {
        let formulas = &self.seen.formulas;
        if message.is_empty() || formulas.last_read(self.reached()).is_none() {
            return Vec::new();
        }
        let mut texts = vec![self.program.written(at)];
        texts.extend(message.iter().filter_map(|value| formulas.as_text(value.formula())).map(|text| text.as_str()));
        let is_named = |name: &str| {
            texts
                .iter()
                .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'))
                .any(|word| word == name)
        };
        let mut reads = formulas.reads_in(self.reached());
        reads.retain(|&read| is_named(&self.seen.reads[read].name.name));
        reads
    }

    /// Notes that the code goes wrong here. If the test is of error values, each one's cause is a hazard of its own.
    pub fn raise(&mut self, hazard: Hazard, exceptions: Option<Exceptions>) {
        self.activity += 1;
        if hazard.when == Formula::FALSE {
            return;
        }
        for hazard in self.by_cause(hazard) {
            self.run.thrown.push(Thrown { hazard, exceptions });
        }
    }

    pub fn by_cause(&mut self, hazard: Hazard) -> Vec<Hazard> {
        let mut causes = Vec::new();
        let mut has_own_variables = false;
        let mut seen = HashSet::default();
        let mut waiting = vec![hazard.test];
        while let Some(part) = waiting.pop() {
            if !seen.insert(part) {
                continue;
            }
            causes.extend(self.causes.get(&part).cloned());
            match *self.seen.formulas.step(part) {
                Step::Variable(..) => has_own_variables = true,
                // The cause speaks for the test that picks an error.
                Step::Choice(_, then, otherwise) if self.is_failure(then) || self.is_failure(otherwise) => {
                    waiting.extend([otherwise, then]);
                }
                ref step => waiting.extend(step.operands()),
            }
        }
        self.fuel = self.fuel.saturating_sub(seen.len());

        for cause in &mut causes {
            cause.when = self.seen.formulas.and(hazard.when, cause.when);
        }
        if causes.is_empty() || has_own_variables {
            causes.push(hazard);
        }
        causes
    }

    pub fn is_failure(&self, value: Formula) -> bool {
        self.seen.formulas.as_constant(value) == Some(&Datum::Failure)
    }

    /// An error value, which remembers why it was made.
    pub fn failure(&mut self, causes: Vec<Hazard>) -> Formula {
        let mut failure = self.formulas().constant(Datum::Failure);
        for (position, cause) in causes.into_iter().enumerate() {
            let when = cause.when;
            let own = self.formulas().constant(Datum::Failure);
            self.causes.insert(own, cause);
            failure = if position == 0 { own } else { self.formulas().choice(when, own, failure) };
        }
        failure
    }

    /// Notes that the code throws here if `test` holds, and goes on as if it didn't.
    pub fn throw_if(&mut self, test: Formula, at: Span, exceptions: Exceptions) {
        // What is not known to be missing is taken to be there.
        let test = self.formulas().unary(Unary::AsFalse, test);
        if test == Formula::FALSE {
            return;
        }
        let when = self.seen.formulas.and(self.reached(), test);
        let hazard = Hazard { at, when, test, named: Vec::new(), is_at_start: false, gives: None };
        self.raise(hazard, Some(exceptions));
    }

    pub fn throw_if_missing(&mut self, value: Formula, at: Span, exceptions: Exceptions) {
        if self.seen.formulas.last_read(value).is_some() {
            let is_missing = self.formulas().unary(Unary::IsMissing, value);
            self.throw_if(is_missing, at, exceptions);
        }
    }
}
