//! Follows names, imports and thin functions to what they stand for. Nothing is run.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use super::imports::Package;
use super::operations;
use super::secrecy::Secrecy;
use super::sources::{Namespace, Sources};
use super::syntax::{Arguments, Assignment, Expr, FILE_SCOPE, Function, Named, ObjectEntry, ScopeId, Syntax};
use super::term::{Frame, Is, Link, Object, Term};
use crate::diagnostic::credentials;
use crate::parse::Store;
use crate::source::{FileId, Span};
use crate::tree::Key;

const MAX_DEPTH: usize = 300;
/// Modules may take over each other's names in a circle, so each such step counts as this many levels.
const STAR_DEPTH: usize = MAX_DEPTH / 10;
/// The steps that one declaration may take in all. When they are spent, everything is unknown.
const FUEL: usize = 5_000_000;
/// The fuel that reading one field takes.
pub const FIELD_COST: usize = 100;
/// Computed text takes one step for each so many bytes, which bounds the memory that it holds.
const BYTES_PER_STEP: usize = 16;

/// The innermost call that is being worked out, if there is one.
type Frames<'f> = Option<&'f Rc<Frame>>;

/// Turns the expressions of one declaration's files into terms.
pub struct Evaluator<'a> {
    pub store: &'a Store,
    pub sources: Sources<'a>,
    /// What top-level names stand for, by the spans of their expressions.
    top_level: RefCell<HashMap<Span, Term>>,
    /// The calls in each package, by its first file.
    package_calls: RefCell<HashMap<PathBuf, Rc<[Term]>>>,
    secrecy: RefCell<Secrecy>,
    depth: Cell<usize>,
    fuel: Cell<usize>,
}

/// From where a package is asked for a name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Asker {
    OwnFile,
    /// An importer also sees what is exported under another name.
    Importer,
}

impl<'a> Evaluator<'a> {
    /// `entry` is the file that holds the declaration.
    pub fn new(store: &'a Store, entry: &'a Path) -> Self {
        Self {
            store,
            sources: Sources::new(store, entry),
            top_level: RefCell::default(),
            package_calls: RefCell::default(),
            secrecy: RefCell::default(),
            depth: Cell::new(0),
            fuel: Cell::new(FUEL),
        }
    }

