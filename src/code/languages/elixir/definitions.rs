//! Elixir's modules, their attributes, and functions of one or several clauses.

use std::rc::Rc;

use ecow::{EcoString, eco_format};
use indexmap::IndexMap;
use tree_sitter::Node;

use super::blocks;
use super::clauses::{self, Head};
use crate::code::syntax::{APPLICATION_START, At, Branch, Class, Expr, Lowering, Pattern, Syntax, children};
use crate::tree::Key;

pub fn module<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let full_name = *blocks::arguments_of(node).first()?;
    let name = Key::new(to.text(full_name).rsplit('.').next()?, to.span(full_name));
    let statements = blocks::statements(blocks::find(to, node, "do")?);

    let body = to.in_new_scope(|to| members(to, &statements));
    let pattern = Pattern::Name(name.name.clone());
    let class = to.expr(node, Syntax::Class(Rc::new(Class { body, ..Class::new(name) })));
    to.bind(to.text(full_name).rsplit('.').next()?, class.clone());
    Some(to.declaration(node, pattern, class))
}

/// Any statement of a module but a function runs as the module is compiled, and needs nothing of a deployment.
fn members<'a>(to: &mut Lowering<'a>, statements: &[Node<'a>]) -> Vec<Expr> {
    let is_application = statements.iter().any(|statement| to.text(*statement) == "use Application");
    let mut functions = IndexMap::<_, Vec<Node<'a>>>::new();
    let mut members = Vec::new();
    for &statement in statements {
        match Signature::of(to, statement) {
            Some(signature) => {
                functions.entry((to.text(signature.name), signature.head.patterns.len())).or_default().push(statement);
            }
            None if statement.kind() == "unary_operator" || blocks::name_of(to, statement) == "defmodule" => {
                members.push(to.lower(statement));
            }
            None => members.push(At(to.span(statement)).harmless(to.lower(statement))),
        }
    }

    for (signature, clauses) in functions {
        let Some(definition) = function(to, &clauses) else { continue };
        if is_application && signature == ("start", 2) {
            members.push(to.declaration(clauses[0], Pattern::Name(APPLICATION_START.into()), definition.assigned()));
        } else {
            members.push(definition);
        }
    }
    members
}

struct Signature<'a> {
    name: Node<'a>,
    head: Head<'a>,
}

impl<'a> Signature<'a> {
    fn of(to: &Lowering<'a>, definition: Node<'a>) -> Option<Self> {
        if !matches!(blocks::name_of(to, definition), "def" | "defp") {
            return None;
        }
        let (call, guard) = clauses::without_guard(*blocks::arguments_of(definition).first()?);
        let name = call.child_by_field_name("target").unwrap_or(call);
        Some(Self { name, head: Head { patterns: blocks::arguments_of(call), guard } })
    }
}

/// One function from its clauses. The first has the defaults, and may have no body.
pub fn function<'a>(to: &mut Lowering<'a>, clauses: &[Node<'a>]) -> Option<Expr> {
    let first = Signature::of(to, clauses[0])?;
    let defaults =
        first.head.patterns.iter().map(|parameter| clauses::sides(*parameter, r"\\").map(|(_, value)| value));

    let function = of_clauses(to, clauses[0], defaults.collect(), |to| {
        let mut branches = Vec::new();
        for &clause in clauses {
            if let Some(signature) = Signature::of(to, clause)
                && let Some(body) = blocks::guarded(to, clause)
            {
                branches.push(Branch { test: fits(to, clause, &signature.head), body });
            }
        }
        branches
    });
    Some(to.define(first.name, function))
}

pub fn anonymous_function<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let clauses = children(node);
    let count = Head::of_clause(*clauses.first()?).patterns.len();
    Some(of_clauses(to, node, vec![None; count], |to| {
        let mut branches = Vec::new();
        for clause in clauses {
            let test = fits(to, clause, &Head::of_clause(clause));
            branches.push(Branch { test, body: to.field_or_nothing(clause, "right") });
        }
        branches
    }))
}

/// `&read(&1)` is a function, whose `&1` is its first argument.
pub fn capture<'a>(to: &mut Lowering<'a>, node: Node<'a>, operand: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    if operand.kind() == "integer" {
        return Some(at.name(&argument_name(to.text(operand).parse().ok()?)));
    }
    let function = of_clauses(to, node, vec![None], |to| {
        let body = match clauses::sides(operand, "/") {
            Some((named, _arity)) => {
                let callee = to.lower(named.child_by_field_name("target").unwrap_or(named));
                at.call(callee, vec![at.name(&argument_name(1))])
            }
            None => to.lower(operand),
        };
        vec![Branch { test: at.text("always"), body }]
    });
    Some(at.expr(function))
}

/// A function whose parameters have no names of their own, and that gives the value of the first branch that holds.
fn of_clauses<'a>(
    to: &mut Lowering<'a>,
    node: Node<'a>,
    defaults: Vec<Option<Node<'a>>>,
    branches: impl FnOnce(&mut Lowering<'a>) -> Vec<Branch>,
) -> Syntax {
    let mut parameters = Vec::new();
    for (position, default) in defaults.into_iter().enumerate() {
        parameters.push((argument_name(position + 1), default.map(|default| to.lower(default))));
    }
    let mut syntax = to.function_with(Vec::new(), |to| {
        let branches = branches(to);
        to.as_result(to.expr(node, Syntax::If(branches, None)))
    });
    if let Syntax::Function(function) = &mut syntax
        && let Some(function) = Rc::get_mut(function)
    {
        function.parameters = parameters;
    }
    syntax
}

fn argument_name(number: usize) -> EcoString {
    eco_format!("&{number}")
}

/// Tests whether the arguments fit a clause's head, and gives them its names.
fn fits<'a>(to: &mut Lowering<'a>, clause: Node<'a>, head: &Head<'a>) -> Expr {
    let at = At(to.span(clause));
    let mut test = at.text("always");
    for (position, &written) in head.patterns.iter().enumerate() {
        let without_default = clauses::sides(written, r"\\").map_or(written, |(left, _)| left);
        let matches = Syntax::Matches(at.name(&argument_name(position + 1)), clauses::pattern(to, without_default));
        test = at.operation("&&", vec![test, at.expr(matches)]);
    }
    match head.guard {
        Some(guard) => at.operation("&&", vec![test, to.lower(guard)]),
        None => test,
    }
}

/// `@name value` sets an attribute as the module is compiled, and `@name` gives it.
pub fn attribute<'a>(to: &mut Lowering<'a>, node: Node<'a>, operand: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    let Some(&written) = blocks::arguments_of(operand).first() else { return Some(at.name(to.text(node))) };
    let name = blocks::name_of(to, operand);
    if matches!(name, "callback" | "doc" | "moduledoc" | "spec" | "type" | "typedoc" | "typep") {
        return Some(at.unknown());
    }

    let mut value = to.lower(written);
    // What the build has read is not what a deployment sets.
    if to.text(written).contains("_env") {
        value = at.block(vec![at.harmless(value), at.unknown()]);
    }
    Some(to.declaration(node, Pattern::Name(eco_format!("@{name}")), value))
}
