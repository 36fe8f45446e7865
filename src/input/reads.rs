//! The variables that a service's code reads directly, with no loader between. `code` finds them.

use std::path::PathBuf;

use super::conversion::{Conversion, OnBad};
use super::formula::{Formula, Formulas, Step, Unary};
use super::hazard::Hazard;
use crate::source::Span;
use crate::tree::{Key, Node};

/// What a search of one service's code found.
#[derive(Default)]
pub struct Reads {
    pub all: Vec<Read>,
    /// Where the code may go wrong because of those variables.
    pub hazards: Vec<Hazard>,
    pub formulas: Formulas,
    pub uncached: Vec<UncachedRead>,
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
    /// The type that the code gives the value.
    pub conversion: Option<&'static Conversion>,
    pub supply: Supply,
}

/// A read that sees no `.env` file, because the deploy caches the configuration in its place.
pub struct UncachedRead {
    pub name: Key,
    /// The command that does so.
    pub cached_at: Span,
}

/// Whether a variable that a target doesn't set has a value all the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    No,
    /// The code sets variables in a way that may take this one in.
    Perhaps,
    /// The read sees the defaults of the service's schema.
    BySchema,
    /// The runtime or the code itself sets it.
    Yes,
}

/// What becomes of the service if the variable is not set, and all others are.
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

impl Read {
    pub fn new(name: Key, need: Need) -> Self {
        Self { name, need, fallback: None, conversion: None, supply: Supply::No }
    }
}

impl Reads {
    /// Adds a read that was not found by interpreting code. Its need holds wherever `condition` does.
    pub fn add(&mut self, read: Read, condition: Formula) {
        let value = self.formulas.add(Step::Variable(read.name.name.clone(), Some(self.all.len())));
        let is_missing = self.formulas.unary(Unary::IsMissing, value);
        let mut tests = Vec::new();
        if read.need >= Need::WhenReached {
            tests.push((is_missing, None));
        }
        if let Some(conversion) = read.conversion {
            let is_refused = self.formulas.unary(Unary::Refuses(conversion), value);
            let gives = if let OnBad::Gives(given) = conversion.on_bad { Some(given) } else { None };
            tests.push((self.formulas.choice(is_missing, Formula::FALSE, is_refused), gives));
        }

        for (test, gives) in tests {
            let when = self.formulas.and(condition, test);
            let is_at_start = read.need == Need::AtStart;
            self.hazards.push(Hazard { at: read.name.span, when, test, named: Vec::new(), is_at_start, gives });
        }
        self.all.push(read);
    }

    /// All the places in source that these reads point at.
    pub fn places(&self) -> impl Iterator<Item = Span> {
        let fallbacks = self.all.iter().filter_map(|read| read.fallback.as_ref()).map(|fallback| fallback.span);
        let names = self.all.iter().map(|read| read.name.span);
        names.chain(fallbacks).chain(self.unread.iter().map(|(at, _)| *at))
    }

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