    /// Takes `work` from the fuel, and says whether any is left.
    pub fn spend(&self, work: usize) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(work));
        !self.is_out_of_fuel()
    }

    /// Lets the evaluator go on to another declaration, with the files and names that it already has.
    pub fn refuel(&self) {
        self.fuel.set(FUEL);
    }

    pub fn is_out_of_fuel(&self) -> bool {
        self.fuel.get() == 0
    }

    /// What the terms that have been worked out so far show of secrets.
    pub fn take_secrecy(&self) -> Secrecy {
        self.secrecy.take()
    }

    /// Notes that code reaches a constant by this name, which may say that it is a secret.
    pub fn note_name(&self, name: &EcoString, value: &Term) {
        if value.is_data() {
            self.secrecy.borrow_mut().note_name(name, value);
        }
    }

    /// Applies an operator to terms that are already worked out.
    pub fn operate(&self, span: Span, operator: &EcoString, operands: &[Term]) -> Term {
        let result = operations::operate(span, operator, operands);
        // `a ?? b` gives one of its operands, and makes nothing new.
        if result.span == span {
            self.spend(result.text().map_or(0, str::len) / BYTES_PER_STEP);
            self.secrecy.borrow_mut().note_operation(&result, operands);
        }
        result
    }

    pub fn calls_in(&self, file: FileId) -> Vec<Term> {
        self.sources.file(file).module.calls.iter().map(|call| self.value(call)).collect()
    }

    /// A Go file's calls into other modules and into decoders. Working out the rest would load all that the file imports.
    pub fn library_calls_in(&self, file: FileId) -> Vec<Term> {
        let file = self.sources.file(file);
        file.module.calls.iter().filter(|call| self.starts_in_library(call)).map(|call| self.value(call)).collect()
    }

    fn starts_in_library(&self, mut expr: &Expr) -> bool {
        while let Syntax::Call(inner, _) | Syntax::Member(inner, _) = &*expr.syntax {
            expr = inner;
        }
        let start = self.value(expr);
        let pointee =
            if let Is::Instance(of, _) = &*start.is { of.operands("pointer").and_then(<[Term]>::first) } else { None };
        let Is::Chain(package, _) = &*pointee.unwrap_or(&start).is else { return false };
        package.contains('.') || package.starts_with("encoding/")
    }

    /// The library calls of all files in a Go package.
    pub fn calls_in_package_of(&self, file: FileId) -> Rc<[Term]> {
        let package = self.sources.package_of(file);
        let Some(first) = package.files.first() else { return Rc::default() };
        if let Some(known) = self.package_calls.borrow().get(first) {
            return Rc::clone(known);
        }

        let calls: Rc<[Term]> =
            self.sources.namespace(&package).files.iter().flat_map(|file| self.library_calls_in(file.id)).collect();
        self.package_calls.borrow_mut().insert(first.clone(), Rc::clone(&calls));
        calls
    }

    pub fn value(&self, expr: &Expr) -> Term {
        self.within(expr, None)
    }

    /// What a name stands for at the top of the file that its span is in.
    pub fn value_of_name(&self, name: &Key) -> Term {
        self.name(name, FILE_SCOPE, None)
    }

    /// What a function gives when it is called with nothing.
    pub fn result_of(&self, function: &Term) -> Term {
        self.call(function.span, function, Arguments::default())
    }

    /// What a function gives for these arguments.
    pub fn result_for(&self, function: &Term, arguments: Arguments<Term>) -> Term {
        self.call(function.span, function, arguments)
    }

    /// Whether a function returns nothing but one of its arguments, so that all it can do is refuse.
    pub fn only_refuses(&self, function: &Term) -> bool {
        let Is::Function(own, _) = &*function.is else { return false };
        let file = self.sources.file(function.span.file);
        let scope = &file.module.scopes[own.scope];
        let is_argument = |result: &Expr| match &*result.syntax {
            Syntax::Name(name, _) => scope.names.get(name).is_some_and(Expr::is_parameter),
            _ => false,
        };
        !scope.returns.is_empty() && scope.returns.iter().all(is_argument)
    }

    fn within(&self, expr: &Expr, frames: Frames<'_>) -> Term {
        if self.depth.get() >= MAX_DEPTH || !self.spend(1) {
            return Term::unknown(expr.span);
        }
        self.depth.set(self.depth.get() + 1);
        let mut term = self.evaluate(expr, frames);
        self.depth.set(self.depth.get() - 1);
        if term.is_data() {
            self.note_names(expr, &term);
            term.may_be_secret = self.secrecy.borrow().suspects(&term);
        }
        term
    }

    /// Each name on the way to a value may say that it is a secret, as in `secrets.database` or `password()`.
    fn note_names(&self, mut expr: &Expr, value: &Term) {
        let mut secrecy = self.secrecy.borrow_mut();
        loop {
            match &*expr.syntax {
                Syntax::Member(object, key) => {
                    secrecy.note_name(&key.name, value);
                    if credentials::is_measure(&key.name) {
                        return;
                    }
                    expr = object;
                }
                Syntax::Call(inner, _) | Syntax::Optional(inner) => expr = inner,
                Syntax::Name(name, _) => return secrecy.note_name(name, value),
                _ => return,
            }
        }
    }

    fn evaluate(&self, expr: &Expr, frames: Frames<'_>) -> Term {
        let span = expr.span;
        let is = match &*expr.syntax {
            Syntax::Literal(value) => Is::Literal(value.clone()),
            Syntax::Regex(pattern) => Is::Regex(pattern.clone()),
            Syntax::Name(name, scope) => return self.name(&Key::new(name.clone(), span), *scope, frames),
            Syntax::Import(name) => match self.sources.import(span.file, name) {
                Some(package) => Is::Package(package),
                None => Is::Chain(name.clone(), Vec::new()),
            },
            Syntax::Member(object, key) => return self.member(span, &self.within(object, frames), key),
            Syntax::Call(callee, arguments) => {
                let arguments = self.arguments(arguments, frames);
                return self.call(span, &self.within(callee, frames), arguments);
            }
            Syntax::List(items) => Is::List(self.items(items, frames)),
            Syntax::Object(entries) => Is::Object(self.object(entries, frames)),
            Syntax::Operation(operator, operands) if operator == "import" => {
                let module = self.within(&operands[0], frames);
                return self.sole_export(&module).unwrap_or(module);
            }
            Syntax::Operation(operator, operands) => {
                return self.operate(span, operator, &self.items(operands, frames));
            }
            Syntax::Function(function) => Is::Function(Rc::clone(function), frames.cloned()),
            Syntax::Class(class) => Is::Class(Rc::clone(class)),
            Syntax::Broken => Is::Broken,
            Syntax::Optional(value) | Syntax::Assign(Assignment { value, .. }) => return self.within(value, frames),
            // Statements are the interpreter's.
            _ => Is::Unknown,
        };
        Term::new(span, is)
    }

    fn arguments(&self, written: &Arguments<Expr>, frames: Frames<'_>) -> Arguments<Term> {
        let mut arguments = Arguments::of(self.items(&written.listed, frames));
        for Named { key, value, span } in &written.named {
            let value = self.within(value, frames);
            self.secrecy.borrow_mut().note_key(&key.name, &value);
            arguments.named.push(Named { key: key.clone(), value, span: *span });
        }
        arguments
    }

    fn items(&self, written: &[Expr], frames: Frames<'_>) -> Vec<Term> {
        let mut items = Vec::with_capacity(written.len());
        for item in written {
            let Syntax::Spread(inner) = &*item.syntax else {
                items.push(self.within(item, frames));
                continue;
            };
            let spread = self.within(inner, frames);
            match spread.list() {
                Some(list) if self.spend(spread.size()) => items.extend_from_slice(list),
                _ => items.push(Term::unknown(item.span)),
            }
        }
        items
    }

    fn object(&self, entries: &[ObjectEntry], frames: Frames<'_>) -> Object {
        let mut object = Object::default();
        for entry in entries {
            let value = self.within(&entry.value, frames);
            let Some(key) = &entry.key else {
                self.spread_into(&mut object, value);
                continue;
            };
            let Some(name) = self.within(key, frames).to_text() else {
                object.others.push(Term::unknown(key.span));
                continue;
            };
            self.secrecy.borrow_mut().note_key(&name, &value);
            object.insert(Named { key: Key::new(name, key.span), value, span: key.span });
        }
        object
    }

    fn spread_into(&self, object: &mut Object, value: Term) {
        if self.spend(value.size() + object.members.len()) {
            object.spread(&value);
        } else {
            object.others.push(value);
        }
    }

    fn name(&self, name: &Key, scope: ScopeId, frames: Frames<'_>) -> Term {
        let file = self.sources.file(name.span.file);
        match file.module.look_up(&name.name, scope) {
            Some((FILE_SCOPE, expr)) => self.top_level_value(expr),
            Some((scope, expr)) if expr.is_parameter() => {
                let argument = frames.and_then(|frame| frame.argument((file.id, scope), &name.name));
                argument.cloned().unwrap_or(Term::unknown(name.span))
            }
            Some((_, expr)) => self.within(expr, frames),
            None => self
                .declared_in(&self.sources.package_of(file.id), name, Asker::OwnFile)
                .unwrap_or_else(|| Term::of_built_in(name)),
        }
    }

    fn top_level_value(&self, expr: &Expr) -> Term {
        if let Some(known) = self.top_level.borrow().get(&expr.span) {
            return known.clone();
        }
        // Names that stand for each other in a circle find this unknown term, and stop.
        self.top_level.borrow_mut().insert(expr.span, Term::unknown(expr.span));
        let term = self.value(expr);
        self.top_level.borrow_mut().insert(expr.span, term.clone());
        term
    }

    /// What a module sets `module.exports` to, which an import gives in place of the module.
    fn sole_export(&self, module: &Term) -> Option<Term> {
        let Is::Package(package) = &*module.is else { return None };
        let file = self.sources.load(package.files.first()?)?;
        if !file.module.exports_one_value {
            return None;
        }
        Some(self.value(file.module.exports.get("default")?))
    }

    fn declared_in(&self, package: &Package, name: &Key, asker: Asker) -> Option<Term> {
        let namespace = self.sources.namespace(package);
        let own = self.own_value(&namespace, name, asker);
        if own.as_ref().is_some_and(|own| !own.is_unknown()) {
            return own;
        }

        // `from . import db` in `__init__.py` stands for itself, and means the module of that name.
        if let Some(submodule) = self.sources.submodule(name.span.file, package, &name.name) {
            return Some(Term::new(name.span, Is::Package(submodule)));
        }
        own.or_else(|| self.taken_over(&namespace, name))
    }

    fn own_value(&self, namespace: &Namespace, name: &Key, asker: Asker) -> Option<Term> {
        let module = namespace.home_of(&name.name)?;
        if asker == Asker::Importer
            && let Some(exported) = module.exports.get(&name.name)
        {
            return Some(self.value(exported));
        }
        Some(self.top_level_value(module.top_level_names().get(&name.name)?))
    }

    /// Looks in the modules whose names the package takes over with a star.
    fn taken_over(&self, namespace: &Namespace, name: &Key) -> Option<Term> {
        let depth = self.depth.replace(self.depth.get() + STAR_DEPTH);
        let mut stars = namespace.with_stars.iter().flat_map(|file| &file.module.stars);
        let found = stars.find_map(|star| match &*self.value(star).is {
            Is::Package(package) => self.declared_in(package, name, Asker::Importer),
            _ => None,
        });
        self.depth.set(depth);
        found
    }

    fn member(&self, span: Span, of: &Term, key: &Key) -> Term {
        let found = match &*of.is {
            Is::Broken => Some(of.clone()),
            Is::Package(package) => self.declared_in(package, key, Asker::Importer),
            // A default import of a CommonJS module gives all that it exports.
            Is::Object(_) if key.name == "default" && of.get("default").is_none() => Some(of.clone()),
            Is::Object(_) => of.get(&key.name).cloned(),
            // An enum's member is its value here.
            Is::Literal(_) if key.name == "value" => Some(of.clone()),
            // A default import of a library is the library. Zod's `.default` is written out, and so differs.
            Is::Chain(..) if key.name == "default" && self.store.written(key.span) != "default" => Some(of.clone()),
            Is::Chain(package, links) if self.spend(links.len()) => {
                let links = [&links[..], &[Link::of_name(key)]].concat();
                Some(Term::new(span, Is::Chain(package.clone(), links)))
            }
            // In Go, a parameter of type `*library.T` has the methods of `T`.
            Is::Instance(of, _) => of
                .operands("pointer")
                .and_then(<[Term]>::first)
                .filter(|to| to.last_link().is_some())
                .map(|to| self.member(span, to, key)),
            Is::Class(class) => {
                let attribute = class.attributes.iter().find(|attribute| attribute.name.name == key.name);
                attribute.and_then(|attribute| attribute.value.as_ref()).map(|value| self.value(value))
            }
            _ => None,
        };
        found.unwrap_or(Term::unknown(span))
    }

    fn call(&self, span: Span, callee: &Term, arguments: Arguments<Term>) -> Term {
        let found = match &*callee.is {
            Is::Broken => Some(callee.clone()),
            Is::Object(_) | Is::List(_) => arguments.listed.first().and_then(|index| callee.at(index)).cloned(),
            Is::Class(_) | Is::Operation(..) => Some(Term::new(span, Is::Instance(callee.clone(), arguments))),
            Is::Function(function, frames) => self.inline(function, callee.span.file, frames.clone(), &arguments),
            Is::Chain(package, links) if self.spend(links.len()) => Some(call_chain(span, package, links, arguments)),
            _ => None,
        };
        found.unwrap_or(Term::unknown(span))
    }

    /// Works out a call of a function that does nothing but return one expression.
    fn inline(
        &self,
        function: &Function,
        file: FileId,
        outer: Option<Rc<Frame>>,
        arguments: &Arguments<Term>,
    ) -> Option<Term> {
        let file = self.sources.file(file);
        let scope = &file.module.scopes[function.scope];
        let [result] = &scope.returns[..] else { return None };
        if scope.has_logic {
            return None;
        }

        let mut values = IndexMap::new();
        for (position, (name, default)) in function.parameters.iter().enumerate() {
            let given = arguments.listed.get(position).or(arguments.keyword(name));
            let value = match (given, default) {
                (Some(given), _) => given.clone(),
                (None, Some(default)) => self.value(default),
                (None, None) => self.value_of_name(&Key::new("undefined", result.span)),
            };
            values.insert(name.clone(), value);
        }
        let frame = Rc::new(Frame { scope: (file.id, function.scope), values, outer });
        Some(self.within(result, Some(&frame)))
    }
}

/// A call gives its arguments to the chain's last name. A call of a call's result adds a link with no name.
fn call_chain(span: Span, package: &EcoString, links: &[Link], arguments: Arguments<Term>) -> Term {
    let mut links = links.to_vec();
    let mut call = Link { name: EcoString::new(), span, arguments: Some(arguments) };
    if let Some(callee) = links.pop_if(|last| last.arguments.is_none()) {
        call.name = callee.name;
        // The link starts at its name, unless that is an imported one, which is written at its import.
        if callee.span.file == span.file && (span.start..span.end).contains(&callee.span.start) {
            call.span.start = callee.span.start;
        }
    }
    links.push(call);

    if package.is_empty()
        && let Some(constant) = operations::built_in(span, &links)
    {
        return constant;
    }
    Term::new(span, Is::Chain(package.clone(), links))
}
