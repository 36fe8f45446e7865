//! The languages whose declarations are read. Each has a file with its front end, and a line in `front_end`.

pub mod c_sharp;
#[allow(dead_code, unused_imports)]
mod elixir;
mod go;
#[allow(dead_code)]
mod implied;
mod javascript;
pub mod jvm;
#[allow(dead_code, unused_imports)]
mod php;
mod python;
#[allow(dead_code, unused_imports)]
mod ruby;
pub mod rust;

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
        Language::Ruby => Some(&ruby::FRONT_END),
        Language::Php => Some(&php::FRONT_END),
        Language::Elixir => Some(&elixir::FRONT_END),
        Language::CSharp => Some(&c_sharp::FRONT_END),
        Language::Rust => Some(&rust::FRONT_END),
    }
}
