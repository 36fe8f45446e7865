//! Finds where in the repository a rendered value was written, by comparing names and texts.

use base64::Engine;
use ecow::EcoString;

use crate::source::Span;
use crate::tree::{Node, Number, Value};

/// The keys whose values name an object or a file, in manifests and in kustomizations.
const KEYS_OF_NAMES: [&str; 8] =
    ["name", "kind", "apiVersion", "namespace", "path", "resources", "bases", "components"];

/// A key or a scalar, in a file that is rendered or in the result.
#[derive(Clone)]
pub struct Written {
    /// The keys that lead to it, each after a dot.
    pub path: String,
    /// The variable that it is the value of, or else the key above it.
    pub name: EcoString,
    pub text: EcoString,
    pub node: Node,
    pub is_key: bool,
    /// It is a key or the name of something, so a template most likely has it word for word.
    pub is_name: bool,
}

/// Adds each key and scalar in `node`, which lies at `path` under the key `name`.
pub fn collect(node: &Node, path: &str, name: &str, found: &mut Vec<Written>) {
    let variable = node.get("name").and_then(|name| name.value.to_text());
    for entry in node.entries() {
        let key = &entry.key.name;
        let inner_path = format!("{path}.{key}");
        found.push(Written {
            path: inner_path.clone(),
            name: name.into(),
            text: key.clone(),
            node: Node::text(key.clone(), entry.key.span),
            is_key: true,
            is_name: true,
        });
        let inner_name = match &variable {
            Some(variable) if key == "value" => variable,
            _ => key,
        };
        collect(&entry.node, &inner_path, inner_name, found);
    }

    for (index, item) in node.items().iter().enumerate() {
        collect(item, &format!("{path}[{index}]"), name, found);
    }

    if let Some(text) = node.value.to_text() {
        let is_name = KEYS_OF_NAMES.contains(&name);
        found.push(Written {
            path: path.to_owned(),
            name: name.into(),
            text,
            node: node.clone(),
            is_key: false,
            is_name,
        });
    }
}

/// The key or scalar that holds `span`, among the rendered objects.
pub fn at(objects: &[Node], span: Span) -> Option<Written> {
    let object = objects.iter().rfind(|object| object.span.start <= span.start).or(objects.first())?;
    let mut all = Vec::new();
    collect(object, "", "", &mut all);
    all.into_iter().find(|each| each.node.span.start <= span.start && span.end <= each.node.span.end)
}

impl Written {
    /// Whether `rendered` is this value: as it is, with an exponent, or in base64.
    pub fn becomes(&self, rendered: &Self) -> bool {
        self.text == rendered.text
            || self.node.as_number().is_some_and(|number| Number::from_decimal(&rendered.text) == Some(number))
            || self.is_encoded_as(&rendered.text)
    }

    fn is_encoded_as(&self, base64: &str) -> bool {
        let decoded = base64::engine::general_purpose::STANDARD.decode(base64);
        decoded.is_ok_and(|bytes| !bytes.is_empty() && bytes == self.text.as_bytes())
    }
}

/// The first of `sources` that gives the same name the same value, or else the only one with that value.
pub fn source_of<'s>(rendered: &Written, sources: &'s [Written]) -> Option<&'s Written> {
    let same_value = Vec::from_iter(sources.iter().filter(|source| source.becomes(rendered)));
    match same_value[..] {
        [only] => Some(only),
        _ => same_value.into_iter().find(|source| source.name == rendered.name),
    }
}

/// A place that stands for no value.
pub fn place(span: Span) -> Node {
    Node::new(Value::Null, span.part(0..0))
}

/// The value of a key in `Chart.yaml` or a kustomization. Go matches these keys to its fields in any case.
pub fn field<'n>(map: &'n Node, name: &str) -> Option<&'n Node> {
    let in_other_case = || map.entries().iter().find(|entry| entry.key.name.eq_ignore_ascii_case(name));
    Some(&map.entry(name).or_else(in_other_case)?.node)
}
