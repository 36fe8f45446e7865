//! Hands the validator each document that a schema refers to, and notes them.
//!
//! The validator calls back for a document while it compiles, and knows only URLs. What a finding needs, such as where
//! a missing document was named, is kept here.

use std::path::{Path, PathBuf};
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

/// The validator's way to the locator, for one compilation. Its clones share what they have seen.
#[derive(Clone)]
pub struct Retriever {
    pub locator: Arc<Locator>,
    pub seen: Arc<Mutex<Seen>>,
}

/// What one compilation has met so far.
#[derive(Default)]
pub struct Seen {
    /// The root document comes first.
    pub documents: Vec<(Url, Node)>,
    /// The root as the validator wants it. It may be written inline, where no URL leads.
    pub root: Option<serde_json::Value>,
    /// The root's draft, if a reference stands in front of it.
    pub dialect: Option<&'static str>,
    /// The first reference to each URL.
    references: HashMap<Url, Reference>,
    /// The finding for the first document that could not be loaded.
    pub failure: Option<Finding>,
}

#[derive(Clone)]
struct Reference {
    named_at: Span,
    /// Where it leads on disk, if it is relative.
    beside: Option<PathBuf>,
}

impl Seen {
    /// Notes the other documents that `subschema` names. `folder` holds the file that it is written in.
    fn note_references(&mut self, subschema: &Subschema, folder: Option<&Path>) {
        for node in ["$ref", "$schema"].iter().filter_map(|keyword| subschema.node.get(keyword)) {
            let file = node.as_str().and_then(|reference| reference.split('#').next()).unwrap_or_default();
            if file.is_empty() {
                continue;
            }
            let Ok(url) = subschema.base.join(file) else { continue };

            let is_relative = Url::parse(file).is_err();
            let beside = match folder {
                Some(folder) if is_relative => Some(paths::join(folder, &*resources::decoded(file))),
                _ => None,
            };
            self.references.entry(url).or_insert(Reference { named_at: node.span, beside });
        }
    }

    /// Takes the root document, if that is what `url` names and it is waiting behind a reference.
    fn take_root(&mut self, url: &Url) -> Option<serde_json::Value> {
        if *url == self.documents[0].0 { self.root.take() } else { None }
    }

    /// Where `url` is named. If that is not known, the root document is blamed.
    fn reference_to(&self, url: &Url) -> Reference {
        self.references.get(url).cloned().unwrap_or(Reference { named_at: self.documents[0].1.span, beside: None })
    }
}

impl Retriever {
    pub fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a schema document and its references, and gives it as the validator wants it.
    pub fn admit(&self, url: &Url, root: &Node) -> serde_json::Value {
        let document = self.locator.store.document(root.span.file);
        let folder = document.source.path().map(paths::folder_of);

        let mut seen = self.seen();
        seen.documents.push((url.clone(), root.clone()));
        resources::each_subschema(&Subschema::root(url, root), &mut |schema| seen.note_references(schema, folder));
        lenient::standard_form(root)
    }

    fn load(&self, url: &Url) -> Checked<serde_json::Value> {
        let Reference { named_at, beside } = self.seen().reference_to(url);
        let root = self.locator.fetch(url, beside.as_deref()).map_err(|failure| failure.at(named_at))?;
        self.admit_referenced(url, &root)
    }

    /// Admits a document and holds it against its metaschema, which the validator does only for a root.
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
        if let Some(root) = self.seen().take_root(&url) {
            return Ok(root);
        }
        match self.load(&url) {
            Ok(json) => Ok(json),
            Err(finding) => {
                // The validator's error can't carry a finding, so it waits here.
                self.seen().failure.get_or_insert(*finding);
                Err("unavailable".into())
            }
        }
    }
}

/// The finding for a schema that doesn't compile. The validator's own words may quote a secret's default.
pub fn invalid(error: &ValidationError<'_>, root: &Node, documents: &[(Url, Node)]) -> Finding {
    let pointer = error.instance_path().as_str();
    let mut span = follow_pointer(root, pointer).map_or(root.span, |(_, node)| node.span);
    let keyword = pointer.rsplit('/').next().filter(|keyword| !keyword.is_empty());

    let message = match (error.kind(), keyword) {
        (ValidationErrorKind::Referencing(cause), _) => {
            let cause = cause.to_string();
            span = reference_quoted_in(&cause, documents).unwrap_or(span);
            text!("a reference can't be followed: {}", phrase(cause))
        }
        (ValidationErrorKind::Format { format }, _) if format == "regex" => "this pattern can't be used".into(),
        (_, Some(keyword)) => text!("JSON Schema doesn't allow this value for `{}`", phrase(keyword)),
        (_, None) => "this is not a JSON Schema, which is an object or a bool".into(),
    };
    Finding::new(Code::InvalidSchema, span, message)
}

/// The last `$ref` whose fragment the validator's message quotes. Its error tells no place.
fn reference_quoted_in(message: &str, documents: &[(Url, Node)]) -> Option<Span> {
    let mut found = None;
    for (url, document) in documents {
        resources::each_subschema(&Subschema::root(url, document), &mut |subschema| {
            if let Some(reference) = subschema.node.get("$ref")
                && let Some((_, fragment)) = reference.as_str().and_then(|text| text.split_once('#'))
                && message.contains(&format!("'{fragment}'"))
            {
                found = Some(reference.span);
            }
        });
    }
    found
}
