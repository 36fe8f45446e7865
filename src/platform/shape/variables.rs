//! A target's `variables`: maps and name-value lists that lie anywhere in any file that cfglint parses.

use std::sync::Arc;

use super::parameters::Parameters;
use super::values::Evaluator;
use super::{blocks, files};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, phrase, text};
use crate::input::{Block, FileRef, Finder, Notes, PROJECT, Variable};
use crate::parse::{Document, Format, Role};
use crate::platform::{Context, Deployment, Deploys};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::{Home, Span};
use crate::tree::{Form, Node, Number, Value};

pub const KEY: Known = key(
    "variables",
    Takes::OneOrMany(&Takes::Keys(ENTRY_KEYS)),
    "Maps or name-value lists in any file; a later one wins",
);
const ENTRY_KEYS: &[Known] = &[
    needed("file", Takes::Text, ""),
    key("at", Takes::Text, "Where they are in the file, such as `app.containers[0].env`"),
    key("document", Takes::AtLeast(1), "Which of a YAML file's documents has them"),
    key("parameters", Takes::NAMES, "Files that give the file's placeholders their values; a later one wins"),
    key("arguments", Takes::Keys(ARGUMENTS_KEYS), "What a template passes to this file as its module"),
];
const ARGUMENTS_KEYS: &[Known] = &[needed("file", Takes::Text, ""), needed("at", Takes::Text, "")];

struct Sources(Vec<Source>);

/// One entry of `variables`.
struct Source {
    file: FileRef,
    at: String,
    span: Span,
    /// It counts from 0.
    document: Option<usize>,
    parameters: Vec<FileRef>,
    /// If the file is a module, its `parameters` are those of the template that has these.
    arguments: Option<Arguments>,
}

struct Arguments {
    file: FileRef,
    at: String,
}

pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Option<Box<dyn Deploys>>> {
    let mut sources = Vec::new();
    for entry in target.all(KEY.name).flat_map(Node::one_or_many) {
        PROJECT.known(entry, ENTRY_KEYS)?;
        let parameters = entry.get("parameters").map_or(&[][..], Node::one_or_many);
        sources.push(Source {
            document: PROJECT.optional(entry, "document", position)?,
            parameters: parameters.iter().map(|file| finder.one(file)).collect::<Checked<_>>()?,
            arguments: entry.get("arguments").map(|keys| Arguments::read(keys, finder)).transpose()?,
            file: finder.one(PROJECT.needed(entry, "file")?)?,
            at: PROJECT.optional(entry, "at", Shape::text)?.unwrap_or_default().into(),
            span: entry.get("at").unwrap_or(entry).span,
        });
    }
    Ok(if sources.is_empty() { None } else { Some(Box::new(Sources(sources))) })
}

impl Arguments {
    fn read(keys: &Node, finder: Finder<'_>) -> Checked<Self> {
        PROJECT.known(keys, ARGUMENTS_KEYS)?;
        let file = finder.one(PROJECT.needed(keys, "file")?)?;
        Ok(Self { file, at: PROJECT.text(PROJECT.needed(keys, "at")?)?.into() })
    }

    /// Their values, as a file of parameters for the module. `files` are the caller's own.
    fn evaluate(&self, context: &Context<'_>, files: &[Arc<Document>], notes: &mut Notes) -> Option<Arc<Document>> {
        let caller = load(context, &self.file, notes)?;
        let template = caller.roots.first()?;
        let Some(written) = find(template, &self.at) else {
            notes.report(no_block(&caller, &self.at, self.file.named_at.unwrap_or(caller.start())));
            return None;
        };
        let parameters = Parameters { template, files };
        let mut evaluator = Evaluator { store: context.store, parameters, notes, steps: 0 };
        let mut entries = written.entries().to_vec();
        for entry in &mut entries {
            entry.node = evaluator.as_given(&entry.node);
        }

        // The values keep their spans, so the document needs no text of its own.
        let mut document =
            context.store.parse_bytes(String::new(), Home::Stream, Ok(Vec::new()), Format::Yaml, Role::Manifest);
        document.roots = vec![Node::map(entries, written.span)];
        Some(Arc::new(document))
    }
}

fn no_block(document: &Document, at: &str, span: Span) -> Finding {
    let message = text!("`{}` has no map or list at `{}`", phrase(&document.source.name), phrase(at));
    Finding::new(Code::InvalidManifest, span, message).blocking()
}

fn position(shape: Shape, number: &Node) -> Checked<usize> {
    match number.value {
        Value::Number(Number::Int(number @ 1..)) => Ok(usize::try_from(number - 1).unwrap_or(usize::MAX)),
        _ => shape.expected(number, "a document's number, counted from 1"),
    }
}

impl Deploys for Sources {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut deployment = Deployment::default();
        for source in &self.0 {
            let variables = source.read(context, &mut deployment.notes);
            deployment.variables.extend(variables);
        }
        deployment
    }
}

impl Source {
    fn read(&self, context: &Context<'_>, notes: &mut Notes) -> Vec<Variable> {
        let Some(document) = load(context, &self.file, notes) else { return Vec::new() };
        let mut files = Vec::from_iter(self.parameters.iter().filter_map(|file| load(context, file, notes)));
        if let Some(arguments) = &self.arguments {
            files = Vec::from_iter(arguments.evaluate(context, &files, notes));
        }
        let mut roots = document.roots.iter().enumerate().filter(|(at, _)| self.document.is_none_or(|own| own == *at));
        let Some((template, block)) = roots.find_map(|(_, root)| Some((root, find(root, &self.at)?))) else {
            notes.report(no_block(&document, &self.at, self.span));
            return Vec::new();
        };

        let parameters = Parameters { template, files: &files };
        let mut evaluator = Evaluator { store: context.store, parameters, notes, steps: 0 };
        let mut variables = Vec::new();
        for entry in blocks::variables_in(block) {
            let value = evaluator.as_given(&entry.node);
            let committed = value.form != Form::Provided;
            variables.push(Variable { committed, ..Variable::of(entry.key, value, OriginKind::Env) });
        }
        variables
    }
}

fn load(context: &Context<'_>, file: &FileRef, notes: &mut Notes) -> Option<Arc<Document>> {
    notes.load(context.store, file, files::format_of(context.store, &file.path), Role::Manifest)
}

/// Follows a path such as `app.containers[0].env`. A key may have dots of its own, so the tree says where each ends.
fn find<'n>(node: &'n Node, path: &str) -> Option<&'n Node> {
    if path.is_empty() {
        return node.is_container().then_some(node);
    }
    if let Some(items) = node.as_array() {
        let (index, rest) = path.strip_prefix('[')?.split_once(']')?;
        return find(items.get(index.parse::<usize>().ok()?)?, rest.strip_prefix('.').unwrap_or(rest));
    }
    node.entries().iter().find_map(|entry| {
        let rest = path.strip_prefix(entry.key.name.as_str())?;
        let is_whole_key = rest.is_empty() || rest.starts_with(['.', '[']);
        if is_whole_key { find(&entry.node, rest.strip_prefix('.').unwrap_or(rest)) } else { None }
    })
}
