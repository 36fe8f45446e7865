//! The `.env` files that a framework picks by the name of its environment, as Laravel and Symfony do.
//!
//! A target that lists `.env` alone gets what the framework would read beside it. Any other list is read as it stands.

use std::path::Path;

use crate::input::{FileRef, Variable};
use crate::parse::dotenv::Cascade;
use crate::parse::{Format, Role, Store};
use crate::source::paths;

/// What one target's files are picked by.
pub struct Picker<'a> {
    pub store: &'a Store,
    pub cascade: Cascade,
    pub role: Role,
    /// The process's own value of the cascade's variable.
    pub chosen: Option<&'a Variable>,
}

impl Picker<'_> {
    /// The files that stand for `listed`, the weakest first.
    pub fn files_for(&self, listed: Vec<FileRef>) -> Vec<FileRef> {
        match &listed[..] {
            [base] if paths::file_name(&base.path) == ".env" && self.cascade.is_layered => self.layers_over(base),
            [base] if paths::file_name(&base.path) == ".env" => vec![self.replacement_of(base)],
            _ => listed,
        }
    }

    fn replacement_of(&self, base: &FileRef) -> FileRef {
        let own = self.named_by_process().and_then(|environment| self.beside(base, environment));
        own.unwrap_or_else(|| base.clone())
    }

    fn layers_over(&self, base: &FileRef) -> Vec<FileRef> {
        let mut files = vec![base.clone()];
        let is_test = self.environment_after(&files) == "test";
        if !is_test {
            files.extend(self.beside(base, "local"));
        }

        let environment = self.environment_after(&files);
        if environment != "local" {
            files.extend(self.beside(base, &environment));
            files.extend(self.beside(base, &format!("{environment}.local")));
        }
        files
    }

    /// A value that only the platform knows is taken to be production's.
    fn named_by_process(&self) -> Option<&str> {
        Some(self.chosen?.value.as_str().unwrap_or(self.cascade.production))
    }

    fn environment_after(&self, files: &[FileRef]) -> String {
        if let Some(name) = self.named_by_process() {
            return name.to_owned();
        }
        files.iter().rev().find_map(|file| self.named_in(&file.path)).unwrap_or_else(|| "dev".to_owned())
    }

    fn named_in(&self, path: &Path) -> Option<String> {
        let document = self.store.load(path, Format::Env(self.role.dialect().env), self.role);
        Some(document.roots.first()?.get(self.cascade.variable)?.as_str()?.to_owned())
    }

    /// A file that git ignores is a developer's, which must not hide what a deployment lacks.
    fn beside(&self, base: &FileRef, ending: &str) -> Option<FileRef> {
        if ending.contains(['/', '\\']) {
            return None;
        }
        let path = base.path.with_file_name(format!(".env.{ending}"));
        let files = &self.store.files;
        (files.is_file(&path) && !files.is_ignored(&path)).then(|| FileRef::new(path))
    }
}
