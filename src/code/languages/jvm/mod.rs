//! The front ends for Java and Kotlin, which lower to the same forms so that one reader serves both.
//!
//! - A type is a name, or a call of one with its type arguments. `T[]` is `Array(T)`, and `T?` is the operation `nullable`.
//! - An annotation is a call, and `T.class` is a member of the type.
//! - A class lists its fields, methods, constructors and inner classes as attributes. A companion's members are static
//!   ones of its class, and a record's components are the parameters of a `primary` constructor.
//! - The file's package is the value of the name `package`.

mod java;
mod java_classes;
mod kotlin;
mod kotlin_classes;
mod kotlin_strings;
mod shared;

use crate::code::syntax::FrontEnd;
pub use shared::{CONSTRUCTOR, INITIALIZER, PACKAGE};

/// A class's file need not be named for it, so imports are not followed by their paths.
pub const JAVA: FrontEnd = FrontEnd {
    grammar: |_| tree_sitter_java::LANGUAGE.into(),
    lower: java::lower,
    errors_are_local: true,
    find_import: |_, _, _| None,
    find_submodule: None,
    folder_as_package: None,
};

pub const KOTLIN: FrontEnd =
    FrontEnd { grammar: |_| tree_sitter_kotlin_ng::LANGUAGE.into(), lower: kotlin::lower, ..JAVA };
