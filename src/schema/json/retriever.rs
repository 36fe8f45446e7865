//! Hands the validator each document that a schema refers to, and notes them.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use jsonschema::error::ValidationErrorKind;
use jsonschema::{Retrieve, Uri, ValidationError};
use url::Url;

use super::locator::Locator;
use super::resources::{Subschema, follow_pointer};
use super::{lenient, malformed, resources};
use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::source::{Span, paths};
use crate::tree::Node;

#[derive(Clone)]
pub struct Retriever {
    pub locator: Arc<Locator>,
    pub seen: Arc<Mutex<Seen>>,
}

#[derive(Default)]
pub struct Seen {
    /// The root document first.
    pub documents: Vec<(Url, Node)>,
    /// The root as the validator wants it. It may be written inline, where no URL leads.
    pub root: Option<serde_json::Value>,
    /// The root's draft, if a reference stands in front of it.
    pub dialect: Option<&'static str>,
    /// For each URL that is referred to: where, and the file beside the schema if the reference is relative.
    references: HashMap<Url, (Span, Option<PathBuf>)>,
    pub failure: Option<Finding>,
}

impl Retriever {
    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a schema document and its references, and gives it as the validator wants it.
    pub fn admit(&self, url: &Url, root: &Node) -> serde_json::Value {
        let mut seen = self.seen();
        seen.documents.push((url.clone(), root.clone()));
        let document = self.locator.store.document(root.span.file);
        let folder = document.source.path().map(paths::folder_of);
        resources::each_subschema(&Subschema::root(url, root), &mut |subschema| {
            for node in ["$ref", "$schema"].iter().filter_map(|keyword| subschema.node.get(keyword)) {
                let file = node.as_str().and_then(|reference| reference.split('#').next()).unwrap_or_default();
                if !file.is_empty()
                    && let Ok(url) = subschema.base.join(file)
                {
                    let beside = folder
                        .filter(|_| Url::parse(file).is_err())
                        .map(|folder| paths::join(folder, &*resources::decoded(file)));
                    seen.references.entry(url).or_insert((node.span, beside));
                }
            }
        });
        lenient::standard_form(root)
    }

    /// The validator holds only a root against its metaschema.
    fn admit_referenced(&self, url: &Url, root: &Node) -> Checked<serde_json::Value> {
        let mut json = self.admit(url, root);
        // One that names no draft has the root's, and not that of the reference in front of the root.
        if let (Some(keywords), Some(dialect)) = (json.as_object_mut(), self.seen().dialect) {
            keywords.entry("$schema").or_insert_with(|| dialect.into());
        }
        if lenient::draft_of(&json).is_some() && malformed::is_suspect(&Subschema::root(url, root)) {
            jsonschema::meta::validate(&json).map_err(|error| invalid(&error, root, &[]))?;
        }
        Ok(json)
    }
}

impl Retrieve for Retriever {
    fn retrieve(&self, uri: &Uri<String>) -> Result<serde_json::Value, Box<dyn std::error::Error + Send + Sync>> {
        let url = Url::parse(uri.as_str())?;
        let (named_at, beside) = {
            let mut seen = self.seen();
            if url == seen.documents[0].0
                && let Some(root) = seen.root.take()
            {
                return Ok(root);
            }
            seen.references.get(&url).cloned().unwrap_or((seen.documents[0].1.span, None))
        };
        let root = self.locator.fetch(&url, beside.as_deref()).map_err(|failure| Box::new(failure.at(named_at)));
        root.and_then(|root| self.admit_referenced(&url, &root)).map_err(|fault| {
            self.seen().failure.get_or_insert(*fault);
            "unavailable".into()
        })
    }
}

/// The validator's own words quote the schema, which may hold a secret's default.
pub fn invalid(error: &ValidationError<'_>, root: &Node, documents: &[(Url, Node)]) -> Finding {
    let pointer = error.instance_path().as_str();
    let mut span = follow_pointer(root, pointer).map_or(root.span, |(_, node)| node.span);
    let keyword = pointer.rsplit('/').next().filter(|keyword| !keyword.is_empty());
    let message = match (error.kind(), keyword) {
        (ValidationErrorKind::Referencing(cause), _) => {
            let cause = cause.to_string();
            for (url, document) in documents {
                resources::each_subschema(&Subschema::root(url, document), &mut |subschema| {
                    let named = |node: &&Node| {
                        node.as_str()
                            .and_then(|text| text.split_once('#'))
                            .is_some_and(|(_, part)| cause.contains(&format!("'{part}'")))
                    };
                    span = subschema.node.get("$ref").filter(named).map_or(span, |node| node.span);
                });
            }
            text!("a reference can't be followed: {}", phrase(cause))
        }
        (ValidationErrorKind::Format { format }, _) if format == "regex" => "this pattern can't be used".into(),
        (_, Some(keyword)) => text!("JSON Schema doesn't allow this value for `{}`", phrase(keyword)),
        (_, None) => "this is not a JSON Schema, which is an object or a bool".into(),
    };
    Finding::new(Code::InvalidSchema, span, message)
}
