//! Runs tree-sitter on a file, and has its statements lowered.

use tree_sitter::{Node, Parser};

use super::front_end::FrontEnd;
use super::lowering::Lowering;
use super::tree::Module;
use crate::source::{Source, Span};

pub fn parse(source: &Source, front_end: &FrontEnd) -> Module {
    let mut parser = Parser::new();
    // Go's grammar needs the last line to be ended.
    let text = format!("{}\n", source.text);
    let tree = parser.set_language(&(front_end.grammar)()).ok().and_then(|()| parser.parse(&text, None));
    match tree {
        Some(tree) => lower_file(source, front_end, tree.root_node()),
        None => Module::new(Some(source.span(0..0))),
    }
}

/// The parser's recovery drops fields without a word, so an error spoils the file, or at least its statement.
fn lower_file(source: &Source, front_end: &FrontEnd, root: Node<'_>) -> Module {
    let file_error = first_error(source, root);
    let mut lowering = Lowering::new(source, front_end.lower, Module::new(file_error));

    let nodes: Vec<Node<'_>> = root.children(&mut root.walk()).collect();
    for (position, &statement) in nodes.iter().enumerate() {
        if !statement.is_named() || statement.kind() == "comment" {
            continue;
        }
        // Recovery may cut a statement short, and leave the rest of it as an error of its own.
        let leftover = nodes.get(position + 1).filter(|next| next.is_error());
        let own_error = first_error(source, statement).or_else(|| first_error(source, *leftover?));
        lowering.error = if front_end.errors_are_local { own_error } else { file_error };
        lowering.lower(statement);
    }
    lowering.module
}

fn first_error(source: &Source, mut node: Node<'_>) -> Option<Span> {
    if !node.has_error() {
        return None;
    }
    while let Some(child) = node.children(&mut node.walk()).find(Node::has_error) {
        node = child;
    }
    Some(place_at(source, node.start_byte()))
}

fn place_at(source: &Source, offset: usize) -> Span {
    let offset = source.text.floor_char_boundary(offset);
    source.span(offset..offset)
}
