//! The row that each framework fills in. Its reader is given a `Codebase`, and gives back what it has `Gathered`.

use std::mem;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::graft::{self, Fold};
use crate::code::draft::{Draft, Parts};
use crate::code::evaluate::Evaluator;
use crate::code::libraries::Clue;
use crate::code::sources::SourceFile;
use crate::loader::{self, Loader, Wiring};
use crate::parse::code::Language;
use crate::parse::{Format, Role, Store};
use crate::schema::{Field, FieldId};
use crate::source::{FileId, Span};
use crate::tree::Key;

/// A framework in which any file of a service may declare or read settings.
pub struct Framework {
    /// The name of the loader that supplies the settings.
    pub loader: &'static str,
    pub languages: &'static [Language],
    /// A file is worth parsing if it shows any of these.
    pub clues: &'static [Clue],
    /// Gives nothing if the files turn out not to use the framework.
    pub gather: fn(&Codebase<'_>) -> Option<Gathered>,
}

/// One service's source, in the languages of a framework.
pub struct Codebase<'a> {
    pub store: &'a Store,
    pub evaluator: &'a Evaluator<'a>,
    /// All of its files. The evaluator parses one when it is asked to.
    pub files: Vec<&'a Path>,
    /// The files that show a clue. There is at least one, here or in `unreadable`.
    pub picked: Vec<Rc<SourceFile>>,
    /// The starts of those that show a clue, and are too large or not text.
    pub unreadable: Vec<Span>,
}

/// All that a service's source declares.
pub struct Gathered {
    root: Draft,
    pub loader: Loader,
    /// Where the loader looks for its files, unless the project says.
    pub folder: PathBuf,
    pub wiring: Wiring,
    /// The files that it was read from.
    pub files: Vec<PathBuf>,
}

impl Codebase<'_> {
    pub(super) fn pick(&mut self, path: &Path) {
        if let Some(file) = self.evaluator.sources.load(path) {
            self.picked.push(file);
        } else if let Some(language) = Language::of(path)
            && self.store.files.stays_in_checkout(path)
        {
            self.unreadable.push(self.store.load(path, Format::Code(language), Role::Schema).start());
        }
    }
}

impl Gathered {
    /// `evidence` is a place that shows that the service uses the framework.
    pub fn new(loader: &str, folder: PathBuf, evidence: Span) -> Self {
        Self {
            root: graft::section(evidence),
            loader: loader::named(loader),
            folder,
            wiring: Wiring::default(),
            files: Vec::new(),
        }
    }

    pub fn evidence(&self) -> Span {
        self.root.field.span
    }

    pub(super) fn is_empty(&self) -> bool {
        matches!(&self.root.parts, Parts::Object(members, _) if members.is_empty())
    }

    /// Adds a setting, or an object of them. What is declared at one path adds up, in any spelling that the loader takes.
    pub fn declare(&mut self, path: &[Key], draft: Draft) {
        let fold = self.fold();
        graft::merge(&mut self.root, graft::under(path, draft), fold);
    }

    pub(super) fn has_settings_in(&mut self, file: FileId) -> bool {
        let mut is_found = false;
        self.root.visit(&mut |draft| is_found |= draft.field.span.file == file || draft.field.type_span.file == file);
        is_found
    }

    /// What has been declared at a path so far.
    pub fn at(&mut self, path: &[Key]) -> Option<&mut Draft> {
        let fold = self.fold();
        path.iter().try_fold(&mut self.root, |draft, key| {
            let wanted = fold(&key.name);
            draft.each_member().find(|(name, _)| fold(name) == wanted).map(|(_, member)| member)
        })
    }

    /// Says that the code at `span` can't be read, and may ask something of any setting.
    pub fn leave(&mut self, span: Span, reason: &'static str) {
        self.root.leave(span, reason);
    }

    pub(super) fn finish(&mut self, codebase: &Codebase<'_>) {
        for &start in &codebase.unreadable {
            self.leave(start, "this file is too large or is no text, so its settings are not read");
        }
        codebase.evaluator.take_secrecy().mark_fields(&mut self.root, [].iter());
        self.files = codebase.evaluator.sources.paths_read();
    }

    /// Moves the settings into a schema's `fields`.
    pub fn add_to(&mut self, fields: &mut Vec<Field>) {
        let empty = graft::section(self.evidence());
        let root = mem::replace(&mut self.root, empty);
        graft::onto(fields, FieldId::ROOT, root, self.fold());
    }

    pub fn take_wiring(&mut self) -> Wiring {
        mem::take(&mut self.wiring)
    }

    fn fold(&self) -> Fold {
        self.loader.keys.fold.unwrap_or(str::to_owned)
    }
}
