//! The name of a config file while a reader puts it together, from text and from variables.

use std::path::Path;

use ecow::EcoString;

use crate::code::term::Term;
use crate::loader::{AddedFile, NamePart};

#[derive(Default)]
pub struct FileName {
    parts: Vec<NamePart>,
    pub is_guessed: bool,
}

impl FileName {
    pub fn push_text(&mut self, text: &str) {
        match self.parts.last_mut() {
            _ if text.is_empty() => {}
            Some(NamePart::Text(own)) => own.push_str(text),
            _ => self.parts.push(NamePart::Text(text.into())),
        }
    }

    pub fn add_text(&mut self, value: &Term) {
        match value.text() {
            Some(text) => self.push_text(text),
            None => self.add_unknown(),
        }
    }

    pub fn add_variable(&mut self, name: &Term) {
        match name.text() {
            Some(name) => self.add_variables(&[name], None),
            None => self.add_unknown(),
        }
    }

    pub fn add_variables(&mut self, names: &[&str], fallback: Option<&str>) {
        let names = names.iter().copied().map(EcoString::from).collect();
        self.parts.push(NamePart::Variable { names, fallback: fallback.map(EcoString::from) });
    }

    /// Gives the variable that was added last its fallback. Anything else that has one is unknown.
    pub fn fall_back(&mut self, value: Option<&str>) {
        match (self.parts.last_mut(), value) {
            (Some(NamePart::Variable { fallback, .. }), Some(text)) => *fallback = Some(text.into()),
            _ => self.add_unknown(),
        }
    }

    pub fn add_unknown(&mut self) {
        self.parts.push(NamePart::Unknown);
    }

    pub fn into_file(self, folder: &Path, is_required: bool) -> AddedFile {
        AddedFile { folder: folder.to_owned(), name: self.parts, is_required, is_guessed: self.is_guessed }
    }
}
