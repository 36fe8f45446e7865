//! Works out which values a chart's templates read, without rendering them.
//!
//! `syntax` parses Go's template language, and `interpreter` follows each value through it. A value that goes where the
//! interpreter can't follow counts as read whole, so nothing under it is ever called unread.

mod functions;
mod interpreter;
mod operand;
mod path_tree;
mod reads;
mod syntax;

pub use interpreter::{Template, TemplateText, follow};
pub use path_tree::{ANY, Likeness, PathTree, Similar, ValuePath, dotted};
pub use reads::{Guard, Print, ValueReads};
