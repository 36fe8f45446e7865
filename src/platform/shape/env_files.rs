//! Files of `NAME=value` lines that a deploy hands to the service in some way that no reader follows.
//!
//! A workflow copies one into the build, Ansible renders one onto the host, or the code picks one by its environment's
//! name. Each is a workload that only its variables can tie to a service.

use std::path::Path;

use serde_json::{Value as Json, json};

use super::rows::{OTHER, UNKNOWN_PLATFORM};
use super::{environments, files};
use crate::diagnostic::phrase;
use crate::loader::file_names;
use crate::package;
use crate::parse::Format;
use crate::platform::{Depth, Survey, Workload};
use crate::source::paths;
use crate::tree::Node;

/// Folders that gather the environments' files, beside those of deploy files.
const FOLDERS: &[&str] = &["env", "environment", "environments", "envs"];
/// Jinja, Go's templates and ERB open what they replace with these.
const MARKS_OF_TEMPLATES: &[&str] = &["{{", "{%", "<%"];
/// SOPS and Ansible Vault leave these in what they encrypt.
const MARKS_OF_ENCRYPTION: &[&str] = &["ENC[AES", "$ANSIBLE_VAULT"];

/// `others` are the workloads that have been found so far.
pub fn workloads(survey: &Survey<'_>, others: &[Workload]) -> Vec<Workload> {
    let files = survey.files.iter().filter(|path| files::is_env_file(path) && may_be_deployed(survey, path));
    files.filter(|path| !is_read_by(survey, others, path)).filter_map(|path| workload(survey, path)).collect()
}

/// A file with a usual name beside a package's manifest is the service's own.
fn may_be_deployed(survey: &Survey<'_>, path: &Path) -> bool {
    let folder = paths::folder_of(path);
    let name = paths::file_name(path);
    // A template in a folder of deploy files is there to be rendered, and not to be copied by hand.
    let is_example = file_names::is_example(Path::new(name.trim_end_matches(".template")));
    if is_example || file_names::is_local(path) || files::is_in_chart(survey, path) {
        return false;
    }
    let is_of_a_package = survey.store.files.names_in(folder).iter().any(|name| package::is_manifest(Path::new(name)));
    if is_of_a_package || folder == survey.folder {
        return Format::of(path).is_none() && file_names::words(&name).any(file_names::is_environment);
    }
    files::is_among_deploy_files(survey, folder) || files::has_word(survey, folder, FOLDERS)
}

/// Whether Compose, Kustomize or a template's parameters take the file already.
fn is_read_by(survey: &Survey<'_>, others: &[Workload], path: &Path) -> bool {
    let name = paths::file_name(path);
    let mut folders = path.ancestors().skip(1).take(2);
    if folders.any(|folder| ["kustomization.yaml", "kustomization.yml"].iter().any(|own| survey.has(&folder.join(own))))
    {
        return true;
    }
    let is_taken_by_compose = |workload: &Workload| {
        let text = &files::load(survey.store, &workload.file).source.text;
        let is_beside = name == ".env" && workload.deployment.parent() == path.parent();
        is_beside || (text.contains("env_file") && text.contains(&*name))
    };
    let written = survey.name(path);
    others.iter().any(|workload| match workload.platform {
        "Compose" => is_taken_by_compose(workload),
        _ => names(&workload.target, &written),
    })
}

fn names(keys: &Json, file: &str) -> bool {
    match keys {
        Json::Array(items) => items.iter().any(|item| names(item, file)),
        Json::Object(map) => map.values().any(|value| names(value, file)),
        other => other.as_str() == Some(file),
    }
}

/// A file that is named for no environment counts only as a template, which serves them all.
fn workload(survey: &Survey<'_>, path: &Path) -> Option<Workload> {
    let document = files::load(survey.store, path);
    let text = &document.source.text;
    let is_empty = document.roots.iter().flat_map(Node::entries).next().is_none();
    if document.broken || is_empty || MARKS_OF_ENCRYPTION.iter().any(|mark| text.contains(mark)) {
        return None;
    }
    let environment = match survey.environment_in(path) {
        Some(environment) => environment,
        None if MARKS_OF_TEMPLATES.iter().any(|mark| text.contains(mark)) => OTHER.usual_environment.to_owned(),
        None => return None,
    };

    let name = environments::own_name(path).unwrap_or("env".to_owned());
    Some(Workload {
        depth: Depth::Shape,
        gap: Some(phrase(OTHER.gap)),
        target: json!({"variables": [{"file": survey.name(path)}]}),
        ..Workload::new(UNKNOWN_PLATFORM, environment, name, path.to_owned(), document.start())
    })
}
