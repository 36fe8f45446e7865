//! Finds a schema by path or URL, tells its language, and loads it once, however many targets and documents name it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use url::Url;

use super::derive::derive;
use super::json::{self, JsonSchema, Locator};
use super::{Naming, Schema, Spelling, native};
use crate::diagnostic::{Checked, Code, Finding};
use crate::source::Span;
use crate::tree::Node;

/// A loaded schema, or all that is wrong with it.
pub type Loading = Result<Arc<Loaded>, Vec<Finding>>;

/// The schemas that a run has loaded.
pub struct Library {
    pub locator: Arc<Locator>,
    loaded: Mutex<HashMap<Url, Arc<OnceLock<Loading>>>>,
}

/// A schema in cfglint's own language, or a JSON Schema.
pub enum Loaded {
    Own(Arc<Schema>),
    Json { standard: Arc<JsonSchema>, fields: OnceLock<Arc<Schema>> },
}

impl Loaded {
    /// The field model. Most documents never need one, so a JSON Schema's is derived when first asked for.
    pub fn fields(&self) -> &Arc<Schema> {
        match self {
            Self::Own(schema) => schema,
            Self::Json { standard, fields } => fields.get_or_init(|| {
                let schema = derive(standard);
                // Clashing names are reported when a target binds them.
                Arc::new(schema.bound(&Naming::default(), Spelling::PLAIN).unwrap_or(schema))
            }),
        }
    }

    /// If it is a JSON Schema that defines things and asks nothing, the pointer to the first of them.
    pub fn only_definitions(&self) -> Option<String> {
        let Self::Json { standard, .. } = self else { return None };
        let root = standard.resources.root().node;
        let holder = ["$defs", "definitions"].into_iter().find_map(|keyword| root.entry(keyword))?;
        if root.entries().iter().any(|entry| json::is_assertion(&entry.key.name)) {
            return None;
        }
        let first = holder.node.entries().first()?;
        Some(format!("{}/{}", holder.key.name, first.key.name))
    }

    pub fn files(&self) -> &[PathBuf] {
        match self {
            Self::Own(schema) => &schema.files,
            Self::Json { standard, .. } => &standard.files,
        }
    }
}

impl Library {
    pub fn new(locator: Locator) -> Self {
        Self { locator: Arc::new(locator), loaded: Mutex::default() }
    }

    /// Loads `location`, a URL or a path from `folder`. If there is nothing there, the fault is at `named_at`.
    pub fn load(&self, location: &str, folder: &Path, named_at: Span) -> Loading {
        let url = self.locator.url_of(location, folder);
        let slot = self.slot(&url);
        if let Some(loading) = slot.get() {
            return loading.clone();
        }
        // A missing schema is not kept, so that each place that names it gets its own finding.
        let root = self.root(&url, named_at).map_err(|finding| vec![*finding])?;
        slot.get_or_init(|| self.compile(&url, &root).map(Arc::new)).clone()
    }

    /// Each schema has a slot of its own, so that compiling one doesn't hold up the others.
    fn slot(&self, url: &Url) -> Arc<OnceLock<Loading>> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(loaded.entry(url.clone()).or_default())
    }

    /// A `jsonSchema` step's schema: written in place, or the name of one.
    pub fn json_schema(&self, node: &Node) -> Checked<Arc<JsonSchema>> {
        let folder = self.locator.store.folder_at(node.span);
        // An inline schema gets a made-up URL in its file's folder, which its references start from.
        let location = node.as_str();
        let url = self.locator.url_of(location.unwrap_or("inline-schema"), &folder);
        let root = if location.is_some() { self.root(&url, node.span)? } else { node.clone() };
        JsonSchema::compile(&self.locator, &url, &root).map(Arc::new)
    }

    fn root(&self, url: &Url, named_at: Span) -> Checked<Node> {
        match json::metaschema(url) {
            Some(address) => Ok(Node::from_json(&serde_json::json!({"$ref": address}), named_at)),
            None => self.locator.fetch(url, None).map_err(|failure| Box::new(failure.at(named_at))),
        }
    }

    fn compile(&self, url: &Url, root: &Node) -> Result<Loaded, Vec<Finding>> {
        let is_standard =
            root.get("$schema").and_then(Node::as_str).is_some_and(|dialect| dialect.contains("json-schema.org"));
        if root.get("fields").is_some() && !is_standard {
            return native::load_file(self, root).map(|schema| Loaded::Own(Arc::new(schema)));
        }

        // JSON Schema ignores keys it doesn't know, so a misspelt `fields` would accept everything.
        if !is_standard
            && let Some(first) = root.entries().first()
            && !root.entries().iter().any(|entry| json::is_keyword(&entry.key.name))
        {
            let message = "this file has no `fields` and no JSON Schema keyword, so it would accept anything";
            let finding = Finding::new(Code::InvalidSchema, first.key.span, message);
            return Err(vec![finding.help("a schema in cfglint's own language lists its settings under `fields`")]);
        }
        let standard = JsonSchema::compile(&self.locator, url, root).map_err(|finding| vec![*finding])?;
        Ok(Loaded::Json { standard: Arc::new(standard), fields: OnceLock::new() })
    }
}
