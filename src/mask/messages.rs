//! A message made printable: its words as they are, and each of its values shown or masked.

use super::{MASK, Masker, redact_urls};
use crate::diagnostic::{Part, Text, suggest};
use crate::source::Span;
use crate::source::strings::shortened;
use crate::tree::{KeyPath, Node, Value};

const LONGEST_QUOTE: usize = 60;
const MOST_CHOICES: usize = 12;

impl Masker<'_> {
    /// A `path` that names a secret masks every value, since those that a secret may take are as telling as it is.
    pub(super) fn text(&self, text: &Text, path: &KeyPath) -> String {
        let is_about_secret = self.names.hides_path(path, None);
        let parts = text.0.iter().map(|part| match part {
            Part::Words(words) => redact_urls(words),
            Part::Choices(nodes) => self.choices(nodes, path),
            Part::Value(node) => self.value(node, path),
            Part::Written(span) if is_about_secret || !self.is_shown(*span) => MASK.to_owned(),
            Part::Written(span) => self.written(*span),
            Part::Revealing { about, words, instead } => {
                let may_reveal = !is_about_secret && about.iter().all(|span| self.may_be_described(*span));
                if may_reveal { redact_urls(words) } else { (*instead).to_owned() }
            }
        });
        parts.collect()
    }

    fn value(&self, node: &Node, path: &KeyPath) -> String {
        if node.is_container() || node.is_null() {
            return node.value.described().to_owned();
        }
        match self.reveal(node) {
            Some(value) if !self.names.hides_path(path, Some(node)) => quote(&value),
            _ => MASK.to_owned(),
        }
    }

    fn written(&self, span: Span) -> String {
        let redacted = self.redact(&self.run.store.written(span));
        format!("`{}`", shortened(&redacted, LONGEST_QUOTE))
    }

    /// Whether no part of the value is secret, so that words about it give nothing away.
    fn may_be_described(&self, span: Span) -> bool {
        self.is_shown(span)
            && !self.veiled.touches(span)
            && !self.file(span.file).parts.touches(span)
            && !self.with_passwords.touches(span)
    }

    fn choices(&self, nodes: &[Node], path: &KeyPath) -> String {
        let mut shown = Vec::from_iter(nodes.iter().take(MOST_CHOICES).map(|node| self.value(node, path)));
        if nodes.len() > 1 && shown.iter().all(|choice| choice == MASK) {
            return format!("one of the {} allowed values", nodes.len());
        }
        if nodes.len() > MOST_CHOICES {
            shown.push(format!("{} more", nodes.len() - MOST_CHOICES));
        }
        suggest::list(&shown, "or").to_string()
    }
}

fn quote(value: &Value) -> String {
    match value {
        Value::String(text) => serde_json::Value::from(shortened(text, LONGEST_QUOTE)).to_string(),
        other => other.to_text().unwrap_or_default().to_string(),
    }
}
