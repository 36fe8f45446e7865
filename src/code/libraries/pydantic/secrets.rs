//! Tells whether a type that can't be read is a secret all the same, so that its values are masked.

use foldhash::HashSet;

use crate::code::evaluate::Evaluator;
use crate::code::term::{Is, Term};
use crate::source::Span;
use crate::tree::{Key, Value};

/// pydantic's secret types all have this in their names, and so do most that other packages build on them.
const MARK: &str = "Secret";

/// Whether the type is a secret one, inherits from one, or has one among its parameters.
pub fn holds_secret_type(evaluator: &Evaluator<'_>, annotation: &Term) -> bool {
    let mut waiting = vec![annotation.clone()];
    let mut expanded = HashSet::<Span>::default();
    while let Some(term) = waiting.pop() {
        if !evaluator.spend(1) {
            return true;
        }
        match &*term.is {
            Is::Chain(_, links) if links.iter().any(|link| link.name.contains(MARK)) => return true,
            Is::Class(class) if expanded.insert(term.span) => {
                waiting.extend(class.bases.listed.iter().map(|base| evaluator.value(base)));
                // A dataclass or a `TypedDict` is not read, but its fields may be secrets.
                let annotations = class.attributes.iter().filter_map(|attribute| attribute.annotation.as_ref());
                waiting.extend(annotations.map(|annotation| evaluator.value(annotation)));
            }
            // A type in quotes is not parsed, so each name in it is looked up.
            Is::Literal(Value::String(quoted)) if expanded.insert(term.span) => {
                waiting.extend(names_in(quoted).map(|name| evaluator.value_of_name(&Key::new(name, term.span))));
            }
            other => waiting.extend(other.parts().into_iter().cloned()),
        }
    }
    false
}

/// Whether an annotation, as it is written, names a secret type. That counts when the name can't be followed.
pub fn names_secret_type(written: &str) -> bool {
    written.contains(MARK)
}

fn names_in(quoted: &str) -> impl Iterator<Item = &str> {
    quoted.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|name| !name.is_empty())
}
