//! What a chart's templates do with its values.

use std::rc::Rc;

use ecow::EcoString;
use foldhash::HashSet;

use super::path_tree::{PathTree, ValuePath};
use crate::source::Span;

#[derive(Default)]
pub struct ValueReads {
    pub tree: PathTree<Read>,
    pub prints: Vec<Print>,
    /// The paths that some template tests, demands or has a default for.
    pub tested: HashSet<ValuePath>,
    /// The values that a `default` replaces with something other than `0` or `false`, each with its place.
    pub defaulted: Vec<(ValuePath, Span)>,
    /// The paths under which something that can't be seen here may add values.
    pub extended: HashSet<ValuePath>,
}

#[derive(Default)]
pub struct Read {
    /// The first place that names the path.
    pub span: Option<Span>,
    /// All that lies under the path may be read too.
    pub is_whole: bool,
}

/// A value that reaches the output with no default.
pub struct Print {
    pub path: ValuePath,
    /// Where the value is named.
    pub span: Span,
    /// The action that prints it.
    pub action: Span,
    /// The blocks around that action, the outermost first.
    pub guards: Vec<Rc<Guard>>,
}

/// The head of a block, as one of its branches sees it.
#[derive(Clone, Default)]
pub struct Guard {
    /// Each value that it looks at, and where.
    pub tested: Vec<(ValuePath, Span)>,
    /// The values that must be true or false for the branch to run.
    pub demands: Vec<(ValuePath, bool)>,
    /// The branch runs whenever those demands are met.
    pub is_understood: bool,
}

impl Guard {
    /// The guard of the `else` branch.
    pub fn negated(&self) -> Self {
        match &self.demands[..] {
            [(path, is_true)] if self.is_understood => Self { demands: vec![(path.clone(), !is_true)], ..self.clone() },
            _ => Self { tested: self.tested.clone(), ..Self::default() },
        }
    }
}

impl ValueReads {
    pub fn name(&mut self, path: &[EcoString], span: Span) {
        let mut tree = &mut self.tree;
        for key in path {
            tree = tree.insert(std::slice::from_ref(key));
            tree.value.span.get_or_insert(span);
        }
    }

    pub fn take_whole(&mut self, path: &[EcoString]) {
        self.tree.insert(path).value.is_whole = true;
    }

    /// Whether the value at `path` lies in one that is read whole, or is itself.
    pub fn is_whole(&self, path: &[EcoString]) -> bool {
        (0..=path.len()).any(|length| self.tree.matching(&path[..length]).iter().any(|tree| tree.value.is_whole))
    }

    pub fn is_read(&self, path: &[EcoString]) -> bool {
        !self.tree.matching(path).is_empty() || self.is_whole(path)
    }

    pub fn may_be_extended(&self, path: &[EcoString]) -> bool {
        (0..=path.len()).any(|length| self.extended.contains(&path[..length]))
    }
}
