//! Finds what names and members stand for, in this file and in those that it imports, and assigns to them.

use std::rc::Rc;

use ecow::{EcoString, eco_format};

use super::state::{Closure, Foreign, Interpreter, MISSING, Scope, ScopeId, Slot, UNKNOWN, Value};
use crate::code::imports::Package;
use crate::code::reads::program::{File, is_import};
use crate::code::syntax::{self, Class, Effect, Expr, FILE_SCOPE, ObjectEntry, Syntax};
use crate::input::formula::{Datum, Formula};
use crate::source::{Span, paths};
use crate::tree::Key;

/// What the languages call the object that a method runs on.
pub const OWN_NAMES: &[&str] = &["this", "self", "cls", "$this", "static", "Self", "__MODULE__"];
/// Modules may take over each other's names in a circle, so each such step counts as this many levels.
const STAR_DEPTH: usize = 30;
/// No library's function has a longer path, and no class more ancestors.
const LONGEST_CHAIN: usize = 16;

/// How far the interpreter goes for a name of another file.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    /// It looks only for names that a picked file declares, since parsing all that is imported would take too long.
    Picked,
    /// The value is the name of a variable, so it parses what it takes.
    Any,
}

impl Interpreter<'_, '_> {
    fn slot_of(&self, name: &str) -> Option<Slot> {
        let mut outward = std::iter::successors(Some(self.run.frame.scope), |&scope| self.scopes[scope].outer);
        outward.find_map(|scope| self.member_slot(scope, name))
    }

    fn member_slot(&self, object: ScopeId, name: &str) -> Option<Slot> {
        let lineage = std::iter::successors(Some(object), |&scope| self.scopes[scope].base);
        lineage.take(LONGEST_CHAIN).find_map(|scope| self.scopes[scope].slots.get(name).copied())
    }

    pub fn name(&mut self, name: &EcoString, written_in: syntax::ScopeId) -> Value {
        if let Some(slot) = self.slot_of(name) {
            return self.slots[slot].clone();
        }
        if name == "undefined" {
            return MISSING;
        }

        let file = Rc::clone(&self.file);
        match file.module.look_up(name, written_in) {
            Some((_, import)) if is_import(import) => self.value(import),
            // It is assigned further down, as Go allows.
            Some((FILE_SCOPE, value)) if matches!(*value.syntax, Syntax::Literal(_)) => self.value(value),
            Some(_) => UNKNOWN,
            None => self.foreign(Foreign { file: file.id(), module: None, names: vec![name.clone()] }),
        }
    }

    /// What a name from outside the file is: one of the repository's, the environment, or just a path.
    pub fn foreign(&mut self, foreign: Foreign) -> Value {
        if foreign.names.len() > LONGEST_CHAIN {
            return UNKNOWN;
        }
        if let Some(own) = self.in_repository(&foreign, Effort::Picked) {
            return own;
        }
        match self.effect_of(&foreign) {
            Some(Effect::Environment) => Value::Environment,
            _ => self.reader_named(&foreign).unwrap_or_else(|| Value::Foreign(Rc::new(foreign))),
        }
    }

    pub fn effect_of(&self, foreign: &Foreign) -> Option<Effect> {
        let functions = self.program.file(foreign.file).semantics.functions;
        functions.iter().find(|(path, _)| foreign.is(path)).map(|(_, effect)| *effect)
    }

    /// Follows a value into the files that were not picked, where constants may be kept.
    pub fn settled(&mut self, value: Value) -> Value {
        let Value::Foreign(foreign) = &value else { return value };
        self.in_repository(foreign, Effort::Any).unwrap_or(value)
    }

