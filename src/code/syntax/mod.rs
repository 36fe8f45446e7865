//! The little that the three languages with declarations have in common. Each is parsed by tree-sitter and lowered to
//! this; whatever has no form here is `Unknown`, and never left out.

mod go;
mod lowering;
mod python;
mod script;
mod tree;

use lowering::Lowering;
pub use tree::{Arguments, Attribute, Class, Expr, Function, Module, Named, ScopeId, Syntax};

use crate::parse::code::Language;
use crate::source::Source;

pub fn has_declarations(language: Language) -> bool {
    matches!(language, Language::Python | Language::JavaScript | Language::Go)
}

pub fn parse(source: &Source, language: Language) -> Module {
    match language {
        Language::Python => Lowering::run(source, &tree_sitter_python::LANGUAGE.into(), python::lower, false),
        Language::Go => Lowering::run(source, &tree_sitter_go::LANGUAGE.into(), go::lower, false),
        // This grammar lacks JSX and the newest syntax, which may stand far from a declaration.
        _ => Lowering::run(source, &tree_sitter_typescript::LANGUAGE_TYPESCRIPT.into(), script::lower, true),
    }
}
