//! Finds task definitions that no target names.

use std::path::Path;

use serde_json::json;

use crate::parse::{Format, Role};
use crate::platform::found::words_of;
use crate::platform::{Context, Detection, Process, Survey, Workload};
use crate::tree::Node;

pub(super) fn detect(survey: &Survey<'_>, _: &Context<'_>, found: &mut Detection) {
    for path in survey.files.iter().filter(|path| may_be_task_definition(survey, path)) {
        let file = survey.store.load(path, Format::Json, Role::Manifest);
        for root in &file.roots {
            // `aws ecs describe-task-definition` wraps it.
            let task = root.get("taskDefinition").unwrap_or(root);
            let containers = task.get("containerDefinitions").map_or(&[][..], Node::items);
            found.workloads.extend(containers.iter().filter_map(|container| workload(survey, path, container)));
        }
    }
}

/// Going by the path spares parsing every JSON file.
fn may_be_task_definition(survey: &Survey<'_>, path: &Path) -> bool {
    if Format::of(path) != Some(Format::Json) {
        return false;
    }
    let name = survey.name(path).to_lowercase();
    name.contains("task") || name.contains("ecs")
}

fn workload(survey: &Survey<'_>, path: &Path, container: &Node) -> Option<Workload> {
    let written_name = container.get("name")?;
    let name = written_name.as_str()?;
    let environment = survey.environment_in(path).unwrap_or("ecs".to_owned());
    let command = words_of([container.get("entryPoint"), container.get("command")]);
    Some(Workload {
        image: container.get("image").and_then(Node::as_str).map(str::to_owned),
        process: if command.is_empty() { Process::OfImage } else { Process::OwnCommand },
        command,
        target: json!({"ecs": {"taskDefinition": survey.name(path), "container": name}}),
        ..Workload::new("ECS", environment, name.to_owned(), path.to_owned(), written_name.span)
    })
}
