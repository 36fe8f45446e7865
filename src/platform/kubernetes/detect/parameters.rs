//! Finds the parameters of OpenShift Templates that a deploy passes in, whose defaults therefore prove nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::Value as Json;

use crate::parse::Document;
use crate::platform::Survey;
use crate::platform::kubernetes::openshift;
use crate::source::paths;

/// The extensions of scripts, of workflows, and of the files that `oc process --param-file` takes.
const EXTENSIONS: [&str; 12] =
    ["bash", "env", "groovy", "mk", "param", "params", "properties", "ps1", "sh", "txt", "yaml", "yml"];

/// A target's `parameters`, with a null for each that some such file assigns. Gives nothing if there is none.
pub fn passed_to(survey: &Survey<'_>, documents: &[Arc<Document>]) -> Option<Json> {
    let templates = documents.iter().flat_map(|document| &document.roots).filter(|root| openshift::is_template(root));
    let declared = BTreeSet::from_iter(templates.flat_map(openshift::parameter_names));
    if declared.is_empty() {
        return None;
    }
    let assigned = survey.store.share(format!("{:?}", survey.folder), || AssignedNames::in_repository(survey));
    let passed = Vec::from_iter(declared.into_iter().filter(|name| assigned.0.contains(*name)));
    (!passed.is_empty()).then(|| passed.into_iter().map(|name| (name, Json::Null)).collect())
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
