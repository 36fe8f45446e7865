//! Follows a C# or Rust program from its start, and lists what it asks of libraries, and under which conditions.
//!
//! These languages set a loader up in statements, over several functions and files, which the evaluator doesn't follow.
//! Nothing is run here either. Whatever comes from a library is a chain of names and calls, and a reader then picks
//! the chains that it knows. `program` finds the repository's own types and functions, `flow` goes through statements,
//! and `calls` through names and calls.

mod calls;
mod file_name;
mod flow;
mod index;
mod program;
mod steps;
mod tracer;

pub use file_name::FileName;
pub use index::{Index, source_in};
pub use program::{Habits, Program, ends_in, path_term};
pub use steps::{Condition, Event, Step, argument, closure_position, links, type_arguments};
pub use tracer::Tracer;
