//! Works out operators and tests.

use std::rc::Rc;

use super::state::{Given, Interpreter, Item, MISSING, UNKNOWN, Value};
use crate::code::syntax::{Effect, Expr, Syntax};
use crate::input::formula::{Binary, Datum, Falsy, Formula, Unary};
use crate::source::Span;

impl Interpreter<'_, '_> {
    pub fn operation(&mut self, operator: &str, operands: &[Expr], at: Span) -> Value {
        match (operator, operands) {
            ("&&" | "and" | "||" | "or" | "??", [first, rest @ ..]) => {
                let mut value = self.value(first);
                for next in rest {
                    value = self.short_circuit(operator, value, next);
                }
                value
            }
            ("import", [module]) => self.required(module),
            ("global", names) => {
                for name in names {
                    self.share_with_outer_scope(name);
                }
                UNKNOWN
            }
            ("delete", [place]) => {
                self.assign_place(place, MISSING);
                UNKNOWN
            }
            _ => {
                let values = Vec::from_iter(operands.iter().map(|operand| self.value(operand)));
                let result = self.operate(operator, &values, at);
                self.keep_place(&result, &values, at);
                result
            }
        }
    }

    fn short_circuit(&mut self, operator: &str, first: Value, second: &Expr) -> Value {
        let goes_on = match operator {
            "??" => self.is_missing(&first),
            "&&" | "and" => self.truth(&first),
            _ => {
                let holds = self.truth(&first);
                self.formulas().not(holds)
            }
        };
        // Where the first operand decides the matter, it is at least known to count as true, or as false.
        let narrowed = if matches!(operator, "&&" | "and") { Unary::AsFalse } else { Unary::AsTrue };
        let decided = match first {
            Value::Data(_) | Value::Foreign(_) if operator != "??" && goes_on != Formula::FALSE => {
                Value::Data(self.formulas().unary(narrowed, first.formula()))
            }
            _ => first,
        };
        self.when(goes_on, decided, |own| own.value(second))
    }

    fn operate(&mut self, operator: &str, operands: &[Value], at: Span) -> Value {
        let formula = match (operator, operands) {
            ("!" | "not", [only]) => {
                let holds = self.truth(only);
                self.formulas().not(holds)
            }
            ("!=" | "!==" | "is not" | "not in", _) => {
                let opposite = self.operate(if operator == "not in" { "in" } else { "==" }, operands, at);
                self.formulas().not(opposite.formula())
            }
            ("==" | "===" | "is", [left, right]) => self.equal(left, right),
            ("in", [item, holder]) => self.holds_item(holder, item, at),
            ("<", [left, right]) | (">", [right, left]) => self.less(left, right),
            (">=", [left, right]) | ("<=", [right, left]) => {
                let is_less = self.less(left, right);
                self.formulas().not(is_less)
            }
            ("typeof", [only]) => self.formulas().unary(Unary::TypeOf, only.formula()),
            ("+", [left @ Value::List(_), right]) => return self.concatenated(left, right),
            ("+", [left, right]) => {
                if self.semantics().addition_throws {
                    self.throw_if_missing(left.formula(), at, self.semantics().null_exceptions);
                    self.throw_if_missing(right.formula(), at, self.semantics().null_exceptions);
                }
                self.formulas().binary(Binary::Add, left.formula(), right.formula())
            }
            ("join", pieces) => self.joined(pieces),
            ("?", [only]) => return self.propagate(only, at),
            ("!!", [only]) => return self.apply(Effect::Unwrap, only.clone(), &Given::default(), at),
            (_, [subject, rest @ ..]) => {
                let Some(effect) = self.effect_of_operator(operator) else { return UNKNOWN };
                return self.apply(effect, subject.clone(), &Given::of(rest.iter().cloned()), at);
            }
            _ => Formula::UNKNOWN,
        };
        Value::Data(formula)
    }

    /// Front ends spell comprehensions and loops over maps with words. A row may give another operator a meaning.
    fn effect_of_operator(&self, operator: &str) -> Option<Effect> {
        Some(match operator {
            "map" => Effect::Map,
            "filter" => Effect::Filter,
            "entries" => Effect::Entries,
            "keys" => Effect::Keys,
            "values" => Effect::Values,
            _ => return self.method_effect(operator),
        })
    }

    fn joined(&mut self, pieces: &[Value]) -> Formula {
        if let [only] = pieces
            && self.text_of(only).is_some()
        {
            return only.formula();
        }
        let mut text = if pieces.is_empty() { self.formulas().text("") } else { Formula::EMPTY };
        for piece in pieces {
            text = self.formulas().binary(Binary::Join, text, piece.formula());
        }
        text
    }

