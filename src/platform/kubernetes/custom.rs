//! Custom resources that have a container's `env` and `envFrom` right in their `spec`, as NAIS's do.
//!
//! An operator makes a pod of each. It is put into that shape here, so that all else reads it as any other workload.

use crate::source::Span;
use crate::tree::{Entry, Key, Node, Value};

/// From the references of `Application` and `Naisjob` in NAIS's documentation.
const NAIS_KINDS: [&str; 2] = ["Application", "Naisjob"];
/// NAIS's short forms in `envFrom`, with Kubernetes's own keys for them.
const SOURCES: [(&str, &str); 2] = [("configmap", "configMapRef"), ("secret", "secretRef")];

/// The resource with a pod's template in the place of its `spec`, if it is such a resource.
pub fn with_pod(resource: &Node) -> Option<Node> {
    let (group, _) = resource.get("apiVersion")?.as_str()?.split_once('/')?;
    let spec = resource.get("spec")?;
    let is_nais = group == "nais.io" && NAIS_KINDS.contains(&resource.get("kind")?.as_str()?);
    let variables = items(spec, "env");
    let has_variables = !(variables.is_empty() && items(spec, "envFrom").is_empty())
        && variables.iter().all(|variable| variable.get("name").is_some());
    if !group.contains('.') || !(is_nais || has_variables) || spec.dig(&["template", "spec", "containers"]).is_some() {
        return None;
    }

    let span = spec.span.part(0..0);
    let variables = variables.iter().map(|variable| if is_nais { variable.clone() } else { plain(variable) });
    let mut container = vec![
        entry("name", resource.dig(&["metadata", "name"])?.clone()),
        entry("env", list(variables, span)),
        entry("envFrom", list(items(spec, "envFrom").iter().filter_map(source), span)),
    ];
    match spec.get("image") {
        Some(image) if image.as_str().is_some() => container.push(entry("image", image.clone())),
        // NAIS's deploy action supplies the image.
        _ if is_nais => container.push(entry("image", Node::text("$IMAGE", span))),
        _ => {}
    }
    if is_nais && let Some(command) = spec.entry("command") {
        container.push(command.clone());
    }

    let mut inner = list([Node::map(container, span)], span);
    for key in ["containers", "spec", "template"] {
        inner = Node::map([entry(key, inner)], span);
    }
    let others = resource.entries().iter().filter(|own| own.key.name != "spec").cloned();
    Some(Node::map(others.chain([entry("spec", inner)]), resource.span))
}

/// An unknown operator may take other types and sources than Kubernetes does, so none of those is a fault.
fn plain(variable: &Node) -> Node {
    let source = variable.get("valueFrom").and_then(|from| from.get("configMapKeyRef").or(from.get("secretKeyRef")));
    let value = match (variable.get("value"), variable.entry("valueFrom")) {
        (None, Some(from)) if source.is_some() => from.clone(),
        (Some(value), _) => entry(
            "value",
            value.value.to_text().map_or(Node::provided(value.span), |text| Node::text(text, value.span)),
        ),
        (None, _) => entry("value", Node::provided(variable.span)),
    };
    Node::map(variable.entry("name").cloned().into_iter().chain([value]), variable.span)
}

/// An entry of `envFrom` in Kubernetes's own form.
fn source(written: &Node) -> Option<Node> {
    for (short, usual) in SOURCES {
        if written.get(usual).is_some() {
            return Some(written.clone());
        }
        if let Some(name) = written.get(short).filter(|name| name.as_str().is_some()) {
            let reference = Node::map([entry("name", name.clone())], name.span);
            return Some(Node::map([entry(usual, reference)], written.span));
        }
    }
    None
}

fn items<'n>(spec: &'n Node, key: &str) -> &'n [Node] {
    spec.get(key).map_or(&[], Node::items)
}

fn entry(key: &str, node: Node) -> Entry {
    Entry { key: Key::new(key, node.span.part(0..0)), node }
}

fn list(items: impl IntoIterator<Item = Node>, span: Span) -> Node {
    Node::new(Value::Array(items.into_iter().collect()), span)
}
