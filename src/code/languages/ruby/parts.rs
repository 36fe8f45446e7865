//! The parts of a Ruby call.

use tree_sitter::Node;

use crate::code::syntax::{Arguments, Expr, Lowering, Named, Syntax, children};
use crate::tree::Key;

/// A call's receiver and its method, as they are written.
pub fn parts_of<'a>(to: &Lowering<'a>, call: Node<'a>) -> (&'a str, &'a str) {
    let text_of = |field| call.child_by_field_name(field).map_or("", |part| to.text(part));
    (text_of("receiver").trim_start_matches("::"), text_of("method"))
}

pub fn arguments<'a>(to: &mut Lowering<'a>, call: Node<'a>) -> Arguments<Expr> {
    let mut arguments = Arguments::default();
    for argument in call.child_by_field_name("arguments").map(children).unwrap_or_default() {
        let keyword = argument.child_by_field_name("key").filter(|key| key.kind() == "hash_key_symbol");
        match keyword {
            Some(key) => {
                let span = to.span(argument);
                let value = to.field(argument, "value").unwrap_or_else(|| to.name(key));
                arguments.named.push(Named { key: Key::new(to.text(key), to.span(key)), value, span });
            }
            None if argument.kind() == "pair" => {
                let parts = to.all(argument);
                arguments.listed.push(to.expr(argument, Syntax::List(parts)));
            }
            None => arguments.listed.push(to.lower(argument)),
        }
    }
    arguments
}
