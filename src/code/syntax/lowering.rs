//! What lowering any language takes: scopes, literals, and the walk over all that it has no rule for.

use std::rc::Rc;

use ecow::EcoString;
use tree_sitter::{Language, Node, Parser};

use super::tree::{Arguments, Expr, Function, Module, Scope, ScopeId, Syntax};
use crate::source::{Source, Span};
use crate::tree::{Key, Number, Value};

const MAX_DEPTH: usize = 256;

/// A language's rules. Nothing for a node that it has none for.
type Rules = for<'a> fn(&mut Lowering<'a>, Node<'a>) -> Option<Expr>;

pub struct Lowering<'a> {
    source: &'a Source,
    rules: Rules,
    pub module: Module,
    pub scope: ScopeId,
    depth: usize,
    /// The syntax error that spoils all that is now declared.
    error: Option<Span>,
}

pub fn children(node: Node<'_>) -> Vec<Node<'_>> {
    node.named_children(&mut node.walk()).filter(|child| child.kind() != "comment").collect()
}

pub fn fields<'a>(node: Node<'a>, name: &str) -> Vec<Node<'a>> {
    node.children_by_field_name(name, &mut node.walk()).filter(Node::is_named).collect()
}

impl Lowering<'_> {
    /// The parser's recovery drops fields without a word, so an error spoils the file, or else its statement.
    pub fn run(source: &Source, grammar: &Language, rules: Rules, errors_are_local: bool) -> Module {
        let mut parser = Parser::new();
        // Go's grammar needs the last line to be ended.
        let text = format!("{}\n", source.text);
        let tree = parser.set_language(grammar).ok().and_then(|()| parser.parse(&text, None));
        let module = Module { scopes: vec![Scope::default()], ..Module::default() };
        let Some(tree) = tree else { return Module { syntax_error: Some(source.span(0..0)), ..module } };
        let mut lowering = Lowering { source, rules, module, scope: 0, depth: 0, error: None };
        lowering.module.syntax_error = lowering.first_error(tree.root_node());
        for statement in children(tree.root_node()) {
            let next = statement.next_sibling().filter(Node::is_error);
            let own = lowering.first_error(statement).or_else(|| lowering.first_error(next?));
            lowering.error = if errors_are_local { own } else { lowering.module.syntax_error };
            lowering.lower(statement);
        }
        lowering.module
    }
}

