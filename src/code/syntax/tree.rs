//! A file's names, and the expressions that they stand for.

use std::rc::Rc;

use ecow::EcoString;
use indexmap::IndexMap;

use crate::source::Span;
use crate::tree::{Key, Value};

/// A position in a module's `scopes`.
pub type ScopeId = usize;

#[derive(Default)]
pub struct Module {
    /// The file's own first.
    pub scopes: Vec<Scope>,
    /// What it exports under other names than its own.
    pub exports: IndexMap<EcoString, Expr>,
    /// It sets `module.exports`, which is its export `default`.
    pub exports_one_value: bool,
    /// The modules whose names it takes over.
    pub stars: Vec<Expr>,
    /// Every call that no chain of methods goes on from, wherever it is.
    pub calls: Vec<Expr>,
    /// The conditions of its `if`s.
    pub conditions: Vec<Span>,
    /// In Go, each method as `Type.Method`.
    pub methods: Vec<EcoString>,
    pub syntax_error: Option<Span>,
}

#[derive(Default)]
pub struct Scope {
    pub outer: Option<ScopeId>,
    pub names: IndexMap<EcoString, Expr>,
    pub returns: Vec<Expr>,
    /// It has a statement that may change or choose the result.
    pub has_logic: bool,
}

#[derive(Clone)]
pub struct Expr {
    pub span: Span,
    pub syntax: Rc<Syntax>,
}

pub enum Syntax {
    Literal(Value),
    Regex(EcoString),
    Name(EcoString, ScopeId),
    Import(EcoString),
    Member(Expr, Key),
    /// A subscript too, and Go's `T{…}`.
    Call(Expr, Arguments<Expr>),
    List(Vec<Expr>),
    /// An entry with no key is spread into it.
    Object(Vec<(Option<Expr>, Expr)>),
    Spread(Expr),
    Operation(EcoString, Vec<Expr>),
    Function(Rc<Function>),
    Class(Rc<Class>),
    Parameter,
    Unknown,
    /// It stands in code with a syntax error, at this expression's span.
    Broken,
}

#[derive(Clone)]
pub struct Arguments<T> {
    pub listed: Vec<T>,
    pub named: Vec<Named<T>>,
}

#[derive(Clone)]
pub struct Named<T> {
    pub key: Key,
    pub value: T,
    /// Of both.
    pub span: Span,
}

pub struct Function {
    pub scope: ScopeId,
    /// Each with its default.
    pub parameters: Vec<(EcoString, Option<Expr>)>,
}

/// A struct too.
pub struct Class {
    pub name: Key,
    pub bases: Arguments<Expr>,
    pub attributes: Vec<Attribute>,
    /// A statement in its body that may declare more.
    pub unread: Option<Span>,
}

/// A field or a method.
pub struct Attribute {
    pub name: Key,
    pub annotation: Option<Expr>,
    pub value: Option<Expr>,
    pub decorators: Vec<Expr>,
    /// Go's.
    pub tag: Option<Span>,
    pub is_embedded: bool,
}

impl Expr {
    pub fn new(span: Span, syntax: Syntax) -> Self {
        Self { span, syntax: Rc::new(syntax) }
    }
}

impl Attribute {
    pub fn new(name: Key) -> Self {
        Self { name, annotation: None, value: None, decorators: Vec::new(), tag: None, is_embedded: false }
    }
}

impl<T> Default for Arguments<T> {
    fn default() -> Self {
        Self { listed: Vec::new(), named: Vec::new() }
    }
}

impl<T> Arguments<T> {
    pub fn of(listed: Vec<T>) -> Self {
        Self { listed, named: Vec::new() }
    }

    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.listed.iter().chain(self.named.iter().map(|named| &named.value))
    }
}
