//! Globs under `provided`, such as `AZURE_*`.

use crate::input::Variable;
use crate::loader::Service;
use crate::tree::Key;

/// Adds a variable for each name that the service reads and that a glob matches.
///
/// An `Environment` answers for a glob when it is asked for a name, but some loaders go through all the names instead.
pub fn with_matching_names(mut provided: Vec<Variable>, service: &Service) -> Vec<Variable> {
    let mut matching = Vec::new();
    for glob in provided.iter().filter(|variable| variable.is_glob()) {
        for name in service.schema.bindings.variables().filter(|name| glob.matches(name)) {
            matching.push(Variable::provided(&Key::new(name, glob.name.span)));
        }
    }
    provided.append(&mut matching);
    provided
}
