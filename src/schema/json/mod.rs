//! Finds a JSON Schema and compiles it, with all the documents that it refers to.
//!
//! The `jsonschema` crate does the validating. Around it, `locator` and `retriever` fetch documents, `lenient` mends
//! the habits of published schemas, and `resources` keeps the documents with their spans, for findings to point at.

mod cache;
mod download;
mod instance;
mod lenient;
mod locator;
mod malformed;
mod proxy;
mod resources;
mod retriever;
mod stepwise;

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

pub use instance::Tree;
use jsonschema::{PatternOptions, Validator};
pub use lenient::{is_assertion, is_keyword, metaschema};
pub use locator::{Access, Locator};
pub use proxy::Proxies;
pub use resources::{Resources, Subschema, declares_secret};
use retriever::{Retriever, invalid};
use serde_json::json;
pub use stepwise::Stepwise;
use url::Url;

use crate::diagnostic::Checked;
use crate::tree::Node;

/// A compiled JSON Schema.
pub struct JsonSchema {
    pub validator: Validator<Tree>,
    pub resources: Resources,
    /// The files on disk that it was read from.
    pub files: Vec<PathBuf>,
    /// Whether `format` is checked.
    formats: bool,
    stepwise: OnceLock<Option<Stepwise>>,
}

impl JsonSchema {
    /// Compiles `root`, which lives at `url`. A fragment on the URL picks a part of the schema.
    pub fn compile(locator: &Arc<Locator>, url: &Url, root: &Node) -> Checked<Self> {
        let is_metaschema = metaschema(url).is_some();
        let (base, root) = match url.fragment() {
            Some(fragment) if !fragment.is_empty() && !is_metaschema => reference_to_part(url, root),
            _ => (resources::without_fragment(url), root.clone()),
        };

        // Metaschemas ask for formats that published schemas don't keep to.
        let formats = locator.access.formats && !is_metaschema;
        let retriever = Retriever { locator: Arc::clone(locator), seen: Arc::default() };
        let validator = build_validator(&retriever, &base, &root, formats)?;

        let documents = std::mem::take(&mut *retriever.seen()).documents;
        let files = if is_metaschema { Vec::new() } else { files_of(locator, &documents) };
        Ok(Self { validator, files, resources: Resources::new(documents), formats, stepwise: OnceLock::new() })
    }

    /// The validator for deep values. It is compiled when first asked for, which few runs do.
    pub fn stepwise(&self) -> Option<&Stepwise> {
        self.stepwise.get_or_init(|| Stepwise::compile(&self.resources, options(self.formats))).as_ref()
    }
}

/// A schema that only refers to the part of `document` that `url` names, and a URL of its own for it.
fn reference_to_part(url: &Url, document: &Node) -> (Url, Node) {
    let own_url = url.join("?part").unwrap_or(url.clone());
    (own_url, Node::from_json(&json!({"$ref": url.as_str()}), document.span))
}

fn build_validator(retriever: &Retriever, base: &Url, root: &Node, formats: bool) -> Checked<Validator<Tree>> {
    let mut json = retriever.admit(base, root);
    let options = options(formats).with_retriever(retriever.clone());

    // The validator holds a root against its metaschema, and compiling a recent one takes longer than all the rest
    // of a small run. Behind a reference a schema is spared that, so the metaschema is asked only when in doubt.
    if let Some(dialect) = lenient::recent_dialect(&json)
        && !malformed::is_suspect(&Subschema::root(base, root))
    {
        json["$schema"] = dialect.into();
        retriever.seen().dialect = Some(dialect);
        retriever.seen().root = Some(json);
        if let Ok(validator) = options.build(&json!({"$schema": lenient::DRAFT_4, "$ref": base.as_str()})) {
            return Ok(validator);
        }
        if let Some(failure) = retriever.seen().failure.take() {
            return failure.fail();
        }
    }

    match options.with_base_uri(base.to_string()).build(&lenient::standard_form(root)) {
        Ok(validator) => Ok(validator),
        Err(error) => {
            // A document that could not be fetched is the cause, and has the better message.
            let mut seen = retriever.seen();
            seen.failure.take().unwrap_or_else(|| invalid(&error, root, &seen.documents)).fail()
        }
    }
}

fn files_of(locator: &Locator, documents: &[(Url, Node)]) -> Vec<PathBuf> {
    let documents = documents.iter().map(|(_, root)| locator.store.document(root.span.file));
    documents.filter_map(|document| document.source.path().map(PathBuf::from)).collect()
}

fn options(formats: bool) -> stepwise::Options {
    jsonschema::options_for::<Tree>()
        .should_validate_formats(formats)
        // Later drafts, and Ajv, take these for annotations.
        .without_content_media_type_support("application/json")
        .without_content_encoding_support("base64")
        .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(super::pattern::BACKTRACK_LIMIT))
}
