//! The libraries whose declarations are read. Each has a file with its row, and a line in `LIBRARIES`.

mod class_validator;
mod config_loader;
mod convict;
mod drafts;
mod envalid;
mod functions;
mod go;
mod joi;
mod library;
mod node;
mod options;
mod pydantic;
mod rust;
mod zod;

pub use library::{Clue, Declaration, Library, Subject};
pub use options::Options;

/// The first that can read a declaration takes it. config-loader comes before Zod, whose schemas it may hold.
pub const LIBRARIES: &[Library] = &[
    pydantic::LIBRARY,
    config_loader::LIBRARY,
    convict::LIBRARY,
    envalid::LIBRARY,
    joi::LIBRARY,
    zod::LIBRARY,
    class_validator::LIBRARY,
    go::viper::LIBRARY,
    go::cleanenv::LIBRARY,
    go::kelseyhightower::LIBRARY,
    go::sethvargo::LIBRARY,
    go::caarlos0::LIBRARY,
    rust::LIBRARY,
];

/// Reads the subject with the library that it is written for.
pub fn read(subject: &Subject<'_>) -> Option<Declaration> {
    LIBRARIES.iter().find_map(|library| {
        let declaration = (library.read)(subject)?;
        Some(Declaration { library: Some(library), ..declaration })
    })
}
