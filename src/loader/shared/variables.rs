//! The passes that turn variables into layers, by the field that each reaches.

use std::cmp::Reverse;

use crate::input::{Environment, Layer};
use crate::loader::row::{Scan, Stack};
use crate::loader::service::{Located, Service};
use crate::schema::{AutoEnv, Binding, FieldId, Schema, Spelling};
use crate::tree::Node;

/// The scan that takes names in any case, with a prefix and a separator.
pub const LOWERED: Scan =
    Scan { words: lowered_words, joins_above: 0, refuses_from: 0, prefers_whole: true, has_caseless_aliases: false };
pub const UPPER_CASE: Spelling = Spelling { word: str::to_uppercase, ..Spelling::PLAIN };

pub fn lowered_words(name: &str, auto: &AutoEnv) -> Option<Vec<String>> {
    let name = name.to_lowercase();
    let rest = name.strip_prefix(auto.prefix.to_lowercase().as_str())?;
    if auto.separator.is_empty() {
        return Some(vec![rest.to_owned()]);
    }
    Some(rest.split(auto.separator.to_lowercase().as_str()).map(str::to_owned).collect())
}

/// Each field reads the names that the schema binds to it. Its own variable wins over one that holds its whole object.
pub fn by_name(stack: &mut Stack<'_>) {
    stack.variables.extend(bound(&stack.service.schema, stack.environment, |_| true));
}

/// The layers of the variables that are bound to fields by name, the strongest first.
pub fn bound(schema: &Schema, environment: &Environment, is_read: impl Fn(&Binding) -> bool) -> Vec<Layer> {
    // A field comes after its object among the bindings, so the last binding is the strongest.
    let mut indexes: Vec<usize> =
        environment.winners().flat_map(|variable| schema.bindings.reading(&variable.name.name)).copied().collect();
    indexes.sort_unstable_by(|a, b| b.cmp(a));
    indexes.dedup();

    let mut layers = Vec::with_capacity(indexes.len());
    for binding in indexes.into_iter().map(|index| &schema.bindings.all[index]).filter(|binding| is_read(binding)) {
        let definitions = binding.variables.iter().flat_map(|name| environment.definitions(name).iter().rev());
        for (rank, variable) in definitions.enumerate() {
            layers.push(Layer::of_variable(&binding.path, variable, rank > 0));
        }
    }
    layers
}

/// Each variable goes where its name leads. The process is one source and `.env` files another.
pub fn by_scan(Stack { service, environment, variables, .. }: &mut Stack<'_>) {
    let prefers_whole = service.loader.variables.scan.is_some_and(|scan| scan.prefers_whole);

    let mut found = Vec::new();
    for winner in environment.winners() {
        let definitions = environment.definitions(&winner.name.name);
        for Reader { located, rank } in readers(service, &winner.name.name) {
            let takes_whole = prefers_whole && located.field.is_some_and(|id| service.schema[id].kind.is_container());
            for (at, variable) in definitions.iter().enumerate() {
                let is_overridden = definitions.get(at + 1).is_some_and(|next| next.is_loaded == variable.is_loaded);
                let is_whole = takes_whole
                    && variable.value.as_str().is_some()
                    && (service.loader.values.maps.read)(&variable.value).is_none();
                found.push(Scanned {
                    layer: Layer::of_variable(&located.path, variable, is_overridden),
                    is_from_env_file: variable.is_loaded,
                    strength: if is_whole { usize::MAX } else { located.path.0.len() },
                    rank,
                });
            }
        }
    }

    // The sort is stable, so of two equals the later one comes first.
    found.reverse();
    found.sort_by_key(|scanned| (scanned.is_from_env_file, Reverse(scanned.strength), scanned.rank));
    variables.extend(found.into_iter().map(|scanned| scanned.layer));
}

/// A place that a variable goes to.
struct Reader {
    located: Located,
    /// The variable's position among the names that the field lists, of which the first is the strongest.
    rank: usize,
}

/// Where a variable's name leads, and each other field that names the same variable.
fn readers(service: &Service, name: &str) -> Vec<Reader> {
    let Some(first) = service.locate(name).filter(|located| located.field.is_some() || located.is_refused) else {
        return Vec::new();
    };
    let schema = &service.schema;
    let rank_in = |id: FieldId| schema[id].env.iter().position(|own| own.name.eq_ignore_ascii_case(name));

    let mut readers = vec![Reader { rank: first.field.and_then(rank_in).unwrap_or(0), located: first }];
    for binding in schema.bindings.reading(name).iter().map(|&index| &schema.bindings.all[index]) {
        if binding.path != readers[0].located.path
            && let Some(rank) = rank_in(binding.field)
        {
            let located = Located { path: binding.path.clone(), field: Some(binding.field), is_refused: false };
            readers.push(Reader { located, rank });
        }
    }
    readers
}

struct Scanned {
    layer: Layer,
    is_from_env_file: bool,
    /// A deeper path is stronger, and a variable that replaces a whole list or section is the strongest.
    strength: usize,
    rank: usize,
}

/// Gives each variable's text a type by its look, as some loaders do before they know the field.
pub fn infer(stack: &mut Stack<'_>, typed: fn(&Node) -> Option<Node>) {
    for layer in stack.variables.iter_mut().filter(|layer| !layer.is_overridden) {
        layer.root = layer.root.with_scalars(&mut |node| typed(node));
    }
}
