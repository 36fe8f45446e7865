//! Bounds what aliases can make of a small file.

use crate::parse::reader::MAX_DEPTH;
use crate::tree::Node;

const MAX_ALIASED_NODES: usize = 1_000_000;

/// How many values a file's aliases have added.
#[derive(Default)]
pub struct Aliases {
    added: usize,
}

/// The limit that an alias would pass.
pub enum Excess {
    Values,
    Depth,
}

impl Aliases {
    /// Counts an alias that repeats `node` at this depth.
    pub fn admit(&mut self, node: &Node, depth: usize) -> Result<(), Excess> {
        let height = measure(node, &mut self.added);
        if self.added > MAX_ALIASED_NODES {
            return Err(Excess::Values);
        }
        if depth + height > MAX_DEPTH {
            return Err(Excess::Depth);
        }
        Ok(())
    }
}

/// Adds the nodes to `count`, and gives the levels of nesting.
fn measure(node: &Node, count: &mut usize) -> usize {
    *count += 1;
    let mut tallest_child = 0;
    for child in node.children() {
        tallest_child = tallest_child.max(measure(child, count));
    }
    usize::from(node.is_container()) + tallest_child
}