    fn in_repository(&mut self, foreign: &Foreign, effort: Effort) -> Option<Value> {
        let is_declared = |name: &EcoString| !self.program.homes_of(name).is_empty();
        if effort == Effort::Picked && !foreign.names.last().is_some_and(is_declared) {
            return None;
        }
        let file = Rc::clone(self.program.file(foreign.file));
        if file.semantics.shares_names {
            return self.shared_name(foreign, &file);
        }

        let Some(module) = &foreign.module else {
            let (first, members) = foreign.names.split_first()?;
            let value = self.unimported(&file, first, effort)?;
            return Some(self.members(value, members, &file));
        };
        let mut package = self.program.import(&file, module)?;
        for (position, name) in foreign.names.iter().enumerate() {
            let find_submodule = file.front_end.find_submodule.zip(package.folder.as_ref());
            let submodule = find_submodule.and_then(|(find, folder)| find(&self.program.store.files, folder, name));
            match submodule {
                Some(submodule) if position + 1 < foreign.names.len() => package = submodule,
                _ => {
                    let value = self.in_package(&file, &package, name, effort)?;
                    return Some(self.members(value, &foreign.names[position + 1..], &file));
                }
            }
        }
        None
    }

    fn members(&mut self, mut value: Value, names: &[EcoString], file: &File) -> Value {
        for name in names {
            value = self.member(value, &Key::new(name.clone(), file.document.start()));
        }
        value
    }

    /// A name that a file has without importing it: a neighbour's in Go, or one that a star brings in.
    fn unimported(&mut self, file: &Rc<File>, name: &EcoString, effort: Effort) -> Option<Value> {
        if let Some(list) = file.front_end.folder_as_package {
            let neighbour = self.program.homes_of(name).iter().find(|home| home.folder() == file.folder()).cloned();
            return match neighbour {
                Some(home) => self.top_level(&home, name),
                None if effort == Effort::Any => {
                    self.in_package(file, &list(&self.program.store.files, file.folder()), name, effort)
                }
                None => None,
            };
        }

        if !self.descend_by(STAR_DEPTH) {
            return None;
        }
        let found = file.module.stars.iter().rev().find_map(|star| {
            let package = self.program.import(file, imported_module(star)?)?;
            self.in_package(file, &package, name, effort)
        });
        self.depth -= STAR_DEPTH;
        found
    }

    fn in_package(&mut self, importer: &File, package: &Package, name: &EcoString, effort: Effort) -> Option<Value> {
        // A package of one file may only pass the name on.
        let may_parse = effort == Effort::Any || (package.files.len() == 1 && name != "default");
        for path in package.files.iter() {
            let file = if may_parse { self.program.load(importer, path) } else { self.program.loaded(path) };
            if let Some(value) = file.and_then(|file| self.exported(&file, name, effort)) {
                return Some(value);
            }
        }
        None
    }

    fn exported(&mut self, file: &Rc<File>, name: &EcoString, effort: Effort) -> Option<Value> {
        let scope = self.load(file);
        let whole = self.own_value(scope, "module.exports");
        if let Some(value) = self.own_value(scope, &eco_format!("exports.{name}")) {
            return Some(value);
        }
        match whole {
            Some(whole) if name == "default" => return Some(whole),
            Some(whole) => return Some(self.member(whole, &Key::new(name.clone(), file.document.start()))),
            None => {}
        }

        let renamed =
            file.module.exports.get(name).filter(|value| matches!(*value.syntax, Syntax::Name(..)) || is_import(value));
        let passed_on = || file.module.top_level_names().get(name).filter(|value| is_import(value));
        let value = match (renamed, self.own_value(scope, name)) {
            (None, Some(own)) => own,
            _ => match renamed.or_else(passed_on) {
                Some(expr) => self.at_top_of(file, |own| own.value(expr)),
                None if file.front_end.folder_as_package.is_some() => return None,
                None => self.unimported(file, name, effort)?,
            },
        };
        if effort == Effort::Any && self.descend_by(STAR_DEPTH) {
            let settled = self.settled(value);
            self.depth -= STAR_DEPTH;
            return Some(settled);
        }
        Some(value)
    }

