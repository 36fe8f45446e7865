//! Lowers what the code does, as against what it declares: sequences, assignments, choices, loops and handlers.
//!
//! Only the interpreter of `reads` gives these forms a meaning. To the evaluator they are unknown.

use ecow::{EcoString, eco_format};
use tree_sitter::Node;

use super::lowering::{Lowering, children, fields};
use super::tree::{Assignment, Branch, Expr, Handler, Pattern, Syntax};

/// One arm of a `match`, a `switch` or their like.
pub struct Case {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

impl<'a> Lowering<'a> {
    /// The node's children, one after the other.
    pub fn block(&mut self, node: Node<'a>) -> Syntax {
        Syntax::Block(self.all(node))
    }

    /// The child of this name, or an empty block if there is none.
    pub fn field_or_nothing(&mut self, node: Node<'a>, name: &str) -> Expr {
        self.field(node, name).unwrap_or_else(|| self.expr(node, Syntax::Block(Vec::new())))
    }

    /// Gives values to names of the function that it stands in. The evaluator learns of them only through `bind`.
    pub fn declaration(&self, node: Node<'a>, target: Pattern, value: Expr) -> Expr {
        self.expr(node, Syntax::Assign(Assignment { target, value, declares: true }))
    }

    /// Gives values to the nearest names that exist, or to a member.
    pub fn assignment(&self, node: Node<'a>, target: Pattern, value: Expr) -> Expr {
        self.expr(node, Syntax::Assign(Assignment { target, value, declares: false }))
    }

    /// Declares one name, for the evaluator and for the interpreter.
    pub fn variable(&mut self, name: Node<'a>, value: Expr) -> Expr {
        self.bind(self.text(name), value.clone());
        self.declaration(name, Pattern::Name(self.text(name).into()), value)
    }

    /// Lowers `target += value` or `target ||= value`, where `operator` has no `=`.
    pub fn update(&self, node: Node<'a>, target: Expr, operator: &str, value: Expr) -> Expr {
        let result = self.apply(node, operator, vec![target.clone(), value]);
        self.assignment(node, Pattern::of_target(target), result)
    }

    pub fn apply(&self, node: Node<'a>, operator: &str, operands: Vec<Expr>) -> Expr {
        self.expr(node, Syntax::Operation(operator.into(), operands))
    }

    pub fn not(&self, test: Expr) -> Expr {
        Expr::new(test.span, Syntax::Operation("!".into(), vec![test]))
    }

    /// Marks the object of `object?.member`.
    pub fn optional(&self, object: Expr) -> Expr {
        Expr::new(object.span, Syntax::Optional(object))
    }

    /// An `if` with one test, as a statement or as an expression.
    pub fn choice(&self, test: Expr, body: Expr, otherwise: Option<Expr>) -> Syntax {
        Syntax::If(vec![Branch { test, body }], otherwise)
    }

    /// The first case that fits the subject gives the value.
    pub fn cases(&self, node: Node<'a>, subject: Expr, cases: Vec<Case>) -> Syntax {
        // The subject is worked out once, under a name that no code can spell.
        let name: EcoString = eco_format!("case {}", node.start_byte());
        let held = self.expr(node, Syntax::Name(name.clone(), self.scope));

        let mut branches = Vec::new();
        for Case { pattern, guard, body } in cases {
            let mut test = self.expr(node, Syntax::Matches(held.clone(), pattern));
            if let Some(guard) = guard {
                test = self.apply(node, "&&", vec![test, guard]);
            }
            branches.push(Branch { test, body });
        }
        let hold = self.declaration(node, Pattern::Name(name), subject);
        Syntax::Block(vec![hold, self.expr(node, Syntax::If(branches, None))])
    }

    /// Wraps a `switch` that a `break` leaves, as a loop that runs once.
    pub fn breakable(&self, body: Expr) -> Syntax {
        let once = Expr::new(body.span, Syntax::List(vec![Expr::new(body.span, Syntax::Unknown)]));
        Syntax::Each(Pattern::Any, once, body)
    }

    pub fn returns(&mut self, node: Node<'a>, result: Option<Expr>) -> Syntax {
        let noted = result.clone().unwrap_or(self.expr(node, Syntax::Unknown));
        self.module.scopes[self.scope].returns.push(noted);
        Syntax::Return(result)
    }

    pub fn throws(&mut self, node: Node<'a>) -> Syntax {
        Syntax::Throw(self.all(node))
    }

    /// A `try`. What stands in `finally` is a statement after it.
    pub fn attempt(&self, node: Node<'a>, body: Expr, handlers: Vec<Handler>, finally: Option<Expr>) -> Syntax {
        let attempt = self.expr(node, Syntax::Try(body, handlers));
        Syntax::Block(std::iter::once(attempt).chain(finally).collect())
    }

    /// Notes what the evaluator must know of a statement: that its function does more than return an expression.
    pub fn note_logic(&mut self, node: Node<'a>) {
        let kind = node.kind();
        if kind == "if_statement"
            && let Some(condition) = node.child_by_field_name("condition")
        {
            self.module.conditions.push(self.span(condition));
        }
        if kind.ends_with("_statement") && !matches!(kind, "expression_statement" | "return_statement") {
            self.module.scopes[self.scope].has_logic = true;
        }
    }

    /// Lowers the statements that most grammars name alike.
    pub fn statement(&mut self, node: Node<'a>) -> Option<Syntax> {
        self.note_logic(node);
        Some(match node.kind() {
            "block"
            | "statement_block"
            | "statement_list"
            | "expression_statement"
            | "else_clause"
            | "finally_clause" => self.block(node),
            "return_statement" => {
                let result = self.first(node);
                self.returns(node, result)
            }
            "throw_statement" | "throw_expression" | "raise_statement" => self.throws(node),
            "break_statement" => Syntax::Break,
            "continue_statement" => Syntax::Continue,
            "if_statement" | "ternary_expression" => self.if_statement(node)?,
            _ => return None,
        })
    }

    /// Lowers a node with a `condition`, a `consequence` and any number of `alternative`s.
    pub fn if_statement(&mut self, node: Node<'a>) -> Option<Syntax> {
        let mut branches = vec![self.branch(node)?];
        let mut otherwise = None;
        for alternative in fields(node, "alternative") {
            if alternative.kind() == "elif_clause" {
                branches.extend(self.branch(alternative));
            } else {
                otherwise = Some(self.lower(alternative));
            }
        }
        Some(Syntax::If(branches, otherwise))
    }

    fn branch(&mut self, node: Node<'a>) -> Option<Branch> {
        let test = self.field(node, "condition")?;
        Some(Branch { test, body: self.field_or_nothing(node, "consequence") })
    }

    /// A pattern that is not understood. It may or may not fit, and the names in it get unknown values.
    pub fn unknown_pattern(&self, pattern: Node<'a>) -> Pattern {
        let mut names = Vec::new();
        let mut waiting = vec![pattern];
        while let Some(node) = waiting.pop() {
            if node.named_child_count() == 0 {
                names.push(self.text(node).into());
            }
            waiting.extend(children(node));
        }
        Pattern::Unknown(names)
    }
}
