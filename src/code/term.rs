//! What an expression comes to without running anything: constants are worked out, and calls into libraries are kept.

use std::path::PathBuf;
use std::rc::Rc;

use ecow::EcoString;
use indexmap::IndexMap;

use super::imports::Package;
use super::syntax::{Arguments, Class, Function, Named, ScopeId};
use crate::source::{FileId, Span};
use crate::tree::{Entry, Key, Node, Number, Value};

/// Constants that hold each other can multiply without end. Past these, a term is unknown.
const MAX_SIZE: usize = 100_000;
const MAX_DEPTH: usize = 64;
/// A list gives up this much sooner, so that the declaration around it can still be read.
const LIST_MARGIN: usize = 4;

/// The value of an expression, as far as it can be known.
#[derive(Clone)]
pub struct Term {
    /// Where it is written out, which for a constant is its definition.
    pub span: Span,
    pub is: Rc<Is>,
    /// It goes by a credential's name, or is made from a constant that does.
    pub may_be_secret: bool,
    size: usize,
    depth: usize,
}

/// What a term is.
pub enum Is {
    Literal(Value),
    Regex(EcoString),
    List(Vec<Term>),
    Object(Object),
    /// A library's name and what is asked of it, as in `z.string().min(1)`. With no name, it is the language's own.
    Chain(EcoString, Vec<Link>),
    /// An operation whose operands are not all constant.
    Operation(EcoString, Vec<Term>),
    Class(Rc<Class>),
    /// A call of one of the repository's classes.
    Instance(Term, Arguments<Term>),
    /// A function, with the call in which it was made.
    Function(Rc<Function>, Option<Rc<Frame>>),
    Package(Package),
    Unknown,
    /// It stands in code with a syntax error.
    Broken,
}

#[derive(Clone, Default)]
pub struct Object {
    pub members: IndexMap<EcoString, Named<Term>>,
    /// What may add more members: a spread that is not known to be an object, or a computed key.
    pub others: Vec<Term>,
    /// The members that stand before one of `others`, which may therefore replace them.
    pub replaceable: Vec<EcoString>,
}

/// One step of a chain: `.name` or `.name(…)`. A call of a call's result has no name.
#[derive(Clone)]
pub struct Link {
    pub name: EcoString,
    pub span: Span,
    pub arguments: Option<Arguments<Term>>,
}

/// The arguments of a function that is being worked out.
pub struct Frame {
    pub scope: (FileId, ScopeId),
    pub values: IndexMap<EcoString, Term>,
    pub outer: Option<Rc<Frame>>,
}

impl Frame {
    /// The value of a parameter of the function at `scope`, which is this one or one around it.
    pub fn argument(&self, scope: (FileId, ScopeId), name: &str) -> Option<&Term> {
        let mut outward = std::iter::successors(Some(self), |frame| frame.outer.as_deref());
        outward.find(|frame| frame.scope == scope)?.values.get(name)
    }
}

impl Object {
    pub fn insert(&mut self, member: Named<Term>) {
        self.replaceable.retain(|name| *name != member.key.name);
        self.members.insert(member.key.name.clone(), member);
    }

    /// Lays the members of `value` over its own, as a spread does.
    pub fn spread(&mut self, value: &Term) {
        if !value.is_whole_object() {
            self.replaceable = self.members.keys().cloned().collect();
        }
        let Some(spread) = value.object() else {
            self.others.push(value.clone());
            return;
        };
        self.replaceable.retain(|name| !spread.members.contains_key(name));
        self.replaceable.extend_from_slice(&spread.replaceable);
        self.members.extend(spread.members.clone());
        self.others.extend_from_slice(&spread.others);
    }

    pub fn values(&self) -> Vec<Term> {
        self.members.values().map(|member| member.value.clone()).collect()
    }
}

