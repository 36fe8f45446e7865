//! Finds the Compose service that a folder builds.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::parse::{Document, Format, Role};
use crate::platform::{Detected, Detection, Survey};
use crate::tree::Node;

const FILE_NAMES: [&str; 4] = ["compose.yaml", "compose.yml", "docker-compose.yaml", "docker-compose.yml"];
const USUAL_SERVICES: [&str; 5] = ["app", "api", "web", "server", "backend"];

pub fn detect(Survey { store, folder, .. }: &Survey<'_>) -> Detection {
    let Some(main) = FILE_NAMES.iter().map(|name| folder.join(name)).find(|path| store.files.is_file(path)) else {
        return Detection::default();
    };
    let load = |path: &Path| store.load(path, Format::Yaml, Role::Manifest);
    let (first, start) = (load(&main), format!("{}.", main.file_stem().unwrap_or_default().to_string_lossy()));
    let services = first.roots.iter().filter_map(|root| root.get("services")).flat_map(Node::entries);
    // What is built here is the service; what is only pulled is its database and its like.
    let is_alone = services.clone().count() == 1;
    let built = services.clone().find(|service| service.node.get("build").is_some() || is_alone);
    let Some(service) = built.or(services.clone().find(|service| USUAL_SERVICES.contains(&service.key.name.as_str())))
    else {
        let note = format!("`{}` is left out: none of its services is built here", first.source.name);
        return Detection { targets: Vec::new(), notes: vec![note] };
    };
    // Compose reads `compose.override.yaml` by itself; any other is laid over the first file with `-f`.
    let mut targets = BTreeMap::from([("compose".to_owned(), vec![Arc::clone(&first)])]);
    for path in store.files.list(folder, 1).into_iter().filter(|path| Format::of(path) == Some(Format::Yaml)) {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let Some(variant) = stem.strip_prefix(&start) else { continue };
        let other = load(&path);
        if variant == "override" {
            targets.insert("compose".to_owned(), vec![Arc::clone(&first), other]);
        } else if other.roots.iter().any(|root| root.dig(&["services", &service.key.name]).is_some()) {
            targets.insert(format!("compose-{variant}"), vec![Arc::clone(&first), other]);
        }
    }
    let targets = targets.into_iter().map(|(name, documents)| target(name, &documents, &service.key.name));
    Detection { targets: targets.collect(), notes: Vec::new() }
}

fn target(name: String, documents: &[Arc<Document>], service: &str) -> Detected {
    let references = documents.iter().flat_map(|document| document.source.text.split("${").skip(1));
    let demanded = references.filter_map(|rest| Some(rest.split_once('}')?.0.split_once('?')?.0.trim_end_matches(':')));
    let demanded = demanded.filter(|name| name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric()));
    Detected {
        name,
        files: ("files", documents.iter().filter_map(|document| document.source.path().map(PathBuf::from)).collect()),
        choices: vec![("service", service.to_owned())],
        provided: BTreeSet::from_iter(demanded).into_iter().map(str::to_owned).collect(),
    }
}