    fn top_level(&mut self, file: &Rc<File>, name: &str) -> Option<Value> {
        let scope = self.load(file);
        self.own_value(scope, name)
    }

    /// A class is known by its name. A function must also have no other path before it than its own file's.
    fn shared_name(&mut self, foreign: &Foreign, user: &File) -> Option<Value> {
        let name = foreign.names.last()?;
        let holder = foreign.segments().rev().nth(1);
        let is_meant = |home: &&Rc<File>| {
            let is_its_module = |holder: &str| {
                matches!(holder, "crate" | "super" | "self")
                    || paths::file_stem(&home.path) == holder
                    || paths::file_name(home.folder()) == holder
            };
            home.language == user.language && (name.starts_with(char::is_uppercase) || holder.is_none_or(is_its_module))
        };
        let homes = Vec::from_iter(self.program.homes_of(name).iter().filter(is_meant).cloned());
        let home = match &homes[..] {
            [only] => only,
            several => several.iter().find(|home| home.folder() == user.folder())?,
        };
        self.top_level(home, name)
    }

    /// What `require` gives: a module's one export if it has that, and else its path.
    pub fn required(&mut self, module: &Expr) -> Value {
        let Some(name) = imported_module(module) else { return UNKNOWN };
        let file = Rc::clone(&self.file);
        let exports_one_value = self.program.homes_of("default").iter().any(|home| home.module.exports_one_value);
        if exports_one_value
            && let Some(package) = self.program.import(&file, name)
            && let Some(home) = package.files.first().and_then(|path| self.program.loaded(path))
            && let Some(whole) = self.top_level(&home, "module.exports")
        {
            return whole;
        }
        self.foreign(Foreign { file: file.id(), module: Some(name.clone()), names: Vec::new() })
    }

    pub fn member(&mut self, object: Value, key: &Key) -> Value {
        match object {
            Value::Environment if self.semantics().has_variables_as_members => {
                let name = self.literal(Datum::text(key.name.clone()), key.span);
                self.subscript(name, key.span)
            }
            Value::Foreign(foreign) => self.foreign(foreign.with(&key.name)),
            Value::Object(scope) => match self.own_member(scope, &key.name) {
                Some(value) => value,
                // A default import of a CommonJS module gives all that it exports.
                None if key.name == "default" => object,
                None if self.scopes[scope].is_open => UNKNOWN,
                None => MISSING,
            },
            Value::Function(_) | Value::Reader(_) if key.name == "default" => object,
            _ => self.property(object, key),
        }
    }

    /// Go and Rust may declare a type's methods apart from it, as `Type.Method`.
    pub fn own_member(&mut self, object: ScopeId, name: &str) -> Option<Value> {
        if let Some(slot) = self.member_slot(object, name) {
            return Some(self.slots[slot].clone());
        }
        let class = self.scopes[object].class_name.clone()?;
        let method = eco_format!("{}.{name}", class.name);
        let folder = self.program.file(class.span.file).folder();
        let home = self.program.homes_of(&method).iter().find(|home| home.folder() == folder)?.clone();
        self.top_level(&home, &method)
    }

    pub fn assign_name(&mut self, name: &EcoString, value: Value, declares: bool) {
        let scope = self.run.frame.scope;
        let value = self.held_as(scope, name, value);
        match self.slot_of(name) {
            Some(slot) if !declares => self.write(slot, value),
            _ => self.set(scope, name, value),
        }
    }

    /// After Python's `global`, an assignment is to the outer name.
    pub fn share_with_outer_scope(&mut self, name: &Expr) {
        if let Syntax::Name(name, _) = &*name.syntax
            && let Some(slot) = self.slot_of(name)
        {
            self.scopes[self.run.frame.scope].slots.insert(name.clone(), slot);
        }
    }

