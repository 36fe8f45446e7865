//! Runs calls. A function of the repository is entered with its arguments, and any other is looked up in its language's row.

use std::rc::Rc;

use ecow::EcoString;

use super::names::OWN_NAMES;
use super::state::{Closure, Exit, Frame, Given, Interpreter, MISSING, Scope, ScopeId, UNKNOWN, Value};
use crate::code::syntax::{Arguments, Effect, Expr, Function, Syntax};
use crate::input::formula::{Datum, Formula, Step};
use crate::source::Span;
use crate::tree::Key;

const DEEPEST_CALL: usize = 12;
/// After this many steps from one root, no more calls are entered. Each function is still run by itself.
const STEPS_PER_ROOT: usize = 200_000;
/// A function that has taken more steps than this, and touched no variable, is not entered again.
const STEPS_OF_A_SHORT_FUNCTION: usize = 100;
pub const CONSTRUCTORS: &[&str] = &["constructor", "__init__", "initialize", "__construct"];
/// The functions with these words in their paths only look at their arguments.
const PRINTING: &[&str] = &["JSON", "console", "fmt", "log", "logger", "logging", "print", "slog"];
const REMOVING: &[&str] = &["clear", "delete", "discard", "extend", "pop", "remove", "shift", "splice", "unshift"];

impl Interpreter<'_, '_> {
    /// Each function is also run by itself later, since its callers may be anywhere.
    pub fn closure(&mut self, function: &Rc<Function>) -> Value {
        let closure = Rc::new(Closure { function: Rc::clone(function), scope: self.run.frame.scope, overload: None });
        if self.made.insert(function.body.span) {
            self.waiting.push((Rc::clone(&closure), Vec::from_iter(self.run.path.last().copied())));
        }
        Value::Function(closure)
    }

    pub fn arguments(&mut self, written: &Arguments<Expr>) -> Given {
        let mut given = Given::default();
        for argument in &written.listed {
            let Syntax::Spread(inner) = &*argument.syntax else {
                let value = self.value(argument);
                given.listed.push(if given.is_partial { UNKNOWN } else { value });
                continue;
            };
            match self.value(inner) {
                Value::List(items)
                    if items.iter().all(|item| item.when == Formula::TRUE) && self.spend(items.len()) =>
                {
                    given.listed.extend(items.iter().map(|item| item.value.clone()));
                }
                _ => given.is_partial = true,
            }
        }
        for named in &written.named {
            given.named.push((named.key.name.clone(), self.value(&named.value)));
        }
        given
    }

    pub fn call_expression(&mut self, callee: &Expr, arguments: &Arguments<Expr>, at: Span) -> Value {
        let Syntax::Member(holder, key) = &*callee.syntax else {
            return self.unless_missing(callee, |own, callee| {
                let given = own.arguments(arguments);
                own.call(callee, given, at)
            });
        };
        // A promise's handler may let the service go on.
        let is_fatal =
            |handler: &Expr| ["exit", "throw"].iter().any(|word| self.program.written(handler.span).contains(word));
        if key.name == "catch" && !arguments.all().any(is_fatal) {
            return self.opaque(&Vec::from_iter([holder].into_iter().chain(arguments.all()).cloned()));
        }
        self.unless_missing(holder, |own, receiver| {
            let given = own.arguments(arguments);
            if let Some(read) = own.nest_read(holder, key, &given) {
                return read;
            }
            match &receiver {
                Value::List(_) => own.change_list(holder, &receiver, key, &given),
                // The prefix holds for a block, whose end is not seen from here.
                Value::Reader(reader) if key.name == "prefixed" => {
                    own.assign_place(holder, Value::Reader(Rc::new(reader.with_prefix(Formula::UNKNOWN))));
                }
                _ => {}
            }
            own.call_method(receiver, key, given, at)
        })
    }

