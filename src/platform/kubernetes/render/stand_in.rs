//! Values that only the deploy knows. A render gets a stand-in for each, and what is made from one counts as provided.

use std::sync::Arc;

use foldhash::HashSet;

use super::invocation::{Argument, Invocation};
use super::taint;
use crate::parse::{Document, Format, Role};
use crate::platform::Context;
use crate::platform::kubernetes::values;
use crate::source::Span;
use crate::tree::{Node, Value};

/// It will do as a name, a tag and a host, and YAML takes it for a string without quotes.
pub const STAND_IN: &str = "cfglint-stand-in";
/// A second render has digits, so that what `int` makes of the two differs too.
const OTHER_STAND_IN: &str = "7357";

/// The rendered objects, in which each variable's value and each argument that was made from a stand-in is provided.
pub fn blanked(context: &Context<'_>, invocation: &Invocation, rendered: &Arc<Document>) -> Arc<Document> {
    let differing = differing_spans(context, invocation, rendered);
    if differing.is_empty() && !rendered.source.text.contains(STAND_IN) {
        return Arc::clone(rendered);
    }
    let mut blank = |scalar: &Node| {
        let is_unknown = differing.contains(&scalar.span) || holds_stand_in(scalar);
        is_unknown.then(|| Node::provided(scalar.span))
    };
    let objects = rendered.roots.iter().map(|object| values::replaced(object, &mut blank));
    values::document_of(context.store, objects.collect())
}

pub fn holds_stand_in(node: &Node) -> bool {
    node.as_str().is_some_and(|text| text.contains(STAND_IN)) || node.children().any(holds_stand_in)
}

/// A template may encode or cut a stand-in, so that only a render with another one shows where it went.
fn differing_spans(context: &Context<'_>, invocation: &Invocation, rendered: &Document) -> HashSet<Span> {
    if !invocation.arguments.iter().any(|argument| matches!(argument, Argument::Set(set) if holds_stand_in(&set.node)))
    {
        return HashSet::default();
    }
    let mut other = invocation.without_schemas();
    for argument in &mut other.arguments {
        if let Argument::Set(entry) = argument {
            entry.node = entry.node.with_scalars(&mut with_other_stand_in);
        }
    }

    let Ok(Ok(output)) = other.run(context) else { return HashSet::default() };
    let second = taint::parse(context.store, output, Format::Yaml, Role::Manifest);
    if second.broken { HashSet::default() } else { taint::changed_values(&rendered.roots, &second.roots) }
}

fn with_other_stand_in(scalar: &Node) -> Option<Node> {
    let text = scalar.as_str()?.replace(STAND_IN, OTHER_STAND_IN);
    Some(Node::new(Value::String(text.into()), scalar.span))
}
