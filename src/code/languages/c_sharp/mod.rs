//! C#'s front end.
//!
//! A type is an expression too: `T?`, `T[]` and `T<A>` are the operations `nullable`, `array` and `generic`. A call has
//! its type arguments as a list under the keyword `TYPE_ARGUMENTS`.

mod declarations;
mod expressions;
mod semantics;
mod statements;

use tree_sitter::Node;

use crate::code::syntax::{Expr, FrontEnd, Lowering, children};
pub use semantics::SEMANTICS;

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_c_sharp::LANGUAGE.into(),
    lower,
    errors_are_local: false,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let syntax = match node.kind() {
        "is_pattern_expression" | "is_expression" => {
            let [subject, pattern] = parts(node)[..] else { return None };
            let subject = to.lower(subject);
            return Some(statements::test(to, subject, pattern));
        }
        "switch_expression" => statements::switch_expression(to, node)?,
        "variable_declaration" => statements::variables(to, node),
        "lambda_expression" => declarations::function(to, node, node.child_by_field_name("body")?),
        "anonymous_method_expression" => declarations::function(to, node, part(node, "block")?),
        kind if kind.ends_with("_statement") || kind == "block" => return statements::lower(to, node),
        kind if kind.ends_with("_declaration") => return declarations::lower(to, node),
        _ => return expressions::lower(to, node),
    };
    Some(to.expr(node, syntax))
}

/// A node's children, without the preprocessor's lines, which may stand anywhere.
fn parts(node: Node<'_>) -> Vec<Node<'_>> {
    children(node).into_iter().filter(|child| !child.kind().starts_with("preproc")).collect()
}

fn part<'a>(node: Node<'a>, kind: &str) -> Option<Node<'a>> {
    children(node).into_iter().find(|child| child.kind() == kind)
}

fn parts_of_kind<'a>(node: Node<'a>, kind: &str) -> Vec<Node<'a>> {
    children(node).into_iter().filter(|child| child.kind() == kind).collect()
}

/// What stands after the `=` of a variable or a parameter.
fn initial_value(node: Node<'_>) -> Option<Node<'_>> {
    let has_equals = node.children(&mut node.walk()).any(|child| child.kind() == "=");
    if has_equals { parts(node).pop() } else { None }
}
