//! Finds the rendered values that were made from secrets.
//!
//! A template can do anything to a value, so no search of the output would find them all. Instead the program runs a
//! second time with each secret altered, and whatever comes out differently was made from one.

use base64::Engine;
use ecow::EcoString;
use foldhash::{HashMap, HashSet};

use super::alter::{Alterer, without_secret_parts};
use super::invocation::{Argument, Invocation};
use crate::diagnostic::{Finding, Part, Secrets, Text, credentials};
use crate::loader::Service;
use crate::parse::{Document, Format, Role, Store};
use crate::platform::Context;
use crate::source::{Home, Span};
use crate::tree::Node;

/// A shorter text may equal a secret by chance, as `true`, `5432` or `app` do.
const SHORTEST_TELLING_TEXT: usize = 8;

/// The keys and scalars in rendered manifests that were made from secrets.
#[derive(Default)]
pub struct Taint(HashMap<Span, Tainted>);

struct Tainted {
    text: EcoString,
    /// What the second render has in its place, if anything.
    altered: EcoString,
}

/// A key or a scalar.
struct Leaf {
    /// The way to it, which is the same in both renders even if objects or variables come and go.
    address: String,
    text: EcoString,
    span: Span,
}

impl Taint {
    pub fn trace(context: &Context<'_>, invocation: &Invocation, rendered: &Document) -> Self {
        let mut alterer = Alterer::new(texts_in_secret_places(context.service, rendered));
        let altered = alterer.invocation(invocation);
        if alterer.originals.is_empty() {
            return Self::default();
        }

        if let Ok(Ok(output)) = altered.run(context) {
            let second = parse(context.store, output, Format::Yaml, Role::Manifest);
            if !second.broken {
                return Self::of_differences(&rendered.roots, &second.roots);
            }
        }
        tracing::debug!("a render fails with other secrets, so each value that it computes is masked");
        Self::of_all_that_is_computed(rendered, &altered, &alterer.originals)
    }

    pub fn hide(&self, secrets: &mut Secrets) {
        secrets.hidden.extend(self.0.keys());
    }

    /// Masks the names of objects and keys in findings. They are quoted as words, which have no span to hide.
    pub fn hide_names(&self, findings: &mut [Finding]) {
        for finding in findings {
            for part in &mut finding.message.0 {
                if let Part::Words(name) = part
                    && self.0.values().any(|tainted| tainted.text == name.as_ref())
                {
                    *name = "***".into();
                }
            }
            if finding.help.as_ref().is_some_and(|help| self.is_quoted_in(help)) {
                finding.help = None;
            }
        }
    }

    fn is_quoted_in(&self, help: &Text) -> bool {
        help.0.iter().any(|part| {
            let Part::Words(words) = part else { return false };
            words.split('`').any(|name| self.0.values().any(|tainted| tainted.text == name))
        })
    }

    /// Hides what was made from secrets in a config file that is written inside the manifests.
    pub fn hide_in(&self, store: &Store, file: &Document, secrets: &mut Secrets) {
        let Home::Embedded { string, .. } = file.source.home else { return };
        let Some(tainted) = self.0.get(&string) else { return };
        let altered = parse(store, tainted.altered.as_bytes().to_vec(), file.format, file.role);
        Self::of_differences(&file.roots, &altered.roots).hide(secrets);
    }

    fn of_differences(first: &[Node], second: &[Node]) -> Self {
        let second = leaves(second);
        let by_address: HashMap<&str, &Leaf> = second.iter().map(|leaf| (leaf.address.as_str(), leaf)).collect();
        let unchanged: HashSet<_> =
            second.iter().map(|leaf| (leaf.address.as_str(), without_secret_parts(&leaf.text))).collect();

        let mut tainted = HashMap::default();
        for leaf in &leaves(first) {
            if !unchanged.contains(&(leaf.address.as_str(), without_secret_parts(&leaf.text))) {
                let counterpart = by_address.get(leaf.address.as_str());
                let altered = counterpart.map(|counterpart| counterpart.text.clone()).unwrap_or_default();
                tainted.insert(leaf.span, Tainted { text: leaf.text.clone(), altered });
            }
        }
        Self(tainted)
    }

