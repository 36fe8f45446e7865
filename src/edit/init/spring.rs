//! When Spring applies one of the documents in an `application.yml`.

use crate::tree::Node;

pub enum Activation<'a> {
    Always,
    /// Under any one of these.
    Profiles(Vec<&'a str>),
    /// An expression such as `!prod`, or a cloud platform.
    Other,
}

pub fn activation(document: &Node) -> Activation<'_> {
    if find(document, "spring.config.activate.on-cloud-platform").is_some() {
        return Activation::Other;
    }
    // Before Spring Boot 2.4 the key was `spring.profiles`.
    let older = || find(document, "spring.profiles").filter(|node| node.as_map().is_none());
    let Some(profiles) = find(document, "spring.config.activate.on-profile").or_else(older) else {
        return Activation::Always;
    };
    let lists = profiles.one_or_many().iter().map(|list| list.as_str().unwrap_or_default());
    let names: Vec<&str> = lists.flat_map(|list| list.split([',', '|'])).map(str::trim).collect();
    let is_name = |name: &&str| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
    if names.iter().all(is_name) { Activation::Profiles(names) } else { Activation::Other }
}

/// Spring takes dots in a key for nesting.
fn find<'a>(node: &'a Node, path: &str) -> Option<&'a Node> {
    node.get(path).or_else(|| {
        node.entries()
            .iter()
            .find_map(|entry| find(&entry.node, path.strip_prefix(entry.key.name.as_str())?.strip_prefix('.')?))
    })
}
