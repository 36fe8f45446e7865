//! Turns evaluated resources into the containers and functions that they run. Each provider has a file of rows.

mod aws;
mod azure;
mod container;
mod google;
mod kubernetes;
mod shape;

pub use container::{Container, Deployed, Resource};
use container::{Reading, Row};

use super::language::Interpreter;
use crate::platform::Depth;

const ROWS: [&[Row]; 5] = [aws::ROWS, azure::ROWS, google::ROWS, kubernetes::ROWS, shape::ROWS];
/// If Terraform ignores changes to one of these, something else sets the variables after the first apply.
const HOLDING_ARGUMENTS: &[&str] = &[
    "all",
    "app_settings",
    "container",
    "container_definitions",
    "containers",
    "env",
    "environment",
    "spec",
    "template",
    "variables",
];

fn row_of(kind: &str) -> Option<&'static Row> {
    ROWS.into_iter().flatten().find(|row| row.kinds.contains(&kind))
}

pub fn is_read(kind: &str) -> bool {
    row_of(kind).is_some()
}

pub fn of(interpreter: &mut Interpreter<'_>, resources: &[Resource]) -> Deployed {
    let mut deployed = Deployed::default();
    for resource in resources {
        let Some(row) = row_of(&resource.kind) else { continue };
        let mut containers =
            (row.read)(&mut Reading { interpreter, resource, all: resources, unknown: &mut deployed.unknown });

        let is_managed_elsewhere =
            resource.ignored_changes.iter().any(|name| HOLDING_ARGUMENTS.contains(&name.as_str()));
        for container in &mut containers {
            if is_managed_elsewhere {
                container.gaps.push(format!("whatever changes `{}` outside Terraform", resource.address));
            }
            container.image.take_if(|image| interpreter.is_hidden(image));
            // A value that something unseen may replace is still worth a warning.
            let has_doubt = container.variables.iter().any(|variable| variable.value.is_doubtful);
            if is_managed_elsewhere || (has_doubt && !container.gaps.is_empty()) {
                container.depth = Depth::Shape;
            }
        }
        deployed.containers.extend(containers);
    }
    deployed
}
