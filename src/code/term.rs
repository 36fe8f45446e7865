//! What an expression comes to without running anything: constants are worked out, and calls into libraries are kept.

use std::path::PathBuf;
use std::rc::Rc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::syntax::{Arguments, Class, Function, Named, ScopeId};
use crate::source::{FileId, Span};
use crate::tree::{Entry, Key, Node, Number, Value};

/// Constants that hold each other can multiply without end. Past these, a term is unknown.
const MAX_SIZE: usize = 100_000;
const MAX_DEPTH: usize = 64;
/// A list gives up this much sooner, so that the declaration around it can still be read.
const LIST_MARGIN: usize = 4;

#[derive(Clone)]
pub struct Term {
    /// Where it is written out, which for a constant is its definition.
    pub span: Span,
    pub is: Rc<Is>,
    size: usize,
    depth: usize,
}

pub enum Is {
    Literal(Value),
    Regex(EcoString),
    List(Vec<Term>),
    Object(Object),
    /// Something of a package's, or with no package the language's own, and what is then asked of it.
    Chain(EcoString, Vec<Link>),
    Operation(EcoString, Vec<Term>),
    Class(Rc<Class>),
    Instance(Term, Arguments<Term>),
    Function(Rc<Function>, Option<Rc<Frame>>),
    Package(Package),
    Unknown,
    /// At a syntax error.
    Broken,
}

#[derive(Clone, Default)]
pub struct Object {
    pub members: IndexMap<EcoString, Named<Term>>,
    /// What is spread into it, and is no object here.
    pub others: Vec<Term>,
}

/// `.name` or `.name(…)`. A call of a call's result has no name.
#[derive(Clone)]
pub struct Link {
    pub name: EcoString,
    pub span: Span,
    pub arguments: Option<Arguments<Term>>,
}

/// Part of the repository that can be imported.
#[derive(Clone)]
pub struct Package {
    pub files: Vec<PathBuf>,
    /// In Python, it holds further modules.
    pub folder: Option<PathBuf>,
}

/// The arguments of a function that is being worked out.
pub struct Frame {
    pub scope: (FileId, ScopeId),
    pub values: IndexMap<EcoString, Term>,
    pub outer: Option<Rc<Frame>>,
}

impl Is {
    fn parts(&self) -> Vec<&Term> {
        match self {
            Self::List(items) | Self::Operation(_, items) => items.iter().collect(),
            Self::Object(object) => object.members.values().map(|member| &member.value).chain(&object.others).collect(),
            Self::Chain(_, links) => links.iter().flat_map(|link| &link.arguments).flat_map(Arguments::all).collect(),
            Self::Instance(class, arguments) => arguments.all().chain([class]).collect(),
            _ => Vec::new(),
        }
    }
}

impl Term {
    pub fn new(span: Span, is: Is) -> Self {
        let (parts, links) = (is.parts(), if let Is::Chain(_, links) = &is { links.len() } else { 0 });
        let size = 1 + links + parts.iter().map(|part| part.size).sum::<usize>();
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        let margin = if matches!(is, Is::List(_)) { LIST_MARGIN } else { 1 };
        if size * margin > MAX_SIZE || depth * margin > MAX_DEPTH {
            Self::unknown(span)
        } else {
            Self { span, is: Rc::new(is), size, depth }
        }
    }

    pub fn unknown(span: Span) -> Self {
        Self::new(span, Is::Unknown)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether `other` is this, a part of it, or what its chain starts with.
    pub fn holds(&self, other: &Self) -> bool {
        let starts_it = match (&*self.is, other.last_link()) {
            (Is::Chain(_, links), Some(last)) => links.iter().any(|link| link.span == last.span),
            _ => self.span == other.span,
        };
        starts_it || self.is.parts().iter().any(|part| part.holds(other))
    }

    pub fn value(&self) -> Option<&Value> {
        if let Is::Literal(value) = &*self.is { Some(value) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Value::String(text) = self.value()? { Some(text) } else { None }
    }

    pub fn key(&self) -> Option<Key> {
        Some(Key::new(self.text()?, self.span))
    }

    pub fn flag(&self) -> Option<bool> {
        if let Value::Bool(flag) = self.value()? { Some(*flag) } else { None }
    }

    pub fn number(&self) -> Option<Number> {
        if let Value::Number(number) = self.value()? { Some(*number) } else { None }
    }

    pub fn is_null(&self) -> bool {
        self.value() == Some(&Value::Null)
    }

    pub fn list(&self) -> Option<&[Self]> {
        if let Is::List(items) = &*self.is { Some(items) } else { None }
    }

    pub fn one_or_many(&self) -> &[Self] {
        self.list().unwrap_or(std::slice::from_ref(self))
    }

    pub fn object(&self) -> Option<&Object> {
        if let Is::Object(object) = &*self.is { Some(object) } else { None }
    }

    pub fn entry(&self, name: &str) -> Option<&Named<Self>> {
        self.object()?.members.get(name)
    }

    pub fn get(&self, name: &str) -> Option<&Self> {
        self.entry(name).map(|member| &member.value)
    }

    pub fn is_on(&self, option: &str) -> bool {
        self.get(option).and_then(Self::flag) == Some(true)
    }

    pub fn class(&self) -> Option<&Rc<Class>> {
        if let Is::Class(class) = &*self.is { Some(class) } else { None }
    }

    pub fn operands(&self, operator: &str) -> Option<&[Self]> {
        if let Is::Operation(own, operands) = &*self.is { (own == operator).then_some(operands) } else { None }
    }

    /// Its links, if it comes from one of these packages or from inside one.
    pub fn from(&self, packages: &[&str]) -> Option<&[Link]> {
        let Is::Chain(own, links) = &*self.is else { return None };
        let is_own = |package: &&str| {
            own.strip_prefix(*package)
                .is_some_and(|rest| rest.is_empty() || (rest.starts_with(['/', '.']) && !package.is_empty()))
        };
        packages.iter().any(is_own).then_some(links)
    }

    pub fn last_link(&self) -> Option<&Link> {
        if let Is::Chain(_, links) = &*self.is { links.last() } else { None }
    }

    /// The name of something of the language's own, such as `Number` or `undefined`.
    pub fn built_in(&self) -> Option<&str> {
        if let [Link { name, arguments: None, .. }] = self.from(&[""])? { Some(name) } else { None }
    }

    pub fn is_undefined(&self) -> bool {
        self.built_in() == Some("undefined")
    }

    /// Nothing unless all of it is constant.
    pub fn to_node(&self) -> Option<Node> {
        let entry = |member: &Named<Self>| Some(Entry { key: member.key.clone(), node: member.value.to_node()? });
        let value = match &*self.is {
            Is::Literal(value) => value.clone(),
            Is::List(items) => Value::Array(items.iter().map(Self::to_node).collect::<Option<_>>()?),
            Is::Object(object) if object.others.is_empty() => {
                Value::Map(object.members.values().map(entry).collect::<Option<_>>()?)
            }
            _ => return None,
        };
        Some(Node::new(value, self.span))
    }
}

impl Link {
    pub fn listed(&self) -> &[Term] {
        self.arguments.as_ref().map_or(&[], |arguments| &arguments.listed)
    }

    pub fn named(&self) -> &[Named<Term>] {
        self.arguments.as_ref().map_or(&[], |arguments| &arguments.named)
    }

    pub fn argument(&self, position: usize) -> Option<&Term> {
        self.listed().get(position)
    }

    pub fn keyword(&self, name: &str) -> Option<&Term> {
        self.named().iter().find(|named| named.key.name == name).map(|named| &named.value)
    }
}