    /// Gives `rest` the value of `object`, but after a `?.` only if that is there.
    pub fn unless_missing(&mut self, object: &Expr, rest: impl FnOnce(&mut Self, Value) -> Value) -> Value {
        let value = self.value(object);
        if !matches!((&*object.syntax, &value), (Syntax::Optional(_), Value::Data(_))) {
            return rest(self, value);
        }
        let is_missing = self.is_missing(&value);
        let is_there = self.formulas().not(is_missing);
        self.when(is_there, MISSING, |own| rest(own, value))
    }

    /// Lists are values here, so a method that changes one assigns to where it came from.
    fn change_list(&mut self, holder: &Expr, list: &Value, method: &Key, given: &Given) {
        if matches!(self.method_effect(&method.name), Some(Effect::Push)) {
            let longer = self.concatenated(list, &Value::list(given.listed.iter().cloned()));
            self.assign_place(holder, longer);
        } else if REMOVING.contains(&method.name.as_str()) {
            self.assign_place(holder, UNKNOWN);
        }
    }

    pub fn method_effect(&self, name: &str) -> Option<Effect> {
        self.semantics().methods.iter().find(|(method, _)| *method == name).map(|(_, effect)| *effect)
    }

    pub fn call_method(&mut self, receiver: Value, key: &Key, given: Given, at: Span) -> Value {
        match &receiver {
            Value::Reader(reader) => return self.call_reader(reader, &key.name, &given, at),
            Value::Object(scope) => match self.own_member(*scope, &key.name) {
                Some(Value::Function(method)) => return self.enter(&method, Some(receiver), &given),
                Some(other) => return self.call(other, given, at),
                None if key.name == "new" => return self.call(receiver, given, at),
                None => {}
            },
            Value::Foreign(foreign) => {
                let callee = self.foreign(foreign.with(&key.name));
                let is_unknown = matches!(&callee, Value::Foreign(path) if self.effect_of(path).is_none());
                // It may be a list of names that another file keeps.
                let takes_items = self.method_effect(&key.name).is_some_and(Effect::takes_items);
                if !is_unknown || !takes_items {
                    return self.call(callee, given, at);
                }
            }
            _ => {}
        }

        let on_anything = |(path, _): &&(&str, Effect)| path.strip_prefix("*.") == Some(&key.name);
        if let Some((_, effect)) = self.semantics().functions.iter().find(on_anything) {
            return self.apply_function(*effect, given, at);
        }
        match self.method_effect(&key.name) {
            Some(effect) => self.apply(effect, receiver, &given, at),
            None => {
                self.use_as_receiver(&receiver, at);
                self.unknown_call(&given)
            }
        }
    }

    /// A member of a scalar or a list, such as `length`. In some languages that is a call without arguments.
    pub fn property(&mut self, receiver: Value, key: &Key) -> Value {
        match self.method_effect(&key.name) {
            Some(effect) if effect.needs_no_arguments() => self.apply(effect, receiver, &Given::default(), key.span),
            _ => {
                self.use_as_receiver(&receiver, key.span);
                UNKNOWN
            }
        }
    }

    fn use_as_receiver(&mut self, receiver: &Value, at: Span) {
        if self.semantics().any_method_throws {
            self.throw_if_missing(receiver.formula(), at, self.semantics().null_exceptions);
        } else {
            self.note_tested(receiver.formula());
        }
    }

