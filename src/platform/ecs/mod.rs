//! The variables and the command that an Amazon ECS task definition gives one of its containers.

mod detect;
mod keys;

use super::choice::choose;
use super::survey::Surveyor;
use super::{ARGS, Context, Deployment, Deploys, MANIFEST, Platform, Start, env_files, given, ignores_arguments, list};
use crate::diagnostic::{Checked, OriginKind, phrase, text};
use crate::input::{Block, Environment, FileRef, Finder, Notes, Reference, Variable};
use crate::parse::{Format, Role};
use crate::schema::known::{Takes, key};
use crate::schema::shape::Shape;
use crate::source::Span;
use crate::tree::{Key, Node};

pub static PLATFORM: Platform = Platform {
    key: "ecs",
    title: "ECS",
    keys: &[key("taskDefinition", Takes::Text, "Its JSON or YAML file"), key("container", Takes::Text, ""), ARGS],
    is_runtime: true,
    plan,
    surveyor: Surveyor { detect: detect::detect, ..Surveyor::NONE },
};

/// From "Amazon ECS environment variables" in the developer guide, as are the next two.
const ALWAYS_SET: [&str; 4] =
    ["AWS_EXECUTION_ENV", "ECS_AGENT_URI", "ECS_CONTAINER_METADATA_URI", "ECS_CONTAINER_METADATA_URI_V4"];
/// On an instance of one's own, these depend on the agent that it runs.
const SET_BY_FARGATE: [&str; 2] = ["AWS_DEFAULT_REGION", "AWS_REGION"];
const SET_FOR_A_ROLE: &str = "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI";

/// A target's `ecs` block.
struct Settings {
    span: Span,
    file: FileRef,
    container: Option<Key>,
    ignores_arguments: bool,
}

struct Container<'a> {
    name: Key,
    node: &'a Node,
}

fn plan(block: &Block<'_>, finder: Finder<'_>) -> Checked<Box<dyn Deploys>> {
    Ok(Box::new(Settings {
        span: block.span,
        file: block.needed("taskDefinition", |_, node| finder.one(node))?,
        container: block.last("container", Shape::name)?,
        ignores_arguments: ignores_arguments(block)?,
    }))
}

impl Deploys for Settings {
    fn read(&self, context: &Context<'_>) -> Deployment {
        let mut notes = Notes::default();
        let read = self.deployment(context, &mut notes);
        Deployment::or_blocked(read, notes)
    }
}

impl Settings {
    fn deployment(&self, context: &Context<'_>, notes: &mut Notes) -> Checked<Deployment> {
        let file = notes.load(context.store, &self.file, Format::of_named(&self.file.path), Role::Manifest);
        let Some(file) = file else { return Ok(Deployment::default()) };
        let root = file.single_root()?.ok_or_else(|| MANIFEST.refuse(file.start(), "the task definition is empty"))?;
        // The output of `describe-task-definition` wraps the task.
        let task = root.get("taskDefinition").unwrap_or(root);
        keys::report_unknown(task, keys::TASK, notes);

        let containers = containers(task, notes)?;
        let names = |container: &Container<'_>| vec![container.name.name.to_string()];
        let chosen = choose("container", self.container.as_ref(), self.span, &containers, names)?;

        let mut variables = env_files::automatic(context, "ECS", &automatic_names(task), notes).into_variables();
        // A fault in any container has the whole task refused.
        for container in &containers {
            let own = environment(context, container.node, notes)?;
            if std::ptr::eq(container, chosen) {
                variables.extend(own.into_variables());
            }
        }
        if !list(chosen.node, "environmentFiles")?.is_empty() {
            notes.unseen.push(phrase("one of the task's `environmentFiles`"));
        }

        let start = Start { entrypoint: words(chosen.node, "entryPoint")?, command: words(chosen.node, "command")? };
        Ok(Deployment { variables, start, ignores_arguments: self.ignores_arguments, ..Deployment::default() })
    }
}

fn containers<'a>(task: &'a Node, notes: &mut Notes) -> Checked<Vec<Container<'a>>> {
    let nodes = match task.as_array() {
        // Terraform takes the list alone.
        Some(nodes) => nodes,
        None => MANIFEST.list(MANIFEST.needed(task, "containerDefinitions")?)?,
    };

    let mut containers = Vec::new();
    for node in nodes {
        keys::report_unknown(node, keys::CONTAINER, notes);
        containers.push(Container { name: name_of(node)?, node });
    }
    Ok(containers)
}

/// The variables that ECS sets in each container of this task.
fn automatic_names(task: &Node) -> Vec<&'static str> {
    let launch_types = task.get("requiresCompatibilities").map_or(&[][..], Node::items);
    let is_fargate = launch_types.iter().any(|launch_type| launch_type.as_str() == Some("FARGATE"));
    let has_role = given(task, "taskRoleArn").is_some_and(|role| role.as_str() != Some(""));
    set_by_agent(is_fargate, has_role)
}

pub(super) fn set_by_agent(is_fargate: bool, has_role: bool) -> Vec<&'static str> {
    let mut names = ALWAYS_SET.to_vec();
    if is_fargate {
        names.extend(SET_BY_FARGATE);
    }
    if has_role {
        names.push(SET_FOR_A_ROLE);
    }
    names
}

fn name_of(node: &Node) -> Checked<Key> {
    MANIFEST.map(node)?;
    MANIFEST.name(MANIFEST.needed(node, "name")?)
}

fn string(node: &Node) -> Checked<Node> {
    Ok(Node::text(MANIFEST.text(node)?, node.span))
}

/// The words of `entryPoint` or `command`. An empty list leaves the image its own.
fn words(container: &Node, key: &str) -> Checked<Option<Vec<Node>>> {
    match list(container, key)? {
        [] => Ok(None),
        words => Ok(Some(words.iter().map(string).collect::<Checked<_>>()?)),
    }
}

fn environment(context: &Context<'_>, container: &Node, notes: &mut Notes) -> Checked<Environment> {
    let mut variables = Environment::default();
    for entry in list(container, "environment")? {
        MANIFEST.keys(entry, &["name", "value"])?;
        let name = name_of(entry)?;
        let value = given(entry, "value").map_or(Ok(Node::text("", name.span)), string)?;
        variables.set(Variable { committed: true, ..Variable::of(name, value, OriginKind::Env) });
    }

    for entry in list(container, "environmentFiles")? {
        MANIFEST.keys(entry, &["type", "value"])?;
        MANIFEST.choice(MANIFEST.needed(entry, "type")?, "type", &[("s3", ())])?;
        MANIFEST.text(MANIFEST.needed(entry, "value")?)?;
    }

    for entry in list(container, "secrets")? {
        MANIFEST.keys(entry, &["name", "valueFrom"])?;
        let source = MANIFEST.needed(entry, "valueFrom")?;
        let name = name_of(entry)?;
        if let Some(other) = variables.get(&name.name) {
            let finding = MANIFEST
                .refuse(name.span, text!("ECS refuses a task that sets the secret `{}` twice", &name))
                .path(context.service.path_of_variable(&name.name))
                .related(other.name.span, "also set here");
            notes.report(finding.help("keep one of them"));
        }
        let text = source.value.to_text().unwrap_or_else(|| source.value.to_json().to_string().into());
        let reference =
            Reference { parts: vec![Key::new(text.clone(), source.span)], text, is_to_secret: true, supplier: None };
        variables.set(Variable::provided(&name).with_reference(reference));
    }
    Ok(variables)
}
