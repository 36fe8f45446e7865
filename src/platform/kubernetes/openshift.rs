//! Makes the objects of an OpenShift Template, as `oc process` does.
//!
//! The rules are those of "Using templates" in OpenShift's documentation: `${NAME}` puts in a parameter's text, and
//! `${{NAME}}` its value as JSON. A name that is no parameter stays as it is written.

use std::path::Path;
use std::sync::Arc;

use ecow::EcoString;
use foldhash::HashMap;

use super::values;
use crate::diagnostic::credentials;
use crate::input::interpolate::{MAX_GROWTH, MAX_TOTAL_GROWTH};
use crate::loader::file_names;
use crate::parse::{Document, Format, Store};
use crate::platform::survey::path_of;
use crate::source::paths;
use crate::tree::{Entry, Node};

/// What a deploy passes to its Templates.
#[derive(Default)]
pub struct Passed {
    /// A null lies under the files, and any other value over them.
    pub parameters: Vec<Entry>,
    /// A later one wins.
    pub files: Vec<Arc<Document>>,
}

impl Passed {
    /// Replaces each document that has a Template by its objects.
    pub fn process(&self, store: &Store, documents: &mut [Arc<Document>]) {
        if self.parameters.is_empty() && self.files.is_empty() {
            return;
        }
        let families = Vec::from_iter(documents.iter().map(|document| family_of(document)));
        for (document, family) in documents.iter_mut().zip(&families) {
            if document.roots.iter().any(is_template) {
                let given = self.given_to(family, &families);
                let made = |root: &Node| if is_template(root) { objects(root, &given) } else { vec![root.clone()] };
                *document = values::document_of(store, document.roots.iter().flat_map(made).collect());
            }
        }
    }

    /// `mail.prod.param` is only for `mail.yaml` and its like, if there is such a manifest. The weakest comes first.
    fn given_to(&self, family: &str, families: &[String]) -> Vec<Entry> {
        let (mut given, values): (Vec<_>, Vec<_>) =
            self.parameters.iter().cloned().partition(|entry| entry.node.is_null());
        for file in &self.files {
            let own = family_of(file);
            if own == family || !families.contains(&own) || is_script(path_of(file)) {
                given.extend(file.roots.iter().flat_map(Node::entries).cloned());
            }
        }
        given.extend(values);
        given
    }
}

fn family_of(document: &Document) -> String {
    file_names::words(&paths::file_name(path_of(document))).next().unwrap_or_default().to_owned()
}

pub fn is_script(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "sh" || extension == "bash")
}

/// `oc process --param-file` takes `NAME=value` lines. A script gives the names that it assigns one plain value.
pub fn format_of_parameters(path: &Path) -> Format {
    if is_script(path) { Format::Mentions } else { Format::DOTENV }
}

pub fn is_template(root: &Node) -> bool {
    let version = root.get("apiVersion").and_then(Node::as_str).unwrap_or_default();
    let is_openshifts = version == "v1" || version.starts_with("template.openshift.io/");
    is_openshifts && root.get("kind").and_then(Node::as_str) == Some("Template")
}

pub fn parameter_names(template: &Node) -> impl Iterator<Item = &str> {
    declarations(template).iter().filter_map(|parameter| parameter.get("name")?.as_str())
}

/// `given` lies over the defaults. A null among those is a value that only the deploy knows.
pub fn objects(template: &Node, given: &[Entry]) -> Vec<Node> {
    let mut parameters = Parameters { values: HashMap::default(), growth: 0 };
    for declaration in declarations(template) {
        let Some(name) = declaration.get("name").and_then(Node::as_str) else { continue };
        let value = match given.iter().rfind(|entry| entry.key.name == name) {
            Some(entry) => Some(&entry.node),
            // An empty default is there to be replaced.
            None => declaration.get("value").filter(|value| value.as_str() != Some("")),
        };
        // A secret is never copied, so it can't come out under another name.
        let is_secret = credentials::is_credential_name(name);
        parameters.values.insert(name, value.filter(|value| !is_secret && value.value.to_text().is_some()));
    }

    let mut objects = Vec::new();
    for object in template.get("objects").map_or(&[][..], Node::items) {
        let object = values::replaced(object, &mut |scalar| parameters.unknown_in(scalar));
        objects.push(object.with_scalars(&mut |scalar| parameters.filled(scalar)));
    }
    objects
}

fn declarations(template: &Node) -> &[Node] {
    template.get("parameters").map_or(&[], Node::items)
}

struct Parameters<'a> {
    /// A parameter whose value is not known here has none.
    values: HashMap<&'a str, Option<&'a Node>>,
    /// The bytes that have been copied so far.
    growth: usize,
}

impl Parameters<'_> {
    /// A provided value, if `scalar` names a parameter that is not known.
    fn unknown_in(&self, scalar: &Node) -> Option<Node> {
        let mut names =
            scalar.as_str()?.split("${").skip(1).filter_map(|rest| rest.trim_start_matches('{').split('}').next());
        names.any(|name| self.values.get(name).is_some_and(Option::is_none)).then(|| Node::provided(scalar.span))
    }

    /// In a name, a parameter that is not known stays as it is written, so that references to that name still meet it.
    fn filled(&mut self, scalar: &Node) -> Option<Node> {
        let text = scalar.as_str().filter(|text| text.contains("${"))?;
        if let Some(name) = text.strip_prefix("${{").and_then(|rest| rest.strip_suffix("}}")) {
            let Some(value) = self.values.get(name)? else { return Some(Node::provided(scalar.span)) };
            let text = value.value.to_text()?;
            let json = serde_json::from_str(&text).ok();
            return Some(json.map_or(Node::text(text, value.span), |json| Node::from_json(&json, value.span)));
        }
        // The default is the line to edit.
        if let Some(value) = text.strip_prefix("${").and_then(|rest| *self.values.get(rest.strip_suffix('}')?)?) {
            return Some(Node::text(value.value.to_text()?, value.span));
        }

        let mut parts = text.split("${");
        let mut result = String::from(parts.next()?);
        for part in parts {
            match part.split_once('}').and_then(|(name, rest)| Some((self.text_of(name)?, rest))) {
                Some((value, rest)) => result.extend([value.as_str(), rest]),
                None => result.extend(["${", part]),
            }
            if result.len() > MAX_GROWTH || self.growth + result.len() > MAX_TOTAL_GROWTH {
                return Some(Node::provided(scalar.span));
            }
        }
        self.growth += result.len();
        Some(Node::text(result, scalar.span))
    }

    fn text_of(&self, name: &str) -> Option<EcoString> {
        (*self.values.get(name)?)?.value.to_text()
    }
}
