//! Findings as plain data, and what else every stage needs to report one: its codes, its messages, what it learns of
//! secrets, and the log. Nothing here is printable until `mask` has seen it.

mod code;
pub mod credentials;
pub mod log;
mod secrets;
pub mod suggest;
mod text;

use std::path::Path;
use std::sync::Arc;

pub use code::{Code, Severity};
use ecow::EcoString;
pub(crate) use log::decision;
pub use secrets::{Flow, Secrets};
pub(crate) use text::text;
pub use text::{Part, Phrase, Text, phrase};

use crate::source::Span;
use crate::tree::KeyPath;

/// The kind of source that a value came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum OriginKind {
    #[default]
    File,
    EnvFile,
    Env,
    Args,
    Default,
    Provided,
    Schema,
}

impl OriginKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::File => "file",
            Self::EnvFile => "env-file",
            Self::Env => "env",
            Self::Args => "args",
            Self::Default => "default",
            Self::Provided => "provided",
            Self::Schema => "schema",
        }
    }
}

/// The kind of source that a value came from, and how it got from there to the service.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub kind: OriginKind,
    /// The variable or flag.
    pub name: Option<EcoString>,
    /// The references that lead to the value, such as a `configMapKeyRef`.
    pub via: Vec<Label>,
}

impl Origin {
    pub const fn of(kind: OriginKind) -> Self {
        Self { kind, name: None, via: Vec::new() }
    }

    pub fn named(kind: OriginKind, name: &str) -> Self {
        Self { kind, name: Some(name.into()), via: Vec::new() }
    }
}

/// A span and a few words about it.
#[derive(Clone, Debug)]
pub struct Label {
    pub span: Span,
    pub words: Text,
}

impl Label {
    pub fn new(span: Span, words: impl Into<Text>) -> Self {
        Self { span, words: words.into() }
    }
}

/// An edit to the value that a finding points at, which can't change what was meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fix {
    Quote,
    Unquote,
}

impl Fix {
    pub fn apply(self, written: &str) -> String {
        match self {
            Self::Quote => format!("\"{written}\""),
            Self::Unquote => written.trim_matches(['"', '\'']).to_owned(),
        }
    }
}

/// One fault, as the stage that saw it describes it.
#[derive(Clone, Debug)]
pub struct Finding {
    pub code: Code,
    pub severity: Severity,
    /// The setting that it is about. It is empty for a fault of the file or the manifest itself.
    pub path: KeyPath,
    pub message: Text,
    pub help: Option<Text>,
    /// The schema's description of the field.
    pub description: Option<EcoString>,
    pub origin: Origin,
    /// Where the fault is.
    pub at: Label,
    pub related: Vec<Label>,
    /// The part of the schema that asks for it.
    pub rule: Option<Label>,
    /// The field's name in the schema.
    pub field: Option<Span>,
    pub fix: Option<Fix>,
    pub target: Option<EcoString>,
    /// The scope of the project whose `rules` apply to it.
    pub project: Option<Arc<Path>>,
    /// Something went unchecked because of it, so silencing it would be a false pass.
    pub blocks: bool,
}

/// A result whose failure is one finding.
pub type Checked<T> = Result<T, Box<Finding>>;

impl Finding {
    // Most values have no finding, so each path that leads here is laid out of the way.
    #[cold]
    pub fn new(code: Code, span: Span, message: impl Into<Text>) -> Self {
        Self {
            code,
            severity: code.severity(),
            path: KeyPath::default(),
            message: message.into(),
            help: None,
            description: None,
            origin: Origin::of(if code == Code::InvalidSchema { OriginKind::Schema } else { OriginKind::File }),
            at: Label::new(span, ""),
            related: Vec::new(),
            rule: None,
            field: None,
            fix: None,
            target: None,
            project: None,
            blocks: code.is_fatal(),
        }
    }

    pub fn path(self, path: KeyPath) -> Self {
        Self { path, ..self }
    }

    pub fn help(self, help: impl Into<Text>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn maybe_help(self, help: Option<impl Into<Text>>) -> Self {
        Self { help: help.map(Into::into).or(self.help), ..self }
    }

    pub fn origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    pub fn label(self, words: impl Into<Text>) -> Self {
        Self { at: Label::new(self.at.span, words), ..self }
    }

    pub fn related(mut self, span: Span, words: impl Into<Text>) -> Self {
        self.related.push(Label::new(span, words));
        self
    }

    pub fn rule(self, span: Span, words: impl Into<Text>) -> Self {
        Self { rule: Some(Label::new(span, words)), ..self }
    }

    pub fn severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub fn blocking(self) -> Self {
        Self { blocks: true, ..self }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn fail<T>(self) -> Checked<T> {
        Err(Box::new(self))
    }
}