    /// Takes note of the name that a value goes by.
    fn held_as(&mut self, scope: ScopeId, name: &EcoString, value: Value) -> Value {
        match &value {
            Value::Data(formula) if self.places.contains_key(formula) => {
                self.stored.insert(*formula);
            }
            Value::Environment | Value::Reader(_) if self.scopes[scope].outer.is_none() => {
                self.seen.aliases.push((self.file.id(), name.clone()));
            }
            Value::Function(closure) => {
                let class = self.scopes[scope].class_name.as_ref().map(|class| class.name.clone());
                self.seen.function_names.entry(closure.function.body.span).or_insert((name.clone(), class));
                if let Some(Value::Function(earlier)) = self.own_value(scope, name) {
                    let is_same = Rc::ptr_eq(&earlier.function, &closure.function);
                    let overload = if is_same { earlier.overload.clone() } else { Some(earlier) };
                    let is_short = overload.as_ref().is_none_or(|first| first.overloads().count() < LONGEST_CHAIN);
                    let overload = overload.filter(|_| is_short);
                    return Value::Function(Rc::new(Closure { overload, ..Closure::clone(closure) }));
                }
            }
            _ => {}
        }
        value
    }

    pub fn set_member(&mut self, object: ScopeId, name: &EcoString, value: Value) {
        let value = self.held_as(object, name, value);
        self.set(object, name, value);
    }

    pub fn assign_place(&mut self, place: &Expr, value: Value) {
        let (object, key) = match &*place.syntax {
            Syntax::Name(name, _) => return self.assign_name(name, value, false),
            Syntax::Member(object, key) => (self.value(object), Value::Data(self.formulas().text(key.name.clone()))),
            Syntax::Call(object, index) if index.listed.len() == 1 => {
                (self.value(object), self.value(&index.listed[0]))
            }
            _ => return,
        };
        match (object, self.text_of(&key)) {
            (Value::Environment, _) => self.write_variable(key, &value),
            (Value::Object(scope), Some(name)) => self.set_member(scope, &name, value),
            (Value::Object(scope), None) => self.forget(scope),
            (Value::Foreign(foreign), Some(name)) => self.export(&foreign, &name, value),
            (Value::Reader(reader), Some(name)) if name == "prefix" => {
                if let Syntax::Member(holder, _) = &*place.syntax {
                    self.assign_place(holder, Value::Reader(Rc::new(reader.with_prefix(value.formula()))));
                }
            }
            _ => {}
        }
    }

    /// Keeps what CommonJS exports among the file's names.
    fn export(&mut self, holder: &Foreign, name: &EcoString, value: Value) {
        let scope = self.modules[&self.file.id()];
        if holder.is("module") && name == "exports" {
            let value = self.held_as(scope, &"default".into(), value);
            self.set(scope, &"module.exports".into(), value);
        } else if holder.is("exports") || holder.is("module.exports") {
            let value = self.held_as(scope, name, value);
            self.set(scope, &eco_format!("exports.{name}"), value);
        }
    }

    /// Code that is not seen may have changed the object.
    pub fn forget(&mut self, object: ScopeId) {
        self.scopes[object].is_open = true;
        let slots = Vec::from_iter(self.scopes[object].slots.values().copied());
        self.fuel = self.fuel.saturating_sub(slots.len());
        for slot in slots {
            if matches!(self.slots[slot], Value::Data(formula) if formula != Formula::UNKNOWN) {
                self.write(slot, UNKNOWN);
            }
        }
    }

