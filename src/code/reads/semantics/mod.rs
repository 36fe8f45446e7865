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

pub fn of(language: Language) -> &'static Semantics {
    match language {
        Language::Python => &python::SEMANTICS,
        Language::JavaScript => &javascript::SEMANTICS,
        Language::Java => &jvm::JAVA,
        Language::Kotlin => &jvm::KOTLIN,
        Language::Ruby => &ruby::SEMANTICS,
        Language::Php => &php::SEMANTICS,
        Language::Elixir => &elixir::SEMANTICS,
        Language::Go => &go::SEMANTICS,
        Language::CSharp => &c_sharp::SEMANTICS,
        Language::Rust => &rust::SEMANTICS,
    }
}
