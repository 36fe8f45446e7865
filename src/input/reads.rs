//! The variables that a service's code reads directly, with no loader between. `code` finds them.

use std::path::PathBuf;

use crate::source::Span;
use crate::tree::{Key, Node};

/// What a search of one service's code found.
#[derive(Default)]
pub struct Reads {
    pub all: Vec<Read>,
    /// Where there may be more, and why they can't be found.
    pub unread: Vec<(Span, &'static str)>,
    /// The files that were searched.
    pub files: Vec<PathBuf>,
    /// All of the service's source files, whether or not they read anything.
    pub sources: Vec<PathBuf>,
}

/// One place where the code reads a variable, such as `process.env.PORT`.
pub struct Read {
    pub name: Key,
    pub need: Need,
    /// What the code takes if the variable is not set, where that is a literal.
    pub fallback: Option<Node>,
}

/// What becomes of the service if the variable is not set.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// The code has a fallback, or asks whether it is set.
    None,
    /// It goes on without a value.
    Wanted,
    /// It throws, if the read is reached.
    WhenReached,
    /// It throws as the file is loaded.
    AtStart,
}

impl Reads {
    /// For each variable, the first of the reads that need it most.
    pub fn neediest(&self) -> Vec<&Read> {
        let mut chosen = indexmap::IndexMap::<&str, &Read>::new();
        for read in &self.all {
            let neediest = chosen.entry(&read.name.name).or_insert(read);
            if read.need > neediest.need {
                *neediest = read;
            }
        }
        chosen.into_values().collect()
    }
}
