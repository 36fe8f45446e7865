//! One reader a format, each giving the same spanned tree.

pub mod code;
pub mod dialect;
pub mod dotenv;
mod format;
mod ini;
pub mod instructions;
mod json;
mod nest;
mod properties;
mod reader;
mod script;
mod slips;
mod store;
pub mod templates;
mod toml;
pub mod words;
mod yaml;

use std::sync::LazyLock;

pub use dialect::Dialect;
pub use format::Format;
use memchr::memmem::Finder;
pub use reader::MAX_DEPTH;
use reader::Reader;
pub use store::Store;
#[cfg(any(fuzzing, test))]
pub use yaml::assert_shortcut_agrees;
pub use yaml::{go_scalar, is_base_60, older_meaning};

use crate::diagnostic::{Checked, Code, Finding, Origin, OriginKind, Severity};
use crate::source::{Encoding, FileId, Home, Source, Span};
use crate::tree::{Entry, Key, Node, Value};

/// Starts a comment that is meant for cfglint.
pub const DIRECTIVE: &str = "cfglint:";

const RESAVE: &str = "save it as UTF-8, without a byte-order mark";

/// What a file is to the run, which decides how much of it a snippet may show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Data,
    /// A service's own file, read as its loader would.
    Loaded(&'static Dialect),
    /// A schema or a project file.
    Schema,
    /// A Compose file or Kubernetes manifest, full of other services' values.
    Manifest,
}

impl Role {
    pub fn dialect(self) -> &'static Dialect {
        if let Self::Loaded(dialect) = self { dialect } else { &Dialect::OWN }
    }
}

pub struct Document {
    pub source: Source,
    pub format: Format,
    pub role: Role,
    /// One root, or for YAML one for each document that is not empty.
    pub roots: Vec<Node>,
    pub problems: Vec<Finding>,
    /// Warnings about single values, which count only if the service gets that value.
    pub remarks: Vec<Finding>,
    /// It could not be read or parsed, and has no roots.
    pub broken: bool,
    /// Values that are in the text but not in the tree, as a later key replaced them.
    pub shadowed: Vec<Node>,
    /// YAML nodes that an alias repeats.
    pub aliased: Vec<Span>,
    /// YAML nodes with an application's tag, and the tag without its `!`.
    pub tags: Vec<(Span, String)>,
}

impl Document {
    pub fn parse(source: Source, format: Format, role: Role) -> Self {
        let mut reader = Reader::new(&source, role.dialect());
        let read = match format {
            _ if !reader.dialect.takes_mark(format) && source.encoding == Encoding::Utf8WithMark => {
                reader.syntax(0, "the loader can't read a file that starts with a byte-order mark").help(RESAVE).fail()
            }
            _ if !reader.dialect.reads_utf16 && matches!(source.encoding, Encoding::Utf16 { .. }) => {
                reader.syntax(0, "the loader can't read UTF-16").help(RESAVE).fail()
            }
            Format::Script => Ok(vec![script::read(&mut reader)]),
            Format::Code(_) => Ok(Vec::new()),
            Format::Yaml => yaml::read(&mut reader),
            Format::Json | Format::Jsonc | Format::Json5 => json::read(&mut reader, format).map(|root| vec![root]),
            Format::Toml => toml::read(&mut reader).map(|root| vec![root]),
            Format::Env(dialect) => dotenv::read(&mut reader, dialect).map(|root| vec![root]),
            Format::Dockerfile => Ok(vec![instructions::dockerfile(&reader)]),
            Format::Unit => Ok(vec![instructions::unit(&reader)]),
            Format::Ini => ini::read(&mut reader).map(|root| vec![root]),
            Format::Properties => properties::read(&mut reader),
        };
        let Reader { mut problems, remarks, shadowed, aliased, tags, .. } = reader;
        let broken = read.is_err();
        let roots = read.unwrap_or_else(|failure| {
            // What was found before the failure may be a misreading of it.
            problems = vec![slips::explain(&source, *failure)];
            Vec::new()
        });
        if role.dialect().takes_repeats(format) {
            let repeats = problems.iter_mut().filter(|problem| problem.code == Code::DuplicateKey);
            repeats.for_each(|repeat| repeat.severity = Severity::Warning);
        }
        problems.extend(encoding_warning(&source, format).filter(|_| !broken || !matches!(role, Role::Loaded(_))));
        if format.is_env() {
            problems.iter_mut().for_each(|problem| problem.origin = Origin::of(OriginKind::EnvFile));
        }
        Self { source, format, role, roots, problems, remarks, broken, shadowed, aliased, tags }
    }