    pub fn call(&mut self, callee: Value, given: Given, at: Span) -> Value {
        match callee {
            Value::Function(closure) => self.enter(&closure, None, &given),
            Value::Environment if given.listed.is_empty() => Value::Environment,
            Value::Environment => self.subscript(given.first(), at),
            Value::Reader(reader) => self.call_reader(&reader, "", &given, at),
            Value::Object(scope) if self.scopes[scope].class_name.is_some() && !self.scopes[scope].is_instance => {
                self.instance(scope, &given)
            }
            Value::Object(_) => match self.text_of(&given.first()) {
                Some(name) => self.member(callee, &Key::new(name, at)),
                None => UNKNOWN,
            },
            Value::List(items) => match self.seen.formulas.as_constant(given.first().formula()) {
                Some(&Datum::Number(index)) if index >= 0.0 && items.iter().all(|item| item.when == Formula::TRUE) => {
                    items.get(index as usize).map_or(UNKNOWN, |item| item.value.clone())
                }
                _ => UNKNOWN,
            },
            Value::Foreign(foreign) => {
                if let Some(effect) = self.effect_of(&foreign) {
                    return self.apply_function(effect, given, at);
                }
                if let Some(reader) = self.new_reader(&foreign, &given) {
                    return reader;
                }
                // Only a struct's literal has named arguments in Go.
                if self.file.front_end.folder_as_package.is_some() && !given.named.is_empty() {
                    let class_name = foreign.names.last().map(|name| Key::new(name.clone(), at));
                    let class = self.new_scope(Scope { class_name, ..Scope::default() });
                    return self.instance(class, &given);
                }
                if foreign.segments().any(|segment| PRINTING.contains(&segment)) {
                    return UNKNOWN;
                }
                self.note_mass_write(&foreign, &given);
                self.unknown_call(&given)
            }
            Value::Data(_) => {
                self.use_as_receiver(&callee, at);
                self.unknown_call(&given)
            }
        }
    }

    /// It may throw, and it may change the objects that it is given.
    pub fn unknown_call(&mut self, given: &Given) -> Value {
        self.unknown_calls += 1;
        for argument in given.all() {
            if let Value::Object(object) = *argument
                && (self.scopes[object].class_name.is_none() || self.scopes[object].is_instance)
            {
                self.forget(object);
            }
        }
        UNKNOWN
    }

    fn instance(&mut self, class: ScopeId, given: &Given) -> Value {
        let class_name = self.scopes[class].class_name.clone();
        let own_name = class_name.as_ref().map(|name| name.name.clone()).unwrap_or_default();
        let scope = Scope { base: Some(class), class_name, is_open: true, is_instance: true, ..Scope::default() };
        let instance = self.new_scope(Scope { outer: Some(class), ..scope });

        let mut names = CONSTRUCTORS.iter().copied().chain([own_name.as_str()]);
        match names.find_map(|name| self.own_member(class, name)) {
            Some(Value::Function(constructor)) => {
                self.enter(&constructor, Some(Value::Object(instance)), given);
            }
            _ => {
                for (name, value) in &given.named {
                    self.set_member(instance, name, value.clone());
                }
            }
        }
        Value::Object(instance)
    }

    /// Calls a closure, and gives any other value as it is.
    pub fn produced(&mut self, source: &Value, argument: Value, at: Span) -> Value {
        match source {
            Value::Function(closure) => self.enter(closure, None, &Given::of([argument])),
            Value::Foreign(foreign) if self.effect_of(foreign).is_some() => {
                self.call(source.clone(), Given::of([argument]), at)
            }
            _ => source.clone(),
        }
    }

    pub fn enter(&mut self, closure: &Rc<Closure>, receiver: Option<Value>, given: &Given) -> Value {
        let count = given.listed.len() + given.named.len();
        let fits = |closure: &&Rc<Closure>| own_parameters(&closure.function).len() == count;
        let closure = closure.overloads().find(fits).unwrap_or(closure);
        let id = closure.function.body.span;

        let has_variables = given.all().any(|value| self.is_of_variables(value));
        let is_too_far = self.run.callers.len() >= DEEPEST_CALL || self.run.steps >= STEPS_PER_ROOT;
        if is_too_far && given.all().filter_map(|value| self.text_of(value)).any(|text| is_like_a_variable(&text)) {
            self.note_unread(id.part(0..0), "the calls that lead here are too many or too deep to follow");
        }
        if is_too_far || self.run.callers.contains(&id) || (self.idle.contains(&id) && !has_variables) {
            return self.unknown_call(given);
        }

        // A function that only calls itself, by way of others, still has no known caller.
        let root = self.run.root.function;
        if root.is_none_or(|root| root != id && !self.seen.called.contains(&root)) && !self.is_dead() {
            self.seen.called.insert(id);
        }

        let activity = self.activity;
        let steps = self.run.steps;
        let result = self.run_function(closure, receiver, Some(given));
        if self.activity == activity && self.run.steps - steps > STEPS_OF_A_SHORT_FUNCTION {
            self.idle.insert(id);
        }
        result
    }

