//! Carries out what a language's row says of one of its functions or methods.

use std::rc::Rc;

use super::state::{Given, Interpreter, Item, MISSING, UNKNOWN, Value};
use crate::code::syntax::{Effect, Unset};
use crate::input::formula::{Binary, Datum, Formula, Step, Unary};
use crate::source::Span;

impl Interpreter<'_, '_> {
    /// A function's subject is its first argument, except that one about variables has the environment.
    pub fn apply_function(&mut self, effect: Effect, mut given: Given, at: Span) -> Value {
        let subject = match effect {
            Effect::Read(_) | Effect::Has | Effect::Set | Effect::SetDefault => Value::Environment,
            Effect::Exit if given.listed.is_empty() => MISSING,
            _ if given.listed.is_empty() => UNKNOWN,
            _ => given.listed.remove(0),
        };
        self.apply(effect, subject, &given, at)
    }

    pub fn apply(&mut self, effect: Effect, subject: Value, given: &Given, at: Span) -> Value {
        let null_exceptions = self.semantics().null_exceptions;
        if effect.needs_its_subject() {
            self.throw_if_missing(subject.formula(), at, null_exceptions);
        }
        match effect {
            Effect::Environment => Value::Environment,
            Effect::Read(unset) => self.read_from(subject, given, unset, at),
            Effect::Has => Value::Data(self.holds_item(&subject, &given.first(), at)),
            Effect::Set | Effect::SetDefault => self.set_in(&subject, given),

            // A base or a format changes what is taken.
            Effect::Convert(_) if !self.has_usual_base(given) => UNKNOWN,
            Effect::Convert(conversion) => self.convert(conversion, subject.formula(), at),
            Effect::Same | Effect::Unwrap => subject,
            Effect::Text(text) => {
                let is_missing = self.formulas().unary(Unary::IsMissing, subject.formula());
                if text.is_empty() {
                    self.note_tested(is_missing);
                }
                let stand_in = self.formulas().text(text);
                Value::Data(self.formulas().choice(is_missing, stand_in, subject.formula()))
            }
            Effect::Use => self.unknown_call(given),
            Effect::Fallback => self.fallback(subject, given, at),
            Effect::Presence => {
                let is_blank = self.is_blank(&subject);
                self.either(is_blank, &MISSING, &subject)
            }
            Effect::Trim | Effect::Lower | Effect::Upper => self.changed_text(effect, &subject, given, at),
            Effect::Keywords => match subject {
                Value::Data(text) => Value::Data(self.formulas().unary(Unary::Keywords, text)),
                default => default,
            },
            Effect::Length => Value::Data(self.length(&subject)),
            Effect::Alone(_) if given.all().next().is_some() => UNKNOWN,
            Effect::Strict(inner) | Effect::Alone(inner) => self.apply(*inner, subject, given, at),

            Effect::Map | Effect::Filter | Effect::Reject | Effect::Any | Effect::All => {
                self.over_items(effect, subject, given, at)
            }
            Effect::Push => self.concatenated(&subject, &Value::list(given.listed.iter().cloned())),
            Effect::Entries | Effect::Keys | Effect::Values => self.listed_members(effect, subject, at),

            Effect::Failure | Effect::Assert | Effect::Throw | Effect::Exit | Effect::Abort => {
                self.fail(effect, subject, given, at)
            }
            _ => Value::Data(self.test(effect, &subject, &given.first())),
        }
    }

    fn has_usual_base(&self, given: &Given) -> bool {
        let base = given.get(0, &["base"]).and_then(|base| self.seen.formulas.as_constant(base.formula()));
        !matches!(base, Some(&Datum::Number(base)) if ![10.0, 32.0, 64.0].contains(&base))
    }

    fn read_from(&mut self, map: Value, given: &Given, unset: Unset, at: Span) -> Value {
        match (map, given.get(0, &["key", "name"])) {
            (Value::Environment, Some(name)) => self.read(name.clone(), given.default_at(1), unset, at),
            (Value::Environment, None) => Value::Environment,
            (map, _) => self.look_up(map, given, at),
        }
    }

