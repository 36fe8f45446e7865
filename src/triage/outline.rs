//! Names the spots of a file by the keys that lead to them, as in `services.api.ports[]`, for a finding's identity.
//!
//! An index would change when an item is added above, so an item has its name between the brackets, or nothing.

use ecow::EcoString;

use crate::diagnostic::credentials;
use crate::parse::{Document, Role};
use crate::source::Span;
use crate::tree::{Entry, Node};

const LONGEST_NAME: usize = 253;

#[derive(Default)]
pub struct Outline {
    steps: Vec<Step>,
    /// Every key and node, in the order of the text.
    spots: Vec<Spot>,
}

struct Step {
    /// The index of the step before it.
    parent: Option<usize>,
    kind: StepKind,
}

enum StepKind {
    Document(EcoString),
    Key(EcoString),
    Item(EcoString),
}

struct Spot {
    span: Span,
    /// The index of the last step that leads here.
    step: usize,
}

impl Outline {
    pub fn of(document: &Document) -> Self {
        let mut outline = Self::default();
        // Only in a manifest is a `name` sure to be no setting's value.
        let names_items = document.role == Role::Manifest;
        for root in &document.roots {
            let name = if names_items { object_name(root) } else { None };
            let step = outline.step(None, StepKind::Document(name.unwrap_or_default()));
            outline.add(root, step, names_items);
        }

        // The sort is stable, so what an alias repeats is named where it is first written.
        outline.spots.sort_by_key(|spot| spot.span);
        outline.spots.dedup_by_key(|spot| spot.span);
        outline
    }

    /// It is empty for a span outside all keys and values, such as a comment's.
    pub fn keys_to(&self, span: Span) -> String {
        let Some(spot) = self.spot_of(span) else { return String::new() };
        let steps = Vec::from_iter(std::iter::successors(Some(spot.step), |&step| self.steps[step].parent));

        let mut keys = String::new();
        for step in steps.into_iter().rev() {
            match &self.steps[step].kind {
                StepKind::Document(name) => keys.push_str(name),
                StepKind::Key(name) if keys.is_empty() => keys.push_str(shown_key(name)),
                StepKind::Key(name) => keys.extend([".", shown_key(name)]),
                StepKind::Item(name) => keys.extend(["[", name, "]"]),
            }
        }
        keys
    }

    /// The key or node that `span` is, or else the key or scalar that it starts in.
    fn spot_of(&self, span: Span) -> Option<&Spot> {
        if let Ok(index) = self.spots.binary_search_by_key(&span, |spot| spot.span) {
            return Some(&self.spots[index]);
        }
        let last = self.spots[..self.spots.partition_point(|spot| spot.span.start <= span.start)].last()?;
        // Of several that start together, the shortest is the innermost.
        let innermost = &self.spots[self.spots.partition_point(|spot| spot.span.start < last.span.start)];
        (span.start <= innermost.span.end).then_some(innermost)
    }

    fn step(&mut self, parent: Option<usize>, kind: StepKind) -> usize {
        self.steps.push(Step { parent, kind });
        self.steps.len() - 1
    }

    fn add(&mut self, node: &Node, step: usize, names_items: bool) {
        self.spots.push(Spot { span: node.span, step });

        for entry in node.entries() {
            let inner = self.step(Some(step), StepKind::Key(key_name(entry)));
            self.spots.push(Spot { span: entry.key.span, step: inner });
            self.add(&entry.node, inner, names_items);
        }

        let lists_variables = matches!(&self.steps[step].kind, StepKind::Key(name) if name == "environment");
        for item in node.items() {
            let name = if names_items { item_name(item, lists_variables) } else { None };
            let inner = self.step(Some(step), StepKind::Item(name.unwrap_or_default().into()));
            self.add(item, inner, names_items);
        }
    }
}

/// Whether `text` has the form of a name. `A=b`, `a:b` and a token may each hold a value.
pub fn is_plain_name(text: &str) -> bool {
    let is_in_name = |character: char| character.is_alphanumeric() || "_-./".contains(character);
    (1..=LONGEST_NAME).contains(&text.len()) && text.chars().all(is_in_name) && !credentials::holds_credential(text)
}

fn shown_key(name: &str) -> &str {
    if is_plain_name(name) { name } else { "***" }
}

/// A key with no colon may be the rest of the value before it.
fn key_name(entry: &Entry) -> EcoString {
    if entry.is_stray_text() { EcoString::new() } else { entry.key.name.clone() }
}

/// Names a Kubernetes object as in `Deployment/api`.
fn object_name(root: &Node) -> Option<EcoString> {
    let kind = root.get("kind")?.as_str()?;
    let name = root.dig(&["metadata", "name"])?.as_str()?;
    Some(ecow::eco_format!("{kind}/{name}")).filter(|name| is_plain_name(name))
}

fn item_name(item: &Node, is_variable: bool) -> Option<&str> {
    let name = match item.as_str() {
        // `QUJD==` is the end of some base64, not a variable.
        Some(text) if is_variable => text.split_once('=').filter(|(_, value)| !value.trim_matches('=').is_empty())?.0,
        _ => item.get("name")?.as_str()?,
    };
    is_plain_name(name).then_some(name)
}
