//! Reads text into trees. Each format has a reader, and all give the same spanned tree, inside a `Document`.
//!
//! The rest of the crate gets documents from the `Store`, which reads each file once. A `Dialect` makes a reader
//! behave as a service's own parser does.

mod bicep;
pub mod code;
pub mod dialect;
pub mod dotenv;
mod format;
mod hcl;
mod ini;
pub mod instructions;
mod json;
mod mentions;
mod nest;
mod pasted;
mod properties;
mod reader;
mod script;
mod store;
pub mod templates;
mod toml;
mod unfilled;
pub mod words;
mod yaml;

use std::sync::LazyLock;

pub use dialect::Dialect;
pub use format::{Format, Syntax as TemplateSyntax};
pub use hcl::MAX_HCL_BYTES;
use memchr::memmem::Finder;
pub use reader::MAX_DEPTH;
use reader::Reader;
pub use store::Store;
#[cfg(any(fuzzing, test))]
pub use yaml::assert_shortcut_agrees;
pub use yaml::{go_scalar, is_base_60, older_meaning};

use crate::diagnostic::{Checked, Code, Finding, Label, Origin, OriginKind, Severity};
use crate::source::{Encoding, FileId, Home, Source, Span};
use crate::tree::{Entry, Form, Key, Node, Value};

/// Starts a comment that is meant for cfglint.
pub const DIRECTIVE: &str = "cfglint:";

const RESAVE: &str = "save it as UTF-8, without a byte-order mark";

/// What a file is to the run, which decides how much of it a snippet may show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A file of values that no particular loader reads.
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

/// One text with its trees, and all that reading it showed.
pub struct Document {
    pub source: Source,
    pub format: Format,
    pub role: Role,
    /// One root, or for YAML one for each document that is not empty.
    pub roots: Vec<Node>,
    /// Findings about the file itself, such as a syntax error or a repeated key.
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
        let read = read_roots(&mut reader, format);
        let Reader { mut problems, remarks, shadowed, aliased, tags, .. } = reader;
        let broken = read.is_err();
        let roots = match read {
            Ok(roots) => roots,
            Err(failure) => {
                // What was found before the failure may be a misreading of it.
                problems = vec![pasted::explain(&source, *failure)];
                Vec::new()
            }
        };

        // A loader that can't read the encoding has said so in its failure.
        let is_refused_by_loader = broken && matches!(role, Role::Loaded(_));
        if !is_refused_by_loader {
            problems.extend(encoding_warning(&source, format));
        }
        for problem in &mut problems {
            if problem.code == Code::DuplicateKey && role.dialect().takes_repeats(format) {
                problem.severity = Severity::Warning;
            }
            if format.is_env() {
                problem.origin = Origin::of(OriginKind::EnvFile);
            }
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

    /// Whether the text holds `cfglint:` anywhere. This is a quick test, and doesn't look for a comment around it.
    pub fn may_have_directive(&self) -> bool {
        static FINDER: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(DIRECTIVE));
        FINDER.find(self.source.text.as_bytes()).is_some()
    }

    pub fn start(&self) -> Span {
        self.source.span(0..0)
    }

    /// Gives the root of a file that must hold one document, or `None` if it is empty.
    pub fn single_root(&self) -> Checked<Option<&Node>> {
        let Some(second) = self.roots.get(1) else { return Ok(self.roots.first()) };
        let start = second.span.range().start;
        Finding::new(Code::Syntax, self.source.span(start..start), "a second YAML document starts here")
            .help("this file must hold one document: give each its own file")
            .blocking()
            .fail()
    }

    pub fn tag_of(&self, node: &Node) -> Option<&str> {
        if node.form != Form::Tagged {
            return None;
        }
        let (_, tag) = self.tags.iter().find(|(span, _)| *span == node.span)?;
        Some(tag)
    }

    /// This file's problems for something that can't go on without it. If it is absent, the fault lies at `named_at`.
    pub fn problems_for(&self, named_at: Option<Span>) -> impl Iterator<Item = Finding> {
        self.problems.iter().cloned().map(move |mut problem| {
            problem.blocks = self.broken && problem.is_error();
            match named_at {
                Some(span) if problem.code == Code::MissingFile => {
                    Finding { at: Label::new(span, "named here"), ..problem }
                }
                _ => problem,
            }
        })
    }
}

