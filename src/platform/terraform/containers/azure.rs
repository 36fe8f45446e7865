//! App Service, Functions and Container Apps, with the arguments that the AzureRM provider's docs give them.

use super::container::{Container, Reading, Row, blocks};
use crate::platform::terraform::language::{Content, Traced};

pub const ROWS: &[Row] = &[
    Row { kinds: &["azurerm_app_service", "azurerm_linux_web_app", "azurerm_windows_web_app"], read: web_app },
    Row {
        kinds: &[
            "azurerm_function_app",
            "azurerm_function_app_flex_consumption",
            "azurerm_linux_function_app",
            "azurerm_windows_function_app",
        ],
        read: function_app,
    },
    Row { kinds: &["azurerm_container_app", "azurerm_container_app_job"], read: container_app },
];

/// From "Environment variables and app settings in Azure App Service".
const SET_BY_APP_SERVICE: &[&str] = &[
    "PORT",
    "REGION_NAME",
    "SERVER_PORT",
    "SITE_BITNESS",
    "WEBSITE_COMPUTE_MODE",
    "WEBSITE_HOSTNAME",
    "WEBSITE_INSTANCE_ID",
    "WEBSITE_OWNER_NAME",
    "WEBSITE_PLATFORM_VERSION",
    "WEBSITE_RESOURCE_GROUP",
    "WEBSITE_ROLE_INSTANCE_ID",
    "WEBSITE_SITE_NAME",
    "WEBSITE_SKU",
    "WEBSITE_VOLUME_TYPE",
];
/// The provider adds these to a function app's settings, from its other arguments.
const SET_FOR_FUNCTIONS: &[&str] = &[
    "APPINSIGHTS_INSTRUMENTATIONKEY",
    "APPLICATIONINSIGHTS_CONNECTION_STRING",
    "AzureWebJobsStorage",
    "FUNCTIONS_EXTENSION_VERSION",
    "FUNCTIONS_WORKER_RUNTIME",
];
/// From "Managed identities" in the docs of App Service and of Container Apps.
const SET_FOR_AN_IDENTITY: &[&str] = &["IDENTITY_ENDPOINT", "IDENTITY_HEADER"];
/// From "Manage environment variables on Azure Container Apps", as is the next.
const SET_IN_CONTAINER_APP: &[&str] = &[
    "CONTAINER_APP_ENV_DNS_SUFFIX",
    "CONTAINER_APP_HOSTNAME",
    "CONTAINER_APP_NAME",
    "CONTAINER_APP_PORT",
    "CONTAINER_APP_REPLICA_NAME",
    "CONTAINER_APP_REVISION",
];
const SET_IN_JOB: &[&str] = &["CONTAINER_APP_JOB_EXECUTION_NAME", "CONTAINER_APP_JOB_NAME"];
/// A connection string's type, and how its variable starts. From "Configure an App Service app".
const CONNECTION_PREFIXES: &[(&str, &str)] = &[
    ("Custom", "CUSTOMCONNSTR_"),
    ("MySql", "MYSQLCONNSTR_"),
    ("PostgreSQL", "POSTGRESQLCONNSTR_"),
    ("SQLAzure", "SQLAZURECONNSTR_"),
    ("SQLServer", "SQLCONNSTR_"),
];

fn web_app(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let body = reading.body();
    let mut container = reading.whole();
    container.automatic = with_identity(body, SET_BY_APP_SERVICE);
    let stacks = blocks(body, &["site_config", "application_stack"]).all;
    container.image =
        stacks.iter().find_map(|stack| stack.get("docker_image_name").or(stack.get("docker_image"))).cloned();

    if let Some(settings) = body.get("app_settings") {
        container.set_map(settings);
    }
    container.provide_references("@Microsoft.");
    for connection in container.entries(body, "connection_string") {
        match connection_variable(connection) {
            Some(name) => container.provide(&name, connection),
            None => container.add_gap("a connection string"),
        }
    }
    vec![container]
}

fn connection_variable(connection: &Traced) -> Option<Traced> {
    let kind = connection.get("type")?.text().ok()?;
    let (_, prefix) = CONNECTION_PREFIXES.iter().find(|(known, _)| known.eq_ignore_ascii_case(&kind))?;
    let name = connection.get("name")?;
    Some(name.with(Content::string(format!("{prefix}{}", name.partial_text()))))
}

fn function_app(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let mut containers = web_app(reading);
    for container in &mut containers {
        container.automatic.extend(SET_FOR_FUNCTIONS);
    }
    containers
}

fn container_app(reading: &mut Reading<'_, '_>) -> Vec<Container> {
    let body = reading.body();
    let is_job = reading.resource.kind.ends_with("_job");
    let mut containers = Vec::new();
    for (position, definition) in reading.definitions(body, &["template", "container"]).into_iter().enumerate() {
        let mut container = reading.part(position, definition);
        container.is_task = is_job;
        container.automatic = with_identity(body, if is_job { SET_IN_JOB } else { SET_IN_CONTAINER_APP });
        container.start_with(definition, "command", "args");
        container.set_list(definition, "env");
        containers.push(container);
    }
    containers
}

fn with_identity(body: &Traced, names: &[&'static str]) -> Vec<&'static str> {
    if body.get("identity").is_some() { [names, SET_FOR_AN_IDENTITY].concat() } else { names.to_vec() }
}
