//! A file's names, the expressions that they stand for, and its statements, which are expressions too.

use std::rc::Rc;

use ecow::EcoString;
use indexmap::IndexMap;

use crate::source::Span;
use crate::tree::{Key, Value};

/// A position in a module's `scopes`.
pub type ScopeId = usize;

/// The scope of a file's top-level names.
pub const FILE_SCOPE: ScopeId = 0;

/// The keyword under which a call has the list of its type arguments.
pub const TYPE_ARGUMENTS: &str = "<>";

/// One source file, lowered.
#[derive(Default)]
pub struct Module {
    pub scopes: Vec<Scope>,
    /// What runs when the file is loaded.
    pub body: Vec<Expr>,
    /// What the file exports under other names than its own.
    pub exports: IndexMap<EcoString, Expr>,
    /// The file sets `module.exports`, which is its export `default`.
    pub exports_one_value: bool,
    /// The modules whose names the file takes over, as with `import *`.
    pub stars: Vec<Expr>,
    /// Every call that no chain of methods goes on from, wherever it is.
    pub calls: Vec<Expr>,
    /// The conditions of the file's `if`s.
    pub conditions: Vec<Span>,
    /// In Go, each method as `Type.Method`.
    pub methods: Vec<EcoString>,
    pub syntax_error: Option<Span>,
}

/// The names that a file, a function or a class declares.
#[derive(Default)]
pub struct Scope {
    pub outer: Option<ScopeId>,
    pub names: IndexMap<EcoString, Expr>,
    pub returns: Vec<Expr>,
    /// The scope has a statement that may change or choose the result.
    pub has_logic: bool,
}

/// An expression as it is written. The evaluator makes a `Term` of it.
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
    /// A subscript is a call too, and so is Go's `T{…}`.
    Call(Expr, Arguments<Expr>),
    List(Vec<Expr>),
    Object(Vec<ObjectEntry>),
    Spread(Expr),
    /// An operator as it is written, or a word such as `join` for what has none.
    Operation(EcoString, Vec<Expr>),
    Function(Rc<Function>),
    Class(Rc<Class>),
    Parameter,
    /// The object of `object?.member`. If it is missing, so is the member, and so is the member's call.
    Optional(Expr),
    /// Statements in order. The last gives the value.
    Block(Vec<Expr>),
    Assign(Assignment),
    /// The first branch whose test holds is taken, or else the last part. It gives the value of what it takes.
    If(Vec<Branch>, Option<Expr>),
    /// Tests whether a value fits a pattern, and declares the pattern's names.
    Matches(Expr, Pattern),
    /// Runs the last part for each item of the second.
    Each(Pattern, Expr, Expr),
    Break,
    Continue,
    Return(Option<Expr>),
    /// It holds what is thrown, which may be nothing.
    Throw(Vec<Expr>),
    Try(Expr, Vec<Handler>),
    /// A construct with no form of its own, such as a `while`. Each of its parts may or may not run.
    Opaque(Vec<Expr>),
    Unknown,
    /// The expression stands in code with a syntax error, and its span is that error's.
    Broken,
}

pub struct Assignment {
    pub target: Pattern,
    pub value: Expr,
    /// The names belong to the function that this stands in, even if one around it has them too.
    pub declares: bool,
}

pub struct Branch {
    pub test: Expr,
    pub body: Expr,
}

/// A `catch`, an `except` or a `rescue`.
pub struct Handler {
    /// The last names of the classes that it catches. With none, it catches all.
    pub classes: Vec<EcoString>,
    pub body: Expr,
}

/// What a value is assigned to, or is matched against.
pub enum Pattern {
    /// `_`, or `default`.
    Any,
    Name(EcoString),
    /// A member or a subscript, which is assigned to.
    Place(Expr),
    Equal(Expr),
    /// `Some(inner)`, `Ok(inner)` or `{:ok, inner}`.
    Present(Box<Pattern>),
    /// `None`, `Err(_)`, `nil` or `:error`.
    Missing,
    /// A tuple or a list, by position.
    Items(Vec<Pattern>),
    Either(Vec<Pattern>),
    /// It may or may not fit, and these names get unknown values.
    Unknown(Vec<EcoString>),
}

#[derive(Clone)]
pub struct ObjectEntry {
    /// An entry with no key is spread into the object.
    pub key: Option<Expr>,
    pub value: Expr,
}

/// The arguments of a call, as expressions or as terms.
#[derive(Clone)]
pub struct Arguments<T> {
    pub listed: Vec<T>,
    pub named: Vec<Named<T>>,
}

/// A keyword argument, or a member of an object.
#[derive(Clone)]
pub struct Named<T> {
    pub key: Key,
    pub value: T,
    /// Where a finding about it points. For an argument, this covers the key and the value.
    pub span: Span,
}

pub struct Function {
    pub scope: ScopeId,
    /// Each parameter's name, with its default.
    pub parameters: Vec<(EcoString, Option<Expr>)>,
    /// Only a `Return` in it gives a result.
    pub body: Expr,
    pub signature: Signature,
}