    /// Without a second render, only what stands word for word in the altered inputs is known to be no secret.
    fn of_all_that_is_computed(rendered: &Document, altered: &Invocation, secrets: &HashSet<String>) -> Self {
        let mut inputs = Vec::from_iter(altered.bundle.files().map(|(_, file)| String::from_utf8_lossy(&file.bytes)));
        for argument in &altered.arguments {
            if let Argument::Set(entry) = argument {
                inputs.push(entry.node.value.to_json().to_string().into());
            }
        }
        let is_separator = |character: char| character.is_whitespace() || "\"',={}[]".contains(character);
        let words = inputs.iter().flat_map(|text| text.split(is_separator));
        let words: HashSet<&str> = words.map(|word| word.trim_end_matches(':')).collect();

        let is_computed = |leaf: &Leaf| !words.contains(leaf.text.as_str()) || secrets.contains(leaf.text.as_str());
        let computed = leaves(&rendered.roots).into_iter().filter(is_computed);
        Self(computed.map(|leaf| (leaf.span, Tainted { text: leaf.text, altered: EcoString::new() })).collect())
    }
}

/// Where the first render has a value that the second has another in the place of.
pub fn changed_values(first: &[Node], second: &[Node]) -> HashSet<Span> {
    Taint::of_differences(first, second).0.into_keys().collect()
}

pub fn parse(store: &Store, bytes: Vec<u8>, format: Format, role: Role) -> Document {
    store.parse_bytes(String::new(), Home::Stream, Ok(bytes), format, role)
}

fn leaves(roots: &[Node]) -> Vec<Leaf> {
    let mut found = Vec::new();
    for root in roots {
        add_leaves(root, root.get("kind").and_then(Node::as_str).unwrap_or_default(), &mut found);
    }
    found
}

fn add_leaves(node: &Node, address: &str, found: &mut Vec<Leaf>) {
    if let Some(text) = node.value.to_text() {
        found.push(Leaf { address: address.to_owned(), text, span: node.span });
    }
    for entry in node.entries() {
        found.push(Leaf { address: format!("{address} key"), text: entry.key.name.clone(), span: entry.key.span });
        add_leaves(&entry.node, &format!("{address}.{}", entry.key.name), found);
    }
    for (index, item) in node.items().iter().enumerate() {
        let inner = match item.get("name").and_then(Node::as_str) {
            Some(name) => format!("{address}[{name}]"),
            None => format!("{address}[{index}]"),
        };
        add_leaves(item, &inner, found);
    }
}

/// What the render has put into a Secret, or into a variable that is a secret.
fn texts_in_secret_places(service: &Service, rendered: &Document) -> HashSet<EcoString> {
    let mut texts = HashSet::default();
    for object in &rendered.roots {
        let section = |name| object.get(name).map_or(&[][..], Node::entries);
        if object.get("kind").and_then(Node::as_str) == Some("Secret") {
            texts.extend(section("data").iter().filter_map(|entry| decoded(entry.node.as_str()?)));
            let as_written = section("data").iter().chain(section("stringData"));
            texts.extend(as_written.filter_map(|entry| entry.node.value.to_text()));
        }
        let secret_entries = section("data").iter().filter(|entry| is_secret_variable(service, &entry.key.name));
        texts.extend(secret_entries.filter_map(|entry| entry.node.value.to_text()));
        add_secret_variables(service, object, &mut texts);
    }
    texts.retain(|text| text.len() >= SHORTEST_TELLING_TEXT);
    texts
}

fn add_secret_variables(service: &Service, node: &Node, texts: &mut HashSet<EcoString>) {
    if let Some(value) = node.get("value")
        && node.get("name").and_then(Node::as_str).is_some_and(|name| is_secret_variable(service, name))
    {
        texts.extend(value.value.to_text());
    }
    for child in node.children() {
        add_secret_variables(service, child, texts);
    }
}

fn is_secret_variable(service: &Service, name: &str) -> bool {
    let field = service.locate(name).and_then(|located| located.field);
    credentials::is_credential_name(name) || field.is_some_and(|id| service.schema[id].sensitive)
}

fn decoded(base64: &str) -> Option<EcoString> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(base64).ok()?;
    Some(str::from_utf8(&bytes).ok()?.into())
}
