//! A schema, and the loader that reads values into it.

use std::sync::Arc;

use super::own;
use super::row::Loader;
use crate::diagnostic::{Checked, Secrets};
use crate::schema::{Naming, Schema};
use crate::tree::{Key, KeyPath, Node};

#[derive(Clone)]
pub struct Service {
    pub schema: Arc<Schema>,
    pub loader: Arc<Loader>,
}

impl Service {
    /// Names the schema's variables and flags as the loader spells them.
    pub fn new(schema: &Schema, naming: &Naming, loader: Loader) -> Checked<Self> {
        Ok(Self { schema: Arc::new(schema.bound(naming, loader.spelling)?), loader: Arc::new(loader) })
    }

    /// Under cfglint's own rules, for a schema whose names are already bound.
    pub fn plain(schema: &Arc<Schema>) -> Self {
        Self { schema: Arc::clone(schema), loader: Arc::clone(&own::SHARED) }
    }

    pub fn takes_arguments(&self) -> bool {
        self.schema.bindings.has_flags()
    }

    pub fn reads_variable(&self, name: &str) -> bool {
        !self.schema.bindings.reading(name).is_empty()
    }

    /// The path of the field that reads a variable, or else the variable's name.
    pub fn path_of_variable(&self, name: &str) -> KeyPath {
        let bindings = &self.schema.bindings;
        bindings.reading(name).first().map_or_else(|| KeyPath::of_key(name), |&index| bindings.all[index].path.clone())
    }

    /// Nothing says that a variable is safe to show unless a field reads it.
    pub fn note_secret(&self, name: &Key, value: &Node, secrets: &mut Secrets) {
        secrets.name(name);
        secrets.under_name(&name.name, value);
        if !self.reads_variable(&name.name) {
            secrets.veil(value);
        }
    }
}
