//! The object that a rule looks at, and what may be said of its texts.

use crate::diagnostic::{Text, credentials, phrase, text};
use crate::parse::Store;
use crate::platform::kubernetes::cluster::Object;
use crate::source::Span;
use crate::tree::Node;

pub struct Subject<'a> {
    pub store: &'a Store,
    pub object: &'a Object,
}

impl Subject<'_> {
    pub fn api_version(&self) -> &str {
        self.object.node.get("apiVersion").and_then(Node::as_str).unwrap_or_default()
    }

    /// Whether the `text` at `span` is typed out in a manifest or a template, and so was made from no value.
    pub fn is_typed_out(&self, text: &str, span: Span) -> bool {
        let Some(origin) = self.store.origin_of(span) else { return true };
        let document = self.store.document(origin.span.file);
        let is_manifest = document.roots.iter().any(|root| root.get("kind").is_some());
        (origin.is_null() || is_manifest) && document.source.text.contains(text)
    }

    /// A name in backticks, unless it may be a secret.
    pub fn quoted(&self, name: &str, span: Span) -> Text {
        let is_plain = name.chars().all(|each| each.is_ascii_alphanumeric() || "._-/".contains(each));
        if is_plain && !credentials::holds_credential(name) && self.is_typed_out(name, span) {
            text!("`{}`", phrase(name))
        } else {
            "`***`".into()
        }
    }
}

/// Whether a deploy step most likely replaces the text, or a part of it.
pub fn is_placeholder(text: &str) -> bool {
    let is_in_capitals =
        |word: &str| word.matches(char::is_uppercase).count() > 1 && !word.contains(char::is_lowercase);
    text.contains(['$', '<', '%', '{', '@', '[', '(', '#', '*'])
        || text.contains("__")
        || text.split(['-', '_', '.', '/']).any(is_in_capitals)
}
