//! ECS task definitions and Lambda functions, with the arguments that the AWS provider's docs give them.

use super::container::{Container, Reading, Row, blocks, is_given};
use crate::parse::Format;
use crate::platform::terraform::language::Traced;
use crate::platform::{ecs, lambda};

pub const ROWS: &[Row] =
    &[Row { kinds: &["aws_ecs_task_definition"], read: task }, Row { kinds: &["aws_lambda_function"], read: function }];

fn task(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let body = reading.body();
    let Some(json) = body.get("container_definitions") else { return Vec::new() };
    let decoded = reading.interpreter.decode(json, Format::Json).unwrap_or_else(|_| Traced::unknown(json.span));
    let decoded = with_usual_keys(&decoded);

    let may_be_fargate = body.get("requires_compatibilities").is_some_and(|types| {
        !types.is_certain() || types.seen_items().iter().any(|launch_type| launch_type.partial_text() == "FARGATE")
    });
    let automatic = ecs::set_by_agent(may_be_fargate, body.get("task_role_arn").is_some_and(is_given));

    let mut containers = Vec::new();
    for (position, definition) in reading.definitions(&decoded, &[]).into_iter().enumerate() {
        let mut container = Container { automatic: automatic.clone(), ..reading.part(position, definition) };
        container.start_with(definition, "entrypoint", "command");
        container.set_list(definition, "environment");
        container.set_list(definition, "secrets");
        if definition.get("environmentfiles").is_some_and(is_given) {
            container.gaps.push("one of the task's `environmentFiles`".to_owned());
        }
        containers.push(container);
    }
    containers
}

/// The provider decodes the JSON in Go, which matches keys whatever their case.
fn with_usual_keys(value: &Traced) -> Traced {
    value.with_children(with_usual_keys).with_keys(str::to_ascii_lowercase)
}

fn function(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let body = reading.body();
    let mut container = reading.whole();
    container.image = body.get("image_uri").cloned();
    container.automatic = lambda::automatic_names();
    container.is_function = true;

    let environments = blocks(body, &["environment"]);
    if environments.is_open {
        container.add_gap("the `environment`");
    }
    for variables in environments.all.iter().filter_map(|environment| environment.get("variables")) {
        container.set_map(variables);
    }
    vec![container]
}
