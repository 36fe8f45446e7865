//! Reads and writes of variables, and conversions of their values.

use super::state::{Foreign, Given, Interpreter, MISSING, UNKNOWN, Value, Visit, Write};
use crate::code::syntax::Unset;
use crate::input::formula::{Formula, Step, Unary};
use crate::input::{Conversion, Hazard, Need, OnBad, Read, Supply};
use crate::source::Span;
use crate::source::strings::is_listed;
use crate::tree::Key;

const COMPUTED: &str = "the name of the variable that is read here is computed";

impl Interpreter<'_, '_> {
    /// The text of the variable that `name` names, or a missing value.
    pub fn variable(&mut self, name: Value, at: Span) -> Formula {
        self.activity += 1;
        let name = self.settled(name).formula();
        let Some(text) = self.seen.formulas.as_text(name).cloned() else {
            let helper = self.run.root.function.filter(|helper| self.seen.function_names.contains_key(helper));
            match helper {
                Some(helper) if self.seen.formulas.has_parameter(name) => {
                    self.seen.helpers.insert(helper);
                }
                _ if self.is_dead() => {}
                _ => self.note_unread(at, COMPUTED),
            }
            return Formula::UNKNOWN;
        };
        if text.is_empty() || !text.chars().all(|c| c.is_ascii_alphanumeric() || "_.-:".contains(c)) {
            return Formula::UNKNOWN;
        }

        let place = self.program.narrowed(self.places.get(&name).copied().unwrap_or(at), &text);
        let variable = match self.reads_by_place.get(&(place, text.clone())) {
            Some(known) => *known,
            None => self.new_read(Key::new(text, place)),
        };
        if let Some(read) = self.seen.formulas.last_read(variable) {
            self.seen.visits.push(Visit { read, root: self.run.root, when: self.reached() });
        }
        variable
    }

    fn new_read(&mut self, name: Key) -> Formula {
        let step = Step::Variable(name.name.clone(), Some(self.seen.reads.len()));
        let variable = self.formulas().add(step);
        self.reads_by_place.insert((name.span, name.name.clone()), variable);

        let supply = if is_listed(&name.name, self.semantics().runtime_variables) { Supply::Yes } else { Supply::No };
        self.seen.reads.push(Read { supply, ..Read::new(name, Need::None) });
        variable
    }

    /// `environment[name]`.
    pub fn subscript(&mut self, name: Value, at: Span) -> Value {
        self.read(name, None, self.semantics().subscript, at)
    }

    pub fn read(&mut self, name: Value, default: Option<Value>, unset: Unset, at: Span) -> Value {
        let variable = self.variable(name.clone(), at);
        if let Some(default) = default {
            return self.or_default(variable, &default, name, at);
        }

        let is_missing = self.formulas().unary(Unary::IsMissing, variable);
        match unset {
            Unset::Missing => Value::Data(variable),
            Unset::Empty => Value::Data(self.formulas().choice(is_missing, Formula::EMPTY, variable)),
            Unset::False => Value::Data(self.formulas().choice(is_missing, Formula::FALSE, variable)),
            Unset::Throws(exceptions) => {
                self.throw_if(is_missing, at, exceptions);
                Value::Data(variable)
            }
            Unset::Flagged => {
                self.note_tested(is_missing);
                let text = self.formulas().choice(is_missing, Formula::EMPTY, variable);
                Value::list([Value::Data(text), Value::Data(self.formulas().not(is_missing))])
            }
        }
    }

    /// A default that is a closure runs only if the value is missing, and is given `argument`.
    pub fn or_default(&mut self, value: Formula, default: &Value, argument: Value, at: Span) -> Value {
        let value = Value::Data(value);
        let is_missing = self.is_missing(&value);
        self.when(is_missing, value, |own| own.produced(default, argument, at))
    }

    pub fn write_variable(&mut self, name: Value, value: &Value) {
        self.activity += 1;
        let name = self.settled(name);
        // Taking a variable away, as `delete` does, sets nothing.
        if !self.is_dead() && value.formula() != Formula::MISSING {
            self.seen.writes.push(Write { name: self.text_of(&name), value: value.formula(), root: self.run.root });
        }
    }

    /// `Object.assign(process.env, …)` sets variables whose names are not known.
    pub fn note_mass_write(&mut self, callee: &Foreign, given: &Given) {
        if callee.is("Object.assign") && matches!(given.first(), Value::Environment) {
            self.write_variable(UNKNOWN, &UNKNOWN);
        }
    }

    pub fn convert(&mut self, conversion: &'static Conversion, text: Formula, at: Span) -> Value {
        self.note_type(text, conversion);
        let value = Value::Data(self.formulas().unary(Unary::Convert(conversion), text));
        let is_refused = self.formulas().unary(Unary::Refuses(conversion), text);
        let is_missing = self.formulas().unary(Unary::IsMissing, text);
        if self.seen.formulas.last_read(text).is_none() {
            let is_paired = matches!(conversion.on_bad, OnBad::GivesError);
            return if is_paired { Value::list([value, UNKNOWN]) } else { value };
        }

        let mut is_bad = is_refused;
        if let Some(exceptions) = conversion.on_missing {
            self.throw_if(is_missing, at, exceptions);
            is_bad = self.formulas().choice(is_missing, Formula::FALSE, is_refused);
        }
        match conversion.on_bad {
            OnBad::Throws(exceptions) => self.throw_if(is_bad, at, exceptions),
            OnBad::Gives(given) => self.surprise(is_bad, text, given, at),
            OnBad::Fails => {}
            OnBad::GivesError => {
                self.surprise(is_bad, text, "its zero value", at);
                let error = self.formulas().choice(is_bad, Formula::OBJECT, Formula::MISSING);
                return Value::list([value, Value::Data(error)]);
            }
        }
        value
    }

    /// Notes that the code goes on with `given` in the place of a text that is bad or empty.
    fn surprise(&mut self, is_bad: Formula, text: Formula, given: &'static str, at: Span) {
        let is_empty = self.formulas().unary(Unary::IsEmpty, text);
        let test = if given == "false" { is_bad } else { self.formulas().or(is_bad, is_empty) };
        let when = self.seen.formulas.and(self.reached(), test);
        let hazard = Hazard { at, when, test, named: Vec::new(), is_at_start: false, gives: Some(given) };
        self.seen.surprises.push((hazard, self.run.root, text));
    }

    /// A map's `get`, which gives a member or the default.
    pub fn look_up(&mut self, map: Value, given: &Given, at: Span) -> Value {
        let (Value::Object(_), Some(name)) = (&map, self.text_of(&given.first())) else { return UNKNOWN };
        match self.member(map, &Key::new(name, at)) {
            Value::Data(Formula::MISSING) => given.default_at(1).unwrap_or(MISSING),
            member => member,
        }
    }
}
