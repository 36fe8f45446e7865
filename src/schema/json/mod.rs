//! JSON Schema: finding it, compiling it, and reading a field model out of it.

mod cache;
mod download;
mod instance;
mod lenient;
mod locator;
mod malformed;
mod proxy;
mod resources;
mod stepwise;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;
pub use instance::Tree;
use jsonschema::error::ValidationErrorKind;
use jsonschema::{PatternOptions, Retrieve, Uri, ValidationError, Validator};
pub use lenient::{is_assertion, is_keyword, metaschema};
pub use locator::{Access, Locator};
pub use proxy::Proxies;
pub use resources::{Resources, Subschema, declares_secret, follow_pointer};
use serde_json::json;
pub use stepwise::Stepwise;
use url::Url;

use crate::diagnostic::{Checked, Code, Finding, phrase, text};
use crate::source::{Span, paths};
use crate::tree::Node;

pub struct JsonSchema {
    pub validator: Validator<Tree>,
    pub resources: Resources,
    pub files: Vec<PathBuf>,
    formats: bool,
    stepwise: OnceLock<Option<Stepwise>>,
}

impl JsonSchema {
    /// `url` is where `root` lives; a fragment on it picks a part of the schema.
    pub fn compile(locator: &Arc<Locator>, url: &Url, root: &Node) -> Checked<Self> {
        let retriever = Retriever { locator: Arc::clone(locator), seen: Arc::default() };
        let (base, root) = match url.fragment().filter(|_| metaschema(url).is_none()) {
            None | Some("") => (resources::without_fragment(url), root.clone()),
            Some(_) => {
                (url.join("?part").unwrap_or(url.clone()), Node::from_json(&json!({"$ref": url.as_str()}), root.span))
            }
        };
        let mut json = retriever.admit(&base, &root);
        // Metaschemas ask for formats that published schemas don't keep to.
        let formats = locator.access.formats && metaschema(url).is_none();
        let options = options(formats).with_retriever(retriever.clone());
        // The validator holds a root against its metaschema, and compiling a recent one takes longer than all the rest
        // of a small run. Behind a reference a schema is spared that, so the metaschema is asked only when in doubt.
        let spared = lenient::recent_dialect(&json).filter(|_| !malformed::is_suspect(&Subschema::root(&base, &root)));
        let quick = spared.and_then(|dialect| {
            json["$schema"] = dialect.into();
            retriever.seen().dialect = Some(dialect);
            retriever.seen().root = Some(json);
            options.build(&json!({"$schema": lenient::DRAFT_4, "$ref": base.as_str()})).ok()
        });
        if let Some(failure) = retriever.seen().failure.take().filter(|_| quick.is_none()) {
            return failure.fail();
        }
        let built =
            quick.map_or_else(|| options.with_base_uri(base.to_string()).build(&lenient::standard_form(&root)), Ok);
        let Seen { documents, failure, .. } = std::mem::take(&mut *retriever.seen());
        let validator = built.map_err(|error| failure.unwrap_or_else(|| invalid(&error, &root, &documents)))?;
        let file_of = |(_, node): &(Url, Node)| locator.store.document(node.span.file).source.path().map(PathBuf::from);
        let files = documents.iter().filter(|_| metaschema(url).is_none()).filter_map(file_of).collect();
        Ok(Self { validator, files, resources: Resources::new(documents), formats, stepwise: OnceLock::new() })
    }

    /// Compiled when first asked for, which few runs do.
    pub fn stepwise(&self) -> Option<&Stepwise> {
        self.stepwise.get_or_init(|| Stepwise::compile(&self.resources, options(self.formats))).as_ref()
    }
}

fn options(formats: bool) -> stepwise::Options {
    jsonschema::options_for::<Tree>()
        .should_validate_formats(formats)
        // Later drafts, and Ajv, take these for annotations.
        .without_content_media_type_support("application/json")
        .without_content_encoding_support("base64")
        .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(super::pattern::BACKTRACK_LIMIT))
}

#[derive(Clone)]
struct Retriever {
    locator: Arc<Locator>,
    seen: Arc<Mutex<Seen>>,
}

#[derive(Default)]
struct Seen {
    /// The root document first.
    documents: Vec<(Url, Node)>,
    /// The root as the validator wants it. It may be written inline, where no URL leads.
    root: Option<serde_json::Value>,
    /// The root's draft, if a reference stands in front of it.
    dialect: Option<&'static str>,
    /// For each URL that is referred to: where, and the file beside the schema if the reference is relative.
    references: HashMap<Url, (Span, Option<PathBuf>)>,
    failure: Option<Finding>,
}

impl Retriever {
    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes a schema document and its references, and gives it as the validator wants it.
    fn admit(&self, url: &Url, root: &Node) -> serde_json::Value {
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
fn invalid(error: &ValidationError<'_>, root: &Node, documents: &[(Url, Node)]) -> Finding {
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
