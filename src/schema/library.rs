//! Finds a schema by path or URL, tells its language, and loads it once.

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

pub type Loading = Result<Arc<Loaded>, Vec<Finding>>;

pub struct Library {
    pub locator: Arc<Locator>,
    loaded: Mutex<HashMap<Url, Arc<OnceLock<Loading>>>>,
}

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
        let asks_nothing = root.entries().iter().all(|entry| !json::is_assertion(&entry.key.name));
        Some(format!("{}/{}", holder.key.name, holder.node.entries().first().filter(|_| asks_nothing)?.key.name))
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

    /// `location` is a URL or a path from `folder`. If there is nothing there, the fault is at `named_at`.
    pub fn load(&self, location: &str, folder: &Path, named_at: Span) -> Loading {
        let url = self.locator.url_of(location, folder);
        let slot =
            Arc::clone(self.loaded.lock().unwrap_or_else(PoisonError::into_inner).entry(url.clone()).or_default());
        if let Some(loading) = slot.get() {
            return loading.clone();
        }
        let root = self.root(&url, named_at).map_err(|finding| vec![*finding])?;
        slot.get_or_init(|| self.compile(&url, &root).map(Arc::new)).clone()
    }

    /// A `jsonSchema` step's schema: written in place, or the name of one.
    pub fn json_schema(&self, node: &Node) -> Checked<Arc<JsonSchema>> {
        let folder = self.locator.store.folder_at(node.span);
        let (url, root) = match node.as_str().map(|location| self.locator.url_of(location, &folder)) {
            Some(url) => (url.clone(), self.root(&url, node.span)?),
            None => (self.locator.url_of("inline-schema", &folder), node.clone()),
        };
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
            && !root.entries().is_empty()
            && !root.entries().iter().any(|entry| json::is_keyword(&entry.key.name))
        {
            let finding = Finding::new(
                Code::InvalidSchema,
                root.entries()[0].key.span,
                "this file has no `fields` and no JSON Schema keyword, so it would accept anything",
            );
            return Err(vec![finding.help("a schema in cfglint's own language lists its settings under `fields`")]);
        }
        let standard = JsonSchema::compile(&self.locator, url, root).map_err(|finding| vec![*finding])?;
        Ok(Loaded::Json { standard: Arc::new(standard), fields: OnceLock::new() })
    }
}
