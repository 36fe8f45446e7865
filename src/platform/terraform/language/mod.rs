//! Terraform's language, evaluated without Terraform, its state or its providers.
//!
//! Every value is `Traced`: it knows where it is written, what it was made from, and which parts of it are unknown.
//! Nothing is evaluated until it is asked for, and all work counts against one budget.

mod blocks;
mod encoding;
mod expressions;
mod functions;
mod interpreter;
mod module;
mod operators;
mod references;
mod rope;
mod templates;
mod terragrunt;
mod traced;
mod types;
mod workspaces;

pub use interpreter::{Inputs, Interpreter, Scope};
pub use module::{Module, is_source_file};
pub use terragrunt::{Code, UNIT_FILE};
pub use traced::{Content, Member, Traced};