    fn is_of_variables(&self, value: &Value) -> bool {
        match value {
            Value::Data(formula) => self.seen.formulas.last_read(*formula).is_some(),
            other => matches!(other, Value::Environment | Value::Reader(_)),
        }
    }

    /// With no arguments at all, the callers are not known.
    pub fn run_function(&mut self, closure: &Closure, receiver: Option<Value>, given: Option<&Given>) -> Value {
        let function = &closure.function;
        let id = function.body.span;
        let scope = self.new_scope(Scope { outer: Some(closure.scope), ..Scope::default() });
        let start = self.run.path.len();
        let frame = std::mem::replace(&mut self.run.frame, Frame { scope, start, ..Frame::default() });
        let file = std::mem::replace(&mut self.file, Rc::clone(self.program.file(id.file)));
        self.run.callers.push(id);

        if let Some(receiver) = receiver {
            self.set(scope, &"this".into(), receiver);
        }
        self.take_arguments(function, given);
        self.hoist(std::slice::from_ref(&function.body));
        self.value(&function.body);

        let has_ended = self.is_dead();
        let has_surely_thrown = self.go_back_to(start) && self.run.frame.returns.is_empty();
        let mut returns = std::mem::replace(&mut self.run.frame, frame).returns;
        self.file = file;
        self.run.callers.pop();
        if has_surely_thrown {
            self.stop();
        }

        let mut result = if has_ended { returns.pop().map_or(UNKNOWN, |last| last.value) } else { MISSING };
        for Exit { when, value, .. } in returns.into_iter().rev() {
            result = self.either(when, &value, &result);
        }
        result
    }

    fn take_arguments(&mut self, function: &Function, given: Option<&Given>) {
        let scope = self.run.frame.scope;
        let parameters = own_parameters(function);
        if parameters.is_empty()
            && let Some(first) = given.and_then(|given| given.listed.first())
        {
            self.set(scope, &"it".into(), first.clone());
        }

        for (position, (name, default)) in parameters.iter().enumerate() {
            let default = |own: &mut Self| default.as_ref().map(|default| own.value(default));
            let rest = name.strip_prefix("...").or(name.strip_prefix('*'));
            let value = match given {
                None => match default(self) {
                    Some(Value::Environment) => Value::Environment,
                    _ => Value::Data(self.formulas().add(Step::Parameter)),
                },
                Some(given)
                    if rest.is_some_and(|rest| rest.starts_with('*')) || (rest.is_some() && given.is_partial) =>
                {
                    UNKNOWN
                }
                Some(given) if rest.is_some() => Value::list(given.listed.iter().skip(position).cloned()),
                Some(given) => match given.get(position, &[name]) {
                    Some(value) => value.clone(),
                    None if given.is_partial => UNKNOWN,
                    None => default(self).unwrap_or(MISSING),
                },
            };
            self.set(scope, &rest.map_or(name.clone(), |rest| rest.trim_start_matches('*').into()), value);
        }
    }
}

fn is_like_a_variable(text: &str) -> bool {
    text.contains('_') && text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}

/// A first parameter such as `self` is the receiver, and takes no argument.
fn own_parameters(function: &Function) -> &[(EcoString, Option<Expr>)] {
    match function.parameters.split_first() {
        Some(((first, _), rest))
            if OWN_NAMES.contains(&first.trim_start_matches(['&', ' ']).trim_start_matches("mut ")) =>
        {
            rest
        }
        _ => &function.parameters,
    }
}
