//! Finds task definitions that no target names.

use std::path::PathBuf;

use serde_json::json;

use crate::loader::file_names;
use crate::parse::{Format, Role};
use crate::platform::{Context, Detection, Sighting, Survey};
use crate::tree::Node;

pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    let is_likely = |path: &&PathBuf| {
        Format::of(path) == Some(Format::Json)
            && ["task", "ecs"].iter().any(|word| survey.name(path).to_lowercase().contains(word))
    };
    for path in survey.files.iter().filter(is_likely) {
        let file = survey.store.load(path, Format::Json, Role::Manifest);
        let lists =
            file.roots.iter().filter_map(|root| root.get("taskDefinition").unwrap_or(root).get("containerDefinitions"));
        let own = survey.name(path);
        let environment = own.split('/').flat_map(file_names::words).find(|word| file_names::is_environment(word));
        for container in lists.flat_map(Node::items) {
            let Some(name) = container.get("name").and_then(Node::as_str) else { continue };
            found.sightings.push(Sighting {
                environment: environment.map_or("ecs".to_owned(), |environment| format!("ecs-{environment}")),
                name: name.to_owned(),
                place: path.clone(),
                image: container.get("image").and_then(Node::as_str).map(str::to_owned),
                target: json!({"ecs": {"taskDefinition": own, "container": name}}),
                ..Sighting::default()
            });
        }
    }
}
