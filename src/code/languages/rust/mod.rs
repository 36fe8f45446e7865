//! Rust's front end.
//!
//! A type is an expression too, and `T<A>` is the operation `generic`. A struct, an enum, an `impl` and a module are
//! classes. The type that a call gives is worked out from its place where the code doesn't write it.

mod expressions;
mod inference;
mod items;
mod literals;
mod semantics;
mod tokens;

use tree_sitter::Node;

use crate::code::syntax::{Expr, FrontEnd, Lowering};
pub use semantics::SEMANTICS;

pub const FRONT_END: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_rust::LANGUAGE.into(),
    lower,
    errors_are_local: true,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

fn lower<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    match node.kind() {
        kind if kind.ends_with("_item") || kind == "use_declaration" => Some(items::lower(to, node)),
        _ => expressions::lower(to, node),
    }
}
