//! One target beside what it was, as a rule sees it.

use std::path::Path;

use super::keys::{FileKey, Keys};
use super::uses::Uses;
use crate::across::mentions::Mentions;
use crate::across::{self, Unmet};
use crate::diagnostic::Code;
use crate::input::{Read, Variable};
use crate::parse::Store;
use crate::project::Project;
use crate::run::Trace;
use crate::since::Sides;
use crate::source::Span;

pub struct Change<'a> {
    pub sides: &'a Sides,
    /// Under `--schema` there is none.
    pub project: Option<&'a Project>,
    /// There is none for a new target of a service that was there.
    pub before: Option<&'a Side<'a>>,
    pub after: &'a Side<'a>,
    /// All the targets that the service had.
    pub earlier: &'a [Side<'a>],
    pub mentions: &'a Mentions,
}

/// One target on one side.
pub struct Side<'a> {
    pub trace: &'a Trace,
    pub keys: Keys<'a>,
}

impl<'a> Side<'a> {
    pub fn of(trace: &'a Trace) -> Self {
        Self { trace, keys: Keys::of(trace) }
    }

    pub fn variable(&self, name: &str) -> Option<&'a Variable> {
        self.trace.variables.get(name)
    }

    /// Whether the code reads a variable, by itself or through its loader.
    pub fn reads(&self, name: &str) -> bool {
        self.neediest_read(name).is_some() || self.trace.service.reads_variable(name)
    }

    pub fn neediest_read(&self, name: &str) -> Option<&'a Read> {
        let reads = self.trace.service.reads.all.iter().filter(|read| read.name.name == name);
        reads.rev().max_by_key(|read| read.need)
    }

    /// Whether the target has a value for this need of the other side.
    pub fn meets(&self, need: &Unmet) -> bool {
        let has_variable = need.variables.iter().any(|name| self.variable(name).is_some());
        // A key's earlier value says nothing of a variable that its new one names.
        has_variable || (need.finding.code != Code::UndefinedVariable && self.keys.at(&need.finding.path).is_some())
    }

    pub fn lacks(&self, need: &Unmet) -> bool {
        self.trace.unmet.iter().any(|own| own.finding.path == need.finding.path && own.variables == need.variables)
    }
}

impl<'a> Change<'a> {
    /// The later side's.
    pub fn store(&self) -> &'a Store {
        &self.sides.after.store
    }

    pub fn uses(&self) -> Uses<'a> {
        Uses { sides: self.sides, mentions: self.mentions }
    }

    /// The folder of the service's code. A published image has none.
    pub fn home(&self) -> Option<&'a Path> {
        self.project?.home()
    }

    /// The variables that someone has written down for the target, and not those that its platform adds.
    pub fn written_variables(&self) -> impl Iterator<Item = &'a Variable> {
        self.after.trace.variables.winners().filter(|variable| across::is_written(self.store(), variable))
    }

    /// The variables that the target has, and that none of the service's had.
    pub fn gained_variables(&self) -> impl Iterator<Item = &'a Variable> {
        let is_new =
            |variable: &&Variable| self.earlier.iter().all(|side| side.variable(&variable.name.name).is_none());
        self.written_variables().filter(is_new)
    }

    /// These are the earlier side's, so no finding may point at them.
    pub fn lost_variables(&self) -> impl Iterator<Item = &'a Variable> {
        let earlier = self.before.into_iter().flat_map(|before| before.trace.variables.winners());
        earlier.filter(|variable| self.after.variable(&variable.name.name).is_none())
    }

    /// The keys that the target's files have, and that none of the service's had.
    pub fn gained_keys(&self) -> impl Iterator<Item = &'a FileKey<'a>> {
        self.after.keys.in_files().filter(|key| self.earlier.iter().all(|side| side.keys.at(&key.path).is_none()))
    }

    /// These are the earlier side's, so no finding may point at them.
    pub fn lost_keys(&self) -> impl Iterator<Item = &'a FileKey<'a>> {
        let earlier = self.before.into_iter().flat_map(|before| before.keys.in_files());
        earlier.filter(|key| self.after.keys.at(&key.path).is_none())
    }

    /// The name that the file with this span of the earlier side has now, if it is still there.
    pub fn file_now(&self, earlier: Span) -> Option<String> {
        let store = &self.sides.before.store;
        let document = store.document(store.in_repository(earlier).file);
        let path = self.sides.renames.follow(document.source.path()?);
        self.store().files.exists(path).then(|| self.store().name_of(path))
    }

    /// The file in which someone would set one more variable for the target.
    pub fn own_file(&self) -> Option<String> {
        self.after.trace.target.plan.found.as_ref().map(|found| self.store().name_of(&found.file))
    }
}
