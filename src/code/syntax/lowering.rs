//! What lowering any language takes: scopes, literals, and the walk over all that it has no rule for.

use std::rc::Rc;

use ecow::EcoString;
use tree_sitter::Node;

use super::tree::{Arguments, Expr, FILE_SCOPE, Function, Module, ObjectEntry, Pattern, Scope, ScopeId, Syntax};
use crate::source::{Source, Span};
use crate::tree::{Key, Number, Value};

const MAX_DEPTH: usize = 256;
/// The methods that change a list or a dict in Python, and an array in JavaScript.
const MUTATING_METHODS: &[&str] = &[
    "add",
    "append",
    "clear",
    "extend",
    "insert",
    "pop",
    "push",
    "remove",
    "setdefault",
    "splice",
    "unshift",
    "update",
];

/// Lowers one node by a language's rules. It gives nothing for a node that it has no rule for.
pub type Rules = for<'a> fn(&mut Lowering<'a>, Node<'a>) -> Option<Expr>;

/// The module that is being built from one file. A language's rules call it `to`.
pub struct Lowering<'a> {
    source: &'a Source,
    rules: Rules,
    pub module: Module,
    pub(super) scope: ScopeId,
    depth: usize,
    /// The syntax error that spoils all that is now declared.
    pub(super) error: Option<Span>,
}

/// A function's parameter, as it is written.
pub struct Parameter<'a> {
    pub name: Node<'a>,
    pub default: Option<Node<'a>>,
}

/// What becomes of the backslash in an escape that the language doesn't know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnknownEscape {
    Kept,
    Dropped,
}

/// A node's children, without punctuation and comments.
pub fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk()).filter(|child| !child.kind().ends_with("comment")).collect()
}

pub fn fields<'a>(node: Node<'a>, name: &str) -> Vec<Node<'a>> {
    node.children_by_field_name(name, &mut node.walk()).filter(Node::is_named).collect()
}

impl<'a> Lowering<'a> {
    pub(super) fn new(source: &'a Source, rules: Rules, module: Module) -> Self {
        Self { source, rules, module, scope: FILE_SCOPE, depth: 0, error: None }
    }

    pub fn lower(&mut self, node: Node<'a>) -> Expr {
        if self.depth >= MAX_DEPTH {
            return self.expr(node, Syntax::Unknown);
        }
        self.depth += 1;
        let lowered = (self.rules)(self, node).unwrap_or_else(|| self.walk(node));
        self.depth -= 1;
        lowered
    }

    /// Lowers a node that means nothing itself, and keeps what is inside it.
    pub fn walk(&mut self, node: Node<'a>) -> Expr {
        let parts = self.all(node);
        self.expr(node, if parts.is_empty() { Syntax::Unknown } else { Syntax::Opaque(parts) })
    }

    pub fn all(&mut self, node: Node<'a>) -> Vec<Expr> {
        self.each(children(node))
    }

    pub fn each(&mut self, nodes: Vec<Node<'a>>) -> Vec<Expr> {
        nodes.into_iter().map(|node| self.lower(node)).collect()
    }

    pub fn field(&mut self, node: Node<'a>, name: &str) -> Option<Expr> {
        let child = node.child_by_field_name(name)?;
        Some(self.lower(child))
    }

    pub fn first(&mut self, node: Node<'a>) -> Option<Expr> {
        let child = *children(node).first()?;
        Some(self.lower(child))
    }

    pub fn span(&self, node: Node<'a>) -> Span {
        let length = self.source.text.len();
        self.source.span(node.start_byte().min(length)..node.end_byte().min(length))
    }

