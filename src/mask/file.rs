//! What can be told of one file's secrets from the file alone. Worked out only for a file that is shown.

use std::sync::Arc;

use super::code::{self, Judged};
use super::exposure::Exposure;
use super::names::SecretNames;
use super::skeleton;
use super::spans::Spans;
use crate::diagnostic::{Secrets, credentials};
use crate::parse::code::Language;
use crate::parse::{Document, Format, Role};
use crate::schema::json::declares_secret;
use crate::schema::native::{TYPES, step_names};
use crate::source::Span;
use crate::source::strings::is_among;
use crate::tree::{Entry, Node};

/// A schema's keys whose values may be a secret's own.
pub const LITERAL_KEYS: [&str; 7] = ["default", "defaultValue", "defaultExpr", "const", "oneOf", "enum", "examples"];
/// Under these, a schema's keys are the names of its fields and targets.
const NAME_HOLDERS: [&str; 6] = ["fields", "types", "properties", "$defs", "definitions", "targets"];
const TARGET_SOURCES: [&str; 3] = ["env", "args", "defaults"];
/// The keys of a schema or a project file that take a name, a path or a rule.
const SCHEMA_WORDS: &str = "$schema $ref schema type item items values keys of validate if checks and or xor target \
    required unknownKeys loader name extends files envFiles each path exclude manifests workload container service \
    configFiles dir code catalog chart kustomize release stage taskDefinition unit";
const MANIFEST_WORDS: &str =
    "name key kind path file service extends include env_file format resources fieldPath resource target";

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

/// What the keys above a node make of it.
#[derive(Clone, Copy, Default)]
struct Context {
    /// Something says that it is a secret.
    is_declared: bool,
    /// Its name suggests one.
    is_suspect: bool,
    is_literal: bool,
    is_guarded: bool,
    is_name: bool,
}

struct Walker<'a> {
    document: &'a Document,
    names: &'a SecretNames,
    secrets: Secrets,
    parts: Spans,
    tokens: Vec<Token>,
    keys: Vec<&'a str>,
}

