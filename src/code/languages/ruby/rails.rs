//! What Rails adds: the name of its environment, and the conversions and tests of Active Support.

use tree_sitter::Node;

use super::parts::{arguments, parts_of};
use crate::code::syntax::{At, Expr, Lowering};

/// `Rails.env` has these as any string does. Its other questions ask whether it has that name.
const STRING_TESTS: &[&str] = &["blank", "empty", "eql", "frozen", "in", "include", "match", "nil", "present"];

fn is_local(at: At) -> Expr {
    at.either(at.equals(at.rails_environment(), "development"), at.equals(at.rails_environment(), "test"))
}

/// Gives nothing for a call that is not Rails' own.
pub fn call<'a>(to: &mut Lowering<'a>, node: Node<'a>) -> Option<Expr> {
    let at = At(to.span(node));
    match parts_of(to, node) {
        ("Rails", "env") => Some(at.rails_environment()),
        ("Rails.env", "local?") => Some(is_local(at)),
        ("Rails.env", question) if is_name_of_environment(question) => {
            Some(at.equals(at.rails_environment(), question.trim_end_matches('?')))
        }
        (_, "in?") => {
            let mut operands = vec![to.field(node, "receiver")?];
            operands.extend(arguments(to, node).listed);
            Some(at.operation("in", operands))
        }
        (receiver, "cast" | "deserialize") if receiver.ends_with("Type::Boolean.new") => {
            Some(at.function("(boolean)", arguments(to, node).listed))
        }
        _ => None,
    }
}

/// A question of several words, such as `review_like?`, is mostly one that the application has added.
fn is_name_of_environment(question: &str) -> bool {
    question.strip_suffix('?').is_some_and(|name| !name.contains('_') && !STRING_TESTS.contains(&name))
}
