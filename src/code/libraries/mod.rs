//! The libraries whose declarations are read. Each has a file with its row, and a line in `LIBRARIES`.

mod class_validator;
mod config_loader;
mod convict;
mod envalid;
mod go_env;
mod go_structs;
mod joi;
mod library;
mod node;
mod pydantic;
mod pydantic_model;
mod pydantic_rules;
mod pydantic_secrets;
mod pydantic_types;

mod viper;
mod zod;
mod zod_types;

pub use library::{Clue, Declaration, Library, Subject};

/// The first that can read a declaration takes it. config-loader comes before Zod, whose schemas it may hold.
pub const LIBRARIES: &[Library] = &[
    pydantic::LIBRARY,
    config_loader::LIBRARY,
    convict::LIBRARY,
    envalid::LIBRARY,
    joi::LIBRARY,
    zod::LIBRARY,
    class_validator::LIBRARY,
    viper::LIBRARY,
    go_env::LIBRARY,
];

/// Reads the subject with the library that it is written for.
pub fn read(subject: &Subject<'_>) -> Option<Declaration> {
    LIBRARIES.iter().find_map(|library| {
        let declaration = (library.read)(subject)?;
        Some(Declaration { library: Some(library), ..declaration })
    })
}
