//! What can be told of one file's secrets from the file alone. It is worked out only for a file that is shown.

mod context;

use std::sync::Arc;

use super::code::{self, Judged};
use super::exposure::Exposure;
use super::names::SecretNames;
use super::skeleton;
use super::spans::Spans;
use crate::diagnostic::{Secrets, credentials};
use crate::parse::code::Language;
use crate::parse::{Document, Format, Role};
use crate::schema::native::TYPES;
use crate::source::Span;
use crate::tree::{Entry, Node};
pub use context::LITERAL_KEYS;
use context::{Context, Member};

/// A file's secrets, and how freely the rest of it may be shown.
pub struct FileMarks {
    pub document: Arc<Document>,
    pub hidden: Spans,
    /// Passwords and keys inside longer values.
    pub parts: Spans,
    /// Every key and scalar, in order. What lies between them is punctuation and comments.
    pub stretches: Vec<Stretch>,
}

/// A key, a scalar or a token of code, which a snippet shows or masks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stretch {
    pub span: Span,
    pub exposure: Exposure,
}

impl FileMarks {
    pub fn new(document: Arc<Document>, names: &SecretNames) -> Self {
        let mut walker = Walker {
            document: &document,
            names,
            secrets: Secrets::default(),
            parts: Spans::default(),
            stretches: Vec::new(),
            keys: Vec::new(),
        };
        walker.document();

        let Walker { secrets, mut parts, mut stretches, .. } = walker;
        parts.extend(secrets.veiled);
        // An alias repeats a span, and the least of its exposures counts.
        stretches.sort_unstable();
        stretches.dedup_by_key(|stretch| stretch.span);
        Self { hidden: secrets.hidden.into_iter().collect(), parts, stretches, document }
    }

    /// Gives the stretches that reach into `span`.
    pub fn stretches_in(&self, span: Span) -> &[Stretch] {
        let from = self.stretches.partition_point(|stretch| stretch.span.end < span.start);
        let to = self.stretches.partition_point(|stretch| stretch.span.start <= span.end);
        &self.stretches[from.min(to)..to]
    }

    /// Whether `span` is a part of a schema, a key or a name, for which no field need vouch.
    pub fn is_public(&self, span: Span) -> bool {
        self.stretches_in(span).iter().any(|stretch| stretch.holds(span) && stretch.exposure >= Exposure::Declared)
    }
}

impl Stretch {
    pub fn holds(&self, span: Span) -> bool {
        self.span.start <= span.start && span.end <= self.span.end
    }
}

struct Walker<'a> {
    document: &'a Document,
    names: &'a SecretNames,
    secrets: Secrets,
    parts: Spans,
    stretches: Vec<Stretch>,
    /// The keys above the current node.
    keys: Vec<&'a str>,
}

impl<'a> Walker<'a> {
    fn is_schema(&self) -> bool {
        self.document.role == Role::Schema
    }

    fn document(&mut self) {
        let document = self.document;
        if document.broken {
            let values = skeleton::values(&document.source.text, document.format);
            self.secrets.hidden.extend(values.into_iter().map(|range| document.source.span(range)));
        }
        if let Format::Code(language) = document.format {
            self.code(language);
        }

        let is_guarded = document.format.is_env() || document.role == Role::Manifest;
        for root in document.roots.iter().chain(&document.shadowed) {
            self.node(root, Context { is_guarded, ..Context::default() });
        }
        for node in &document.shadowed {
            self.secrets.veil(node);
        }
    }

    fn code(&mut self, language: Language) {
        for Judged { span, exposure, literal, is_secret } in code::judge(&self.document.source, language, self.names) {
            self.stretches.push(Stretch { span, exposure });
            if is_secret {
                self.secrets.hidden.push(span);
            }
            if let Some(text) = literal {
                self.find_parts(text, span);
            }
        }
    }

    fn node(&mut self, node: &'a Node, context: Context) {
        if !node.is_container() {
            return self.scalar(node, context);
        }
        for (index, item) in node.items().iter().enumerate() {
            let follows_flag = self.names.hides_item(node.items(), index);
            self.node(item, Context { is_declared: context.is_declared || follows_flag, ..context });
        }
        for entry in node.entries() {
            self.key(entry, context);
            let member = Member { keys_above: &self.keys, parent: node, name: &entry.key.name, node: &entry.node };
            let inner = context.enter(&member, self.document.role, self.names);

            self.keys.push(&entry.key.name);
            self.node(&entry.node, inner);
            self.keys.pop();
        }
    }

    fn key(&mut self, entry: &Entry, context: Context) {
        let may_hold_value = self.is_schema() && (entry.is_stray_text() || entry.key.name.contains(['=', ':', ' ']));
        let exposure = if may_hold_value { Exposure::Declared } else { Exposure::Keyword };
        self.stretches.push(Stretch { span: entry.key.span, exposure });

        self.find_parts(&entry.key.name, entry.key.span);
        if context.is_secret() && !self.is_schema() && entry.is_stray_text() {
            self.secrets.hidden.push(entry.key.span);
        }
    }

    fn scalar(&mut self, node: &Node, context: Context) {
        if !node.is_null() || !node.span.is_empty() {
            self.stretches.push(Stretch { span: node.span, exposure: self.exposure(node, context) });
        }

        // Under `password:` a schema says `type: string`, which is no secret.
        let is_value = if self.is_schema() { context.is_literal } else { !context.is_name || context.is_declared };
        if context.is_secret() && is_value {
            self.secrets.hide(node);
        } else if let Some(text) = node.as_str() {
            self.find_parts(text, node.span);
        }
    }

    fn exposure(&self, scalar: &Node, context: Context) -> Exposure {
        let is_type = self.is_schema() && !context.is_literal && TYPES.iter().any(|row| scalar.as_str() == Some(row.0));
        if scalar.as_bool().is_some() || scalar.is_null() || is_type {
            Exposure::Keyword
        } else if context.is_name {
            Exposure::Name
        } else if context.is_guarded {
            Exposure::Guarded
        } else if self.is_schema() {
            Exposure::Declared
        } else {
            Exposure::Data
        }
    }

    /// Notes where the credentials inside `text` are written.
    fn find_parts(&mut self, text: &str, span: Span) {
        let parts = credentials::secret_parts(text, &|name| self.names.is_secret(name));
        let written = self.document.source.slice(span);
        let unquoted =
            written.strip_prefix(['"', '\'']).and_then(|rest| rest.strip_suffix(['"', '\''])).unwrap_or(written);

        if unquoted == text {
            let offset = (written.len() - unquoted.len()) / 2;
            self.parts.extend(parts.into_iter().map(|part| span.part(part.start + offset..part.end + offset)));
        } else if !parts.is_empty() {
            // Escapes or folding hide where the part is written.
            self.parts.insert(span);
        }
    }
}
