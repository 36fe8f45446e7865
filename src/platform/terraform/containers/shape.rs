//! Reads the arguments of a remote module, or of a resource that has no row, by the shape of their values.

use super::container::{Container, Reading, Row, looked_up};
use crate::loader::file_names::words;
use crate::parse::Format;
use crate::platform::Depth;
use crate::platform::shape::is_usual_name;
use crate::platform::terraform::language::{Content, Member, Traced};

pub const ROWS: &[Row] = &[Row {
    kinds: &[
        "module",
        "aws_apprunner_service",
        "azurerm_container_group",
        "cloudfoundry_app",
        "digitalocean_app",
        "google_app_engine_flexible_app_version",
        "google_app_engine_standard_app_version",
        "google_cloudfunctions2_function",
        "google_cloudfunctions_function",
        "helm_release",
        "heroku_app",
        "kubernetes_manifest",
        "scaleway_container",
    ],
    read,
}];

/// An argument may hold variables if its name has one of these.
const HOLDING_WORDS: &[&str] = &["config", "env", "environment", "secret", "setting", "var", "variable"];
const IMAGE_ARGUMENTS: &[&str] = &["container_image", "docker_image", "image", "image_identifier", "image_uri"];

fn read(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let body = reading.body();
    if reading.resource.kind == "helm_release" {
        return release(reading);
    }
    let mut containers = Vec::new();
    search(reading, body, None, &mut containers);
    if let [only] = &mut containers[..] {
        only.part = None;
    }
    containers
}

/// A release's `values` are texts of YAML, of which each lies over the one before.
fn release(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let mut containers: Vec<Container> = Vec::new();
    for text in reading.body().get("values").map_or(&[][..], Traced::seen_items) {
        let Ok(values) = reading.interpreter.decode(text, Format::Yaml) else { continue };
        let mut found = Vec::new();
        search(reading, &values, None, &mut found);
        for container in found {
            match containers.iter_mut().find(|earlier| earlier.part == container.part) {
                Some(earlier) => earlier.variables.extend(container.variables),
                None => containers.push(container),
            }
        }
    }
    containers
}

/// Each map that has variables under its own keys stands for a container. `path` leads to it from the arguments.
fn search(reading: &mut Reading<'_, '_>, value: &Traced, path: Option<&str>, found: &mut Vec<Container>) {
    let step = |name: &str| path.map_or(name.to_owned(), |path| format!("{path}.{name}"));
    for (position, item) in value.seen_items().iter().enumerate() {
        search(reading, item, Some(&step(&position.to_string())), found);
    }

    let mut container = Container { part: path.map(str::to_owned), depth: Depth::Shape, ..reading.whole() };
    for Member { key, value } in value.seen_members() {
        let name = key.partial_text();
        let known = container.variables.len();
        if may_hold_variables(&name) {
            add_variables(value, &mut container);
        }

        if container.variables.len() == known {
            search(reading, value, Some(&step(&name)), found);
        } else if ["secret", "secure", "sensitive"].iter().any(|word| name.to_lowercase().contains(word)) {
            // Such an argument often holds where a secret is kept, and not its value.
            reading.interpreter.hide(value);
            for variable in &mut container.variables[known..] {
                variable.value = looked_up(&variable.value);
            }
        }
    }

    if !container.variables.is_empty() {
        container.image = IMAGE_ARGUMENTS.iter().find_map(|name| value.get(name)).cloned();
        container.gaps = vec![format!("whatever else `{}` sets", container.address)];
        found.push(container);
    }
}

fn may_hold_variables(name: &str) -> bool {
    let name = heck::ToSnakeCase::to_snake_case(name);
    words(&name).any(|word| HOLDING_WORDS.contains(&word.trim_end_matches('s')))
}

fn add_variables(value: &Traced, container: &mut Container) {
    let is_flat = value.children().all(|child| !matches!(child.content, Content::List(_) | Content::Map(_)));
    if is_flat && are_variables(value.seen_members().map(|member| &member.key)) {
        container.set_map(value);
    }

    let entries = Vec::from_iter(value.seen_items().iter().filter_map(|entry| Some((name_of(entry)?, entry))));
    if are_variables(entries.iter().map(|(name, _)| *name)) {
        for (name, entry) in entries {
            container.set_entry(name, entry);
        }
    }
}

fn name_of(entry: &Traced) -> Option<&Traced> {
    entry.get("name").or(entry.get("key"))
}

/// Whether at least half of the names are written as variables are: `PORT`, or .NET's `Logging__Level`.
fn are_variables<'v>(names: impl Iterator<Item = &'v Traced>) -> bool {
    let (variables, others): (Vec<&Traced>, Vec<&Traced>) = names.partition(|name| is_usual_name(&name.partial_text()));
    !variables.is_empty() && variables.len() >= others.len()
}
