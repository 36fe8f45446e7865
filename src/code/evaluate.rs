//! Follows names, imports and thin functions to what they stand for. Nothing is run.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use ecow::EcoString;
use foldhash::HashMap;
use indexmap::IndexMap;

use super::syntax::{self, Arguments, Expr, Function, Module, Named, ScopeId, Syntax};
use super::term::{Frame, Is, Link, Object, Package, Term};
use super::{imports, operations};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::source::{FileId, Span, paths};
use crate::tree::Key;

pub const LARGEST_FILE: usize = 1 << 20;
const MAX_DEPTH: usize = 300;
/// For all that one declaration takes. When it is spent, everything is unknown.
const FUEL: usize = 5_000_000;
/// What reading one field takes of it.
pub const FIELD_COST: usize = 100;

type Frames<'f> = Option<&'f Rc<Frame>>;

pub struct Evaluator<'a> {
    pub store: &'a Store,
    ids: RefCell<IndexMap<PathBuf, Option<FileId>>>,
    modules: RefCell<HashMap<FileId, (PathBuf, Rc<Module>)>>,
    /// By the span of the expression that a file's own name stands for.
    known: RefCell<HashMap<Span, Term>>,
    packages: RefCell<HashMap<(FileId, EcoString), Option<Package>>>,
    depth: Cell<usize>,
    fuel: Cell<usize>,
}

impl<'a> Evaluator<'a> {
    pub fn new(store: &'a Store) -> Self {
        let (ids, modules, known, packages, depth) = Default::default();
        Self { store, ids, modules, known, packages, depth, fuel: Cell::new(FUEL) }
    }

    /// Nothing if it can't be read, or is too large.
    pub fn load(&self, path: &Path) -> Option<FileId> {
        *self.ids.borrow_mut().entry(path.to_owned()).or_insert_with(|| {
            let language = Language::of(path)?;
            let file = self.store.load(path, Format::Code(language), Role::Schema);
            Some(()).filter(|()| !file.broken && file.source.text.len() <= LARGEST_FILE)?;
            self.modules
                .borrow_mut()
                .insert(file.id(), (path.to_owned(), Rc::new(syntax::parse(&file.source, language))));
            Some(file.id())
        })
    }

    pub fn module(&self, file: FileId) -> Rc<Module> {
        Rc::clone(&self.modules.borrow()[&file].1)
    }

    pub fn path_of(&self, file: FileId) -> PathBuf {
        self.modules.borrow()[&file].0.clone()
    }

    pub fn files_read(&self) -> Vec<PathBuf> {
        self.ids.borrow().keys().cloned().collect()
    }

