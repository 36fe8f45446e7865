//! One file a library whose declarations are read, and their table.

mod class_validator;
mod config_loader;
mod convict;
mod envalid;
mod go_env;
mod go_structs;
mod joi;
mod node;
mod pydantic;
mod pydantic_rules;
mod pydantic_types;
mod subject;
mod viper;
mod zod;
mod zod_types;

pub use subject::{Declaration, Subject};

/// Each gives nothing for what is not its library's.
pub const READERS: [fn(&Subject<'_>) -> Option<Declaration>; 9] = [
    pydantic::read,
    config_loader::read,
    convict::read,
    envalid::read,
    joi::read,
    zod::read,
    class_validator::read,
    viper::read,
    go_env::read,
];
