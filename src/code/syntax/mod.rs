//! One small tree for all languages with declarations.
//!
//! tree-sitter parses a file, and the language's rules lower that to a `Module`. Whatever has no form in this tree
//! becomes `Unknown`, and is never left out.

mod front_end;
mod implied;
mod lowering;
mod parser;
mod respelling;
mod semantics;
mod statements;
mod tree;

pub use crate::input::formula::Falsy;
pub use front_end::FrontEnd;
pub use implied::{APPLICATION_START, At};
pub use lowering::{Lowering, Parameter, UnknownEscape, children, fields, unescaped};
pub use parser::{Parsed, RecoveryBudget};
pub use semantics::{Effect, Semantics, Unset};
pub use statements::Case;
pub use tree::{
    Arguments, Assignment, Attribute, Branch, Class, ClassKind, Expr, FILE_SCOPE, Function, Handler, Module, Named,
    ObjectEntry, Pattern, ScopeId, Signature, Syntax, TYPE_ARGUMENTS,
};
