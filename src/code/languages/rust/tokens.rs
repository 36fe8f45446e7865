//! Reads the arguments of attributes and macros, which the grammar leaves as mere tokens.
//!
//! It knows literals, paths, calls, chains of methods, lists and operators without precedence. That is what `serde`,
//! `arg`, `format!` and `vec!` are given. Anything else is unknown.

use tree_sitter::Node;

use super::literals::literal;
use crate::code::syntax::{Arguments, Expr, Lowering, Named, Syntax, children};
use crate::source::Span;
use crate::tree::{Key, Value};

const MOST_DEPTH: usize = 32;
/// An argument with more tokens is unknown, which bounds the depth of its chain.
const MOST_TOKENS: usize = 128;
const OPERATORS: &[&str] = &["*", "+", "-", "/", "<<", "..", "..=", "==", "!=", "&&", "||"];

pub fn attribute<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Expr {
    let Some(name) = to.first(node) else { return to.expr(node, Syntax::Unknown) };
    match node.child_by_field_name("arguments") {
        Some(tree) => to.expr(node, Syntax::Call(name, arguments(to, tree, 0))),
        None => name,
    }
}

pub fn invocation<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let name = to.text(node.child_by_field_name("macro")?).rsplit("::").next()?;
    let tree = children(node).pop()?;
    Some(expand(to, name, tree, to.span(node), 0))
}

fn expand<'a>(to: &Lowering<'a>, name: &str, tree: Node<'a>, span: Span, depth: usize) -> Syntax {
    let mut given = arguments(to, tree, depth);
    let call = |name: &str, given| Syntax::Call(to.name_at(name, span), given);
    match name {
        "vec" => Syntax::List(given.listed),
        "concat" => Syntax::Operation("join".into(), given.listed),
        "format" => formatted(to, &given).unwrap_or_else(|| call("format!", given)),
        "panic" | "unreachable" | "todo" | "unimplemented" => Syntax::Throw(given.listed),
        "bail" => Syntax::Return(Some(Expr::new(span, call("Err", given)))),
        "ensure" if !given.listed.is_empty() => {
            let fails = to.not(given.listed.remove(0));
            let failure = Expr::new(span, call("Err", given));
            to.choice(fails, Expr::new(span, Syntax::Return(Some(failure))), None)
        }
        _ => call(&format!("{name}!"), given),
    }
}

/// The pieces of `format!`, if each placeholder is a plain one.
fn formatted(to: &Lowering<'_>, given: &Arguments<Expr>) -> Option<Syntax> {
    let (template, values) = given.listed.split_first()?;
    let Syntax::Literal(Value::String(text)) = &*template.syntax else { return None };

    let mut values = values.iter();
    let mut pieces = Vec::new();
    let mut rest = text.as_str();
    let piece = |text: &str| Expr::new(template.span, Syntax::Literal(Value::String(text.into())));
    while let Some((before, after)) = rest.split_once('{') {
        let (name, after) = after.split_once('}')?;
        if !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            return None;
        }
        pieces.push(piece(before));
        pieces.push(match given.keyword(name) {
            _ if name.is_empty() => values.next()?.clone(),
            Some(value) => value.clone(),
            None => to.name_at(name, template.span),
        });
        rest = after;
    }
    pieces.push(piece(rest));
    Some(Syntax::Operation("join".into(), pieces))
}

/// Splits a group at its commas. `name = value` is a keyword argument.
fn arguments<'a>(to: &Lowering<'a>, tree: Node<'a>, depth: usize) -> Arguments<Expr> {
    let tokens = Vec::from_iter(tree.children(&mut tree.walk()).filter(|token| !token.is_extra()));
    let inside = tokens.get(1..tokens.len().saturating_sub(1)).unwrap_or_default();

    let mut arguments = Arguments::default();
    for argument in inside.split(|token| to.text(*token) == ",") {
        let (Some(first), Some(last)) = (argument.first(), argument.last()) else { continue };
        let span = Span { end: to.span(*last).end, ..to.span(*first) };
        match argument {
            [name, equals, value @ ..] if to.text(*equals) == "=" => {
                arguments.named.push(Named { key: to.key(*name), value: expression(to, value, span, depth), span });
            }
            _ => arguments.listed.push(expression(to, argument, span, depth)),
        }
    }
    arguments
}