fn read_roots(reader: &mut Reader<'_>, format: Format) -> Checked<Vec<Node>> {
    check_encoding(reader, format)?;
    let root = match format {
        Format::Code(_) => return Ok(Vec::new()),
        Format::Yaml => return yaml::read(reader),
        Format::Properties => return properties::read(reader),
        Format::Json | Format::Jsonc | Format::Json5 => json::read(reader, format)?,
        Format::Script => script::read(reader),
        Format::Template(syntax) => return unfilled::read(reader, syntax),
        Format::Bicep => bicep::read(reader)?,
        Format::Mentions => mentions::read(reader),
        Format::Toml => toml::read(reader)?,
        Format::Env(dialect) => dotenv::read(reader, dialect)?,
        Format::Hcl => hcl::read(reader)?,
        Format::Verbatim => hcl::whole_text(reader),
        Format::Ini => ini::read(reader)?,
        Format::Dockerfile => instructions::dockerfile(reader),
        Format::Unit => instructions::unit(reader),
    };
    Ok(vec![root])
}

/// Refuses an encoding that the dialect's parser would.
fn check_encoding(reader: &Reader<'_>, format: Format) -> Checked<()> {
    let message = match reader.source.encoding {
        Encoding::Utf8WithMark if !reader.dialect.takes_mark(format) => {
            "the loader can't read a file that starts with a byte-order mark"
        }
        Encoding::Utf16 { .. } if !reader.dialect.reads_utf16 => "the loader can't read UTF-16",
        _ => return Ok(()),
    };
    reader.syntax(0, message).help(RESAVE).fail()
}

/// The JSON array or object that untyped text holds.
pub fn json_in(node: &Node) -> Option<Node> {
    let is_container = node.form.is_text() && node.as_str()?.trim_start().starts_with(['{', '[']);
    if is_container { json_in_text(node) } else { None }
}

/// The JSON that a variable or an argument holds, with spans inside that text.
pub fn json_in_text(text: &Node) -> Option<Node> {
    parse_text(text, Format::Json, Role::Data)
}

/// Parses a variable's or an argument's text as loaders do, which take the last of a repeated key.
pub fn loaded_from_text(text: &Node, format: Format) -> Option<Node> {
    parse_text(text, format, Role::Loaded(&Dialect::USUAL))
}

fn parse_text(text: &Node, format: Format, role: Role) -> Option<Node> {
    let source =
        Source::new(text.span.file, String::new(), Home::CommandLine, text.as_str()?.to_owned(), Encoding::Utf8);
    let document = Document::parse(source, format, role);
    if document.problems.iter().any(Finding::is_error) {
        return None;
    }
    document.roots.first().map(|root| moved_into(root, text))
}

/// Copies a tree that was parsed from the value `text`, with its spans moved to where that value is written.
fn moved_into(node: &Node, text: &Node) -> Node {
    let value = match &node.value {
        Value::Array(items) => Value::Array(items.iter().map(|item| moved_into(item, text)).collect()),
        Value::Map(map) => {
            let entries = map.entries().iter().map(|Entry { key, node }| Entry {
                key: Key::new(key.name.clone(), words::span_within(text, key.span.range())),
                node: moved_into(node, text),
            });
            Value::Map(entries.collect())
        }
        scalar => scalar.clone(),
    };
    Node::new(value, words::span_within(text, node.span.range()))
}

fn encoding_warning(source: &Source, format: Format) -> Option<Finding> {
    let (message, offset) = match source.encoding {
        Encoding::Utf16 { .. } => ("the file is UTF-16, which many loaders can't read", 0),
        Encoding::Utf8WithMark if format.is_env() => {
            ("the file starts with a byte-order mark, which many loaders take for part of the first name", 0)
        }
        Encoding::Windows1252 if format != Format::Properties => {
            // This points at the line and not at the letter, which could be inside a secret.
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