    pub fn object(&mut self, entries: &[ObjectEntry]) -> Value {
        let object = self.new_scope(Scope { outer: Some(self.run.frame.scope), ..Scope::default() });
        let mut is_environment = false;
        for ObjectEntry { key, value } in entries {
            let key = key.as_ref().map(|key| (key.span, self.value(key)));
            let value = self.value(value);
            match (key, value) {
                (Some((at, key)), value) => match self.text_of(&key) {
                    Some(name) => {
                        self.key_places.insert((object, name.clone()), at);
                        self.set_member(object, &name, value);
                    }
                    None => self.scopes[object].is_open = true,
                },
                (None, Value::Object(spread)) => self.copy_members(spread, object),
                (None, other) => {
                    is_environment = matches!(other, Value::Environment) && entries.len() == 1;
                    self.forget(object);
                }
            }
        }
        if is_environment { Value::Environment } else { Value::Object(object) }
    }

    fn copy_members(&mut self, from: ScopeId, to: ScopeId) {
        if self.scopes[from].is_open {
            self.forget(to);
        }
        self.fuel = self.fuel.saturating_sub(self.scopes[from].slots.len());
        for (name, slot) in self.scopes[from].slots.clone() {
            self.set(to, &name, self.slots[slot].clone());
        }
    }

    /// An object's keys, each as a literal, with their values.
    pub fn entries_of(&mut self, object: ScopeId, at: Span) -> Vec<[Value; 2]> {
        let mut entries = Vec::new();
        for (name, slot) in self.scopes[object].slots.clone() {
            let place = self.key_places.get(&(object, name.clone())).copied().unwrap_or(at);
            entries.push([self.literal(Datum::text(name), place), self.slots[slot].clone()]);
        }
        entries
    }

    /// A second class of the same name adds to the first, as an `impl` does to its struct.
    pub fn class(&mut self, class: &Class) -> Value {
        let outer = self.run.frame.scope;
        let scope = match self.own_value(outer, &class.name.name) {
            Some(Value::Object(earlier)) if self.scopes[earlier].class_name.is_some() => earlier,
            _ => {
                let class_name = Some(class.name.clone());
                self.new_scope(Scope { outer: Some(outer), class_name, is_open: true, ..Scope::default() })
            }
        };
        for base in &class.bases.listed {
            if let Value::Object(base) = self.value(base) {
                self.scopes[scope].base.get_or_insert(base);
            }
        }

        // The body may name its class before the definition has assigned it.
        self.set(outer, &class.name.name, Value::Object(scope));
        self.run.frame.scope = scope;
        self.hoist(&class.body);
        let runs = if self.semantics().loads_classes_lazily { Formula::UNKNOWN } else { Formula::TRUE };
        let mut members = Vec::new();
        self.when(runs, UNKNOWN, |own| {
            let result = own.block(&class.body);
            members.extend(own.scopes[scope].slots.values().map(|&slot| (slot, own.slots[slot].clone())));
            result
        });
        // Whatever uses a member has the class loaded first, so only the body's throws are in doubt.
        for (slot, value) in members {
            self.write(slot, value);
        }
        self.run.frame.scope = outer;
        Value::Object(scope)
    }

    /// The class whose code is running, for `self` where no call has said what that is.
    pub fn enclosing_class(&self) -> Option<Value> {
        let mut outward = std::iter::successors(Some(self.run.frame.scope), |&scope| self.scopes[scope].outer);
        outward.find(|&scope| self.scopes[scope].class_name.is_some()).map(Value::Object)
    }

    pub fn own_object(&self, name: &str) -> Value {
        let bound = self.slot_of(name).or_else(|| self.slot_of("this")).map(|slot| self.slots[slot].clone());
        bound.or_else(|| self.enclosing_class()).unwrap_or(UNKNOWN)
    }
}

pub fn imported_module(import: &Expr) -> Option<&EcoString> {
    match &*import.syntax {
        Syntax::Import(name) => Some(name),
        Syntax::Operation(_, operands) => imported_module(operands.first()?),
        _ => None,
    }
}

impl Closure {
    /// This function and the earlier ones of its name, the latest first.
    pub fn overloads(self: &Rc<Self>) -> impl Iterator<Item = &Rc<Self>> {
        std::iter::successors(Some(self), |closure| closure.overload.as_ref())
    }
}