impl FileMarks {
    pub fn new(document: Arc<Document>, names: &SecretNames) -> Self {
        let mut walker = Walker {
            document: &document,
            names,
            secrets: Secrets::default(),
            parts: Spans::default(),
            tokens: Vec::new(),
            keys: Vec::new(),
        };
        if document.broken {
            let values = skeleton::values(&document.source.text, document.format);
            walker.secrets.hidden.extend(values.into_iter().map(|range| document.source.span(range)));
        }
        if let Format::Code(language) = document.format {
            walker.code(language);
        }
        let is_guarded = document.format.is_env() || document.role == Role::Manifest;
        for root in document.roots.iter().chain(&document.shadowed) {
            walker.node(root, Context { is_guarded, ..Context::default() });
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

    /// Whether `span` is a part of a schema, a key or a name, for which no field need vouch.
    pub fn is_public(&self, span: Span) -> bool {
        let holds_it = |token: &&Token| token.span.start <= span.start && span.end <= token.span.end;
        self.tokens_in(span).iter().filter(holds_it).any(|token| token.exposure >= Exposure::Declared)
    }
}

impl<'a> Walker<'a> {
    fn is_schema(&self) -> bool {
        self.document.role == Role::Schema
    }

    fn node(&mut self, node: &'a Node, context: Context) {
        if !node.is_container() {
            return self.scalar(node, context);
        }
        for (index, item) in node.items().iter().enumerate() {
            let follows_flag = index > 0 && self.names.hides_item(&node.items()[index - 1], item);
            self.node(item, Context { is_declared: context.is_declared || follows_flag, ..context });
        }
        for entry in node.entries() {
            self.key(entry, context);
            let inner = if self.is_schema() {
                self.in_schema(node, entry, context)
            } else {
                self.in_data(node, entry, context)
            };
            self.keys.push(&entry.key.name);
            self.node(&entry.node, inner);
            self.keys.pop();
        }
    }

    fn key(&mut self, entry: &Entry, context: Context) {
        let may_hold_value = self.is_schema() && (entry.is_stray_text() || entry.key.name.contains(['=', ':', ' ']));
        let exposure = if may_hold_value { Exposure::Declared } else { Exposure::Keyword };
        self.tokens.push(Token { span: entry.key.span, exposure });
        self.find_parts(&entry.key.name, entry.key.span);
        if (context.is_declared || context.is_suspect) && !self.is_schema() && entry.is_stray_text() {
            self.secrets.hidden.push(entry.key.span);
        }
    }

    fn in_data(&self, parent: &Node, Entry { key, node }: &Entry, context: Context) -> Context {
        let (name, text) = (key.name.as_str(), |key| parent.get(key).and_then(Node::as_str));
        let is_secret_data = text("kind") == Some("Secret") && matches!(name, "data" | "stringData");
        // `{name: TOKEN, value: …}` is a variable.
        let is_named_value =
            name == "value" && text("name").is_some_and(|name| self.names.hides(false, name, Some(node)));
        let names_part = self.document.role == Role::Manifest && is_among(name, MANIFEST_WORDS);
        let is_variable = matches!(self.keys.last(), Some(&("environment" | "data" | "stringData")));
        Context {
            is_declared: context.is_declared || is_secret_data || name.ends_with("/last-applied-configuration"),
            is_suspect: is_named_value || self.names.hides(context.is_suspect, name, Some(node)),
            is_name: (names_part && !is_variable) || name == "$schema",
            ..context
        }
    }

    fn in_schema(&self, parent: &Node, Entry { key, node }: &Entry, context: Context) -> Context {
        let name = key.name.as_str();
        let is_own_name = self.keys.last().is_some_and(|holder| NAME_HOLDERS.contains(holder)) && !context.is_literal;
        let is_target_source = TARGET_SOURCES.contains(&name) && matches!(self.keys[..], [.., "targets", _]);
        let lists_schemas = name == "oneOf" && node.items().iter().any(Node::is_container);
        let is_suspect = if context.is_literal || is_own_name {
            // A target may be called `secrets`; its settings are judged by their own names.
            self.names.hides(context.is_suspect, name, Some(node)) && self.keys.last() != Some(&"targets")
        } else {
            context.is_suspect || self.names.hides(false, name, Some(node))
        };
        // `password: x` is no schema's own word, unless it gives a field its type.
        let is_misplaced = !is_own_name && !node.is_container() && self.names.hides(false, name, Some(node));
        let is_word = is_among(name, SCHEMA_WORDS) || step_names().any(|step| step == name);
        let is_literal = context.is_literal
            || is_target_source
            || is_misplaced
            || (LITERAL_KEYS.contains(&name) && !is_own_name && !lists_schemas);
        Context {
            is_declared: context.is_declared
                || declares_secret(parent)
                || parent.get("sensitive").and_then(Node::as_bool) == Some(true),
            is_suspect,
            is_literal,
            is_guarded: context.is_guarded || is_target_source,
            is_name: !is_literal
                && ((is_word && !is_own_name)
                    || matches!(
                        self.keys[..],
                        ["rules" | "refs"] | ["services", _, "refs"] | [.., "systemd", "files"]
                    )),
        }
    }

    fn scalar(&mut self, node: &Node, context: Context) {
        let is_type =
            || self.is_schema() && !context.is_literal && TYPES.iter().any(|row| node.as_str() == Some(row.0));
        let exposure = match context {
            _ if node.as_bool().is_some() || node.is_null() || is_type() => Exposure::Keyword,
            Context { is_name: true, .. } => Exposure::Name,
            Context { is_guarded: true, .. } => Exposure::Guarded,
            _ if self.is_schema() => Exposure::Declared,
            _ => Exposure::Data,
        };
        if !node.is_null() || !node.span.is_empty() {
            self.tokens.push(Token { span: node.span, exposure });
        }
        // Under `password:` a schema says `type: string`, which is no secret.
        let is_value = if self.is_schema() { context.is_literal } else { !context.is_name || context.is_declared };
        if (context.is_declared || context.is_suspect) && is_value {
            self.secrets.hide(node);
        } else if let Some(text) = node.as_str() {
            self.find_parts(text, node.span);
        }
    }

    fn code(&mut self, language: Language) {
        for Judged { span, exposure, literal, is_secret } in code::judge(&self.document.source, language, self.names) {
            self.tokens.push(Token { span, exposure });
            if is_secret {
                self.secrets.hidden.push(span);
            }
            if let Some(text) = literal {
                self.find_parts(text, span);
            }
        }
    }

    fn find_parts(&mut self, text: &str, span: Span) {
        let written = self.document.source.slice(span);
        let inner =
            written.strip_prefix(['"', '\'']).and_then(|rest| rest.strip_suffix(['"', '\''])).unwrap_or(written);
        let meant = credentials::secret_parts(text, &|name| self.names.is_secret(name));
        let offset = (written.len() - inner.len()) / 2;
        if inner == text {
            self.parts.extend(meant.into_iter().map(|part| span.part(part.start + offset..part.end + offset)));
        } else if !meant.is_empty() {
            // Escapes or folding hide where the part is written.
            self.parts.insert(span);
        }
    }
}
