//! Which variable reaches which field.

use std::cmp::Reverse;

use crate::input::{Environment, Layer, Variable};
use crate::loader::row::{Scan, Stack};
use crate::schema::{AutoEnv, Binding, Schema, Spelling};
use crate::tree::Node;

/// Names in any case, with a prefix and a separator.
pub const LOWERED: Scan =
    Scan { words: lowered_words, joins_above: 0, refuses_from: 0, prefers_whole: true, has_caseless_aliases: false };
pub const UPPER_CASE: Spelling = Spelling { word: str::to_uppercase, ..Spelling::PLAIN };

pub fn lowered_words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let (name, separator) = (name.to_lowercase(), auto.separator.to_lowercase());
    let rest = name.strip_prefix(auto.prefix.to_lowercase().as_str())?;
    Some(if separator.is_empty() {
        vec![rest.to_owned()]
    } else {
        rest.split(separator.as_str()).map(str::to_owned).collect()
    })
}

/// Each field reads the names that the schema binds to it. Its own variable wins over one that holds its whole object.
pub fn by_name(stack: &mut Stack<'_>) {
    stack.variables.extend(bound(&stack.service.schema, stack.environment, |_| true));
}

pub fn bound(schema: &Schema, environment: &Environment, is_read: impl Fn(&Binding) -> bool) -> Vec<Layer> {
    let mut read: Vec<usize> =
        environment.winners().flat_map(|variable| schema.bindings.reading(&variable.name.name)).copied().collect();
    read.sort_unstable_by(|a, b| b.cmp(a));
    read.dedup();
    let bindings = read.into_iter().map(|index| &schema.bindings.all[index]).filter(|binding| is_read(binding));
    let layers = bindings.flat_map(|binding| {
        let variables = binding.variables.iter().flat_map(|name| environment.definitions(name).iter().rev());
        variables.enumerate().map(|(rank, variable)| Layer::of_variable(&binding.path, variable, rank > 0))
    });
    layers.collect()
}

/// Each variable goes where its name leads. The process is one source and `.env` files another.
pub fn by_scan(Stack { service, environment, variables, .. }: &mut Stack<'_>) {
    let mut found: Vec<(&Variable, Layer, usize)> = Vec::new();
    for winner in environment.winners() {
        let located = service.locate(&winner.name.name).filter(|located| located.field.is_some() || located.is_refused);
        let Some(located) = located else { continue };
        let all = environment.definitions(&winner.name.name);
        let takes_whole = service.loader.variables.scan.is_some_and(|scan| scan.prefers_whole)
            && located.field.is_some_and(|id| service.schema[id].kind.is_container());
        found.extend(all.iter().enumerate().map(|(at, variable)| {
            let is_overridden = all.get(at + 1).is_some_and(|next| next.is_loaded == variable.is_loaded);
            let is_whole = takes_whole
                && (service.loader.values.maps.read)(&variable.value).is_none()
                && variable.value.as_str().is_some();
            (
                variable,
                Layer::of_variable(&located.path, variable, is_overridden),
                if is_whole { usize::MAX } else { located.path.0.len() },
            )
        }));
    }
    found.reverse();
    found.sort_by_key(|(variable, _, depth)| (variable.is_loaded, Reverse(*depth)));
    variables.extend(found.into_iter().map(|(_, layer, _)| layer));
}

/// For a loader that gives a variable's text a type before it knows the field.
pub fn infer(stack: &mut Stack<'_>, typed: fn(&Node) -> Option<Node>) {
    for layer in stack.variables.iter_mut().filter(|layer| !layer.is_overridden) {
        layer.root = layer.root.with_scalars(&mut |node| typed(node));
    }
}