    pub fn text(&self, node: Node<'a>) -> &'a str {
        self.source.text.get(node.byte_range()).unwrap_or_default()
    }

    /// The text of a string without its first and last character.
    pub fn between_quotes(&self, string: Node<'a>) -> &'a str {
        let written = self.text(string);
        written.get(1..written.len().saturating_sub(1)).unwrap_or_default()
    }

    pub fn key(&self, node: Node<'a>) -> Key {
        Key::new(self.text(node), self.span(node))
    }

    pub fn expr(&self, node: Node<'a>, syntax: Syntax) -> Expr {
        Expr::new(self.span(node), syntax)
    }

    pub fn name(&self, node: Node<'a>) -> Expr {
        self.expr(node, Syntax::Name(self.text(node).into(), self.scope))
    }

    /// A name that is not a node of its own, such as one inside a format string.
    pub fn name_at(&self, name: &str, span: Span) -> Expr {
        Expr::new(span, Syntax::Name(name.into(), self.scope))
    }

    pub fn string(&self, node: Node<'a>, text: impl Into<EcoString>) -> Expr {
        self.expr(node, Syntax::Literal(Value::String(text.into())))
    }

    pub fn number(&self, node: Node<'a>) -> Option<Syntax> {
        let digits = self.text(node).replace('_', "");
        Number::from_decimal(&digits)
            .or_else(|| Number::from_prefixed(&digits))
            .map(|number| Syntax::Literal(Value::Number(number)))
    }

    pub fn member(&mut self, object: Option<Expr>, name: Option<Node<'a>>) -> Option<Syntax> {
        let object = object?;
        // Only the end of a chain of methods is kept as a call.
        self.module.calls.pop_if(|call| call.span == object.span);
        Some(Syntax::Member(object, self.key(name?)))
    }

    pub fn call(&mut self, node: Node<'a>, callee: Expr, arguments: Arguments<Expr>) -> Expr {
        let call = self.expr(node, Syntax::Call(callee, arguments));
        self.module.calls.push(call.clone());
        call
    }

    pub fn operation(&mut self, node: Node<'a>) -> Option<Syntax> {
        let operator = self.text(node.child_by_field_name("operator")?);
        Some(Syntax::Operation(operator.into(), self.all(node)))
    }

    /// Gives `value`, unless a syntax error has made it untrustworthy.
    pub fn unless_broken(&self, value: Expr) -> Expr {
        match self.error {
            Some(error) => Expr::new(error, Syntax::Broken),
            None => value,
        }
    }

    /// Declares a name. Which of two values a name holds can't be told without running the code, so a second makes it
    /// unknown.
    pub fn bind(&mut self, name: &str, value: Expr) {
        let is_declared = self.module.scopes[self.scope].names.contains_key(name);
        let value = if is_declared { Expr::new(value.span, Syntax::Unknown) } else { value };
        let value = self.unless_broken(value);
        self.module.scopes[self.scope].names.insert(name.into(), value);
    }

    /// Declares a function or a class under the name at `name`.
    pub fn define(&mut self, name: Node<'a>, syntax: Syntax) -> Expr {
        let defined = self.expr(name, syntax);
        self.bind(self.text(name), defined.clone());
        self.declaration(name, Pattern::Name(self.text(name).into()), defined)
    }

    /// A second import of a name is a stand-in for the first.
    pub fn import(&mut self, name: &str, value: Expr) {
        self.module.scopes[self.scope].names.entry(name.into()).or_insert(value);
    }

    /// Notes `name = …` in a language where that declares nothing. The name's value is no longer known.
    pub fn reassign(&mut self, name: &str, at: Span) {
        if let Some(value) = self.value_mut(name)
            && !matches!(*value.syntax, Syntax::Broken)
        {
            *value = Expr::new(at, Syntax::Unknown);
        }
    }

    /// Notes a call of `name.method`. If that changes a list or an object in place, its content is no longer known.
    pub fn note_method(&mut self, callee: &str, at: Span) {
        let Some((name, method)) = callee.split_once('.') else { return };
        if !MUTATING_METHODS.contains(&method) {
            return;
        }
        self.add_unknown_member(name, at);
        if self.value_mut(name).is_some_and(|value| matches!(*value.syntax, Syntax::List(_))) {
            self.reassign(name, at);
        }
    }

    /// Notes `name.key = …`. If the name holds an object, that has members which are not known.
    pub fn add_unknown_member(&mut self, name: &str, at: Span) {
        let Some(value) = self.value_mut(name) else { return };
        let Syntax::Object(entries) = &*value.syntax else { return };
        if entries.last().is_some_and(|last| matches!(*last.value.syntax, Syntax::Unknown)) {
            return;
        }
        let mut entries = entries.clone();
        entries.push(ObjectEntry { key: None, value: Expr::new(at, Syntax::Unknown) });
        *value = Expr::new(value.span, Syntax::Object(entries));
    }

    fn value_mut(&mut self, name: &str) -> Option<&mut Expr> {
        let (scope, _) = self.module.look_up(name, self.scope)?;
        self.module.scopes[scope].names.get_mut(name)
    }

    pub fn in_new_scope<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.module.scopes.push(Scope { outer: Some(self.scope), ..Scope::default() });
        let outer = std::mem::replace(&mut self.scope, self.module.scopes.len() - 1);
        let lowered = lower(self);
        self.scope = outer;
        lowered
    }

    /// `block` is the grammar's name for a body of statements. Any other body is the function's result.
    pub fn function(&mut self, parameters: Vec<Parameter<'a>>, body: Node<'a>, block: &str) -> Syntax {
        self.function_with(parameters, |to| {
            let lowered = to.lower(body);
            if body.kind() == block { lowered } else { to.as_result(lowered) }
        })
    }

    /// Makes a function of what `body` lowers inside it.
    pub fn function_with(&mut self, parameters: Vec<Parameter<'a>>, body: impl FnOnce(&mut Self) -> Expr) -> Syntax {
        self.in_new_scope(|to| {
            let mut lowered = Vec::new();
            for Parameter { name, default } in parameters {
                to.bind(to.text(name), to.expr(name, Syntax::Parameter));
                let default = default.map(|default| to.lower(default));
                lowered.push((to.text(name).into(), default));
            }
            let body = body(to);
            Syntax::Function(Rc::new(Function {
                scope: to.scope,
                parameters: lowered,
                body,
                signature: Default::default(),
            }))
        })
    }

    /// Makes the value of `body` the result of the function that is being lowered.
    pub fn as_result(&mut self, body: Expr) -> Expr {
        self.module.scopes[self.scope].returns.push(body.clone());
        Expr::new(body.span, Syntax::Return(Some(body)))
    }

    /// Wraps what doesn't run where it stands, such as the value of an instance's field.
    pub fn later(&mut self, body: Expr) -> Expr {
        Expr::new(body.span, self.function_with(Vec::new(), |_| body))
    }
}

/// The text that a string's content stands for.
pub fn unescaped(written: &str, unknown: UnknownEscape) -> String {
    let mut text = String::new();
    let mut rest = written;
    while let Some((before, escape)) = rest.split_once('\\') {
        text.push_str(before);
        if let Some((character, after)) = hexadecimal_escape(escape) {
            text.push(character);
            rest = after;
            continue;
        }

        let Some(letter) = escape.chars().next() else { return text };
        rest = &escape[letter.len_utf8()..];
        match letter {
            'n' => text.push('\n'),
            'r' => text.push('\r'),
            't' => text.push('\t'),
            '\n' => {}
            '\\' | '"' | '\'' => text.push(letter),
            _ if unknown == UnknownEscape::Kept => text.extend(['\\', letter]),
            _ => text.push(letter),
        }
    }
    text + rest
}

/// Reads `x41` or `u0041`, and gives the text after it too.
fn hexadecimal_escape(escape: &str) -> Option<(char, &str)> {
    let length = match escape.chars().next()? {
        'x' => 2,
        'u' => 4,
        _ => return None,
    };
    let (digits, after) = escape[1..].split_at_checked(length)?;
    let character = char::from_u32(u32::from_str_radix(digits, 16).ok()?)?;
    Some((character, after))
}