impl<'a> Lowering<'a> {
    fn first_error(&self, mut node: Node<'a>) -> Option<Span> {
        Some(()).filter(|()| node.has_error())?;
        while let Some(child) = node.children(&mut node.walk()).find(Node::has_error) {
            node = child;
        }
        Some(self.span(node).part(0..0))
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

    /// For the calls and names inside a node that means nothing itself.
    pub fn walk(&mut self, node: Node<'a>) -> Expr {
        self.all(node);
        self.expr(node, Syntax::Unknown)
    }

    pub fn all(&mut self, node: Node<'a>) -> Vec<Expr> {
        children(node).into_iter().map(|child| self.lower(child)).collect()
    }

    pub fn field(&mut self, node: Node<'a>, name: &str) -> Option<Expr> {
        node.child_by_field_name(name).map(|child| self.lower(child))
    }

    pub fn first(&mut self, node: Node<'a>) -> Option<Expr> {
        children(node).first().map(|&child| self.lower(child))
    }

    pub fn span(&self, node: Node<'a>) -> Span {
        let length = self.source.text.len();
        self.source.span(node.start_byte().min(length)..node.end_byte().min(length))
    }

    pub fn text(&self, node: Node<'a>) -> &'a str {
        self.source.text.get(node.byte_range()).unwrap_or_default()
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

    pub fn spoilt(&self, value: Expr) -> Expr {
        self.error.map_or(value, |error| Expr::new(error, Syntax::Broken))
    }

    /// Which of two values a name holds can't be told without running the code.
    pub fn bind(&mut self, name: &str, value: Expr) {
        let value = self.spoilt(value);
        let unknown = self.spoilt(Expr::new(value.span, Syntax::Unknown));
        self.module.scopes[self.scope].names.entry(name.into()).and_modify(|known| *known = unknown).or_insert(value);
    }

    /// A second import of a name is a stand-in for the first.
    pub fn import(&mut self, name: &str, value: Expr) {
        self.module.scopes[self.scope].names.entry(name.into()).or_insert(value);
    }

    /// For `name = …` in a language where that declares nothing, and for `name.key = …`, which adds to an object.
    pub fn change(&mut self, name: &str, at: Span, is_whole: bool) {
        let scopes = &mut self.module.scopes;
        let holder = std::iter::successors(Some(self.scope), |&id| scopes[id].outer)
            .find(|&id| scopes[id].names.contains_key(name));
        let Some(value) = holder.and_then(|id| scopes[id].names.get_mut(name)) else { return };
        let unknown = Expr::new(at, Syntax::Unknown);
        match &*value.syntax {
            Syntax::Broken => {}
            _ if is_whole => *value = unknown,
            Syntax::Object(entries)
                if !entries.last().is_some_and(|(_, last)| matches!(*last.syntax, Syntax::Unknown)) =>
            {
                *value = Expr::new(value.span, Syntax::Object([&entries[..], &[(None, unknown)]].concat()));
            }
            _ => {}
        }
    }

    pub fn within<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.module.scopes.push(Scope { outer: Some(self.scope), ..Scope::default() });
        let outer = std::mem::replace(&mut self.scope, self.module.scopes.len() - 1);
        let lowered = lower(self);
        self.scope = outer;
        lowered
    }

    /// Each parameter comes with its default. A body that is no `block` is the result.
    pub fn function(&mut self, parameters: Vec<(Node<'a>, Option<Node<'a>>)>, body: Node<'a>, block: &str) -> Syntax {
        self.within(|inner| {
            let parameters = Vec::from_iter(parameters.into_iter().map(|(name, default)| {
                inner.bind(inner.text(name), inner.expr(name, Syntax::Parameter));
                (inner.text(name).into(), default.map(|default| inner.lower(default)))
            }));
            let result = inner.lower(body);
            inner.module.scopes[inner.scope].returns.extend((body.kind() != block).then_some(result));
            Syntax::Function(Rc::new(Function { scope: inner.scope, parameters }))
        })
    }

    /// For the statements that all three languages name alike.
    pub fn statement(&mut self, node: Node<'a>) -> Option<Syntax> {
        match node.kind() {
            "return_statement" => {
                let result = self.first(node).unwrap_or(self.expr(node, Syntax::Unknown));
                self.module.scopes[self.scope].returns.push(result);
                return Some(Syntax::Unknown);
            }
            "if_statement" => {
                self.module.conditions.extend(node.child_by_field_name("condition").map(|test| self.span(test)))
            }
            _ => {}
        }
        self.module.scopes[self.scope].has_logic |=
            node.kind().ends_with("_statement") && node.kind() != "expression_statement";
        None
    }
}

/// Python keeps the backslash of an escape that it doesn't know.
pub fn unescaped(written: &str, keeps_unknown: bool) -> String {
    let (mut text, mut rest) = (String::new(), written);
    while let Some((before, after)) = rest.split_once('\\') {
        text.push_str(before);
        let Some(letter) = after.chars().next() else { return text };
        let digits = match letter {
            'x' => 2,
            'u' => 4,
            _ => 0,
        };
        let coded = after.get(1..=digits).and_then(|hex| char::from_u32(u32::from_str_radix(hex, 16).ok()?));
        rest = &after[letter.len_utf8() + coded.map_or(0, |_| digits)..];
        match (letter, coded) {
            (_, Some(coded)) => text.push(coded),
            ('n', _) => text.push('\n'),
            ('r', _) => text.push('\r'),
            ('t', _) => text.push('\t'),
            ('\n', _) => {}
            _ if keeps_unknown && !"\\\"'".contains(letter) => text.extend(['\\', letter]),
            _ => text.push(letter),
        }
    }
    text + rest
}
