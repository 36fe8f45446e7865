//! Elixir's calls, among which are its choices, loops and handlers.

use tree_sitter::Node;

use super::clauses::{self, Head};
use super::{blocks, definitions};
use crate::code::syntax::{At, Branch, Expr, Lowering, Syntax};

/// `piped` is what a `|>` puts before the arguments.
pub fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>, piped: Option<Expr>) -> Option<Expr> {
    let at = At(to.span(node));
    let syntax = match blocks::name_of(to, node) {
        "config_env" | "Config.config_env" | "Mix.env" => return Some(at.mix_environment()),
        "alias" | "import" | "require" | "use" | "quote" | "defmacro" | "defmacrop" => Syntax::Unknown,
        "defmodule" | "defimpl" => return definitions::module(to, node),
        "def" | "defp" => return definitions::function(to, &[node]),
        "try" => return blocks::guarded(to, node),
        keyword @ ("if" | "unless") => {
            let condition = subject(to, node, piped)?;
            let test = if keyword == "if" { condition } else { to.not(condition) };
            let body = blocks::lower(to, node, "do")?;
            let otherwise = blocks::lower(to, node, "else").unwrap_or(at.null());
            to.choice(test, body, Some(otherwise))
        }
        "case" => {
            let subject = subject(to, node, piped)?;
            let cases = clauses::cases(to, blocks::find(to, node, "do")?);
            to.cases(node, subject, clauses::with_failure(cases, at.expr(Syntax::Throw(Vec::new()))))
        }
        "cond" => chain_of_tests(to, node)?,
        "with" => with(to, node)?,
        "for" => each(to, node)?,
        _ => return plain_call(to, node, piped),
    };
    Some(at.expr(syntax))
}

fn subject<'a>(to: &mut Lowering<'a>, call: Node<'a>, piped: Option<Expr>) -> Option<Expr> {
    piped.or_else(|| Some(to.lower(*blocks::arguments_of(call).first()?)))
}

fn plain_call<'a>(to: &mut Lowering<'a>, node: Node<'a>, piped: Option<Expr>) -> Option<Expr> {
    let callee = to.field(node, "target")?;
    let mut arguments = Vec::from_iter(piped);
    arguments.extend(to.each(blocks::arguments_of(node)));
    // A macro that is not known may run its block at any time.
    if let Some(block) = blocks::child_of_kind(node, "do_block") {
        let body = to.walk(block);
        arguments.push(to.later(body));
    }
    Some(At(to.span(node)).call(callee, arguments))
}

fn chain_of_tests<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let mut branches = Vec::new();
    for clause in clauses::in_block(blocks::find(to, node, "do")?) {
        let test = to.lower(*Head::of_clause(clause).patterns.first()?);
        branches.push(Branch { test, body: to.field_or_nothing(clause, "right") });
    }
    Some(Syntax::If(branches, None))
}

/// The body runs if each `pattern <- value` fits. Which clause of `else` is taken otherwise is not worked out.
fn with<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let at = At(to.span(node));
    let mut tests = Vec::new();
    for step in blocks::arguments_of(node).into_iter().filter(|step| step.kind() != "keywords") {
        let Some((left, value)) = clauses::sides(step, "<-") else {
            tests.push(at.block(vec![to.lower(step), at.text("goes on")]));
            continue;
        };
        let (left, guard) = clauses::without_guard(left);
        let test = Syntax::Matches(to.lower(value), clauses::pattern(to, left));
        tests.push(to.expr(step, test));
        tests.extend(guard.map(|guard| to.lower(guard)));
    }

    let body = blocks::lower(to, node, "do")?;
    let otherwise = match blocks::find(to, node, "else") {
        Some(block) => match clauses::in_block(block)[..] {
            [only] => to.field_or_nothing(only, "right"),
            _ => to.walk(block),
        },
        None => at.unknown(),
    };
    let all_fit = tests.into_iter().reduce(|first, second| at.operation("&&", vec![first, second]))?;
    Some(to.choice(all_fit, body, Some(otherwise)))
}

/// A comprehension with one generator and no filter.
fn each<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Syntax> {
    let steps = Vec::from_iter(blocks::arguments_of(node).into_iter().filter(|step| step.kind() != "keywords"));
    let [generator] = steps[..] else { return None };
    let (item, items) = clauses::sides(generator, "<-")?;
    Some(Syntax::Each(clauses::pattern(to, item), to.lower(items), blocks::lower(to, node, "do")?))
}
