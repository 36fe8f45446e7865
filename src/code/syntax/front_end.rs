//! The row that each language with declarations fills in.

use std::path::Path;

use super::lowering::Rules;
use crate::code::imports::Package;
use crate::source::Files;

/// Finds what a name stands for, starting from a folder. It gives nothing for a package from outside the repository.
type FindPackage = fn(&Files, &Path, &str) -> Option<Package>;

/// How a language is parsed and lowered, and how its files find each other.
pub struct FrontEnd {
    /// Gives the grammar for a file with this extension.
    pub grammar: fn(&str) -> tree_sitter::Language,
    pub lower: Rules,
    /// A syntax error spoils only the statement that has it, and not the whole file.
    pub errors_are_local: bool,
    /// Finds an import, from the folder of the file that has it.
    pub find_import: FindPackage,
    /// Finds a module in a package's folder, if the language has such a thing.
    pub find_submodule: Option<FindPackage>,
    /// Lists the files of a folder, if they all share their names without importing them.
    pub folder_as_package: Option<fn(&Files, &Path) -> Package>,
}
