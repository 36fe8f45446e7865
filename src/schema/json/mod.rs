//! JSON Schema: finding it, compiling it, and reading a field model out of it.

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
use retriever::{Retriever, Seen, invalid};
use serde_json::json;
pub use stepwise::Stepwise;
use url::Url;

use crate::diagnostic::Checked;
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
