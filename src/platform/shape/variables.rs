//! A target's `variables`: maps and name-value lists that lie anywhere in any file that cfglint parses.

use super::{blocks, values};
use crate::diagnostic::{Checked, Code, Finding, OriginKind, phrase, text};
use crate::input::{Block, FileRef, Finder, Notes, PROJECT, Variable};
use crate::parse::{Format, Role};
use crate::platform::{Context, Deployment, Deploys};
use crate::schema::known::{Known, Takes, key, needed};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Form, Node};

pub const KEY: Known = key(
    "variables",
    Takes::OneOrMany(&Takes::Keys(ENTRY_KEYS)),
    "Maps or name-value lists in any file; a later one wins",
);
const ENTRY_KEYS: &[Known] = &[
    needed("file", Takes::Text, ""),
    key("at", Takes::Text, "Where they are in the file, such as `app.containers[0].env`"),
];

struct Sources(Vec<Source>);

/// One entry of `variables`.
struct Source {
    file: FileRef,
    at: String,
    span: Span,
}

pub fn plan(target: &Block<'_>, finder: Finder<'_>) -> Checked<Option<Box<dyn Deploys>>> {
    let mut sources = Vec::new();
    for entry in target.all(KEY.name).flat_map(Node::one_or_many) {
        PROJECT.known(entry, ENTRY_KEYS)?;
        sources.push(Source {
            file: finder.one(PROJECT.needed(entry, "file")?)?,
            at: PROJECT.optional(entry, "at", Shape::text)?.unwrap_or_default().into(),
            span: entry.get("at").unwrap_or(entry).span,
        });
    }
    Ok(if sources.is_empty() { None } else { Some(Box::new(Sources(sources))) })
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
        let format = Format::of_named(&self.file.path);
        let Some(document) = notes.load(context.store, &self.file, format, Role::Manifest) else { return Vec::new() };
        let Some(block) = document.roots.iter().find_map(|root| find(root, &self.at)) else {
            let name = phrase(&document.source.name);
            let message = text!("`{}` has no map or list at `{}`", name, phrase(&self.at));
            notes.report(Finding::new(Code::InvalidManifest, self.span, message).blocking());
            return Vec::new();
        };

        let mut variables = Vec::new();
        for entry in blocks::variables_in(block) {
            let value = values::as_given(context.store, &entry.node);
            let committed = value.form != Form::Provided;
            variables.push(Variable { committed, ..Variable::of(entry.key, value, OriginKind::Env) });
        }
        variables
    }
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
