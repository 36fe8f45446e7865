//! The resources that run a service, with the properties that CloudFormation's and SAM's references give them.

use super::intrinsics::Evaluator;
use super::stack::{has_generated_keys, is_generator, type_of};
use crate::diagnostic::text;
use crate::input::Variable;
use crate::parse::words;
use crate::platform::descriptor::model::Component;
use crate::platform::descriptor::reading::{
    Reading, Yaml, from_secret, image_name, in_shell, is_unknown, known, supplied,
};
use crate::platform::{MANIFEST, ecs, lambda};
use crate::tree::{Entry, Key, Node};

/// A template with none of these runs no service.
pub const TYPES: [&str; 4] =
    ["AWS::AppRunner::Service", "AWS::ECS::TaskDefinition", "AWS::Lambda::Function", "AWS::Serverless::Function"];

pub fn components(evaluator: &mut Evaluator<'_, '_>) -> Vec<Component> {
    let mut components = Vec::new();
    for Entry { key, node } in evaluator.stack.resources.values() {
        if !TYPES.contains(&type_of(node)) {
            continue;
        }
        let no_properties = Node::map([], node.span);
        let properties = node.get("Properties").unwrap_or(&no_properties);
        evaluator.is_in_doubt = false;
        let exists = node.get("Condition").map_or(Some(true), |name| evaluator.condition_named(name));
        if exists == Some(false) {
            continue;
        }
        evaluator.is_in_doubt = exists.is_none();
        match type_of(node) {
            "AWS::ECS::TaskDefinition" => components.extend(containers(evaluator, key, properties)),
            "AWS::AppRunner::Service" => components.push(app_runner(evaluator, key, properties)),
            _ => components.extend(function(evaluator, key, node, properties)),
        }
    }
    components
}

fn finish(evaluator: &mut Evaluator<'_, '_>, component: Component) -> Component {
    if evaluator.stack.has_macro {
        evaluator.reading.add_gap("the template's macros");
    }
    component.finish(evaluator.reading)
}

fn text_at(evaluator: &mut Evaluator<'_, '_>, node: &Node, keys: &[&str]) -> Option<Node> {
    let value = evaluator.dig(node, keys).filter(|value| !value.is_container())?;
    Some(evaluator.reading.text_of(&value, Yaml::V1_1))
}

/// A function whose code is written in the template runs nothing of the repository's.
fn function(evaluator: &mut Evaluator<'_, '_>, id: &Key, resource: &Node, properties: &Node) -> Option<Component> {
    if properties.get("InlineCode").or(properties.dig(&["Code", "ZipFile"])).is_some() {
        return None;
    }
    let is_sams = type_of(resource) == "AWS::Serverless::Function";
    let globals = evaluator.stack.globals.as_ref();
    let global = |key: &str| if is_sams && !ignores_global(resource, key) { globals?.get(key) } else { None };

    let mut component = Component::new(id.name.as_str(), id.span);
    let mut written = Vec::new();
    if let Some(shared) = global("Environment") {
        written = inherited(evaluator, shared, properties.get("Environment"));
    }
    if let Some(variables) = evaluator.dig(properties, &["Environment", "Variables"]) {
        written.extend(entries_of(evaluator, &variables));
    }
    set_lambda_variables(evaluator, &written, &mut component);

    let image =
        text_at(evaluator, properties, &["ImageUri"]).or_else(|| text_at(evaluator, properties, &["Code", "ImageUri"]));
    let place = resource
        .dig(&["Metadata", "DockerContext"])
        .or(properties.get("CodeUri"))
        .or(properties.get("Code"))
        .or(global("CodeUri"));
    match place.map(|place| text_at(evaluator, place, &[])) {
        Some(Some(place)) => {
            component.code.extend(known(&place).filter(|path| !path.contains("://")).map(str::to_owned))
        }
        None if is_sams && image.is_none() => component.code.push(".".to_owned()),
        _ => {}
    }
    if component.code.is_empty() {
        component.image = image.as_ref().and_then(image_name);
    }
    Some(finish(evaluator, component))
}

fn ignores_global(resource: &Node, key: &str) -> bool {
    let ignored = resource.get("IgnoreGlobals").map_or(&[][..], Node::one_or_many);
    ignored.iter().filter_map(Node::as_str).any(|name| name == "*" || name == key)
}