/// What a function declares of its types, in a language where a reader needs them.
#[derive(Default)]
pub struct Signature {
    /// The type of each parameter, if it is written.
    pub types: Vec<Option<Expr>>,
    pub type_parameters: Vec<EcoString>,
    /// It is called as a method of its first argument.
    pub is_extension: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClassKind {
    Class,
    Enum,
    /// Its fields are given by their positions, as those of a record or a tuple struct are.
    Record,
    Interface,
    /// It only holds functions, constants and other classes.
    Module,
}

/// A class, or a Go struct.
pub struct Class {
    pub name: Key,
    pub kind: ClassKind,
    pub decorators: Vec<Expr>,
    pub modifiers: Vec<EcoString>,
    pub bases: Arguments<Expr>,
    pub attributes: Vec<Attribute>,
    /// A statement in its body that may declare more.
    pub unread: Option<Span>,
    /// What runs when the class is loaded, which declares its methods and its static fields.
    pub body: Vec<Expr>,
}

/// A field or a method of a class.
pub struct Attribute {
    pub name: Key,
    pub annotation: Option<Expr>,
    pub value: Option<Expr>,
    pub decorators: Vec<Expr>,
    /// Words such as `static`.
    pub modifiers: Vec<EcoString>,
    /// The tag of a Go struct's field.
    pub tag: Option<Span>,
    pub is_embedded: bool,
    /// The parameters of a method or a constructor, where they have annotations of their own.
    pub parameters: Option<Vec<Attribute>>,
}

impl Module {
    pub fn new(syntax_error: Option<Span>) -> Self {
        Self { scopes: vec![Scope::default()], syntax_error, ..Self::default() }
    }

    pub fn top_level_names(&self) -> &IndexMap<EcoString, Expr> {
        &self.scopes[FILE_SCOPE].names
    }

    /// Finds the innermost scope around `scope` that declares `name`, and what the name stands for there.
    pub fn look_up(&self, name: &str, scope: ScopeId) -> Option<(ScopeId, &Expr)> {
        let mut outward = std::iter::successors(Some(scope), |&id| self.scopes[id].outer);
        outward.find_map(|id| Some((id, self.scopes[id].names.get(name)?)))
    }
}

impl Expr {
    pub fn new(span: Span, syntax: Syntax) -> Self {
        Self { span, syntax: Rc::new(syntax) }
    }

    /// The value that this assigns, if it is an assignment or a definition, and otherwise itself.
    pub fn assigned(&self) -> Self {
        match &*self.syntax {
            Syntax::Assign(assignment) => assignment.value.assigned(),
            _ => self.clone(),
        }
    }

    pub fn is_parameter(&self) -> bool {
        matches!(*self.syntax, Syntax::Parameter)
    }
}

impl Pattern {
    /// The pattern for what stands left of an `=`, if that is an expression.
    pub fn of_target(target: Expr) -> Self {
        match &*target.syntax {
            Syntax::Name(name, _) => Self::Name(name.clone()),
            Syntax::List(items) => Self::Items(items.iter().cloned().map(Self::of_target).collect()),
            _ => Self::Place(target),
        }
    }

    pub fn fits_anything(&self) -> bool {
        match self {
            Self::Either(choices) => choices.iter().any(Self::fits_anything),
            other => matches!(other, Self::Any | Self::Name(_)),
        }
    }
}

impl Class {
    pub fn new(name: Key) -> Self {
        Self {
            name,
            kind: ClassKind::Class,
            decorators: Vec::new(),
            modifiers: Vec::new(),
            bases: Arguments::default(),
            attributes: Vec::new(),
            unread: None,
            body: Vec::new(),
        }
    }

    pub fn has(&self, modifier: &str) -> bool {
        self.modifiers.iter().any(|own| own == modifier)
    }
}

impl Attribute {
    pub fn new(name: Key) -> Self {
        Self {
            name,
            annotation: None,
            value: None,
            decorators: Vec::new(),
            modifiers: Vec::new(),
            tag: None,
            is_embedded: false,
            parameters: None,
        }
    }

    pub fn has(&self, modifier: &str) -> bool {
        self.modifiers.iter().any(|own| own == modifier)
    }
}

impl Signature {
    /// Gives this signature to a function that has just been lowered.
    pub fn of(self, mut function: Syntax) -> Syntax {
        if let Syntax::Function(own) = &mut function
            && let Some(own) = Rc::get_mut(own)
        {
            own.signature = self;
        }
        function
    }
}

impl<T> Default for Arguments<T> {
    fn default() -> Self {
        Self::of(Vec::new())
    }
}

impl<T> Arguments<T> {
    pub fn of(listed: Vec<T>) -> Self {
        Self { listed, named: Vec::new() }
    }

    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.listed.iter().chain(self.named.iter().map(|named| &named.value))
    }

    pub fn keyword(&self, name: &str) -> Option<&T> {
        self.named.iter().find(|named| named.key.name == name).map(|named| &named.value)
    }
}
