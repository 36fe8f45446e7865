//! What can be told of one file's secrets from the file alone. Worked out only for a file that is shown.

use std::sync::Arc;

use super::skeleton;
use super::spans::Spans;
use crate::diagnostic::{Secrets, credentials};
use crate::parse::{Document, Role};
use crate::source::Span;
use crate::tree::{Entry, Node};

/// A schema's keys whose values may be a secret's own.
pub const LITERAL_KEYS: [&str; 7] = ["default", "defaultValue", "defaultExpr", "const", "oneOf", "enum", "examples"];
const TARGET_SOURCES: [&str; 3] = ["env", "args", "defaults"];
const MANIFEST_NAMES: [&str; 3] = ["name", "key", "kind"];

pub struct FileMarks {
    pub document: Arc<Document>,
    pub hidden: Spans,
    /// Passwords and keys inside longer values.
    pub parts: Spans,
    /// Every key and scalar, in order. What lies between them is punctuation and comments.
    pub tokens: Vec<Token>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token {
    pub span: Span,
    pub exposure: Exposure,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exposure {
    /// Shown only if a finding is about it: variables, and whatever else no schema vouches for.
    Guarded,
    /// A schema's literal, which is guarded while the schema is faulty and so can't say what is sensitive.
    Literal,
    Value,
    Key,
}

/// What the keys above a node make of it.
#[derive(Clone, Copy, Default)]
struct Context {
    is_secret: bool,
    is_literal: bool,
    is_guarded: bool,
}

struct Walker<'a> {
    document: &'a Document,
    is_secret_name: &'a dyn Fn(&str) -> bool,
    secrets: Secrets,
    parts: Spans,
    tokens: Vec<Token>,
}

impl FileMarks {
    pub fn new(document: Arc<Document>, is_secret_name: &dyn Fn(&str) -> bool) -> Self {
        let mut walker = Walker {
            document: &document,
            is_secret_name,
            secrets: Secrets::default(),
            parts: Spans::default(),
            tokens: Vec::new(),
        };
        if document.broken {
            walker.secrets.hidden.extend(
                skeleton::values(&document.source.text, document.format)
                    .into_iter()
                    .map(|range| document.source.span(range)),
            );
        }
        let is_guarded = document.format.is_env() || document.role == Role::Manifest;
        for root in document.roots.iter().chain(&document.shadowed) {
            walker.node(root, Context { is_guarded, ..Context::default() }, &mut Vec::new());
        }
        document.shadowed.iter().for_each(|node| walker.secrets.veil(node));
        let Walker { secrets, mut parts, mut tokens, .. } = walker;
        parts.extend(secrets.veiled);
        tokens.sort_unstable();
        tokens.dedup_by_key(|token| token.span);
        Self { hidden: secrets.hidden.into_iter().collect(), parts, tokens, document }
    }

    /// The tokens that reach into `span`.
    pub fn tokens_in(&self, span: Span) -> &[Token] {
        let from = self.tokens.partition_point(|token| token.span.end < span.start);
        let to = self.tokens.partition_point(|token| token.span.start <= span.end);
        &self.tokens[from.min(to)..to]
    }
}

impl<'a> Walker<'a> {
    fn node(&mut self, node: &'a Node, context: Context, keys: &mut Vec<&'a str>) {
        if !node.is_container() {
            return self.scalar(node, context);
        }
        node.items().iter().for_each(|item| self.node(item, context, keys));
        let is_schema = self.document.role == Role::Schema;
        let text = |key| node.get(key).and_then(Node::as_str);
        let says_so = |key| node.get(key).and_then(Node::as_bool) == Some(true);
        let is_declared = is_schema
            && (["sensitive", "x-sensitive", "writeOnly"].into_iter().any(says_so)
                || text("format") == Some("password"));
        for entry @ Entry { key, node: child } in node.entries() {
            let name = key.name.as_str();
            let is_secret_data = text("kind") == Some("Secret") && matches!(name, "data" | "stringData");
            let is_named_value = name == "value" && text("name").is_some_and(credentials::is_credential_name);
            let is_target_source = is_schema && TARGET_SOURCES.contains(&name) && matches!(keys[..], ["targets", _]);
            // A target may be called `secrets`; its settings are judged by their own names.
            let is_credential = credentials::is_credential_name(name) && keys[..] != ["targets"];
            let is_literal = LITERAL_KEYS.contains(&name)
                && !matches!(keys.last(), Some(&("fields" | "properties" | "targets")))
                && !(name == "oneOf" && child.items().iter().any(Node::is_container));
            let inner = Context {
                is_secret: context.is_secret
                    || is_declared
                    || is_secret_data
                    || is_named_value
                    || is_credential
                    || name.ends_with("/last-applied-configuration"),
                is_literal: context.is_literal || is_literal || is_target_source,
                is_guarded: (context.is_guarded || is_target_source)
                    && !(self.document.role == Role::Manifest
                        && MANIFEST_NAMES.contains(&name)
                        && !child.is_container()),
            };
            self.tokens.push(Token { span: key.span, exposure: Exposure::Key });
            self.find_parts(name, key.span);
            self.secrets.hidden.extend((context.is_secret && !is_schema && entry.is_stray_text()).then_some(key.span));
            keys.push(name);
            self.node(child, inner, keys);
            keys.pop();
        }
    }

    fn scalar(&mut self, node: &Node, context: Context) {
        let exposure = match context {
            Context { is_guarded: true, .. } => Exposure::Guarded,
            Context { is_literal: true, .. } => Exposure::Literal,
            _ => Exposure::Value,
        };
        if !node.is_null() || !node.span.is_empty() {
            self.tokens.push(Token { span: node.span, exposure });
        }
        // Under `password:` a schema says `type: string`, which is no secret.
        if context.is_secret && (context.is_literal || self.document.role != Role::Schema) {
            self.secrets.hide(node);
        } else if let Some(text) = node.as_str() {
            self.find_parts(text, node.span);
        }
    }

    fn find_parts(&mut self, text: &str, span: Span) {
        let written = self.document.source.slice(span);
        if !text.contains([':', '=', ' ']) && !written.contains([':', '=', ' ']) {
            return;
        }
        let inner =
            written.strip_prefix(['"', '\'']).and_then(|rest| rest.strip_suffix(['"', '\''])).unwrap_or(written);
        let (meant, offset) = (credentials::secret_parts(text, self.is_secret_name), (written.len() - inner.len()) / 2);
        if inner == text {
            self.parts.extend(meant.into_iter().map(|part| span.part(part.start + offset..part.end + offset)));
        } else if !meant.is_empty() {
            // Escapes or folding hide where the part is written.
            self.parts.insert(span);
        }
    }
}
