//! Bounds what aliases can make of a small file.

use crate::parse::reader::MAX_DEPTH;
use crate::tree::Node;

const MAX_ALIASED_NODES: usize = 1_000_000;

/// How many values a file's aliases have added.
#[derive(Default)]
pub struct Aliases(usize);

pub enum Excess {
    Values,
    Depth,
}

impl Aliases {
    pub fn admit(&mut self, node: &Node, depth: usize) -> Result<(), Excess> {
        let height = measure(node, &mut self.0);
        match (self.0 > MAX_ALIASED_NODES, depth + height > MAX_DEPTH) {
            (true, _) => Err(Excess::Values),
            (_, true) => Err(Excess::Depth),
            _ => Ok(()),
        }
    }
}

/// Adds the nodes to `count`, and gives the levels of nesting.
fn measure(node: &Node, count: &mut usize) -> usize {
    *count += 1;
    usize::from(node.is_container()) + node.children().map(|child| measure(child, count)).max().unwrap_or(0)
}
