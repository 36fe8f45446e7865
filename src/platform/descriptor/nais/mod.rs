//! The manifests that NAIS's deploy fills in from a `--vars` file and its `--var`, before it applies them.
//!
//! `handlebars` fills a manifest in. Each resource with an `env` in its `spec` is then a component. A manifest that is no
//! template needs none of this, and is read with all others under `kubernetes`.

mod handlebars;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::invocation::{Invocation, PARAMETERS};
use super::model::{Component, Deploy, Descriptor};
use super::reading::{Reading, Yaml, image_name, is_unknown, supplied};
use super::search::{self, Assigned, Candidate};
use super::{detect, row};
use crate::diagnostic::Checked;
use crate::input::interpolate::UNKNOWN;
use crate::parse::{Format, Store, words};
use crate::platform::shape::{environments, files};
use crate::platform::{ARGS, Detection, MANIFEST, Platform, Process, Survey, given, list};
use crate::schema::known::{Known, Takes, key};
use crate::source::paths;
use crate::tree::{Entry, Node};

pub static PLATFORM: Platform = row::of::<Nais>();

/// From "Default variables" in the reference of NAIS's workloads.
const SET_BY_NAIS: &[&str] =
    &["NAIS_APP_IMAGE", "NAIS_APP_NAME", "NAIS_CLIENT_ID", "NAIS_CLUSTER_NAME", "NAIS_NAMESPACE"];
const KINDS: [&str; 2] = ["Application", "Naisjob"];

struct Nais;

impl Descriptor for Nais {
    const KEY: &'static str = "nais";
    const TITLE: &'static str = "NAIS";
    const KEYS: &'static [Known] = &[
        key("path", Takes::Text, "The manifest, which may be a Handlebars template"),
        key("parameterFiles", Takes::NAMES, "The file that `--vars` names"),
        PARAMETERS,
        key("workload", Takes::Text, "A resource's name"),
        ARGS,
    ];
    const FILLS_IN_ITS_FILE: bool = true;

    fn deploys(survey: &Survey<'_>, found: &mut Detection) -> Vec<Deploy> {
        let taken = BTreeSet::from_iter(found.workloads.iter().map(|workload| workload.file.clone()));
        let mut deploys = Vec::new();
        for file in search::candidates(survey, |name| name.ends_with(".yaml") || name.ends_with(".yml")) {
            let text = &file.document.source.text;
            let has_workload = text.contains("nais.io/") && KINDS.iter().any(|kind| text.contains(kind));
            if !has_workload
                || !text.contains("{{")
                || taken.contains(file.path)
                || files::is_of_a_tool(survey, file.path)
            {
                continue;
            }
            // What can't be filled in here, or may need a `--var` that is not seen, is left to be read by shape.
            let own = deploys_of(survey, &file);
            if !own.is_empty() && own.iter().all(|deploy| detect::can_evaluate::<Self>(survey, deploy)) {
                found.unread.retain(|unread| unread.path != file.path);
                deploys.extend(own);
            }
        }
        deploys
    }

    fn components(invocation: &Invocation, template: &Node, reading: &mut Reading<'_>) -> Checked<Vec<Component>> {
        let variables = template_variables(invocation, template, reading)?;
        let document = reading.store.document(template.span.file);
        let objects = handlebars::objects(reading.store, &document, &variables, &mut reading.shared)?;

        let mut components = Vec::new();
        for object in &objects {
            let is_of_nais = words::text(object.get("apiVersion").unwrap_or(object)).starts_with("nais.io/");
            let kind = object.get("kind").and_then(Node::as_str).unwrap_or_default();
            if (is_of_nais && KINDS.contains(&kind)) || object.dig(&["spec", "env"]).is_some() {
                components.push(workload(object, is_of_nais, reading)?.finish(reading));
            }
        }
        Ok(components)
    }
}

/// One deploy for each file of variables. With none, there is one only if the deploy is seen to pass all that is used.
fn deploys_of(survey: &Survey<'_>, file: &Candidate<'_>) -> Vec<Deploy> {
    let named = search::environment_of(survey, file.path);
    let mut by_environment = vars_files(survey, file);
    by_environment.retain(|name, _| named.as_ref().is_none_or(|own| own == name));

    let assigned = Assigned::of(survey);
    let marks = file.document.source.text.split("{{").skip(1).filter_map(|rest| rest.split('}').next());
    let used = BTreeSet::from_iter(marks.map(|mark| mark.trim_matches(['{', '~', ' '])));
    // The deploy action passes the image by itself.
    let passed = Vec::from_iter(used.iter().copied().filter(|name| *name == "image" || assigned.has(name)));
    if by_environment.is_empty() && passed.len() == used.len() {
        let own_words = Some(environments::own_words(file.path)).filter(|words| !words.is_empty());
        by_environment.insert(named.or(own_words).unwrap_or("nais".to_owned()), Vec::new());
    }

    let mut deploys = Vec::new();
    for (environment, own_files) in by_environment {
        let mut deploy = Deploy { own_file: own_files.last().cloned(), ..Deploy::new(environment, file.path) };
        if !own_files.is_empty() {
            deploy.keys["parameterFiles"] = search::names_of(survey, &own_files);
        }
        for name in passed.iter().filter(|name| !is_set_in(survey.store, &own_files, name)) {
            deploy.keys["parameters"][*name] = Json::Null;
        }
        deploys.push(deploy);
    }
    deploys
}

