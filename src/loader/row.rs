//! All that loaders differ in.

use std::path::{Path, PathBuf};

use super::Service;
use crate::input::{Environment, Layer, Notes};
use crate::parse::Store;
use crate::schema::{Array, Kind, Spelling};
use crate::tree::{Node, Number, Value};

#[derive(Clone, Copy)]
pub struct Loader {
    pub files: Files,
    pub variables: Variables,
    /// How a field's path becomes the name of a variable or a flag.
    pub spelling: Spelling,
    /// What it does with its sources once they are read, in order.
    pub passes: &'static [fn(&mut Stack<'_>)],
    pub merging: Merging,
    pub values: Values,
}

#[derive(Clone, Copy)]
pub struct Files {
    /// The targets of a project that lists none.
    pub targets: fn(&Search<'_>) -> Vec<Convention>,
}

#[derive(Clone, Copy)]
pub struct Variables {
    /// Expands references in the values of `.env` files, for `interpolate`.
    pub expand: fn(&mut Environment, &mut Notes),
}

/// Where a loader looks for files.
pub struct Search<'a> {
    pub store: &'a Store,
    pub folder: &'a Path,
    /// Whether a file there may be the service's.
    pub is_free: &'a dyn Fn(&Path) -> bool,
}

/// A target that the files imply.
#[derive(Clone, Default)]
pub struct Convention {
    pub name: String,
    pub files: Vec<PathBuf>,
    pub env_files: Vec<PathBuf>,
}

/// A target's sources, on their way to being layers. Each list of layers has its highest first.
pub struct Stack<'a> {
    pub service: &'a Service,
    pub environment: &'a Environment,
    /// Each command line, the highest first, and whether it is written in the repository.
    pub command_lines: &'a [(&'a [Node], bool)],
    pub interpolates: bool,
    pub arguments: Vec<Layer>,
    pub variables: Vec<Layer>,
    pub files: Vec<Layer>,
    pub notes: &'a mut Notes,
}

impl<'a> Stack<'a> {
    pub fn new(service: &'a Service, environment: &'a Environment, notes: &'a mut Notes) -> Self {
        let (arguments, variables, files) = Default::default();
        Self { service, environment, command_lines: &[], interpolates: false, arguments, variables, files, notes }
    }
}

#[derive(Clone, Copy)]
pub struct Merging {
    pub lists: Lists,
    pub text: TextMaps,
    /// A map's default lies under what sources give. Otherwise it is used whole, or not at all.
    pub keeps_default: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lists {
    Replace,
}

/// What a map that is written as text, in a variable or a flag, does to those below it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextMaps {
    Merge,
}

/// How a value becomes its field's type.
#[derive(Clone, Copy)]
pub struct Values {
    pub bools: Grammar<fn(&str) -> Option<bool>>,
    pub integers: Grammar<fn(&str) -> Option<Number>>,
    pub numbers: Grammar<fn(&str) -> Option<Number>>,
    pub lists: Grammar<fn(&Node, &Array) -> Option<Node>>,
    pub maps: Grammar<fn(&Node) -> Option<Node>>,
    /// For a number or a bool from a file, in a field of another type.
    pub cast: fn(&Kind, &Node) -> Option<Value>,
}

/// A way to read text, and how to write for it, in words that follow "write".
#[derive(Clone, Copy)]
pub struct Grammar<Read> {
    pub read: Read,
    pub takes: &'static str,
}
