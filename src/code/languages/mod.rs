//! Each language has a file or a folder with its front end, and a line in `front_end`.

pub mod c_sharp;
mod elixir;
mod go;
mod implied;
mod javascript;
pub mod jvm;
mod php;
mod python;
mod ruby;
pub mod rust;

pub use go::module_around as go_module_around;

use super::syntax::FrontEnd;
use crate::parse::code::Language;

pub fn front_end(language: Language) -> &'static FrontEnd {
    match language {
        Language::Python => &python::FRONT_END,
        Language::JavaScript => &javascript::FRONT_END,
        Language::Go => &go::FRONT_END,
        Language::Java => &jvm::JAVA,
        Language::Kotlin => &jvm::KOTLIN,
        Language::Ruby => &ruby::FRONT_END,
        Language::Php => &php::FRONT_END,
        Language::Elixir => &elixir::FRONT_END,
        Language::CSharp => &c_sharp::FRONT_END,
        Language::Rust => &rust::FRONT_END,
    }
}
