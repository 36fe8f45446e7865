//! Which variable reaches which field.

use crate::input::Layer;
use crate::loader::row::Stack;

/// Each field reads the names that the schema binds to it. Its own variable wins over one that holds its whole object.
pub fn by_name(Stack { service, environment, variables, .. }: &mut Stack<'_>) {
    let bindings = &*service.schema.bindings;
    let mut read: Vec<usize> =
        environment.winners().flat_map(|variable| bindings.reading(&variable.name.name)).copied().collect();
    read.sort_unstable_by(|a, b| b.cmp(a));
    read.dedup();
    for binding in read.into_iter().map(|index| &bindings.all[index]) {
        for variable in binding.variables.iter().flat_map(|name| environment.definitions(name).iter().rev()) {
            let layer = Layer::at(&binding.path, variable.value.clone(), variable.name.span, variable.origin.clone());
            variables.push(Layer { committed: variable.committed, ..layer });
        }
    }
}