    fn set_in(&mut self, map: &Value, given: &Given) -> Value {
        let value = given.listed.get(1).unwrap_or(&UNKNOWN);
        match (map, given.first()) {
            (Value::Environment, Value::Object(entries)) if !self.scopes[entries].is_open => {
                for [name, value] in self.entries_of(entries, self.file.document.start()) {
                    self.write_variable(name, &value);
                }
            }
            (Value::Environment, _) if given.listed.is_empty() => {
                for (name, value) in &given.named {
                    let name = Value::Data(self.formulas().text(name.clone()));
                    self.write_variable(name, value);
                }
            }
            (Value::Environment, name) => self.write_variable(name, value),
            (Value::Object(object), _) => self.forget(*object),
            _ => {}
        }
        UNKNOWN
    }

    fn fallback(&mut self, subject: Value, given: &Given, at: Span) -> Value {
        let Value::Data(formula) = subject else { return subject };
        self.or_default(formula, given.listed.last().unwrap_or(&UNKNOWN), UNKNOWN, at)
    }

    fn changed_text(&mut self, effect: Effect, subject: &Value, given: &Given, at: Span) -> Value {
        let operator = match effect {
            Effect::Lower => Unary::Lower,
            Effect::Upper => Unary::Upper,
            // It trims other characters than blanks.
            _ if !given.listed.is_empty() => return UNKNOWN,
            _ => Unary::Trim,
        };
        let changed = Value::Data(self.formulas().unary(operator, subject.formula()));
        self.keep_place(&changed, std::slice::from_ref(subject), at);
        changed
    }

    pub fn is_blank(&mut self, subject: &Value) -> Formula {
        let is_missing = self.is_missing(subject);
        let trimmed = self.formulas().unary(Unary::Trim, subject.formula());
        let is_empty =
            self.is_empty(&if let Value::List(_) = subject { subject.clone() } else { Value::Data(trimmed) });
        self.formulas().or(is_missing, is_empty)
    }

    fn is_empty(&mut self, subject: &Value) -> Formula {
        let Value::List(items) = subject else { return self.formulas().unary(Unary::IsEmpty, subject.formula()) };
        let has_any = self.any_item(items);
        self.formulas().not(has_any)
    }

    fn test(&mut self, effect: Effect, subject: &Value, other: &Value) -> Formula {
        let holds = match effect {
            Effect::Truthy => self.truth(subject),
            Effect::IsMissing | Effect::IsPresent => self.is_missing(subject),
            Effect::IsEmpty | Effect::IsNotEmpty => self.is_empty(subject),
            Effect::IsBlank | Effect::IsNotBlank => self.is_blank(subject),
            Effect::IsInvalid | Effect::IsValid => self.is_invalid(subject.formula()),
            Effect::Equals => self.equal(subject, other),
            Effect::EqualsIgnoringCase => {
                let [left, right] = [subject, other].map(|text| self.formulas().unary(Unary::Lower, text.formula()));
                self.formulas().binary(Binary::Equal, left, right)
            }
            Effect::StartsWith => self.formulas().binary(Binary::StartsWith, subject.formula(), other.formula()),
            _ => Formula::UNKNOWN,
        };
        self.note_tested(holds);
        let is_opposite =
            matches!(effect, Effect::IsPresent | Effect::IsNotEmpty | Effect::IsNotBlank | Effect::IsValid);
        if is_opposite { self.formulas().not(holds) } else { holds }
    }

    fn is_invalid(&mut self, number: Formula) -> Formula {
        for part in self.seen.formulas.parts(number, &mut Default::default()) {
            if let Step::Unary(Unary::Convert(_), text) = *self.seen.formulas.step(part) {
                self.seen.examined.insert(text);
            }
        }
        self.formulas().unary(Unary::IsNotANumber, number)
    }

