//! The cloud platform that Spring detects, on which `spring.config.activate.on-cloud-platform` depends.

use super::placeholders::resolved_text;
use super::properties::Sources;
use crate::input::{Environment, Notes};
use crate::source::strings::letters_and_digits;

/// The variables by which Spring knows that it runs in a pod.
pub const POD_VARIABLES: [&str; 2] = ["KUBERNETES_SERVICE_HOST", "KUBERNETES_SERVICE_PORT"];

const AZURE_VARIABLES: [&str; 4] =
    ["WEBSITE_SITE_NAME", "WEBSITE_INSTANCE_ID", "WEBSITE_RESOURCE_GROUP", "WEBSITE_SKU"];

struct CloudPlatform {
    name: &'static str,
    is_detected: fn(&Environment) -> bool,
}

/// The members of Spring Boot's `CloudPlatform`, in the order that it tries them.
const PLATFORMS: [CloudPlatform; 8] = [
    CloudPlatform {
        name: "cloud-foundry",
        is_detected: |variables| has(variables, &["VCAP_APPLICATION"]) || has(variables, &["VCAP_SERVICES"]),
    },
    CloudPlatform { name: "heroku", is_detected: |variables| has(variables, &["DYNO"]) },
    CloudPlatform { name: "sap", is_detected: |variables| has(variables, &["HC_LANDSCAPE"]) },
    CloudPlatform { name: "nomad", is_detected: |variables| has(variables, &["NOMAD_ALLOC_ID"]) },
    CloudPlatform { name: "kubernetes", is_detected: has_service_link },
    CloudPlatform { name: "azure-app-service", is_detected: |variables| has(variables, &AZURE_VARIABLES) },
    CloudPlatform { name: "aws-ecs", is_detected: is_on_ecs },
    CloudPlatform { name: "none", is_detected: |_| true },
];

/// The platform that `text` names, in any spelling.
pub fn named(text: &str) -> Option<&'static str> {
    let folded = letters_and_digits(text);
    PLATFORMS.iter().map(|platform| platform.name).find(|name| letters_and_digits(name) == folded)
}

/// The platform that `spring.main.cloud-platform` enforces, or else the first that is detected.
pub fn active(sources: &Sources<'_>, notes: &mut Notes) -> &'static str {
    if let Some(written) = sources.get("spring.main.cloud-platform")
        && let Some(enforced) = named(&resolved_text(sources, written, notes))
    {
        return enforced;
    }
    PLATFORMS.iter().find(|platform| (platform.is_detected)(sources.environment)).map_or("none", |found| found.name)
}

fn has(environment: &Environment, names: &[&str]) -> bool {
    names.iter().all(|name| environment.get(name).is_some())
}

/// Any pair of variables like those that Kubernetes sets for a Service will do.
fn has_service_link(environment: &Environment) -> bool {
    let mut services = environment.winners().filter_map(|variable| variable.name.name.strip_suffix("_SERVICE_HOST"));
    services.any(|service| environment.get(&format!("{service}_SERVICE_PORT")).is_some())
}

fn is_on_ecs(environment: &Environment) -> bool {
    let Some(variable) = environment.get("AWS_EXECUTION_ENV") else { return false };
    variable.value.as_str().is_none_or(|text| text.starts_with("AWS_ECS"))
}
