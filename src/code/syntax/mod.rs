//! One small tree for all languages with declarations.
//!
//! tree-sitter parses a file, and the language's rules lower that to a `Module`. Whatever has no form in this tree
//! becomes `Unknown`, and is never left out.

mod front_end;
mod lowering;
mod parser;
mod tree;

pub use front_end::FrontEnd;
pub use lowering::{Lowering, Parameter, UnknownEscape, children, fields, unescaped};
pub use parser::{Parsed, RecoveryBudget};
pub use tree::{Arguments, Attribute, Class, Expr, FILE_SCOPE, Function, Module, Named, ObjectEntry, ScopeId, Syntax};
