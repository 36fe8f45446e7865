//! The languages whose declarations are read. Each has a file with its front end, and a line in `front_end`.

mod go;
mod javascript;
pub mod jvm;
mod python;

pub use go::module_around as go_module_around;

use super::syntax::FrontEnd;
use crate::parse::code::Language;

/// Gives nothing for a language in which only direct reads of variables are found.
pub fn front_end(language: Language) -> Option<&'static FrontEnd> {
    match language {
        Language::Python => Some(&python::FRONT_END),
        Language::JavaScript => Some(&javascript::FRONT_END),
        Language::Go => Some(&go::FRONT_END),
        Language::Java => Some(&jvm::JAVA),
        Language::Kotlin => Some(&jvm::KOTLIN),
        Language::Ruby | Language::Php | Language::CSharp | Language::Rust => None,
        Language::Elixir => None,
    }
}
