//! The sources that a service's code adds to its loader, in their order: files, variables and arguments.
//!
//! The readers in `code` list them in the `Wiring`, and `layers::added` loads and ranks them for each target.

use std::path::PathBuf;

use ecow::EcoString;

use crate::schema::AutoEnv;
use crate::source::{Files, Span, paths};

/// One source, and the call that adds it.
#[derive(Clone)]
pub struct Added {
    pub source: AddedSource,
    pub span: Span,
}

#[derive(Clone)]
pub enum AddedSource {
    /// All that the loader reads by itself, as .NET's host does.
    Usual,
    File(AddedFile),
    Variables(AutoEnv),
    Arguments,
    /// Its values can't be seen here, as those of a vault can't.
    Unknown,
}

/// A config file that code names.
#[derive(Clone)]
pub struct AddedFile {
    /// Where the service runs, which its name starts from.
    pub folder: PathBuf,
    pub name: Vec<NamePart>,
    pub is_required: bool,
    /// The code converts a variable before it becomes part of the name, so the file may be another.
    pub is_guessed: bool,
}

/// A piece of a file's path.
#[derive(Clone, PartialEq, Eq)]
pub enum NamePart {
    Text(EcoString),
    /// The value of the first of these variables that is set, or else the fallback.
    Variable {
        names: Vec<EcoString>,
        fallback: Option<EcoString>,
    },
    Unknown,
}

/// A file that is read if a variable has a certain value.
pub struct PickedFile {
    pub path: PathBuf,
    pub value: String,
}

impl Added {
    pub fn file(&self) -> Option<&AddedFile> {
        if let AddedSource::File(file) = &self.source { Some(file) } else { None }
    }

    pub fn naming(&self) -> Option<&AutoEnv> {
        if let AddedSource::Variables(naming) = &self.source { Some(naming) } else { None }
    }
}

impl AddedFile {
    /// Its path where no variable is set. There is none if a variable has no fallback.
    pub fn usual_name(&self) -> Option<String> {
        let texts = self.name.iter().map(|part| match part {
            NamePart::Text(text) => Some(text.as_str()),
            NamePart::Variable { fallback, .. } => fallback.as_deref(),
            NamePart::Unknown => None,
        });
        texts.collect()
    }

    /// The files that one variable picks among, as it does in `config/{environment}`.
    pub fn choices(&self, files: &Files, extensions: &[&str]) -> Vec<PickedFile> {
        let mut around = self.name.split(|part| !matches!(part, NamePart::Text(_))).map(text_of);
        let (Some(before), Some(after), None) = (around.next(), around.next(), around.next()) else {
            return Vec::new();
        };
        // A variable that holds the whole path may name any file at all.
        if (before.is_empty() && after.is_empty()) || self.name.contains(&NamePart::Unknown) {
            return Vec::new();
        }

        let (parent, start) = before.rsplit_once('/').unwrap_or((".", &before));
        let mut choices = Vec::new();
        for path in files.list(&paths::join(&self.folder, parent), 1) {
            let name = paths::file_name(&path).into_owned();
            let stem = name.rsplit_once('.').filter(|(_, extension)| extensions.contains(extension));
            let mut spellings = stem.map(|(stem, _)| stem).into_iter().chain([name.as_str()]);
            let value = spellings.find_map(|spelling| spelling.strip_prefix(start)?.strip_suffix(after.as_str()));
            let has_known_format = stem.is_some() || !after.is_empty();
            if let Some(value) = value.filter(|value| has_known_format && !value.is_empty()) {
                choices.push(PickedFile { value: value.to_owned(), path });
            }
        }
        choices
    }

    /// The file that `name` stands for, as it is or with the first of the loader's `extensions` that is there.
    pub fn find(&self, files: &Files, name: &str, extensions: &[&str]) -> Option<PathBuf> {
        let plain = paths::join(&self.folder, name);
        let extended = extensions.iter().map(|extension| plain.with_added_extension(extension));
        std::iter::once(plain.clone()).chain(extended).find(|path| files.is_file(path))
    }
}

fn text_of(parts: &[NamePart]) -> String {
    parts.iter().filter_map(|part| if let NamePart::Text(text) = part { Some(text.as_str()) } else { None }).collect()
}