    /// A scalar is taken for a list of one item, or of none if it is missing.
    fn over_items(&mut self, effect: Effect, subject: Value, given: &Given, at: Span) -> Value {
        let step = given.listed.last();
        if let Value::Data(formula) = subject
            && self.seen.formulas.last_read(formula).is_some()
        {
            let is_missing = self.is_missing(&subject);
            let is_there = self.formulas().not(is_missing);
            return self.when(is_there, subject.clone(), |own| {
                let result = step.map_or(subject.clone(), |step| own.stepped(step, &subject, at));
                let Item { when, value } = own.item_after(effect, Formula::TRUE, &subject, result);
                own.either(when, &value, &MISSING)
            });
        }

        let is_list = matches!(self.settled(subject.clone()), Value::List(_));
        let mut results = Vec::new();
        for Item { when, value } in self.items_of(&subject).iter() {
            let mut result = value.clone();
            if let Some(step) = step {
                self.when(*when, UNKNOWN, |own| {
                    result = own.stepped(step, value, at);
                    UNKNOWN
                });
            }
            results.push(self.item_after(effect, *when, value, result));
        }
        match effect {
            _ if !is_list => UNKNOWN,
            Effect::Any => Value::Data(self.any_item(&results)),
            Effect::All => {
                let has_exception = self.any_item(&results);
                Value::Data(self.formulas().not(has_exception))
            }
            _ => Value::List(Rc::new(results)),
        }
    }

    fn stepped(&mut self, step: &Value, item: &Value, at: Span) -> Value {
        match step {
            Value::Data(_) => UNKNOWN,
            _ => self.call(step.clone(), Given::of([item.clone()]), at),
        }
    }

    /// For `All`, the items that are kept are those that fail the test.
    fn item_after(&mut self, effect: Effect, when: Formula, item: &Value, result: Value) -> Item {
        if matches!(effect, Effect::Map) {
            return Item { when, value: result };
        }
        let mut is_kept = self.truth(&result);
        if matches!(effect, Effect::Reject | Effect::All) {
            is_kept = self.formulas().not(is_kept);
        }
        Item { when: self.formulas().and(when, is_kept), value: item.clone() }
    }

    fn listed_members(&mut self, effect: Effect, subject: Value, at: Span) -> Value {
        let object = match (self.settled(subject), effect) {
            (Value::Object(object), _) => object,
            (list @ Value::List(_), Effect::Values) => return list,
            (Value::List(items), Effect::Entries) if self.spend(items.len()) => {
                let numbered =
                    |item: &Item| Item { when: item.when, value: Value::list([UNKNOWN, item.value.clone()]) };
                return Value::List(Rc::new(items.iter().map(numbered).collect()));
            }
            _ => return UNKNOWN,
        };
        if self.scopes[object].is_open || !self.spend(self.scopes[object].slots.len()) {
            return UNKNOWN;
        }
        Value::list(self.entries_of(object, at).into_iter().map(|[key, value]| match effect {
            Effect::Keys => key,
            Effect::Values => value,
            _ => Value::list([key, value]),
        }))
    }

    fn fail(&mut self, effect: Effect, subject: Value, given: &Given, at: Span) -> Value {
        let message = Vec::from_iter([&subject].into_iter().chain(given.all()).cloned());
        match effect {
            Effect::Failure => {
                self.activity += 1;
                let hazard = self.hazard(at, &message);
                let causes = self.by_cause(hazard);
                Value::Data(self.failure(causes))
            }
            Effect::Assert => {
                let holds = self.truth(&subject);
                let fails = self.formulas().not(holds);
                self.when(fails, UNKNOWN, |own| own.throw(at, &message, Some(&[])))
            }
            Effect::Throw => self.throw(at, &message, Some(&[])),
            _ => {
                let status = self.seen.formulas.as_constant(subject.formula());
                let is_success = matches!(status, Some(Datum::Missing | Datum::Number(0.0) | Datum::Bool(true)));
                if matches!(effect, Effect::Exit) && is_success {
                    self.skip_rest()
                } else {
                    self.throw(at, &message, None)
                }
            }
        }
    }
}