/// The variables of `Globals` that a function keeps. SAM merges two maps, and takes a call for a value that replaces.
fn inherited(evaluator: &mut Evaluator<'_, '_>, shared: &Node, own: Option<&Node>) -> Vec<Entry> {
    let own_variables = own.and_then(|own| own.get("Variables"));
    let is_a_call = |node: Option<&Node>| node.is_some_and(|node| evaluator.is_call(node));
    let is_replaced = is_a_call(own)
        || is_a_call(own_variables)
        || (own.is_some() && is_a_call(Some(shared)))
        || (own_variables.is_some() && is_a_call(shared.get("Variables")));
    if is_replaced {
        // That transform resolves some calls before SAM sees them.
        if evaluator.stack.has_language_extensions {
            evaluator.reading.add_gap("the template's `Globals`");
        }
        return Vec::new();
    }
    evaluator.dig(shared, &["Variables"]).map(|variables| entries_of(evaluator, &variables)).unwrap_or_default()
}

/// The entries of a map of variables, which has been evaluated but for its values.
fn entries_of(evaluator: &mut Evaluator<'_, '_>, variables: &Node) -> Vec<Entry> {
    if is_unknown(variables) || has_generated_keys(variables) {
        evaluator.reading.add_gap("an expression for its `Environment`");
    } else if let Err(fault) = MANIFEST.map(variables) {
        evaluator.reading.notes.report(fault.blocking());
    }
    variables.entries().iter().filter(|entry| !is_generator(entry)).cloned().collect()
}

/// Makes `component` a Lambda function with the `written` variables, of which a later one replaces an earlier.
pub fn set_lambda_variables(evaluator: &mut Evaluator<'_, '_>, written: &[Entry], component: &mut Component) {
    component.is_function = true;
    component.automatic = lambda::automatic_names();

    let mut winners = indexmap::IndexMap::new();
    for entry in written {
        winners.insert(&entry.key.name, entry);
    }
    for Entry { key, node } in winners.into_values() {
        let Some(variable) = variable(evaluator, key, node) else { continue };
        // An unknown value may be `AWS::NoValue`.
        let may_be_absent =
            evaluator.is_in_doubt || (variable.value.is_null() && node.value.to_json().to_string().contains("NoValue"));
        if lambda::RESERVED.contains(&key.name.as_str()) && !may_be_absent {
            let message = text!("Lambda refuses a function that sets `{}`, which it sets itself", key);
            evaluator
                .reading
                .notes
                .report(MANIFEST.refuse(key.span, message).help("remove it, or give it another name"));
        }
        // Such a script starts the runtime, and may hand it further variables.
        if key.name == "AWS_LAMBDA_EXEC_WRAPPER" {
            evaluator.reading.add_gap("its `AWS_LAMBDA_EXEC_WRAPPER`");
            component.is_nearly_closed = evaluator.reading.notes.unseen.len() == 1;
        }
        component.variables.push(variable);
    }
}

/// Gives nothing for `AWS::NoValue`.
fn variable(evaluator: &mut Evaluator<'_, '_>, name: &Key, written: &Node) -> Option<Variable> {
    let value = evaluator.text(written)?;
    // These are the forms in "Get values stored in other services using dynamic references".
    Some(match words::text(&value) {
        text if text.contains("{{resolve:secretsmanager:") || text.contains("{{resolve:ssm-secure:") => {
            from_secret(name, value)
        }
        text if text.contains("{{resolve:") => supplied(name, "an entry of the Parameter Store", value),
        _ => Reading::variable(name, value),
    })
}

/// The items of the list under `key`, each evaluated but for its children. What is unknown is a gap.
fn items_at(evaluator: &mut Evaluator<'_, '_>, holder: &Node, key: &'static str) -> Vec<Node> {
    let Some(list) = evaluator.dig(holder, &[key]) else { return Vec::new() };
    let mut items = Vec::new();
    if is_unknown(&list) {
        evaluator.reading.add_gap(format_args!("an expression for its `{key}`"));
    } else if let Err(fault) = MANIFEST.list(&list) {
        evaluator.reading.notes.report(fault.blocking());
    }
    for item in list.items() {
        match evaluator.value(item) {
            Some(item) if is_unknown(&item) => evaluator.reading.add_gap(format_args!("an expression in its `{key}`")),
            item => items.extend(item),
        }
    }
    items
}

