//! Finds where in the repository a rendered value was written.

use base64::Engine;
use ecow::EcoString;

use crate::source::Span;
use crate::tree::{Node, Number};

/// A key or a scalar, in a file that is rendered or in the result.
#[derive(Clone)]
pub struct Written {
    /// The keys that lead to it.
    pub path: String,
    /// The variable that it is the value of, or else its key.
    pub name: EcoString,
    pub text: EcoString,
    pub node: Node,
    /// A key, or the name of something, which is no value to hide.
    pub is_name: bool,
}

pub fn collect(node: &Node, path: &str, name: &EcoString, found: &mut Vec<Written>) {
    let variable = node.get("name").and_then(|name| name.value.to_text());
    for entry in node.entries() {
        let (key, inner) = (&entry.key.name, format!("{path}.{}", entry.key.name));
        found.push(Written {
            path: String::new(),
            name: name.clone(),
            text: key.clone(),
            node: Node::text(key.clone(), entry.key.span),
            is_name: true,
        });
        collect(&entry.node, &inner, variable.as_ref().filter(|_| key == "value").unwrap_or(key), found);
    }
    node.items().iter().enumerate().for_each(|(index, item)| collect(item, &format!("{path}[{index}]"), name, found));
    let is_name = ["name", "kind", "apiVersion", "namespace", "path", "resources", "bases", "components"]
        .contains(&name.as_str());
    found.extend(node.value.to_text().map(|text| Written {
        path: path.to_owned(),
        name: name.clone(),
        text,
        node: node.clone(),
        is_name,
    }));
}

/// The root of the rendered object that holds `span`, and the key or scalar that does.
pub fn at(roots: &[Node], span: Span) -> Option<(&Node, Option<Written>)> {
    let root = roots.iter().rfind(|root| root.span.start <= span.start).or(roots.first())?;
    let mut all = Vec::new();
    collect(root, "", &EcoString::new(), &mut all);
    Some((root, all.into_iter().find(|each| each.node.span.start <= span.start && span.end <= each.node.span.end)))
}

impl Written {
    /// Also if `rendered` is it in base64, or with an exponent.
    pub fn becomes(&self, rendered: &Self) -> bool {
        let is_encoded = || {
            base64::engine::general_purpose::STANDARD
                .decode(&*rendered.text)
                .is_ok_and(|bytes| !bytes.is_empty() && bytes == self.text.as_bytes())
        };
        self.text == rendered.text
            || self.node.as_number().is_some_and(|number| Number::from_decimal(&rendered.text) == Some(number))
            || is_encoded()
    }
}

/// The first of `sources` that gives the same name the same value, or else the only one with that value.
pub fn certain<'s>(rendered: &Written, sources: &'s [Written], trusts_value_alone: bool) -> Option<&'s Written> {
    let same = Vec::from_iter(sources.iter().filter(|source| source.becomes(rendered)));
    let only = || same.first().filter(|_| same.len() == 1 && trusts_value_alone);
    same.iter().find(|source| source.name == rendered.name).or_else(only).copied()
}

/// A place that stands for no value.
pub fn place(span: Span) -> Node {
    Node::new(crate::tree::Value::Null, span.part(0..0))
}
