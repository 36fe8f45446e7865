//! What a reader is given, and what it gives back.

use super::Library;
use crate::code::draft::Draft;
use crate::code::evaluate::Evaluator;
use crate::code::term::{Link, Term};
use crate::loader::{self, Loader, Wiring};
use crate::schema::Naming;
use crate::source::FileId;

pub struct Subject<'a> {
    pub evaluator: &'a Evaluator<'a>,
    pub file: FileId,
    pub term: &'a Term,
    /// Every call in its file.
    pub calls: &'a [Term],
    /// The project file says `autoCli: true`.
    pub takes_flags: bool,
}

pub struct Declaration {
    pub root: Draft,
    pub loader: Loader,
    pub naming: Naming,
    /// Its paths are as the code has them.
    pub wiring: Wiring,
    /// An example file and direct reads have no library.
    pub library: Option<&'static Library>,
}

impl Declaration {
    pub fn new(root: Draft, loader: &str) -> Self {
        Self {
            root,
            loader: loader::named(loader),
            naming: Naming::default(),
            wiring: Wiring::default(),
            library: None,
        }
    }
}

impl<'a> Subject<'a> {
    /// The calls into these packages that the term is part of, the longest first, and then the term itself.
    pub fn uses(&self, packages: &[&str]) -> Vec<&'a [Link]> {
        let calls = self.calls.iter().filter(|call| call.holds(self.term)).chain([self.term]);
        let mut uses = Vec::from_iter(calls.filter_map(|call| call.from(packages)));
        uses.sort_by_key(|links| std::cmp::Reverse(links.len()));
        uses
    }

    /// Every call of a function or method with this name, in these packages.
    pub fn calls_of(&self, packages: &[&str], name: &str) -> Vec<&'a Link> {
        let links = self.calls.iter().filter_map(|call| call.from(packages)).flatten();
        links.filter(|link| link.name == name && link.arguments.is_some()).collect()
    }
}
