//! Makes the expressions that a framework implies and the source doesn't spell, such as the read behind `Rails.env`.

use crate::code::syntax::{Arguments, Branch, Expr, FILE_SCOPE, Handler, Syntax};
use crate::source::Span;
use crate::tree::{Key, Value};

/// Makes expressions that all point at one place.
#[derive(Clone, Copy)]
pub struct At(pub Span);

impl At {
    pub fn expr(self, syntax: Syntax) -> Expr {
        Expr::new(self.0, syntax)
    }

    pub fn unknown(self) -> Expr {
        self.expr(Syntax::Unknown)
    }

    pub fn null(self) -> Expr {
        self.expr(Syntax::Literal(Value::Null))
    }

    pub fn text(self, text: &str) -> Expr {
        self.expr(Syntax::Literal(Value::String(text.into())))
    }

    /// A name of the language's own, or one that no code can spell.
    pub fn name(self, name: &str) -> Expr {
        self.expr(Syntax::Name(name.into(), FILE_SCOPE))
    }

    pub fn call(self, callee: Expr, arguments: Vec<Expr>) -> Expr {
        self.expr(Syntax::Call(callee, Arguments::of(arguments)))
    }

    pub fn function(self, name: &str, arguments: Vec<Expr>) -> Expr {
        self.call(self.name(name), arguments)
    }

    pub fn member(self, object: Expr, name: &str) -> Expr {
        self.expr(Syntax::Member(object, Key::new(name, self.0)))
    }

    pub fn method(self, receiver: Expr, name: &str, arguments: Vec<Expr>) -> Expr {
        self.call(self.member(receiver, name), arguments)
    }

    pub fn operation(self, operator: &str, operands: Vec<Expr>) -> Expr {
        self.expr(Syntax::Operation(operator.into(), operands))
    }

    pub fn equals(self, value: Expr, text: &str) -> Expr {
        self.operation("==", vec![value, self.text(text)])
    }

    pub fn either(self, first: Expr, second: Expr) -> Expr {
        self.operation("||", vec![first, second])
    }

    pub fn block(self, statements: Vec<Expr>) -> Expr {
        self.expr(Syntax::Block(statements))
    }

    pub fn choice(self, test: Expr, body: Expr, otherwise: Option<Expr>) -> Expr {
        self.expr(Syntax::If(vec![Branch { test, body }], otherwise))
    }

    /// What `body` reads is still read, but nothing that it throws stops the service.
    pub fn harmless(self, body: Expr) -> Expr {
        self.expr(Syntax::Try(body, vec![Handler { classes: Vec::new(), body: self.unknown() }]))
    }
}