    /// A computed name is pointed at where its caller has written a piece of it. It is never shown as a fallback.
    pub fn keep_place(&mut self, result: &Value, operands: &[Value], at: Span) {
        if self.text_of(result).is_none() || self.places.contains_key(&result.formula()) {
            return;
        }
        let is_elsewhere = |place: &Span| place.file != at.file || !at.range().contains(&place.range().start);
        let places = operands.iter().filter_map(|operand| self.places.get(&operand.formula()).copied());
        let place = places.rev().find(is_elsewhere).unwrap_or(at);
        self.places.insert(result.formula(), place);
        if !operands.is_empty() {
            self.stored.insert(result.formula());
        }
    }

    /// Rust's `?`.
    fn propagate(&mut self, value: &Value, at: Span) -> Value {
        let is_missing = self.is_missing(value);
        self.when(is_missing, value.clone(), |own| {
            let failure = own.apply(Effect::Failure, UNKNOWN, &Given::default(), at);
            own.give_back(failure)
        })
    }

    /// Whether a value counts as true.
    pub fn truth(&mut self, value: &Value) -> Formula {
        let falsy = self.semantics().falsy;
        let holds = match value {
            // JavaScript alone takes an empty list for true, and code there doesn't ask.
            Value::List(items) if falsy != Falsy::NoOthers && !self.semantics().has_variables_as_members => {
                self.any_item(items)
            }
            Value::Object(object) if self.scopes[*object].class_name.is_none() && self.semantics().addition_throws => {
                Formula::UNKNOWN
            }
            _ => self.formulas().unary(Unary::Truthy(falsy), value.formula()),
        };
        self.note_tested(holds)
    }

    pub fn any_item(&mut self, items: &[Item]) -> Formula {
        items.iter().fold(Formula::FALSE, |any, item| self.formulas().or(any, item.when))
    }

    pub fn is_missing(&mut self, value: &Value) -> Formula {
        let is_missing = self.formulas().unary(Unary::IsMissing, value.formula());
        self.note_tested(is_missing)
    }

    pub fn equal(&mut self, left: &Value, right: &Value) -> Formula {
        // A name from elsewhere that marks "no default" is equal to itself.
        if let (Value::Foreign(left), Value::Foreign(right)) = (left, right)
            && left.segments().eq(right.segments())
        {
            return Formula::TRUE;
        }
        let is_equal = self.formulas().binary(Binary::Equal, left.formula(), right.formula());
        self.note_tested(is_equal)
    }

    fn less(&mut self, left: &Value, right: &Value) -> Formula {
        self.formulas().binary(Binary::Less, left.formula(), right.formula())
    }

    /// Whether the environment, a list, an object or a text holds something.
    pub fn holds_item(&mut self, holder: &Value, item: &Value, at: Span) -> Formula {
        match holder {
            Value::Environment => {
                let variable = self.variable(item.clone(), at);
                let is_missing = self.is_missing(&Value::Data(variable));
                self.formulas().not(is_missing)
            }
            Value::List(items) if self.spend(items.len()) => {
                let mut any = Formula::FALSE;
                for Item { when, value } in items.iter() {
                    let is_equal = self.equal(item, value);
                    let is_it = self.formulas().and(*when, is_equal);
                    any = self.formulas().or(any, is_it);
                }
                any
            }
            Value::Object(object) if !self.scopes[*object].is_open => {
                let keys = Value::list(self.entries_of(*object, at).into_iter().map(|[key, _]| key));
                self.holds_item(&keys, item, at)
            }
            _ => {
                let holds = self.formulas().binary(Binary::Contains, holder.formula(), item.formula());
                self.note_tested(holds)
            }
        }
    }

    pub fn list(&mut self, written: &[Expr]) -> Value {
        let mut items = Vec::new();
        for item in written {
            let Syntax::Spread(inner) = &*item.syntax else {
                items.push(Item { when: Formula::TRUE, value: self.value(item) });
                continue;
            };
            match self.value(inner) {
                Value::List(spread) if self.spend(spread.len()) => items.extend(spread.iter().cloned()),
                _ => items.push(Item { when: Formula::UNKNOWN, value: UNKNOWN }),
            }
        }
        Value::List(Rc::new(items))
    }

    pub fn concatenated(&mut self, first: &Value, second: &Value) -> Value {
        match (first, second) {
            (Value::List(first), Value::List(second)) if self.spend(first.len() + second.len()) => {
                Value::List(Rc::new([&first[..], &second[..]].concat()))
            }
            _ => UNKNOWN,
        }
    }

    /// The length of a list whose items have conditions is only told from 0.
    pub fn length(&mut self, subject: &Value) -> Formula {
        let Value::List(items) = subject else { return self.formulas().unary(Unary::Length, subject.formula()) };
        let possible = items.iter().filter(|item| item.when != Formula::FALSE).count();
        let most = self.formulas().constant(Datum::Number(possible as f64));
        if items.iter().all(|item| matches!(item.when, Formula::TRUE | Formula::FALSE)) {
            return most;
        }
        let has_any = self.any_item(items);
        let some = self.formulas().constant(Datum::Positive);
        let none = self.formulas().constant(Datum::Number(0.0));
        self.formulas().choice(has_any, some, none)
    }
}
