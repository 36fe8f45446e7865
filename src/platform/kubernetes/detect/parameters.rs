//! Finds what a deploy passes to OpenShift Templates: each environment's files of parameters, and the names that any
//! script assigns, whose defaults therefore prove nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::loader::file_names;
use crate::parse::{Document, Role};
use crate::platform::Survey;
use crate::platform::kubernetes::openshift;
use crate::source::paths;
use crate::tree::Node;

/// The extensions of scripts, of workflows, and of the files that `oc process --param-file` takes.
const EXTENSIONS: [&str; 12] =
    ["bash", "env", "groovy", "mk", "param", "params", "properties", "ps1", "sh", "txt", "yaml", "yml"];

/// A target's `parameters`, with a null for each that some such file assigns. Gives nothing if there is none.
pub fn passed_to(survey: &Survey<'_>, documents: &[Arc<Document>]) -> Option<Json> {
    let declared = declared_in(documents);
    if declared.is_empty() {
        return None;
    }
    let assigned = survey.store.share(format!("{:?}", survey.folder), || AssignedNames::in_repository(survey));
    let passed = Vec::from_iter(declared.into_iter().filter(|name| assigned.0.contains(*name)));
    (!passed.is_empty()).then(|| passed.into_iter().map(|name| (name, Json::Null)).collect())
}

/// The files near the Templates in `folder` that are named for an environment and assign their parameters.
pub fn files_for(
    survey: &Survey<'_>,
    folder: &Path,
    documents: &[Arc<Document>],
) -> BTreeMap<String, Vec<Arc<Document>>> {
    let mut found: BTreeMap<String, Vec<Arc<Document>>> = BTreeMap::new();
    let declared = declared_in(documents);
    if declared.is_empty() {
        return found;
    }
    let outer = paths::folder_of(folder);
    let around = if folder == survey.folder || outer == survey.folder { folder } else { outer };

    for path in survey.under(around).iter().filter(|path| may_give_parameters(path)) {
        let Some(environment) = survey.environment_in(path) else { continue };
        let file = survey.store.load(path, openshift::format_of_parameters(path), Role::Manifest);
        let names = Vec::from_iter(file.roots.iter().flat_map(Node::entries).map(|entry| entry.key.name.as_str()));
        let known = names.iter().filter(|name| declared.contains(*name)).count();
        // A script has variables of its own too.
        let share = if openshift::is_script(path) { 4 } else { 2 };
        if known > 0 && share * known >= names.len() && !file.broken {
            let same = found.keys().find(|other| file_names::is_same_environment(other, &environment)).cloned();
            found.entry(same.unwrap_or(environment)).or_default().push(file);
        }
    }
    found
}

/// A name that starts with `.env` is that of a service's own file.
fn may_give_parameters(path: &Path) -> bool {
    let name = paths::file_name(path);
    let has_lines = [".env", ".param", ".params", ".properties"].iter().any(|ending| name.ends_with(ending));
    (has_lines || openshift::is_script(path)) && !name.starts_with(".env") && !file_names::is_example(path)
}

fn declared_in(documents: &[Arc<Document>]) -> BTreeSet<&str> {
    let templates = documents.iter().flat_map(|document| &document.roots).filter(|root| openshift::is_template(root));
    templates.flat_map(openshift::parameter_names).collect()
}

/// Each word that stands before a `=`.
struct AssignedNames(BTreeSet<String>);

impl AssignedNames {
    fn in_repository(survey: &Survey<'_>) -> Self {
        let mut names = BTreeSet::new();
        for file in survey.files {
            if file.extension().is_some_and(|own| !EXTENSIONS.contains(&&*paths::text_of(own))) {
                continue;
            }
            let bytes = survey.store.files.read(file).unwrap_or_default();
            let text = String::from_utf8_lossy(&bytes);
            let before_each = text.split_inclusive('=').filter_map(|part| part.strip_suffix('='));
            let words = before_each.filter_map(|part| part.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next());
            names.extend(words.map(str::to_owned));
        }
        Self(names)
    }
}
