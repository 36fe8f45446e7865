//! The texts of both sides' secrets, for `--since`.
//!
//! Within one run secrecy belongs to spans. A change can move a secret to a place that nothing marks, and then only its
//! text ties the two together. A value that holds such a text is masked whole, as a gap in it could be guessed.

use ecow::EcoString;
use foldhash::HashSet;
use serde_json::Value as Json;

use super::changes::Side;
use super::values::PROVIDED;
use super::{MASK, Masker};
use crate::schema::FieldId;
use crate::source::FileId;
use crate::tree::Node;

/// A shorter text is in other values by chance.
const SHORTEST_TELLING_TEXT: usize = 4;
/// A secret that both sides have has not moved. It must be this long to count inside another value, so that a
/// developer's password `postgres` doesn't mask each address of a database.
const SHORTEST_SETTLED_PART: usize = 12;

pub(super) struct SecretTexts {
    /// A value that equals one of these is masked.
    wholes: HashSet<EcoString>,
    /// A value that holds one of these is masked.
    parts: Vec<EcoString>,
}

impl SecretTexts {
    pub fn of(before: &Masker<'_>, after: &Masker<'_>) -> Self {
        let before = before.secret_texts();
        let after = after.secret_texts();

        let mut texts = Self { wholes: HashSet::default(), parts: Vec::new() };
        for text in before.symmetric_difference(&after) {
            texts.wholes.insert(text.clone());
            if text.len() >= SHORTEST_TELLING_TEXT {
                texts.parts.push(text.clone());
            }
        }
        for text in before.intersection(&after) {
            if text.len() >= SHORTEST_SETTLED_PART {
                texts.parts.push(text.clone());
            } else if text.len() >= SHORTEST_TELLING_TEXT {
                texts.wholes.insert(text.clone());
            }
        }
        texts
    }

    pub fn mask(&self, side: &mut Side) {
        self.mask_value(&mut side.value);
        if side.reference.as_deref().is_some_and(|reference| self.is_in(reference)) {
            side.reference = Some(MASK.to_owned());
        }

        if side.value.to_string().contains(MASK) || side.reference.as_deref() == Some(MASK) {
            for source in &mut side.sources {
                source.hide_length();
            }
        }
    }

    fn mask_value(&self, value: &mut Json) {
        let is_secret = match value {
            Json::Null | Json::Bool(_) => false,
            Json::String(text) => text != PROVIDED && self.is_in(text),
            Json::Number(number) => self.is_in(&number.to_string()),
            Json::Array(items) => {
                for item in items {
                    self.mask_value(item);
                }
                false
            }
            Json::Object(members) => {
                for member in members.values_mut() {
                    self.mask_value(member);
                }
                members.keys().any(|key| self.wholes.contains(key.as_str()))
            }
        };
        if is_secret {
            *value = MASK.into();
        }
    }

    pub fn is_in(&self, text: &str) -> bool {
        self.wholes.contains(text) || self.parts.iter().any(|part| text.contains(part.as_str()))
    }
}

impl Masker<'_> {
    /// Gathers from all that targets are given, and from the rest of each file that gives them something.
    fn secret_texts(&self) -> HashSet<EcoString> {
        let mut texts = HashSet::default();
        let mut files = HashSet::default();
        let mut add = |node: &Node| {
            files.insert(node.span.file);
            self.add_secret_texts(node, &mut texts);
        };
        for trace in &self.run.results.traces {
            for variable in trace.variables.all() {
                add(&variable.value);
            }
            for layer in &trace.layers {
                layer.root.each_scalar(&mut add);
            }
            // A loader may have taken a secret out of a longer text.
            if let Some(root) = &trace.root {
                root.to_node(trace.service.schema[FieldId::ROOT].span).each_scalar(&mut add);
            }
            for default in trace.service.schema.fields.iter().filter_map(|field| field.default.as_ref()) {
                default.each_scalar(&mut add);
            }
        }

        for read in self.run.results.traces.iter().flat_map(|trace| &trace.service.reads.all) {
            let Some(fallback) = &read.fallback else { continue };
            if self.names.hides(&read.name.name, Some(fallback)) {
                texts.extend(fallback.value.to_text().filter(|text| !text.is_empty()));
            }
        }
        for file in files {
            self.add_secrets_beside(file, &mut texts);
        }
        texts
    }

    /// A Secret may have keys that no target takes.
    fn add_secrets_beside(&self, file: FileId, texts: &mut HashSet<EcoString>) {
        let document = self.run.store.document(file);
        let secrets = document.roots.iter().filter(|root| root.get("kind").and_then(Node::as_str) == Some("Secret"));
        for entry in secrets.filter_map(|secret| secret.get("stringData")).flat_map(Node::entries) {
            self.add_secret_texts(&entry.node, texts);
        }
    }

    fn add_secret_texts(&self, scalar: &Node, texts: &mut HashSet<EcoString>) {
        let Some(text) = scalar.value.to_text() else { return };
        let text = text.trim();
        if matches!(text, "" | "true" | "false") {
            return;
        }
        if self.is_secret(scalar.span) {
            texts.insert(text.into());
        }
        texts.extend(self.secret_parts(text).into_iter().filter(|part| !part.is_empty()).map(|part| text[part].into()));
    }
}
