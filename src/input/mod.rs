//! The terms that loaders and platforms share: named files, variables, layers, and notes of what reading them showed.
//!
//! A platform yields variables and files, and a loader turns those into layers.

mod block;
mod conversion;
mod files;
pub mod formula;
mod hazard;
pub mod interpolate;
mod layer;
mod network;
mod notes;
mod reads;
mod shared_files;
mod variables;

pub use block::Block;
pub use conversion::{Conversion, Exceptions, OnBad};
pub use files::{BASELINE_KEY, FileRef, Finder, Globs, Listing, PROJECT_FILE_NAMES, is_project_file};
pub use hazard::{Blame, Flaw, Hazard, Inquiry, names_environment};
pub use layer::Layer;
pub use network::{ExpectedPort, Neighbour, Network};
pub use notes::Notes;
pub use reads::{Need, Read, Reads, Supply, UncachedRead};
pub use shared_files::SharedFiles;
pub use variables::{Environment, Reference, Variable};

use crate::diagnostic::Code;
use crate::schema::shape::Shape;

/// Reads the values of a project file, and refuses a wrong one as `invalid-project`.
pub const PROJECT: Shape = Shape(Code::InvalidProject);
