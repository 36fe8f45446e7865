//! Cloud Run's services and jobs, with the arguments that the Google provider's docs give them.

use super::container::{Container, Reading, Row};

pub const ROWS: &[Row] = &[
    Row { kinds: &["google_cloud_run_v2_service"], read: |reading| run(reading, &["template"], SET_IN_SERVICE) },
    Row { kinds: &["google_cloud_run_service"], read: |reading| run(reading, &["template", "spec"], SET_IN_SERVICE) },
    Row { kinds: &["google_cloud_run_v2_job"], read: |reading| run(reading, &["template", "template"], SET_IN_JOB) },
];

/// From "Environment variables" in Cloud Run's container runtime contract, as is the next.
const SET_IN_SERVICE: &[&str] = &["K_CONFIGURATION", "K_REVISION", "K_SERVICE", "PORT"];
const SET_IN_JOB: &[&str] =
    &["CLOUD_RUN_EXECUTION", "CLOUD_RUN_JOB", "CLOUD_RUN_TASK_ATTEMPT", "CLOUD_RUN_TASK_COUNT", "CLOUD_RUN_TASK_INDEX"];

fn run(reading: &mut Reading<'_, '_>, template: &[&str], automatic: &[&'static str]) -> Vec<Container> {
    let definitions = reading.definitions(reading.body(), &[template, &["containers"]].concat());
    let mut containers = Vec::new();
    for (position, definition) in definitions.into_iter().enumerate() {
        let mut container = reading.part(position, definition);
        container.automatic = automatic.to_vec();
        container.is_task = reading.resource.kind.ends_with("_job");
        container.start_with(definition, "command", "args");
        container.set_list(definition, "env");
        container.provide_references("$(");
        if !container.entries(definition, "env_from").is_empty() {
            container.gaps.push("the container's `env_from`".to_owned());
        }
        containers.push(container);
    }
    containers
}
