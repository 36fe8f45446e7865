//! The parts of an Elixir call: its name, its arguments, and its blocks in either spelling.

use tree_sitter::Node;

use crate::code::syntax::{Expr, Handler, Lowering, Syntax, children};

/// What is called, as it is written. It is empty for a node that is no call.
pub fn name_of<'a>(to: &Lowering<'a>, call: Node<'a>) -> &'a str {
    let target = if call.kind() == "call" { call.child_by_field_name("target") } else { None };
    target.map_or("", |target| to.text(target))
}

pub fn arguments_of(call: Node<'_>) -> Vec<Node<'_>> {
    child_of_kind(call, "arguments").map(children).unwrap_or_default()
}

pub fn child_of_kind<'a>(node: Node<'a>, kind: &str) -> Option<Node<'a>> {
    children(node).into_iter().find(|child| child.kind() == kind)
}

/// Finds `do … end` or `do: …`, or the same for `else`, `rescue` and `after`.
pub fn find<'a>(to: &Lowering<'a>, call: Node<'a>, keyword: &str) -> Option<Node<'a>> {
    if let Some(block) = child_of_kind(call, "do_block") {
        return if keyword == "do" { Some(block) } else { child_of_kind(block, &format!("{keyword}_block")) };
    }
    let has_keyword = |pair: &Node<'a>| {
        pair.child_by_field_name("key").is_some_and(|key| to.text(key).trim_end().trim_end_matches(':') == keyword)
    };
    children(*arguments_of(call).last()?).into_iter().find(has_keyword)?.child_by_field_name("value")
}

/// The statements of a block, without the blocks that follow them inside it.
pub fn statements(block: Node<'_>) -> Vec<Node<'_>> {
    if !block.kind().ends_with("_block") {
        return vec![block];
    }
    children(block).into_iter().filter(|statement| !statement.kind().ends_with("_block")).collect()
}

pub fn lower<'a>(to: &mut Lowering<'a>, call: Node<'a>, keyword: &str) -> Option<Expr> {
    let block = find(to, call, keyword)?;
    let statements = to.each(statements(block));
    Some(to.expr(block, Syntax::Block(statements)))
}

/// The body of a `try` or of a function, with its handlers.
pub fn guarded<'a>(to: &mut Lowering<'a>, call: Node<'a>) -> Option<Expr> {
    let body = lower(to, call, "do")?;
    let mut handlers = Vec::new();
    for block in ["rescue", "catch"].map(|keyword| find(to, call, keyword)).into_iter().flatten() {
        handlers.push(Handler { classes: Vec::new(), body: handler(to, block) });
    }
    let finally = lower(to, call, "after");
    Some(to.expr(call, to.attempt(call, body, handlers, finally)))
}

/// Which of several clauses takes an exception is not worked out.
fn handler<'a>(to: &mut Lowering<'a>, block: Node<'a>) -> Expr {
    match children(block)[..] {
        [only] => to.field_or_nothing(only, "right"),
        _ => to.walk(block),
    }
}