    /// A text that no reader parses, with the tree that its maker gives it.
    fn unparsed(source: Source, format: Format, roots: Vec<Node>, problems: Vec<Finding>) -> Self {
        let broken = !problems.is_empty();
        Self {
            source,
            format,
            role: Role::Data,
            roots,
            problems,
            broken,
            remarks: Vec::new(),
            shadowed: Vec::new(),
            aliased: Vec::new(),
            tags: Vec::new(),
        }
    }

    pub fn id(&self) -> FileId {
        self.source.id
    }

    pub fn may_have_directive(&self) -> bool {
        static FINDER: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(DIRECTIVE));
        FINDER.find(self.source.text.as_bytes()).is_some()
    }

    pub fn start(&self) -> Span {
        self.source.span(0..0)
    }

    /// The root of a file that must hold one document; nothing if it is empty.
    pub fn single_root(&self) -> Checked<Option<&Node>> {
        match &self.roots[..] {
            [_, second, ..] => {
                let finding = Finding::new(
                    Code::Syntax,
                    self.source.span(second.span.range().start..second.span.range().start),
                    "a second YAML document starts here",
                );
                finding.help("this file must hold one document: give each its own file").blocking().fail()
            }
            roots => Ok(roots.first()),
        }
    }

    pub fn tag_of(&self, node: &Node) -> Option<&str> {
        let tagged = node.form == crate::tree::Form::Tagged;
        tagged.then(|| self.tags.iter().find(|(span, _)| *span == node.span))?.map(|(_, tag)| tag.as_str())
    }

    /// This file's problems for something that can't go on without it. If it is absent, the fault lies at `named_at`.
    pub fn problems_for(&self, named_at: Option<Span>) -> impl Iterator<Item = Finding> {
        self.problems.iter().cloned().map(move |mut problem| {
            problem.blocks = self.broken && problem.is_error();
            match named_at {
                Some(span) if problem.code == Code::MissingFile => {
                    Finding { at: crate::diagnostic::Label::new(span, "named here"), ..problem }
                }
                _ => problem,
            }
        })
    }
}

/// The JSON array or object that untyped text holds.
pub fn json_in(node: &Node) -> Option<Node> {
    node.as_str()
        .filter(|text| node.form.is_text() && text.trim_start().starts_with(['{', '[']))
        .and_then(|_| json_in_text(node))
}

/// The JSON that a variable or an argument holds, with spans inside that text.
pub fn json_in_text(text: &Node) -> Option<Node> {
    parse_text(text, Format::Json, Role::Data)
}

/// The same as loaders read it, which take the last of a repeated key.
pub fn loaded_from_text(text: &Node, format: Format) -> Option<Node> {
    parse_text(text, format, Role::Loaded(&Dialect::USUAL))
}

fn parse_text(text: &Node, format: Format, role: Role) -> Option<Node> {
    fn place(node: &Node, text: &Node) -> Node {
        let entry = |Entry { key, node }: &Entry| Entry {
            key: Key::new(key.name.clone(), words::span_within(text, key.span.range())),
            node: place(node, text),
        };
        let value = match &node.value {
            Value::Array(items) => Value::Array(items.iter().map(|item| place(item, text)).collect()),
            Value::Map(map) => Value::Map(map.entries().iter().map(entry).collect()),
            scalar => scalar.clone(),
        };
        Node::new(value, words::span_within(text, node.span.range()))
    }
    let source =
        Source::new(text.span.file, String::new(), Home::CommandLine, text.as_str()?.to_owned(), Encoding::Utf8);
    let document = Document::parse(source, format, role);
    document.roots.first().filter(|_| !document.problems.iter().any(Finding::is_error)).map(|root| place(root, text))
}

fn encoding_warning(source: &Source, format: Format) -> Option<Finding> {
    let (message, offset) = match source.encoding {
        Encoding::Utf16 { .. } => ("the file is UTF-16, which many loaders can't read", 0),
        Encoding::Utf8WithMark if format.is_env() => {
            ("the file starts with a byte-order mark, which many loaders take for part of the first name", 0)
        }
        Encoding::Windows1252 if format != Format::Properties => {
            // The line, and not the letter: that could be inside a secret.
            let first = source.text.find(|c: char| !c.is_ascii()).unwrap_or(0);
            (
                "the file is not UTF-8; it was read as Windows-1252, which many loaders won't do",
                source.line_around(first).start,
            )
        }
        _ => return None,
    };
    Some(Finding::new(Code::Encoding, source.span(offset..offset), message).help(RESAVE))
}
