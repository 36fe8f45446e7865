//! The table of the languages' rows of semantics. A row that is not in this folder stands beside its front end.

mod elixir;
mod go;
mod javascript;
mod jvm;
mod php;
pub mod python;
mod ruby;

use crate::code::languages::{c_sharp, rust};
use crate::code::syntax::Semantics;
use crate::parse::code::Language;

/// Gives nothing for a language whose reads are found by their tokens.
pub fn of(language: Language) -> Option<&'static Semantics> {
    match language {
        Language::Python => Some(&python::SEMANTICS),
        Language::JavaScript => Some(&javascript::SEMANTICS),
        Language::Java => Some(&jvm::JAVA),
        Language::Kotlin => Some(&jvm::KOTLIN),
        Language::Ruby => Some(&ruby::SEMANTICS),
        Language::Php => Some(&php::SEMANTICS),
        Language::Elixir => Some(&elixir::SEMANTICS),
        Language::Go => Some(&go::SEMANTICS),
        Language::CSharp => Some(&c_sharp::SEMANTICS),
        Language::Rust => Some(&rust::SEMANTICS),
        _ => None,
    }
}