    /// Whether there is fuel for `work` more.
    pub fn spend(&self, work: usize) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(work));
        self.fuel.get() > 0
    }

    pub fn calls_in(&self, file: FileId) -> Vec<Term> {
        self.module(file).calls.iter().map(|call| self.value(call)).collect()
    }

    /// The file, or in Go all of its package.
    pub fn package_of(&self, file: FileId) -> Package {
        let path = self.path_of(file);
        if Language::of(&path) != Some(Language::Go) {
            return Package { files: vec![path], folder: None };
        }
        let listed = || Some(imports::go_package(&self.store.files, paths::folder_of(&path)));
        let known = self.packages.borrow_mut().entry((file, EcoString::new())).or_insert_with(listed).clone();
        known.unwrap_or(Package { files: vec![path], folder: None })
    }

    pub fn value(&self, expr: &Expr) -> Term {
        self.within(expr, None)
    }

    /// What a function gives when it is called with nothing.
    pub fn result_of(&self, function: &Term) -> Term {
        self.call(function.span, function.clone(), Arguments::default())
    }

    fn within(&self, expr: &Expr, frames: Frames<'_>) -> Term {
        if self.depth.get() >= MAX_DEPTH || !self.spend(1) {
            return Term::unknown(expr.span);
        }
        self.depth.set(self.depth.get() + 1);
        let term = self.evaluate(expr, frames);
        self.depth.set(self.depth.get() - 1);
        term
    }

    fn evaluate(&self, Expr { span, syntax }: &Expr, frames: Frames<'_>) -> Term {
        let is = match &**syntax {
            Syntax::Literal(value) => Is::Literal(value.clone()),
            Syntax::Regex(pattern) => Is::Regex(pattern.clone()),
            Syntax::Name(name, scope) => return self.name(&Key::new(name.clone(), *span), *scope, frames),
            Syntax::Import(name) => {
                let find = || imports::find(&self.store.files, &self.path_of(span.file), name);
                let found = self.packages.borrow_mut().entry((span.file, name.clone())).or_insert_with(find).clone();
                found.map_or_else(|| Is::Chain(name.clone(), Vec::new()), Is::Package)
            }
            Syntax::Member(object, key) => return self.member(*span, &self.within(object, frames), key),
            Syntax::Call(callee, arguments) => {
                let named = |each: &Named<Expr>| Named {
                    key: each.key.clone(),
                    value: self.within(&each.value, frames),
                    span: each.span,
                };
                let given = Arguments {
                    listed: self.items(&arguments.listed, frames),
                    named: arguments.named.iter().map(named).collect(),
                };
                return self.call(*span, self.within(callee, frames), given);
            }
            Syntax::List(items) => Is::List(self.items(items, frames)),
            Syntax::Object(entries) => Is::Object(self.object(entries, frames)),
            Syntax::Operation(how, module) if how == "require" || how == "import" => {
                let module = self.within(&module[0], frames);
                return self.sole_export(&module).unwrap_or(module);
            }
            Syntax::Operation(operator, operands) => {
                return operations::operate(*span, operator, self.items(operands, frames));
            }
            Syntax::Function(function) => Is::Function(Rc::clone(function), frames.cloned()),
            Syntax::Class(class) => Is::Class(Rc::clone(class)),
            Syntax::Broken => Is::Broken,
            Syntax::Spread(_) | Syntax::Parameter | Syntax::Unknown => Is::Unknown,
        };
        Term::new(*span, is)
    }

    fn items(&self, items: &[Expr], frames: Frames<'_>) -> Vec<Term> {
        let spread = |item: &Expr| match &*item.syntax {
            Syntax::Spread(inner) => {
                let list = self.within(inner, frames);
                list.list().filter(|_| self.spend(list.size())).map_or(vec![Term::unknown(item.span)], <[Term]>::to_vec)
            }
            _ => vec![self.within(item, frames)],
        };
        items.iter().flat_map(spread).collect()
    }

    fn object(&self, entries: &[(Option<Expr>, Expr)], frames: Frames<'_>) -> Object {
        let mut object = Object::default();
        for (written, value) in entries {
            let (value, name) = (
                self.within(value, frames),
                written.as_ref().and_then(|key| self.within(key, frames).value()?.to_text()),
            );
            match (written, name, value.object()) {
                (Some(written), Some(name), _) => {
                    _ = object
                        .members
                        .insert(name.clone(), Named { key: Key::new(name, written.span), value, span: written.span });
                }
                (Some(written), None, _) => object.others.push(Term::unknown(written.span)),
                (None, _, Some(spread)) if self.spend(value.size()) => {
                    object.members.extend(spread.members.clone());
                    object.others.extend_from_slice(&spread.others);
                }
                (None, ..) => object.others.push(value),
            }
        }
        object
    }

    pub fn name(&self, name: &Key, scope: ScopeId, frames: Frames<'_>) -> Term {
        let (file, module) = (name.span.file, self.module(name.span.file));
        let mut scopes = std::iter::successors(Some(scope), |&id| module.scopes[id].outer);
        match scopes.find_map(|id| Some((id, module.scopes[id].names.get(&name.name)?))) {
            Some((0, expr)) => self.once(expr),
            Some((id, Expr { syntax, .. })) if matches!(**syntax, Syntax::Parameter) => {
                let frame =
                    std::iter::successors(frames, |frame| frame.outer.as_ref()).find(|frame| frame.scope == (file, id));
                frame.and_then(|frame| frame.values.get(&name.name).cloned()).unwrap_or(Term::unknown(name.span))
            }
            Some((_, expr)) => self.within(expr, frames),
            None => self.exported(&self.package_of(file), name, false).unwrap_or_else(|| {
                Term::new(
                    name.span,
                    Is::Chain(
                        EcoString::new(),
                        vec![Link { name: name.name.clone(), span: name.span, arguments: None }],
                    ),
                )
            }),
        }
    }

    fn once(&self, expr: &Expr) -> Term {
        if let Some(known) = self.known.borrow().get(&expr.span) {
            return known.clone();
        }
        // Names that stand for each other meet this.
        self.known.borrow_mut().insert(expr.span, Term::unknown(expr.span));
        let term = self.value(expr);
        self.known.borrow_mut().insert(expr.span, term.clone());
        term
    }

    fn sole_export(&self, module: &Term) -> Option<Term> {
        let Is::Package(Package { files, .. }) = &*module.is else { return None };
        let module = self.module(self.load(files.first()?)?);
        module.exports.get("default").filter(|_| module.exports_one_value).map(|value| self.value(value))
    }

    pub fn exported(&self, package: &Package, name: &Key, is_outside: bool) -> Option<Term> {
        let modules = Vec::from_iter(package.files.iter().filter_map(|path| Some(self.module(self.load(path)?))));
        let own = modules.iter().find_map(|module| {
            let alias = module.exports.get(&name.name).filter(|_| is_outside).map(|expr| self.value(expr));
            alias.or_else(|| module.scopes[0].names.get(&name.name).map(|expr| self.once(expr)))
        });
        let inner = || imports::python_module(&self.store.files, package.folder.as_ref()?.join(name.name.as_str()));
        let own = own.filter(|own| !matches!(*own.is, Is::Unknown) || inner().is_none());
        own.or_else(|| Some(Term::new(name.span, Is::Package(inner()?)))).or_else(|| {
            let mut stars = modules.iter().flat_map(|module| &module.stars);
            // Modules may take over each other's names.
            let depth = self.depth.replace(self.depth.get() + MAX_DEPTH / 10);
            let found = stars.find_map(|star| match &*self.value(star).is {
                Is::Package(package) => self.exported(package, name, true),
                _ => None,
            });
            self.depth.set(depth);
            found
        })
    }

    fn member(&self, span: Span, of: &Term, key: &Key) -> Term {
        let found = match &*of.is {
            Is::Broken => Some(of.clone()),
            Is::Package(package) => self.exported(package, key, true),
            Is::Object(_) if key.name == "default" && of.get("default").is_none() => Some(of.clone()),
            Is::Object(_) => of.get(&key.name).cloned(),
            // An enum's member is its value here.
            Is::Literal(_) if key.name == "value" => Some(of.clone()),
            Is::Chain(..) if key.name == "default" && self.store.written(key.span) != "default" => Some(of.clone()),
            Is::Chain(package, links) if self.spend(links.len()) => {
                let link = Link { name: key.name.clone(), span: key.span, arguments: None };
                Some(Term::new(span, Is::Chain(package.clone(), [&links[..], &[link]].concat())))
            }
            Is::Class(class) => {
                let attribute = class.attributes.iter().find(|attribute| attribute.name.name == key.name);
                attribute.and_then(|attribute| attribute.value.as_ref()).map(|value| self.value(value))
            }
            _ => None,
        };
        found.unwrap_or(Term::unknown(span))
    }

    fn call(&self, span: Span, callee: Term, arguments: Arguments<Term>) -> Term {
        let index = arguments.listed.first();
        let found = match &*callee.is {
            Is::Broken => Some(callee.clone()),
            Is::Object(_) => index.and_then(|index| callee.get(index.text()?)).cloned(),
            Is::List(items) => {
                index.and_then(|index| items.get(usize::try_from(index.number()?.as_whole()?).ok()?)).cloned()
            }
            Is::Class(_) | Is::Operation(..) => Some(Term::new(span, Is::Instance(callee.clone(), arguments))),
            Is::Function(function, frames) => self.inline(function, callee.span.file, frames.clone(), arguments),
            Is::Chain(package, links) if self.spend(links.len()) => {
                let mut links = links.clone();
                let last = links.pop_if(|last| last.arguments.is_none());
                // An imported name is written at its import.
                let start = last
                    .as_ref()
                    .map(|last| last.span)
                    .filter(|own| own.file == span.file && (span.start..span.end).contains(&own.start));
                let (name, own) = (
                    last.map(|last| last.name).unwrap_or_default(),
                    Span { start: start.unwrap_or(span).start, ..span },
                );
                links.push(Link { name, span: own, arguments: Some(arguments) });
                let constant = operations::built_in(span, &links).filter(|_| package.is_empty());
                Some(constant.unwrap_or_else(|| Term::new(span, Is::Chain(package.clone(), links))))
            }
            _ => None,
        };
        found.unwrap_or(Term::unknown(span))
    }

    fn inline(
        &self,
        function: &Function,
        file: FileId,
        outer: Option<Rc<Frame>>,
        arguments: Arguments<Term>,
    ) -> Option<Term> {
        let module = self.module(file);
        let scope = &module.scopes[function.scope];
        let ([result], false) = (&scope.returns[..], scope.has_logic) else { return None };
        let undefined = || self.name(&Key::new("undefined", result.span), 0, None);
        let values = function.parameters.iter().enumerate().map(|(position, (name, default))| {
            let named = arguments.named.iter().find(|named| named.key.name == *name).map(|named| &named.value);
            let given = arguments.listed.get(position).or(named).cloned();
            (
                name.clone(),
                given.or_else(|| default.as_ref().map(|default| self.value(default))).unwrap_or_else(undefined),
            )
        });
        Some(
            self.within(
                result,
                Some(&Rc::new(Frame { scope: (file, function.scope), values: values.collect(), outer })),
            ),
        )
    }

    /// Whether a function returns nothing but one of its arguments, so that all it can do is refuse.
    pub fn only_refuses(&self, function: &Term) -> bool {
        let Is::Function(own, _) = &*function.is else { return false };
        let scope = &self.module(function.span.file).scopes[own.scope];
        let is_argument = |result: &Expr| matches!(&*result.syntax, Syntax::Name(name, _) if scope.names.get(name).is_some_and(|bound| matches!(*bound.syntax, Syntax::Parameter)));
        !scope.returns.is_empty() && scope.returns.iter().all(is_argument)
    }
}