/// The variables in a list of `Name` and `Value`, or in one of `Name` and a secret's place under `secret_key`.
fn listed_variables(
    evaluator: &mut Evaluator<'_, '_>,
    holder: &Node,
    key: &'static str,
    secret_key: Option<&str>,
) -> Vec<Variable> {
    let mut variables = Vec::new();
    for item in items_at(evaluator, holder, key) {
        if let Err(fault) = MANIFEST.keys(&item, &["Name", secret_key.unwrap_or("Value")]) {
            evaluator.reading.notes.report(fault.blocking());
            continue;
        }
        let hidden_before = evaluator.reading.notes.secrets.hidden.len();
        let Some(name) = text_at(evaluator, &item, &["Name"]) else { continue };
        // A name is shown, so it must not be made of a secret.
        let is_hidden = evaluator.reading.notes.secrets.hidden.len() > hidden_before;
        let (Some(text), false) = (known(&name), is_hidden) else {
            evaluator.reading.add_gap(format_args!("an expression in its `{key}`"));
            continue;
        };
        let name = Key::new(text, name.span);
        match (secret_key, item.get(secret_key.unwrap_or("Value"))) {
            (Some(_), Some(place)) => variables.extend(evaluator.text(place).map(|place| from_secret(&name, place))),
            (None, Some(value)) => {
                variables.push(variable(evaluator, &name, value).unwrap_or_else(|| Variable::provided(&name)))
            }
            (_, None) => variables.push(Variable::provided(&name)),
        }
    }
    variables
}

fn words_at(evaluator: &mut Evaluator<'_, '_>, container: &Node, key: &str) -> Vec<Node> {
    let Some(list) = evaluator.dig(container, &[key]) else { return Vec::new() };
    let mut words = Vec::new();
    for word in list.one_or_many() {
        match evaluator.text(word) {
            Some(word) if is_unknown(&word) => words.push(Node::provided(word.span)),
            word => words.extend(word),
        }
    }
    words
}

fn containers(evaluator: &mut Evaluator<'_, '_>, id: &Key, task: &Node) -> Vec<Component> {
    let launch_types = words_at(evaluator, task, "RequiresCompatibilities");
    let may_be_fargate = launch_types.iter().any(|kind| kind.as_str().is_none_or(|kind| kind == "FARGATE"));
    let automatic = ecs::set_by_agent(may_be_fargate, evaluator.dig(task, &["TaskRoleArn"]).is_some());

    let definitions = items_at(evaluator, task, "ContainerDefinitions");
    // A container that isn't known adds no variables to the others.
    evaluator.reading.notes.unseen.clear();
    let mut components = Vec::new();
    for (position, definition) in definitions.iter().enumerate() {
        let own_name = definition.get("Name").filter(|name| !evaluator.is_call(name));
        let mut component = match own_name.and_then(|name| Some((name.as_str()?, name.span))) {
            Some((name, span)) => Component { owner: Some(id.name.to_string()), ..Component::new(name, span) },
            None if position == 0 => Component::new(id.name.as_str(), id.span),
            None => Component::new(format!("{}-{}", id.name, position + 1), definition.span.part(0..0)),
        };
        component.automatic.clone_from(&automatic);
        component.image = text_at(evaluator, definition, &["Image"]).as_ref().and_then(image_name);
        component.variables = listed_variables(evaluator, definition, "Environment", None);
        component.variables.extend(listed_variables(evaluator, definition, "Secrets", Some("ValueFrom")));
        if !items_at(evaluator, definition, "EnvironmentFiles").is_empty() {
            evaluator.reading.add_gap("one of the task's `EnvironmentFiles`");
        }

        component.run(words_at(evaluator, definition, "Command"));
        component.start.entrypoint =
            Some(words_at(evaluator, definition, "EntryPoint")).filter(|words| !words.is_empty());
        components.push(finish(evaluator, component));
    }
    components
}

fn app_runner(evaluator: &mut Evaluator<'_, '_>, id: &Key, service: &Node) -> Component {
    let mut component = Component::new(id.name.as_str(), id.span);
    component.automatic = vec!["AWS_DEFAULT_REGION", "AWS_REGION", "PORT"];

    let mut settings = None;
    if let Some(image) = evaluator.dig(service, &["SourceConfiguration", "ImageRepository"]) {
        component.image = text_at(evaluator, &image, &["ImageIdentifier"]).as_ref().and_then(image_name);
        settings = evaluator.dig(&image, &["ImageConfiguration"]);
    } else if let Some(code) = evaluator.dig(service, &["SourceConfiguration", "CodeRepository", "CodeConfiguration"]) {
        settings = evaluator.dig(&code, &["CodeConfigurationValues"]);
        if text_at(evaluator, &code, &["ConfigurationSource"]).is_none_or(|source| known(&source) != Some("API")) {
            evaluator.reading.add_gap("its `apprunner.yaml`");
            settings = None;
        }
    }

    if let Some(settings) = settings {
        component.variables = listed_variables(evaluator, &settings, "RuntimeEnvironmentVariables", None);
        component.variables.extend(listed_variables(evaluator, &settings, "RuntimeEnvironmentSecrets", Some("Value")));
        if let Some(line) = text_at(evaluator, &settings, &["StartCommand"]) {
            component.run(in_shell(&line));
        }
    }
    finish(evaluator, component)
}