fn expression<'a>(to: &Lowering<'a>, tokens: &[Node<'a>], span: Span, depth: usize) -> Expr {
    let mut reader = Reader { to, rest: tokens, depth: depth + 1 };
    let is_small = depth < MOST_DEPTH && tokens.len() <= MOST_TOKENS;
    let read = if is_small { reader.operation() } else { None };
    match read {
        Some(read) if reader.rest.is_empty() => read,
        // What was understood may still hold a read of a variable.
        _ => Expr::new(span, Syntax::Opaque(Vec::from_iter(read))),
    }
}

struct Reader<'r, 'a> {
    to: &'r Lowering<'a>,
    rest: &'r [Node<'a>],
    depth: usize,
}

impl<'a> Reader<'_, 'a> {
    fn next(&mut self) -> Option<Node<'a>> {
        self.rest.split_off_first().copied()
    }

    fn peek(&self) -> &'a str {
        self.rest.first().map_or("", |token| self.to.text(*token))
    }

    /// Only one kind of operator may repeat, since none has precedence here. A range may lack either end.
    fn operation(&mut self) -> Option<Expr> {
        let start = self.to.span(*self.rest.first()?);
        let open_end = Expr::new(start, Syntax::Literal(Value::Null));
        let mut left = if self.peek().starts_with("..") { open_end.clone() } else { self.chain()? };

        let operator = self.peek();
        while OPERATORS.contains(&operator) && self.peek() == operator {
            self.next();
            let right = if self.rest.is_empty() { open_end.clone() } else { self.chain()? };
            let span = Span { end: right.span.end.max(start.end), ..start };
            left = Expr::new(span, Syntax::Operation(operator.into(), vec![left, right]));
        }
        Some(left)
    }

    fn chain(&mut self) -> Option<Expr> {
        let to = self.to;
        let mut value = self.primary()?;
        while let Some(&token) = self.rest.first() {
            let syntax = match to.text(token) {
                "." | "::" => {
                    let &name = self.rest.get(1).filter(|name| is_word(to.text(**name)))?;
                    self.next();
                    Syntax::Member(value.clone(), Key::new(to.text(name), to.span(name)))
                }
                "?" => Syntax::Operation("?".into(), vec![value.clone()]),
                "!" => {
                    self.next();
                    expand(to, last_name(&value)?, *self.rest.first()?, value.span, self.depth)
                }
                text if text.starts_with('(') => Syntax::Call(value.clone(), arguments(to, token, self.depth)),
                _ => break,
            };
            let end = to.span(self.next()?).end;
            value = Expr::new(Span { end, ..value.span }, syntax);
        }
        Some(value)
    }

    fn primary(&mut self) -> Option<Expr> {
        let to = self.to;
        let token = self.next()?;
        let syntax = match to.text(token) {
            _ if token.kind().ends_with("_literal") => Syntax::Literal(literal(to, token)?),
            "None" => Syntax::Literal(Value::Null),
            "&" => return self.primary(),
            sign @ ("-" | "!") => Syntax::Operation(sign.into(), vec![self.chain()?]),
            text if text.starts_with('[') => Syntax::List(arguments(to, token, self.depth).listed),
            text if text.starts_with('(') => match <[Expr; 1]>::try_from(arguments(to, token, self.depth).listed) {
                Ok([only]) => return Some(only),
                Err(items) => Syntax::List(items),
            },
            text if is_word(text) => return Some(to.name(token)),
            _ => return None,
        };
        Some(to.expr(token, syntax))
    }
}

fn is_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

fn last_name(path: &Expr) -> Option<&str> {
    match &*path.syntax {
        Syntax::Name(name, _) => Some(name),
        Syntax::Member(_, key) => Some(&key.name),
        _ => None,
    }
}