/// The files near a template that are named for an environment, and set mostly names that its marks have.
fn vars_files(survey: &Survey<'_>, template: &Candidate<'_>) -> BTreeMap<String, Vec<PathBuf>> {
    let marks = template.document.source.text.split("{{").skip(1).filter_map(|rest| rest.split('}').next());
    let used = BTreeSet::from_iter(marks.flat_map(|mark| mark.split([' ', '.', '{', '~'])));
    let fits = |path: &Path| {
        let is_data =
            matches!(Format::of(path), Some(Format::Yaml | Format::Json)) && !files::is_of_a_tool(survey, path);
        is_data
            && files::load(survey.store, path).roots.first().is_some_and(|root| {
                let known = root.entries().iter().filter(|entry| used.contains(entry.key.name.as_str())).count();
                root.get("kind").is_none() && known > 0 && 2 * known >= root.entries().len()
            })
    };

    let mut found = environments::parameter_files(survey, template.path, &template.document);
    let folder = paths::folder_of(template.path);
    for path in survey.under(folder).iter().filter(|path| path.ancestors().take(3).any(|outer| outer == folder)) {
        if let Some(environment) = environments::named_by(survey, path)
            && fits(path)
        {
            found.entry(environment).or_insert_with(|| vec![path.clone()]);
        }
    }
    found
}

fn is_set_in(store: &Store, vars_files: &[PathBuf], name: &str) -> bool {
    vars_files.iter().any(|file| files::load(store, file).roots.iter().any(|root| root.get(name).is_some()))
}

/// All that the template can name, as one map. `--var` wins over the files.
fn template_variables(invocation: &Invocation, template: &Node, reading: &mut Reading<'_>) -> Checked<Node> {
    let mut variables = indexmap::IndexMap::new();
    for file in &invocation.parameter_files {
        let Some(root) = reading.load(file) else { continue };
        note_secrets(&root, reading);
        variables.extend(MANIFEST.map(&root)?.iter().map(|entry| (entry.key.name.clone(), entry.clone())));
    }
    for Entry { key, node } in &invocation.parameters {
        let node = if node.is_null() { Node::provided(node.span) } else { reading.store.as_text(node) };
        reading.shared.secrets.under_name(&key.name, &node);
        variables.insert(key.name.clone(), Entry { key: key.clone(), node });
    }
    Ok(Node::map(variables.into_values(), template.span))
}

/// A value whose key suggests a credential stays a secret in whichever variable it ends up.
fn note_secrets(node: &Node, reading: &mut Reading<'_>) {
    for entry in node.entries().iter().filter(|entry| !entry.node.is_container()) {
        reading.shared.secrets.under_name(&entry.key.name, &entry.node);
    }
    for child in node.children() {
        note_secrets(child, reading);
    }
}

fn workload(object: &Node, is_of_nais: bool, reading: &mut Reading<'_>) -> Checked<Component> {
    let spec = MANIFEST.needed(object, "spec")?;
    let kind = MANIFEST.needed(object, "kind")?;
    let own_name = object.dig(&["metadata", "name"]).filter(|name| !is_unknown(name)).and_then(Node::as_str);
    let of_file = reading.store.document(kind.span.file).source.path().map(|path| paths::file_stem(path).into_owned());
    let mut component = Component::new(own_name.map(str::to_owned).or(of_file).unwrap_or_default(), kind.span);
    if is_of_nais {
        component.automatic = SET_BY_NAIS.to_vec();
    }
    reading.add_gap("its Secrets, or what its operator adds");

    for entry in list(spec, "env")? {
        MANIFEST.map(entry)?;
        let name = MANIFEST.name(MANIFEST.needed(entry, "name")?)?;
        if name.name.contains(UNKNOWN) {
            continue;
        }
        component.variables.push(match given(entry, "value") {
            // Kubernetes expands `$(NAME)`, also from what can't be seen here.
            Some(value) if words::text(value).contains("$(") => supplied(&name, "another variable", value.clone()),
            Some(value) => Reading::variable(&name, reading.text_of(value, Yaml::V1_1)),
            None => supplied(&name, "a value from the cluster", entry.clone()),
        });
    }

    let image = spec.get("image").and_then(image_name).filter(|image| !image.contains("$IMAGE"));
    component.image = Some(image.unwrap_or_else(|| "$IMAGE".to_owned()));
    let command = list(spec, "command")?
        .iter()
        .map(|word| if is_unknown(word) { Node::provided(word.span) } else { word.clone() });
    component.start.entrypoint = Some(Vec::from_iter(command)).filter(|words| !words.is_empty());
    if words::text(kind) == "Naisjob" {
        component.process = Process::Task;
    } else if component.start.entrypoint.is_some() {
        component.process = Process::OwnCommand;
    }
    Ok(component)
}
