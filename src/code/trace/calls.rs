//! Works out names, members and calls. The repository's own functions are entered, and any other call extends a chain.

use std::mem;
use std::rc::Rc;
use std::slice;

use super::program::{Item, ends_in, extended, path_term, with_arguments};
use super::steps::{Condition, Event, closure_argument, links, type_arguments};
use super::tracer::{Exit, Locals, Tracer};
use crate::code::syntax::{Arguments, Attribute, Class, Expr, Function, Named, ScopeId, Syntax, TYPE_ARGUMENTS};
use crate::code::term::{Frame, Is, Link, Term};
use crate::source::Span;
use crate::tree::{Key, Value};

/// A file that has none of these holds no constant, so it is not parsed for one.
const CONSTANT_WORDS: &[&str] = &["const ", "static "];
/// How far the dependencies of a class that is made at the start are followed.
const MOST_DEPENDENCIES: usize = 4;

impl Tracer<'_> {
    pub(super) fn type_of(&self, written: &Expr) -> Term {
        let is_a_type = |name: &&str| name.starts_with(char::is_uppercase);
        self.program.type_with(written, &|name| self.locals.get(Some(name).filter(is_a_type)?).cloned())
    }

    /// The class that the current function stands in, with its bases, and then the classes around it.
    fn own_classes(&self) -> Vec<Rc<Class>> {
        let mut classes = self.locals.get("Self").map_or(Vec::new(), |own| self.program.lineage(links(own)));
        let outer = classes.first().and_then(|own| self.program.outer_class(own));
        classes.extend(std::iter::successors(outer, |class| self.program.outer_class(class)));
        classes
    }

    pub(super) fn name(&mut self, name: &Key, scope: ScopeId, written: &Expr) -> Term {
        let local = if name.name == "this" { "Self" } else { name.name.as_str() };
        if let Some(value) = self.locals.get(local) {
            return value.clone();
        }
        if self.program.habits.has_implicit_self
            && let Some(member) = self.own_member(&self.own_classes(), name)
        {
            return member;
        }

        let file = self.program.file(name.span);
        let declared = file.module.look_up(&name.name, scope).map(|(_, declared)| declared);
        match declared.map(|declared| (declared, &*declared.syntax)) {
            Some((declared, Syntax::Function(function))) => self.closure(function, declared.span),
            None | Some((_, Syntax::Import(_) | Syntax::Class(_) | Syntax::Unknown | Syntax::Parameter)) => {
                let path = self.type_of(written);
                self.constant_at(&path).unwrap_or(path)
            }
            Some((declared, _)) => self.named_value(&name.name, declared, None),
        }
    }

    fn named_value(&mut self, name: &str, value: &Expr, owner: Option<&Rc<Class>>) -> Term {
        let outer = mem::replace(&mut self.locals, locals_in(owner));
        let value = self.run(value);
        self.locals = outer;
        self.program.evaluator.note_name(&name.into(), &value);
        value
    }

    /// The constant of a module that a path names. Rust writes those in capitals.
    fn constant_at(&mut self, path: &Term) -> Option<Term> {
        let name = &links(path).last()?.name;
        if self.program.habits.has_implicit_self || name.contains(char::is_lowercase) || !is_path(links(path)) {
            return None;
        }
        let item = self.program.items(links(path)).into_iter().find(|item| item.class().is_none())?;
        Some(self.named_value(name, &item.value, item.owner.as_ref()))
    }

    /// A field, a constant or a method of one of these classes.
    fn own_member(&mut self, classes: &[Rc<Class>], name: &Key) -> Option<Term> {
        if self.program.habits.has_implicit_self
            && let Some((class, attribute)) = attribute_in(classes, &name.name)
        {
            return self.attribute_value(class, attribute, name.span);
        }
        let item = self.program.members(classes, &name.name).into_iter().find(|item| item.class().is_none())?;
        Some(self.named_value(&name.name, &item.value, item.owner.as_ref()))
    }

    fn attribute_value(&mut self, class: &Rc<Class>, attribute: &Attribute, span: Span) -> Option<Term> {
        if let Some(assigned) = self.fields.get(&attribute.name.span) {
            return Some(assigned.clone());
        }
        let is_fixed = ["const", "static", "readonly"].iter().any(|word| attribute.has(word))
            || (attribute.has("property") && !attribute.has("set") && !attribute.has("private set"));
        match &attribute.value {
            // An enum's member stays its path.
            _ if attribute.annotation.is_none() => None,
            Some(value) if is_fixed => Some(self.named_value(&attribute.name.name, value, Some(class))),
            _ => Some(self.value_of_type(attribute.annotation.as_ref(), span)),
        }
    }

    /// A value of which only the type is known is written as a call of that type.
    fn value_of_type(&self, written: Option<&Expr>, span: Span) -> Term {
        let Some(of) = written.map(|written| self.type_of(written)) else { return Term::unknown(span) };
        let of = of.operands("nullable").and_then(<[Term]>::first).unwrap_or(&of);
        if links(of).is_empty() { Term::unknown(span) } else { with_arguments(of, Arguments::default(), span) }
    }

    /// Only what comes from a library is kept, since any other value may differ between instances and over time.
    pub(super) fn set_field(&mut self, name: &str, value: Term) {
        if let Some((_, attribute)) = attribute_in(&self.own_classes(), name)
            && !value.is_data()
            && !value.is_unknown()
        {
            self.fields.insert(attribute.name.span, value);
        }
    }

    pub(super) fn optional(&mut self, object: &Expr) -> Term {
        let value = self.run(object);
        if links(&value).is_empty() {
            return value;
        }
        extended(&value, Link::of_name(&Key::new("?", object.span)), object.span)
    }

    pub(super) fn member(&mut self, object: &Term, key: &Key, span: Span) -> Term {
        if let Some([of]) = object.operands("type")
            && key.name == "Name"
            && let Some(last) = links(of).last()
        {
            return Term::new(last.span, Is::Literal(Value::String(last.name.clone())));
        }
        let path = links(object);
        if let Some(given) = path.last().filter(|_| is_instance(path)).and_then(|last| last.keyword(&key.name)) {
            return given.clone();
        }

        let chain = extended(object, Link::of_name(key), span);
        if is_path(path) {
            let may_hold_it =
                |home: &&std::path::Path| self.program.mentions(home, CONSTANT_WORDS) || self.program.is_picked(home);
            let is_worth_parsing = self.program.homes(path).first().is_some_and(may_hold_it);
            let classes = if is_worth_parsing { self.program.lineage(path) } else { Vec::new() };
            if let Some(value) = self.own_member(&classes, key).or_else(|| self.constant_at(&chain)) {
                return value;
            }
        } else {
            self.note(Event::Link(chain.clone()));
        }
        chain
    }

    pub(super) fn arguments(&mut self, written: &Arguments<Expr>) -> Arguments<Term> {
        let mut arguments = Arguments::of(written.listed.iter().map(|value| self.run(value)).collect());
        for Named { key, value, span } in &written.named {
            let value = if key.name == TYPE_ARGUMENTS { self.type_of(value) } else { self.run(value) };
            self.program.evaluator.note_name(&key.name, &value);
            arguments.named.push(Named { key: key.clone(), value, span: *span });
        }
        arguments
    }

    pub(super) fn written_call(&mut self, callee: &Expr, written: &Arguments<Expr>, span: Span) -> Term {
        let habits = self.program.habits;
        let callee = match &*callee.syntax {
            Syntax::Member(object, key) => {
                let object = self.run(object);
                let is_kept = habits.keeping_methods.contains(&key.name.split("::").next().unwrap_or_default());
                if is_kept && !is_path(links(&object)) {
                    return object;
                }
                extended(&object, Link::of_name(key), callee.span)
            }
            Syntax::Name(name, _) if habits.has_implicit_self && !self.locals.contains_key(name) => {
                let overloads = self.program.members(&self.own_classes(), name);
                let is_a_constructor = |item: &Item| item.owner.as_ref().is_some_and(|owner| owner.name.name == *name);
                if overloads.iter().any(is_a_constructor) {
                    self.type_of(callee)
                } else if overloads.iter().any(Item::is_function) {
                    let arguments = self.arguments(written);
                    return self.call_overload(&overloads, arguments).unwrap_or(Term::unknown(span));
                } else if attribute_in(&self.own_classes(), name).is_some() {
                    // A property may have the name of its type, which is the one that `new` means.
                    self.type_of(callee)
                } else {
                    self.run(callee)
                }
            }
            _ => self.run(callee),
        };
        let arguments = self.arguments(written);
        self.call(&callee, arguments, span)
    }

    pub(super) fn call(&mut self, callee: &Term, arguments: Arguments<Term>, span: Span) -> Term {
        if let Is::Function(function, frame) = &*callee.is {
            let locals = frame.as_ref().map_or(Locals::new(), |frame| frame.values.clone());
            return self.enter(function, callee.span, locals, arguments);
        }

        let habits = self.program.habits;
        let path = links(callee);
        if is_path(path) && ends_in(path, habits.failures) {
            self.fail();
            return Term::unknown(span);
        }
        if let [only] = &arguments.listed[..]
            && is_path(path)
            && ends_in(path, habits.keeping_functions)
        {
            return only.clone();
        }
        if let Some(result) = self.call_own(path, &arguments) {
            return result;
        }

        let chain = with_arguments(callee, arguments, span);
        if let Some(last) = links(&chain).last() {
            self.note(Event::Link(chain.clone()));
            self.run_closures(&chain, last);
            self.construct_for(links(&chain));
        }
        chain
    }

    /// Enters the repository's function that a chain ends in, if there is one.
    fn call_own(&mut self, path: &[Link], arguments: &Arguments<Term>) -> Option<Term> {
        let (last, receiver) = path.split_last().filter(|(last, _)| last.arguments.is_none())?;
        if is_path(path) && self.may_enter(path) && !self.program.habits.has_implicit_self {
            let functions = self.program.items(path);
            if let Some(result) = self.call_overload(&functions, arguments.clone()) {
                return Some(result);
            }
        }

        let receiver_value = Term::new(last.span, Is::Chain("".into(), receiver.to_vec()));
        let with_receiver = |receiver: Term| Arguments {
            listed: [slice::from_ref(&receiver), &arguments.listed].concat(),
            named: arguments.named.clone(),
        };
        if (is_path(receiver) || is_instance(receiver)) && self.may_enter(receiver) {
            let methods = self.program.members(&self.program.lineage(receiver), &last.name);
            let takes_self = is_instance(receiver) && !self.program.habits.has_implicit_self;
            let arguments = if takes_self { with_receiver(receiver_value.clone()) } else { arguments.clone() };
            if let Some(result) = self.call_overload(&methods, arguments) {
                return Some(result);
            }
        }

        let extensions = self.extensions(&last.name, receiver);
        self.call_overload(&extensions, with_receiver(receiver_value))
    }

    fn may_enter(&self, path: &[Link]) -> bool {
        self.enters_any_file || self.program.homes(path).iter().any(|home| self.program.is_picked(home))
    }

    /// The extension methods of this name. One that is being gone through calls the library's own of that name.
    fn extensions(&self, name: &str, receiver: &[Link]) -> Vec<Item> {
        let mut found = Vec::new();
        if receiver.is_empty() || !self.program.habits.has_implicit_self {
            return found;
        }
        for file in &self.picked {
            for item in self.program.outline(file).iter().filter(|item| item.name == name) {
                if let Syntax::Function(function) = &*item.value.syntax
                    && function.signature.is_extension
                    && !self.stack.contains(&(file.id, function.scope))
                {
                    found.push(item.clone());
                }
            }
        }
        found
    }

    fn call_overload(&mut self, overloads: &[Item], arguments: Arguments<Term>) -> Option<Term> {
        let types = arguments.keyword(TYPE_ARGUMENTS).and_then(Term::list).map(<[Term]>::len);
        let given = arguments.listed.len() + arguments.named.len() - usize::from(types.is_some());
        let takes_them = |item: &&Item| {
            let Syntax::Function(function) = &*item.value.syntax else { return false };
            let needed = function.parameters.iter().filter(|(_, default)| default.is_none()).count();
            (needed..=function.parameters.len()).contains(&given)
                && types.is_none_or(|count| count == function.signature.type_parameters.len())
                && !self.stack.contains(&(item.value.span.file, function.scope))
        };
        let chosen = overloads.iter().find(takes_them)?;
        Some(self.call_item(chosen, arguments))
    }

    pub(super) fn call_item(&mut self, item: &Item, arguments: Arguments<Term>) -> Term {
        let Syntax::Function(function) = &*item.value.syntax else { return Term::unknown(item.value.span) };
        let result = self.enter(function, item.value.span, locals_in(item.owner.as_ref()), arguments);
        self.program.evaluator.note_name(&item.name, &result);
        result
    }

    pub(super) fn closure(&self, function: &Rc<Function>, span: Span) -> Term {
        let frame = Frame { scope: (span.file, function.scope), values: self.locals.clone(), outer: None };
        Term::new(span, Is::Function(Rc::clone(function), Some(Rc::new(frame))))
    }

    fn enter(&mut self, function: &Function, span: Span, locals: Locals, arguments: Arguments<Term>) -> Term {
        let id = (span.file, function.scope);
        if self.stack.contains(&id) {
            return Term::unknown(span);
        }
        self.called.insert(id);
        self.stack.push(id);
        let outer_locals = mem::replace(&mut self.locals, locals);
        let outer_results = mem::take(&mut self.results);
        let known_conditions = self.conditions.len();

        self.bind_parameters(function, &arguments, span);
        self.run(&function.body);

        self.conditions.truncate(known_conditions);
        self.exit = self.exit.filter(|exit| *exit == Exit::Failed);
        self.locals = outer_locals;
        self.stack.pop();
        let mut results = mem::replace(&mut self.results, outer_results);
        results.dedup_by(|next, first| Rc::ptr_eq(&next.is, &first.is));
        <[Term; 1]>::try_from(results).map_or(Term::unknown(span), |[only]| only)
    }

    fn bind_parameters(&mut self, function: &Function, arguments: &Arguments<Term>, span: Span) {
        let types = arguments.keyword(TYPE_ARGUMENTS).and_then(Term::list).unwrap_or_default();
        for (position, name) in function.signature.type_parameters.iter().enumerate() {
            self.locals.insert(name.clone(), types.get(position).cloned().unwrap_or(Term::unknown(span)));
        }

        // A function that nothing calls may be given anything, in place of its defaults too.
        let is_called =
            arguments.all().next().is_some() || function.parameters.iter().all(|(_, default)| default.is_some());
        for (position, (name, default)) in function.parameters.iter().enumerate() {
            let declared = function.signature.types.get(position).and_then(Option::as_ref);
            let given = arguments.keyword(name).or(arguments.listed.get(position));
            let value = match (given, default) {
                (Some(given), _) if !given.is_unknown() => given.clone(),
                (None, Some(default)) if is_called => self.run(default),
                _ => self.value_of_type(declared, span),
            };
            self.locals.insert(name.clone(), value);
        }
    }

    /// Goes through the closures that a library is given, which it may call at any time or never.
    fn run_closures(&mut self, chain: &Term, call: &Link) {
        let is_certain = call.is_any_of(self.program.habits.runs_at_start);
        for closure in call.arguments.iter().flat_map(Arguments::all) {
            let Is::Function(function, _) = &*closure.is else { continue };
            let mut given = Vec::new();
            for position in 0..function.parameters.len() {
                let is_typed = function.signature.types.get(position).is_some_and(Option::is_some);
                let link = Link::of_name(&Key::new(closure_argument(position), closure.span));
                let is_untyped = !is_typed || position == 0 && call.name.ends_with("Configure");
                given.push(if is_untyped { extended(chain, link, closure.span) } else { Term::unknown(closure.span) });
            }

            let known = self.conditions.len();
            if !is_certain {
                self.conditions.push(Condition::unknown(call.span));
            }
            self.call(closure, Arguments::of(given), closure.span);
            self.conditions.truncate(known);
            self.exit = None;
        }
    }

    /// Runs the constructor that a call stands for: that of its own class, or of one that a host is told to make.
    fn construct_for(&mut self, chain: &[Link]) {
        let Some(call) = chain.last().filter(|_| self.program.habits.has_implicit_self) else { return };
        if is_instance(chain) && self.may_enter(chain) {
            self.construct(chain, call.arguments.clone().unwrap_or_default());
        }
        if let Some((_, methods)) = self.program.habits.constructs.iter().find(|(name, _)| call.name == *name)
            && let Some(of) = type_arguments(call).last()
        {
            self.provide(links(of), methods, 0);
        }
    }

    /// Makes an instance as a container does, after all that its constructor asks for, and calls `methods` on it.
    fn provide(&mut self, path: &[Link], methods: &[&str], depth: usize) {
        let lineage = self.program.lineage(path);
        let Some(class) = lineage.first() else { return };
        let constructors = self.program.members(slice::from_ref(class), &class.name.name);

        let mut needed =
            Vec::from_iter(class.attributes.iter().filter(|own| own.has("parameter")).map(|own| &own.annotation));
        for constructor in &constructors {
            if let Syntax::Function(function) = &*constructor.value.syntax {
                needed.extend(&function.signature.types);
            }
        }
        for written in needed.into_iter().flatten().filter(|_| depth < MOST_DEPENDENCIES) {
            let dependency = self.program.type_of(written);
            let Some(last) = links(&dependency).last() else { continue };
            // The class behind an interface most often has its name, without the `I`.
            let class_name = last.name.strip_prefix('I').filter(|rest| rest.starts_with(char::is_uppercase));
            let dependency = path_term([class_name.unwrap_or(&last.name)], last.span);
            if self
                .program
                .homes(links(&dependency))
                .iter()
                .any(|home| self.program.mentions(home, &["IOptions", "IConfiguration"]))
            {
                self.provide(links(&dependency), &[], depth + 1);
            }
        }

        self.initialise(&lineage, &Arguments::default());
        let called = methods.iter().flat_map(|name| self.program.members(&lineage, name).into_iter().take(1));
        for item in Vec::from_iter(constructors.into_iter().take(1).chain(called)) {
            self.call_item(&item, Arguments::default());
        }
    }

    fn construct(&mut self, path: &[Link], mut arguments: Arguments<Term>) {
        let lineage = self.program.lineage(path);
        let Some(class) = lineage.first() else { return };
        arguments.named.retain(|named| named.key.name != "{}" && named.key.name != TYPE_ARGUMENTS);
        self.initialise(&lineage, &arguments);
        let constructors = self.program.members(&lineage, &class.name.name);
        self.call_overload(&constructors, arguments);
    }

    /// Gives a primary constructor its arguments, and then each field its first value.
    fn initialise(&mut self, lineage: &[Rc<Class>], arguments: &Arguments<Term>) {
        let Some(own) = lineage.first() else { return };
        let id = (own.name.span.file, usize::MAX - own.name.span.start as usize);
        if self.stack.contains(&id) {
            return;
        }
        self.stack.push(id);

        for (position, parameter) in own.attributes.iter().filter(|own| own.has("parameter")).enumerate() {
            let given = arguments.keyword(&parameter.name.name).or(arguments.listed.get(position));
            if let Some(given) = given.filter(|given| !given.is_unknown()) {
                self.fields.insert(parameter.name.span, given.clone());
            }
        }
        for class in lineage {
            let has_own_value =
                |own: &&Attribute| !["parameter", "computed", "const", "static"].iter().any(|word| own.has(word));
            for attribute in class.attributes.iter().filter(has_own_value) {
                if let Some(value) = &attribute.value {
                    self.named_value(&attribute.name.name, value, Some(class));
                }
            }
        }
        self.stack.pop();
    }
}

fn locals_in(owner: Option<&Rc<Class>>) -> Locals {
    let own_path = owner.map(|owner| path_term([owner.name.name.as_str()], owner.name.span));
    own_path.into_iter().map(|path| ("Self".into(), path)).collect()
}

fn attribute_in<'c>(classes: &'c [Rc<Class>], name: &str) -> Option<(&'c Rc<Class>, &'c Attribute)> {
    classes.iter().find_map(|class| Some((class, class.attributes.iter().find(|own| own.name.name == name)?)))
}

/// Whether a chain only names something, and calls nothing.
fn is_path(links: &[Link]) -> bool {
    !links.is_empty() && links.iter().all(|link| link.arguments.is_none())
}

/// Whether a chain is a path that is called at its end, as a new instance is.
fn is_instance(links: &[Link]) -> bool {
    links
        .split_last()
        .is_some_and(|(last, path)| last.arguments.is_some() && path.iter().all(|link| link.arguments.is_none()))
}
