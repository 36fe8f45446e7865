//! Makes the expressions that a framework implies and the source doesn't spell, such as the read behind `Rails.env`.

use super::tree::{Arguments, Branch, Expr, FILE_SCOPE, Handler, Syntax};
use crate::source::Span;
use crate::tree::{Key, Value};

/// In Elixir, `start` of a module that has `use Application` goes by this name, which tells it from any other `start`.
pub const APPLICATION_START: &str = "start of the application";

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

    /// The value of `Rails.env`. Where neither variable is seen it is `development`, unless a base image or a flag
    /// says otherwise.
    pub fn rails_environment(self) -> Expr {
        let read = |name| self.call(self.name("ENV"), vec![self.text(name)]);
        let unnamed = self.choice(self.unknown(), self.text("production"), Some(self.text("development")));
        self.either(self.either(read("RAILS_ENV"), read("RACK_ENV")), unnamed)
    }

    /// The value of Elixir's `config_env()`. A release is built for `prod`, unless the target shows another name.
    pub fn mix_environment(self) -> Expr {
        self.method(self.name("System"), "get_env", vec![self.text("MIX_ENV"), self.text("prod")])
    }

    /// What `body` reads is still read, but nothing that it throws stops the service.
    pub fn harmless(self, body: Expr) -> Expr {
        self.expr(Syntax::Try(body, vec![Handler { classes: Vec::new(), body: self.unknown() }]))
    }
}
