//! Ruby's calls, and when the blocks that they are given run.

use tree_sitter::Node;

use super::parts::{arguments, parts_of};
use super::{definitions, rails};
use crate::code::syntax::{Arguments, At, Expr, Lowering, Pattern, Syntax, children};

/// By convention, a gem runs the block of one of these at once. Rails runs the others' while it boots, by its guide to
/// configuring.
const RUN_AT_ONCE: &[&str] = &[
    "config",
    "configure",
    "init",
    "setup",
    "tap",
    "after_initialize",
    "before_configuration",
    "before_initialize",
    "draw",
    "to_prepare",
];

pub fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    if let Some(implied) = rails::call(to, node) {
        return Some(implied);
    }
    if is_loop(to, node) {
        return each(to, node);
    }

    let at = At(to.span(node));
    let mut arguments = arguments(to, node);
    if let Some(reads) = several_reads(to, node, &arguments.listed) {
        return Some(reads);
    }
    if let ("", conversion @ ("Integer" | "Float")) = parts_of(to, node)
        && (arguments.keyword("exception").is_some() || arguments.listed.len() > 1)
    {
        return Some(conversion_with_options(at, conversion, arguments));
    }
    let callee = callee(to, node)?;
    let Some(block) = node.child_by_field_name("block") else { return Some(to.call(node, callee, arguments)) };

    let body = definitions::function(to, block, block.child_by_field_name("parameters"));
    let body = to.expr(block, body);
    if runs_block_at_once(to, node) {
        let run = at.call(body, vec![at.unknown()]);
        return Some(at.block(vec![run, at.expr(Syntax::Call(callee, arguments))]));
    }
    if matches!(parts_of(to, node), ("", "lambda" | "proc")) {
        return Some(body);
    }
    arguments.listed.push(body);
    Some(at.expr(Syntax::Call(callee, arguments)))
}

pub fn subscript<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let mut parts = to.all(node).into_iter();
    Some(At(to.span(node)).call(parts.next()?, parts.collect()))
}

fn callee<'a>(to: &mut Lowering<'a>, call: Node<'a>) -> Option<Expr> {
    let method = call.child_by_field_name("method");
    let Some(mut receiver) = to.field(call, "receiver") else { return Some(to.name(method?)) };
    // `handler.call(a)` and `handler.(a)` call a lambda.
    let is_of_local =
        matches!(*receiver.syntax, Syntax::Name(..)) && !parts_of(to, call).0.starts_with(char::is_uppercase);
    if method.is_none_or(|method| to.text(method) == "call" && is_of_local) {
        return Some(receiver);
    }

    if call.child_by_field_name("operator").is_some_and(|operator| to.text(operator) == "&.") {
        receiver = to.optional(receiver);
    }
    let member = to.member(Some(receiver), method)?;
    Some(to.expr(call, member))
}

/// `ENV.values_at("A", "B")` and its like read each name that they are given.
fn several_reads<'a>(to: &Lowering<'a>, call: Node<'a>, names: &[Expr]) -> Option<Expr> {
    let at = At(to.span(call));
    let throws = match parts_of(to, call) {
        ("ENV", "values_at") => false,
        ("ENV", "fetch_values") | ("Dotenv" | "Figaro", "require_keys") => true,
        _ => return None,
    };
    let read = |name: &Expr| {
        let name = vec![name.clone()];
        if throws { at.method(at.name("ENV"), "fetch", name) } else { at.call(at.name("ENV"), name) }
    };
    Some(at.expr(Syntax::List(names.iter().map(read).collect())))
}

/// With `exception: false` a conversion gives nil for bad text. In another base, only that it takes no nil is known.
fn conversion_with_options(at: At, conversion: &str, arguments: Arguments<Expr>) -> Expr {
    match (arguments.keyword("exception"), &arguments.listed[..]) {
        (Some(_), [_]) => at.function(&format!("({conversion} or nil)"), arguments.listed),
        (Some(_), _) => at.function("(unknown conversion)", arguments.listed),
        (None, _) => at.function("(Integer in a base)", arguments.listed),
    }
}

fn runs_block_at_once<'a>(to: &Lowering<'a>, call: Node<'a>) -> bool {
    let (receiver, method) = parts_of(to, call);
    match call.child_by_field_name("arguments").and_then(|arguments| arguments.named_child(0)) {
        None => !receiver.is_empty() && RUN_AT_ONCE.contains(&method),
        Some(first) => method == "use" && to.text(first) == "OmniAuth::Builder",
    }
}

pub fn is_loop<'a>(to: &Lowering<'a>, call: Node<'a>) -> bool {
    let has_parameters = call.child_by_field_name("block").and_then(|block| block.child_by_field_name("parameters"));
    has_parameters.is_some() && matches!(parts_of(to, call), (receiver, "each") if !receiver.is_empty())
}

fn each<'a>(to: &mut Lowering<'a>, call: Node<'a>) -> Option<Expr> {
    let block = call.child_by_field_name("block")?;
    let parameters = block.child_by_field_name("parameters")?;
    let items = to.field(call, "receiver")?;

    let each = to.in_new_scope(|to| {
        let item = match children(parameters)[..] {
            [] => Pattern::Any,
            [only] => super::target(to, only),
            _ => super::target(to, parameters),
        };
        Syntax::Each(item, items, to.field_or_nothing(block, "body"))
    });
    Some(to.expr(call, each))
}