impl Is {
    /// The terms right inside this one.
    pub fn parts(&self) -> Vec<&Term> {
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
        let parts = is.parts();
        let links = if let Is::Chain(_, links) = &is { links.len() } else { 0 };
        let size = 1 + links + parts.iter().map(|part| part.size).sum::<usize>();
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);

        let margin = if matches!(is, Is::List(_)) { LIST_MARGIN } else { 1 };
        if size * margin > MAX_SIZE || depth * margin > MAX_DEPTH {
            return Self::unknown(span);
        }
        Self { span, is: Rc::new(is), may_be_secret: false, size, depth }
    }

    /// A name that nothing declares is taken to be the language's own.
    pub fn of_built_in(name: &Key) -> Self {
        Self::new(name.span, Is::Chain(EcoString::new(), vec![Link::of_name(name)]))
    }

    pub fn unknown(span: Span) -> Self {
        Self::new(span, Is::Unknown)
    }

    pub fn is_unknown(&self) -> bool {
        matches!(*self.is, Is::Unknown)
    }

    pub fn is_broken(&self) -> bool {
        matches!(*self.is, Is::Broken)
    }

    /// Whether it is a scalar, a list or an object.
    pub fn is_data(&self) -> bool {
        matches!(*self.is, Is::Literal(_) | Is::List(_) | Is::Object(_))
    }

    pub fn is_function(&self) -> bool {
        matches!(*self.is, Is::Function(..))
    }

    /// How many terms and links it is made of.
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

    /// Any scalar, as text.
    pub fn to_text(&self) -> Option<EcoString> {
        self.value()?.to_text()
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

    /// The text that it is, or the texts that it lists. What is computed is left out.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.one_or_many().iter().filter_map(Self::text)
    }

    /// The text that it is, or the texts that it lists. There is nothing if any is computed.
    pub fn all_texts(&self) -> Option<Vec<EcoString>> {
        self.one_or_many().iter().map(|each| each.text().map(EcoString::from)).collect()
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.texts().map(PathBuf::from).collect()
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

    /// What a subscript with `index` gives.
    pub fn at(&self, index: &Self) -> Option<&Self> {
        match self.list() {
            Some(items) => items.get(usize::try_from(index.number()?.as_whole()?).ok()?),
            None => self.get(index.text()?),
        }
    }

    /// Whether it is an object, and all of its members are known.
    pub fn is_whole_object(&self) -> bool {
        self.object().is_some_and(|object| object.others.is_empty())
    }

    /// The values of an enum, the items of a list, or else the term itself.
    pub fn choices(&self) -> Vec<Self> {
        match self.object() {
            Some(members) if members.others.is_empty() => members.values(),
            _ => self.one_or_many().to_vec(),
        }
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

    /// Its links, if it comes from one of these packages or from inside one. The empty name is the language's own.
    pub fn from(&self, packages: &[&str]) -> Option<&[Link]> {
        let Is::Chain(own, links) = &*self.is else { return None };
        packages.iter().any(|package| is_in_package(own, package)).then_some(links)
    }

    /// Its last link, if it comes from one of these packages.
    pub fn last_link_from(&self, packages: &[&str]) -> Option<&Link> {
        self.from(packages)?.last()
    }

    pub fn last_link_named(&self, name: &str) -> Option<&Link> {
        self.last_link().filter(|link| link.name == name)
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

    /// Gives nothing unless all of it is constant.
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

    /// What is not constant becomes a value that is there, but is not known.
    pub fn to_node_or_provided(&self) -> Node {
        self.to_node().unwrap_or(Node::provided(self.span))
    }
}

fn is_in_package(import: &str, package: &str) -> bool {
    let Some(rest) = import.strip_prefix(package) else { return false };
    rest.is_empty() || (rest.starts_with(['/', '.']) && !package.is_empty())
}

impl Link {
    pub fn of_name(name: &Key) -> Self {
        Self { name: name.name.clone(), span: name.span, arguments: None }
    }

    pub fn is_any_of(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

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
        self.arguments.as_ref()?.keyword(name)
    }
}
