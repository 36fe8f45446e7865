//! Finds the type that a call such as `parse()` must give, from the place that takes its result.
//!
//! This follows the result through `?`, `unwrap` and their like to a `let`, a struct's field or a function's result.

use tree_sitter::Node;

use crate::code::syntax::{Lowering, children};

/// The methods that give what their receiver holds, or that hold it still.
const KEEPING_METHODS: &[&str] = &[
    "context",
    "expect",
    "inspect_err",
    "map_err",
    "ok",
    "ok_or",
    "ok_or_else",
    "transpose",
    "unwrap",
    "unwrap_or",
    "unwrap_or_default",
    "unwrap_or_else",
    "with_context",
    "wrap_err",
];
/// The types that only wrap the one that is wanted.
const WRAPPERS: &[&str] = &["Arc", "Box", "Lazy", "LazyLock", "Option", "Result"];
const MOST_STEPS: usize = 32;

pub fn expected_type<'a>(to: &Lowering<'a>, call: Node<'a>) -> Option<Node<'a>> {
    let mut value = call;
    for _ in 0..MOST_STEPS {
        let outer = value.parent()?;
        value = match outer.kind() {
            "let_declaration" | "static_item" => return Some(unwrapped(to, outer.child_by_field_name("type")?)),
            "field_initializer" => return Some(unwrapped(to, type_of_field(to, outer)?)),
            "function_item" | "return_expression" => return result_type(to, outer),
            "try_expression" | "parenthesized_expression" | "else_clause" => outer,
            "block" if children(outer).last() == Some(&value) => outer,
            "if_expression" if outer.child_by_field_name("condition") != Some(value) => outer,
            "match_arm" => outer.parent()?.parent()?,
            "field_expression" if KEEPING_METHODS.contains(&to.text(outer.child_by_field_name("field")?)) => {
                outer.parent()?
            }
            "closure_expression" => outer,
            "arguments" if passes_on(to, outer.parent()?) => outer.parent()?,
            _ => return None,
        };
    }
    None
}

/// The struct that a loader fills. A function that loads one most often returns it, if nothing else tells.
pub fn loaded_type<'a>(to: &Lowering<'a>, call: Node<'a>) -> Option<Node<'a>> {
    expected_type(to, call).or_else(|| result_type(to, call))
}

/// Whether a call gives its argument, or what that closure gives.
fn passes_on<'a>(to: &Lowering<'a>, call: Node<'a>) -> bool {
    let Some(function) = call.child_by_field_name("function") else { return false };
    let name = to.text(function.child_by_field_name("field").unwrap_or(function));
    matches!(name, "Ok" | "Some" | "map" | "and_then" | "Arc::new" | "Lazy::new" | "LazyLock::new")
}

fn around<'a>(node: Node<'a>, kind: &str) -> Option<Node<'a>> {
    std::iter::successors(Some(node), Node::parent).take(4 * MOST_STEPS).find(|outer| outer.kind() == kind)
}

fn result_type<'a>(to: &Lowering<'a>, inside: Node<'a>) -> Option<Node<'a>> {
    Some(unwrapped(to, around(inside, "function_item")?.child_by_field_name("return_type")?))
}

fn unwrapped<'a>(to: &Lowering<'a>, mut of: Node<'a>) -> Node<'a> {
    while let Some(wrapper) = of.child_by_field_name("type")
        && WRAPPERS.iter().any(|name| to.text(wrapper).ends_with(name))
        && let Some(inner) = of.child_by_field_name("type_arguments").and_then(|list| list.named_child(0))
    {
        of = inner;
    }
    of
}

/// The declared type of the field that a struct expression sets, if the struct is declared in the same file.
fn type_of_field<'a>(to: &Lowering<'a>, initializer: Node<'a>) -> Option<Node<'a>> {
    let mut name = to.text(initializer.parent()?.parent()?.child_by_field_name("name")?);
    if name == "Self" {
        name = to.text(around(initializer, "impl_item")?.child_by_field_name("type")?);
    }
    let is_named = |node: &Node<'a>, name| node.child_by_field_name("name").is_some_and(|own| to.text(own) == name);

    let items = children(around(initializer, "source_file")?);
    let structure = items.into_iter().find(|item| item.kind() == "struct_item" && is_named(item, name))?;
    let field = to.text(initializer.child_by_field_name("field")?);
    let declarations = children(structure.child_by_field_name("body")?);
    declarations.into_iter().find(|declaration| is_named(declaration, field))?.child_by_field_name("type")
}
